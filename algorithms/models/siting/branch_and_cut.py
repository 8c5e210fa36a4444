"""The best layout within a budget where costs add up: over the points, or over scenarios by their chances."""

from __future__ import annotations

from dataclasses import replace
from itertools import islice

import numpy as np

from ...arrays import Floats
from ...watch import Watch
from ..facilities.allocation import Measure
from ..status import Method
from .benders_tree import Tree
from .interchange import Swaps
from .master import NORMAL, SPENT, WORST
from .outcome import Sited, settle
from .planner import Planner
from .problem import SitingProblem
from .regions import Regions

QUICK_BRANCHES = 12
HARD_SHARES = (1.0, 0.6, 0.4, 0.2)  # of the budget, in the layouts that the swaps start from


class Brancher:
    """One search: swaps for a good layout, and then the tree to better it or prove it."""

    def __init__(self, problem: SitingProblem, method: Method, budget: float, floor: float = 0.0) -> None:
        """`floor` is a known limit on the worst case."""
        self._problem, self._method, self._budget = problem, method, budget
        max_cost = problem.over_days(problem.cost(day, day.working(problem.everything)) for day in problem.days)
        self._bound = max(floor, float(max_cost))

    def run(self, watch: Watch) -> Sited:
        self._swaps = Swaps(self._problem, self._budget, watch)
        status, ties_broken = settle(self._prove, self._break_ties, self._method, watch)
        best = self._swaps.best
        return Sited(best.layout, min(self._bound, best.worst), status, ties_broken)

    def _prove(self, watch: Watch) -> None:
        problem, swaps = self._problem, self._swaps
        swaps.improve(swaps.best.layout, watch)
        for share in HARD_SHARES if np.isfinite(problem.hard_price).any() else ():
            swaps.improve(swaps.greedy(share, watch), watch)
        least = self._longest_trips(watch) if problem.longest else np.zeros(len(problem.days))
        self._tree = tree = Tree(problem, self._budget, swaps, Regions(problem.trips), least)
        first = 0.0
        try:
            for _ in islice(tree.seek(WORST, watch), QUICK_BRANCHES if self._method == Method.QUICK else None):
                best, first = swaps.best.worst, first or tree.bound
                watch.bounds(best, max(self._bound, tree.bound))
                watch.progress((tree.bound - first) / (best - first) if first < best else 0.0)
        finally:
            self._bound = max(self._bound, tree.bound)

    def _break_ties(self, watch: Watch) -> None:
        problem = self._problem
        if problem.measure == Measure.UNCOVERED and not self._swaps.best.worst:
            self._cover_all_for_less(watch)
        elif self._method != Method.QUICK:
            for aim in (NORMAL, SPENT)[not problem.can_fail :]:
                for _ in self._tree.seek(aim, watch):
                    watch.check()

    def _longest_trips(self, watch: Watch) -> Floats:
        """The least that each day's longest trip can be, if the whole budget served that day alone."""
        problem, least = self._problem, []
        for hazard in problem.hazards:
            planner = Planner(replace(problem, hazards=(hazard,)), self._method)
            sited = planner.within_budget(self._budget, watch.quiet(), break_ties=False)
            self._swaps.improve(sited.layout, watch)
            least.append(sited.bound)
        self._bound = max(self._bound, float(problem.over_days(least)))
        return np.array(least)

    def _cover_all_for_less(self, watch: Watch) -> None:
        """With nobody uncovered, what is left is the cheapest way to keep the longest trip within the radius."""
        problem = self._problem
        hazards = tuple(replace(hazard, chance=None) for hazard in problem.hazards if hazard.chance != 0)
        longest = replace(problem, measure=Measure.LONGEST_TRIP, weight=1.0, penalty=np.inf, hazards=hazards)
        for layout in Planner(longest, self._method).cheaper(self._swaps.best.layout, problem.cover_radius, watch):
            self._swaps.rate(layout, watch)
