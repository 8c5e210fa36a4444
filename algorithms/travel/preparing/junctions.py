"""Junctions as the lines' attributes give them: by level, or by node id."""

from __future__ import annotations

from collections import Counter

import numpy as np

from ...arrays import Ints
from .. import earth
from .drawing import Drawing, Extension
from .problems import Kind, Problem


def by_levels(drawing: Drawing, level: Ints) -> Drawing:
    """Part the lines on different levels at every vertex where no line ends. `level` is by feature."""
    has_end = np.isin(drawing.node, drawing.node[drawing.is_end])
    return drawing.parted(np.where(has_end, -1, level[drawing.owner]))


def by_ids(drawing: Drawing, ids: Ints, reach: float) -> tuple[Drawing, list[Problem]]:
    """Join lines only at ends with the same id. `ids` has a row for each feature: its from and to, counted from 0.

    An end is extended to where most ends with its id lie, unless that is more than `reach` metres away.
    """
    features, first = np.unique(drawing.owner, return_index=True)
    last = np.append(first[1:], len(drawing.owner)) - 1
    ends = np.column_stack([first, last])
    end_ids = _as_drawn(ids[features], drawing.node[ends]).ravel()
    label = -1 - drawing.owner  # no id is negative, so the other vertices join only their own feature
    label[ends.ravel()] = end_ids
    return _gathered(drawing.parted(label), ends.ravel(), end_ids, reach)


def _gathered(drawing: Drawing, ends: Ints, ids: Ints, reach: float) -> tuple[Drawing, list[Problem]]:
    """Extend each of the vertices `ends` to its *leader*: an end with the same id, at the node that has most such."""
    node = drawing.node[ends]
    order = np.lexsort((-np.bincount(node)[node], ids))
    leader = order[np.searchsorted(ids[order], ids)]
    positions = drawing.graph.positions
    gap = earth.metres_between(positions[node], positions[node[leader]])
    extensions = []
    problems = {}  # one for each node, however many ends it has
    for end in np.flatnonzero(node != node[leader]):
        kind = Kind.GAP_CLOSED if gap[end] <= reach else Kind.IDS_APART
        lines = drawing.owner[ends[end]], drawing.owner[ends[leader[end]]]
        problems[node[end]] = Problem(kind, drawing.xy[node[end]], *lines, gap[end])
        if kind is Kind.GAP_CLOSED:
            extensions.append(Extension(ends[end], node[leader[end]]))
    return drawing.edited(np.empty((0, 2)), [], extensions), list(problems.values())


def _as_drawn(ids: Ints, nodes: Ints) -> Ints:
    """Each line's two ids, swapped if its neighbours show that it was drawn from the second to the first.

    A line votes for both its ids at both its `nodes`, so an id has most votes where its lines meet.
    """
    lines = list(zip(ids.tolist(), nodes.tolist()))
    votes = Counter((name, node) for names, ends in lines for name in names for node in ends)
    swapped = [votes[a, end] + votes[b, start] > votes[a, start] + votes[b, end] for (a, b), (start, end) in lines]
    return np.where(np.array(swapped)[:, None], ids[:, ::-1], ids)
