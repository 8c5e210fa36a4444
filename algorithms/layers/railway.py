"""The parameters of Rail critical elements, and the railway that they add up to."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csgraph

from ...ui.rail.findings import RailSetting
from ...ui.setting import Sites
from ...ui.words import counted, figure
from ..arrays import Flags, Floats, Ints
from ..errors import Refusal
from ..models.rail.railway import Railway, default_penalty
from ..travel.fragments import Fragments
from ..travel.gaps import Gap, widest_gap
from ..travel.graph import Graph
from ..travel.snapping import snap
from ..travel.track import Track
from . import geometry, network
from . import parameters as declare
from .layer import Layer
from .parameters import Parameter
from .run import Run, check_memory

MOST_PENALTY = 1e6  # times the default
WIDEST_SLIP = 500  # metres; a wider gap is no slip in digitising
BYTES_PER_VISIT = 60  # of one departure on one route to one line with a capacity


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
        *declare.advanced(
            declare.number("DEFAULT_CAPACITY", "Default line capacity (trains a day)", "Empty: unlimited."),
            declare.field("ORIGIN_ID", "Origin name or id field", feature_id, "ORIGINS"),
            declare.field(
                "SUPPLY", "Supply field (whole trains)", "The most from each origin. Empty: unlimited.", "ORIGINS"
            ),
            declare.field("DESTINATION_ID", "Destination name or id field", feature_id, "DESTINATIONS"),
            declare.field("YARD_ID", "Yard name or id field", feature_id, "YARDS"),
            declare.field("YARD_CAPACITY", "Yard capacity field (trains a day)", "Empty: unlimited.", "YARDS"),
            declare.field(
                "LINK_LOSS_COST", "Effort to take out a line field (any unit)", "Default: 1 each.", "NETWORK"
            ),
            declare.field("YARD_LOSS_COST", "Effort to take out a yard field (any unit)", "Default: 1 each.", "YARDS"),
            declare.number(
                "DAYS", "Time to send all trains (days)", "Each must leave within it.", 7, whole=True, least=1
            ),
            declare.number(
                "PERIOD_HOURS", "Time between departures (hours)", "Trains leave at the start of a period.", 24
            ),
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
            declare.time_limit(),
        ),
    ]


@dataclass(frozen=True)
class RailInput:
    railway: Railway
    setting: RailSetting
    lines: Layer
    destinations: Layer
    yards: Layer | None


def read_railway(run: Run) -> RailInput:
    run.needs("YARDS", "YARD_ID", "YARD_CAPACITY", "YARD_LOSS_COST")
    period_hours, days = run.positive("PERIOD_HOURS"), run.whole("DAYS")
    lines = Layer(run, "NETWORK", "LINK_ID")
    origins, destinations = Layer(run, "ORIGINS", "ORIGIN_ID"), Layer(run, "DESTINATIONS", "DESTINATION_ID")
    yards = Layer(run, "YARDS", "YARD_ID") if run.given("YARDS") else None

    orders = destinations.numbers_from("TRAINS", 1, empty=0, whole=True, warn=True)
    supply = origins.numbers_from("SUPPLY", math.inf, empty=math.inf, whole=True, warn=True)
    usual = run.number("DEFAULT_CAPACITY") if run.given("DEFAULT_CAPACITY") else math.inf
    capacity = lines.numbers_from("LINK_CAPACITY", usual, empty=usual)
    vulnerable = lines.matching("VULNERABLE", True)
    effort = np.where(vulnerable, lines.numbers_from("LINK_LOSS_COST", 1, spare=~vulnerable), np.inf)
    if yards:
        capacity = np.append(capacity, yards.numbers_from("YARD_CAPACITY", math.inf, empty=math.inf))
        effort = np.append(effort, yards.numbers_from("YARD_LOSS_COST", 1))
    if (capacity != np.floor(capacity)).any():
        run.watch.warn("Some capacities are not whole numbers of trains a day, and are rounded down.")
    if run.number("LOSSES") and np.isinf(effort).all():
        run.watch.warn(f"{lines.title}: no line matches {run.label('VULNERABLE')}, so nothing can be lost.")

    graph, (unit, metres) = network.read_graph(lines), network.unit_of(run)
    stated, speed = network.stated_lengths(lines), network.speeds(lines)
    layers = [origins, destinations, *([yards] if yards else [])]
    positions = [geometry.points(layer) for layer in layers]
    graph, nodes = _attach(graph, graph.lengths(stated, metres), lines, layers, positions)
    _check_connected(graph, origins, nodes[0], destinations, nodes[1], orders > 0)
    length = graph.lengths(stated, metres)
    hours = length * metres / 1000 / graph.per_segment(speed, run.number("DEFAULT_SPEED"))
    track = Track(graph, length, hours, len(lines), nodes[0], nodes[1], nodes[2] if yards else nodes[0][:0])
    run.watch.say(f"{len(lines):,} lines reduce to {len(track.chains):,} stretches between {track.source:,} places.")
    run.watch.progress(0.1)

    rates = run.number("DISTANCE_COST"), run.number("DELAY_COST")
    ample = default_penalty(track, *rates, days)
    penalty = run.positive("PENALTY") if run.given("PENALTY") else ample
    if ample > 1 and penalty > MOST_PENALTY * ample:
        raise Refusal(
            f"{run.label('PENALTY')} of {penalty:g} would drown the running costs in rounding. Use at most "
            f"{MOST_PENALTY * ample:g}; {figure(ample)} already exceeds the cost of any sensible run."
        )
    run.watch.say(f"A train that never runs costs {figure(penalty)}.")
    railway = Railway(
        track,
        supply,
        orders,
        np.floor(capacity),
        effort,
        penalty,
        days,
        period_hours,
        *rates,
        fleet=run.whole("FLEET") if run.given("FLEET") else math.inf,
        turnaround=run.optional_number("TURNAROUND_HOURS"),
        routes_per_pair=run.whole("ROUTES"),
    )
    _check_size(railway)
    sites = [Sites(layer.name, layer.ids, layer.keys, where) for layer, where in zip(layers, positions)]
    setting = RailSetting(
        Sites(lines.name, lines.ids, lines.keys, None),
        sites[0],
        sites[1],
        sites[2] if yards else Sites("", [], [], None),
        unit,
        run.warnings,
    )
    return RailInput(railway, setting, lines, destinations, yards)


def _attach(
    graph: Graph, length: Floats, lines: Layer, layers: list[Layer], positions: list[Floats]
) -> tuple[Graph, list[Ints]]:
    """Bring each layer's points onto the track. Returns the graph with their nodes, and those nodes by layer."""
    watch, fragments = lines.run.watch, Fragments.of(graph, length)
    network.tell_of(fragments, lines)
    points, parts = np.vstack(positions), np.cumsum([len(layer) for layer in layers])[:-1]
    main = nearest = snap(graph, points, fragments.usable, watch)
    if fragments.count:
        nearest = snap(graph, points, np.ones(len(length), dtype=bool), watch)
    # A point that only a fragment comes near joins that, so that the error can say where the gap is.
    stranded = main.metres > lines.run.number("POINT_TOLERANCE")
    segment, fraction, metres = (
        np.where(stranded, getattr(nearest, name), getattr(main, name)) for name in ("segment", "fraction", "metres")
    )
    for layer, away, moved in zip(layers, np.split(metres, parts), np.split(metres > nearest.metres + 1, parts)):
        network.check_reach(layer, away, lines)
        if moved.any():
            watch.warn(
                f"{layer.title}: the nearest track is a fragment, cut off from the rest, for "
                f"{layer.which(np.flatnonzero(moved))}. They join the main network up to {figure(away[moved].max())} m "
                "away instead. If the fragment should be joined, raise TOLERANCE."
            )
    graph, nodes = graph.split(segment, fraction)
    return graph, np.split(nodes, parts)


