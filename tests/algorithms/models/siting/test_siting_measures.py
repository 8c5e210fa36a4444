"""Every measure, with and without hazards, against trying every loss on every layout."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from redoubt.algorithms.errors import OutOfTime
from redoubt.algorithms.models.facilities.allocation import Measure
from redoubt.algorithms.models.siting import branch_and_cut, feasibility, interchange, methods, outcome
from redoubt.algorithms.models.siting.bisection import RadiusBisection
from redoubt.algorithms.models.siting.outcome import TooPoor
from redoubt.algorithms.models.siting.problem import Layout, SitingProblem, SitingScenario
from redoubt.algorithms.models.siting.study import IGNORING, Brief, SitingStudy
from redoubt.algorithms.models.status import Method, Status
from redoubt.algorithms.watch import Watch
from support.facilities import random_costs
from support.windows import windows_integers  # noqa: F401

OPTIONS = [
    "",
    "prices harden",
    "given harden",
    "given prices harden hazards",
    "harden chances",
    "given prices harden chances",
    "prices harden steep",
]
SEEDS = 8


def random_brief(seed, measure, options):
    rng = np.random.default_rng([seed, measure, len(options)])
    sites = int(rng.integers(1, 7))
    trips = random_costs(rng, int(rng.integers(2, 12)), sites).T
    weight = rng.choice([1, 2, 7, 0.3 if seed % 2 else 30], trips.shape[1])
    build = rng.choice([0, 1, 1.5, 2, math.pi], sites) if "prices" in options else np.ones(sites)
    harden = rng.choice([0, 0.5, 1, 2.5, 1e12, np.inf], sites) if "harden" in options else np.full(sites, np.inf)
    state = rng.choice([0, 0, 0, 1, 2], sites) * ("given" in options)
    chances = []
    if "hazards" in options:
        chances = [None] * int(rng.integers(1, 4))
    elif "chances" in options:
        chances = rng.permutation([0.5, 0.5, 0] if seed % 4 == 0 else [0.9, 0.09, 0.01])
    hazards = tuple(
        SitingScenario(trips + rng.choice([0, 0, 0, 0, 2, np.inf], trips.shape), rng.random(sites) < 0.4, chance)
        for chance in chances
    )
    penalty = 1e9 if "steep" in options else float(rng.choice([6, 15, 40]))
    given = Layout(state > 0, state == 2)
    losses = int(rng.integers(0, 3))
    radius = float(rng.integers(2, 7))
    problem = SitingProblem(trips, losses, build, harden, given, measure, weight, penalty, radius, hazards)
    return Brief(problem, float(rng.integers(1, 7)))


def cost(problem, trips, working):
    nearest = trips[working].min(axis=0, initial=np.inf)
    if problem.measure == Measure.UNCOVERED:
        return problem.weight[nearest > problem.cover_radius].sum()
    each = problem.weight * np.minimum(nearest, problem.penalty)
    return each.max() if problem.measure == Measure.LONGEST_TRIP else each.sum()


def rated(problem, state):
    """The three objectives by brute force. A site's state is 0 if empty, 1 if plain and 2 if hardened."""
    sites = range(len(state))
    given = problem.given.built.astype(int) + problem.given.hardened
    spent = sum(problem.build_cost[j] for j in sites if state[j] and not given[j])
    spent += sum(problem.harden_cost[j] for j in sites if state[j] == 2 > given[j])
    worst = []
    hazards = problem.hazards or [SitingScenario(problem.trips, [False] * len(state))]
    for hazard in hazards:
        hard = [j for j in sites if state[j] == 2]
        soft = [j for j in sites if state[j] == 1 and not hazard.hit[j]]
        survivors = itertools.combinations(soft, max(len(soft) - problem.losses, 0))
        worst.append(max(cost(problem, hazard.trips, [*hard, *left]) for left in survivors))
    total = max(worst) if hazards[0].chance is None else sum(h.chance * one for h, one in zip(hazards, worst))
    return total, cost(problem, problem.trips, [j for j in sites if state[j]]), spent


def best_of(problem, budget):
    given = problem.given.built.astype(int) + problem.given.hardened
    states = np.array(list(itertools.product(*(range(least, 3) for least in given))))
    price = np.where((states > 0) & (given == 0), problem.build_cost, 0).sum(axis=1)
    price += np.where((states == 2) & (given < 2), problem.harden_cost, 0).sum(axis=1)
    plans = [rated(problem, state) for state in states[price <= budget + 1e-9]]
    for objective in range(3):
        least = min(plan[objective] for plan in plans)
        plans = [plan for plan in plans if plan[objective] * (1 - 1e-9) <= least]
    return plans[0]


def truly(problem, plan):
    """The plan's objectives by brute force, which must be those that it claims."""
    objectives = rated(problem, plan.layout.built.astype(int) + plan.layout.hardened)
    assert plan.objectives == pytest.approx(objectives, rel=1e-9)
    return objectives


def answer(brief, watch=None):
    """The study's plan; None if the budget buys no facility."""
    if not brief.problem.given.built.any() and brief.problem.build_cost.min() > brief.budget:
        with pytest.raises(TooPoor):
            SitingStudy(brief).answer(Watch())
        return None
    return SitingStudy(brief).answer(watch or Watch())


