"""The road layer: which way and how fast its lines may be driven, and the costs that follow."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...ui.setting import Setting
from ..arrays import Floats
from ..errors import Refusal
from ..layers.layer import Layer
from ..travel.driving import Driving
from ..travel.modes import WALKING, Mode, Ways
from ..travel.roads import RoadCosts
from ..watch import Watch
from . import network
from .directions import Directions, read_directions
from .headcount import Headcount
from .road_doubts import RoadDoubts
from .ways import read_ways


def read_roads(
    demand: Layer,
    facilities: Layer,
    here: Floats,
    there: Floats,
    setting: Setting,
    watch: Watch,
    *,
    roads: Layer,
    weight: Floats | None = None,
) -> tuple[RoadCosts, Setting]:
    """Warnings count people by `weight`, or else count points."""
    run = demand.run
    ways = read_ways(roads, run.whole("TRAVEL_MODE"))
    directions = read_directions(roads, ways)
    speed = network.known_speeds(roads, ways) if run.given("STRATEGY") else None
    driving = _driving(roads, ways, directions, speed)
    graph = network.read_graph(roads, ways.usable)
    if not graph.of_features(ways.joinable).any():
        raise Refusal(f"{roads.title} has only motorways, bridges and tunnels, which no point may join.")
    costs = RoadCosts(graph, driving, here, there, watch)
    network.tell_of(costs.fragments, roads)
    network.check_reach(demand, costs.metres_to_road[: len(demand)], roads)
    network.check_reach(facilities, costs.metres_to_road[len(demand) :], roads)

    doubts = RoadDoubts(roads, graph, costs, Headcount.of(demand, weight))
    if ways.mode == Mode.LINES:
        doubts.check_classes(ways.usable & np.isnan(ways.speed))  # a class that was given a speed is meant
    doubts.check_directions(directions)
    if speed is not None:
        doubts.check_speeds(np.isnan(speed))
    doubts.check_loose_ends()
    doubts.check_fragments(facilities)
    return costs, replace(
        setting,
        unit=setting.unit if driving.speed is None else "minutes",
        travel=_described(roads, ways, driving),
        backdrop=costs.lines,
    )


def _driving(roads: Layer, ways: Ways, directions: Directions, speed: Floats | None) -> Driving:
    run = roads.run
    if speed is None:
        if run.given("SPEED_FIELD"):
            roads.values(run.text("SPEED_FIELD"))
        run.unused("the route is the shortest. Set STRATEGY to 1", "SPEED_FIELD", "ACCESS_SPEED", "DEFAULT_SPEED")
    elif ways.mode and not run.given("SPEED_FIELD") and not np.isnan(ways.speed[ways.usable]).any():
        run.unused(f"every line has its speed {Mode(ways.mode).phrase}", "DEFAULT_SPEED")
    default = WALKING if ways.mode == Mode.FOOT and not run.given("DEFAULT_SPEED") else run.number("DEFAULT_SPEED")
    access = WALKING if ways.mode else default
    return Driving(
        directions.forward,
        directions.backward,
        unit=network.unit_of(run)[1],
        stated_length=network.stated_lengths(roads, ways.usable),
        speed=None if speed is None else np.nan_to_num(speed, nan=default),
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
