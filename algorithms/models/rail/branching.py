"""The worst loss where trains never hinder each other, by branching on whether a whole route stays intact."""

from __future__ import annotations

import heapq
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats
from ...errors import OutOfTime
from ...watch import Watch
from ..status import below
from ..system import NOTHING, Attack, Loss, Members, most_lost
from .ceiling import ceiling_over
from .detours import Detours
from .railway import Railway
from .routes import Known, Routes

WORTHWHILE = 0.1  # the share of a branch's gap that new routes must close, or else it is split
MOST_INTACT = 3  # routes in one branch. What is left of its gap then lies in small detours, which HiGHS closes sooner

Costing = Callable[[Members, Watch], tuple[float, list[Known]]]  # a loss's cost, and the routes that trains then take


@dataclass(frozen=True)
class _Branch:
    """The losses that leave some routes intact, and break each of some others."""

    upper_bound: float
    routes: list[Known]  # to begin its LP with
    intact: tuple[Known, ...] = ()
    broken: tuple[Known, ...] = ()

    def __lt__(self, other: _Branch) -> bool:
        return self.upper_bound > other.upper_bound


class Branching:
    """An LP's ceiling is far too high at first: 10 losses buy it 10/13 of a cut of 13 lines that stops every train.

    Branching on one line hardly helps, for there are thousands of such cuts. But a long route that stays intact
    crosses them all, and routes that must be broken use up a loss each if they lie apart. So the tree is small.
    """

    def __init__(self, railway: Railway, costing: Costing) -> None:
        self._railway, self._costing, self._detours = railway, costing, Detours(railway)
        self._worst = Loss(NOTHING, 0.0)
        self._root: list[Known] = []  # the routes that the last search's first branch needed

    def worst(self, known: Loss, effort: Floats, losses: float, watch: Watch) -> Attack:
        """The branch with the highest ceiling goes first, so that the ceiling on them all keeps falling."""
        routes = self._root or self._costing(NOTHING, watch.untimed())[1]
        self._worst, queue = known, [_Branch(self._railway.all_unserved, routes)]
        while queue and below(self._worst.cost, queue[0].upper_bound):
            watch.closing_in(self._worst.cost, queue[0].upper_bound)
            for branch in self._refined(heapq.heappop(queue), effort, losses, watch):
                heapq.heappush(queue, branch)
            if watch.expired:
                break
        return Attack(self._worst, max([self._worst.cost, *(branch.upper_bound for branch in queue)]))

    def _refined(self, branch: _Branch, effort: Floats, losses: float, watch: Watch) -> list[_Branch]:
        """What remains to be searched of a branch: nothing, its two halves or, if time runs out, itself."""
        routes, effort = Routes(self._railway), effort.copy()
        routes.add([*branch.broken, *branch.routes])
        if not (branch.intact or branch.broken):
            self._root = routes.known
        for route in branch.intact:
            effort[route.elements] = np.inf
        whole, half_cut = False, None
        try:
            while half_cut is None:
                found = ceiling_over(routes, effort, losses, len(branch.broken), self._worst.cost, whole, watch)
                branch = replace(branch, upper_bound=min(branch.upper_bound, found.cost))
                taken = [] if found.lost is None else self._try(found.lost, watch.untimed())
                watch.check(len(self._railway.track.length) / 5)
                if not below(self._worst.cost, branch.upper_bound):
                    return []
                detours = self._detours.round(
                    found.shares, routes, WORTHWHILE * (branch.upper_bound - self._worst.cost)
                )
                if routes.add([*taken, *detours]):
                    continue
                if found.lost is not None:  # the routes held all its detours, so the ceiling is its cost
                    return []
                if len(branch.intact) < MOST_INTACT and len(branch.broken) < 2 * most_lost(effort, losses):
                    half_cut = self._detours.to_branch_on(found.shares, effort, branch.broken)
                whole = True
        except OutOfTime:
            return [branch]
        branch = replace(branch, routes=routes.known)
        return [replace(branch, intact=(*branch.intact, half_cut)), replace(branch, broken=(*branch.broken, half_cut))]

    def _try(self, lost: Members, watch: Watch) -> list[Known]:
        cost, taken = self._costing(lost, watch)
        if below(self._worst.cost, cost):
            self._worst = Loss(lost, cost)
        return taken
