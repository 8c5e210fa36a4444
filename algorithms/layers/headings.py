"""Finding the table on a sheet: its headings below any title, and its rows above any total or notes."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import QgsField, QgsFields

from ..watch import Watch
from .records import Records
from .values import as_numbers, as_text, heading_key, plain, words_of

DEPTH = 50  # rows that may come before the headings, or after the table
TOTALS = {"total", "totals", "grandtotal", "sum", "totale", "totaal", "summe", "gesamt", "insgesamt", "итого", "razem"}
TOTAL_TOLERANCE = 0.005  # the share by which a total may differ from the sum of its rounded parts

Row = Sequence[Any]


def index_of(field: str, names: list[str]) -> int:
    """The index of a field among `names`, or -1.

    Failing the exact name, a single field may match without regard to case, then by its words alone, and then
    without a unit in brackets.
    """

    def trimmed(name: str) -> str:
        return name.strip(" \ufeff\u00a0").casefold()

    def joined(name: str) -> str:
        return "".join(words_of(name))

    if field in names:
        return names.index(field)
    for wished, form in ((trimmed(field), trimmed), (joined(field), joined), (joined(field), heading_key)):
        alike = [index for index, name in enumerate(names) if form(name) == wished]
        if wished and len(alike) == 1:
            return alike[0]
    return -1


def is_made_up(name: str) -> bool:
    """Is it a name that GDAL gives to a column without a heading?"""
    return bool(re.fullmatch(r"[Ff]ield_?\d+", name))


def top_rows(records: Records) -> list[Row]:
    """The rows that could hold the headings: the names of the fields, and then the first `DEPTH` records."""
    names = [None if is_made_up(name) else plain(name) for name in records.fields.names()]
    return [names, *(_row(records, row) for row in range(min(len(records), DEPTH)))]


def found_in(row: Row, wanted: set[str]) -> int:
    """How many of the `wanted` heading keys the row holds."""
    return len(wanted & {heading_key(as_text(cell)) for cell in _filled(row)})


def heading_row(rows: list[Row], wanted: set[str], required: bool) -> int:
    """Which of `top_rows` holds the headings. It is 0 if the fields have their names already, or there are none.

    It is the row with most of the `wanted` headings, or else the first that is about as wide as the table. Unless
    headings are `required`, a row with numbers is data.
    """
    sizes = [len(_filled(row)) for row in rows]
    wide = [place for place, size in enumerate(sizes) if size >= min(2, max(sizes))]
    best = max(wide, key=lambda place: (found_in(rows[place], wanted), sizes[place]))
    if found_in(rows[best], wanted):
        return best
    first = next((place for place in wide if 2 * sizes[place] > max(sizes)), 0)
    return first if required or not has_numbers(rows[first]) else 0


def has_numbers(values: Row) -> bool:
    return bool(np.isfinite(as_numbers(values).values).any())


def under_headings(records: Records, row: int) -> Records:
    """The rows below `row`, with its cells as field names. Its repeats, as between pasted tables, are dropped."""
    fields = QgsFields()
    for field, heading in zip(records.fields, _row(records, row)):
        wished = field.name() if heading is None else " ".join(as_text(heading).split())
        name = wished
        while fields.indexOf(name) >= 0:
            name = f"{wished}_{len(fields) + 1}" if name == wished else f"{name}_"
        fields.append(QgsField(name, field.type()))
    later_rows = range(row + 1, len(records))
    repeats: Sequence[int] = later_rows
    for column in records.columns:
        repeats = [later for later in repeats if column[later] == column[row]]
    below = records.without([*range(row + 1), *repeats]) if repeats else records.only(later_rows)
    return replace(below, fields=fields)


def without_footer(records: Records, title: str, watch: Watch) -> Records:
    """Drop what follows the table: lines of one cell after an empty row, and a last row that is its total."""
    end = len(records)
    cells = {row: _filled(_row(records, row)) for row in range(max(end - DEPTH, 0), end)}
    last = max((row for row in cells if len(cells[row]) > 1), default=None)  # the last row of the table proper
    if last is None or any(records.shapes.geometries[last:]):
        return records
    if heading_key(as_text(cells[last][0])) in TOTALS and _adds_up(records, last):
        footer = last
    else:
        ids = records.feature_ids  # an empty row may show only as a jump in these
        footer = next((row for row in range(last + 1, end) if not cells[row] or ids[row] > ids[row - 1] + 1), end)
    dropped = [row for row in range(footer, end) if cells[row]]
    if dropped:
        first_cell = as_text(cells[dropped[0]][0])
        watch.warn(f"{title}: taken for a total or notes, and left out: the rows from “{first_cell}” on.")
    return records.without(dropped)


def _adds_up(records: Records, row: int) -> bool:
    """Is one of the row's numbers the sum of those above, but for rounding? A depot may well be called Total."""
    for column in records.columns:
        numbers = as_numbers(list(map(plain, column[: row + 1]))).values
        total = numbers[-1]
        if total > 0 and abs(np.nansum(numbers[:-1]) / total - 1) < TOTAL_TOLERANCE:
            return True
    return False


def _row(records: Records, row: int) -> list[Any]:
    return [plain(column[row]) for column in records.columns]


def _filled(row: Row) -> list[Any]:
    return [cell for cell in row if cell is not None]
