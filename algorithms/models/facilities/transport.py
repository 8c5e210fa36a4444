"""The transportation problem of one period, kept warm for thousands of solves."""

from __future__ import annotations

import heapq
import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ...arrays import Floats, Ints, groups
from ...errors import Fault
from ...watch import Watch
from ..solver import Program, dot, pyo
from ..status import confirm
from ..threads import cancellably

FIRST_ARCS = 3  # for each point; the rest are added when their reduced cost asks for them
CLOSE_CALLS = 0.25  # the share of points that keep a choice in the first solve from the coarse problem's prices
DELIVERIES_KEPT = 500_000  # of all the flows that are remembered
OPTIONS = {
    "simplex_strategy": 0,  # primal after new arcs, dual after new capacities
    "simplex_dual_edge_weight_strategy": 1,  # Devex
    "primal_feasibility_tolerance": 1e-9,
}


@dataclass(frozen=True)
class Flow:
    """Optimal deliveries, and the LP's price for each facility's capacity."""

    cost: float
    point: Ints
    facility: Ints
    amount: Floats
    price: Floats


def shortfall(demand: Floats, served: Floats) -> Floats:
    """The unserved demand, without the rounding that a large penalty would blow up."""
    unserved = demand - served
    return np.where(unserved > 1e-13 * demand.sum() + 1e-10 * demand, unserved, 0.0)


