"""The LP of a transportation problem, solved by column generation from its last basis."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import sparse

from ...arrays import Flags, Floats, Ints, groups
from ...watch import Watch
from ..solver import Program, dot, pyo

FIRST_ARCS = 3  # each point starts with so many arcs, to its best facilities; pricing adds the rest
UNDECIDED_SHARE = 0.25  # of the points, which keep more than one arc open in a crash start
PRICING_TOLERANCE = 1e-11  # times the largest saving: an arc that would gain no more is not added
LEAST_AMOUNT = 1e-12  # in the LP's unit: a smaller delivery is rounding
LARGEST_SCALED_DEMAND = 1e5  # so that HiGHS's absolute tolerances stay above the rounding of the largest row
OPTIONS = {
    "simplex_strategy": 0,  # primal after new arcs, dual after new capacities
    "simplex_dual_edge_weight_strategy": 1,  # Devex
    "primal_feasibility_tolerance": 1e-9,
}


def binding_capacity(capacity: Floats, demand: Floats) -> Floats:
    """The capacities, capped at twice the total demand. A larger one is no limit, and would only upset the scaling."""
    return np.minimum(capacity, 2 * demand.sum())


class TransportLp:
    """With x_ij the amount that point i gets from facility j, and saving_ij what a unit saves over going unserved:

        maximise    Σ_ij saving_ij x_ij
        subject to  Σ_j x_ij ≤ demand_i,   Σ_i x_ij ≤ capacity_j,   x ≥ 0

    Each pair (i, j) is an arc. The LP holds only the arcs that pricing has asked for, out of those flagged `useful`.
    """

    def __init__(self, saving: Floats, useful: Flags, demand: Floats) -> None:
        self._saving = saving
        self._demand = demand
        self._tolerance = PRICING_TOLERANCE * float(saving.max(initial=0.0))
        self._unit = _unit_of_amount(demand)
        self._capacity = np.zeros(saving.shape[1])
        self._row_limits = np.zeros(saving.shape[1])  # of the capacity rows, in the LP's unit

        first = _first_arcs(saving)
        self._point, self._facility = np.nonzero(first)  # of each column
        self._missing = useful & ~first  # the arcs that pricing may still add
        self._best_missing = (saving * self._missing).max(axis=1)  # each point's largest saving on those

        model = self._model()
        self._program = Program(model, **OPTIONS)
        self._columns = self._program.columns(model.x)
        self._demand_rows = self._program.rows(model.demand)
        self._capacity_rows = self._program.rows(model.capacity)

    def set_capacity(self, capacity: Floats) -> None:
        limits = binding_capacity(capacity, self._demand) / self._unit
        changed = limits != self._row_limits
        self._program.bound_rows(self._capacity_rows[changed], -np.inf, limits[changed])
        self._capacity = capacity
        self._row_limits = limits

    def crash(self, price: Floats, watch: Watch) -> None:
        """Find a nearly optimal basis, given nearly optimal dual prices of the capacities.

        At such prices most points have one clearly best arc. With their other arcs closed, presolve removes them.
        """
        net_saving = np.where(self._capacity > 0, self._saving - price, -np.inf)
        choices = np.column_stack([net_saving, np.zeros(len(self._demand))])  # the last is to go unserved
        behind_best = choices.max(axis=1, keepdims=True) - choices
        runner_up = np.minimum(np.partition(behind_best, 1, axis=1)[self._demand > 0, 1], self._saving.max())
        nearly_best = behind_best[:, :-1] <= np.quantile(runner_up, UNDECIDED_SHARE)
        self._add_arcs(*np.nonzero(nearly_best & self._missing))

        usual_upper = np.where(self._saving[self._point, self._facility] > 0, np.inf, 0.0)
        crash_upper = np.where(nearly_best[self._point, self._facility], usual_upper, 0.0)
        self._program.bound_columns(self._columns, 0.0, crash_upper)
        self._program.restart()
        try:
            self._program.solve(watch)
        finally:
            self._program.bound_columns(self._columns, 0.0, usual_upper)

    def solve(self, watch: Watch) -> tuple[Ints, Ints, Floats, Floats]:
        """The point, facility and amount of each optimal delivery, and the dual price of each facility's capacity."""
        while True:
            solution = self._program.solve(watch)
            price = np.maximum(-solution.duals[self._capacity_rows], 0.0)
            demand_dual = -solution.duals[self._demand_rows]  # what a unit of each point's demand saves
            point, facility = self._entering_arcs(demand_dual, price)
            if not len(point):
                break
            self._add_arcs(point, facility)

        # Pricing passes over the facilities with no capacity. Give them the least price that is dual feasible.
        closed = self._capacity <= 0
        price[closed] = (self._saving[:, closed] - demand_dual[:, None]).max(axis=0, initial=0.0)
        amount = solution.values[self._columns]
        used = np.flatnonzero(amount > LEAST_AMOUNT)
        return self._point[used], self._facility[used], amount[used] * self._unit, price

    def _entering_arcs(self, demand_dual: Floats, price: Floats) -> tuple[Ints, Ints]:
        """Pricing: each point's missing arc of the best reduced cost, if that arc would improve the solution."""
        points = np.flatnonzero(self._best_missing - demand_dual > self._tolerance)
        eligible = self._missing[points] & (self._capacity > 0)
        gain = (self._saving[points] - demand_dual[points, None] - price) * eligible
        improves = gain.max(axis=1, initial=0.0) > self._tolerance
        return points[improves], gain[improves].argmax(axis=1)

    def _add_arcs(self, point: Ints, facility: Ints) -> None:
        rows = np.column_stack([self._demand_rows[point], self._capacity_rows[facility]]).ravel()
        starts = np.arange(0, len(rows) + 1, 2)
        entries = sparse.csc_matrix((np.ones(len(rows)), rows, starts), shape=(self._program.shape[0], len(point)))
        columns = self._program.add_columns(-self._saving[point, facility], entries)
        self._columns = np.append(self._columns, columns)
        self._point = np.append(self._point, point)
        self._facility = np.append(self._facility, facility)
        self._missing[point, facility] = False
        touched = np.unique(point)
        self._best_missing[touched] = (self._saving[touched] * self._missing[touched]).max(axis=1)

    def _model(self) -> Any:
        """The Pyomo model over the first arcs, with every capacity 0. It minimises the negated saving."""
        points, facilities = self._saving.shape
        saving = self._saving[self._point, self._facility]
        arcs_to = groups(self._point)
        arcs_from = groups(self._facility)

        model = pyo.ConcreteModel()
        model.x = pyo.Var(range(len(saving)), bounds=lambda _, arc: (0, None if saving[arc] > 0 else 0))
        x = list(model.x.values())
        model.cost = pyo.Objective(expr=dot(-saving, x))
        model.demand = pyo.Constraint(
            range(points), rule=lambda _, i: sum(x[arc] for arc in arcs_to[i]) <= self._demand[i] / self._unit
        )
        model.capacity = pyo.Constraint(range(facilities), rule=lambda _, j: sum(x[arc] for arc in arcs_from[j]) <= 0)
        return model


def _first_arcs(saving: Floats) -> Flags:
    """Points × facilities: the arcs that the LP starts with."""
    first = np.zeros(saving.shape, dtype=bool)
    best_facilities = np.argsort(-saving, axis=1, kind="stable")[:, :FIRST_ARCS]
    np.put_along_axis(first, best_facilities, True, axis=1)
    first[saving.argmax(axis=0), np.arange(saving.shape[1])] = True  # so that every capacity row has an arc
    return first


def _unit_of_amount(demand: Floats) -> float:
    """The amount that is 1 in the LP: the geometric mean of the extreme demands, within `LARGEST_SCALED_DEMAND`."""
    largest = demand.max()
    if not largest:
        return 1.0
    least = demand.min(where=demand > 0, initial=math.inf)
    return max(math.sqrt(largest * least), largest / LARGEST_SCALED_DEMAND)
