"""Bisection over the trip lengths, for each aim in turn: the worst radius, the normal radius, then the cost."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ...arrays import Floats
from ...watch import Watch
from ..status import Method, allowance, below
from .cover import Cover
from .cover_search import LocalSearch
from .feasibility import PlainDecider, TreeDecider
from .outcome import OutOfReach, Sited, Step, TooPoor, in_time, settle
from .problem import Layout, SitingProblem


@dataclass
class _Progress:
    """The best so far, kept apart so that it survives running out of time."""

    layout: Layout
    bound: float


class Planner:
    """For the longest trip on the worst day. All the budgets of a problem share the rows that proved to matter."""

    def __init__(self, problem: SitingProblem, method: Method, normal_radius: float = math.inf) -> None:
        self.problem, self._method, self._normal = problem, method, normal_radius
        self._lazy = TreeDecider(problem)
        self._exact = PlainDecider() if method == Method.PUBLISHED else self._lazy

    @cached_property
    def _radii(self) -> Floats:
        days = (self.problem.normal, *self.problem.days)
        costs = [days[0].unserved, *{id(day.costs): day.costs for day in days}.values()]
        return np.unique(np.concatenate([part[np.isfinite(part)] for part in costs]))

    def within_budget(self, budget: float, watch: Watch, break_ties: bool = True, floor: float = 0.0) -> Sited:
        """The layout with the shortest worst radius, which is known to be no less than `floor`."""
        best = self._any_layout(self._radii[-1], watch)
        if self.problem.spent(best.layout) > allowance(budget):
            proven = in_time(partial(self._cheapen, best, self._radii[-1], self._normal, enough=budget), watch)
            if self.problem.spent(best.layout) > allowance(budget):
                raise TooPoor(self.problem.spent(best.layout), proven)
        best.bound = max(best.bound, floor)
        return self._settled(best, partial(self._shorten, best, budget), lambda: budget, break_ties, watch)

    def within_radius(self, radius: float, watch: Watch) -> Sited:
        """The cheapest layout that keeps the radius after the losses, and of those the best."""
        radius = min(radius, self._radii[-1])
        best = self._any_layout(radius, watch)

        def prove(watch: Watch) -> None:
            self._cheapen(best, radius, self._normal, watch.part(0.0, 0.5))
            self._shorten(best, self.problem.spent(best.layout), watch.part(0.5, 1.0))

        return self._settled(best, prove, lambda: self.problem.spent(best.layout), True, watch)

    def cheaper(
        self, layout: Layout, worst: float, watch: Watch, normal: float = math.inf, enough: float = -1.0
    ) -> Iterator[Layout]:
        """Ever cheaper layouts for these radii, down to the cheapest or to one that costs no more than `enough`."""
        problem, cover = self.problem, Cover.of(self.problem, worst, normal)
        while (spent := problem.spent(layout)) > max(allowance(enough), 0.0):
            less = spent - problem.price_step if problem.price_step else spent * (1 - 1e-9)
            found = None if self._method == Method.PUBLISHED else self._lazy.guess(cover, less, layout, watch)
            if found is None:
                if self._method != Method.QUICK or enough >= 0:  # "too poor" must be true, whatever the method
                    found = self._exact.find(cover, less, layout, watch, cheapest=True)
                if found and below(problem.spent(found), spent):
                    yield found
                return
            yield (layout := found)

    def _settled(self, best: _Progress, prove: Step, budget: Callable[[], float], ties: bool, watch: Watch) -> Sited:
        break_ties = (lambda watch: self._break_ties(best, budget(), watch)) if ties else None
        status, ties_broken = settle(prove, break_ties, self._method, watch)
        return Sited(best.layout, best.bound, status, ties_broken)

    def _any_layout(self, radius: float, watch: Watch) -> _Progress:
        problem = self.problem
        normal, worst = problem.normal.point_costs(problem.everything.built), problem.worst_trips(problem.everything)
        for trips, limit, normal_day in ((normal, self._normal, True), (worst, radius, False)):
            if (trips > limit).any():
                raise OutOfReach(np.flatnonzero(trips > limit), float(trips.max()), normal_day)
        search = LocalSearch(Cover.of(problem, radius, self._normal), problem.given)
        layout = search.run(math.inf, 2 * len(problem.trips) + 1, watch.untimed())
        return _Progress(layout or problem.everything, float(worst.max()))

    def _worst_radius(self, layout: Layout) -> float:
        return float(self.problem.worst_trips(layout).max())

    def _normal_radius(self, layout: Layout) -> float:
        return self.problem.cost(self.problem.normal, layout.built)

    def _shorten(self, best: _Progress, budget: float, watch: Watch) -> None:
        self._shrink(best, self._worst_radius, lambda r: Cover.of(self.problem, r, self._normal), budget, watch)

    def _break_ties(self, best: _Progress, budget: float, watch: Watch) -> None:
        problem, worst = self.problem, self._worst_radius(best.layout)
        watch.say("Among the layouts with that worst trip, seeking the best normal day, then the least cost.")
        if problem.can_fail:
            ties = _Progress(best.layout, self._normal_radius(problem.everything))
            try:
                self._shrink(ties, self._normal_radius, partial(Cover.of, problem, worst), budget, watch.part(0, 0.8))
            finally:
                best.layout = ties.layout
        self._cheapen(best, worst, self._normal_radius(best.layout), watch.part(0.8, 1.0))

    def _shrink(
        self,
        best: _Progress,
        radius_of: Callable[[Layout], float],
        cover_at: Callable[[float], Cover],
        budget: float,
        watch: Watch,
    ) -> None:
        """Close the gap between the bound and the layout's radius."""
        radii, lazy = self._radii, self._lazy
        low, high = np.searchsorted(radii, [best.bound, radius_of(best.layout)]).tolist()
        whole_gap = math.log(high - low + 2)

        def moved(layout: Layout | None = None, refuted: int = -1) -> None:
            nonlocal low, high
            if layout:
                best.layout, high = layout, int(np.searchsorted(radii, radius_of(layout)))
            low = max(low, refuted + 1)
            best.bound = float(radii[low])
            watch.bounds(float(radii[high]), best.bound)
            watch.progress(1 - math.log(high - low + 1) / whole_gap)

        if self._method != Method.PUBLISHED:
            # Cheap tests first: local search from above, then the linear relaxation from below.
            failed = low
            while _apart(radii, failed, high):
                middle = (failed + high) // 2
                layout = lazy.guess(cover_at(radii[middle]), budget, best.layout, watch)
                failed = failed if layout else middle + 1
                moved(layout)
            passed = high
            while _apart(radii, low, passed):
                middle = (low + passed) // 2
                if lazy.refutes(cover_at(radii[middle]), budget, watch):
                    moved(refuted=middle)
                else:
                    passed = middle
        # The layout is often optimal by now, so every other test is of the very next radius down. But our own tree is
        # quickest near the bound, so it goes on halving until a test fails.
        exact = self._method == Method.EXACT
        halving = exact and low < high and lazy.few(cover_at(radii[low]), budget)
        hopeful = exact and not halving
        while low < high and self._method != Method.QUICK:
            trial = high - 1 if hopeful else (low + high) // 2
            layout = self._exact.find(cover_at(radii[trial]), budget, best.layout, watch)
            moved(layout, -1 if layout else trial)
            hopeful = exact and not hopeful and not (halving and layout)

    def _cheapen(self, best: _Progress, worst: float, normal: float, watch: Watch, enough: float = -1.0) -> None:
        for layout in self.cheaper(best.layout, worst, watch, normal, enough):
            best.layout = layout


def _apart(radii: Floats, low: int, high: int) -> bool:
    """Is the gap still wide enough to be worth a cheap test?"""
    return low < high and radii[low] < radii[high] * (1 - 2e-3)
