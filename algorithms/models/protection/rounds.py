"""Taking turns between trees, so that the lower bound rises and good plans come early.

The *main tree* has the incumbent's cost as its cutoff. It ends the proof, but proves little until then. A *target tree*
has a cutoff well below that, and ends much sooner. It either shows that no plan beats its target, which is then a lower
bound, or finds a far better incumbent. So each round runs both kinds, for twice as many nodes as the round before.

Turns are counted in nodes, never by the clock, so that a run without a time limit always gives the same plan.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ...watch import Watch
from ..status import below
from .pool import Plan
from .tree import PlanTest, PlanTree

FIRST_ROUND = 1_500  # the nodes that the target trees get in the first round
MAIN_TURNS = 10  # how many times as many nodes the main tree gets in a round
SMALL_GAP = 0.04  # of the harm: with a gap this small, a target saves little
HIGHEST_TARGET = 0.5  # as a fraction of the way from the lower bound to the cutoff
NODES_AT_ONCE = 64  # between checks of the time, and lines in the log
WORK_PER_NODE = 10

NewTree = Callable[[float], PlanTree]  # makes a tree with this cutoff


class _Turn(NamedTuple):
    tree: PlanTree
    nodes: float
    has_target: bool = False


class Rounds:
    """A search by several trees for the plans that cost less than `cutoff`, which starts as the opening tree's.

    The `opening` tree goes first, for as many nodes as it has left. `new_tree` makes the main tree and the target
    trees. `lower_bound` is one that is known already. `base` is the cost with no loss, above which the targets are
    set; if it is None, there are no target trees.
    """

    def __init__(self, opening: PlanTree, new_tree: NewTree, lower_bound: float, base: float | None) -> None:
        self.cutoff = opening.cutoff
        self.nodes_left = math.inf  # for all the trees together
        self._new_tree = new_tree
        self._base = base
        self._earlier_bound = lower_bound  # from the caller, and from the turns that are over
        self._excluded: list[Plan] = []
        self._nodes_used = 0.0
        self._turn = _Turn(opening, opening.nodes_left)
        self._nodes_left_in_turn = self._turn.nodes
        self._later_turns = self._schedule(opening)

    @property
    def lower_bound(self) -> float:
        """No plan costs less than this. The search is over when it reaches the cutoff."""
        return min(self.cutoff, max(self._earlier_bound, self._turn.tree.lower_bound))

    def raise_lower_bound(self, lower_bound: float) -> None:
        self._earlier_bound = max(self._earlier_bound, lower_bound)

    def exclude(self, plan: Plan) -> None:
        """Take no further interest in the plans that hold all the options of this one."""
        self._excluded.append(plan)

    def candidates(self, beats_cutoff: PlanTest, watch: Watch) -> Iterator[Plan]:
        """The plans that pass the test. After each, the caller must either lower `cutoff` or call `exclude`.

        If time runs out, a later call goes on where this one stopped.
        """
        while below(self.lower_bound, self.cutoff) and self.nodes_left > 0:
            watch.check()
            if self._turn_is_over():
                self._earlier_bound = self.lower_bound
                self._turn = next(self._later_turns)
                self._nodes_left_in_turn = self._turn.nodes
                continue
            yield from self._advance(self._turn.tree, beats_cutoff, watch)
            watch.bounds(self.cutoff, self.lower_bound)
            fraction_done = 0.0 if self._turn.has_target else self._turn.tree.fraction_done
            watch.progress(max(1 - self._gap, fraction_done))

    def _turn_is_over(self) -> bool:
        tree = self._turn.tree
        target_is_met = self._turn.has_target and self.cutoff <= tree.cutoff
        return self._nodes_left_in_turn <= 0 or tree.finished or target_is_met

    def _advance(self, tree: PlanTree, beats_cutoff: PlanTest, watch: Watch) -> Iterator[Plan]:
        """Run the tree for a few nodes, and count them."""
        allowed = min(NODES_AT_ONCE, self._nodes_left_in_turn, self.nodes_left)
        tree.nodes_left = allowed
        tree.excluded = self._excluded
        tree.cutoff = min(tree.cutoff, self.cutoff)
        for plan in tree.candidates(beats_cutoff, watch):
            yield plan
            tree.cutoff = min(tree.cutoff, self.cutoff)
        used = max(allowed - tree.nodes_left, 1)
        watch.spend(WORK_PER_NODE * used)
        self._nodes_used += used
        self._nodes_left_in_turn -= used
        self.nodes_left -= used

    @property
    def _gap(self) -> float:
        """The gap between the lower bound and the cutoff, as a fraction of the harm: the cutoff less the base."""
        base = self._base or 0.0
        if self.cutoff <= base:
            return 1.0
        return min((self.cutoff - self.lower_bound) / (self.cutoff - base), 1.0)

    def _schedule(self, opening: PlanTree) -> Iterator[_Turn]:
        """The turns after the opening, without end. Each is chosen when the one before it is over."""
        main = self._new_tree(self.cutoff)
        if type(main) is type(opening):
            main = opening  # which need not start again
        while self._base is None:
            yield _Turn(main, math.inf)

        nodes = float(FIRST_ROUND)
        height = HIGHEST_TARGET
        while True:
            main_is_waiting = self._waits(main)
            end_of_round = self._nodes_used + nodes
            while self._nodes_used < end_of_round:
                if main_is_waiting and not self._waits(main):
                    break
                tree = self._new_tree(self._target(height, self._base))
                yield _Turn(tree, nodes, has_target=True)
                if tree.finished:
                    height = min(2 * height, HIGHEST_TARGET)
                elif tree.cutoff < self.cutoff:  # it ran out of nodes, and a lower target is easier to refute
                    height /= 2
            if not self._waits(main):
                yield _Turn(main, MAIN_TURNS * nodes)
            nodes *= 2

    def _waits(self, main: PlanTree) -> bool:
        """A main tree that does better with targets gets no turn until the gap is small."""
        return main.prefers_targets and self._gap > SMALL_GAP

    def _target(self, height: float, base: float) -> float:
        """The cost at this fraction of the way up to the cutoff, from the lower bound or the base if that is higher."""
        low = max(self.lower_bound, base if below(base, self.cutoff) else 0.0)
        return low + height * (self.cutoff - low)
