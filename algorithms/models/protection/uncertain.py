"""The published methods for an uncertain number of losses: Liberatore, Scaparra and Daskin (2008)."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...arrays import Flags
from ...errors import Fault, OutOfTime, Refusal, spaced
from ...watch import Watch
from ..solver import Program, dot, pyo
from ..status import PROVEN_WITHIN, Status, allowance, below
from ..subsets import affordable, count_at_most
from ..system import Attack, Loss, Members, System
from ..threads import cancellably
from .adversary import Outcome
from .enumeration import implicit_enumeration
from .pool import Distribution, Menu
from .search import Search

MOST_PATTERNS = 1_000_000  # each is costed, and may become two rows of a MIP


class _Patterns(System):
    """A system with all its losses listed and costed, costliest first. The paper calls them interdiction patterns."""

    def __init__(self, system: System, losses: float, watch: Watch) -> None:
        self.effort = system.effort
        self._system = system
        self._sets = affordable(self.effort, losses)  # padded with the number of elements
        costs = np.empty(len(self._sets))
        for row in range(len(costs)):
            watch.check()
            watch.progress(row / len(costs))
            costs[row] = system.cost(self._members(row), watch)
        order = np.argsort(-costs, kind="stable")
        self._sets = self._sets[order]
        self._costs = costs[order]
        self._efforts = np.append(self.effort, 0.0)[self._sets].sum(axis=1)

    def cost(self, lost: Members, watch: Watch) -> float:
        return self._system.cost(lost, watch)

    def worst(self, losses: float, protected: Members, watch: Watch) -> Attack:
        blocked = np.append(self.flags(protected), False)[self._sets].any(axis=1)
        loss = self._loss(int(np.argmax(~blocked & self._within(losses))))
        return Attack(loss, loss.cost)

    def costlier_than(self, cost: float, losses: float) -> list[Loss]:
        """The losses within an effort of `losses` that cost more than `cost`."""
        return [self._loss(row) for row in np.flatnonzero((self._costs > cost) & self._within(losses))]

    def _within(self, losses: float) -> Flags:
        return self._efforts <= allowance(losses)

    def _loss(self, row: int) -> Loss:
        return Loss(self._members(row), float(self._costs[row]))

    def _members(self, row: int) -> Members:
        return frozenset(self._sets[row].tolist()) - {len(self.effort)}


def max_covering(search: Search, budget: float, distribution: Distribution, watch: Watch) -> Outcome:
    """The optimal plan, by the paper's exact method: list every loss, bound each worst case, and solve one MIP.

    The optimum for a certain r is a lower bound on the worst case for r losses. The best of those plans is the first
    incumbent.
    """
    most_losses = max(distribution)
    count = count_at_most(search.system.effort, most_losses)
    if count > MOST_PATTERNS:
        raise Refusal(
            f"METHOD 1 with PROBABILITIES lists every possible loss: {spaced(count)} here, and its limit is "
            f"{spaced(MOST_PATTERNS)}. METHOD 0 proves the same answer without listing them."
        )
    try:
        patterns = _Patterns(search.system, most_losses, watch.part(0.0, 0.5))
    except OutOfTime:
        return search.evaluate((), distribution, watch).with_bound(0.0, Status.TIME_LIMIT)

    listed = Search(patterns, search.menu)
    certain = {losses: implicit_enumeration(listed, budget, losses, watch.quiet()) for losses in distribution}
    lower_bounds = {losses: outcome.bound for losses, outcome in certain.items()}
    lower_bound = _expected(lower_bounds, distribution)
    outcomes = [listed.evaluate(outcome.plan, distribution, watch) for outcome in certain.values()]
    incumbent = min(outcomes, key=lambda outcome: outcome.cost)
    watch.bounds(incumbent.cost, lower_bound)
    if not below(lower_bound, incumbent.cost):
        return listed.trimmed(incumbent, watch).with_bound(incumbent.cost, Status.OPTIMAL)

    unit = incumbent.cost
    try:
        watch.check(0.0)
        model = _covering_model(patterns, search.menu, budget, lower_bounds, incumbent, watch)
        program = cancellably(lambda: Program(model, mip_feasibility_tolerance=1e-9), watch)
        solution = program.solve(watch)
    except OutOfTime:
        return incumbent.with_bound(lower_bound, Status.TIME_LIMIT)
    if solution.found:
        plan = tuple(np.flatnonzero(solution.chosen(program.columns(model.z))).tolist())
        incumbent = min(incumbent, listed.evaluate(plan, distribution, watch), key=lambda outcome: outcome.cost)
    if not solution.proven:
        return incumbent.with_bound(max(lower_bound, solution.bound * unit), Status.TIME_LIMIT)
    optimum = solution.objective * unit
    if not math.isclose(optimum, incumbent.cost, rel_tol=PROVEN_WITHIN):
        raise Fault(f"the best plan costs {optimum!r} by its MIP but {incumbent.cost!r} when recomputed")
    return listed.trimmed(incumbent, watch).with_bound(incumbent.cost, Status.OPTIMAL)


def _covering_model(
    patterns: _Patterns,
    menu: Menu,
    budget: float,
    lower_bounds: Mapping[float, float],
    incumbent: Outcome,
    watch: Watch,
) -> Any:
    """The paper's reduced stochastic max-covering model, (24) to (30), in units of the incumbent's cost:

        minimise    Σ_r p_r W_r
        subject to  Σ_j price_j z_j ≤ budget
                    Σ_{j in h} z_j ≥ 1                                if c_h is above the upper bound on W_r
                    Σ_{j in h} z_j ≥ y_h,   W_r ≥ c_h (1 − y_h)       if c_h is between the bounds on W_r

    p_r is the probability of r losses, and W_r their worst case. z_j is 1 if option j is taken. h is a pattern within
    an effort of r, c_h is its cost, and y_h is 1 if the plan blocks it. The upper bound on W_r is where it would use up
    the whole gap to the incumbent, with every other W at its lower bound.
    """
    distribution = incumbent.distribution
    unit = incumbent.cost
    money_unit = menu.price.max() or 1.0
    gap = incumbent.cost - _expected(lower_bounds, distribution)

    model = pyo.ConcreteModel()
    model.z = pyo.Var(range(len(menu.price)), domain=pyo.Binary)
    model.y = pyo.VarList(bounds=(0, 1))
    model.W = pyo.Var(list(distribution), bounds=lambda _, losses: (lower_bounds[losses] / unit, None))
    model.expected = pyo.Objective(expr=dot(distribution.values(), model.W.values()))
    model.budget = pyo.Constraint(expr=dot(menu.price / money_unit, model.z.values()) <= allowance(budget) / money_unit)
    model.covers = pyo.ConstraintList()
    for losses, chance in distribution.items():
        upper_bound = lower_bounds[losses] + gap / chance
        for loss in patterns.costlier_than(lower_bounds[losses], losses):
            watch.check(0.0)  # `Program` counts the work of building
            blockers = sum(model.z[option] for element in loss.members for option in menu.options.get(element, ()))
            if below(upper_bound, loss.cost):
                model.covers.add(blockers >= 1)
            else:
                blocked = model.y.add()
                model.covers.add(blockers >= blocked)
                model.covers.add(model.W[losses] >= loss.cost / unit * (1 - blocked))
    return model


def _expected(costs: Mapping[float, float], distribution: Distribution) -> float:
    return sum(chance * costs[losses] for losses, chance in distribution.items())


def concentration(search: Search, budget: float, distribution: Distribution, watch: Watch) -> Outcome:
    """A good plan, by the paper's second heuristic: plan for each certain number of losses, and look near those plans.

    What they all protect stays protected. The rest is chosen from what any of them protects, or loses.
    """
    menu = search.menu
    certain = [search.quick(budget, {losses: 1.0}, watch.quiet()) for losses in distribution]
    always_taken = set.intersection(*(set(outcome.plan) for outcome in certain))
    involved: set[int] = set()
    for outcome in certain:
        involved |= menu.protected(outcome.plan)
        for attack in outcome.attacks.values():
            involved |= attack.loss.members
    barred = sum(1 << option for option, element in enumerate(menu.element.tolist()) if element not in involved)
    return search.quick(budget, distribution, watch, tuple(sorted(always_taken)), barred)
