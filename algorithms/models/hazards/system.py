"""All the scenarios as one system for the search."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from ...arrays import Floats
from ...errors import OutOfTime
from ...watch import Watch
from ..facilities.question import Question
from ..facilities.service import Service
from ..protection.adversary import Rigour
from ..status import below
from ..system import NOTHING, Attack, Cut, Loss, Members, System
from .cuts import ScenarioCuts
from .roads import RoadSubproblem
from .sites import SiteSubproblem
from .subproblem import Subproblem


@dataclass(frozen=True)
class ScenarioAttack:
    """One scenario under one plan, with its worst further losses."""

    subproblem: Subproblem
    down: Members
    lost: Members
    cost: float
    upper_bound: float

    @property
    def out(self) -> Members:
        """The facilities that serve nobody, and the links that are wholly lost."""
        return self.lost | self.subproblem.question.threat.out | self.down - self.subproblem.links_in(self.down)

    def serve(self, watch: Watch) -> Service:
        return self.subproblem.serve(self.lost, self.down, watch)

    @property
    def proven(self) -> bool:
        return not below(self.cost, self.upper_bound)

    def trimmed(self, watch: Watch) -> ScenarioAttack:
        """Without the further losses that add nothing, as far as time allows."""
        lost = self.lost
        with suppress(OutOfTime):
            for element in sorted(lost, reverse=True):
                watch.check()
                if not below(self.subproblem.cost(lost - {element}, self.down, watch), self.cost):
                    lost -= {element}
        return replace(self, lost=lost)


@dataclass(frozen=True)
class ScenarioLoss(Loss):
    """Its members are all that is down or lost in any scenario that counts."""

    by_scenario: tuple[ScenarioAttack, ...]


def _costliest(scenario_attacks: Sequence[ScenarioAttack]) -> list[ScenarioAttack]:
    """Of the scenarios that can happen. Several may tie, as under the longest trip all do that strand a point."""
    possible = [strike for strike in scenario_attacks if strike.subproblem.scenario.chance != 0]
    most = max(strike.cost for strike in possible)
    return [strike for strike in possible if not below(strike.cost, most)]


def gravest(scenario_attacks: Sequence[ScenarioAttack], watch: Watch) -> ScenarioAttack:
    """The scenario to show: the costliest, and of equals that which is hardest on the people."""
    tied = _costliest(scenario_attacks)
    return max(tied, key=lambda one: one.subproblem.hardship(one.lost, one.down, watch)) if tied[1:] else tied[0]


class HazardSystem(System):
    """With H_s struck in scenario s, and the plan protecting Z:

        W_s(Z) = max { cost_s(H_s − Z, S) : S ∩ Z = ∅, effort(S) ≤ losses }

    The cost is Σ_s p_s W_s(Z) if the scenarios have chances, and otherwise max_s W_s(Z).
    """

    composite = True

    def __init__(self, question: Question, watch: Watch) -> None:
        self.effort, self.gives_cuts = question.threat.element_effort, question.fortification.budget > 0
        self.max_cost = question.allocation.max_cost
        self.subproblems: list[Subproblem] = []
        for scenario in question.threat.scenarios:
            watch.progress(len(self.subproblems) / len(question.threat.scenarios))
            self.subproblems.append(
                RoadSubproblem(question, scenario, question.threat.links.closures)
                if question.threat.links
                else SiteSubproblem(question, scenario, watch.quiet())
            )
        self._chances = [scenario.chance for scenario in question.threat.scenarios if scenario.chance is not None]
        self._floors = [ScenarioCuts(subproblem, place) for place, subproblem in enumerate(self.subproblems)]
        self._known: dict[tuple[int, float, Members], ScenarioAttack] = {}
        self._plain_costs: dict[tuple[Subproblem, Members], float] = {}

    def simplest(self, watch: Watch) -> System:
        """A single scenario that strikes nothing is only its further losses."""
        first, *others = self.subproblems
        return self if others or first.struck else first.system(NOTHING, watch)

    def combined(self, costs: Sequence[float]) -> float:
        return math.fsum(chance * cost for chance, cost in zip(self._chances, costs)) if self._chances else max(costs)

    def cost(self, lost: Members, watch: Watch) -> float:
        """With nothing protected."""
        return self.combined([subproblem.cost(lost, subproblem.struck, watch) for subproblem in self.subproblems])

    def guess(self, losses: float, protected: Members, watch: Watch) -> Attack:
        return self._look(losses, protected, watch, Rigour.GUESS)

    def probe(self, losses: float, protected: Members, watch: Watch) -> Attack | None:
        return self._look(losses, protected, watch, Rigour.PROBE)

    def worst(self, losses: float, protected: Members, watch: Watch) -> Attack:
        return self._look(losses, protected, watch, Rigour.PROOF)

    def separate_cuts(self, losses: float, shares: Floats, watch: Watch) -> Iterator[Cut]:
        for floors in self._floors:
            watch.check()
            yield from floors.near(shares, watch)

    def mildest(self, losses: float, protected: Members, watch: Watch) -> tuple[Loss, bool]:
        """The cost with the mildest further losses in every scenario, what is out in the costliest, and if proven."""
        found = [subproblem.mildest(losses, protected, watch) for subproblem in self.subproblems]
        scenario_attacks = [
            ScenarioAttack(subproblem, subproblem.struck - protected, loss.members, loss.cost, loss.cost)
            for subproblem, (loss, _) in zip(self.subproblems, found)
        ]
        cost = self.combined([strike.cost for strike in scenario_attacks])
        return Loss(gravest(scenario_attacks, watch).out, cost), all(proven for _, proven in found)

    def scenario_attacks(
        self, attack: Attack, losses: float, protected: Members, watch: Watch
    ) -> tuple[ScenarioAttack, ...]:
        """What an attack that the search found is in each scenario. Those that did not decide it are proven now."""
        loss = attack.loss
        if not isinstance(loss, ScenarioLoss):
            return (ScenarioAttack(self.subproblems[0], NOTHING, loss.members, loss.cost, attack.upper_bound),)
        scenario_attacks = []
        for place, strike in enumerate(loss.by_scenario):
            counts = self._chances[place] if self._chances else not below(strike.upper_bound, loss.cost)
            if not counts or not (self._chances or strike.proven):
                proven = self._strike(place, losses, protected, watch.quiet(), Rigour.PROOF)
                strike = proven if self._chances or not below(loss.cost, proven.cost) else strike
            scenario_attacks.append(strike)
        return tuple(scenario_attacks)

    def _look(self, losses: float, protected: Members, watch: Watch, rigour: Rigour) -> Attack:
        """Without chances, a scenario that cannot be the worst needs no more than a guess."""
        scenario_attacks = [
            self._strike(place, losses, protected, watch, Rigour.GUESS) for place in range(len(self.subproblems))
        ]
        order = sorted(range(len(scenario_attacks)), key=lambda place: -scenario_attacks[place].cost)
        for done, place in enumerate(order):
            if (
                self._chances[place]
                if self._chances
                else below(_costliest(scenario_attacks)[0].cost, scenario_attacks[place].upper_bound)
            ):
                part = watch.part(done / len(order), (done + 1) / len(order))
                scenario_attacks[place] = self._strike(
                    place, losses, protected, part.quiet() if order[1:] else part, rigour
                )
                part.progress(1.0)
        return self._attack(scenario_attacks, watch)

    def _strike(self, place: int, losses: float, protected: Members, watch: Watch, rigour: Rigour) -> ScenarioAttack:
        subproblem = self.subproblems[place]
        down = subproblem.struck - protected
        if not self.exposed(losses, protected).any():
            return self._unaided(subproblem, down, watch)
        known = self._known.get((place, losses, protected))
        if known and (rigour == Rigour.GUESS or known.proven):
            return known
        try:
            watch.check()
            system = subproblem.system(down, watch)
        except OutOfTime:
            return known or replace(self._unaided(subproblem, down, watch), upper_bound=self.max_cost)
        look = {Rigour.GUESS: system.guess, Rigour.PROBE: system.probe, Rigour.PROOF: system.worst}[rigour]
        if (attack := look(losses, protected, watch)) is None:
            return self._strike(place, losses, protected, watch, Rigour.GUESS)
        loss, upper_bound = attack.loss, min(attack.upper_bound, known.upper_bound if known else math.inf)
        loss = Loss(known.lost, known.cost) if known and below(loss.cost, known.cost) else loss
        strike = ScenarioAttack(subproblem, down, loss.members, loss.cost, max(loss.cost, upper_bound))
        self._known[place, losses, protected] = strike
        return strike

    def _unaided(self, subproblem: Subproblem, down: Members, watch: Watch) -> ScenarioAttack:
        """The hazard with no further loss."""
        if (subproblem, down) not in self._plain_costs:
            watch.heed_cancel()
            self._plain_costs[subproblem, down] = subproblem.cost(NOTHING, down, watch.untimed())
        cost = self._plain_costs[subproblem, down]
        return ScenarioAttack(subproblem, down, NOTHING, cost, cost)

    def _attack(self, scenario_attacks: list[ScenarioAttack], watch: Watch) -> Attack:
        counted = [strike for strike, chance in zip(scenario_attacks, self._chances) if chance] or _costliest(
            scenario_attacks
        )[:1]
        members = NOTHING.union(*(strike.down | strike.lost for strike in counted))
        cost = self.combined([strike.cost for strike in scenario_attacks]) if self._chances else counted[0].cost
        floors: list[Cut] = []
        if self.gives_cuts:
            shares = (
                [dict(enumerate(self._chances))] if self._chances else [{k: 1.0} for k in range(len(scenario_attacks))]
            )
            floors += [Cut(None, 0.0, {}, dict[Hashable, float](parts.items())) for parts in shares]
            with suppress(OutOfTime):  # they only speed up the search
                for own, strike in zip(self._floors, scenario_attacks):
                    watch.check()
                    floors += own.at(strike.lost, strike.down, watch)
        upper_bound = self.combined([strike.upper_bound for strike in scenario_attacks])
        return Attack(ScenarioLoss(members, cost, tuple(scenario_attacks)), upper_bound, cuts=tuple(floors))
