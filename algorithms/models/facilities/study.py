"""From a question to a checked answer: choosing the system and the method."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from ...errors import Fault
from ...watch import WORK_A_SECOND, Watch
from .. import solver
from ..hazards.system import HazardSystem, Strike, Strikes, gravest
from ..protection.enumeration import implicit_enumeration
from ..protection.pool import Plan
from ..protection.search import Odds, Outcome, Search
from ..protection.uncertain import concentration, max_covering
from ..status import Method, Status, below, confirm, confirm_budget
from ..system import NOTHING, Loss, Members, System
from .backup import BackupSearch
from .capacity import CapacitySystem, Deliveries
from .nearest import LongestTripSystem, NearestSystem
from .normalised import NormalisedSearch
from .published import PublishedCapacity, PublishedNearest
from .question import Measure, Question
from .service import Service, reroute_disrupted, serve

QUICK_PROOF_WORK = 3 * WORK_A_SECOND  # how hard METHOD 2 tries to prove the worst case of the plan that it returns


@dataclass(frozen=True)
class Answer:
    """With an uncertain number of losses, costs are expected worst cases and `after` is for the largest number."""

    status: Status
    plan: Plan
    spent: float
    base_cost: float
    worst_cost: float
    unprotected_cost: float
    bound: float
    unprotected_proven: bool  # or only the worst found
    ceiling: float  # the most that the plan can cost; above `worst_cost` only if its worst case is unproven
    worst: Mapping[float, Loss]  # by number of losses; it includes the facilities that were out already
    before: Service
    after: Service
    seconds: float
    unprotected_after: Service  # the worst case with no plan
    strikes: tuple[Strike, ...] = ()  # each scenario under the plan. `after` and `lost` are for the gravest
    unprotected_strikes: tuple[Strike, ...] = ()

    @property
    def lost(self) -> Members:
        return self.worst[max(self.worst)].members

    @property
    def evaluated(self) -> bool:
        """Is the plan's own worst case proven?"""
        return not below(self.worst_cost, self.ceiling)


