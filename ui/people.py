"""The result in people: who goes unserved and who travels farther, with each person counted once."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..algorithms.arrays import Flags, Floats, Ints
from ..algorithms.models.facilities.service import Service

ROUNDING = 1e-9


class Journeys(NamedTuple):
    """The trips of one period, an entry for each. Those beyond the cover radius have the facility -1."""

    point: Ints
    facility: Ints
    amount: Floats
    trip: Floats

    @classmethod
    def of(cls, service: Service, period: int, weight: Floats, radius: float | None) -> Journeys:
        now = (service.period == period) & (service.amount > 0)
        served = cls(service.point[now], service.facility[now], service.amount[now], service.trip[now])
        if radius is None:
            return served
        point = np.flatnonzero((service.far > radius) & np.isfinite(service.far) & (weight > 0))
        beyond = point, np.full(len(point), -1), weight[point], service.far[point]
        return cls(*(np.concatenate(pair) for pair in zip(served, beyond)))

    def by_point(self, amount: Floats, points: int) -> tuple[Floats, Floats]:
        """The sum of `amount` at each point, and the mean trip that it makes."""
        total = np.bincount(self.point, amount, points).astype(float)
        return total, _ratio(np.bincount(self.point, amount * self.trip, points), total)

    def within(self, limits: Floats) -> Floats:
        """The weight whose trip is no longer than each of these rising limits."""
        return np.cumsum(np.bincount(np.searchsorted(limits, self.trip), self.amount, len(limits) + 1))[:-1]

    def trip_of_share(self, share: float) -> float:
        return weighted_quantile(self.trip, self.amount, share)


class Tally(NamedTuple):
    """Totals over some demand points. A mean over nobody is NaN."""

    weight: float
    left_out: float
    unserved_before: float
    unserved: float
    farther: float
    affected: float
    added: float  # the mean over those who travel farther
    mean_before: float
    mean_after: float


@dataclass(frozen=True)
class People:
    """An entry for each demand point, in the worst period: that with the most unserved, then the most affected.

    Where a point's demand is split, whoever can keep their facility does. Of 100 people who all went 1 km, let 60
    stay, 30 go 4 km and 10 go unserved: then 30 travel farther, by 3 km, and 40 are affected.
    """

    period: int
    weight: Floats
    reachable: Flags
    unserved_before: Floats
    unserved: Floats
    trip_before: Floats  # the mean trip of those who are served
    trip_after: Floats
    farther: Floats
    added: Floats  # to the trip of those who travel farther
    affected: Floats
    journeys: tuple[Journeys, Journeys]  # before and after

    @classmethod
    def of(cls, weight: Floats, reachable: Flags, before: Service, after: Service, radius: float | None) -> People:
        """`weight` is periods × points. Those beyond a cover `radius` are unserved, but still travel."""
        left_out = weight[(weight @ ~reachable).argmax()]  # no loss touches them, so they have their own worst period
        periods = (
            cls._in_period(period, np.where(reachable, row, left_out), reachable, before, after, radius)
            for period, row in enumerate(weight)
        )
        return max(periods, key=lambda people: people._harm)

    @classmethod
    def _in_period(
        cls, period: int, weight: Floats, reachable: Flags, before: Service, after: Service, radius: float | None
    ) -> People:
        old, new = (Journeys.of(service, period, weight, radius) for service in (before, after))
        short_before, short = (service.unserved[period] * reachable for service in (before, after))
        farther, added = _farther(old, new, weight)
        newly = np.where(short - short_before > ROUNDING * weight, short - short_before, 0.0)
        affected = farther + newly
        if radius is not None:  # beyond it, the newly unserved are among those who travel farther
            affected = np.where(after.far > radius, np.maximum(farther, newly), affected)
            affected = np.where(np.isinf(after.far) & (before.far > radius), weight * reachable, affected)
        was, now = (one.by_point(one.amount * (one.facility >= 0), len(weight))[1] for one in (old, new))
        return cls(period, weight, reachable, short_before, short, was, now, farther, added, affected, (old, new))

    @property
    def _harm(self) -> tuple[float, ...]:
        total = self.total
        harms = total.unserved, total.affected, total.farther * np.nan_to_num(total.added), total.weight
        return tuple(float(f"{harm:.10g}") for harm in harms)

    @cached_property
    def total(self) -> Tally:
        return self.tallies(np.zeros(len(self.weight), dtype=np.int64), 1)[0]

    def tallies(self, group: Ints, groups: int) -> list[Tally]:
        """The totals of each group of points."""

        def summed(values: Floats) -> Floats:
            return np.bincount(group, values, groups)

        def mean(values: Floats, weight: Floats) -> Floats:
            known = ~np.isnan(values)
            return _ratio(summed(np.where(known, values * weight, 0.0)), summed(weight * known))

        counts = self.weight, self.weight * ~self.reachable, self.unserved_before, self.unserved, self.farther
        columns = (
            *map(summed, (*counts, self.affected)),
            mean(self.added, self.farther),
            mean(self.trip_before, self.weight - self.unserved_before),
            mean(self.trip_after, self.weight - self.unserved),
        )
        return [Tally(*row) for row in np.column_stack(columns).tolist()]

    @property
    def values(self) -> dict[str, float | None]:
        """As an algorithm returns them."""
        total = self.total
        return {
            "LEFT_OUT": total.left_out,
            "UNSERVED": total.unserved,
            "AFFECTED": total.affected,
            "MEAN_BEFORE": None if np.isnan(total.mean_before) else total.mean_before,
            "MEAN_AFTER": None if np.isnan(total.mean_after) else total.mean_after,
        }


def weighted_quantile(values: Floats, weight: Floats, share: float) -> float:
    """The least value that this share of the weight does not exceed; 0 if there are none."""
    order = np.argsort(values)
    running = np.cumsum(weight[order])
    return float(values[order[np.searchsorted(running, share * running[-1])]]) if len(values) else 0.0


def moves(old: Journeys, new: Journeys) -> tuple[Floats, Floats]:
    """The amount of each old trip that ends, and of each new one that begins. A detour is a new trip."""
    span = int(max(old.facility.max(initial=0), new.facility.max(initial=0))) + 2
    keys = [one.point.astype(np.int64) * span + one.facility + 1 for one in (old, new)]
    _, was, now = np.intersect1d(keys[0], keys[1], assume_unique=True, return_indices=True)
    kept = np.minimum(old.amount[was], new.amount[now]) * (old.trip[was] == new.trip[now])
    ended, begun = old.amount.astype(float), new.amount.astype(float)
    ended[was] -= kept
    begun[now] -= kept
    return ended, begun


def _farther(old: Journeys, new: Journeys, weight: Floats) -> tuple[Floats, Floats]:
    """At each point, the weight that changes to a longer trip, and how much longer."""
    ended, begun = moves(old, new)
    (left, short), (came, long) = old.by_point(ended, len(weight)), new.by_point(begun, len(weight))
    moved = np.minimum(left, came)
    longer = (moved > ROUNDING * weight) & (long > short * (1 + ROUNDING))
    return moved * longer, np.where(longer, long - short, np.nan)


def _ratio(part: Floats, whole: Floats) -> Floats:
    return part / np.where(whole > 0, whole, np.nan)
