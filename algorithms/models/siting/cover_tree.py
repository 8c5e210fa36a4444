"""Whether a cover fits a budget, by branching on the number of facilities in each region.

With few facilities and many sites, ruling out one site achieves nothing, since the next will do as well. A region's
number cannot be dodged like that. Rows are added within the tree, so it never starts again.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from ...arrays import Floats, Ints
from ...watch import Watch
from ..status import allowance
from .cover import Cover, spendable
from .master import SIZE, SPENT, Relaxation, Relaxed, Row
from .problem import Layout
from .regions import Limits, Regions

ROWS_ADDED = 16
PARTS = 60  # of the demand: rows that are added together come from different ones
NEARLY_MET = 0.08  # of a row's need: with no more than this unmet, branching is worth more than further rows


@dataclass(frozen=True)
class _Branch:
    limits: Limits
    rows: tuple[Row, ...]
    kind: int = -1  # of the number that was last branched on
    before: float = 0.0  # the bound until then


class CoverTree:
    """It branches on plain facilities, on hardened ones, or on what both supply, whichever has raised bounds most."""

    def __init__(self, cover: Cover, budget: float, regions: Regions, seeds: Ints) -> None:
        """Every choice of the cover must be within the budget. `seeds` are the ids of rows to start with."""
        self._cover, self._regions = cover, regions
        possible = np.isfinite(cover.prices)
        self._unit = (min(budget, cover.prices[possible].sum()) or 1.0) / SIZE
        self._limit = self._in_units(budget)
        self._relaxation = Relaxation(cover.prices / self._unit, np.zeros(cover.sites, dtype=bool), 2 * SIZE)
        self._relaxation.aim_at(SPENT, np.full(2, np.inf))
        self._part = regions.parts(PARTS)[cover.row_id % cover.problem.trips.shape[1]]
        self._size = cover.reach.sum(axis=0, dtype=np.int32) / len(cover.reach)
        self._ids: WeakKeyDictionary[Row, int] = WeakKeyDictionary()
        self._gains, self._tries = np.ones(3), np.ones(3)
        high = regions.totals(possible.astype(np.int32))
        self._root = _Branch(Limits(0 * high, high), self._rows(np.flatnonzero(np.isin(cover.row_id, seeds)), high))
        self.seeds, self.branches = seeds, 0

    def refuted(self, watch: Watch) -> bool:
        """Does even the linear relaxation exceed the budget?"""
        at, self._root = self._bound(self._root, 0.01, watch)
        self.seeds = np.array([self._ids[row] for row in self._root.rows], dtype=np.int64)
        return at.bound > self._limit

    def layouts(self, watch: Watch, most_branches: float = np.inf) -> Iterator[Layout]:
        """Ever cheaper ones within the budget, down to the cheapest."""
        cover, problem, stack = self._cover, self._cover.problem, [self._root]
        while stack and self.branches < most_branches:
            if not self._regions.tighten((branch := stack.pop()).limits):
                continue
            at, branch = self._bound(branch, NEARLY_MET, watch)
            self.branches += 1
            if branch.kind >= 0:
                self._gains[branch.kind] += min(1.0, (at.bound - branch.before) / (self._limit - branch.before + 1e-9))
                self._tries[branch.kind] += 1
            if at.bound > self._limit:
                continue
            plain, hard = at.open > 0.5
            spent = problem.spent(layout := cover.layout(plain, hard))
            if spent / self._unit <= self._limit - 1e-6 and cover.shortfall(plain, hard).max() < 1e-9:
                yield layout
                if not spent:
                    return
                self._limit = self._in_units(spent - problem.price_step if problem.price_step else spent * (1 - 1e-9))
            stack += self._split(branch, at) if at.bound <= self._limit else []

    def _in_units(self, budget: float) -> float:
        """With room for the solver's tolerance."""
        return min(allowance(spendable(self._cover.problem, budget)) / self._unit, 1.5 * SIZE) + 1e-6

    def _bound(self, branch: _Branch, enough: float, watch: Watch) -> tuple[Relaxed, _Branch]:
        """Add rows until the bound exceeds the budget, or no more than `enough` of any is unmet."""
        limits, rows = branch.limits, branch.rows
        while True:
            at = self._relaxation.solve(limits, rows, watch)
            watch.spend(500 + self._cover.reach.size / 1500)
            rows = self._relaxation.rows()
            if at.bound <= self._limit:
                limits.fix(at.slopes, self._limit - at.bound)
                shortfall = self._cover.shortfall(*at.open)
            if at.bound > self._limit or shortfall.max() <= enough:
                return at, _Branch(limits, rows, branch.kind, branch.before)
            unmet = np.flatnonzero(shortfall > enough / 2)
            unmet = unmet[np.argsort(self._size[unmet] - shortfall[unmet], kind="stable")]
            worst_of_each = np.sort(np.unique(self._part[unmet], return_index=True)[1])
            rows = (*rows, *self._rows(unmet[worst_of_each[:ROWS_ADDED]], limits.high))

    def _rows(self, chosen: Ints, high: Ints) -> tuple[Row, ...]:
        cover, rows = self._cover, []
        for row in chosen.tolist():
            kind, site = np.nonzero(np.array([reach[:, row] for reach in cover.reaches]) & (high[:, : cover.sites] > 0))
            # The aim's column, at nothing, keeps a row that no site is left for.
            columns = np.append(self._relaxation.open[kind, site], self._relaxation.aims[SPENT])
            rows.append(Row(columns, np.append(np.where(kind, 1.0, 1 / cover.need[row]), 0.0), 1.0))
            self._ids[rows[-1]] = cover.row_id[row]
        return tuple(rows)

    def _split(self, branch: _Branch, at: Relaxed) -> list[_Branch]:
        """At the most doubtful number. If all are whole, at any that is still free."""
        regions, worth = self._regions, self._cover.problem.losses + 1
        count: Floats = regions.totals(at.open)
        count = np.vstack([count, (count[0] + worth * count[1]) * (count > 1e-6).all(axis=0)[-1]])
        doubt = np.abs(count - count.round())
        score = np.where(doubt > 1e-6, doubt, 0.0) * ((self._gains / self._tries) ** 2)[:, None]
        score[:2] += 1e-30
        score[:2] *= branch.limits.low < branch.limits.high
        kind, region = divmod(int((score * regions.doubt_weight).argmax()), score.shape[1])
        if not score[kind, region]:
            return []
        parts = self._relaxation.parts(
            branch.limits, regions, region, (1, worth) if kind == 2 else kind, count[kind, region]
        )
        return [_Branch(limits, (*branch.rows, *rows), kind, at.bound) for limits, rows in parts]
