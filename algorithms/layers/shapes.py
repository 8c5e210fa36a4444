"""The geometry of a layer that is read or written, apart from its attributes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry, QgsWkbTypes

from ..arrays import Floats

POINT = b"\x01\x01\x00\x00\x00"  # how the WKB of a plain two-dimensional point begins
POINT_RECORD = np.dtype([("kind", "V5"), ("position", "<f8", 2)])


@dataclass(frozen=True)
class Shapes:
    """One geometry a row, as WKB or as a `QgsGeometry`, and None for none. `kind` is a `QgsWkbTypes.Type`."""

    kind: Any
    crs: Any
    geometries: Sequence[Any]

    @classmethod
    def none(cls, count: int) -> Shapes:
        return cls(QgsWkbTypes.Type.NoGeometry, QgsCoordinateReferenceSystem(), [None] * count)

    @classmethod
    def points(cls, positions: Floats, crs: Any) -> Shapes:
        """From rows of x and y. A row with NaN has no geometry."""
        records = np.empty(len(positions), dtype=POINT_RECORD)
        records["kind"] = POINT
        records["position"] = positions
        packed = records.tobytes()
        size = POINT_RECORD.itemsize
        geometries: list[bytes | None] = [packed[start : start + size] for start in range(0, len(packed), size)]
        for row in np.flatnonzero(np.isnan(positions).any(axis=1)):
            geometries[row] = None
        return cls(QgsWkbTypes.Type.Point, crs, geometries)

    @property
    def spatial(self) -> bool:
        return self.kind != QgsWkbTypes.Type.NoGeometry


def as_geometry(shape: Any) -> Any:
    """An entry of `Shapes.geometries` as a `QgsGeometry`."""
    if isinstance(shape, QgsGeometry):
        return shape
    geometry = QgsGeometry()
    if shape:
        geometry.fromWkb(shape)
    return geometry


def wgs84() -> Any:
    return QgsCoordinateReferenceSystem("EPSG:4326")
