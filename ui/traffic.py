"""The trips added up: by stretch of road, or without roads by the facilities that people change between."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from ..algorithms.arrays import Floats, Ints
from ..algorithms.travel import earth
from ..algorithms.words import figure
from .people import ROUNDING, Journeys, People, moves
from .setting import Setting
from .sheet import BLUE, GREY, INK, VERMILION, Category, Column, Sheet, Style

MOST_UNCHANGED = 20_000  # stretches; more would bury those that change, and take longer to write than to solve
STYLE = Style(
    (
        Category("Longest trip after the losses", {"change": "longest after"}, "solid", VERMILION, 1.2),
        Category("Longest trip on a normal day", {"change": "longest before"}, "dash", INK, 0.8),
        Category("Change of facility", {"change": "moved"}, "arrow", BLUE, 1.3),
        Category("More traffic after the losses", {"change": "more"}, "solid", BLUE, 1.6),
        Category("Less traffic, or none", {"change": "less"}, "solid", GREY, 1.0),
        Category("As much traffic as before", {"change": "same"}, "solid", "#c4cacf", 1.6),
    ),
    size_by="busiest",
    smallest=0.08,
)

Trip = tuple[str, Setting, Ints, Ints]  # one that is drawn by itself: its `change`, and what gives its route


def traffic_sheet(setting: Setting, people: People, singled_out: list[Trip]) -> Sheet:
    """For the period that `people` is for, and of those who are served."""
    old, new = (one.served for one in people.journeys)
    before = setting.traffic(old.point, old.facility, old.amount)
    after = setting.after.traffic(new.point, new.facility, new.amount)
    lines: list[Floats] | None
    thinned = False
    if before is None or after is None:
        start, end, after = _between_facilities(old, new, len(people.weight), len(setting.facilities))
        before, change, places = np.zeros(len(after)), ["moved"] * len(after), setting.facilities.positions
        lines = None if places is None or setting.demand.positions is None else earth.arcs(places[start], places[end])
    else:
        rise = np.sign(after - before).astype(int) * (np.abs(after - before) > ROUNDING * (before + after))
        steady = np.flatnonzero((rise == 0) & (before > 0))
        thinned, busiest = len(steady) > MOST_UNCHANGED, np.argsort(-before[steady], kind="stable")[:MOST_UNCHANGED]
        used, roads = np.union1d(np.flatnonzero(rise), steady[busiest]), setting.backdrop()
        before, after, lines = before[used], after[used], [roads[row] for row in used.tolist()]
        change = np.array(["less", "same", "more"], dtype=object)[rise[used] + 1].tolist()
        start = end = np.full(len(used), -1)
    for name, roads_then, point, facility in singled_out:
        if lines is not None and (route := roads_then.routes(point, facility)):
            lines, change = [*lines, *route], [*change, name]
    columns: dict[str, Column] = {
        "before": _padded(before, len(change), np.nan),
        "after": _padded(after, len(change), np.nan),
        "busiest": _padded(np.maximum(before, after), len(change), np.nan),
        "change": change,
        "from_id": setting.facilities.ids_at(_padded(start, len(change), -1)),
        "to_id": setting.facilities.ids_at(_padded(end, len(change), -1)),
    }
    *others, less, same = STYLE.categories
    less = replace(less, shown=setting.after is setting)  # it would cover the roads that are closed
    if thinned:  # one width is drawn much faster
        label = f"{same.label} (the {figure(MOST_UNCHANGED)} busiest stretches)"
        same = replace(same, label=label, size=0.25, sized=False)
    return Sheet(columns, replace(STYLE, categories=(*others, less, same)), lines=lines)


def _between_facilities(old: Journeys, new: Journeys, points: int, facilities: int) -> tuple[Ints, Ints, Floats]:
    """From, to and how many. Where a point leaves several and joins several, they mix in proportion."""
    ended, begun = moves(old, new)
    whole = np.maximum(np.bincount(old.point, ended, points), np.bincount(new.point, begun, points))
    left = sparse.csr_matrix((ended, (old.facility, old.point)), shape=(facilities, points))
    shares = begun / np.where(whole > 0, whole, 1.0)[new.point]
    moved = (left @ sparse.csr_matrix((shares, (new.point, new.facility)), shape=(points, facilities))).tocoo()
    real = (moved.data > ROUNDING * moved.data.max(initial=0.0)) & (moved.row != moved.col)
    order = np.lexsort((moved.col[real], moved.row[real]))
    return moved.row[real][order], moved.col[real][order], moved.data[real][order]


def _padded(values: Floats, count: int, filler: Any) -> Floats:
    return np.append(values, np.full(count - len(values), filler))
