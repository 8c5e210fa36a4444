"""The one way from a Pyomo model to HiGHS.

Pyomo's own HiGHS interfaces redirect the process's standard output, which hangs two solves at once and fails where
`sys.stdout` is None. So a model is compiled to a matrix here and handed to highspy. It then stays in HiGHS, and a
solve after a change of bounds starts from the last basis.

Both packages are imported on first use: the plugin must load without them, and many runs need neither.
"""

from __future__ import annotations

import importlib
import math
import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import sparse

from ..arrays import Flags, Floats, Ints
from ..errors import Fault, OutOfTime
from ..watch import Watch
from .threads import cancellably

INLINE_NONZEROS = 20_000  # an LP this small is solved long before anyone could press Cancel
BUILD_WORK = 3.0  # for each entry of a Pyomo model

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


class _OnFirstUse:
    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        value = getattr(importlib.import_module(self._module), name)
        setattr(self, name, value)
        return value


pyo: Any = _OnFirstUse("pyomo.environ")
highspy: Any = _OnFirstUse("highspy")
_standard_form: Any = _OnFirstUse("pyomo.repn.plugins.standard_form")
_compiling = threading.Lock()  # the compiler pauses the garbage collector, through state that all threads share


def load() -> None:
    """Import the solver now, so that the import is not counted as solving time."""
    _ = pyo.ConcreteModel, highspy.Highs


def dot(coefficients: Iterable[float], variables: Iterable[Any]) -> Any:
    """Σ coefficient × variable, several times quicker to build than with `sum`."""
    term = pyo.expr.MonomialTermExpression
    return pyo.expr.LinearExpression([v if c == 1 else term((float(c), v)) for c, v in zip(coefficients, variables)])


@dataclass(frozen=True)
class Solution:
    """`values` is empty when no solution was found. With `proven`, that means that there is none."""

    proven: bool
    objective: float
    bound: float
    values: Floats = field(default_factory=lambda: np.empty(0))
    duals: Floats = field(default_factory=lambda: np.empty(0))  # LPs only: the objective's slope in each row's bound

    @property
    def found(self) -> bool:
        return len(self.values) > 0

    def chosen(self, columns: Ints) -> Flags:
        return self.values[columns] > 0.5


Report = Callable[[Solution], None]


