"""All the scenarios as one system for the search."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace

from ...arrays import Floats
from ...watch import Watch
from ..facilities.question import Question
from ..facilities.service import Service
from ..protection.adversary import Rigour
from ..status import below
from ..system import NOTHING, Attack, Floor, Loss, Members, System
from .aftermath import Aftermath
from .floors import Floors
from .roads import RoadAftermath
from .sites import SiteAftermath


@dataclass(frozen=True)
class Strike:
    """One scenario under one plan, with its worst further losses."""

    aftermath: Aftermath
    down: Members
    lost: Members
    cost: float
    ceiling: float

    @property
    def out(self) -> Members:
        """The facilities that serve nobody, and the links that are wholly lost."""
        return self.lost | self.aftermath.question.out | self.down - self.aftermath.links_in(self.down)

    def serve(self, watch: Watch) -> Service:
        return self.aftermath.serve(self.lost, self.down, watch)

    def trimmed(self, watch: Watch) -> Strike:
        """Without the further losses that add nothing."""
        lost = self.lost
        for element in sorted(lost, reverse=True):
            if not below(self.aftermath.cost(lost - {element}, self.down, watch), self.cost):
                lost -= {element}
        return replace(self, lost=lost)


@dataclass(frozen=True)
class Strikes(Loss):
    """Its members are all that is down or lost in any scenario that counts."""

    by_scenario: tuple[Strike, ...]


def costliest(strikes: Sequence[Strike]) -> Strike:
    """Of the scenarios that can happen. Of equals, the first that has a hazard."""
    possible = [strike for strike in strikes if strike.aftermath.scenario.chance != 0]
    most = max(strike.cost for strike in possible)
    return next(strike for strike in possible if not below(strike.cost, most))


class HazardSystem(System):
    """With H_s struck in scenario s, and the plan protecting Z:

        W_s(Z) = max { cost_s(H_s − Z, S) : S ∩ Z = ∅, effort(S) ≤ losses }

    The cost is Σ_s p_s W_s(Z) if the scenarios have chances, and otherwise max_s W_s(Z).
    """

    composite = True

    def __init__(self, question: Question, watch: Watch) -> None:
        self.effort, self.gives_floors = question.element_effort, question.budget > 0
        self.aftermaths: list[Aftermath] = []
        for scenario in question.scenarios:
            watch.progress(len(self.aftermaths) / len(question.scenarios))
            self.aftermaths.append(
                RoadAftermath(question, scenario, question.links.closures)
                if question.links
                else SiteAftermath(question, scenario, watch.quiet())
            )
        self._chances = [scenario.chance for scenario in question.scenarios if scenario.chance is not None]
        self._floors = [Floors(aftermath, place) for place, aftermath in enumerate(self.aftermaths)]
        self._known: dict[tuple[int, float, Members], Strike] = {}

    def simplest(self, watch: Watch) -> System:
        """A single scenario that strikes nothing is only its further losses."""
        first, *others = self.aftermaths
        return self if others or first.struck else first.system(NOTHING, watch)

    def combined(self, costs: Sequence[float]) -> float:
        return math.fsum(chance * cost for chance, cost in zip(self._chances, costs)) if self._chances else max(costs)

    def cost(self, lost: Members, watch: Watch) -> float:
        """With nothing protected."""
        return self.combined([aftermath.cost(lost, aftermath.struck, watch) for aftermath in self.aftermaths])

    def guess(self, losses: float, spared: Members, watch: Watch) -> Attack:
        return self._look(losses, spared, watch, Rigour.GUESS)

    def probe(self, losses: float, spared: Members, watch: Watch) -> Attack | None:
        return self._look(losses, spared, watch, Rigour.PROBE)

    def worst(self, losses: float, spared: Members, watch: Watch) -> Attack:
        return self._look(losses, spared, watch, Rigour.PROOF)

    def floors_at(self, losses: float, shares: Floats, watch: Watch) -> Iterator[Floor]:
        for floors in self._floors:
            watch.check()
            yield from floors.near(shares, watch)

    def mildest(self, losses: float, spared: Members, watch: Watch) -> tuple[Loss, bool]:
        """The cost with the mildest further losses in every scenario, what is out in the costliest, and if proven."""
        found = [aftermath.mildest(losses, spared, watch) for aftermath in self.aftermaths]
        strikes = [
            Strike(aftermath, aftermath.struck - spared, loss.members, loss.cost, loss.cost)
            for aftermath, (loss, _) in zip(self.aftermaths, found)
        ]
        cost = self.combined([strike.cost for strike in strikes])
        return Loss(costliest(strikes).out, cost), all(proven for _, proven in found)

    def strikes(self, loss: Loss, losses: float, spared: Members, watch: Watch) -> tuple[Strike, ...]:
        """What a loss that the search found is in each scenario. Those that did not decide it are proven now."""
        if not isinstance(loss, Strikes):
            return (Strike(self.aftermaths[0], NOTHING, loss.members, loss.cost, loss.cost),)
        strikes = []
        for place, strike in enumerate(loss.by_scenario):
            counts = self._chances[place] if self._chances else not below(strike.ceiling, loss.cost)
            if not counts or (not self._chances and below(strike.cost, strike.ceiling)):
                proven = self._strike(place, losses, spared, watch.quiet(), Rigour.PROOF)
                strike = proven if self._chances or not below(loss.cost, proven.cost) else strike
            strikes.append(strike.trimmed(watch.untimed()))
        return tuple(strikes)

    def _look(self, losses: float, spared: Members, watch: Watch, rigour: Rigour) -> Attack:
        """Without chances, a scenario that cannot be the worst needs no more than a guess."""
        strikes = [self._strike(place, losses, spared, watch, Rigour.GUESS) for place in range(len(self.aftermaths))]
        order = sorted(range(len(strikes)), key=lambda place: -strikes[place].cost)
        for done, place in enumerate(order):
            if self._chances[place] if self._chances else below(costliest(strikes).cost, strikes[place].ceiling):
                part = watch.part(done / len(order), (done + 1) / len(order))
                strikes[place] = self._strike(place, losses, spared, part.quiet() if order[1:] else part, rigour)
                part.progress(1.0)
        return self._attack(strikes, watch)

    def _strike(self, place: int, losses: float, spared: Members, watch: Watch, rigour: Rigour) -> Strike:
        aftermath, further = self.aftermaths[place], self.exposed(losses, spared).any()
        down = aftermath.struck - spared
        key = (place, losses, spared) if further else (place, -1.0, down)
        known = self._known.get(key)
        if known and (rigour == Rigour.GUESS or not below(known.cost, known.ceiling)):
            return known
        watch.untimed().check()
        if further:
            system = aftermath.system(down, watch)
            look = {Rigour.GUESS: system.guess, Rigour.PROBE: system.probe, Rigour.PROOF: system.worst}[rigour]
            if (attack := look(losses, spared, watch)) is None:
                return self._strike(place, losses, spared, watch, Rigour.GUESS)
            loss, ceiling = attack.loss, min(attack.ceiling, known.ceiling if known else math.inf)
            loss = Loss(known.lost, known.cost) if known and below(loss.cost, known.cost) else loss
            strike = Strike(aftermath, down, loss.members, loss.cost, max(loss.cost, ceiling))
        else:
            cost = aftermath.cost(NOTHING, down, watch.untimed())
            strike = Strike(aftermath, down, NOTHING, cost, cost)
        self._known[key] = strike
        return strike

    def _attack(self, strikes: list[Strike], watch: Watch) -> Attack:
        counted = [strike for strike, chance in zip(strikes, self._chances) if chance] or [costliest(strikes)]
        members = NOTHING.union(*(strike.down | strike.lost for strike in counted))
        cost = self.combined([strike.cost for strike in strikes]) if self._chances else counted[0].cost
        floors: list[Floor] = []
        if self.gives_floors:
            shares = [dict(enumerate(self._chances))] if self._chances else [{k: 1.0} for k in range(len(strikes))]
            floors += [Floor(None, 0.0, {}, dict[Hashable, float](parts.items())) for parts in shares]
            for own, strike in zip(self._floors, strikes):
                floors += own.at(strike.lost, strike.down, watch.untimed())
        ceiling = self.combined([strike.ceiling for strike in strikes])
        return Attack(Strikes(members, cost, tuple(strikes)), ceiling, floors=tuple(floors))
