"""Which segments lie near a place, or near each other."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...arrays import Floats, Ints, spread
from ...watch import Watch
from ..shapes import Index, load_shapely
from .drawing import TOUCH, Drawing

RUN = 12  # segments that share one box in the index, which is slow to fill before shapely 2
RUNS_AT_ONCE = 500


class Nearby:
    def __init__(self, drawing: Drawing, watch: Watch) -> None:
        graph, self._line = drawing.graph, load_shapely().geometry.LineString
        tail, head = drawing.xy[graph.tail], drawing.xy[graph.head]
        slack = 2 * TOUCH * drawing.plane.metre
        self._low, self._high = np.minimum(tail, head) - slack, np.maximum(tail, head) + slack
        # A segment across the edge of the map is drawn back round the world, where it does not lie.
        round_the_world = np.linalg.norm(head - tail, axis=1) > 100 * (graph.metres + 1) * drawing.plane.metre
        self._low[round_the_world] = self._high[round_the_world] = tail[round_the_world]

        _, place = spread(np.bincount(drawing.part[drawing.start]))
        self._first = np.flatnonzero(place % RUN == 0)
        self._sizes = np.diff(self._first, append=len(place))
        corners = np.minimum.reduceat(self._low, self._first), np.maximum.reduceat(self._high, self._first)
        self._corners, self._boxes = np.stack(corners, axis=1), []
        for box in self._corners:
            watch.check()
            self._boxes.append(self._line(box))  # a diagonal has the same bounds as its box
        self._index = Index(self._boxes)

    def around(self, low: Floats, high: Floats) -> Ints:
        """The segments that may enter this box."""
        segments = self._segments(np.array(self._index.near(self._line([low, high])), dtype=np.int64))[1]
        return segments[self._meet(segments, low, high)]

    def pairs(self, watch: Watch) -> Iterator[tuple[Ints, Ints]]:
        """In batches, every two segments whose boxes meet."""
        for start in range(0, len(self._boxes), RUNS_AT_ONCE):
            watch.check()
            watch.progress(start / len(self._boxes))
            batch = enumerate(self._boxes[start : start + RUNS_AT_ONCE], start)
            runs = np.array([(run, near) for run, box in batch for near in self._index.near(box) if near >= run])
            which, one = self._segments(runs[:, 0])
            near = runs[which, 1]
            meets = self._meet(one, self._corners[near, 0], self._corners[near, 1])
            which, other = self._segments(near[meets])
            one = one[meets][which]
            meets = (one < other) & self._meet(one, self._low[other], self._high[other])
            yield one[meets], other[meets]

    def _segments(self, runs: Ints) -> tuple[Ints, Ints]:
        """The segments of these runs, after the place in `runs` of each."""
        which, place = spread(self._sizes[runs])
        return which, self._first[runs[which]] + place

    def _meet(self, segments: Ints, low: Floats, high: Floats) -> Ints:
        return ((self._low[segments] <= high) & (self._high[segments] >= low)).all(axis=1)
