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
STRAIGHT = 2000.0  # metres; a chord this long runs 8 cm below the ground


@dataclass(frozen=True)
class Places:
    segment: Ints
    fraction: Floats  # of the way from the segment's tail to its head
    metres: Floats  # from the point to the place


def snap(graph: Graph, points: Floats, usable: Flags, watch: Watch) -> Places:
    """Each point's nearest place on the `usable` segments, of which there must be one."""
    pieces, space = _Pieces(graph, usable), earth.in_space(points)
    piece, share = np.zeros(len(points), dtype=np.int64), np.zeros(len(points))
    unsure, count = np.arange(len(points)), 8
    while len(unsure):
        count = min(count, len(pieces))
        rows, unsure = unsure, unsure[:0]
        for chunk in np.array_split(rows, min(len(rows), len(rows) * count // CANDIDATES_AT_ONCE + 1)):
            watch.check()
            to_middle, near = pieces.middles.query(space[chunk], k=np.arange(1, count + 1), workers=-1)
            near.sort(axis=1)  # so that a tie goes to the line that was drawn first
            along, away = pieces.nearest(space[chunk, None], near)
            nearest = away.min(axis=1)
            best = np.arange(len(chunk)), np.argmax(away <= nearest[:, None] + 1e-6, axis=1)
            piece[chunk], share[chunk] = near[best], along[best]
            # A piece whose middle is farther than all of these could still have a nearer end.
            if count < len(pieces):
                unsure = np.append(unsure, chunk[to_middle[:, -1] - pieces.half < nearest])
        count *= 4

    chosen, fraction = pieces.on_segments(piece, share)
    place = earth.between(graph.positions[graph.tail[chosen]], graph.positions[graph.head[chosen]], fraction)
    metres = earth.metres_between(points, place)
    return Places(chosen, fraction, np.where(metres < SAME_PLACE, 0.0, metres))


def places_within(graph: Graph, points: Floats, metres: float, usable: Flags) -> tuple[Ints, Places]:
    """Every pair of a point and a place near it, with one place or more on each `usable` segment that is in reach."""
    if not len(points):
        return np.empty(0, dtype=np.int64), Places(np.empty(0, dtype=np.int64), np.empty(0), np.empty(0))
    pieces, space = _Pieces(graph, usable), earth.in_space(points)
    pairs = cKDTree(space).sparse_distance_matrix(pieces.middles, pieces.half + metres, output_type="ndarray")
    along, away = pieces.nearest(space[pairs["i"]], pairs["j"])
    near = away <= metres
    return pairs["i"][near], Places(*pieces.on_segments(pairs["j"][near], along[near]), away[near])


class _Pieces:
    """The segments in space. Long ones are cut, so that a piece is close to its middle and as good as straight."""

    def __init__(self, graph: Graph, usable: Flags) -> None:
        segments, metres = np.flatnonzero(usable), graph.metres[usable]
        longest = max(float(np.clip(2 * metres.mean(), 20, STRAIGHT)), metres.sum() / 2_000_000)
        counts = np.maximum(1, np.ceil(metres / longest)).astype(np.int64)
        which, self._place = spread(counts)
        self._segment, self._count = segments[which], counts[which]

        tail, head, space = graph.tail[self._segment], graph.head[self._segment], earth.in_space(graph.positions)
        origin, finish, inner = space[tail], space[head], np.flatnonzero(self._place)
        share = self._place[inner] / self._count[inner]
        origin[inner] += share[:, None] * (finish[inner] - origin[inner])
        if (curved := metres[which[inner]] > STRAIGHT).any():
            ends = graph.positions[tail[inner[curved]]], graph.positions[head[inner[curved]]]
            origin[inner[curved]] = earth.in_space(earth.between(*ends, share[curved]))
        finish[inner - 1] = origin[inner]
        self._origin, self._stride = origin, finish - origin
        self._squared = np.maximum(np.einsum("ij,ij->i", self._stride, self._stride), 1e-30)
        self.half = float(np.sqrt(self._squared.max())) / 2  # of the longest
        self.middles = cKDTree((origin + finish) / 2, balanced_tree=False, compact_nodes=False)

    def __len__(self) -> int:
        return len(self._segment)

    def nearest(self, space: Floats, piece: Ints) -> tuple[Floats, Floats]:
        """How far along each piece it comes nearest to its point, and how near."""
        offset, stride = space - self._origin[piece], self._stride[piece]
        along = np.clip(np.einsum("...k,...k->...", offset, stride) / self._squared[piece], 0, 1)
        return along, np.linalg.norm(offset - along[..., None] * stride, axis=-1)

    def on_segments(self, piece: Ints, along: Floats) -> tuple[Ints, Floats]:
        return self._segment[piece], (self._place[piece] + along) / self._count[piece]
