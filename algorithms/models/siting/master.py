"""The linear program that bounds every layout within given limits, with its rows added as they are needed."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Flags, Floats, Ints, offsets
from ...watch import Watch
from ..simplex import Simplex
from .regions import Limits, Regions

WORST, NORMAL, SPENT = 0, 1, 2
SIZE = 4096.0  # what the best known cost, or the budget, is in the program, whose tolerances are absolute
IDLE_SOLVES = 3


@dataclass(frozen=True, eq=False)
class Row:
    """Σ values × columns ≥ least. A `lasting` one is a branch, which must stay; the others are cuts."""

    columns: Ints
    values: Floats
    least: float
    lasting: bool = False


@dataclass(frozen=True)
class Relaxed:
    bound: float
    open: Floats  # kinds × sites
    slopes: Floats  # the least by which the bound rises with each of those
    values: Floats  # of every column


class Relaxation:
    """With X_j a plain facility and Z_j a hardened one, existing or new, and costs in a unit near the best known:

        minimise    one of the aims: worst, normal or spent
        subject to  spent = Σ_j f_j X_j + (f_j + g_j) Z_j ≤ budget
                    X_j + Z_j ≤ 1, and = 1 where there is a facility already
                    rows that are added later, over these and over columns for parts of the cost

    Each branch of the tree brings its own rows, and cuts that lie idle are dropped.
    """

    def __init__(self, prices: Floats, existing: Flags, budget: float) -> None:
        self._simplex, self._columns = Simplex(), prices.size + 4
        self.open, self.aims = np.arange(prices.size).reshape(prices.shape), prices.size + np.arange(3)
        possible, goal = np.isfinite(prices), prices.size + 3
        self._simplex.add_rows(np.zeros(1), np.zeros(1), np.empty(0), np.empty(0))
        spending = np.append(np.where(possible, -prices, 0.0), [0.0, 0.0, 1.0, 0.0])
        self._simplex.add_columns(np.append(np.zeros(goal), 1.0), spending)
        self._simplex.bound_columns(self.aims[SPENT:], np.zeros(1), np.array([budget]))
        self._fixed_rows = 1
        self._rows: list[Row] = []
        self._idle = np.empty(0, dtype=np.int64)
        self.require(
            [
                *(Row(np.array([goal, aim]), np.array([1.0, -1.0]), 0.0) for aim in self.aims),
                *(Row(both, -np.ones(2), -1.0) for both in self.open.T[possible.all(axis=0)]),
                *(Row(both, np.ones(2), 1.0) for both in self.open.T[existing]),
            ]
        )

    def new_columns(self, count: int) -> Ints:
        self._simplex.add_columns(np.zeros(count), np.zeros(count))
        self._columns += count
        return np.arange(self._columns - count, self._columns)

    def require(self, rows: Sequence[Row]) -> None:
        """Add rows for good, in place of those of the last branch."""
        self._hold(rows)
        self._fixed_rows, self._rows, self._idle = self._fixed_rows + len(rows), [], self._idle[:0]

    def aim_at(self, aim: int, caps: Floats) -> None:
        """Minimise this aim, with those before it held within their caps."""
        for other in range(3):
            self._simplex.bound_row(1 + other, 0.0 if other == aim else -math.inf)
        self._simplex.bound_columns(self.aims[:aim], np.zeros(aim), caps)

    def rows(self) -> tuple[Row, ...]:
        """Those of the last solve that are worth holding on to."""
        return tuple(row for row, idle in zip(self._rows, self._idle.tolist()) if row.lasting or idle < IDLE_SOLVES)

    def solve(self, limits: Limits, rows: Sequence[Row], watch: Watch) -> Relaxed:
        """Within these limits and rows. The bound is infinite if nothing meets them."""
        self._hold(rows)
        low, high = (limit[:, : self.open.shape[1]].ravel().astype(float) for limit in (limits.low, limits.high))
        self._simplex.bound_columns(self.open.ravel(), low, high)
        if (vertex := self._simplex.solve(watch)) is None:
            return Relaxed(math.inf, np.empty(0), np.empty(0), np.empty(0))
        if self._rows:
            least, starts, columns, values = _stacked(self._rows)
            slack = np.add.reduceat(values * vertex.values[columns], starts) - least
            self._idle = np.where(slack > 1e-7, self._idle + 1, 0)
        shares = vertex.values[self.open].clip(0.0, 1.0)
        return Relaxed(vertex.objective, shares, vertex.reduced_costs[self.open], vertex.values)

    def parts(
        self, limits: Limits, regions: Regions, region: int, kind: int | tuple[int, int], count: float
    ) -> list[tuple[Limits, list[Row]]]:
        """The limits and rows of a branch with more than this count in the region, and of one with no more.

        `kind` is what is counted, or what each kind counts for. The likelier branch comes last.
        """
        fewer, more, most = limits.copy(), limits.copy(), math.floor(count + 1e-6)
        columns = self.open[:, regions.members(region)]
        if isinstance(kind, tuple):
            columns, values = columns.ravel(), np.repeat(np.array(kind, dtype=float), columns.shape[1])
        else:
            columns, values = columns[kind], np.ones(columns.shape[1])
            most = min(max(most, int(limits.low[kind, region])), int(limits.high[kind, region]) - 1)
            fewer.high[kind, region], more.low[kind, region] = most, most + 1
        rows = Row(columns, values, most + 1, lasting=True), Row(columns, -values, -most, lasting=True)
        parts = [(part, [row] * (len(columns) > 1)) for part, row in zip((more, fewer), rows)]
        return parts[::-1] if count - most > 0.5 else parts

    def _hold(self, rows: Sequence[Row]) -> None:
        wanted, held = set(rows), set(self._rows)
        kept = np.array([row in wanted for row in self._rows], dtype=bool)
        if not kept.all():
            self._simplex.delete_rows(self._fixed_rows + np.flatnonzero(~kept))
        if new := [row for row in rows if row not in held]:
            self._simplex.add_rows(*_stacked(new))
        self._rows = [*(row for row in self._rows if row in wanted), *new]
        self._idle = np.append(self._idle[kept], np.zeros(len(new), dtype=np.int64))


def _stacked(rows: Sequence[Row]) -> tuple[Floats, Ints, Ints, Floats]:
    starts = offsets(np.array([len(row.columns) for row in rows]))[:-1]
    columns, values = np.concatenate([row.columns for row in rows]), np.concatenate([row.values for row in rows])
    return np.array([row.least for row in rows], dtype=float), starts, columns, values
