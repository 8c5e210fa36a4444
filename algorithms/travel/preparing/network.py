"""The steps from lines as they were drawn to lines that join just where they share a vertex."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Flags, Ints, distinct_rows
from ...watch import Watch
from . import junctions, problems
from .crossings import Crossings
from .drawing import TOUCH, Drawing
from .loose_ends import close_gaps, find_gaps
from .nearby import Nearby
from .problems import Kind, Problem

NEAR = 10.0  # metres, or twice the reach of mending: a loose end this near another line is shown…
DETOUR = 250.0  # …unless the lines lead there within so many metres
TANGLE = 50.0  # metres: lines that cross, and join this near, are not shown
SAME_ID = 100.0  # metres, or the reach of mending, within which ends with one id are joined


@dataclass(frozen=True)
class Rules:
    """The arrays are by feature. In `level` and `structure`, 0 is the ground."""

    mend: float  # metres
    crossings_join: bool
    level: Ints  # as the user gives it
    structure: Ints  # a bridge, tunnel or layer by OpenStreetMap's tags, whose shared vertices are true junctions
    ids: Ints | None
    forward: Flags
    backward: Flags


@dataclass(frozen=True)
class Prepared:
    drawing: Drawing
    problems: list[Problem]
    piece: Ints  # of each segment, the longest first
    pieces_before: int
    against_ids: list[Problem]  # the gaps that were mended though no node id joins them


def prepare(drawing: Drawing, rules: Rules, watch: Watch) -> Prepared:
    pieces_before = int(problems.pieces_of(drawing).max()) + 1
    heights = np.vstack([[0, 0], np.column_stack([rules.level, rules.structure])])
    height = distinct_rows(heights)[1][1:]  # both in one number, and still 0 for the ground

    found: list[Problem] = []
    drawing = junctions.by_levels(drawing, rules.level)
    if rules.ids is not None:
        drawing, found = junctions.by_ids(drawing, rules.ids, max(SAME_ID, rules.mend))
    if rules.crossings_join:
        part = watch.part(0, 0.25)
        drawing, added = Crossings.of(drawing, Nearby(drawing, part), height, part).joined(height)
        found += added
    closed: list[Problem] = []
    if rules.mend:
        drawing, closed = _mend(drawing, rules, watch.part(0.25, 0.5))
        found += closed

    graph, piece = drawing.graph, problems.pieces_of(drawing)
    found += problems.kept_apart(drawing) + problems.levels_joined(drawing, rules.level)
    found += problems.cut_off(drawing, piece)
    found += problems.traps(drawing, piece == 0, rules.forward[graph.feature], rules.backward[graph.feature])
    found += _misses(drawing, rules, height, watch.part(0.5, 1))
    against_ids = [gap for gap in closed if gap.kind is Kind.GAP_CLOSED and rules.ids is not None]
    return Prepared(drawing, found, piece, pieces_before, against_ids)


def _mend(drawing: Drawing, rules: Rules, watch: Watch) -> tuple[Drawing, list[Problem]]:
    gaps = find_gaps(drawing, Nearby(drawing, watch), rules.mend, 2 * rules.mend, rules.structure, watch)
    found = [gap.problem(Kind.GAP_CLOSED, drawing) for gap in gaps]
    for gap in gaps:
        ours, theirs = rules.level[[drawing.owner[gap.ends[0]], drawing.graph.feature[gap.segment]]]
        if theirs not in (0, ours) and not (gap.vertex >= 0 and drawing.is_end[gap.vertex]):
            found.append(gap.problem(Kind.LEVELS_JOINED, drawing))
    return close_gaps(drawing, gaps), found


def _misses(drawing: Drawing, rules: Rules, height: Ints, watch: Watch) -> list[Problem]:
    """Where lines come near each other, or cross, and do not join."""
    nearby, reach = Nearby(drawing, watch), max(NEAR, 2 * rules.mend)
    gaps = find_gaps(drawing, nearby, reach, max(DETOUR, 2 * reach), height, watch.part(0, 0.5), own=True)
    found = [gap.problem(Kind.NEAR_MISS, drawing) for gap in gaps]
    if rules.ids is None and not rules.crossings_join:
        touching = {frozenset((miss.feature, miss.other)) for miss in found if miss.gap <= TOUCH}
        crossings = Crossings.of(drawing, nearby, height, watch.part(0.5, 1)).doubtful(max(TANGLE, reach), watch)
        found += [one for one in crossings if frozenset((one.feature, one.other)) not in touching]
    return found
