"""Exact pricing for the schedule's column generation: a depth-first search, pruned by lower bounds."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Flags, Floats
from ...travel.track import Route
from ...watch import Watch
from .railway import TIME_TOLERANCE, day_of
from .routes import DAY_SPAN, NEVER, PRICE_TOLERANCE, Duals, RouteKey, RouteSet, TrainRoute

MOST_STEPS = 150_000  # in one search, after which it gives up. A step follows one arc
STEPS_PER_ROUTE = 40  # working out a route's reduced cost takes about as long as so many steps
NODES_PER_STEP = 50  # and Dijkstra's search passes about so many nodes in the time of one
ROUTES_PER_ROUND = 3  # for one origin and destination; the duals will have moved by the next round
ANY_LENGTH = 1e9  # the limit on a route's length where distance costs nothing; finite, so that its end falls on a day


class _TooManySteps(Exception):
    pass


class _TrainStart(NamedTuple):
    origin: int
    destination: int
    departure: float  # hour


# An element on an arc: the hours from the arc's start to it, the least toll that it can charge, and its tolls by day.
_TolledVisit = tuple[float, float, dict[int, float]]


class DepthFirstPricing:
    """It follows each train through the days, so it knows the tolls. On large congested networks it gives up."""

    def __init__(self, routes: RouteSet) -> None:
        """`routes` are those in the LP, which are never returned."""
        self._routes = routes
        self._railway = routes.railway
        self._track = routes.railway.track
        self._tolerance = PRICE_TOLERANCE * routes.railway.penalty
        self._lengths_to: dict[int, Floats] = {}
        self._hours_from: dict[int, Floats] = {}
        self._steps = 0

    def search(self, duals: Duals, closed_arcs: Flags, margin: float, watch: Watch) -> tuple[list[TrainRoute], bool]:
        """New routes with a reduced cost below the margin, and whether the search got to its end.

        With a margin it returns them all. With a margin of 0, it returns some if there are any.
        """
        found: dict[RouteKey, TrainRoute] = {}
        self._steps = 0
        try:
            for destination in np.flatnonzero(self._railway.orders > 0).tolist():
                for origin in range(len(duals.supply)):
                    self._search_pair(origin, destination, duals, closed_arcs, margin, found, watch)
        except _TooManySteps:
            return list(found.values()), False
        return list(found.values()), True

    def _search_pair(
        self,
        origin: int,
        destination: int,
        duals: Duals,
        closed_arcs: Flags,
        margin: float,
        found: dict[RouteKey, TrainRoute],
        watch: Watch,
    ) -> None:
        """Add this pair's routes to `found`. With no margin, it stops at the first departure that has any."""
        railway = self._railway
        track = self._track
        departure_costs = railway.delay_cost * railway.departures + (duals.fleet if len(duals.fleet) else 0.0)
        limits = duals.worth[destination] + margin - duals.supply[origin] - departure_costs - self._tolerance
        least_cost = railway.distance_cost * self._length_to(destination)[track.head[track.first_origin_arc + origin]]
        before = len(found)
        for period in np.flatnonzero(limits > least_cost).tolist():
            watch.check(100 + track.source / 10)
            start = _TrainStart(origin, destination, railway.departures[period])
            for arcs in self._routes_below(limits[period], start, duals, closed_arcs):
                key = arcs, destination
                if key in found or key in self._routes:
                    continue
                self._steps += STEPS_PER_ROUTE
                route = TrainRoute.of(railway, arcs, destination)
                if duals.reduced_cost(railway, route) < margin - self._tolerance:
                    found[key] = route
                if not margin and len(found) >= before + ROUTES_PER_ROUND:
                    return
            if not margin and len(found) > before:
                return

    def _routes_below(self, limit: float, start: _TrainStart, duals: Duals, closed_arcs: Flags) -> Iterator[Route]:
        """Every route whose distance cost, with the tolls that it is sure to pay, is below the limit."""
        track = self._track
        goal = int(track.destinations[start.destination])
        weight, tolled_visits = self._least_weights(limit, start, duals)
        weight[closed_arcs] = np.inf
        to_go = track.to_destination(start.destination, weight)
        self._steps += track.source // NODES_PER_STEP

        route: list[int] = []
        passed: set[int] = set()
        stack = [(0, track.first_origin_arc + start.origin, 0.0, start.departure)]
        while stack:
            depth, arc, cost, hour = stack.pop()
            self._steps += 1
            if self._steps > MOST_STEPS:
                raise _TooManySteps
            cost += weight.item(arc)
            for enter, least_toll, toll_by_day in tolled_visits.get(arc, ()):
                cost += toll_by_day.get(math.floor((hour + enter) / 24 + TIME_TOLERANCE), 0.0) - least_toll
            node = track.head.item(arc)
            if cost + to_go.item(node) >= limit:
                continue
            passed.difference_update(track.head.item(undone) for undone in route[depth:])
            route[depth:] = [arc]
            passed.add(node)
            if node == goal:
                yield tuple(route)
                continue
            onward = [(weight.item(out) + to_go.item(to), out) for out, to in track.leaving[node] if to not in passed]
            hour += track.hours.item(arc)
            stack += [(depth + 1, out, cost, hour) for rest, out in sorted(onward, reverse=True) if cost + rest < limit]

    def _least_weights(
        self, limit: float, start: _TrainStart, duals: Duals
    ) -> tuple[Floats, dict[int, list[_TolledVisit]]]:
        """Each arc's cost with the least tolls over the days on which it could be reached, and its tolled visits."""
        railway = self._railway
        track = self._track
        visits = track.visits
        tolls_of: dict[int, dict[int, float]] = {}  # by element, then by day
        for slot, toll in zip(duals.slots.tolist(), duals.tolls.tolist()):
            tolls_of.setdefault(slot // DAY_SPAN, {})[slot % DAY_SPAN] = toll
        tolled = np.flatnonzero(np.isin(visits.element, list(tolls_of)) & self._only_visits)
        arcs = visits.arc[tolled]
        enter = visits.enter[tolled]

        # The train gets to an arc no sooner than by the quickest route, and no later than the limit on its cost allows.
        longest = min(limit / max(railway.distance_cost, 1e-12), ANY_LENGTH)
        longest_before = np.maximum(
            longest - track.length[arcs] - self._length_to(start.destination)[track.head[arcs]], 0.0
        )
        earliest = np.minimum(self._hours_after(start.origin)[track.tail[arcs]], NEVER)
        _, slowest = railway.hours_per_length
        latest = np.where(track.tail[arcs] == track.source, 0.0, np.maximum(longest_before * slowest, earliest))
        first_days = day_of(start.departure + enter + earliest).tolist()
        last_days = day_of(start.departure + enter + latest).tolist()

        weight = railway.distance_cost * track.length
        tolled_visits: dict[int, list[_TolledVisit]] = {}
        elements = visits.element[tolled].tolist()
        for arc, element, hours, first, last in zip(arcs.tolist(), elements, enter.tolist(), first_days, last_days):
            toll_by_day = tolls_of[element]
            days = range(first, min(last, first + len(toll_by_day)) + 1)  # of any more days, one would be free
            least_toll = min(toll_by_day.get(day, 0.0) for day in days)
            weight[arc] += least_toll
            tolled_visits.setdefault(arc, []).append((hours, least_toll, toll_by_day))
        return weight, tolled_visits

    def _length_to(self, destination: int) -> Floats:
        """The least length from each node to the destination."""
        if destination not in self._lengths_to:
            self._lengths_to[destination] = self._track.to_destination(destination, self._track.length)
        return self._lengths_to[destination]

    def _hours_after(self, origin: int) -> Floats:
        """The fewest hours from the origin to each node."""
        if origin not in self._hours_from:
            hours = self._hours_from[origin] = self._track.from_origin(origin, self._track.hours)
            hours[self._track.source] = 0.0
        return self._hours_from[origin]

    @cached_property
    def _only_visits(self) -> Flags:
        """The visits that are sure to be a route's only one to their element, so that their tolls simply add up.

        They are those to a yard, or to a line that lies on just one arc and its reverse.
        """
        track = self._track
        element = track.visits.element
        return (element >= track.lines) | (np.bincount(element, minlength=track.elements)[element] == 2)
