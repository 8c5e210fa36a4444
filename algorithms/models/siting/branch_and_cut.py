"""The best layout within a budget where costs add up: over the points, or over the scenarios by their chances."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import islice

import numpy as np

from ...arrays import Floats
from ...watch import Watch
from ..facilities.allocation import Measure
from .benders_tree import BendersTree
from .bisection import RadiusBisection
from .interchange import Interchange
from .outcome import SitingResult, SitingStrategy, run_phases
from .problem import NORMAL, SPENT, WORST, SitingProblem
from .regions import Regions

HARD_SHARES = (1.0, 0.6, 0.4, 0.2)  # of the budget that goes on hardened facilities, in the starts of the local search


class SitingBranchAndCut:
    """One search, for one budget: local search for an incumbent, and then the tree to better it or prove it."""

    _heuristic: Interchange  # from the start of `run`
    _tree: BendersTree  # from when the local search has ended

    def __init__(
        self,
        problem: SitingProblem,
        budget: float,
        strategy: SitingStrategy,
        bisection_for: Callable[[SitingProblem], RadiusBisection],
        lower_bound: float,
    ) -> None:
        """`bisection_for` solves the subproblems that are about one radius. `lower_bound` is on the worst case."""
        self._problem = problem
        self._budget = budget
        self._strategy = strategy
        self._bisection_for = bisection_for
        with_everything = problem.over_days(problem.cost(day, day.working(problem.everything)) for day in problem.days)
        self._lower_bound = max(lower_bound, float(with_everything))

    def run(self, watch: Watch) -> SitingResult:
        self._heuristic = Interchange(self._problem, self._budget, watch)
        status, ties_broken = run_phases(self._minimise_worst_case, self._break_ties, self._strategy, watch)
        incumbent = self._heuristic.incumbent
        return SitingResult(incumbent.layout, min(self._lower_bound, incumbent.worst), status, ties_broken)

    def _minimise_worst_case(self, watch: Watch) -> None:
        problem = self._problem
        heuristic = self._heuristic
        heuristic.improve(heuristic.incumbent.layout, watch)
        if problem.can_harden:
            for share in HARD_SHARES:
                heuristic.improve(heuristic.greedy(share, watch), watch)
        least_radii = self._least_radii(watch) if problem.longest else np.zeros(len(problem.days))
        tree = self._tree = BendersTree(problem, self._budget, heuristic, Regions(problem.trips), least_radii)
        first_bound = 0.0  # the first that is above 0, from which progress is measured
        try:
            for _ in islice(tree.minimise(WORST, watch), self._strategy.max_nodes):
                upper_bound = heuristic.incumbent.worst
                first_bound = first_bound or tree.lower_bound
                first_gap = upper_bound - first_bound
                watch.bounds(upper_bound, max(self._lower_bound, tree.lower_bound))
                watch.progress((tree.lower_bound - first_bound) / first_gap if first_gap > 0 else 0.0)
        finally:
            self._lower_bound = max(self._lower_bound, tree.lower_bound)

    def _break_ties(self, watch: Watch) -> None:
        problem = self._problem
        if problem.measure == Measure.UNCOVERED and not self._heuristic.incumbent.worst:
            self._cover_all_for_less(watch)
        elif self._strategy.proves:
            objectives = (NORMAL, SPENT) if problem.can_fail else (SPENT,)
            for objective in objectives:
                for _ in self._tree.minimise(objective, watch):
                    watch.check()

    def _least_radii(self, watch: Watch) -> Floats:
        """A lower bound on each day's longest trip: its optimum if the whole budget served that day alone."""
        problem = self._problem
        radii = []
        for hazard in problem.hazards:
            bisection = self._bisection_for(replace(problem, hazards=(hazard,)))
            result = bisection.within_budget(self._budget, watch.quiet(), break_ties=False)
            self._heuristic.improve(result.layout, watch)
            radii.append(result.lower_bound)
        self._lower_bound = max(self._lower_bound, float(problem.over_days(radii)))
        return np.array(radii)

    def _cover_all_for_less(self, watch: Watch) -> None:
        """With nobody uncovered, what is left is the cheapest way to keep the longest trip within the cover radius."""
        problem = self._problem
        hazards = tuple(replace(hazard, chance=None) for hazard in problem.hazards if hazard.chance != 0)
        longest = replace(problem, measure=Measure.LONGEST_TRIP, weight=1.0, penalty=math.inf, hazards=hazards)
        start = self._heuristic.incumbent.layout
        for layout in self._bisection_for(longest).cheaper_layouts(start, problem.cover_radius, math.inf, watch):
            self._heuristic.rate(layout, watch)
