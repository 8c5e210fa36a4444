"""A railway reduced to what matters for routing, and the way back from a route to the user's lines."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..arrays import Flags, Floats, Ints, offsets, pair_keys, spread
from .graph import Chains, Graph

Route = tuple[int, ...]  # arcs, the first of which stands for the origin


@dataclass(frozen=True)
class Visits:
    """The elements that trains meet on each arc, in order, and the hours from the arc's start to their two ends."""

    arc: Ints
    element: Ints
    enter: Floats
    leave: Floats


class Track:
    """Plain track between junctions, terminals and yards is merged into chains, and dead ends are dropped.

    Elements are the line features and then the yards. With E chains, arc k runs along chain k, arc E + k runs against
    it, and arc 2E + o leads from one extra node, `source`, to origin o. So one search finds the best origin too.
    """

    def __init__(
        self, graph: Graph, length: Floats, hours: Floats, lines: int, origins: Ints, destinations: Ints, yards: Ints
    ) -> None:
        """`length` and `hours` are by segment, and the last three arguments are nodes of the graph."""
        terminals = np.concatenate([origins, destinations, yards])
        kept = _through_segments(graph, terminals)
        graph = replace(graph, **{name: getattr(graph, name)[kept] for name in ("tail", "head", "feature", "metres")})
        self.chains = chains = Chains.of(graph, terminals)
        self.segment_length, self.segment_hours = length[kept], hours[kept]
        self.lines, self.elements, self.origin_nodes, self.yard_nodes = lines, lines + len(yards), origins, yards

        junctions = np.unique(np.concatenate([chains.tail, chains.head, terminals]))
        tail, head = np.searchsorted(junctions, chains.tail), np.searchsorted(junctions, chains.head)
        self.source, self.first_origin_arc = len(junctions), 2 * len(chains)
        self.destinations = np.searchsorted(junctions, destinations)
        self.tail = np.concatenate([tail, head, np.full(len(origins), self.source)])
        self.head = np.concatenate([head, tail, np.searchsorted(junctions, origins)])
        self.length, self.hours = (
            np.concatenate([np.tile(chains.total(values), 2), np.zeros(len(origins))])
            for values in (self.segment_length, self.segment_hours)
        )
        self.visits = self._visits(np.searchsorted(junctions, yards))
        self.visit_start = offsets(np.bincount(self.visits.arc, minlength=len(self.tail)))
        self._outward = _Searcher(self.tail, self.head, self.source + 1)
        self._inward = _Searcher(self.head, self.tail, self.source + 1)

    def origin_of(self, route: Route) -> int:
        return route[0] - self.first_origin_arc

    def closed(self, lost: Flags) -> Flags:
        """The arcs that these elements close."""
        closed = np.zeros(len(self.tail), dtype=bool)
        closed[self.visits.arc[lost[self.visits.element]]] = True
        return closed

    def from_origins(self, weight: Floats) -> Tree:
        return Tree(self, weight, *self._outward.search(weight, self.source))

    def from_origin(self, origin: int, weight: Floats) -> Floats:
        return self._outward.search(weight, self.head[self.first_origin_arc + origin])[0]

    def to_destination(self, destination: int, weight: Floats) -> Floats:
        """The least weight from every node."""
        return self._inward.search(weight, self.destinations[destination])[0]

    @cached_property
    def leaving(self) -> list[list[tuple[int, int]]]:
        """For each node, its arcs and where they lead."""
        leaving: list[list[tuple[int, int]]] = [[] for _ in range(self.source + 1)]
        for arc, (tail, head) in enumerate(zip(self.tail.tolist(), self.head.tolist())):
            leaving[tail].append((arc, head))
        return leaving

    def arc_between(self, tail: int, head: int, weight: Floats) -> int:
        arcs = [arc for arc, to in self.leaving[tail] if to == head]
        return arcs[0] if len(arcs) == 1 else min(arcs, key=weight.item)

    def passes(self, route: Route) -> tuple[Ints, Floats, Floats]:
        """The elements on a route, with the hours from departure until it first enters and last leaves each."""
        arcs = np.array(route)
        which, place = spread(self.visit_start[arcs + 1] - self.visit_start[arcs])
        visits, before = self.visit_start[arcs[which]] + place, (np.cumsum(self.hours[arcs]) - self.hours[arcs])[which]
        met = self.visits.element[visits]
        elements, first = np.unique(met, return_index=True)
        last = len(met) - 1 - np.unique(met[::-1], return_index=True)[1]
        return elements, (before + self.visits.enter[visits])[first], (before + self.visits.leave[visits])[last]

    def walk(self, route: Route) -> tuple[Ints, Ints]:
        """The route's segments of the graph, and its nodes, of which there is one more."""
        against, chains = np.divmod(np.array(route[1:], dtype=np.int64), max(len(self.chains), 1))
        steps = self.chains.walk(chains, against.astype(bool))
        return steps >> 1, np.append(self.origin_nodes[self.origin_of(route)], self.chains.ends(steps))

    def _visits(self, yards: Ints) -> Visits:
        chains = self.chains
        chain, place = spread(np.diff(chains.start))
        feature, hours = chains.graph.feature[chains.steps >> 1], self.segment_hours[chains.steps >> 1]
        first = np.flatnonzero((place == 0) | (np.diff(feature, prepend=-2) != 0))
        clock = np.concatenate(([0.0], np.cumsum(hours)))
        start = clock[chains.start[chain[first]]]
        enter, leave = clock[first] - start, clock[np.append(first[1:], len(hours))[: len(first)]] - start
        real = feature[first] >= 0
        on, line, enter, leave = chain[first][real], feature[first][real], enter[real], leave[real]
        into, yard = (sparse.eye(self.source + 1, format="csr")[self.head] @ _marks(yards, self.source + 1)).nonzero()

        arc = np.concatenate([on, on + len(chains), into])
        element = np.concatenate([line, line, self.lines + yard]).astype(np.int64)
        enter, leave = (
            np.concatenate([ahead, self.hours[on] - behind, self.hours[into]])
            for ahead, behind in ((enter, leave), (leave, enter))
        )
        order = np.lexsort((enter, arc))
        return Visits(arc[order], element[order], np.maximum(enter[order], 0.0), leave[order])


