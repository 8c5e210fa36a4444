"""From a siting question to a checked answer, and the plans to set beside it."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Ints, flags_at
from ...errors import Fault, OutOfTime
from ...watch import Watch
from .. import solver
from ..facilities.allocation import Measure
from ..status import Method, Status, allowance, confirm, confirm_budget
from ..sweeps import Sweep, sweep
from .methods import SitingSolver
from .outcome import OutOfReach, SitingResult, TooPoor
from .outliers import deciding_points
from .problem import Layout, Rating, SitingProblem

FRONTIER_STEPS = 10
USUAL_SHARE = 0.6  # for the two-step plan in the comparison, as in the paper's example

# The rival plans, by the names that the report shows.
IGNORING = "Ignoring failures"
UNHARDENED = "Without hardening"
AT_ONCE = "Deciding both at once"
IN_TWO_STEPS = f"In two steps ({USUAL_SHARE:.0%} to build)"


@dataclass(frozen=True)
class Brief:
    """A siting problem, with what may be spent on it and how it is to be solved."""

    problem: SitingProblem
    budget: float
    target_radius: float | None = None  # in place of the budget: the cheapest plan whose worst trip is within this
    normal_radius: float = math.inf  # the longest trip allowed on a normal day
    location_share: float | None = None  # decide in two steps: build with this share of the budget, then harden
    method: Method = Method.EXACT


@dataclass(frozen=True)
class Plan(Rating):
    """A rated layout, and what is proven of it. Without a penalty, leaving a point no facility costs infinity."""

    budget: float
    bound: float  # a lower bound on the worst case of every layout within the budget
    status: Status
    ties_broken: bool  # proven: of the layouts with that worst case, none has a better normal day, or then is cheaper


class SitingStudy:
    """One brief's answer and comparisons. The budgets of the frontier reuse what the answer's search learnt."""

    def __init__(self, brief: Brief) -> None:
        solver.load()
        self._brief = brief
        self._solver = SitingSolver(brief.problem, brief.method, brief.normal_radius)
        self.seconds = 0.0  # that `answer` took

    def answer(self, watch: Watch) -> Plan:
        """The best plan. Raises `TooPoor` or `OutOfReach` if there is none."""
        brief = self._brief
        started = time.perf_counter()
        if brief.target_radius is None:
            plan = self._plan(self._solve(brief.budget, watch), brief.budget, watch)
        else:
            result = self._solver.within_radius(brief.target_radius, watch)
            plan = self._plan(result, brief.problem.spent(result.layout), watch)
        self.seconds = time.perf_counter() - started
        _check(brief, plan)
        watch.bounds(plan.worst, plan.bound, final=True)
        return plan

    def unhardened(self, plan: Plan, watch: Watch) -> Rating:
        """The same facilities, with none newly hardened."""
        problem = self._brief.problem
        layout = Layout(plan.layout.built, problem.given.hardened)
        return plan if layout == plan.layout else problem.rate(layout, watch)

    def deciding_points(self, plan: Plan, watch: Watch) -> tuple[Ints, float] | None:
        """A few points without which the longest trip could be much shorter, and that trip; if such are found."""
        brief = self._brief
        problem = brief.problem
        if not problem.longest or problem.expected or plan.status != Status.OPTIMAL or brief.location_share:
            return None
        try:
            return deciding_points(problem, plan, plan.budget, brief.normal_radius, watch)
        except OutOfTime:
            return None

    def frontier(self, answer: Plan, watch: Watch) -> Sweep[Plan]:
        """The best plan for budgets up to the answer's, in rising order.

        They are solved in falling order, so that each plan's lower bound holds for the next.
        """
        budgets = self._smaller_budgets(answer)
        plans = [answer]

        def solve(budget: float, watch: Watch) -> None:
            last = plans[-1]
            if last.status == Status.OPTIMAL and last.spent <= budget and not self._brief.location_share:
                plans.append(replace(last, budget=budget))
                return
            # Smaller budgets are much quicker, so each gets about twice its even share of the time.
            budgets_left = len(budgets) - budgets.index(budget)
            if result := self._solve_if_possible(budget, watch.share(2 / (budgets_left + 1)), last.bound):
                plans.append(self._plan(result, budget, watch))

        complete = sweep(budgets, solve, watch).complete
        return Sweep(tuple(plans[::-1]), complete)

    def rivals(self, answer: Plan, watch: Watch) -> dict[str, Plan | None]:
        """Other ways to spend the same budget, each rated on the real problem; None where a way gives no plan."""
        briefs = _rival_briefs(self._brief, answer.budget)
        hardens = (answer.layout.hardened & ~self._brief.problem.given.hardened).any()
        plans: dict[str, Plan | None] = {}
        for done, (name, brief) in enumerate(briefs.items()):
            if watch.expired:
                break
            if name == UNHARDENED and not hardens and not self._brief.location_share:
                plans[name] = answer
                continue
            share = watch.quiet().share(1 / (len(briefs) - done))
            result = SitingStudy(brief)._solve_if_possible(brief.budget, share)
            plans[name] = self._plan(result, brief.budget, watch) if result else None
            watch.progress((done + 1) / len(briefs))
        return plans

    def _smaller_budgets(self, answer: Plan) -> list[float]:
        """The frontier's budgets below the answer's, in falling order: even steps, rounded down to the prices' step."""
        step = self._brief.problem.price_step or answer.budget * 1e-6 or 1.0
        most = answer.budget if self._brief.location_share else answer.spent  # more than that buys nothing
        budgets = {math.floor(most * k / FRONTIER_STEPS / step) * step for k in range(1, FRONTIER_STEPS)}
        return sorted((budget for budget in {*budgets, most} if budget < answer.budget), reverse=True)

    def _solve(self, budget: float, watch: Watch, lower_bound: float = 0.0) -> SitingResult:
        brief = self._brief
        problem = brief.problem
        if brief.location_share:
            return _in_two_steps(brief, budget, brief.location_share, watch)
        # With a penalty, having no facility at all has a finite cost too, but it is no plan.
        empty_is_feasible = np.isfinite(problem.normal.unserved).all() and brief.normal_radius == math.inf
        if empty_is_feasible and not problem.given.built.any() and problem.build_cost.min() > allowance(budget):
            raise TooPoor(float(problem.build_cost.min()), proven=True)
        return self._solver.within_budget(budget, watch, lower_bound)

    def _solve_if_possible(self, budget: float, watch: Watch, lower_bound: float = 0.0) -> SitingResult | None:
        try:
            return self._solve(budget, watch, lower_bound)
        except (TooPoor, OutOfReach):
            return None

    def _plan(self, result: SitingResult, budget: float, watch: Watch) -> Plan:
        """Rate the result's layout. Nothing is proven of it unless its worst losses are."""
        rating = self._brief.problem.rate(result.layout, watch)
        return Plan(
            **vars(rating),
            budget=budget,
            bound=result.lower_bound,
            status=result.status if rating.proven else Status.TIME_LIMIT,
            ties_broken=result.ties_broken and rating.proven,
        )


