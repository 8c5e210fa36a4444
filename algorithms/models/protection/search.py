"""The search over protection plans.

    minimise  Σ_r p_r W_r(z)   subject to  Σ_j price_j z_j ≤ budget

where W_r(z) is the cost of the worst loss, within an effort of r, of elements that plan z leaves unprotected. A
certain number of losses is the case of one r.

Every known loss gives a floor under W_r, so the best plan against the known losses bounds the optimum from below.
A tree finds that plan, and asks the system to guess a new loss whenever none that is known refutes the plan in hand.
Only the winner's worst case is then proven. If it is no worse than guessed, the plan is optimal; if it is, more is
known and the tree runs again.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache

from ...errors import OutOfTime
from ...watch import Watch
from ..status import GAP, Status, allowance, below
from ..system import NOTHING, System
from .adversary import Adversary, Rigour
from .adversary import Outcome as Outcome
from .covers import CoverMaster
from .floor_tree import Experience, FloorTree
from .floors import Master
from .master import CostMaster
from .pool import Menu, Plan
from .rounds import Rounds
from .tree import BlockingTree, Field, Tree
from .tree import Odds as Odds

QUICK_NODES = 2_000  # how much of the tree a quick search may visit


class Search(Adversary):
    """Keep one for all the questions about a system: they share the pool and every worst case found."""

    def __init__(self, system: System, menu: Menu) -> None:
        super().__init__(system, menu)
        self._winners: list[Plan] = [()]
        self._bounds: dict[tuple[float, tuple[tuple[float, float], ...]], float] = {}

    def interdict(self, odds: Odds, watch: Watch) -> Outcome:
        """The worst losses with nothing protected. The bound is then a ceiling."""
        outcome = self._outcome((), odds, watch, Rigour.PROOF)
        return replace(
            outcome, bound=outcome.ceiling, status=Status.OPTIMAL if outcome.evaluated else Status.TIME_LIMIT
        )

    def best(self, budget: float, odds: Odds, watch: Watch) -> Outcome:
        """The optimal plan or, when time runs out, the best so far."""
        best: Outcome | None = None
        rounds = self._rounds(budget, odds, math.inf, watch)
        while True:
            # Under a time limit the tree pauses half-way, so that there is time to prove its winner's worst case.
            half = watch.within(max(watch.seconds_left / 2, 0.1))
            found = self._explore(rounds, odds, self._favourite(budget, odds), half)
            bound = self._raise_floor(budget, odds, rounds.bound)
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
            if below(rounds.to_beat, best.cost):
                rounds = self._rounds(budget, odds, best.cost, watch)

    def quick(self, budget: float, odds: Odds, watch: Watch, taken: Plan = (), barred: int = 0) -> Outcome:
        """A good plan that extends `taken`, from the start of the tree. Its worst cases are only guessed."""
        rounds, narrowed = self._rounds(budget, odds, math.inf, watch, taken, barred), bool(taken or barred)
        rounds.nodes_left = QUICK_NODES + self.system.plain_nodes(watch)
        plan = self._explore(rounds, odds, taken if narrowed else self._favourite(budget, odds), watch) or taken
        if not narrowed:
            self._raise_floor(budget, odds, rounds.bound)
        outcome = self.trimmed(self._outcome(plan, odds, watch.quiet(), Rigour.PROBE), watch, Rigour.PROBE)
        return outcome.rated(self.floor(budget, odds), Status.HEURISTIC)

    def floor(self, budget: float, odds: Odds) -> float:
        """What every plan within the budget must cost, by the known losses and by earlier searches."""
        left = allowance(budget)
        floor = sum(chance * self._pool(losses).outlook((), 0, left)[1] for losses, chance in odds.items())
        return max(floor, self._bounds.get((budget, tuple(odds.items())), 0.0))

    def evaluate(self, plan: Plan, odds: Odds, watch: Watch) -> Outcome:
        """The plan's true worst cases."""
        return self._outcome(plan, odds, watch.quiet(), Rigour.PROOF)

    def equals(self, best: Outcome, budget: float, watch: Watch) -> Iterator[Plan]:
        """The other plans that cost no more, leaving out those with a protection that could be dropped."""
        seen = {best.plan}
        to_beat = best.cost * (1 + 3 * GAP) + 1e-300
        rounds = self._rounds(budget, best.odds, to_beat, watch, aim_low=False)
        for plan in rounds.contenders(
            lambda plan: self._withstands(plan, best.odds, to_beat, watch, Rigour.PROOF), watch
        ):
            plan = self.trimmed(self.evaluate(plan, best.odds, watch), watch).plan
            rounds.pass_over(plan)
            if plan not in seen:
                seen.add(plan)
                yield plan

    def trimmed(self, outcome: Outcome, watch: Watch, rigour: Rigour = Rigour.PROOF) -> Outcome:
        """Drop the protections that are proven to buy nothing, dearest first."""
        to_beat = outcome.cost * (1 + 2 * GAP) + 1e-300
        try:
            for option in sorted(outcome.plan, key=lambda option: -self.menu.price[option]):
                fewer = tuple(other for other in outcome.plan if other != option)
                if self._withstands(fewer, outcome.odds, to_beat, watch, rigour):
                    cheaper = self._outcome(fewer, outcome.odds, watch.quiet(), rigour)
                    outcome = cheaper if cheaper.evaluated else outcome
        except OutOfTime:
            pass
        return outcome

    def _rounds(
        self,
        budget: float,
        odds: Odds,
        to_beat: float,
        watch: Watch,
        taken: Plan = (),
        barred: int = 0,
        aim_low: bool = True,
    ) -> Rounds:
        """The trees for these plans. Which kind they are depends on what the system can say about its losses."""
        system, menu = self.system, self.menu
        field = Field(menu, [(chance, self._pool(losses)) for losses, chance in odds.items()], budget, taken, barred)
        opening = BlockingTree(field, to_beat)
        opening.nodes_left = system.plain_nodes(watch) if system.gives_floors else QUICK_NODES
        floors, experience = {losses: self._floors_for(losses) for losses in odds}, Experience(len(menu.price))
        covering = system.gives_covers and len(odds) == 1

        @cache
        def master() -> Master:
            return CoverMaster(menu, budget, floors[max(odds)]) if covering else CostMaster(menu, budget, odds, floors)

        def plant(to_beat: float) -> Tree:
            if system.gives_floors and barred != -1:
                return FloorTree(field, to_beat, master(), experience)
            return BlockingTree(field, to_beat)

        base = 0.0 if system.composite else system.cost(NOTHING, watch.untimed())
        floor = max(self.floor(budget, odds), base if system.gives_floors else 0.0)
        rises_by_itself = system.gives_floors and not covering
        return Rounds(plant, opening, floor, base if aim_low and not rises_by_itself else None)

    def _explore(self, rounds: Rounds, odds: Odds, first: Plan, watch: Watch) -> Plan | None:
        """Run the trees until they end or time does. Returns the best plan by guessed worst cases, if any is better."""
        found = None

        def withstands(plan: Plan) -> bool:
            return self._withstands(plan, odds, rounds.to_beat, watch, Rigour.PROBE)

        with suppress(OutOfTime):
            for plan in itertools.chain(filter(withstands, [first]), rounds.contenders(withstands, watch)):
                found, rounds.to_beat = tuple(sorted(plan)), self._known_cost(plan, odds)
        return found

    def _raise_floor(self, budget: float, odds: Odds, bound: float) -> float:
        floor = self._bounds[budget, tuple(odds.items())] = max(bound, self.floor(budget, odds))
        return floor

    def _favourite(self, budget: float, odds: Odds) -> Plan:
        """The most promising of the earlier winners."""
        affordable = (plan for plan in self._winners if self.menu.spent(plan) <= allowance(budget))
        return min(affordable, key=lambda plan: self._known_cost(plan, odds))