@pytest.fixture
def _no_local_search(monkeypatch):
    """The trees must then find the plan by themselves."""
    monkeypatch.setattr(methods, "buys_few_of_many", lambda *_: True)
    monkeypatch.setattr(feasibility.CoverSolver, "guess", lambda *_: None)
    monkeypatch.setattr(interchange.Interchange, "improve", lambda *_: None)
    monkeypatch.setattr(interchange.Interchange, "greedy", lambda self, *_: self._problem.given)


@pytest.mark.parametrize("options", OPTIONS)
@pytest.mark.parametrize("measure", Measure)
def test_the_best_plan_and_its_ties(measure, options, request):
    for seed in range(SEEDS):
        if seed == SEEDS // 2:
            request.getfixturevalue("_no_local_search")
        brief = random_brief(seed, measure, options)
        if plan := answer(brief):
            assert (plan.status, plan.ties_broken) == (Status.OPTIMAL, True)
            assert truly(brief.problem, plan) == pytest.approx(best_of(brief.problem, brief.budget), rel=1e-8), seed


@pytest.mark.usefixtures("windows_integers")
@pytest.mark.parametrize("measure", Measure)
def test_quick_and_hurried_plans_have_true_bounds(measure):
    for seed, options in enumerate(OPTIONS):
        brief = random_brief(seed, measure, options)
        best = best_of(brief.problem, brief.budget)[0]
        for plan in answer(replace(brief, method=Method.QUICK)), answer(brief, Watch().within(0)):
            if plan:
                assert plan.status != Status.OPTIMAL or plan.worst == pytest.approx(best)
                assert plan.bound * (1 - 1e-9) <= best <= truly(brief.problem, plan)[0] * (1 + 1e-9)
                assert plan.spent <= brief.budget


@pytest.mark.parametrize("measure", [Measure.TOTAL_COST, Measure.UNCOVERED])
def test_every_budget_and_the_plan_that_ignores_failures(measure):
    for seed, options in enumerate(["prices harden", "given harden", "harden chances"]):
        brief = replace(random_brief(seed + 20, measure, options), budget=4.0)
        problem = brief.problem
        study = SitingStudy(brief)
        plan = study.answer(Watch())
        for row in study.frontier(plan, Watch()).rows:
            assert truly(problem, row) == pytest.approx(best_of(problem, row.budget))
        if problem.can_fail:
            careless = study.rivals(plan, Watch())[IGNORING]
            assert truly(problem, careless)[1] == pytest.approx(best_of(replace(problem, losses=0, hazards=()), 4)[0])


def plane(sites, points, measure, losses, harden=np.inf):
    rng = np.random.default_rng(3)
    nothing = np.zeros(sites, dtype=bool)
    trips = np.linalg.norm(rng.random((sites, 1, 2)) - rng.random((points, 2)), axis=2)
    prices = np.ones(sites), np.full(sites, harden)
    return SitingProblem(trips, losses, *prices, Layout(nothing, nothing), measure, rng.random(points) + 0.1, 2.0, 0.4)


@pytest.mark.usefixtures("_no_local_search")
@pytest.mark.parametrize("measure", [Measure.TOTAL_COST, Measure.UNCOVERED])
def test_a_deeper_tree_whose_bound_rises(measure, monkeypatch):
    problem = plane(13, 40, measure, 2)
    bounds = []
    monkeypatch.setattr(Watch, "bounds", lambda _, best, bound, final=False: bounds.append(bound))
    plan = SitingStudy(Brief(problem, 5)).answer(Watch())
    layouts = (np.isin(range(13), built) for built in itertools.combinations(range(13), 5))
    assert plan.worst == pytest.approx(min(rated(problem, 1 * built)[0] for built in layouts))
    assert bounds == sorted(bounds)
    assert bounds[0] < bounds[-3] <= plan.worst


@pytest.mark.parametrize("measure", Measure)
def test_slow_ties_do_not_hold_back_the_answer_and_are_not_claimed(measure, monkeypatch):
    def endless(*arguments):
        raise OutOfTime

    brief = Brief(plane(6, 20, measure, 1, 1.0), 4)
    monkeypatch.setattr(RadiusBisection, "_break_ties", endless)
    monkeypatch.setattr(branch_and_cut.SitingBranchAndCut, "_break_ties", endless)
    plan = SitingStudy(brief).answer(Watch())
    assert (plan.status, plan.ties_broken) == (Status.OPTIMAL, False)
    assert plan.worst == pytest.approx(best_of(brief.problem, 4)[0])


def test_ties_get_a_limited_time(monkeypatch):
    monkeypatch.setattr(outcome, "TIE_WORK", 0.0)

    def ties(watch):
        while True:
            watch.check()

    exact = methods.STRATEGIES[Method.EXACT]
    published = methods.STRATEGIES[Method.PUBLISHED]
    assert outcome.run_phases(lambda _: None, ties, exact, Watch()) == (Status.OPTIMAL, False)
    assert outcome.run_phases(lambda _: None, ties, published, Watch().within(0.01)) == (Status.TIME_LIMIT, False)
