"""The transportation problem of one period, kept warm for thousands of solves."""

from __future__ import annotations

import heapq
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...arrays import Floats, Ints, groups
from ...watch import Watch
from ..solver import Program, dot, pyo

FIRST_ARCS = 4  # for each point; the rest are added when their reduced cost asks for them


@dataclass(frozen=True)
class Flow:
    """Optimal deliveries, and what one more unit of each facility's capacity would save."""

    cost: float
    point: Ints
    facility: Ints
    amount: Floats
    price: Floats


class Transport:
    """With x_ij delivered and the rest unserved at penalty θ_i:

        minimise    Σ_i θ_i demand_i − Σ_ij (θ_i − d_ij) x_ij
        subject to  Σ_j x_ij ≤ demand_i,   Σ_i x_ij ≤ capacity_j,   x ≥ 0

    `saving` is θ_i − d_ij, or 0 where that is not worth delivering.
    """

    def __init__(self, saving: Floats, demand: Floats, all_unserved: float) -> None:
        self.saving, self.demand, self.all_unserved = saving, demand, all_unserved
        self.solves = 0
        self._unit = float(demand.sum()) / max(np.count_nonzero(demand), 1) or 1.0
        self._tolerance = 1e-11 * float(saving.max(initial=0.0))
        self._missing = (saving > 0) & (demand > 0)[:, None]
        self._known: dict[bytes, tuple[float, Floats]] = {}
        self._program: Program | None = None
        self._limit: Floats = np.zeros(saving.shape[1])
        self._demand_rows: Ints
        self._capacity_rows: Ints

    def cost(self, capacity: Floats, watch: Watch) -> tuple[float, Floats]:
        """The least cost and the capacities' prices, from memory if possible."""
        if capacity.tobytes() not in self._known:
            self.solve(capacity, watch)
        return self._known[capacity.tobytes()]

    def solve(self, capacity: Floats, watch: Watch) -> Flow:
        program = self._program or self._build()
        # A capacity beyond all demand is no limit, and would only upset the scaling.
        limit = np.minimum(capacity, 2 * self.demand.sum()) / self._unit
        changed = limit != self._limit
        program.bound_rows(self._capacity_rows[changed], -np.inf, limit[changed])
        self._limit = limit
        self.solves += 1
        while True:
            solution = program.solve(watch)
            price = np.maximum(-solution.duals[self._capacity_rows], 0.0)
            surplus = self.saving + solution.duals[self._demand_rows][:, None]
            gain = (surplus - price) * (self._missing & (capacity > 0))
            best = gain.argmax(axis=1)
            points = np.flatnonzero(gain[np.arange(len(best)), best] > self._tolerance)
            if not len(points):
                break
            self._add(program, points, best[points])
        closed = capacity <= 0
        price[closed] = surplus[:, closed][self.demand > 0].max(axis=0, initial=0.0)
        amount = solution.values[self._columns]
        used = np.flatnonzero(amount > 1e-12)
        point, facility, amount = self._point[used], self._facility[used], amount[used] * self._unit
        cost = self.all_unserved - float(self.saving[point, facility] @ amount)
        cost = cost if cost > 1e-13 * self.all_unserved else 0.0
        self._known[capacity.tobytes()] = cost, price
        return Flow(cost, point, facility, amount, price)

    def coarsened(self, size: int) -> Transport:
        """The problem with neighbouring points merged. Its flows are feasible here, so its cost is never lower."""
        clusters = _similar(self.saving, self.demand, size)
        demand = np.array([self.demand[points].sum() for points in clusters])
        saving = np.array([self.demand[points] @ self.saving[points] for points in clusters]) / demand[:, None]
        return Transport(saving, demand, self.all_unserved)

    def _build(self) -> Program:
        points, facilities = self.saving.shape
        first = np.zeros(self.saving.shape, dtype=bool)
        np.put_along_axis(first, np.argsort(-self.saving, axis=1, kind="stable")[:, :FIRST_ARCS], True, axis=1)
        first[self.saving.argmax(axis=0), np.arange(facilities)] = True  # so that every row has an arc
        self._point, self._facility = np.nonzero(first)
        self._missing &= ~first
        saving = self.saving[first]

        model = pyo.ConcreteModel()
        model.x = pyo.Var(range(len(saving)), bounds=lambda _, arc: (0, None if saving[arc] > 0 else 0))
        x = list(model.x.values())
        model.cost = pyo.Objective(expr=dot(-saving, x))
        to_point, from_facility = groups(self._point), groups(self._facility)
        model.demand = pyo.Constraint(
            range(points), rule=lambda _, i: sum(x[arc] for arc in to_point[i]) <= self.demand[i] / self._unit
        )
        model.capacity = pyo.Constraint(range(facilities), rule=lambda _, j: sum(x[a] for a in from_facility[j]) <= 0)

        self._program = program = Program(model, presolve="off", simplex_dual_edge_weight_strategy=0)
        self._columns = program.columns(model.x)
        self._demand_rows, self._capacity_rows = program.rows(model.demand), program.rows(model.capacity)
        return program

    def _add(self, program: Program, point: Ints, facility: Ints) -> None:
        rows = np.column_stack([self._demand_rows[point], self._capacity_rows[facility]]).ravel()
        pointers = np.arange(0, len(rows) + 1, 2)
        entries = sparse.csc_matrix((np.ones(len(rows)), rows, pointers), shape=(program.shape[0], len(point)))
        self._columns = np.append(self._columns, program.add_columns(-self.saving[point, facility], entries))
        self._point, self._facility = np.append(self._point, point), np.append(self._facility, facility)
        self._missing[point, facility] = False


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
