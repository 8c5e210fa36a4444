"""Travel costs and routes over a road network."""

from __future__ import annotations

import copy
from collections.abc import Iterator

import numpy as np
from scipy.sparse import csgraph

from ..arrays import Flags, Floats, Ints, groups, offsets, spread
from ..watch import Watch
from .chains import Chains
from .costs import Costs
from .driving import Driving
from .elimination import Distances
from .forest import FAR, Forest, Router
from .graph import Graph

ROUTES_AT_ONCE = 20_000  # bounds the memory, and the time between checks for Cancel


class RoadCosts(Costs):
    """A trip is the straight way to the nearest road, the best route along the roads, and the straight way off.

    With E chains, the router is given arc k along chain k, arc E + k against it, and arc 2E + j from the root to
    facility j. Its piece k is chain k, and its piece E + j is facility j.
    """

    def __init__(self, graph: Graph, driving: Driving, demand: Floats, facilities: Floats, watch: Watch) -> None:
        self.shape = len(demand), len(facilities)
        self.driving = driving
        self._watch = watch.untimed()
        self._demand = demand
        self._facilities = facilities

        self.places, self.fragments = driving.join(graph, np.vstack([demand, facilities]), watch)
        self.metres_to_road = self.places.metres  # both have the demand points first, and then the facilities
        graph, entries = graph.split(self.places.segment, self.places.fraction)
        watch.check()
        self.chains = chains = Chains.of(graph, entries)
        watch.check()

        # The router's nodes are the junctions: the graph's nodes at which a chain ends or a point enters.
        junctions, number = np.unique(np.concatenate([chains.tail, chains.head, entries]), return_inverse=True)
        tail, head, homes, sites = np.split(number, np.cumsum([len(chains), len(chains), len(demand)]))
        home_access, site_access = np.split(driving.access_costs(self.places.metres), [len(demand)])
        along, against = driving.search_costs(graph)
        self.router = Router(
            start=np.concatenate([tail, head, np.full(len(sites), len(junctions))]),
            end=np.concatenate([head, tail, sites]),
            cost=np.concatenate([chains.total(along, against), chains.total(against, along), site_access]),
            piece=np.append(np.arange(len(chains)), np.arange(len(chains) + len(sites))),
            homes=homes,
            access=home_access,
        )
        self._site_entry = entries[len(demand) :]  # each facility's node of the graph
        self._site_junction = sites
        self._site_access = site_access

        self.closed = np.zeros(len(chains), dtype=bool)
        self._distances: Distances | None = None
        self._normal: RoadCosts | None = None
        self._lines: list[Floats] = []

    @property
    def normal(self) -> RoadCosts:
        """The same roads with nothing closed."""
        return self._normal or self

    def without(self, closed: Flags) -> RoadCosts:
        """The same roads with these chains closed too. Every point keeps its place on them."""
        if not (closed & ~self.closed).any():
            return self
        roads = copy.copy(self)
        roads.closed = self.closed | closed
        roads._distances = None
        roads._normal = self.normal
        return roads

    def chains_on(self, segments: Flags) -> Flags:
        """The chains that hold any of these segments."""
        return self.chains.total(segments.astype(float)) > 0

    def column(self, facility: int) -> Floats:
        router = self.router
        if self._distances is None:
            roads_alone = router.matrix(self.shut(working=np.zeros(self.shape[1], dtype=bool)))
            self._distances = Distances(roads_alone, self._site_junction, router.homes, self._watch)
        return self._distances.from_source(self._site_junction[facility]) + router.access + self._site_access[facility]

    @property
    def column_work(self) -> float:
        return self.router.search_work / 3  # `Distances` searches only the core of the graph

    def release(self) -> None:
        self._distances = None

    def shut(self, working: Flags) -> Flags:
        """The router's pieces that are shut when only these facilities work."""
        return np.append(self.closed, ~working)

    def forest(self, facilities: Ints) -> Forest:
        """Every demand point's route to the nearest of these facilities."""
        return self.router.grow(self.shut(np.isin(np.arange(self.shape[1]), facilities)))

    def marooned(self, facility: int, people: Floats) -> float | None:
        """How many `people` a facility can still serve, if the closures have cut it off; None if they have not.

        It is cut off if it reaches only those who join the roads at its own junction, and normally reaches others.
        """
        alone = np.array([facility])
        on_the_spot = self.router.homes == self._site_junction[facility]
        others = ~on_the_spot & (people > 0)

        def reaches_others(roads: RoadCosts) -> bool:
            return bool(np.isfinite(roads.forest(alone).trips[others]).any())

        if reaches_others(self) or not reaches_others(self.normal):
            return None
        return float(people @ on_the_spot)

    def rivals(self, forest: Forest, facilities: Ints, watch: Watch) -> Iterator[tuple[int, Ints, Floats]]:
        """Whom each of these `facilities`, which are shut in the forest, would bring a shorter trip by opening.

        Yields a facility, those demand points, and their trips to it. Such a trip passes only junctions that come
        nearer when all the `facilities` open, so only those junctions are searched.
        """
        if not len(facilities):
            return
        router = self.router
        opened = np.isin(np.arange(router.pieces), len(self.chains) + facilities)
        matrix = router.matrix(forest.shut & ~opened)
        gains = csgraph.dijkstra(matrix, indices=router.root, limit=FAR) < forest.distance
        matrix = matrix[gains][:, gains]
        number = np.cumsum(gains, dtype=np.int64) - 1  # each junction's row in that smaller matrix
        points = np.flatnonzero(gains[router.homes])
        for facility in facilities.tolist():
            watch.check(150 + matrix.nnz / 15)
            junction = self._site_junction[facility]
            if gains[junction]:
                distance = csgraph.dijkstra(matrix, indices=number[junction], limit=FAR)
                trips = distance[number[router.homes[points]]] + self._site_access[facility] + router.access[points]
                shorter = trips < forest.trips[points]
                yield facility, points[shorter], trips[shorter]

    def routes(self, demand: Ints, facility: Ints, watch: Watch) -> list[Floats]:
        """The vertices of each pair's trip, in the direction of travel. The pairs must be reachable."""
        routes = [np.empty((0, 2))] * len(demand)
        for forest, pairs in self._forests(demand, facility, watch):
            for pair, passed in zip(pairs.tolist(), self._nodes_passed(forest, demand[pairs])):
                on_road = self.chains.graph.positions[np.append(self._site_entry[facility[pair]], passed)]
                route = np.vstack([self._facilities[facility[pair]], on_road, self._demand[demand[pair]]])
                routes[pair] = route if self.driving.from_facility else route[::-1]
        return routes

    def traffic(self, demand: Ints, facility: Ints, amount: Floats, watch: Watch) -> Floats:
        """The amount that these trips put on each chain, in both directions together."""
        load = np.zeros(self.router.pieces)
        for trip, piece in self.pieces_used(demand, facility, watch):
            load += np.bincount(piece, amount[trip], len(load))
        return load[: len(self.chains)]

    def pieces_used(self, demand: Ints, facility: Ints, watch: Watch) -> Iterator[tuple[Ints, Ints]]:
        """In batches, every pair of a trip and a piece that it passes. Trip t is from `demand[t]` to `facility[t]`."""
        for forest, pairs in self._forests(demand, facility, watch):
            which, arc = forest.steps(demand[pairs])
            yield pairs[which], self.router.piece[arc]

    def lines(self) -> list[Floats]:
        """Each chain's vertices, for the backdrop of a map."""
        if not self._lines:
            self._lines = self.chains.lines()
        return self._lines

    def _forests(self, demand: Ints, facility: Ints, watch: Watch) -> Iterator[tuple[Forest, Ints]]:
        """Forests, each with a batch of the pairs whose routes it holds.

        One forest serves every pair whose facility is the point's nearest. The others need one for each facility.
        """
        if not len(demand):
            return
        shared = self.forest(facility)
        is_nearest = shared.source[demand] == len(self.chains) + facility
        for pairs in groups(np.where(is_nearest, -1, facility)):
            forest = shared if is_nearest[pairs[0]] else self.forest(facility[pairs[:1]])
            for first in range(0, len(pairs), ROUTES_AT_ONCE):
                watch.check(self.router.search_work)
                yield forest, pairs[first : first + ROUTES_AT_ONCE]

    def _nodes_passed(self, forest: Forest, points: Ints) -> list[Ints]:
        """For each demand point, the graph's nodes on the way out to it, after the one at which its facility enters."""
        chains = self.chains
        which, arc = forest.steps(points)
        which = which[::-1]  # from the facility outwards
        arc = self.router.given[arc[::-1]]
        on_road = np.flatnonzero(arc < 2 * len(chains))
        on_road = on_road[np.argsort(which[on_road], kind="stable")]
        against, chain = np.divmod(arc[on_road], max(len(chains), 1))
        nodes = chains.ends(chains.walk(chain, reverse=against > 0))
        point_of_node = which[on_road][spread(chains.sizes[chain])[0]]
        return np.split(nodes, offsets(np.bincount(point_of_node, minlength=len(points)))[1:-1])
