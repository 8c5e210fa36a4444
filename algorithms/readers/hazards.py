"""Hazard areas and closed roads: their parameters, and the scenarios that they add up to."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateTransform, QgsCsException, QgsGeometry, QgsWkbTypes

from ..arrays import Flags, Floats, Ints
from ..errors import Refusal
from ..layers import geometry
from ..layers import parameters as declare
from ..layers.layer import Layer
from ..layers.parameters import Parameter
from ..layers.run import Run
from ..layers.shapes import as_geometry, wgs84
from ..travel.costs import Costs
from ..travel.overlay import area_of
from ..travel.roads import RoadCosts
from ..travel.scenarios import Closures, Hazard, Scenario, scenarios_of
from ..travel.shapes import load_shapely
from ..watch import Watch
from ..words import figure, listing

NO_HAZARD = "No hazard"
ROUNDING = 1e-6  # by which chances may miss a sum of 1


def hazard_parameters(chances: bool = True) -> list[Parameter]:
    chance = declare.field(
        "HAZARD_CHANCE",
        "Scenario's chance field (0 to 1)",
        "Scenarios exclude each other, and what is left of 1 is no hazard. Costs are then expected costs. "
        "Without it, they are those of the worst scenario.",
        "HAZARDS",
    )
    return [
        declare.layer(
            "HAZARDS",
            "Hazard areas (floods, fires…)",
            "Polygons. A facility in one is out, and no route may touch one. Without roads, only facilities are hit.",
            declare.POLYGONS,
            optional=True,
        ),
        declare.field(
            "HAZARD_ID",
            "Scenario name field",
            "Polygons with the same value are one scenario. Default: all are one.",
            "HAZARDS",
        ),
        *([chance] if chances else []),
        declare.expression(
            "CLOSED",
            "Roads that are closed",
            "Such as name = 'High Street'. They are shut whatever happens, except on the normal day.",
            "NETWORK",
        ),
        declare.expression(
            "STAYS_OPEN",
            "Roads that a hazard does not close",
            "Default: bridges when travel is by car or on foot, and otherwise none.",
            "NETWORK",
        ),
    ]


def read_hazards(run: Run) -> list[Hazard]:
    """With chances, one more for no hazard makes them sum to 1. Closed roads alone are one scenario with no area."""
    run.needs("HAZARDS", "HAZARD_ID", "HAZARD_CHANCE", "STAYS_OPEN")
    run.needs("NETWORK", "CLOSED", "STAYS_OPEN", "VULNERABLE")
    if not run.given("HAZARDS"):
        return [Hazard("Closed roads" if run.given("CLOSED") else NO_HAZARD)] * (
            run.given("CLOSED") or run.given("VULNERABLE")
        )
    layer = Layer(run, "HAZARDS")
    polygons, rows = _polygons(layer), _rows_by_scenario(layer)
    chances = _chances(layer, rows)
    hazards = [
        Hazard(name, chance, area_of([polygons[row] for row in own if polygons[row] is not None]))
        for (name, own), chance in zip(rows.items(), chances)
    ]
    if run.given("HAZARD_CHANCE") and (left := 1 - math.fsum(chance or 0 for chance in chances)) > 1e-12:
        hazards.append(Hazard(NO_HAZARD + " (the rest)" * (NO_HAZARD in rows), left))
    return hazards


def read_closures(lines: Layer, roads: RoadCosts, link: Ints | None) -> Closures:
    run, bridges = lines.run, roads.driving.bridges
    stays_open = bridges if bridges is not None and not run.given("STAYS_OPEN") else lines.matching("STAYS_OPEN", False)
    link = np.full(len(lines), -1) if link is None else link
    closures = Closures(roads, lines.matching("CLOSED", False), stays_open, link)
    _warn_if_none(lines, "CLOSED", closures.segment_shut)
    _warn_if_none(lines, "STAYS_OPEN", stays_open)
    _warn_if_none(lines, "VULNERABLE", closures.segment_link >= 0)
    if roads.driving.stated_length is None:  # in a diagram, different roads may well be drawn alike
        _warn_if_doubled(lines, closures.doubled(np.where(closures.shut, 0, -1)), "closing", "Match both in CLOSED")
        advice = "Give both one value in LINK_ID, such as osmnx's “osmid”, and match both in VULNERABLE"
        _warn_if_doubled(lines, closures.doubled(link), "losing", advice)
    return closures


def lay_over(
    hazards: list[Hazard],
    facilities: Layer,
    there: Floats | None,
    costs: Costs,
    closures: Closures | None,
    watch: Watch,
) -> tuple[Scenario, ...]:
    run = facilities.run
    if there is None and run.given("HAZARDS"):
        raise Refusal(f"{facilities.title}: HAZARDS needs a place on the map for every facility.")
    scenarios = scenarios_of(hazards, costs, there, closures, watch)
    drawn = [scenario for scenario in scenarios if scenario.area is not None]
    if idle := [f"“{scenario.name}”" for scenario in drawn if not scenario.hit and not len(scenario.flooded)]:
        which = "the hazard" if len(drawn) == 1 else f"the scenario{'s' * (len(idle) > 1)} {listing(idle)}"
        nothing = "no facility" + " and no road that can close" * bool(closures)
        run.watch.warn(
            f"Layer “{run.layer_name('HAZARDS')}” (HAZARDS): {nothing} touches {which}, so that changes nothing. "
            "Check its place on the map, and its CRS."
        )
    return scenarios


def _warn_if_none(lines: Layer, name: str, matches: Flags) -> None:
    if lines.run.given(name) and not matches.any():
        lines.run.watch.warn(f"{lines.title}: no road that is in use matches {name}, so that changes nothing.")


def _warn_if_doubled(lines: Layer, doubled: Ints, event: str, advice: str) -> None:
    if len(doubled):
        lines.run.watch.warn(
            f"{lines.title}: another line is drawn on top of {lines.which(doubled)}. It takes the traffic, so {event} "
            f"such a line seems to do little or no harm. {advice}, or delete the copies."
        )


def _rows_by_scenario(layer: Layer) -> dict[str, list[int]]:
    run, rows = layer.run, dict[str, list[int]]()
    if not run.given("HAZARD_ID"):
        if layer.has_field("scenario") and len(names := set(layer.texts("scenario"))) > 1:
            run.watch.warn(
                f"{layer.title}: its field “scenario” has {len(names)} values, but all its areas are taken to happen "
                "at once. To keep them apart, choose that field as HAZARD_ID."
            )
        return {layer.name: list(range(len(layer)))}
    field = run.text("HAZARD_ID")
    texts = layer.texts(field)
    if unnamed := [row for row, name in enumerate(texts) if name is None]:
        raise layer.refusal(field, "no scenario name", unnamed, show=False)
    for row, name in enumerate(texts):
        rows.setdefault(str(name), []).append(row)
    return rows


def _chances(layer: Layer, rows: dict[str, list[int]]) -> list[float | None]:
    if not layer.run.given("HAZARD_CHANCE"):
        return [None] * len(rows)
    field = layer.run.text("HAZARD_CHANCE")
    chance = layer.numbers(field)
    for name, own in rows.items():
        if np.ptp(chance[own]) > 1e-9 * chance[own].max():
            advice = "Give all its polygons the same chance, or tell the scenarios apart with HAZARD_ID."
            raise layer.refusal(field, f"different chances for the one scenario “{name}”", own, advice)
    firsts = [own[0] for own in rows.values()]
    total = math.fsum(chance[firsts])
    if total > 1 + ROUNDING:
        advice = "Scenarios exclude each other, so their chances cannot sum to more than 1. Write 5% as 0.05."
        raise layer.refusal(field, f"the scenarios' chances sum to {figure(total, 7)}", firsts, advice)
    return (chance[firsts] / max(total, 1.0)).tolist()


def _polygons(layer: Layer) -> list[Any]:
    """A shapely shape in longitude and latitude for each feature, or None."""
    run, crs, wkb = layer.run, geometry.crs_of(layer), load_shapely().wkb
    to_earth = QgsCoordinateTransform(crs, wgs84(), run.context.transformContext())
    polygons: list[Any] = []
    wrong, astray, mended = [], [], []
    for row, stored in enumerate(layer.shapes.geometries):
        run.watch.check()
        shape = as_geometry(stored)
        polygons.append(None)
        if shape.isEmpty():
            continue
        if shape.type() != QgsWkbTypes.GeometryType.PolygonGeometry:
            wrong.append(row)
            continue
        flat = shape.constGet().segmentize()
        flat.dropZValue()
        flat.dropMValue()
        shape = QgsGeometry(flat)
        try:
            shape.transform(to_earth)
            box = shape.boundingBox()
            on_earth = max(-box.xMinimum(), box.xMaximum()) <= 360 and max(-box.yMinimum(), box.yMaximum()) <= 90
        except QgsCsException:
            on_earth = False
        if not on_earth:
            astray.append(row)
            continue
        # GEOS cannot even read a ring that is open or too short, but its conversion in QGIS can.
        if not shape.isGeosValid():
            mended.append(row)
            shape = QgsGeometry.collectGeometry([_closed_up(part) for part in shape.asGeometryCollection()])
        polygons[row] = None if shape.isEmpty() else wkb.loads(bytes(shape.asWkb()))
    if wrong:
        raise Refusal(f"{layer.title} must hold polygons, but has other geometry: {layer.which(wrong)}. Buffer them.")
    if astray:
        raise Refusal(
            f"{layer.title}: coordinates that lie outside its CRS ({crs.authid() or crs.description()}) in "
            f"{layer.which(astray)}. The layer's CRS is probably set wrongly, or x and y swapped."
        )
    if mended:
        run.watch.say(f"{layer.title}: invalid polygons were repaired in {layer.which(mended)}.")
    return polygons


def _closed_up(polygon: Any) -> Any:
    rings = [[*ring, ring[0]] for ring in polygon.asPolygon() if len(ring) >= 3]
    return QgsGeometry.fromPolygonXY(rings)
