"""The nearest place on a network, for many points at once."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Flags, Floats, Ints, spread
from ..watch import Watch
from . import earth
from .graph import SAME_PLACE, Graph

FIRST_CANDIDATES = 8  # chords for each point; one whose nearest is still in doubt gets four times as many
CANDIDATES_AT_ONCE = 400_000  # bounds the memory, and the time between checks for Cancel
TIE = 1e-6  # metres within which two chords are equally near

STRAIGHT = 2000.0  # metres; a chord this long runs 8 cm below the ground
SHORT = 20.0  # metres; a segment this short is never cut into chords
MOST_CUTS = 2_000_000  # chords are made longer than `STRAIGHT` if it would take more cuts than this


@dataclass(frozen=True)
class Places:
    """Places on a graph's segments, each of which was found for some point."""

    segment: Ints
    fraction: Floats  # of the way from the segment's tail to its head
    metres: Floats  # from the point to the place

    def only(self, rows: Flags) -> Places:
        return Places(self.segment[rows], self.fraction[rows], self.metres[rows])

    def replaced(self, rows: Ints, others: Places) -> Places:
        """A copy that has the `others` in these rows."""
        places = Places(self.segment.copy(), self.fraction.copy(), self.metres.copy())
        places.segment[rows] = others.segment
        places.fraction[rows] = others.fraction
        places.metres[rows] = others.metres
        return places


def snap(graph: Graph, points: Floats, usable: Flags, watch: Watch) -> Places:
    """Each point's nearest place on the `usable` segments, of which there must be one."""
    chords = _Chords(graph, usable)
    segment, fraction = chords.on_segments(*_nearest_chords(chords, earth.in_space(points), watch))
    place = earth.between(graph.positions[graph.tail[segment]], graph.positions[graph.head[segment]], fraction)
    metres = earth.metres_between(points, place)
    return Places(segment, fraction, np.where(metres < SAME_PLACE, 0.0, metres))


def places_within(graph: Graph, points: Floats, metres: float, usable: Flags) -> tuple[Ints, Places]:
    """Every pair of a point and a place near it, with one place or more on each `usable` segment that is in reach."""
    if not len(points):
        return np.empty(0, dtype=np.int64), Places(np.empty(0, dtype=np.int64), np.empty(0), np.empty(0))
    chords = _Chords(graph, usable)
    space = earth.in_space(points)
    pairs = cKDTree(space).sparse_distance_matrix(chords.middles, chords.half_longest + metres, output_type="ndarray")
    point, chord = pairs["i"], pairs["j"]
    along, away = chords.project(space[point], chord)
    near = away <= metres
    return point[near], Places(*chords.on_segments(chord[near], along[near]), away[near])


def _nearest_chords(chords: _Chords, space: Floats, watch: Watch) -> tuple[Ints, Floats]:
    """Each point's nearest chord, and the fraction of that chord at which it is nearest.

    The candidates are the chords whose middles are nearest.
    """
    best_chord = np.zeros(len(space), dtype=np.int64)
    best_along = np.zeros(len(space))
    unsure = np.arange(len(space))
    count = FIRST_CANDIDATES
    while len(unsure):
        count = min(count, len(chords))
        batches = np.array_split(unsure, min(len(unsure), len(unsure) * count // CANDIDATES_AT_ONCE + 1))
        unsure = unsure[:0]
        for rows in batches:
            watch.check()
            to_middle, candidates = chords.middles.query(space[rows], k=np.arange(1, count + 1), workers=-1)
            candidates.sort(axis=1)  # so that a tie goes to the line that was drawn first
            along, away = chords.project(space[rows, None], candidates)
            least = away.min(axis=1)
            best = np.arange(len(rows)), np.argmax(away <= least[:, None] + TIE, axis=1)
            best_chord[rows] = candidates[best]
            best_along[rows] = along[best]
            # A chord whose middle is farther than all of these could still have a nearer end.
            if count < len(chords):
                unsure = np.append(unsure, rows[to_middle[:, -1] - chords.half_longest < least])
        count *= 4
    return best_chord, best_along


class _Chords:
    """The segments as straight lines in Earth-centred space.

    A long segment is cut into equal chords, so that each is close to its middle and to the ground.
    """

    def __init__(self, graph: Graph, usable: Flags) -> None:
        metres = graph.metres[usable]
        longest = max(float(np.clip(2 * metres.mean(), SHORT, STRAIGHT)), metres.sum() / MOST_CUTS)
        counts = np.maximum(1, np.ceil(metres / longest)).astype(np.int64)
        which, rank = spread(counts)
        # Chord k is number `_rank[k]`, from 0, of the `_count[k]` that make up `_segment[k]`.
        self._segment = np.flatnonzero(usable)[which]
        self._rank = rank
        self._count = counts[which]

        start, end = self._ends(graph)
        self._start = start
        self._stride = end - start
        self._squared = np.maximum(np.einsum("ij,ij->i", self._stride, self._stride), 1e-30)  # a divisor, so not 0
        self.half_longest = float(np.sqrt(self._squared.max())) / 2
        self.middles = cKDTree((start + end) / 2, balanced_tree=False, compact_nodes=False)

    def __len__(self) -> int:
        return len(self._segment)

    def project(self, space: Floats, chord: Ints) -> tuple[Floats, Floats]:
        """For pairs of a point and a chord: the fraction of the chord at which they are nearest, and their distance."""
        offset = space - self._start[chord]
        stride = self._stride[chord]
        along = np.clip(np.einsum("...k,...k->...", offset, stride) / self._squared[chord], 0, 1)
        return along, np.linalg.norm(offset - along[..., None] * stride, axis=-1)

    def on_segments(self, chord: Ints, along: Floats) -> tuple[Ints, Floats]:
        """Fractions of chords as fractions of the graph's segments. Returns those segments and fractions."""
        return self._segment[chord], (self._rank[chord] + along) / self._count[chord]

    def _ends(self, graph: Graph) -> tuple[Floats, Floats]:
        """Where each chord starts and ends. The cuts in a segment longer than `STRAIGHT` lie on its geodesic."""
        tail, head = graph.tail[self._segment], graph.head[self._segment]
        space = earth.in_space(graph.positions)
        start, end = space[tail], space[head]
        later = np.flatnonzero(self._rank)  # the chords that start at a cut
        fraction = self._rank[later] / self._count[later]
        start[later] += fraction[:, None] * (end[later] - start[later])
        is_long = graph.metres[self._segment[later]] > STRAIGHT
        if is_long.any():
            curved = later[is_long]
            cuts = earth.between(graph.positions[tail[curved]], graph.positions[head[curved]], fraction[is_long])
            start[curved] = earth.in_space(cuts)
        end[later - 1] = start[later]
        return start, end
