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

    The routes not yet listed fall into sets. Those in a set share a *root*, which is the start of a listed route, and
    then take none of some *barred* arcs. A set waits in the queue under a lower bound, from each node's shortest
    distance to the destination. Only when it comes to the front is it searched, and queued again under the length of
    its shortest route.
    """

    def __init__(self, track: Track, destination: int) -> None:
        self._track = track
        self._destination = destination
        self._goal = int(track.destinations[destination])
        self._length: list[float] = track.length.tolist()
        self._head: list[int] = track.head.tolist()
        self._to_go: list[float] = track.to_destination(destination, track.length).tolist()
        # After settling so many nodes, A* in Python gives way to scipy's search of the whole track.
        self._most_settled = 100 + track.source // 10

    def from_origin(self, origin: int, watch: Watch) -> Iterator[Route]:
        """The routes from this origin, shortest first."""
        first_arc = self._track.first_origin_arc + origin
        tie_break = itertools.count()
        # For each set: its bound, a tie-break, a route, how many of that route's arcs are the root, the barred arcs,
        # and whether the set has been searched. If it has, the route is its shortest.
        queue: list[tuple[float, int, Route, int, frozenset[int], bool]] = []
        if self._to_go[self._head[first_arc]] < math.inf:
            queue.append((0.0, next(tie_break), (first_arc,), 1, frozenset(), False))
        while queue:
            watch.check()
            _, _, route, root_size, barred, searched = heapq.heappop(queue)
            if searched:
                yield route
                for bound, size, avoided in self._deviations(route, root_size, barred):
                    heapq.heappush(queue, (bound, next(tie_break), route, size, avoided, False))
            elif shortest := self._shortest(route[:root_size], barred):
                length = sum(self._length[arc] for arc in shortest)
                heapq.heappush(queue, (length, next(tie_break), shortest, root_size, barred, True))

    def _deviations(
        self, route: Route, root_size: int, barred: frozenset[int]
    ) -> Iterator[tuple[float, int, frozenset[int]]]:
        """Divide the rest of a set by where they first leave its shortest `route`.

        Yields each new set's lower bound, the size of its root, and its barred arcs.
        """
        so_far = 0.0
        passed = set()
        for size, (last, following) in enumerate(zip(route, route[1:]), 1):
            so_far += self._length[last]
            node = self._head[last]
            passed.add(node)
            if size < root_size:
                continue
            avoided = barred | {following} if size == root_size else frozenset([following])
            onward = [
                self._length[arc] + self._to_go[head]
                for arc, head in self._track.leaving[node]
                if arc not in avoided and head not in passed
            ]
            if onward:
                yield so_far + min(onward), size, avoided

    def _shortest(self, root: Route, barred: frozenset[int]) -> Route | None:
        """The shortest route of a set, if it has any: by A* or, if that begins to wander, by a full search."""
        settled = {self._head[arc] for arc in root[:-1]}
        arc_into: dict[int, int] = {}
        # The length gone is negated, so that of equally promising nodes the farthest along comes first.
        queue = [(0.0, 0.0, root[-1])]
        while queue:
            _, minus_gone, last = heapq.heappop(queue)
            node = self._head[last]
            if node in settled:
                continue
            settled.add(node)
            arc_into[node] = last
            if node == self._goal:
                return self._traced(root, arc_into)
            if len(arc_into) > self._most_settled:
                return self._shortest_by_full_search(root, barred)
            for arc, head in self._track.leaving[node]:
                if head not in settled and arc not in barred:
                    gone = self._length[arc] - minus_gone
                    heapq.heappush(queue, (gone + self._to_go[head], -gone, arc))
        return None

    def _traced(self, root: Route, arc_into: dict[int, int]) -> Route:
        """The root, and then the arcs by which a search from its end reached the destination."""
        backwards = []
        node = self._goal
        while (arc := arc_into[node]) != root[-1]:
            backwards.append(arc)
            node = self._track.tail.item(arc)
        return (*root, *backwards[::-1])

    def _shortest_by_full_search(self, root: Route, barred: frozenset[int]) -> Route | None:
        """Search from the source, with the root free of charge and every other way into its nodes closed."""
        track = self._track
        weight = np.where(np.isin(track.head, track.head[list(root)]), np.inf, track.length)
        weight[list(barred)] = np.inf
        weight[track.first_origin_arc :] = np.inf
        weight[list(root)] = 0.0
        tree = track.from_origins(weight)
        return tree.route(self._destination) if tree.distance[self._goal] < math.inf else None
