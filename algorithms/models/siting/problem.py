"""What Locate and harden is asked, and what a layout of facilities achieves."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Flags, Floats
from ..system import Members


@dataclass(frozen=True)
class Layout:
    """It includes what exists already. A hardened site is also built."""

    built: Flags
    hardened: Flags


@dataclass(frozen=True)
class Problem:
    trips: Floats  # sites × points, weighted if need be; every point reaches some site
    losses: int
    build_cost: Floats  # infinite where nothing may be built
    harden_cost: Floats  # on top of building; infinite where hardening is not possible
    given: Layout

    @cached_property
    def plain_price(self) -> Floats:
        """Of a new facility that is not hardened."""
        return np.where(self.given.built, np.inf, self.build_cost)

    @cached_property
    def hard_price(self) -> Floats:
        """Of a newly hardened facility, with building it if need be. With no losses it is of no use."""
        price = np.where(self.given.built, 0.0, self.build_cost) + self.harden_cost
        return np.where(self.given.hardened | (self.losses == 0), np.inf, price)

    @cached_property
    def price_step(self) -> float:
        """An amount that every price is a multiple of, or 0 if there is none worth using."""
        prices = np.concatenate([self.plain_price, self.hard_price])
        thousandths = 1000 * prices[np.isfinite(prices)]
        exact = np.allclose(thousandths, thousandths.round(), rtol=1e-13, atol=0)
        step = math.gcd(*map(int, thousandths.round())) / 1000 if exact else 0.0
        return step if step > 1e-9 * thousandths.max(initial=0.0) else 0.0

    @cached_property
    def everything(self) -> Layout:
        """The most that money can buy."""
        return Layout(
            self.given.built | np.isfinite(self.build_cost), self.given.hardened | np.isfinite(self.hard_price)
        )

    def spent(self, layout: Layout) -> float:
        built, hardened = layout.built & ~self.given.built, layout.hardened & ~self.given.hardened
        return math.fsum([*self.build_cost[built], *self.harden_cost[hardened]])

    def normal_trips(self, layout: Layout) -> Floats:
        return self.trips[layout.built].min(axis=0, initial=np.inf)

    def worst_trips(self, layout: Layout) -> Floats:
        """Each point's trip when the losses fall on its own nearest facilities."""
        safe, built = self.trips[layout.hardened].min(axis=0, initial=np.inf), self.trips[layout.built]
        return (
            np.minimum(safe, np.partition(built, self.losses, axis=0)[self.losses])
            if len(built) > self.losses
            else safe
        )

    def normal_radius(self, layout: Layout) -> float:
        return float(self.normal_trips(layout).max())

    def worst_radius(self, layout: Layout) -> float:
        return float(self.worst_trips(layout).max())

    def worst_loss(self, layout: Layout) -> Members:
        """The facilities whose loss causes the longest trip. It may take fewer than can be lost."""
        trips = self.worst_trips(layout)
        point = int(trips.argmax())
        return frozenset(np.flatnonzero(layout.built & (self.trips[:, point] < trips[point])).tolist())
