"""Whether a cover fits a budget: by the whole model, as published, or by a few of its rows, reduced."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from itertools import islice

import numpy as np

from ...arrays import Flags, Floats
from ...errors import OutOfTime
from ...watch import Watch
from ..status import allowance, confirm
from ..threads import cancellably
from .cover import Cover, CoverProgram, spendable
from .cover_reductions import reduced
from .cover_search import LocalSearch
from .cover_tree import CoverTree
from .problem import Layout, SitingProblem
from .regions import Regions

SEARCH_STEPS = 400
REPAIR_STEPS = 300
ROWS_ADDED = 30
FEW = 24  # facilities
EASY = 30  # after a tree of no more branches, the local search is not worth trying first


class PlainDecider:
    """The whole cover model, every time."""

    def find(self, cover: Cover, budget: float, start: Layout, watch: Watch, cheapest: bool = False) -> Layout | None:
        """A layout that meets the cover within the budget, the cheapest if so asked; None if there is none."""
        if not len(cover.need):
            return cover.problem.given
        if (affordable := cover.within(budget)) is None:
            return None
        model = cancellably(lambda: affordable.program(np.arange(cover.sites)), watch)
        chosen = _solve(cover, model, budget, watch, cheapest=True)
        return chosen and cover.layout(*chosen)


class LazyDecider(PlainDecider):
    """A cover model over a few rows is a relaxation, so if it does not fit the budget, nothing does.

    Rows are added as they are found unmet, and kept from one radius to the next. Few are ever needed.
    """

    def __init__(self, problem: SitingProblem) -> None:
        self._active = np.zeros(problem.trips.shape[1] * (len(problem.days) + 1), dtype=bool)

    def guess(self, cover: Cover, budget: float, start: Layout, watch: Watch) -> Layout | None:
        """As `find`, but None proves nothing."""
        return LocalSearch(cover, start).run(
            budget, min(SEARCH_STEPS, *cover.reach.shape) + 5 * int(start.built.sum()), watch
        )

    def refutes(self, cover: Cover, budget: float, watch: Watch) -> bool:
        """Does even the linear relaxation exceed the budget?"""
        if (affordable := cover.within(budget)) is None:
            return True
        limit = spendable(cover.problem, budget)
        shortfall = np.ones(len(cover.need))
        if not self._active[cover.row_id].any():
            self._activate(cover, shortfall)
        while len(shortfall):
            model = self._relaxation(affordable, watch)
            solution = model.program.solve(watch, relax=True)
            if solution.objective > limit * (1 + 1e-7):
                return True
            shortfall = cover.shortfall(*model.read(solution.values))
            if shortfall.max() <= 0.02:
                break
            self._activate(cover, shortfall)
        return False

    def find(self, cover: Cover, budget: float, start: Layout, watch: Watch, cheapest: bool = False) -> Layout | None:
        if not len(cover.need):
            return cover.problem.given
        if not cheapest and (layout := self.guess(cover, budget, start, watch)):
            return layout
        if (affordable := cover.within(budget)) is None or self.refutes(cover, budget, watch):
            return None
        while chosen := _solve(cover, self._relaxation(affordable, watch), budget, watch, cheapest):
            layout, shortfall = cover.layout(*chosen), cover.shortfall(*chosen)
            if shortfall.max() < 1e-9:
                return layout
            search = LocalSearch(cover, layout)
            if repaired := search.run(
                cover.problem.spent(layout) if cheapest else budget, min(REPAIR_STEPS, *cover.reach.shape), watch
            ):
                return repaired
            self._activate(cover, shortfall)
            self._activate(cover, search.hardness)
        return None

    def _relaxation(self, cover: Cover, watch: Watch) -> CoverProgram:
        rows = cover.restricted(self._active[cover.row_id])
        return cancellably(lambda: Cover.program(*reduced(rows)), watch)

    def _activate(self, cover: Cover, urgency: Floats) -> None:
        """Add the most urgent rows, passing over those that are much like one just added."""
        rows = np.flatnonzero((urgency > 1e-9) & ~self._active[cover.row_id])
        size = cover.reach[:, rows].sum(axis=0)
        order = np.lexsort((size, -urgency[rows].round(6)))
        rows, size = rows[order], size[order]
        for _ in range(ROWS_ADDED):
            if not len(rows):
                break
            self._active[cover.row_id[rows[0]]] = True
            shared = cover.reach[np.flatnonzero(cover.reach[:, rows[0]])[:, None], rows].sum(axis=0)
            unlike = shared < 0.7 * size[0]
            rows, size = rows[unlike], size[unlike]


class TreeDecider(LazyDecider):
    """Where the budget buys few facilities, a tree of our own is quicker than HiGHS's."""

    def __init__(self, problem: SitingProblem) -> None:
        super().__init__(problem)
        self._problem, self._seeds, self._branches = problem, np.empty(0, dtype=np.int64), 0

    def refutes(self, cover: Cover, budget: float, watch: Watch) -> bool:
        if not self.few(cover, budget):
            return super().refutes(cover, budget, watch)
        return self._tree(cover, budget, watch) is None

    def find(self, cover: Cover, budget: float, start: Layout, watch: Watch, cheapest: bool = False) -> Layout | None:
        if not self.few(cover, budget):
            return super().find(cover, budget, start, watch, cheapest)
        if not cheapest and self._branches > EASY and (layout := self.guess(cover, budget, start, watch)):
            return layout
        if not cheapest and np.isfinite(cover.prices).any(axis=1).all():
            # Fractions of hardened facilities can pass for plain ones, and hide a layout that has only those.
            tree = self._tree(replace(cover, prices=np.where([[True], [False]], cover.prices, np.inf)), budget, watch)
            if tree and (layout := next(tree.layouts(watch, 2 * EASY), None)):
                return layout
        tree = self._tree(cover, budget, watch)
        layouts = list(islice(tree.layouts(watch), None if cheapest else 1)) if tree else []
        self._branches = tree.branches if tree else self._branches
        return layouts[-1] if layouts else None

    def few(self, cover: Cover, budget: float) -> bool:
        """Does the budget buy few facilities, of many that it could?"""
        cheapest = np.sort(cover.prices.min(axis=0))[: FEW + 1]
        return bool(len(cover.need) and cover.sites > 4 * FEW and budget < cheapest.sum() < math.inf)

    @cached_property
    def _regions(self) -> Regions:
        return Regions(self._problem.trips)

    def _tree(self, cover: Cover, budget: float, watch: Watch) -> CoverTree | None:
        """None if its root already exceeds the budget."""
        if (affordable := cover.within(budget)) is None:
            return None
        tree = CoverTree(affordable, budget, self._regions, self._seeds)
        refuted = tree.refuted(watch)
        self._seeds = tree.seeds
        return None if refuted else tree


def _solve(
    cover: Cover, model: CoverProgram, budget: float, watch: Watch, cheapest: bool
) -> tuple[Flags, Flags] | None:
    """X and Z within the budget. Unless the cheapest is wanted, HiGHS stops once it knows which side it falls."""
    limit = spendable(cover.problem, budget)
    cutoff = limit + max(1e-7 * limit, 1e-3 * cover.problem.price_step, 1e-12) if math.isfinite(limit) else None
    for enough in (None,) if cheapest else (cutoff, None):
        solution = model.program.solve(watch, cutoff=cutoff, enough=enough)
        if solution.found and (solution.proven or not cheapest):
            plain, hard = (part > 0.5 for part in model.read(solution.values))
            spent = cover.problem.spent(cover.layout(plain, hard))
            if spent <= allowance(budget):
                return plain, hard
            if solution.proven:
                confirm("The cheapest cover's cost", solution.objective, spent)
        if solution.proven:
            return None
    raise OutOfTime
