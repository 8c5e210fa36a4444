"""The districts that the result is added up by, and which of them each demand point lies in."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import QgsGeometry, QgsPoint, QgsWkbTypes

from ...ui.districts import Districts
from ..errors import Refusal
from ..layers import geometry
from ..layers import parameters as declare
from ..layers.layer import Layer
from ..layers.parameters import Parameter
from ..layers.shapes import as_geometry
from .trips import Trips


@dataclass(frozen=True)
class DistrictLayer(Districts):
    layer: Layer


def district_parameters() -> list[Parameter]:
    return [
        declare.layer(
            "DISTRICTS",
            "Districts to add up the result by",
            "Polygons, such as wards. The report then names those that are worst off.",
            declare.POLYGONS,
            optional=True,
        ),
        declare.field("DISTRICT_ID", "District name field", "Default: the feature id.", "DISTRICTS"),
    ]


def read_districts(trips: Trips) -> DistrictLayer | None:
    """A point on a border, or in an overlap, counts for the first of its districts."""
    run, demand, positions = trips.demand.run, trips.demand, trips.setting.demand.positions
    run.needs("DISTRICTS", "DISTRICT_ID", "OUTPUT_DISTRICTS")
    if not run.given("DISTRICTS"):
        return None
    layer = Layer(run, "DISTRICTS", "DISTRICT_ID")
    if positions is None:
        raise Refusal(f"{demand.title} has no usable geometry, so it cannot be added up by {run.label('DISTRICTS')}.")
    x, y = geometry.reproject(positions, geometry.wgs84(), geometry.crs_of(layer), run.context).T
    shapes = _polygons(layer)
    if layer.crs.isGeographic() and shapes:  # they may be drawn on past the date line
        west = min(shape.boundingBox().xMinimum() for _, shape in shapes)
        x = x - 360 * np.floor((x - west) / 360)
    order = np.argsort(x, kind="stable")
    eastings, district, twice = x[order], np.full(len(x), len(layer)), set()
    for row, shape in shapes:
        box = shape.boundingBox()
        near = order[np.searchsorted(eastings, box.xMinimum()) : np.searchsorted(eastings, box.xMaximum(), "right")]
        near = near[(box.yMinimum() <= y[near]) & (y[near] <= box.yMaximum())]
        engine = QgsGeometry.createGeometryEngine(shape.constGet())
        engine.prepareGeometry()
        for point, east, north, free in zip(*(a.tolist() for a in (near, x[near], y[near], district[near] > row))):
            run.watch.check()
            if free and engine.intersects(QgsPoint(east, north)):
                district[point] = row
            elif not free and engine.contains(QgsPoint(east, north)):
                twice.add(point)
    if (district == len(layer)).all():
        raise Refusal(f"{layer.title}: no point of “{demand.name}” lies in any district. Check both layers' CRS.")
    if twice:
        run.watch.warn(
            f"{layer.title}: districts overlap, and only the first of them counts these points of “{demand.name}”: "
            f"{demand.which(sorted(twice))}."
        )
    return DistrictLayer(layer.ids, layer.keys, district, layer)


def _polygons(layer: Layer) -> list[tuple[int, Any]]:
    """Each row that has a geometry, made valid."""
    shapes, empty = [], []
    for row, shape in enumerate(map(as_geometry, layer.shapes.geometries)):
        if shape.isEmpty():
            empty.append(row)
        elif shape.type() != QgsWkbTypes.GeometryType.PolygonGeometry:
            raise Refusal(f"{layer.title} must hold polygons, but has other geometry: {layer.which([row])}.")
        else:
            shape = QgsGeometry(shape.constGet().segmentize())
            if not shape.isGeosValid():
                shape = shape.makeValid()
                shape.convertGeometryCollectionToSubclass(QgsWkbTypes.GeometryType.PolygonGeometry)
            shapes.append((row, shape))
    if empty:
        layer.run.watch.warn(f"{layer.title}: no geometry, and so nobody, in {layer.which(empty)}.")
    return [(row, shape) for row, shape in shapes if not shape.isEmpty()]
