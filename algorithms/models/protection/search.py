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
from .branch_and_cut import BranchAndCut, PseudoCosts
from .covers import CoverMaster
from .cuts import Master
from .master import CostMaster
from .pool import Menu, Plan
from .rounds import Rounds
from .tree import BlockingTree, Field, Tree
from .tree import Distribution as Distribution

QUICK_NODES = 2_000  # how much of the tree a quick search may visit
BLOCKING_NODES = 100_000  # after so many, even a system without floors is better off with covers
SHORING_SHARE = 0.25  # of the time that is left at a pause


class Search(Adversary):
    """Keep one for all the questions about a system: they share the pool and every worst case found."""

    def __init__(self, system: System, menu: Menu) -> None:
        super().__init__(system, menu)
        self._winners: list[Plan] = [()]
        self._bounds: dict[tuple[float, tuple[tuple[float, float], ...]], float] = {}

    def interdict(self, distribution: Distribution, watch: Watch) -> Outcome:
        """The worst losses with nothing protected. The bound is then a ceiling."""
        outcome = self._outcome((), distribution, watch, Rigour.PROOF)
        return replace(
            outcome, bound=outcome.upper_bound, status=Status.OPTIMAL if outcome.evaluated else Status.TIME_LIMIT
        )

    def best(self, budget: float, distribution: Distribution, watch: Watch) -> Outcome:
        """The optimal plan or, when time runs out, the best so far."""
        best: Outcome | None = None
        rounds = self._rounds(self._field(budget, distribution), distribution, math.inf, watch)
        while True:
            # Under a time limit the tree pauses half-way, so that there is time to prove its winner's worst case.
            rounds.raise_floor(self.lower_bound(budget, distribution))
            half = watch.share(0.5, least=0.1)
            found = self._explore(rounds, distribution, self._favourite(budget, distribution), half)
            bound, paused = self._raise_floor(budget, distribution, rounds.bound), half.expired
            if paused and not self.system.gives_cuts:  # the proof that follows may take all the time that is left
                bound = self._floor_by_pools(budget, distribution, watch.quiet().share(0.1, least=0.05))
            if found is not None or best is None:
                outcome = self.evaluate(found or (), distribution, watch)
                if best is None or outcome.upper_bound < best.upper_bound or not (best.evaluated or outcome.evaluated):
                    best = outcome
            if best.evaluated and not below(bound, best.cost):
                best = self.trimmed(best, watch)
                self._winners.append(best.plan)
                return best.with_bound(best.cost, Status.OPTIMAL)
            if watch.expired:
                return best.with_bound(bound, Status.TIME_LIMIT)
            if below(rounds.cutoff, best.cost):
                rounds = self._rounds(self._field(budget, distribution), distribution, best.cost, watch)
            if paused and self.menu.options and not self.system.gives_cuts and self._only_blocks(max(distribution)):
                for losses in distribution:
                    self._shore_up(budget, losses, best.plan, watch.quiet().share(SHORING_SHARE / len(distribution)))
                watch.bounds(best.cost, min(best.cost, self.lower_bound(budget, distribution)))

    def quick(
        self, budget: float, distribution: Distribution, watch: Watch, taken: Plan = (), barred: int = 0
    ) -> Outcome:
        """A good plan that extends `taken`, from the start of the tree. Its worst cases are only guessed."""
        narrowed = bool(taken or barred)
        rounds = self._rounds(self._field(budget, distribution, taken, barred), distribution, math.inf, watch)
        rounds.nodes_left = QUICK_NODES + self.system.nodes_before_lp(watch)
        plan = (
            self._explore(rounds, distribution, taken if narrowed else self._favourite(budget, distribution), watch)
            or taken
        )
        if not narrowed:
            self._raise_floor(budget, distribution, rounds.bound)
        outcome = self.trimmed(self.probe(plan, distribution, watch), watch, Rigour.PROBE)
        return outcome.with_bound(self.lower_bound(budget, distribution), Status.HEURISTIC)

    def lower_bound(self, budget: float, distribution: Distribution) -> float:
        """What every plan within the budget must cost, by the known losses and by earlier searches."""
        left, floor = allowance(budget), 0.0
        for losses, chance in distribution.items():
            certain = self._bounds.get((budget, ((losses, 1.0),)), 0.0)
            floor += chance * max(self._pool(losses).outlook((), 0, left)[1], certain)
        return max(floor, self._bounds.get((budget, tuple(distribution.items())), 0.0))

    def probe(self, plan: Plan, distribution: Distribution, watch: Watch) -> Outcome:
        """The plan's worst cases, as far as a look of limited work finds them."""
        return self._outcome(plan, distribution, watch.quiet(), Rigour.PROBE)

    def evaluate(self, plan: Plan, distribution: Distribution, watch: Watch) -> Outcome:
        """The plan's true worst cases."""
        return self._outcome(plan, distribution, watch.quiet(), Rigour.PROOF)

    def equals(self, best: Outcome, budget: float, watch: Watch) -> Iterator[Plan]:
        """The other plans that cost no more, leaving out those with a protection that could be dropped."""
        seen = {best.plan}
        cutoff = best.cost * (1 + 3 * GAP) + 1e-300
        rounds = self._rounds(self._field(budget, best.distribution), best.distribution, cutoff, watch, aim_low=False)
        for plan in rounds.contenders(
            lambda plan: self._withstands(plan, best.distribution, cutoff, watch, Rigour.PROOF), watch
        ):
            plan = self.trimmed(self.evaluate(plan, best.distribution, watch), watch).plan
            rounds.pass_over(plan)
            if plan not in seen:
                seen.add(plan)
                yield plan

    def trimmed(self, outcome: Outcome, watch: Watch, rigour: Rigour = Rigour.PROOF) -> Outcome:
        """Drop the protections that are proven to buy nothing, dearest first, as far as time allows."""
        cutoff = outcome.cost * (1 + 2 * GAP) + 1e-300
        watch = watch.briefly()
        try:
            for option in sorted(outcome.plan, key=lambda option: -self.menu.price[option]):
                fewer = tuple(other for other in outcome.plan if other != option)
                if self._withstands(fewer, outcome.distribution, cutoff, watch, rigour):
                    cheaper = self._outcome(fewer, outcome.distribution, watch.quiet(), rigour)
                    outcome = cheaper if cheaper.evaluated else outcome
        except OutOfTime:
            pass
        return outcome

    def _rounds(
        self, field: Field, distribution: Distribution, cutoff: float, watch: Watch, aim_low: bool = True
    ) -> Rounds:
        """The trees for these plans. Which kind they are depends on what the system can say about its losses."""
        system, opening = self.system, BlockingTree(field, cutoff)
        floor, base = self.lower_bound(field.budget, distribution), self._base(watch) if aim_low else None
        by_covers = len(distribution) == 1 and (
            system.gives_cover_cuts if system.gives_cuts else self._only_blocks(max(distribution))
        )
        if field.barred == -1 or not self.menu.options or not (system.gives_cuts or by_covers):
            opening.nodes_left = QUICK_NODES
            return Rounds(partial(BlockingTree, field), opening, floor, base)
        opening.nodes_left = system.nodes_before_lp(watch) * len(distribution) if system.gives_cuts else BLOCKING_NODES
        plant = self._floor_trees(field, distribution, by_covers)
        return Rounds(plant, opening, max(floor, self._base(watch)), base if by_covers else None)

    def _floor_trees(self, field: Field, distribution: Distribution, by_covers: bool) -> Callable[[float], Tree]:
        """They share one LP, which is built only if one of them is needed."""
        menu, budget = field.menu, field.budget
        cuts, experience = {losses: self._floors_for(losses) for losses in distribution}, PseudoCosts(len(menu.price))

        @cache
        def master() -> Master:
            return (
                CoverMaster(menu, budget, cuts[max(distribution)])
                if by_covers
                else CostMaster(menu, budget, distribution, cuts)
            )

        return lambda cutoff: BranchAndCut(field, cutoff, master(), experience)

    def _floor_by_pools(self, budget: float, distribution: Distribution, watch: Watch) -> float:
        """Raise the bound to the best plan's cost against the known losses alone, which seeks no new ones."""
        if self._only_blocks(max(distribution)):
            most = most_lost(self.menu.price, budget)
            cuts = (
                chance * self.system.lower_bound_for_all(losses, most, watch) for losses, chance in distribution.items()
            )
            self._raise_floor(budget, distribution, sum(cuts))
        field = self._field(budget, distribution)
        opening = BlockingTree(field, math.inf)
        opening.nodes_left = 100
        rounds = Rounds(
            partial(BlockingTree, field), opening, self.lower_bound(budget, distribution), self._base(watch)
        )
        with suppress(OutOfTime):
            for plan in rounds.contenders(lambda _: True, watch):
                rounds.cutoff = self._known_cost(plan, distribution)
        return self._raise_floor(budget, distribution, rounds.bound)

    def _shore_up(self, budget: float, losses: float, plan: Plan, watch: Watch) -> None:
        """Raise the bound by covers, in case time runs out: the blocking tree proves little before its very end."""
        distribution, base = {losses: 1.0}, self._base(watch)
        field = self._field(budget, distribution)
        opening = BlockingTree(field, math.inf)
        opening.nodes_left = 0
        rounds = Rounds(
            self._floor_trees(field, distribution, True),
            opening,
            max(self.lower_bound(budget, distribution), base),
            base,
        )
        self._winners.append(self._explore(rounds, distribution, plan, watch) or plan)
        self._raise_floor(budget, distribution, rounds.bound)

    def _field(self, budget: float, distribution: Distribution, taken: Plan = (), barred: int = 0) -> Field:
        return Field(self.menu, [(chance, self._pool(r)) for r, chance in distribution.items()], budget, taken, barred)

    def _base(self, watch: Watch) -> float:
        return 0.0 if self.system.composite else self.system.cost(NOTHING, watch.untimed())

    def _explore(self, rounds: Rounds, distribution: Distribution, first: Plan, watch: Watch) -> Plan | None:
        """Run the trees until they end or time does. Returns the best plan by guessed worst cases, if any is better."""
        found = None

        def withstands(plan: Plan) -> bool:
            return self._withstands(plan, distribution, rounds.cutoff, watch, Rigour.PROBE)

        with suppress(OutOfTime):
            for plan in itertools.chain(filter(withstands, [first]), rounds.contenders(withstands, watch)):
                found, rounds.cutoff = tuple(sorted(plan)), self._known_cost(plan, distribution)
        return found

    def _raise_floor(self, budget: float, distribution: Distribution, bound: float) -> float:
        floor = self._bounds[budget, tuple(distribution.items())] = max(bound, self.lower_bound(budget, distribution))
        return floor

    def _favourite(self, budget: float, distribution: Distribution) -> Plan:
        """The most promising of the earlier winners."""
        affordable = (plan for plan in self._winners if self.menu.spent(plan) <= allowance(budget))
        return min(affordable, key=lambda plan: self._known_cost(plan, distribution))
