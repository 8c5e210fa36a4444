"""The routes known so far, and what a train on each of them costs and takes up.

A *slot* is one element on one day, and has that element's daily capacity. A *toll* is a slot's dual price.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...arrays import Flags, Floats, Ints, pair_keys
from ...travel.track import Route
from .railway import TIME_TOLERANCE, Railway, day_of

DAY_SPAN = 1 << 24  # a slot's number is element × DAY_SPAN + day
NEVER = 1e6  # hours to a node that cannot be reached; finite, so that it still falls on a day
PRICE_TOLERANCE = 1e-12  # times the penalty: a dual price or a reduced cost that is nearer 0 is rounding

RouteKey = tuple[Route, int]  # the arcs and the destination, since several destinations can be at one node


def slots_at(elements: Ints, hours: Floats) -> Ints:
    """The slots that trains take if they get to these elements at these hours."""
    return pair_keys(elements, day_of(hours), DAY_SPAN)


@dataclass(frozen=True)
class TrainRoute:
    """A route to a destination, with what a train on it costs and passes."""

    arcs: Route
    destination: int
    elements: Ints
    costs: Floats  # for each departure
    limited: Ints  # the elements with a capacity, once for the way out and once more for any way back
    hours: Floats  # from departure until the train gets to each of those
    away: float  # hours until its train set can leave again

    @classmethod
    def of(cls, railway: Railway, arcs: Route, destination: int) -> TrainRoute:
        track = railway.track
        elements, enter, leave = track.passes(arcs)
        has_capacity = np.isfinite(railway.limited[elements])
        limited = elements[has_capacity]
        hours = enter[has_capacity]
        away = np.inf
        if railway.turnaround is not None:
            away = 2 * float(track.hours[list(arcs)].sum()) + railway.turnaround
            limited = np.tile(limited, 2)
            hours = np.concatenate([hours, away - leave[has_capacity]])
        costs = railway.distance_cost * track.length[list(arcs)].sum() + railway.delay_cost * railway.departures
        return cls(arcs, destination, elements, costs, limited, hours, away)

    @property
    def key(self) -> RouteKey:
        return self.arcs, self.destination

    def slots(self, departures: Floats) -> Ints:
        """The slots that a train takes, as departures × limited elements."""
        return slots_at(self.limited, departures[:, None] + self.hours)

    def sets_out(self, departures: Floats) -> Flags:
        """Entry [u, t] says whether a train that leaves at departure t still has its train set at departure u."""
        since = departures[:, None] - departures
        return (since == 0) | ((since > 0) & (since < self.away - TIME_TOLERANCE))


@dataclass(frozen=True)
class Duals:
    """The dual solution of the schedule's LP."""

    worth: Floats  # of a train at each destination
    supply: Floats  # the price of a train from each origin
    fleet: Floats  # the price of a train set at each departure; one for all if sets are not reused; none if ample
    slots: Ints  # those that have a toll, in rising order
    tolls: Floats

    def toll(self, slots: Ints) -> Floats:
        if not len(self.slots):
            return np.zeros(slots.shape)
        place = np.minimum(np.searchsorted(self.slots, slots), len(self.slots) - 1)
        return np.where(self.slots[place] == slots, self.tolls[place], 0.0)

    def reduced_cost(self, railway: Railway, route: TrainRoute) -> float:
        """The route's least reduced cost over all departures."""
        fleet = self.fleet @ route.sets_out(railway.departures) if railway.reuses_sets else self.fleet.sum()
        by_departure = route.costs + self.toll(route.slots(railway.departures)).sum(axis=1) + fleet
        return by_departure.min() + self.supply[railway.track.origin_of(route.arcs)] - self.worth[route.destination]


