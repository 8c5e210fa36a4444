"""From a siting question to a checked answer, and the plans to set beside it."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...errors import Fault
from ...watch import Watch
from .. import solver
from ..status import Method, Status, confirm, confirm_budget
from ..sweeps import Sweep, sweep
from ..system import Members
from .planner import OutOfReach, Planner, Sited, TooPoor
from .problem import Layout, Problem

FRONTIER_STEPS = 10
USUAL_SHARE = 0.6  # for the two-step plan in the comparison, as in the paper's example


@dataclass(frozen=True)
class Brief:
    problem: Problem
    budget: float
    target_radius: float | None = None  # in place of the budget
    normal_radius: float = math.inf
    location_share: float | None = None
    method: Method = Method.EXACT


@dataclass(frozen=True)
class Plan:
    """A layout, and how it fares. A radius is infinite if the losses can leave some point with no facility."""

    layout: Layout
    budget: float
    spent: float
    normal_radius: float
    worst_radius: float
    unhardened_radius: float  # the worst radius of the same facilities with none newly hardened
    lost: Members
    bound: float
    status: Status


class SitingStudy:
    def __init__(self, brief: Brief) -> None:
        solver.load()
        self._brief, self.seconds = brief, 0.0
        self._planner = Planner(brief.problem, brief.method, brief.normal_radius)

    def answer(self, watch: Watch) -> Plan:
        """Raises `TooPoor` or `OutOfReach` if there is no plan."""
        brief, started = self._brief, time.perf_counter()
        if brief.target_radius is None:
            plan = self._plan(self._within(brief.budget, watch), brief.budget)
        else:
            sited = self._planner.within_radius(brief.target_radius, watch)
            plan = self._plan(sited, brief.problem.spent(sited.layout))
        self.seconds = time.perf_counter() - started
        _check(brief, plan)
        watch.bounds(plan.worst_radius, plan.bound, final=True)
        return plan

    def frontier(self, answer: Plan, watch: Watch) -> Sweep[Plan]:
        """The shortest worst radius for budgets up to the answer's. Ties among layouts are not broken."""
        step = self._brief.problem.price_step or answer.budget * 1e-6 or 1.0
        most = answer.budget if self._brief.location_share else answer.spent  # more than that buys nothing
        smaller = {math.floor(most * k / FRONTIER_STEPS / step) * step for k in range(1, FRONTIER_STEPS)}
        budgets = sorted((budget for budget in {*smaller, most} if budget < answer.budget), reverse=True)
        plans = [answer]

        def solve(budget: float, watch: Watch) -> None:
            if plans[-1].status == Status.OPTIMAL and plans[-1].spent <= budget and not self._brief.location_share:
                plans.append(replace(plans[-1], budget=budget))
                return
            share = watch.seconds_left / (len(budgets) - budgets.index(budget))
            sited = _if_possible(lambda: self._within(budget, watch.within(share), False, plans[-1].bound))
            plans.extend([self._plan(sited, budget)] if sited else [])

        complete = sweep(budgets, solve, watch).complete
        return Sweep(tuple(plans[::-1]), complete)

    def rivals(self, answer: Plan, watch: Watch) -> dict[str, Plan | None]:
        """Simpler ways to spend the same budget; None where that way gives no plan."""
        brief, budget = self._brief, answer.budget
        method = Method.QUICK if brief.method == Method.QUICK else Method.EXACT
        soft = _without_hardening(brief.problem)

        def planned(problem: Problem) -> Callable[[Watch], Sited]:
            return lambda watch: Planner(problem, method, brief.normal_radius).within_budget(budget, watch)

        ways = {"Ignoring failures": planned(replace(soft, losses=0))} if brief.problem.losses else {}
        if np.isfinite(brief.problem.hard_price).any():
            ways["Without hardening"] = planned(soft)
            if brief.location_share:
                ways["Deciding both at once"] = planned(brief.problem)
            else:
                name = f"In two steps ({USUAL_SHARE:.0%} to build)"
                ways[name] = lambda watch: _in_two_steps(replace(brief, method=method), budget, USUAL_SHARE, watch)
        plans: dict[str, Plan | None] = {}
        for done, (name, way) in enumerate(ways.items()):
            sited = _if_possible(partial(way, watch.quiet().within(watch.seconds_left / (len(ways) - done))))
            plans[name] = self._plan(sited, budget) if sited else None
            watch.progress((done + 1) / len(ways))
        return plans

    def _within(self, budget: float, watch: Watch, break_ties: bool = True, floor: float = 0.0) -> Sited:
        if self._brief.location_share:
            return _in_two_steps(self._brief, budget, self._brief.location_share, watch)
        return self._planner.within_budget(budget, watch, break_ties, floor)

    def _plan(self, sited: Sited, budget: float) -> Plan:
        problem, layout = self._brief.problem, sited.layout
        return Plan(
            layout,
            budget,
            problem.spent(layout),
            problem.normal_radius(layout),
            problem.worst_radius(layout),
            problem.worst_radius(Layout(layout.built, problem.given.hardened)),
            problem.worst_loss(layout),
            sited.bound,
            sited.status,
        )


def _in_two_steps(brief: Brief, budget: float, share: float, watch: Watch) -> Sited:
    """Build with a share of the budget as if nothing could be hardened, then harden with the other share."""
    problem, first = brief.problem, watch.part(0.0, 0.7).within(0.7 * watch.seconds_left)
    try:
        located = Planner(_without_hardening(problem), brief.method, brief.normal_radius).within_budget(
            share * budget, first
        )
    except TooPoor as poor:
        raise TooPoor(poor.least / share, poor.proven) from None
    fixed = replace(problem, build_cost=np.full(len(problem.trips), np.inf), given=located.layout)
    fixed = replace(fixed, harden_cost=np.where(located.layout.built, problem.harden_cost, np.inf))
    hardened = Planner(fixed, brief.method).within_budget(max(budget - share * budget, 0.0), watch.part(0.7, 1.0))
    return replace(hardened, status=located.status) if located.status == Status.TIME_LIMIT else hardened


def _without_hardening(problem: Problem) -> Problem:
    return replace(problem, harden_cost=np.full(len(problem.trips), np.inf))


def _if_possible(solve: Callable[[], Sited]) -> Sited | None:
    try:
        return solve()
    except (TooPoor, OutOfReach):
        return None


def _check(brief: Brief, plan: Plan) -> None:
    """Take the reported losses out, and measure the longest trip again."""
    problem, layout = brief.problem, plan.layout
    confirm_budget("The plan", plan.spent, plan.budget)
    if (
        len(plan.lost) > problem.losses
        or layout.hardened[list(plan.lost)].any()
        or (layout.hardened & ~layout.built).any()
    ):
        raise Fault("the worst losses or the hardened sites are not possible")
    working = np.setdiff1d(np.flatnonzero(layout.built), list(plan.lost))
    confirm("The longest trip", plan.worst_radius, float(problem.trips[working].min(axis=0, initial=np.inf).max()))
    if plan.status == Status.OPTIMAL:
        confirm("The bound", plan.bound, plan.worst_radius)
    target = math.inf if brief.target_radius is None else brief.target_radius
    if plan.normal_radius > brief.normal_radius or plan.worst_radius > target:
        raise Fault("the plan does not keep to a radius that it was given")
