"""What road and rail networks share: their parameters, reading the lines, and the checks on reaching them."""

from __future__ import annotations

from collections import Counter

import numpy as np

from ..arrays import Flags, Floats
from ..errors import Refusal
from ..layers import geometry
from ..layers import parameters as declare
from ..layers.layer import Layer
from ..layers.parameters import Parameter
from ..layers.run import Run, check_memory
from ..layers.values import as_speeds, as_text
from ..travel import strays
from ..travel.fragments import Fragments
from ..travel.gaps import bridge_gaps
from ..travel.graph import Graph
from ..travel.modes import Mode, Ways
from ..travel.snapping import snap
from ..words import counted, figure, listing, percent
from .place_doubts import SWAP
from .ways import read_ways

UNITS = (("km", 1000.0), ("miles", 1609.344), ("m", 1.0))  # name and metres, in the order of the parameter's options
BYTES_PER_VERTEX = 400
FEW_JOINS = 10  # so many joins between lines that were connected already deserve no warning
TRIED_SWAPPED = 100  # far points, at most, that are tried with latitude and longitude exchanged


def units_parameter() -> Parameter:
    return declare.choice(
        "UNITS", "Unit of distance", "For distances in and out. Times are always minutes.", ["km", "miles", "metres"]
    )


def line_parameters(vehicle: str) -> list[Parameter]:
    """The parameters of the NETWORK layer's lines. `vehicle` is what has a speed, in the plural: roads or trains."""
    return [
        declare.field(
            "SPEED_FIELD",
            "Speed field (km/h)",
            "Numbers, or text such as 30 mph. Lines without a usable speed take the default.",
            "NETWORK",
        ),
        declare.number("DEFAULT_SPEED", "Default speed (km/h)", f"For {vehicle} where no speed is given.", 50),
        declare.number(
            "TOLERANCE",
            "Join vertices that are within (metres)",
            "Closes small gaps between lines. Lines always join where they share a vertex, and never where they "
            "merely cross.",
            0,
        ),
        declare.number(
            "POINT_TOLERANCE",
            "Farthest a point may be from the network (metres)",
            "A point farther away is an error that names it.",
            5000,
        ),
        declare.field(
            "LINK_LENGTH",
            "Line length field (in the unit of distance)",
            "For schematic networks. By default lengths are measured on the WGS 84 ellipsoid.",
            "NETWORK",
        ),
    ]


def unit_of(run: Run) -> tuple[str, float]:
    """The unit's name, and its length in metres."""
    return UNITS[run.whole("UNITS")]


def read_graph(layer: Layer, usable: Flags | None = None) -> Graph:
    """The graph of the `usable` features, by default all. Its `feature` numbers are the layer's rows."""
    lines = geometry.lines(layer)
    if usable is not None:
        lines = lines.only(usable)
    count = len(lines.positions)
    check_memory(count * BYTES_PER_VERTEX, f"{layer.title}, with {figure(count)} vertices,", "Clip or simplify it.")
    graph = Graph.of(lines)
    if not len(graph.tail):
        raise Refusal(f"{layer.title} has no line of any length.")
    joined = bridge_gaps(graph, layer.run.number("TOLERANCE"), layer.run.watch)
    _tell_of_joins(layer, graph, joined)
    return joined


def stated_lengths(layer: Layer, usable: Flags | None = None) -> Floats | None:
    """Each line's value in LINK_LENGTH, or None if no field is given. Only the `usable` lines need have one."""
    if not layer.run.given("LINK_LENGTH"):
        return None
    return layer.numbers(layer.run.text("LINK_LENGTH"), spare=None if usable is None else ~usable)


def speeds(layer: Layer) -> Floats:
    """Every line's speed in km/h."""
    return np.nan_to_num(known_speeds(layer, read_ways(layer, Mode.LINES)), nan=layer.run.number("DEFAULT_SPEED"))