def _check_connected(
    graph: Graph, origins: Layer, starts: Ints, destinations: Layer, ends: Ints, ordering: Flags
) -> None:
    run, piece = origins.run, csgraph.connected_components(graph.adjacency())[1]
    cut_off = np.flatnonzero(ordering & ~np.isin(piece[ends], piece[starts]))
    if len(cut_off):
        firsts = cut_off[np.sort(np.unique(piece[ends[cut_off]], return_index=True)[1])][:5]
        gaps = " ".join(
            f"On the way to {destinations.keys[row]}, {_mending(widest_gap(graph, ends[row], starts, run.watch))}"
            for row in firsts
        )
        raise Refusal(
            f"{destinations.title}: no origin reaches {destinations.which(cut_off)}, even on a normal day. {gaps}"
        )
    if len(idle := np.flatnonzero(~np.isin(piece[starts], piece[ends]))):
        run.watch.warn(f"{origins.title}: no track leads to any destination from {origins.which(idle)}. See TOLERANCE.")


def _mending(gap: Gap) -> str:
    place = f"at longitude {gap.longitude:.5f}, latitude {gap.latitude:.5f}"
    if not gap.between_vertices:
        return (
            f"a line ends {figure(round(gap.metres, 2))} m from another {place}, but the other has no vertex there, so "
            "TOLERANCE cannot join them. Run “Snap geometries to layer” on the lines against themselves to add one."
        )
    if gap.metres > WIDEST_SLIP:
        advice = "That is too wide for TOLERANCE: add the missing track, or leave that destination out."
    else:
        advice = (
            f"If the lines should join there, mend them or set TOLERANCE to {math.ceil(gap.metres + 1e-6)} (metres)."
        )
    return f"the track has a gap of {figure(gap.metres)} m {place}. {advice}"


def _check_size(railway: Railway) -> None:
    departures = 24 * railway.days / railway.period_hours if railway.timed else 1
    routes = len(railway.supply) * len(railway.orders) * railway.routes_per_pair or 20 * len(railway.orders)
    per_route = 20 + 3 * math.sqrt(np.isfinite(railway.limited).sum()) + departures * railway.reuses_sets / 10
    check_memory(
        routes * departures * per_route * BYTES_PER_VISIT,
        f"{counted(math.ceil(departures), 'departure time')} on about {routes:,} routes",
        "Lengthen PERIOD_HOURS, or use fewer DAYS or ROUTES.",
    )
