"""The nearest place on a network, for many points at once."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Flags, Floats, Ints, spread
from ..watch import Watch
from . import earth
from .graph import SAME_PLACE, Graph

CANDIDATES_AT_ONCE = 400_000


@dataclass(frozen=True)
class Places:
    segment: Ints
    fraction: Floats  # of the way from the segment's tail to its head
    metres: Floats  # from the point to the place


def snap(graph: Graph, points: Floats, usable: Flags, watch: Watch) -> Places:
    """Each point's nearest place on the `usable` segments, of which there must be one."""
    segment, start, end = _pieces(graph, np.flatnonzero(usable))
    origin, finish = _ends(graph, segment, start), _ends(graph, segment, end)
    stride = finish - origin
    squared = np.maximum(np.einsum("ij,ij->i", stride, stride), 1e-30)
    half_piece = np.sqrt(squared.max()) / 2
    tree = cKDTree(origin + stride / 2, balanced_tree=False, compact_nodes=False)

    space = earth.in_space(points)
    piece, share = np.zeros(len(points), dtype=np.int64), np.zeros(len(points))
    unsure, count = np.arange(len(points)), 8
    while len(unsure):
        count = min(count, len(segment))
        rows, unsure = unsure, unsure[:0]
        for chunk in np.array_split(rows, min(len(rows), len(rows) * count // CANDIDATES_AT_ONCE + 1)):
            watch.check()
            to_middle, near = tree.query(space[chunk], k=np.arange(1, count + 1), workers=-1)
            near.sort(axis=1)  # so that a tie goes to the line that was drawn first
            offset = space[chunk, None] - origin[near]
            along = np.clip(np.einsum("ijk,ijk->ij", offset, stride[near]) / squared[near], 0, 1)
            away = np.linalg.norm(offset - along[..., None] * stride[near], axis=2)
            nearest = away.min(axis=1)
            best = np.arange(len(chunk)), np.argmax(away <= nearest[:, None] + 1e-6, axis=1)
            piece[chunk], share[chunk] = near[best], along[best]
            # A piece whose middle is farther than all of these could still have a nearer end.
            if count < len(segment):
                unsure = np.append(unsure, chunk[to_middle[:, -1] - half_piece < nearest])
        count *= 4

    chosen, fraction = segment[piece], start[piece] + share * (end - start)[piece]
    place = earth.between(graph.positions[graph.tail[chosen]], graph.positions[graph.head[chosen]], fraction)
    metres = earth.metres_between(points, place)
    return Places(chosen, fraction, np.where(metres < SAME_PLACE, 0.0, metres))


def places_within(graph: Graph, points: Floats, metres: float, usable: Flags) -> tuple[Ints, Places]:
    """Every pair of a point and a place near it, with one place or more on each `usable` segment that is in reach."""
    if not len(points):
        return np.empty(0, dtype=np.int64), Places(np.empty(0, dtype=np.int64), np.empty(0), np.empty(0))
    segment, start, end = _pieces(graph, np.flatnonzero(usable))
    origin, space = _ends(graph, segment, start), earth.in_space(points)
    stride = _ends(graph, segment, end) - origin
    squared = np.maximum(np.einsum("ij,ij->i", stride, stride), 1e-30)
    middles = cKDTree(origin + stride / 2, balanced_tree=False, compact_nodes=False)
    pairs = cKDTree(space).sparse_distance_matrix(middles, np.sqrt(squared.max()) / 2 + metres, output_type="ndarray")
    point, piece = pairs["i"], pairs["j"]
    offset = space[point] - origin[piece]
    along = np.clip(np.einsum("ij,ij->i", offset, stride[piece]) / squared[piece], 0, 1)
    away = np.linalg.norm(offset - along[:, None] * stride[piece], axis=1)
    near = away <= metres
    return point[near], Places(segment[piece[near]], (start[piece] + along * (end - start)[piece])[near], away[near])


def _pieces(graph: Graph, segments: Ints) -> tuple[Ints, Floats, Floats]:
    """Cut long segments, so that a piece is close to its middle and as good as straight."""
    metres = graph.metres[segments]
    longest = max(float(np.clip(2 * metres.mean(), 20, 2000)), metres.sum() / 2_000_000)
    counts = np.maximum(1, np.ceil(metres / longest)).astype(np.int64)
    which, place = spread(counts)
    return segments[which], place / counts[which], (place + 1) / counts[which]


def _ends(graph: Graph, segment: Ints, fraction: Floats) -> Floats:
    positions = graph.positions[np.where(fraction == 0, graph.tail[segment], graph.head[segment])]
    inner = (fraction > 0) & (fraction < 1)
    cut = segment[inner]
    positions[inner] = earth.between(
        graph.positions[graph.tail[cut]], graph.positions[graph.head[cut]], fraction[inner]
    )
    return earth.in_space(positions)
