"""From a siting question to a checked answer, and the plans to set beside it."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...arrays import Ints, flags_at
from ...errors import Fault, OutOfTime
from ...watch import Watch
from .. import solver
from ..facilities.allocation import Measure
from ..status import Method, Status, allowance, confirm, confirm_budget
from ..sweeps import Sweep, sweep
from .branch_and_cut import Brancher
from .outcome import OutOfReach, Sited, TooPoor
from .outliers import deciding_points
from .planner import Planner
from .problem import Layout, Rating, SitingProblem

IGNORING = "Ignoring failures"
FRONTIER_STEPS = 10
USUAL_SHARE = 0.6  # for the two-step plan in the comparison, as in the paper's example


@dataclass(frozen=True)
class Brief:
    problem: SitingProblem
    budget: float
    target_radius: float | None = None  # in place of the budget
    normal_radius: float = math.inf
    location_share: float | None = None
    method: Method = Method.EXACT


@dataclass(frozen=True)
class Plan(Rating):
    """A layout, how it fares, and what is proven. Without a penalty, leaving a point no facility costs infinity."""

    budget: float
    bound: float
    status: Status
    ties_broken: bool


class SitingStudy:
    def __init__(self, brief: Brief) -> None:
        solver.load()
        self._brief, self.seconds = brief, 0.0
        self._planner = Planner(brief.problem, brief.method, brief.normal_radius)

    def answer(self, watch: Watch) -> Plan:
        """Raises `TooPoor` or `OutOfReach` if there is no plan."""
        brief, started = self._brief, time.perf_counter()
        if brief.target_radius is None:
            plan = self._plan(self._within(brief.budget, watch), brief.budget, watch)
        else:
            sited = self._planner.within_radius(brief.target_radius, watch)
            plan = self._plan(sited, brief.problem.spent(sited.layout), watch)
        self.seconds = time.perf_counter() - started
        _check(brief, plan)
        watch.bounds(plan.worst, plan.bound, final=True)
        return plan

    def unhardened(self, plan: Plan, watch: Watch) -> Rating:
        """The same facilities, with none newly hardened."""
        layout = Layout(plan.layout.built, self._brief.problem.given.hardened)
        return plan if layout == plan.layout else self._brief.problem.rate(layout, watch)

    def deciding_points(self, plan: Plan, watch: Watch) -> tuple[Ints, float] | None:
        """A few points without which the longest trip could be much shorter, and that trip; if such are found."""
        problem = self._brief.problem
        if not problem.longest or problem.expected or plan.status != Status.OPTIMAL or self._brief.location_share:
            return None
        try:
            return deciding_points(problem, plan, plan.budget, self._brief.normal_radius, watch)
        except OutOfTime:
            return None

    def frontier(self, answer: Plan, watch: Watch) -> Sweep[Plan]:
        """The best plan for budgets up to the answer's."""
        step = self._brief.problem.price_step or answer.budget * 1e-6 or 1.0
        most = answer.budget if self._brief.location_share else answer.spent  # more than that buys nothing
        smaller = {math.floor(most * k / FRONTIER_STEPS / step) * step for k in range(1, FRONTIER_STEPS)}
        budgets = sorted((budget for budget in {*smaller, most} if budget < answer.budget), reverse=True)
        plans = [answer]

        def solve(budget: float, watch: Watch) -> None:
            if plans[-1].status == Status.OPTIMAL and plans[-1].spent <= budget and not self._brief.location_share:
                plans.append(replace(plans[-1], budget=budget))
                return
            # Smaller budgets are much quicker, so each gets twice its even share of the time.
            share = 2 / (len(budgets) - budgets.index(budget) + 1)
            sited = _if_possible(lambda: self._within(budget, watch.share(share), plans[-1].bound))
            plans.extend([self._plan(sited, budget, watch)] if sited else [])

        complete = sweep(budgets, solve, watch).complete
        return Sweep(tuple(plans[::-1]), complete)

    def rivals(self, answer: Plan, watch: Watch) -> dict[str, Plan | None]:
        """Simpler ways to spend the same budget; None where that way gives no plan."""
        method = Method.QUICK if self._brief.method == Method.QUICK else Method.EXACT
        brief = replace(self._brief, budget=answer.budget, method=method, location_share=None)
        problem, soft = brief.problem, _without_hardening(brief.problem)
        ways = {IGNORING: replace(brief, problem=replace(soft, losses=0, hazards=()))} if problem.can_fail else {}
        if np.isfinite(problem.hard_price).any():
            ways["Without hardening"] = replace(brief, problem=soft)
            if self._brief.location_share:
                ways["Deciding both at once"] = brief
            else:
                ways[f"In two steps ({USUAL_SHARE:.0%} to build)"] = replace(brief, location_share=USUAL_SHARE)
        plans: dict[str, Plan | None] = {}
        for done, (name, way) in enumerate(ways.items()):
            if watch.expired:
                break
            plain = not (answer.layout.hardened & ~problem.given.hardened).any()
            if way.problem is soft and plain and not self._brief.location_share:
                plans[name] = answer
                continue
            share = watch.quiet().share(1 / (len(ways) - done))
            sited = _if_possible(partial(SitingStudy(way)._within, way.budget, share))
            plans[name] = self._plan(sited, way.budget, watch) if sited else None
            watch.progress((done + 1) / len(ways))
        return plans

    def _within(self, budget: float, watch: Watch, floor: float = 0.0) -> Sited:
        brief, problem = self._brief, self._brief.problem
        if brief.location_share:
            return _in_two_steps(brief, budget, brief.location_share, watch)
        # With a penalty, building nothing has a cost too, but it is no plan.
        bare = not problem.given.built.any() and np.isfinite(problem.normal.unserved).all()
        if bare and problem.build_cost.min() > allowance(budget) and brief.normal_radius == math.inf:
            raise TooPoor(float(problem.build_cost.min()), True)
        if problem.longest and not problem.expected:
            return self._planner.within_budget(budget, watch, floor=floor)
        return Brancher(problem, brief.method, budget, floor).run(watch)

    def _plan(self, sited: Sited, budget: float, watch: Watch) -> Plan:
        rating = self._brief.problem.rate(sited.layout, watch)
        if not rating.proven:
            sited = replace(sited, status=Status.TIME_LIMIT, ties_broken=False)
        rated = sited.layout, *rating.aims, rating.losses, rating.ceilings
        return Plan(*rated, budget, sited.bound, sited.status, sited.ties_broken)


