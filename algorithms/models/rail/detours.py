"""Routes that get round a loss which is spread in shares over many elements, and so lower a ceiling."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ...arrays import Floats, flags_at, groups
from ...travel.track import Route
from ..status import GAP
from .railway import Railway
from .routes import Known, Routes

NOVELTY = 0.3  # how much a search dislikes the track that known routes use
PER_DESTINATION = 2  # routes in one round


class Detours:
    """Every route found so far, for all the searches on one railway. A proof needs none of this; it saves rounds."""

    def __init__(self, railway: Railway) -> None:
        self._railway, self._found = railway, Routes(railway)
        self._closed = railway.track.closed(flags_at(railway.closed, railway.track.elements))

    def round(self, shares: Floats, routes: Routes, worthwhile: float) -> list[Known]:
        """Routes that would together take more than `worthwhile` off the ceiling at these shares, or none."""
        for candidates in self._candidates(shares, routes):
            self._found.add([Known.of(self._railway, *one) for one in candidates if one not in self._found])
            best, saving = self._best(shares, routes)
            if saving > worthwhile:
                return best
        return []

    def to_branch_on(self, shares: Floats, effort: Floats, broken: Sequence[Known]) -> Known | None:
        """A route that is about half cut, has many elements that can be lost, and shares few with the `broken`."""
        exposed, shared = np.isfinite(effort), np.zeros(len(effort))
        for one in broken:
            shared[one.elements] = exposed[one.elements]
        routes = Routes(self._railway)
        routes.add([Known.of(self._railway, *one) for one in self._avoiding(shared + shares / 10)])
        cut = routes.total_along(shares)
        doubt = np.where(np.abs(cut - 0.5) < 0.49, cut * (1 - cut), 0.0)
        merit = doubt * routes.total_along(exposed) / (1 + routes.total_along(shared)) ** 2
        return routes.known[int(merit.argmax())] if merit.any() else None

    def _candidates(self, shares: Floats, routes: Routes) -> Iterator[list[tuple[Route, int]]]:
        """None at first, since those found before may do. Then the least cut: by new track, and the shortest."""
        yield []
        visits, users = self._railway.track.visits, np.zeros(len(self._closed))
        np.maximum.at(users, visits.arc, routes.users()[visits.element])
        yield self._avoiding(shares, 1 + NOVELTY * np.log1p(users))
        yield self._avoiding(shares)

    def _avoiding(self, dislike: Floats, stretch: Floats | float = 1.0) -> list[tuple[Route, int]]:
        """For each destination, the route whose elements are least disliked; of those, the shortest when stretched."""
        track = self._railway.track
        disliked = np.bincount(track.visits.arc, dislike[track.visits.element], len(track.tail))
        weight = track.length * stretch + disliked * (1 + track.length.sum())
        tree = track.from_origins(np.where(self._closed, np.inf, weight))
        reached = np.flatnonzero((self._railway.orders > 0) & np.isfinite(tree.distance[track.destinations]))
        return [(tree.route(destination), destination) for destination in reached.tolist()]

    def _best(self, shares: Floats, routes: Routes) -> tuple[list[Known], float]:
        """The best routes for each destination, and what the first of each would save in all.

        A trip's ceiling is the area, up to the penalty, under the least share that cuts any route of no more than
        that cost. A new route saves what lies to the right of its cost, and above its share.
        """
        railway, found = self._railway, self._found
        theirs, ours = found.total_along(shares), np.minimum(routes.total_along(shares), 1.0)
        best: list[Known] = []
        total = 0.0
        for rivals in groups(found.destinations):
            destination = found.destinations[rivals[0]]
            known = np.flatnonzero(routes.destinations == destination)
            known = known[np.argsort(routes.costs[known], kind="stable")]
            edges = np.minimum(np.concatenate([[0.0], routes.costs[known], [np.inf]]), railway.penalty)
            heights = np.minimum.accumulate(np.append(1.0, ours[known]))
            widths = np.diff(np.maximum(edges, found.costs[rivals, None]))
            savings = (widths * np.maximum(heights - theirs[rivals, None], 0.0)).sum(axis=1)
            top = np.argsort(-savings, kind="stable")[:PER_DESTINATION]
            best += [found.known[rival] for rival in rivals[top[savings[top] > GAP * railway.penalty]]]
            total += savings.max() * railway.orders[destination]
        return best, total
