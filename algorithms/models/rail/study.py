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
from .system import RailSystem, WholeTrainsTooHard, WholeTrainsTooSlow
from .ties import ties

NORMAL_DAY_SHARE = 1 / 3  # of the time, where closures make the normal day a problem of its own
UNPROTECTED_SHARE = 0.4  # of the time, for the worst loss with no plan, where a plan is also sought

Result = TypeVar("Result")


@dataclass(frozen=True)
class Case:
    """The best plan and its worst loss for one pair of budgets, and the whole-train schedule after that loss."""

    budget: int
    losses: float
    protected: Members
    lost: Members
    schedule: Schedule
    judged_cost: float  # what the loss was chosen by; below the schedule's cost only if that was fractional trains
    bound: float  # a lower bound on the worst case of every plan; with no budget, the same as `upper_bound`
    upper_bound: float  # on every loss that the plan leaves possible
    status: Status


@dataclass(frozen=True)
class RailAnswer:
    normal: Schedule  # with nothing closed or lost
    worst: Case
    unprotected: Case
    in_whole_trains: bool  # the proof holds for whole trains, and not only for fractional ones
    seconds: float


class RailStudy:
    """One railway's system and search. The tables reuse what the answer has learnt."""

    def __init__(self, railway: Railway, losses: float, budget: int, watch: Watch) -> None:
        solver.load()
        self._started = time.perf_counter()
        self._railway = railway
        self._losses = losses
        self._budget = budget
        self._clock = watch
        self._cases: dict[tuple[int, float], Case] = {}  # by budget and losses; only those that time did not cut short
        self._schedules: dict[Members, Schedule] = {}
        self._whole_timed_out = False  # the search in whole trains was given up for want of time
        self._cut_short: set[Members] = set()  # the losses whose whole-train schedule the time limit cut short
        self._start_search(try_whole=True)

    def answer(self, watch: Watch) -> RailAnswer:
        if not self._railway.closed:
            return self._with_fallback(self._answer, watch)
        clock = self._clock.quiet().share(NORMAL_DAY_SHARE)
        normal_day = RailStudy(self._railway.on_a_normal_day, 0, 0, clock).answer(clock)
        answer = self._with_fallback(self._answer, watch)
        worst = answer.worst
        if worst.status == Status.OPTIMAL:
            worst = replace(worst, status=normal_day.worst.status)
        return replace(answer, normal=normal_day.normal, worst=worst)

    def tradeoff(self, watch: Watch) -> Sweep[Case]:
        """Each budget of losses with nothing protected, then each budget of protection against the full losses."""
        pairs = [(0, losses) for losses in steps(self._losses)]
        pairs += [(int(budget), self._losses) for budget in steps(self._budget)[1:]]
        found = sweep(pairs, lambda pair, watch: self._with_fallback(partial(self._case, *pair), watch), watch)
        solved_before = [self._cases[pair] for pair in pairs[len(found.rows) :] if pair in self._cases]
        return Sweep((*found.rows, *solved_before), found.complete)

    def ties(self, case: Case, watch: Watch) -> Members:
        """The elements that could take the place of a lost one, with the same harm."""
        return ties(self._system, case.lost, case.losses, case.protected, watch)

    def harm_alone(self, watch: Watch) -> Floats:
        """What each element's loss alone adds to the cost with the closures; NaN if it cannot be lost, or time ran out.

        Call it last: the detours that it adds would slow any later search.
        """
        return self._with_fallback(self._harm_alone, watch)

    @property
    def in_whole_trains(self) -> bool:
        """Are losses still being costed in whole trains? A later table can have to give that up."""
        return self._system.method.in_whole_trains

    def _start_search(self, try_whole: bool) -> None:
        self._system = RailSystem(self._railway, self._losses, self._clock, try_whole)
        self._search = Search(self._system, _menu(self._railway, self._budget))

    def _with_fallback(self, solve: Callable[[Watch], Result], watch: Watch) -> Result:
        """Solve in whole trains if that can be proven, or else again in fractional ones."""
        try:
            return solve(watch)
        except WholeTrainsTooHard as reason:
            self._whole_timed_out = isinstance(reason, WholeTrainsTooSlow)
            self._start_search(try_whole=False)
            return solve(watch)

    def _answer(self, watch: Watch) -> RailAnswer:
        self._cases.clear()
        no_loss = self._schedule(NOTHING, watch)
        share = UNPROTECTED_SHARE if self._budget else 1.0
        unprotected = worst = self._case(0, self._losses, watch.part(0, share).share(share))
        if self._budget:
            worst = self._case(self._budget, self._losses, watch.part(share, 1))
            unprotected = self._case(0, self._losses, watch.quiet())  # if it was cut short, it gets the time left
            if unprotected.status == Status.TIME_LIMIT:
                worst = replace(worst, status=Status.TIME_LIMIT)
        watch.bounds(worst.judged_cost, worst.bound, final=True)
        return RailAnswer(no_loss, worst, unprotected, self.in_whole_trains, time.perf_counter() - self._started)

    def _harm_alone(self, watch: Watch) -> Floats:
        """Only the series that trains use can do harm. The busiest come first, in case time runs out."""
        system = self._system
        can_be_lost = np.isfinite(system.effort)
        no_loss = system.schedule(NOTHING, watch.untimed())
        traffic = self._schedule(NOTHING, watch).traffic
        used = system.timetable.elements_used(no_loss)
        series = [members for members in self._railway.series if members[0] in used and can_be_lost[members].any()]
        series.sort(key=lambda members: -traffic[members[0]])
        costs = sweep(series, lambda members, watch: system.cost(frozenset([int(members[0])]), watch), watch).rows
        harm = np.zeros(len(system.effort))
        for members, cost in zip_longest(series, costs, fillvalue=np.nan):
            harm[members] = 0.0 if cost <= no_loss.cost * (1 + GAP) else cost - no_loss.cost
        return np.where(can_be_lost, harm, np.nan)

    def _case(self, budget: int, losses: float, watch: Watch) -> Case:
        if (budget, losses) in self._cases:
            return self._cases[budget, losses]
        system = self._system
        search = self._search
        outcome = search.best(budget, {losses: 1.0}, watch) if budget else search.interdict({losses: 1.0}, watch)
        loss = outcome.attacks[losses].loss
        protected = search.menu.protected(outcome.plan)
        confirm_budget("The plan", len(protected), budget)
        confirm_budget("The worst loss", float(system.effort_under(protected)[list(loss.members)].sum()), losses)

        status = outcome.status
        if status == Status.OPTIMAL and not system.proven:
            status = Status.TIME_LIMIT if system.timetable.overdue else Status.HEURISTIC
        schedule = self._schedule(loss.members, watch)
        upper_bound = outcome.upper_bound
        if self._whole_timed_out:  # whole trains can cost more than fractional ones, by any amount
            upper_bound = self._railway.max_cost if system.exposed(losses, protected).any() else schedule.cost
        if self._whole_timed_out or self._cut_short & {NOTHING, loss.members}:
            status = Status.TIME_LIMIT
        bound = outcome.bound if budget else upper_bound
        case = Case(budget, losses, protected, loss.members, schedule, loss.cost, bound, upper_bound, status)
        if status != Status.TIME_LIMIT:
            self._cases[budget, losses] = case
        return case

    def _schedule(self, lost: Members, watch: Watch) -> Schedule:
        """The audited schedule in whole trains after a loss."""
        if lost in self._schedules:
            return self._schedules[lost]
        timetable = self._system.timetable
        whole = judged = self._system.schedule(lost, watch.untimed())
        if not judged.is_whole:
            whole = timetable.made_whole(lost, judged)
            if self._clock.expired and not whole.proven and below(judged.cost, whole.cost):
                self._cut_short.add(lost)
        schedule = self._schedules[lost] = audit(self._railway, timetable.runs(whole), lost)
        confirm("The schedule's cost", whole.cost, schedule.cost, self._railway.penalty)
        return schedule


def _menu(railway: Railway, budget: int) -> Menu:
    """The elements that are worth protecting, at a price of 1 each.

    Protecting one is of no use unless all in its series that are as easy to lose are protected too. So it is offered
    only if the budget could cover them all.
    """
    prices = np.full(len(railway.effort), np.inf)
    for members in railway.series:
        effort = railway.effort[members]
        as_easy = np.searchsorted(np.sort(effort), effort, side="right")
        prices[members[(as_easy <= budget) & np.isfinite(effort)]] = 1.0
    return Menu.of(prices)
