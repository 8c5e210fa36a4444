"""Writing a model in Pyomo, and compiling it to the arrays that HiGHS takes."""

from __future__ import annotations

import threading
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ..arrays import Floats, Ints
from .highs import OnFirstUse, highspy

pyo: Any = OnFirstUse("pyomo.environ")
_standard_form: Any = OnFirstUse("pyomo.repn.plugins.standard_form")
_compiling = threading.Lock()  # the compiler pauses the garbage collector, through state that all threads share


def dot(coefficients: Iterable[float], variables: Iterable[Any]) -> Any:
    """Σ coefficient × variable, several times quicker to build than with `sum`."""
    term = pyo.expr.MonomialTermExpression
    return pyo.expr.LinearExpression([v if c == 1 else term((float(c), v)) for c, v in zip(coefficients, variables)])


@dataclass(frozen=True)
class MatrixForm:
    """A Pyomo model as arrays, with x for its variables:

    minimise or maximise   costs · x + offset
    subject to             row_lower ≤ matrix x ≤ row_upper,   column_lower ≤ x ≤ column_upper
    """

    minimises: bool
    costs: Floats
    offset: float
    matrix: sparse.csc_matrix
    row_lower: Floats
    row_upper: Floats
    column_lower: Floats
    column_upper: Floats
    integer_columns: Ints
    column_of: dict[int, int]  # by the `id` of a Pyomo variable
    row_of: dict[int, int]  # by the `id` of a Pyomo constraint

    @classmethod
    def of(cls, model: Any) -> MatrixForm:
        form = _compiled(model)
        # The compiler drops unused variables. Keep them, so that every variable has a column.
        used = {id(variable) for variable in form.columns}
        unused = [variable for variable in model.component_data_objects(pyo.Var) if id(variable) not in used]
        variables = [*form.columns, *unused]

        costs = np.zeros(len(variables))
        costs[: len(form.columns)] = form.c.toarray().ravel()
        matrix = sparse.csc_matrix(form.A)
        matrix.resize(len(form.rows), len(variables))
        sense = np.array([int(row.bound_type) for row in form.rows])  # -1 for ≥, 0 for =, 1 for ≤
        right_side = np.asarray(form.rhs, dtype=float)
        # Pyomo's None, for no bound, becomes NaN.
        bounds = np.array([(v.value, v.value) if v.fixed else v.bounds for v in variables], dtype=float)
        return cls(
            minimises=form.objectives[0].is_minimizing(),
            costs=costs,
            offset=float(form.c_offset[0]),
            matrix=matrix,
            row_lower=np.where(sense <= 0, right_side, -np.inf),
            row_upper=np.where(sense >= 0, right_side, np.inf),
            column_lower=np.where(np.isnan(bounds[:, 0]), -np.inf, bounds[:, 0]),
            column_upper=np.where(np.isnan(bounds[:, 1]), np.inf, bounds[:, 1]),
            integer_columns=np.flatnonzero([variable.is_integer() for variable in variables]),
            column_of={id(variable): column for column, variable in enumerate(variables)},
            row_of={id(row.constraint): place for place, row in enumerate(form.rows)},
        )

    def relaxation(self, scale: float) -> Any:
        """The LP relaxation as a `HighsLp`, which minimises the objective times `scale`."""
        lp = highspy.HighsLp()
        lp.num_row_, lp.num_col_ = self.matrix.shape
        lp.col_cost_ = self.costs * scale
        lp.offset_ = self.offset * scale
        lp.col_lower_, lp.col_upper_ = self.column_lower, self.column_upper
        lp.row_lower_, lp.row_upper_ = self.row_lower, self.row_upper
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
