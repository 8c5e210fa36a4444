"""Every route of a small network, so that pricing is one matrix product."""

from __future__ import annotations

import numpy as np

from ...arrays import Flags, Floats
from ...travel.track import Route
from ...watch import Watch
from .railway import Railway
from .routes import Duals, RouteKey, RouteSet, TrainRoute

# Beyond any of these the catalogue takes too much time or memory, and pricing searches the network instead.
MOST_COLUMNS = 400_000
MOST_ROUTES = 12_000
MOST_STEPS = 300_000  # of the search that lists the routes
FLEET_ROWS_PER_COLUMN = 30  # fleet rows are dense: so many of them make each column count as one more


class Catalogue:
    def __init__(self, routes: RouteSet) -> None:
        self._routes = routes
        self._fixed_entries = routes.fixed_rows(routes.known).T.tocsr()  # columns × fixed rows

    @classmethod
    def of(cls, railway: Railway, watch: Watch) -> Catalogue | None:
        """The railway's catalogue, or None if it has too many routes."""
        departures = len(railway.departures)
        column_size = 1 + departures // FLEET_ROWS_PER_COLUMN if railway.reuses_sets else 1
        keys = _all_routes(railway, most=min(MOST_ROUTES, MOST_COLUMNS // (departures * column_size)))
        if keys is None:
            return None
        listed = []
        for key in keys:
            watch.check()
            listed.append(TrainRoute.of(railway, *key))
        routes = RouteSet(railway)
        routes.add(listed)
        return cls(routes)

    def below(self, margin: float, duals: Duals, lost: Flags) -> list[TrainRoute]:
        """The open routes whose reduced cost at some departure is below the margin, lowest first."""
        routes = self._routes
        prices = np.concatenate([-duals.worth, duals.supply[routes.scarce], duals.fleet])
        by_column: Floats = routes.costs + self._fixed_entries @ prices + routes.slot_rows(duals.slots).T @ duals.tolls
        by_route = by_column.reshape(-1, len(routes.railway.departures)).min(axis=1)
        by_route[routes.cut_by(lost)] = np.inf
        order = np.argsort(by_route, kind="stable")
        return [routes.known[route] for route in order[: np.count_nonzero(by_route < margin)]]


def _all_routes(railway: Railway, most: int) -> list[RouteKey] | None:
    """Every route that passes no node twice and costs less than not running, or None if there are over `most`."""
    track = railway.track
    arc_cost: list[float] = (railway.distance_cost * track.length).tolist()
    destinations_at: dict[int, list[int]] = {}
    for destination in np.flatnonzero(railway.orders > 0).tolist():
        destinations_at.setdefault(int(track.destinations[destination]), []).append(destination)

    found: list[RouteKey] = []
    stack: list[tuple[Route, int, int, float]] = [((), track.source, 0, 0.0)]
    for _ in range(MOST_STEPS):
        if not stack or len(found) > most:
            break
        arcs, node, passed, cost = stack.pop()  # `passed` has a bit for each node
        found += [(arcs, destination) for destination in destinations_at.get(node, ())]
        for arc, head in track.leaving[node]:
            if not passed >> head & 1 and cost + arc_cost[arc] < railway.penalty:
                stack.append(((*arcs, arc), head, passed | 1 << head, cost + arc_cost[arc]))
    return None if stack or len(found) > most else found
