"""A railway reduced to what matters for routing, and the way back from a route to the user's lines."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..arrays import Flags, Floats, Ints, offsets, pair_keys, spread
from .chains import Chains
from .forest import FAR
from .graph import Graph, csr_pattern

Route = tuple[int, ...]  # arcs, the first of which leads from the source to the origin


@dataclass(frozen=True)
class Visits:
    """The elements that trains meet on each arc: a row for each meeting, sorted by arc and then by time."""

    arc: Ints
    element: Ints
    enter: Floats  # hours from the arc's start until a train enters the element…
    leave: Floats  # …and until it leaves


class Track:
    """Plain track between junctions, terminals and yards is merged into chains, and dead ends are dropped.

    The *elements*, which can be lost, are the line features and then the yards. With E chains, arc k runs along chain
    k, arc E + k runs against it, and arc 2E + o leads from one extra node, `source`, to origin o. So one search finds
    the best origin too. In a search, `weight` is by arc, and an infinite weight closes its arc.
    """

    def __init__(
        self, graph: Graph, length: Floats, hours: Floats, lines: int, origins: Ints, destinations: Ints, yards: Ints
    ) -> None:
        """`length` and `hours` are by segment, `lines` counts the features, and the rest are nodes of the graph."""
        terminals = np.concatenate([origins, destinations, yards])
        kept = _through_segments(graph, terminals)
        self.chains = chains = Chains.of(graph.only(kept), terminals)
        self.segment_length = length[kept]
        self.segment_hours = hours[kept]
        self.origin_nodes = origins
        self.yard_nodes = yards
        self.lines = lines
        self.elements = lines + len(yards)

        # From here on, nodes are the junctions and terminals, numbered afresh.
        junctions = np.unique(np.concatenate([chains.tail, chains.head, terminals]))
        tail, head = np.searchsorted(junctions, chains.tail), np.searchsorted(junctions, chains.head)
        self.source = len(junctions)
        self.destinations = np.searchsorted(junctions, destinations)
        self.first_origin_arc = 2 * len(chains)
        self.tail = np.concatenate([tail, head, np.full(len(origins), self.source)])
        self.head = np.concatenate([head, tail, np.searchsorted(junctions, origins)])
        self.length = self._by_arc(self.segment_length)
        self.hours = self._by_arc(self.segment_hours)
        self.visits = self._visits(np.searchsorted(junctions, yards))
        self._first_visit = offsets(np.bincount(self.visits.arc, minlength=len(self.tail)))
        self._outward = _Searcher(self.tail, self.head, self.source + 1)
        self._inward = _Searcher(self.head, self.tail, self.source + 1)

    def origin_of(self, route: Route) -> int:
        return route[0] - self.first_origin_arc

    def closed(self, lost: Flags) -> Flags:
        """The arcs that are closed when these elements are lost."""
        closed = np.zeros(len(self.tail), dtype=bool)
        closed[self.visits.arc[lost[self.visits.element]]] = True
        return closed

    def from_origins(self, weight: Floats) -> ShortestPathTree:
        """The path of least weight to every node, from whichever origin is best."""
        return ShortestPathTree(self, weight, *self._outward.search(weight, self.source))

    def from_origin(self, origin: int, weight: Floats) -> Floats:
        """The least weight from this origin to every node."""
        return self._outward.search(weight, self.head[self.first_origin_arc + origin])[0]

    def to_destination(self, destination: int, weight: Floats) -> Floats:
        """The least weight from every node to this destination."""
        return self._inward.search(weight, self.destinations[destination])[0]

    @cached_property
    def leaving(self) -> list[list[tuple[int, int]]]:
        """For each node, pairs of an arc that leaves it and that arc's head."""
        leaving: list[list[tuple[int, int]]] = [[] for _ in range(self.source + 1)]
        for arc, (tail, head) in enumerate(zip(self.tail.tolist(), self.head.tolist())):
            leaving[tail].append((arc, head))
        return leaving

    def arc_between(self, tail: int, head: int, weight: Floats) -> int:
        """The arc of least weight from one node to the other."""
        arcs = [arc for arc, to in self.leaving[tail] if to == head]
        return arcs[0] if len(arcs) == 1 else min(arcs, key=weight.item)

    def passes(self, route: Route) -> tuple[Ints, Floats, Floats]:
        """The elements on a route, with the hours from departure until it first enters and last leaves each."""
        arcs = np.array(route)
        which, rank = spread(self._first_visit[arcs + 1] - self._first_visit[arcs])
        visits = self._first_visit[arcs[which]] + rank
        hours_before_arc = (np.cumsum(self.hours[arcs]) - self.hours[arcs])[which]
        enter = hours_before_arc + self.visits.enter[visits]
        leave = hours_before_arc + self.visits.leave[visits]
        met = self.visits.element[visits]
        elements, first = np.unique(met, return_index=True)
        last = len(met) - 1 - np.unique(met[::-1], return_index=True)[1]
        return elements, enter[first], leave[last]

    def walk(self, route: Route) -> tuple[Ints, Ints]:
        """The route's segments of the graph, and its nodes, of which there is one more."""
        against, chains = np.divmod(np.array(route[1:], dtype=np.int64), max(len(self.chains), 1))
        steps = self.chains.walk(chains, reverse=against.astype(bool))
        return steps >> 1, np.append(self.origin_nodes[self.origin_of(route)], self.chains.ends(steps))

    def _by_arc(self, by_segment: Floats) -> Floats:
        """Each arc's sum of a value that segments have. It is 0 for the arcs from the source."""
        by_chain = self.chains.total(by_segment)
        return np.concatenate([by_chain, by_chain, np.zeros(len(self.origin_nodes))])

    def _visits(self, yards: Ints) -> Visits:
        """The visits to lines along each chain, the same against it, and a visit at the end of each arc into a yard."""
        along = self._visits_along_chains()
        chain_hours = self.hours[along.arc]
        into_yard, yard = self._arcs_into(yards)
        arc = np.concatenate([along.arc, along.arc + len(self.chains), into_yard])
        element = np.concatenate([along.element, along.element, self.lines + yard]).astype(np.int64)
        enter = np.concatenate([along.enter, chain_hours - along.leave, self.hours[into_yard]])
        leave = np.concatenate([along.leave, chain_hours - along.enter, self.hours[into_yard]])
        order = np.lexsort((enter, arc))
        return Visits(arc[order], element[order], np.maximum(enter[order], 0.0), leave[order])

    def _visits_along_chains(self) -> Visits:
        """A visit for each run of a chain's steps that lie on one line. A segment that closes a gap is on none."""
        chains = self.chains
        chain, rank = spread(chains.sizes)
        segment = chains.steps >> 1
        line = chains.graph.feature[segment]
        first = np.flatnonzero((rank == 0) | (np.diff(line, prepend=-2) != 0))
        stop = np.append(first[1:], len(segment))[: len(first)]
        on_line = line[first] >= 0
        first, stop = first[on_line], stop[on_line]

        clock = np.concatenate(([0.0], np.cumsum(self.segment_hours[segment])))  # runs on from chain to chain
        chain_start = clock[chains.start[chain[first]]]
        return Visits(chain[first], line[first], clock[first] - chain_start, clock[stop] - chain_start)

    def _arcs_into(self, nodes: Ints) -> tuple[Ints, Ints]:
        """Every pair of an arc and the index in `nodes` of its head. A node may be listed more than once."""
        listed = sparse.csr_matrix(
            (np.ones(len(nodes)), (nodes, np.arange(len(nodes)))), shape=(self.source + 1, len(nodes))
        )
        return (sparse.eye(self.source + 1, format="csr")[self.head] @ listed).nonzero()


