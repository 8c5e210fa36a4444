"""The Python interface, against brute force that shares no code with the models."""

import itertools
import math
import re

import numpy as np
import pytest
from scipy.sparse import csgraph

from redoubt.api import Facilities, Measure, Refusal, Status, interdict, locate, protect, protect_railway
from support.approx import close
from support.facilities import Case, random_costs, subsets

TOWN = Facilities([[0, 3, 7], [1, 2, 6], [3, 0, 4], [7, 4, 0]], [100, 20, 10, 30])


def random_facilities(seed, with_capacities=False):
    """With the same question for brute force, as a function of its options."""
    rng = np.random.default_rng(seed)
    costs = random_costs(rng, 8, 5)
    demand = rng.integers(1, 6, 8).astype(float)
    measure = Measure(seed % 2 if with_capacities else seed % 3)
    radius = 3.0 if measure == Measure.UNCOVERED else None
    capacities = rng.integers(0, 12, 5).astype(float) if with_capacities else None
    options = {"measure": measure, "radius": radius or 0.0} | (
        {"capacity": capacities[None]} if with_capacities else {}
    )
    penalty = np.full(8, 1.5 * costs[np.isfinite(costs)].max())

    def case(losses, effort, **more):
        return Case(costs, demand[None], penalty, losses, effort, **options, **more)

    return Facilities(costs, demand, capacities, measure, radius), case, rng


@pytest.mark.parametrize("seed", range(12))
def test_interdict_and_protect(seed):
    facilities, case_for, rng = random_facilities(seed, with_capacities=seed > 7)
    efforts, prices = rng.choice([0.5, 1, 2, np.inf], 5), rng.choice([0.5, 1, 2, np.inf], 5)
    probabilities = (0.75, 0.25) if seed % 4 == 0 else None
    case = case_for(2, efforts, budget=2, prices=prices, chances=probabilities or ())

    worst = interdict(facilities, 2, efforts=efforts)
    assert (
        worst.cost == close(case.worst((), {2: 1.0})) == close(case.cost(frozenset(worst.lost))) == close(worst.bound)
    )
    assert worst.normal_cost == close(case.cost(frozenset()))
    assert worst.unreachable == tuple(np.flatnonzero(np.isinf(case.costs).all(axis=1)))

    best = protect(facilities, 2, 2, efforts=efforts, prices=prices, probabilities=probabilities)
    plan = tuple(case.question.menu.options[facility][0] for facility in best.protected)
    assert best.status == worst.status == Status.OPTIMAL
    assert best.cost == close(case.best()) == close(case.worst(plan)) == close(best.bound)
    assert prices[list(best.protected)].sum() <= 2


@pytest.mark.parametrize("seed", range(9))
def test_locate(seed):
    sites, case_for, rng = random_facilities(seed)
    case, everything = case_for(1, np.ones(5)), frozenset(range(5))
    if sites.measure == Measure.LONGEST_TRIP:
        sites = Facilities(sites.costs, measure=sites.measure, penalty=case.question.allocation.penalty[0])
    building, hardening = rng.integers(1, 3, 5), rng.choice([1, 2, np.inf], 5)

    def worst(built, hardened):
        return max(case.cost(everything - built | {lost} - hardened) for lost in everything)

    layouts = [(built, hardened) for built in subsets(everything) for hardened in subsets(built) if built]
    least = min(worst(b, h) for b, h in layouts if building[list(b)].sum() + hardening[list(h)].sum() <= 4)
    found = locate(sites, 4, 1, build_costs=building, harden_costs=hardening)
    built = frozenset(found.built)
    assert found.status == Status.OPTIMAL
    assert found.cost == close(least) == close(worst(built, frozenset(found.protected)))
    assert found.cost == close(case.cost(everything - built | set(found.lost)))
    assert found.normal_cost == close(case.cost(everything - built))


