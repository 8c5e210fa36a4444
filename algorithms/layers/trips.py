"""Demand, facilities and the travel between them: the input that every facility algorithm shares."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...ui.setting import Setting, Sites
from ...ui.words import listing
from ..arrays import Flags, Floats, Ints
from ..errors import Refusal
from ..travel import earth
from ..travel.costs import Costs
from ..travel.straight import EllipsoidCosts, GreatCircleCosts, PlanarCosts
from ..watch import Watch
from . import geometry, network
from .cost_table import read_cost_table
from .layer import Layer
from .roads import DIRECTION_VALUES, read_roads
from .run import Run

COST_FIELDS = ("COST_DEMAND", "COST_FACILITY", "COST_VALUE")
MOST_DISTORTION = 0.02


@dataclass(frozen=True)
class Trips:
    demand: Layer
    facilities: Layer
    costs: Costs
    setting: Setting


def open_sites(run: Run) -> tuple[Layer, Layer]:
    run.excludes("COST_TABLE", "NETWORK")
    run.needs("COST_TABLE", *COST_FIELDS)
    run.needs("NETWORK", "STRATEGY", "DIRECTION_FIELD", "DEFAULT_DIRECTION", "SPEED_FIELD", "TOLERANCE", "LINK_LENGTH")
    run.needs("DIRECTION_FIELD", *DIRECTION_VALUES)
    if run.given("NETWORK"):
        run.unused("trips follow the roads", "DISTANCE")
    else:
        run.unused("there are no roads", "DEFAULT_SPEED", "POINT_TOLERANCE", "TRAVEL_DIRECTION")
    if run.given("COST_TABLE"):
        run.unused("the table's costs are taken as they are", "DISTANCE", "UNITS")
    values = [run.text(name).strip().casefold() for name in DIRECTION_VALUES if run.given(name)]
    if len(set(values)) < len(values):
        raise Refusal(f"{listing(DIRECTION_VALUES)} must all be different.")
    return Layer(run, "DEMAND", "DEMAND_ID"), Layer(run, "FACILITIES", "FACILITY_ID")


def read_trips(demand: Layer, facilities: Layer, watch: Watch) -> Trips:
    run = demand.run
    tabled = run.given("COST_TABLE")
    here, there = (_for_drawing(layer) if tabled else geometry.points(layer) for layer in (demand, facilities))

    def straight(point: Ints, facility: Ints) -> list[Floats] | None:
        return None if here is None or there is None else earth.arcs(here[point], there[facility])

    setting = Setting(
        demand=Sites(demand.name, demand.ids, demand.keys, here),
        facilities=Sites(facilities.name, facilities.ids, facilities.keys, there),
        weight=run.text("DEMAND_WEIGHT"),
        unit=network.unit_of(run)[0],
        travel="",
        routes=straight,
        warnings=run.warnings,
    )
    costs: Costs
    if tabled or here is None or there is None:
        costs, field, table = read_cost_table(demand, facilities)
        setting = replace(setting, unit=field, travel=f"Travel costs are “{field}” from the table “{table}”.")
    elif run.given("NETWORK"):
        costs, setting = read_roads(demand, facilities, here, there, setting, watch)
    else:
        costs, travel = _straight(demand, facilities, here, there)
        setting = replace(setting, travel=travel)
    return Trips(demand, facilities, costs, setting)


def warn_of_unreachable(demand: Layer, reachable: Flags) -> None:
    if not reachable.any():
        raise Refusal(f"{demand.title}: no point can reach any facility. Check the network or the cost table.")
    if not reachable.all():
        demand.run.watch.warn(
            f"{demand.title}: no facility can be reached even on a normal day from "
            f"{demand.which(np.flatnonzero(~reachable))}. They are marked “unreachable” and left out of the costs."
        )


def _for_drawing(layer: Layer) -> Floats | None:
    """With a cost table, geometry is only for the map."""
    if not any(feature.hasGeometry() for feature in layer.features):
        return None
    try:
        return geometry.points(layer)
    except Refusal as problem:
        layer.run.watch.warn(f"Trips cannot be drawn. {problem}")
        return None


def _straight(demand: Layer, facilities: Layer, here: Floats, there: Floats) -> tuple[Costs, str]:
    run = demand.run
    kind, metres = run.whole("DISTANCE"), network.unit_of(run)[1]
    if kind == 0:
        return GreatCircleCosts(here, there, metres), "Trips are straight, along the great circle."
    if kind == 1:
        return EllipsoidCosts(here, there, metres), "Trips are straight, on the WGS 84 ellipsoid."
    crs = demand.source.sourceCrs()
    if crs.isGeographic():
        raise Refusal(
            f"{demand.title} is in degrees ({crs.authid()}), but planar distance (DISTANCE 2) needs a projected CRS. "
            "Choose the great circle or the ellipsoid, or reproject the layer."
        )
    flat = [geometry.points(layer, crs) for layer in (demand, facilities)]
    if not np.isfinite(flat[1]).all():
        astray = facilities.which(np.flatnonzero(~np.isfinite(flat[1]).all(axis=1)))
        raise Refusal(f"{facilities.title}: outside the demand layer's CRS ({crs.authid()}) in {astray}.")
    costs = PlanarCosts(flat[0], flat[1], metres / geometry.metres_per_unit(crs))
    planar, true = costs.column(0).sum(), EllipsoidCosts(here, there, metres).column(0).sum()
    if abs(planar - true) > MOST_DISTORTION * true:
        run.watch.warn(
            f"{demand.title}: planar distances in {crs.authid()} differ from those on the ground by about "
            f"{abs(planar / true - 1):.0%} here. The great circle (DISTANCE 0) has no such distortion."
        )
    return costs, f"Trips are straight in the plane of {crs.authid() or 'the demand layer'}."
