"""The bounds and cuts of nearest-facility service, against every loss and every plan."""

import numpy as np
import pytest

from redoubt.algorithms.models.facilities import methods
from redoubt.algorithms.models.facilities.nearest import NearestSystem
from redoubt.algorithms.models.facilities.term_tree import TermTree
from redoubt.algorithms.models.facilities.terms import Terms
from redoubt.algorithms.models.status import Status
from redoubt.algorithms.models.study.study import Study
from redoubt.algorithms.models.system import Loss, members_of, most_lost
from redoubt.algorithms.watch import Watch
from support.approx import close
from support.facilities import Case, bits, random_case, town, worst_cases


@pytest.mark.parametrize("seed", range(10))
def test_the_term_tree_never_hides_the_worst_loss(seed):
    question, losses, costs = town(seed, facilities=20, losses=5 if seed % 2 else 4)
    terms = Terms.of(question)
    protected = range(seed % 3)
    exposed = ~np.isin(np.arange(20), protected)
    worst = costs[losses & bits([protected]) == 0].max() - terms.base
    tree = TermTree(terms, question.threat.effort, question.threat.losses, exposed, np.zeros(20, dtype=bool))
    upper_bound = np.inf
    while upper_bound > tree.harm:
        tree.run(Watch(), nodes=1)
        assert tree.harm - 1e-9 <= worst <= tree.upper_bound + 1e-9 <= upper_bound + 1e-9
        upper_bound = tree.upper_bound
    assert costs[losses == bits([members_of(tree.lost)])] - terms.base == close(worst)


@pytest.mark.parametrize("seed", range(6))
def test_a_cut_holds_under_every_plan(seed):
    question, losses, costs = town(seed)
    plans, worst = worst_cases(question, losses, costs)
    system = NearestSystem(question)
    protections = most_lost(question.fortification.prices, question.fortification.budget)
    protected = np.array([system.flags(plan) for plan in plans])
    for row in np.argsort(-costs)[:300:5]:
        loss = Loss(frozenset(j for j in range(16) if losses[row] >> j & 1), costs[row])
        cut = system.cut_from(loss, costs[0], protections)
        assert (cut.constant - protected[:, list(cut.relief)] @ list(cut.relief.values()) <= worst + 1e-9).all()


def test_the_term_tree_takes_over_when_packing_gives_up(monkeypatch):
    monkeypatch.setattr(methods, "PACKING_NODES", 1)
    for case in (random_case(seed, "given") for seed in range(20)):
        answer = Study(case.question).protect(Watch())
        assert (answer.status, answer.worst_cost) == (Status.OPTIMAL, close(case.best()))


def test_the_mip_takes_over_among_many_equal_losses(monkeypatch):
    """Thirty villages with two facilities each. An odd number of losses leaves one that does nothing."""
    monkeypatch.setattr(methods, "NODES_BEFORE_MIP", 50)
    costs = np.where(np.arange(60) // 2 == np.arange(30)[:, None], 1.0, np.inf)
    answer = Study(Case(costs, np.ones((1, 30)), np.full(30, 11.0), 15, np.ones(60)).question).interdict(Watch())
    assert (answer.status, answer.worst_cost, len(answer.lost)) == (Status.OPTIMAL, close(100), 14)
