"""The routes that protection could open: for each place, those that no other beats in both length and needs."""

from __future__ import annotations

import heapq
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...arrays import Floats, Ints
from ...travel.forest import Forest
from ...watch import Watch
from ..status import allowance

MOST_WAYS = 400_000  # over all nodes
FEWEST_WAYS = 8  # at one node


class Way(NamedTuple):
    length: float
    needs: tuple[int, ...]  # the elements that must be protected


def reopened(
    opened: Forest, closed: Forest, needs: sparse.csr_matrix, price: Floats, budget: float, homes: Ints, watch: Watch
) -> tuple[dict[int, list[Way]], bool]:
    """For each of the nodes `homes`, the ways that a plan could afford and that are shorter than with no plan.

    `opened` is with everything protected and `closed` with nothing, and `needs` is pieces × elements. This is
    Dijkstra's search, in which a node keeps every way that needs something less than each shorter one does. Where those
    grow too many, a way is taken to need only what it shares with another, which can only make plans seem better.
    The flag says that this never happened.
    """
    router, gains = opened.router, closed.distance > opened.distance
    elements = np.unique(needs.indices).tolist()
    bit, prices = {element: 1 << place for place, element in enumerate(elements)}, price[elements].tolist()
    onward: dict[int, list[tuple[int, float, int]]] = {}
    queue: list[tuple[float, int, int, float]] = []  # length, node, a bit for each need, and their price

    def step(length: float, node: int, had: int, paid: float, more: int) -> None:
        paid += sum(prices[place] for place in _places(more & ~had))
        if paid <= limit and length < longest[node]:
            heapq.heappush(queue, (length, node, had | more, paid))

    limit, longest = allowance(budget), closed.distance.tolist()
    for arc in np.flatnonzero(gains[router.end] & ~opened.shut[router.piece]).tolist():
        start, end, piece = int(router.start[arc]), int(router.end[arc]), router.piece[arc]
        more = sum(bit[element] for element in needs.indices[needs.indptr[piece] : needs.indptr[piece + 1]].tolist())
        if gains[start]:
            onward.setdefault(start, []).append((end, float(router.cost[arc]), more))
        else:
            step(float(opened.distance[start] + router.cost[arc]), end, 0, 0.0, more)

    ways: dict[int, list[Way]] = {home: [] for home in homes.tolist()}
    kept: dict[int, list[int]] = {}
    most, exact = max(FEWEST_WAYS, MOST_WAYS // (int(gains.sum()) + 1)), True
    while queue:
        length, node, had, paid = heapq.heappop(queue)
        earlier, lacks = kept.setdefault(node, []), ~had
        if any(not other & lacks for other in earlier):
            continue
        watch.check()
        if len(earlier) >= most:
            had, exact = max((had & other for other in earlier), key=lambda shared: bin(shared).count("1")), False
            paid = sum(prices[place] for place in _places(had))
        earlier.append(had)
        if node in ways:
            ways[node].append(Way(length, tuple(elements[place] for place in _places(had))))
        for end, cost, more in onward.get(node, ()):
            step(length + cost, end, had, paid, more)
    return ways, exact


def _places(bits: int) -> list[int]:
    places = []
    while bits:
        places.append(bits.bit_length() - 1)
        bits ^= 1 << places[-1]
    return places
