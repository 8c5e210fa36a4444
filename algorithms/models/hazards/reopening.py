"""The routes that protection could open: for each place, those that no other beats in both length and needs."""

from __future__ import annotations

import heapq
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...arrays import Floats, Ints
from ...errors import OutOfTime
from ...travel.forest import Forest
from ...travel.graph import cheapest_arcs
from ...watch import WORK_A_SECOND, Watch
from ..status import GAP, allowance

FIRST_LABELS = 1  # that a node keeps before it merges them, in the first listing
GROWTH = 4  # from each listing to the next
MOST_WORK = 0.5 * WORK_A_SECOND  # a listing that takes more is the last, since the LP grows with it


class Way(NamedTuple):
    length: float
    needs: tuple[int, ...]  # the elements that must be protected


class Listing(NamedTuple):
    ways: dict[int, list[Way]]  # by node
    exact: bool  # or else some ways are taken to need less than they do, which can only make plans seem better


class Reopening:
    """Label setting: Dijkstra's search, in which a node keeps each way that needs something less than the shorter.

    A way follows the open roads to some node, as it would with no plan, and from there on needs each closed piece that
    it passes. That node may itself gain from another plan:

        clinic ── bridge A ── fork ── bridge B ── village     The village has two ways. One needs A and B.
           └───── dry detour ───┘                             The other takes the detour, and needs only B.
    """

    def __init__(
        self, opened: Forest, closed: Forest, needs: sparse.csr_matrix, price: Floats, homes: Ints, useful: Floats
    ) -> None:
        """`opened` is with everything protected, `closed` is with nothing, and `needs` is pieces × elements.

        The ways lead to the nodes `homes`, and are of use there only up to the lengths `useful`.
        """
        router = opened.router
        self._homes: list[int] = homes.tolist()
        self._elements: list[int] = np.unique(needs.indices).tolist()
        self._prices: list[float] = price[self._elements].tolist()
        longest = np.minimum(closed.distance, _longest_of_use(opened, homes, useful))
        self._longest: list[float] = longest.tolist()

        gains = opened.distance < longest
        bit = {element: 1 << place for place, element in enumerate(self._elements)}
        self._onward: dict[int, list[tuple[int, float, int]]] = {}  # each arc's end and cost, and a bit for each need
        self._entries: list[tuple[int, float, int]] = []  # the same for whole ways, of which only the last arc is shut
        for arc in np.flatnonzero(gains[router.end] & ~opened.shut[router.piece]).tolist():
            start, end, cost = int(router.start[arc]), int(router.end[arc]), float(router.cost[arc])
            piece = router.piece[arc]
            more = sum(bit[one] for one in needs.indices[needs.indptr[piece] : needs.indptr[piece + 1]].tolist())
            self._entries.append((end, float(closed.distance[start]) + cost, more))
            self._onward.setdefault(start, []).append((end, cost, more))

    def listed(self, budget: float, watch: Watch) -> Listing:
        """The ways that a plan could afford. They are listed ever more finely, until that is exact or too much work."""
        most, started = FIRST_LABELS, watch.worked
        listing = self._labelled(most, budget, watch)
        spare = watch.share(0.5)
        with suppress(OutOfTime):
            while not listing.exact and watch.worked - started < MOST_WORK:
                most, started = GROWTH * most, watch.worked
                listing = self._labelled(most, budget, spare)
        return listing

    def _labelled(self, most: int, budget: float, watch: Watch) -> Listing:
        """Once a node has `most` labels, a further way is taken to need only what it shares with one of those."""
        limit, longest, prices = allowance(budget), self._longest, self._prices
        queue: list[tuple[float, int, int, float]] = []  # length, node, a bit for each need, and their price

        def step(length: float, node: int, had: int, paid: float, more: int) -> None:
            if length < longest[node]:
                paid += sum(prices[place] for place in _places(more & ~had))
                if paid <= limit:
                    heapq.heappush(queue, (length, node, had | more, paid))

        for node, length, more in self._entries:
            step(length, node, 0, 0.0, more)
        ways: dict[int, list[Way]] = {home: [] for home in self._homes}
        labels: dict[int, list[int]] = {}
        exact = True
        while queue:
            length, node, had, paid = heapq.heappop(queue)
            earlier, lacks = labels.setdefault(node, []), ~had
            if any(not other & lacks for other in earlier):
                continue
            watch.check(8 + len(earlier) * (0.1 + len(prices) / 2000))
            if len(earlier) >= most:
                had = max((had & other for other in earlier), key=lambda shared: bin(shared).count("1"))
                paid = sum(prices[place] for place in _places(had))
                exact = False
            earlier.append(had)
            if node in ways:
                ways[node].append(Way(length, tuple(self._elements[place] for place in _places(had))))
            for end, cost, more in self._onward.get(node, ()):
                step(length + cost, end, had, paid, more)
        return Listing(ways, exact)


def _longest_of_use(opened: Forest, homes: Ints, useful: Floats) -> Floats:
    """For each node, a length at which a way that gets there is too long for every home beyond it."""
    router, top = opened.router, useful.max()
    arcs, source = np.flatnonzero(~opened.shut[router.piece]), router.root + 1
    start = np.append(router.end[arcs], np.full(len(homes), source))
    end = np.append(router.start[arcs], homes)
    backwards = cheapest_arcs(start, end, np.append(router.cost[arcs], top - useful), source + 1)[0]
    return np.nextafter(top + GAP * abs(top), np.inf) - csgraph.dijkstra(backwards, indices=source)[:-1]


def _places(bits: int) -> list[int]:
    places = []
    while bits:
        places.append(bits.bit_length() - 1)
        bits ^= 1 << places[-1]
    return places
