"""An LP that is built from arrays, changes a little at a time, and is solved thousands of times from its last basis."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..watch import Watch
from .highs import accept, add_columns, add_rows, bound_columns, highspy, lp_work, new_highs, run, unsolved_lp

ITERATIONS_BETWEEN_CHECKS = 500  # a solve needs no thread, since it pauses this often for Cancel and the time limit
DUAL_TOLERANCE = 1e-9
# A warm start occasionally stalls on an old basis. It is retried from scratch with each of these dual tolerances.
RETRY_TOLERANCES = (DUAL_TOLERANCE, 1e-7)

OPTIONS = {
    "presolve": "off",
    "dual_feasibility_tolerance": DUAL_TOLERANCE,
    "simplex_iteration_limit": ITERATIONS_BETWEEN_CHECKS,
    "simplex_dual_edge_weight_strategy": 1,  # Devex: exact weights cost more to set up than these short solves take
}


class Vertex(NamedTuple):
    """An optimal basic solution, with a value and a reduced cost for each column."""

    objective: float
    values: Floats
    reduced_costs: Floats


class Simplex:
    """Minimises, over columns that start with the bounds [0, ∞) and rows that each have only a lower bound.

    HiGHS's tolerances are absolute, and it is for the caller to scale the LP to suit them.
    """

    def __init__(self) -> None:
        self._highs = new_highs(OPTIONS)

    def add_columns(self, costs: Floats, first_row: Floats) -> None:
        """Add columns whose only entries are those in `first_row`, the LP's row 0."""
        count = len(costs)
        add_columns(self._highs, costs, np.arange(count), np.zeros(count, dtype=np.int32), first_row)

    def add_rows(self, lower: Floats, starts: Ints, columns: Ints, entries: Floats) -> None:
        """Add rows. Row k has the `columns` and `entries` from starts[k] up to the next start."""
        add_rows(self._highs, lower, np.full(len(lower), np.inf), starts, columns, entries)

    def delete_rows(self, rows: Ints) -> None:
        """The rows must be in rising order. Later ones move up."""
        accept(self._highs.deleteRows(len(rows), rows.astype(np.int32)))

    def bound_columns(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        bound_columns(self._highs, columns, lower, upper)

    def bound_row(self, row: int, lower: float) -> None:
        accept(self._highs.changeRowBounds(row, lower, math.inf))

    def solve(self, watch: Watch) -> Vertex | None:
        """The optimum, or None if the LP is infeasible."""
        highs = self._highs
        statuses = highspy.HighsModelStatus
        iteration_limit = ITERATIONS_BETWEEN_CHECKS
        retries = 0
        while True:
            watch.check()
            run(highs)
            watch.spend(lp_work(highs))
            status = highs.getModelStatus()
            if status == statuses.kIterationLimit:
                iteration_limit += iteration_limit // 4  # so that it ends even if each pause undoes some progress
                highs.setOptionValue("simplex_iteration_limit", iteration_limit)
                continue
            if iteration_limit > ITERATIONS_BETWEEN_CHECKS:
                highs.setOptionValue("simplex_iteration_limit", ITERATIONS_BETWEEN_CHECKS)
            if status == statuses.kOptimal:
                solution = highs.getSolution()
                return Vertex(highs.getObjectiveValue(), np.array(solution.col_value), np.array(solution.col_dual))
            if status == statuses.kInfeasible:
                return None
            if retries == len(RETRY_TOLERANCES):
                raise unsolved_lp(highs, status)
            highs.clearSolver()
            highs.setOptionValue("dual_feasibility_tolerance", RETRY_TOLERANCES[retries])
            retries += 1
