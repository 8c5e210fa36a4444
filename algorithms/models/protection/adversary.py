"""The subproblem of the search: a plan's worst loss. All that is learnt is kept, and the cheapest means come first."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import IntEnum

from ...watch import Watch
from ..status import Status, below
from ..system import NOTHING, Attack, Loss, Members, System
from .cuts import CutPool
from .pool import ALL_OPTIONS, BlockingPool, Distribution, Menu, Plan, Pool


class Rigour(IntEnum):
    """How hard a system looks for the worst loss: by its `guess`, its `probe` or its `worst`."""

    GUESS = 0
    PROBE = 1
    PROOF = 2

    def attack(self, system: System, losses: float, protected: Members, watch: Watch) -> Attack | None:
        """What the system finds with this rigour. None for the probe of a system that has none."""
        if self is Rigour.GUESS:
            return system.guess(losses, protected, watch)
        if self is Rigour.PROBE:
            return system.probe(losses, protected, watch)
        return system.worst(losses, protected, watch)


@dataclass(frozen=True)
class Outcome:
    """A plan, with its worst loss for each number of losses."""

    plan: Plan
    distribution: Distribution
    attacks: Mapping[float, Attack]
    bound: float = 0.0  # a lower bound on the cost of every plan; from `Search.interdict`, the `upper_bound`
    status: Status = Status.HEURISTIC

    @property
    def cost(self) -> float:
        """The plan's expected worst case, by the losses that were found."""
        return math.fsum(chance * self.attacks[losses].loss.cost for losses, chance in self.distribution.items())

    @property
    def upper_bound(self) -> float:
        """The most that the plan can cost. It exceeds `cost` only if the plan's worst cases are not proven."""
        return math.fsum(chance * self.attacks[losses].upper_bound for losses, chance in self.distribution.items())

    @property
    def worst_is_proven(self) -> bool:
        """Are all the plan's worst cases proven? That says nothing of whether the plan is the best."""
        return all(attack.proven for attack in self.attacks.values())

    def with_bound(self, bound: float, status: Status) -> Outcome:
        """The same plan, with the lower bound and the status that its search ended with."""
        return replace(self, bound=min(bound, self.cost), status=status)


