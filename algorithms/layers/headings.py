"""Finding the table on a sheet: its headings below any title, and its rows above any total or notes."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import QgsField, QgsFields

from .records import Records
from .values import as_numbers, as_text, heading_key, plain, words_of

DEPTH = 50  # rows that may come before the headings, or after the table
TOTALS = {"total", "totals", "grandtotal", "sum", "totale", "totaal", "summe", "gesamt", "insgesamt", "итого", "razem"}

Row = Sequence[Any]


def index_of(field: str, names: list[str]) -> int:
    """The place of a field by its name, or else by its words if only one field has them; otherwise -1."""

    def trimmed(name: str) -> str:
        return name.strip(" \ufeff\u00a0").casefold()

    def joined(name: str) -> str:
        return "".join(words_of(name))

    if field in names:
        return names.index(field)
    for wished, own in ((trimmed(field), trimmed), (joined(field), joined), (joined(field), heading_key)):
        alike = [index for index, name in enumerate(names) if own(name) == wished]
        if wished and len(alike) == 1:
            return alike[0]
    return -1


def is_made_up(name: str) -> bool:
    """The name that GDAL gives a column without a heading."""
    return bool(re.fullmatch(r"[Ff]ield_?\d+", name))


def top_rows(records: Records) -> list[Row]:
    """The names of the fields, and the first rows."""
    names = [None if is_made_up(name) else plain(name) for name in records.fields.names()]
    return [names, *(_row(records, row) for row in range(min(len(records), DEPTH)))]


def found_in(row: Row, wanted: set[str]) -> int:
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
    """The rows below `row`, with the names that it holds. Where it comes again, as between pasted tables, it goes."""
    headings, fields = _row(records, row), QgsFields()
    for field, heading in zip(records.fields, headings):
        name = wished = field.name() if heading is None else " ".join(as_text(heading).split())
        while fields.indexOf(name) >= 0:
            name = f"{wished}_{len(fields) + 1}" if name == wished else f"{name}_"
        fields.append(QgsField(name, field.type()))
    again: Sequence[int] = range(row + 1, len(records))
    for column in records.columns:
        again = [later for later in again if column[later] == column[row]]
    below = records.only(range(row + 1, len(records))) if not again else records.without([*range(row + 1), *again])
    return replace(below, fields=fields)


def without_footer(records: Records, warn: Callable[[str], None]) -> Records:
    """Drop what follows the table: lines of one cell after an empty row, and a last row that is its total."""
    first = max(len(records) - DEPTH, 0)
    cells = {row: _filled(_row(records, row)) for row in range(first, len(records))}
    full = [row for row in cells if len(cells[row]) > 1]
    if not full or any(records.shapes.geometries[full[-1] :]):
        return records
    last, ids = full[-1], records.feature_ids
    gap = next((row for row in range(last + 1, len(records)) if not cells[row] or ids[row] > ids[row - 1] + 1), None)
    dropped = [] if gap is None else [row for row in range(gap, len(records)) if cells[row]]
    if heading_key(as_text(cells[last][0])) in TOTALS and _adds_up(records, last):
        dropped = [row for row in range(last, len(records)) if cells[row]]
    if dropped:
        warn(f"taken for a total or notes, and left out: the rows from “{as_text(cells[dropped[0]][0])}” on.")
    return records.without(dropped)


def _adds_up(records: Records, row: int) -> bool:
    """Is one of its numbers the sum of those above, but for rounding? A depot may well be called Total."""
    columns = (as_numbers(list(map(plain, column[: row + 1]))).values for column in records.columns)
    return any(numbers[-1] > 0 and abs(np.nansum(numbers[:-1]) / numbers[-1] - 1) < 0.005 for numbers in columns)


def _row(records: Records, row: int) -> list[Any]:
    return [plain(column[row]) for column in records.columns]


def _filled(row: Row) -> list[Any]:
    return [cell for cell in row if cell is not None]
