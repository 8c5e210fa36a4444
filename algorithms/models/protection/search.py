"""The search over protection plans.

    minimise  Σ_r p_r W_r(z)   subject to  Σ_j price_j z_j ≤ budget

z_j is 1 if the plan takes option j, and p_r is the probability of r losses. W_r(z) is the cost of the worst loss,
within an effort of r, of elements that z leaves unprotected. A certain number of losses is the case of one r.

It is a decomposition. Every known loss gives a lower bound on W_r, so the master problem, which is to find the best
plan against the known losses, bounds the optimum from below. Trees solve it (methods.py). Whenever no known loss
refutes a plan, the subproblem (adversary.py) looks for a new one, by the system's heuristics. Only the winner's worst
case is then proven. If that is no worse than they said, the plan is optimal; if it is, the trees run again.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Hashable, Iterator
from contextlib import suppress
from dataclasses import replace

from ...errors import OutOfTime
from ...watch import Watch
from ..status import GAP, Status, allowance, below
from ..system import System, most_lost
from . import methods
from .adversary import Adversary, Outcome, Rigour
from .pool import Distribution, Menu, Plan
from .rounds import Rounds
from .tree import PlanSpace

__all__ = ["Distribution", "Outcome", "Search"]

# Under a time limit the trees pause, so that there is time to prove their winner's worst case. These are fractions of
# the time that is then left.
TREES_SHARE = 0.5  # until the next pause
KNOWN_LOSSES_SHARE = 0.1  # at a pause, for a lower bound from the known losses
COVERS_SHARE = 0.25  # at a pause, for a lower bound from cover inequalities


class Search(Adversary):
    """Keep one for all the questions about a system: they share the known losses, cuts, plans and lower bounds.

    `budget` is the defender's. The attacker's is a `Distribution`, in which {3: 1.0} is a certain three losses.
    """

    def __init__(self, system: System, menu: Menu) -> None:
        super().__init__(system, menu)
        self._good_plans: list[Plan] = [()]  # from earlier searches, as first incumbents for later ones
        self._proven_bounds: dict[Hashable, float] = {}  # by `_key`

    def interdict(self, distribution: Distribution, watch: Watch) -> Outcome:
        """The worst losses with nothing protected. This maximises, so the outcome's `bound` is an upper bound."""
        outcome = self.outcome((), distribution, watch, Rigour.PROOF)
        status = Status.OPTIMAL if outcome.worst_is_proven else Status.TIME_LIMIT
        return replace(outcome, bound=outcome.upper_bound, status=status)

    def evaluate(self, plan: Plan, distribution: Distribution, watch: Watch) -> Outcome:
        """The plan's worst cases, proven as far as time allows."""
        return self.outcome(plan, distribution, watch.quiet(), Rigour.PROOF)

    def probe(self, plan: Plan, distribution: Distribution, watch: Watch) -> Outcome:
        """The plan's worst cases, as far as the system's heuristics find them."""
        return self.outcome(plan, distribution, watch.quiet(), Rigour.PROBE)

    def best(self, budget: float, distribution: Distribution, watch: Watch) -> Outcome:
        """The optimal plan or, when time runs out, the incumbent and a lower bound."""
        space = self._space(budget, distribution)
        rounds = self._rounds(space, math.inf, watch)
        incumbent: Outcome | None = None
        while True:
            # The master problem, until it is solved or it is time to pause.
            rounds.raise_lower_bound(self.lower_bound(budget, distribution))
            until_pause = watch.share(TREES_SHARE, least=0.1)
            winner = self._run(rounds, distribution, self._best_earlier_plan(space), until_pause)
            lower_bound = self._record_bound(space, rounds.lower_bound)
            needs_bound = until_pause.expired and not self.system.gives_cuts
            if needs_bound:  # first, since the proof that follows may take all the time that is left
                lower_bound = self._bound_by_known_losses(space, watch.quiet().share(KNOWN_LOSSES_SHARE, least=0.05))

            # The subproblem, exactly.
            if winner is not None or incumbent is None:
                incumbent = _safer(incumbent, self.evaluate(winner or (), distribution, watch))
            if incumbent.worst_is_proven and not below(lower_bound, incumbent.cost):
                optimum = self.trimmed(incumbent, watch)
                self._good_plans.append(optimum.plan)
                return optimum.with_bound(optimum.cost, Status.OPTIMAL)
            if watch.expired:
                return incumbent.with_bound(lower_bound, Status.TIME_LIMIT)

            if below(rounds.cutoff, incumbent.cost):  # the heuristics were too hopeful, so the trees pruned too much
                rounds = self._rounds(space, incumbent.cost, watch)
            if needs_bound and self.menu.options and self.only_blocks(max(distribution)):
                for losses in distribution:
                    share = watch.quiet().share(COVERS_SHARE / len(distribution))
                    self._bound_by_covers(budget, losses, incumbent.plan, share)
                watch.bounds(incumbent.cost, min(incumbent.cost, self.lower_bound(budget, distribution)))

    def quick(
        self, budget: float, distribution: Distribution, watch: Watch, taken: Plan = (), barred: int = 0
    ) -> Outcome:
        """A good plan, from the first nodes of the same search. Its worst cases are only probed.

        The plan extends `taken`, and adds none of the options in the bit set `barred`.
        """
        space = self._space(budget, distribution, taken, barred)
        restricted = bool(taken or barred)
        rounds = self._rounds(space, math.inf, watch)
        rounds.nodes_left = methods.quick_nodes(self, watch)
        first = taken if restricted else self._best_earlier_plan(space)
        plan = self._run(rounds, distribution, first, watch) or taken
        if not restricted:  # or else the trees' bound does not hold for every plan
            self._record_bound(space, rounds.lower_bound)
        outcome = self.trimmed(self.probe(plan, distribution, watch), watch, Rigour.PROBE)
        return outcome.with_bound(self.lower_bound(budget, distribution), Status.HEURISTIC)

    def equals(self, best: Outcome, budget: float, watch: Watch) -> Iterator[Plan]:
        """The other plans that cost no more than `best`, leaving out those with a protection that could be dropped."""
        distribution = best.distribution
        cutoff = _just_above(best.cost, gaps=3)

        def is_as_good(plan: Plan) -> bool:
            return self.beats(cutoff, plan, distribution, watch, Rigour.PROOF)

        seen = {best.plan}
        rounds = self._rounds(self._space(budget, distribution), cutoff, watch, targets=False)
        for candidate in rounds.candidates(is_as_good, watch):
            plan = self.trimmed(self.evaluate(candidate, distribution, watch), watch).plan
            rounds.exclude(plan)
            if plan not in seen:
                seen.add(plan)
                yield plan

    def trimmed(self, outcome: Outcome, watch: Watch, rigour: Rigour = Rigour.PROOF) -> Outcome:
        """Drop the protections that are proven to buy nothing, dearest first, as far as time allows."""
        distribution = outcome.distribution
        cutoff = _just_above(outcome.cost, gaps=2)
        watch = watch.briefly()
        with suppress(OutOfTime):
            for option in sorted(outcome.plan, key=lambda option: -self.menu.price[option]):
                fewer = tuple(other for other in outcome.plan if other != option)
                if self.beats(cutoff, fewer, distribution, watch, rigour):
                    cheaper = self.outcome(fewer, distribution, watch.quiet(), rigour)
                    if cheaper.worst_is_proven:
                        outcome = cheaper
        return outcome

    def lower_bound(self, budget: float, distribution: Distribution) -> float:
        """A lower bound on every plan within the budget, from the known losses and from earlier searches."""
        # No plan does better than the best plan for each certain number of losses.
        weighted_sum = 0.0
        for losses, chance in distribution.items():
            _, by_pool = self.pool(losses).lower_bounds((), 0, allowance(budget))
            by_search = self._proven_bounds.get(_key(budget, {losses: 1.0}), 0.0)
            weighted_sum += chance * max(by_pool, by_search)
        return max(weighted_sum, self._proven_bounds.get(_key(budget, distribution), 0.0))

    def _space(self, budget: float, distribution: Distribution, taken: Plan = (), barred: int = 0) -> PlanSpace:
        pools = [self.pool(losses) for losses in distribution]
        return PlanSpace(self.menu, budget, distribution, pools, taken, barred)

    def _rounds(self, space: PlanSpace, cutoff: float, watch: Watch, *, targets: bool = True) -> Rounds:
        lower_bound = self.lower_bound(space.budget, space.distribution)
        return methods.rounds_for(self, space, cutoff, lower_bound, watch, targets=targets)

    def _best_earlier_plan(self, space: PlanSpace) -> Plan:
        """Of the earlier searches' plans that are within the budget, the best against the known losses."""
        affordable = (plan for plan in self._good_plans if self.menu.spent(plan) <= allowance(space.budget))
        return min(affordable, key=lambda plan: self.known_cost(plan, space.distribution))

    def _run(self, rounds: Rounds, distribution: Distribution, first: Plan, watch: Watch) -> Plan | None:
        """Try the `first` plan, and then run the trees until they end or time does.

        Returns the best plan by the system's heuristics, or None if none beat the cutoff.
        """

        def beats_cutoff(plan: Plan) -> bool:
            return self.beats(rounds.cutoff, plan, distribution, watch, Rigour.PROBE)

        winner = None
        with suppress(OutOfTime):
            for plan in itertools.chain(filter(beats_cutoff, [first]), rounds.candidates(beats_cutoff, watch)):
                winner = tuple(sorted(plan))
                rounds.cutoff = self.known_cost(plan, distribution)
        return winner

    def _record_bound(self, space: PlanSpace, lower_bound: float) -> float:
        """Keep a lower bound on every plan within the space's budget. Returns the best that is now known."""
        lower_bound = max(lower_bound, self.lower_bound(space.budget, space.distribution))
        self._proven_bounds[_key(space.budget, space.distribution)] = lower_bound
        return lower_bound

    def _bound_by_known_losses(self, space: PlanSpace, watch: Watch) -> float:
        """Raise the lower bound by solving the master problem without seeking new losses. Returns the bound."""
        distribution = space.distribution
        if self.only_blocks(max(distribution)):
            protections = most_lost(self.menu.price, space.budget)
            by_system = sum(
                chance * self.system.lower_bound_for_all(losses, protections, watch)
                for losses, chance in distribution.items()
            )
            self._record_bound(space, by_system)
        rounds = methods.blocking_rounds(space, self.lower_bound(space.budget, distribution), self.base_cost(watch))
        with suppress(OutOfTime):
            for plan in rounds.candidates(lambda _: True, watch):
                rounds.cutoff = self.known_cost(plan, distribution)
        return self._record_bound(space, rounds.lower_bound)

    def _bound_by_covers(self, budget: float, losses: float, first: Plan, watch: Watch) -> None:
        """Raise the lower bound for a certain number of losses by cover inequalities, starting from the `first` plan.

        It is in case time runs out, since the blocking tree proves little before its very end.
        """
        certain = {losses: 1.0}
        space = self._space(budget, certain)
        base = self.base_cost(watch)
        rounds = methods.covering_rounds(self, space, self.lower_bound(budget, certain), base)
        self._good_plans.append(self._run(rounds, certain, first, watch) or first)
        self._record_bound(space, rounds.lower_bound)


def _key(budget: float, distribution: Distribution) -> Hashable:
    return budget, tuple(distribution.items())


def _just_above(cost: float, gaps: int) -> float:
    """A cutoff that this cost is `below`, even if it is 0. It must be at least two `GAP`s higher: `below` takes one."""
    return cost * (1 + gaps * GAP) + 1e-300


def _safer(incumbent: Outcome | None, challenger: Outcome) -> Outcome:
    """The outcome with the lower upper bound. If neither is proven it is the challenger, which faced more losses."""
    if incumbent is None or challenger.upper_bound < incumbent.upper_bound:
        return challenger
    return incumbent if incumbent.worst_is_proven or challenger.worst_is_proven else challenger
