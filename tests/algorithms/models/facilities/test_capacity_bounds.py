"""The upper and lower bounds of systems with capacities, against every loss and every plan."""

import itertools
import math

import numpy as np
import pytest

from redoubt.algorithms.errors import OutOfTime
from redoubt.algorithms.models.facilities import families, methods
from redoubt.algorithms.models.facilities.families import Families
from redoubt.algorithms.models.facilities.loss_tree import LossTree
from redoubt.algorithms.models.status import allowance
from redoubt.algorithms.models.study.study import Study
from redoubt.algorithms.models.system import NOTHING, Loss
from redoubt.algorithms.watch import Watch
from support.facilities import Case, changed, random_case


def town(seed, utilisation, efforts=None):
    """Nine facilities, of which three can be lost. Each one's effort is drawn from `efforts`, or is 1."""
    rng = np.random.default_rng(seed)
    costs = np.linalg.norm(rng.random((24, 1, 2)) - rng.random((9, 2)), axis=2)
    demand = rng.uniform(1, 9, (1, 24))
    capacity = rng.uniform(0.5, 1.5, (1, 9)) * demand.sum() / 9 / utilisation
    effort = np.ones(9) if efforts is None else rng.choice(efforts, 9)
    return Case(costs, demand, rng.uniform(0.8, 2, 24), 3, effort, capacity=capacity, budget=2)


TOWNS = [town(0, 0.3), town(1, 0.55), town(2, 0.7), town(3, 0.95), town(4, 0.5, [0.7, 1, 1.5, 2])]


def system_of(case):
    return Study(case.question).search.system


@pytest.mark.parametrize("case", TOWNS)
@pytest.mark.parametrize("lost", [NOTHING, frozenset([4])])
def test_no_loss_costs_more_than_its_upper_bounds(case, lost):
    bounds = system_of(case).evaluator.bounds_after(lost, Watch())
    among = np.array([j for j in (3, 8, 0, 5, 1, 7, 4, 2, 6) if j not in lost])
    size = 3 - len(lost)
    alone = bounds.alone()
    interactions = bounds.interactions(among, size)
    for places in map(list, itertools.combinations(range(len(among)), size)):
        cost = case.cost(lost | frozenset(among[places].tolist())) - 1e-7
        assert cost <= bounds.upper_bounds(among[None, places])[0]
        assert cost <= bounds.cost + alone[among[places]].sum() + interactions[np.ix_(places, places)].sum() / 2


@pytest.mark.parametrize("case", TOWNS)
@pytest.mark.parametrize("losses", [1, 2, 3, 4.5])
def test_families_list_every_loss_whose_bound_is_above_the_cutoff(case, losses):
    system = system_of(case)
    bounds = system.evaluator.bounds_after(NOTHING, Watch())
    root = Families(bounds, np.flatnonzero(system.effort <= losses), np.append(system.effort, 0.0), allowance(losses))
    order = root.order.tolist()
    fullest = case.fullest_losses(losses)
    interactions = bounds.interactions(root.order, max(map(len, fullest)))
    sums = {}
    for lost in fullest:
        ranks = [order.index(j) for j in lost]
        sums[lost] = bounds.cost + root.alone[list(lost)].sum() + interactions[np.ix_(ranks, ranks)].sum() / 2
        assert sums[lost] <= root.upper_bounds[min(ranks)] + 1e-7
    cutoff = np.median(list(sums.values())) - 1e-6
    rows = (row for family in range(len(order)) for row in root.losses_above(family, cutoff).tolist())
    listed = {frozenset(row) - {9} for row in rows}
    assert listed & set(sums) == {lost for lost in sums if sums[lost] > cutoff}


@pytest.mark.parametrize("listed", [0, 4, 3000])
def test_the_tree_finds_the_worst_loss_without_a_good_incumbent(listed, monkeypatch):
    monkeypatch.setattr(families, "MOST_LISTED", listed)
    features = ["given", "effort", "effort periods", "given effort"]
    for case in TOWNS + [random_case(seed, "capacity", *features[seed % 4].split()) for seed in range(24)]:
        system = system_of(case)
        losses = case.question.threat.losses
        no_loss = Loss(NOTHING, system.cost(NOTHING, Watch()))
        tree = LossTree(system.evaluator, system.effort, system.exposed(losses, NOTHING), losses, no_loss)
        assert tree.root_bound(Watch()) >= case.worst(()) * (1 - 1e-9)
        tree.rule_out(0.0, Watch())
        assert tree.incumbent.cost == pytest.approx(case.worst(()))


@pytest.mark.parametrize("case", TOWNS[1:4])
def test_the_upper_bound_falls_with_time_and_stays_true(case, monkeypatch):
    rule_out = LossTree.rule_out
    upper_bounds = []
    for passes in range(30):
        allowed = iter(range(passes))

        def hurried(tree, target, watch, allowed=allowed):
            if next(allowed, None) is None:
                raise OutOfTime
            rule_out(tree, target, watch)

        monkeypatch.setattr(LossTree, "rule_out", hurried)
        attack = system_of(case).worst(3, NOTHING, Watch().within(1e6))
        assert attack.loss.cost - 1e-7 <= case.worst(()) <= attack.upper_bound + 1e-7
        assert attack.upper_bound < min(upper_bounds, default=math.inf)
        upper_bounds.append(attack.upper_bound)
        if attack.proven:
            break
    assert attack.proven
    assert len(upper_bounds) > 2


@pytest.mark.parametrize("case", TOWNS)
def test_multi_start_gives_the_best_plan_and_the_same_one_on_every_run(case, monkeypatch):
    monkeypatch.setattr(methods, "MULTI_START_ABOVE", 0)
    first, second = (Study(case.question).protect(Watch()) for _ in range(2))
    assert first.worst_cost == pytest.approx(case.best())
    assert (first.plan, first.lost, first.worst_cost) == (second.plan, second.lost, second.worst_cost)


@pytest.mark.parametrize("features", ["periods", "given effort", "uncertain", "coverage"])
def test_dual_prices_give_a_lower_bound_on_every_plan_with_backups(features):
    above_zero = 0
    for seed in range(10):
        case = random_case(seed, "capacity", "levels", *features.split())
        distribution = case.question.threat.distribution
        search = Study(case.question).search
        search.interdict(distribution, Watch())
        for budget in (0.5, 2, 5):
            lower_bound = search.lower_bound(budget, distribution)
            assert lower_bound <= case.best(budget) * (1 + 1e-9) + 1e-9
        above_zero += lower_bound > 0
        search.best(2, distribution, Watch())
        assert search.lower_bound(3, distribution) <= case.best(3) * (1 + 1e-9) + 1e-9
    assert above_zero > 3


def test_a_huge_penalty_does_not_lift_the_lower_bound_over_the_best_plan():
    for seed in range(12):
        case = random_case(seed, "capacity", "levels")
        question = changed(case.question, penalty=np.full(len(case.costs), 1e12), budget=2)
        distribution = question.threat.distribution
        search = Study(question).search
        best = min(search.evaluate(plan, distribution, Watch()).cost for plan in case.plans(2))
        assert search.lower_bound(2, distribution) <= best * (1 + 1e-6)


@pytest.mark.parametrize("case", TOWNS)
@pytest.mark.parametrize("protections", [0, 2, 4])
def test_single_losses_give_a_lower_bound_on_every_plan(case, protections):
    lower_bound = system_of(case).lower_bound_for_all(3, protections, Watch())
    assert case.cost(NOTHING) < lower_bound <= case.best(protections) + 1e-7
