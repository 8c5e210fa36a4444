"""Writing a model in Pyomo, and compiling it to the arrays that HiGHS takes."""

from __future__ import annotations

import threading
from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import sparse

from .highs import OnFirstUse, highspy

pyo: Any = OnFirstUse("pyomo.environ")
_standard_form: Any = OnFirstUse("pyomo.repn.plugins.standard_form")
_compiling = threading.Lock()  # the compiler pauses the garbage collector, through state that all threads share


def dot(coefficients: Iterable[float], variables: Iterable[Any]) -> Any:
    """Σ coefficient × variable, several times quicker to build than with `sum`."""
    term = pyo.expr.MonomialTermExpression
    return pyo.expr.LinearExpression([v if c == 1 else term((float(c), v)) for c, v in zip(coefficients, variables)])


class MatrixForm:
    """A Pyomo model as arrays: a column for each variable, and a row of `matrix` for each constraint."""

    def __init__(self, model: Any) -> None:
        form = _compiled(model)
        # The compiler drops unused variables. Keep them, so that every variable has a column.
        used = {id(variable) for variable in form.columns}
        unused = [variable for variable in model.component_data_objects(pyo.Var) if id(variable) not in used]
        variables = [*form.columns, *unused]
        self.column_of = {id(variable): column for column, variable in enumerate(variables)}
        self.row_of = {id(row.constraint): place for place, row in enumerate(form.rows)}
        self.integer_columns = np.flatnonzero([variable.is_integer() for variable in variables])
        self.minimises: bool = form.objectives[0].is_minimizing()
        self.costs = np.zeros(len(variables))
        self.costs[: len(form.columns)] = form.c.toarray().ravel()
        self.matrix = sparse.csc_matrix(form.A)
        self.matrix.resize(len(form.rows), len(variables))
        self._offset = float(form.c_offset[0])
        self._sense = np.array([int(row.bound_type) for row in form.rows])  # -1 for ≥, 0 for =, 1 for ≤
        self._right_side = np.asarray(form.rhs, dtype=float)
        # A lower and an upper bound for each column. Pyomo's None, for no bound, becomes NaN.
        self._bounds = np.array([(v.value, v.value) if v.fixed else v.bounds for v in variables], dtype=float)

    def relaxation(self, scale: float) -> Any:
        """The LP relaxation as a `HighsLp`, which minimises the objective times `scale`."""
        lp = highspy.HighsLp()
        lp.num_row_, lp.num_col_ = self.matrix.shape
        lp.col_cost_ = self.costs * scale
        lp.offset_ = self._offset * scale
        lp.col_lower_ = np.where(np.isnan(self._bounds[:, 0]), -np.inf, self._bounds[:, 0])
        lp.col_upper_ = np.where(np.isnan(self._bounds[:, 1]), np.inf, self._bounds[:, 1])
        lp.row_lower_ = np.where(self._sense <= 0, self._right_side, -np.inf)
        lp.row_upper_ = np.where(self._sense >= 0, self._right_side, np.inf)
        lp.a_matrix_.start_ = self.matrix.indptr
        lp.a_matrix_.index_ = self.matrix.indices
        lp.a_matrix_.value_ = self.matrix.data
        return lp


def _compiled(model: Any) -> Any:
    """Pyomo's standard form, in the variant that keeps each row's own sense."""
    with _compiling:
        formats = getattr(_standard_form, "StandardFormFormat", None)  # Pyomo 6.11 replaced the flag with this
        mixed = {"format": formats.MIXED_STANDARD_FORM} if formats else {"mixed_form": True}
        return _standard_form.LinearStandardFormCompiler().write(model, set_sense=None, **mixed)
