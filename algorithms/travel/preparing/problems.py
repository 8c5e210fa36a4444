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
    kind: Kind
    xy: Floats
    feature: int
    other: int = -1
    gap: float = math.nan  # metres
    length: float = math.nan  # metres of line that it strands


def pieces_of(drawing: Drawing) -> Ints:
    """The piece that each segment is in, whatever the directions. The longest is 0, the next 1, and so on."""
    graph = drawing.graph
    piece = np.unique(csgraph.connected_components(graph.adjacency())[1][graph.tail], return_inverse=True)[1]
    return np.argsort(np.argsort(-np.bincount(piece, graph.metres), kind="stable"))[piece]


def cut_off(drawing: Drawing, piece: Ints) -> list[Problem]:
    """Each piece but the longest, at its vertex that comes nearest to that one."""
    return _stranded(Kind.CUT_OFF, drawing, piece == 0, piece)


def traps(drawing: Drawing, main: Flags, forward: Flags, backward: Flags) -> list[Problem]:
    """The stretches of the main piece that one-way lines let nobody enter, or nobody leave. Flags are by segment."""
    graph = drawing.graph
    part = csgraph.connected_components(graph.adjacency(forward, backward), connection="strong")[1]
    inside = main & (part[graph.tail] == part[graph.head])
    if not inside.any():  # all is one-way, and nothing comes round
        return []
    core = inside & (part[graph.tail] == np.bincount(part[graph.tail[inside]], graph.metres[inside]).argmax())
    trapped = main & ~core
    stretch = csgraph.connected_components(graph.adjacency(trapped, trapped))[1][graph.tail]
    return _stranded(Kind.TRAP, drawing, core, np.where(trapped, stretch + 1, 0))


def levels_joined(drawing: Drawing, level: Ints) -> list[Problem]:
    """The nodes through which two levels both run on: a bridge, most likely, where one of the lines was split."""
    graph = drawing.graph
    feature = np.tile(graph.feature, 2)
    arms = np.column_stack([np.append(graph.head, graph.tail), level[feature], np.append(graph.tail, graph.head)])
    distinct = distinct_rows(arms)[0]
    first, which = distinct_rows(arms[distinct, 1:])
    through = distinct[first[np.bincount(which) > 1]]
    through = through[np.bincount(arms[through, 2])[arms[through, 2]] > 1]
    return [
        Problem(Kind.LEVELS_JOINED, drawing.xy[arms[through[same[0]], 2]], *feature[through[same[:2]]])
        for same in groups(arms[through, 2])
    ]


def kept_apart(drawing: Drawing) -> list[Problem]:
    """The places at which lines have different nodes."""
    nodes, vertex = np.unique(drawing.node, return_index=True)
    place = drawing.place[nodes]
    shared = np.flatnonzero(np.bincount(place)[place] > 1)
    return [
        Problem(Kind.KEPT_APART, drawing.xy[nodes[shared[same[0]]]], *drawing.owner[vertex[shared[same[:2]]]])
        for same in groups(place[shared])
    ]


def _stranded(kind: Kind, drawing: Drawing, core: Flags, stretch: Ints) -> list[Problem]:
    """A problem for each stretch of segments that is numbered above 0, where it comes nearest to the core."""
    graph, astray = drawing.graph, np.flatnonzero(stretch)
    if not len(astray):
        return []
    space, ends = earth.in_space(graph.positions), np.column_stack([graph.tail, graph.head])
    distance = cKDTree(space[np.unique(ends[core])]).query(space[ends[astray]])[0]
    problems = []
    for same in groups(stretch[astray]):
        row, end = divmod(int(distance[same].argmin()), 2)
        segment, length = astray[same[row]], float(graph.metres[astray[same]].sum())
        problems.append(Problem(kind, drawing.xy[ends[segment, end]], graph.feature[segment], length=length))
    return problems
