"""The scraps of a network that a point should rather not join.

A car park that was never joined up, or a one-way street cut by the map's edge, would strand a point next to it.
An island is different: its people cannot step across to the mainland's roads. So a point passes over a fragment only
if the rest of the network is within reach.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..arrays import Flags, Floats
from ..watch import Watch
from .graph import Graph
from .snapping import Places, snap

LEAST_SHARE = 0.01  # of the network's length, for a strongly connected part to count
REACH = 500.0  # metres


@dataclass(frozen=True)
class Fragments:
    usable: Flags  # the segments that are in none
    count: int
    share: float  # of the length

    @classmethod
    def of(cls, graph: Graph, length: Floats, forward: Flags | None = None, backward: Flags | None = None) -> Fragments:
        adjacency = graph.adjacency(forward, backward)
        parts, part = csgraph.connected_components(adjacency, connection="strong")
        inside = part[graph.tail] == part[graph.head]
        large = np.bincount(part[graph.tail[inside]], length[inside], parts) >= LEAST_SHARE * length.sum()
        main = large[part] | ~large.any()
        if large.sum() > 1:  # a one-way road from one large part to another strands nobody
            main = _reached(adjacency, main) & _reached(adjacency.T.tocsr(), main)
        usable = main[graph.tail] & main[graph.head]
        if usable.all():
            return cls(usable, 0, 0.0)
        scrap = csgraph.connected_components(graph.adjacency(~usable, ~usable))[1]
        return cls(usable, len(np.unique(scrap[graph.tail[~usable]])), float(length[~usable].sum() / length.sum()))

    def join(self, graph: Graph, points: Floats, reach: float, watch: Watch, joinable: Flags | None = None) -> Places:
        """Each point's place on the `joinable` segments, of which there must be one.

        It is the nearest outside the fragments, unless one on a fragment is nearer by more than `reach` metres.
        """
        joinable = np.ones_like(self.usable) if joinable is None else joinable
        main, scraps = joinable & self.usable, joinable & ~self.usable
        places = snap(graph, points, main if main.any() else scraps, watch)
        far = np.flatnonzero(places.metres > reach)
        if len(far) and main.any() and scraps.any():
            other = snap(graph, points[far], scraps, watch)
            nearer = places.metres[far] - other.metres > reach
            for name in ("segment", "fraction", "metres"):
                getattr(places, name)[far[nearer]] = getattr(other, name)[nearer]
        return places


def _reached(adjacency: sparse.csr_matrix, sources: Flags) -> Flags:
    return np.isfinite(csgraph.dijkstra(adjacency, indices=np.flatnonzero(sources), min_only=True))
