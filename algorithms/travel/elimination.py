"""Shortest distances from many sources, several times faster than Dijkstra's search on the whole graph."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..arrays import Flags, Floats, Ints, spread
from ..watch import Watch
from .graph import cheapest_arcs

MOST_SHORTCUTS = 36  # for one node: six ways in, times six ways out
LEAST_PROGRESS = 0.05  # the share of the remaining nodes that a round must remove to be worth another


@dataclass(frozen=True)
class _EliminatedNodes:
    """Some nodes that one round removed, and the arcs that led into them, node by node."""

    nodes: Ints
    first: Ints  # where each node's arcs start in `origin` and `cost`
    origin: Ints
    cost: Floats


class Distances:
    """Distances from any of the `sources` to all the `targets`, by node elimination as in contraction hierarchies.

    Most junctions have few roads. Such a node is removed, and each way through it becomes a shortcut. The search then
    runs on the small *core* that is left, which holds the sources. A removed node is as far as the best of the arcs
    that led into it, so the targets' distances are filled in afterwards, last removed first.
    """

    def __init__(self, matrix: sparse.csr_matrix, sources: Ints, targets: Ints, watch: Watch) -> None:
        self._count = count = matrix.shape[0]
        self._targets = targets
        self._rounds: list[_EliminatedNodes] = []
        remaining = np.ones(count, dtype=bool)
        removable = np.ones(count, dtype=bool)
        removable[sources] = False
        needed = np.zeros(count, dtype=bool)  # the targets, and the nodes from which their distances are filled in
        needed[targets] = True
        tie_break = np.random.default_rng(0).random(count)

        matrix, _ = cheapest_arcs(*_arc_ends(matrix), matrix.data, count)  # drops the arcs that are shut
        while True:
            watch.check(300 + matrix.nnz / 8)
            start, end = _arc_ends(matrix)
            shortcuts = np.diff(matrix.indptr).astype(np.int64) * np.bincount(end, minlength=count)
            candidates = remaining & removable & (shortcuts <= MOST_SHORTCUTS)
            removed = _independent_set(candidates, shortcuts + tie_break, start, end)
            if removed.sum() <= LEAST_PROGRESS * remaining.sum():
                break
            remaining &= ~removed
            recorded = np.flatnonzero((removed & needed)[end])
            if len(recorded):
                recorded = recorded[np.argsort(end[recorded], kind="stable")]
                nodes, first = np.unique(end[recorded], return_index=True)
                self._rounds.append(_EliminatedNodes(nodes, first, start[recorded], matrix.data[recorded]))
                needed[start[recorded]] = True
            matrix = _bypassing(removed, matrix, start, end)

        self._core = np.flatnonzero(remaining)
        number = np.cumsum(remaining, dtype=np.int64) - 1  # each node's index in the core
        self._matrix, _ = cheapest_arcs(number[start], number[end], matrix.data, len(self._core))

    def from_source(self, source: int) -> Floats:
        """The distance to each target."""
        distance = np.full(self._count, np.inf)
        distance[self._core] = csgraph.dijkstra(self._matrix, indices=np.searchsorted(self._core, source))
        for removed in reversed(self._rounds):
            distance[removed.nodes] = np.minimum.reduceat(distance[removed.origin] + removed.cost, removed.first)
        return distance[self._targets]


def _arc_ends(matrix: sparse.csr_matrix) -> tuple[Ints, Ints]:
    """The start and the end of the arc that each entry of `matrix.data` stands for."""
    start = np.repeat(np.arange(matrix.shape[0], dtype=np.int64), np.diff(matrix.indptr))
    return start, matrix.indices.astype(np.int64)


def _independent_set(candidates: Flags, rank: Floats, start: Ints, end: Ints) -> Flags:
    """The candidates that have no candidate of lower rank for a neighbour. So no two of them are neighbours."""
    contested = candidates[start] & candidates[end]
    start, end = start[contested], end[contested]
    chosen = candidates.copy()
    chosen[np.where(rank[start] > rank[end], start, end)] = False
    return chosen


def _bypassing(removed: Flags, matrix: sparse.csr_matrix, start: Ints, end: Ints) -> sparse.csr_matrix:
    """The graph without the `removed` nodes, and with a shortcut for each pair of an arc into one and an arc out."""
    kept = ~removed[start] & ~removed[end]
    entering = np.flatnonzero(removed[end])
    which, rank = spread(np.diff(matrix.indptr)[end[entering]].astype(np.int64))
    arc_in = entering[which]
    arc_out = matrix.indptr[end[entering]][which] + rank
    return cheapest_arcs(
        np.concatenate([start[kept], start[arc_in]]),
        np.concatenate([end[kept], end[arc_out]]),
        np.concatenate([matrix.data[kept], matrix.data[arc_in] + matrix.data[arc_out]]),
        matrix.shape[0],
    )[0]
