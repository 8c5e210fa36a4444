"""Attribute values as people really store them: numbers as text, decimal commas, ids of mixed types."""

from __future__ import annotations

import json
import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime, QVariant

from ..arrays import Floats

UNDECODED = "\ufffd"  # what stands in text for bytes that could not be decoded
_THOUSANDS_SPACE = re.compile(r"(?<=\d)[ \u00a0\u2009\u202f'’](?=\d{3}(?!\d))")
_PLAIN_SIGNS = {ord("−"): "-", **{0xFEE0 + ord(sign): sign for sign in "0123456789.,+-"}}  # and the full-width forms
_CURRENCY = re.compile("[$€£¥₹]")
_TRUE = {"true", "t", "yes", "y", "x", "on"}
_FALSE = {"false", "f", "no", "n", "off"}
_NO_WAY = re.compile(r"#?n/a|#n/?[dv]|n\.?a\.?|<na>|nan|null|none|\+?(inf|infinity|∞)", re.IGNORECASE)
_SPEED = re.compile(r"(.*?)\s*(mph|knots|km/h|kmh|kph)?", re.IGNORECASE | re.DOTALL)
_KMH = {"mph": 1.609344, "knots": 1.852}


def _notation(mark: str, group: str) -> re.Pattern[str]:
    """The pattern of a number with this decimal mark, and this sign between its thousands."""
    whole = rf"(\d+|[1-9]\d{{0,2}}([{group}]\d{{3}})+)"
    return re.compile(rf"[+-]?({whole}([{mark}]\d*)?|[{mark}]\d+)([eE][+-]?\d+)?")


_POINT = _notation(mark=".", group=",")
_COMMA = _notation(mark=",", group=".")


def plain(value: Any) -> Any:
    """A stored value as a plain Python one: None if it is empty in any way, text trimmed, dates and lists as text."""
    if value is None or type(value) is int:
        return value
    if type(value) is float:
        return None if value != value else value  # NaN
    if isinstance(value, str):
        value = value.strip().strip("\ufeff\0\u200b").strip()
        return None if value in ("", "NULL") else value
    if isinstance(value, QVariant):  # NULL, before Qt 6
        return None if value.isNull() else plain(value.value())
    if isinstance(value, (QDate, QDateTime, QTime)):
        return value.toString(Qt.DateFormat.ISODate) or None
    if isinstance(value, (list, dict)):
        return json.dumps(value, ensure_ascii=False, default=str)
    return None if value != value else value  # NaN


def as_text(value: Any) -> str:
    """The same text for an id whether it is stored as 7, 7.0 or "7", and however its accents are encoded."""
    if type(value) is int:
        return str(value)
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return unicodedata.normalize("NFC", str(value))


def without_accents(text: str) -> str:
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text)))


