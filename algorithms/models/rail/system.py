"""A railway as a system for the protection search."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...arrays import Floats, Ints, groups
from ...errors import OutOfTime
from ...watch import Watch
from ..status import allowance, below
from ..subsets import count_at_most
from ..system import NOTHING, Attack, Loss, Members, System
from .branching import Branching
from .dual import worst_against
from .railway import Railway
from .routes import Known
from .timetable import Timetable, Timetabled

MOST_LOSSES_IN_WHOLE_TRAINS = 3_000
MOST_SEARCHES_IN_WHOLE_TRAINS = 100


class TooHard(Exception):
    """Losses cannot be compared in whole trains after all. Start again with a system that does not try."""


class TooSlow(TooHard):
    """The same, but only for want of time. What is then found in fractional trains proves nothing."""


class RailSystem(System):
    """The worst loss against the known routes is a ceiling, since more routes could only help the trains.

    Costing that loss on the whole network gives a floor, and adds the detours that it needs. The two are repeated
    until they meet. As published, this judges losses by fractional trains. Where there are few enough losses,
    `in_whole_trains` is true, and a search over all of them then proves the worst for whole trains as well.
    Where trains never hinder each other, `Branching` closes the same gap with LPs in place of MIPs.
    """

    def __init__(self, railway: Railway, losses: float, watch: Watch, try_whole: bool = True) -> None:
        self.effort, self.timetable = railway.effort, Timetable(railway, watch)
        self._railway = railway
        self._schedules: dict[Members, Timetabled] = {}
        self._good_enough: dict[Members, Timetabled] = {}  # perhaps not cheapest, but cheap enough not to be the worst
        firsts = [members[self.effort[members].argmin()] for members in self.series]
        few = count_at_most(self.effort[firsts], losses) <= MOST_LOSSES_IN_WHOLE_TRAINS
        self.in_whole_trains = (few and try_whole) or not railway.timed
        self._branching = Branching(railway, self._costing) if railway.unhindered else None
        self._checks_whole = self.in_whole_trains and railway.timed
        self._patience = watch.share(0.5)  # the other half is for the fractional way, if need be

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
            solve = self._whole if self._checks_whole else self.timetable.fractional
            self._schedules[lost] = solve(lost, watch)
        return self._schedules[lost]

    def cost(self, lost: Members, watch: Watch) -> float:
        return self.schedule(lost, watch).cost

    def guess(self, losses: float, protected: Members, watch: Watch) -> Attack:
        """The costliest loss known, or the first that the MIP proposes."""
        self.schedule(NOTHING, watch.untimed())
        return self._by_dual(losses, protected, watch, rounds=1)

    def worst(self, losses: float, protected: Members, watch: Watch) -> Attack:
        self.schedule(NOTHING, watch.untimed())
        if not (self._railway.routes_per_pair or self._branching):
            self._build_up(losses, protected, watch.part(0.0, 0.2).share(0.5))
        attack = self._by_dual(losses, protected, watch)
        if self._checks_whole:
            attack = self._by_enumeration(attack.loss, losses, protected, watch)
        return replace(attack, loss=self.minimal(attack.loss, watch))

    def _build_up(self, losses: float, protected: Members, watch: Watch) -> None:
        """Cost a good loss early, by adding the worst two at a time. Early proposals for many losses are poor."""
        effort, lost = np.where(self.flags(protected), np.inf, self.effort), NOTHING
        stride = 2 * effort.min(where=effort > 0, initial=math.inf)
        while stride < losses and (left := losses - self.effort[list(lost)].sum()) > 0 and not watch.expired:
            free = np.where(self.flags(lost), 0.0, effort)
            so_far = Loss(lost, self._schedules[lost].cost)
            watch.bounds(so_far.cost, self._railway.all_unserved)
            watch.progress(1 - left / losses)
            more = self._alternate(so_far, free, min(stride, left), watch.quiet()).loss.members
            if self.effort[list(more)].sum() <= self.effort[list(lost)].sum():
                break
            lost = more

    def _by_dual(self, losses: float, protected: Members, watch: Watch, rounds: float = math.inf) -> Attack:
        known = (
            Loss(lost, schedule.cost)
            for lost, schedule in self._schedules.items()
            if not lost & protected and self.effort[list(lost)].sum() <= allowance(losses)
        )
        effort = np.where(self.flags(protected), np.inf, self.effort)
        attack = self._alternate(max(known, key=lambda loss: loss.cost), effort, losses, watch, rounds)
        # The MIP's ceiling is for fractional trains, and whole ones can cost more.
        return Attack(attack.loss, self._railway.all_unserved) if self._checks_whole else attack

    def _alternate(self, best: Loss, effort: Floats, losses: float, watch: Watch, rounds: float = math.inf) -> Attack:
        if self._branching and rounds == math.inf:
            return self._branching.worst(best, effort, losses, watch)
        upper_bound = self._railway.all_unserved
        with suppress(OutOfTime):
            while below(best.cost, upper_bound) and (rounds := rounds - 1) >= 0:
                proposal = worst_against(self.timetable.routes, effort, losses, best.cost, upper_bound, watch)
                upper_bound, lost = proposal.upper_bound, proposal.lost
                settled = lost is None or lost in self._schedules
                if lost is not None:
                    # The MIP's last word before the time limit is still worth costing, where that is only an LP.
                    cost = self.cost(lost, watch if self._checks_whole else watch.untimed())
                    best = Loss(lost, cost) if below(best.cost, cost) else best
                watch.closing_in(best.cost, upper_bound)
                watch.check()
                if settled:
                    upper_bound = best.cost
        return Attack(best, max(upper_bound, best.cost))

    def _by_enumeration(self, best: Loss, losses: float, protected: Members, watch: Watch) -> Attack:
        """A further loss does no harm unless it falls on the schedule in hand, so the tree branches on those."""
        exposed = self.exposed(losses, protected)
        firsts = [int(open_[self.effort[open_].argmin()]) for m in self.series if len(open_ := m[exposed[m]])]
        stack: list[tuple[Members, list[int]]] = [(NOTHING, firsts)]
        try:
            while stack:
                lost, candidates = stack.pop()
                schedule = self._schedules.get(lost) or self._good_enough.get(lost)
                if schedule is None or (lost not in self._schedules and below(best.cost, schedule.cost)):
                    schedule = self._good_enough[lost] = self._whole(lost, watch, best.cost)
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
        except OutOfTime:
            return Attack(best, self._railway.all_unserved)
        return Attack(best, best.cost)

    def _costing(self, lost: Members, watch: Watch) -> tuple[float, list[Known]]:
        schedule = self.schedule(lost, watch)
        return schedule.cost, self.timetable.routes_used(schedule)

    def _whole(self, lost: Members, watch: Watch, good_enough: float = -1.0) -> Timetabled:
        patient = watch.within(self._patience.seconds_left)
        try:
            schedule = self.timetable.whole(lost, patient, good_enough)
            patient.check()
        except OutOfTime:
            watch.check()
            raise TooSlow from None
        unsettled = not schedule.proven and below(good_enough, schedule.cost)
        if unsettled or self.timetable.searches > MOST_SEARCHES_IN_WHOLE_TRAINS:
            raise TooHard
        return schedule