@dataclass(frozen=True)
class Tree:
    """The least weight from the origins to every node."""

    track: Track
    weight: Floats
    distance: Floats
    previous: Ints

    def route(self, destination: int) -> Route:
        arcs, node = [], int(self.track.destinations[destination])
        while node != self.track.source:
            before = self.previous.item(node)
            arcs.append(self.track.arc_between(before, node, self.weight))
            node = before
        return tuple(arcs[::-1])


class _Searcher:
    """Dijkstra's search with changing weights. The matrix's pattern is worked out once; infinity closes an arc."""

    def __init__(self, tail: Ints, head: Ints, nodes: int) -> None:
        self._order = np.lexsort((head, tail))
        self._first = np.flatnonzero(np.diff(pair_keys(tail, head, nodes)[self._order], prepend=-1))
        arcs = self._order[self._first]
        pointers = offsets(np.bincount(tail[arcs], minlength=nodes)).astype(np.int32)
        self._matrix = sparse.csr_matrix(
            (np.ones(len(arcs)), head[arcs].astype(np.int32), pointers), shape=(nodes, nodes)
        )

    def search(self, weight: Floats, start: int) -> tuple[Floats, Ints]:
        self._matrix.data = np.minimum.reduceat(weight[self._order], self._first)
        return csgraph.dijkstra(self._matrix, indices=start, return_predecessors=True, limit=1e300)


def _marks(nodes: Ints, count: int) -> sparse.csr_matrix:
    return sparse.csr_matrix((np.ones(len(nodes)), (nodes, np.arange(len(nodes)))), shape=(count, len(nodes)))


def _through_segments(graph: Graph, terminals: Ints) -> Ints:
    """The segments that are left when sidings, spurs and pieces without a terminal are stripped away."""
    chains = Chains.of(graph, terminals)
    piece = csgraph.connected_components(graph.adjacency())[1]
    alive = np.flatnonzero(np.isin(piece[chains.tail], piece[terminals]) & (chains.tail != chains.head))
    while True:
        degree = np.bincount(np.concatenate([chains.tail[alive], chains.head[alive]]), minlength=len(piece))
        degree[terminals] = 2
        through = (degree[chains.tail[alive]] > 1) & (degree[chains.head[alive]] > 1)
        if through.all():
            return np.sort(chains.walk(alive, np.zeros(len(alive), dtype=bool)) >> 1)
        alive = alive[through]
