import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import sparse

from redoubt.algorithms.errors import Cancelled
from redoubt.algorithms.models import solver, threads
from redoubt.algorithms.models.simplex import Simplex
from redoubt.algorithms.models.solver import Program, dot, pyo
from redoubt.algorithms.watch import Watch


def knapsack(scale=1.0):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(3), domain=pyo.Binary)
    model.unused = pyo.Var([0], bounds=(2, 2))
    model.worth = pyo.Objective(expr=scale * (1 + dot([6, 5, 5], model.x.values())), sense=pyo.maximize)
    model.weight = pyo.Constraint([0], rule=lambda m, _: dot([3, 2, 2], m.x.values()) <= 4)
    return model, Program(model)


def market_split():
    """Far too hard to finish, but with easy feasible solutions."""
    weights = np.random.default_rng(0).integers(0, 100, (7, 60))
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(60), domain=pyo.Binary)
    model.miss = pyo.Var(range(7), bounds=(0, None))
    model.total = pyo.Objective(expr=sum(model.miss.values()))
    model.split = pyo.Constraint(
        range(7), rule=lambda m, k: dot(weights[k], m.x.values()) + m.miss[k] == weights[k].sum() // 2
    )
    return Program(model)


def test_a_mip_that_is_stopped_by_its_work_stops_alike_every_time():
    one, other = (market_split().solve(Watch().allowing(3e5)) for _ in range(2))
    assert (one.proven, one.found) == (False, True)
    assert (one.bound, one.values.tolist()) == (other.bound, other.values.tolist())


def test_after_another_plugin_has_solved_with_its_own_number_of_threads():
    def in_turn():
        theirs = solver.highspy.Highs()
        theirs.setOptionValue("output_flag", False)
        theirs.setOptionValue("threads", 3)
        theirs.addVariable(0, 1)
        assert theirs.run() == solver.highspy.HighsStatus.kOk
        simplex = Simplex()
        simplex.add_rows(np.full(1, 2.0), np.zeros(1), np.empty(0), np.empty(0))
        simplex.add_columns(np.ones(1), np.ones(1))
        return simplex.solve(Watch()).objective, knapsack()[1].solve(Watch(), relax=True).objective

    with ThreadPoolExecutor(1) as worker:
        assert worker.submit(in_turn).result() == pytest.approx((2, 11))


@pytest.mark.parametrize("scale", [1e-9, 1, 1e12])
def test_a_mip_at_any_scale(scale):
    model, program = knapsack(scale)
    solution = program.solve(Watch())
    assert (solution.proven, solution.objective / scale, solution.bound / scale) == pytest.approx((True, 11, 11))
    assert solution.chosen(program.columns(model.x)).tolist() == [False, True, True]
    assert solution.values[program.columns(model.unused)] == 2


def test_cutoff_bounds_and_growth():
    model, program = knapsack()
    beyond = program.solve(Watch(), cutoff=11.5)
    assert (beyond.proven, beyond.found) == (True, False)
    program.bound_rows(program.rows(model.weight), -np.inf, 5.0)
    assert program.solve(Watch()).objective == pytest.approx(12)
    relaxed = program.solve(Watch(), relax=True)
    assert (relaxed.objective, relaxed.duals[0]) == pytest.approx((13, 2))
    program.add_columns(np.array([4.0]), sparse.csc_matrix([[1.0]]))
    assert program.solve(Watch()).objective == pytest.approx(21)


def test_many_at_once_without_standard_output(monkeypatch):
    monkeypatch.setattr(sys, "stdout", None)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda _: round(knapsack()[1].solve(Watch()).objective), range(24))) == [11] * 24


def test_the_time_limit_returns_the_best_so_far():
    solution = market_split().solve(Watch().within(1.0))
    assert not solution.proven
    assert solution.bound < solution.objective


def test_cancel_does_not_wait_for_pyomo():
    released = threading.Event()
    with pytest.raises(Cancelled):
        threads.cancellably(lambda: released.wait(60), Watch(cancelled=lambda: True))
    released.set()
    with pytest.raises(ZeroDivisionError):
        threads.cancellably(lambda: 1 / 0, Watch())


@pytest.fixture
def deaf_solver(monkeypatch):
    """A HiGHS that heeds nothing until the test ends, as the real one can in presolve."""
    solver.load()
    started, released = threading.Event(), threading.Event()
    monkeypatch.setattr(solver.highspy.Highs, "run", lambda _: (started.set(), released.wait(60)), raising=False)
    yield started
    assert any(thread.is_alive() for thread in threads._running)
    released.set()


def test_cancel_does_not_wait_for_highs(deaf_solver):
    with pytest.raises(Cancelled):
        knapsack()[1].solve(Watch(cancelled=deaf_solver.is_set))


@pytest.mark.usefixtures("deaf_solver")
def test_the_time_limit_does_not_wait_for_highs():
    solution = knapsack()[1].solve(Watch().within(0.3))
    assert (solution.proven, solution.found, solution.bound) == (False, False, np.inf)


def test_a_running_mip_reports_its_best_and_its_bound():
    seen = []
    with pytest.raises(Cancelled):
        market_split().solve(Watch(cancelled=lambda: any(one.found for one in seen)), report=seen.append)
    assert seen[-1].bound <= seen[-1].objective < np.inf
