"""Travel costs and routes over a road network."""

from __future__ import annotations

import copy
from collections.abc import Iterator

import numpy as np
from scipy.sparse import csgraph

from ..arrays import Flags, Floats, Ints, groups, offsets, spread
from ..watch import Watch
from .costs import Costs
from .driving import Driving
from .elimination import Distances
from .forest import FAR, Forest, Router
from .graph import Chains, Graph

ROUTES_AT_ONCE = 20_000


class RoadCosts(Costs):
    """A trip is the straight way to the nearest road, the best route along the roads, and the straight way off."""

    def __init__(self, graph: Graph, driving: Driving, demand: Floats, facilities: Floats, watch: Watch) -> None:
        self.shape = count, _ = len(demand), len(facilities)
        self._points, self.driving, self._watch = np.vstack([demand, facilities]), driving, watch.untimed()

        places, self.fragments = driving.join(graph, self._points, watch)
        self.places = places
        self.metres_to_road = places.metres  # demand points, then facilities
        self._access = driving.access_costs(places.metres)

        graph, self._entry = graph.split(places.segment, places.fraction)
        watch.check()
        self.chains = chains = Chains.of(graph, self._entry)
        watch.check()
        junctions, ends = np.unique(np.concatenate([chains.tail, chains.head, self._entry]), return_inverse=True)
        ends, self._junction = np.split(ends, [2 * len(chains)])
        forward, backward = driving.segment_costs(graph)
        along, against = chains.total(forward, backward), chains.total(backward, forward)
        # Every search starts from a facility, so for trips towards it the arcs are turned round.
        cost = [along, against] if driving.from_facility else [against, along]
        self.router = Router(
            np.append(ends, np.full(len(facilities), len(junctions))),
            np.append(np.roll(ends, len(chains)), self._junction[count:]),
            np.concatenate([*cost, self._access[count:]]),
            np.append(np.arange(len(chains)), np.arange(len(chains) + len(facilities))),
            self._junction[:count],
            self._access[:count],
        )
        self.closed = np.zeros(len(chains), dtype=bool)
        self._distances: Distances | None = None
        self._normal: RoadCosts | None = None
        self._lines: list[Floats] = []

    @property
    def normal(self) -> RoadCosts:
        """With nothing closed."""
        return self._normal or self

    def without(self, closed: Flags) -> RoadCosts:
        """The same roads with these chains closed too. Every point keeps its place on them."""
        if not (closed & ~self.closed).any():
            return self
        roads = copy.copy(self)
        roads.closed, roads._distances, roads._normal = self.closed | closed, None, self.normal
        return roads

    def chains_on(self, segments: Flags) -> Flags:
        """The chains that hold any of these segments."""
        return self.chains.total(segments.astype(float)) > 0

    def column(self, facility: int) -> Floats:
        points, source = self.shape[0], self.shape[0] + facility
        if self._distances is None:
            matrix = self.router.matrix(self.shut(np.zeros(self.shape[1], dtype=bool)))
            self._distances = Distances(matrix, self._junction[points:], self._junction[:points], self._watch)
        return self._distances.from_source(self._junction[source]) + self._access[:points] + self._access[source]

    @property
    def column_work(self) -> float:
        return self.router.search_work / 3

    def release(self) -> None:
        self._distances = None

    def shut(self, working: Flags) -> Flags:
        """The router's pieces that are shut when only these facilities work."""
        return np.append(self.closed, ~working)

    def forest(self, facilities: Ints) -> Forest:
        """The routes to the nearest of these."""
        return self.router.grow(self.shut(np.isin(np.arange(self.shape[1]), facilities)))

    def marooned(self, facility: int, people: Floats) -> float | None:
        """If the closures leave it only those who join the roads at its very own place, their number."""
        alone = np.array([facility])
        with_it = self.router.homes == self._junction[self.shape[0] + facility]
        others = ~with_it & (people > 0)
        if np.isfinite(self.forest(alone).trips[others]).any():
            return None
        return float(people @ with_it) if np.isfinite(self.normal.forest(alone).trips[others]).any() else None

    def rivals(self, forest: Forest, facilities: Ints, watch: Watch) -> Iterator[tuple[int, Ints, Floats]]:
        """For each of these further facilities, the points that it is nearer to than the forest's, and their trips.

        Such a trip stays among the junctions that one of them is nearer to, so only those are searched.
        """
        if not len(facilities):
            return
        router, sources = self.router, self.shape[0] + facilities
        shut = forest.shut & ~np.isin(np.arange(router.pieces), len(self.chains) + facilities)
        matrix = router.matrix(shut)
        inside = csgraph.dijkstra(matrix, indices=router.root, limit=FAR) < forest.distance
        number, points = np.cumsum(inside, dtype=np.int64) - 1, np.flatnonzero(inside[router.homes])
        matrix = matrix[inside][:, inside]
        for facility, source in zip(facilities.tolist(), sources.tolist()):
            watch.check(150 + matrix.nnz / 15)
            if inside[self._junction[source]]:
                distance = csgraph.dijkstra(matrix, indices=number[self._junction[source]], limit=FAR)
                trips = distance[number[router.homes[points]]] + self._access[source] + self._access[points]
                nearer = trips < forest.trips[points]
                yield facility, points[nearer], trips[nearer]

    def routes(self, demand: Ints, facility: Ints, watch: Watch) -> list[Floats]:
        """The vertices of each pair's trip, in the direction of travel. The pairs must be reachable."""
        chains, routes = self.chains, [np.empty((0, 2))] * len(demand)
        for forest, pairs in self._forests(demand, facility, watch):
            which, arc = forest.steps(demand[pairs])
            arc, which = self.router.given[arc[::-1]], which[::-1]  # from the facility outwards
            order = np.flatnonzero(arc < 2 * len(chains))
            order = order[np.argsort(which[order], kind="stable")]
            against, chain = np.divmod(arc[order], max(len(chains), 1))
            nodes = chains.ends(chains.walk(chain, against > 0))
            cuts = offsets(np.bincount(which[order][spread(np.diff(chains.start)[chain])[0]], minlength=len(pairs)))
            for pair, passed in zip(pairs.tolist(), np.split(nodes, cuts[1:-1])):
                source = self.shape[0] + facility[pair]
                on_road = chains.graph.positions[np.append(self._entry[source], passed)]
                route = np.vstack([self._points[source], on_road, self._points[demand[pair]]])
                routes[pair] = route if self.driving.from_facility else route[::-1]
        return routes

    def traffic(self, demand: Ints, facility: Ints, amount: Floats, watch: Watch) -> Floats:
        """The amount that these trips put on each chain, in both directions together."""
        load = np.zeros(self.router.pieces)
        for which, piece in self.pieces_used(demand, facility, watch):
            load += np.bincount(piece, amount[which], len(load))
        return load[: len(self.chains)]

    def pieces_used(self, demand: Ints, facility: Ints, watch: Watch) -> Iterator[tuple[Ints, Ints]]:
        """A batch at a time: a trip, and a piece that it passes."""
        for forest, pairs in self._forests(demand, facility, watch):
            which, arc = forest.steps(demand[pairs])
            yield pairs[which], self.router.piece[arc]

    def lines(self) -> list[Floats]:
        """The roads, for a backdrop."""
        self._lines = self._lines or self.chains.lines()
        return self._lines

    def _forests(self, demand: Ints, facility: Ints, watch: Watch) -> Iterator[tuple[Forest, Ints]]:
        """Searches, each with some pairs whose routes it holds. One serves all those that use their nearest."""
        if not len(demand):
            return
        shared = self.forest(facility)
        nearest = shared.source[demand] == len(self.chains) + facility
        for pairs in groups(np.where(nearest, -1, facility)):
            forest = shared if nearest[pairs[0]] else self.forest(facility[pairs[:1]])
            for first in range(0, len(pairs), ROUTES_AT_ONCE):
                watch.check(self.router.search_work)
                yield forest, pairs[first : first + ROUTES_AT_ONCE]
