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

    @property
    def proven(self) -> bool:
        return not below(self.cost, self.ceiling)

    def trimmed(self, watch: Watch) -> Strike:
        """Without the further losses that add nothing, as far as time allows."""
        lost = self.lost
        with suppress(OutOfTime):
            for element in sorted(lost, reverse=True):
                watch.check()
                if not below(self.aftermath.cost(lost - {element}, self.down, watch), self.cost):
                    lost -= {element}
        return replace(self, lost=lost)


@dataclass(frozen=True)
class Strikes(Loss):
    """Its members are all that is down or lost in any scenario that counts."""

    by_scenario: tuple[Strike, ...]


def _costliest(strikes: Sequence[Strike]) -> list[Strike]:
    """Of the scenarios that can happen. Several may tie, as under the longest trip all do that strand a point."""
    possible = [strike for strike in strikes if strike.aftermath.scenario.chance != 0]
    most = max(strike.cost for strike in possible)
    return [strike for strike in possible if not below(strike.cost, most)]


def gravest(strikes: Sequence[Strike], watch: Watch) -> Strike:
    """The scenario to show: the costliest, and of equals that which is hardest on the people."""
    tied = _costliest(strikes)
    return max(tied, key=lambda one: one.aftermath.hardship(one.lost, one.down, watch)) if tied[1:] else tied[0]


class HazardSystem(System):
    """With H_s struck in scenario s, and the plan protecting Z:

        W_s(Z) = max { cost_s(H_s − Z, S) : S ∩ Z = ∅, effort(S) ≤ losses }

    The cost is Σ_s p_s W_s(Z) if the scenarios have chances, and otherwise max_s W_s(Z).
    """

    composite = True

    def __init__(self, question: Question, watch: Watch) -> None:
        self.effort, self.gives_floors = question.element_effort, question.budget > 0
        self.utmost = question.utmost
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
        self._plain_costs: dict[tuple[Aftermath, Members], float] = {}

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
        return Loss(gravest(strikes, watch).out, cost), all(proven for _, proven in found)

    def strikes(self, attack: Attack, losses: float, spared: Members, watch: Watch) -> tuple[Strike, ...]:
        """What an attack that the search found is in each scenario. Those that did not decide it are proven now."""
        loss = attack.loss
        if not isinstance(loss, Strikes):
            return (Strike(self.aftermaths[0], NOTHING, loss.members, loss.cost, attack.ceiling),)
        strikes = []
        for place, strike in enumerate(loss.by_scenario):
            counts = self._chances[place] if self._chances else not below(strike.ceiling, loss.cost)
            if not counts or not (self._chances or strike.proven):
                proven = self._strike(place, losses, spared, watch.quiet(), Rigour.PROOF)
                strike = proven if self._chances or not below(loss.cost, proven.cost) else strike
            strikes.append(strike)
        return tuple(strikes)

    def _look(self, losses: float, spared: Members, watch: Watch, rigour: Rigour) -> Attack:
        """Without chances, a scenario that cannot be the worst needs no more than a guess."""
        strikes = [self._strike(place, losses, spared, watch, Rigour.GUESS) for place in range(len(self.aftermaths))]
        order = sorted(range(len(strikes)), key=lambda place: -strikes[place].cost)
        for done, place in enumerate(order):
            if self._chances[place] if self._chances else below(_costliest(strikes)[0].cost, strikes[place].ceiling):
                part = watch.part(done / len(order), (done + 1) / len(order))
                strikes[place] = self._strike(place, losses, spared, part.quiet() if order[1:] else part, rigour)
                part.progress(1.0)
        return self._attack(strikes, watch)

    def _strike(self, place: int, losses: float, spared: Members, watch: Watch, rigour: Rigour) -> Strike:
        aftermath = self.aftermaths[place]
        down = aftermath.struck - spared
        if not self.exposed(losses, spared).any():
            return self._unaided(aftermath, down, watch)
        known = self._known.get((place, losses, spared))
        if known and (rigour == Rigour.GUESS or known.proven):
            return known
        try:
            watch.check()
            system = aftermath.system(down, watch)
        except OutOfTime:
            return known or replace(self._unaided(aftermath, down, watch), ceiling=self.utmost)
        look = {Rigour.GUESS: system.guess, Rigour.PROBE: system.probe, Rigour.PROOF: system.worst}[rigour]
        if (attack := look(losses, spared, watch)) is None:
            return self._strike(place, losses, spared, watch, Rigour.GUESS)
        loss, ceiling = attack.loss, min(attack.ceiling, known.ceiling if known else math.inf)
        loss = Loss(known.lost, known.cost) if known and below(loss.cost, known.cost) else loss
        strike = Strike(aftermath, down, loss.members, loss.cost, max(loss.cost, ceiling))
        self._known[place, losses, spared] = strike
        return strike

    def _unaided(self, aftermath: Aftermath, down: Members, watch: Watch) -> Strike:
        """The hazard with no further loss."""
        if (aftermath, down) not in self._plain_costs:
            watch.heed_cancel()
            self._plain_costs[aftermath, down] = aftermath.cost(NOTHING, down, watch.untimed())
        cost = self._plain_costs[aftermath, down]
        return Strike(aftermath, down, NOTHING, cost, cost)

    def _attack(self, strikes: list[Strike], watch: Watch) -> Attack:
        counted = [strike for strike, chance in zip(strikes, self._chances) if chance] or _costliest(strikes)[:1]
        members = NOTHING.union(*(strike.down | strike.lost for strike in counted))
        cost = self.combined([strike.cost for strike in strikes]) if self._chances else counted[0].cost
        floors: list[Floor] = []
        if self.gives_floors:
            shares = [dict(enumerate(self._chances))] if self._chances else [{k: 1.0} for k in range(len(strikes))]
            floors += [Floor(None, 0.0, {}, dict[Hashable, float](parts.items())) for parts in shares]
            with suppress(OutOfTime):  # they only speed up the search
                for own, strike in zip(self._floors, strikes):
                    watch.check()
                    floors += own.at(strike.lost, strike.down, watch)
        ceiling = self.combined([strike.ceiling for strike in strikes])
        return Attack(Strikes(members, cost, tuple(strikes)), ceiling, floors=tuple(floors))