@dataclass(frozen=True)
class ShortestPathTree:
    """The paths of least weight from a track's origins to every node."""

    track: Track
    weight: Floats  # by arc
    distance: Floats  # by node
    previous: Ints  # each node's parent

    def route(self, destination: int) -> Route:
        """The path to a destination, which must have been reached."""
        arcs = []
        node = int(self.track.destinations[destination])
        while node != self.track.source:
            parent = self.previous.item(node)
            arcs.append(self.track.arc_between(parent, node, self.weight))
            node = parent
        return tuple(arcs[::-1])


class _Searcher:
    """Dijkstra's search with changing weights. The matrix is built once, with one entry for any parallel arcs."""

    def __init__(self, tail: Ints, head: Ints, nodes: int) -> None:
        self._order = np.lexsort((head, tail))
        self._first = np.flatnonzero(np.diff(pair_keys(tail, head, nodes)[self._order], prepend=-1))
        arcs = self._order[self._first]
        pattern = csr_pattern(tail[arcs], head[arcs], nodes)
        self._matrix = sparse.csr_matrix((np.ones(len(arcs)), *pattern), shape=(nodes, nodes))

    def search(self, weight: Floats, start: int) -> tuple[Floats, Ints]:
        """Each node's distance from `start`, and its parent."""
        self._matrix.data = np.minimum.reduceat(weight[self._order], self._first)
        return csgraph.dijkstra(self._matrix, indices=start, return_predecessors=True, limit=FAR)


def _through_segments(graph: Graph, terminals: Ints) -> Ints:
    """The segments that are left when sidings, spurs and pieces without a terminal are stripped away."""
    chains = Chains.of(graph, terminals)
    piece = graph.pieces()
    kept = np.flatnonzero(np.isin(piece[chains.tail], piece[terminals]) & (chains.tail != chains.head))
    while True:
        tail, head = chains.tail[kept], chains.head[kept]
        leads_on = np.bincount(np.concatenate([tail, head]), minlength=len(piece)) > 1
        leads_on[terminals] = True
        through = leads_on[tail] & leads_on[head]
        if through.all():
            return np.sort(chains.walk(kept, reverse=np.zeros(len(kept), dtype=bool)) >> 1)
        kept = kept[through]
