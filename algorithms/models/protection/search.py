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
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial

from ...errors import OutOfTime
from ...watch import Watch
from ..status import GAP, Status, allowance, below
from ..system import NOTHING, System, most_lost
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
BLOCKING_NODES = 100_000  # after so many, even a system without floors is better off with covers
SHORING_SHARE = 0.25  # of the time that is left at a pause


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
        rounds = self._rounds(self._field(budget, odds), odds, math.inf, watch)
        while True:
            # Under a time limit the tree pauses half-way, so that there is time to prove its winner's worst case.
            rounds.raise_floor(self.floor(budget, odds))
            half = watch.share(0.5, least=0.1)
            found = self._explore(rounds, odds, self._favourite(budget, odds), half)
            bound, paused = self._raise_floor(budget, odds, rounds.bound), half.expired
            if paused and not self.system.gives_floors:  # the proof that follows may take all the time that is left
                bound = self._floor_by_pools(budget, odds, watch.quiet().share(0.1, least=0.05))
            if found is not None or best is None:
                outcome = self.evaluate(found or (), odds, watch)
                if best is None or outcome.ceiling < best.ceiling or not (best.evaluated or outcome.evaluated):
                    best = outcome
            if best.evaluated and not below(bound, best.cost):
                best = self.trimmed(best, watch)
                self._winners.append(best.plan)
                return best.rated(best.cost, Status.OPTIMAL)
            if watch.expired:
                return best.rated(bound, Status.TIME_LIMIT)
            if below(rounds.to_beat, best.cost):
                rounds = self._rounds(self._field(budget, odds), odds, best.cost, watch)
            if paused and self.menu.options and not self.system.gives_floors and self._only_blocks(max(odds)):
                for losses in odds:
                    self._shore_up(budget, losses, best.plan, watch.quiet().share(SHORING_SHARE / len(odds)))
                watch.bounds(best.cost, min(best.cost, self.floor(budget, odds)))

    def quick(self, budget: float, odds: Odds, watch: Watch, taken: Plan = (), barred: int = 0) -> Outcome:
        """A good plan that extends `taken`, from the start of the tree. Its worst cases are only guessed."""
        narrowed = bool(taken or barred)
        rounds = self._rounds(self._field(budget, odds, taken, barred), odds, math.inf, watch)
        rounds.nodes_left = QUICK_NODES + self.system.plain_nodes(watch)
        plan = self._explore(rounds, odds, taken if narrowed else self._favourite(budget, odds), watch) or taken
        if not narrowed:
            self._raise_floor(budget, odds, rounds.bound)
        outcome = self.trimmed(self.probe(plan, odds, watch), watch, Rigour.PROBE)
        return outcome.rated(self.floor(budget, odds), Status.HEURISTIC)

    def floor(self, budget: float, odds: Odds) -> float:
        """What every plan within the budget must cost, by the known losses and by earlier searches."""
        left, floor = allowance(budget), 0.0
        for losses, chance in odds.items():
            certain = self._bounds.get((budget, ((losses, 1.0),)), 0.0)
            floor += chance * max(self._pool(losses).outlook((), 0, left)[1], certain)
        return max(floor, self._bounds.get((budget, tuple(odds.items())), 0.0))

    def probe(self, plan: Plan, odds: Odds, watch: Watch) -> Outcome:
        """The plan's worst cases, as far as a look of limited work finds them."""
        return self._outcome(plan, odds, watch.quiet(), Rigour.PROBE)

    def evaluate(self, plan: Plan, odds: Odds, watch: Watch) -> Outcome:
        """The plan's true worst cases."""
        return self._outcome(plan, odds, watch.quiet(), Rigour.PROOF)

    def equals(self, best: Outcome, budget: float, watch: Watch) -> Iterator[Plan]:
        """The other plans that cost no more, leaving out those with a protection that could be dropped."""
        seen = {best.plan}
        to_beat = best.cost * (1 + 3 * GAP) + 1e-300
        rounds = self._rounds(self._field(budget, best.odds), best.odds, to_beat, watch, aim_low=False)
        for plan in rounds.contenders(
            lambda plan: self._withstands(plan, best.odds, to_beat, watch, Rigour.PROOF), watch
        ):
            plan = self.trimmed(self.evaluate(plan, best.odds, watch), watch).plan
            rounds.pass_over(plan)
            if plan not in seen:
                seen.add(plan)
                yield plan

    def trimmed(self, outcome: Outcome, watch: Watch, rigour: Rigour = Rigour.PROOF) -> Outcome:
        """Drop the protections that are proven to buy nothing, dearest first, as far as time allows."""
        to_beat = outcome.cost * (1 + 2 * GAP) + 1e-300
        watch = watch.briefly()
        try:
            for option in sorted(outcome.plan, key=lambda option: -self.menu.price[option]):
                fewer = tuple(other for other in outcome.plan if other != option)
                if self._withstands(fewer, outcome.odds, to_beat, watch, rigour):
                    cheaper = self._outcome(fewer, outcome.odds, watch.quiet(), rigour)
                    outcome = cheaper if cheaper.evaluated else outcome
        except OutOfTime:
            pass
        return outcome

    def _rounds(self, field: Field, odds: Odds, to_beat: float, watch: Watch, aim_low: bool = True) -> Rounds:
        """The trees for these plans. Which kind they are depends on what the system can say about its losses."""
        system, opening = self.system, BlockingTree(field, to_beat)
        floor, base = self.floor(field.budget, odds), self._base(watch) if aim_low else None
        by_covers = len(odds) == 1 and (system.gives_covers if system.gives_floors else self._only_blocks(max(odds)))
        if field.barred == -1 or not self.menu.options or not (system.gives_floors or by_covers):
            opening.nodes_left = QUICK_NODES
            return Rounds(partial(BlockingTree, field), opening, floor, base)
        opening.nodes_left = system.plain_nodes(watch) * len(odds) if system.gives_floors else BLOCKING_NODES
        plant = self._floor_trees(field, odds, by_covers)
        return Rounds(plant, opening, max(floor, self._base(watch)), base if by_covers else None)

    def _floor_trees(self, field: Field, odds: Odds, by_covers: bool) -> Callable[[float], Tree]:
        """They share one LP, which is built only if one of them is needed."""
        menu, budget = field.menu, field.budget
        floors, experience = {losses: self._floors_for(losses) for losses in odds}, Experience(len(menu.price))

        @cache
        def master() -> Master:
            return CoverMaster(menu, budget, floors[max(odds)]) if by_covers else CostMaster(menu, budget, odds, floors)

        return lambda to_beat: FloorTree(field, to_beat, master(), experience)

    def _floor_by_pools(self, budget: float, odds: Odds, watch: Watch) -> float:
        """Raise the bound to the best plan's cost against the known losses alone, which seeks no new ones."""
        if self._only_blocks(max(odds)):
            most = most_lost(self.menu.price, budget)
            floors = (chance * self.system.floor_for_all(losses, most, watch) for losses, chance in odds.items())
            self._raise_floor(budget, odds, sum(floors))
        field = self._field(budget, odds)
        opening = BlockingTree(field, math.inf)
        opening.nodes_left = 100
        rounds = Rounds(partial(BlockingTree, field), opening, self.floor(budget, odds), self._base(watch))
        with suppress(OutOfTime):
            for plan in rounds.contenders(lambda _: True, watch):
                rounds.to_beat = self._known_cost(plan, odds)
        return self._raise_floor(budget, odds, rounds.bound)

    def _shore_up(self, budget: float, losses: float, plan: Plan, watch: Watch) -> None:
        """Raise the bound by covers, in case time runs out: the blocking tree proves little before its very end."""
        odds, base = {losses: 1.0}, self._base(watch)
        field = self._field(budget, odds)
        opening = BlockingTree(field, math.inf)
        opening.nodes_left = 0
        rounds = Rounds(self._floor_trees(field, odds, True), opening, max(self.floor(budget, odds), base), base)
        self._winners.append(self._explore(rounds, odds, plan, watch) or plan)
        self._raise_floor(budget, odds, rounds.bound)

    def _field(self, budget: float, odds: Odds, taken: Plan = (), barred: int = 0) -> Field:
        return Field(self.menu, [(chance, self._pool(r)) for r, chance in odds.items()], budget, taken, barred)

    def _base(self, watch: Watch) -> float:
        return 0.0 if self.system.composite else self.system.cost(NOTHING, watch.untimed())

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
