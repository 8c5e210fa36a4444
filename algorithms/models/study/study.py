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
from ..facilities.allocation import Measure
from ..facilities.backup import BackupSearch
from ..facilities.capacity import CapacitySystem, Deliveries
from ..facilities.nearest import LongestTripSystem, NearestSystem
from ..facilities.normalised import NormalisedSearch
from ..facilities.published import PublishedCapacity, PublishedNearest
from ..facilities.question import Question
from ..facilities.service import Service, reroute_disrupted, serve
from ..hazards.system import HazardSystem, ScenarioAttack, ScenarioLoss, gravest
from ..protection.enumeration import implicit_enumeration
from ..protection.pool import Plan
from ..protection.search import Distribution, Outcome, Search
from ..protection.uncertain import concentration, max_covering
from ..status import Method, Status, below, confirm, confirm_budget
from ..system import NOTHING, Loss, Members, System
from .methods import Approach, Variant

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
    upper_bound: float  # the most that the plan can cost; above `worst_cost` only if its worst case is unproven
    worst: Mapping[float, Loss]  # by number of losses; it includes the facilities that were out already
    before: Service
    after: Service
    seconds: float
    unprotected_after: Service  # the worst case with no plan
    scenario_attacks: tuple[
        ScenarioAttack, ...
    ] = ()  # each scenario under the plan. `after` and `lost` are for the gravest
    unprotected_scenario_attacks: tuple[ScenarioAttack, ...] = ()

    @property
    def lost(self) -> Members:
        return self.worst[max(self.worst)].members

    @property
    def evaluated(self) -> bool:
        """Is the plan's own worst case proven?"""
        return not below(self.worst_cost, self.upper_bound)


