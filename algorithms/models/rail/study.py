"""From a railway to a checked answer, and the tables that go with it."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import zip_longest
from typing import TypeVar

import numpy as np

from ...arrays import Floats
from ...watch import Watch
from .. import solver
from ..protection.pool import Menu
from ..protection.search import Search
from ..status import GAP, Status, below, confirm, confirm_budget
from ..sweeps import Sweep, steps, sweep
from ..system import NOTHING, Members
from .audit import audit
from .railway import Railway, Schedule
from .system import RailSystem, TooHard, TooSlow
from .ties import ties

Result = TypeVar("Result")


@dataclass(frozen=True)
class Case:
    """The worst loss for one pair of budgets, and the whole-train schedule after it."""

    budget: int
    losses: float
    protected: Members
    lost: Members
    schedule: Schedule
    judged_cost: float  # what the loss was chosen by; below the schedule's cost only if that was fractional trains
    bound: float  # a floor under every plan; with no budget, the same as the ceiling
    upper_bound: float  # on every loss that the plan leaves possible
    status: Status


@dataclass(frozen=True)
class RailAnswer:
    normal: Schedule
    undamaged: Schedule  # with the closures, and nothing lost
    worst: Case
    unprotected: Case
    in_whole_trains: bool  # the proof holds for whole trains, and not only for fractional ones
    seconds: float


class RailStudy:
    def __init__(self, railway: Railway, losses: float, budget: int, watch: Watch) -> None:
        solver.load()
        self._started = time.perf_counter()
        self._railway, self._losses, self._budget = railway, losses, budget
        self._cases: dict[tuple[int, float], Case] = {}
        self._schedules: dict[Members, Schedule] = {}
        self._clock = watch
        self._hurried = False  # the search in whole trains was given up for want of time
        self._rough: set[Members] = set()  # the losses whose whole-train schedule the time limit cut short
        self._begin(RailSystem(railway, losses, watch))

    def answer(self, watch: Watch) -> RailAnswer:
        if not self._railway.closed:
            return self._one_way_or_another(self._answer, watch)
        clock = self._clock.quiet().share(1 / 3)
        usual = RailStudy(self._railway.on_a_normal_day, 0, 0, clock).answer(clock)
        answer = self._one_way_or_another(self._answer, watch)
        worst = answer.worst
        if worst.status == Status.OPTIMAL:
            worst = replace(worst, status=usual.worst.status)
        return replace(answer, normal=usual.normal, worst=worst)

    def tradeoff(self, watch: Watch) -> Sweep[Case]:
        """Each budget of losses with nothing protected, then each budget of protection against the full losses."""
        budgets = [(0, losses) for losses in steps(self._losses)]
        budgets += [(int(budget), self._losses) for budget in steps(self._budget)[1:]]
        found = sweep(budgets, lambda pair, watch: self._one_way_or_another(partial(self._case, *pair), watch), watch)
        return Sweep((*found.rows, *filter(None, map(self._cases.get, budgets[len(found.rows) :]))), found.complete)

    def ties(self, case: Case, watch: Watch) -> Members:
        """The elements that could take the place of a lost one, with the same harm."""
        return ties(self._system, case.lost, case.losses, case.protected, watch)

    def harm_alone(self, watch: Watch) -> Floats:
        """What each element's loss alone adds to the cost with the closures; NaN if it cannot be lost, or time ran out.

        Call it last: the detours that it adds would slow any later search.
        """
        return self._one_way_or_another(self._harm_alone, watch)

    @property
    def in_whole_trains(self) -> bool:
        """Are losses still being costed in whole trains? A later table can have to give that up."""
        return self._system.in_whole_trains

    def _begin(self, system: RailSystem) -> None:
        """Each protection costs 1. An element is not offered if the budget could never cover its easier twins too."""
        effort, prices = system.effort, np.full(len(system.effort), np.inf)
        for members in system.series:
            as_easy = np.searchsorted(np.sort(effort[members]), effort[members], side="right")
            prices[members[(as_easy <= self._budget) & np.isfinite(effort[members])]] = 1.0
        self._system, self._search = system, Search(system, Menu.of(prices))

    def _one_way_or_another(self, work: Callable[[Watch], Result], watch: Watch) -> Result:
        """In whole trains if that can be proven, or else in fractional ones."""
        try:
            return work(watch)
        except TooHard as reason:
            self._hurried = isinstance(reason, TooSlow)
            self._begin(RailSystem(self._railway, self._losses, self._clock, try_whole=False))
            return work(watch)

    def _answer(self, watch: Watch) -> RailAnswer:
        self._cases.clear()
        undamaged = self._schedule(NOTHING, watch)
        share = 0.4 if self._budget else 1.0
        unprotected = worst = self._case(0, self._losses, watch.part(0, share).share(share))
        if self._budget:
            worst = self._case(self._budget, self._losses, watch.part(share, 1))
            unprotected = self._case(0, self._losses, watch.quiet())
            if unprotected.status == Status.TIME_LIMIT:
                worst = replace(worst, status=Status.TIME_LIMIT)
        watch.bounds(worst.judged_cost, worst.bound, final=True)
        seconds = time.perf_counter() - self._started
        return RailAnswer(undamaged, undamaged, worst, unprotected, self._system.in_whole_trains, seconds)

    def _harm_alone(self, watch: Watch) -> Floats:
        system = self._system
        normal, traffic = system.schedule(NOTHING, watch.untimed()), self._schedule(NOTHING, watch).traffic
        used, harm = system.timetable.elements_used(normal), np.zeros(len(system.effort))
        groups = [group for group in system.series if group[0] in used and np.isfinite(system.effort[group]).any()]
        groups.sort(key=lambda group: -traffic[group[0]])
        costs = sweep(groups, lambda group, watch: system.cost(frozenset([int(group[0])]), watch), watch).rows
        for group, cost in zip_longest(groups, costs, fillvalue=np.nan):
            harm[group] = 0.0 if cost <= normal.cost * (1 + GAP) else cost - normal.cost
        return np.where(np.isfinite(system.effort), harm, np.nan)

    def _case(self, budget: int, losses: float, watch: Watch) -> Case:
        if (budget, losses) in self._cases:
            return self._cases[budget, losses]
        system, distribution = self._system, {losses: 1.0}
        outcome = (
            self._search.best(budget, distribution, watch) if budget else self._search.interdict(distribution, watch)
        )
        loss, protected = outcome.attacks[losses].loss, self._search.menu.protected(outcome.plan)
        effort = np.where(system.flags(protected), np.inf, system.effort)
        confirm_budget("The plan", len(protected), budget)
        confirm_budget("The worst loss", float(effort[list(loss.members)].sum()), losses)
        status = outcome.status
        if status == Status.OPTIMAL and not system.proven:
            status = Status.TIME_LIMIT if system.timetable.overdue else Status.HEURISTIC
        schedule = self._schedule(loss.members, watch)
        upper_bound = outcome.upper_bound
        if self._hurried:  # whole trains can cost more than fractional ones, by any amount
            upper_bound = self._railway.all_unserved if system.exposed(losses, protected).any() else schedule.cost
        if self._hurried or self._rough & {NOTHING, loss.members}:
            status = Status.TIME_LIMIT
        bound = outcome.bound if budget else upper_bound
        case = Case(budget, losses, protected, loss.members, schedule, loss.cost, bound, upper_bound, status)
        if status != Status.TIME_LIMIT:
            self._cases[budget, losses] = case
        return case

    def _schedule(self, lost: Members, watch: Watch) -> Schedule:
        if lost not in self._schedules:
            timetable, found = self._system.timetable, self._system.schedule(lost, watch.untimed())
            if not found.whole:
                fractional, found = found, timetable.made_whole(lost, found)
                if self._clock.expired and not found.proven and below(fractional.cost, found.cost):
                    self._rough.add(lost)
            schedule = self._schedules[lost] = audit(self._railway, timetable.runs(found), lost)
            confirm("The schedule's cost", found.cost, schedule.cost, self._railway.penalty)
        return self._schedules[lost]
