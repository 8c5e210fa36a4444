"""From a railway to a checked answer, and the tables that go with it."""

from __future__ import annotations

import time
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats
from ...watch import Watch
from .. import solver
from ..protection.pool import Menu
from ..protection.search import Outcome, Search
from ..status import Status, below, confirm, confirm_budget
from ..sweeps import Sweep, steps, sweep
from ..system import NOTHING, Members
from .audit import audit
from .railway import Railway, Schedule
from .system import RailSystem

WHOLE_TRAIN_SECONDS = 5.0  # the least time given to making a schedule whole, even past the time limit


@dataclass(frozen=True)
class Case:
    """The worst loss for one pair of budgets, and the whole-train schedule after it."""

    budget: int
    losses: float
    protected: Members
    lost: Members
    schedule: Schedule
    judged_cost: float  # what the loss was chosen by; below the schedule's cost only if that was fractional trains
    bound: float
    status: Status


@dataclass(frozen=True)
class RailAnswer:
    normal: Schedule
    worst: Case
    unprotected: Case
    in_whole_trains: bool  # the proof holds for whole trains, and not only for fractional ones
    seconds: float


class RailStudy:
    def __init__(self, railway: Railway, losses: float, budget: int, watch: Watch) -> None:
        solver.load()
        self._started = time.perf_counter()
        self._railway, self._losses, self._budget = railway, losses, budget
        self._system = RailSystem(railway, losses, watch)
        self._search = Search(self._system, Menu.of(self._prices()))
        self._cases: dict[tuple[int, float], Case] = {}
        self._schedules: dict[Members, Schedule] = {}

    def answer(self, watch: Watch) -> RailAnswer:
        normal = self._schedule(NOTHING, watch)
        share = 0.4 if self._budget else 1.0
        unprotected = worst = self._case(0, self._losses, watch.part(0, share).within(share * watch.seconds_left))
        if self._budget:
            worst = self._case(self._budget, self._losses, watch.part(share, 1))
            unprotected = self._case(0, self._losses, watch.quiet())
            if unprotected.status == Status.TIME_LIMIT:
                worst = replace(worst, status=Status.TIME_LIMIT)
        watch.bounds(worst.judged_cost, worst.bound, final=True)
        return RailAnswer(normal, worst, unprotected, self._system.in_whole_trains, time.perf_counter() - self._started)

    def tradeoff(self, watch: Watch) -> Sweep[Case]:
        """Each budget of losses with nothing protected, then each budget of protection against the full losses."""
        budgets = [(0, losses) for losses in steps(self._losses)]
        budgets += [(int(budget), self._losses) for budget in steps(self._budget)[1:]]
        found = sweep(budgets, lambda pair, watch: self._case(*pair, watch), watch)
        return Sweep((*found.rows, *filter(None, map(self._cases.get, budgets[len(found.rows) :]))), found.complete)

    def harm_alone(self, watch: Watch) -> Floats:
        """What each element's loss alone adds to the cost; NaN if it cannot be lost, or time ran out.

        Call it last: the detours that it adds would slow any later search.
        """
        system = self._system
        normal, traffic = system.schedule(NOTHING, watch.untimed()), self._schedule(NOTHING, watch).traffic
        used, harm = system.timetable.elements_used(normal), np.zeros(len(system.effort))
        groups = [
            members for members in system.series if members[0] in used and np.isfinite(system.effort[members]).any()
        ]
        groups.sort(key=lambda members: -traffic[members[0]])
        costs = sweep(groups, lambda members, watch: system.cost(frozenset([int(members[0])]), watch), watch).rows
        for place, members in enumerate(groups):
            harm[members] = (
                np.nan if place >= len(costs) else (costs[place] - normal.cost) * below(normal.cost, costs[place])
            )
        return np.where(np.isfinite(system.effort), harm, np.nan)

    def _prices(self) -> Floats:
        """1 each, but no price for an element whose place the budget could never stop another from taking."""
        effort, prices = self._system.effort, np.full(len(self._system.effort), np.inf)
        for members in self._system.series:
            as_easy = np.searchsorted(np.sort(effort[members]), effort[members], side="right")
            prices[members[(as_easy <= self._budget) & np.isfinite(effort[members])]] = 1.0
        return prices

    def _case(self, budget: int, losses: float, watch: Watch) -> Case:
        if (budget, losses) in self._cases:
            return self._cases[budget, losses]
        odds = {losses: 1.0}
        outcome: Outcome = self._search.best(budget, odds, watch) if budget else self._search.interdict(odds, watch)
        loss, protected = outcome.attacks[losses].loss, self._search.menu.protected(outcome.plan)
        confirm_budget("The plan", len(protected), budget)
        confirm_budget(
            "The worst loss",
            float(np.where(self._system.flags(protected), np.inf, self._system.effort)[list(loss.members)].sum()),
            losses,
        )
        status = Status.HEURISTIC if outcome.status == Status.OPTIMAL and not self._system.proven else outcome.status
        case = Case(
            budget,
            losses,
            protected,
            loss.members,
            self._schedule(loss.members, watch),
            loss.cost,
            outcome.bound,
            status,
        )
        if status != Status.TIME_LIMIT:
            self._cases[budget, losses] = case
        return case

    def _schedule(self, lost: Members, watch: Watch) -> Schedule:
        if lost not in self._schedules:
            timetable, found = self._system.timetable, self._system.schedule(lost, watch.untimed())
            if not found.whole:
                found = timetable.made_whole(
                    lost, found, watch.untimed().within(max(watch.seconds_left, WHOLE_TRAIN_SECONDS))
                )
            schedule = self._schedules[lost] = audit(self._railway, timetable.runs(found), lost)
            confirm("The schedule's cost", found.cost, schedule.cost, self._railway.penalty)
        return self._schedules[lost]
