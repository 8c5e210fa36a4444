"""The routes found so far. They give a ceiling on the cost of every loss, without asking the roads."""

from __future__ import annotations

from bisect import insort
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import sparse

from ...arrays import Flags, Floats, Ints, spread
from ...watch import Watch
from ..status import allowance
from ..system import NOTHING, Members, most_lost

if TYPE_CHECKING:
    from .roads import RoadSubproblem


class Route(NamedTuple):
    cost: float  # for a unit of demand, under the measure
    causes: Members  # any of which cuts it


@dataclass(frozen=True)
class Ladder:
    """A rung is some point's k best routes. When a loss cuts all of them, the point steps down to the next.

    A point with routes by {a} at 2, by {b, c} at 5 and by neither at 9 has two rungs: {a} is worth 3, and after it
    {b, c} is worth 4. For the longest trip a rung's value is the trip that results: 5 and 9. Equal rungs are merged.
    """

    base: float
    parent: Ints  # the rung before, or -1
    route: Ints  # the row of `cuts` for the rung's last route
    value: Floats
    cuts: sparse.csr_matrix  # routes × elements
    needs: sparse.csr_matrix  # rungs × routes
    additive: bool

    def upper_bound(self, lost: Flags) -> float:
        reached = self.value[self.needs @ (self.cuts @ lost == 0) == 0]
        return self.base + float(reached.sum()) if self.additive else float(reached.max(initial=self.base))

    def gains(self, lost: Flags) -> Floats:
        """For each element, the value of the rungs that losing it as well would reach."""
        whole = (self.cuts @ lost == 0).astype(float)
        missing, (rung, element, routes) = self.needs @ whole, self._pairs
        cut = routes @ whole
        reached = np.flatnonzero((cut > 0) & (cut == missing[rung]))
        if self.additive:
            return np.bincount(element[reached], self.value[rung[reached]], len(lost)).astype(float)
        gains = np.zeros(len(lost))
        np.maximum.at(gains, element[reached], self.value[rung[reached]] - self.upper_bound(lost))
        return gains

    @cached_property
    def _pairs(self) -> tuple[Ints, Ints, sparse.csr_matrix]:
        """Each rung with each element on its routes, and for that pair, which of its routes hold the element."""
        rung, route = spread(np.diff(self.needs.indptr))[0], self.needs.indices
        which, place = spread(np.diff(self.cuts.indptr)[route])
        keys = rung[which] * self.cuts.shape[1] + self.cuts.indices[self.cuts.indptr[route[which]] + place]
        keys, pair = np.unique(keys, return_inverse=True)
        routes = sparse.csr_matrix((np.ones(len(pair)), (pair, route[which])), shape=(len(keys), self.cuts.shape[0]))
        return keys // self.cuts.shape[1], keys % self.cuts.shape[1], routes