class Study:
    """One question's systems and search. Later questions about it, such as the trade-off, reuse what they learnt."""

    def __init__(self, question: Question) -> None:
        self.question = question
        self._plans: dict[tuple[float, tuple[float, ...]], Outcome] = {}
        self._normalised_searches: dict[float, NormalisedSearch] = {}
        self._before: Service | None = None
        self._watch = Watch()  # for setting up the scenarios
        if question.capacity is not None or question.method == Method.PUBLISHED:
            solver.load()

    @cached_property
    def deliveries(self) -> Deliveries | None:
        return None if self.question.capacity is None else Deliveries(self.question)

    @cached_property
    def hazards(self) -> HazardSystem | None:
        return HazardSystem(self.question, self._watch) if self.question.scenarios else None

    @cached_property
    def search(self) -> Search:
        if self.hazards:
            return Search(self.hazards.simplest(self._watch), self.question.menu)
        return self._search(NearestSystem, CapacitySystem)

    def interdict(self, watch: Watch) -> Answer:
        question, started = self.question, self._begin(watch)
        if question.method == Method.QUICK:
            outcome = self.search.quick(0.0, question.odds, watch, barred=-1)
            outcome = replace(outcome, bound=outcome.ceiling)
        else:
            search = self._published() if question.method == Method.PUBLISHED else self.search
            outcome = search.interdict(question.odds, watch)
        return self._checked(outcome, outcome, time.perf_counter() - started, watch)

    def protect(self, watch: Watch) -> Answer:
        question, started = self.question, self._begin(watch)
        if question.normalised or question.method == Method.QUICK:
            best, unprotected = self.plan(question.budget, question.odds, watch), self.assess((), question.odds, watch)
        else:
            best, unprotected = self._exactly(watch)
        self._plans[question.budget, tuple(question.odds)] = best
        return self._checked(best, unprotected, time.perf_counter() - started, watch)

    def plan(self, budget: float, odds: Odds, watch: Watch) -> Outcome:
        """The plan for any budget and odds. METHOD 1 is not repeated for these: the fast search is as exact."""
        key = budget, tuple(odds)
        if key in self._plans:
            return self._plans[key]
        if self.question.normalised:
            best = self._normalised(max(odds)).best(budget, watch)
        elif self.question.method == Method.QUICK:
            guessed = (concentration if len(odds) > 1 else Search.quick)(self.search, budget, odds, watch)
            best = self.assess(guessed.plan, odds, watch).rated(self.search.floor(budget, odds), Status.HEURISTIC)
        else:
            best = self.search.best(budget, odds, watch)
        if best.status != Status.TIME_LIMIT:
            self._plans[key] = best
        return best

    def assess(self, plan: Plan, odds: Odds, watch: Watch) -> Outcome:
        """A given plan's worst cases."""
        if self.question.normalised:
            return self._normalised(max(odds)).evaluate(plan, watch)
        if self.question.method == Method.QUICK:
            self.search.probe(plan, odds, watch)
            watch = watch.allowing(QUICK_PROOF_WORK)
        return self.search.evaluate(plan, odds, watch)

    def strikes(self, outcome: Outcome, losses: float, watch: Watch) -> tuple[Strike, ...]:
        """What each scenario, if there are any, comes to in an outcome."""
        if not self.hazards:
            return ()
        spared = self.question.menu.protected(outcome.plan)
        proving = watch.allowing(0) if self.question.method == Method.QUICK else watch
        strikes = self.hazards.strikes(outcome.attacks[losses], losses, spared, proving)
        watch = watch.briefly()
        return tuple(strike.trimmed(watch) for strike in strikes)

    def lost_in(self, outcome: Outcome, losses: float, watch: Watch) -> Members:
        """What the worst case takes: with scenarios, in the costliest. Facilities that are out anyway are left out."""
        loss = outcome.attacks[losses].loss
        if not isinstance(loss, Strikes):
            return loss.members
        watch = watch.briefly()
        return gravest([strike.trimmed(watch) for strike in loss.by_scenario], watch).out - self.question.out

    def kept_cost(self, lost: Members, watch: Watch) -> float:
        """The cost if only the deliveries of these facilities, and of those that are out anyway, may move."""
        return self._kept(lost | self.question.out, watch).cost

    def _kept(self, lost: Members, watch: Watch) -> Service:
        question = self.question
        deliveries = self.deliveries or Deliveries(question)
        return reroute_disrupted(question, deliveries, self.normal_day(watch), lost, watch)

    def normal_day(self, watch: Watch) -> Service:
        """Worked out once, since equally good deliveries can differ from one solve to the next."""
        self._before = self._before or serve(self.question, self.deliveries, NOTHING, (), watch)
        return self._before

    def _begin(self, watch: Watch) -> float:
        """The normal day comes first, so that little is left to do once time is up. Returns the time."""
        started = time.perf_counter()
        self._watch = watch.untimed().part(0.0, 0.2)
        self.normal_day(self._watch)
        return started

    def _normalised(self, losses: float) -> NormalisedSearch:
        if losses not in self._normalised_searches:
            question = replace(self.question, losses=losses)
            self._normalised_searches[losses] = NormalisedSearch(question, self.deliveries or Deliveries(question))
        return self._normalised_searches[losses]

    def _exactly(self, watch: Watch) -> tuple[Outcome, Outcome]:
        """The best plan, and no plan."""
        question = self.question
        budget, odds, published = question.budget, question.odds, question.method == Method.PUBLISHED
        if published and len(odds) > 1 and not question.levels:
            search, best = self.search, max_covering(self.search, budget, odds, watch)
        elif published and not question.levels:
            search = self._published()
            best = replace(implicit_enumeration(search, budget, max(odds), watch), odds=odds)
        else:  # the published tree can miss the best backups, so they always get this one
            search = self._published() if published else self.search
            watch.say("Seeking the worst losses with nothing protected.")
            search.interdict(odds, watch.part(0.0, 0.3).share(1 / 3))
            watch.say("Seeking the best plan.")
            best = search.best(budget, odds, watch.part(0.3, 1.0))
        unprotected = search.evaluate((), odds, watch)
        if best.status == Status.OPTIMAL and not unprotected.evaluated:
            best = replace(best, status=Status.TIME_LIMIT)
        return best, unprotected

    def _published(self) -> Search:
        return self._search(PublishedNearest, PublishedCapacity)

    def _search(self, nearest: type[NearestSystem], capacitated: type[CapacitySystem]) -> Search:
        question, deliveries = self.question, self.deliveries
        if deliveries and question.levels:
            return BackupSearch(question, question.levels, deliveries, capacitated)
        system: System
        if deliveries:
            system = capacitated(question, deliveries, question.capacity_under(()))
        else:
            system = (LongestTripSystem if question.measure == Measure.LONGEST_TRIP else nearest)(question)
        return Search(system, question.menu)

    def recomputed(self, outcome: Outcome, losses: float, clock: Watch) -> tuple[Loss, Service, tuple[Strike, ...]]:
        """A worst case, from the plan and the losses alone: what is out, and the service that is left."""
        question, watch, loss = self.question, clock.untimed(), outcome.attacks[losses].loss
        strikes, scale = self.strikes(outcome, losses, clock), self.normal_day(watch).cost
        for lost, down in [(strike.lost, strike.down) for strike in strikes] or [(loss.members, NOTHING)]:
            if (lost | down) & question.menu.protected(outcome.plan):
                raise Fault("the worst loss holds something that is protected")
            confirm_budget("The worst loss", float(question.element_effort[list(lost)].sum()), losses)
        if not self.hazards:
            after = serve(question, self.deliveries, loss.members | question.out, outcome.plan, watch)
            confirm("The worst case", loss.cost, after.cost, scale)
            return Loss(loss.members | question.out, loss.cost), after, ()
        shown = gravest(strikes, watch)
        after = shown.serve(watch)
        costs = [(after if strike is shown else strike.serve(watch)).cost for strike in strikes]
        confirm("The worst case", loss.cost, self.hazards.combined(costs), scale)
        return Loss(shown.out, loss.cost), after, strikes

    def _checked(self, best: Outcome, unprotected: Outcome, seconds: float, clock: Watch) -> Answer:
        """Recompute the spending and every cost."""
        question, deliveries, plan, watch = self.question, self.deliveries, best.plan, clock.untimed()
        spent = question.menu.spent(plan)
        confirm_budget("The plan", spent, question.budget)
        before, worst = self.normal_day(watch), dict[float, Loss]()
        for losses in sorted(best.odds):
            worst[losses], after, strikes = self.recomputed(best, losses, clock)

        cost, bound, ceiling, without = best.cost, best.bound, best.ceiling, unprotected.cost
        if question.keep_flows and deliveries:
            after = self._kept(question.out, watch)
            cost = bound = ceiling = without = after.cost
            worst = {question.losses: Loss(question.out, cost)}
        elif not question.levels:  # without backups, no plan beats a normal day, and any plan is as good as none
            bound = max(bound, min(before.cost, cost))
            without = without if question.normalised else max(without, cost)
        bare, bare_strikes = after, strikes
        if plan and (question.levels or question.normalised or not below(unprotected.cost, cost)):
            _, bare, bare_strikes = self.recomputed(unprotected, max(unprotected.odds), clock)
        elif plan:  # the worst that was found with the plan is also the worst that is known without it
            bare_strikes = tuple(replace(strike, ceiling=math.inf) for strike in strikes)
        watch.bounds(cost, bound, final=True)
        return Answer(
            status=best.status,
            plan=plan,
            spent=spent,
            base_cost=before.cost,
            worst_cost=cost,
            unprotected_cost=without,
            bound=bound,
            unprotected_proven=unprotected.evaluated,
            ceiling=ceiling,
            worst=worst,
            before=before,
            after=after,
            seconds=seconds,
            unprotected_after=bare,
            strikes=strikes,
            unprotected_strikes=bare_strikes,
        )
