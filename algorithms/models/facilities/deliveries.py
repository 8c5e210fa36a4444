"""Costing losses when facilities have capacities: the transportation problems, and the memory of their solutions."""

from __future__ import annotations

import numpy as np

from ...arrays import Floats, flags_at
from ...watch import Watch
from ..system import Loss, Members
from . import methods
from .question import Question
from .rerouting import Rerouting, ReroutingBounds
from .transport import Transport

MOST_ENTRIES_KEPT = 5_000_000  # of all the reroutings, at 12 bytes each


class Deliveries:
    """A question's transportation problems. Periods with equal demand share one, and so do all the plans."""

    def __init__(self, question: Question) -> None:
        allocation = question.allocation
        unit_cost = allocation.unit_costs(allocation.trips.matrix())
        by_demand: dict[bytes, Transport] = {}
        for demand in allocation.counted:
            if demand.tobytes() in by_demand:
                continue
            transport = Transport(unit_cost, allocation.shortfall_cost, demand)
            if points := methods.coarse_points(np.count_nonzero(demand), allocation.trips.facilities):
                transport.coarsen(points)
            by_demand[demand.tobytes()] = transport

        self.exact = tuple(by_demand[demand.tobytes()] for demand in allocation.counted)  # by period
        self.coarse = tuple(transport.coarse for transport in self.exact)  # the same, where points are not aggregated
        self.costly_losses: dict[Members, float] = {}  # each with its latest cost, under whichever plan that was
        self._reroutings: dict[tuple[Transport, bytes, int], Rerouting] = {}  # the least recently used comes first
        self._entries = 0

    def rerouting(self, period: int, capacity: Floats, most_lost: int, watch: Watch) -> Rerouting:
        """The coarse problem's rerouting at these capacities, for the loss of up to `most_lost` further facilities."""
        transport = self.coarse[period]
        key = transport, capacity.tobytes(), most_lost
        rerouting = self._reroutings.pop(key, None)
        if rerouting is None:
            flow = transport.flow(capacity, watch)
            watch.check(500 + transport.unit_cost.size / 200)
            rerouting = Rerouting(transport, flow, capacity, most_lost)
            self._entries += rerouting.size
        self._reroutings[key] = rerouting
        while self._entries > MOST_ENTRIES_KEPT:
            oldest = next(iter(self._reroutings))
            self._entries -= self._reroutings.pop(oldest).size
        return rerouting


class LossEvaluator:
    """The costs of losses at one plan's capacities, and upper bounds on them, added up over the periods."""

    def __init__(self, deliveries: Deliveries, capacity: Floats, most_lost: int) -> None:
        self.capacity = capacity  # periods × facilities
        self.most_lost = most_lost  # the bounds hold for losses of up to so many facilities
        self._deliveries = deliveries
        self._estimates: dict[Members, float] = {}
        self._exact_estimates: list[Loss] = []

        alike: dict[tuple[Transport, bytes], list[int]] = {}
        for period, transport in enumerate(deliveries.exact):
            alike.setdefault((transport, capacity[period].tobytes()), []).append(period)
        # The first of each set of equal periods, and how many it stands for.
        self.distinct_periods = {periods[0]: len(periods) for periods in alike.values()}

    def cost(self, lost: Members, watch: Watch) -> float:
        return self._total(self._deliveries.exact, lost, watch)

    def prices(self, lost: Members, watch: Watch) -> Floats:
        """Periods × facilities: the most that a further unit of capacity saves, whether the facility is lost or not."""
        problems = zip(self._deliveries.exact, self._capacity_without(lost))
        return np.array([transport.prices(capacity, watch) for transport, capacity in problems])

    def solved(self, lost: Members, watch: Watch) -> Loss:
        """The loss with its true cost. It is remembered as a start for later heuristics, under any plan."""
        cost = self.cost(lost, watch)
        self._deliveries.costly_losses[lost] = cost
        return Loss(lost, cost)

    def estimate(self, lost: Members, watch: Watch) -> float:
        """The cost by the coarse problem: close to the true cost, and never below it."""
        if lost not in self._estimates:
            self._estimates[lost] = self._total(self._deliveries.coarse, lost, watch)
            if self._deliveries.coarse == self._deliveries.exact:
                self._exact_estimates.append(Loss(lost, self._estimates[lost]))
        return self._estimates[lost]

    def take_exact_estimates(self) -> list[Loss]:
        """The losses estimated since the last call, if estimates are true costs because no points are aggregated."""
        losses = self._exact_estimates
        self._exact_estimates = []
        return losses

    def bounds_after(self, lost: Members, watch: Watch) -> ReroutingBounds:
        """Upper bounds for the losses that extend this one."""
        capacity = self._capacity_without(lost)
        most_further = max(self.most_lost - len(lost), 1)
        reroutings = [
            (count, self._deliveries.rerouting(period, capacity[period], most_further, watch))
            for period, count in self.distinct_periods.items()
        ]
        return ReroutingBounds(reroutings)

    def _total(self, transports: tuple[Transport, ...], lost: Members, watch: Watch) -> float:
        capacity = self._capacity_without(lost)
        periods = self.distinct_periods.items()
        return sum(count * transports[period].cost(capacity[period], watch) for period, count in periods)

    def _capacity_without(self, lost: Members) -> Floats:
        return self.capacity * ~flags_at(lost, self.capacity.shape[1])