class Program:
    """A linear or mixed-integer Pyomo model, held in HiGHS. Keywords are HiGHS options. Use it from one thread."""

    def __init__(self, model: Any, **options: Any) -> None:
        with _compiling:
            form = _compile(model)
        # The compiler drops unused variables. Keep them, so that every variable has a column.
        used = {id(variable) for variable in form.columns}
        variables = [*form.columns, *(v for v in model.component_data_objects(pyo.Var) if id(v) not in used)]
        self._column = {id(variable): k for k, variable in enumerate(variables)}
        self._row = {id(row.constraint): k for k, row in enumerate(form.rows)}
        self._options = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "mip_abs_gap": 1e-7, **options}

        cost = np.zeros(len(variables))
        cost[: len(form.columns)] = form.c.toarray().ravel()
        # HiGHS's tolerances are absolute, so the costs are brought to a standard size; and it always minimises.
        size = 2.0 ** (13 - math.frexp(np.abs(cost).max(initial=0.0) or 1.0)[1])
        self._scale = size if form.objectives[0].is_minimizing() else -size

        matrix = sparse.csc_matrix(form.A)
        matrix.resize(len(form.rows), len(variables))
        side, limit = np.array([int(row.bound_type) for row in form.rows]), np.asarray(form.rhs, dtype=float)
        bounds = np.array([(v.value, v.value) if v.fixed else v.bounds for v in variables], dtype=float)
        lp = highspy.HighsLp()
        lp.num_row_, lp.num_col_ = matrix.shape
        lp.col_cost_, lp.offset_ = cost * self._scale, float(form.c_offset[0]) * self._scale
        lp.col_lower_ = np.where(np.isnan(bounds[:, 0]), -np.inf, bounds[:, 0])
        lp.col_upper_ = np.where(np.isnan(bounds[:, 1]), np.inf, bounds[:, 1])
        lp.row_lower_, lp.row_upper_ = np.where(side <= 0, limit, -np.inf), np.where(side >= 0, limit, np.inf)
        lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = matrix.indptr, matrix.indices, matrix.data
        self._highs = self._holding(lp)
        self._uncounted = 1000 + BUILD_WORK * (matrix.nnz + 3 * sum(matrix.shape))  # the first solve counts it
        self.make_whole(np.flatnonzero([variable.is_integer() for variable in variables]))

    def make_whole(self, columns: Ints) -> None:
        """Let these columns, and no others, take only whole values."""
        count = self._highs.getNumCol()
        kinds = np.zeros(count, dtype=np.uint8)
        kinds[columns] = int(highspy.HighsVarType.kInteger)
        accept(self._highs.changeColsIntegrality(count, np.arange(count, dtype=np.int32), kinds))
        self._mixed = len(columns) > 0

    def columns(self, variable: Any) -> Ints:
        """The columns of an indexed variable, in the order of its index."""
        return np.array([self._column[id(v)] for v in variable.values()], dtype=np.int32)

    def rows(self, constraint: Any) -> Ints:
        """The rows of an indexed constraint, each of which must be one-sided or an equality, and hold a variable."""
        return np.array([self._row[id(c)] for c in constraint.values()], dtype=np.int32)

    def bound_columns(self, columns: Ints, lower: Floats | float, upper: Floats | float) -> None:
        accept(self._highs.changeColsBounds(len(columns), columns.astype(np.int32), *_alike(columns, lower, upper)))

    def bound_rows(self, rows: Ints, lower: Floats | float, upper: Floats | float) -> None:
        for row, low, high in zip(rows.tolist(), *_alike(rows, lower, upper)):
            accept(self._highs.changeRowBounds(row, low, high))

    def add_columns(self, costs: Floats, entries: sparse.spmatrix) -> Ints:
        """Add non-negative continuous variables; `entries` has a row for each row of the program."""
        first, count, matrix = self._highs.getNumCol(), len(costs), sparse.csc_matrix(entries, dtype=float)
        bounds = _alike(costs, 0.0, np.inf)
        accept(self._highs.addCols(count, costs * self._scale, *bounds, *_compressed(matrix)))
        return np.arange(first, first + count, dtype=np.int32)

    def add_rows(self, entries: sparse.spmatrix, lower: Floats | float, upper: Floats | float) -> Ints:
        """Add constraints; `entries` has a column for each column of the program."""
        first, matrix = self._highs.getNumRow(), sparse.csr_matrix(entries, dtype=float)
        rows = np.arange(first, first + matrix.shape[0], dtype=np.int32)
        accept(self._highs.addRows(len(rows), *_alike(rows, lower, upper), *_compressed(matrix)))
        return rows

    def delete_rows(self, rows: Ints) -> None:
        """The rows must be in rising order. Later ones move up."""
        accept(self._highs.deleteRows(len(rows), rows.astype(np.int32)))

    def restart(self) -> None:
        """Forget the basis, so that the next solve begins with presolve."""
        self._highs.clearSolver()

    def reduced_costs(self) -> Floats:
        """Of the LP that was solved last."""
        return np.array(self._highs.getSolution().col_dual) / self._scale

    @property
    def shape(self) -> tuple[int, int]:
        return self._highs.getNumRow(), self._highs.getNumCol()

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
        While a MIP runs, `report` is often given the best solution and the bound so far.
        """
        watch.check(self._uncounted)
        self._uncounted = 0.0
        self._highs.setOptionValue("solve_relaxation", relax)
        if self._mixed and not relax:
            self._focus_on(cutoff or 0.0)
            solution = self._solve_mip(watch, cutoff, enough, report)
            while solution.proven and solution.found and self._focus_on(solution.objective):
                solution = self._solve_mip(watch, cutoff, enough, report)
            return solution
        self._highs.setOptionValue("objective_bound", math.inf)
        self._highs.setOptionValue("objective_target", -math.inf)
        return self._solve_lp(watch)

    def _focus_on(self, objective: float) -> bool:
        """Scale the costs up if an objective of this size would be lost beside the largest of them."""
        if not 0 < abs(objective * self._scale) < 16:
            return False
        lp = self._highs.getLp()
        costs = np.array(lp.col_cost_)
        wanted, room = 4096 / abs(objective * self._scale), 1e15 / (np.abs(costs).max() or 1e15)
        factor = 2.0 ** math.floor(math.log2(min(wanted, room)))
        if factor > 1:
            accept(self._highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs * factor))
            accept(self._highs.changeObjectiveOffset(lp.offset_ * factor))
            self._scale *= factor
        return factor > 1

    def _solve_lp(self, watch: Watch) -> Solution:
        for _ in range(2):
            highs = self._highs
            if highs.getNumNz() <= INLINE_NONZEROS:
                run(highs)
            else:
                self._run_aside(watch, highs.cbSimplexInterrupt, lambda _: False, lambda: None)
            watch.spend(lp_work(highs))
            status, statuses = highs.getModelStatus(), highspy.HighsModelStatus
            if status == statuses.kOptimal:
                solution, objective = highs.getSolution(), highs.getObjectiveValue() / self._scale
                values, duals = np.array(solution.col_value), np.array(solution.row_dual) / self._scale
                return Solution(True, objective, objective, values, duals)
            if status == statuses.kInfeasible:
                return Solution(True, math.inf / self._scale, math.inf / self._scale)
            if status == statuses.kInterrupt:
                raise OutOfTime
            highs.clearSolver()  # a warm start occasionally stalls on an old basis
        raise Fault(f"HiGHS could not solve a linear program: {highs.modelStatusToString(status)}")

    def _solve_mip(self, watch: Watch, cutoff: float | None, enough: float | None, report: Report) -> Solution:
        highs, scale, statuses = self._highs, self._scale, highspy.HighsModelStatus
        limit = math.inf if cutoff is None else cutoff * scale
        highs.setOptionValue("objective_bound", limit)
        highs.setOptionValue("objective_target", -math.inf if enough is None else enough * scale)
        best = Solution(False, math.inf / scale, -math.inf / scale)
        work_a_call = 200 + highs.getNumNz() / 2
        work = 2000.0
        allowed = watch.work_left

        def keep(event: Any) -> None:
            nonlocal best
            out = event.data_out
            best = Solution(
                False, out.objective_function_value / scale, out.mip_dual_bound / scale, np.array(out.mip_solution)
            )

        def listen(event: Any) -> bool:
            """HiGHS calls at fixed points of its search, so that counting the calls stops it alike on every run."""
            nonlocal best, work
            best = replace(best, bound=event.data_out.mip_dual_bound / scale)
            work += work_a_call
            return work >= allowed

        highs.cbMipImprovingSolution.subscribe(keep)
        try:
            self._run_aside(watch, highs.cbMipInterrupt, listen, lambda: report(best))
        except OutOfTime:
            return best
        highs.cbMipImprovingSolution.unsubscribe(keep)
        watch.spend(work)

        status, info = highs.getModelStatus(), highs.getInfo()
        if status in (statuses.kInfeasible, statuses.kObjectiveBound):
            return Solution(True, math.inf / scale, limit / scale)
        if status not in (statuses.kOptimal, statuses.kObjectiveTarget, statuses.kInterrupt, statuses.kSolutionLimit):
            raise Fault(f"HiGHS could not solve a mixed-integer program: {highs.modelStatusToString(status)}")
        proven, bound = status == statuses.kOptimal, min(info.mip_dual_bound, limit) / scale
        if info.primal_solution_status != highspy.kSolutionStatusFeasible or info.objective_function_value > limit:
            return Solution(proven, math.inf / scale, bound)
        return Solution(proven, info.objective_function_value / scale, bound, np.array(highs.getSolution().col_value))

    def _run_aside(
        self, watch: Watch, interrupts: Any, enough: Callable[[Any], bool], report: Callable[[], None]
    ) -> None:
        """Run HiGHS in a thread, and walk away from it if need be: it can go 30 s without heeding an interrupt.

        `enough` hears of its progress, and may stop it.
        """
        highs, stop = self._highs, threading.Event()
        spare = highs.getLp() if math.isfinite(watch.deadline) else None

        def interrupt(event: Any) -> None:
            event.interrupt(enough(event) or stop.is_set())

        def meanwhile() -> None:
            report()
            if watch.seconds_left <= 0:
                stop.set()

        interrupts.subscribe(interrupt)
        try:
            cancellably(lambda: run(highs), watch, meanwhile)
        except OutOfTime:
            self._highs = self._holding(spare)
            raise
        finally:
            stop.set()
        interrupts.unsubscribe(interrupt)

    def _holding(self, lp: Any) -> Any:
        highs = highspy.Highs()
        for name, value in self._options.items():
            accept(highs.setOptionValue(name, value))
        accept(highs.passModel(lp))
        return highs


def _compile(model: Any) -> Any:
    formats = getattr(_standard_form, "StandardFormFormat", None)  # Pyomo 6.11 replaced the flag with this
    mixed = {"format": formats.MIXED_STANDARD_FORM} if formats else {"mixed_form": True}
    return _standard_form.LinearStandardFormCompiler().write(model, set_sense=None, **mixed)


def _alike(like: Floats | Ints, *values: Floats | float) -> list[Floats]:
    return [np.full(len(like), value, dtype=float) for value in values]


def _compressed(matrix: Any) -> tuple[int, Ints, Ints, Floats]:
    return matrix.nnz, matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32), matrix.data


def run(highs: Any) -> None:
    """HiGHS fixes its number of threads for each thread that calls it, and another plugin may have been here first."""
    if highs.run() == highspy.HighsStatus.kError and highs.getModelStatus() == highspy.HighsModelStatus.kNotset:
        highs.setOptionValue("threads", 0)  # as many as it has
        highs.run()


def lp_work(highs: Any) -> float:
    """Of the LP that was solved last."""
    size, entries = highs.getNumRow() + highs.getNumCol(), highs.getNumNz()
    steps = max(highs.getInfoValue("simplex_iteration_count")[1], 0)
    return 120 + size / 3 + entries / 20 + steps * (3 + size / 800 + entries / 1000)


def accept(status: Any) -> None:
    if status == highspy.HighsStatus.kError:
        raise Fault("HiGHS rejected a model or a change to it")
