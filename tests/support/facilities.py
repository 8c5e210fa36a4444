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
    where, sites = rng.integers(0, 7, (points, 2)), rng.integers(0, 7, (facilities, 2))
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
        owners = [j for j in range(count) for _ in range(2) if j not in options["out"] and rng.random() < 0.85] or [
            min(set(range(count)) - options["out"])
        ]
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
        self.cost, self._period_cost = cache(self._cost), cache(self._period_cost)

    def _cost(self, lost, backups=()):
        """The cost without `lost` and those out already, with these levels."""
        q, lost = self.question, lost | self.question.threat.out
        reachable = np.isfinite(self.costs).any(axis=1) | (
            q.allocation.measure == Measure.UNCOVERED
        )  # cut off is uncovered
        working = [j for j in range(self.costs.shape[1]) if j not in lost]
        if q.allocation.capacity is None:
            nearest = self.costs[:, working].min(axis=1, initial=np.inf)
            each = (
                nearest > q.allocation.radius
                if q.allocation.measure == Measure.UNCOVERED
                else np.minimum(nearest, q.allocation.penalty)
            )
            if q.allocation.measure == Measure.LONGEST_TRIP:
                return each[reachable].max()
            return (q.allocation.demand * each)[:, reachable].sum()
        total = 0.0
        for period in range(len(q.allocation.demand)):
            capacity = q.allocation.capacity[period].copy()
            for option in backups:
                ramp = q.fortification.levels.ramp[option]
                ready = min(1, (period + 1) / ramp) if ramp else 1
                capacity[q.fortification.levels.facility[option]] += q.fortification.levels.capacity[option] * ready
            capacity[list(lost)] = 0
            total += self._period_cost(tuple(q.allocation.demand[period] * reachable), tuple(capacity))
        return total

    def _period_cost(self, demand, capacity):
        q, (points, count) = self.question, self.costs.shape
        covering = q.allocation.measure == Measure.UNCOVERED
        costs = np.where(self.costs <= q.allocation.radius, 0, np.inf) if covering else self.costs
        costs = np.column_stack([costs, np.ones(points) if covering else q.allocation.penalty])
        return linprog(
            np.nan_to_num(costs, posinf=0).ravel(),
            A_ub=np.tile(np.eye(count, count + 1), points),
            b_ub=capacity,
            A_eq=np.kron(np.eye(points), np.ones(count + 1)),
            b_eq=demand,
            bounds=[(0, None if np.isfinite(cost) else 0) for cost in costs.ravel()],
        ).fun

    def losses_within(self, effort, plan=()):
        q = self.question
        exposed = set(range(self.costs.shape[1])) - q.threat.out - q.menu.protected(plan)
        return [lost for lost in subsets(exposed) if sum(q.threat.effort[j] for j in lost) <= effort + 1e-9]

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
        return min(
            self.worst(plan, distribution)
            for plan in self.plans(self.question.fortification.budget if budget is None else budget)
        )
