"""Which points and stretches of road touch an area. Everything is in longitude and latitude."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arrays import Flags, Floats
from ..watch import Watch
from .shapes import load_shapely

TESTED_ONE_BY_ONE = 8
MARGIN = 1e-9  # degrees; gives a box round a single point or a level line some width


def area_of(polygons: Sequence[Any]) -> Any:
    """The polygons as one valid shape. One that crosses the date line runs on past 180°."""
    shapely = load_shapely()
    shapes = [
        shapely.ops.transform(_unwrapping(polygon), polygon) if _wide(polygon) else polygon for polygon in polygons
    ]
    if len(shapes) == 1 and shapes[0].is_valid:
        return shapes[0]
    # Part by part, since mending parts that overlap together would make a hole of the overlap.
    parts = [part for shape in shapes for part in polygons_in(shape)]
    valid = (part if part.is_valid else shapely.validation.make_valid(part) for part in parts)
    return shapely.ops.unary_union([part for shape in valid for part in polygons_in(shape)])


def polygons_in(shape: Any) -> list[Any]:
    if hasattr(shape, "geoms"):
        return [polygon for part in shape.geoms for polygon in polygons_in(part)]
    return [shape] if shape.geom_type == "Polygon" and not shape.is_empty else []


class Stretches:
    """Straight stretches from `start` to `end`. A point is a stretch of no length."""

    def __init__(self, start: Floats, end: Floats) -> None:
        self._start, self._end = start.copy(), end.copy()
        self._end[:, 0] -= 360 * np.round((end[:, 0] - start[:, 0]) / 360)
        self._low, self._high = np.minimum(self._start, self._end), np.maximum(self._start, self._end)

    def touching(self, area: Any, watch: Watch) -> Flags:
        """Halve the stretches again and again, so that only those along the area's edge are tested one by one."""
        touches = np.zeros(len(self._start), dtype=bool)
        if area.is_empty:
            return touches
        shapely = load_shapely()
        prepared, (west, south, east, north) = shapely.prepared.prep(area), area.bounds
        for turn in (-360.0, 0.0, 360.0):
            shift = np.array([turn, 0.0])
            rows = np.flatnonzero((self._low[:, 0] <= east - turn) & (self._high[:, 0] >= west - turn))
            stack = [rows[(self._low[rows, 1] <= north) & (self._high[rows, 1] >= south)]]
            while stack:
                watch.check()
                rows = stack.pop()
                if len(rows) <= TESTED_ONE_BY_ONE:
                    for row in rows.tolist():
                        touches[row] |= prepared.intersects(self._shape(shapely.geometry, row, shift))
                    continue
                low, high = self._low[rows].min(axis=0) - MARGIN, self._high[rows].max(axis=0) + MARGIN
                box = shapely.geometry.box(*(low + shift), *(high + shift))
                if not prepared.intersects(box):
                    continue
                if prepared.contains_properly(box):
                    touches[rows] = True
                else:
                    order = np.argsort(self._low[rows, np.argmax(high - low)], kind="stable")
                    stack += np.array_split(rows[order], 2)
        return touches

    def _shape(self, geometry: Any, row: int, shift: Floats) -> Any:
        start, end = (self._start[row] + shift).tolist(), (self._end[row] + shift).tolist()
        return geometry.Point(start) if start == end else geometry.LineString([start, end])


def _wide(shape: Any) -> bool:
    return not shape.is_empty and shape.bounds[2] - shape.bounds[0] > 180


def _unwrapping(shape: Any) -> Any:
    """An edge goes the short way round the world, unless it runs from -180° to 180°."""
    middle = polygons_in(shape)[0].exterior.coords[0][0]

    def unwrap(x: Sequence[float], y: Sequence[float], _: object = None) -> tuple[Floats, Floats]:
        step = np.diff(x, prepend=middle)
        turns = np.where(np.abs(np.abs(step) - 360) < MARGIN, 0, np.round(step / 360))
        if turns[1:].sum():  # the ring would not close: it is drawn as it is meant
            turns[1:] = 0
        return np.array(x) - 360 * np.cumsum(turns), np.array(y)

    return unwrap