class Study:
    """One question's systems and search. Later questions about it, such as the trade-off, reuse what they learnt."""

    def __init__(self, question: Question, approach: Approach | None = None) -> None:
        self.question = question
        self.approach = approach or Approach()
        self.normalised = self.approach.variant is Variant.NORMALISED
        self.keeps_flows = self.approach.variant is Variant.KEPT_FLOWS
        self._plans: dict[tuple[float, tuple[float, ...]], Outcome] = {}
        self._normalised_searches: dict[float, NormalisedSearch] = {}
        self._before: Service | None = None
        self._watch = Watch()  # for setting up the scenarios
        if question.allocation.capacity is not None or self.approach.method == Method.PUBLISHED:
            solver.load()

    @cached_property
    def deliveries(self) -> Deliveries | None:
        return None if self.question.allocation.capacity is None else Deliveries(self.question)

    @cached_property
    def hazards(self) -> HazardSystem | None:
        return HazardSystem(self.question, self._watch) if self.question.threat.scenarios else None

    @cached_property
    def search(self) -> Search:
        if self.hazards:
            return Search(self.hazards.simplest(self._watch), self.question.menu)
        return self._search(NearestSystem, CapacitySystem)

    def interdict(self, watch: Watch) -> Answer:
        question, started = self.question, self._begin(watch)
        if self.approach.method == Method.QUICK:
            outcome = self.search.quick(0.0, question.threat.distribution, watch, barred=-1)
            outcome = replace(outcome, bound=outcome.upper_bound)
        else:
            search = self._published() if self.approach.method == Method.PUBLISHED else self.search
            outcome = search.interdict(question.threat.distribution, watch)
        return self._checked(outcome, outcome, time.perf_counter() - started, watch)

    def protect(self, watch: Watch) -> Answer:
        question, started = self.question, self._begin(watch)
        if self.normalised or self.approach.method == Method.QUICK:
            best, unprotected = (
                self.plan(question.fortification.budget, question.threat.distribution, watch),
                self.assess((), question.threat.distribution, watch),
            )
        else:
            best, unprotected = self._exactly(watch)
        self._plans[question.fortification.budget, tuple(question.threat.distribution)] = best
        return self._checked(best, unprotected, time.perf_counter() - started, watch)

    def plan(self, budget: float, distribution: Distribution, watch: Watch) -> Outcome:
        """The plan for any budget and odds. METHOD 1 is not repeated for these: the fast search is as exact."""
        key = budget, tuple(distribution)
        if key in self._plans:
            return self._plans[key]
        if self.normalised:
            best = self._normalised(max(distribution)).best(budget, watch)
        elif self.approach.method == Method.QUICK:
            guessed = (concentration if len(distribution) > 1 else Search.quick)(
                self.search, budget, distribution, watch
            )
            best = self.assess(guessed.plan, distribution, watch).with_bound(
                self.search.lower_bound(budget, distribution), Status.HEURISTIC
            )
        else:
            best = self.search.best(budget, distribution, watch)
        if best.status != Status.TIME_LIMIT:
            self._plans[key] = best
        return best

    def assess(self, plan: Plan, distribution: Distribution, watch: Watch) -> Outcome:
        """A given plan's worst cases."""
        if self.normalised:
            return self._normalised(max(distribution)).evaluate(plan, watch)
        if self.approach.method == Method.QUICK:
            self.search.probe(plan, distribution, watch)
            watch = watch.allowing(QUICK_PROOF_WORK)
        return self.search.evaluate(plan, distribution, watch)

    def scenario_attacks(self, outcome: Outcome, losses: float, watch: Watch) -> tuple[ScenarioAttack, ...]:
        """What each scenario, if there are any, comes to in an outcome."""
        if not self.hazards:
            return ()
        protected = self.question.menu.protected(outcome.plan)
        proving = watch.allowing(0) if self.approach.method == Method.QUICK else watch
        scenario_attacks = self.hazards.scenario_attacks(outcome.attacks[losses], losses, protected, proving)
        watch = watch.briefly()
        return tuple(strike.trimmed(watch) for strike in scenario_attacks)

    def lost_in(self, outcome: Outcome, losses: float, watch: Watch) -> Members:
        """What the worst case takes: with scenarios, in the costliest. Facilities that are out anyway are left out."""
        loss = outcome.attacks[losses].loss
        if not isinstance(loss, ScenarioLoss):
            return loss.members
        watch = watch.briefly()
        return gravest([strike.trimmed(watch) for strike in loss.by_scenario], watch).out - self.question.threat.out

    def kept_cost(self, lost: Members, watch: Watch) -> float:
        """The cost if only the deliveries of these facilities, and of those that are out anyway, may move."""
        return self._kept(lost | self.question.threat.out, watch).cost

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
            question = replace(self.question, threat=replace(self.question.threat, losses=losses))
            self._normalised_searches[losses] = NormalisedSearch(question, self.deliveries or Deliveries(question))
        return self._normalised_searches[losses]

    def _exactly(self, watch: Watch) -> tuple[Outcome, Outcome]:
        """The best plan, and no plan."""
        question = self.question
        budget, distribution, published = (
            question.fortification.budget,
            question.threat.distribution,
            self.approach.method == Method.PUBLISHED,
        )
        if published and len(distribution) > 1 and not question.fortification.levels:
            search, best = self.search, max_covering(self.search, budget, distribution, watch)
        elif published and not question.fortification.levels:
            search = self._published()
            best = replace(implicit_enumeration(search, budget, max(distribution), watch), distribution=distribution)
        else:  # the published tree can miss the best backups, so they always get this one
            search = self._published() if published else self.search
            watch.say("Seeking the worst losses with nothing protected.")
            search.interdict(distribution, watch.part(0.0, 0.3).share(1 / 3))
            watch.say("Seeking the best plan.")
            best = search.best(budget, distribution, watch.part(0.3, 1.0))
        unprotected = search.evaluate((), distribution, watch)
        if best.status == Status.OPTIMAL and not unprotected.evaluated:
            best = replace(best, status=Status.TIME_LIMIT)
        return best, unprotected

    def _published(self) -> Search:
        return self._search(PublishedNearest, PublishedCapacity)

    def _search(self, nearest: type[NearestSystem], capacitated: type[CapacitySystem]) -> Search:
        question, deliveries = self.question, self.deliveries
        if deliveries and question.fortification.levels:
            return BackupSearch(question, question.fortification.levels, deliveries, capacitated)
        system: System
        if deliveries:
            system = capacitated(question, deliveries, question.capacity_under(()))
        else:
            system = (LongestTripSystem if question.allocation.measure == Measure.LONGEST_TRIP else nearest)(question)
        return Search(system, question.menu)

    def recomputed(
        self, outcome: Outcome, losses: float, clock: Watch
    ) -> tuple[Loss, Service, tuple[ScenarioAttack, ...]]:
        """A worst case, from the plan and the losses alone: what is out, and the service that is left."""
        question, watch, loss = self.question, clock.untimed(), outcome.attacks[losses].loss
        scenario_attacks, scale = self.scenario_attacks(outcome, losses, clock), self.normal_day(watch).cost
        for lost, down in [(strike.lost, strike.down) for strike in scenario_attacks] or [(loss.members, NOTHING)]:
            if (lost | down) & question.menu.protected(outcome.plan):
                raise Fault("the worst loss holds something that is protected")
            confirm_budget("The worst loss", float(question.threat.element_effort[list(lost)].sum()), losses)
        if not self.hazards:
            after = serve(question, self.deliveries, loss.members | question.threat.out, outcome.plan, watch)
            confirm("The worst case", loss.cost, after.cost, scale)
            return Loss(loss.members | question.threat.out, loss.cost), after, ()
        shown = gravest(scenario_attacks, watch)
        after = shown.serve(watch)
        costs = [(after if strike is shown else strike.serve(watch)).cost for strike in scenario_attacks]
        confirm("The worst case", loss.cost, self.hazards.combined(costs), scale)
        return Loss(shown.out, loss.cost), after, scenario_attacks

    def _checked(self, best: Outcome, unprotected: Outcome, seconds: float, clock: Watch) -> Answer:
        """Recompute the spending and every cost."""
        question, deliveries, plan, watch = self.question, self.deliveries, best.plan, clock.untimed()
        spent = question.menu.spent(plan)
        confirm_budget("The plan", spent, question.fortification.budget)
        before, worst = self.normal_day(watch), dict[float, Loss]()
        for losses in sorted(best.distribution):
            worst[losses], after, scenario_attacks = self.recomputed(best, losses, clock)

        cost, bound, upper_bound, without = best.cost, best.bound, best.upper_bound, unprotected.cost
        if self.keeps_flows and deliveries:
            after = self._kept(question.threat.out, watch)
            cost = bound = upper_bound = without = after.cost
            worst = {question.threat.losses: Loss(question.threat.out, cost)}
        elif (
            not question.fortification.levels
        ):  # without backups, no plan beats a normal day, and any plan is as good as none
            bound = max(bound, min(before.cost, cost))
            without = without if self.normalised else max(without, cost)
        bare, bare_strikes = after, scenario_attacks
        if plan and (question.fortification.levels or self.normalised or not below(unprotected.cost, cost)):
            _, bare, bare_strikes = self.recomputed(unprotected, max(unprotected.distribution), clock)
        elif plan:  # the worst that was found with the plan is also the worst that is known without it
            bare_strikes = tuple(replace(strike, upper_bound=math.inf) for strike in scenario_attacks)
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
            upper_bound=upper_bound,
            worst=worst,
            before=before,
            after=after,
            seconds=seconds,
            unprotected_after=bare,
            scenario_attacks=scenario_attacks,
            unprotected_scenario_attacks=bare_strikes,
        )
