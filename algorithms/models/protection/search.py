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
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ...errors import OutOfTime
from ...watch import Watch
from ..status import GAP, Status, allowance, below
from ..system import NOTHING, Attack, Loss, System
from .pool import FixedPool, Menu, Plan, Pool

Odds = Mapping[float, float]  # the probability of each number of losses; all are positive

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


class _Node(NamedTuple):
    plan: Plan
    barred: int
    left: float
    floor: float
    share: float  # of the whole tree, for the progress bar


@dataclass
class _Tree:
    odds: Odds
    stack: list[_Node]
    to_beat: float
    nodes_left: float = math.inf
    done: float = field(default=0.0, init=False)

    @property
    def bound(self) -> float:
        return min([self.to_beat, *(node.floor for node in self.stack)])


class Search:
    """Keep one for all the questions about a system: they share the pool and every worst case found."""

    def __init__(self, system: System, menu: Menu) -> None:
        self.system, self.menu = system, menu
        self._pools: dict[float, Pool] = {}
        self._attacks: dict[tuple[float, Plan], Attack] = {}
        self._winners: list[Plan] = [()]
        self._price: list[float] = menu.price.tolist()
        self._rivals = [sum(1 << rival for rival in menu.options[element]) for element in menu.element.tolist()]

    def under(self, plan: Plan) -> System:
        """The system as the plan leaves it. Protection that does more than block losses overrides this."""
        return self.system

    def new_pool(self) -> Pool:
        return FixedPool(self.menu)

    def interdict(self, odds: Odds, watch: Watch) -> Outcome:
        """The worst losses with nothing protected. The bound is then a ceiling."""
        outcome = Outcome((), odds, {losses: self._attack(losses, (), watch, prove=True) for losses in odds})
        return replace(
            outcome, bound=outcome.ceiling, status=Status.OPTIMAL if outcome.evaluated else Status.TIME_LIMIT
        )

    def best(self, budget: float, odds: Odds, watch: Watch) -> Outcome:
        """The optimal plan or, when time runs out, the best so far."""
        best: Outcome | None = None
        tree, bound = self._tree(budget, odds, math.inf), 0.0
        while True:
            # Under a time limit the tree pauses half-way, so that there is time to prove its winner's worst case.
            found = self._explore(tree, budget, watch.within(max(watch.seconds_left / 2, 0.1)))
            bound = max(bound, tree.bound)
            if found is not None or best is None:
                outcome = self.evaluate(found or (), odds, watch)
                if best is None or outcome.ceiling < best.ceiling or not (best.evaluated or outcome.evaluated):
                    best = outcome
            if best.evaluated and not below(bound, best.cost):
                best = self._trimmed(best, watch)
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
        attacks = {losses: self._attack(losses, plan, watch.quiet(), prove=False) for losses in odds}
        return Outcome(plan, odds, attacks).rated(self.floor(budget, odds), Status.HEURISTIC)

    def floor(self, budget: float, odds: Odds) -> float:
        """What every plan within the budget must cost, by the known losses."""
        return sum(chance * self._pool(losses).outlook((), 0, allowance(budget))[1] for losses, chance in odds.items())

    def evaluate(self, plan: Plan, odds: Odds, watch: Watch) -> Outcome:
        """The plan's true worst cases."""
        plan = tuple(sorted(plan))
        return Outcome(plan, odds, {losses: self._attack(losses, plan, watch.quiet(), prove=True) for losses in odds})

    def equals(self, best: Outcome, budget: float, watch: Watch) -> Iterator[Plan]:
        """The other plans that cost no more, leaving out those with a protection that could be dropped."""
        seen = {best.plan}
        tree = self._tree(budget, best.odds, best.cost * (1 + 3 * GAP) + 1e-300)
        for plan in self._contenders(tree, watch, prove=True):
            plan = self._trimmed(self.evaluate(plan, best.odds, watch), watch).plan
            if plan not in seen:
                seen.add(plan)
                yield plan

    def _tree(self, budget: float, odds: Odds, to_beat: float, taken: Plan = (), barred: int = 0) -> _Tree:
        for option in taken:
            barred |= self._rivals[option]
        return _Tree(odds, [_Node(taken, barred, allowance(budget) - self.menu.spent(taken), 0.0, 1.0)], to_beat)

    def _explore(self, tree: _Tree, budget: float, watch: Watch, afresh: bool = False) -> Plan | None:
        """Run the tree until it ends or time does. Returns the best plan by guessed worst cases, if any is better."""
        found = None
        try:
            earlier = [] if afresh else [plan for plan in self._winners if self.menu.spent(plan) <= allowance(budget)]
            for plan in sorted(earlier, key=lambda plan: self._known_cost(plan, tree.odds))[:1]:
                if self._withstands(plan, tree, watch, prove=False):
                    found, tree.to_beat = plan, self._known_cost(plan, tree.odds)
            for plan in self._contenders(tree, watch, prove=False):
                found, tree.to_beat = plan, self._known_cost(plan, tree.odds)
        except OutOfTime:
            pass
        return found if found is None else tuple(sorted(found))

    def _contenders(self, tree: _Tree, watch: Watch, prove: bool) -> Iterator[Plan]:
        """The plans that cost less than `tree.to_beat`. If the caller lowers that, their extensions are tried too."""
        pools = [(chance, self._pool(losses)) for losses, chance in tree.odds.items()]
        visits = 0
        while tree.stack and tree.nodes_left > 0:
            if visits % 32 == 0:
                watch.check()
                watch.progress(tree.done)
                watch.bounds(tree.to_beat, tree.bound)
            visits += 1
            tree.nodes_left -= 1
            node = tree.stack[-1]
            outlooks = [pool.outlook(node.plan, node.barred, node.left) for _, pool in pools]
            now = sum(chance * outlook[0] for (chance, _), outlook in zip(pools, outlooks))
            floor = sum(chance * outlook[1] for (chance, _), outlook in zip(pools, outlooks))
            if below(now, tree.to_beat):
                tree.stack[-1] = node._replace(floor=max(floor, node.floor))
                if not self._withstands(node.plan, tree, watch, prove):
                    continue  # look again, with the larger pool
                to_beat = tree.to_beat
                yield node.plan
                if tree.to_beat < to_beat:
                    continue
            elif below(floor, tree.to_beat):
                # Branch where most is at stake: take one of the remedies for a known loss, or bar them all.
                stakes = [chance * (high - low) for (chance, _), (high, low) in zip(pools, outlooks)]
                which = stakes.index(max(stakes))
                chance, pool = pools[which]
                intolerable = outlooks[which][1] + (tree.to_beat * (1 - GAP) - floor) / chance
                tree.stack[-1:] = self._children(node, pool.remedies(*node[:3], intolerable), floor)
                continue
            tree.done += tree.stack.pop().share

    def _children(self, node: _Node, remedies: list[int], floor: float) -> list[_Node]:
        children, barred, floor = [], node.barred, max(floor, node.floor)
        share = node.share / (len(remedies) + 1)
        for option in remedies:
            left = node.left - self._price[option]
            children.append(_Node((*node.plan, option), barred | self._rivals[option], left, floor, share))
            barred |= 1 << option
        if remedies:
            children.append(_Node(node.plan, barred, node.left, floor, share))
        return children[::-1]

    def _withstands(self, plan: Plan, tree: _Tree, watch: Watch, prove: bool) -> bool:
        """Look for losses that refute the plan, by the cheapest means first."""
        plan = tuple(sorted(plan))
        order = sorted(tree.odds, key=lambda losses: -losses * tree.odds[losses])
        for losses in order:
            for members in self._pool(losses).suspects(plan):
                self._pool(losses).add(Loss(members, self.under(plan).cost(members, watch)), plan)
                if not below(self._known_cost(plan, tree.odds), tree.to_beat):
                    return False
        for rigour in (False, True) if prove else (False,):
            for losses in order:
                attack = self._attack(losses, plan, watch.quiet(), rigour)
                if not attack.proven and (rigour or tree.to_beat < math.inf):
                    watch.check()
                if not below(self._known_cost(plan, tree.odds), tree.to_beat):
                    return False
        return True

    def _attack(self, losses: float, plan: Plan, watch: Watch, prove: bool) -> Attack:
        known = self._attacks.get((losses, plan))
        if known and (known.proven or not prove):
            return known
        system, spared = self.under(plan), self.menu.protected(plan)
        if not system.exposed(losses, spared).any():
            cost = system.cost(NOTHING, watch.untimed())
            attack = Attack(Loss(NOTHING, cost), cost)
        else:
            attack = (system.worst if prove else system.guess)(losses, spared, watch)
        if known and below(attack.loss.cost, known.loss.cost):
            attack = Attack(known.loss, min(attack.ceiling, known.ceiling))
        self._attacks[losses, plan] = attack
        for loss in (attack.loss, *attack.others):
            self._pool(losses).add(loss, plan)
        return attack

    def _trimmed(self, outcome: Outcome, watch: Watch) -> Outcome:
        """Drop the protections that buy nothing, dearest first."""
        tree = _Tree(outcome.odds, [], outcome.cost * (1 + 2 * GAP) + 1e-300)
        try:
            for option in sorted(outcome.plan, key=lambda option: -self._price[option]):
                fewer = tuple(other for other in outcome.plan if other != option)
                if below(self._known_cost(fewer, tree.odds), tree.to_beat) and self._withstands(
                    fewer, tree, watch, prove=True
                ):
                    outcome = self.evaluate(fewer, tree.odds, watch)
        except OutOfTime:
            pass
        return outcome

    def _known_cost(self, plan: Plan, odds: Odds) -> float:
        return sum(chance * self._pool(losses).outlook(plan, -1, 0.0)[0] for losses, chance in odds.items())

    def _pool(self, losses: float) -> Pool:
        if losses not in self._pools:
            self._pools[losses] = self.new_pool()
        return self._pools[losses]