class RouteSet:
    """Distinct routes, numbered as they were added, and their columns in the schedule's LP.

    A column is a route and a departure, and has the number route × departures + departure. The LP's *fixed rows* are
    the orders, then the supplies that could run out, then the fleet at each departure. Its other rows are slots.
    """

    def __init__(self, railway: Railway) -> None:
        self.railway = railway
        self.known: list[TrainRoute] = []
        self.costs = np.empty(0)  # by column
        self.destinations = np.empty(0, dtype=np.int64)  # by route
        self._keys: set[RouteKey] = set()

        # Every route's `elements` end to end, and the route that each entry belongs to.
        self._elements = np.empty(0, dtype=np.int64)
        self._owner = np.empty(0, dtype=np.int64)
        # The same for `limited` and `hours`.
        self._limited = np.empty(0, dtype=np.int64)
        self._hours = np.empty(0)
        self._limited_owner = np.empty(0, dtype=np.int64)

        ordered = railway.orders.sum()
        fleet_rows = len(railway.departures) if railway.reuses_sets else int(railway.fleet < ordered)
        self.scarce = np.flatnonzero(railway.supply < ordered)  # the origins that have a fixed row
        self.limits = np.concatenate([railway.orders, railway.supply[self.scarce], np.full(fleet_rows, railway.fleet)])
        self.first_fleet_row = len(self.limits) - fleet_rows

    def __contains__(self, key: RouteKey) -> bool:
        return key in self._keys

    def add(self, candidates: list[TrainRoute]) -> list[TrainRoute]:
        """Add the routes that are new, and return them."""
        new_by_key = {route.key: route for route in candidates if route.key not in self._keys}
        if not new_by_key:
            return []
        self._keys.update(new_by_key)
        new = list(new_by_key.values())
        numbers = len(self.known) + np.arange(len(new))
        self._elements = np.concatenate([self._elements, *(route.elements for route in new)])
        self._owner = np.append(self._owner, np.repeat(numbers, [len(route.elements) for route in new]))
        self._limited = np.concatenate([self._limited, *(route.limited for route in new)])
        self._hours = np.concatenate([self._hours, *(route.hours for route in new)])
        self._limited_owner = np.append(self._limited_owner, np.repeat(numbers, [len(route.limited) for route in new]))
        self.costs = np.concatenate([self.costs, *(route.costs for route in new)])
        self.destinations = np.append(self.destinations, [route.destination for route in new])
        self.known += new
        return new

    def cut_by(self, lost: Flags) -> Flags:
        """Which routes pass a lost element."""
        cut = np.zeros(len(self.known), dtype=bool)
        cut[self._owner[lost[self._elements]]] = True
        return cut

    def total_along(self, by_element: Floats) -> Floats:
        """Each route's sum of these values over its elements."""
        entries = np.flatnonzero((by_element != 0)[self._elements])
        return np.bincount(self._owner[entries], by_element[self._elements[entries]], len(self.known))

    def users(self) -> Ints:
        """How many of the routes pass each element."""
        return np.bincount(self._elements, minlength=self.railway.track.elements)

    def crossing(self, elements: Flags) -> tuple[Ints, Flags]:
        """Those of the elements that some route passes, and a matrix of them × the routes that says which do."""
        used = elements & (self.users() > 0)
        row_of = np.cumsum(used) - 1
        entries = used[self._elements]
        crossing = np.zeros((np.count_nonzero(used), len(self.known)), dtype=bool)
        crossing[row_of[self._elements[entries]], self._owner[entries]] = True
        return np.flatnonzero(used), crossing

    def slots_of(self, column: int) -> Ints:
        """The slots that a train on this column takes, with an entry for each time that it does."""
        departures = self.railway.departures
        route, departure = divmod(column, len(departures))
        return self.known[route].slots(departures[[departure]])[0]

    def fixed_rows(self, routes: list[TrainRoute]) -> sparse.csc_matrix:
        """The entries of these routes' columns in the fixed rows."""
        railway = self.railway
        departures = railway.departures
        supply_rows = slice(len(railway.orders), self.first_fleet_row)
        taken = np.zeros((len(self.limits), len(routes), len(departures)), dtype=bool)
        for place, route in enumerate(routes):
            taken[route.destination, place] = True
            taken[supply_rows, place] = (self.scarce == railway.track.origin_of(route.arcs))[:, None]
            taken[self.first_fleet_row :, place] = route.sets_out(departures) if railway.reuses_sets else True
        return sparse.csc_matrix(taken.reshape(len(self.limits), len(routes) * len(departures)), dtype=float)

    def slot_rows(self, slots: Ints, first: int = 0) -> sparse.csc_matrix:
        """The entries in these slots' rows, for the columns of the routes from number `first` on."""
        departures = self.railway.departures
        shape = len(slots), (len(self.known) - first) * len(departures)
        if not len(slots):
            return sparse.csc_matrix(shape)
        visits = np.flatnonzero(np.isin(self._limited, slots // DAY_SPAN) & (self._limited_owner >= first))
        taken = slots_at(self._limited[visits, None], self._hours[visits, None] + departures)
        order = np.argsort(slots)
        row = order[np.minimum(np.searchsorted(slots, taken, sorter=order), len(slots) - 1)]
        visit, departure = np.nonzero(slots[row] == taken)
        column = (self._limited_owner[visits[visit]] - first) * len(departures) + departure
        return sparse.csc_matrix((np.ones(len(column)), (row[visit, departure], column)), shape=shape)
