"""Branch and bound over plans: what every tree shares, and the tree that needs only the known losses."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ...watch import Watch
from ..status import GAP, allowance, below
from .pool import Distribution, Menu, Plan, Pool

# The subproblem: does this plan cost less than the cutoff? Asking may add to the known losses and cuts.
PlanTest = Callable[[Plan], bool]


class PlanNode(NamedTuple):
    """The plans that extend `plan` by options that are not barred, for no more than the money left."""

    plan: Plan
    barred: int  # a bit set of options
    left: float
    lower_bound: float
    fraction: float  # of the whole tree, for the progress bar

    def taking(self, option: int, menu: Menu) -> PlanNode:
        plan = (*self.plan, option)
        barred = self.barred | menu.rivals[option]
        return PlanNode(plan, barred, self.left - menu.prices[option], self.lower_bound, self.fraction)

    def barring(self, option: int) -> PlanNode:
        return PlanNode(self.plan, self.barred | (1 << option), self.left, self.lower_bound, self.fraction)


class PlanSpace(NamedTuple):
    """The plans to choose among: those within the budget that extend `taken`, and add nothing that is `barred`."""

    menu: Menu
    budget: float
    distribution: Distribution
    pools: list[Pool]  # for each number of losses, in the order of the distribution
    taken: Plan = ()
    barred: int = 0  # a bit set of options

    def root(self) -> PlanNode:
        barred = self.barred
        for option in self.taken:
            barred |= self.menu.rivals[option]
        left = allowance(self.budget) - self.menu.spent(self.taken)
        return PlanNode(self.taken, barred, left, lower_bound=0.0, fraction=1.0)


class PlanTree(ABC):
    """A search for the plans that cost less than a cutoff. It can be left at any time, and goes on where it stopped.

    The caller may lower `cutoff`, and set `nodes_left` and `excluded`, whenever it has control.
    """

    prefers_targets = False  # is it much quicker, and better at finding plans, when the cutoff is near the optimum?

    def __init__(self, space: PlanSpace, cutoff: float) -> None:
        self.cutoff = cutoff
        self.nodes_left = math.inf
        self.excluded: list[Plan] = []  # a plan that holds all the options of one of these is of no interest
        self.fraction_done = 0.0
        self._space = space
        self._stack = [space.root()]

    @property
    def lower_bound(self) -> float:
        """No plan in the space costs less than this. It rises to the cutoff as the tree is finished."""
        return min([self.cutoff, *(node.lower_bound for node in self._stack)])

    @property
    def finished(self) -> bool:
        return not self._stack

    @abstractmethod
    def candidates(self, beats_cutoff: PlanTest, watch: Watch) -> Iterator[Plan]:
        """The plans that pass the test, until the tree is finished or has no nodes left.

        After each, the caller must either lower the cutoff to that plan's cost, or exclude the plan or a part of it.
        """

    def _prune(self) -> None:
        """Drop the node on top of the stack."""
        self.fraction_done += self._stack.pop().fraction


class BlockingTree(PlanTree):
    """Depth-first branch and bound, with no LP.

    A plan that is to beat the cutoff must block, or at least ease, each known loss that costs too much. So a node takes
    one such loss, and branches on the options that would do so. Its lower bound comes from the pools.
    """

    def candidates(self, beats_cutoff: PlanTest, watch: Watch) -> Iterator[Plan]:
        chances = list(self._space.distribution.values())
        pools = self._space.pools
        stack = self._stack
        while stack and self.nodes_left > 0:
            self.nodes_left -= 1
            node = stack[-1]
            by_pool = [pool.lower_bounds(node.plan, node.barred, node.left) for pool in pools]
            known_cost = sum(chance * cost for chance, (cost, _) in zip(chances, by_pool))
            lower_bound = sum(chance * bound for chance, (_, bound) in zip(chances, by_pool))
            if below(known_cost, self.cutoff):
                # No known loss refutes the node's own plan. The node stays, to be looked at again with the larger
                # pool or the lower cutoff, unless the caller excludes its plan.
                stack[-1] = node._replace(lower_bound=max(lower_bound, node.lower_bound))
                if beats_cutoff(node.plan):
                    yield node.plan
                    if self.excluded:
                        self._prune()
            elif below(lower_bound, self.cutoff):
                options = self._branching_options(node, chances, by_pool, lower_bound)
                stack[-1:] = reversed(self._children(node, options, lower_bound))
            else:
                self._prune()

    def _branching_options(
        self, node: PlanNode, chances: list[float], by_pool: list[tuple[float, float]], lower_bound: float
    ) -> list[int]:
        """The options to branch on, from the pool in which most is at stake."""
        stakes = [chance * (cost - bound) for chance, (cost, bound) in zip(chances, by_pool)]
        which = stakes.index(max(stakes))
        # A loss of this cost takes the plan to the cutoff, even if every other pool comes down to its bound.
        _, own_bound = by_pool[which]
        intolerable = own_bound + (self.cutoff * (1 - GAP) - lower_bound) / chances[which]
        return self._space.pools[which].branching_options(node.plan, node.barred, node.left, intolerable)

    def _children(self, node: PlanNode, options: list[int], lower_bound: float) -> list[PlanNode]:
        """A child for each option, which bars those before it, and a last one that bars them all."""
        if not options:
            return []
        # This is the hot loop, so it makes each node in one step, without `taking` and `barring`.
        prices = self._space.menu.prices
        rivals = self._space.menu.rivals
        lower_bound = max(lower_bound, node.lower_bound)
        fraction = node.fraction / (len(options) + 1)
        barred = node.barred
        children = []
        for option in options:
            plan = (*node.plan, option)
            children.append(PlanNode(plan, barred | rivals[option], node.left - prices[option], lower_bound, fraction))
            barred |= 1 << option
        children.append(PlanNode(node.plan, barred, node.left, lower_bound, fraction))
        return children
