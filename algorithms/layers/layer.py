"""An input layer, and its attributes as checked arrays. Every message names the layer, the field and the features."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from qgis.core import QgsExpression, QgsFeature, QgsFeatureRequest

from ...ui.words import listing
from ..arrays import Flags, Floats, Ints
from ..errors import Refusal
from ..readers.coordinates import table_points
from ..readers.records import read_records
from .run import Run, check_memory
from .shapes import Shapes, as_geometry
from .sources import (
    has_headings_as_data,
    has_semicolons,
    stored_at,
    take_headings,
    utf16_advice,
    why_unopened,
    wrong_part,
)
from .values import as_decimal, as_flag, as_numbers, as_text, may_be_thousands, plain

BYTES_PER_FEATURE = 1000
UNDECODED = "\ufffd"
ENCODING_ADVICE = "Save the file as UTF-8, or set its encoding under Layer Properties ▸ Source."


class Layer:
    """The features of one input parameter, without blank rows. `id_parameter` names the field that identifies them."""

    def __init__(self, run: Run, parameter: str, id_parameter: str = "") -> None:
        self.run = run
        self.source = run.algorithm.parameterAsSource(run.parameters, parameter, run.context)
        if self.source is None:
            raise Refusal(why_unopened(run, parameter))
        self._path, inner_name = stored_at(run, parameter)
        self.name: str = self.source.sourceName()
        if inner_name and self._path and self.name in (self._path.stem, self._path.name):
            self.name = inner_name
        self.title = f"Layer “{self.name}” ({parameter})"
        if problem := wrong_part(run, parameter):
            raise Refusal(f"{self.title} {problem}")
        count = self.source.featureCount()
        check_memory(count * BYTES_PER_FEATURE, f"{self.title}, with {count:,} features,", "Clip it to the study area.")

        self.records = read_records(self.source, run.watch).without_blank_rows()
        self._names_given = self.fields.names()
        if has_headings_as_data(run, self.records):
            self.records = take_headings(self.records)
        if not len(self):
            advice = utf16_advice(self._path) or "If “Selected features only” is ticked, select some."
            raise Refusal(f"{self.title} has no features. {advice}")
        self._names: Sequence[Any] = self.records.feature_ids
        self._named_by = "feature id"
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
        return (
            f"{'1 feature' if len(names) == 1 else f'{len(names):,} features'}, by {self._named_by}: {listing(names)}"
        )

    def refusal(self, field: str, problem: str, rows: Iterable[int], advice: str = "", show: bool = True) -> Refusal:
        features = self.which(rows, self.values(field) if show else None)
        return Refusal(f"{self.title}, field “{field}”: {problem} in {features}. {advice}".strip())

    def has_field(self, field: str) -> bool:
        return self._index(field) >= 0

    def values(self, field: str) -> list[Any]:
        index = self._index(field)
        if index < 0:
            raise Refusal(f"{self.title} has no field “{field}”. {self._about_fields()}")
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
    ) -> Floats:
        """Numbers that are not negative. An empty value is an error unless `empty` says what it stands for.

        The `spare` rows are those whose value will not be used, and may be empty.
        """
        values = self.values(field)
        read = as_numbers(values)
        if has_semicolons(self._path) and may_be_thousands(values) and not any("," in str(value) for value in values):
            self.run.watch.warn(f"{self.title}, field “{field}”: a point is read as the decimal mark, so 1.200 is 1.2.")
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
        if not self.run.given(parameter):
            return np.full(len(self), default)
        run = self.run
        expression = QgsExpression(run.algorithm.parameterAsExpression(run.parameters, parameter, run.context))
        where = f"{self.title}, expression {run.label(parameter)}"
        if expression.hasParserError():
            raise Refusal(f"{where}: {expression.parserErrorString().strip()}")
        for field in sorted(expression.referencedColumns() - {QgsFeatureRequest.ALL_ATTRIBUTES}):
            if self.fields.lookupField(field) < 0:
                raise Refusal(f"{where}: there is no field “{field}”. {self._about_fields()}")
        context = run.algorithm.createExpressionContext(run.parameters, run.context, self.source)
        context.setFields(self.fields)
        expression.prepare(context)
        numbers = self._with_decimal_commas(expression.referencedAttributeIndexes(self.fields))
        flags = []
        with_geometry = expression.needsGeometry()
        for row in range(len(self)):
            run.watch.check()
            feature = self.feature(row, with_geometry)
            for index, column in numbers.items():
                feature.setAttribute(index, plain(column[row]))
            context.setFeature(feature)
            value = plain(expression.evaluate(context))
            flags.append(as_flag(value))
            if expression.hasEvalError() or flags[-1] is None:
                problem = expression.evalErrorString() or f"“{value}” is neither true nor false"
                raise Refusal(f"{where}: {problem}, for {self.which([row])}.")
        return np.array(flags, dtype=bool)

    def rows_named(self, names: Sequence[str | None]) -> Ints:
        """The row of the feature that each name stands for, or -1.

        An id that no name spells exactly is matched by its number, if that is clear: spreadsheets turn 007 into 7.
        """
        row_of = {key: row for row, key in enumerate(self.keys)}
        distinct = {name for name in names if name is not None}
        if strangers := distinct - row_of.keys():
            numbers = [as_decimal(key) for key in self.keys]
            counts = Counter(numbers) + Counter(as_decimal(name) for name in distinct)
            unmatched = {number: row for row, number in enumerate(numbers) if self.keys[row] not in distinct}
            for name in strangers:
                number = as_decimal(name)
                if number is not None and counts[number] == 2 and number in unmatched:
                    row_of[name] = unmatched[number]
        return np.array([-1 if name is None else row_of.get(name, -1) for name in names], dtype=np.int64)

    def _with_decimal_commas(self, indexes: Iterable[int]) -> dict[int, list[float]]:
        """Those of the columns that hold numbers such as 10,5. An expression would compare them as text."""
        found = {}
        for index in indexes:
            values = self.values(self.fields.at(index).name())
            if any(isinstance(value, str) and "," in value for value in values):
                read = as_numbers(values)
                if not (read.unreadable or read.ambiguous):
                    found[index] = read.values.tolist()
        return found

    def _unique(self, field: str) -> list[Any]:
        texts = self.texts(field)
        if empty := [row for row, text in enumerate(texts) if text is None]:
            advice = "Save the layer's edits first." if self.records.feature_ids[empty[-1]] < 0 else ""
            raise self.refusal(field, "no id", empty, advice, show=False)
        counts = Counter(texts)
        if len(counts) < len(texts):
            repeated = [row for row, text in enumerate(texts) if counts[text] > 1]
            raise self.refusal(field, "duplicate ids", repeated, "Choose a field whose values are all different.")
        return self.values(field)

    def _index(self, field: str) -> int:
        names = self.fields.names()
        for candidates in (names, self._names_given):
            if field in candidates:
                return candidates.index(field)
        loose = [name.strip(" \ufeff\u00a0").casefold() for name in names]
        return loose.index(field.strip().casefold()) if field.strip().casefold() in loose else -1

    def _about_fields(self) -> str:
        names = self.fields.names()
        about = f"Its fields are {listing([f'“{name}”' for name in names], 30)}." if names else "It has no fields."
        if any(UNDECODED in name for name in names):
            return f"{about} Its text is in an unknown encoding. {ENCODING_ADVICE}"
        if self._path and self._path.suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods"):
            return f"{about} The first row must hold the column names, separated by commas, semicolons or tabs."
        return about
