"""The one place that chooses how a siting problem is solved: the search, how far it goes, and each cover's solver."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from ...watch import Watch
from ..status import Method
from .bisection import RadiusBisection
from .branch_and_cut import SitingBranchAndCut
from .cover import RadiusCover
from .feasibility import CoverSolver, RegionTreeSolver, RowGenerationSolver, WholeMipSolver
from .outcome import SitingResult, SitingStrategy
from .problem import SitingProblem

# HiGHS branches on single sites. Where few facilities are chosen from many sites that gains little, since a neighbour
# stands in, and branching on regions is quicker.
FEW_FACILITIES = 24
MANY_SITES = 4 * FEW_FACILITIES

QUICK_NODES = 12  # enough for the root's bound and a few roundings

STRATEGIES = {
    Method.EXACT: SitingStrategy(screens=True, proves=True, limits_ties=True),
    # The paper's plain bisection, as a check on ours: no shortcuts, and no limit but the user's.
    Method.PUBLISHED: SitingStrategy(screens=False, proves=True, limits_ties=False),
    # Local search gives the layout, and the relaxation a bound.
    Method.QUICK: SitingStrategy(screens=True, proves=False, limits_ties=True, max_nodes=QUICK_NODES),
}


class SitingSolver:
    """Solves one problem by one method, for any number of budgets."""

    def __init__(self, problem: SitingProblem, method: Method, normal_radius: float) -> None:
        self._problem = problem
        self._method = method
        self._bisection = _bisection(problem, method, normal_radius)

    def within_budget(self, budget: float, watch: Watch, lower_bound: float = 0.0) -> SitingResult:
        """The best layout, whose worst case is known to be no less than `lower_bound`."""
        problem = self._problem
        if problem.longest and not problem.expected:
            # The worst case is then one of the trips, and whether a radius can be kept is a set covering problem.
            return self._bisection.within_budget(budget, watch, lower_bound)
        # A sum has no such short list of values, but Benders cuts bound it.
        bisection_for = partial(_bisection, method=self._method)
        return SitingBranchAndCut(problem, budget, STRATEGIES[self._method], bisection_for, lower_bound).run(watch)

    def within_radius(self, radius: float, watch: Watch) -> SitingResult:
        """The cheapest layout that keeps the longest trip, on the worst day, within the radius."""
        return self._bisection.within_radius(radius, watch)


def _bisection(problem: SitingProblem, method: Method, normal_radius: float = math.inf) -> RadiusBisection:
    """A bisection whose cover solvers last from one radius to the next, with what they have learnt."""
    whole_mip = WholeMipSolver()
    region_tree = RegionTreeSolver(problem)
    row_generation = RowGenerationSolver(problem)

    def solver_for(cover: RadiusCover, budget: float) -> CoverSolver:
        if method == Method.PUBLISHED:
            return whole_mip
        if len(cover.need) and buys_few_of_many(cover, budget):
            return region_tree
        return row_generation  # the whole model has a row for every point, and few of them bind

    return RadiusBisection(problem, STRATEGIES[method], solver_for, normal_radius)


def buys_few_of_many(cover: RadiusCover, budget: float) -> bool:
    """Are there more than `MANY_SITES`, and does the budget stop the purchases at `FEW_FACILITIES` or fewer?"""
    one_too_many = np.sort(cover.prices.min(axis=0))[: FEW_FACILITIES + 1]
    return bool(cover.sites > MANY_SITES and budget < one_too_many.sum() < math.inf)