class Transport:
    """With x_ij delivered at unit cost d_ij, and the rest unserved at penalty θ_i:

        minimise    Σ_i θ_i demand_i − Σ_ij (θ_i − d_ij) x_ij
        subject to  Σ_j x_ij ≤ demand_i,   Σ_i x_ij ≤ capacity_j,   x ≥ 0

    No `unit_cost` exceeds its point's penalty. A penalty of 1e12 would drown the travel costs in rounding, so the LP
    gets smaller ones that lead to the same deliveries; costs are then added up with the true ones.
    """

    def __init__(self, unit_cost: Floats, penalty: Floats, demand: Floats) -> None:
        self.unit_cost, self.penalty, self.demand = unit_cost, penalty, demand
        self.coarse, self.solves = self, 0
        useful = (unit_cost < penalty[:, None]) & (demand > 0)[:, None]
        self._penalties = _Penalties(penalty, 4 * unit_cost.shape[1] * unit_cost.max(where=useful, initial=0.0))
        self._saving = np.where(useful, self._penalties.shrunk(penalty)[:, None] - unit_cost, 0.0)
        self._missing, self._tolerance = useful, 1e-11 * float(self._saving.max(initial=0.0))
        most, least = demand.max(), demand.min(where=demand > 0, initial=math.inf)
        self._unit = max(math.sqrt(most * least), most / 1e5) if most else 1.0
        self._known: dict[bytes, tuple[float, Floats]] = {}
        self._flows: dict[bytes, Flow] = {}
        self._program: Program | None = None
        self._limit: Floats = np.zeros(unit_cost.shape[1])
        self._demand_rows: Ints
        self._capacity_rows: Ints

    @cached_property
    def worth(self) -> Floats:
        """Points × facilities: what a unit saves by being served."""
        return self.penalty[:, None] - self.unit_cost

    def cost(self, capacity: Floats, watch: Watch) -> float:
        """The least cost, from memory if possible."""
        return self._recall(capacity, watch)[0]

    def prices(self, capacity: Floats, watch: Watch) -> Floats:
        """No more than this is saved by each further unit of each facility's capacity."""
        return self._penalties.restored(self._recall(capacity, watch)[1])

    def flow(self, capacity: Floats, watch: Watch) -> Flow:
        """The deliveries, from memory if they were among the last to be solved."""
        return self._flows.get(capacity.tobytes()) or self.solve(capacity, watch)

    def solve(self, capacity: Floats, watch: Watch) -> Flow:
        program = self._program or cancellably(self._build, watch.untimed())
        limit = self._binding(capacity) / self._unit
        changed = limit != self._limit
        program.bound_rows(self._capacity_rows[changed], -np.inf, limit[changed])
        self._limit = limit
        self.solves += 1
        if self.coarse is not self:
            self._start_from(self.coarse._recall(capacity, watch)[1], capacity, program, watch)
        while True:
            solution = program.solve(watch)
            price = np.maximum(-solution.duals[self._capacity_rows], 0.0)
            served = -solution.duals[self._demand_rows]  # what a unit of each point's demand saves as things stand
            points = np.flatnonzero(self._best_missing - served > self._tolerance)
            gain = (self._saving[points] - served[points, None] - price) * (self._missing[points] & (capacity > 0))
            wanted = gain.max(axis=1, initial=0.0) > self._tolerance
            if not wanted.any():
                break
            self._add(program, points[wanted], gain[wanted].argmax(axis=1))
        closed = capacity <= 0
        price[closed] = (self._saving[:, closed] - served[:, None]).max(axis=0, initial=0.0)
        amount = solution.values[self._columns]
        used = np.flatnonzero(amount > 1e-12)
        point, facility, amount = self._point[used], self._facility[used], amount[used] * self._unit
        unserved = shortfall(self.demand, np.bincount(point, amount, len(self.demand)))
        cost = float(self.unit_cost[point, facility] @ amount + self.penalty @ unserved)
        return self._remember(capacity, Flow(cost, point, facility, amount, price))

    def knows(self, capacity: Floats) -> bool:
        return capacity.tobytes() in self._known

    def solve_both(self, capacity: Floats, other: Floats, watch: Watch) -> None:
        """Use two cores. Each LP always gets the same share of the work, so that every run has the same deliveries."""
        watch.check()
        with ThreadPoolExecutor(1, "Redoubt") as aside:
            flow = aside.submit(self._twin.solve, other, watch.aside())
            self.solve(capacity, watch.untimed())
        self._remember(other, flow.result())
        self._twin._known.clear()
        self._twin._flows.clear()
        self.solves += 1

    def certified(self, capacity: Floats, watch: Watch) -> Flow:
        """Deliveries whose feasibility and optimality are checked without the solver, against its dual prices."""
        flow, slack = self.flow(capacity, watch), 1e-8 * self.demand.sum()
        for users, limit in ((flow.facility, capacity), (flow.point, self.demand)):
            if (np.bincount(users, flow.amount, len(limit)) > limit + slack).any():
                raise Fault("the deliveries exceed a capacity or a demand")
        saved = float(self._saving[flow.point, flow.facility] @ flow.amount)
        most = self.demand @ (self._saving - flow.price).max(axis=1, initial=0.0) + flow.price @ self._binding(capacity)
        confirm("What the deliveries save", saved, float(most), self.demand.sum() * self._saving.max())
        return flow

    def coarsen(self, size: int) -> None:
        """Make `coarse` the problem with neighbouring points merged. Its flows fit here, so it never costs less."""
        clusters = _similar(self._saving, self.demand, size)
        demand = np.array([self.demand[points].sum() for points in clusters])
        costs = np.column_stack([self.unit_cost, self.penalty])
        means = np.array([(self.demand[points, None] * costs[points]).sum(axis=0) for points in clusters])
        means /= demand[:, None]
        self.coarse = Transport(means[:, :-1], means[:, -1], demand)

    @cached_property
    def _twin(self) -> Transport:
        return Transport(self.unit_cost, self.penalty, self.demand)

    def _remember(self, capacity: Floats, flow: Flow) -> Flow:
        self._known[capacity.tobytes()] = flow.cost, flow.price
        self._flows[capacity.tobytes()] = flow
        if len(self._flows) > DELIVERIES_KEPT / sum(self.unit_cost.shape):
            del self._flows[next(iter(self._flows))]
        return flow

    def _recall(self, capacity: Floats, watch: Watch) -> tuple[float, Floats]:
        if capacity.tobytes() not in self._known:
            self.solve(capacity, watch)
        return self._known[capacity.tobytes()]

    def _binding(self, capacity: Floats) -> Floats:
        """A capacity beyond all demand is no limit, and would only upset the scaling."""
        return np.minimum(capacity, 2 * self.demand.sum())

    def _start_from(self, price: Floats, capacity: Floats, program: Program, watch: Watch) -> None:
        """Find a nearly optimal basis. At nearly right prices most points have one clear choice, and presolve away."""
        worth = np.column_stack([np.where(capacity > 0, self._saving - price, -np.inf), np.zeros(len(self.demand))])
        behind = worth.max(axis=1, keepdims=True) - worth
        runner_up = np.minimum(np.partition(behind, 1, axis=1)[self.demand > 0, 1], self._saving.max())
        close = behind[:, :-1] <= np.quantile(runner_up, CLOSE_CALLS)
        self._add(program, *np.nonzero(close & self._missing))
        upper = np.where(self._saving[self._point, self._facility] > 0, np.inf, 0.0)
        program.bound_columns(self._columns, 0.0, np.where(close[self._point, self._facility], upper, 0.0))
        program.restart()
        try:
            program.solve(watch)
        finally:
            program.bound_columns(self._columns, 0.0, upper)

    def _build(self) -> Program:
        points, facilities = self._saving.shape
        first = np.zeros(self._saving.shape, dtype=bool)
        np.put_along_axis(first, np.argsort(-self._saving, axis=1, kind="stable")[:, :FIRST_ARCS], True, axis=1)
        first[self._saving.argmax(axis=0), np.arange(facilities)] = True  # so that every row has an arc
        self._point, self._facility = np.nonzero(first)
        self._missing &= ~first
        self._best_missing = (self._saving * self._missing).max(axis=1)
        saving = self._saving[first]

        model = pyo.ConcreteModel()
        model.x = pyo.Var(range(len(saving)), bounds=lambda _, arc: (0, None if saving[arc] > 0 else 0))
        x = list(model.x.values())
        model.cost = pyo.Objective(expr=dot(-saving, x))
        to_point, from_facility = groups(self._point), groups(self._facility)
        model.demand = pyo.Constraint(
            range(points), rule=lambda _, i: sum(x[arc] for arc in to_point[i]) <= self.demand[i] / self._unit
        )
        model.capacity = pyo.Constraint(range(facilities), rule=lambda _, j: sum(x[a] for a in from_facility[j]) <= 0)

        self._program = program = Program(model, **OPTIONS)
        self._columns = program.columns(model.x)
        self._demand_rows, self._capacity_rows = program.rows(model.demand), program.rows(model.capacity)
        return program

    def _add(self, program: Program, point: Ints, facility: Ints) -> None:
        rows = np.column_stack([self._demand_rows[point], self._capacity_rows[facility]]).ravel()
        pointers = np.arange(0, len(rows) + 1, 2)
        entries = sparse.csc_matrix((np.ones(len(rows)), rows, pointers), shape=(program.shape[0], len(point)))
        self._columns = np.append(self._columns, program.add_columns(-self._saving[point, facility], entries))
        self._point, self._facility = np.append(self._point, point), np.append(self._facility, facility)
        self._missing[point, facility] = False
        point = np.unique(point)
        self._best_missing[point] = (self._saving[point] * self._missing[point]).max(axis=1)


