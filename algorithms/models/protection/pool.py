"""The plans that can be bought, and the pool of known losses, which bounds a plan's cost without asking the system."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from ...arrays import Floats, Ints, lowest_bit
from ..system import Loss, Members

Plan = tuple[int, ...]  # the options that are taken, by their places in the menu
Distribution = Mapping[float, float]  # the probability of each number of losses; all are positive
ALL_OPTIONS = -1  # as a bit set, in which bit k stands for option k


@dataclass(frozen=True)
class Menu:
    """The options that can be bought. Each protects one element, and a plan takes at most one option for each element.

    An element has several options where it can be protected at several levels.
    """

    element: Ints  # of each option
    price: Floats  # of each option

    @classmethod
    def of(cls, prices: Floats) -> Menu:
        """One option for each element that has a finite price."""
        element = np.flatnonzero(np.isfinite(prices))
        return cls(element, prices[element])

    @cached_property
    def options(self) -> dict[int, list[int]]:
        """Each element's options. An element that has none is left out."""
        options: dict[int, list[int]] = {}
        for option, element in enumerate(self.element.tolist()):
            options.setdefault(element, []).append(option)
        return options

    @cached_property
    def prices(self) -> list[float]:
        """`price` as a list, which is quicker to index."""
        return [float(price) for price in self.price]

    @cached_property
    def rivals(self) -> list[int]:
        """For each option, a bit set of all the options for its element, itself included."""
        return [sum(1 << rival for rival in self.options[element]) for element in self.element.tolist()]

    def protected(self, plan: Plan) -> Members:
        return frozenset(self.element[list(plan)].tolist())

    def spent(self, plan: Plan) -> float:
        return math.fsum(self.price[list(plan)])


class Pool(Protocol):
    """The known losses for one number of losses.

    A node of a tree asks about its `plan`, with the bit set of options that are `barred` from being added to it, and
    the money that is `left`.
    """

    def add(self, loss: Loss, plan: Plan) -> None:
        """Remember a loss, which was costed under this plan."""

    def lower_bounds(self, plan: Plan, barred: int, left: float) -> tuple[float, float]:
        """Two lower bounds on the worst case: of the plan as it stands, and of every plan that extends it."""

    def branching_options(self, plan: Plan, barred: int, left: float, intolerable: float) -> list[int]:
        """The options to branch on: those that would block or ease one known loss, the most promising first.

        That loss is one that costs `intolerable` or more, or failing that the costliest.
        """


class BlockingPool:
    """The `Pool` for protection that only blocks losses: a loss costs the same under every plan that leaves it open.

    A plan *blocks* a loss if it protects one of its members, and otherwise leaves it *open*. The losses are ranked from
    the costliest down, and a set of them is a bit set by rank, so its lowest bit is its costliest loss.
    """

    def __init__(self, menu: Menu) -> None:
        self._menu = menu
        self._cost_of: dict[Members, float] = {}
        self._negated_costs: list[float] = []  # by rank; negated so that they rise, as `bisect` needs
        self._blockers: list[list[int]] = []  # by rank: the options that block the loss
        self._blocked_by = [0] * len(menu.price)  # by option: the set of losses that it blocks

    def add(self, loss: Loss, plan: Plan) -> None:
        if loss.cost <= self._cost_of.get(loss.members, -math.inf):
            return
        self._cost_of[loss.members] = loss.cost
        rank = bisect_right(self._negated_costs, -loss.cost)
        blockers = [option for element in sorted(loss.members) for option in self._menu.options.get(element, ())]
        self._negated_costs.insert(rank, -loss.cost)
        self._blockers.insert(rank, blockers)
        # Make room in every bit set: the costlier losses keep their bits, and the others move up by one.
        costlier = (1 << rank) - 1
        self._blocked_by = [
            (bits & costlier) | (bits >> rank << (rank + 1)) if bits else 0 for bits in self._blocked_by
        ]
        for option in blockers:
            self._blocked_by[option] |= 1 << rank

    def lower_bounds(self, plan: Plan, barred: int, left: float) -> tuple[float, float]:
        """The cost of the costliest open loss, and a bound from a greedy packing of the open losses.

        Losses that share no available option each need one of their own. Going down the ranks, add up the cheapest
        option of each such loss. Once that is more than the money left, one of the losses so far must stay open.
        """
        prices = self._menu.prices
        blocked_by = self._blocked_by
        open_losses = self._open_losses(plan)
        if not open_losses:
            return 0.0, 0.0
        known_cost = -self._negated_costs[lowest_bit(open_losses)]
        needed = 0.0
        while open_losses:
            rank = lowest_bit(open_losses)
            cheapest = math.inf
            for option in self._blockers[rank]:
                if not (barred >> option) & 1 and prices[option] <= left:
                    open_losses &= ~blocked_by[option]
                    if prices[option] < cheapest:
                        cheapest = prices[option]
            needed += cheapest
            if needed > left:
                return known_cost, -self._negated_costs[rank]
        return known_cost, 0.0

    def branching_options(self, plan: Plan, barred: int, left: float, intolerable: float) -> list[int]:
        """The blockers of the intolerable loss that has fewest. Those that block most such losses come first."""
        prices = self._menu.prices
        open_losses = self._open_losses(plan)
        intolerable_losses = (1 << bisect_right(self._negated_costs, -intolerable)) - 1
        costliest = open_losses & -open_losses  # its lowest bit
        urgent = (open_losses & intolerable_losses) or costliest
        fewest: list[int] | None = None
        unseen = urgent
        while unseen and (fewest is None or len(fewest) > 1):
            blockers = self._blockers[lowest_bit(unseen)]
            available = [option for option in blockers if not (barred >> option) & 1 and prices[option] <= left]
            if fewest is None or len(available) < len(fewest):
                fewest = available
            unseen &= unseen - 1  # clears its lowest bit
        return sorted(fewest or [], key=lambda option: -bin(self._blocked_by[option] & urgent).count("1"))

    def _open_losses(self, plan: Plan) -> int:
        blocked = 0
        for option in plan:
            blocked |= self._blocked_by[option]
        all_losses = (1 << len(self._negated_costs)) - 1
        return all_losses & ~blocked
