"""Lines whose vertices can be added to, joined and parted.

The work is done in the layer's own plane, because there a line that was drawn to touch another does touch it.
"""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Flags, Floats, Ints, distinct_rows, pair_keys, spread
from .. import earth
from ..graph import Graph, Lines, cheapest_arcs, nodes_of

TOUCH = 0.005  # metres within which two places are one
APART = 0.02  # metres between vertices that must not join: enough to outlast any reprojection or format


@dataclass(frozen=True)
class Plane:
    """A CRS: how its coordinates become longitude and latitude, and about how many of its units make a metre."""

    to_earth: Callable[[Floats], Floats]
    metre: float

    def scales(self, xy: Floats) -> Floats:
        """At each place, the 3 × 2 matrix that turns a small step in the plane into metres in space."""
        here, *beside = (earth.in_space(self.to_earth(xy + step)) for step in self.metre * np.eye(3, 2, -1))
        return np.stack([there - here for there in beside], axis=2) / self.metre


class Cut(NamedTuple):
    """A node that is to lie at this fraction of a segment."""

    segment: int
    fraction: float
    node: int


@dataclass(frozen=True)
class Drawing:
    """Lines join where their vertices have the same node. Two nodes may lie at one place."""

    plane: Plane
    xy: Floats  # of each node
    node: Ints  # of each vertex
    part: Ints  # of each vertex
    feature: Ints  # of each part

    @classmethod
    def of(cls, lines: Lines, xy: Floats, plane: Plane) -> Drawing:
        """`xy` has the vertices of `lines` in the plane. A line of no length keeps its two ends."""
        first, node = nodes_of(lines.positions)
        return cls(plane, xy[first], node, spread(lines.part_sizes)[0], lines.part_feature)._without_repeats()

    @cached_property
    def is_first(self) -> Flags:
        return np.diff(self.part, prepend=-1) != 0

    @cached_property
    def is_last(self) -> Flags:
        return np.diff(self.part, append=-1) != 0

    @cached_property
    def is_end(self) -> Flags:
        return self.is_first | self.is_last

    @cached_property
    def owner(self) -> Ints:
        """The feature of each vertex."""
        return self.feature[self.part]

    @cached_property
    def start(self) -> Ints:
        """The vertex at which each of the graph's segments starts."""
        return np.flatnonzero(~self.is_last[:-1] & (self.node[:-1] != self.node[1:]))

    @cached_property
    def graph(self) -> Graph:
        positions, tail, head = self.plane.to_earth(self.xy), self.node[self.start], self.node[self.start + 1]
        metres = earth.metres_between(positions[tail], positions[head])
        return Graph(positions, tail, head, self.owner[self.start], metres)

    @cached_property
    def place(self) -> Ints:
        """A number for each node, which those that lie at one place share."""
        return nodes_of(self.graph.positions)[1]

    def along(self, segment: Ints, fraction: Floats) -> Floats:
        tail, head = self.xy[self.graph.tail[segment]], self.xy[self.graph.head[segment]]
        return tail + fraction[:, None] * (head - tail)

    def vertex_at(self, segment: Ints, fraction: Floats) -> Ints:
        """The vertex that each of these places touches, or -1."""
        nearer, metres = fraction > 0.5, self.graph.metres[segment]
        return np.where(np.abs(fraction - nearer) * metres <= TOUCH, self.start[segment] + nearer, -1)

    def is_within(self, limit: float, starts: Iterable[tuple[float, int]]) -> Callable[[int, float], bool]:
        """A test of whether a fraction of a segment is within `limit` metres, along the lines, of any of `starts`.

        Those are pairs of a distance and a node. The search is so small that scipy's set-up would dwarf it.
        """
        pointers, neighbours, lengths = self._arcs
        queue, found, graph = sorted(starts), {}, self.graph
        while queue:
            so_far, node = heapq.heappop(queue)
            if so_far <= limit and node not in found:
                found[node] = so_far
                for arc in range(pointers[node], pointers[node + 1]):
                    heapq.heappush(queue, (so_far + lengths[arc], neighbours[arc]))

        def test(segment: int, fraction: float) -> bool:
            ways = (graph.tail[segment], fraction), (graph.head[segment], 1 - fraction)
            return any(found.get(node, np.inf) + share * graph.metres[segment] <= limit for node, share in ways)

        return test

    def parted(self, label: Ints) -> Drawing:
        """Vertices stay joined only if they have the same label."""
        first, node = distinct_rows(np.column_stack([label, self.node]))
        return replace(self, xy=self.xy[self.node[first]], node=node)

    def edited(self, added: Floats, cuts: Sequence[Cut], extensions: Sequence[tuple[int, int]] = ()) -> Drawing:
        """With more nodes, numbered on from ours, and more vertices. An extension is an end vertex and its new node.

        Lines drawn on top of each other are cut alike.
        """
        graph = self.graph
        pair = pair_keys(np.minimum(graph.tail, graph.head), np.maximum(graph.tail, graph.head), len(self.xy))
        order = np.argsort(pair, kind="stable")
        ordered = pair[order]
        new = [(vertex, -1.0 if self.is_first[vertex] else 1.0, node) for vertex, node in extensions]
        for segment, fraction, node in cuts:
            for twin in order[slice(*np.searchsorted(ordered, (pair[segment], pair[segment] + 1)))]:
                alike = graph.tail[twin] == graph.tail[segment]
                new.append((self.start[twin], fraction if alike else 1 - fraction, node))
        if not new:
            return self
        old = np.arange(len(self.node), dtype=np.int64), np.zeros(len(self.node)), self.node
        after, share, nodes = (np.append(ours, theirs) for ours, theirs in zip(old, zip(*new)))
        order = np.lexsort((share, after))
        xy = np.vstack([self.xy, added])
        return replace(self, xy=xy, node=nodes[order], part=self.part[after[order]])._without_repeats()

    def lines(self) -> list[Floats]:
        """Each part's vertices, in which one place is one node: any other that lay there is moved a little."""
        xy, used = self.xy.copy(), np.unique(self.node)
        while len(crowded := np.delete(used, nodes_of(self.plane.to_earth(xy[used]))[0])):
            direction = np.array([0.8, 0.6])  # along no axis, and so along few lines
            xy[crowded] += (
                APART * direction / np.linalg.norm(self.plane.scales(xy[crowded]) @ direction, axis=1)[:, None]
            )
        return np.split(xy[self.node], np.flatnonzero(self.is_first)[1:])

    @cached_property
    def _arcs(self) -> tuple[list[int], list[int], list[float]]:
        graph = self.graph
        ends = np.append(graph.tail, graph.head), np.append(graph.head, graph.tail)
        matrix, _ = cheapest_arcs(*ends, np.tile(graph.metres, 2), len(self.xy))
        return matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()

    def _without_repeats(self) -> Drawing:
        kept = self.is_first | (np.diff(self.node, prepend=-1) != 0)
        kept |= self.is_last & (np.bincount(self.part[kept])[self.part] == 1)
        return replace(self, node=self.node[kept], part=self.part[kept])
