"""What only large cases reach (branch and cut, target trees), forced onto cases small enough for brute force."""

import time
from dataclasses import replace

import numpy as np
import pytest

from redoubt.algorithms.errors import OutOfTime
from redoubt.algorithms.models.facilities.nearest import NearestSystem
from redoubt.algorithms.models.protection import methods, rounds
from redoubt.algorithms.models.protection.tree import BlockingTree
from redoubt.algorithms.models.status import Method, Status
from redoubt.algorithms.models.study.methods import Approach
from redoubt.algorithms.models.study.study import Study
from redoubt.algorithms.watch import Watch
from support.approx import close
from support.facilities import random_case, town, worst_cases
from support.windows import windows_integers  # noqa: F401

FEATURES = ["", "prices effort", "periods given effort", "coverage given prices", "uncertain prices effort given"]


@pytest.fixture
def as_if_large(monkeypatch):
    monkeypatch.setattr("redoubt.algorithms.models.facilities.methods.overlaps_allowed", lambda attacks: 0)
    monkeypatch.setattr(rounds, "FIRST_ROUND", 2)
    monkeypatch.setattr(rounds, "MAIN_TURNS", 1)
    monkeypatch.setattr(methods, "QUICK_NODES", 1)
    monkeypatch.setattr(methods, "BLOCKING_NODES", 1)


def without_cuts(monkeypatch):
    """As a system that knows only what its losses cost."""
    for name in ("gives_cuts", "gives_cover_cuts", "cut_from", "separate_covers", "nodes_before_lp"):
        monkeypatch.delattr(NearestSystem, name)


@pytest.mark.usefixtures("as_if_large", "windows_integers")
@pytest.mark.parametrize("cuts", [True, False])
@pytest.mark.parametrize("seed", range(4))
def test_the_bound_rises_to_the_optimum_and_never_past_it(seed, cuts, monkeypatch):
    if not cuts:
        without_cuts(monkeypatch)
    question, losses, costs = town(seed)
    plans, worst = worst_cases(question, losses, costs)
    bounds = []
    for work in (2**power for power in range(6, 26)):
        outcome = Study(question).search.best(
            question.fortification.budget, question.threat.distribution, Watch().allowing(work)
        )
        assert (
            outcome.bound - 1e-9 <= worst.min() <= worst[plans.index(list(outcome.plan))] <= outcome.upper_bound + 1e-9
        )
        if outcome.status == Status.OPTIMAL:
            break
        bounds.append(outcome.bound)
    assert (outcome.status, outcome.cost) == (Status.OPTIMAL, close(worst.min()))
    assert bounds == sorted(bounds)
    assert bounds[-1] - costs[0] > (worst.min() - costs[0]) / 4


@pytest.mark.usefixtures("as_if_large")
@pytest.mark.parametrize(
    "features", [*FEATURES, "longest given effort prices", "uncertain longest", "capacity", "capacity levels"]
)
def test_the_best_plan_and_its_equals(features):
    for seed in range(4 if "capacity" in features else 12):
        case = random_case(seed, *features.split())
        question = case.question
        study = Study(question)
        costs = {plan: case.worst(plan) for plan in case.plans(question.fortification.budget)}
        least = min(costs.values())
        best = study.search.best(question.fortification.budget, question.threat.distribution, Watch())
        assert (best.status, best.cost, costs[best.plan]) == (Status.OPTIMAL, close(least), close(least))
        ties = [set(plan) for plan, cost in costs.items() if cost == close(least)]
        leanest = sorted(tuple(sorted(plan)) for plan in ties if not any(other < plan for other in ties))
        assert sorted([best.plan, *study.search.equals(best, question.fortification.budget, Watch())]) == leanest
        quick = Study(question, Approach(Method.QUICK)).protect(Watch())
        assert quick.bound - 1e-6 <= least <= quick.worst_cost + 1e-6


@pytest.mark.parametrize("seed", range(3))
def test_a_blocking_search_that_runs_out_of_time_raises_its_bound_by_covers(seed, monkeypatch):
    """The blocking tree is made to use up each of its turns, and to prove nothing."""

    def stuck(tree, beats_cutoff, watch):
        raise OutOfTime

    def halved(watch, seconds):
        return replace(watch, deadline=0.0) if seconds > 0.4 * watch.seconds_left else watch

    without_cuts(monkeypatch)
    monkeypatch.setattr(BlockingTree, "candidates", stuck)
    monkeypatch.setattr(Watch, "within", halved)
    question, losses, costs = town(seed)
    outcome = Study(question).search.best(
        question.fortification.budget, question.threat.distribution, Watch(deadline=time.monotonic() + 60)
    )
    assert (outcome.status, outcome.cost) == (Status.OPTIMAL, close(worst_cases(question, losses, costs)[1].min()))


@pytest.mark.usefixtures("as_if_large")
def test_prices_and_penalties_of_very_different_sizes():
    for seed in range(15):
        case = random_case(seed, "prices", "effort")
        question = case.question
        question.allocation.penalty[:] = 1e13
        question.fortification.prices[:] *= np.random.default_rng(seed).choice(
            [0, 1e-6, 1, 1, 1e9], len(question.fortification.prices)
        )
        answer = Study(question).protect(Watch())
        assert (answer.status, answer.worst_cost) == (Status.OPTIMAL, pytest.approx(case.best(), rel=1e-8))


@pytest.mark.usefixtures("as_if_large")
def test_nothing_can_be_protected():
    case = random_case(1, "prices")
    case.question.fortification.prices[:] = np.inf
    best = Study(case.question).search.best(3, case.question.threat.distribution, Watch())
    assert (best.status, best.plan, best.cost) == (Status.OPTIMAL, (), close(case.worst(())))
