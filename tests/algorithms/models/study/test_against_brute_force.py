import numpy as np
import pytest

from redoubt.algorithms.models.facilities import capacity, methods
from redoubt.algorithms.models.facilities.question import Levels
from redoubt.algorithms.models.status import Method, Status
from redoubt.algorithms.models.study.methods import Approach, Variant
from redoubt.algorithms.models.study.study import Study
from redoubt.algorithms.watch import Watch
from support.approx import close
from support.facilities import Case, random_case

NEAREST = [
    "",
    "given",
    "prices effort",
    "periods given effort",
    "coverage given prices",
    "longest",
    "longest given effort prices",
    "uncertain",
    "uncertain prices effort given",
    "uncertain coverage",
    "uncertain longest",
]
CAPACITATED = [
    "capacity",
    "capacity given effort prices",
    "capacity periods",
    "capacity coverage",
    "capacity uncertain prices",
    "capacity levels periods",
    "capacity levels given effort",
    "capacity levels uncertain periods",
]


def cases(features):
    return (random_case(seed, *features.split()) for seed in range(8 if "capacity" in features else 25))


def assert_every_protection_counts(case, answer):
    for option in answer.plan:
        assert case.worst(tuple(other for other in answer.plan if other != option)) > answer.worst_cost * (1 + 1e-10)


def assert_every_loss_counts(case, answer):
    backups = answer.plan if case.question.fortification.levels else ()
    for loss in answer.worst.values():
        for member in loss.members - case.question.threat.out:
            assert case.cost(loss.members - {member}, backups) < loss.cost * (1 - 1e-10)


@pytest.mark.parametrize("features", NEAREST + CAPACITATED)
def test_every_method_protects(features):
    for case in cases(features):
        best = case.best()
        for method in Method:
            answer = Study(case.question, Approach(method)).protect(Watch())
            assert answer.worst_cost == close(case.worst(answer.plan))
            assert answer.unprotected_cost == close(case.worst(()))
            assert answer.spent <= case.question.fortification.budget + 1e-9
            if method == Method.QUICK:
                assert answer.status == Status.HEURISTIC
                assert answer.bound - 1e-6 <= best <= answer.worst_cost + 1e-6
            else:
                assert (answer.status, answer.worst_cost, answer.bound) == (Status.OPTIMAL, close(best), close(best))
                assert_every_protection_counts(case, answer)
            assert_every_loss_counts(case, answer)


@pytest.mark.parametrize("features", [f for f in NEAREST + CAPACITATED if "uncertain" not in f and "levels" not in f])
def test_every_method_interdicts(features):
    for case in cases(features):
        worst = case.worst(())
        for method in Method:
            answer = Study(case.question, Approach(method)).interdict(Watch())
            assert answer.worst_cost == close(case.cost(answer.lost))
            assert_every_loss_counts(case, answer)
            if method == Method.QUICK:
                assert answer.status == Status.HEURISTIC
                assert answer.worst_cost - 1e-6 <= worst <= answer.bound + 1e-6
            else:
                assert (answer.status, answer.worst_cost) == (Status.OPTIMAL, close(worst))


@pytest.mark.parametrize("use", [0.5, 0.75, 0.95])
def test_upper_bounds_and_the_coarse_problem_never_hide_the_worst_loss(use, monkeypatch):
    monkeypatch.setattr(methods, "FEWEST_COARSE_POINTS", 6)
    monkeypatch.setattr(methods, "COARSE_POINTS_PER_FACILITY", 0)
    monkeypatch.setattr(capacity, "GREEDY_TRIALS", 1)
    rng = np.random.default_rng(int(100 * use))
    costs = np.linalg.norm(rng.random((30, 1, 2)) - rng.random((9, 2)), axis=2)
    demand = rng.uniform(1, 9, (1, 30))
    room = rng.uniform(0.5, 1.5, (1, 9)) * demand.sum() / 9 / use
    case = Case(costs, demand, np.full(30, 2.0), 3, np.ones(9), capacity=room, budget=2)
    study = Study(case.question)
    assert study.protect(Watch()).worst_cost == close(case.best())
    assert len(study.deliveries.coarse[0].demand) == 6


def test_the_best_backup_can_be_where_no_worst_loss_falls():
    """Either large facility may be lost, and only one can be protected. A backup at the small one covers both."""
    levels = Levels(np.arange(3), ("backup",) * 3, np.ones(3), np.array([1.0, 1.0, 10.0]), np.ones(3))
    costs = np.array([[1.0, 1.0, 2.0]])
    room = np.array([[10.0, 10.0, 0.0]])
    case = Case(costs, np.array([[20.0]]), np.array([100.0]), 1, np.ones(3), capacity=room, levels=levels, budget=1)
    assert 2 not in Study(case.question).interdict(Watch()).lost
    answer = Study(case.question).protect(Watch())
    assert (answer.plan, answer.worst_cost) == ((2,), close(30))
    assert case.best() == close(30)


@pytest.mark.parametrize("method", list(Method))
@pytest.mark.parametrize("features", ["", "uncertain", "capacity", "capacity levels"])
def test_out_of_time_still_gives_an_honest_answer(features, method):
    for case in cases(features):
        answer = Study(case.question, Approach(method)).protect(Watch().within(0))
        assert answer.bound <= case.best() + 1e-6
        assert answer.worst_cost - 1e-6 <= case.worst(answer.plan) <= answer.upper_bound + 1e-6
        if answer.status == Status.OPTIMAL:
            assert answer.worst_cost == close(case.best())


def test_keeping_flows_moves_only_what_was_disrupted():
    """Reallocating sends the west to the middle and the middle east. Keeping flows sends the west all the way."""
    costs = np.array([[0.0, 1.0, 9.0], [5.0, 0.0, 2.0]])
    options = {"capacity": np.full((1, 3), 10.0), "out": frozenset([0])}
    question = Case(costs, np.array([[10.0, 10.0]]), np.full(2, 50.0), 0, np.ones(3), **options).question
    assert Study(question).interdict(Watch()).worst_cost == close(30)
    kept = Study(question, Approach(variant=Variant.KEPT_FLOWS)).interdict(Watch())
    assert kept.worst_cost == close(90)
    assert kept.after.main_facilities(3).tolist() == [2, 1]


@pytest.mark.parametrize("features", ["capacity", "capacity levels", ""])
def test_a_huge_penalty_does_not_drown_the_travel_costs(features):
    """Beyond some size a penalty changes no delivery, so the cost is linear in it, and two smaller ones give it."""
    for seed in range(8):
        cases = [random_case(seed, *features.split()) for _ in range(3)]
        for case, penalty in zip(cases, (1e4, 2e4, 1e13)):
            case.question.allocation.penalty[:] = penalty
        low, high = cases[0].best(), cases[1].best()
        slope = (high - low) / 1e4 if high > low * (1 + 1e-7) else 0.0
        for method in (Method.EXACT,) if features else (Method.EXACT, Method.PUBLISHED):
            answer = Study(cases[2].question, Approach(method)).protect(Watch())
            assert answer.worst_cost == pytest.approx(low + slope * (1e13 - 1e4), rel=1e-7, abs=1e-6)


def test_weights_of_very_different_sizes():
    for seed in range(30):
        case = random_case(seed, "capacity")
        demand = case.question.allocation.demand
        demand[0] *= np.random.default_rng(seed).choice([1e-3, 1, 1e6], demand.shape[1])
        case.question.allocation.capacity[:] *= demand.sum() / max(case.question.allocation.capacity.sum(), 1)
        assert Study(case.question).interdict(Watch()).worst_cost == pytest.approx(case.worst(()), rel=1e-7)
