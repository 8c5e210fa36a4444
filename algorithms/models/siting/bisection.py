"""The longest trip by bisection over the radii, where each step is the feasibility problem of one cover.

The lexicographic objectives are taken in turn: the worst radius, the normal radius, and then the spending.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ...arrays import Floats
from ...watch import Watch
from ..status import allowance, below, reach_of
from .cover import RadiusCover
from .cover_search import CoverSearch
from .feasibility import CoverSolver
from .outcome import OutOfReach, SitingResult, SitingStrategy, TooPoor, finishes, run_phases
from .problem import Layout, SitingProblem

SCREENING_GAP = 2e-3  # radii that are relatively closer than this are not worth an incomplete test

CoverAt = Callable[[float], RadiusCover]  # the cover for a radius


@dataclass
class _BestLayout:
    """The incumbent, and the lower bound on its radius. They are updated in place, to survive running out of time."""

    layout: Layout
    lower_bound: float


class _Bracket:
    """The positions in the sorted `radii` between which the optimum lies: `high` is the incumbent's."""

    def __init__(self, radii: Floats, best: _BestLayout, radius_of: Callable[[Layout], float], watch: Watch) -> None:
        self._radii = radii
        self._radius_of = radius_of
        self._watch = watch
        self.best = best
        self.low, self.high = np.searchsorted(radii, [best.lower_bound, radius_of(best.layout)]).tolist()
        self._first_width = self.high - self.low

    def accept(self, layout: Layout) -> None:
        self.best.layout = layout
        self.high = int(np.searchsorted(self._radii, self._radius_of(layout)))
        self.report()

    def refute(self, position: int) -> None:
        self.low = position + 1
        self.report()

    def report(self) -> None:
        """Record the lower bound, and show it. Progress is the share of the halvings that are done."""
        self.best.lower_bound = float(self._radii[self.low])
        self._watch.bounds(float(self._radii[self.high]), self.best.lower_bound)
        self._watch.progress(1 - math.log(self.high - self.low + 1) / math.log(self._first_width + 2))