def words_of(name: str) -> list[str]:
    """The words of a heading, without case or accents: "Demand Id", "demand_id" and "DemandID" have the same."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", without_accents(name)).casefold())


def heading_key(name: str) -> str:
    """What is left of a heading without case, accents, punctuation, and a unit in brackets: "Cost (min)" is cost."""
    return "".join(words_of(re.sub(r"(?<=\S)\s*[(\[][^()]*[)\]]\s*$", "", name)))


def as_decimal(text: str) -> Decimal | None:
    """The exact number that the text spells, or None. It matches "007" with the 7 that a spreadsheet made of it."""
    return Decimal(text.replace(",", ".")) if re.fullmatch(r"[+-]?\d+([.,]\d+)?", text) else None


def as_flag(value: Any) -> bool | None:
    """True for a yes, False for a no or an empty value, and None for anything else."""
    if not isinstance(value, str):
        return bool(value)
    word = value.lower()
    if word in _TRUE:
        return True
    if word in _FALSE:
        return False
    number = as_decimal(value)
    return None if number is None else number != 0


def is_no_way(value: Any) -> bool:
    """Is it what programs write for a cost that is missing or infinite? A dash is not: it may stand for 0."""
    return bool(_NO_WAY.fullmatch(value)) if isinstance(value, str) else value == math.inf


@dataclass(frozen=True)
class Numbers:
    """A column of numbers, with NaN where it is empty or unreadable."""

    values: Floats
    unreadable: list[int]  # rows that are filled, but not with a finite number
    ambiguous: list[int]  # rows such as 1,250, with nothing else in the column to say whether that is 1250 or 1.25


def as_numbers(values: Sequence[Any]) -> Numbers:
    """Read a column of plain values. Its text decides as a whole whether a comma or a point marks the decimals."""
    if set(map(type, values)) <= {int, float, type(None)}:
        numbers = np.array(values, dtype=float)
        if not np.isinf(numbers).any():
            return Numbers(numbers, _unreadable(values, numbers), [])
    number_of, two_ways = _read_texts({value for value in set(values) if isinstance(value, str)})
    numbers = np.array(
        [value if isinstance(value, (int, float)) else number_of.get(value, math.nan) for value in values], dtype=float
    )
    unreadable = _unreadable(values, numbers)
    numbers[unreadable] = math.nan
    ambiguous = [row for row, value in enumerate(values) if value in two_ways] if two_ways else []
    return Numbers(numbers, unreadable, ambiguous)


def _unreadable(values: Sequence[Any], numbers: Floats) -> list[int]:
    return [row for row in np.flatnonzero(~np.isfinite(numbers)).tolist() if values[row] is not None]


def _read_texts(distinct: set[str]) -> tuple[dict[str, float], set[str]]:
    """The number in each text, by the decimal mark that reads more of them, and the texts that stay ambiguous."""
    texts = {raw: _typed_plainly(raw) for raw in distinct}
    if len(currencies := set(_CURRENCY.findall("".join(texts.values())))) == 1:
        (currency,) = currencies
        texts = {raw: text.removeprefix(currency).removesuffix(currency).strip() for raw, text in texts.items()}
    by_point = {raw: float(text.replace(",", "")) for raw, text in texts.items() if _POINT.fullmatch(text)}
    by_comma: dict[str, float] = {}
    if len(by_point) < len(texts) or any("," in raw for raw in texts):
        by_comma = {
            raw: float(text.replace(".", "").replace(",", ".")) for raw, text in texts.items() if _COMMA.fullmatch(text)
        }
    # Text that reads both ways is only safe if something in the column reads just one way.
    if by_comma.keys() == by_point.keys() and any("," in raw for raw in by_comma):
        return by_point, {raw for raw in by_comma if by_comma[raw] != by_point[raw]}
    return (by_comma if len(by_comma) > len(by_point) else by_point), set()


def _typed_plainly(text: str) -> str:
    """Without spaces between thousands, and with the usual minus, digits and marks."""
    return _THOUSANDS_SPACE.sub("", text if text.isascii() else text.translate(_PLAIN_SIGNS))


def may_be_thousands(values: Sequence[Any], points_expected: bool) -> str:
    """A value such as "1.200", if every point in the column is followed by just three digits; otherwise "".

    Where decimal points are expected, it takes more: a last zero beside a whole number, which no program would write.
    """
    texts = [_CURRENCY.sub("", value).strip() for value in set(values) if isinstance(value, str)]
    pointed = sorted(text for text in texts if "." in text)
    if not pointed or not all(re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text) for text in pointed):
        return ""
    if any("," in text for text in texts):  # then the column has shown which mark is which
        return ""
    padded = next((text for text in pointed if text.endswith("0")), "")
    if points_expected:
        return padded if any(text.isdigit() and text != "0" for text in texts) else ""
    return padded or pointed[0]


def as_speeds(values: Sequence[Any]) -> Floats:
    """Speeds in km/h from numbers or from text such as "30 mph"; NaN where there is no positive speed."""
    matches = {value: _SPEED.fullmatch(value) for value in set(values) if isinstance(value, str)}
    amounts = {value: match[1] for value, match in matches.items() if match}
    factors = {value: _KMH.get((match[2] or "").lower(), 1.0) for value, match in matches.items() if match}
    speeds = as_numbers([amounts.get(value, value) for value in values]).values
    speeds *= [factors.get(value, 1.0) for value in values]
    return np.where(speeds > 0, speeds, math.nan)
