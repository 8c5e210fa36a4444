"""Who would gain if the ends of lines were joined to the lines that they nearly touch.

Every real network has ends that stop at a wall or a ditch, so their number says nothing. Their effect on trips does.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csgraph

from ..arrays import Flags, Floats, Ints
from ..watch import Watch
from .driving import Driving
from .graph import Graph, cheapest_arcs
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
    mended = graph.with_joins(end, other)
    access = driving.access_costs(places.metres)
    (before, few), (after, many) = (_reach(one, driving, homes, sites, access, watch) for one in (graph, mended))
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


def _reach(
    graph: Graph, driving: Driving, homes: Ints, sites: Ints, access: Floats, watch: Watch
) -> tuple[Floats, Ints]:
    """Each home's trip to the nearest site, and how many sites are on its piece of the network."""
    watch.check()
    forward, backward = driving.segment_costs(graph)
    costs, root = (forward, backward) if driving.from_facility else (backward, forward), len(graph.positions)
    matrix, _ = cheapest_arcs(
        np.concatenate([graph.tail, graph.head, np.full(len(sites), root)]),
        np.concatenate([graph.head, graph.tail, sites]),
        np.concatenate([*costs, access[len(homes) :]]),
        root + 1,
    )
    piece = graph.pieces()
    trips = csgraph.dijkstra(matrix, indices=root)[homes] + access[: len(homes)]
    return trips, np.bincount(piece[sites], minlength=len(piece))[piece[homes]]
