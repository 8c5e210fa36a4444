"""Lines that cross or touch without sharing a vertex."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints, distinct_rows
from ...watch import Watch
from .drawing import TOUCH, Cut, Drawing
from .nearby import Nearby
from .problems import Kind, Problem

PARALLEL = 1e-6  # the sine of an angle at which lines run on top of each other


@dataclass(frozen=True)
class Crossings:
    """A row each, with a column for each of the two lines."""

    drawing: Drawing
    segment: Ints
    fraction: Floats

    @classmethod
    def of(cls, drawing: Drawing, nearby: Nearby, level: Ints, watch: Watch) -> Crossings:
        """Lines on different levels count only where one of them ends."""
        found = [_intersections(drawing, np.column_stack(pair)) for pair in nearby.pairs(watch)]
        segment, fraction = (np.vstack(batches) for batches in zip(*found))
        vertex, levels = drawing.vertex_at(segment, fraction), level[drawing.graph.feature[segment]]
        counts = (levels[:, 0] == levels[:, 1]) | ((vertex >= 0) & drawing.is_end[vertex]).any(axis=1)
        return cls(drawing, segment[counts], fraction[counts])

    def joined(self, level: Ints) -> tuple[Drawing, list[Problem]]:
        """With a junction at each. It is a vertex of one of the lines, if one lies there."""
        drawing, xy = self.drawing, self._places()
        vertex = drawing.vertex_at(self.segment, self.fraction).max(axis=1)
        first, spot = self._spots(level[drawing.graph.feature[self.segment[:, 0]]])
        known = np.full(len(first), -1, dtype=np.int64)
        np.maximum.at(known, spot, np.where(vertex >= 0, drawing.node[vertex], -1))
        node = np.where(known >= 0, known, len(drawing.xy) + np.cumsum(known < 0) - 1)[spot]
        cuts = [Cut(*cut) for side in (0, 1) for cut in zip(self.segment[:, side], self.fraction[:, side], node)]
        return drawing.edited(xy[first[known < 0]], cuts), self._problems(Kind.JUNCTION_ADDED, first)

    def doubtful(self, detour: float, watch: Watch) -> list[Problem]:
        """Those at which the way from one line to the other is longer than `detour` metres."""
        graph, far = self.drawing.graph, []
        for row in self._spots(np.zeros(len(self.segment)))[0]:
            watch.check()
            (one, other), (here, there) = self.segment[row], self.fraction[row]
            starts = (here * graph.metres[one], graph.tail[one]), ((1 - here) * graph.metres[one], graph.head[one])
            if not self.drawing.is_within(detour, starts)(other, there):
                far.append(row)
        return self._problems(Kind.CROSSING, np.array(far, dtype=np.int64))

    def _places(self) -> Floats:
        return self.drawing.along(self.segment[:, 0], self.fraction[:, 0])

    def _spots(self, level: Ints) -> tuple[Ints, Ints]:
        """One crossing is found several times where it is at a vertex, or of more than two lines."""
        return distinct_rows(np.column_stack([np.round(self._places() / (TOUCH * self.drawing.plane.metre)), level]))

    def _problems(self, kind: Kind, rows: Ints) -> list[Problem]:
        features = self.drawing.graph.feature[self.segment[rows]]
        return [Problem(kind, xy, *lines) for xy, lines in zip(self._places()[rows], features)]


def _intersections(drawing: Drawing, segment: Ints) -> tuple[Ints, Floats]:
    """Those pairs of segments that meet without sharing a node, and at what fraction of each."""
    graph = drawing.graph
    tail, head = graph.tail[segment], graph.head[segment]
    start, step = drawing.xy[tail], drawing.xy[head] - drawing.xy[tail]
    area = _cross(step[:, 0], step[:, 1])
    apart = ((tail != tail[:, ::-1]) & (tail != head[:, ::-1]) & (head != head[:, ::-1])).all(axis=1)
    apart &= np.abs(area) > PARALLEL * np.linalg.norm(step, axis=2).prod(axis=1)
    segment, start, step = segment[apart], start[apart], step[apart]
    fraction = _cross((start[:, 1] - start[:, 0])[:, None], step[:, ::-1]) / area[apart, None]
    meet = (np.abs(fraction - fraction.clip(0, 1)) * graph.metres[segment] <= TOUCH).all(axis=1)
    return segment[meet], fraction[meet].clip(1e-12, 1 - 1e-12)  # a cut lies between its segment's vertices


def _cross(one: Floats, other: Floats) -> Floats:
    return one[..., 0] * other[..., 1] - one[..., 1] * other[..., 0]
