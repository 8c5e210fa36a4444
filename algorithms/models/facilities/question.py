"""What Interdict and Protect are asked."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from ...arrays import Floats, Ints
from ...travel.costs import Shortlist
from ..protection.pool import Menu, Plan
from ..protection.search import Odds
from ..status import Method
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

    @property
    def periods(self) -> int:
        return len(self.demand)

    @cached_property
    def counted(self) -> Floats:
        """The demand that is in the costs. What reaches no facility even on a normal day is only ever uncovered."""
        return self.demand * (self.trips.reachable | (self.measure == Measure.UNCOVERED))

    @cached_property
    def open_effort(self) -> Floats:
        """The effort, and infinity for the facilities that are out already."""
        effort = self.effort.astype(float)
        effort[list(self.out)] = np.inf
        return effort

    @property
    def odds(self) -> Odds:
        return {losses: chance for losses, chance in enumerate(self.chances, 1) if chance > 0} or {self.losses: 1.0}

    @cached_property
    def menu(self) -> Menu:
        if self.levels:
            return Menu(self.levels.facility, self.levels.price)
        return Menu.of(np.where(np.isinf(self.open_effort), np.inf, 1.0 if self.prices is None else self.prices))

    @property
    def shortfall_cost(self) -> Floats:
        """What an unserved unit counts for, under the measure."""
        return np.ones(len(self.penalty)) if self.measure == Measure.UNCOVERED else self.penalty

    def unit_costs(self, trips: Floats) -> Floats:
        """What a unit counts for over each of these trips (a row a point). Unserved is as dear as it gets."""
        if self.measure == Measure.UNCOVERED:
            return (trips > self.radius).astype(float)
        return np.minimum(trips, self.penalty[:, None])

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
