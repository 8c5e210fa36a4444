"""Three solvers for the feasibility problem of bisection: is there a layout that meets a cover within the budget?"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from functools import cached_property
from itertools import islice

import numpy as np

from ...arrays import Flags, Floats
from ...errors import OutOfTime
from ...watch import Watch
from ..status import allowance, confirm
from ..threads import cancellably
from .cover import MET, CoverMip, RadiusCover
from .cover_search import CoverSearch
from .cover_tree import CoverTree
from .problem import HARD, Layout, SitingProblem
from .regions import Regions

# Steps of local search. A cover with fewer sites or rows than these gets only that many.
GUESS_STEPS = 400
REPAIR_STEPS = 300
STEPS_A_FACILITY = 5  # further steps of a guess, for each facility that it starts from

ROWS_ADDED = 30  # in one round of row generation
ALIKE = 0.7  # a row is passed over if it has this share of the sites of one that was added in the same round
NEARLY_MET = 0.02  # the linear relaxation gets no more rows once none lacks more than this share of its need
PRICE_TOLERANCE = 1e-7  # HiGHS's objective must exceed the budget by this share to prove anything

EASY_NODES = 30  # after a tree of no more nodes than this, local search is not worth trying before the next
PLAIN_NODES = 60  # for the search among plain facilities alone


class CoverSolver(ABC):
    """Three tests, from the cheapest to the only one that is complete: `guess`, `refutes` and `find`."""

    fastest_near_lower_bound = False  # does `find` take longer as the radius grows beyond the lower bound?

    def guess(self, cover: RadiusCover, budget: float, start: Layout, watch: Watch) -> Layout | None:
        """A feasible layout, by local search from `start`. None proves nothing."""
        steps = min(GUESS_STEPS, *cover.reach.shape) + STEPS_A_FACILITY * int(start.built.sum())
        return CoverSearch(cover, start).run(budget, steps, watch)

    def refutes(self, cover: RadiusCover, budget: float, watch: Watch) -> bool:
        """Does a relaxation prove that no layout is feasible? False proves nothing."""
        return False

    @abstractmethod
    def find(
        self, cover: RadiusCover, budget: float, start: Layout, watch: Watch, cheapest: bool = False
    ) -> Layout | None:
        """A feasible layout, and the cheapest if so asked. None proves that there is none."""


class WholeMipSolver(CoverSolver):
    """The published way: solve the whole model to optimality, every time."""

    def find(
        self, cover: RadiusCover, budget: float, start: Layout, watch: Watch, cheapest: bool = False
    ) -> Layout | None:
        if not len(cover.need):
            return cover.problem.given
        affordable = cover.within(budget)
        if affordable is None:
            return None
        mip = cancellably(lambda: CoverMip(affordable, np.arange(cover.sites)), watch)
        chosen = _solve(mip, budget, watch, cheapest=True)
        return cover.layout(*chosen) if chosen else None


class RowGenerationSolver(CoverSolver):
    """A model over a few active rows is a relaxation, so if it does not fit the budget, nothing does.

    Rows become active as they are found unmet, and stay so from one radius to the next. Few are ever needed.
    """

    def __init__(self, problem: SitingProblem) -> None:
        self._active = np.zeros(problem.trips.shape[1] * (len(problem.days) + 1), dtype=bool)  # by `row_id`

    def refutes(self, cover: RadiusCover, budget: float, watch: Watch) -> bool:
        affordable = cover.within(budget)
        return affordable is None or self._lp_exceeds(affordable, budget, watch)

    def find(
        self, cover: RadiusCover, budget: float, start: Layout, watch: Watch, cheapest: bool = False
    ) -> Layout | None:
        if not len(cover.need):
            return cover.problem.given
        if not cheapest and (layout := self.guess(cover, budget, start, watch)):
            return layout
        affordable = cover.within(budget)
        if affordable is None or self._lp_exceeds(affordable, budget, watch):
            return None
        while chosen := _solve(self._active_mip(affordable, watch), budget, watch, cheapest):
            layout = cover.layout(*chosen)
            shortfall = cover.shortfall(*chosen)
            if shortfall.max() < MET:
                return layout
            # A repair that costs no more than the relaxation's optimum is itself the cheapest.
            repair_budget = cover.problem.spent(layout) if cheapest else budget
            search = CoverSearch(cover, layout)
            if repaired := search.run(repair_budget, min(REPAIR_STEPS, *cover.reach.shape), watch):
                return repaired
            self._activate(cover, shortfall)
            self._activate(cover, search.steps_unmet)
        return None

    def _lp_exceeds(self, cover: RadiusCover, budget: float, watch: Watch) -> bool:
        """Does the linear relaxation exceed the budget? No price in the cover may do so by itself."""
        if not len(cover.need):
            return False
        if not self._active[cover.row_id].any():
            self._activate(cover, np.ones(len(cover.need)))
        cutoff = cover.problem.spendable(budget) * (1 + PRICE_TOLERANCE)
        while True:
            mip = self._active_mip(cover, watch)
            solution = mip.program.solve(watch, relax=True)
            if solution.objective > cutoff:
                return True
            shortfall = cover.shortfall(*mip.shares(solution.values))
            if shortfall.max() <= NEARLY_MET:
                return False
            self._activate(cover, shortfall)

    def _active_mip(self, cover: RadiusCover, watch: Watch) -> CoverMip:
        relaxation = cover.restricted(self._active[cover.row_id])
        sites_in_reach = np.flatnonzero(relaxation.reach_by_kind[HARD].any(axis=1))
        return cancellably(lambda: CoverMip(relaxation, sites_in_reach), watch)

    def _activate(self, cover: RadiusCover, violation: Floats) -> None:
        """Activate the most violated rows, and of equals the sparsest, but no two that are much alike."""
        rows = np.flatnonzero((violation > MET) & ~self._active[cover.row_id])
        size = cover.reach[:, rows].sum(axis=0)
        order = np.lexsort((size, -violation[rows].round(6)))
        rows, size = rows[order], size[order]
        for _ in range(ROWS_ADDED):
            if not len(rows):
                break
            self._active[cover.row_id[rows[0]]] = True
            its_sites = np.flatnonzero(cover.reach[:, rows[0]])
            shared = cover.reach[its_sites[:, None], rows].sum(axis=0)
            unlike = shared < ALIKE * size[0]
            rows, size = rows[unlike], size[unlike]


class RegionTreeSolver(CoverSolver):
    """Solves each cover, which must have a row, by a `CoverTree`. Each root starts with the rows of the last."""

    fastest_near_lower_bound = True

    def __init__(self, problem: SitingProblem) -> None:
        self._problem = problem
        self._root_rows = np.empty(0, dtype=np.int64)
        self._last_nodes = 0  # of the last tree that was searched

    def refutes(self, cover: RadiusCover, budget: float, watch: Watch) -> bool:
        return self._tree(cover, budget, watch) is None

    def find(
        self, cover: RadiusCover, budget: float, start: Layout, watch: Watch, cheapest: bool = False
    ) -> Layout | None:
        if not cheapest and (layout := self._find_heuristically(cover, budget, start, watch)):
            return layout
        tree = self._tree(cover, budget, watch)
        if tree is None:
            return None
        layouts = list(islice(tree.layouts(watch), None if cheapest else 1))
        self._last_nodes = tree.nodes
        return layouts[-1] if layouts else None

    def _find_heuristically(self, cover: RadiusCover, budget: float, start: Layout, watch: Watch) -> Layout | None:
        if self._last_nodes > EASY_NODES and (layout := self.guess(cover, budget, start, watch)):
            return layout
        both_kinds = np.isfinite(cover.prices).any(axis=1).all()
        # In the LP, fractions of hardened facilities can pass for plain ones, and hide a layout that has only those.
        if both_kinds and (tree := self._tree(cover.without_hardening(), budget, watch)):
            return next(tree.layouts(watch, PLAIN_NODES), None)
        return None

    @cached_property
    def _regions(self) -> Regions:
        return Regions(self._problem.trips)

    def _tree(self, cover: RadiusCover, budget: float, watch: Watch) -> CoverTree | None:
        """A tree with its root solved; None if that already exceeds the budget."""
        affordable = cover.within(budget)
        if affordable is None:
            return None
        tree = CoverTree(affordable, budget, self._regions, self._root_rows)
        refuted = tree.refuted(watch)
        self._root_rows = tree.root_rows
        return None if refuted else tree


def _solve(mip: CoverMip, budget: float, watch: Watch, cheapest: bool) -> tuple[Flags, Flags] | None:
    """X and Z within the budget; None if there are none.

    Unless the cheapest is wanted, HiGHS stops at its first solution below the cutoff. Should that exceed the budget by
    a tolerance, a second solve goes on to the optimum.
    """
    problem = mip.cover.problem
    spendable = problem.spendable(budget)
    margin = max(PRICE_TOLERANCE * spendable, 1e-3 * problem.price_step, 1e-12)
    cutoff = spendable + margin if math.isfinite(spendable) else None
    targets = [None] if cheapest else [cutoff, None]
    for target in targets:
        solution = mip.program.solve(watch, cutoff=cutoff, enough=target)
        if solution.found and (solution.proven or not cheapest):
            plain, hard = mip.shares(solution.values) > 0.5
            spent = problem.spent(mip.cover.layout(plain, hard))
            if spent <= allowance(budget):
                return plain, hard
            if solution.proven:
                confirm("The cheapest cover's cost", solution.objective, spent)
        if solution.proven:
            return None
    raise OutOfTime
