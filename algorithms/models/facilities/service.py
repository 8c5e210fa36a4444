"""Who is served from where, in one state of the system. Costs are added up here afresh, as a check on the search."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ...arrays import Flags, Floats, Ints, flags_at
from ...watch import Watch
from ..protection.pool import Plan
from ..status import rounded, shorter
from ..system import Members
from .allocation import Measure
from .capacity import Deliveries
from .question import Question
from .transport import Flow, Transport, shortfall


@dataclass(frozen=True)
class Service:
    """The first five arrays have an entry for each delivery. A point of no weight has one of no amount."""

    period: Ints
    point: Ints
    facility: Ints
    amount: Floats
    trip: Floats
    unserved: Floats  # periods × points, without those that reach no facility even on a normal day
    travel_cost: Floats  # by period
    unserved_cost: Floats
    cost: float
    far: Floats = field(default_factory=lambda: np.empty(0))  # each point's trip to the nearest working facility

    def loads(self, facilities: int) -> Floats:
        return np.bincount(self.facility, self.amount, facilities)

    def mean_trips(self) -> Floats:
        """The mean trip of each point's served demand; NaN if none is served."""
        points = self.unserved.shape[1]
        weight = np.where(np.bincount(self.point, self.amount, points)[self.point] > 0, self.amount, 1.0)
        total = np.bincount(self.point, weight, points)
        return np.bincount(self.point, weight * self.trip, points) / np.where(total > 0, total, np.nan)

    def main_facilities(self, facilities: int) -> Ints:
        """The facility that delivers most to each point; -1 if none does."""
        pairs, pair = np.unique(self.point.astype(np.int64) * facilities + self.facility, return_inverse=True)
        pairs = pairs[np.argsort(-np.bincount(pair, self.amount), kind="stable")]
        points, first = np.unique(pairs // facilities, return_index=True)
        main = np.full(self.unserved.shape[1], -1)
        main[points] = pairs[first] % facilities
        return main


_Period = tuple[Ints, Ints, Floats]  # point, facility and amount of each delivery


def serve(question: Question, deliveries: Deliveries | None, lost: Members, plan: Plan, watch: Watch) -> Service:
    """The best service without the `lost` facilities. Capacities need `deliveries`."""
    working = _working(question, lost)
    point, facility = _nearest(question, working)
    if deliveries is None:
        return _service(question, [(point, facility, demand[point]) for demand in question.allocation.counted], working)
    periods, idle = [], _idle(question, point, facility)
    solved: dict[tuple[int, bytes], Flow] = {}
    for transport, capacity in zip(deliveries.exact, question.capacity_under(plan) * working):
        key = id(transport), capacity.tobytes()
        flow = solved[key] = solved.get(key) or transport.certified(capacity, watch)
        periods.append(_joined((flow.point, flow.facility, flow.amount), idle))
    return _service(question, periods, working)


def reroute_disrupted(
    question: Question, deliveries: Deliveries, before: Service, lost: Members, watch: Watch
) -> Service:
    """Deliveries from working facilities stay as they were. Those of lost ones move to whatever room is left."""
    working, periods = _working(question, lost), []
    idle = _idle(question, *_nearest(question, working))
    for period, (transport, capacity) in enumerate(zip(deliveries.exact, question.capacity_under(()))):
        now = before.period == period
        kept, cut = now & working[before.facility], now & ~working[before.facility]
        parts = [(before.point[kept], before.facility[kept], before.amount[kept]), idle]
        if before.amount[cut].any():
            demand = np.bincount(before.point[cut], before.amount[cut], len(transport.demand))
            room = np.maximum(capacity - np.bincount(before.facility[kept], before.amount[kept], len(capacity)), 0.0)
            flow = Transport(transport.unit_cost, transport.penalty, demand).certified(room * working, watch)
            parts.append((flow.point, flow.facility, flow.amount))
        periods.append(_joined(*parts))
    return _service(question, periods, working)


def hardship(question: Question, service: Service) -> tuple[float, ...]:
    """Ranks states of equal cost by their people: those unserved, those with no route, and those with a longer one."""
    people = question.allocation.demand.max(axis=0) * question.allocation.trips.reachable
    unserved = service.unserved.sum(axis=1).max()
    cut_off = people @ np.isinf(service.far)
    farther = people @ shorter(question.allocation.trips.cost[:, 0], service.far)
    return rounded(unserved, cut_off, farther)


def _idle(question: Question, point: Ints, facility: Ints) -> _Period:
    """A point that never has any demand needs no room, and is shown at its nearest facility."""
    idle = ~question.allocation.demand.any(axis=0)[point]
    return point[idle], facility[idle], np.zeros(idle.sum())


def _working(question: Question, lost: Members) -> Flags:
    return ~flags_at(lost, question.allocation.trips.facilities)


def _nearest(question: Question, working: Flags) -> tuple[Ints, Ints]:
    """The points that have a working facility worth going to, and the nearest of those."""
    trips = question.allocation.trips
    usable = np.append(working, False)[trips.facility]
    usable &= question.allocation.unit_costs(trips.cost) < question.allocation.shortfall_cost[:, None]
    point = np.flatnonzero(usable.any(axis=1))
    return point, trips.facility[point, usable[point].argmax(axis=1)]


def _joined(*parts: _Period) -> _Period:
    point, facility, amount = (np.concatenate(arrays) for arrays in zip(*parts))
    return point, facility, amount


def _service(question: Question, periods: list[_Period], working: Flags) -> Service:
    trips, count = question.allocation.trips, question.allocation.trips.facilities
    points = len(trips.cost)
    period = np.repeat(np.arange(len(periods), dtype=np.int64), [len(point) for point, _, _ in periods])
    point, facility, amount = _joined(*periods)
    keys, delivery = np.unique((period * points + point) * count + facility, return_inverse=True)
    amount = np.bincount(delivery, amount, len(keys)).astype(float)
    (period, point), facility = np.divmod(keys // count, points), keys % count
    trip = trips.cost[point, (trips.facility[point] == facility[:, None]).argmax(axis=1)]

    served = np.bincount(period * points + point, amount, question.allocation.demand.size).reshape(
        question.allocation.demand.shape
    )
    unserved = np.array([shortfall(*period) for period in zip(question.allocation.counted, served)])
    travel = np.bincount(period, amount * trip, len(periods)) * float(question.allocation.measure != Measure.UNCOVERED)
    penalties = unserved @ question.allocation.shortfall_cost
    cost = travel.sum() + penalties.sum()
    if question.allocation.measure == Measure.LONGEST_TRIP:
        stranded = trips.reachable & ~np.isin(np.arange(points), point)
        cost = max(trip.max(initial=0.0), question.allocation.penalty.max(where=stranded, initial=0.0))
    far = trips.cost.min(axis=1, where=np.append(working, False)[trips.facility], initial=np.inf)
    return Service(
        period, point, facility, amount, trip, unserved * trips.reachable, travel, penalties, float(cost), far
    )
