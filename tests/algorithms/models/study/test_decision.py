from unittest import mock

import numpy as np
import pytest

from redoubt.algorithms.models.facilities.transport import Transport
from redoubt.algorithms.models.status import Status
from redoubt.algorithms.models.study import decision
from redoubt.algorithms.models.study.study import Study
from redoubt.algorithms.models.sweeps import steps
from redoubt.algorithms.watch import Watch
from support.approx import close
from support.facilities import changed, random_case

KINDS = ["", "given effort prices", "longest effort", "uncertain", "capacity", "capacity levels periods"]


@pytest.fixture(params=KINDS)
def solved(request):
    cases = [random_case(seed, *request.param.split()) for seed in range(5 if "capacity" in request.param else 15)]
    return [(case, study := Study(case.question), study.protect(Watch())) for case in cases]


def test_tradeoff(solved):
    for case, study, _ in solved:
        cells = decision.tradeoff(study, Watch()).rows
        for before, cell in zip([None, *cells], cells):
            distribution = None if cell.losses is None else {cell.losses: 1}
            assert (cell.status, cell.cost) == (Status.OPTIMAL, close(case.best(cell.budget, distribution)))
            assert cell.gain == (close(before.cost - cell.cost) if cell.budget else None)


def test_a_row_that_was_cut_short_is_no_worse_than_a_smaller_budget(monkeypatch):
    carried = 0
    for seed in range(8):
        study = Study(changed(random_case(seed).question, budget=2))
        solve = study.plan

        def hurried(budget, distribution, watch, solve=solve):
            if budget < 2:
                return solve(budget, distribution, watch)
            return solve(0, distribution, watch).with_bound(0.0, Status.TIME_LIMIT)

        monkeypatch.setattr(study, "plan", hurried)
        *_, one, two = decision.tradeoff(study, Watch()).rows
        assert (two.budget, two.cost, two.gain, two.status) == (2, close(one.cost), close(0), Status.TIME_LIMIT)
        carried += bool(two.plan)
    assert carried


def test_envelope(solved):
    for case, study, answer in solved:
        backups = answer.plan if case.question.fortification.levels else ()
        for band in decision.envelope(study, answer.plan, Watch()).rows:
            costs = [case.cost(lost, backups) for lost in case.fullest_losses(band.losses, answer.plan)]
            assert (band.best.cost, band.worst.cost) == (close(min(costs)), close(max(costs)))


def test_regret(solved):
    for case, study, _ in solved:
        regret = decision.regret(study, Watch())
        for stance in regret.stances:
            for losses, cost in stance.costs.items():
                assert cost == close(case.worst(stance.plan, {losses: 1}))
                assert stance.regrets[losses] == close(cost - case.best(distribution={losses: 1}))
            assert regret.safest.most_regret <= stance.most_regret
            assert regret.core <= case.question.menu.protected(stance.plan)


def test_alternatives_are_all_the_other_lean_optimal_plans(solved):
    for case, study, answer in solved:
        plans = case.plans(case.question.fortification.budget)
        optimal = {plan for plan in plans if case.worst(plan) == close(answer.worst_cost)}
        lean = {plan for plan in optimal if not any(set(other) < set(plan) for other in optimal)}
        assert set(decision.alternatives(study, answer.plan, Watch()).rows) == lean - {answer.plan}


def test_harm_alone(solved):
    for case, study, _ in solved:
        for facility, harm in enumerate(decision.harm_alone(study, Watch())):
            if facility in case.question.threat.out:
                assert np.isnan(harm)
            else:
                assert harm == close(case.cost(frozenset([facility])) - case.cost(frozenset()))


def test_planning_for_the_average():
    for seed in range(15):
        case = random_case(seed, "uncertain")
        mean, outcome = decision.plan_for_the_average(Study(case.question), Watch())
        assert abs(mean - sum(r * p for r, p in case.question.threat.distribution.items())) <= 0.5 + 1e-9
        assert case.worst(outcome.plan, {mean: 1}) == close(case.best(distribution={mean: 1}))
        assert outcome.cost == close(case.worst(outcome.plan))


def test_other_probabilities_of_the_same_numbers_of_losses_get_their_own_plan():
    for seed in range(5):
        case = random_case(seed, "uncertain")
        study = Study(case.question)
        for distribution in ({1: 0.9, 2: 0.1}, {1: 0.1, 2: 0.9}):
            assert study.plan(1, distribution, Watch()).cost == close(case.best(1, distribution))


def test_a_second_sweep_solves_nothing_new():
    study = Study(random_case(4, "capacity", "uncertain").question)
    with mock.patch.object(Transport, "solve", autospec=True, side_effect=Transport.solve) as solve:
        decision.tradeoff(study, Watch())
        solves = solve.call_count
        decision.tradeoff(study, Watch())
    assert 0 < solves == solve.call_count


def test_a_sweep_out_of_time_says_so():
    study = Study(random_case(1).question)
    assert not decision.tradeoff(study, Watch().within(0)).complete
    assert decision.regret(study, Watch().within(0)) is None


def test_steps():
    assert steps(3) == [0, 1, 2, 3]
    assert steps(2.5) == [0, 1, 2, 2.5]
    assert steps(0) == [0]
    assert steps(100) == [*range(0, 100, 7), 100]
