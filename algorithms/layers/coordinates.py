"""Latitude and longitude in the columns of a table."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arrays import Floats
from .values import words_of

MOST_LATITUDE = 90
MOST_LONGITUDE = 360  # some data runs from 0 to 360, or on past the date line

# The words for them in headings, without case or accents.
# "Breite" and "Länge" alone are also a width and a length, but hardly as a pair in degrees.
LATITUDE = {
    *("lat", "latitude", "latitud", "latitudine", "lattitude", "decimallatitude", "breitengrad", "breite"),
    *("breedtegraad", "breddegrad", "leveysaste", "szerokosc", "enlem", "lintang", "широта", "纬度", "緯度", "위도"),
}
LONGITUDE = {
    *("lon", "long", "lng", "longitude", "longitud", "longitudine", "longtitude", "decimallongitude", "langengrad"),
    *("laengengrad", "lange", "laenge", "lengtegraad", "lengdegrad", "længdegrad", "pituusaste", "długosc", "boylam"),
    *("bujur", "долгота", "довгота", "经度", "経度", "經度", "경도"),
}

_NUMBER = r"(\d+(?:\.\d*)?(?:e[+-]?\d+)?|\.\d+)"
_ANGLE = re.compile(
    rf"""
    ([nsew+-]?) \s* {_NUMBER} \s*                       # a hemisphere or a sign, and the degrees
    (?: [°º] \s*
        (?: {_NUMBER} \s* ['’\u2032] \s*                # minutes
            (?: {_NUMBER} \s* (?:["”\u2033]|'') \s* )?  # seconds
        )?
    )?
    ([nsew]?)                                           # or the hemisphere at the end
    """,
    re.VERBOSE,
)


def coordinate_fields(names: Sequence[str], north: set[str], east: set[str]) -> list[tuple[str, str]]:
    """The pairs of fields whose names differ only in a word of `north` and one of `east`, such as gps_lat and gps_lon.

    If a pair is named by those words alone, the others are passed over.
    """

    def by_other_words(words: set[str]) -> list[tuple[tuple[str, ...], str]]:
        """Each name that has one of these words, after the rest of its words."""
        split = [(words_of(name), name) for name in names]
        return [(tuple(word for word in own if word not in words), name) for own, name in split if words & set(own)]

    pairs = [
        (rest, (latitude, longitude))
        for rest, latitude in by_other_words(north)
        for other, longitude in by_other_words(east)
        if rest == other
    ]
    return [pair for rest, pair in pairs if not rest] or [pair for _, pair in pairs]


def as_degrees(values: Sequence[Any]) -> Floats:
    """From -30.05, "-30,05", "30.05 S" or "30°03'S". NaN where a value is empty or none of these."""
    return np.array([_degrees(value) for value in values], dtype=float)


def _degrees(value: Any) -> float:
    if not isinstance(value, str):
        return value if isinstance(value, (int, float)) else math.nan
    match = _ANGLE.fullmatch(value.lower().replace(",", ".").replace("−", "-"))
    if not match:
        return math.nan
    prefix, degrees, minutes, seconds, suffix = match.groups()
    if prefix and suffix:
        return math.nan
    size = float(degrees) + float(minutes or 0) / 60 + float(seconds or 0) / 3600
    return -size if (prefix or suffix) in ("-", "s", "w") else size
