"""Branch and cut: the tree of plans for a system that gives floors.

The LP only bounds a node and suggests plans. What a plan costs is always asked of the system, so HiGHS's tolerances
cannot make a plan look better than it is. Each dive starts from the node with the lowest objective.
"""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...arrays import Flags, bit_set, flags_at
from ...watch import Watch
from .cuts import Master, MasterSolution
from .pool import Plan
from .tree import Field, Node, Tree, Trial

WHOLE = 1e-6  # a share this near to 0 or 1 is taken for it
ROUND_EVERY = 16
NODE_ROUNDS = 2  # of seeking floors, below the root
STALLED_ROUNDS, STALLED_GAIN = 4, 0.02  # the root is left once so many rounds have closed so little of the gap


class _Branch(NamedTuple):
    option: int
    side: int  # 1 if it was taken
    distance: float  # that its share had to move


class PseudoCosts:
    """How much branching on each option has raised the objective: its pseudo-costs."""

    def __init__(self, options: int) -> None:
        self._gains, self._trials = np.zeros((2, 2, options))

    def note(self, branch: _Branch, gain: float) -> None:
        self._gains[branch.side, branch.option] += max(gain, 0.0) / branch.distance
        self._trials[branch.side, branch.option] += 1

    def most_telling(self, relaxed: MasterSolution, split: Flags) -> tuple[int, float]:
        """The option that promises most on both sides, and its share."""
        options, shares = relaxed.options[split], relaxed.shares[split]
        usual = (self._gains.sum(axis=1, keepdims=True) + 1e-100) / (self._trials.sum(axis=1, keepdims=True) + 1)
        barring, taking = (self._gains[:, options] / usual + 1) / (self._trials[:, options] + 1)
        best = int(np.argmax(barring * shares * taking * (1 - shares)))
        return int(options[best]), float(shares[best])


