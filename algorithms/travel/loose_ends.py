"""Who would gain if the ends of lines were joined to the lines that they nearly touch.

Every real network has ends that stop at a wall or a ditch, so their number says nothing. Their effect on trips does.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..arrays import Flags, Floats, Ints
from ..watch import Watch
from .driving import Driving
from .forest import Router
from .graph import Graph
from .snapping import Places, places_within

WIDEST = 10.0  # metres
SHORTER = 0.75  # of a trip, for it to count as shortened
LEAST_SAVING = 250.0  # metres, or the time that they take


@dataclass(frozen=True)
class Mending:
    connected: Flags  # by demand point: it would reach a facility at last, or at least twice as many
    shortened: Flags  # its trip to the nearest facility, if it is not `connected`


def try_mending(
    graph: Graph, driving: Driving, places: Places, demand: int, narrowest: float, watch: Watch
) -> Mending | None:
    """`places` are those of so many demand points, and then of the facilities. None if there is no gap to close."""
    end, touch = _gaps(graph, driving, narrowest)
    if not len(end):
        return None
    watch.check()
    graph, nodes = graph.split(np.append(places.segment, touch.segment), np.append(places.fraction, touch.fraction))
    homes, sites, other = np.split(nodes, [demand, len(places.segment)])
    access = driving.access_costs(places.metres)
    before, after = _trips(graph.with_joins(end, other), driving, homes, sites, access, len(end))
    watch.check()
    piece = graph.pieces()
    joins = sparse.csr_matrix((np.ones(len(end)), (piece[end], piece[other])), shape=(piece.max() + 1,) * 2)
    merged = csgraph.connected_components(joins, directed=False)[1][piece]
    few, many = (np.bincount(one[sites], minlength=len(one))[one[homes]] for one in (piece, merged))
    connected = np.isfinite(after) & (np.isinf(before) | (many >= 2 * few))
    least = replace(driving, access_speed=None).access_costs(np.array(LEAST_SAVING))
    shortened = (after < SHORTER * before) & (after + least < before) & ~connected
    # Stated lengths may belong to a diagram, in which lines come near each other by chance.
    return Mending(connected, shortened & (driving.stated_length is None))


def _gaps(graph: Graph, driving: Driving, narrowest: float) -> tuple[Ints, Places]:
    """Pairs of a loose end and a place near it on another segment. Bridges and tunnels touch nothing."""
    level = np.ones(len(graph.tail), dtype=bool) if driving.joinable is None else graph.of_features(driving.joinable)
    # An end has one neighbour, even where a two-way street is drawn once for each way.
    is_end = np.diff(graph.adjacency().indptr) == 1
    is_end[graph.tail[~level]] = is_end[graph.head[~level]] = False
    ends = np.flatnonzero(is_end)
    which, touch = places_within(graph, graph.positions[ends], WIDEST, level)
    end = ends[which]
    kept = (graph.tail[touch.segment] != end) & (graph.head[touch.segment] != end) & (touch.metres >= narrowest)
    return end[kept], Places(touch.segment[kept], touch.fraction[kept], touch.metres[kept])


def _trips(graph: Graph, driving: Driving, homes: Ints, sites: Ints, access: Floats, joins: int) -> list[Floats]:
    """Each home's trip to the nearest site: without the graph's last so many segments, and with them."""
    forward, backward = driving.segment_costs(graph)
    costs = (forward, backward) if driving.from_facility else (backward, forward)
    is_join = np.arange(len(forward), dtype=np.int64) >= len(forward) - joins
    router = Router(
        np.concatenate([graph.tail, graph.head, np.full(len(sites), len(graph.positions))]),
        np.concatenate([graph.head, graph.tail, sites]),
        np.concatenate([*costs, access[len(homes) :]]),
        np.concatenate([is_join, is_join, np.zeros(len(sites), dtype=np.int64)]),
        homes,
        access[: len(homes)],
    )
    return [router.grow(np.array([False, shut])).trips for shut in (True, False)]
