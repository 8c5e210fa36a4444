"""A railway as a system for the protection search."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from ...arrays import Ints, groups
from ...errors import OutOfTime
from ...watch import Watch
from ..status import allowance, below
from ..subsets import count_at_most
from ..system import NOTHING, Attack, Loss, Members, System
from .dual import worst_against
from .railway import Railway
from .timetable import Timetable, Timetabled

MOST_LOSSES_IN_WHOLE_TRAINS = 3_000


class RailSystem(System):
    """The worst loss against the known routes is a ceiling, since more routes could only help the trains.

    Costing that loss on the whole network gives a floor, and adds the detours that it needs. The two are repeated
    until they meet. As published, this judges losses by fractional trains. Where there are few enough losses,
    `in_whole_trains` is true, and a search over all of them then proves the worst for whole trains as well.
    """

    def __init__(self, railway: Railway, losses: float, watch: Watch) -> None:
        self.effort, self.timetable = railway.effort, Timetable(railway, watch)
        self._railway = railway
        self._schedules: dict[Members, Timetabled] = {}
        firsts = [members[self.effort[members].argmin()] for members in self.series]
        few = count_at_most(self.effort[firsts], losses) <= MOST_LOSSES_IN_WHOLE_TRAINS
        self.in_whole_trains = few or not railway.timed

    @cached_property
    def series(self) -> list[Ints]:
        """The elements that trains could meet, in groups that close just the same track."""
        visits = self._railway.track.visits
        alike: dict[bytes, list[int]] = {}
        for rows in groups(visits.element):
            alike.setdefault(np.unique(visits.arc[rows]).tobytes(), []).append(int(visits.element[rows[0]]))
        return [np.array(members) for members in alike.values()]

    @property
    def proven(self) -> bool:
        """Is every cost so far known to be the least possible?"""
        return all(schedule.proven for schedule in self._schedules.values())

    def schedule(self, lost: Members, watch: Watch) -> Timetabled:
        if lost not in self._schedules:
            solve = self.timetable.whole if self.in_whole_trains else self.timetable.fractional
            self._schedules[lost] = solve(lost, watch)
        return self._schedules[lost]

    def cost(self, lost: Members, watch: Watch) -> float:
        return self.schedule(lost, watch).cost

    def guess(self, losses: float, spared: Members, watch: Watch) -> Attack:
        """The costliest loss known, or failing that the first that the MIP proposes."""
        return self._by_dual(losses, spared, watch, rounds=1)

    def worst(self, losses: float, spared: Members, watch: Watch) -> Attack:
        attack = self._by_dual(losses, spared, watch, rounds=math.inf)
        if not (self._railway.timed and self.in_whole_trains):
            return attack
        return self._by_enumeration(attack.loss, losses, spared, watch)

    def _by_dual(self, losses: float, spared: Members, watch: Watch, rounds: float) -> Attack:
        exposed = self.exposed(losses, spared)
        self.schedule(NOTHING, watch.untimed())
        known = (
            Loss(lost, schedule.cost)
            for lost, schedule in self._schedules.items()
            if not lost & spared and self.effort[list(lost)].sum() <= allowance(losses)
        )
        best, ceiling = max(known, key=lambda loss: loss.cost), self._all_unserved
        try:
            while below(best.cost, ceiling) and (rounds := rounds - 1) >= 0:
                proposal = worst_against(self.timetable.routes, exposed, losses, best.cost, watch)
                ceiling, settled = min(ceiling, proposal.ceiling), proposal.lost in self._schedules
                if proposal.lost is not None and not settled:
                    # The MIP's last word before the time limit is still worth costing.
                    loss = Loss(proposal.lost, self.cost(proposal.lost, watch.untimed()))
                    best = loss if below(best.cost, loss.cost) else best
                watch.bounds(best.cost, ceiling)
                watch.progress(best.cost / max(ceiling, best.cost))
                watch.check()
                if proposal.lost is None or settled:
                    ceiling = best.cost
            best = self._lean(best, watch) if rounds > 0 else best
        except OutOfTime:
            pass
        fractional_only = self._railway.timed and self.in_whole_trains  # the MIP's ceiling is then no ceiling
        return Attack(best, self._all_unserved if fractional_only else max(ceiling, best.cost))

    def _by_enumeration(self, best: Loss, losses: float, spared: Members, watch: Watch) -> Attack:
        """A further loss does no harm unless it falls on the schedule in hand, so the tree branches on those."""
        exposed = self.exposed(losses, spared)
        firsts = [int(open_[self.effort[open_].argmin()]) for m in self.series if len(open_ := m[exposed[m]])]
        stack: list[tuple[Members, list[int]]] = [(NOTHING, firsts)]
        try:
            while stack:
                lost, candidates = stack.pop()
                schedule = self._schedules.get(lost) or self._good_enough.get(lost)
                if schedule is None or (lost not in self._schedules and below(best.cost, schedule.cost)):
                    schedule = self._good_enough[lost] = self.timetable.whole(lost, watch, best.cost)
                watch.check()
                if below(best.cost, schedule.cost):
                    schedule = self._schedules.setdefault(lost, schedule)
                    best = Loss(lost, schedule.cost)
                left = allowance(losses) - self.effort[list(lost)].sum()
                candidates = [element for element in candidates if self.effort[element] <= left]
                used = self.timetable.elements_used(schedule) if candidates else NOTHING
                for element in [element for element in candidates if element in used]:
                    candidates = [other for other in candidates if other != element]
                    stack.append((lost | {element}, candidates))
            best = self._lean(best, watch)
        except OutOfTime:
            return Attack(best, self._all_unserved)
        return Attack(best, best.cost)

    @cached_property
    def _good_enough(self) -> dict[Members, Timetabled]:
        """Whole schedules that may not be the cheapest, but showed that their losses were not the worst."""
        return {}

    def _lean(self, loss: Loss, watch: Watch) -> Loss:
        """Without the elements whose loss adds nothing."""
        for element in sorted(loss.members, reverse=True):
            fewer = loss.members - {element}
            if not below(self.cost(fewer, watch), loss.cost):
                loss = Loss(fewer, self.cost(fewer, watch))
        return loss

    @property
    def _all_unserved(self) -> float:
        return self._railway.penalty * float(self._railway.orders.sum())
