"""The losses found so far. They give a floor under the cost of every plan, without asking the system."""

from __future__ import annotations

import math
from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from ...arrays import Floats, Ints, lowest_bit
from ..system import Loss, Members

Plan = tuple[int, ...]  # options of the menu


@dataclass(frozen=True)
class Menu:
    """What can be bought. Each option protects one element, and a plan takes at most one option for each."""

    element: Ints
    price: Floats

    @classmethod
    def of(cls, prices: Floats) -> Menu:
        """One option for each element that has a finite price."""
        element = np.flatnonzero(np.isfinite(prices))
        return cls(element, prices[element])

    @cached_property
    def options(self) -> dict[int, list[int]]:
        """Each element's options."""
        options: dict[int, list[int]] = {}
        for option, element in enumerate(self.element.tolist()):
            options.setdefault(element, []).append(option)
        return options

    @cached_property
    def prices(self) -> list[float]:
        """As a list, which is quicker to index."""
        return [float(price) for price in self.price]

    @cached_property
    def rivals(self) -> list[int]:
        """For each option, a bit set of all the options for its element."""
        return [sum(1 << rival for rival in self.options[element]) for element in self.element.tolist()]

    def protected(self, plan: Plan) -> Members:
        return frozenset(self.element[list(plan)].tolist())

    def spent(self, plan: Plan) -> float:
        return math.fsum(self.price[list(plan)])


class Pool(Protocol):
    """The known losses within one effort. `barred` is a bit set of the options that may not be added to the plan."""

    def add(self, loss: Loss, plan: Plan) -> None:
        """Remember a loss, which was costed under this plan."""

    def outlook(self, plan: Plan, barred: int, left: float) -> tuple[float, float]:
        """A floor under the plan's worst case: as it stands, and however the money `left` is spent."""

    def remedies(self, plan: Plan, barred: int, left: float, intolerable: float) -> list[int]:
        """The options that would ease one known loss, most promising first.

        That loss is one that costs `intolerable` or more, or failing that the costliest.
        """

    def suspects(self, plan: Plan) -> list[Members]:
        """Known losses that may cost more under this plan than the pool can tell."""


class FixedPool:
    """For protection that only blocks losses, so that a loss costs the same under every plan that leaves it open.

    Losses are sorted from the costliest down. Each option has a bit set of the losses that it blocks.
    """

    def __init__(self, menu: Menu) -> None:
        self._menu = menu
        self._price = menu.prices
        self._known: dict[Members, float] = {}
        self._savings: list[float] = []  # negated costs, ascending
        self._blockers: list[list[int]] = []
        self._blocks = [0] * len(menu.price)

    def add(self, loss: Loss, plan: Plan) -> None:
        if loss.cost <= self._known.get(loss.members, -math.inf):
            return
        self._known[loss.members] = loss.cost
        place = bisect_right(self._savings, -loss.cost)
        blockers = [option for element in sorted(loss.members) for option in self._menu.options.get(element, ())]
        self._savings.insert(place, -loss.cost)
        self._blockers.insert(place, blockers)
        ahead = (1 << place) - 1
        self._blocks = [bits and (bits & ahead) | (bits >> place << place + 1) for bits in self._blocks]
        for option in blockers:
            self._blocks[option] |= 1 << place

    def outlook(self, plan: Plan, barred: int, left: float) -> tuple[float, float]:
        """Losses that share no option each need their own. Going down the list, the first beyond our means stays."""
        price, blocks = self._price, self._blocks
        unblocked = self._unblocked(plan)
        if not unblocked:
            return 0.0, 0.0
        now, needed = -self._savings[lowest_bit(unblocked)], 0.0
        while unblocked:
            place, cheapest = lowest_bit(unblocked), math.inf
            for option in self._blockers[place]:
                if not barred >> option & 1 and price[option] <= left:
                    unblocked &= ~blocks[option]
                    if price[option] < cheapest:
                        cheapest = price[option]
            needed += cheapest
            if needed > left:
                return now, -self._savings[place]
        return now, 0.0

    def remedies(self, plan: Plan, barred: int, left: float, intolerable: float) -> list[int]:
        """Of the losses that must be blocked, take the one with the fewest ways to do it."""
        unblocked = self._unblocked(plan)
        urgent = unblocked & (1 << bisect_right(self._savings, -intolerable)) - 1 or unblocked & -unblocked
        fewest: list[int] | None = None
        rest = urgent
        while rest and (fewest is None or len(fewest) > 1):
            blockers = self._blockers[lowest_bit(rest)]
            ways = [option for option in blockers if not barred >> option & 1 and self._price[option] <= left]
            if fewest is None or len(ways) < len(fewest):
                fewest = ways
            rest &= rest - 1
        return sorted(fewest or [], key=lambda option: -bin(self._blocks[option] & urgent).count("1"))

    def suspects(self, plan: Plan) -> list[Members]:
        return []

    def _unblocked(self, plan: Plan) -> int:
        blocked = 0
        for option in plan:
            blocked |= self._blocks[option]
        return ~blocked & (1 << len(self._savings)) - 1
