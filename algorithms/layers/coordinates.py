"""Latitude and longitude in the columns of a table."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import Floats
from ..errors import Refusal
from .shapes import Shapes, wgs84
from .values import words_of

if TYPE_CHECKING:
    from .layer import Layer

# Without case or accents. "Breite" and "Länge" alone are also a width and a length, but hardly as a pair in degrees.
LATITUDE = {
    *("lat", "latitude", "latitud", "latitudine", "lattitude", "decimallatitude", "breitengrad", "breite"),
    *("breedtegraad", "breddegrad", "leveysaste", "szerokosc", "enlem", "lintang", "широта", "纬度", "緯度", "위도"),
}
LONGITUDE = {
    *("lon", "long", "lng", "longitude", "longitud", "longitudine", "longtitude", "decimallongitude", "langengrad"),
    *("laengengrad", "lange", "laenge", "lengtegraad", "lengdegrad", "længdegrad", "pituusaste", "długosc", "boylam"),
    *("bujur", "долгота", "довгота", "经度", "経度", "經度", "경도"),
}

MAKE_POINTS = "Make points of the table with “Create points layer from table”."
IN_METRES = "If they are in another CRS, make points of the table with “Create points layer from table”."

_NUMBER = r"(\d+(?:\.\d*)?(?:e[+-]?\d+)?|\.\d+)"
_ANGLE = re.compile(
    rf"([nsew+-]?)\s*{_NUMBER}\s*(?:[°º]\s*(?:{_NUMBER}\s*['’\u2032]\s*(?:{_NUMBER}\s*(?:[\"”\u2033]|'')\s*)?)?)?([nsew]?)"
)


def table_points(layer: Layer) -> Shapes:
    """The points of a table without geometry, if it has columns for them. Beside a cost table, they are only drawn."""
    run, names = layer.run, layer.fields.names()
    needed = not run.given("COST_TABLE")
    named = coordinate_fields(names, LATITUDE, LONGITUDE)
    pairs = named or coordinate_fields(names, {"y", "ycoord"}, {"x", "xcoord"})
    if not pairs or not (needed or len(named) == 1):
        return layer.records.shapes
    if len(pairs) > 1:
        both = " as well as ".join(f"“{north}” and “{east}”" for north, east in pairs)
        raise Refusal(f"{layer.title} has several pairs of coordinates: {both}. {MAKE_POINTS}")
    ((north, east),) = pairs
    positions = np.column_stack([as_degrees(layer.values(east)), as_degrees(layer.values(north))])
    for field, column, what, limit in ((north, 1, "latitude", 90), (east, 0, "longitude", 360)):
        if len(wrong := np.flatnonzero(~(np.abs(positions[:, column]) <= limit))):
            empty = [row for row, value in enumerate(layer.values(field)) if value is None]
            advice = (
                "Write it as -30.05."
                if np.isnan(positions[wrong, column]).any()
                else f"Are the columns swapped? {IN_METRES}"
            )
            problem = (
                layer.refusal(field, f"no {what}", empty, "Give them a place, or filter them out.", show=False)
                if empty
                else layer.refusal(field, f"not a {what} in degrees", wrong, advice)
            )
            if needed:
                raise problem
            run.watch.warn(f"Trips cannot be drawn. {problem}")
            return layer.records.shapes
    reading = f"{layer.title} is read as points in WGS 84, with “{north}” as latitude and “{east}” as longitude."
    if named:
        run.watch.say(reading)
    else:
        run.watch.warn(f"{reading} That is a guess. {IN_METRES}")
    return Shapes.points(positions, wgs84())


def coordinate_fields(names: Sequence[str], north: set[str], east: set[str]) -> list[tuple[str, str]]:
    """The pairs of fields whose names differ only in a word of `north` and one of `east`, such as gps_lat and gps_lon.

    If a pair is named by those words alone, the others are passed over.
    """

    def by_other_words(words: set[str]) -> list[tuple[tuple[str, ...], str]]:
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
    if not match or (match[1] and match[5]):
        return math.nan
    size = float(match[2]) + float(match[3] or 0) / 60 + float(match[4] or 0) / 3600
    return -size if (match[1] or match[5]) in ("-", "s", "w") else size
