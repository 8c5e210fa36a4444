"""Every route of a small network, so that pricing is one matrix product."""

from __future__ import annotations

import numpy as np

from ...arrays import Flags, Floats
from ...travel.track import Route
from ...watch import Watch
from .railway import Railway
from .routes import Duals, Known, Routes

MOST_COLUMNS = 400_000
MOST_ROUTES = 12_000
MOST_STEPS = 300_000


class Catalogue:
    def __init__(self, routes: Routes) -> None:
        self._routes, self._fixed = routes, routes.fixed_rows(routes.known).T.tocsr()

    @classmethod
    def of(cls, railway: Railway, watch: Watch) -> Catalogue | None:
        """None if there are too many routes. Those that cost more than not running are left out."""
        size = len(railway.departures) * (
            1 + len(railway.departures) // 30 * railway.reuses_sets
        )  # fleet rows are dense
        track, most = railway.track, min(MOST_ROUTES, MOST_COLUMNS // size)
        cost: list[float] = (railway.distance_cost * track.length).tolist()
        ordering: dict[int, list[int]] = {}
        for destination in np.flatnonzero(railway.orders > 0).tolist():
            ordering.setdefault(int(track.destinations[destination]), []).append(destination)
        found: list[tuple[Route, int]] = []
        stack: list[tuple[Route, int, int, float]] = [((), track.source, 0, 0.0)]
        for _ in range(MOST_STEPS):
            if not stack or len(found) > most:
                break
            route, node, passed, so_far = stack.pop()
            found += [(route, destination) for destination in ordering.get(node, ())]
            for arc, to in track.leaving[node]:
                if not passed >> to & 1 and so_far + cost[arc] < railway.penalty:
                    stack.append(((*route, arc), to, passed | 1 << to, so_far + cost[arc]))
        if stack or len(found) > most:
            return None
        known = []
        for route, destination in found:
            watch.check()
            known.append(Known.of(railway, route, destination))
        routes = Routes(railway)
        routes.add(known)
        return cls(routes)

    def below(self, margin: float, duals: Duals, lost: Flags) -> list[Known]:
        """The open routes whose reduced cost at some departure is below the margin, lowest first."""
        routes = self._routes
        prices = np.concatenate([-duals.worth, duals.supply[routes.scarce], duals.fleet])
        reduced: Floats = routes.costs + self._fixed @ prices + routes.slot_rows(duals.slots).T @ duals.tolls
        lowest = np.where(routes.cut(lost), np.inf, reduced.reshape(-1, len(routes.railway.departures)).min(axis=1))
        return [routes.known[route] for route in np.argsort(lowest, kind="stable")[: np.count_nonzero(lowest < margin)]]
