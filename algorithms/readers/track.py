"""A line layer as the track between some origins, destinations and yards, or the gap that keeps them apart."""

from __future__ import annotations

import math

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..errors import Refusal
from ..layers.layer import Layer
from ..travel.fragments import Fragments
from ..travel.gaps import Gap, widest_gap
from ..travel.graph import Graph
from ..travel.modes import Mode
from ..travel.snapping import snap
from ..travel.track import Track
from ..words import counted, figure
from . import network
from .ways import WAY, read_ways

WIDEST_SLIP = 500  # metres; a wider gap is no slip in digitising
MOST_GAPS = 5  # that one error describes
NOTICEABLY = 1.0  # metres; a point that joins the track so much farther off than it could have is warned of
PREPARE = "“Prepare a road or rail network” (redoubt:preparenetwork)"


def read_track(lines: Layer, layers: list[Layer], positions: list[Floats], ordering: Flags) -> Track:
    """`layers` are the origins, the destinations and any yards, and `positions` are their points.

    `ordering` marks the destinations that order trains, each of which must be reached.
    """
    run = lines.run
    ways = read_ways(lines, Mode.LINES)
    usable = ways.usable  # a prepared network can say that a line is no track
    if len(one_way := np.flatnonzero(usable & (ways.forward != ways.backward))):
        run.watch.warn(f"{lines.title}: trains run both ways, even where “{WAY}” says not, in {lines.which(one_way)}.")
    graph = network.read_graph(lines, None if usable.all() else usable)
    _, unit_metres = network.unit_of(run)
    stated = network.stated_lengths(lines, usable)
    speed = network.speeds(lines)

    graph, nodes = _attach(graph, graph.lengths(stated, unit_metres), lines, layers, positions)
    origins, destinations = nodes[:2]
    yards = nodes[2] if len(nodes) > 2 else np.empty(0, dtype=np.int64)
    _check_connected(graph, layers[0], origins, layers[1], destinations, ordering)

    length = graph.lengths(stated, unit_metres)
    hours = length * unit_metres / 1000 / graph.per_segment(speed, in_gaps=run.number("DEFAULT_SPEED"))
    track = Track(graph, length, hours, len(lines), origins, destinations, yards)
    run.watch.say(
        f"The track, of {counted(len(lines), 'line')}, reduces to {counted(len(track.chains), 'stretch', 'stretches')} "
        f"between {counted(track.source, 'place')}."
    )
    return track


def _attach(
    graph: Graph, length: Floats, lines: Layer, layers: list[Layer], positions: list[Floats]
) -> tuple[Graph, list[Ints]]:
    """Bring each layer's points onto the track. Returns the graph with their nodes, and those nodes by layer."""
    run = lines.run
    fragments = Fragments.of(graph, length)
    network.tell_of(fragments, lines)
    points = np.vstack(positions)
    reach = run.number("FRAGMENT_REACH") if run.given("FRAGMENT_REACH") else math.inf
    # A point that only a fragment comes near joins that, so that the error can say where the gap is.
    places = fragments.join(graph, points, run.watch, reach=reach, farthest=run.number("POINT_TOLERANCE"))
    nearest = snap(graph, points, np.ones(len(length), dtype=bool), run.watch) if fragments.count else places
    passed_over = places.metres > nearest.metres + NOTICEABLY

    layer_starts = np.cumsum([len(layer) for layer in layers])[:-1]
    for layer, metres, moved in zip(layers, np.split(places.metres, layer_starts), np.split(passed_over, layer_starts)):
        network.check_reach(layer, metres, lines)
        if moved.any():
            run.watch.warn(
                f"{layer.title}: the nearest track is a fragment, cut off from the rest, for "
                f"{layer.which(np.flatnonzero(moved))}. They join the main network up to {figure(metres[moved].max())} "
                f"m away instead. If the fragment should be joined, mend the gap with {PREPARE}. If it is a railway of "
                "its own, set FRAGMENT_REACH."
            )
    graph, nodes = graph.split(places.segment, places.fraction)
    return graph, np.split(nodes, layer_starts)


def _check_connected(
    graph: Graph, origins: Layer, starts: Ints, destinations: Layer, ends: Ints, ordering: Flags
) -> None:
    """Refuse the `ordering` destinations that no origin reaches, and warn of the origins that reach no destination.

    `starts` and `ends` are the nodes of the two layers' points.
    """
    watch = origins.run.watch
    piece = graph.pieces()
    cut_off = np.flatnonzero(ordering & ~np.isin(piece[ends], piece[starts]))
    if len(cut_off):
        _, first_in_piece = np.unique(piece[ends[cut_off]], return_index=True)
        described = cut_off[np.sort(first_in_piece)][:MOST_GAPS]
        gaps = " ".join(
            _describe_gap(widest_gap(graph, ends[row], starts, watch), destinations.keys[row]) for row in described
        )
        raise Refusal(
            f"{destinations.title}: no origin reaches {destinations.which(cut_off)}, even on a normal day. {gaps}"
        )
    if len(idle := np.flatnonzero(~np.isin(piece[starts], piece[ends]))):
        watch.warn(
            f"{origins.title}: no track leads to any destination from {origins.which(idle)}. {PREPARE} maps the gaps."
        )


def _describe_gap(gap: Gap, destination: str) -> str:
    """Where the gap on the way to a destination is, and how to close it."""
    position = f"longitude {gap.longitude:.5f}, latitude {gap.latitude:.5f}"
    enough = math.ceil(gap.metres + 1e-6)  # whole metres, and more than the gap even if that is whole
    if not gap.between_vertices:
        return (
            f"On the way to {destination}, a line ends {figure(round(gap.metres, 2))} m from another at {position}, "
            "but the other has no vertex there, so TOLERANCE cannot join them. "
            f"{PREPARE} can, by joining loose ends within {enough} m (MEND)."
        )
    if gap.metres > WIDEST_SLIP:
        advice = "That is too wide for TOLERANCE: add the missing track, or leave that destination out."
    else:
        advice = f"If the lines should join there, mend them with {PREPARE}, or set TOLERANCE to {enough} (metres)."
    return f"On the way to {destination}, the track has a gap of {figure(gap.metres)} m at {position}. {advice}"
