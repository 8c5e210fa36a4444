"""From a question to an answer whose every cost has been recomputed."""

from __future__ import annotations

import math
import time
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from ...errors import Fault
from ...watch import Watch
from ..facilities.deliveries import Deliveries
from ..facilities.question import Question
from ..facilities.service import Service, reroute_disrupted, serve
from ..hazards.system import HazardSystem, ScenarioAttack, ScenarioLoss, gravest
from ..protection.pool import Plan
from ..protection.search import Distribution, Outcome, Search
from ..status import Status, below, confirm, confirm_budget
from ..system import NOTHING, Loss, Members
from .methods import Approach, Solvers, Variant, choose_solvers, deliveries_for, preload_solver


@dataclass(frozen=True)
class Answer:
    """A plan and its worst case. For Interdict the plan is empty.

    With an uncertain number of losses, costs are expected worst cases, and `after` is for the largest number. With
    scenarios, `after` and `lost` are for the gravest.
    """

    status: Status
    plan: Plan
    spent: float
    base_cost: float  # of a normal day
    worst_cost: float
    unprotected_cost: float  # the worst case with no plan
    bound: float  # for Protect a lower bound on every plan's cost; for Interdict an upper bound on every loss's
    unprotected_proven: bool  # if not, `unprotected_cost` is only the worst that was found
    upper_bound: float  # the most that the plan can cost; above `worst_cost` only if its worst case is unproven
    worst: Mapping[float, Loss]  # by number of losses; it includes the facilities that were out already
    before: Service  # on a normal day
    after: Service  # in the worst case
    seconds: float
    unprotected_after: Service  # in the worst case with no plan
    scenario_attacks: tuple[ScenarioAttack, ...] = ()  # each scenario under the plan
    unprotected_scenario_attacks: tuple[ScenarioAttack, ...] = ()

    @property
    def lost(self) -> Members:
        """The facilities and links that are out in the worst case, for the largest number of losses."""
        return self.worst[max(self.worst)].members

    @property
    def worst_is_proven(self) -> bool:
        """Is the plan's own worst case proven?"""
        return not below(self.worst_cost, self.upper_bound)


class CheckedLoss(NamedTuple):
    """A worst case whose cost has been recomputed."""

    loss: Loss  # all that is out, including what was out already
    service: Service
    scenario_attacks: tuple[ScenarioAttack, ...]


