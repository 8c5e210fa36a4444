"""The search over Benders cuts, on a system that gives them in parts, against brute force."""

import numpy as np
import pytest

from redoubt.algorithms.models.facilities.terms import Terms
from redoubt.algorithms.models.protection.search import Search
from redoubt.algorithms.models.status import Status
from redoubt.algorithms.models.system import Attack, Cut, Loss, System
from redoubt.algorithms.watch import Watch
from support.approx import close
from support.facilities import random_case

FEATURES = ["", "prices effort", "coverage given prices", "uncertain prices effort given"]


class InParts(System):
    """A part for each term: it costs its value unless one of its members is protected."""

    gives_cuts = True

    def __init__(self, case, plain):
        self.effort = case.question.threat.open_effort
        self.case = case
        self.plain = plain  # if so, no cut adds up the parts
        self.terms = Terms.of(case.question)

    def cost(self, lost, watch):
        return self.case.cost(lost)

    def worst(self, losses, protected, watch):
        lost = max((lost for lost in self.case.losses_within(losses) if not lost & protected), key=self.case.cost)
        inside = np.flatnonzero(self.terms.within(self.flags(lost))).tolist()
        cuts = () if self.plain else (Cut(None, self.terms.base, {}, dict.fromkeys(inside, 1.0)),)
        return Attack(Loss(lost, self.case.cost(lost)), self.case.cost(lost), cuts=cuts)

    def separate_cuts(self, losses, shares, watch):
        for term, (members, value) in enumerate(zip(self.terms.members.tolist(), self.terms.value)):
            yield Cut(term, value, dict.fromkeys(members, value))


def searches(features, plain):
    for seed in range(20):
        case = random_case(seed, *features.split())
        yield case, Search(InParts(case, plain), case.question.menu)


@pytest.mark.parametrize("plain", [False, True])
@pytest.mark.parametrize("features", FEATURES)
def test_the_best_plan_and_its_equals(features, plain):
    for case, search in searches(features, plain):
        budget = case.question.fortification.budget
        distribution = case.question.threat.distribution
        costs = {plan: case.worst(plan) for plan in case.plans(budget)}
        least = min(costs.values())
        best = search.best(budget, distribution, Watch())
        assert (best.status, best.cost, costs[best.plan]) == (Status.OPTIMAL, close(least), close(least))
        ties = [set(plan) for plan, cost in costs.items() if cost == close(least)]
        leanest = sorted(tuple(sorted(plan)) for plan in ties if not any(other < plan for other in ties))
        assert sorted([best.plan, *search.equals(best, budget, Watch())]) == leanest
        assert search.best(budget / 2, distribution, Watch()).cost == close(case.best(budget / 2))


@pytest.mark.parametrize("features", FEATURES)
def test_quick_and_hurried_searches_give_true_bounds(features):
    for case, search in searches(features, plain=False):
        budget = case.question.fortification.budget
        distribution = case.question.threat.distribution
        least = case.best()
        for outcome in (
            search.best(budget, distribution, Watch().within(0)),
            search.quick(budget, distribution, Watch()),
        ):
            assert outcome.bound - 1e-6 <= least <= outcome.upper_bound + 1e-6
            assert search.lower_bound(budget, distribution) <= least + 1e-6


def test_a_huge_penalty_does_not_drown_the_cuts():
    for seed in range(30):
        case = random_case(seed, "prices")
        case.question.allocation.penalty[:] = 1e13
        search = Search(InParts(case, plain=False), case.question.menu)
        best = search.best(case.question.fortification.budget, case.question.threat.distribution, Watch())
        assert best.cost == pytest.approx(case.best(), rel=1e-9)
