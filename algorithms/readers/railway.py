"""The parameters of Rail critical elements, and the railway that they add up to."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...ui.rail.findings import RailSetting
from ...ui.setting import NO_SITES, Sites
from ..arrays import Floats, Ints
from ..errors import Refusal
from ..layers import geometry
from ..layers import parameters as declare
from ..layers.layer import Layer
from ..layers.parameters import Parameter
from ..layers.run import Run, check_memory
from ..models.rail.railway import Railway, default_penalty
from ..words import counted, figure
from . import network
from .track import read_track

MOST_PENALTY = 1e6  # times the default; beyond it, the running costs are lost in rounding

# Rough figures for the memory that the schedule's LP needs. It has a column for each departure on each route.
BYTES_PER_ENTRY = 60  # of the LP's matrix
ENTRIES_PER_COLUMN = 20  # before those for capacities and for the fleet
ROUTES_PER_DESTINATION = 20  # when routes are generated as they are needed


def railway_parameters() -> list[Parameter]:
    places = declare.POINTS, declare.POLYGONS
    feature_id = "Default: the feature id."
    return [
        declare.layer("NETWORK", "Railway lines", "They join wherever they share a vertex.", declare.LINES),
        declare.field("LINK_ID", "Line name or id field", feature_id, "NETWORK"),
        declare.expression(
            "VULNERABLE",
            "Lines that can be lost",
            "Such as bridge = 'yes'. Each feature is one element. Default: all lines.",
            "NETWORK",
        ),
        declare.expression(
            "CLOSED",
            "Lines that are closed",
            "Such as name = 'Long Bridge'. They are shut whatever is lost or protected, and open only on the normal "
            "day that the result is compared with. Set the losses to 0 to see the closures alone.",
            "NETWORK",
        ),
        declare.layer("ORIGINS", "Origins (mines, ports)", "Any of them can supply any destination.", *places),
        declare.layer("DESTINATIONS", "Destinations (plants)", "The places that order trains.", *places),
        declare.field(
            "TRAINS", "Trains ordered field (whole trains)", "Over all the days. Default: 1 each.", "DESTINATIONS"
        ),
        declare.layer(
            "YARDS", "Yards", "Points that can be lost, which closes the way through.", *places, optional=True
        ),
        declare.number(
            "LOSSES",
            "Lines and yards that can be lost at once (number)",
            "0 gives the normal schedule. With fields of efforts to take each one out, it is the total effort.",
            1,
        ),
        declare.number("BUDGET", "Lines and yards to protect first (number)", "They cannot be lost.", 0, whole=True),
        declare.field("LINK_CAPACITY", "Line capacity field (trains a day)", "Both directions share it.", "NETWORK"),
        declare.number("DEFAULT_CAPACITY", "Default line capacity (trains a day)", "Empty: unlimited."),
        declare.field("ORIGIN_ID", "Origin name or id field", feature_id, "ORIGINS"),
        declare.field(
            "SUPPLY", "Supply field (whole trains)", "The most from each origin. Empty: unlimited.", "ORIGINS"
        ),
        declare.field("DESTINATION_ID", "Destination name or id field", feature_id, "DESTINATIONS"),
        declare.field("YARD_ID", "Yard name or id field", feature_id, "YARDS"),
        declare.field("YARD_CAPACITY", "Yard capacity field (trains a day)", "Empty: unlimited.", "YARDS"),
        declare.field("LINK_LOSS_COST", "Effort to take out a line field (any unit)", "Default: 1 each.", "NETWORK"),
        declare.field("YARD_LOSS_COST", "Effort to take out a yard field (any unit)", "Default: 1 each.", "YARDS"),
        declare.number("DAYS", "Time to send all trains (days)", "Each must leave within it.", 7, whole=True, least=1),
        declare.number("PERIOD_HOURS", "Time between departures (hours)", "Trains leave at the start of a period.", 24),
        declare.number("DISTANCE_COST", "Running cost (per train and unit of distance)", "In any currency.", 1),
        declare.number("DELAY_COST", "Waiting cost (per train and hour)", "All trains are ready at hour 0.", 10),
        declare.number(
            "PENALTY",
            "Cost of a train that never runs (per train)",
            "The default is above the cost of any sensible run, and the log states it.",
        ),
        declare.number("FLEET", "Train sets available (number)", "Empty: unlimited.", whole=True),
        declare.number(
            "TURNAROUND_HOURS",
            "Turnaround at the destination (hours)",
            "A set then returns empty on its route, using capacity, and can run again. Empty: each runs once.",
        ),
        declare.number(
            "ROUTES",
            "Fixed routes for each origin and destination (number)",
            "0: trains take any detour. Otherwise only so many shortest ones, as published: that overstates harm.",
            0,
            whole=True,
        ),
        network.units_parameter(),
        *network.line_parameters("trains"),
        declare.number(
            "FRAGMENT_REACH",
            "Farthest to go round a fragment of track (metres)",
            "A point passes over a scrap that is cut off from the other track if that lengthens its way to the "
            "track by no more than this. Otherwise it joins the scrap. Empty: as far as a point may be from the "
            "network.",
        ),
        declare.time_limit(),
    ]


@dataclass(frozen=True)
class RailInput:
    """The model's input, with the names, places and layers that the outputs need."""

    railway: Railway
    setting: RailSetting
    lines: Layer
    destinations: Layer
    yards: Layer | None


