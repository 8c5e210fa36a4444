"""The new trips after each of many closures, without searching the whole network for each.

A closure changes only the routes that pass it: the subtrees of the forest below it. Each closure gets a copy of just
those nodes, entered from the unchanged ones round them, and one search serves thousands of such copies.

    root ─1─ a ─1─ b ─1─ c       Closing a–b copies b and c. The copy of c is entered from a at 1 + 5, and b is
             └─────5─────┘       then at 7.

A node's *rank* is its position in a preorder of the forest, so the nodes of a subtree have consecutive ranks.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..arrays import Floats, Ints, groups, offsets, pair_keys, spread
from ..watch import Watch
from .forest import Forest
from .graph import cheapest_arcs

NODES_AT_ONCE = 100_000  # copies in one search, roughly: a closure is never divided between two


class _Subtrees(NamedTuple):
    """Subtree k is cut off by `closure[k]`, and holds the ranks from `first[k]` up to but not including `stop[k]`."""

    closure: Ints
    first: Ints
    stop: Ints

    def only(self, rows: Ints) -> _Subtrees:
        return _Subtrees(self.closure[rows], self.first[rows], self.stop[rows])


def detours(
    forest: Forest, closures: sparse.csr_matrix, points: Ints, watch: Watch
) -> Iterator[tuple[Ints, Ints, Floats]]:
    """The trips of these demand `points` that each closure changes. `closures` has a row of shut pieces for each.

    Yields batches of three arrays: a closure, a point whose route it blocks, and the cost of that point's new trip.
    """
    router = forest.router
    ranked = _RankedForest(forest, closures)
    points = points[np.argsort(ranked.rank[router.homes[points]], kind="stable")]
    home_rank = ranked.rank[router.homes[points]]

    subtrees = ranked.cut_off(home_rank)
    sizes = subtrees.stop - subtrees.first
    first_of_closure = np.searchsorted(subtrees.closure, subtrees.closure)
    for rows in groups(offsets(sizes)[first_of_closure] // NODES_AT_ONCE):
        watch.check(600 + sizes[rows].sum() / 2)
        watch.progress(rows[0] / len(sizes))
        batch = subtrees.only(rows)
        copies, distance = ranked.search_copies(batch)

        subtree, row = _ranges(np.searchsorted(home_rank, batch.first), np.searchsorted(home_rank, batch.stop))
        closure = batch.closure[subtree]
        home = np.searchsorted(copies, ranked.key(closure, home_rank[row]))
        yield closure, points[row], distance[home] + router.access[points[row]]


class _RankedForest:
    """A forest's nodes in preorder, with its open arcs and the closures indexed for searching copies of subtrees."""

    def __init__(self, forest: Forest, closures: sparse.csr_matrix) -> None:
        router = forest.router
        self._forest = forest
        self._closures = closures
        self._order, self._size = _preorder(forest)
        reached = len(self._order)
        self.rank = np.full(router.root + 1, reached, dtype=np.int64)  # the nodes not reached share the last rank
        self.rank[self._order] = np.arange(reached)
        self._ranks = reached + 1

        # The open arcs into the node of rank r are `_arcs[_arcs_into[r] : _arcs_into[r + 1]]`.
        arcs = np.flatnonzero(~forest.shut[router.piece] & (self.rank[router.start] < reached))
        self._arcs = arcs[np.argsort(self.rank[router.end[arcs]], kind="stable")]
        self._arcs_into = offsets(np.bincount(self.rank[router.end[arcs]], minlength=self._ranks))
        shut = closures.tocoo()
        self._shut = np.sort(pair_keys(shut.row, shut.col, router.pieces))  # keys of a closure and a piece

    def key(self, closure: Ints, rank: Ints) -> Ints:
        """The key of a closure's copy of a node. Keys sort by closure and then by rank."""
        return pair_keys(closure, rank, self._ranks)

    def cut_off(self, home_rank: Ints) -> _Subtrees:
        """The outermost subtrees below each closure, in the order of their keys.

        A closure is left out if none of its subtrees holds any of the sorted ranks `home_rank`.
        """
        router = self._forest.router
        below_root = np.arange(1, len(self._order))
        piece_above = router.piece[self._forest.arc[self._order[1:]]]
        enters = sparse.csr_matrix(
            (np.ones(len(below_root)), (piece_above, below_root)), shape=(router.pieces, len(self._order))
        )
        tops = (self._closures.astype(float) @ enters).tocoo()
        closure, first = np.divmod(np.sort(self.key(tops.row, tops.col)), self._ranks)
        stop = first + self._size[first]

        covered_up_to = np.maximum.accumulate(np.append(0, self.key(closure, stop)))[:-1]
        outermost = self.key(closure, first) >= covered_up_to
        holds_home = np.searchsorted(home_rank, stop) > np.searchsorted(home_rank, first)
        return _Subtrees(closure, first, stop).only(outermost & np.isin(closure, closure[holds_home]))

    def search_copies(self, subtrees: _Subtrees) -> tuple[Ints, Floats]:
        """The sorted keys of the copies of these subtrees' nodes, and each copy's distance under its closure."""
        router = self._forest.router
        subtree, rank = _ranges(subtrees.first, subtrees.stop)
        closure = subtrees.closure[subtree]
        copies = self.key(closure, rank)

        end, index = _ranges(self._arcs_into[rank], self._arcs_into[rank + 1])
        arc = self._arcs[index]
        is_open = _find(self._shut, pair_keys(closure[end], router.piece[arc], router.pieces)) == len(self._shut)
        end = end[is_open]
        arc = arc[is_open]

        # An arc from a node without a copy leaves the search's own root, and adds that node's unchanged distance.
        root = len(copies)
        start = _find(copies, self.key(closure[end], self.rank[router.start[arc]]))
        cost = router.cost[arc] + np.where(start == root, self._forest.distance[router.start[arc]], 0.0)
        matrix, _ = cheapest_arcs(start, end, cost, root + 1)
        return copies, csgraph.dijkstra(matrix, indices=root)


def _preorder(forest: Forest) -> tuple[Ints, Ints]:
    """The nodes that are reached, each before all those below it; and by rank, how many its subtree holds.

    With a and d below the root, and b and c below a: root, a, b, c, d, which hold 5, 3, 1, 1, 1.
    """
    count = len(forest.previous)
    below = np.flatnonzero(forest.previous >= 0)
    tree = sparse.csr_matrix((np.ones(len(below)), (forest.previous[below], below)), shape=(count, count))
    order = csgraph.depth_first_order(tree, forest.router.root, return_predecessors=False).astype(np.int64)
    size = [1] * count
    parent = forest.previous.tolist()
    for node in order[:0:-1].tolist():
        size[parent[node]] += size[node]
    return order, np.array(size, dtype=np.int64)[order]


def _ranges(first: Ints, stop: Ints) -> tuple[Ints, Ints]:
    """Every `range(first[k], stop[k])`, end to end. Returns the k of each number, and the numbers."""
    which, step = spread(stop - first)
    return which, first[which] + step


def _find(keys: Ints, wanted: Ints) -> Ints:
    """The index of each wanted key among the sorted `keys`, or `len(keys)` if it is not there."""
    index = np.searchsorted(keys, wanted)
    return np.where(np.append(keys, -1)[index] == wanted, index, len(keys))
