"""Points for a table that has no geometry, from its columns of latitude and longitude."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats
from ..errors import Refusal
from .attributes import Attributes
from .coordinates import LATITUDE, LONGITUDE, MOST_LATITUDE, MOST_LONGITUDE, as_degrees, coordinate_fields
from .shapes import Shapes, wgs84

MAKE_POINTS = "Make points of the table with “Create points layer from table”."
IN_METRES = "If they are in another CRS, make points of the table with “Create points layer from table”."


def table_points(table: Attributes) -> Shapes:
    """The table's points, or its empty geometry if it has no columns for them.

    With a cost table, points serve only for drawing. Columns named x and y are then not guessed at, and bad
    coordinates give a warning in place of a refusal.
    """
    watch = table.run.watch
    names = table.fields.names()
    needed = not table.run.given("COST_TABLE")
    named = coordinate_fields(names, LATITUDE, LONGITUDE)
    pairs = named or coordinate_fields(names, {"y", "ycoord"}, {"x", "xcoord"})
    if not pairs or not (needed or len(named) == 1):
        return table.records.shapes
    if len(pairs) > 1:
        choices = " as well as ".join(f"“{north}” and “{east}”" for north, east in pairs)
        raise Refusal(f"{table.title} has several pairs of coordinates: {choices}. {MAKE_POINTS}")

    ((north, east),) = pairs
    longitudes = as_degrees(table.values(east))
    latitudes = as_degrees(table.values(north))
    try:
        _check_degrees(table, north, latitudes, "latitude", MOST_LATITUDE)
        _check_degrees(table, east, longitudes, "longitude", MOST_LONGITUDE)
    except Refusal as problem:
        if needed:
            raise
        watch.warn(f"Trips cannot be drawn. {problem}")
        return table.records.shapes

    reading = f"{table.title} is read as points in WGS 84, with “{north}” as latitude and “{east}” as longitude."
    if named:
        watch.say(reading)
    else:
        watch.warn(f"{reading} That is a guess. {IN_METRES}")
    return Shapes.points(np.column_stack([longitudes, latitudes]), wgs84())


def _check_degrees(table: Attributes, field: str, degrees: Floats, coordinate: str, limit: float) -> None:
    wrong = np.flatnonzero(~(np.abs(degrees) <= limit))  # NaN is wrong too
    if not len(wrong):
        return
    values = table.values(field)
    if empty := [row for row, value in enumerate(values) if value is None]:
        raise table.refusal(field, f"no {coordinate}", empty, "Give them a place, or filter them out.", show=False)
    advice = "Write it as -30.05." if np.isnan(degrees).any() else f"Are the columns swapped? {IN_METRES}"
    raise Refusal(
        f"{table.field_title(field)}: not a {coordinate} in degrees in {table.which(wrong, values)}. {advice}"
    )
