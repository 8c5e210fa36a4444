"""A line layer as the track between some origins, destinations and yards, or the gap that keeps them apart."""

from __future__ import annotations

import math

import numpy as np
from scipy.sparse import csgraph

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
PREPARE = "“Prepare a road or rail network” (redoubt:preparenetwork)"


def read_track(lines: Layer, layers: list[Layer], positions: list[Floats], ordering: Flags) -> Track:
    """`layers` are the origins, the destinations and any yards. A destination that is `ordering` must be reached."""
    run = lines.run
    ways = read_ways(lines, Mode.LINES)
    usable = ways.usable  # a prepared network can say that a line is no track
    if len(one_way := np.flatnonzero(usable & (ways.forward != ways.backward))):
        run.watch.warn(f"{lines.title}: trains run both ways, even where “{WAY}” says not, in {lines.which(one_way)}.")
    graph, (_, metres) = network.read_graph(lines, None if usable.all() else usable), network.unit_of(run)
    stated, speed = network.stated_lengths(lines, usable), network.speeds(lines)
    graph, nodes = _attach(graph, graph.lengths(stated, metres), lines, layers, positions)
    _check_connected(graph, layers[0], nodes[0], layers[1], nodes[1], ordering)
    length = graph.lengths(stated, metres)
    hours = length * metres / 1000 / graph.per_segment(speed, run.number("DEFAULT_SPEED"))
    track = Track(graph, length, hours, len(lines), nodes[0], nodes[1], nodes[2] if nodes[2:] else nodes[0][:0])
    run.watch.say(
        f"The track, of {counted(len(lines), 'line')}, reduces to {counted(len(track.chains), 'stretch', 'stretches')} "
        f"between {counted(track.source, 'place')}."
    )
    return track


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
    if lines.run.given("FRAGMENT_REACH"):
        stranded |= main.metres - nearest.metres > lines.run.number("FRAGMENT_REACH")
    segment, fraction, metres = (
        np.where(stranded, getattr(nearest, name), getattr(main, name)) for name in ("segment", "fraction", "metres")
    )
    for layer, away, moved in zip(layers, np.split(metres, parts), np.split(metres > nearest.metres + 1, parts)):
        network.check_reach(layer, away, lines)
        if moved.any():
            watch.warn(
                f"{layer.title}: the nearest track is a fragment, cut off from the rest, for "
                f"{layer.which(np.flatnonzero(moved))}. They join the main network up to {figure(away[moved].max())} m "
                f"away instead. If the fragment should be joined, mend the gap with {PREPARE}. If it is a railway of "
                "its own, set FRAGMENT_REACH."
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
        run.watch.warn(
            f"{origins.title}: no track leads to any destination from {origins.which(idle)}. {PREPARE} maps the gaps."
        )


def _mending(gap: Gap) -> str:
    place = f"at longitude {gap.longitude:.5f}, latitude {gap.latitude:.5f}"
    enough = math.ceil(gap.metres + 1e-6)
    if not gap.between_vertices:
        return (
            f"a line ends {figure(round(gap.metres, 2))} m from another {place}, but the other has no vertex there, so "
            f"TOLERANCE cannot join them. {PREPARE} can, by joining loose ends within {enough} m (MEND)."
        )
    if gap.metres > WIDEST_SLIP:
        advice = "That is too wide for TOLERANCE: add the missing track, or leave that destination out."
    else:
        advice = f"If the lines should join there, mend them with {PREPARE}, or set TOLERANCE to {enough} (metres)."
    return f"the track has a gap of {figure(gap.metres)} m {place}. {advice}"
