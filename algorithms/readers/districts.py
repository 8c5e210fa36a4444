"""The districts that the result is added up by, and which of them each demand point lies in."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import QgsGeometry, QgsPoint, QgsWkbTypes

from ...ui.districts import Districts
from ..arrays import Floats, Ints
from ..errors import Refusal
from ..layers import geometry
from ..layers import parameters as declare
from ..layers.layer import Layer
from ..layers.parameters import Parameter
from ..layers.shapes import as_geometry, wgs84
from ..watch import Watch
from .polygons import straightened_polygon
from .trips import Trips


@dataclass(frozen=True)
class DistrictLayer(Districts):
    """The districts, with the layer whose features the output copies."""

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
    demand = trips.demand
    run = demand.run
    run.needs("DISTRICTS", "DISTRICT_ID", "OUTPUT_DISTRICTS")
    if not run.given("DISTRICTS"):
        return None
    layer = Layer(run, "DISTRICTS", "DISTRICT_ID")
    positions = trips.setting.demand.positions
    if positions is None:
        raise Refusal(f"{demand.title} has no usable geometry, so it cannot be added up by {run.label('DISTRICTS')}.")

    x, y = geometry.reproject(positions, wgs84(), geometry.crs_of(layer), run.context).T
    shapes = _valid_polygons(layer)
    if layer.crs.isGeographic() and shapes:  # they may be drawn on past the date line
        west = min(shape.boundingBox().xMinimum() for shape in shapes.values())
        x = x - 360 * np.floor((x - west) / 360)
    nowhere = len(layer)
    district, in_overlap = _locate(x, y, shapes, nowhere, run.watch)

    if (district == nowhere).all():
        raise Refusal(f"{layer.title}: no point of “{demand.name}” lies in any district. Check both layers' CRS.")
    if in_overlap:
        run.watch.warn(
            f"{layer.title}: districts overlap, and only the first of them counts these points of “{demand.name}”: "
            f"{demand.which(sorted(in_overlap))}."
        )
    return DistrictLayer(layer.ids, layer.keys, district, layer)


def _locate(x: Floats, y: Floats, shapes: dict[int, Any], nowhere: int, watch: Watch) -> tuple[Ints, set[int]]:
    """The first district that each point touches, or `nowhere`; and the points that lie inside a later one too."""
    by_x = np.argsort(x, kind="stable")
    sorted_x = x[by_x]
    district = np.full(len(x), nowhere)
    in_overlap = set()
    for row, shape in shapes.items():
        box = shape.boundingBox()
        strip = by_x[np.searchsorted(sorted_x, box.xMinimum()) : np.searchsorted(sorted_x, box.xMaximum(), "right")]
        near = strip[(box.yMinimum() <= y[strip]) & (y[strip] <= box.yMaximum())]
        unplaced = district[near] == nowhere
        engine = QgsGeometry.createGeometryEngine(shape.constGet())
        engine.prepareGeometry()
        for point, east, north, is_unplaced in zip(
            near.tolist(), x[near].tolist(), y[near].tolist(), unplaced.tolist()
        ):
            watch.check()
            if is_unplaced:
                if engine.intersects(QgsPoint(east, north)):
                    district[point] = row
            elif engine.contains(QgsPoint(east, north)):  # a shared border is no overlap
                in_overlap.add(point)
    return district, in_overlap


def _valid_polygons(layer: Layer) -> dict[int, Any]:
    """The shape in each row that has one, with its curves straightened, and made valid."""
    shapes = {}
    empty = []
    for row, drawn in enumerate(map(as_geometry, layer.shapes.geometries)):
        if drawn.isEmpty():
            empty.append(row)
            continue
        shape = straightened_polygon(layer, row, drawn)
        if not shape.isGeosValid():
            shape = shape.makeValid()
            shape.convertGeometryCollectionToSubclass(QgsWkbTypes.GeometryType.PolygonGeometry)
        if not shape.isEmpty():
            shapes[row] = shape
    if empty:
        layer.run.watch.warn(f"{layer.title}: no geometry, and so nobody, in {layer.which(empty)}.")
    return shapes
