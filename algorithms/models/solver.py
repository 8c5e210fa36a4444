"""The one way from a Pyomo model to HiGHS.

Pyomo's own HiGHS interfaces redirect the process's standard output, which hangs two solves at once and fails where
`sys.stdout` is None. So a model is compiled to a matrix (matrix_form.py) and handed to highspy (highs.py). It then
stays in HiGHS, and a solve after a change of bounds starts from the last basis.

Both packages are imported on first use: the plugin must load without them, and many runs need neither.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from ..arrays import Floats, Ints
from ..errors import OutOfTime
from ..watch import Watch
from .highs import accept, add_columns, add_rows, bound_columns, highspy, lp_work, new_highs, run, unsolved_lp
from .matrix_form import MatrixForm, dot, pyo
from .solution import MipProgress, Solution, mip_solution
from .threads import cancellably

__all__ = ["PLAIN_BRANCHING", "Program", "Solution", "dot", "load", "pyo"]

INLINE_NONZEROS = 20_000  # an LP this small needs no thread: it is solved long before anyone could press Cancel
BUILD_WORK = 3.0  # for each entry of a Pyomo model

# HiGHS's tolerances are absolute, so the objective is scaled, always by a power of two, which rounds nothing.
COST_EXPONENT = 13  # at first, the largest cost is brought to just under 2 to this power
SMALL_OBJECTIVE = 16  # a MIP whose scaled objective is below this is scaled up and solved again,
WANTED_OBJECTIVE = 4096  # so that the objective comes to about this,
LARGEST_COST = 1e15  # as far as no cost then exceeds this

# For small MIPs that are solved by the dozen. On these HiGHS's cuts, strong branching and sub-MIP heuristics cost
# several times what they save.
PLAIN_BRANCHING = {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 0,
    "mip_pool_soft_limit": 1,
    "mip_pool_age_limit": 1,
    "mip_lp_age_limit": 1,
}

Report = Callable[[Solution], None]


def load() -> None:
    """Import the solver now, so that the import is not counted as solving time."""
    _ = pyo.ConcreteModel, highspy.Highs


class Program:
    """A linear or mixed-integer Pyomo model, held in HiGHS. Keywords are HiGHS options. Use it from one thread."""

    def __init__(self, model: Any, **options: Any) -> None:
        form = MatrixForm(model)
        self._column_of = form.column_of
        self._row_of = form.row_of
        self._options = {"mip_rel_gap": 0.0, "mip_abs_gap": 1e-7, **options}
        _, exponent = math.frexp(np.abs(form.costs).max(initial=0.0) or 1.0)
        size = 2.0 ** (COST_EXPONENT - exponent)
        self._scale = size if form.minimises else -size  # HiGHS minimises the model's objective times this
        self._highs = self._new_highs(form.relaxation(self._scale))
        # The work of building the model. There is no watch here, so the first solve counts it.
        self._uncounted_work = 1000 + BUILD_WORK * (form.matrix.nnz + 3 * sum(form.matrix.shape))
        self.set_integer(form.integer_columns)

    @property
    def shape(self) -> tuple[int, int]:
        return self._highs.getNumRow(), self._highs.getNumCol()

    def columns(self, variable: Any) -> Ints:
        """The columns of an indexed variable, in the order of its index."""
        return np.array([self._column_of[id(one)] for one in variable.values()], dtype=np.int32)

    def rows(self, constraint: Any) -> Ints:
        """The rows of an indexed constraint, each of which must be one-sided or an equality, and hold a variable."""
        return np.array([self._row_of[id(one)] for one in constraint.values()], dtype=np.int32)

    def set_integer(self, columns: Ints) -> None:
        """Make these columns integer, and all others continuous."""
        count = self._highs.getNumCol()
        kinds = np.zeros(count, dtype=np.uint8)
        kinds[columns] = int(highspy.HighsVarType.kInteger)
        accept(self._highs.changeColsIntegrality(count, np.arange(count, dtype=np.int32), kinds))
        self._is_mip = len(columns) > 0

    def bound_columns(self, columns: Ints, lower: Floats | float, upper: Floats | float) -> None:
        bound_columns(self._highs, columns, *_bounds(len(columns), lower, upper))

    def bound_rows(self, rows: Ints, lower: Floats | float, upper: Floats | float) -> None:
        for row, low, high in zip(rows.tolist(), *_bounds(len(rows), lower, upper)):
            accept(self._highs.changeRowBounds(row, low, high))

    def add_columns(self, costs: Floats, entries: sparse.spmatrix) -> Ints:
        """Add non-negative continuous variables, and return their columns. `entries` has all the program's rows."""
        first = self._highs.getNumCol()
        matrix = sparse.csc_matrix(entries, dtype=float)
        add_columns(self._highs, costs * self._scale, matrix.indptr[:-1], matrix.indices, matrix.data)
        return np.arange(first, first + len(costs), dtype=np.int32)

    def add_rows(self, entries: sparse.spmatrix, lower: Floats | float, upper: Floats | float) -> Ints:
        """Add constraints, and return their rows. `entries` has all the program's columns."""
        first = self._highs.getNumRow()
        matrix = sparse.csr_matrix(entries, dtype=float)
        count = matrix.shape[0]
        add_rows(self._highs, *_bounds(count, lower, upper), matrix.indptr[:-1], matrix.indices, matrix.data)
        return np.arange(first, first + count, dtype=np.int32)

    def restart(self) -> None:
        """Forget the basis, so that the next solve begins with presolve."""
        self._highs.clearSolver()

    def reduced_costs(self) -> Floats:
        """Each column's reduced cost in the latest solve, which must have been of an LP."""
        return np.array(self._highs.getSolution().col_dual) / self._scale

    def solve(
        self,
        watch: Watch,
        *,
        cutoff: float | None = None,
        enough: float | None = None,
        relax: bool = False,
        report: Report = lambda _: None,
    ) -> Solution:
        """Solve to proven optimality, or as far as time allows.

        A MIP may pass over solutions worse than `cutoff`, and stops at the first that reaches `enough`. When time
        runs out a MIP returns what it has, unproven, and an LP raises `OutOfTime`. `relax` solves a MIP as an LP.
        While a MIP runs, `report` is often given the incumbent and the dual bound.
        """
        watch.check(self._uncounted_work)
        self._uncounted_work = 0.0
        self._highs.setOptionValue("solve_relaxation", relax)
        if relax or not self._is_mip:
            return self._solve_lp(watch)
        self._scale_up_for(cutoff or 0.0)
        while True:
            solution = self._solve_mip(watch, cutoff, enough, report)
            if not (solution.proven and solution.found and self._scale_up_for(solution.objective)):
                return solution

    def _scale_up_for(self, objective: float) -> bool:
        """Scale the costs up if an objective of this size would be lost in the tolerances. Returns whether it did."""
        scaled = abs(objective * self._scale)
        if not 0 < scaled < SMALL_OBJECTIVE:
            return False
        lp = self._highs.getLp()
        costs = np.array(lp.col_cost_)
        wanted = WANTED_OBJECTIVE / scaled
        allowed = LARGEST_COST / (np.abs(costs).max() or LARGEST_COST)
        factor = 2.0 ** math.floor(math.log2(min(wanted, allowed)))
        if factor <= 1:
            return False
        accept(self._highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs * factor))
        accept(self._highs.changeObjectiveOffset(lp.offset_ * factor))
        self._scale *= factor
        return True

    def _solve_lp(self, watch: Watch) -> Solution:
        highs = self._highs
        statuses = highspy.HighsModelStatus
        highs.setOptionValue("objective_bound", math.inf)
        highs.setOptionValue("objective_target", -math.inf)
        for _ in range(2):  # a warm start occasionally stalls on an old basis, so the second try is without it
            if highs.getNumNz() <= INLINE_NONZEROS:
                run(highs)
            else:
                self._run_in_thread(watch, highs.cbSimplexInterrupt)
            watch.spend(lp_work(highs))
            status = highs.getModelStatus()
            if status == statuses.kOptimal:
                solution = highs.getSolution()
                objective = highs.getObjectiveValue() / self._scale
                duals = np.array(solution.row_dual) / self._scale
                return Solution(True, objective, objective, np.array(solution.col_value), duals)
            if status == statuses.kInfeasible:
                return Solution(True, math.inf / self._scale, math.inf / self._scale)
            if status == statuses.kInterrupt:
                raise OutOfTime
            highs.clearSolver()
        raise unsolved_lp(highs, status)

    def _solve_mip(self, watch: Watch, cutoff: float | None, enough: float | None, report: Report) -> Solution:
        highs = self._highs
        scaled_cutoff = math.inf if cutoff is None else cutoff * self._scale
        highs.setOptionValue("objective_bound", scaled_cutoff)
        highs.setOptionValue("objective_target", -math.inf if enough is None else enough * self._scale)
        progress = MipProgress(self._scale, highs.getNumNz(), watch.work_left)
        highs.cbMipImprovingSolution.subscribe(progress.on_improvement)
        try:
            self._run_in_thread(watch, highs.cbMipInterrupt, progress.on_poll, lambda: report(progress.incumbent))
        except OutOfTime:
            return progress.incumbent
        highs.cbMipImprovingSolution.unsubscribe(progress.on_improvement)
        watch.spend(progress.work)
        return mip_solution(highs, self._scale, scaled_cutoff)

    def _run_in_thread(
        self,
        watch: Watch,
        polls: Any,
        on_poll: Callable[[Any], bool] = lambda _: False,
        report: Callable[[], None] = lambda: None,
    ) -> None:
        """Run HiGHS in a thread, and abandon it if need be: it can go 30 s without heeding an interrupt.

        `polls` is the callback by which HiGHS asks whether to stop. `on_poll` is given each of its events, and stops
        the solve by returning True. If the time limit abandons a solve, a new HiGHS takes over a copy of the model.
        """
        highs = self._highs
        stop = threading.Event()
        model_copy = highs.getLp() if math.isfinite(watch.deadline) else None

        def answer_poll(event: Any) -> None:
            event.interrupt(on_poll(event) or stop.is_set())

        def meanwhile() -> None:
            report()
            if watch.seconds_left <= 0:
                stop.set()

        polls.subscribe(answer_poll)
        try:
            cancellably(lambda: run(highs), watch, meanwhile)
        except OutOfTime:
            self._highs = self._new_highs(model_copy)
            raise
        finally:
            stop.set()
        polls.unsubscribe(answer_poll)

    def _new_highs(self, lp: Any) -> Any:
        highs = new_highs(self._options)
        accept(highs.passModel(lp))
        return highs


def _bounds(count: int, lower: Floats | float, upper: Floats | float) -> tuple[Floats, Floats]:
    """The bounds as arrays of this length, where either may be given as one number for all."""
    return np.full(count, lower, dtype=float), np.full(count, upper, dtype=float)
