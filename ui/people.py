"""The result in people: who goes unserved and who travels farther, with each person counted once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..algorithms.arrays import Flags, Floats, Ints
from ..algorithms.models.facilities.service import Service
from ..algorithms.models.status import below, rounded, shorter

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
        point = np.flatnonzero(_beyond(service, radius) & (weight > 0))
        beyond = point, np.full(len(point), -1), weight[point], service.far[point]
        return cls(*(np.concatenate(pair) for pair in zip(served, beyond)))

    @property
    def served(self) -> Journeys:
        return Journeys(*(values[self.facility >= 0] for values in self))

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
    cut_off: float
    never_reached: float  # in siting: could reach a site, but none that is built
    too_far_before: float
    too_far: float
    no_room_before: float
    no_room: float
    same_before: float  # the mean trip of those who are served both before and after
    same_after: float


class Shortfall(NamedTuple):
    """Each point's unserved weight, by its reason."""

    no_route: Floats
    too_far: Floats  # beyond the cover radius, or no nearer than the penalty
    no_room: Floats

    @classmethod
    def of(cls, unserved: Floats, far: Floats, radius: float | None, penalty: Floats | float) -> Shortfall:
        near = shorter(far, penalty) if radius is None else far <= radius
        return cls(unserved * np.isinf(far), unserved * (np.isfinite(far) & ~near), unserved * near)

    @property
    def reasons(self) -> dict[str, Flags]:
        """The points to which each applies. None has two."""
        return {"no route": self.no_route > 0, "too far": self.too_far > 0, "no room": self.no_room > 0}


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
    shortfalls: tuple[Shortfall, Shortfall]

    @classmethod
    def of(
        cls,
        weight: Floats,
        reachable: Flags,
        before: Service,
        after: Service,
        radius: float | None,
        penalty: Floats | float = np.inf,
    ) -> People:
        """`weight` is periods × points. Those beyond a cover `radius` are unserved, but still travel."""
        left_out = weight[(weight @ ~reachable).argmax()]  # no loss touches them, so they have their own worst period

        def in_period(period: int, weight: Floats) -> People:
            old, new = (Journeys.of(service, period, weight, radius) for service in (before, after))
            short_before, short = (service.unserved[period] * reachable for service in (before, after))
            farther, added = _farther(old, new, weight)
            newly = np.where(short - short_before > ROUNDING * weight, short - short_before, 0.0)
            affected = farther + newly
            if radius is not None:  # beyond it, the newly unserved are among those who travel farther
                affected = np.where(after.far > radius, np.maximum(farther, newly), affected)
                affected = np.where(np.isinf(after.far) & _beyond(before, radius), weight, affected)
            was, now = (one.by_point(one.amount * (one.facility >= 0), len(weight))[1] for one in (old, new))
            reasons = (
                Shortfall.of(short_before, before.far, radius, penalty),
                Shortfall.of(short, after.far, radius, penalty),
            )
            by_point = short_before, short, was, now, farther, added, affected
            return cls(period, weight, reachable, *by_point, (old, new), reasons)

        periods = (in_period(period, np.where(reachable, row, left_out)) for period, row in enumerate(weight))
        return max(periods, key=lambda people: people._harm)

    @property
    def _harm(self) -> tuple[float, ...]:
        total = self.total
        return rounded(total.unserved, total.affected, total.farther * np.nan_to_num(total.added), total.weight)

    @property
    def cut_off(self) -> Floats:
        """Those who had a route on a normal day, and now have none."""
        return self.shortfalls[1].no_route - self.shortfalls[0].no_route

    def serves_the_same(self, unserved: Floats) -> bool:
        """Are those who go unserved the same as these?"""
        return bool((np.abs(self.unserved - unserved) <= ROUNDING * self.weight).all())

    @cached_property
    def _served_throughout(self) -> tuple[Floats, Floats, Floats]:
        """At each point, the weight that is served both before and after, and its mean trip at each time."""
        old, new = (one.served for one in self.journeys)
        ended, begun = moves(old, new)
        points = len(self.weight)
        stayed, trip = old.by_point(old.amount - ended, points)
        (left, was), (came, now) = old.by_point(ended, points), new.by_point(begun, points)
        moved = np.minimum(left, came)
        both = stayed + moved
        before, after = (_ratio(np.nan_to_num(stayed * trip) + np.nan_to_num(moved * one), both) for one in (was, now))
        return both, before, after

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
        normally, now = self.shortfalls
        both, same_before, same_after = self._served_throughout
        columns = (
            *map(summed, (*counts, self.affected)),
            mean(self.added, self.farther),
            mean(self.trip_before, self.weight - self.unserved_before),
            mean(self.trip_after, self.weight - self.unserved),
            *map(summed, (self.cut_off, normally.no_route, normally.too_far, now.too_far)),
            *map(summed, (normally.no_room, now.no_room)),
            mean(same_before, both),
            mean(same_after, both),
        )
        return [Tally(*row) for row in np.column_stack(columns).tolist()]

    @property
    def values(self) -> dict[str, float | None]:
        """As an algorithm returns them."""
        total = self.total
        return {
            "LEFT_OUT": total.left_out,
            "UNSERVED": total.unserved,
            "CUT_OFF": total.cut_off,
            "AFFECTED": total.affected,
            "MEAN_BEFORE": None if np.isnan(total.mean_before) else total.mean_before,
            "MEAN_AFTER": None if np.isnan(total.mean_after) else total.mean_after,
        }


def shortfall_columns(totals: Sequence[Tally], shortfall: str) -> dict[str, str]:
    """For a report's table of these totals: the heading and field of each way to go without that tells something."""
    columns = {"Cut off": "cut_off"} if any(total.cut_off for total in totals) else {}
    if not columns or any(below(total.cut_off, total.unserved) for total in totals):
        columns[shortfall] = "unserved"
    return columns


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


def _beyond(service: Service, radius: float) -> Flags:
    """The points that have a route, but no short enough one."""
    return (service.far > radius) & np.isfinite(service.far)


def _farther(old: Journeys, new: Journeys, weight: Floats) -> tuple[Floats, Floats]:
    """At each point, the weight that changes to a longer trip, and how much longer."""
    ended, begun = moves(old, new)
    (left, short), (came, long) = old.by_point(ended, len(weight)), new.by_point(begun, len(weight))
    moved = np.minimum(left, came)
    longer = (moved > ROUNDING * weight) & (long > short * (1 + ROUNDING))
    return moved * longer, np.where(longer, long - short, np.nan)


def _ratio(part: Floats, whole: Floats) -> Floats:
    return part / np.where(whole > 0, whole, np.nan)
