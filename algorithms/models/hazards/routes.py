"""The routes found so far. They give an upper bound on the cost of every loss, without a search of the roads."""

from __future__ import annotations

from bisect import insort
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...arrays import Flags, Floats, Ints, pair_keys, spread
from ...watch import Watch
from ..route_chains import EMPTY_PREFIX, Prefixes, PrefixTree, incidence_matrix
from ..system import NOTHING, Members
from .roads import RoadSubproblem

LEAST_SAVING = 1e-13  # relative; a route that saves no more is a known one, with its costs added in another order


class RoadRoute(NamedTuple):
    cost: float  # for a unit of demand, under the measure
    causes: Members  # any of which cuts it


@dataclass(frozen=True)
class RouteBound:
    """The cost of any loss if everyone could take only their known routes, in the terms of route_chains.py.

    A point with a route by {a} at 2, one by {b, c} at 5 and one by none of them at 9 has a base cost of 2 and two
    prefixes. Cutting the first is worth 3, and cutting the second is worth 4 more. For the longest trip a prefix's
    value is the trip that results, 5 and 9, and the highest counts. Points with equal prefixes share them.
    """

    base_cost: float
    prefixes: Prefixes
    value: Floats  # by prefix
    additive: bool  # false for the longest trip

    def at(self, lost: Flags) -> float:
        """The upper bound on this loss's cost."""
        values = self.value[self._routes_in @ self._intact(lost) == 0]
        return self.base_cost + float(values.sum()) if self.additive else float(values.max(initial=self.base_cost))

    def gains(self, lost: Flags) -> Floats:
        """For each element, how much losing it as well would raise the bound."""
        prefix, element, routes_with_element = self._pairs
        intact = self._intact(lost).astype(float)
        intact_in_prefix = self._routes_in @ intact
        newly_cut = routes_with_element @ intact
        completing = np.flatnonzero((newly_cut > 0) & (newly_cut == intact_in_prefix[prefix]))
        values = self.value[prefix[completing]]
        if self.additive:
            return np.bincount(element[completing], values, len(lost)).astype(float)
        gains = np.zeros(len(lost))
        np.maximum.at(gains, element[completing], values - self.at(lost))
        return gains

    @property
    def gains_work(self) -> float:
        """The work of one call of `gains`, as a `Watch` counts it."""
        return 60 + self.prefixes.on_route.nnz / 100 + self._routes_in.nnz / 10

    def _intact(self, lost: Flags) -> Flags:
        """Which routes the loss leaves uncut."""
        return self.prefixes.on_route @ lost == 0

    @cached_property
    def _routes_in(self) -> sparse.csr_matrix:
        """Prefixes × routes: 1 where the route is part of the prefix."""
        routes: list[tuple[int, ...]] = []
        for parent, last in zip(self.prefixes.parent.tolist(), self.prefixes.last_route.tolist()):
            routes.append((last,) if parent == EMPTY_PREFIX else (*routes[parent], last))
        return incidence_matrix(routes, self.prefixes.on_route.shape[0])

    @cached_property
    def _pairs(self) -> tuple[Ints, Ints, sparse.csr_matrix]:
        """Each pair of a prefix and an element on it, and pairs × routes: the prefix's routes that pass the element."""
        on_route = self.prefixes.on_route
        route_count, element_count = on_route.shape
        prefix = spread(np.diff(self._routes_in.indptr))[0]
        route = self._routes_in.indices
        entry, place = spread(np.diff(on_route.indptr)[route])
        element = on_route.indices[on_route.indptr[route[entry]] + place]
        keys, pair = np.unique(pair_keys(prefix[entry], element, element_count), return_inverse=True)
        routes = sparse.csr_matrix((np.ones(len(pair)), (pair, route[entry])), shape=(len(keys), route_count))
        return keys // element_count, keys % element_count, routes


class RoutePool:
    """Each point's known routes in one scenario, cheapest first. One pool serves every plan."""

    def __init__(self, subproblem: RoadSubproblem) -> None:
        allocation = subproblem.allocation
        self._subproblem = subproblem
        self._routes: dict[int, list[RoadRoute]] = {point: [] for point in np.flatnonzero(allocation.weight).tolist()}
        self._unserved_cost: list[float] = allocation.shortfall_cost.tolist()
        self._weight: list[float] = allocation.weight.tolist()
        can_be_lost = np.isfinite(subproblem.threat.element_effort)
        self._possible_causes = np.append(can_be_lost, np.ones(subproblem.element_count, dtype=bool))

    def __len__(self) -> int:
        return sum(map(len, self._routes.values()))

    def add_routes(self, lost: Members, down: Members, watch: Watch) -> None:
        """Add the routes that people take in a state, so that the bound on its cost is exact from then on."""
        subproblem = self._subproblem
        forest = subproblem.forest(lost, down)
        active_causes = subproblem.causes(lost, down)
        true_costs = subproblem.allocation.point_costs(forest.trips).tolist()
        improved = []
        for point, routes in self._routes.items():
            open_costs = (cost for cost, causes in routes if active_causes.isdisjoint(causes))
            if true_costs[point] < next(open_costs, self._unserved_cost[point]) * (1 - LEAST_SAVING):
                improved.append(point)
        watch.check(1000 + len(self._routes) + 20 * len(improved))

        which, arc = forest.steps(np.array(improved, dtype=np.int64))
        entries = np.ones(len(arc), dtype=bool), (which, forest.router.piece[arc])
        pieces_passed = sparse.csr_matrix(entries, shape=(len(improved), forest.router.pieces))
        cut_by = pieces_passed @ subproblem.causes_of
        for point, causes in zip(improved, np.split(cut_by.indices, cut_by.indptr[1:-1])):
            possible = frozenset(causes[self._possible_causes[causes]].tolist())
            insort(self._routes[point], RoadRoute(true_costs[point], possible))

    def bound(self, down: Members, exposed: Members, losses: float, watch: Watch) -> RouteBound:
        """The bound for the losses of `exposed` elements, within an effort of `losses`, once `down` are down."""
        subproblem = self._subproblem
        additive = subproblem.allocation.additive
        active_causes = subproblem.causes((), down)
        tree = PrefixTree(subproblem.threat.element_effort, losses)
        values = {EMPTY_PREFIX: 0.0}
        routes_in: dict[int, tuple[Members, ...]] = {EMPTY_PREFIX: ()}  # each as the exposed elements on it
        for point, routes in self._routes.items():
            watch.check(1 + len(routes))
            prefix = EMPTY_PREFIX
            previous_cost = 0.0
            for cost, causes in (*routes, (self._unserved_cost[point], NOTHING)):
                elements = causes & exposed
                if not active_causes.isdisjoint(causes) or any(map(elements.issuperset, routes_in[prefix])):
                    continue  # the hazard has closed the route, or it is cut whenever a cheaper one is
                if additive:
                    values[prefix] += self._weight[point] * (cost - previous_cost)
                else:
                    values[prefix] = max(values[prefix], cost)
                longer = tree.extend(prefix, elements, elements) if elements else None
                if longer is None:
                    break
                if longer not in values:
                    values[longer] = 0.0
                    routes_in[longer] = (*routes_in[prefix], elements)
                prefix = longer
                previous_cost = cost
        base_cost, *by_prefix = values.values()
        return RouteBound(base_cost, tree.prefixes(), np.array(by_prefix), additive)
