"""Taking turns between trees, so that the bound rises and good plans come early.

The main tree seeks anything better than the best plan, and proves little until it ends. One that aims well below the
best cost ends much sooner, and its aim is then a bound. The plans that it meets are also the most promising. So each
round runs both kinds, for twice as many nodes as the round before. Turns go by nodes, never by the clock.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

from ...watch import Watch
from ..status import below
from .pool import Plan
from .tree import Tree, Trial

FIRST_ROUND = 1_500
MAIN_TURNS = 10  # how many times as long the main tree's turn is
NODES_AT_ONCE = 64  # between lines in the log
NEAR = 0.04  # of the harm: with a gap this small, aiming lower saves little


class Rounds:
    """`plant` makes a tree for a cost to beat. The `opening` goes first, for as many nodes as it has left.

    `base` is a normal day's cost, from which to aim upwards. Without it, only the main tree runs.
    """

    def __init__(self, plant: Callable[[float], Tree], opening: Tree, floor: float, base: float | None) -> None:
        self.cutoff, self.nodes_left = opening.cutoff, math.inf
        self._plant, self._floor, self._base = plant, floor, base
        self._tree, self._turn = opening, opening.nodes_left
        self._aims_low = False
        self._turns = self._schedule(opening)
        self._passed_over: list[Plan] = []
        self._nodes = 0.0

    @property
    def bound(self) -> float:
        """What every plan must cost."""
        return min(self.cutoff, max(self._floor, self._tree.bound))

    def raise_floor(self, floor: float) -> None:
        self._floor = max(self._floor, floor)

    def pass_over(self, plan: Plan) -> None:
        """The plans that hold all of this one are of no further interest."""
        self._passed_over.append(plan)

    def contenders(self, withstands: Trial, watch: Watch) -> Iterator[Plan]:
        """The plans that cost less than `cutoff`. The caller either lowers that, or calls `pass_over`."""
        while below(self.bound, self.cutoff) and self.nodes_left > 0:
            watch.check()
            tree = self._tree
            if self._turn <= 0 or tree.finished or (self._aims_low and self.cutoff <= tree.cutoff):
                self._floor = self.bound
                self._tree, self._turn = next(self._turns)
                continue
            tree.cutoff, tree.passed_over = min(tree.cutoff, self.cutoff), self._passed_over
            tree.nodes_left = allowed = min(NODES_AT_ONCE, self._turn, self.nodes_left)
            for plan in tree.contenders(withstands, watch):
                yield plan
                tree.cutoff = min(tree.cutoff, self.cutoff)
            used = max(allowed - tree.nodes_left, 1)
            watch.spend(10 * used)
            self._nodes, self._turn, self.nodes_left = self._nodes + used, self._turn - used, self.nodes_left - used
            watch.bounds(self.cutoff, self.bound)
            watch.progress(max(1 - self._gap, 0.0 if self._aims_low else tree.done))

    @property
    def _gap(self) -> float:
        """As a share of the harm."""
        base = self._base or 0.0
        return min((self.cutoff - self.bound) / (self.cutoff - base), 1.0) if self.cutoff > base else 1.0

    def _schedule(self, opening: Tree) -> Iterator[tuple[Tree, float]]:
        """Each turn's tree, and its nodes."""
        main, nodes, reach = self._plant(self.cutoff), float(FIRST_ROUND), 0.5
        if type(main) is type(opening):
            main = opening
        while self._base is None:
            yield main, math.inf
        while True:
            eager = main.aims_low and self._gap > NEAR
            end = self._nodes + nodes
            while self._nodes < end and (self._gap > NEAR or not eager):
                low = max(self.bound, self._base if below(self._base, self.cutoff) else 0.0)
                tree, self._aims_low = self._plant(low + reach * (self.cutoff - low)), True
                yield tree, nodes
                if tree.finished:
                    reach = min(2 * reach, 0.5)
                elif tree.cutoff < self.cutoff:
                    reach /= 2
            self._aims_low = False
            if not main.aims_low or self._gap <= NEAR:
                yield main, MAIN_TURNS * nodes
            nodes *= 2
