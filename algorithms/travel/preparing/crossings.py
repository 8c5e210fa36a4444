"""Lines that cross or touch without sharing a vertex."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints, distinct_rows
from ...watch import Watch
from .drawing import TOUCH, Drawing, Insertion
from .nearby import Nearby
from .problems import Kind, Problem

PARALLEL = 1e-6  # the sine of an angle at which lines run on top of each other
INSIDE = 1e-12  # of a segment; a crossing stays this far from its ends, so as to sort between its vertices


@dataclass(frozen=True)
class Crossings:
    """The places at which two segments meet. The arrays have a row for each, and a column for each of the two."""

    drawing: Drawing
    segment: Ints
    fraction: Floats

    @classmethod
    def of(cls, drawing: Drawing, nearby: Nearby, level: Ints, watch: Watch) -> Crossings:
        """`level` is by feature. Lines on different levels count only where one of them ends."""
        segments, fractions = zip(*(_intersections(drawing, np.column_stack(pair)) for pair in nearby.pairs(watch)))
        segment = np.vstack(segments)
        fraction = np.vstack(fractions)
        levels = level[drawing.graph.feature[segment]]
        at_an_end = drawing.ends_at(drawing.vertex_at(segment, fraction)).any(axis=1)
        kept = (levels[:, 0] == levels[:, 1]) | at_an_end
        return cls(drawing, segment[kept], fraction[kept])

    def joined(self, level: Ints) -> tuple[Drawing, list[Problem]]:
        """The drawing with a junction at each crossing, and a record of each. A vertex that lies there is reused."""
        drawing = self.drawing
        vertex = drawing.vertex_at(self.segment, self.fraction).max(axis=1)
        first, spot = self._spots(level[drawing.graph.feature[self.segment[:, 0]]])
        old_node = np.full(len(first), -1, dtype=np.int64)  # by spot
        np.maximum.at(old_node, spot, np.where(vertex >= 0, drawing.node[vertex], -1))
        is_new = old_node < 0
        node = np.where(is_new, len(drawing.xy) + np.cumsum(is_new) - 1, old_node)[spot]
        insertions: list[Insertion] = []
        for side in (0, 1):
            insertions += map(Insertion, self.segment[:, side], self.fraction[:, side], node)
        return drawing.edited(self._places()[first[is_new]], insertions), self._problems(Kind.JUNCTION_ADDED, first)

    def doubtful(self, detour: float, watch: Watch) -> list[Problem]:
        """The crossings at which the way from one line to the other is longer than `detour` metres."""
        graph = self.drawing.graph
        rows, _ = self._spots(level=np.zeros(len(self.segment)))
        far = []
        for row in rows:
            watch.check()
            one, other = self.segment[row]
            on_one, on_other = self.fraction[row]
            metres = graph.metres[one]
            starts = [(on_one * metres, graph.tail[one]), ((1 - on_one) * metres, graph.head[one])]
            is_within = self.drawing.reach_test(detour, starts)
            if not is_within(other, on_other):
                far.append(row)
        return self._problems(Kind.CROSSING, np.array(far, dtype=np.int64))

    def _places(self) -> Floats:
        return self.drawing.along(self.segment[:, 0], self.fraction[:, 0])

    def _spots(self, level: Ints) -> tuple[Ints, Ints]:
        """Group the rows by place and `level`. Returns the first row of each such *spot*, and each row's spot.

        One crossing has several rows where it is at a vertex, or of more than two lines.
        """
        cell = np.round(self._places() / (TOUCH * self.drawing.plane.metre))
        return distinct_rows(np.column_stack([cell, level]))

    def _problems(self, kind: Kind, rows: Ints) -> list[Problem]:
        features = self.drawing.graph.feature[self.segment[rows]]
        return [Problem(kind, xy, *lines) for xy, lines in zip(self._places()[rows], features)]


def _intersections(drawing: Drawing, segment: Ints) -> tuple[Ints, Floats]:
    """Those pairs of segments, a row each, that meet without sharing a node, and at what fraction of each they do."""
    graph = drawing.graph
    tail, head = graph.tail[segment], graph.head[segment]
    share_node = ((tail == tail[:, ::-1]) | (tail == head[:, ::-1]) | (head == head[:, ::-1])).any(axis=1)
    start = drawing.xy[tail]
    step = drawing.xy[head] - start
    area = _cross(step[:, 0], step[:, 1])
    at_an_angle = np.abs(area) > PARALLEL * np.linalg.norm(step, axis=2).prod(axis=1)

    rows = at_an_angle & ~share_node
    segment = segment[rows]
    offset = start[rows, 1] - start[rows, 0]
    fraction = _cross(offset[:, None], step[rows, ::-1]) / area[rows, None]
    metres_past_end = np.abs(fraction - fraction.clip(0, 1)) * graph.metres[segment]
    meet = (metres_past_end <= TOUCH).all(axis=1)
    return segment[meet], fraction[meet].clip(INSIDE, 1 - INSIDE)


def _cross(one: Floats, other: Floats) -> Floats:
    """The cross product of vectors in the plane: the signed area of their parallelogram."""
    return one[..., 0] * other[..., 1] - one[..., 1] * other[..., 0]
