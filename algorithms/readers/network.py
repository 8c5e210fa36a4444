"""What road and rail networks share: their parameters, reading the lines, and the checks on reaching them."""

from __future__ import annotations

from collections import Counter

import numpy as np

from ..arrays import Flags, Floats, Ints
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
from .doubts import SWAP
from .ways import read_ways

UNITS = (("km", 1000.0), ("miles", 1609.344), ("m", 1.0))
BYTES_PER_VERTEX = 400


def units_parameter() -> Parameter:
    return declare.choice(
        "UNITS", "Unit of distance", "For distances in and out. Times are always minutes.", ["km", "miles", "metres"]
    )


def line_parameters(vehicle: str) -> list[Parameter]:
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
    lines = geometry.lines(layer) if usable is None else geometry.lines(layer).only(usable)
    count = len(lines.positions)
    check_memory(count * BYTES_PER_VERTEX, f"{layer.title}, with {figure(count)} vertices,", "Clip or simplify it.")
    graph = Graph.of(lines)
    if not len(graph.tail):
        raise Refusal(f"{layer.title} has no line of any length.")
    watch, joined = layer.run.watch, bridge_gaps(graph, layer.run.number("TOLERANCE"), layer.run.watch)
    if joins := len(joined.tail) - len(graph.tail):
        before, after = (one.pieces().max() + 1 for one in (graph, joined))
        pieces = f"{counted(before, 'piece')} of “{layer.name}” became {figure(after)}"
        watch.say(f"TOLERANCE made {counted(joins, 'join')}, and {pieces}.")
        if joins > 2 * (before - after) + 10:
            watch.warn(
                f"{layer.title}: most of the {figure(joins)} joins that TOLERANCE made are between lines that were "
                "connected already, such as those side by side. They open shortcuts, and ways round a loss. If only a "
                "few gaps matter, mend those instead."
            )
    return joined


def stated_lengths(layer: Layer, usable: Flags | None = None) -> Floats | None:
    if not layer.run.given("LINK_LENGTH"):
        return None
    return layer.numbers(layer.run.text("LINK_LENGTH"), spare=None if usable is None else ~usable)


def speeds(layer: Layer) -> Floats:
    """Every line's speed in km/h."""
    return np.nan_to_num(known_speeds(layer, read_ways(layer, Mode.LINES)), nan=layer.run.number("DEFAULT_SPEED"))


def known_speeds(layer: Layer, ways: Ways) -> Floats:
    """NaN for the lines that take the default. A gap in the speed field is left to `ways`, unless a default is set."""
    run = layer.run
    default = run.positive("DEFAULT_SPEED")
    if not run.given("SPEED_FIELD"):
        return ways.speed
    field = run.text("SPEED_FIELD")
    values = layer.values(field)
    read = as_speeds(values)
    others = np.full(len(layer), np.nan) if run.given("DEFAULT_SPEED") else ways.speed
    missing = np.flatnonzero(np.isnan(read) & ways.usable)
    instead = f"the default speed of {default:g} km/h" if np.isnan(others[missing]).all() else "the speed of its class"
    unusable = [row for row in missing.tolist() if values[row] is not None]
    if unusable:
        kinds = listing([f"“{text}”" for text, _ in Counter(as_text(values[row]) for row in unusable).most_common()])
        run.watch.warn(f"{layer.title}, field “{field}”: {instead} replaces {kinds} in {layer.which(unusable)}.")
    if empty := len(missing) - len(unusable):
        run.watch.say(f"“{field}” is empty for {counted(empty, 'line')}. Each takes {instead}.")
    return np.where(np.isnan(read), others, read)


def tell_of(fragments: Fragments, network: Layer) -> None:
    if fragments.count:
        network.run.watch.say(
            f"Passed over {counted(fragments.count, 'fragment')} of “{network.name}”, cut off from the rest and "
            f"{percent(fragments.share, 1)} of its length in all. Points near them join the nearest line beyond."
        )


def check_reach(points: Layer, metres: Floats, network: Layer) -> None:
    limit = points.run.number("POINT_TOLERANCE")
    far = np.flatnonzero(metres > limit)
    if len(far):
        distances = [f"{figure(distance)} m" for distance in metres]
        advice = f"Move them, check both layers' CRSs, or raise POINT_TOLERANCE to {np.ceil(metres.max()):.0f}."
        raise Refusal(
            f"{points.title}: farther than {figure(limit)} m from the network “{network.name}” in "
            f"{points.which(far, distances)}. {_why_far(points, far, network, limit) or advice}"
        )


def _why_far(points: Layer, far: Ints, network: Layer, limit: float) -> str:
    positions, graph = geometry.points(points)[far], Graph.of(geometry.lines(network))
    if strays.at_origin(positions).all():
        return "That is at 0, 0, as if the coordinates were left empty. Give them their place, or filter them out."
    turned = positions[np.abs(positions[:, 0]) <= 90][:100, ::-1]
    usable = np.ones(len(graph.tail), dtype=bool)
    if len(turned) and (snap(graph, turned, usable, points.run.watch).metres <= limit).mean() >= 0.5:
        return f"Latitude and longitude look swapped: the other way round, they lie by the network. {SWAP}"
    return ""
