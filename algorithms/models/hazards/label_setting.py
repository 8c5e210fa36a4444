"""The paths that protection could open: for each place, those that no other dominates in both length and needs."""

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

FIRST_LABELS = 1  # how many labels a node keeps before it merges them, in the first listing
GROWTH = 4  # the factor on that number from each listing to the next
MOST_WORK = 0.5 * WORK_A_SECOND  # a listing that takes more is the last, since the search's LP grows with it


class ReopenedPath(NamedTuple):
    length: float
    needs: tuple[int, ...]  # the elements that must be protected


class PathListing(NamedTuple):
    paths: dict[int, list[ReopenedPath]]  # by node
    exact: bool  # or else some paths are taken to need less than they do, which can only make plans seem better


class LabelSetting:
    """Dijkstra's search, in which a node keeps a label for each path that no shorter one dominates.

    One path dominates another if it needs no element that the other does not. A path follows the open roads to some
    node, as it would with no plan, and from there on needs each closed piece that it passes. That node may itself gain
    from another plan:

        clinic ── bridge A ── fork ── bridge B ── village     The village has two paths. One needs A and B.
           └───── dry detour ───┘                             The other takes the detour, and needs only B.

    Within this class a path's needs are a set of bits, one for each of `_elements`.
    """

    def __init__(
        self, opened: Forest, closed: Forest, needs: sparse.csr_matrix, price: Floats, homes: Ints, useful: Floats
    ) -> None:
        """`opened` is with everything protected, `closed` is with nothing, and `needs` is pieces × elements.

        The paths lead to the nodes `homes`, and are of use there only up to the lengths `useful`.
        """
        router = opened.router
        self._homes: list[int] = homes.tolist()
        self._elements: list[int] = np.unique(needs.indices).tolist()
        self._prices: list[float] = price[self._elements].tolist()
        length_limit = np.minimum(closed.distance, _longest_of_use(opened, homes, useful))
        self._length_limit: list[float] = length_limit.tolist()  # by node

        # Arcs by their start, each as its end, its length and its needs.
        self._leaving: dict[int, list[tuple[int, float, int]]] = {}
        # The same for the paths that take the open roads up to their last arc. The search begins with these.
        self._first_labels: list[tuple[int, float, int]] = []
        can_gain = opened.distance < length_limit
        bit_of = {element: 1 << place for place, element in enumerate(self._elements)}
        for arc in np.flatnonzero(can_gain[router.end] & ~opened.shut[router.piece]).tolist():
            start, end = int(router.start[arc]), int(router.end[arc])
            length = float(router.cost[arc])
            piece = router.piece[arc]
            elements = needs.indices[needs.indptr[piece] : needs.indptr[piece + 1]].tolist()
            arc_needs = sum(bit_of[element] for element in elements)
            self._first_labels.append((end, float(closed.distance[start]) + length, arc_needs))
            self._leaving.setdefault(start, []).append((end, length, arc_needs))

    def list_paths(self, budget: float, watch: Watch) -> PathListing:
        """The paths that a plan could afford. They are listed ever more finely, until that is exact or too slow."""
        most_labels = FIRST_LABELS
        started = watch.worked
        listing = self._search(most_labels, budget, watch)
        refining = watch.share(0.5)
        with suppress(OutOfTime):
            while not listing.exact and watch.worked - started < MOST_WORK:
                most_labels *= GROWTH
                started = watch.worked
                listing = self._search(most_labels, budget, refining)
        return listing

    def _search(self, most_labels: int, budget: float, watch: Watch) -> PathListing:
        """Once a node has `most_labels`, a further path is taken to need only what it shares with one of those."""
        price_limit = allowance(budget)
        length_limit = self._length_limit
        prices = self._prices
        queue: list[tuple[float, int, int, float]] = []  # each label's length, node, needs, and the price of those

        def push(length: float, node: int, needs: int, price: float, arc_needs: int) -> None:
            if length < length_limit[node]:
                price += sum(prices[place] for place in _set_bits(arc_needs & ~needs))
                if price <= price_limit:
                    heapq.heappush(queue, (length, node, needs | arc_needs, price))

        for node, length, arc_needs in self._first_labels:
            push(length, node, 0, 0.0, arc_needs)
        paths: dict[int, list[ReopenedPath]] = {home: [] for home in self._homes}
        settled: dict[int, list[int]] = {}  # the needs of each node's permanent labels
        exact = True
        while queue:
            length, node, needs, price = heapq.heappop(queue)
            shorter = settled.setdefault(node, [])
            not_needed = ~needs
            if any(not other & not_needed for other in shorter):
                continue
            watch.check(8 + len(shorter) * (0.1 + len(prices) / 2000))
            if len(shorter) >= most_labels:
                needs = max((needs & other for other in shorter), key=lambda shared: bin(shared).count("1"))
                price = sum(prices[place] for place in _set_bits(needs))
                exact = False
            shorter.append(needs)
            if node in paths:
                paths[node].append(ReopenedPath(length, tuple(self._elements[place] for place in _set_bits(needs))))
            for end, arc_length, arc_needs in self._leaving.get(node, ()):
                push(length + arc_length, end, needs, price, arc_needs)
        return PathListing(paths, exact)


def _longest_of_use(opened: Forest, homes: Ints, useful: Floats) -> Floats:
    """For each node, a length at which a path that gets there is too long for every home beyond it.

    That is the most, over the homes, of `useful` less the distance on to the home. One search backwards finds it, from
    an extra node that is the nearer to a home the longer its `useful` is.
    """
    router = opened.router
    longest = useful.max()
    extra_node = router.root + 1
    arcs = np.flatnonzero(~opened.shut[router.piece])
    start = np.append(router.end[arcs], np.full(len(homes), extra_node))
    end = np.append(router.start[arcs], homes)
    backwards = cheapest_arcs(start, end, np.append(router.cost[arcs], longest - useful), extra_node + 1)[0]
    with_room_for_rounding = np.nextafter(longest + GAP * abs(longest), np.inf)
    return with_room_for_rounding - csgraph.dijkstra(backwards, indices=extra_node)[:-1]


def _set_bits(bits: int) -> list[int]:
    """The places of the bits that are set, highest first."""
    places = []
    while bits:
        places.append(bits.bit_length() - 1)
        bits ^= 1 << places[-1]
    return places
