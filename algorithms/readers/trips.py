"""Demand, facilities and the travel between them: the input that every facility algorithm shares."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...ui.scene import Scene
from ...ui.setting import Setting, Sites
from ..arrays import Flags, Floats, Ints
from ..errors import Refusal
from ..layers import geometry
from ..layers.layer import Layer
from ..layers.run import Run
from ..travel import earth
from ..travel.costs import Costs
from ..travel.roads import RoadCosts
from ..travel.scenarios import Closures, Scenario
from ..travel.straight import EllipsoidCosts, GreatCircleCosts, PlanarCosts
from ..watch import Watch
from ..words import listing
from . import network
from .cost_table import read_cost_table
from .directions import DIRECTION_VALUES
from .doubts import check_places
from .hazards import lay_over, read_closures, read_hazards
from .headcount import Headcount
from .links import VulnerableRoads, check_link_options, read_links
from .roads import read_roads

COST_FIELDS = ("COST_DEMAND", "COST_FACILITY", "COST_VALUE")
MOST_DISTORTION = 0.02


@dataclass(frozen=True)
class Trips:
    demand: Layer
    facilities: Layer
    costs: Costs
    setting: Setting
    scenarios: tuple[Scenario, ...] = ()  # none unless there are hazards, or roads that are closed or vulnerable
    closures: Closures | None = None  # with those, on roads
    links: VulnerableRoads | None = None
    lines: Layer | None = None  # the road layer, kept only with closures

    def scene(self, scenario: Scenario, lost: Sequence[int] = (), protected: Sequence[int] = ()) -> Scene:
        """The scenario for the map, with these links lost and protected."""
        ids, unit = self.lines.ids if self.lines else (), network.unit_of(self.demand.run)[0]
        return Scene(self.setting_in(scenario, lost, protected), scenario, self.closures, ids, unit, lost, protected)

    def setting_in(self, scenario: Scenario, lost: Sequence[int] = (), protected: Sequence[int] = ()) -> Setting:
        """The setting whose `after` goes by the roads of this scenario, with these links lost and protected."""
        if self.closures is None:
            return self.setting
        roads = self.closures.costs(scenario.flooded, lost, protected)
        return replace(self.setting, disrupted=_along(roads, self.setting, self.demand.run.watch))


def open_sites(run: Run) -> tuple[Layer, Layer]:
    run.excludes("COST_TABLE", "NETWORK")
    run.needs("COST_TABLE", *COST_FIELDS)
    run.needs("NETWORK", "STRATEGY", "DIRECTION_FIELD", "DEFAULT_DIRECTION", "SPEED_FIELD", "TOLERANCE", "LINK_LENGTH")
    run.needs("NETWORK", "TRAVEL_MODE")
    check_link_options(run)
    run.needs("DIRECTION_FIELD", *DIRECTION_VALUES)
    if run.given("NETWORK"):
        run.unused("trips follow the roads", "DISTANCE")
    else:
        run.unused("there are no roads", "DEFAULT_SPEED", "POINT_TOLERANCE", "TRAVEL_DIRECTION")
        run.unused("there are no roads", "ACCESS_SPEED", "FRAGMENT_REACH")
    if run.given("COST_TABLE"):
        run.unused("the table's costs are taken as they are", "DISTANCE", "UNITS")
    values = [run.text(name).strip().casefold() for name in DIRECTION_VALUES if run.given(name)]
    if len(set(values)) < len(values):
        raise Refusal(f"{listing(DIRECTION_VALUES)} must all be different.")
    return Layer(run, "DEMAND", "DEMAND_ID"), Layer(run, "FACILITIES", "FACILITY_ID")


def read_trips(demand: Layer, facilities: Layer, watch: Watch, weight: Floats | None = None) -> Trips:
    """`weight` lets warnings count people."""
    run = demand.run
    tabled, hazards = run.given("COST_TABLE"), read_hazards(run)
    here, there = (_for_drawing(layer) if tabled else geometry.points(layer) for layer in (demand, facilities))
    if here is not None and there is not None:
        check_places(demand, facilities, here, there, weight)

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
    closures = links = lines = None
    if tabled or here is None or there is None:
        costs, field, table = read_cost_table(demand, facilities)
        setting = replace(setting, unit=field, travel=f"Travel costs are “{field}” from the table “{table}”.")
    elif run.given("NETWORK"):
        lines = Layer(run, "NETWORK")
        links = read_links(lines)
        costs, setting = read_roads(demand, facilities, here, there, setting, watch, roads=lines, weight=weight)
        setting = _along(costs, setting, watch)
        if links:
            setting = replace(setting, links=Sites(lines.name, links.ids, links.keys, None))
        closures = read_closures(lines, costs, links.of_line if links else None) if hazards else None
    else:
        costs, travel = _straight(demand, facilities, here, there)
        setting = replace(setting, travel=travel)
    scenarios = lay_over(hazards, facilities, there, costs, closures, watch.part(0.0, 0.02))
    return Trips(demand, facilities, costs, setting, scenarios, closures, links, lines if closures else None)


def _along(roads: RoadCosts, setting: Setting, watch: Watch) -> Setting:
    return replace(setting, routes=partial(roads.routes, watch=watch), traffic=partial(roads.traffic, watch=watch))


def warn_of_unreachable(demand: Layer, reachable: Flags, weight: Floats) -> None:
    if not reachable.any():
        raise Refusal(f"{demand.title}: no point can reach any facility. Check the network or the cost table.")
    if not reachable.all():
        counted = "counted as uncovered" if demand.run.whole("MEASURE") == 1 else "left out of the costs"
        demand.run.watch.warn(
            f"{demand.title}: no facility can be reached even on a normal day from "
            f"{demand.which(np.flatnonzero(~reachable))}. That concerns {Headcount.of(demand, weight).at(~reachable)}. "
            f"They are marked “unreachable” and {counted}."
        )


def _for_drawing(layer: Layer) -> Floats | None:
    """With a cost table, geometry is only for the map."""
    if not layer.has_geometry:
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
    crs = demand.crs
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