class BranchAndCut(Tree):
    """A node's floor is on the master's objective. `_stack` holds the node in hand, and the others wait in a heap."""

    def __init__(self, field: Field, cutoff: float, master: Master, experience: PseudoCosts) -> None:
        super().__init__(field, cutoff)
        self.aims_low = not master.minimises_cost
        self._master, self._experience = master, experience
        self._heap: list[tuple[float, int, Node, _Branch | None]] = []
        self._order = itertools.count()
        self._branch: _Branch | None = None  # that led to the node in hand
        self._root_floors: list[float] = []
        self._visits = self._rounds = 0

    @property
    def finished(self) -> bool:
        return not self._stack and not self._heap

    @property
    def bound(self) -> float:
        if self._master.minimises_cost or self.finished:
            return min([super().bound, *(waiting[0] for waiting in self._heap[:1])])
        return 0.0

    def contenders(self, withstands: Trial, watch: Watch) -> Iterator[Plan]:
        while not self.finished and self.nodes_left > 0:
            if not self._stack:
                *_, node, self._branch = heapq.heappop(self._heap)
                self._stack.append(node)
            yield from self._visit(withstands, watch)

    def _visit(self, withstands: Trial, watch: Watch) -> Iterator[Plan]:
        """Drop the node in hand, split it, or learn floors with which to look at it again."""
        node, master, count = self._stack[0], self._master, len(self._menu.price)
        free = _flags(~node.barred, count) & (self._menu.price <= node.left)
        relaxed, limit = None, master.limit(self.cutoff)
        if node.left >= 0 and node.floor < limit:
            self.nodes_left -= master.nodes_a_solve
            relaxed = master.solve(flags_at(node.plan, count), free, self.cutoff, watch)
            if self._branch:
                self._experience.note(self._branch, (relaxed.objective if relaxed else limit) - node.floor)
        self._branch = None
        if relaxed is None:
            return self._drop()
        node = self._stack[0] = node._replace(floor=max(node.floor, relaxed.objective))
        split = free[relaxed.options] & (np.abs(relaxed.shares - 0.5) < 0.5 - WHOLE)
        known, cutoff, at_root = master.known, self.cutoff, node.share == 1 and not self._stalled(node.floor, limit)
        self._visits, self._rounds = self._visits + 1, self._rounds + 1
        seeking = at_root or self._rounds <= NODE_ROUNDS
        plan = self._rounded(node, relaxed, free)
        worth_trying = at_root or not split.any() or self._visits % ROUND_EVERY == 0
        if worth_trying and not self._held_by(plan) and withstands(plan):
            yield plan
        if seeking:
            master.seek(relaxed, at_root, watch)
        if self.cutoff < cutoff or (master.known > known and (seeking or not split.any())):
            return None
        if split.any():
            return self._split(self._narrowed(node, relaxed, free), *self._experience.most_telling(relaxed, split))
        options = self._undecided(node, plan)
        return self._split(node, options[0], float(options[0] in plan)) if options else self._drop()

    def _stalled(self, floor: float, limit: float) -> bool:
        self._root_floors.append(floor)
        if len(self._root_floors) <= STALLED_ROUNDS:
            return False
        return floor - self._root_floors[-1 - STALLED_ROUNDS] <= STALLED_GAIN * (limit - floor)

    def _rounded(self, node: Node, relaxed: MasterSolution, free: Flags) -> Plan:
        """The node's plan, and the options with the largest shares while the money lasts."""
        wanted = np.flatnonzero(free[relaxed.options] & (relaxed.shares > WHOLE))
        for option in relaxed.options[wanted[np.argsort(-relaxed.shares[wanted], kind="stable")]].tolist():
            if self._menu.prices[option] <= node.left and not node.barred >> option & 1:
                node = self._taking(node, option)
        return node.plan

    def _held_by(self, plan: Plan) -> list[Plan]:
        return [other for other in self.passed_over if set(other).issubset(plan)]

    def _undecided(self, node: Node, plan: Plan) -> list[int]:
        """Options to branch on when the LP's own plan has been dealt with, yet its objective does not end the node."""
        if held := self._held_by(plan):
            return min(([option for option in other if option not in node.plan] for other in held), key=len)
        remedies = (option for _, pool in self._pools for option in pool.remedies(*node[:3], np.inf))
        return list(plan[len(node.plan) :] or remedies)

    def _narrowed(self, node: Node, relaxed: MasterSolution, free: Flags) -> Node:
        """Settle the options that could change sides only by taking the objective past its limit."""
        settled = free[relaxed.options] & (relaxed.objective + relaxed.slopes >= self._master.limit(self.cutoff))
        for option in relaxed.options[settled & (relaxed.shares > 1 - WHOLE)].tolist():
            node = self._taking(node, option)
        barred = flags_at(relaxed.options[settled & (relaxed.shares < WHOLE)], len(free))
        return node._replace(barred=node.barred | bit_set(barred))

    def _split(self, node: Node, option: int, share: float) -> None:
        """Go on with the option taken, and leave the other side for later."""
        node, whole = node._replace(share=node.share / 2), share in (0.0, 1.0)
        without = node._replace(barred=node.barred | 1 << option)
        heapq.heappush(
            self._heap, (node.floor, -next(self._order), without, None if whole else _Branch(option, 0, share))
        )
        self._stack[:], self._rounds = [self._taking(node, option)], 0
        self._branch = None if whole else _Branch(option, 1, 1 - share)

    def _drop(self) -> None:
        self.done, self._rounds = self.done + self._stack.pop().share, 0

    def _taking(self, node: Node, option: int) -> Node:
        barred, left = node.barred | self._menu.rivals[option], node.left - self._menu.prices[option]
        return Node((*node.plan, option), barred, left, node.floor, node.share)


def _flags(bits: int, count: int) -> Flags:
    packed = np.frombuffer((bits & (1 << count) - 1).to_bytes(-(-count // 8), "little"), dtype=np.uint8)
    return np.unpackbits(packed, count=count, bitorder="little").view(bool)
