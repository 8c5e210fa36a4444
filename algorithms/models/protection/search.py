"""The search over protection plans.

    minimise  Σ_r p_r W_r(z)   subject to  Σ_j price_j z_j ≤ budget

where W_r(z) is the cost of the worst loss, within an effort of r, of elements that plan z leaves unprotected. A
certain number of losses is the case of one r.

Every known loss gives a floor under W_r, so the best plan against the pool of known losses bounds the optimum from
below. A depth-first tree finds that plan, and asks the system to guess a new loss whenever the pool cannot refute
the plan in hand. Only the winner's worst case is then proven. If it is no worse than guessed, the plan is optimal;
if it is, the pool has grown and the tree runs again.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from ...errors import OutOfTime
from ...watch import Watch
from ..status import GAP, Status, allowance, below
from ..system import NOTHING, Attack, Loss, Members, System
from .floor_tree import FloorTree
from .master import Floors, Master
from .pool import FixedPool, Menu, Plan, Pool
from .tree import BlockingTree, Tree
from .tree import Odds as Odds

QUICK_NODES = 2_000  # how much of the tree a quick search may visit


@dataclass(frozen=True)
class Outcome:
    """A plan, its worst loss for each number of losses, and a floor under the cost of every plan."""

    plan: Plan
    odds: Odds
    attacks: Mapping[float, Attack]
    bound: float = 0.0
    status: Status = Status.HEURISTIC

    @property
    def cost(self) -> float:
        return math.fsum(chance * self.attacks[losses].loss.cost for losses, chance in self.odds.items())

    @property
    def ceiling(self) -> float:
        """The most that the plan can cost. It exceeds `cost` only if time ran out before its worst case was proven."""
        return math.fsum(chance * self.attacks[losses].ceiling for losses, chance in self.odds.items())

    @property
    def evaluated(self) -> bool:
        return all(attack.proven for attack in self.attacks.values())

    def rated(self, bound: float, status: Status) -> Outcome:
        return Outcome(self.plan, self.odds, self.attacks, min(bound, self.cost), status)


class Search:
    """Keep one for all the questions about a system: they share the pool and every worst case found."""

    def __init__(self, system: System, menu: Menu) -> None:
        self.system, self.menu = system, menu
        self._pools: dict[float, Pool] = {}
        self._attacks: dict[tuple[float, Plan], Attack] = {}
        self._lean: dict[tuple[Plan, Members, float], Loss] = {}
        self._winners: list[Plan] = [()]
        self._floors: dict[float, Floors] = {}
        self._masters: dict[tuple[tuple[float, float], ...], Master] = {}
        self._bounds: dict[tuple[float, tuple[tuple[float, float], ...]], float] = {}

    def under(self, plan: Plan) -> System:
        """The system as the plan leaves it. Protection that does more than block losses overrides this."""
        return self.system

    def new_pool(self) -> Pool:
        return FixedPool(self.menu)

    def interdict(self, odds: Odds, watch: Watch) -> Outcome:
        """The worst losses with nothing protected. The bound is then a ceiling."""
        outcome = self._outcome((), odds, watch, prove=True)
        return replace(
            outcome, bound=outcome.ceiling, status=Status.OPTIMAL if outcome.evaluated else Status.TIME_LIMIT
        )

    def best(self, budget: float, odds: Odds, watch: Watch) -> Outcome:
        """The optimal plan or, when time runs out, the best so far."""
        best: Outcome | None = None
        tree = self._tree(budget, odds, math.inf)
        while True:
            # Under a time limit the tree pauses half-way, so that there is time to prove its winner's worst case.
            found = self._explore(tree, budget, watch.within(max(watch.seconds_left / 2, 0.1)))
            bound = self.floor(budget, odds)
            if found is not None or best is None:
                outcome = self.evaluate(found or (), odds, watch)
                if best is None or outcome.ceiling < best.ceiling or not (best.evaluated or outcome.evaluated):
                    best = outcome
            if best.evaluated and not below(bound, best.cost):
                best = self.trimmed(best, watch)
                self._winners.append(best.plan)
                return best.rated(best.cost, Status.OPTIMAL)
            if watch.seconds_left <= 0:
                return best.rated(bound, Status.TIME_LIMIT)
            if below(tree.to_beat, best.cost):
                tree = self._tree(budget, odds, best.cost)

    def quick(self, budget: float, odds: Odds, watch: Watch, taken: Plan = (), barred: int = 0) -> Outcome:
        """A good plan that extends `taken`, from the start of the tree. Its worst cases are only guessed."""
        tree = self._tree(budget, odds, math.inf, taken, barred)
        tree.nodes_left = QUICK_NODES
        plan = self._explore(tree, budget, watch, afresh=bool(taken or barred)) or taken
        outcome = self.trimmed(self._outcome(plan, odds, watch.quiet(), prove=False), watch, prove=False)
        return outcome.rated(self.floor(budget, odds), Status.HEURISTIC)

    def floor(self, budget: float, odds: Odds) -> float:
        """What every plan within the budget must cost, by the known losses and by earlier searches."""
        left = allowance(budget)
        floor = sum(chance * self._pool(losses).outlook((), 0, left)[1] for losses, chance in odds.items())
        return max(floor, self._bounds.get((budget, tuple(odds.items())), 0.0))

    def evaluate(self, plan: Plan, odds: Odds, watch: Watch) -> Outcome:
        """The plan's true worst cases."""
        return self._outcome(plan, odds, watch.quiet(), prove=True)

    def equals(self, best: Outcome, budget: float, watch: Watch) -> Iterator[Plan]:
        """The other plans that cost no more, leaving out those with a protection that could be dropped."""
        seen = {best.plan}
        tree = self._tree(budget, best.odds, best.cost * (1 + 3 * GAP) + 1e-300)
        for plan in self._contenders(tree, watch, prove=True):
            plan = self.trimmed(self.evaluate(plan, best.odds, watch), watch).plan
            tree.pass_over(plan)
            if plan not in seen:
                seen.add(plan)
                yield plan

    def trimmed(self, outcome: Outcome, watch: Watch, prove: bool = True) -> Outcome:
        """Drop the protections that are proven to buy nothing, dearest first."""
        to_beat = outcome.cost * (1 + 2 * GAP) + 1e-300
        try:
            for option in sorted(outcome.plan, key=lambda option: -self.menu.price[option]):
                fewer = tuple(other for other in outcome.plan if other != option)
                if self._withstands(fewer, outcome.odds, to_beat, watch, prove):
                    cheaper = self._outcome(fewer, outcome.odds, watch.quiet(), prove)
                    outcome = cheaper if cheaper.evaluated else outcome
        except OutOfTime:
            pass
        return outcome

    def _tree(self, budget: float, odds: Odds, to_beat: float, taken: Plan = (), barred: int = 0) -> Tree:
        pools = {losses: self._pool(losses) for losses in odds}
        if not self.system.gives_floors or barred == -1:
            return BlockingTree(self.menu, pools, odds, budget, to_beat, taken, barred)
        key = tuple(odds.items())
        if key not in self._masters:
            self._masters[key] = Master(self.menu, odds, {losses: self._floors_for(losses) for losses in odds})
        return FloorTree(self.menu, pools, odds, budget, to_beat, taken, barred).on(self._masters[key])

    def _explore(self, tree: Tree, budget: float, watch: Watch, afresh: bool = False) -> Plan | None:
        """Run the tree until it ends or time does. Returns the best plan by guessed worst cases, if any is better."""
        found = None
        try:
            earlier = [] if afresh else [plan for plan in self._winners if self.menu.spent(plan) <= allowance(budget)]
            for plan in sorted(earlier, key=lambda plan: self._known_cost(plan, tree.odds))[:1]:
                if self._withstands(plan, tree.odds, tree.to_beat, watch, prove=False):
                    found, tree.to_beat = plan, self._known_cost(plan, tree.odds)
            for plan in self._contenders(tree, watch, prove=False):
                found, tree.to_beat = plan, self._known_cost(plan, tree.odds)
        except OutOfTime:
            pass
        if not afresh:
            self._bounds[budget, tuple(tree.odds.items())] = max(tree.bound, self.floor(budget, tree.odds))
        return found if found is None else tuple(sorted(found))

    def _contenders(self, tree: Tree, watch: Watch, prove: bool) -> Iterator[Plan]:
        return tree.contenders(lambda plan: self._withstands(plan, tree.odds, tree.to_beat, watch, prove), watch)

    def _withstands(self, plan: Plan, odds: Odds, to_beat: float, watch: Watch, prove: bool) -> bool:
        """Does the plan cost less than `to_beat`? Look for losses that refute it, by the cheapest means first."""
        plan = tuple(sorted(plan))

        def refuted() -> bool:
            return not below(self._known_cost(plan, odds), to_beat)

        if refuted():
            return False
        order = sorted(odds, key=lambda losses: -losses * odds[losses])
        for losses in order:
            for members in self._pool(losses).suspects(plan):
                self._pool(losses).add(Loss(members, self.under(plan).cost(members, watch)), plan)
                if refuted():
                    return False
        for rigour in (False, True) if prove else (False,):
            for losses in order:
                attack = self._attack(losses, plan, watch.quiet(), rigour)
                if not attack.proven and (rigour or to_beat < math.inf):
                    watch.check()
                if refuted():
                    return False
        return True

    def _outcome(self, plan: Plan, odds: Odds, watch: Watch, prove: bool) -> Outcome:
        """The plan's worst cases, fit to be reported."""
        plan, attacks = tuple(sorted(plan)), {}
        for losses in odds:
            attack = self._attack(losses, plan, watch, prove)
            key = plan, attack.loss.members, attack.loss.cost
            if key not in self._lean:
                self._lean[key] = self.under(plan).lean(attack.loss, watch.untimed())
            loss = self._lean[key]
            if loss.members != attack.loss.members:
                attack = Attack(loss, loss.cost if attack.proven else attack.ceiling)
                self._learn(losses, plan, attack, watch)
            attacks[losses] = attack
        return Outcome(plan, odds, attacks)

    def _attack(self, losses: float, plan: Plan, watch: Watch, prove: bool) -> Attack:
        known = self._attacks.get((losses, plan))
        if known and (known.proven or not prove):
            return known
        system, spared = self.under(plan), self.menu.protected(plan)
        if not system.composite and not system.exposed(losses, spared).any():
            cost = system.cost(NOTHING, watch.untimed())
            attack = Attack(Loss(NOTHING, cost), cost)
        else:
            attack = (system.worst if prove else system.guess)(losses, spared, watch)
        self._learn(losses, plan, attack, watch)
        if known and below(attack.loss.cost, known.loss.cost):
            attack = Attack(known.loss, min(attack.ceiling, known.ceiling))
        self._attacks[losses, plan] = attack
        return attack

    def _learn(self, losses: float, plan: Plan, attack: Attack, watch: Watch) -> None:
        for loss in (attack.loss, *attack.others):
            self._pool(losses).add(loss, plan)
        if self.system.gives_floors:
            self._floors_for(losses).learn(attack, watch)

    def _known_cost(self, plan: Plan, odds: Odds) -> float:
        return sum(chance * self._pool(losses).outlook(plan, -1, 0.0)[0] for losses, chance in odds.items())

    def _pool(self, losses: float) -> Pool:
        if losses not in self._pools:
            self._pools[losses] = self.new_pool()
        return self._pools[losses]

    def _floors_for(self, losses: float) -> Floors:
        if losses not in self._floors:
            self._floors[losses] = Floors(self.system, losses)
        return self._floors[losses]
