"""The pool of known losses for plans that add capacity, where a loss's cost depends on the plan."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ...arrays import Flags, Floats, Ints, bit_set, flags_of_bits
from ..protection.pool import Menu, Plan
from ..system import Loss, Members

CUTS_WEIGHED = 48  # at each node, from the highest down; leaving out the rest can only weaken a bound
SPARE_COLUMNS = 16  # when the arrays are full they are doubled, and given so many more


class ReliefPool:
    """A `Pool` of Benders cuts, one for each loss and each plan that it was costed under:

        cost(loss, plan) ≥ constant − Σ_{option in plan} relief_option

    An option that blocks the loss has infinite relief.
    """

    def __init__(self, menu: Menu, relief_of: Callable[[Loss, Plan], Floats]) -> None:
        self._menu = menu
        self._relief_of = relief_of
        self._costed: set[tuple[Members, Plan]] = set()
        # The rest have an entry for each cut.
        self._blockers: list[int] = []  # bit sets of options
        self._constant = np.empty(0)
        self._relief = np.empty((len(menu.price), 0))  # options × cuts

    def add(self, loss: Loss, plan: Plan) -> None:
        if (loss.members, plan) in self._costed:
            return
        self._costed.add((loss.members, plan))
        cut = len(self._blockers)
        if cut == len(self._constant):
            self._constant = np.pad(self._constant, (0, cut + SPARE_COLUMNS))
            self._relief = np.pad(self._relief, ((0, 0), (0, cut + SPARE_COLUMNS)))
        relief = self._relief_of(loss, plan)
        blocks = np.isin(self._menu.element, list(loss.members))
        self._blockers.append(bit_set(blocks))
        self._constant[cut] = loss.cost + relief[list(plan)].sum()
        self._relief[:, cut] = np.where(blocks, np.inf, relief)

    def lower_bounds(self, plan: Plan, barred: int, left: float) -> tuple[float, float]:
        """Lower bounds on the plan's worst case: as it stands, and however the money that is `left` is spent."""
        cuts, values = self._highest(plan)
        if not len(cuts):
            return 0.0, 0.0
        as_it_stands = float(values[0])
        available = self._available(barred, left)
        if not available.any():
            return as_it_stands, as_it_stands
        relieved = values - self._most_relief(cuts, available, left)
        return as_it_stands, self._first_left_open(cuts, relieved, available, left)

    def branching_options(self, plan: Plan, barred: int, left: float, intolerable: float) -> list[int]:
        """The options to branch on for one cut: those that block its loss, or failing any, those that relieve it.

        Of the cuts that relief alone cannot make tolerable, it takes the one with the fewest blocking options. If there
        is no such cut, it takes the highest.
        """
        cuts, values = self._highest(plan)
        available = self._available(barred, left)
        must_block = cuts[values - self._most_relief(cuts, available, left) >= intolerable]
        if len(must_block):
            blocker_counts = (np.isinf(self._relief[:, must_block]) & available[:, None]).sum(axis=0)
            cut = must_block[blocker_counts.argmin()]
        else:
            cut = cuts[0]

        relief = self._relief[:, cut]
        price = self._menu.price
        blocking = np.flatnonzero(available & np.isinf(relief))
        if len(blocking):
            return blocking[np.argsort(price[blocking], kind="stable")].tolist()
        relieving = np.flatnonzero(available & (relief > 0))
        return relieving[np.argsort(price[relieving] / relief[relieving], kind="stable")].tolist()

    def _highest(self, plan: Plan) -> tuple[Ints, Floats]:
        """The cuts that are highest under the plan, from the top down, and their values. Blocked ones are left out."""
        count = len(self._blockers)
        values = self._constant[:count] - self._relief[sorted(plan), :count].sum(axis=0)
        cuts = np.flatnonzero(values > -np.inf)
        if len(cuts) > CUTS_WEIGHED:
            lowest_weighed = np.partition(values[cuts], -CUTS_WEIGHED)[-CUTS_WEIGHED]
            cuts = cuts[values[cuts] >= lowest_weighed]
        cuts = cuts[np.argsort(-values[cuts], kind="stable")[:CUTS_WEIGHED]]
        return cuts, np.maximum(values[cuts], 0.0)

    def _available(self, barred: int, left: float) -> Flags:
        """The options that are neither barred nor too dear."""
        price = self._menu.price
        return flags_of_bits(~barred, len(price)) & (price <= left)

    def _most_relief(self, cuts: Ints, available: Flags, left: float) -> Floats:
        """An upper bound on the relief that the money can buy for each cut, without blocking its loss."""
        relief = self._relief[:, cuts][available]
        relief[np.isinf(relief)] = 0.0
        price = self._menu.price[available]
        cheapest = price.min(initial=math.inf)
        if cheapest == 0:
            return relief.sum(axis=0)
        all_at_best_ratio = left * (relief / price[:, None]).max(axis=0, initial=0.0)
        all_like_best_option = left // cheapest * relief.max(axis=0, initial=0.0)
        return np.minimum(all_at_best_ratio, all_like_best_option)

    def _first_left_open(self, cuts: Ints, values: Floats, available: Flags, left: float) -> float:
        """The highest value that the money cannot block away; 0 if it may block every cut.

        Losses that share no blocking option each need their own, so from the top down their cheapest prices add up.
        """
        available_bits = bit_set(available)
        used_bits = 0
        needed = 0.0
        for place in np.argsort(-values, kind="stable").tolist():
            blockers = self._blockers[cuts[place]] & available_bits
            if not blockers & used_bits:
                used_bits |= blockers
                blocking = available & np.isinf(self._relief[:, cuts[place]])
                needed += self._menu.price.min(where=blocking, initial=math.inf)
                if needed > left:
                    return max(float(values[place]), 0.0)
        return 0.0
