"""The lines and yards that tie with those of a worst loss. On single track there can be hundreds."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from ...errors import OutOfTime
from ...watch import Watch
from ..status import allowance, below
from ..system import Members
from .system import RailSystem

MOST_SERIES_TRIED = 100  # each needs a schedule


def ties(system: RailSystem, lost: Members, losses: float, protected: Members, watch: Watch) -> Members:
    """Elements that can take the place of one that is lost, within the effort, and leave the cost the same.

    Those in a lost element's own series need no check. Where a schedule is quick to find, some more are tried:
    those that lie on every known route that only the lost one cuts. There may be others.
    """
    effort = system.effort
    routes = system.timetable.routes
    series_of = {element: members for members in system.railway.series for element in members.tolist()}
    spare_effort = allowance(losses) - effort[list(lost)].sum()

    def substitutes(element: int, in_series_of: int) -> set[int]:
        """The members of a series that the loss could hold in place of the element."""
        members = series_of[in_series_of]
        return set(members[effort[members] <= spare_effort + effort[element]].tolist()) - protected - lost

    def candidates(element: int) -> list[int]:
        """The first member of each other series that is on all the known routes that only this element cuts."""
        only_its = routes.cut_by(system.flags([element])) & ~routes.cut_by(system.flags(lost - {element}))
        passed = [routes.known[route].elements for route in np.flatnonzero(only_its)]
        if not passed:
            return []
        on_all = np.flatnonzero(np.bincount(np.concatenate(passed)) == len(passed)).tolist()
        return [other for other in on_all if series_of[other][0] == other and element not in series_of[other]]

    found: set[int] = set()
    for element in lost:
        found |= substitutes(element, element)
    if system.railway.timed:
        return frozenset(found)

    tries_left = MOST_SERIES_TRIED
    with suppress(OutOfTime):
        for element in sorted(lost):
            waiting = candidates(element)
            while waiting and tries_left:
                others = substitutes(element, waiting.pop())
                if not others:
                    continue
                tries_left -= 1
                cost = system.cost(lost - {element} | {min(others)}, watch)
                worst_cost = system.cost(lost, watch)
                if below(cost, worst_cost):  # the trains found a detour, which may rule out more candidates
                    waiting = sorted(set(waiting) & set(candidates(element)))
                elif not below(worst_cost, cost):
                    found |= others
    return frozenset(found)
