"""The longest trip by bisection, with each cover solver, against trying every loss on every layout."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from redoubt.algorithms.models.siting import feasibility, methods
from redoubt.algorithms.models.siting.cover import RadiusCover
from redoubt.algorithms.models.siting.outcome import OutOfReach, TooPoor
from redoubt.algorithms.models.siting.problem import Layout, SitingProblem
from redoubt.algorithms.models.siting.study import Brief, SitingStudy
from redoubt.algorithms.models.status import Method, Status
from redoubt.algorithms.watch import Watch
from support.facilities import random_costs

OPTIONS = ["", "prices", "harden", "prices harden", "given harden prices", "given", "weighted harden", "normal harden"]


def random_brief(seed, options):
    rng = np.random.default_rng(seed)
    sites = int(rng.integers(3, 7))
    trips = random_costs(rng, int(rng.integers(3, 12)), sites)
    trips = trips[np.isfinite(trips).any(axis=1)].T
    if "weighted" in options:
        trips = trips * rng.integers(1, 9, trips.shape[1])
    build = rng.choice([0, 1, 1.5, 2, math.pi], sites) if "prices" in options else np.ones(sites)
    harden = rng.choice([0, 0.5, 1, 2.5, 1e12], sites) if "harden" in options else np.full(sites, np.inf)
    state = rng.choice([0, 0, 0, 1, 2], sites) * ("given" in options)
    problem = SitingProblem(trips, int(rng.integers(0, 3)), build, harden, Layout(state > 0, state == 2))
    normal = float(rng.integers(3, 9)) if "normal" in options else math.inf
    return Brief(problem, float(rng.integers(1, 8)), normal_radius=normal)


def every_layout(problem):
    """(worst radius, normal radius, cost, state of each site), by trying every loss on every layout."""
    sites = range(len(problem.trips))
    given = problem.given.built.astype(int) + problem.given.hardened
    for state in itertools.product(*(range(given[j], 3) for j in sites)):
        cost = sum(problem.build_cost[j] for j in sites if state[j] and not given[j])
        cost += sum(problem.harden_cost[j] for j in sites if state[j] == 2 > given[j])
        if math.isfinite(cost):
            soft = [j for j in sites if state[j] == 1]
            radii = [
                problem.trips[[j for j in sites if state[j] and j not in lost]].min(axis=0, initial=np.inf).max()
                for lost in [(), *itertools.combinations(soft, min(problem.losses, len(soft)))]
            ]
            yield max(radii), radii[0], cost, state


def workable(brief):
    """The objectives of every layout that serves all points and keeps the normal radius, at any price."""
    return [row[:3] for row in every_layout(brief.problem) if row[0] < math.inf and row[1] <= brief.normal_radius]


def outcome(plan):
    return plan.worst, plan.normal, pytest.approx(plan.spent)


@pytest.fixture(params=["with local search", "by MIP alone", "by the tree alone"])
def search(request, monkeypatch):
    """Forces one cover solver. Alone, it gets no help from local search, and the MIP gets one row at a time."""
    monkeypatch.setattr(methods, "buys_few_of_many", lambda *_: "tree" in request.param)
    if "alone" in request.param:
        monkeypatch.setattr(feasibility.CoverSolver, "guess", lambda *_: None)
        monkeypatch.setattr(feasibility, "REPAIR_STEPS", 0)
        monkeypatch.setattr(feasibility, "ROWS_ADDED", 1)
    return request.param


@pytest.mark.parametrize("options", OPTIONS)
def test_within_a_budget(options, search):
    for seed in range(16):
        brief = random_brief(seed, options)
        plans = workable(brief)
        affordable = [plan for plan in plans if plan[2] <= brief.budget + 1e-9]
        for method in Method if "local" in search else [Method.EXACT]:
            study = SitingStudy(replace(brief, method=method))
            if not plans:
                with pytest.raises(OutOfReach):
                    study.answer(Watch())
            elif not affordable:
                with pytest.raises(TooPoor) as refusal:
                    study.answer(Watch())
                assert refusal.value.least == pytest.approx(min(cost for _, _, cost in plans))
            elif method == Method.QUICK:
                plan = study.answer(Watch())
                assert outcome(plan) in affordable
                assert (plan.status, plan.bound <= min(affordable)[0]) == (Status.HEURISTIC, True)
            else:
                plan = study.answer(Watch())
                assert (plan.status, outcome(plan)) == (Status.OPTIMAL, min(affordable))


@pytest.mark.parametrize("options", OPTIONS)
def test_for_a_target_radius(options, search):
    for seed in range(12):
        radius = (3.0 + seed % 6) * (4 if "weighted" in options else 1)
        brief = replace(random_brief(seed, options), target_radius=radius)
        plans = workable(brief)
        enough = [(round(cost, 9), worst, normal) for worst, normal, cost in plans if worst <= brief.target_radius]
        for method in [Method.EXACT, Method.PUBLISHED] if "local" in search else [Method.EXACT]:
            study = SitingStudy(replace(brief, method=method))
            if enough:
                cost, worst, normal = min(enough)
                assert outcome(study.answer(Watch())) == (worst, normal, cost)
            else:
                with pytest.raises(OutOfReach) as refusal:
                    study.answer(Watch())
                assert not plans or refusal.value.least == min(plans)[0]


@pytest.mark.parametrize(("sites", "budget", "few"), [(97, 24, True), (97, 25, False), (96, 24, False)])
def test_the_tree_is_for_few_facilities_among_many_sites(sites, budget, few):
    nothing = np.zeros(sites, dtype=bool)
    problem = SitingProblem(np.ones((sites, 2)), 1, np.ones(sites), np.ones(sites), Layout(nothing, nothing))
    assert methods.buys_few_of_many(RadiusCover.of(problem, 1.0, math.inf), budget) == few


def test_in_two_steps():
    solved = 0
    for seed in range(40):
        brief = replace(random_brief(seed, "harden given"), budget=6.0, location_share=0.5)
        problem = brief.problem
        soft = replace(brief, problem=replace(problem, harden_cost=np.full(len(problem.trips), np.inf)))
        if first := [plan for plan in workable(soft) if plan[2] <= 3]:
            plan = SitingStudy(brief).answer(Watch())
            located = Layout(plan.layout.built, problem.given.hardened)
            assert problem.rate(located, Watch()).objectives == min(first)
            second = [
                worst
                for worst, _, cost, state in every_layout(replace(problem, given=located))
                if cost <= 3 and (np.array(state) > 0).tolist() == located.built.tolist()
            ]
            assert plan.worst == min(second)
            solved += 1
    assert solved > 20


@pytest.mark.parametrize("options", ["prices harden", "given"])
def test_frontier_and_rivals(options):
    for seed in range(10):
        brief = replace(random_brief(seed, options), budget=8.0)
        if plans := [plan for plan in workable(brief) if plan[2] <= 8]:
            study = SitingStudy(brief)
            answer = study.answer(Watch())
            for plan in study.frontier(answer, Watch()).rows:
                assert outcome(plan) == min(one for one in plans if one[2] <= plan.budget + 1e-9)
            for name, rival in study.rivals(answer, Watch()).items():
                assert rival is None or rival.worst >= answer.worst
                assert name != "Ignoring failures" or rival.normal == min(
                    normal for _, normal, cost, _ in every_layout(brief.problem) if cost <= 8
                )


def test_out_of_time_still_gives_a_plan_and_a_true_bound():
    rng = np.random.default_rng(1)
    trips = np.linalg.norm(rng.random((30, 1, 2)) - rng.random((80, 2)), axis=2)
    nothing = np.zeros(30, dtype=bool)
    brief = Brief(SitingProblem(trips, 1, np.ones(30), np.ones(30), Layout(nothing, nothing)), 8)
    hurried = SitingStudy(brief).answer(Watch().within(0))
    best = SitingStudy(brief).answer(Watch())
    assert hurried.status == Status.TIME_LIMIT
    assert hurried.bound <= best.worst <= hurried.worst < math.inf


@pytest.mark.parametrize("losses", [0, 1])
def test_nothing_is_spent_on_a_radius_that_is_shorter_only_by_rounding(losses):
    trips = np.array([[0.3, 0.1], [0.1 + 0.2, 0.1]])
    nothing = np.zeros(2, dtype=bool)
    problem = SitingProblem(trips, losses, np.array([2.0, 1.0]), np.zeros(2), Layout(nothing, nothing))
    plan = SitingStudy(Brief(problem, 2.0)).answer(Watch())
    assert (plan.status, plan.ties_broken, plan.spent) == (Status.OPTIMAL, True, 1.0)
    assert plan.worst == pytest.approx(0.3)
