"""What is known of a system's losses, and how more is learnt: always by the cheapest means that will do."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum

from ...watch import Watch
from ..status import Status, below
from ..system import NOTHING, Attack, Loss, Members, System
from .cuts import CutPool
from .pool import FixedPool, Menu, Plan, Pool
from .tree import Distribution


class Rigour(IntEnum):
    GUESS = 0
    PROBE = 1
    PROOF = 2


@dataclass(frozen=True)
class Outcome:
    """A plan, its worst loss for each number of losses, and a floor under the cost of every plan."""

    plan: Plan
    distribution: Distribution
    attacks: Mapping[float, Attack]
    bound: float = 0.0
    status: Status = Status.HEURISTIC

    @property
    def cost(self) -> float:
        return math.fsum(chance * self.attacks[losses].loss.cost for losses, chance in self.distribution.items())

    @property
    def upper_bound(self) -> float:
        """The most that the plan can cost. It exceeds `cost` only if time ran out before its worst case was proven."""
        return math.fsum(chance * self.attacks[losses].upper_bound for losses, chance in self.distribution.items())

    @property
    def evaluated(self) -> bool:
        return all(attack.proven for attack in self.attacks.values())

    def with_bound(self, bound: float, status: Status) -> Outcome:
        return Outcome(self.plan, self.distribution, self.attacks, min(bound, self.cost), status)


class Adversary:
    """Answers plans with their worst losses, and forgets none."""

    def __init__(self, system: System, menu: Menu) -> None:
        self.system, self.menu = system, menu
        self._pools: dict[float, Pool] = {}
        self._floors: dict[float, CutPool] = {}
        self._attacks: dict[tuple[float, Plan], tuple[Attack, int]] = {}  # with the rigour that was seen through
        self._lean: dict[tuple[Plan, Members, float], Loss] = {}

    def under(self, plan: Plan) -> System:
        """The system as the plan leaves it. Protection that does more than block losses overrides this."""
        return self.system

    def new_pool(self) -> Pool:
        return FixedPool(self.menu)

    def _withstands(self, plan: Plan, distribution: Distribution, cutoff: float, watch: Watch, most: Rigour) -> bool:
        """Does the plan cost less than `cutoff`? Look for losses that refute it, by the cheapest means first."""
        plan = tuple(sorted(plan))

        def refuted() -> bool:
            return not below(self._known_cost(plan, distribution), cutoff)

        if refuted():
            return False
        order = sorted(distribution, key=lambda losses: -losses * distribution[losses])
        for losses in order:
            for members in self._pool(losses).suspects(plan):
                self._pool(losses).add(Loss(members, self.under(plan).cost(members, watch)), plan)
                if refuted():
                    return False
        for rigour in list(Rigour)[: most + 1]:
            for losses in order:
                if cutoff < math.inf and (losses, plan) not in self._attacks:
                    watch.check()
                attack = self._attack(losses, plan, watch.quiet(), rigour)
                if not attack.proven and (rigour == Rigour.PROOF or cutoff < math.inf):
                    watch.check()
                if refuted():
                    return False
        return True

    def _outcome(self, plan: Plan, distribution: Distribution, watch: Watch, rigour: Rigour) -> Outcome:
        """The plan's worst cases, fit to be reported."""
        plan, attacks = tuple(sorted(plan)), {}
        for losses in distribution:
            attack = self._attack(losses, plan, watch, rigour)
            if not attack.proven and (losses, ()) in self._attacks:  # no plan is worse than none
                upper_bound = min(attack.upper_bound, self._attacks[losses, ()][0].upper_bound)
                attack = Attack(attack.loss, max(attack.loss.cost, upper_bound))
            key = plan, attack.loss.members, attack.loss.cost
            loss = self._lean.get(key) or self.under(plan).minimal(attack.loss, watch.briefly())
            if not watch.expired:
                self._lean[key] = loss
            if loss.members != attack.loss.members:
                attack = Attack(loss, loss.cost if attack.proven else attack.upper_bound)
                self._learn(losses, plan, attack, watch)
            attacks[losses] = attack
        return Outcome(plan, distribution, attacks)

    def _attack(self, losses: float, plan: Plan, watch: Watch, rigour: Rigour) -> Attack:
        known, tried = self._attacks.get((losses, plan), (None, -1))
        if known and (known.proven or (tried >= rigour and rigour != Rigour.PROOF)):
            return known
        system, protected = self.under(plan), self.menu.protected(plan)
        if not system.composite and not system.exposed(losses, protected).any():
            cost = system.cost(NOTHING, watch.untimed())
            attack = Attack(Loss(NOTHING, cost), cost)
        else:
            seek = (system.guess, system.probe, system.worst)[rigour]
            attack = seek(losses, protected, watch) or known or system.guess(losses, protected, watch)
        if attack is not known:
            self._learn(losses, plan, attack, watch)
        if known and below(attack.loss.cost, known.loss.cost):
            attack = Attack(known.loss, min(attack.upper_bound, known.upper_bound))
        self._attacks[losses, plan] = attack, tried if watch.expired else max(rigour, tried)
        return attack

    def _learn(self, losses: float, plan: Plan, attack: Attack, watch: Watch) -> None:
        for loss in (attack.loss, *attack.others):
            self._pool(losses).add(loss, plan)
        if self.system.gives_cuts or self._only_blocks(losses):
            self._floors_for(losses).learn(attack, watch)

    def _known_cost(self, plan: Plan, distribution: Distribution) -> float:
        return sum(chance * self._pool(losses).outlook(plan, -1, 0.0)[0] for losses, chance in distribution.items())

    def _only_blocks(self, losses: float) -> bool:
        """Does a loss cost the same under every plan that leaves it open?"""
        return isinstance(self._pool(losses), FixedPool) and not self.system.composite

    def _pool(self, losses: float) -> Pool:
        if losses not in self._pools:
            self._pools[losses] = self.new_pool()
        return self._pools[losses]

    def _floors_for(self, losses: float) -> CutPool:
        if losses not in self._floors:
            self._floors[losses] = CutPool(self.system, losses)
        return self._floors[losses]
