"""An LP that is built from arrays, changes a little at a time, and is solved thousands of times from its last basis."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..errors import Fault
from ..watch import Watch
from .solver import accept, highspy, lp_work, run

STEPS_BETWEEN_CHECKS = 500

OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",
    "dual_feasibility_tolerance": 1e-9,
    "simplex_iteration_limit": STEPS_BETWEEN_CHECKS,
    "simplex_dual_edge_weight_strategy": 1,  # Devex: exact weights cost more to set up than these short solves take
}


class Vertex(NamedTuple):
    objective: float
    values: Floats
    reduced_costs: Floats


class Simplex:
    """Minimises, over columns that are at least 0 and rows that each have a lower limit. The caller scales it."""

    def __init__(self) -> None:
        self._highs = highspy.Highs()
        for name, value in OPTIONS.items():
            accept(self._highs.setOptionValue(name, value))

    def add_columns(self, costs: Floats, first_row: Floats) -> None:
        """Columns that have an entry in the first row only."""
        count, starts = len(costs), np.arange(len(costs), dtype=np.int32)
        bounds = np.zeros(count), np.full(count, np.inf)
        accept(self._highs.addCols(count, costs, *bounds, count, starts, np.zeros(count, dtype=np.int32), first_row))

    def add_rows(self, lower: Floats, starts: Ints, columns: Ints, entries: Floats) -> None:
        matrix = len(entries), starts.astype(np.int32), columns.astype(np.int32), entries
        accept(self._highs.addRows(len(lower), lower, np.full(len(lower), np.inf), *matrix))

    def delete_rows(self, rows: Ints) -> None:
        accept(self._highs.deleteRows(len(rows), rows.astype(np.int32)))

    def bound_columns(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        accept(self._highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper))

    def bound_row(self, row: int, lower: float) -> None:
        accept(self._highs.changeRowBounds(row, lower, math.inf))

    def solve(self, watch: Watch) -> Vertex | None:
        """The optimum, or None if there is no solution."""
        highs, statuses, failures, steps = self._highs, highspy.HighsModelStatus, 0, STEPS_BETWEEN_CHECKS
        while True:
            watch.check()
            run(highs)
            watch.spend(lp_work(highs))
            status = highs.getModelStatus()
            if status == statuses.kIterationLimit:
                steps += steps // 4  # so that it ends even if each new start undoes some progress
                highs.setOptionValue("simplex_iteration_limit", steps)
                continue
            if steps > STEPS_BETWEEN_CHECKS:
                highs.setOptionValue("simplex_iteration_limit", STEPS_BETWEEN_CHECKS)
            if status == statuses.kOptimal:
                solution = highs.getSolution()
                return Vertex(highs.getObjectiveValue(), np.array(solution.col_value), np.array(solution.col_dual))
            if status == statuses.kInfeasible:
                return None
            if (failures := failures + 1) > 2:
                raise Fault(f"HiGHS could not solve a linear program: {highs.modelStatusToString(status)}")
            highs.clearSolver()  # a warm start occasionally stalls on an old basis
            highs.setOptionValue("dual_feasibility_tolerance", 1e-9 if failures == 1 else 1e-7)
