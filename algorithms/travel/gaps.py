"""Finding and closing the gaps that careless digitising leaves between lines."""

from __future__ import annotations

import heapq
import itertools
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Flags, Ints
from ..errors import Refusal
from ..watch import Watch
from . import earth
from .graph import Graph
from .snapping import snap

MOST_PAIRS = 2_000_000
MOST_PIECES = 100  # to hop across in search of a narrower gap


def bridge_gaps(graph: Graph, tolerance: float, watch: Watch) -> Graph:
    """Join vertices within `tolerance` metres of each other by a two-way segment of the gap's length.

    Vertices that the network already joins within twice the tolerance are left alone. Merging them instead would
    shrink a finely drawn line to nothing, and open a way round every short bridge or one-way street.
    """
    if tolerance <= 0:
        return graph
    space = earth.in_space(graph.positions)
    tree = cKDTree(space)
    sample = space[:: max(1, len(space) // 2000)]
    if (tree.query_ball_point(sample, tolerance, return_length=True).mean() - 1) * len(space) / 2 > MOST_PAIRS:
        raise Refusal(
            f"TOLERANCE of {tolerance:g} m would join more than {MOST_PAIRS / 1e6:g} million pairs of vertices. "
            "Set it to the size of the gaps in the lines, usually a few metres."
        )
    pairs = tree.query_pairs(tolerance, output_type="ndarray")
    width = np.linalg.norm(space[pairs[:, 0]] - space[pairs[:, 1]], axis=1)
    order = np.lexsort((pairs[:, 1], pairs[:, 0], width.round(4)))

    reach = 2 * tolerance
    short = graph.metres <= reach
    near: defaultdict[int, list[tuple[int, float]]] = defaultdict(list)

    def join(one: int, other: int, metres: float) -> None:
        near[one].append((other, metres))
        near[other].append((one, metres))

    for segment in zip(graph.tail[short].tolist(), graph.head[short].tolist(), graph.metres[short].tolist()):
        join(*segment)
    gaps = []
    reached: dict[int, set[int]] = {}  # what was in reach stays so, as joins are only added
    for (one, other), metres in zip(pairs[order].tolist(), width[order].tolist()):
        watch.check()
        if other in reached.get(one, ()):
            continue
        reached[one] = _within(near, one, reach)
        if other not in reached[one]:
            join(one, other, metres)
            gaps.append((one, other))
    if not gaps:
        return graph
    return graph.with_joins(*np.array(gaps, dtype=np.int64).T)


@dataclass(frozen=True)
class Gap:
    metres: float
    longitude: float
    latitude: float
    between_vertices: bool = True  # or from a line's end to a place on another that is no vertex


def widest_gap(graph: Graph, start: int, goals: Ints, watch: Watch) -> Gap:
    """The widest gap on the easiest way from a node to any of the goals, which lie in other pieces of the graph.

    A tolerance of that width joins them. Pieces are taken on nearest first, as in Prim's algorithm.
    """
    piece, space = graph.pieces(), earth.in_space(graph.positions)
    is_goal = np.isin(piece, piece[goals])
    distance, waiting = np.full(len(piece), np.inf), np.arange(len(piece))
    node, widest, beyond = start, Gap(-1.0, 0.0, 0.0), waiting
    for taken in itertools.count(1):
        watch.check()
        joining = piece[waiting] == piece[node]
        tree, waiting = cKDTree(space[waiting[joining]]), waiting[~joining]
        direct = distance[is_goal].min()
        distance[waiting] = np.minimum(distance[waiting], tree.query(space[waiting], distance_upper_bound=direct)[0])
        choices = waiting if taken < MOST_PIECES else waiting[is_goal[waiting]]
        node = int(choices[distance[choices].argmin()])
        if distance[node] > widest.metres:
            widest, beyond = Gap(float(distance[node]), *graph.positions[node].tolist()), waiting
        if is_goal[node]:
            break
    touch = _nearest_touch(graph, np.isin(np.arange(len(piece)), beyond), watch)
    return touch if touch.metres < widest.metres / 10 else widest


def _nearest_touch(graph: Graph, beyond: Flags, watch: Watch) -> Gap:
    """The nearest that a line's end on either side of a divide comes to any line on the other."""
    is_end = np.bincount(np.concatenate([graph.tail, graph.head]), minlength=len(beyond)) == 1
    nearest = Gap(np.inf, 0.0, 0.0)
    for side in (beyond, ~beyond):
        if len(ends := graph.positions[is_end & side]):
            metres = snap(graph, ends, ~side[graph.tail], watch).metres
            if metres.min() < nearest.metres:
                longitude, latitude = ends[metres.argmin()].tolist()
                nearest = Gap(float(metres.min()), longitude, latitude, between_vertices=False)
    return nearest


def _within(near: dict[int, list[tuple[int, float]]], start: int, reach: float) -> set[int]:
    """Dijkstra's search, over so few nodes that scipy's set-up for each call would dwarf it."""
    queue, done = [(0.0, start)], set()
    while queue:
        so_far, node = heapq.heappop(queue)
        if node not in done:
            done.add(node)
            for neighbour, metres in near.get(node, ()):
                if so_far + metres <= reach and neighbour not in done:
                    heapq.heappush(queue, (so_far + metres, neighbour))
    return done
