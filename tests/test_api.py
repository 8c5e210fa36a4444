"""The Python interface, against brute force that shares no code with the models."""

import itertools
import math
import re

import numpy as np
import pytest
from scipy.sparse import csgraph

from redoubt.api import (
    Attack,
    Facilities,
    Loss,
    Measure,
    Refusal,
    Status,
    System,
    interdict,
    locate,
    protect,
    protect_railway,
    protect_system,
)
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


def test_lines_may_come_one_at_a_time():
    lines = zip("aa", "bb", [1, 4])
    assert protect_railway(lines, {"a": 1}, {"b": 1}, 0, 1, penalty=9).cost == 4


def test_locate_with_more_losses_than_sites():
    found = locate(TOWN, 2, 10**9, harden_costs=1)
    assert (found.status, found.protected, found.cost) == (Status.OPTIMAL, (0,), 260)


class Weights(System):
    """The cost is the weight that is lost, and one element can be. `spoil` changes the attack."""

    effort = [1, 1, 1]  # noqa: RUF012

    def __init__(self, weights=(5, 3, 1), spoil=lambda attack, protected: attack):
        self._weights = weights
        self._spoil = spoil

    def cost(self, lost, watch):
        return sum(self._weights[element] for element in lost)

    def worst(self, losses, protected, watch):
        element = min({0, 1, 2} - protected)
        return self._spoil(attack_on({element}, self._weights[element]), protected)


def attack_on(lost, cost, upper_bound=None):
    return Attack(Loss(frozenset(lost), cost), upper_bound or cost)


def test_a_system_of_ones_own():
    found = protect_system(Weights(), 1, 1)
    assert (found.status, found.protected, found.lost, found.cost, found.bound) == (Status.OPTIMAL, (0,), (1,), 3, 3)


@pytest.mark.parametrize(
    ("system", "message"),
    [
        (Weights((-1, -2, -3)), "Weights.cost is -1.0 for the loss [0]"),
        (Weights((math.nan, 1, 1)), "Weights.cost is nan"),
        (Weights(spoil=lambda *_: attack_on({0}, 5)), "although [0] are protected"),
        (Weights(spoil=lambda *_: attack_on({1, 2}, 4)), "takes more effort than 1"),
        (Weights(spoil=lambda *_: attack_on({3}, 4)), "its elements are 0 to 2"),
        (Weights(spoil=lambda *_: attack_on({2}, 4)), "at a cost of 4, but its own `cost` gives 1.0"),
        (Weights(spoil=lambda *_: attack_on({2}, 1, 0.5)), "with an upper bound of 0.5"),
        (Weights(spoil=lambda attack, _: Attack(attack.loss, 99)), "with time left for a proof"),
        (Weights(spoil=lambda attack, _: attack.loss), "must return an Attack"),
    ],
)
def test_a_system_that_breaks_the_rules_is_refused(system, message):
    with pytest.raises(Refusal, match=re.escape(message)):
        protect_system(system, 1, 1)


def test_a_system_that_gains_by_a_loss_is_refused():
    class Relieved(Weights):
        def cost(self, lost, watch):
            return super().cost(lost, watch) or 50

    with pytest.raises(Refusal, match="than with nothing lost"):
        protect_system(Relieved(), 1, 1)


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
        (lambda: locate(TOWN, 2, 0.5), "losses must be a whole number up to 1e+09, not 0.5"),
        (lambda: locate(Facilities([[1]], capacities=1), 1), "no model with capacities"),
        (lambda: locate(Facilities([[1]], demand=0), 1), "No point with any demand reaches a site"),
        (
            lambda: locate(Facilities(TOWN.costs, measure=Measure.LONGEST_TRIP), 1, 1),
            "too small for any plan. 2 would be enough",
        ),
        (lambda: locate(Facilities([[1, 2], [1, math.inf]], measure=Measure.LONGEST_TRIP), 2, 1), "the points [1]"),
        (lambda: protect_railway([("a", "b", 1)], {"a": 1}, {"c": 1}, 0, 1, penalty=9), "No line ends at ['c']"),
        (lambda: protect_railway([("a", "b", 1)], {}, {"b": 1}, 0, 1, penalty=9), "at least one place"),
        (lambda: protect_railway([("a", "b", 1)], ["a"], {"b": 1}, 0, 1, penalty=9), "must each map"),
        (lambda: protect_railway([("a", "b")], {"a": 1}, {"b": 1}, 0, 1, penalty=9), "each as (one end"),
        (lambda: protect_railway([("a", ["b"], 1)], {"a": 1}, {"b": 1}, 0, 1, penalty=9), "each as (one end"),
        (lambda: protect_railway([], {"a": 1}, {"b": 1}, 0, 1, penalty=9), "at least one line"),
        (lambda: protect_railway([("a", "b", 1)], {"a": 1}, {"b": 1e19}, 0, 1, penalty=9), "orders must be a whole"),
        (lambda: interdict(np.ones((2, 2)), 1), "must be a Facilities"),
        (lambda: interdict(Facilities([[1]], measure="LONGEST_TRIP"), 1), "not 'LONGEST_TRIP'"),
        (lambda: interdict(Facilities(np.ma.masked_equal([[1, 2]], 2)), 1), "costs must be numeric"),
        (lambda: interdict(Facilities([[1j]]), 1), "costs must be numeric"),
        (lambda: interdict(Facilities([[1e300]]), 1), "costs cannot be above 1e+100"),
        (lambda: interdict(TOWN, 10**400), "losses must be numeric"),
        (lambda: interdict(TOWN, 1, efforts=None), "efforts must be numeric"),
        (lambda: protect_system(None, 1, 1), "must be a System"),
    ],
)
def test_bad_input_is_refused_by_name(call, message):
    with pytest.raises(Refusal, match=re.escape(message)):
        call()
