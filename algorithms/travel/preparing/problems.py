"""What was mended, and what still looks wrong."""

from __future__ import annotations

import math
from enum import Enum
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph
from scipy.spatial import cKDTree

from ...arrays import Flags, Floats, Ints, distinct_rows, groups
from .. import earth
from .drawing import Drawing


class Kind(Enum):
    """The values are what users read in the layer of problems."""

    CUT_OFF = "cut-off piece"
    NEAR_MISS = "near miss"
    IDS_APART = "node id in two places"
    LEVELS_JOINED = "junction between levels"
    CROSSING = "crossing without a junction"
    TRAP = "one-way trap"
    GAP_CLOSED = "gap closed"
    JUNCTION_ADDED = "junction added"
    KEPT_APART = "kept apart"

    @property
    def mended(self) -> bool:
        return self in (Kind.GAP_CLOSED, Kind.JUNCTION_ADDED, Kind.KEPT_APART)


class Problem(NamedTuple):
    """One point on the map of problems."""

    kind: Kind
    xy: Floats  # in the drawing's plane
    feature: int
    other: int = -1  # the second feature, if there is one
    gap: float = math.nan  # metres
    length: float = math.nan  # metres of line that it strands


def pieces_of(drawing: Drawing) -> Ints:
    """The piece that each segment is in, whatever the directions. The longest is 0, the next 1, and so on."""
    graph = drawing.graph
    _, piece = np.unique(graph.pieces()[graph.tail], return_inverse=True)
    longest_first = np.argsort(-np.bincount(piece, graph.metres), kind="stable")
    return np.argsort(longest_first)[piece]


def cut_off(drawing: Drawing, piece: Ints) -> list[Problem]:
    """A problem for each piece but the longest, placed at the vertex where it comes nearest to the longest."""
    return _stranded(Kind.CUT_OFF, drawing, piece == 0, piece)


def traps(drawing: Drawing, main: Flags, forward: Flags, backward: Flags) -> list[Problem]:
    """The stretches of the main piece that one-way lines let nobody enter, or nobody leave. Flags are by segment."""
    graph = drawing.graph
    _, component = csgraph.connected_components(graph.adjacency(forward, backward), connection="strong")
    inside = main & (component[graph.tail] == component[graph.head])
    if not inside.any():  # all is one-way, and nothing comes round
        return []
    longest = np.bincount(component[graph.tail[inside]], graph.metres[inside]).argmax()
    core = inside & (component[graph.tail] == longest)
    trapped = main & ~core
    stretch = graph.pieces(trapped)[graph.tail]
    return _stranded(Kind.TRAP, drawing, core, np.where(trapped, stretch + 1, 0))


def levels_joined(drawing: Drawing, level: Ints) -> list[Problem]:
    """The nodes through which two levels both run on: a bridge, most likely, where one of the lines was split."""
    graph = drawing.graph
    # An *arm* is a segment as seen from one of its nodes. Lines drawn on top of each other make one.
    node = np.append(graph.tail, graph.head)
    neighbour = np.append(graph.head, graph.tail)
    feature = np.tile(graph.feature, 2)
    arms, _ = distinct_rows(np.column_stack([neighbour, level[feature], node]))
    first, group = distinct_rows(np.column_stack([level[feature[arms]], node[arms]]))
    through = arms[first[np.bincount(group) > 1]]  # one arm for each level that has several at a node
    return [
        Problem(Kind.LEVELS_JOINED, drawing.xy[node[one]], feature[one], feature[other])
        for one, other in _first_two_alike(through, node[through])
    ]


def kept_apart(drawing: Drawing) -> list[Problem]:
    """The places at which lines have a vertex each, and do not join because those have different nodes."""
    nodes, vertex = np.unique(drawing.node, return_index=True)
    return [
        Problem(Kind.KEPT_APART, drawing.xy[drawing.node[one]], drawing.owner[one], drawing.owner[other])
        for one, other in _first_two_alike(vertex, drawing.place[nodes])
    ]


def _first_two_alike(items: Ints, keys: Ints) -> list[Ints]:
    """For each key that several items have, the first two of them."""
    shared = np.flatnonzero(np.bincount(keys)[keys] > 1)
    return [items[shared[same[:2]]] for same in groups(keys[shared])]


def _stranded(kind: Kind, drawing: Drawing, core: Flags, stretch: Ints) -> list[Problem]:
    """A problem for each stretch, at the vertex where it comes nearest to the `core`.

    Both arrays are by segment. `stretch` numbers the stretches from 1, and is 0 for a segment that is in none.
    """
    graph = drawing.graph
    astray = np.flatnonzero(stretch)
    if not len(astray):
        return []
    space = earth.in_space(graph.positions)
    ends = np.column_stack([graph.tail, graph.head])
    distance, _ = cKDTree(space[graph.nodes_on(core)]).query(space[ends[astray]])
    problems = []
    for same in groups(stretch[astray]):
        row, end = divmod(int(distance[same].argmin()), 2)
        segment = astray[same[row]]
        length = float(graph.metres[astray[same]].sum())
        problems.append(Problem(kind, drawing.xy[ends[segment, end]], graph.feature[segment], length=length))
    return problems
