"""Everyone's route to the nearest working facility, from one search that starts at all of them at once."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..arrays import Flags, Floats, Ints, offsets, pair_keys

FAR = 1e300  # a search with this limit passes over the arcs of infinite cost


class Router:
    """Arcs between junctions, pointing away from the facilities, and one from a root to each facility.

    Each arc lies on a *piece*, which is open or shut as a whole: the stretches of road come first, then the facilities.
    """

    def __init__(self, start: Ints, end: Ints, cost: Floats, piece: Ints, homes: Ints, access: Floats) -> None:
        """The root is the highest node. Demand points are at the nodes `homes`, and `access` away from them."""
        self.root, self.pieces = int(start.max()), int(piece.max()) + 1
        self.homes, self.access = homes, access
        pair = pair_keys(start, end, self.root + 1)
        self.given = np.flatnonzero(np.isfinite(cost) & (start != end))  # each arc's place among those given
        self.given = self.given[np.lexsort((cost[self.given], pair[self.given]))]
        self.start, self.end, self.cost, self.piece = (array[self.given] for array in (start, end, cost, piece))
        self._pairs, self._first = np.unique(pair[self.given], return_index=True)
        self._pointers = offsets(np.bincount(self.start[self._first], minlength=self.root + 1)).astype(np.int32)
        self._columns = self.end[self._first].astype(np.int32)

    @property
    def search_work(self) -> float:
        """Of one search, as a `Watch` counts it."""
        return 150 + len(self.start) / 15 + len(self.homes) / 30

    def matrix(self, shut: Flags) -> sparse.csr_matrix:
        """For scipy's searches. Of parallel arcs, the cheapest open one counts."""
        cost = np.minimum.reduceat(np.where(shut[self.piece], np.inf, self.cost), self._first)
        return sparse.csr_matrix((cost, self._columns, self._pointers), shape=(self.root + 1,) * 2)

    def grow(self, shut: Flags) -> Forest:
        distance, previous = csgraph.dijkstra(self.matrix(shut), indices=self.root, return_predecessors=True, limit=FAR)
        return Forest(self, shut, distance, previous.astype(np.int64))

    def arcs(self, start: Ints, end: Ints, shut: Flags) -> Ints:
        """The cheapest open arc between each pair of nodes."""
        arc = self._first[np.searchsorted(self._pairs, pair_keys(start, end, self.root + 1))]
        while (closed := shut[self.piece[arc]]).any():
            arc = arc + closed
        return arc


@dataclass(frozen=True)
class Forest:
    router: Router
    shut: Flags  # by piece
    distance: Floats  # by node
    previous: Ints  # negative for the root, and for nodes that are not reached

    @cached_property
    def trips(self) -> Floats:
        """By point; infinite for those that are cut off."""
        return self.distance[self.router.homes] + self.router.access

    @cached_property
    def arc(self) -> Ints:
        """The arc that each node is reached by, or -1."""
        arc, nodes = np.full(len(self.previous), -1, dtype=np.int64), np.flatnonzero(self.previous >= 0)
        arc[nodes] = self.router.arcs(self.previous[nodes], nodes, self.shut)
        return arc

    @cached_property
    def source(self) -> Ints:
        """The piece of the facility that each point goes to, or -1."""
        top = np.where(
            (self.previous < 0) | (self.previous == self.router.root), np.arange(len(self.arc)), self.previous
        )
        while (top[top] != top).any():
            top = top[top]
        return np.append(self.router.piece, -1)[self.arc[top[self.router.homes]]]

    def walk(self, points: Ints) -> Iterator[tuple[Ints, Ints]]:
        """Step along all their routes at once, up to the root. Yields those that are still going, and their arcs."""
        which, node = np.arange(len(points), dtype=np.int64), self.router.homes[points]
        while (going := self.previous[node] >= 0).any():
            which, node = which[going], node[going]
            yield which, self.arc[node]
            node = self.previous[node]

    def steps(self, points: Ints) -> tuple[Ints, Ints]:
        """All of `walk`, end to end."""
        none = np.empty(0, dtype=np.int64)
        which, arc = (np.concatenate(arrays) for arrays in zip((none, none), *self.walk(points)))
        return which, arc
