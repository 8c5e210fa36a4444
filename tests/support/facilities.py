"""Seeded random questions, and their answers by exhaustive search that shares no code with the models."""

import itertools
from dataclasses import fields, replace
from functools import cache

import numpy as np
from scipy.optimize import linprog

from redoubt.algorithms.models.facilities.allocation import Allocation, Measure
from redoubt.algorithms.models.facilities.question import Fortification, Levels, Question, Threat
from redoubt.algorithms.models.system import most_lost
from redoubt.algorithms.travel.costs import TableCosts
from redoubt.algorithms.watch import Watch


def subsets(items):
    items = list(items)
    return (frozenset(chosen) for size in range(len(items) + 1) for chosen in itertools.combinations(items, size))


def random_costs(rng, points, facilities):
    """A coarse grid, so there are ties and co-located facilities; some pairs and some points are unreachable."""
    where = rng.integers(0, 7, (points, 2))
    sites = rng.integers(0, 7, (facilities, 2))
    sites[-1] = sites[0]
    offset = where[:, None] - sites
    costs = np.abs(offset).sum(axis=2).astype(float) if rng.random() < 0.5 else np.linalg.norm(offset, axis=2)
    costs[rng.random(costs.shape) < rng.choice([0, 0.15, 0.5])] = np.inf
    costs[0, 0] = 3.0
    return costs


def random_case(seed, *features):
    """`features` switch options on: capacity, levels, periods, uncertain, prices, effort, given, coverage, longest."""
    rng = np.random.default_rng(seed)
    points = int(rng.integers(3, 14))
    count = int(rng.integers(3, 5 if "levels" in features else 6 if "capacity" in features else 9))
    costs = random_costs(rng, points, count)
    periods = int(rng.integers(2, 4)) if "periods" in features else 1
    demand = rng.integers(0, 6, (periods, points)) * rng.choice([1.0, 0.37, 1e4])
    if rng.random() < 0.5:
        demand[:] = demand[0]
    penalty = rng.uniform(2, 14, points).round() if rng.random() < 0.4 else np.full(points, 18.0)
    losses = int(rng.integers(2 if "uncertain" in features else 0, 4))
    options = {"effort": np.ones(count), "budget": float(rng.integers(0, 4)), "out": frozenset()}
    if "effort" in features:
        options["effort"] = rng.choice([0, 0.5, 1, 1, 2, 3], count)
    if "given" in features:
        options["effort"][rng.integers(count)] = np.inf
        options["out"] = frozenset([int(rng.integers(count))])
    if "prices" in features:
        options["prices"] = rng.choice([0, 0.7, 1, 1.3, 2, 5], count)
    if "capacity" in features:
        share = demand.sum(axis=1).max() / count * rng.choice([0.8, 1.3, 2.5])
        options["capacity"] = rng.choice([0, 0.5, 1, 1, 2], (periods, count)) * share
    if "levels" in features:
        working = [j for j in range(count) if j not in options["out"]]
        owners = [j for j in working for _ in range(2) if rng.random() < 0.85] or working[:1]
        size = len(owners)
        options["levels"] = Levels(
            np.array(owners),
            ("level",) * size,
            rng.choice([0.5, 1, 1.5, 2], size),
            rng.choice([0, 0.5, 1, 2], size) * share,
            rng.choice([0.0, 1, 2, 3], size),
        )
    if "uncertain" in features:
        chances = rng.integers(0, 4, losses) + np.eye(losses)[rng.integers(losses)]
        options["chances"] = tuple(chances / chances.sum())
    if "coverage" in features:
        options.update(measure=Measure.UNCOVERED, radius=float(rng.integers(1, 6)))
    if "longest" in features:
        options["measure"] = Measure.LONGEST_TRIP
    return Case(costs, demand, penalty, losses, **options)


def _options_of(kind, options):
    return {field.name: options[field.name] for field in fields(kind) if field.name in options}


def _part(kind, options, *given):
    return kind(*given, **_options_of(kind, options))


def changed(question, **options):
    """The question with other values, in whichever of its parts they belong."""
    parts = question.allocation, question.threat, question.fortification
    return Question(*(replace(part, **_options_of(part, options)) for part in parts))


