"""An input's rows as they were meant, where QGIS misreads the file. A guess is warned of; what is certain is not."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import QgsFields, QgsProcessingFeatureSource

from ..errors import Refusal
from ..words import figure, listing
from .coordinates import LATITUDE, LONGITUDE
from .delimited import read_delimited
from .encodings import python_name, unicode_of
from .formulas import unguarded
from .headings import Row, found_in, has_numbers, heading_row, is_made_up, top_rows, under_headings, without_footer
from .opening import open_vector
from .openstreetmap import sorted_copy
from .recoding import code_page, has_garbled_text, mended, reopened
from .records import Records, read_records
from .run import Run, check_memory
from .sources import TEXT_TABLES, WORKBOOKS, is_subset, layer_of, sheets_of, stored_at
from .units import row_of_units
from .values import as_text, heading_key, plain

# Estimates of the memory that reading takes.
BYTES_PER_FEATURE = 1000
BYTES_PER_BYTE_OF_TEXT = 4

LONGEST_FIRST_LINE = 10_000  # bytes that are searched for the separator


class Reading:
    """Reads one input into `records`, and remembers how they differ from what QGIS shows.

    `source` is None for a text file that QGIS cannot open. `expected` lists the headings that the caller will look for.
    """

    def __init__(
        self, run: Run, parameter: str, source: Any, title: str, expected: Sequence[str], id_field: str
    ) -> None:
        self._run = run
        self._parameter = parameter
        self._title = title
        self._layer: Any = None if source is None else layer_of(run, parameter)
        self._path, self._sheet = stored_at(run, parameter)
        suffix = self._path.suffix.lower() if self._path and os.path.isfile(self._path) else ""
        self._is_text = suffix in TEXT_TABLES
        self._is_workbook = suffix in WORKBOOKS
        self._is_table_file = self._is_text or self._is_workbook
        self._parses_file = self._is_text and self._is_plain_file(source)  # Redoubt does, in place of QGIS

        # The keys of the headings by which a separator, a sheet and a row of headings are recognised.
        self._asked = {heading_key(name) for name in (*expected, *_fields_named(run, parameter))} - {""}
        self._wanted = self._asked | LATITUDE | LONGITUDE
        self._needs_headings = bool(expected)
        self._names_in_qgis = [] if source is None else source.fields().names()

        self.separator = ""  # between the cells of a text file
        self.repeated: set[str] = set()  # headings that stand over several columns
        self.id_shift = 0  # what QGIS's feature ids exceed ours by, since it counts the rows of a title

        records = self._read(source)
        if self._is_table_file and len(records):
            records = self._below_headings(records)
            if self._parses_file and source is not None and len(records):
                self.id_shift = source.featureCount() - records.feature_ids[-1]
            records = without_footer(records, title, run.watch)
        if self._is_text:
            records = _unguarded(records)
        # The dialog offers the names that QGIS sees, so those must lead to the same columns.
        self.aliases = dict(zip(self._names_in_qgis, records.fields.names()))
        if self._is_table_file:
            records = _without_margins(records)
        self.records = self._without_units(records.without_blank_rows(), id_field)

    def advice(self) -> str:
        """Sentences on where else a missing field might be, if there is anything to say."""
        if self._path and self._path.suffix.lower() in WORKBOOKS and len(sheets := sheets_of(self._path)) > 1:
            others = listing([f"“{name}”" for name in sheets if name != (self._sheet or sheets[0])])
            return f"Is it the right sheet? The workbook also has {others}."
        return "One row must hold the names of all the columns." if self._is_table_file else ""

    def _read(self, source: Any) -> Records:
        """Every row, with any title, headings and notes still among them."""
        path = self._path
        if path and self._parses_file:
            return self._read_text(path)
        if (copy := sorted_copy(self._layer, self._title)) is not None:
            return self._read_sorted(copy, source)
        self._check_size(source.featureCount())
        records = read_records(source, self._title, self._run.watch)
        if path and self._is_text:
            records = self._decoded(records, path)
            self.separator = ";" if b";" in _first_line(path) else ","
        elif path and self._is_workbook and not self._sheet and self._is_plain_file(source):
            records = self._right_sheet(records, path)
        return records

    def _is_plain_file(self, source: Any) -> bool:
        """Is the input just what is in its file: no filter, selection, edit, join, geometry or declared types?"""
        if source is None:
            return True
        layer = self._layer
        if layer is None or layer.providerType() != "ogr" or layer.isSpatial() or not self._is_as_provided():
            return False
        typed = self._is_text and any(field.typeName() != "String" for field in layer.fields())
        return not (typed or layer.subsetString())

    def _is_as_provided(self) -> bool:
        """Would its source, opened anew, give the same: is there no selection, limit, edit or added field?"""
        layer = self._layer
        if is_subset(self._run, self._parameter):
            return False
        return not layer.isModified() and len(layer.fields()) == len(layer.dataProvider().fields())

    def _read_sorted(self, copy: Any, source: Any) -> Records:
        """Read the sorted copy of an OpenStreetMap file.

        The copy lacks the layer's selection and added fields. A layer that has those is read as QGIS gives it,
        provided that QGIS has lost none of its ways.
        """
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
        estimate = BYTES_PER_BYTE_OF_TEXT * path.stat().st_size
        check_memory(estimate, f"{self._title}, a very large file,", "Clip it to the study area.")
        data = path.read_bytes()
        self._check_size(data.count(b"\n"))
        encoding = unicode_of(data) or code_page(data, self._layer, self._title, self._run.watch)
        text = data.decode(python_name(encoding), errors="replace")
        records, self.separator = read_delimited(text, self._wanted, self._title, self._run.watch)
        return records

    def _decoded(self, records: Records, path: Path) -> Records:
        """Mend any garbled text, by opening the layer again in the encoding that its file seems to have."""
        if not has_garbled_text(records):
            return records
        data = path.read_bytes()
        if self._layer is None or unicode_of(data):
            return records
        page = code_page(data, self._layer, self._title, self._run.watch)
        if page == "utf-8":
            return records
        again = reopened(self._layer, page)
        return mended(records, self._all_of(again))

    def _right_sheet(self, first: Records, path: Path) -> Records:
        """The sheet that has most of the wanted headings. QGIS takes a workbook's first, unless it is told one."""
        names = sheets_of(path)
        if len(names) < 2:
            return first
        sheets = [first, *(self._all_of(open_vector(f"{path}|layername={name}", name, "ogr")) for name in names[1:])]
        headings = self._asked or self._wanted
        found = [max(found_in(row, headings) for row in top_rows(sheet)) for sheet in sheets]
        best = [place for place, count in enumerate(found) if count == max(found) and len(sheets[place])]
        chosen, *tied = best or [0]
        self._sheet = names[chosen]
        if tied:
            others = listing([f"“{names[place]}”" for place in tied])
            self._run.watch.warn(
                f"{self._title}: the sheet “{self._sheet}” is read, and not {others}. "
                f"To choose, give {path}|layername=SHEET"
            )
        else:
            self._run.watch.say(f"{self._title} is read from the sheet “{self._sheet}”.")
        if chosen > 0:
            self._names_in_qgis = []  # they are the first sheet's
        return sheets[chosen]

    def _all_of(self, layer: Any) -> Records:
        return read_records(QgsProcessingFeatureSource(layer, self._run.context), self._title, self._run.watch)

    def _below_headings(self, records: Records) -> Records:
        """Find the row of headings, and return the rows below it, under those names."""
        rows = top_rows(records)
        place = heading_row(rows, self._wanted, self._needs_headings)
        recognised = bool(found_in(rows[place], self._wanted))
        surely_headed = recognised or self._needs_headings or self._parses_file
        if place and not surely_headed and not any(map(has_numbers, rows[place + 1 :])):
            place = 0  # a sheet of nothing but text may well have no headings
        headings = [as_text(cell) for cell in rows[place] if cell is not None]
        self.repeated = {heading for heading in headings if headings.count(heading) > 1}
        if not place:
            return records
        self._tell_of_title(rows[:place], headings, recognised)
        row = place - 1  # since `top_rows` begins with the names of the fields
        table = under_headings(records, row)
        if not self._parses_file:
            return table
        start = records.feature_ids[row]
        table = replace(table, feature_ids=[number - start for number in table.feature_ids])
        self._check_width(table)
        return table

    def _tell_of_title(self, above: Sequence[Row], headings: Sequence[str], recognised: bool) -> None:
        """Say that the rows above the headings are left out. It is a warning if they might be data."""
        most_cells = max(sum(cell is not None for cell in row) for row in above)
        if not most_cells:
            return
        if recognised or most_cells == 1:
            self._run.watch.say(
                f"{self._title}: the headings are in the row of “{headings[0]}”, and what is above it is passed over."
            )
        else:
            self._run.watch.warn(
                f"{self._title}: it seems that the headings are in the row of “{headings[0]}”, and what is above it "
                "is passed over."
            )

    def _without_units(self, records: Records, id_field: str) -> Records:
        if not (units := row_of_units(records, self.aliases.get(id_field, id_field))):
            return records
        cells = listing([f"“{cell}”" for cell in units])
        self._run.watch.say(f"{self._title}: the row under the headings is skipped, since it holds units: {cells}.")
        return records.without([0])

    def _check_width(self, table: Records) -> None:
        """Warn of rows with more cells than headings. An unquoted 10,5 between commas shifts the rest of its row."""
        last = max((place for place, name in enumerate(table.fields.names()) if not is_made_up(name)), default=0)
        spilt = {row for column in table.columns[last + 1 :] for row, cell in enumerate(column) if plain(cell)}
        if spilt:
            row = min(spilt)
            line = self.separator.join(column[row] for column in table.columns if column[row] is not None)
            self._run.watch.warn(
                f"{self._title}: more cells than headings in {figure(len(spilt))} of its rows, such as “{line}”. "
                f"If a value holds “{self.separator}”, it has been cut in two: put it in quotation marks."
            )


def _fields_named(run: Run, parameter: str) -> list[str]:
    """The fields of this input that other parameters name."""
    fields = []
    for definition in run.algorithm.parameterDefinitions():
        if definition.type() == "field" and definition.parentLayerParameterName() == parameter:
            name = definition.name()
            fields += run.texts(name) if isinstance(run.raw(name), (str, list)) else [run.text(name)]
    return fields


def _first_line(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.readline(LONGEST_FIRST_LINE)


def _unguarded(records: Records) -> Records:
    """Without the apostrophes that keep a spreadsheet from running text as a formula."""
    fields = QgsFields(records.fields)
    for index, name in enumerate(fields.names()):
        fields.rename(index, unguarded(name))
    return replace(records, fields=fields, columns=[list(map(unguarded, column)) for column in records.columns])


def _without_margins(records: Records) -> Records:
    """Without the columns that have neither a heading nor a value."""
    fields = QgsFields()
    columns = []
    for field, column in zip(records.fields, records.columns):
        if not is_made_up(field.name()) or any(plain(value) is not None for value in column):
            fields.append(field)
            columns.append(column)
    return replace(records, fields=fields, columns=columns)
