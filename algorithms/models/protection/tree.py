"""Trees of plans. A node takes some options and bars others, and is dropped once its floor reaches the best cost."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from math import inf
from typing import NamedTuple

from ...watch import Watch
from ..status import GAP, allowance, below
from .pool import Menu, Plan, Pool

Distribution = Mapping[float, float]  # the probability of each number of losses; all are positive
Trial = Callable[[Plan], bool]  # does this plan beat the best? Asking may add to the known losses and floors


class Node(NamedTuple):
    plan: Plan
    barred: int  # a bit set of the options that may not be added
    left: float
    floor: float
    share: float  # of the whole tree, for the progress bar


class Field(NamedTuple):
    """The plans to choose among: those within the budget that extend `taken`, and hold nothing that is `barred`."""

    menu: Menu
    pools: list[tuple[float, Pool]]  # for each number of losses, with its probability
    budget: float
    taken: Plan = ()
    barred: int = 0


class Tree(ABC):
    """It can be left at any time, and goes on where it stopped."""

    aims_low = False  # is it much quicker, and better at finding plans, when `cutoff` is near the optimum?

    def __init__(self, field: Field, cutoff: float) -> None:
        self.cutoff, self.nodes_left, self.done = cutoff, inf, 0.0
        self.passed_over: list[Plan] = []  # the plans that hold all of one of these are of no interest
        self._menu, self._pools, budget, taken, barred = field
        for option in taken:
            barred |= self._menu.rivals[option]
        self._stack = [Node(taken, barred, allowance(budget) - self._menu.spent(taken), 0.0, 1.0)]

    @property
    def bound(self) -> float:
        """What every plan in the field must cost."""
        return min([self.cutoff, *(node.floor for node in self._stack)])

    @property
    def finished(self) -> bool:
        return not self._stack

    @abstractmethod
    def contenders(self, withstands: Trial, watch: Watch) -> Iterator[Plan]:
        """The plans that withstand the trial. It ends once no other can cost less than `cutoff`."""


class BlockingTree(Tree):
    """Depth first, by the pools alone: every plan that is to do better must ease one of the known losses."""

    def contenders(self, withstands: Trial, watch: Watch) -> Iterator[Plan]:
        pools, stack = self._pools, self._stack
        while stack and self.nodes_left > 0:
            self.nodes_left -= 1
            node = stack[-1]
            outlooks = [pool.outlook(node.plan, node.barred, node.left) for _, pool in pools]
            now = sum(chance * outlook[0] for (chance, _), outlook in zip(pools, outlooks))
            floor = sum(chance * outlook[1] for (chance, _), outlook in zip(pools, outlooks))
            if below(now, self.cutoff):
                stack[-1] = node._replace(floor=max(floor, node.floor))
                if not withstands(node.plan):
                    continue  # look again, with the larger pool
                yield node.plan
                if not self.passed_over:
                    continue
            elif below(floor, self.cutoff):
                # Branch where most is at stake: take one of the remedies for a known loss, or bar them all.
                stakes = [chance * (high - low) for (chance, _), (high, low) in zip(pools, outlooks)]
                which = stakes.index(max(stakes))
                chance, pool = pools[which]
                intolerable = outlooks[which][1] + (self.cutoff * (1 - GAP) - floor) / chance
                stack[-1:] = self._children(node, pool.remedies(*node[:3], intolerable), floor)
                continue
            self.done += stack.pop().share

    def _children(self, node: Node, remedies: list[int], floor: float) -> list[Node]:
        children, barred, floor = [], node.barred, max(floor, node.floor)
        share, prices, rivals = node.share / (len(remedies) + 1), self._menu.prices, self._menu.rivals
        for option in remedies:
            children.append(
                Node((*node.plan, option), barred | rivals[option], node.left - prices[option], floor, share)
            )
            barred |= 1 << option
        if remedies:
            children.append(Node(node.plan, barred, node.left, floor, share))
        return children[::-1]