@pytest.mark.parametrize("seed", range(8))
def test_protect_railway(seed):
    rng = np.random.default_rng(seed)
    ends = [(int(rng.integers(place)), place) for place in range(1, 6)] + rng.integers(0, 6, (4, 2)).tolist()
    lines = [(f"at {one}", f"at {other}", float(rng.integers(1, 9))) for one, other in ends]

    def cost(lost):
        lengths = np.full((6, 6), np.inf)
        for line in set(range(len(lines))) - set(lost):
            lengths[tuple(ends[line])] = min(lengths[tuple(ends[line])], lines[line][2])
        return np.minimum(csgraph.dijkstra(lengths, directed=False, indices=[0, 1]).min(axis=0)[4:], 30) @ [2, 3]

    def worst(protected):
        return max(map(cost, itertools.combinations(set(range(len(lines))) - set(protected), 2)))

    budget = seed % 3
    found = protect_railway(lines, {"at 0": math.inf, "at 1": 5}, {"at 4": 2, "at 5": 3}, budget, 2, penalty=30)
    assert found.status == Status.OPTIMAL
    assert found.cost == close(min(map(worst, itertools.combinations(range(len(lines)), budget))))
    assert found.cost == close(worst(found.protected)) == close(cost(found.lost))
    assert found.normal_cost == close(cost(()))


def test_a_time_limit_gives_a_true_bound():
    rng = np.random.default_rng(0)
    facilities = Facilities(rng.random((60, 15)))
    hurried, best = protect(facilities, 4, 4, time_limit=0), protect(facilities, 4, 4)
    assert hurried.status == Status.TIME_LIMIT
    assert hurried.bound <= best.cost


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: interdict(Facilities([1, 2]), 1), "costs must have a row for each point"),
        (lambda: interdict(Facilities([[1, math.nan]]), 1), "costs cannot be negative or NaN"),
        (lambda: interdict(Facilities([[1, 2], [3]]), 1), "costs must be numeric"),
        (lambda: interdict(Facilities([[1, 2]], demand=[1, 2]), 1), "demand must be one number or 1 of them"),
        (lambda: interdict(Facilities([[1, 2]], radius=2), 1), "radius goes with Measure.UNCOVERED"),
        (lambda: interdict(Facilities([[1]], measure=Measure.UNCOVERED, radius=2, penalty=3), 1), "takes no penalty"),
        (lambda: interdict(Facilities([[1]], capacities=1, measure=Measure.LONGEST_TRIP), 1), "with capacities"),
        (lambda: interdict(TOWN, math.inf), "losses cannot be infinite"),
        (lambda: protect(TOWN, [1, 2], 1), "budget must be one number"),
        (lambda: protect(TOWN, 1, 2, probabilities=[0.5, 0.6]), "sum to 1"),
        (lambda: protect(TOWN, 1, 2, probabilities=[1]), "one for each number of losses"),
        (lambda: locate(TOWN, 2, 0.5), "losses must be whole, not 0.5"),
        (lambda: locate(Facilities([[1]], capacities=1), 1), "no model with capacities"),
        (lambda: locate(Facilities([[1]], demand=0), 1), "No point with any demand reaches a site"),
        (lambda: locate(Facilities(TOWN.costs, measure=Measure.LONGEST_TRIP), 1, 1), "One of 2 does"),
        (lambda: locate(Facilities([[1, 2], [1, math.inf]], measure=Measure.LONGEST_TRIP), 2, 1), "the points [1]"),
        (lambda: protect_railway([("a", "b", 1)], {"a": 1}, {"c": 1}, 0, 1, penalty=9), "No line ends at ['c']"),
        (lambda: protect_railway([("a", "b", 1)], {}, {"b": 1}, 0, 1, penalty=9), "at least one place"),
    ],
)
def test_bad_input_is_refused_by_name(call, message):
    with pytest.raises(Refusal, match=re.escape(message)):
        call()
