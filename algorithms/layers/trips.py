"""Demand, facilities and the travel between them: the input that every facility algorithm shares."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ...ui.setting import Setting, Sites
from ...ui.words import listing
from ..arrays import Flags, Floats, Ints
from ..errors import Refusal
from ..travel import earth
from ..travel.costs import Costs
from ..travel.roads import Driving, RoadCosts
from ..travel.straight import EllipsoidCosts, GreatCircleCosts, PlanarCosts
from ..watch import Watch
from . import geometry, network
from . import parameters as declare
from .cost_table import read_cost_table
from .layer import Layer
from .parameters import Parameter
from .run import Run
from .values import as_flag, as_text

DIRECTION_VALUES = ("VALUE_FORWARD", "VALUE_BACKWARD", "VALUE_BOTH")
COST_FIELDS = ("COST_DEMAND", "COST_FACILITY", "COST_VALUE")
MOST_DISTORTION = 0.02


def demand_parameters() -> list[Parameter]:
    return [
        declare.layer(
            "DEMAND",
            "Demand (people, customers, zones)",
            "Points. A polygon or multipoint counts as one point inside it. With a cost table, any table will do.",
            declare.TABLE,
        ),
        *declare.advanced(
            declare.field(
                "DEMAND_ID", "Demand id field", "Names the points in the outputs. Default: the feature id.", "DEMAND"
            )
        ),
    ]


def weight_parameter() -> Parameter:
    tip = "Such as population. Default: 1 each. An empty weight counts as 0."
    return declare.field("DEMAND_WEIGHT", "Demand weight field (people, tonnes…)", tip, "DEMAND")


def facility_parameters(label: str = "Facilities") -> list[Parameter]:
    return [
        declare.layer("FACILITIES", label, "Points or polygons. With a cost table, any table will do.", declare.TABLE),
        declare.field(
            "FACILITY_ID",
            "Facility name or id field",
            "Names the facilities on the map and in the report. Default: the feature id.",
            "FACILITIES",
        ),
    ]


def travel_parameters() -> list[Parameter]:
    usual = [
        declare.layer(
            "NETWORK",
            "Roads",
            "Lines that join wherever they share a vertex. Without roads or a cost table, trips are straight.",
            declare.LINES,
            optional=True,
        ),
        declare.choice(
            "STRATEGY", "Route on the roads", "What a trip minimises.", ["Shortest (distance)", "Fastest (minutes)"]
        ),
        network.units_parameter(),
    ]
    return usual + declare.advanced(
        declare.choice(
            "DISTANCE",
            "Straight-line distance",
            "Used when there are no roads and no cost table. The great circle has a radius of 6371.0088 km.",
            ["Great circle", "WGS 84 ellipsoid", "Planar, in the demand layer's projected CRS"],
        ),
        declare.field("DIRECTION_FIELD", "One-way field", "Says which way each road may be driven.", "NETWORK"),
        declare.text("VALUE_FORWARD", "Value for one-way, as drawn", "In OpenStreetMap data: yes"),
        declare.text("VALUE_BACKWARD", "Value for one-way, against the drawing", "In OpenStreetMap data: -1"),
        declare.text("VALUE_BOTH", "Value for two-way", "In OpenStreetMap data: no"),
        declare.choice(
            "DEFAULT_DIRECTION",
            "Direction of other roads",
            "For roads whose value is none of the three.",
            ["As drawn", "Against the drawing", "Both ways"],
            default=2,
        ),
        *network.line_parameters("roads, and the straight way to the nearest one,"),
        declare.choice(
            "TRAVEL_DIRECTION",
            "Who travels",
            "It matters on one-way streets: patients go to a clinic, but an ambulance comes from its station.",
            ["Demand to facility", "Facility to demand"],
        ),
        declare.layer(
            "COST_TABLE",
            "Cost table, in place of roads",
            "One row for each pair of a demand point and a facility. A missing row or an empty cost means no way.",
            declare.TABLE,
            optional=True,
        ),
        declare.field("COST_DEMAND", "Cost table: demand id field", "Default: demand_id.", "COST_TABLE"),
        declare.field("COST_FACILITY", "Cost table: facility id field", "Default: facility_id.", "COST_TABLE"),
        declare.field("COST_VALUE", "Cost table: cost field (any unit)", "Default: cost.", "COST_TABLE"),
    )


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
        costs, setting = _by_road(demand, facilities, here, there, setting, watch)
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


def _by_road(
    demand: Layer, facilities: Layer, here: Floats, there: Floats, setting: Setting, watch: Watch
) -> tuple[Costs, Setting]:
    run = demand.run
    roads, fastest = Layer(run, "NETWORK"), run.given("STRATEGY")
    if run.given("SPEED_FIELD") and not fastest:
        roads.values(run.text("SPEED_FIELD"))
        run.unused("the route is the shortest. Set STRATEGY to 1 for the fastest", "SPEED_FIELD")
    driving = Driving(
        *_directions(roads),
        unit=network.unit_of(run)[1],
        stated_length=network.stated_lengths(roads),
        speed=network.speeds(roads) if fastest else None,
        default_speed=run.number("DEFAULT_SPEED"),
        from_facility=run.given("TRAVEL_DIRECTION"),
    )
    costs = RoadCosts(network.read_graph(roads), driving, here, there, watch)
    network.tell_of(costs.fragments, roads)
    network.check_reach(demand, costs.metres_to_road[: len(demand)], roads)
    network.check_reach(facilities, costs.metres_to_road[len(demand) :], roads)
    two_way = driving.forward.all() and driving.backward.all()
    travel = (
        f"Trips take the {'fastest' if fastest else 'shortest'} route on “{roads.name}” "
        f"{'from' if driving.from_facility else 'to'} the facility, "
        f"{'with every road two-way' if two_way else 'obeying one-way streets'}"
        ", and include the straight way to and from the nearest road."
    )
    backdrop: Callable[[], list[Floats]] = cache(costs.lines)
    return costs, replace(
        setting,
        unit="minutes" if fastest else setting.unit,
        travel=travel,
        routes=lambda point, facility: costs.routes(point, facility, watch),
        backdrop=backdrop,
    )


def _directions(roads: Layer) -> tuple[Flags, Flags]:
    """Whether each road may be driven as drawn, and against that."""
    run = roads.run
    direction = np.full(len(roads), run.whole("DEFAULT_DIRECTION"))
    if run.given("DIRECTION_FIELD"):
        field = run.text("DIRECTION_FIELD")
        values = roads.values(field)
        found = listing([f"“{text}”" for text in sorted({as_text(value) for value in values if value is not None})])
        where = f"{roads.title}, field “{field}”"
        if not any(run.given(name) for name in DIRECTION_VALUES):
            raise Refusal(f"{where}: say which value marks a one-way road (VALUE_FORWARD). The values are {found}.")
        texts = np.array(["" if value is None else as_text(value).casefold() for value in values])
        for way, name in enumerate(DIRECTION_VALUES):
            if run.given(name):
                wanted = run.text(name).strip().casefold()
                if texts.size and all(isinstance(value, bool) for value in values if value is not None):
                    wanted = str(as_flag(wanted)).casefold()
                direction[texts == wanted] = way
                if wanted not in texts:
                    run.watch.warn(f"{where}: no road has the {name} “{run.text(name)}”. The values are {found}.")
    return direction != 1, direction != 0