class _Penalties:
    """The penalties with every step between them, from 0 up, cut down to `widest`.

    A chain of reassignments passes each facility once, and so saves less than half of that in travel. It could pay for
    no wider step before the cut, and cannot after it.
    """

    def __init__(self, penalty: Floats, widest: float) -> None:
        self._true = np.unique(np.append(penalty, 0.0))
        steps = np.diff(self._true)
        self._small = (
            np.append(0.0, np.cumsum(np.minimum(steps, widest))) if 0 < widest < steps.max(initial=0.0) else self._true
        )

    def shrunk(self, penalty: Floats) -> Floats:
        return self._small[np.searchsorted(self._true, penalty)]

    def restored(self, price: Floats) -> Floats:
        """A price is a penalty, or 0, give or take one chain's travel. So it grows back with the nearest of those."""
        nearest = np.searchsorted((self._small[1:] + self._small[:-1]) / 2, price)
        return price + (self._true - self._small)[nearest]


def _similar(saving: Floats, demand: Floats, size: int) -> list[Ints]:
    """Groups of points with similar costs, by splitting the most varied group until there are `size`."""
    relative = saving - saving.max(axis=1, keepdims=True)  # a point's own penalty says nothing of where it lies

    def entry(points: Ints) -> tuple[float, int, Ints, Floats]:
        weight = demand[points]
        offset = relative[points] - weight @ relative[points] / weight.sum()
        variation = weight @ offset**2
        return -float(variation.sum()), int(points[0]), points, offset[:, variation.argmax()]

    heap = [entry(np.flatnonzero(demand > 0))]
    while len(heap) < size and heap[0][3].min() < 0 < heap[0][3].max():
        _, _, points, side = heapq.heappop(heap)
        heapq.heappush(heap, entry(points[side < 0]))
        heapq.heappush(heap, entry(points[side >= 0]))
    return [points for _, _, points, _ in heap]