class Case:
    """A question, and its answers by brute force. `options` are any other fields of the question's parts."""

    def __init__(self, costs, demand, penalty, losses, effort, **options):
        count = costs.shape[1]
        depth = count if "capacity" in options else max(most_lost(effort, losses), 1) + 1
        point, facility = np.nonzero(np.isfinite(costs))
        table = TableCosts(costs.shape, point, facility, costs[point, facility])
        trips = table.shortlist(depth, Watch(), options.get("out", frozenset()))
        self.costs = costs
        self.question = Question(
            _part(Allocation, options, trips, demand, penalty),
            _part(Threat, options, losses, effort),
            _part(Fortification, options),
        )
        self.cost = cache(self._cost)
        self._period_cost = cache(self._period_cost)

    def _cost(self, lost, backups=()):
        """The cost without `lost` and the facilities that are out already, with these options of backup."""
        allocation = self.question.allocation
        lost = lost | self.question.threat.out
        # A point that reaches no facility on a normal day is uncovered, and counts for no other measure.
        counted = np.isfinite(self.costs).any(axis=1) | (allocation.measure == Measure.UNCOVERED)
        if allocation.capacity is None:
            return self._nearest_cost(lost, counted)
        total = 0.0
        for period, demand in enumerate(allocation.demand):
            capacity = self._capacity(period, backups)
            capacity[list(lost)] = 0
            total += self._period_cost(tuple(demand * counted), tuple(capacity))
        return total

    def _nearest_cost(self, lost, counted):
        allocation = self.question.allocation
        working = [j for j in range(self.costs.shape[1]) if j not in lost]
        trips = self.costs[:, working].min(axis=1, initial=np.inf)
        if allocation.measure == Measure.UNCOVERED:
            unit_costs = trips > allocation.radius
        else:
            unit_costs = np.minimum(trips, allocation.penalty)
        if allocation.measure == Measure.LONGEST_TRIP:
            return unit_costs[counted].max()
        return (allocation.demand * unit_costs)[:, counted].sum()

    def _capacity(self, period, backups):
        levels = self.question.fortification.levels
        capacity = self.question.allocation.capacity[period].copy()
        for option in backups:
            ramp = levels.ramp[option]
            ready = min(1, (period + 1) / ramp) if ramp else 1
            capacity[levels.facility[option]] += levels.capacity[option] * ready
        return capacity

    def _period_cost(self, demand, capacity):
        """The transportation problem in full, with a last facility of no limit for the unserved demand."""
        allocation = self.question.allocation
        points, count = self.costs.shape
        if allocation.measure == Measure.UNCOVERED:
            costs = np.column_stack([np.where(self.costs <= allocation.radius, 0, np.inf), np.ones(points)])
        else:
            costs = np.column_stack([self.costs, allocation.penalty])
        return linprog(
            np.nan_to_num(costs, posinf=0).ravel(),
            A_ub=np.tile(np.eye(count, count + 1), points),
            b_ub=capacity,
            A_eq=np.kron(np.eye(points), np.ones(count + 1)),
            b_eq=demand,
            bounds=[(0, None if np.isfinite(cost) else 0) for cost in costs.ravel()],
        ).fun

    def losses_within(self, effort, plan=()):
        threat = self.question.threat
        exposed = set(range(self.costs.shape[1])) - threat.out - self.question.menu.protected(plan)
        return [lost for lost in subsets(exposed) if sum(threat.effort[j] for j in lost) <= effort + 1e-9]

    def fullest_losses(self, effort, plan=()):
        losses = self.losses_within(effort, plan)
        return [lost for lost in losses if not any(lost < other for other in losses)]

    def worst(self, plan, distribution=None):
        backups = tuple(plan) if self.question.fortification.levels else ()
        return sum(
            chance * max(self.cost(lost, backups) for lost in self.fullest_losses(effort, plan))
            for effort, chance in (distribution or self.question.threat.distribution).items()
        )

    def plans(self, budget):
        menu = self.question.menu
        for choice in itertools.product(*([None, *options] for options in menu.options.values())):
            plan = tuple(sorted(option for option in choice if option is not None))
            if sum(menu.price[option] for option in plan) <= budget + 1e-9:
                yield plan

    def best(self, budget=None, distribution=None):
        if budget is None:
            budget = self.question.fortification.budget
        return min(self.worst(plan, distribution) for plan in self.plans(budget))


def town(seed, facilities=16, losses=4, budget=4):
    """A question too large for `Case` to answer, every loss within the effort as a bit set, and each one's cost.

    Odd seeds have efforts and prices.
    """
    rng = np.random.default_rng(seed)
    costs = np.linalg.norm(rng.random((90, 1, 2)) - rng.random((facilities, 2)), axis=2)
    demand = rng.random((1, 90))
    effort, prices = rng.choice([1.0, 1.0, 1.5, 2.0] if seed % 2 else [1.0], (2, facilities))
    question = Case(costs, demand, np.full(90, 2.0), losses, effort, budget=budget, prices=prices).question
    sets = _sets_within(effort, losses)
    return question, bits(sets), np.array([demand[0] @ np.delete(costs, lost, axis=1).min(axis=1) for lost in sets])


def worst_cases(question, losses, costs):
    """For what `town` returns: every plan within the budget, and each one's worst case."""
    plans = _sets_within(question.fortification.prices, question.fortification.budget)
    return plans, np.array([costs[losses & plan == 0].max() for plan in bits(plans)])


def bits(sets):
    return np.array([sum(1 << member for member in chosen) for chosen in sets])


def _sets_within(sizes, limit):
    """Every set of indices whose sizes, each at least 1, add up to no more than the limit."""
    sets = (itertools.combinations(range(len(sizes)), count) for count in range(int(limit) + 1))
    return [list(chosen) for chosen in itertools.chain(*sets) if sizes[list(chosen)].sum() <= limit]
