"""An input's rows as they were meant, where QGIS misreads the file. A guess is warned of; what is certain is not."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import QgsFields, QgsProcessingFeatureSource, QgsProcessingFeatureSourceDefinition

from ..errors import Refusal
from ..words import figure, listing
from .coordinates import LATITUDE, LONGITUDE
from .delimited import read_delimited
from .encodings import guess_code_page, python_name, unicode_of
from .formulas import unguarded
from .headings import found_in, has_numbers, heading_row, is_made_up, top_rows, under_headings, without_footer
from .opening import open_vector
from .openstreetmap import sorted_copy
from .records import Records, read_records
from .run import Run, check_memory
from .sources import TEXT_TABLES, WORKBOOKS, layer_of, sheets_of, stored_at
from .units import row_of_units
from .values import UNDECODED, as_text, heading_key, plain

BYTES_PER_FEATURE = 1000
ENCODING_ADVICE = "Save the file as UTF-8, or set its encoding under Layer Properties ▸ Source."


class Reading:
    """`source` is None for a text file that QGIS cannot open. `expected` are headings that the caller will look for."""

    def __init__(
        self, run: Run, parameter: str, source: Any, title: str, expected: Sequence[str], id_field: str
    ) -> None:
        self._run, self._parameter, self._title, self._headed = run, parameter, title, bool(expected)
        self._layer: Any = layer_of(run, parameter) if source is not None else None
        self.path, self.sheet = stored_at(run, parameter)
        suffix = self.path.suffix.lower() if self.path and os.path.isfile(self.path) else ""
        self.is_table_file = suffix in TEXT_TABLES + WORKBOOKS
        self._asked = {heading_key(name) for name in (*expected, *_fields_named(run, parameter))} - {""}
        self._wanted = self._asked | LATITUDE | LONGITUDE
        self.separator = "," if suffix in TEXT_TABLES else ""
        self.repeated: set[str] = set()  # headings that stand over several columns
        self.id_shift = 0  # what QGIS's feature ids exceed ours by, since it counts the rows of a title
        self._shown = [] if source is None else source.fields().names()
        self._own = self.path is not None and suffix in TEXT_TABLES and self._is_plain_file(source)

        if self.path and self._own:
            records = self._read_text(self.path)
        elif (copy := sorted_copy(self._layer, title)) is not None:
            records = self._read_sorted(copy, source)
        else:
            self._check_size(source.featureCount())
            records = read_records(source, title, run.watch)
            if self.path and suffix in TEXT_TABLES:
                records = self._decoded(records, self.path)
                self.separator = ";" if b";" in _first_line(self.path) else ","
            elif self.path and suffix in WORKBOOKS and not self.sheet and self._is_plain_file(source):
                records = self._right_sheet(records, self.path)
        if self.is_table_file and len(records):
            records = self._headed_rows(records)
            if self._own and source is not None and len(records):
                self.id_shift = source.featureCount() - records.feature_ids[-1]
            records = without_footer(records, self._warn)
        if suffix in TEXT_TABLES:
            records = _unguarded(records)
        # The dialog offers the names that QGIS sees, so those must lead to the same columns.
        self.aliases = dict(zip(self._shown, records.fields.names()))
        records = (_without_margins(records) if self.is_table_file else records).without_blank_rows()
        self.records = self._without_units(records, id_field)

    def advice(self) -> str:
        """Where else a missing field might be."""
        if self.path and self.path.suffix.lower() in WORKBOOKS and len(sheets := sheets_of(self.path)) > 1:
            others = listing([f"“{name}”" for name in sheets if name != (self.sheet or sheets[0])])
            return f"Is it the right sheet? The workbook also has {others}."
        return "One row must hold the names of all the columns." if self.is_table_file else ""

    def _is_plain_file(self, source: Any) -> bool:
        """Is the input just what is in its file: no filter, selection, edit, join, geometry or declared types?"""
        if source is None:
            return True
        layer = self._layer
        if layer is None or layer.providerType() != "ogr" or layer.isSpatial() or not self._is_as_provided():
            return False
        typed = self.separator and any(field.typeName() != "String" for field in layer.fields())
        return not (typed or layer.subsetString())

    def _is_as_provided(self) -> bool:
        """Would its source, opened anew, give the same: is there no selection, limit, edit or added field?"""
        layer, given = self._layer, self._run.parameters[self._parameter]
        if isinstance(given, QgsProcessingFeatureSourceDefinition) and (
            given.selectedFeaturesOnly or given.featureLimit >= 0 or getattr(given, "filterExpression", "")
        ):
            return False
        return not layer.isModified() and len(layer.fields()) == len(layer.dataProvider().fields())

    def _read_sorted(self, copy: Any, source: Any) -> Records:
        """The copy of an OpenStreetMap file lacks the layer's selection and added fields."""
        whole = self._all_of(copy)
        if self._is_as_provided():
            return whole
        if len(self._all_of(open_vector(self._layer.source(), "", "ogr"))) < len(whole):
            raise Refusal(
                f"{self._title} is incomplete in QGIS, because its file has ways before their nodes. Use the layer "
                "without a selection or added fields, or download it again with a query that ends in (._;>;); out;"
            )
        return read_records(source, self._title, self._run.watch)

    def _check_size(self, count: int) -> None:
        what = f"{self._title}, with {figure(count)} features,"
        check_memory(count * BYTES_PER_FEATURE, what, "Clip it to the study area.")

    def _read_text(self, path: Path) -> Records:
        check_memory(4 * path.stat().st_size, f"{self._title}, a very large file,", "Clip it to the study area.")
        data = path.read_bytes()
        self._check_size(data.count(b"\n"))
        text = data.decode(python_name(unicode_of(data) or self._code_page(data)), errors="replace")
        records, self.separator = read_delimited(text, self._wanted, self._title, self._run.watch)
        return records

    def _code_page(self, data: bytes) -> str:
        chosen = self._layer.dataProvider().encoding() if self._layer else ""
        if chosen.lower() not in ("", "utf-8", "system") and _is_known(chosen):
            return chosen
        if not (page := guess_code_page(data)):
            return "utf-8"  # which is refused where it garbles something that is used
        words = re.findall(r"[^\s,;|\"]*[^\x00-\x7f][^\s,;|\"]*", data[:1_000_000].decode(python_name(page), "ignore"))
        examples = listing([f"“{word}”" for word in dict.fromkeys(words)][:3]) or "its names"
        self._warn(f"its encoding is not UTF-8, and is guessed to be {page}. Check {examples}. {ENCODING_ADVICE}")
        return page

    def _decoded(self, records: Records, path: Path) -> Records:
        """Garbled text, from the same layer opened in the encoding that its file seems to have."""
        texts = [records.fields.names(), *records.columns]
        if not any(isinstance(value, str) and UNDECODED in value for column in texts for value in column):
            return records
        data, layer = path.read_bytes(), self._layer
        if layer is None or unicode_of(data) or (page := self._code_page(data)) == "utf-8":
            return records
        if layer.providerType() == "delimitedtext":
            uri = re.sub(r"(?<=[?&])encoding=[^&]*&?", "", layer.source())
            again = open_vector(f"{uri}{'&' if '?' in uri else '?'}encoding={page}", "", "delimitedtext")
        else:
            again = open_vector(layer.source(), "", layer.providerType())
            again.setProviderEncoding(page)
        right = self._all_of(again)
        row_of = {feature: row for row, feature in enumerate(right.feature_ids)}
        fields, columns = QgsFields(records.fields), [list(column) for column in records.columns]
        for index, (name, column, mended) in enumerate(zip(right.fields.names(), columns, right.columns)):
            fields.rename(index, name)
            for row, feature in enumerate(records.feature_ids):
                if isinstance(column[row], str) and UNDECODED in column[row] and feature in row_of:
                    column[row] = mended[row_of[feature]]
        return replace(records, fields=fields, columns=columns)

    def _right_sheet(self, first: Records, path: Path) -> Records:
        """QGIS takes a workbook's first sheet unless it is told one. Another may be the one with the fields."""
        names = sheets_of(path)
        if len(names) < 2:
            return first
        sheets = [first, *(self._all_of(open_vector(f"{path}|layername={name}", name, "ogr")) for name in names[1:])]
        found = [max(found_in(row, self._asked or self._wanted) for row in top_rows(sheet)) for sheet in sheets]
        best = [place for place, count in enumerate(found) if count == max(found) and len(sheets[place])] or [0]
        self.sheet = names[best[0]]
        if len(best) > 1:
            others = listing([f"“{names[place]}”" for place in best[1:]])
            self._warn(f"the sheet “{self.sheet}” is read, and not {others}. To choose, give {path}|layername=SHEET")
        else:
            self._run.watch.say(f"{self._title} is read from the sheet “{self.sheet}”.")
        self._shown = [] if best[0] else self._shown
        return sheets[best[0]]

    def _all_of(self, layer: Any) -> Records:
        return read_records(QgsProcessingFeatureSource(layer, self._run.context), self._title, self._run.watch)

    def _headed_rows(self, records: Records) -> Records:
        rows = top_rows(records)
        place = heading_row(rows, self._wanted, self._headed)
        named = bool(found_in(rows[place], self._wanted))
        if place and not (named or self._headed or self._own or any(map(has_numbers, rows[place + 1 :]))):
            place = 0  # a sheet of nothing but text may well have no headings
        headings = [as_text(cell) for cell in rows[place] if cell is not None]
        self.repeated = {heading for heading in headings if headings.count(heading) > 1}
        if not place:
            return records
        if above := [cells for row in rows[:place] if (cells := [cell for cell in row if cell is not None])]:
            skipped = f"the headings are in the row of “{headings[0]}”, and what is above it is passed over."
            if named or max(map(len, above)) == 1:
                self._run.watch.say(f"{self._title}: {skipped}")
            else:
                self._warn(f"it seems that {skipped}")
        table = under_headings(records, place - 1)
        if not self._own:
            return table
        start = records.feature_ids[place - 1]
        table = replace(table, feature_ids=[number - start for number in table.feature_ids])
        self._check_width(table)
        return table

    def _without_units(self, records: Records, id_field: str) -> Records:
        if not (units := row_of_units(records, self.aliases.get(id_field, id_field))):
            return records
        cells = listing([f"“{cell}”" for cell in units])
        self._run.watch.say(f"{self._title}: the row under the headings is skipped, since it holds units: {cells}.")
        return records.without([0])

    def _check_width(self, table: Records) -> None:
        """An unquoted 10,5 between commas is two cells, and shifts the rest of its row."""
        last = max((place for place, name in enumerate(table.fields.names()) if not is_made_up(name)), default=0)
        spilt = {row for column in table.columns[last + 1 :] for row, cell in enumerate(column) if plain(cell)}
        if spilt:
            row = min(spilt)
            line = self.separator.join(column[row] for column in table.columns if column[row] is not None)
            self._warn(
                f"more cells than headings in {figure(len(spilt))} of its rows, such as “{line}”. If a value holds "
                f"“{self.separator}”, it has been cut in two: put it in quotation marks."
            )

    def _warn(self, message: str) -> None:
        self._run.watch.warn(f"{self._title}: {message}")


def _fields_named(run: Run, parameter: str) -> list[str]:
    """The fields of this input that other parameters name."""
    fields = [one for one in run.algorithm.parameterDefinitions() if one.type() == "field"]
    mine = [one.name() for one in fields if one.parentLayerParameterName() == parameter]
    return [
        name for one in mine for name in (run.texts(one) if isinstance(run.raw(one), (str, list)) else [run.text(one)])
    ]


def _first_line(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.readline(10_000)


def _is_known(encoding: str) -> bool:
    try:
        python_name(encoding)
    except LookupError:
        return False
    return True


def _unguarded(records: Records) -> Records:
    fields = QgsFields(records.fields)
    for index, name in enumerate(fields.names()):
        fields.rename(index, unguarded(name))
    return replace(records, fields=fields, columns=[list(map(unguarded, column)) for column in records.columns])


def _without_margins(records: Records) -> Records:
    """Without the columns that have neither a heading nor a value."""
    fields, columns = QgsFields(), []
    for field, column in zip(records.fields, records.columns):
        if not is_made_up(field.name()) or any(plain(value) is not None for value in column):
            fields.append(field)
            columns.append(column)
    return replace(records, fields=fields, columns=columns)
