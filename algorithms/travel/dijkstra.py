"""Dijkstra's search in plain Python, for a radius so small that scipy's set-up for each call would dwarf it."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterable


def distances_within(
    limit: float, starts: Iterable[tuple[float, int]], arcs_from: Callable[[int], Iterable[tuple[int, float]]]
) -> dict[int, float]:
    """The distance of every node that is no farther than `limit`.

    Each of `starts` is a distance already gone and a node. `arcs_from(node)` gives pairs of a neighbour and a length.
    """
    queue = sorted(starts)
    distance: dict[int, float] = {}
    while queue:
        so_far, node = heapq.heappop(queue)
        if so_far <= limit and node not in distance:
            distance[node] = so_far
            for neighbour, length in arcs_from(node):
                if so_far + length <= limit and neighbour not in distance:
                    heapq.heappush(queue, (so_far + length, neighbour))
    return distance
