"""The road layer: which way and how fast its lines may be driven, and the costs that follow."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...ui.setting import Setting
from ...ui.words import listing
from ..arrays import Flags, Floats
from ..errors import Refusal
from ..travel.driving import Driving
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
    run = demand.run
    roads, fastest = roads or Layer(run, "NETWORK"), run.given("STRATEGY")
    if not fastest:
        run.unused("the route is the shortest, not the fastest (STRATEGY)", "ACCESS_SPEED")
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
        access_speed=run.positive("ACCESS_SPEED") if run.given("ACCESS_SPEED") else None,
        fragment_reach=run.number("FRAGMENT_REACH"),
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
    return costs, replace(
        setting,
        unit="minutes" if fastest else setting.unit,
        travel=travel,
        routes=lambda point, facility: costs.routes(point, facility, watch),
        backdrop=costs.lines,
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
                if all(isinstance(value, bool) for value in values if value is not None):
                    wanted = str(as_flag(wanted)).casefold()
                direction[texts == wanted] = way
                if wanted not in texts:
                    run.watch.warn(f"{where}: no road has the {name} “{run.text(name)}”. The values are {found}.")
    return direction != 1, direction != 0
