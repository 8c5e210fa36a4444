"""Which segments lie near a place, or near each other."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...arrays import Flags, Floats, Ints, spread
from ...watch import Watch
from ..shapes import BoxIndex, load_shapely
from .drawing import TOUCH, Drawing

RUN = 12  # segments that share one box in the index, which is slow to fill before shapely 2
RUNS_AT_ONCE = 500  # bounds the memory, and the time between checks for Cancel
MOST_STRETCH = 100  # no projection draws a segment so many times its true length, unless it goes round the world


class Nearby:
    """A spatial index of a drawing's segments. It holds a box for each *run* of consecutive segments of a part."""

    def __init__(self, drawing: Drawing, watch: Watch) -> None:
        self._low, self._high = _segment_boxes(drawing)
        _, rank = spread(np.bincount(drawing.part[drawing.start]))
        self._run_start = np.flatnonzero(rank % RUN == 0)
        self._run_size = np.diff(self._run_start, append=len(rank))
        self._run_low = np.minimum.reduceat(self._low, self._run_start)
        self._run_high = np.maximum.reduceat(self._high, self._run_start)

        self._line_string = load_shapely().geometry.LineString
        self._diagonals = []  # a diagonal has the same bounds as its box
        for corners in np.stack([self._run_low, self._run_high], axis=1):
            watch.check()
            self._diagonals.append(self._line_string(corners))
        self._index = BoxIndex(self._diagonals)

    def around(self, low: Floats, high: Floats) -> Ints:
        """The segments that may enter the box with these corners."""
        runs = np.array(self._index.near(self._line_string([low, high])), dtype=np.int64)
        _, segments = self._segments(runs)
        return segments[self._meet(segments, low, high)]

    def pairs(self, watch: Watch) -> Iterator[tuple[Ints, Ints]]:
        """In batches, every two segments whose boxes meet."""
        for start in range(0, len(self._diagonals), RUNS_AT_ONCE):
            watch.check()
            watch.progress(start / len(self._diagonals))
            batch = enumerate(self._diagonals[start : start + RUNS_AT_ONCE], start)
            runs = np.array([(run, near) for run, box in batch for near in self._index.near(box) if near >= run])

            # From pairs of runs to pairs of a segment and a run…
            which, one = self._segments(runs[:, 0])
            other_run = runs[which, 1]
            meets = self._meet(one, self._run_low[other_run], self._run_high[other_run])
            # …and on to pairs of segments.
            which, other = self._segments(other_run[meets])
            one = one[meets][which]
            meets = (one < other) & self._meet(one, self._low[other], self._high[other])
            yield one[meets], other[meets]

    def _segments(self, runs: Ints) -> tuple[Ints, Ints]:
        """For every segment of these runs: its run's index in `runs`, and its own number."""
        which, rank = spread(self._run_size[runs])
        return which, self._run_start[runs[which]] + rank

    def _meet(self, segments: Ints, low: Floats, high: Floats) -> Flags:
        """Whether each segment's box meets the box with these corners."""
        return ((self._low[segments] <= high) & (self._high[segments] >= low)).all(axis=1)


def _segment_boxes(drawing: Drawing) -> tuple[Floats, Floats]:
    """The lower and upper corners of a box round each segment, with room for what touches it."""
    graph = drawing.graph
    metre = drawing.plane.metre
    tail, head = drawing.xy[graph.tail], drawing.xy[graph.head]
    slack = 2 * TOUCH * metre
    low, high = np.minimum(tail, head) - slack, np.maximum(tail, head) + slack
    # A segment across the edge of the map is drawn back round the world, where it does not lie.
    round_the_world = np.linalg.norm(head - tail, axis=1) > MOST_STRETCH * (graph.metres + 1) * metre
    low[round_the_world] = high[round_the_world] = tail[round_the_world]
    return low, high
