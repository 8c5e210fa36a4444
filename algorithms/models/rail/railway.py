"""What Rail critical elements is asked, and the schedules that answer it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...arrays import Flags, Floats, Ints, groups
from ...travel.track import Route, Track
from ..system import NOTHING, Members

TIME_TOLERANCE = 1e-9  # keeps rounding in a sum of hours from moving an arrival back over midnight or a departure
DEFAULT_PENALTY_FACTOR = 1.5  # times the cost of the dearest plausible trip
PLAUSIBLE_DETOUR = 5  # times the distance to the farthest place


@dataclass(frozen=True)
class Railway:
    """The track, the trains that are ordered, and their limits and costs. Unlimited quantities are infinite."""

    track: Track
    supply: Floats  # trains, by origin
    orders: Floats  # trains, by destination
    capacity: Floats  # trains a day, by element
    effort: Floats  # to take each element out
    penalty: float  # for each train that is ordered and does not run
    days: int = 7
    period_hours: float = 24.0  # between departures
    distance_cost: float = 1.0  # for a train and a unit of length
    delay_cost: float = 0.0  # for a train and an hour before it leaves
    fleet: float = math.inf  # train sets
    turnaround: float | None = None  # hours; without it, trains do not come back
    routes_per_pair: int = 0  # the shortest so many from each origin to each destination; 0 for any route
    closed: Members = NOTHING  # elements that are shut whatever is lost or protected. Their effort is infinite

    @property
    def on_a_normal_day(self) -> Railway:
        """The same railway with nothing closed, and nothing that can be lost."""
        return replace(self, closed=NOTHING, effort=np.full(len(self.effort), np.inf))

    @property
    def max_cost(self) -> float:
        """The cost if no train runs, which no loss can exceed."""
        return self.penalty * float(self.orders.sum())

    @cached_property
    def limited(self) -> Floats:
        """The capacities, with infinity for those that all the trains together could not fill."""
        trips = self.orders.sum() * (1 if self.turnaround is None else 2)
        return np.where(self.capacity < trips, self.capacity, np.inf)

    @property
    def reuses_sets(self) -> bool:
        """Must some train sets come back and leave again, for all orders to be met?"""
        return self.turnaround is not None and self.fleet < self.orders.sum()

    @cached_property
    def timed(self) -> bool:
        """Can a train have a reason to wait? If not, the schedule is a network flow, whose LP is integral."""
        return bool(np.isfinite(self.limited).any()) or self.reuses_sets

    @cached_property
    def departures(self) -> Floats:
        """The hours at which a train can leave."""
        periods = max(1, math.ceil(24 * self.days / self.period_hours - TIME_TOLERANCE)) if self.timed else 1
        return self.period_hours * np.arange(periods)

    @cached_property
    def hours_per_length(self) -> tuple[float, float]:
        """The fewest and the most hours that a unit of length takes anywhere."""
        track = self.track
        pace = track.hours[track.length > 0] / track.length[track.length > 0]
        return float(pace.min(initial=math.inf)), float(pace.max(initial=0.0))

    @cached_property
    def series(self) -> list[Ints]:
        """The elements that trains could meet, grouped so that the members of a series close just the same track."""
        visits = self.track.visits
        by_arcs: dict[bytes, list[int]] = {}
        for rows in groups(visits.element):
            arcs = np.unique(visits.arc[rows])
            by_arcs.setdefault(arcs.tobytes(), []).append(int(visits.element[rows[0]]))
        return [np.array(members) for members in by_arcs.values()]

    def easiest_of_series(self, exposed: Flags) -> list[int]:
        """The exposed element of least effort in each series. A worst loss needs no others."""
        exposed_series = (members[exposed[members]] for members in self.series)
        return [int(members[self.effort[members].argmin()]) for members in exposed_series if len(members)]


def day_of(hours: Floats) -> Ints:
    return np.floor(hours / 24 + TIME_TOLERANCE).astype(np.int64)


def default_penalty(track: Track, distance_cost: float, delay_cost: float, days: int) -> float:
    """A penalty above the cost of waiting to the last day and then running a long detour, so that trains do run."""
    distance = track.from_origins(track.length).distance
    farthest = (distance[track.tail] + track.length).max(where=np.isfinite(distance[track.tail]), initial=0.0)
    all_track = track.length.sum() / 2  # there is an arc in each direction
    longest = min(PLAUSIBLE_DETOUR * farthest, all_track)
    dearest_trip = distance_cost * longest + delay_cost * 24 * days
    return float(math.ceil(DEFAULT_PENALTY_FACTOR * dearest_trip) or 1)


@dataclass(frozen=True)
class TrainRun:
    """Trains that leave together, on one route."""

    route: Route
    destination: int
    departure: float  # hour
    trains: int


@dataclass(frozen=True)
class Schedule:
    """The trains that run, with their costs and traffic as the audit counted them."""

    runs: tuple[TrainRun, ...]
    unserved: Ints  # by destination
    traffic: Ints  # trains over each element, empty ones too
    travel_cost: float
    delay_cost: float
    unserved_cost: float

    @property
    def cost(self) -> float:
        return self.travel_cost + self.delay_cost + self.unserved_cost