class Study:
    """One question, with the solvers chosen for it. Later questions, such as the trade-off, reuse what they learnt."""

    def __init__(self, question: Question, approach: Approach | None = None) -> None:
        self.question = question
        self.approach = approach or Approach()
        self.normalised = self.approach.variant is Variant.NORMALISED
        self.keeps_flows = self.approach.variant is Variant.KEPT_FLOWS
        self._chosen: Solvers | None = None
        self._normal_day: Service | None = None
        self._plans: dict[Hashable, Outcome] = {}  # by budget and distribution
        preload_solver(question, self.approach)

    @cached_property
    def deliveries(self) -> Deliveries | None:
        """The transportation problems, if there are capacities."""
        return deliveries_for(self.question)

    @property
    def hazards(self) -> HazardSystem | None:
        """The scenarios, if there are any."""
        return self._solvers(Watch()).hazards

    @property
    def search(self) -> Search:
        """The fast, exact search, whatever the approach."""
        return self._solvers(Watch()).search

    def interdict(self, watch: Watch) -> Answer:
        """The worst losses with nothing protected."""
        started = time.perf_counter()
        outcome = self._set_up(watch).strategy.interdict(watch)
        return self._answer(outcome, outcome, time.perf_counter() - started, watch)

    def protect(self, watch: Watch) -> Answer:
        """The best plan within the budget."""
        started = time.perf_counter()
        best, unprotected = self._set_up(watch).strategy.protect(watch)
        self._plans[self.question.fortification.budget, tuple(self.question.threat.distribution.items())] = best
        return self._answer(best, unprotected, time.perf_counter() - started, watch)

    def plan(self, budget: float, distribution: Distribution, watch: Watch) -> Outcome:
        """The best plan for any budget and any distribution of the number of losses."""
        key = budget, tuple(distribution.items())
        if key in self._plans:
            return self._plans[key]
        best = self._solvers(watch).strategy.plan(budget, distribution, watch)
        if best.status != Status.TIME_LIMIT:
            self._plans[key] = best
        return best

    def assess(self, plan: Plan, distribution: Distribution, watch: Watch) -> Outcome:
        """A given plan's worst cases."""
        return self._solvers(watch).strategy.assess(plan, distribution, watch)

    def lost_in(self, outcome: Outcome, losses: float, watch: Watch) -> Members:
        """What the worst case takes, without the facilities that are out already. With scenarios, in the gravest."""
        loss = outcome.attacks[losses].loss
        if not isinstance(loss, ScenarioLoss):
            return loss.members
        watch = watch.briefly()
        trimmed = [attack.trimmed(watch) for attack in loss.by_scenario]
        return gravest(trimmed, watch).out - self.question.threat.out

    def kept_cost(self, lost: Members, watch: Watch) -> float:
        """The cost if only the deliveries of these facilities, and of those that are out already, may move."""
        return self._with_flows_kept(lost, watch).cost

    def normal_day(self, watch: Watch) -> Service:
        """The service with nothing lost. It is solved once, since equally good deliveries can differ between solves."""
        if self._normal_day is None:
            self._normal_day = serve(self.question, self.deliveries, NOTHING, (), watch)
        return self._normal_day

    def recomputed(self, outcome: Outcome, losses: float, watch: Watch) -> CheckedLoss:
        """An outcome's worst case for this number of losses, costed afresh. Raises `Fault` if the search was wrong."""
        loss = outcome.attacks[losses].loss
        untimed = watch.untimed()
        protected = self.question.menu.protected(outcome.plan)
        typical_cost = self.normal_day(untimed).cost
        solvers = self._solvers(watch)
        if not solvers.hazards:
            self._confirm_allowed(loss.members, NOTHING, protected, losses)
            out = loss.members | self.question.threat.out
            service = serve(self.question, self.deliveries, out, outcome.plan, untimed)
            confirm("The worst case", loss.cost, service.cost, typical_cost)
            return CheckedLoss(Loss(out, loss.cost), service, ())

        proving = solvers.strategy.for_further_proofs(watch)
        untrimmed = solvers.hazards.scenario_attacks(outcome.attacks[losses], losses, protected, proving)
        brief = watch.briefly()
        attacks = tuple(attack.trimmed(brief) for attack in untrimmed)
        for attack in attacks:
            self._confirm_allowed(attack.lost, attack.down, protected, losses)
        shown = gravest(attacks, untimed)
        service = shown.serve(untimed)
        costs = [service.cost if attack is shown else attack.serve(untimed).cost for attack in attacks]
        confirm("The worst case", loss.cost, solvers.hazards.combined(costs), typical_cost)
        return CheckedLoss(Loss(shown.out, loss.cost), service, attacks)

    def _set_up(self, watch: Watch) -> Solvers:
        """Solve the normal day first, so that little is left to do once time is up."""
        watch = watch.untimed().part(0.0, 0.2)
        self.normal_day(watch)
        return self._solvers(watch)

    def _solvers(self, watch: Watch) -> Solvers:
        """They are set up on first use, however long that takes."""
        if self._chosen is None:
            self._chosen = choose_solvers(self.question, self.approach, self.deliveries, watch.untimed())
        return self._chosen

    def _confirm_allowed(self, lost: Members, down: Members, protected: Members, losses: float) -> None:
        """Check that neither the attacker nor the hazard took anything protected, and that the effort was enough."""
        if (lost | down) & protected:
            raise Fault("the worst loss holds something that is protected")
        confirm_budget("The worst loss", float(self.question.threat.element_effort[list(lost)].sum()), losses)

    def _answer(self, best: Outcome, unprotected: Outcome, seconds: float, watch: Watch) -> Answer:
        """Check the spending and every cost, and put the answer together."""
        fortification = self.question.fortification
        spent = self.question.menu.spent(best.plan)
        confirm_budget("The plan", spent, fortification.budget)
        before = self.normal_day(watch.untimed())
        worst = {losses: self.recomputed(best, losses, watch) for losses in sorted(best.distribution)}
        with_plan = worst[max(worst)]
        unprotected_cost, without_plan = self._without_plan(best, with_plan, unprotected, watch)
        bound = best.bound
        if not fortification.levels:  # only backups can make a plan cheaper than a normal day
            bound = max(bound, min(before.cost, best.cost))

        answer = Answer(
            status=best.status,
            plan=best.plan,
            spent=spent,
            base_cost=before.cost,
            worst_cost=best.cost,
            unprotected_cost=unprotected_cost,
            bound=bound,
            unprotected_proven=unprotected.worst_is_proven,
            upper_bound=best.upper_bound,
            worst={losses: checked.loss for losses, checked in worst.items()},
            before=before,
            after=with_plan.service,
            seconds=seconds,
            unprotected_after=without_plan.service,
            scenario_attacks=with_plan.scenario_attacks,
            unprotected_scenario_attacks=without_plan.scenario_attacks,
        )
        if self.keeps_flows and self.deliveries:
            answer = self._restated_with_flows_kept(answer, watch.untimed())
        watch.bounds(answer.worst_cost, answer.bound, final=True)
        return answer

    def _without_plan(
        self, best: Outcome, with_plan: CheckedLoss, unprotected: Outcome, watch: Watch
    ) -> tuple[float, CheckedLoss]:
        """The cost with nothing protected, and its worst case.

        If a plan only blocks losses, and losses are ranked by cost, the plan's worst loss is as bad with no plan. So
        it stands in when the search with no plan was cut short at a milder one.
        """
        can_stand_in = not (self.question.fortification.levels or self.normalised)
        cost = max(unprotected.cost, best.cost) if can_stand_in else unprotected.cost
        if not best.plan:
            return cost, with_plan
        if can_stand_in and below(unprotected.cost, best.cost):
            unproven = tuple(replace(attack, upper_bound=math.inf) for attack in with_plan.scenario_attacks)
            return cost, with_plan._replace(scenario_attacks=unproven)
        return cost, self.recomputed(unprotected, max(unprotected.distribution), watch)

    def _restated_with_flows_kept(self, answer: Answer, watch: Watch) -> Answer:
        """A what-if has no search, so its one cost is every cost and bound."""
        threat = self.question.threat
        after = self._with_flows_kept(NOTHING, watch)
        return replace(
            answer,
            worst_cost=after.cost,
            unprotected_cost=after.cost,
            bound=after.cost,
            upper_bound=after.cost,
            worst={threat.losses: Loss(threat.out, after.cost)},
            after=after,
            unprotected_after=after,
        )

    def _with_flows_kept(self, lost: Members, watch: Watch) -> Service:
        question = self.question
        deliveries = self.deliveries or Deliveries(question)
        return reroute_disrupted(question, deliveries, self.normal_day(watch), lost | question.threat.out, watch)
