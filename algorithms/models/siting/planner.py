"""Bisection over the trip lengths, for each aim in turn: the worst radius, the normal radius, then the cost."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Floats, Ints
from ...errors import OutOfTime
from ...watch import Watch
from ..status import Method, Status, allowance, below
from .cover import Cover
from .deciders import LazyDecider, PlainDecider
from .local_search import LocalSearch
from .problem import Layout, Problem


class OutOfReach(Exception):
    """No layout at any price keeps these points within the radius. `least` is the radius that can be kept."""

    def __init__(self, points: Ints, least: float, normal_day: bool) -> None:
        self.points, self.least, self.normal_day = points, least, normal_day


class TooPoor(Exception):
    """The budget buys no layout at all. `least` does, and is `proven` least unless time ran out."""

    def __init__(self, least: float, proven: bool) -> None:
        self.least, self.proven = least, proven


@dataclass(frozen=True)
class Sited:
    layout: Layout
    bound: float  # on the worst radius
    status: Status


@dataclass
class _Progress:
    """The best so far, kept apart so that it survives running out of time."""

    layout: Layout
    bound: float


class Planner:
    """One for all the budgets of a problem, which share the rows that proved to matter."""

    def __init__(self, problem: Problem, method: Method, normal_radius: float = math.inf) -> None:
        self.problem, self._method, self._normal = problem, method, normal_radius
        self._lazy = LazyDecider(problem.trips.shape[1])
        self._exact = PlainDecider() if method == Method.PUBLISHED else self._lazy
        self._done = Status.HEURISTIC if method == Method.QUICK else Status.OPTIMAL

    @cached_property
    def _radii(self) -> Floats:
        return np.unique(self.problem.trips[np.isfinite(self.problem.trips)])

    def within_budget(self, budget: float, watch: Watch, break_ties: bool = True, floor: float = 0.0) -> Sited:
        """The layout with the shortest worst radius, which is known to be no less than `floor`."""
        best = self._any_layout(self._radii[-1], watch)
        if self.problem.spent(best.layout) > allowance(budget):
            proven = self._attempt(lambda: self._cheapen(best, self._radii[-1], self._normal, watch, budget))
            if self.problem.spent(best.layout) > allowance(budget):
                raise TooPoor(self.problem.spent(best.layout), proven)
        best.bound = max(best.bound, floor)
        return self._finished(best, lambda: self._optimise(best, budget, watch, break_ties))

    def within_radius(self, radius: float, watch: Watch) -> Sited:
        """The cheapest layout that keeps the radius after the losses, and of those the best."""
        radius = min(radius, self._radii[-1])
        best = self._any_layout(radius, watch)

        def solve() -> None:
            self._cheapen(best, radius, self._normal, watch.part(0.0, 0.5))
            self._optimise(best, self.problem.spent(best.layout), watch.part(0.5, 1.0), break_ties=True)

        return self._finished(best, solve)

    def _finished(self, best: _Progress, solve: Callable[[], None]) -> Sited:
        status = self._done if self._attempt(solve) else Status.TIME_LIMIT
        return Sited(best.layout, best.bound, status)

    @staticmethod
    def _attempt(solve: Callable[[], None]) -> bool:
        try:
            solve()
        except OutOfTime:
            return False
        return True

    def _any_layout(self, radius: float, watch: Watch) -> _Progress:
        problem = self.problem
        normal, worst = problem.normal_trips(problem.everything), problem.worst_trips(problem.everything)
        for trips, limit, normal_day in ((normal, self._normal, True), (worst, radius, False)):
            if (trips > limit).any():
                raise OutOfReach(np.flatnonzero(trips > limit), float(trips.max()), normal_day)
        search = LocalSearch(Cover.of(problem, radius, self._normal), problem.given)
        layout = search.run(math.inf, 2 * len(problem.trips) + 1, watch.untimed())
        return _Progress(layout or problem.everything, float(worst.max()))

    def _optimise(self, best: _Progress, budget: float, watch: Watch, break_ties: bool) -> None:
        problem = self.problem
        self._shrink(
            best, problem.worst_radius, lambda r: Cover.of(problem, r, self._normal), budget, watch.part(0, 0.6)
        )
        if not break_ties:
            return
        worst = problem.worst_radius(best.layout)
        watch.say("Among the layouts with that worst trip, seeking the best normal day, then the least cost.")
        if problem.losses:
            ties = _Progress(best.layout, problem.normal_radius(problem.everything))
            try:
                self._shrink(
                    ties, problem.normal_radius, lambda r: Cover.of(problem, worst, r), budget, watch.part(0.6, 0.9)
                )
            finally:
                best.layout = ties.layout
        self._cheapen(best, worst, problem.normal_radius(best.layout), watch.part(0.9, 1.0))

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
        # The layout is often optimal by now, so every other test is of the very next radius down.
        hopeful = self._method == Method.EXACT
        while low < high and self._method != Method.QUICK:
            trial = high - 1 if hopeful else (low + high) // 2
            layout = self._exact.find(cover_at(radii[trial]), budget, best.layout, watch)
            moved(layout, -1 if layout else trial)
            hopeful = self._method == Method.EXACT and not hopeful

    def _cheapen(self, best: _Progress, worst: float, normal: float, watch: Watch, enough: float = -1.0) -> None:
        """The cheapest layout for these radii, or the first that costs no more than `enough`."""
        problem, cover = self.problem, Cover.of(self.problem, worst, normal)
        while (spent := problem.spent(best.layout)) > max(allowance(enough), 0.0):
            less = spent - problem.price_step if problem.price_step else spent * (1 - 1e-9)
            layout = None if self._method == Method.PUBLISHED else self._lazy.guess(cover, less, best.layout, watch)
            if layout is None:
                if self._method != Method.QUICK or enough >= 0:  # "too poor" must be true, whatever the method
                    layout = self._exact.find(cover, less, best.layout, watch, cheapest=True)
                if layout and below(problem.spent(layout), spent):
                    best.layout = layout
                return
            best.layout = layout


def _apart(radii: Floats, low: int, high: int) -> bool:
    """Is the gap still wide enough to be worth a cheap test?"""
    return low < high and radii[low] < radii[high] * (1 - 2e-3)
