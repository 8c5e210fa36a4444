"""The K shortest routes of a pair that pass no place twice: Yen's algorithm, with its searches put off until needed."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Iterator

import numpy as np

from ..watch import Watch
from .track import Route, Track


class ShortestRoutes:
    """The routes to one destination.

    The routes not yet listed fall into sets that share a start and then avoid some arcs. A set waits in the queue
    under the bound that the tree of shortest ways gives, and is searched only if that tree's way is barred.
    """

    def __init__(self, track: Track, destination: int) -> None:
        self._track, self._destination = track, destination
        self._length: list[float] = track.length.tolist()
        self._head: list[int] = track.head.tolist()
        self._goal = int(track.destinations[destination])
        self._to_go: list[float] = track.to_destination(destination, track.length).tolist()

    def from_origin(self, origin: int, watch: Watch) -> Iterator[Route]:
        """Shortest first."""
        first, order = self._track.first_origin_arc + origin, itertools.count()
        # Each entry: the bound, a tie-break, a route, how much of it is the shared start, the arcs barred next.
        queue: list[tuple[float, int, Route, int, frozenset[int], bool]] = []
        if self._to_go[self._head[first]] < math.inf:
            queue.append((0.0, next(order), (first,), 1, frozenset(), False))
        while queue:
            watch.check()
            _, _, route, shared, barred, complete = heapq.heappop(queue)
            if not complete:
                if found := self._completed(route[:shared], barred):
                    heapq.heappush(
                        queue, (sum(self._length[arc] for arc in found), next(order), found, shared, barred, True)
                    )
                continue
            yield route
            so_far, passed = 0.0, set()
            for place, (before, arc) in enumerate(zip(route, route[1:]), 1):
                so_far += self._length[before]
                passed.add(self._head[before])
                if place >= shared:
                    avoid = barred | {arc} if place == shared else frozenset([arc])
                    ways = self._track.leaving[self._head[before]]
                    rest = [
                        self._length[way] + self._to_go[to] for way, to in ways if way not in avoid and to not in passed
                    ]
                    if rest:
                        heapq.heappush(queue, (so_far + min(rest), next(order), route, place, avoid, False))

    def _completed(self, start: Route, barred: frozenset[int]) -> Route | None:
        """The shortest route with this start, by A*; if that begins to wander, by a full search."""
        done = {self._head[arc] for arc in start[:-1]}
        came: dict[int, int] = {}
        queue = [(0.0, 0.0, start[-1])]
        while queue:
            _, gone, arc = heapq.heappop(queue)
            node = self._head[arc]
            if node in done:
                continue
            done.add(node)
            came[node] = arc
            if node == self._goal:
                rest = []
                while (arc := came[node]) != start[-1]:
                    rest.append(arc)
                    node = self._track.tail.item(arc)
                return (*start, *rest[::-1])
            if len(came) > 100 + self._track.source // 10:
                return self._searched(start, barred)
            for way, to in self._track.leaving[node]:
                if to not in done and way not in barred:
                    # Negated, so that of equally promising nodes the farthest along comes first.
                    heapq.heappush(queue, (self._length[way] - gone + self._to_go[to], gone - self._length[way], way))
        return None

    def _searched(self, start: Route, barred: frozenset[int]) -> Route | None:
        track = self._track
        weight = np.where(np.isin(track.head, track.head[list(start)]), np.inf, track.length)
        weight[[*barred, *range(track.first_origin_arc, len(weight))]] = np.inf
        weight[list(start)] = 0.0
        tree = track.from_origins(weight)
        return tree.route(self._destination) if tree.distance[self._goal] < math.inf else None
