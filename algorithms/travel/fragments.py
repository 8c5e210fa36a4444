"""The scraps of a network that a point should rather not join.

A car park that was never joined up, or a one-way street cut by the map's edge, would strand a point next to it.
An island is different: its people cannot step across to the mainland's roads. So a point passes over a fragment only
if the rest of the network is within reach.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..arrays import Flags, Floats
from ..watch import Watch
from .graph import Graph
from .snapping import Places, snap

LEAST_SHARE = 0.01  # of the network's length: a strongly connected component with less is a fragment
REACH = 500.0  # metres: by default, how much farther a point goes in order to pass over a fragment of road


@dataclass(frozen=True)
class Fragments:
    """A network's division into fragments and the rest, which is the *main network*."""

    usable: Flags  # the segments of the main network
    count: int
    share: float  # of the whole length, that the fragments hold

    @classmethod
    def of(cls, graph: Graph, length: Floats, forward: Flags | None = None, backward: Flags | None = None) -> Fragments:
        """The arrays are by segment: its length, and whether it is open as drawn and against that."""
        adjacency = graph.adjacency(forward, backward)
        count, component = csgraph.connected_components(adjacency, connection="strong")
        inside = component[graph.tail] == component[graph.head]
        component_length = np.bincount(component[graph.tail[inside]], length[inside], count)
        large = component_length >= LEAST_SHARE * length.sum()
        main = large[component] | ~large.any()  # with no large component, there is none to prefer
        if large.sum() > 1:  # a one-way road from one large component to another strands nobody
            main = _reached(adjacency, main) & _reached(adjacency.T.tocsr(), main)
        usable = main[graph.tail] & main[graph.head]
        if usable.all():
            return cls(usable, 0, 0.0)
        scraps = ~usable
        fragments = np.unique(graph.pieces(scraps)[graph.tail[scraps]])
        return cls(usable, len(fragments), float(length[scraps].sum() / length.sum()))

    def join(
        self,
        graph: Graph,
        points: Floats,
        watch: Watch,
        *,
        reach: float,
        farthest: float = math.inf,
        joinable: Flags | None = None,
    ) -> Places:
        """Each point's place on the `joinable` segments, of which there must be one. By default all are.

        It is the nearest place on the main network, unless a fragment is nearer by more than `reach` metres. A point
        that is more than `farthest` metres from the main network takes any fragment that is nearer.
        """
        if joinable is None:
            joinable = np.ones_like(self.usable)
        main = joinable & self.usable
        scraps = joinable & ~self.usable
        if not main.any():
            return snap(graph, points, scraps, watch)
        on_main = snap(graph, points, main, watch)
        far = np.flatnonzero(on_main.metres > min(reach, farthest))
        if not len(far) or not scraps.any():
            return on_main
        on_scraps = snap(graph, points[far], scraps, watch)
        least_saving = np.where(on_main.metres[far] > farthest, 0.0, reach)
        stranded = on_main.metres[far] - on_scraps.metres > least_saving
        return on_main.replaced(far[stranded], on_scraps.only(stranded))


def _reached(adjacency: sparse.csr_matrix, sources: Flags) -> Flags:
    """The nodes that can be reached from any of the sources."""
    return np.isfinite(csgraph.dijkstra(adjacency, indices=np.flatnonzero(sources), min_only=True))
