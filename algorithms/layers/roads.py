"""The road layer: which way and how fast its lines may be driven, and the costs that follow."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...ui.setting import Setting
from ...ui.words import listing
from ..arrays import Flags, Floats
from ..errors import Refusal
from ..readers.ways import read_ways
from ..travel.driving import Driving
from ..travel.modes import WALKING, Mode, Ways
from ..travel.roads import RoadCosts
from ..watch import Watch
from . import network
from .layer import Layer
from .values import as_flag, as_text

DIRECTION_VALUES = ("VALUE_FORWARD", "VALUE_BACKWARD", "VALUE_BOTH")


def read_roads(
    demand: Layer,
    facilities: Layer,
    here: Floats,
    there: Floats,
    setting: Setting,
    watch: Watch,
    *,
    roads: Layer | None = None,
    weight: Floats | None = None,
) -> tuple[RoadCosts, Setting]:
    """`roads` is the layer, if it is open already. Warnings count people by `weight`, or else count points."""
    run = demand.run
    roads = roads or Layer(run, "NETWORK")
    ways = read_ways(roads, run.whole("TRAVEL_MODE"))
    driving = _driving(roads, ways)
    graph = network.read_graph(roads, ways.usable)
    if not graph.per_segment(ways.joinable, False).any():
        raise Refusal(f"{roads.title} has only motorways, bridges and tunnels, which no point may join.")
    costs = RoadCosts(graph, driving, here, there, watch)
    network.tell_of(costs.fragments, roads)
    network.check_reach(demand, costs.metres_to_road[: len(demand)], roads)
    network.check_reach(facilities, costs.metres_to_road[len(demand) :], roads)
    return costs, replace(
        setting,
        unit=setting.unit if driving.speed is None else "minutes",
        travel=_described(roads, ways, driving),
        routes=lambda point, facility: costs.routes(point, facility, watch),
        backdrop=costs.lines,
    )


def _driving(roads: Layer, ways: Ways) -> Driving:
    run = roads.run
    fastest = run.given("STRATEGY")
    if not fastest:
        if run.given("SPEED_FIELD"):
            roads.values(run.text("SPEED_FIELD"))
        run.unused("the route is the shortest. Set STRATEGY to “Fastest (minutes)”", "SPEED_FIELD", "ACCESS_SPEED")
    if ways.mode and not run.given("SPEED_FIELD") and not np.isnan(ways.speed[ways.usable]).any():
        run.unused(f"every line has its speed {Mode(ways.mode).phrase}", "DEFAULT_SPEED")
    default = WALKING if ways.mode == Mode.FOOT and not run.given("DEFAULT_SPEED") else run.number("DEFAULT_SPEED")
    access = WALKING if ways.mode else default
    return Driving(
        *_directions(roads, ways),
        unit=network.unit_of(run)[1],
        stated_length=network.stated_lengths(roads, ways.usable),
        speed=np.nan_to_num(network.known_speeds(roads, ways), nan=default) if fastest else None,
        default_speed=default,
        from_facility=run.given("TRAVEL_DIRECTION"),
        access_speed=run.positive("ACCESS_SPEED") if run.given("ACCESS_SPEED") else access,
        fragment_reach=run.number("FRAGMENT_REACH"),
        joinable=None if ways.joinable.all() else ways.joinable,
        bridges=ways.bridge if ways.mode else None,
    )


def _described(roads: Layer, ways: Ways, driving: Driving) -> str:
    two_way = (driving.forward & driving.backward)[ways.usable].all()
    return (
        f"Trips take the {'shortest' if driving.speed is None else 'fastest'} route "
        f"{f'{Mode(ways.mode).phrase} ' if ways.mode else ''}on “{roads.name}” "
        f"{'from' if driving.from_facility else 'to'} the facility, "
        f"{'with every road two-way' if two_way else 'obeying one-way streets'}"
        ", and include the straight way to and from the nearest road"
        f"{'' if driving.speed is None else f', at {driving.access_speed:g} km/h'}."
    )


def _directions(roads: Layer, ways: Ways) -> tuple[Flags, Flags]:
    """Whether each road may be driven as drawn, and against that."""
    run = roads.run
    if ways.mode and run.given("DEFAULT_DIRECTION") and not run.given("DIRECTION_FIELD"):
        raise Refusal(
            f"DEFAULT_DIRECTION has no meaning in travel {Mode(ways.mode).phrase} without DIRECTION_FIELD: "
            "the tags say which way each road goes."
        )
    direction = np.full(len(roads), run.whole("DEFAULT_DIRECTION"))
    own = ~(ways.forward & ways.backward)
    if run.given("DIRECTION_FIELD"):
        field = run.text("DIRECTION_FIELD")
        values = roads.values(field)
        found = listing([f"“{text}”" for text in sorted({as_text(value) for value in values if value is not None})])
        where = f"{roads.title}, field “{field}”"
        if not any(run.given(name) for name in DIRECTION_VALUES):
            raise Refusal(f"{where}: say which value marks a one-way road (VALUE_FORWARD). The values are {found}.")
        texts = np.array(["" if value is None else as_text(value).casefold() for value in values])
        own &= (texts == "") & (not run.given("DEFAULT_DIRECTION"))
        for way, name in enumerate(DIRECTION_VALUES):
            if run.given(name):
                wanted = run.text(name).strip().casefold()
                if all(isinstance(value, bool) for value in values if value is not None):
                    wanted = str(as_flag(wanted)).casefold()
                direction[texts == wanted] = way
                if wanted not in texts:
                    run.watch.warn(f"{where}: no road has the {name} “{run.text(name)}”. The values are {found}.")
    return np.where(own, ways.forward, direction != 1), np.where(own, ways.backward, direction != 0)
