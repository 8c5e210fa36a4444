"""The ceilings and floors of systems with capacities, against every loss and every plan."""

import itertools
import math

import numpy as np
import pytest

from redoubt.algorithms.errors import OutOfTime
from redoubt.algorithms.models.facilities import capacity, loss_tree
from redoubt.algorithms.models.facilities.loss_tree import Families, LossTree
from redoubt.algorithms.models.status import allowance
from redoubt.algorithms.models.study.study import Study
from redoubt.algorithms.models.system import NOTHING, Loss
from redoubt.algorithms.watch import Watch
from support.facilities import Case, changed, random_case


def town(seed, use, effort=None):
    """Nine facilities, of which three can be lost."""
    rng = np.random.default_rng(seed)
    costs = np.linalg.norm(rng.random((24, 1, 2)) - rng.random((9, 2)), axis=2)
    demand = rng.uniform(1, 9, (1, 24))
    room = rng.uniform(0.5, 1.5, (1, 9)) * demand.sum() / 9 / use
    effort = np.ones(9) if effort is None else rng.choice(effort, 9)
    return Case(costs, demand, rng.uniform(0.8, 2, 24), 3, effort, capacity=room, budget=2)


TOWNS = [town(0, 0.3), town(1, 0.55), town(2, 0.7), town(3, 0.95), town(4, 0.5, [0.7, 1, 1.5, 2])]


@pytest.mark.parametrize("case", TOWNS)
@pytest.mark.parametrize("lost", [NOTHING, frozenset([4])])
def test_no_loss_costs_more_than_its_ceilings(case, lost):
    outlook = Study(case.question).search.system.outlook(lost, Watch())
    among, size = np.array([j for j in (3, 8, 0, 5, 1, 7, 4, 2, 6) if j not in lost]), 3 - len(lost)
    alone, clashes = outlook.alone(), outlook.clashes(among, size)
    for places in map(list, itertools.combinations(range(len(among)), size)):
        cost = case.cost(lost | frozenset(among[places].tolist())) - 1e-7
        assert cost <= outlook.ceilings(among[None, places])[0]
        assert cost <= outlook.cost + alone[among[places]].sum() + clashes[np.ix_(places, places)].sum() / 2


@pytest.mark.parametrize("case", TOWNS)
@pytest.mark.parametrize("losses", [1, 2, 3, 4.5])
def test_families_list_every_loss_whose_sum_is_over_the_bar(case, losses):
    system = Study(case.question).search.system
    outlook, effort = system.outlook(NOTHING, Watch()), np.append(system.effort, 0.0)
    families = Families(outlook, np.flatnonzero(system.effort <= losses), effort, allowance(losses))
    order, fullest = families.order.tolist(), case.fullest_losses(losses)
    clashes = outlook.clashes(families.order, max(map(len, fullest)))
    sums = {}
    for lost in fullest:
        places = [order.index(j) for j in lost]
        sums[lost] = outlook.cost + families.alone[list(lost)].sum() + clashes[np.ix_(places, places)].sum() / 2
        assert sums[lost] <= families.ceilings[min(places)] + 1e-7
    bar = np.median(list(sums.values())) - 1e-6
    listed = {frozenset(row) - {9} for first in range(len(order)) for row in families.above(first, bar).tolist()}
    assert listed & set(sums) == {lost for lost in sums if sums[lost] > bar}


@pytest.mark.parametrize("listed", [0, 4, 3000])
def test_the_tree_finds_the_worst_loss_without_a_guess(listed, monkeypatch):
    monkeypatch.setattr(loss_tree, "MOST_LISTED", listed)
    features = ["given", "effort", "effort periods", "given effort"]
    for case in TOWNS + [random_case(seed, "capacity", *features[seed % 4].split()) for seed in range(24)]:
        system = Study(case.question).search.system
        tree = LossTree(system, case.question.threat.losses, NOTHING, Loss(NOTHING, system.cost(NOTHING, Watch())))
        assert tree.upper_bound(Watch()) >= case.worst(()) * (1 - 1e-9)
        tree.rule_out(0.0, Watch())
        assert tree.found[-1].cost == pytest.approx(case.worst(()))


@pytest.mark.parametrize("case", TOWNS[1:4])
def test_the_ceiling_falls_with_time_and_stays_true(case, monkeypatch):
    rule_out, ceilings = LossTree.rule_out, []
    for steps in range(30):
        allowed = iter(range(steps))

        def hurried(tree, target, watch, allowed=allowed):
            if next(allowed, None) is None:
                raise OutOfTime
            rule_out(tree, target, watch)

        monkeypatch.setattr(LossTree, "rule_out", hurried)
        attack = Study(case.question).search.system.worst(3, NOTHING, Watch().within(1e6))
        assert attack.loss.cost - 1e-7 <= case.worst(()) <= attack.upper_bound + 1e-7
        assert attack.upper_bound < min(ceilings, default=math.inf)
        ceilings.append(attack.upper_bound)
        if attack.proven:
            break
    assert attack.proven
    assert len(ceilings) > 2


@pytest.mark.parametrize("case", TOWNS)
def test_probes_and_two_cores_give_the_best_plan_and_the_same_one_on_every_run(case, monkeypatch):
    monkeypatch.setattr(capacity, "MANY_LOSSES", 0)
    monkeypatch.setattr(capacity, "FEWEST_POINTS_IN_PAIRS", 0)
    first, second = (Study(case.question).protect(Watch()) for _ in range(2))
    assert first.worst_cost == pytest.approx(case.best())
    assert (first.plan, first.lost, first.worst_cost) == (second.plan, second.lost, second.worst_cost)


@pytest.mark.parametrize("features", ["periods", "given effort", "uncertain", "coverage"])
def test_prices_give_a_floor_under_every_plan_with_backups(features):
    above_zero = 0
    for seed in range(10):
        case = random_case(seed, "capacity", "levels", *features.split())
        question, search = case.question, Study(case.question).search
        search.interdict(question.threat.distribution, Watch())
        for budget in (0.5, 2, 5):
            floor = search.lower_bound(budget, question.threat.distribution)
            assert floor <= case.best(budget) * (1 + 1e-9) + 1e-9
        above_zero += floor > 0
        search.best(2, question.threat.distribution, Watch())
        assert search.lower_bound(3, question.threat.distribution) <= case.best(3) * (1 + 1e-9) + 1e-9
    assert above_zero > 3


def test_a_huge_penalty_does_not_lift_the_floor_over_the_best_plan():
    for seed in range(12):
        question = random_case(seed, "capacity", "levels").question
        question = changed(question, penalty=np.full(len(question.allocation.penalty), 1e12), budget=2)
        search = Study(question).search
        plans = list(random_case(seed, "capacity", "levels").plans(2))
        best = min(search.evaluate(plan, question.threat.distribution, Watch()).cost for plan in plans)
        assert search.lower_bound(2, question.threat.distribution) <= best * (1 + 1e-6)


@pytest.mark.parametrize("case", TOWNS)
@pytest.mark.parametrize("protections", [0, 2, 4])
def test_single_losses_give_a_floor_under_every_plan(case, protections):
    floor = Study(case.question).search.system.lower_bound_for_all(3, protections, Watch())
    assert case.cost(NOTHING) < floor <= case.best(protections) + 1e-7