class RadiusBisection:
    """Minimises the longest trip on the worst day. Keep one for all budgets: its solvers learn which rows matter."""

    def __init__(
        self,
        problem: SitingProblem,
        strategy: SitingStrategy,
        solver_for: Callable[[RadiusCover, float], CoverSolver],
        normal_radius: float,
    ) -> None:
        """`solver_for` chooses the solver for a cover and a budget. `normal_radius` limits trips on a normal day."""
        self._problem = problem
        self._strategy = strategy
        self._solver_for = solver_for
        self._normal_limit = normal_radius

    def within_budget(
        self, budget: float, watch: Watch, lower_bound: float = 0.0, break_ties: bool = True
    ) -> SitingResult:
        """The layout with the least worst radius, which is known to be no less than `lower_bound`."""
        spent = self._problem.spent
        widest = self._radii[-1]
        best = self._first_layout(widest, watch)
        if spent(best.layout) > allowance(budget):
            proven = finishes(partial(self._minimise_spending, best, widest, self._normal_limit, enough=budget), watch)
            if spent(best.layout) > allowance(budget):
                raise TooPoor(spent(best.layout), proven)
        best.lower_bound = max(best.lower_bound, lower_bound)
        prove = partial(self._minimise_worst_radius, best, budget)
        ties = partial(self._break_ties, best, budget) if break_ties else None
        status, ties_broken = run_phases(prove, ties, self._strategy, watch)
        return SitingResult(best.layout, best.lower_bound, status, ties_broken)

    def within_radius(self, radius: float, watch: Watch) -> SitingResult:
        """The cheapest layout that keeps this radius after the losses, and of those the best."""
        spent = self._problem.spent
        radius = min(radius, self._radii[-1])
        best = self._first_layout(radius, watch)

        def prove(watch: Watch) -> None:
            self._minimise_spending(best, radius, self._normal_limit, watch.part(0.0, 0.5))
            self._minimise_worst_radius(best, spent(best.layout), watch.part(0.5, 1.0))

        def break_ties(watch: Watch) -> None:
            self._break_ties(best, spent(best.layout), watch)

        status, ties_broken = run_phases(prove, break_ties, self._strategy, watch)
        return SitingResult(best.layout, best.lower_bound, status, ties_broken)

    def cheaper_layouts(
        self, layout: Layout, worst_radius: float, normal_radius: float, watch: Watch, enough: float | None = None
    ) -> Iterator[Layout]:
        """Ever cheaper layouts that keep these radii, down to the cheapest or to one that costs at most `enough`.

        With `enough`, even the quick method ends on a proof, because a budget is refused if nothing is found.
        """
        problem = self._problem
        cover = RadiusCover.of(problem, worst_radius, normal_radius)
        target = 0.0 if enough is None else max(allowance(enough), 0.0)
        while (spent := problem.spent(layout)) > target:
            budget = problem.budget_below(spent)
            solver = self._solver_for(cover, budget)
            if self._strategy.screens and (guess := solver.guess(cover, budget, layout, watch)):
                layout = guess
                yield layout
                continue
            if self._strategy.proves or enough is not None:
                cheapest = solver.find(cover, budget, layout, watch, cheapest=True)
                if cheapest and below(problem.spent(cheapest), spent):
                    yield cheapest
            return

    @cached_property
    def _radii(self) -> Floats:
        """Every finite value that a longest trip can take, in rising order."""
        normal = self._problem.normal
        tables = {id(day.costs): day.costs for day in (normal, *self._problem.days)}  # days may share one
        return np.unique(np.concatenate([costs[np.isfinite(costs)] for costs in (normal.unserved, *tables.values())]))

    def _first_layout(self, radius: float, watch: Watch) -> _BestLayout:
        """A layout that keeps the radii at any price, with the bound that building everything gives."""
        problem = self._problem
        normal = problem.normal.point_costs(problem.everything.built)
        worst = problem.worst_trips(problem.everything)
        if (normal > self._normal_limit).any():
            raise OutOfReach(np.flatnonzero(normal > self._normal_limit), float(normal.max()), normal_day=True)
        if (worst > radius).any():
            raise OutOfReach(np.flatnonzero(worst > radius), float(worst.max()), normal_day=False)
        search = CoverSearch(RadiusCover.of(problem, radius, self._normal_limit), problem.given)
        steps = 2 * len(problem.trips) + 1  # enough to build and then harden every site
        layout = search.run(math.inf, steps, watch.untimed())
        return _BestLayout(layout or problem.everything, float(worst.max()))

    def _worst_radius(self, layout: Layout) -> float:
        return float(self._problem.worst_trips(layout).max())

    def _normal_radius(self, layout: Layout) -> float:
        return self._problem.cost(self._problem.normal, layout.built)

    def _minimise_worst_radius(self, best: _BestLayout, budget: float, watch: Watch) -> None:
        bracket = _Bracket(self._radii, best, self._worst_radius, watch)
        self._bisect(bracket, partial(RadiusCover.of, self._problem, normal_radius=self._normal_limit), budget, watch)

    def _break_ties(self, best: _BestLayout, budget: float, watch: Watch) -> None:
        """Keep the worst radius, and minimise the normal radius and then the spending.

        Radii that differ only by rounding are a tie, so that nothing is spent on the last bit of a sum.
        """
        problem = self._problem
        worst_radius = reach_of(self._worst_radius(best.layout))
        watch.say("Among the layouts with that worst trip, seeking the best normal day, then the least cost.")
        if problem.can_fail:
            tied = _BestLayout(best.layout, self._normal_radius(problem.everything))
            part = watch.part(0.0, 0.8)
            bracket = _Bracket(self._radii, tied, self._normal_radius, part)
            try:
                self._bisect(bracket, partial(RadiusCover.of, problem, worst_radius), budget, part)
            finally:
                best.layout = tied.layout
        normal_radius = reach_of(self._normal_radius(best.layout))
        self._minimise_spending(best, worst_radius, normal_radius, watch.part(0.8, 1.0))

    def _minimise_spending(
        self, best: _BestLayout, worst_radius: float, normal_radius: float, watch: Watch, enough: float | None = None
    ) -> None:
        for layout in self.cheaper_layouts(best.layout, worst_radius, normal_radius, watch, enough):
            best.layout = layout

    def _bisect(self, bracket: _Bracket, cover_at: CoverAt, budget: float, watch: Watch) -> None:
        if self._strategy.screens:
            self._lower_by_local_search(bracket, cover_at, budget, watch)
            self._raise_by_relaxation(bracket, cover_at, budget, watch)
        if self._strategy.proves and bracket.low < bracket.high:
            self._close(bracket, cover_at, budget, watch)

    def _lower_by_local_search(self, bracket: _Bracket, cover_at: CoverAt, budget: float, watch: Watch) -> None:
        """Bisect for the least radius at which local search finds a layout."""
        low = bracket.low
        while self._worth_screening(low, bracket.high):
            middle = (low + bracket.high) // 2
            cover = cover_at(self._radii[middle])
            if layout := self._solver_for(cover, budget).guess(cover, budget, bracket.best.layout, watch):
                bracket.accept(layout)
            else:
                low = middle + 1
                bracket.report()

    def _raise_by_relaxation(self, bracket: _Bracket, cover_at: CoverAt, budget: float, watch: Watch) -> None:
        """Bisect for the greatest radius that the linear relaxation refutes."""
        high = bracket.high
        while self._worth_screening(bracket.low, high):
            middle = (bracket.low + high) // 2
            cover = cover_at(self._radii[middle])
            if self._solver_for(cover, budget).refutes(cover, budget, watch):
                bracket.refute(middle)
            else:
                high = middle

    def _worth_screening(self, low: int, high: int) -> bool:
        return low < high and self._radii[low] < self._radii[high] * (1 - SCREENING_GAP)

    def _close(self, bracket: _Bracket, cover_at: CoverAt, budget: float, watch: Watch) -> None:
        """Close the bracket by complete tests.

        After screening the incumbent is often optimal, so every other test is of the very next radius down. But a
        solver that is fastest near the lower bound goes on halving for as long as it finds layouts.
        """
        screened = self._strategy.screens
        halving = screened and self._solver_for(cover_at(self._radii[bracket.low]), budget).fastest_near_lower_bound
        next_down = screened and not halving
        while bracket.low < bracket.high:
            trial = bracket.high - 1 if next_down else (bracket.low + bracket.high) // 2
            cover = cover_at(self._radii[trial])
            layout = self._solver_for(cover, budget).find(cover, budget, bracket.best.layout, watch)
            if layout:
                bracket.accept(layout)
            else:
                bracket.refute(trial)
            halve_again = halving and layout is not None
            next_down = screened and not next_down and not halve_again
