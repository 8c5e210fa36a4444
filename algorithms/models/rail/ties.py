"""The lines and yards that tie with those of a worst loss. On single track there can be hundreds."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from ...errors import OutOfTime
from ...watch import Watch
from ..status import allowance, below
from ..system import Members
from .system import RailSystem

MOST_TRIED = 100


def ties(system: RailSystem, lost: Members, losses: float, protected: Members, watch: Watch) -> Members:
    """Elements that can take the place of one that is lost, within the effort, and leave the cost the same.

    Those that close just the same track need no check. Where a schedule is quick to find, some more are tried:
    those that lie on every known route that only the lost one cuts. There may be others.
    """
    effort, routes = system.effort, system.timetable.routes
    found: set[int] = set()
    series_of = {element: members for members in system.series for element in members.tolist()}
    room = allowance(losses) - effort[list(lost)].sum()

    def stand_ins(element: int, like: int) -> set[int]:
        members = series_of[like]
        return set(members[effort[members] <= room + effort[element]].tolist()) - protected - lost

    def suspects(element: int) -> list[int]:
        """The first element of each series."""
        through = routes.cut(system.flags([element])) & ~routes.cut(system.flags(lost - {element}))
        met = [routes.known[route].elements for route in np.flatnonzero(through)]
        on_all = np.flatnonzero(np.bincount(np.concatenate(met)) == len(met)).tolist() if met else []
        return [other for other in on_all if series_of[other][0] == other and element not in series_of[other]]

    for element in lost:
        found |= stand_ins(element, element)
    tries = 0 if routes.railway.timed else MOST_TRIED
    with suppress(OutOfTime):
        for element in sorted(lost) if tries else ():
            waiting = suspects(element)
            while waiting and tries:
                if others := stand_ins(element, waiting.pop()):
                    tries -= 1
                    cost, worst = system.cost(lost - {element} | {min(others)}, watch), system.cost(lost, watch)
                    if below(cost, worst):
                        waiting = sorted(set(waiting) & set(suspects(element)))  # the detour clears some more
                    elif not below(worst, cost):
                        found |= others
    return frozenset(found)
