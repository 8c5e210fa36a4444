"""A guard around a system from outside, whose mistakes could otherwise hang the search or pass for an optimum."""

from __future__ import annotations

import math
from collections.abc import Iterable

from ..arrays import Floats
from ..errors import Refusal
from ..watch import Watch
from .status import PROVEN_WITHIN, allowance, below
from .system import NOTHING, Attack, Cut, FractionalPlan, Loss, Members, System


class CheckedSystem(System):
    """The same system, but an answer that breaks the rules of `System` is refused. Its proofs and cuts are trusted."""

    def __init__(self, system: System, effort: Floats) -> None:
        self._system = system
        self._name = type(system).__name__
        self.effort = effort
        self.max_cost = system.max_cost
        self.gives_cuts = system.gives_cuts
        self.gives_cover_cuts = system.gives_cover_cuts
        self.normal_cost = 0.0  # until it is known, since `cost` compares with it
        self.normal_cost = self.cost(NOTHING, Watch())

    def cost(self, lost: Members, watch: Watch) -> float:
        cost = float(self._system.cost(lost, watch))
        if not 0 <= cost < math.inf:
            raise Refusal(f"{self._name}.cost is {cost} for the loss {sorted(lost)}. It must be finite and at least 0.")
        if below(cost, self.normal_cost):
            raise Refusal(f"{self._name}.cost is lower for the loss {sorted(lost)} than with nothing lost.")
        return cost

    def worst(self, losses: float, protected: Members, watch: Watch) -> Attack:
        attack = self._checked(self._system.worst(losses, protected, watch), losses, protected, watch)
        if not (attack.proven or watch.expired):
            raise Refusal(
                f"{self._name}.worst returned an upper bound above its loss's cost, with time left for a proof."
            )
        return attack

    def guess(self, losses: float, protected: Members, watch: Watch) -> Attack:
        return self._checked(self._system.guess(losses, protected, watch), losses, protected, watch)

    def probe(self, losses: float, protected: Members, watch: Watch) -> Attack | None:
        attack = self._system.probe(losses, protected, watch)
        return None if attack is None else self._checked(attack, losses, protected, watch)

    def lower_bound_for_all(self, losses: float, protections: int, watch: Watch) -> float:
        return self._system.lower_bound_for_all(losses, protections, watch)

    def nodes_before_lp(self, watch: Watch) -> int:
        return self._system.nodes_before_lp(watch)

    def cut_from(self, loss: Loss, base: float, protections: int) -> Cut:
        return self._system.cut_from(loss, base, protections)

    def separate_cuts(self, losses: float, shares: Floats, watch: Watch) -> Iterable[Cut]:
        return self._system.separate_cuts(losses, shares, watch)

    def separate_covers(self, lead: Members, cover: FractionalPlan, watch: Watch) -> Iterable[Loss]:
        return self._system.separate_covers(lead, cover, watch)

    def _checked(self, attack: Attack, losses: float, protected: Members, watch: Watch) -> Attack:
        if not (isinstance(attack, Attack) and isinstance(attack.loss.members, frozenset)):
            raise Refusal(f"{self._name} must return an Attack whose loss is a frozenset, not {attack!r}.")
        loss = attack.loss
        returned = f"{self._name} returned the loss {sorted(loss.members)}"
        if not loss.members <= frozenset(range(len(self.effort))):
            raise Refusal(f"{returned}, but its elements are 0 to {len(self.effort) - 1}.")
        if loss.members & protected:
            raise Refusal(f"{returned}, although {sorted(protected)} are protected.")
        if self.effort_of(loss.members) > allowance(losses):
            raise Refusal(f"{returned}, which takes more effort than {losses:g}.")
        cost = self.cost(loss.members, watch.untimed())
        if not math.isclose(loss.cost, cost, rel_tol=PROVEN_WITHIN):
            raise Refusal(f"{returned} at a cost of {loss.cost}, but its own `cost` gives {cost}.")
        if math.isnan(attack.upper_bound) or below(attack.upper_bound, loss.cost):
            raise Refusal(f"{returned} at a cost of {loss.cost}, with an upper bound of {attack.upper_bound}.")
        return attack