def _in_two_steps(brief: Brief, budget: float, share: float, watch: Watch) -> Sited:
    """Build with a share of the budget as if nothing could be hardened, then harden with the other share."""
    problem, brief = brief.problem, replace(brief, location_share=None)
    try:
        first = SitingStudy(replace(brief, problem=_without_hardening(problem)))
        located = first._within(share * budget, watch.part(0.0, 0.7).share(0.7))
    except TooPoor as poor:
        raise TooPoor(poor.least / share, poor.proven) from None
    if not located.layout.built.any():
        return located
    fixed = replace(problem, build_cost=np.full(len(problem.trips), np.inf), given=located.layout)
    fixed = replace(fixed, harden_cost=np.where(located.layout.built, problem.harden_cost, np.inf))
    second = SitingStudy(replace(brief, problem=fixed, normal_radius=math.inf))
    hardened = second._within(max(budget - share * budget, 0.0), watch.part(0.7, 1.0))
    status = located.status if located.status == Status.TIME_LIMIT else hardened.status
    return replace(hardened, status=status, ties_broken=located.ties_broken and hardened.ties_broken)


def _without_hardening(problem: SitingProblem) -> SitingProblem:
    return replace(problem, harden_cost=np.full(len(problem.trips), np.inf))


def _if_possible(solve: Callable[[], Sited]) -> Sited | None:
    try:
        return solve()
    except (TooPoor, OutOfReach):
        return None


def _check(brief: Brief, plan: Plan) -> None:
    """Take the reported losses out, and work the costs out again from the trips."""
    problem, layout = brief.problem, plan.layout
    confirm_budget("The plan", plan.spent, plan.budget)
    if (layout.hardened & ~layout.built).any():
        raise Fault("a hardened site has no facility")
    costs = []
    for trips, day, loss in zip([h.trips for h in problem.hazards] or [problem.trips], problem.days, plan.losses):
        lost = flags_at(loss.members, len(trips))
        if lost.sum() > problem.losses or (lost & ~layout.plain).any():
            raise Fault("the worst losses are not possible")
        trip = trips[day.working(layout) & ~lost].min(axis=0, initial=np.inf)
        uncovered = problem.measure == Measure.UNCOVERED
        each = trip > problem.cover_radius if uncovered else np.minimum(trip, problem.penalty)
        costs.append(float(problem.over_points(each * problem.weight)))
    confirm("The worst case", plan.worst, float(problem.over_days(costs)))
    if plan.status == Status.OPTIMAL:
        confirm("The bound", plan.bound, plan.worst)
    target = math.inf if brief.target_radius is None else brief.target_radius
    if plan.normal > brief.normal_radius or plan.worst > target:
        raise Fault("the plan does not keep to a radius that it was given")
