"""A railway as a system for the protection search."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...arrays import Floats
from ...errors import OutOfTime
from ...watch import Watch
from ..status import allowance, below
from ..system import NOTHING, Attack, Loss, Members, System
from .branching import RouteBranching
from .dual_master import solve_dual_master
from .methods import MOST_MIPS_IN_WHOLE_TRAINS, TIME_SHARE_IN_WHOLE_TRAINS, choose_method
from .railway import Railway
from .routes import TrainRoute
from .timetable import ONLY_THE_CHEAPEST, Timetable, TimetableSolution

GREEDY_STEP = 2  # how many of the easiest elements' worth of effort the greedy start adds at a time


class WholeTrainsTooHard(Exception):
    """Losses cannot be compared in whole trains after all. Start again with a system that does not try."""


class WholeTrainsTooSlow(WholeTrainsTooHard):
    """The same, but only for want of time. What is then found in fractional trains proves nothing."""


class RailSystem(System):
    """It finds the worst loss by row generation, with the further steps that methods.py chooses.

    The master problem finds the worst loss against the known routes. That gives an upper bound, since more routes
    could only help the trains. The subproblem costs that loss on the whole network, which gives a lower bound and adds
    the detours that the loss needs. The two are repeated until the bounds meet.
    """

    def __init__(self, railway: Railway, losses: float, watch: Watch, try_whole: bool = True) -> None:
        self.effort = railway.effort
        self.railway = railway
        self.timetable = Timetable(railway, watch)
        self.method = choose_method(railway, losses, try_whole)
        self._branching = RouteBranching(railway, self._cost_and_routes) if self.method.branch_on_routes else None
        self._whole_clock = watch.share(TIME_SHARE_IN_WHOLE_TRAINS)
        self._schedules: dict[Members, TimetableSolution] = {}
        # Schedules that may not be the cheapest, but were cheap enough to show that their loss is not the worst.
        self._good_enough: dict[Members, TimetableSolution] = {}

    @property
    def proven(self) -> bool:
        """Is every cost so far known to be the least possible?"""
        return all(schedule.proven for schedule in self._schedules.values())

    def schedule(self, lost: Members, watch: Watch) -> TimetableSolution:
        """The schedule by which a loss is judged."""
        if lost not in self._schedules:
            solve = self._whole_schedule if self.method.enumerate_whole else self.timetable.fractional
            self._schedules[lost] = solve(lost, watch)
        return self._schedules[lost]

    def cost(self, lost: Members, watch: Watch) -> float:
        return self.schedule(lost, watch).cost

    def guess(self, losses: float, protected: Members, watch: Watch) -> Attack:
        """The costliest loss known, or the first that the master problem proposes."""
        self.schedule(NOTHING, watch.untimed())
        incumbent = self._costliest_known(losses, protected)
        attack = self._row_generation(incumbent, self.effort_under(protected), losses, watch, most_rounds=1)
        if self.method.enumerate_whole:  # the master's bound is for fractional trains, and whole ones can cost more
            return Attack(attack.loss, self.railway.max_cost)
        return attack

    def worst(self, losses: float, protected: Members, watch: Watch) -> Attack:
        self.schedule(NOTHING, watch.untimed())
        effort = self.effort_under(protected)
        if self.method.greedy_start:
            self._greedy_start(effort, losses, watch.part(0.0, 0.2).share(0.5))
        search = self._branching.worst if self._branching else self._row_generation
        attack = search(self._costliest_known(losses, protected), effort, losses, watch)
        if self.method.enumerate_whole:
            attack = self._enumerate_whole(attack.loss, losses, protected, watch)
        return replace(attack, loss=self.minimal(attack.loss, watch))

    def effort_under(self, protected: Members) -> Floats:
        """The effort to take each element out, which is infinite for those that are protected."""
        return np.where(self.flags(protected), np.inf, self.effort)

    def _costliest_known(self, losses: float, protected: Members) -> Loss:
        """The costliest of the possible losses that have a schedule already."""
        possible = (
            Loss(lost, schedule.cost)
            for lost, schedule in self._schedules.items()
            if not lost & protected and self.effort_of(lost) <= allowance(losses)
        )
        return max(possible, key=lambda loss: loss.cost)

    def _greedy_start(self, effort: Floats, losses: float, watch: Watch) -> None:
        """Give `_costliest_known` a good loss to find, by adding the worst few elements at a time."""
        step = GREEDY_STEP * effort.min(where=effort > 0, initial=math.inf)
        lost = NOTHING
        while step < losses and (left := losses - self.effort_of(lost)) > 0 and not watch.expired:
            so_far = Loss(lost, self._schedules[lost].cost)
            watch.bounds(so_far.cost, self.railway.max_cost)
            watch.progress(1 - left / losses)
            further_effort = np.where(self.flags(lost), 0.0, effort)
            larger = self._row_generation(so_far, further_effort, min(step, left), watch.quiet()).loss.members
            if self.effort_of(larger) <= self.effort_of(lost):
                break
            lost = larger

    def _row_generation(
        self, incumbent: Loss, effort: Floats, losses: float, watch: Watch, most_rounds: float = math.inf
    ) -> Attack:
        upper_bound = self.railway.max_cost
        rounds = 0
        with suppress(OutOfTime):
            while below(incumbent.cost, upper_bound) and rounds < most_rounds:
                rounds += 1
                master = solve_dual_master(self.timetable.routes, effort, losses, incumbent.cost, upper_bound, watch)
                upper_bound = master.upper_bound
                converged = master.lost is None or master.lost in self._schedules
                if master.lost is not None:
                    # The master's last loss before the time limit is still worth costing, where that is only an LP.
                    cost = self.cost(master.lost, watch if self.method.enumerate_whole else watch.untimed())
                    if below(incumbent.cost, cost):
                        incumbent = Loss(master.lost, cost)
                watch.closing_in(incumbent.cost, upper_bound)
                watch.check()
                if converged:
                    upper_bound = incumbent.cost
        return Attack(incumbent, max(upper_bound, incumbent.cost))

    def _enumerate_whole(self, incumbent: Loss, losses: float, protected: Members, watch: Watch) -> Attack:
        """The worst loss in whole trains, by implicit enumeration.

        A further loss does no harm unless it falls on the schedule in hand, so a node branches only on the elements
        that its schedule uses.
        """
        all_candidates = self.railway.easiest_of_series(self.exposed(losses, protected))
        stack: list[tuple[Members, list[int]]] = [(NOTHING, all_candidates)]
        try:
            while stack:
                lost, candidates = stack.pop()
                schedule = self._schedule_against(incumbent.cost, lost, watch)
                watch.check()
                if below(incumbent.cost, schedule.cost):
                    schedule = self._schedules.setdefault(lost, schedule)
                    incumbent = Loss(lost, schedule.cost)
                left = allowance(losses) - self.effort_of(lost)
                candidates = [element for element in candidates if self.effort[element] <= left]
                used = self.timetable.elements_used(schedule) if candidates else NOTHING
                for element in [element for element in candidates if element in used]:
                    candidates = [other for other in candidates if other != element]
                    stack.append((lost | {element}, candidates))
        except OutOfTime:
            return Attack(incumbent, self.railway.max_cost)
        return Attack(incumbent, incumbent.cost)

    def _schedule_against(self, cutoff: float, lost: Members, watch: Watch) -> TimetableSolution:
        """A whole schedule after the loss: the cheapest, or any that costs no more than the cutoff."""
        if lost in self._schedules:
            return self._schedules[lost]
        if lost not in self._good_enough or below(cutoff, self._good_enough[lost].cost):
            self._good_enough[lost] = self._whole_schedule(lost, watch, cutoff)
        return self._good_enough[lost]

    def _whole_schedule(self, lost: Members, watch: Watch, good_enough: float = ONLY_THE_CHEAPEST) -> TimetableSolution:
        """As `Timetable.whole`, but it raises `WholeTrainsTooHard` where that is too slow or proves too little."""
        whole_watch = watch.within(self._whole_clock.seconds_left)
        try:
            schedule = self.timetable.whole(lost, whole_watch, good_enough)
            whole_watch.check()
        except OutOfTime:
            watch.check()
            raise WholeTrainsTooSlow from None
        undecided = not schedule.proven and below(good_enough, schedule.cost)
        if undecided or self.timetable.mips_solved > MOST_MIPS_IN_WHOLE_TRAINS:
            raise WholeTrainsTooHard
        return schedule

    def _cost_and_routes(self, lost: Members, watch: Watch) -> tuple[float, list[TrainRoute]]:
        schedule = self.schedule(lost, watch)
        return schedule.cost, self.timetable.routes_used(schedule)
