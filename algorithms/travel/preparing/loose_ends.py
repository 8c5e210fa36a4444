"""Lines that stop just short of another, or just beyond it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints, groups
from ...watch import Watch
from .drawing import GROUND, TOUCH, Drawing, Extension, Insertion
from .nearby import Nearby
from .problems import Kind, Problem


class EndGap(NamedTuple):
    """The gap from a loose end to a place on a line, which is at a `fraction` of a `segment`."""

    metres: float
    ends: Ints  # the vertices at the loose end: several if lines are drawn on top of each other
    segment: int
    fraction: float
    vertex: int  # the one that lies at that place, or -1

    def lines(self, drawing: Drawing) -> tuple[int, int]:
        """The feature that has the loose end, and the one that it nearly touches."""
        return drawing.owner[self.ends[0]], drawing.graph.feature[self.segment]

    def problem(self, kind: Kind, drawing: Drawing) -> Problem:
        return Problem(kind, drawing.xy[drawing.node[self.ends[0]]], *self.lines(drawing), self.metres)


def find_gaps(
    drawing: Drawing, nearby: Nearby, reach: float, detour: float, level: Ints, watch: Watch, own: bool = False
) -> list[EndGap]:
    """The gap from each loose end to the nearest place on another line within `reach` metres, the narrowest first.

    Passed over are places to which the lines already lead within `detour` metres, such as a stub's own road, and the
    middle of a line whose `level` is neither the end's nor the ground. Two ends that face each other make one gap.
    With `own`, a place on the end's own line counts too, as where a ring does not close.
    """
    loose = _loose_ends(drawing)
    if not loose:
        return []
    graph = drawing.graph
    nodes = drawing.node[[ends[0] for ends in loose]]
    scales = drawing.plane.scales(drawing.xy[nodes])
    spans = (reach + TOUCH) * np.linalg.norm(np.linalg.pinv(scales), axis=2)  # the reach along each axis of the plane
    gaps = []
    for done, (ends, node, scale, span) in enumerate(zip(loose, nodes.tolist(), scales, spans)):
        watch.check()
        watch.progress(done / len(loose))
        segments = nearby.around(drawing.xy[node] - span, drawing.xy[node] + span)
        if own:
            segments = segments[(graph.tail[segments] != node) & (graph.head[segments] != node)]
        else:
            segments = segments[(drawing.part[drawing.start[segments], None] != drawing.part[ends]).all(axis=1)]
        if len(segments) and (gap := _narrowest_gap(drawing, ends, segments, scale, reach, detour, level)):
            gaps.append(gap)
    return _once_each(drawing, sorted(gaps, key=lambda gap: gap.metres))


def close_gaps(drawing: Drawing, gaps: Sequence[EndGap]) -> Drawing:
    """Extend each loose end to its place, which gets a vertex. No vertex moves."""
    added: list[Floats] = []
    node_at: dict[tuple[int, int], int] = {}  # ends on both sides of a line may meet at one new node
    insertions = []
    extensions = []
    for gap in gaps:
        if gap.vertex >= 0:
            node = drawing.node[gap.vertex]
        elif gap.metres <= TOUCH:  # the end is on the line already
            insertions.append(Insertion(gap.segment, gap.fraction, drawing.node[gap.ends[0]]))
            continue
        else:
            spot = gap.segment, round(gap.fraction * drawing.graph.metres[gap.segment] / TOUCH)
            if spot not in node_at:
                node_at[spot] = len(drawing.xy) + len(added)
                added.append(drawing.along(np.array([gap.segment]), np.array([gap.fraction]))[0])
                insertions.append(Insertion(gap.segment, gap.fraction, node_at[spot]))
            node = node_at[spot]
        extensions += [Extension(end, node) for end in gap.ends]
    return drawing.edited(np.reshape(added, (-1, 2)), insertions, extensions)


def _loose_ends(drawing: Drawing) -> list[Ints]:
    """The end vertices at each dead end. An end that was parted from another line on purpose is not loose."""
    alone_at_place = np.bincount(drawing.place)[drawing.place] == 1
    is_loose = drawing.graph.dead_ends() & alone_at_place
    ends = np.flatnonzero(drawing.is_end & is_loose[drawing.node])
    return [ends[same] for same in groups(drawing.node[ends])]


def _narrowest_gap(
    drawing: Drawing, ends: Ints, segments: Ints, scale: Floats, reach: float, detour: float, level: Ints
) -> EndGap | None:
    """One loose end's gap to the nearest of the `segments` that `find_gaps` allows. `scale` is the plane's there."""
    graph = drawing.graph
    node = drawing.node.item(ends[0])
    tail = (drawing.xy[graph.tail[segments]] - drawing.xy[node]) @ scale.T
    head = (drawing.xy[graph.head[segments]] - drawing.xy[node]) @ scale.T
    metres, fraction = _nearest_to_origin(tail, head)
    vertex = drawing.vertex_at(segments, fraction)
    their_level = level[graph.feature[segments]]
    allowed = (their_level == GROUND) | (their_level == level[drawing.owner[ends[0]]]) | drawing.ends_at(vertex)
    rows = np.flatnonzero(allowed & (metres <= reach + TOUCH))
    if not len(rows):
        return None
    is_reached_anyway = drawing.reach_test(detour, [(0.0, node)])
    for row in rows[np.argsort(metres[rows], kind="stable")]:
        if not is_reached_anyway(segments[row], fraction[row]):
            return EndGap(metres[row], ends, segments[row], fraction[row], vertex[row])
    return None


def _once_each(drawing: Drawing, gaps: Sequence[EndGap]) -> list[EndGap]:
    """The gaps, without any that is between the same two nodes as an earlier one."""
    distinct = []
    seen = set()
    for gap in gaps:
        if gap.vertex >= 0:
            nodes = frozenset(drawing.node[[gap.ends[0], gap.vertex]].tolist())
            if nodes in seen:
                continue
            seen.add(nodes)
        distinct.append(gap)
    return distinct


def _nearest_to_origin(tail: Floats, head: Floats) -> tuple[Floats, Floats]:
    """How near each segment from `tail` to `head` comes to the origin, and at what fraction of it."""
    step = head - tail
    squared = np.maximum((step * step).sum(axis=1), 1e-30)  # a divisor, so not 0
    fraction = (-(tail * step).sum(axis=1) / squared).clip(0, 1)
    return np.linalg.norm(tail + fraction[:, None] * step, axis=1), fraction