def _rival_briefs(asked: Brief, budget: float) -> dict[str, Brief]:
    problem = asked.problem
    method = Method.QUICK if asked.method == Method.QUICK else Method.EXACT
    at_once = replace(asked, budget=budget, method=method, location_share=None)
    unhardened = _without_hardening(problem)
    briefs = {}
    if problem.can_fail:
        briefs[IGNORING] = replace(at_once, problem=replace(unhardened, losses=0, hazards=()))
    if problem.can_harden:
        briefs[UNHARDENED] = replace(at_once, problem=unhardened)
        if asked.location_share:
            briefs[AT_ONCE] = at_once
        else:
            briefs[IN_TWO_STEPS] = replace(at_once, location_share=USUAL_SHARE)
    return briefs


def _in_two_steps(brief: Brief, budget: float, share: float, watch: Watch) -> SitingResult:
    """Build with a share of the budget as if nothing could be hardened, then harden with the other share."""
    problem = brief.problem
    building = replace(brief, problem=_without_hardening(problem), location_share=None)
    try:
        built = SitingStudy(building)._solve(share * budget, watch.part(0.0, 0.7).share(0.7))
    except TooPoor as poor:
        raise TooPoor(poor.least / share, poor.proven) from None
    if not built.layout.built.any():
        return built

    only_hardening = replace(
        problem,
        given=built.layout,
        build_cost=np.full(len(problem.trips), np.inf),
        harden_cost=np.where(built.layout.built, problem.harden_cost, np.inf),
    )
    hardening = replace(building, problem=only_hardening, normal_radius=math.inf)
    hardened = SitingStudy(hardening)._solve(max(budget - share * budget, 0.0), watch.part(0.7, 1.0))
    status = built.status if built.status == Status.TIME_LIMIT else hardened.status
    return replace(hardened, status=status, ties_broken=built.ties_broken and hardened.ties_broken)


def _without_hardening(problem: SitingProblem) -> SitingProblem:
    return replace(problem, harden_cost=np.full(len(problem.trips), np.inf))


def _check(brief: Brief, plan: Plan) -> None:
    """Raise a `Fault` unless the plan keeps to the brief, and its figures can be worked out again."""
    confirm_budget("The plan", plan.spent, plan.budget)
    if (plan.layout.hardened & ~plan.layout.built).any():
        raise Fault("a hardened site has no facility")
    confirm("The worst case", plan.worst, _recomputed_worst_case(brief.problem, plan))
    if plan.status == Status.OPTIMAL:
        confirm("The bound", plan.bound, plan.worst)
    target = math.inf if brief.target_radius is None else brief.target_radius
    if plan.normal > brief.normal_radius or plan.worst > target:
        raise Fault("the plan does not keep to a radius that it was given")


def _recomputed_worst_case(problem: SitingProblem, plan: Plan) -> float:
    """Take the reported losses out, and work from the trips rather than from the search's tables of costs."""
    trips_by_day = [hazard.trips for hazard in problem.hazards] or [problem.trips]
    costs = []
    for trips, day, loss in zip(trips_by_day, problem.days, plan.losses):
        lost = flags_at(loss.members, len(trips))
        if lost.sum() > problem.losses or (lost & ~plan.layout.plain).any():
            raise Fault("the worst losses are not possible")
        trip = trips[day.working(plan.layout) & ~lost].min(axis=0, initial=np.inf)
        uncovered = problem.measure == Measure.UNCOVERED
        unit_cost = trip > problem.cover_radius if uncovered else np.minimum(trip, problem.penalty)
        costs.append(float(problem.over_points(unit_cost * problem.weight)))
    return float(problem.over_days(costs))
