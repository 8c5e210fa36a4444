"""An input layer, and its attributes as checked arrays. Every message names the layer, the field and the features."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsFeature

from ..arrays import Flags, Floats, Ints
from ..errors import Refusal
from ..words import figure, listing
from .coordinates import table_points
from .expressions import evaluate
from .headings import index_of
from .ids import match_ids, told_apart
from .run import Run
from .shapes import Shapes, as_geometry
from .sources import is_text_table, stored_at, why_unopened, wrong_part
from .tables import ENCODING_ADVICE, Reading
from .values import UNDECODED, as_flag, as_numbers, as_text, is_no_way, may_be_thousands, plain


class Layer:
    """The features of one input parameter, without blank rows. `id_parameter` names the field that identifies them.

    `expected` lists the headings of a table that has fixed ones.
    """

    def __init__(self, run: Run, parameter: str, id_parameter: str = "", expected: Sequence[str] = ()) -> None:
        self.run = run
        self.source = run.source(parameter)
        if self.source is None and not is_text_table(run, parameter):
            raise Refusal(why_unopened(run, parameter))
        path, inner_name = stored_at(run, parameter)
        self.name: str = Path(run.raw(parameter)).stem if self.source is None else self.source.sourceName()
        if inner_name and path and self.name in (path.stem, path.name):
            self.name = inner_name
        self.title = f"Layer “{self.name}” ({parameter})"
        if problem := wrong_part(run, parameter):
            raise Refusal(f"{self.title} {problem}")

        self._reading = Reading(run, parameter, self.source, self.title, expected, run.text(id_parameter))
        self.records = self._reading.records
        if not len(self):
            selected = getattr(run.parameters[parameter], "selectedFeaturesOnly", False)
            raise Refusal(
                f"{self.title} has no features.{' Select some, or untick “Selected features only”.' * selected}"
            )
        self._names: Sequence[Any] = self.records.feature_ids
        self._named_by = "feature id"
        self._shared: dict[str, list[int]] = {}  # the rows of each name that several features have
        if run.given(id_parameter):
            self._names, self._named_by = self._unique(run.text(id_parameter)), run.text(id_parameter)

    def __len__(self) -> int:
        return len(self.records)

    @property
    def fields(self) -> Any:
        return self.records.fields

    @cached_property
    def shapes(self) -> Shapes:
        """The layer's own geometry, or else the points that its columns of latitude and longitude give."""
        return self.records.shapes if self.records.shapes.spatial else table_points(self)

    @property
    def crs(self) -> Any:
        return self.shapes.crs

    @property
    def has_geometry(self) -> bool:
        return any(self.shapes.geometries)

    @property
    def features(self) -> list[Any]:
        """Made anew at each call. `values` and `shapes` are much cheaper."""
        return [self.feature(row) for row in range(len(self))]

    def feature(self, row: int, with_geometry: bool = True) -> Any:
        feature = QgsFeature(self.fields, self.records.feature_ids[row])
        feature.setAttributes([column[row] for column in self.records.columns])
        if with_geometry:
            feature.setGeometry(as_geometry(self.shapes.geometries[row]))
        return feature

    @property
    def ids(self) -> Sequence[Any]:
        """The user's ids, in the user's type."""
        return self._names

    @cached_property
    def keys(self) -> list[str]:
        return [as_text(value) for value in self.ids]

    def joined(self, rows: Iterable[int]) -> str:
        keys = [self.keys[row] for row in sorted(rows)]
        if any(";" in key for key in keys):
            self.run.watch.warn(f"{self.title}: some ids hold a “;”, which also separates ids in lists of them.")
        return ";".join(keys)

    def which(self, rows: Iterable[int], values: Sequence[Any] | None = None) -> str:
        """Some features by name, each with its offending value."""
        names = [as_text(self.ids[row]) + ("" if values is None else f" (“{as_text(values[row])}”)") for row in rows]
        count = "1 feature" if len(names) == 1 else f"{figure(len(names))} features"
        return f"{count}, by {self._named_by}: {listing(names)}"

    def refusal(self, field: str, problem: str, rows: Iterable[int], advice: str = "", show: bool = True) -> Refusal:
        features = self.which(rows, self.values(field) if show else None)
        return Refusal(f"{self.title}, field “{field}”: {problem} in {features}. {advice}".strip())

    def has_field(self, field: str) -> bool:
        return self._index(field) >= 0

    def values(self, field: str) -> list[Any]:
        index = self._index(field)
        if index < 0:
            raise Refusal(f"{self.title} has no field “{field}”. {self.about_fields()}")
        if (name := self.fields.at(index).name()) in self._reading.repeated:
            raise Refusal(f"{self.title} has several columns named “{name}”. Rename all but one.")
        return list(map(plain, self.records.columns[index]))

    def texts(self, field: str) -> list[str | None]:
        texts = [None if value is None else as_text(value) for value in self.values(field)]
        if garbled := [row for row, text in enumerate(texts) if text and UNDECODED in text]:
            raise self.refusal(field, "text in an unknown encoding", garbled, ENCODING_ADVICE)
        return texts

    def numbers(
        self,
        field: str,
        *,
        empty: float | None = None,
        whole: bool = False,
        warn: bool = False,
        spare: Flags | None = None,
        costs: bool = False,
    ) -> Floats:
        """Numbers that are not negative. An empty value is an error unless `empty` says what it stands for.

        The `spare` rows are those whose value will not be used, and may be empty. Among `costs`, n/a, inf and the
        like are empty too.
        """
        values = self.values(field)
        if costs and (no_way := set(filter(is_no_way, set(values)))):
            values = [None if value in no_way else value for value in values]
        read = as_numbers(values)
        if example := may_be_thousands(values, points_expected=self._reading.separator == ","):
            self.run.watch.warn(
                f"{self.title}, field “{field}”: a point is read as the decimal mark, so {example} is "
                f"{float(example):g}. If it marks thousands, write the numbers without it."
            )
        numbers, missing = read.values, np.isnan(read.values)
        if read.unreadable:
            raise self.refusal(field, "not a number", read.unreadable)
        if read.ambiguous:
            advice = "Write the numbers with a decimal point and no thousands separator."
            raise self.refusal(field, "a comma that could mark thousands or decimals", read.ambiguous, advice)
        if (numbers < 0).any():
            raise self.refusal(field, "a negative number", np.flatnonzero(numbers < 0))
        if whole and (numbers % 1 > 0).any():
            raise self.refusal(field, "not a whole number", np.flatnonzero(numbers % 1 > 0))
        if spare is not None:
            numbers[missing & spare], missing = 0.0, missing & ~spare
        if missing.any() and empty is None:
            raise self.refusal(field, "no value", np.flatnonzero(missing), show=False)
        if missing.any() and warn:
            features = self.which(np.flatnonzero(missing))
            meaning = "unlimited" if empty == np.inf else f"{empty:g}"
            self.run.watch.warn(f"{self.title}, field “{field}”: empty, and counted as {meaning}, in {features}.")
        numbers[missing] = empty
        return numbers

    def numbers_from(self, parameter: str, default: float, **options: Any) -> Floats:
        """The numbers in the field that a parameter names; the default for all if it names none."""
        if not self.run.given(parameter):
            return np.full(len(self), float(default))
        return self.numbers(self.run.text(parameter), **options)

    def flags_from(self, parameter: str) -> Flags:
        if not self.run.given(parameter):
            return np.zeros(len(self), dtype=bool)
        field = self.run.text(parameter)
        flags = [as_flag(value) for value in self.values(field)]
        if unclear := [row for row, flag in enumerate(flags) if flag is None]:
            raise self.refusal(field, "neither true nor false", unclear, "Use 1 or 0, true or false, yes or no.")
        return np.array(flags, dtype=bool)

    def matching(self, parameter: str, default: bool) -> Flags:
        """The features for which a parameter's expression is true."""
        return evaluate(self, parameter) if self.run.given(parameter) else np.full(len(self), default)

    def among(self, feature_ids: Sequence[int]) -> Flags:
        """The features that QGIS knows by these ids."""
        return np.isin(self.records.feature_ids, np.array(feature_ids, dtype=np.int64) - self._reading.id_shift)

    def rows_named(self, names: Sequence[str | None]) -> Ints:
        """The row of the feature that each name stands for, or -1. A name that several features have is refused."""
        row_of = match_ids([*self.keys, *self._shared], names)
        for name in names:
            if name is not None and row_of.get(name, -1) >= len(self):
                rows = list(self._shared.values())[row_of[name] - len(self)]
                raise Refusal(
                    f"{self.title}, field “{self._named_by}”: duplicate ids, so “{name}” could be any of "
                    f"{self.which(rows)}. Choose a field whose values are all different, or use these names."
                )
        return np.array([-1 if name is None else row_of.get(name, -1) for name in names], dtype=np.int64)

    def tell_of_spellings(self, names: Sequence[str | None], rows: Ints, table: str) -> None:
        """Log the names that matched in another spelling. Two spellings for one feature are a guess, and a warning."""
        matched = {" ".join(name.split()): row for name, row in zip(names, rows.tolist()) if name and row >= 0}
        spellings = Counter(matched.values())
        for tell, several in ((self.run.watch.say, False), (self.run.watch.warn, True)):
            pairs = [(name, self.keys[row]) for name, row in matched.items() if (spellings[row] > 1) == several]
            if taken := [f"“{name}” for “{key}”" for name, key in pairs if name.split() != key.split()]:
                tell(f"{self.title}: the table “{table}” spells some ids otherwise. It is read with {listing(taken)}.")

    def about_fields(self) -> str:
        """What to say when a field is missing."""
        names = self.fields.names()
        about = f"Its fields are {listing([f'“{name}”' for name in names], 30)}." if names else "It has no fields."
        if any(UNDECODED in name for name in names):
            return f"{about} Its text is in an unknown encoding. {ENCODING_ADVICE}"
        return f"{about} {self._reading.advice()}".strip()

    def _unique(self, field: str) -> Sequence[Any]:
        """The field's values, or if some are empty or repeated, labels made of them."""
        texts = self.texts(field)
        if len(set(texts)) == len(texts) and None not in texts:
            return self.values(field)
        where, counts = f"{self.title}, field “{field}”", Counter(texts)
        labels = told_apart(texts, self.records.feature_ids)
        if empty := [row for row, text in enumerate(texts) if text is None]:
            advice = "Save the layer's edits first." if self.records.feature_ids[empty[-1]] < 0 else ""
            if advice or self.run.given("COST_TABLE") or len(empty) == len(self):
                raise self.refusal(field, "no id", empty, advice, show=False)
            self.run.watch.warn(f"{where}: no id in {self.which(empty)}. The first is called “{labels[empty[0]]}”.")
        for row, text in enumerate(texts):
            if text is not None and counts[text] > 1:
                self._shared.setdefault(text, []).append(row)
        if repeated := [row for rows in self._shared.values() for row in rows]:
            examples = listing([f"“{labels[row]}”" for row in repeated])
            self.run.watch.say(f"{where}: repeated names are told apart by their feature ids, as {examples}.")
            if copies := self.records.copies_among(repeated):
                self.run.watch.warn(f"{where}: duplicate rows, which each count, in {self.which(copies, texts)}.")
        return labels

    def _index(self, field: str) -> int:
        names = self.fields.names()
        return index_of(field if field in names else self._reading.aliases.get(field, field), names)
