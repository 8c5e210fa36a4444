"""Trees of plans. A node takes some options and bars others, and is dropped once its floor reaches the best cost."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from math import inf
from typing import NamedTuple

from ...watch import Watch
from ..status import GAP, allowance, below
from .pool import Menu, Plan, Pool

Odds = Mapping[float, float]  # the probability of each number of losses; all are positive
Trial = Callable[[Plan], bool]  # does this plan beat the best? Asking may add to the known losses and floors


class Node(NamedTuple):
    plan: Plan
    barred: int  # a bit set of the options that may not be added
    left: float
    floor: float
    share: float  # of the whole tree, for the progress bar


class Tree(ABC):
    """The plans that extend `taken` within the budget. It can be left at any time, and goes on where it stopped."""

    def __init__(
        self,
        menu: Menu,
        pools: Mapping[float, Pool],
        odds: Odds,
        budget: float,
        to_beat: float,
        taken: Plan = (),
        barred: int = 0,
    ) -> None:
        self.odds, self.to_beat, self.nodes_left = odds, to_beat, inf
        self._menu, self._budget = menu, allowance(budget)
        self._pools = [(chance, pools[losses]) for losses, chance in odds.items()]
        for option in taken:
            barred |= menu.rivals[option]
        self._stack = [Node(taken, barred, self._budget - menu.spent(taken), 0.0, 1.0)]
        self._passed_over: list[frozenset[int]] = []

    @property
    def bound(self) -> float:
        """What every plan in the tree must cost."""
        return min([self.to_beat, *(node.floor for node in self._stack)])

    @abstractmethod
    def contenders(self, withstands: Trial, watch: Watch) -> Iterator[Plan]:
        """The plans that cost less than `to_beat`. The caller either lowers that, or calls `pass_over`."""

    def pass_over(self, plan: Plan) -> None:
        """The plans that hold all of this one are of no further interest."""
        self._passed_over.append(frozenset(plan))


class BlockingTree(Tree):
    """Depth first, by the pools alone: every plan that is to do better must ease one of the known losses."""

    _done = 0.0

    def contenders(self, withstands: Trial, watch: Watch) -> Iterator[Plan]:
        pools, stack, visits = self._pools, self._stack, 0
        while stack and self.nodes_left > 0:
            if visits % 32 == 0:
                watch.check()
                watch.progress(self._done)
                watch.bounds(self.to_beat, self.bound)
            visits += 1
            self.nodes_left -= 1
            node = stack[-1]
            outlooks = [pool.outlook(node.plan, node.barred, node.left) for _, pool in pools]
            now = sum(chance * outlook[0] for (chance, _), outlook in zip(pools, outlooks))
            floor = sum(chance * outlook[1] for (chance, _), outlook in zip(pools, outlooks))
            if below(now, self.to_beat):
                stack[-1] = node._replace(floor=max(floor, node.floor))
                if not withstands(node.plan):
                    continue  # look again, with the larger pool
                to_beat = self.to_beat
                yield node.plan
                if self.to_beat < to_beat:
                    continue
            elif below(floor, self.to_beat):
                # Branch where most is at stake: take one of the remedies for a known loss, or bar them all.
                stakes = [chance * (high - low) for (chance, _), (high, low) in zip(pools, outlooks)]
                which = stakes.index(max(stakes))
                chance, pool = pools[which]
                intolerable = outlooks[which][1] + (self.to_beat * (1 - GAP) - floor) / chance
                stack[-1:] = self._children(node, pool.remedies(*node[:3], intolerable), floor)
                continue
            self._done += stack.pop().share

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