class Adversary:
    """Answers plans with their worst losses, and keeps every loss and Benders cut that it meets."""

    def __init__(self, system: System, menu: Menu) -> None:
        self.system = system
        self.menu = menu
        # By number of losses:
        self._pools: dict[float, Pool] = {}
        self._cut_pools: dict[float, CutPool] = {}
        # By number of losses and plan:
        self._attacks: dict[tuple[float, Plan], Attack] = {}
        self._rigour_completed: dict[tuple[float, Plan], Rigour] = {}  # the highest that ran without time running out
        # By plan, and a loss's members and cost:
        self._minimal_losses: dict[tuple[Plan, Members, float], Loss] = {}

    def under(self, plan: Plan) -> System:
        """The system as the plan leaves it. Protection that does more than block losses overrides this."""
        return self.system

    def new_pool(self) -> Pool:
        """An empty pool. Protection that does more than block losses overrides this too."""
        return BlockingPool(self.menu)

    def pool(self, losses: float) -> Pool:
        if losses not in self._pools:
            self._pools[losses] = self.new_pool()
        return self._pools[losses]

    def cut_pool(self, losses: float) -> CutPool:
        if losses not in self._cut_pools:
            self._cut_pools[losses] = CutPool(self.system, losses)
        return self._cut_pools[losses]

    def only_blocks(self, losses: float) -> bool:
        """Does a loss cost the same under every plan that protects none of its members?"""
        return isinstance(self.pool(losses), BlockingPool) and not self.system.composite

    def base_cost(self, watch: Watch) -> float:
        """A cost that no plan gets below: that with no loss, or 0 for a composite system."""
        return 0.0 if self.system.composite else self.system.cost(NOTHING, watch.untimed())

    def known_cost(self, plan: Plan, distribution: Distribution) -> float:
        """The plan's expected worst case among the known losses, which is a lower bound on its true one."""
        return sum(chance * self._known_worst(plan, losses) for losses, chance in distribution.items())

    def beats(self, cutoff: float, plan: Plan, distribution: Distribution, watch: Watch, rigour: Rigour) -> bool:
        """Does the plan cost less than `cutoff`, for all that a look of this rigour can find?

        It tries to refute the plan by the known losses, and then by asking the system with ever more rigour. A no is
        always certain, and a yes only with `Rigour.PROOF`.
        """
        plan = tuple(sorted(plan))

        def refuted() -> bool:
            return not below(self.known_cost(plan, distribution), cutoff)

        if refuted():
            return False
        weightiest_first = sorted(distribution, key=lambda losses: -losses * distribution[losses])
        has_incumbent = cutoff < math.inf  # the first plan is accepted even if time is up, so that there is one
        for level in list(Rigour)[: rigour + 1]:
            for losses in weightiest_first:
                if has_incumbent and (losses, plan) not in self._attacks:
                    watch.check()
                attack = self._attack(losses, plan, watch.quiet(), level)
                if not attack.proven and (has_incumbent or level is Rigour.PROOF):
                    watch.check()  # a look that was cut short must not pass for one that found nothing
                if refuted():
                    return False
        return True

    def outcome(self, plan: Plan, distribution: Distribution, watch: Watch, rigour: Rigour) -> Outcome:
        """The plan's worst cases, as far as a look of this rigour finds them, and fit to be reported."""
        plan = tuple(sorted(plan))
        attacks = {}
        for losses in distribution:
            attack = self._attack(losses, plan, watch, rigour)
            attack = self._capped(attack, losses)
            attacks[losses] = self._with_minimal_loss(attack, losses, plan, watch)
        return Outcome(plan, distribution, attacks)

    def _known_worst(self, plan: Plan, losses: float) -> float:
        cost, _ = self.pool(losses).lower_bounds(plan, ALL_OPTIONS, 0.0)
        return cost

    def _capped(self, attack: Attack, losses: float) -> Attack:
        """Tighten an unproven attack's upper bound by that of the empty plan, since no plan is worse than none."""
        unprotected = self._attacks.get((losses, ()))
        if attack.proven or unprotected is None:
            return attack
        upper_bound = min(attack.upper_bound, unprotected.upper_bound)
        return Attack(attack.loss, max(attack.loss.cost, upper_bound))

    def _with_minimal_loss(self, attack: Attack, losses: float, plan: Plan, watch: Watch) -> Attack:
        """The attack without the members that add nothing. Fewer plans block that loss, so the pools learn it too."""
        key = plan, attack.loss.members, attack.loss.cost
        loss = self._minimal_losses.get(key) or self.under(plan).minimal(attack.loss, watch.briefly())
        if not watch.expired:
            self._minimal_losses[key] = loss
        if loss.members == attack.loss.members:
            return attack
        attack = Attack(loss, loss.cost if attack.proven else attack.upper_bound)
        self._learn(losses, plan, attack, watch)
        return attack

    def _attack(self, losses: float, plan: Plan, watch: Watch, rigour: Rigour) -> Attack:
        """The worst loss that is known under the plan, after a look of this rigour unless there has been one."""
        key = losses, plan
        known = self._attacks.get(key)
        completed = self._rigour_completed.get(key)
        repeats_heuristic = completed is not None and completed >= rigour and rigour is not Rigour.PROOF
        if known and (known.proven or repeats_heuristic):
            return known

        system = self.under(plan)
        protected = self.menu.protected(plan)
        if system.composite or system.exposed(losses, protected).any():
            attack = rigour.attack(system, losses, protected, watch) or known or system.guess(losses, protected, watch)
        else:
            cost = system.cost(NOTHING, watch.untimed())
            attack = Attack(Loss(NOTHING, cost), cost)
        if attack is not known:
            self._learn(losses, plan, attack, watch)
        if known and below(attack.loss.cost, known.loss.cost):
            attack = Attack(known.loss, min(attack.upper_bound, known.upper_bound))

        self._attacks[key] = attack
        if not watch.expired:
            self._rigour_completed[key] = max(rigour, completed or Rigour.GUESS)
        return attack

    def _learn(self, losses: float, plan: Plan, attack: Attack, watch: Watch) -> None:
        for loss in (attack.loss, *attack.others):
            self.pool(losses).add(loss, plan)
        if self.system.gives_cuts or self.only_blocks(losses):
            self.cut_pool(losses).learn(attack, watch)