class RouteBook:
    """Each point's known routes in one scenario, best first. They hold under every plan."""

    def __init__(self, subproblem: RoadSubproblem) -> None:
        self._subproblem, self._question = subproblem, subproblem.question
        self._routes: dict[int, list[Route]] = {
            point: [] for point in np.flatnonzero(self._question.allocation.weight).tolist()
        }
        self._unserved: list[float] = self._question.allocation.shortfall_cost.tolist()
        self._weight: list[float] = self._question.allocation.weight.tolist()
        self._matters = np.append(
            np.isfinite(self._question.threat.element_effort),
            np.ones(len(self._question.threat.element_effort), dtype=bool),
        )
        self._seeded = False

    def __len__(self) -> int:
        return sum(map(len, self._routes.values()))

    def seed(self, watch: Watch) -> None:
        """Routes to the nearest few facilities that use no link. Most points then never seem to be cut off."""
        if self._seeded:
            return
        subproblem, question, count = self._subproblem, self._question, self._question.allocation.trips.facilities
        roads = subproblem.roads_in(frozenset(range(count, len(question.threat.element_effort))), NOTHING)
        depth = (
            most_lost(question.threat.element_effort[:count], question.threat.losses) + len(subproblem.scenario.hit) + 1
        )
        trips = roads.shortlist(depth, watch.quiet(), question.threat.out)
        causes = [subproblem.causes([j], subproblem.struck & {j}) for j in range(count)]
        seeds = {}
        for point in self._routes:
            watch.check(10 + depth)
            facilities = trips.facility[point]
            costs = question.allocation.unit_costs_at(np.array([point]), trips.cost[point])
            listed = [(j, cost) for j, cost in zip(facilities.tolist(), costs.tolist()) if j not in question.threat.out]
            seeds[point] = [Route(cost, causes[j]) for j, cost in listed[:depth] if cost < self._unserved[point]]
        for point, routes in self._routes.items():
            routes += seeds[point]
            routes.sort(key=lambda route: route.cost)
        self._seeded = True

    def learn(self, lost: Members, down: Members, watch: Watch) -> None:
        """Note the routes of a state, so that its ceiling is its true cost from now on."""
        forest, shut = self._subproblem.forest(lost, down), self._subproblem.causes(lost, down)
        costs = self._question.allocation.point_costs(forest.trips)
        true, better = costs.tolist(), []
        for point, routes in self._routes.items():
            known = next((cost for cost, causes in routes if shut.isdisjoint(causes)), self._unserved[point])
            if true[point] < known * (1 - 1e-13):
                better.append(point)
        watch.check(1000 + len(self._routes) + 20 * len(better))
        which, arc = forest.steps(np.array(better, dtype=np.int64))
        passes = np.ones(len(arc), dtype=bool), (which, forest.router.piece[arc])
        cuts = sparse.csr_matrix(passes, shape=(len(better), forest.router.pieces)) @ self._subproblem.causes_of
        for point, causes in zip(better, np.split(cuts.indices, cuts.indptr[1:-1])):
            insort(self._routes[point], Route(true[point], frozenset(causes[self._matters[causes]].tolist())))

    def ladder(self, down: Members, exposed: Members, losses: float, watch: Watch) -> Ladder:
        """Rungs that no loss can reach are left out: routes that share no element each take their own effort."""
        effort, additive = self._question.threat.element_effort.tolist(), self._question.allocation.additive
        shut, limit = self._subproblem.causes((), down), allowance(losses)
        rungs: dict[tuple[int, Members], int] = {}
        paths: list[tuple[Members, ...]] = []
        apart: list[tuple[Members, float]] = []  # by rung: the elements of routes that share none, and their effort
        parents: list[int] = []
        values: list[float] = []
        base = 0.0
        for point, routes in self._routes.items():
            watch.check(1 + len(routes))
            rung, before, weight = -1, 0.0, self._weight[point]
            for cost, causes in (*routes, (self._unserved[point], NOTHING)):
                cut = causes & exposed
                if not shut.isdisjoint(causes) or (rung >= 0 and any(earlier <= cut for earlier in paths[rung])):
                    continue  # it is not there, or is cut whenever a better one is
                value, before = weight * (cost - before) if additive else cost, cost
                if rung < 0:
                    base = base + value if additive else max(base, value)
                else:
                    values[rung] = values[rung] + value if additive else max(values[rung], value)
                if not cut:
                    break
                if (rung, cut) not in rungs:
                    taken, needed = apart[rung] if rung >= 0 else (NOTHING, 0.0)
                    if taken.isdisjoint(cut):
                        taken, needed = taken | cut, needed + min(map(effort.__getitem__, cut))
                    if needed > limit:
                        break
                    rungs[rung, cut] = len(values)
                    paths.append((*(paths[rung] if rung >= 0 else ()), cut))
                    apart.append((taken, needed))
                    parents.append(rung)
                    values.append(0.0)
                rung = rungs[rung, cut]
        number = {cut: row for row, cut in enumerate(dict.fromkeys(path[-1] for path in paths))}
        return Ladder(
            base,
            np.array(parents, dtype=np.int64),
            np.array([number[path[-1]] for path in paths], dtype=np.int64),
            np.array(values),
            _rows([list(cut) for cut in number], len(effort)),
            _rows([[number[cut] for cut in path] for path in paths], len(number)),
            additive,
        )


def _rows(rows: list[list[int]], width: int) -> sparse.csr_matrix:
    columns = np.array([column for row in rows for column in row], dtype=np.int64)
    pointers = np.cumsum([0, *map(len, rows)], dtype=np.int64)
    return sparse.csr_matrix((np.ones(len(columns)), columns, pointers), shape=(len(rows), width))
