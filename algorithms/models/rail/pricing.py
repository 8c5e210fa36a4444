"""Looking on the whole network for routes that would make a schedule cheaper, given the duals of its LP."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ...arrays import Flags, Floats
from ...travel.track import Route
from ...watch import Watch
from .catalogue import Catalogue
from .railway import Railway, day_of
from .routes import DAY_SPAN, Duals, Known, Routes, slots_at

MOST_STEPS = 150_000
ROUTES_PER_PAIR = 3  # enough for one round; the duals will have moved by the next


class _TooManySteps(Exception):
    pass


class Pricing:
    """Tolls depend on the day on which a train gets to a line, so a longer way can pay by arriving after midnight.

    Dijkstra's search settles the matter when there are no tolls, and otherwise finds most good routes. The proof
    that there is no other comes from a catalogue of all routes or, where there are too many, from a depth-first
    search, which gives up on large congested networks.
    """

    def __init__(self, railway: Railway, routes: Routes) -> None:
        self._railway, self._track, self._routes = railway, railway.track, routes
        self._tolerance = 1e-12 * railway.penalty
        self._to_go: dict[int, Floats] = {}
        self._soonest: dict[int, Floats] = {}
        self._steps = 0
        self._catalogue: Catalogue | None = None
        self._listed = False

    def quick(self, duals: Duals, closed: Flags) -> list[Known]:
        railway, track, visits = self._railway, self._track, self._track.visits
        plain = np.where(closed, np.inf, railway.distance_cost * track.length)
        plain[track.first_origin_arc :] += duals.supply
        weights = [(plain, duals.fleet.min(initial=math.inf) if len(duals.fleet) else 0.0)]
        if len(duals.slots):
            tolled = np.flatnonzero(np.isin(visits.element, duals.slots // DAY_SPAN))
            hours = np.minimum(self._earliest[track.tail[visits.arc[tolled]]], 1e6) + visits.enter[tolled]
            tolls = duals.toll(slots_at(visits.element[tolled], railway.departures[:, None] + hours))
            waits = railway.delay_cost * railway.departures
            for toll, wait in {row.tobytes(): (row, wait) for row, wait in zip(tolls[::-1], waits[::-1])}.values():
                weights.append((plain + np.bincount(visits.arc[tolled], toll, len(plain)), wait))
        found = []
        for weight, extra in weights:
            tree = track.from_origins(weight)
            promising = tree.distance[track.destinations] + extra < duals.worth - self._tolerance
            for destination in np.flatnonzero(promising & (railway.orders > 0)).tolist():
                found += self._if_better(tree.route(destination), destination, duals, 0.0)
        return found

    def is_settled(self, duals: Duals) -> bool:
        """Does an empty result of `quick` prove that there is nothing?"""
        return not len(duals.slots) and not (
            self._railway.reuses_sets and duals.fleet.any() and self._pace[0] < self._pace[1]
        )

    def thorough(self, duals: Duals, lost: Flags, margin: float, watch: Watch) -> tuple[list[Known], bool]:
        """New routes with a reduced cost below the margin, and whether the search got to its end.

        With a margin it returns them all; without one, it returns some if there are any.
        """
        if not self._listed:
            self._catalogue, self._listed = Catalogue.of(self._railway, watch), True
        if self._catalogue is None:
            return self._searched(duals, self._track.closed(lost), margin, watch)
        better = self._catalogue.below(margin - self._tolerance, duals, lost)
        new = [one for one in better if (one.route, one.destination) not in self._routes]
        return new if margin else new[: ROUTES_PER_PAIR * len(duals.worth)], True

    def _searched(self, duals: Duals, closed: Flags, margin: float, watch: Watch) -> tuple[list[Known], bool]:
        railway, track = self._railway, self._track
        found: dict[tuple[Route, int], Known] = {}
        self._steps = 0
        fleet = np.broadcast_to(duals.fleet, railway.departures.shape) if len(duals.fleet) else 0.0
        starting = railway.delay_cost * railway.departures + fleet
        try:
            for destination in np.flatnonzero(railway.orders > 0).tolist():
                for origin, price in enumerate(duals.supply.tolist()):
                    direct = (
                        railway.distance_cost * self._shortest(destination)[track.head[track.first_origin_arc + origin]]
                    )
                    limits = duals.worth[destination] + margin - price - starting - self._tolerance
                    for period in np.flatnonzero(limits > direct).tolist():
                        watch.check(100 + track.source / 10)
                        before = len(found)
                        for route in self._below(
                            limits[period], origin, destination, railway.departures[period], duals, closed
                        ):
                            key = route, destination
                            if key not in found and (better := self._if_better(*key, duals, margin)):
                                found[key] = better[0]
                            if not margin and len(found) >= before + ROUTES_PER_PAIR:
                                break
                        if not margin and len(found) > before:
                            break
        except _TooManySteps:
            return list(found.values()), False
        return list(found.values()), True

    def _below(
        self, limit: float, origin: int, destination: int, departure: float, duals: Duals, closed: Flags
    ) -> Iterator[Route]:
        """Every route whose distance cost, with the tolls that it is sure to pay, is below the limit."""
        track, goal = self._track, int(self._track.destinations[destination])
        weight, timed = self._least_weights(limit, origin, destination, departure, duals)
        weight[closed] = np.inf
        to_go, first = track.to_destination(destination, weight), track.first_origin_arc + origin
        self._steps += track.source // 50
        route: list[int] = []
        passed: set[int] = set()
        stack = [(0, first, 0.0, departure)]
        while stack:
            depth, arc, cost, hour = stack.pop()
            self._steps += 1
            if self._steps > MOST_STEPS:
                raise _TooManySteps
            cost += weight.item(arc)
            for enter, least, by_day in timed.get(arc, ()):
                cost += by_day.get(math.floor((hour + enter) / 24 + 1e-9), 0.0) - least
            node = track.head.item(arc)
            if cost + to_go.item(node) >= limit:
                continue
            passed.difference_update(track.head.item(gone) for gone in route[depth:])
            route[depth:] = [arc]
            passed.add(node)
            if node == goal:
                yield tuple(route)
                continue
            ways = [(weight.item(way) + to_go.item(to), way) for way, to in track.leaving[node] if to not in passed]
            hour += track.hours.item(arc)
            stack += [(depth + 1, way, cost, hour) for rest, way in sorted(ways, reverse=True) if cost + rest < limit]

    def _least_weights(
        self, limit: float, origin: int, destination: int, departure: float, duals: Duals
    ) -> tuple[Floats, dict[int, list[tuple[float, float, dict[int, float]]]]]:
        """Each arc's cost with the least toll over the days on which it could be reached, and the tolls by day."""
        railway, track, visits = self._railway, self._track, self._track.visits
        if origin not in self._soonest:
            self._soonest[origin] = track.from_origin(origin, track.hours)
            self._soonest[origin][track.source] = 0.0
        weight = railway.distance_cost * track.length
        by_day: dict[int, dict[int, float]] = {}
        for slot, toll in zip(duals.slots.tolist(), duals.tolls.tolist()):
            by_day.setdefault(slot // DAY_SPAN, {})[slot % DAY_SPAN] = toll
        tolled = np.flatnonzero(np.isin(visits.element, list(by_day)) & self._met_once)
        arc, element, enter = visits.arc[tolled], visits.element[tolled], visits.enter[tolled]
        farthest = min(limit / max(railway.distance_cost, 1e-12), 1e9)
        spare = np.maximum(farthest - track.length[arc] - self._shortest(destination)[track.head[arc]], 0.0)
        early = np.minimum(self._soonest[origin][track.tail[arc]], 1e6)
        late = np.where(track.tail[arc] == track.source, 0.0, np.maximum(spare * self._pace[1], early))
        timed: dict[int, list[tuple[float, float, dict[int, float]]]] = {}
        days = (day_of(departure + enter + hours).tolist() for hours in (early, late))
        for one, tolls, offset, first, last in zip(
            arc.tolist(), map(by_day.get, element.tolist()), enter.tolist(), *days
        ):
            tolls = tolls or {}
            least = min(tolls.get(day, 0.0) for day in range(first, min(last, first + len(tolls)) + 1))
            weight[one] += least
            timed.setdefault(one, []).append((offset, least, tolls))
        return weight, timed

    def _if_better(self, route: Route, destination: int, duals: Duals, margin: float) -> list[Known]:
        if (route, destination) in self._routes:
            return []
        self._steps += 40  # working a route out takes about as long as that many steps
        railway = self._railway
        one = Known.of(railway, route, destination)
        fleet = duals.fleet @ one.sets_out(railway.departures) if railway.reuses_sets else duals.fleet.sum()
        cost = one.costs + duals.toll(one.slots(railway.departures)).sum(axis=1) + fleet
        reduced = cost.min() + duals.supply[self._track.origin_of(route)] - duals.worth[destination]
        return [one] if reduced < margin - self._tolerance else []

    def _shortest(self, destination: int) -> Floats:
        if destination not in self._to_go:
            self._to_go[destination] = self._track.to_destination(destination, self._track.length)
        return self._to_go[destination]

    @cached_property
    def _earliest(self) -> Floats:
        return self._track.from_origins(self._track.hours).distance

    @cached_property
    def _pace(self) -> tuple[float, float]:
        """The fewest and the most hours for a unit of length, as equal if only rounding parts them."""
        track = self._track
        pace = track.hours[track.length > 0] / track.length[track.length > 0]
        low, high = float(pace.min(initial=math.inf)), float(pace.max(initial=0.0))
        return high if high <= low * (1 + 1e-12) else low, high

    @cached_property
    def _met_once(self) -> Flags:
        """The visits that are sure to be a route's only one to their element, so that their tolls simply add up."""
        track = self._track
        element = track.visits.element
        return (element >= track.lines) | (np.bincount(element, minlength=track.elements)[element] == 2)
