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
class _Round:
    """The arcs into the nodes that one round removed, in the order of those nodes."""

    nodes: Ints
    first: Ints  # where each node's arcs start
    origin: Ints
    cost: Floats


class Distances:
    """Most junctions have few roads. Such a node is removed, and each way through it becomes a shortcut.

    The search then runs on the small core that is left. A removed node is as far as the best of the arcs that led into
    it, so the targets' distances are filled in afterwards, last removed first.
    """

    def __init__(self, matrix: sparse.csr_matrix, sources: Ints, targets: Ints, watch: Watch) -> None:
        count = matrix.shape[0]
        self._targets = targets
        self._rounds: list[_Round] = []
        left, needed, removable = np.ones(count, dtype=bool), np.zeros(count, dtype=bool), np.ones(count, dtype=bool)
        needed[targets], removable[sources] = True, False
        entries = matrix.tocoo()
        matrix, _ = cheapest_arcs(
            entries.row.astype(np.int64), entries.col, entries.data, count
        )  # without the arcs that are shut
        shuffled = np.random.default_rng(0).random(count)
        while True:
            watch.check(300 + matrix.nnz / 8)
            start, end = (
                np.repeat(np.arange(count, dtype=np.int64), np.diff(matrix.indptr)),
                matrix.indices.astype(np.int64),
            )
            outs = np.diff(matrix.indptr).astype(np.int64)
            shortcuts = outs * np.bincount(end, minlength=count)
            removed = _apart(left & removable & (shortcuts <= MOST_SHORTCUTS), shortcuts + shuffled, start, end)
            if removed.sum() <= LEAST_PROGRESS * left.sum():
                break
            left &= ~removed
            into, stays = np.flatnonzero(removed[end]), ~removed[start] & ~removed[end]
            wanted = into[needed[end[into]]]
            wanted = wanted[np.argsort(end[wanted], kind="stable")]
            if len(wanted):
                nodes, first = np.unique(end[wanted], return_index=True)
                self._rounds.append(_Round(nodes, first, start[wanted], matrix.data[wanted]))
                needed[start[wanted]] = True
            which, place = spread(outs[end[into]])
            first, second = into[which], matrix.indptr[end[into]][which] + place
            matrix, _ = cheapest_arcs(
                np.concatenate([start[stays], start[first]]),
                np.concatenate([end[stays], end[second]]),
                np.concatenate([matrix.data[stays], matrix.data[first] + matrix.data[second]]),
                count,
            )
        number = np.cumsum(left, dtype=np.int64) - 1
        self._count, self._core = count, np.flatnonzero(left)
        self._matrix, _ = cheapest_arcs(number[start], number[end], matrix.data, len(self._core))

    def from_source(self, source: int) -> Floats:
        """The distance to each target."""
        distance = np.full(self._count, np.inf)
        distance[self._core] = csgraph.dijkstra(self._matrix, indices=np.searchsorted(self._core, source))
        for removal in reversed(self._rounds):
            distance[removal.nodes] = np.minimum.reduceat(distance[removal.origin] + removal.cost, removal.first)
        return distance[self._targets]


def _apart(candidates: Flags, rank: Floats, start: Ints, end: Ints) -> Flags:
    """Those of the candidates that no lower-ranked candidate is next to, so that no two are neighbours."""
    chosen, both = candidates.copy(), candidates[start] & candidates[end]
    start, end = start[both], end[both]
    chosen[np.where(rank[start] > rank[end], start, end)] = False
    return chosen
