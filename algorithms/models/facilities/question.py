"""What Interdict and Protect are asked."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from ...arrays import Floats, Ints
from ...travel.costs import Shortlist
from ...travel.scenarios import Closures, Scenario
from ..protection.pool import Menu, Plan
from ..protection.search import Odds
from ..status import Method, shorter
from ..system import NOTHING, Members

DEFAULT_PENALTY_FACTOR = 1.5


class Measure(IntEnum):
    TOTAL_COST = 0
    UNCOVERED = 1
    LONGEST_TRIP = 2


@dataclass(frozen=True)
class Levels:
    """Backup options, an entry for each pair of a facility and a level that it may have."""

    facility: Ints
    name: tuple[str, ...]
    price: Floats
    capacity: Floats
    ramp: Floats

    def added(self, periods: int) -> Floats:
        """The capacity that each option adds in each period: capacity × min(1, t / ramp)."""
        elapsed = np.arange(1, periods + 1)[:, None]
        return self.capacity * elapsed / np.maximum(self.ramp, elapsed)


@dataclass(frozen=True)
class Links:
    """Roads that can be lost and protected. As elements they are numbered after the facilities."""

    closures: Closures
    effort: Floats
    price: Floats
    alone: bool = False  # the losses can take no facility


@dataclass(frozen=True)
class Question:
    """`trips` must list one more working facility than can be lost at once, and with capacities all of them."""

    trips: Shortlist
    demand: Floats  # periods × points
    penalty: Floats  # for a unit of each point's demand that goes unserved
    losses: float
    effort: Floats  # to take each facility out; infinite for one that is already protected
    out: Members = NOTHING  # lost whatever happens
    measure: Measure = Measure.TOTAL_COST
    radius: float = 0.0
    capacity: Floats | None = None  # periods × facilities
    keep_flows: bool = False
    budget: float = 0.0
    prices: Floats | None = None  # 1 each by default
    levels: Levels | None = None
    chances: tuple[float, ...] = ()  # of 1, 2, … losses; none if the number is certain
    method: Method = Method.EXACT
    normalised: bool = False
    scenarios: tuple[Scenario, ...] = ()  # `trips` are then the normal day's. With links there is at least one
    links: Links | None = None

    @property
    def periods(self) -> int:
        return len(self.demand)

    @cached_property
    def counted(self) -> Floats:
        """The demand that is in the costs. What reaches no facility even on a normal day is only ever uncovered."""
        return self.demand * (self.trips.reachable | (self.measure == Measure.UNCOVERED))

    @property
    def by_chance(self) -> bool:
        """Are costs the expectation over the scenarios, and not the worst one's?"""
        return bool(self.scenarios) and self.scenarios[0].chance is not None

    @property
    def additive(self) -> bool:
        return self.measure != Measure.LONGEST_TRIP

    @cached_property
    def weight(self) -> Floats:
        """What each point counts for without capacities: its demand in all periods, or 1 for the longest trip."""
        return self.counted.sum(axis=0) if self.additive else self.trips.reachable.astype(float)

    def total(self, unit_costs: Floats) -> float:
        """The measure, from what a unit costs at each point."""
        costs = self.weight * unit_costs
        return float(costs.sum() if self.additive else costs.max())

    @cached_property
    def open_effort(self) -> Floats:
        """The effort, and infinity for the facilities that are out already."""
        effort = self.effort.astype(float)
        effort[list(self.out)] = np.inf
        return effort

    @cached_property
    def element_effort(self) -> Floats:
        """For the facilities and then the links; infinite for those that the losses cannot take."""
        if self.links is None:
            return self.open_effort
        return np.append(self.open_effort + (np.inf if self.links.alone else 0.0), self.links.effort)

    @property
    def odds(self) -> Odds:
        return {losses: chance for losses, chance in enumerate(self.chances, 1) if chance > 0} or {self.losses: 1.0}

    @cached_property
    def menu(self) -> Menu:
        if self.levels:
            return Menu(self.levels.facility, self.levels.price)
        prices = np.where(np.isinf(self.open_effort), np.inf, 1.0 if self.prices is None else self.prices)
        return Menu.of(np.append(prices, self.links.price) if self.links else prices)

    @property
    def shortfall_cost(self) -> Floats:
        """What an unserved unit counts for, under the measure."""
        return np.ones(len(self.penalty)) if self.measure == Measure.UNCOVERED else self.penalty

    @cached_property
    def utmost(self) -> float:
        """The cost if nobody is served."""
        return self.total(self.shortfall_cost)

    def unit_costs(self, trips: Floats) -> Floats:
        """What a unit counts for over each of these trips (a row a point). Unserved is as dear as it gets."""
        return self.unit_costs_at(np.arange(len(trips))[:, None], trips)

    def point_costs(self, trips: Floats) -> Floats:
        """The same for one trip a point."""
        return self.unit_costs(trips[:, None])[:, 0]

    def unit_costs_at(self, points: Ints, trips: Floats) -> Floats:
        if self.measure == Measure.UNCOVERED:
            return (trips > self.radius).astype(float)
        penalty = self.penalty[points]
        return np.where(shorter(trips, penalty), trips, penalty)

    def capacity_under(self, plan: Plan) -> Floats:
        """Periods × facilities, with the plan's backups."""
        capacity = np.array(self.capacity, dtype=float)
        if self.levels:
            options = list(plan)
            capacity[:, self.levels.facility[options]] += self.levels.added(self.periods)[:, options]
        return capacity


def default_penalty(trips: Shortlist) -> float:
    """Dearer than any trip, even if all trips are free."""
    return DEFAULT_PENALTY_FACTOR * trips.largest or 1.0
