"""Heuristic pricing for the schedule's column generation: Dijkstra's search for routes of negative reduced cost."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ...arrays import Flags, Floats
from .routes import DAY_SPAN, NEVER, PRICE_TOLERANCE, Duals, RouteSet, TrainRoute, slots_at


class DijkstraPricing:
    """Tolls depend on the day on which a train gets to a line, so a longer route can pay by arriving after midnight.

    Dijkstra's search is therefore exact only when there are no tolls. Otherwise it finds most good routes, and the
    proof that there is no other is left to depth_first.py.
    """

    def __init__(self, routes: RouteSet) -> None:
        """`routes` are those in the LP, which are never returned."""
        self._routes = routes
        self._railway = routes.railway
        self._tolerance = PRICE_TOLERANCE * routes.railway.penalty

    def search(self, duals: Duals, closed_arcs: Flags) -> list[TrainRoute]:
        """New routes of negative reduced cost."""
        railway = self._railway
        track = railway.track
        found = []
        for weight, least_extra in self._arc_weights(duals, closed_arcs):
            tree = track.from_origins(weight)
            promising = tree.distance[track.destinations] + least_extra < duals.worth - self._tolerance
            for destination in np.flatnonzero(promising & (railway.orders > 0)).tolist():
                key = tree.route(destination), destination
                if key not in self._routes:
                    route = TrainRoute.of(railway, *key)
                    if duals.reduced_cost(railway, route) < -self._tolerance:
                        found.append(route)
        return found

    def is_exact(self, duals: Duals) -> bool:
        """Does an empty result of `search` prove that there is no such route?

        Not if there are tolls, nor if train sets have a price and a longer route may bring one back sooner.
        """
        if len(duals.slots):
            return False
        if not (self._railway.reuses_sets and duals.fleet.any()):
            return True
        fastest, slowest = self._railway.hours_per_length
        return slowest <= fastest * (1 + 1e-12)  # all track has one speed, but for rounding

    def _arc_weights(self, duals: Duals, closed_arcs: Flags) -> list[tuple[Floats, float]]:
        """The weights to search with, each with a cost that every route has on top of them.

        The first have no tolls. The others have those that a train would pay after some departure, if it got to each
        arc as early as any can.
        """
        railway = self._railway
        track = railway.track
        visits = track.visits
        untolled = np.where(closed_arcs, np.inf, railway.distance_cost * track.length)
        untolled[track.first_origin_arc :] += duals.supply
        weights = [(untolled, duals.fleet.min() if len(duals.fleet) else 0.0)]
        if not len(duals.slots):
            return weights

        tolled = np.flatnonzero(np.isin(visits.element, duals.slots // DAY_SPAN))
        hours = np.minimum(self._earliest[track.tail[visits.arc[tolled]]], NEVER) + visits.enter[tolled]
        tolls = duals.toll(slots_at(visits.element[tolled], railway.departures[:, None] + hours))
        delay_costs = railway.delay_cost * railway.departures
        # Of the departures that pay the same tolls, the earliest is written last, and so is kept.
        distinct = {row.tobytes(): (row, delay_cost) for row, delay_cost in zip(tolls[::-1], delay_costs[::-1])}
        for row, delay_cost in distinct.values():
            weights.append((untolled + np.bincount(visits.arc[tolled], row, len(untolled)), delay_cost))
        return weights

    @cached_property
    def _earliest(self) -> Floats:
        """The fewest hours from any origin to each node."""
        track = self._railway.track
        return track.from_origins(track.hours).distance
