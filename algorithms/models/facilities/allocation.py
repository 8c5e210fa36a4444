"""The allocation problem: which facility serves whom, and what that costs. Every loss is judged by it."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from ...arrays import Floats, Ints
from ...travel.costs import Shortlist
from ..status import shorter

DEFAULT_PENALTY_FACTOR = 1.5  # times the longest trip


class Measure(IntEnum):
    """The objective: that of the median, the maximal covering or the center problem."""

    TOTAL_COST = 0
    UNCOVERED = 1
    LONGEST_TRIP = 2


@dataclass(frozen=True)
class Allocation:
    """Without capacities each point uses its nearest working facility. With them it is a transportation problem.

    For each point, `trips` must list one more working facility than can be lost at once, and with capacities every
    facility.
    """

    trips: Shortlist
    demand: Floats  # periods × points
    penalty: Floats  # for a unit of each point's demand that goes unserved
    measure: Measure = Measure.TOTAL_COST
    radius: float = 0.0  # a trip beyond it is uncovered
    capacity: Floats | None = None  # periods × facilities

    @property
    def periods(self) -> int:
        return len(self.demand)

    @cached_property
    def counted(self) -> Floats:
        """The demand that the objective counts, periods × points.

        A point that reaches no facility even on a normal day counts as uncovered, and is left out of travel costs.
        """
        return self.demand * (self.trips.reachable | (self.measure == Measure.UNCOVERED))

    @property
    def additive(self) -> bool:
        """Is the objective a sum over the points, and not their maximum?"""
        return self.measure != Measure.LONGEST_TRIP

    @cached_property
    def weight(self) -> Floats:
        """Each point's weight when there are no capacities: its demand over all periods, or 1 for the longest trip."""
        return self.counted.sum(axis=0) if self.additive else self.trips.reachable.astype(float)

    def total(self, unit_costs: Floats) -> float:
        """The objective, given the cost of a unit of demand at each point."""
        costs = self.weight * unit_costs
        return float(costs.sum() if self.additive else costs.max())

    @property
    def shortfall_cost(self) -> Floats:
        """The cost of a unit of unserved demand at each point."""
        return np.ones(len(self.penalty)) if self.measure == Measure.UNCOVERED else self.penalty

    @cached_property
    def max_cost(self) -> float:
        """The objective if nobody is served."""
        return self.total(self.shortfall_cost)

    def unit_costs(self, trips: Floats) -> Floats:
        """The cost of serving a unit over each trip, capped at `shortfall_cost`. `trips` has a row for each point."""
        return self.unit_costs_at(np.arange(len(trips))[:, None], trips)

    def point_costs(self, trips: Floats) -> Floats:
        """`unit_costs` for one trip from each point."""
        return self.unit_costs(trips[:, None])[:, 0]

    def unit_costs_at(self, points: Ints, trips: Floats) -> Floats:
        """`unit_costs` for any trips. `points` gives the point that each trip starts from."""
        if self.measure == Measure.UNCOVERED:
            return (trips > self.radius).astype(float)
        penalty = self.penalty[points]
        return np.where(shorter(trips, penalty), trips, penalty)


def default_penalty(longest_trip: float) -> float:
    """A penalty that exceeds every trip's cost. It is 1 if all trips are free."""
    return DEFAULT_PENALTY_FACTOR * longest_trip or 1.0
