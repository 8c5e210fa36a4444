"""The master problem of both trees: the linear relaxation of the choice of sites, with rows that come and go."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Flags, Floats, Ints, offsets
from ...watch import Watch
from ..simplex import Simplex
from .problem import SPENT
from .regions import CountLimits

SCALE = 4096.0  # the LP's tolerances are absolute, so the incumbent's cost and the budget are each scaled to about this
TOLERANCE = 1e-6  # values of the LP that are closer than this are equal
BINDING = 1e-7  # a row with no more slack than this is binding
IDLE_SOLVES = 3  # a cut is dropped when it has not been binding in so many solves running


@dataclass(frozen=True, eq=False)
class MasterRow:
    """Σ coefficients × columns ≥ lower. It is a cut, which may be dropped, or a branching constraint, which may not."""

    columns: Ints
    coefficients: Floats
    lower: float
    branching: bool = False


@dataclass(frozen=True)
class RelaxedLayout:
    """An optimum of the master problem. If there is none, the lower bound is infinite and the arrays are empty."""

    lower_bound: float
    open: Floats  # kinds × sites: the values of X and Z
    reduced_costs: Floats  # of X and Z
    values: Floats  # of every column


class SitingMaster:
    """With X_j a plain facility at site j and Z_j a hardened one, at prices f_j and h_j:

        minimise    one of the objectives: worst, normal or spent
        subject to  Σ_j f_j X_j + h_j Z_j ≤ spent ≤ budget
                    X_j + Z_j ≤ 1, and = 1 where there is a facility already
                    the permanent rows that the caller adds, and the rows of the node that is being solved

    Each objective is a column. Only the caller's rows, which may use columns of its own, bound worst and normal.
    """

    def __init__(self, prices: Floats, existing: Flags, budget: float) -> None:
        """`prices` is kinds × sites, and infinite where there is no such choice. The caller scales it to `SCALE`."""
        self.open = np.arange(prices.size).reshape(prices.shape)  # the columns of X and Z
        self.objectives = prices.size + np.arange(3)  # the columns of worst, normal and spent
        goal = prices.size + 3  # the one column with a cost, which `minimise` ties to an objective
        self._column_count = goal + 1
        self._node_rows: list[MasterRow] = []  # in the LP, these follow the permanent rows
        self._idle = np.empty(0, dtype=np.int64)  # for each, the solves since it was last binding

        # Row 0 is spent − Σ price × open ≥ 0. Rows 1 to 3 are goal − objective ≥ 0.
        possible = np.isfinite(prices)
        spending = np.zeros(self._column_count)
        spending[self.open] = np.where(possible, -prices, 0.0)
        spending[self.objectives[SPENT]] = 1.0
        self._simplex = Simplex()
        self._simplex.add_rows(np.zeros(1), np.zeros(1), np.empty(0), np.empty(0))
        self._simplex.add_columns(np.append(np.zeros(goal), 1.0), spending)
        self._simplex.bound_columns(self.objectives[[SPENT]], np.zeros(1), np.array([budget]))
        self._permanent_rows = 1
        goals = [MasterRow(np.array([goal, column]), np.array([1.0, -1.0]), 0.0) for column in self.objectives]
        at_most_one = [MasterRow(both, -np.ones(2), -1.0) for both in self.open.T[possible.all(axis=0)]]
        at_least_one = [MasterRow(both, np.ones(2), 1.0) for both in self.open.T[existing]]
        self.add_permanent([*goals, *at_most_one, *at_least_one])

    def new_columns(self, count: int) -> Ints:
        self._simplex.add_columns(np.zeros(count), np.zeros(count))
        self._column_count += count
        return np.arange(self._column_count - count, self._column_count)

    def add_permanent(self, rows: Sequence[MasterRow]) -> None:
        """Add rows that hold at every node. The last node's rows are unloaded."""
        self._load(rows)
        self._permanent_rows += len(rows)
        self._node_rows = []
        self._idle = self._idle[:0]

    def minimise(self, objective: int, upper_bounds: Floats) -> None:
        """Switch to this objective, with each of those before it held to its upper bound."""
        for other in range(len(self.objectives)):
            self._simplex.bound_row(1 + other, 0.0 if other == objective else -math.inf)
        self._simplex.bound_columns(self.objectives[:objective], np.zeros(objective), upper_bounds)

    def rows_to_keep(self) -> tuple[MasterRow, ...]:
        """The last node's branching constraints, and those of its cuts that were binding lately."""
        rows = zip(self._node_rows, self._idle.tolist())
        return tuple(row for row, idle in rows if row.branching or idle < IDLE_SOLVES)

    def solve(self, limits: CountLimits, rows: Sequence[MasterRow], watch: Watch) -> RelaxedLayout:
        """Solve a node. Only the limits of single sites are read, as bounds: those of wider regions must be rows."""
        self._load(rows)
        sites = self.open.shape[1]
        low, high = (limit[:, :sites].ravel().astype(float) for limit in (limits.low, limits.high))
        self._simplex.bound_columns(self.open.ravel(), low, high)
        vertex = self._simplex.solve(watch)
        if vertex is None:
            return RelaxedLayout(math.inf, np.empty(0), np.empty(0), np.empty(0))
        if self._node_rows:
            lower, starts, columns, coefficients = _stacked(self._node_rows)
            slack = np.add.reduceat(coefficients * vertex.values[columns], starts) - lower
            self._idle = np.where(slack > BINDING, self._idle + 1, 0)
        shares = vertex.values[self.open].clip(0.0, 1.0)
        return RelaxedLayout(vertex.objective, shares, vertex.reduced_costs[self.open], vertex.values)

    def _load(self, rows: Sequence[MasterRow]) -> None:
        """Make these the node's rows. Those that are loaded already stay in place, which keeps the basis."""
        wanted = set(rows)
        loaded = set(self._node_rows)
        kept = np.array([row in wanted for row in self._node_rows], dtype=bool)
        if not kept.all():
            self._simplex.delete_rows(self._permanent_rows + np.flatnonzero(~kept))
        if new := [row for row in rows if row not in loaded]:
            self._simplex.add_rows(*_stacked(new))
        self._node_rows = [*(row for row in self._node_rows if row in wanted), *new]
        self._idle = np.append(self._idle[kept], np.zeros(len(new), dtype=np.int64))


def _stacked(rows: Sequence[MasterRow]) -> tuple[Floats, Ints, Ints, Floats]:
    """The rows' lower limits, and their matrix in compressed form: starts, columns and coefficients."""
    lower = np.array([row.lower for row in rows], dtype=float)
    starts = offsets(np.array([len(row.columns) for row in rows]))[:-1]
    columns = np.concatenate([row.columns for row in rows])
    coefficients = np.concatenate([row.coefficients for row in rows])
    return lower, starts, columns, coefficients
