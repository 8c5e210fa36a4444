"""Travel costs and routes over a road network."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csgraph

from ..arrays import Floats, Ints, groups
from ..watch import Watch
from .costs import Costs
from .driving import Driving
from .elimination import Distances
from .graph import Chains, Graph, cheapest_arcs


class RoadCosts(Costs):
    """A trip is the straight way to the nearest road, the best route along the roads, and the straight way off."""

    def __init__(self, graph: Graph, driving: Driving, demand: Floats, facilities: Floats, watch: Watch) -> None:
        self.shape = len(demand), len(facilities)
        self._points = np.vstack([demand, facilities])
        self._from_facility = driving.from_facility

        places, self.fragments = driving.join(graph, self._points, watch)
        self.metres_to_road = places.metres  # demand points, then facilities
        self._access = driving.access_costs(places.metres)

        graph, self._entry = graph.split(places.segment, places.fraction)
        watch.check()
        self._chains = chains = Chains.of(graph, self._entry)
        watch.check()
        junctions, ends = np.unique(np.concatenate([chains.tail, chains.head]), return_inverse=True)
        self._junction = np.searchsorted(junctions, self._entry)
        forward, backward = driving.segment_costs(graph)
        along, against = chains.total(forward, backward), chains.total(backward, forward)
        # Every search starts from a facility, so for trips towards it the arcs are turned round.
        cost = np.concatenate([along, against] if driving.from_facility else [against, along])
        self._matrix, self._arc = cheapest_arcs(ends, np.roll(ends, len(chains)), cost, len(junctions))
        self._distances = Distances(self._matrix, self._junction[len(demand) :], self._junction[: len(demand)], watch)

    def column(self, facility: int) -> Floats:
        points, source = self.shape[0], self.shape[0] + facility
        return self._distances.from_source(self._junction[source]) + self._access[:points] + self._access[source]

    def routes(self, demand: Ints, facility: Ints, watch: Watch) -> list[Floats]:
        """The vertices of each pair's trip, in the direction of travel. The pairs must be reachable."""
        matrix, count = self._matrix, self._matrix.shape[0]
        arc_keys = np.repeat(np.arange(count), np.diff(matrix.indptr)) * count + matrix.indices
        routes: list[Floats] = [np.empty((0, 2))] * len(demand)
        for pairs in groups(facility):
            source = self.shape[0] + facility[pairs[0]]
            _, previous = csgraph.dijkstra(matrix, indices=self._junction[source], return_predecessors=True)
            for pair in pairs:
                watch.check()
                passed = [int(self._junction[demand[pair]])]
                while (before := previous.item(passed[-1])) >= 0:
                    passed.append(before)
                junctions = np.array(passed[::-1])
                arcs = self._arc[np.searchsorted(arc_keys, junctions[:-1] * count + junctions[1:])]
                nodes = self._chains.ends(self._chains.walk(arcs % len(self._chains), arcs >= len(self._chains)))
                on_road = self._chains.graph.positions[np.append(self._entry[source], nodes)]
                route = np.vstack([self._points[source], on_road, self._points[demand[pair]]])
                routes[pair] = route if self._from_facility else route[::-1]
        return routes

    def lines(self) -> list[Floats]:
        """The roads, for a backdrop."""
        return self._chains.lines()
