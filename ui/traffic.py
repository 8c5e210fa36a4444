"""The trips added up: by stretch of road, or without roads by the facilities that people change between."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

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


class SingleTrip(NamedTuple):
    """A trip that is drawn by itself, such as the longest."""

    change: str  # its value in that column
    setting: Setting  # gives its route
    point: Ints  # this and the facility have one entry
    facility: Ints


class _Traffic(NamedTuple):
    """An entry for each stretch of road, or for each pair of facilities that people change between."""

    before: Floats
    after: Floats
    change: list[str]
    from_facility: Ints  # -1 on a road
    to_facility: Ints
    lines: list[Floats] | None
    thinned: bool = False  # only the busiest of the unchanged stretches are kept


def traffic_sheet(setting: Setting, people: People, singled_out: list[SingleTrip]) -> Sheet:
    """The traffic of those who are served in the period of `people`, and then a row for each trip singled out."""
    old, new = (one.served for one in people.journeys)
    before = setting.traffic(old.point, old.facility, old.amount)
    after = setting.after.traffic(new.point, new.facility, new.amount)
    if before is None or after is None:
        traffic = _without_roads(setting, old, new, len(people.weight))
    else:
        traffic = _on_roads(setting.backdrop(), before, after)

    lines = traffic.lines
    change = traffic.change
    for trip in singled_out:
        if lines is not None and (route := trip.setting.routes(trip.point, trip.facility)):
            lines = [*lines, *route]
            change = [*change, trip.change]
    rows = len(change)
    columns: dict[str, Column] = {
        "before": _padded(traffic.before, rows, np.nan),
        "after": _padded(traffic.after, rows, np.nan),
        "busiest": _padded(np.maximum(traffic.before, traffic.after), rows, np.nan),
        "change": change,
        "from_id": setting.facilities.ids_at(_padded(traffic.from_facility, rows, -1)),
        "to_id": setting.facilities.ids_at(_padded(traffic.to_facility, rows, -1)),
    }
    return Sheet(columns, _style(roads_closed=setting.after is not setting, thinned=traffic.thinned), lines=lines)


def _style(*, roads_closed: bool, thinned: bool) -> Style:
    *others, less, same = STYLE.categories
    less = replace(less, shown=not roads_closed)  # it would cover the roads that are closed
    if thinned:  # one width is drawn much faster
        label = f"{same.label} (the {figure(MOST_UNCHANGED)} busiest stretches)"
        same = replace(same, label=label, size=0.25, sized=False)
    return replace(STYLE, categories=(*others, less, same))


def _on_roads(roads: list[Floats], before: Floats, after: Floats) -> _Traffic:
    """Every stretch whose traffic changes, and the busiest of the others."""
    changed = np.abs(after - before) > ROUNDING * (before + after)
    sign = np.sign(after - before).astype(int) * changed
    steady = np.flatnonzero((sign == 0) & (before > 0))
    busiest = steady[np.argsort(-before[steady], kind="stable")[:MOST_UNCHANGED]]
    used = np.union1d(np.flatnonzero(sign), busiest)
    return _Traffic(
        before=before[used],
        after=after[used],
        change=np.array(["less", "same", "more"], dtype=object)[sign[used] + 1].tolist(),
        from_facility=np.full(len(used), -1),
        to_facility=np.full(len(used), -1),
        lines=[roads[row] for row in used.tolist()],
        thinned=len(steady) > MOST_UNCHANGED,
    )


def _without_roads(setting: Setting, old: Journeys, new: Journeys, points: int) -> _Traffic:
    """An arc from each facility that people leave to each that they join."""
    start, end, moved = _between_facilities(old, new, points, len(setting.facilities))
    places = setting.facilities.positions
    lines = None if places is None or setting.demand.positions is None else earth.arcs(places[start], places[end])
    return _Traffic(np.zeros(len(moved)), moved, ["moved"] * len(moved), start, end, lines)


def _between_facilities(old: Journeys, new: Journeys, points: int, facilities: int) -> tuple[Ints, Ints, Floats]:
    """For each change of facility: the one that is left, the one that is joined, and the weight that moves.

    Where a point's demand leaves several facilities and joins several, they mix in proportion.
    """
    ended, begun = moves(old, new)
    whole = np.maximum(np.bincount(old.point, ended, points), np.bincount(new.point, begun, points))
    left = sparse.csr_matrix((ended, (old.facility, old.point)), shape=(facilities, points))
    shares = begun / np.where(whole > 0, whole, 1.0)[new.point]
    joined = sparse.csr_matrix((shares, (new.point, new.facility)), shape=(points, facilities))
    moved = (left @ joined).tocoo()
    real = (moved.data > ROUNDING * moved.data.max(initial=0.0)) & (moved.row != moved.col)
    order = np.lexsort((moved.col[real], moved.row[real]))
    return moved.row[real][order], moved.col[real][order], moved.data[real][order]


def _padded(values: Floats, count: int, filler: Any) -> Floats:
    return np.append(values, np.full(count - len(values), filler))