def read_railway(run: Run) -> RailInput:
    run.needs("YARDS", "YARD_ID", "YARD_CAPACITY", "YARD_LOSS_COST")
    period_hours = run.positive("PERIOD_HOURS")
    days = run.whole("DAYS")
    lines = Layer(run, "NETWORK", "LINK_ID")
    origins = Layer(run, "ORIGINS", "ORIGIN_ID")
    destinations = Layer(run, "DESTINATIONS", "DESTINATION_ID")
    yards = Layer(run, "YARDS", "YARD_ID") if run.given("YARDS") else None

    orders = destinations.numbers_from("TRAINS", 1, empty=0, whole=True, warn=True)
    supply = origins.numbers_from("SUPPLY", math.inf, empty=math.inf, whole=True, warn=True)
    capacity = _read_capacity(lines, yards)
    effort = _read_effort(lines, yards)
    closed = _read_closed(lines)
    effort[closed] = np.inf  # a closed line cannot be lost as well

    places = [origins, destinations, yards] if yards else [origins, destinations]
    positions = [geometry.points(layer) for layer in places]
    track = read_track(lines, places, positions, orders > 0)
    run.watch.progress(0.1)

    distance_cost = run.number("DISTANCE_COST")
    delay_cost = run.number("DELAY_COST")
    penalty = _read_penalty(run, default_penalty(track, distance_cost, delay_cost, days))
    railway = Railway(
        track,
        supply,
        orders,
        capacity,
        effort,
        penalty,
        days,
        period_hours,
        distance_cost,
        delay_cost,
        fleet=run.whole("FLEET") if run.given("FLEET") else math.inf,
        turnaround=run.optional_number("TURNAROUND_HOURS"),
        routes_per_pair=run.whole("ROUTES"),
        closed=frozenset(closed.tolist()),
    )
    _check_size(railway)
    return RailInput(railway, _setting(lines, places, positions), lines, destinations, yards)


def _read_capacity(lines: Layer, yards: Layer | None) -> Floats:
    """Whole trains a day, for each element: the lines, and then the yards."""
    run = lines.run
    default = run.number("DEFAULT_CAPACITY") if run.given("DEFAULT_CAPACITY") else math.inf
    capacity = lines.numbers_from("LINK_CAPACITY", default, empty=default)
    if yards:
        capacity = np.append(capacity, yards.numbers_from("YARD_CAPACITY", math.inf, empty=math.inf))
    whole = np.floor(capacity)
    if (capacity != whole).any():
        run.watch.warn("Some capacities are not whole numbers of trains a day, and are rounded down.")
    return whole


def _read_effort(lines: Layer, yards: Layer | None) -> Floats:
    """The effort to take out each element. It is infinite for a line that is not vulnerable."""
    run = lines.run
    vulnerable = lines.matching("VULNERABLE", True)
    effort = np.where(vulnerable, lines.numbers_from("LINK_LOSS_COST", 1, spare=~vulnerable), np.inf)
    if yards:
        effort = np.append(effort, yards.numbers_from("YARD_LOSS_COST", 1))
    if run.number("LOSSES") and np.isinf(effort).all():
        run.watch.warn(f"{lines.title}: no line matches {run.label('VULNERABLE')}, so nothing can be lost.")
    return effort


def _read_closed(lines: Layer) -> Ints:
    closed = np.flatnonzero(lines.matching("CLOSED", False))
    if lines.run.given("CLOSED") and not len(closed):
        lines.run.watch.warn(f"{lines.title}: no line matches CLOSED, so nothing is closed.")
    return closed


def _read_penalty(run: Run, default: float) -> float:
    """The cost of a train that never runs. With a `default` of 1, running may be free, so any penalty is allowed."""
    penalty = run.positive("PENALTY") if run.given("PENALTY") else default
    if default > 1 and penalty > MOST_PENALTY * default:
        raise Refusal(
            f"{run.label('PENALTY')} of {penalty:g} would drown the running costs in rounding. Use at most "
            f"{MOST_PENALTY * default:g}; {figure(default)} already exceeds the cost of any sensible run."
        )
    run.watch.say(f"A train that never runs costs {figure(penalty)}.")
    return penalty


def _check_size(railway: Railway) -> None:
    """Refuse a schedule whose LP would not fit in memory."""
    departures = 24 * railway.days / railway.period_hours if railway.timed else 1
    destinations = len(railway.orders)
    if railway.routes_per_pair:
        routes = len(railway.supply) * destinations * railway.routes_per_pair
    else:
        routes = ROUTES_PER_DESTINATION * destinations
    # A route crosses the network, so it meets some multiple of the square root of the elements with a capacity.
    entries = ENTRIES_PER_COLUMN + 3 * math.sqrt(np.isfinite(railway.limited).sum())
    if railway.reuses_sets:  # a run keeps its train set for some share of all the periods
        entries += departures / 10
    check_memory(
        routes * departures * entries * BYTES_PER_ENTRY,
        f"{counted(math.ceil(departures), 'departure time')} on about {counted(routes, 'route')}",
        "Lengthen PERIOD_HOURS, or use fewer DAYS or ROUTES.",
    )


def _setting(lines: Layer, places: list[Layer], positions: list[Floats]) -> RailSetting:
    """`places` are the origins, the destinations and any yards, and `positions` are theirs."""
    origins, destinations, *yards = (
        Sites(layer.name, layer.ids, layer.keys, where) for layer, where in zip(places, positions)
    )
    line_names = Sites(lines.name, lines.ids, lines.keys, None)
    unit, _ = network.unit_of(lines.run)
    return RailSetting(line_names, origins, destinations, yards[0] if yards else NO_SITES, unit)
