"""A row of units under a table's headings."""

from __future__ import annotations

import re

import numpy as np

from .coordinates import as_degrees
from .headings import DEPTH, Row, has_numbers, index_of
from .records import Records
from .values import is_no_way, plain

# Nothing is converted, so a unit that would change a number's meaning is not here: thousands, %, or a speed but km/h.
_LENGTH = r"m|km|mi|ft|(kilo)?met(er|re)s?|miles?|feet|km/h|kmh|kph"
_ANGLE = r"(°|(decimal )?deg(rees?)?)([ _]?(n|e|north|east))?|dd|wgs ?84"
_TIME = r"s|secs?|seconds?|mins?|minutes?|h|hrs?|hours?|days?|weeks?|months?|yr|years?"
_SIZE = r"(m|km)[23²³]|ha|kg|t|tons?|tonnes?|l|lit(er|re)s?"
_PEOPLE = r"people|persons?|pers|pop|inhabitants|hab|residents|households|patients|pupils"
_COUNT = f"{_PEOPLE}|beds|trains|trips|units?|count|number|no|#"
_MONEY = r"[$€£¥₹]|usd|eur|gbp|dollars|euros"
_AMOUNT = f"{_TIME}|{_SIZE}|{_COUNT}|{_MONEY}"
_RATE = f"({_AMOUNT})( ?/ ?| per )({_AMOUNT}|{_LENGTH})"
_UNIT = re.compile(rf"[(\[]?({_LENGTH}|{_ANGLE}|{_AMOUNT}|{_RATE})\.?[)\]]?", re.IGNORECASE)
_NO_UNIT = re.compile(r"[(\[]?([-–—]+|n/a)[)\]]?|units?:?", re.IGNORECASE)  # a dash, or the row's own label


def row_of_units(records: Records, id_field: str) -> list[str]:
    """The filled cells of the first row if it is one of units, and otherwise none.

    Such a row has no geometry and no id. It holds only dashes and known units, and each unit is above numbers.
    """
    if not len(records) or records.shapes.geometries[0] is not None:
        return []
    names = records.fields.names()
    id_index = index_of(id_field, names)
    cells: list[str] = []
    above_numbers = False
    for index, column in enumerate(records.columns):
        cell = plain(column[0])
        if cell is None or names[index] == "fid":  # a GeoPackage's key
            continue
        below = [value for value in map(plain, column[1:DEPTH]) if value is not None and not is_no_way(value)]
        is_measure = index != id_index and _could_be_numbers(below)
        is_unit = is_measure and _UNIT.fullmatch(str(cell))
        if not (is_unit or _NO_UNIT.fullmatch(str(cell))):
            return []
        cells.append(cell)
        above_numbers |= bool(is_measure and below)
    return cells if above_numbers else []


def _could_be_numbers(values: Row) -> bool:
    """Is the column empty, or does it hold a number or an angle?"""
    return not values or has_numbers(values) or bool(np.isfinite(as_degrees(values)).any())
