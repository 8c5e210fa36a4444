"""Lines that stop just short of another, or just beyond it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints, groups
from ...watch import Watch
from .drawing import TOUCH, Cut, Drawing
from .nearby import Nearby
from .problems import Kind, Problem


class Gap(NamedTuple):
    """From a loose end to a fraction of a segment."""

    metres: float
    ends: Ints  # vertices: several if lines are drawn on top of each other
    segment: int
    fraction: float
    vertex: int  # the one that lies at that place, or -1

    def problem(self, kind: Kind, drawing: Drawing) -> Problem:
        end = self.ends[0]
        lines = drawing.owner[end], drawing.graph.feature[self.segment]
        return Problem(kind, drawing.xy[drawing.node[end]], *lines, self.metres)


def find_gaps(
    drawing: Drawing, nearby: Nearby, reach: float, detour: float, level: Ints, watch: Watch, own: bool = False
) -> list[Gap]:
    """From each loose end to the nearest place on another line within `reach` metres, the narrowest first.

    Passed over are places to which the lines already lead within `detour` metres, such as a stub's own road, and the
    middle of a line on a level that is neither the end's nor the ground, which is 0. Two ends that face each other
    make one gap. With `own`, a place on the end's own line counts too, as where a ring does not close.
    """
    graph, loose = drawing.graph, _loose_ends(drawing)
    if not loose:
        return []
    gaps = []
    nodes = drawing.node[[ends[0] for ends in loose]]
    scales = drawing.plane.scales(drawing.xy[nodes])
    spans = (reach + TOUCH) * np.linalg.norm(np.linalg.pinv(scales), axis=2)
    for done, (ends, node, scale, span) in enumerate(zip(loose, nodes.tolist(), scales, spans)):
        watch.check()
        watch.progress(done / len(loose))
        segment = nearby.around(drawing.xy[node] - span, drawing.xy[node] + span)
        if own:
            segment = segment[(graph.tail[segment] != node) & (graph.head[segment] != node)]
        else:
            segment = segment[(drawing.part[drawing.start[segment], None] != drawing.part[ends]).all(axis=1)]
        if not len(segment):
            continue
        tail, head = ((drawing.xy[side[segment]] - drawing.xy[node]) @ scale.T for side in (graph.tail, graph.head))
        metres, fraction = _nearest_to_origin(tail, head)
        vertex, theirs = drawing.vertex_at(segment, fraction), level[graph.feature[segment]]
        allowed = (theirs == 0) | (theirs == level[drawing.owner[ends[0]]]) | ((vertex >= 0) & drawing.is_end[vertex])
        rows = np.flatnonzero(allowed & (metres <= reach + TOUCH))
        if len(rows):
            reached = drawing.is_within(detour, [(0.0, node)])
            for row in rows[np.argsort(metres[rows], kind="stable")]:
                if not reached(segment[row], fraction[row]):
                    gaps.append(Gap(metres[row], ends, segment[row], fraction[row], vertex[row]))
                    break

    distinct, met = [], set()
    for gap in sorted(gaps, key=lambda gap: gap.metres):
        pair = frozenset(drawing.node[[gap.ends[0], gap.vertex]].tolist())
        if gap.vertex < 0 or pair not in met:
            distinct.append(gap)
        if gap.vertex >= 0:
            met.add(pair)
    return distinct


def close_gaps(drawing: Drawing, gaps: Sequence[Gap]) -> Drawing:
    """Extend each loose end to its place, which gets a vertex. No vertex moves."""
    added: list[Floats] = []
    cuts, extensions, made = [], [], {}
    for gap in gaps:
        if gap.vertex >= 0:
            node = drawing.node[gap.vertex]
        elif gap.metres <= TOUCH:
            cuts.append(Cut(gap.segment, gap.fraction, drawing.node[gap.ends[0]]))
            continue
        else:
            spot = gap.segment, round(gap.fraction * drawing.graph.metres[gap.segment] / TOUCH)
            if spot not in made:  # ends on both sides of a line may meet at one
                made[spot] = len(drawing.xy) + len(added)
                added.append(drawing.along(np.array([gap.segment]), np.array([gap.fraction]))[0])
                cuts.append(Cut(gap.segment, gap.fraction, made[spot]))
            node = made[spot]
        extensions += [(end, node) for end in gap.ends]
    return drawing.edited(np.reshape(added, (-1, 2)), cuts, extensions)


def _loose_ends(drawing: Drawing) -> list[Ints]:
    """The end vertices at each node that has one neighbour. One that was parted from another line is not loose."""
    neighbours = np.diff(drawing.graph.adjacency().indptr)
    alone = np.bincount(drawing.place)[drawing.place] == 1
    ends = np.flatnonzero(drawing.is_end & ((neighbours == 1) & alone)[drawing.node])
    return [ends[same] for same in groups(drawing.node[ends])]


def _nearest_to_origin(tail: Floats, head: Floats) -> tuple[Floats, Floats]:
    """How near each segment comes, and at what fraction of it."""
    step = head - tail
    fraction = (-(tail * step).sum(axis=1) / np.maximum((step * step).sum(axis=1), 1e-30)).clip(0, 1)
    return np.linalg.norm(tail + fraction[:, None] * step, axis=1), fraction