def known_speeds(layer: Layer, ways: Ways) -> Floats:
    """Each line's speed in km/h, or NaN if it takes the default.

    SPEED_FIELD comes first. A line without a speed there has that of its class in `ways`, unless DEFAULT_SPEED is set.
    """
    run = layer.run
    default = run.positive("DEFAULT_SPEED")
    if not run.given("SPEED_FIELD"):
        return ways.speed
    field = run.text("SPEED_FIELD")
    values = layer.values(field)
    stated = as_speeds(values)
    fallback = np.full(len(layer), np.nan) if run.given("DEFAULT_SPEED") else ways.speed
    missing = np.flatnonzero(np.isnan(stated) & ways.usable)
    all_take_default = np.isnan(fallback[missing]).all()
    substitute = f"the default speed of {default:g} km/h" if all_take_default else "the speed of its class"
    unusable = [row for row in missing.tolist() if values[row] is not None]
    if unusable:
        counts = Counter(as_text(values[row]) for row in unusable)
        texts = listing([f"“{text}”" for text, _ in counts.most_common()])
        run.watch.warn(f"{layer.title}, field “{field}”: {substitute} replaces {texts} in {layer.which(unusable)}.")
    if empty := len(missing) - len(unusable):
        run.watch.say(f"“{field}” is empty for {counted(empty, 'line')}. Each takes {substitute}.")
    return np.where(np.isnan(stated), fallback, stated)


def tell_of(fragments: Fragments, network: Layer) -> None:
    """Log how many fragments the network has, if any."""
    if fragments.count:
        network.run.watch.say(
            f"Passed over {counted(fragments.count, 'fragment')} of “{network.name}”, cut off from the rest and "
            f"{percent(fragments.share, 1)} of its length in all. Points near them join the nearest line beyond."
        )


def check_reach(points: Layer, metres: Floats, network: Layer) -> None:
    """Refuse the points whose `metres` to the network are more than POINT_TOLERANCE."""
    limit = points.run.number("POINT_TOLERANCE")
    far = np.flatnonzero(metres > limit)
    if not len(far):
        return
    positions = geometry.points(points)[far]
    if strays.at_origin(positions).all():
        advice = "That is at 0, 0, as if the coordinates were left empty. Give them their place, or filter them out."
    elif _look_swapped(positions, network, limit):
        advice = f"Latitude and longitude look swapped: the other way round, they lie by the network. {SWAP}"
    else:
        advice = f"Move them, check both layers' CRSs, or raise POINT_TOLERANCE to {np.ceil(metres.max()):.0f}."
    distances = [f"{figure(distance)} m" for distance in metres]
    raise Refusal(
        f"{points.title}: farther than {figure(limit)} m from the network “{network.name}” in "
        f"{points.which(far, distances)}. {advice}"
    )


def _tell_of_joins(layer: Layer, graph: Graph, joined: Graph) -> None:
    """Log what TOLERANCE did to the graph, and warn if most of its joins connected nothing new."""
    joins = len(joined.tail) - len(graph.tail)
    if not joins:
        return
    watch = layer.run.watch
    before, after = graph.pieces().max() + 1, joined.pieces().max() + 1
    watch.say(
        f"TOLERANCE made {counted(joins, 'join')}, and {counted(before, 'piece')} of “{layer.name}” became "
        f"{figure(after)}."
    )
    connecting = before - after
    if joins - connecting > connecting + FEW_JOINS:
        watch.warn(
            f"{layer.title}: most of the {figure(joins)} joins that TOLERANCE made are between lines that were "
            "connected already, such as those side by side. They open shortcuts, and ways round a loss. If only a "
            "few gaps matter, mend those instead."
        )


def _look_swapped(positions: Floats, network: Layer, limit: float) -> bool:
    """With latitude and longitude exchanged, would half the points be within `limit` metres of the network?"""
    exchanged = positions[strays.swappable(positions)][:TRIED_SWAPPED, ::-1]
    if not len(exchanged):
        return False
    graph = Graph.of(geometry.lines(network))
    metres = snap(graph, exchanged, np.ones(len(graph.tail), dtype=bool), network.run.watch).metres
    return bool((metres <= limit).mean() >= 0.5)
