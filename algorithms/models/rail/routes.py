"""The routes known so far, and what a train on each of them costs and takes up."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...arrays import Flags, Floats, Ints, pair_keys
from ...travel.track import Route
from .railway import Railway, day_of

DAY_SPAN = 1 << 24  # a slot is one element on one day: element × DAY_SPAN + day


def slots_at(elements: Ints, hours: Floats) -> Ints:
    """The slots that trains take if they get to these elements at these hours."""
    return pair_keys(elements, day_of(hours), DAY_SPAN)


@dataclass(frozen=True)
class Known:
    """A route, worked out."""

    route: Route
    destination: int
    elements: Ints
    costs: Floats  # for each departure
    limited: Ints  # the elements with a capacity, once for the way out and once more for any way back
    hours: Floats  # from departure until it gets to each of those
    away: float  # hours until its train set can leave again

    @classmethod
    def of(cls, railway: Railway, route: Route, destination: int) -> Known:
        track = railway.track
        elements, enter, leave = track.passes(route)
        length, running = track.length[list(route)].sum(), float(track.hours[list(route)].sum())
        counts = np.isfinite(railway.limited[elements])
        limited, hours, away = elements[counts], enter[counts], np.inf
        if railway.turnaround is not None:
            away = 2 * running + railway.turnaround
            limited, hours = np.tile(limited, 2), np.concatenate([hours, away - leave[counts]])
        costs = railway.distance_cost * length + railway.delay_cost * railway.departures
        return cls(route, destination, elements, costs, limited, hours, away)

    def slots(self, departures: Floats) -> Ints:
        """Departures × limited elements."""
        return slots_at(self.limited, departures[:, None] + self.hours)

    def sets_out(self, departures: Floats) -> Flags:
        """[u, t] says whether a train that leaves at t still has its train set at u."""
        since = departures[:, None] - departures
        return (since == 0) | ((since > 0) & (since < self.away - 1e-9))


@dataclass(frozen=True)
class Duals:
    worth: Floats  # of a train at each destination
    supply: Floats  # the price of a train from each origin
    fleet: Floats  # of a train set at each departure; one for all if sets are not reused
    slots: Ints  # those that have a price, in order
    tolls: Floats

    def toll(self, slots: Ints) -> Floats:
        if not len(self.slots):
            return np.zeros(slots.shape)
        place = np.minimum(np.searchsorted(self.slots, slots), len(self.slots) - 1)
        return np.where(self.slots[place] == slots, self.tolls[place], 0.0)


class Routes:
    """A column of the schedule is a route and a departure: route × departures + departure.

    The fixed rows are the orders, then the supplies that could run out, then the fleet at each departure.
    """

    def __init__(self, railway: Railway) -> None:
        self.railway = railway
        self.known: list[Known] = []
        self.costs, self.destinations = np.empty(0), np.empty(0, dtype=np.int64)
        self._seen: set[tuple[Route, int]] = set()
        self._elements, self._owner = np.empty(0, dtype=np.int64), np.empty(0, dtype=np.int64)
        self._limited, self._hours, self._limited_owner = self._owner, np.empty(0), self._owner
        total = railway.orders.sum()
        self.scarce = np.flatnonzero(railway.supply < total)
        fleet_rows = len(railway.departures) if railway.reuses_sets else int(railway.fleet < total)
        self.limits = np.concatenate([railway.orders, railway.supply[self.scarce], np.full(fleet_rows, railway.fleet)])
        self.first_fleet_row = len(self.limits) - fleet_rows

    def __contains__(self, key: tuple[Route, int]) -> bool:
        return key in self._seen

    def add(self, candidates: list[Known]) -> list[Known]:
        """Returns those that were new."""
        new = list({key: one for one in candidates if (key := (one.route, one.destination)) not in self}.values())
        self._seen.update((one.route, one.destination) for one in new)
        if not new:
            return []
        numbers = len(self.known) + np.arange(len(new))
        self._elements = np.concatenate([self._elements, *(one.elements for one in new)])
        self._owner = np.append(self._owner, np.repeat(numbers, [len(one.elements) for one in new]))
        self._limited = np.concatenate([self._limited, *(one.limited for one in new)])
        self._hours = np.concatenate([self._hours, *(one.hours for one in new)])
        self._limited_owner = np.append(self._limited_owner, np.repeat(numbers, [len(one.limited) for one in new]))
        self.costs = np.concatenate([self.costs, *(one.costs for one in new)])
        self.destinations = np.append(self.destinations, [one.destination for one in new])
        self.known += new
        return new

    def cut(self, lost: Flags) -> Flags:
        cut = np.zeros(len(self.known), dtype=bool)
        cut[self._owner[lost[self._elements]]] = True
        return cut

    def total_along(self, by_element: Floats) -> Floats:
        """Each route's sum over its elements."""
        entries = np.flatnonzero((by_element != 0)[self._elements])
        return np.bincount(self._owner[entries], by_element[self._elements[entries]], len(self.known))

    def users(self) -> Ints:
        """How many of the routes pass each element."""
        return np.bincount(self._elements, minlength=self.railway.track.elements)

    def crossing(self, elements: Flags) -> tuple[Ints, Flags]:
        """Those of the elements that some route passes, and for each of them which routes do."""
        used = elements & (self.users() > 0)
        entries, crossing = used[self._elements], np.zeros((np.count_nonzero(used), len(self.known)), dtype=bool)
        crossing[(np.cumsum(used) - 1)[self._elements[entries]], self._owner[entries]] = True
        return np.flatnonzero(used), crossing

    def slots_of(self, column: int) -> Ints:
        """The slots that a train on this column takes, one entry for each time it does."""
        departures = self.railway.departures
        route, departure = divmod(column, len(departures))
        return self.known[route].slots(departures[[departure]])[0]

    def fixed_rows(self, routes: list[Known]) -> sparse.csc_matrix:
        """What the columns of these routes take of each fixed row."""
        railway, departures = self.railway, self.railway.departures
        taken = np.zeros((len(self.limits), len(routes), len(departures)), dtype=bool)
        for place, one in enumerate(routes):
            taken[one.destination, place] = True
            taken[len(railway.orders) : self.first_fleet_row, place] = (
                self.scarce == railway.track.origin_of(one.route)
            )[:, None]
            taken[self.first_fleet_row :, place] = one.sets_out(departures) if railway.reuses_sets else True
        return sparse.csc_matrix(taken.reshape(len(self.limits), len(routes) * len(departures)), dtype=float)

    def slot_rows(self, slots: Ints, first: int = 0) -> sparse.csc_matrix:
        """What the columns of the routes, from the `first` on, take of each of these slots."""
        departures = self.railway.departures
        shape = len(slots), (len(self.known) - first) * len(departures)
        if not len(slots):
            return sparse.csc_matrix(shape)
        near = np.flatnonzero(np.isin(self._limited, slots // DAY_SPAN) & (self._limited_owner >= first))
        keys = slots_at(self._limited[near, None], self._hours[near, None] + departures)
        order = np.argsort(slots)
        row = order[np.minimum(np.searchsorted(slots, keys, sorter=order), len(slots) - 1)]
        visit, departure = np.nonzero(slots[row] == keys)
        column = (self._limited_owner[near[visit]] - first) * len(departures) + departure
        return sparse.csc_matrix((np.ones(len(column)), (row[visit, departure], column)), shape=shape)
