"""What Rail critical elements is asked, and the schedules that answer it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...arrays import Floats, Ints
from ...travel.track import Route, Track
from ..system import NOTHING, Members


@dataclass(frozen=True)
class Railway:
    """Unlimited quantities are infinite."""

    track: Track
    supply: Floats  # by origin
    orders: Floats  # by destination
    capacity: Floats  # trains a day, by element
    effort: Floats  # to take each element out
    penalty: float
    days: int = 7
    period_hours: float = 24.0
    distance_cost: float = 1.0
    delay_cost: float = 0.0
    fleet: float = math.inf
    turnaround: float | None = None  # hours; without it, trains do not come back
    routes_per_pair: int = 0  # 0 for any route
    closed: Members = NOTHING  # shut whatever is lost or protected. Their effort is infinite

    @property
    def on_a_normal_day(self) -> Railway:
        """With nothing closed, and nothing to lose."""
        return replace(self, closed=NOTHING, effort=np.full(len(self.effort), np.inf))

    @property
    def all_unserved(self) -> float:
        """The cost if no train runs, which no loss can exceed."""
        return self.penalty * float(self.orders.sum())

    @cached_property
    def limited(self) -> Floats:
        """The capacities, with infinity for those that all the trains together could not fill."""
        trips = self.orders.sum() * (1 if self.turnaround is None else 2)
        return np.where(self.capacity < trips, self.capacity, np.inf)

    @property
    def reuses_sets(self) -> bool:
        return self.turnaround is not None and self.fleet < self.orders.sum()

    @cached_property
    def timed(self) -> bool:
        """Can a train have a reason to wait? If not, the schedule is a network flow, and whole by itself."""
        return bool(np.isfinite(self.limited).any()) or self.reuses_sets

    @property
    def unhindered(self) -> bool:
        """Does every train simply take the shortest way that is open, whatever the others do?"""
        plenty = min(self.supply.min(), self.fleet) >= self.orders.sum()
        return bool(plenty) and not self.timed and not self.routes_per_pair

    @cached_property
    def departures(self) -> Floats:
        """The hours at which a train can leave."""
        periods = max(1, math.ceil(24 * self.days / self.period_hours - 1e-9)) if self.timed else 1
        return self.period_hours * np.arange(periods)


def day_of(hours: Floats) -> Ints:
    return np.floor(hours / 24 + 1e-9).astype(np.int64)


def default_penalty(track: Track, distance_cost: float, delay_cost: float, days: int) -> float:
    """Half as much again as waiting to the end, and then running five times the way to the farthest place."""
    distance = track.from_origins(track.length).distance
    farthest = (distance[track.tail] + track.length).max(where=np.isfinite(distance[track.tail]), initial=0.0)
    longest = min(5 * farthest, track.length.sum() / 2)
    return float(math.ceil(1.5 * (distance_cost * longest + delay_cost * 24 * days)) or 1)


@dataclass(frozen=True)
class TrainRun:
    """Trains that leave together."""

    route: Route
    destination: int
    departure: float  # hour
    trains: int


@dataclass(frozen=True)
class Schedule:
    """With its costs and traffic, as the audit counted them."""

    runs: tuple[TrainRun, ...]
    unserved: Ints  # by destination
    traffic: Ints  # trains over each element, empty ones too
    travel_cost: float
    delay_cost: float
    unserved_cost: float

    @property
    def cost(self) -> float:
        return self.travel_cost + self.delay_cost + self.unserved_cost
