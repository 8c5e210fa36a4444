"""Presolve for the master problems: the elements and the capacity rows that they can do without."""

from __future__ import annotations

from functools import reduce
from operator import and_

import numpy as np
from scipy import sparse

from ...arrays import Flags, Floats, Ints, bit_set, distinct_rows
from ...watch import Watch
from ..status import allowance
from ..system import Members
from .routes import DAY_SPAN, RouteSet


def undominated_elements(routes: RouteSet, effort: Floats, losses: float) -> tuple[Ints, list[Members]]:
    """The elements that a worst loss against these routes may need, and for each route those of them that it passes.

    An element is dominated by another that cuts all the same routes, and perhaps more, for no more effort.
    """
    elements, crossing = routes.crossing(effort <= allowance(losses))
    kept = _undominated_rows(elements, crossing, effort[elements])
    elements = elements[kept]
    return elements, [frozenset(elements[passes].tolist()) for passes in np.ascontiguousarray(crossing[kept].T)]


def _undominated_rows(elements: Ints, crossing: Flags, effort: Floats) -> Ints:
    """The rows to keep of `crossing`, which is elements × routes."""
    # In this order, an element can only be dominated by an earlier one that is on all of its routes.
    order = np.lexsort((elements, -crossing.sum(axis=1), effort))
    if not len(order):
        return order
    first_of_equals = distinct_rows(np.packbits(crossing[order], axis=1))[0]
    order = order[np.sort(first_of_equals)]

    on_route = [bit_set(column) for column in np.ascontiguousarray(crossing[order].T)]  # a bit for each place in order
    routes_of = sparse.csr_matrix(crossing[order])
    companions = [on_route[route] for route in routes_of.indices.tolist()]
    starts = routes_of.indptr.tolist()

    def dominated(place: int) -> bool:
        earlier = (1 << place) - 1
        return bool(reduce(and_, companions[starts[place] : starts[place + 1]], earlier))

    return order[[not dominated(place) for place in range(len(order))]]


def binding_rows(routes: RouteSet, watch: Watch) -> tuple[sparse.csc_matrix, Floats]:
    """The rows of the schedule's LP that could bind under some loss: their entries, and their right-hand sides."""
    railway = routes.railway
    fixed = routes.fixed_rows(routes.known)
    if not (railway.timed and routes.known):
        return fixed, routes.limits
    slots = np.unique(np.concatenate([np.unique(route.slots(railway.departures)) for route in routes.known]))
    watch.check()
    taken = routes.slot_rows(slots).tocsr()
    capacity = railway.capacity[slots // DAY_SPAN]

    # A slot can fill only if the destinations whose routes take it order enough trains.
    taken_twice = taken.max(axis=1).toarray().ravel() > 1 if len(slots) else np.zeros(0, dtype=bool)
    serves = (taken @ fixed[: len(railway.orders)].T) > 0  # slots × destinations
    most_load = serves @ railway.orders * (1 + taken_twice)
    order = np.lexsort((capacity, -np.diff(taken.indptr)))
    order = order[(most_load > capacity)[order]]

    kept: list[int] = []
    days = slots[order] % DAY_SPAN
    for day in np.unique(days):  # comparing slots only within a day keeps the comparisons few
        watch.check()
        kept += _undominated_slots(order[days == day].tolist(), taken, capacity)
    return sparse.vstack([fixed, taken[kept]], format="csc"), np.append(routes.limits, capacity[kept])


def _undominated_slots(rows: list[int], taken: sparse.csr_matrix, capacity: Floats) -> list[int]:
    """Those of the rows that no earlier one implies. They must come with the most entries first.

    One row implies another if every column takes at least as much of it, and its capacity is no higher.
    """
    distinct: dict[int, int] = {}  # the first row for each set of entries
    for row in rows:
        entries = slice(taken.indptr[row], taken.indptr[row + 1])
        at_least = np.zeros((2, taken.shape[1]), dtype=bool)  # the columns that take the slot once, and twice
        at_least[0, taken.indices[entries]] = True
        at_least[1, taken.indices[entries]] = taken.data[entries] > 1
        distinct.setdefault(bit_set(at_least.ravel()), row)

    kept: list[tuple[int, int, float]] = []  # a row, its entries as bits, and its capacity
    for bits, row in distinct.items():
        limit = capacity[row]
        if not any(other_limit <= limit and other | bits == other for _, other, other_limit in reversed(kept)):
            kept.append((row, bits, limit))
    return [row for row, _, _ in kept]
