"""The published methods for an uncertain number of losses: Liberatore, Scaparra and Daskin (2008)."""

from __future__ import annotations

import math

import numpy as np

from ...errors import Fault, OutOfTime, Refusal, spaced
from ...watch import Watch
from ..solver import Program, dot, pyo
from ..status import PROVEN_WITHIN, Status, allowance, below
from ..subsets import affordable, count_at_most
from ..system import Attack, Loss, Members, System
from ..threads import cancellably
from .enumeration import implicit_enumeration
from .search import Distribution, Outcome, Search

MOST_PATTERNS = 1_000_000


class _Patterns(System):
    """Every loss with its cost, costliest first."""

    def __init__(self, system: System, losses: float, watch: Watch) -> None:
        self.effort, self._system = system.effort, system
        self._sets = affordable(self.effort, losses)
        costs = np.empty(len(self._sets))
        for row in range(len(costs)):
            watch.check()
            watch.progress(row / len(costs))
            costs[row] = system.cost(self._members(row), watch)
        order = np.argsort(-costs, kind="stable")
        self._sets, self._costs = self._sets[order], costs[order]
        self._needs = np.append(self.effort, 0.0)[self._sets].sum(axis=1)

    def cost(self, lost: Members, watch: Watch) -> float:
        return self._system.cost(lost, watch)

    def worst(self, losses: float, protected: Members, watch: Watch) -> Attack:
        blocked = np.append(self.flags(protected), False)[self._sets].any(axis=1)
        row = int(np.argmax(~blocked & (self._needs <= allowance(losses))))
        return Attack(Loss(self._members(row), float(self._costs[row])), float(self._costs[row]))

    def above(self, cost: float, losses: float) -> list[Loss]:
        rows = np.flatnonzero((self._costs > cost) & (self._needs <= allowance(losses)))
        return [Loss(self._members(row), float(self._costs[row])) for row in rows]

    def _members(self, row: int) -> Members:
        return frozenset(self._sets[row].tolist()) - {len(self.effort)}


def max_covering(search: Search, budget: float, distribution: Distribution, watch: Watch) -> Outcome:
    """The reduced stochastic max-covering model, (24) to (30), over every loss pattern h:

        minimise    Σ_r p_r W_r
        subject to  Σ_j price_j z_j ≤ budget
                    Σ_{j in h} z_j ≥ 1                                if c_h is above the upper bound on W_r
                    Σ_{j in h} z_j ≥ y_h,   W_r ≥ c_h (1 − y_h)       if c_h is between the bounds

    The lower bound on W_r is the optimum for a certain r. The best of those plans gives the upper bounds.
    """
    if (count := count_at_most(search.system.effort, max(distribution))) > MOST_PATTERNS:
        raise Refusal(
            f"METHOD 1 with PROBABILITIES lists every possible loss: {spaced(count)} here, and its limit is "
            f"{spaced(MOST_PATTERNS)}. METHOD 0 proves the same answer without listing them."
        )
    try:
        patterns = _Patterns(search.system, max(distribution), watch.part(0.0, 0.5))
    except OutOfTime:
        return search.evaluate((), distribution, watch).with_bound(0.0, Status.TIME_LIMIT)
    menu, listed = search.menu, Search(patterns, search.menu)
    certain = {r: implicit_enumeration(listed, budget, r, watch.quiet()) for r in distribution}
    best = min(
        (listed.evaluate(outcome.plan, distribution, watch) for outcome in certain.values()), key=lambda o: o.cost
    )
    floor = sum(chance * certain[r].bound for r, chance in distribution.items())
    watch.bounds(best.cost, floor)
    if not below(floor, best.cost):
        return listed.trimmed(best, watch).with_bound(best.cost, Status.OPTIMAL)
    if watch.expired:
        return best.with_bound(floor, Status.TIME_LIMIT)

    unit, money = best.cost, menu.price.max() or 1.0
    model = pyo.ConcreteModel()
    model.z = pyo.Var(range(len(menu.price)), domain=pyo.Binary)
    model.y = pyo.VarList(bounds=(0, 1))
    model.W = pyo.Var(list(distribution), bounds=lambda _, r: (certain[r].bound / unit, None))
    model.expected = pyo.Objective(expr=dot(distribution.values(), model.W.values()))
    model.budget = pyo.Constraint(expr=dot(menu.price / money, model.z.values()) <= allowance(budget) / money)
    model.covers = pyo.ConstraintList()
    for r, chance in distribution.items():
        upper_bound = certain[r].bound + (best.cost - floor) / chance
        for loss in patterns.above(certain[r].bound, r):
            watch.heed_cancel()
            if watch.expired:
                return best.with_bound(floor, Status.TIME_LIMIT)
            blocked = sum(model.z[option] for element in loss.members for option in menu.options.get(element, ()))
            if below(upper_bound, loss.cost):
                model.covers.add(blocked >= 1)
            else:
                y = model.y.add()
                model.covers.add(blocked >= y)
                model.covers.add(model.W[r] >= loss.cost / unit * (1 - y))
    try:
        program = cancellably(lambda: Program(model, mip_feasibility_tolerance=1e-9), watch)
        solution = program.solve(watch)
    except OutOfTime:
        return best.with_bound(floor, Status.TIME_LIMIT)
    if solution.found:
        plan = tuple(np.flatnonzero(solution.chosen(program.columns(model.z))).tolist())
        best = min(best, listed.evaluate(plan, distribution, watch), key=lambda outcome: outcome.cost)
    if not solution.proven:
        return best.with_bound(max(floor, solution.bound * unit), Status.TIME_LIMIT)
    if not math.isclose(solution.objective * unit, best.cost, rel_tol=PROVEN_WITHIN):
        raise Fault(f"the best plan costs {solution.objective * unit!r} by its MIP but {best.cost!r} when recomputed")
    return listed.trimmed(best, watch).with_bound(best.cost, Status.OPTIMAL)


def concentration(search: Search, budget: float, distribution: Distribution, watch: Watch) -> Outcome:
    """The paper's second heuristic. Plan for each certain number of losses, then look only near those plans.

    What they all protect stays protected. The rest is chosen from what any of them protects, or loses.
    """
    certain = [search.quick(budget, {losses: 1.0}, watch.quiet()) for losses in distribution]
    always = set.intersection(*(set(outcome.plan) for outcome in certain))
    involved: set[int] = set()
    for outcome in certain:
        involved |= search.menu.protected(outcome.plan)
        involved.update(*(attack.loss.members for attack in outcome.attacks.values()))
    barred = sum(1 << option for option, element in enumerate(search.menu.element.tolist()) if element not in involved)
    return search.quick(budget, distribution, watch, tuple(sorted(always)), barred)
