"""Finding and closing the gaps that careless digitising leaves between lines."""

from __future__ import annotations

import itertools
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Flags, Floats, Ints
from ..errors import Refusal
from ..watch import Watch
from . import earth
from .dijkstra import distances_within
from .graph import Graph
from .snapping import snap

MOST_PAIRS = 2_000_000  # of vertices within the tolerance; each is looked at in a Python loop
SAMPLE = 2000  # vertices, from which the number of pairs is estimated
MOST_PIECES = 100  # to hop across in search of a narrower gap
MUCH_NARROWER = 10  # times, for a gap beside a line to be reported in place of the gap between vertices


def bridge_gaps(graph: Graph, tolerance: float, watch: Watch) -> Graph:
    """Join vertices within `tolerance` metres of each other by a two-way segment of the gap's length.

    Vertices that the network already joins within twice the tolerance are left alone. Merging them instead would
    shrink a finely drawn line to nothing, and open a way round every short bridge or one-way street.
    """
    if tolerance <= 0:
        return graph
    pairs, widths = _pairs_within(graph.positions, tolerance)

    reach = 2 * tolerance
    arcs: defaultdict[int, list[tuple[int, float]]] = defaultdict(list)

    def link(one: int, other: int, metres: float) -> None:
        arcs[one].append((other, metres))
        arcs[other].append((one, metres))

    short = graph.metres <= reach
    for segment in zip(graph.tail[short].tolist(), graph.head[short].tolist(), graph.metres[short].tolist()):
        link(*segment)

    joins = []
    reached: dict[int, set[int]] = {}  # what was in reach of a node stays so, as joins are only added
    for (one, other), metres in zip(pairs.tolist(), widths.tolist()):
        watch.check()
        if other in reached.get(one, ()):
            continue
        reached[one] = set(distances_within(reach, [(0.0, one)], arcs.__getitem__))
        if other not in reached[one]:
            link(one, other, metres)
            joins.append((one, other))
    if not joins:
        return graph
    return graph.with_joins(*np.array(joins, dtype=np.int64).T)


def _pairs_within(positions: Floats, tolerance: float) -> tuple[Ints, Floats]:
    """The pairs of nodes within `tolerance` metres of each other, a row each, and their distances. Nearest first."""
    space = earth.in_space(positions)
    tree = cKDTree(space)
    sample = space[:: max(1, len(space) // SAMPLE)]
    mean_neighbours = tree.query_ball_point(sample, tolerance, return_length=True).mean() - 1
    if mean_neighbours * len(space) / 2 > MOST_PAIRS:
        raise Refusal(
            f"TOLERANCE of {tolerance:g} m would join more than {MOST_PAIRS / 1e6:g} million pairs of vertices. "
            "Set it to the size of the gaps in the lines, usually a few metres."
        )
    pairs = tree.query_pairs(tolerance, output_type="ndarray")
    widths = np.linalg.norm(space[pairs[:, 0]] - space[pairs[:, 1]], axis=1)
    order = np.lexsort((pairs[:, 1], pairs[:, 0], widths.round(4)))  # to 0.1 mm, so that rounding breaks no tie
    return pairs[order], widths[order]


@dataclass(frozen=True)
class Gap:
    """A gap between two pieces of a network: its width, and the position of a vertex at one side."""

    metres: float
    longitude: float
    latitude: float
    between_vertices: bool = True  # or from a line's end to a place on another that is no vertex


def widest_gap(graph: Graph, start: int, goals: Ints, watch: Watch) -> Gap:
    """The bottleneck gap from a node to the `goals`, which lie in other pieces: the least tolerance that joins them.

    Pieces are taken on nearest first, as in Prim's algorithm, until one holds a goal.
    """
    piece = graph.pieces()
    space = earth.in_space(graph.positions)
    is_goal = np.isin(piece, piece[goals])
    distance = np.full(len(piece), np.inf)  # from the pieces taken so far
    waiting = np.arange(len(piece))  # the nodes of the other pieces
    widest = Gap(-1.0, 0.0, 0.0)
    beyond = waiting  # the nodes on the far side of the widest gap
    node = start
    for taken in itertools.count(1):
        watch.check()
        joining = piece[waiting] == piece[node]
        tree = cKDTree(space[waiting[joining]])
        waiting = waiting[~joining]
        to_goal = distance[is_goal].min()  # no wider gap can matter
        distance[waiting] = np.minimum(distance[waiting], tree.query(space[waiting], distance_upper_bound=to_goal)[0])
        choices = waiting if taken < MOST_PIECES else waiting[is_goal[waiting]]
        node = int(choices[distance[choices].argmin()])
        if distance[node] > widest.metres:
            widest = Gap(float(distance[node]), *graph.positions[node].tolist())
            beyond = waiting
        if is_goal[node]:
            break
    beside_line = _narrowest_from_an_end(graph, np.isin(np.arange(len(piece)), beyond), watch)
    return beside_line if beside_line.metres < widest.metres / MUCH_NARROWER else widest


def _narrowest_from_an_end(graph: Graph, beyond: Flags, watch: Watch) -> Gap:
    """The narrowest gap from a dead end to any place on a line, between the nodes `beyond` and all the others."""
    is_end = graph.dead_ends()
    narrowest = Gap(np.inf, 0.0, 0.0)
    for side in (beyond, ~beyond):
        ends = graph.positions[is_end & side]
        if not len(ends):
            continue
        metres = snap(graph, ends, ~side[graph.tail], watch).metres
        if metres.min() < narrowest.metres:
            longitude, latitude = ends[metres.argmin()].tolist()
            narrowest = Gap(float(metres.min()), longitude, latitude, between_vertices=False)
    return narrowest
