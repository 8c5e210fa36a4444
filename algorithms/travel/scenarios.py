"""What a hazard does to facilities and roads, and the roads that can be lost or protected."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..arrays import Flags, Floats, Ints, distinct_rows, spread
from ..watch import Watch
from .costs import Costs
from .overlay import Stretches
from .roads import RoadCosts


@dataclass(frozen=True)
class Hazard:
    """One scenario as it was drawn. Without an area, only the lines that are shut anyway are closed."""

    name: str
    chance: float | None = None
    area: Any = None  # a shapely shape


@dataclass(frozen=True)
class Scenario:
    """One scenario with nothing protected."""

    name: str
    chance: float | None
    hit: frozenset[int]  # the facilities in the area
    costs: Costs  # with its roads closed
    flooded: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))  # the segments that the area closes
    area: Any = None


@dataclass(frozen=True)
class Closures:
    """The roads, and what may happen to each of the layer's lines."""

    roads: RoadCosts
    shut: Flags  # whatever happens, except on the normal day
    stays_open: Flags  # in a hazard
    link: Ints  # the vulnerable element that it is part of, or -1

    @property
    def links(self) -> int:
        return int(self.link.max()) + 1

    @cached_property
    def segment_link(self) -> Ints:
        return np.append(self.link, -1)[self.roads.chains.graph.feature]

    @cached_property
    def segment_shut(self) -> Flags:
        return np.append(self.shut, False)[self.roads.chains.graph.feature]

    def flooded(self, area: Any, watch: Watch) -> Ints:
        """The segments that an area closes."""
        return np.flatnonzero(self._stretches.touching(area, watch) & ~self._stay_open)

    def closed(self, flooded: Ints, lost: Sequence[int] = (), protected: Sequence[int] = ()) -> Flags:
        """The segments that are closed, when these links are lost and those are protected."""
        closed = self.segment_shut | np.isin(self.segment_link, lost)
        closed[flooded[~np.isin(self.segment_link[flooded], protected)]] = True
        return closed

    def costs(self, flooded: Ints, lost: Sequence[int] = (), protected: Sequence[int] = ()) -> RoadCosts:
        return self.roads.without(self.roads.chains_on(self.closed(flooded, lost, protected)))

    def chains_of_links(self, segments: Ints | None = None) -> sparse.csr_matrix:
        """Links × chains: where each link has a segment, or one of these."""
        chains = self.roads.chains
        segment, chain = chains.steps >> 1, spread(np.diff(chains.start))[0]
        link = self.segment_link[segment]
        counts = (link >= 0) & (segments is None or np.isin(segment, segments))
        entries = np.ones(counts.sum(), dtype=bool), (link[counts], chain[counts])
        return sparse.csr_matrix(entries, shape=(self.links, len(chains)))

    def doubled(self, group: Ints) -> Ints:
        """The lines on top of which others, outside their `group`, lead the same way all along.

        `group` is by line. Those with -1 are not asked about.
        """
        graph, driving = self.roads.chains.graph, self.roads.driving
        own = np.append(group, -1)[graph.feature]
        asked = np.zeros(len(graph.positions), dtype=bool)
        asked[graph.tail[own >= 0]] = asked[graph.head[own >= 0]] = True
        near = np.flatnonzero(asked[graph.tail] & asked[graph.head] & (graph.feature >= 0))
        along, against = (near[allowed[graph.feature[near]]] for allowed in (driving.forward, driving.backward))
        segment = np.append(along, against)
        ends = np.append(graph.tail[along], graph.head[against]), np.append(graph.head[along], graph.tail[against])
        first, arc = distinct_rows(np.column_stack(ends))
        alone = np.bincount(arc, own[segment] != own[segment[first]][arc], len(first))[arc] == 0
        return np.setdiff1d(graph.feature[segment[own[segment] >= 0]], graph.feature[segment[alone]])

    def users(self, roads: RoadCosts, point: Ints, facility: Ints, amount: Floats, watch: Watch) -> Floats:
        """For each link, the amount of these trips that uses any of it."""
        links_on, users = self.chains_of_links().T.tocsr(), np.zeros(self.links)
        for trip, piece in roads.pieces_used(point, facility, watch):
            on_road = piece < len(roads.chains)
            entries = np.ones(on_road.sum(), dtype=bool), (trip[on_road], piece[on_road])
            users += amount @ (sparse.csr_matrix(entries, shape=(len(point), len(roads.chains))) @ links_on)
        return users

    @cached_property
    def _stretches(self) -> Stretches:
        graph = self.roads.chains.graph
        return Stretches(graph.positions[graph.tail], graph.positions[graph.head])

    @cached_property
    def _stay_open(self) -> Flags:
        """A segment that only closes a gap stays open if the lines at both its ends may."""
        graph = self.roads.chains.graph
        stays = np.append(self.stays_open, False)[graph.feature]
        may, served = stays | (self.segment_link >= 0), np.zeros(len(graph.positions), dtype=bool)
        served[graph.tail[may]] = served[graph.head[may]] = True
        return stays | ((graph.feature < 0) & served[graph.tail] & served[graph.head])


def scenarios_of(
    hazards: Sequence[Hazard], costs: Costs, facilities: Floats | None, closures: Closures | None, watch: Watch
) -> tuple[Scenario, ...]:
    """Lay each hazard over the facilities, and over the roads if there are any."""
    sites, scenarios = None if facilities is None else Stretches(facilities, facilities), []
    for done, hazard in enumerate(hazards):
        watch.progress(done / len(hazards))
        hit = flooded = np.empty(0, dtype=np.int64)
        if hazard.area is not None and sites:
            hit = np.flatnonzero(sites.touching(hazard.area, watch))
            flooded = closures.flooded(hazard.area, watch) if closures else flooded
        closed = closures.costs(flooded) if closures else costs
        scenarios.append(Scenario(hazard.name, hazard.chance, frozenset(hit.tolist()), closed, flooded, hazard.area))
    return tuple(scenarios)
