"""Separation for the path master: routes that avoid a fractional loss, and so lower the master's upper bound."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ...arrays import Floats, flags_at, groups
from ..status import GAP
from .railway import Railway
from .routes import RouteKey, RouteSet, TrainRoute

NOVELTY = 0.3  # how much longer a search takes track to be, for each unit of log(1 + known routes on it)
ROUTES_PER_DESTINATION = 2  # in one round
OVERLAP_AVERSION = 10  # a route to branch on avoids the routes to be cut so many times more than the fractional loss
UNDECIDED = 0.49  # a route is worth branching on if the shares on it add up to within this of a half


class RouteSeparation:
    """It keeps a pool of every route found, for all searches on one railway. It saves rounds; no proof rests on it.

    A fractional loss is given as `shares`: how much of each element is lost, from 0 to 1.
    """

    def __init__(self, railway: Railway) -> None:
        self._railway = railway
        self._pool = RouteSet(railway)
        self._closed_arcs = railway.track.closed(flags_at(railway.closed, railway.track.elements))

    def separate(self, shares: Floats, routes: RouteSet, least_saving: float) -> list[TrainRoute]:
        """Routes that, added to `routes`, lower the master's objective at `shares` by over `least_saving`; or none."""
        for candidates in self._candidates(shares, routes):
            self._pool.add([TrainRoute.of(self._railway, *key) for key in candidates if key not in self._pool])
            best, saving = self._best_in_pool(shares, routes)
            if saving > least_saving:
                return best
        return []

    def route_to_branch_on(self, shares: Floats, effort: Floats, must_cut: Sequence[TrainRoute]) -> TrainRoute | None:
        """A route that is about half cut, has many elements that can be lost, and shares few with `must_cut`."""
        exposed = np.isfinite(effort)
        overlap = np.zeros(len(effort))
        for route in must_cut:
            overlap[route.elements] = exposed[route.elements]
        aversion = overlap + shares / OVERLAP_AVERSION
        candidates = RouteSet(self._railway)
        candidates.add([TrainRoute.of(self._railway, *key) for key in self._avoiding(aversion)])
        cut = candidates.total_along(shares)
        fractionality = np.where(np.abs(cut - 0.5) < UNDECIDED, cut * (1 - cut), 0.0)
        score = fractionality * candidates.total_along(exposed) / (1 + candidates.total_along(overlap)) ** 2
        return candidates.known[int(score.argmax())] if score.any() else None

    def _candidates(self, shares: Floats, routes: RouteSet) -> Iterator[list[RouteKey]]:
        """Batches of routes for the pool, each searched for only if those before were not enough."""
        yield []  # the pool as it is may do
        visits = self._railway.track.visits
        users = np.zeros(len(self._closed_arcs))
        np.maximum.at(users, visits.arc, routes.users()[visits.element])
        yield self._avoiding(shares, stretch=1 + NOVELTY * np.log1p(users))
        yield self._avoiding(shares)

    def _avoiding(self, aversion: Floats, stretch: Floats | float = 1.0) -> list[RouteKey]:
        """For each destination, the route with the least `aversion` summed over its elements.

        Ties go to the shortest, with each arc's length multiplied by its `stretch`.
        """
        track = self._railway.track
        arc_aversion = np.bincount(track.visits.arc, aversion[track.visits.element], len(track.tail))
        weight = track.length * stretch + arc_aversion * (1 + track.length.sum())
        tree = track.from_origins(np.where(self._closed_arcs, np.inf, weight))
        reached = np.flatnonzero((self._railway.orders > 0) & np.isfinite(tree.distance[track.destinations]))
        return [(tree.route(destination), destination) for destination in reached.tolist()]

    def _best_in_pool(self, shares: Floats, routes: RouteSet) -> tuple[list[TrainRoute], float]:
        """The pool's best routes for each destination, and the total that the very best of each would save.

        Call the sum of the shares on a route its cut. The master charges a train the area under a step function,
        whose height at each cost up to the penalty is the least cut of any route that costs no more. A new route
        saves the part of that area that lies to the right of its cost and above its cut.
        """
        railway = self._railway
        pool = self._pool
        pool_cuts = pool.total_along(shares)
        known_cuts = np.minimum(routes.total_along(shares), 1.0)
        best: list[TrainRoute] = []
        total = 0.0
        for candidates in groups(pool.destinations):
            destination = pool.destinations[candidates[0]]
            known = np.flatnonzero(routes.destinations == destination)
            known = known[np.argsort(routes.costs[known], kind="stable")]
            edges = np.minimum(np.concatenate([[0.0], routes.costs[known], [np.inf]]), railway.penalty)
            heights = np.minimum.accumulate(np.append(1.0, known_cuts[known]))
            widths = np.diff(np.maximum(edges, pool.costs[candidates, None]))
            savings = (widths * np.maximum(heights - pool_cuts[candidates, None], 0.0)).sum(axis=1)
            top = np.argsort(-savings, kind="stable")[:ROUTES_PER_DESTINATION]
            top = top[savings[top] > GAP * railway.penalty]
            best += [pool.known[route] for route in candidates[top]]
            total += savings.max() * railway.orders[destination]
        return best, total
