"""Linear floors under one scenario's cost, which hold for every plan.

Take any state, in which a unit of point i's demand costs u_i. A cheaper route must pass something that is closed
there, and t_ie is the least that it can cost if the first such element is e. So for every plan z

    cost_i(z) ≥ u_i − Σ_e max(0, u_i − t_ie) z_e

With capacities, u_i includes the dual price of the facility's room, and the worth of all that room is taken off.

A flooded route may need several roads, and then those floors are low for any plan that is spread thinly. So each such
place also chooses among the ways w that protection could open, with x_w ≥ 0:

    cost_i(z) ≥ u_i − Σ_w (u_i − t_w) x_w,    Σ_w x_w ≤ 1,    Σ_{w that needs e} x_w ≤ z_e
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from functools import cached_property

import numpy as np
from scipy import sparse

from ...arrays import Floats, Ints, flags_at, groups, spread
from ...watch import Watch
from ..recent import Recent
from ..system import NOTHING, Cut, Members
from .reopening import Way
from .roads import RoadSubproblem
from .subproblem import Subproblem

LONGEST_TRIPS = 10  # how many points get a floor, under that measure


class ScenarioCuts:
    """`part` names the scenario's cost in the search's master problem."""

    def __init__(self, subproblem: Subproblem, part: Hashable) -> None:
        self._subproblem, self._question, self._part = subproblem, subproblem.question, part
        self._elements = len(self._question.threat.element_effort)
        self._by_group = self._question.allocation.additive and self._question.allocation.capacity is None
        self._cuts = Recent[tuple[Floats, sparse.csr_matrix]](32)
        self._asked = self._listed = False
        self._needs_cuts = not isinstance(subproblem, RoadSubproblem)  # on roads, only if the ways turn out inexact

    def at(self, lost: Members, down: Members, watch: Watch) -> Iterator[Cut]:
        """They equal the cost under the plans that leave this state."""
        shares = 1.0 - flags_at(lost | down, self._elements)
        if self._by_group and down and len(self._affected) and self._needs_cuts:
            yield from self._grouped(*self._cut(down, shares, watch))
        if self._by_group:
            yield self._sum_of_groups
        if lost or not self._by_group:
            yield from self._whole(lost, down, shares, watch)

    def near(self, shares: Floats, watch: Watch) -> Iterator[Cut]:
        """For a fractional plan. The ways take long to list, so they wait until the cuts have suggested one plan."""
        if self._by_group and len(self._affected):
            first, self._asked = not self._asked, True
            if not (first or self._listed):
                yield from self._choices(watch)
            yield self._sum_of_groups
            if first or self._needs_cuts:
                yield from self._grouped(*_lowered(*self._cut(self._subproblem.struck, shares, watch), shares))

    def _choices(self, watch: Watch) -> list[Cut]:
        """The floors by which places choose their ways. If those are exact, they alone give every plan's cost."""
        subproblem, points = self._subproblem, self._affected
        if not isinstance(subproblem, RoadSubproblem):
            return []
        router, worth = subproblem.roads.router, self._unit_costs(NOTHING, subproblem.struck)
        ways, exact = subproblem.ways(points, watch)
        floors: list[Cut] = []
        for group, rows in enumerate(groups(subproblem.groups(points))):
            own = points[rows]
            own_ways = ways[router.homes[own[0]]]
            watch.check(50 + sum(3 + len(way.needs) for way in own_ways))
            floors += self._choice((self._part, group), own, own_ways, router.access[own], worth)
        self._listed, self._needs_cuts = True, not exact
        return floors

    def _choice(self, part: Hashable, points: Ints, ways: list[Way], access: Floats, worth: Floats) -> Iterator[Cut]:
        """Each x is scaled up to a cost. Floors only push upwards, so breaking a limit on the x is charged in full."""
        weight = self._question.allocation.weight[points]
        excess = float(weight @ (worth - self._least)[points])
        trips = np.array([way.length for way in ways]) + access[:, None]
        savings = weight @ np.maximum(
            worth[points, None] - self._question.allocation.unit_costs_at(points[:, None], trips), 0.0
        )
        shares: dict[Hashable, float] = {}
        using: dict[int | None, dict[Hashable, float]] = {}
        for place in np.flatnonzero(savings > 0).tolist():
            shares[part, "way", place] = -savings[place] / excess
            for element in (None, *ways[place].needs):
                using.setdefault(element, {})[part, "way", place] = 1.0
        yield Cut(part, excess, {}, shares | {(part, "over", element): 1.0 for element in using})
        for element, chosen in using.items():
            limit, relief = (-excess, {}) if element is None else (0.0, {element: excess})
            yield Cut((part, "over", element), limit, relief, chosen)

    @cached_property
    def _sum_of_groups(self) -> Cut:
        parts: dict[Hashable, float] = {(self._part, group): 1.0 for group in range(self._groups.shape[0])}
        return Cut(self._part, self._question.allocation.total(self._least), {}, parts)

    @cached_property
    def _least(self) -> Floats:
        """By point, with everything protected."""
        return self._unit_costs(NOTHING, NOTHING)

    @cached_property
    def _affected(self) -> Ints:
        worse = self._unit_costs(NOTHING, self._subproblem.struck) > self._least
        return np.flatnonzero(worse & (self._question.allocation.weight > 0))

    @cached_property
    def _groups(self) -> sparse.csr_matrix:
        """Groups × affected points."""
        keys, group = np.unique(self._subproblem.groups(self._affected), return_inverse=True)
        return sparse.csr_matrix((np.ones(len(group)), (group, np.arange(len(group)))), shape=(len(keys), len(group)))

    def _unit_costs(self, lost: Members, down: Members) -> Floats:
        return self._question.allocation.point_costs(self._subproblem.nearest(lost, down))

    def _cut(self, down: Members, shares: Floats, watch: Watch) -> tuple[Floats, sparse.csr_matrix]:
        """For each affected point: its cost above the least, and what each element could save it."""

        def cut() -> tuple[Floats, sparse.csr_matrix]:
            worth, weight = self._unit_costs(NOTHING, down), self._question.allocation.weight
            worse = self._affected[worth[self._affected] > self._least[self._affected]]
            savings = self._savings(NOTHING, down, worse, worth, shares, watch)
            return (weight * (worth - self._least))[self._affected], (sparse.diags(weight) @ savings)[self._affected]

        return self._cuts.get(down, cut)

    def _savings(
        self, lost: Members, down: Members, points: Ints, worth: Floats, shares: Floats, watch: Watch
    ) -> sparse.csr_matrix:
        """Points × elements, for a unit of demand."""
        watch.check(self._subproblem.work)
        point, element, trip = self._subproblem.openings(lost, down, points, shares, watch)
        watch.spend(1000 + len(point) / 5)
        saving = worth[point] - self._question.allocation.unit_costs_at(point, trip)
        real = saving > 0
        return sparse.csr_matrix((saving[real], (point[real], element[real])), shape=(len(worth), self._elements))

    def _grouped(self, excess: Floats, relief: sparse.csr_matrix) -> Iterator[Cut]:
        excess, relief = self._groups @ excess, (self._groups @ relief).tocsr()
        for group in np.flatnonzero(excess > 0).tolist():
            yield Cut((self._part, group), float(excess[group]), _entries(relief, group))

    def _whole(self, lost: Members, down: Members, shares: Floats, watch: Watch) -> Iterator[Cut]:
        """Floors under the scenario's cost as a whole. Protecting a lost link may save all of it."""
        question, links = self._question, self._subproblem.links_in(lost)
        if question.allocation.capacity is not None:
            constant, relief = self._crowded(question.allocation.capacity, lost, down, shares, watch)
            rows = [(constant, {int(one): float(relief[one]) for one in np.flatnonzero(relief)})]
        else:
            worth = self._unit_costs(lost, down) * (question.allocation.weight > 0)
            points = np.flatnonzero(worth > self._least)
            if question.allocation.additive:
                relief = sparse.csr_matrix(question.allocation.weight) @ self._savings(
                    lost, down, points, worth, shares, watch
                )
                rows = [(question.allocation.total(worth), _entries(relief, 0))]
            else:
                points = np.argsort(-worth, kind="stable")[:LONGEST_TRIPS]
                relief = self._savings(lost, down, points, worth, shares, watch)
                rows = [(float(worth[point]), _entries(relief, point)) for point in points]
        for constant, amounts in rows:
            most = max(constant - question.allocation.total(self._least), 0.0)
            amounts |= dict.fromkeys(links, most)
            yield Cut(self._part, constant, {element: min(amount, most) for element, amount in amounts.items()})

    def _crowded(
        self, capacities: Floats, lost: Members, down: Members, shares: Floats, watch: Watch
    ) -> tuple[float, Floats]:
        """A facility that opens takes the demand that gains most by it, until it is full."""
        working, points = self._subproblem.working(lost, down), np.flatnonzero(self._question.allocation.weight)
        constant, relief = 0.0, np.zeros(self._elements)
        for transport, capacity in zip(self._subproblem.deliveries(lost, down, watch).exact, capacities):
            price = transport.prices(capacity * working, watch)[working]
            worth = np.minimum((transport.unit_cost[:, working] + price).min(axis=1, initial=np.inf), transport.penalty)
            constant += float(transport.demand @ worth - price @ capacity[working])
            savings = self._savings(lost, down, points, worth, shares, watch).tocoo()
            for rows in groups(savings.col):
                element, rows = savings.col[rows[0]], rows[np.argsort(-savings.data[rows], kind="stable")]
                room = capacity[element] if element < len(capacity) else np.inf
                taken = np.minimum(np.cumsum(transport.demand[savings.row[rows]]), room)
                relief[element] += np.diff(taken, prepend=0.0) @ savings.data[rows]
        return constant * (1 - 1e-12), relief


def _lowered(excess: Floats, relief: sparse.csr_matrix, shares: Floats) -> tuple[Floats, sparse.csr_matrix]:
    """Any lower u_i gives a floor too. The best is that at which the shares of the cheaper routes add up to 1."""
    row = spread(np.diff(relief.indptr))[0]
    order = np.lexsort((-relief.data, row))
    running = np.append(0.0, np.cumsum(shares[relief.indices[order]]))
    full = running[1:] - running[relief.indptr[row]] >= 1
    drop = np.zeros(len(excess))
    np.maximum.at(drop, row[full], relief.data[order][full])
    lowered = sparse.csr_matrix(
        (np.maximum(relief.data - drop[row], 0.0), relief.indices, relief.indptr), relief.shape, copy=True
    )
    lowered.eliminate_zeros()
    return excess - drop, lowered


def _entries(matrix: sparse.csr_matrix, row: int) -> dict[int, float]:
    entries = slice(matrix.indptr[row], matrix.indptr[row + 1])
    return dict(zip(matrix.indices[entries].tolist(), matrix.data[entries].tolist()))
