"""Branch and cut: the tree of plans for a system that gives floors.

The LP only bounds a node and suggests plans. What a plan costs is always asked of the system, so HiGHS's tolerances
cannot make a plan look better than it is. The lowest node goes first, so the bound rises as the search goes on.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Iterator

import numpy as np

from ...arrays import Flags, bit_set, flags_at
from ...watch import Watch
from ..status import GAP, below
from .master import Master, Relaxation
from .pool import Plan
from .tree import Node, Tree, Trial

WHOLE = 1e-6  # a share this near to 0 or 1 is taken for it
NODES_A_SOLVE = 8  # what an LP counts for, against a limit on the nodes
ROUND_EVERY = 16
STALLED_ROUNDS, STALLED_GAIN = 4, 0.01  # the root is left once so many rounds have closed so little of the gap


class FloorTree(Tree):
    """`_stack` holds the node in hand, if any. The others wait in a heap."""

    def on(self, master: Master) -> FloorTree:
        self._master, self._visits = master, 0
        self._heap: list[tuple[float, int, Node, tuple[int, int, float] | None]] = []
        self._order = itertools.count()
        self._branch: tuple[int, int, float] | None = None  # that led to the node in hand: side, option, distance
        self._gains, self._trials = np.zeros((2, 2, len(self._menu.price)))
        self._root_floors: list[float] = []
        return self

    @property
    def bound(self) -> float:
        return min(super().bound, self._heap[0][0] if self._heap else math.inf)

    def contenders(self, withstands: Trial, watch: Watch) -> Iterator[Plan]:
        if self.to_beat == math.inf and withstands(self._stack[0].plan):
            yield self._stack[0].plan
        while (self._stack or self._heap) and self.nodes_left > 0:
            if not self._stack:
                *_, node, self._branch = heapq.heappop(self._heap)
                self._stack.append(node)
            watch.bounds(self.to_beat, self.bound)
            if self._root_floors and (gap := self.to_beat - self._root_floors[0]) > 0:
                watch.progress((self.bound - self._root_floors[0]) / gap)
            yield from self._visit(withstands, watch)

    def _visit(self, withstands: Trial, watch: Watch) -> Iterator[Plan]:
        """Drop the node in hand, split it, or learn floors with which to look at it again."""
        node, master, count = self._stack[0], self._master, len(self._menu.price)
        free = _flags(~node.barred, count) & (self._menu.price <= node.left)
        relaxed = None
        if node.left >= 0 and below(node.floor, self.to_beat):
            self.nodes_left -= NODES_A_SOLVE
            relaxed = master.solve(flags_at(node.plan, count), free, self._budget, self.to_beat * (1 - GAP), watch)
            self._note_gain((relaxed.floor if relaxed else self.to_beat) - node.floor)
        if relaxed is None:
            self._stack.clear()
            return
        node = self._stack[0] = node._replace(floor=max(node.floor, relaxed.floor))
        split = free[relaxed.options] & (np.abs(relaxed.shares - 0.5) < 0.5 - WHOLE)
        known, to_beat, at_root = master.known, self.to_beat, node.share == 1 and not self._stalled(node.floor)
        self._visits += 1
        plan = self._rounded(node, relaxed, free)
        worth_trying = at_root or not split.any() or self._visits % ROUND_EVERY == 0
        if worth_trying and not self._held_by(plan) and withstands(plan):
            yield plan
        if at_root:
            master.seek(relaxed, watch)
        if self.to_beat < to_beat or (master.known > known and (at_root or not split.any())):
            return
        if split.any():
            self._split(self._narrowed(node, relaxed, free), *self._most_telling(relaxed, split))
        elif options := self._undecided(node, plan):
            self._split(node, options[0], float(options[0] in plan))
        else:
            self._stack.clear()

    def _stalled(self, floor: float) -> bool:
        self._root_floors.append(floor)
        if len(self._root_floors) <= STALLED_ROUNDS:
            return False
        return floor - self._root_floors[-1 - STALLED_ROUNDS] <= STALLED_GAIN * (self.to_beat - floor)

    def _rounded(self, node: Node, relaxed: Relaxation, free: Flags) -> Plan:
        """The node's plan, and the options with the largest shares while the money lasts."""
        plan, barred, left = list(node.plan), 0, node.left
        wanted = np.flatnonzero(free[relaxed.options] & (relaxed.shares > WHOLE))
        for option in relaxed.options[wanted[np.argsort(-relaxed.shares[wanted], kind="stable")]].tolist():
            if self._menu.prices[option] <= left and not barred >> option & 1:
                plan.append(option)
                barred, left = barred | self._menu.rivals[option], left - self._menu.prices[option]
        return tuple(plan)

    def _held_by(self, plan: Plan) -> list[frozenset[int]]:
        return [other for other in self._passed_over if other.issubset(plan)]

    def _undecided(self, node: Node, plan: Plan) -> list[int]:
        """Options to branch on when the LP's own plan has been dealt with, yet its floor is too low to end the node."""
        if held := self._held_by(plan):
            return sorted(min((other.difference(node.plan) for other in held), key=len))
        remedies = (option for _, pool in self._pools for option in pool.remedies(*node[:3], math.inf))
        return list(plan[len(node.plan) :] or remedies)

    def _narrowed(self, node: Node, relaxed: Relaxation, free: Flags) -> Node:
        """Settle the options that could change sides only by taking the floor past the best cost."""
        settled = free[relaxed.options] & (relaxed.floor + relaxed.slopes >= self.to_beat)
        for option in relaxed.options[settled & (relaxed.shares > 1 - WHOLE)].tolist():
            node = self._taking(node, option)
        barred = flags_at(relaxed.options[settled & (relaxed.shares < WHOLE)], len(free))
        return node._replace(barred=node.barred | bit_set(barred))

    def _most_telling(self, relaxed: Relaxation, split: Flags) -> tuple[int, float]:
        """The option that promises to raise the floor most on both sides, by what it has done before; and its share."""
        options, shares = relaxed.options[split], relaxed.shares[split]
        usual = (self._gains.sum(axis=1, keepdims=True) + 1e-9 * self.to_beat) / (self._trials.sum(axis=1)[:, None] + 1)
        rates = (self._gains[:, options] + usual) / (self._trials[:, options] + 1)
        best = int(np.argmax(rates[0] / usual[0] * shares * rates[1] / usual[1] * (1 - shares)))
        return int(options[best]), float(shares[best])

    def _note_gain(self, gain: float) -> None:
        if self._branch:
            side, option, distance = self._branch
            self._gains[side, option] += max(gain, 0.0) / distance
            self._trials[side, option] += 1
        self._branch = None

    def _split(self, node: Node, option: int, share: float) -> None:
        """Go on with the option taken, and leave the other side for later."""
        node, whole = node._replace(share=node.share / 2), share in (0.0, 1.0)
        without = node._replace(barred=node.barred | 1 << option)
        heapq.heappush(self._heap, (node.floor, -next(self._order), without, None if whole else (0, option, share)))
        self._stack[:] = [] if node.barred >> option & 1 else [self._taking(node, option)]
        self._branch = None if whole else (1, option, 1 - share)

    def _taking(self, node: Node, option: int) -> Node:
        barred, left = node.barred | self._menu.rivals[option], node.left - self._menu.prices[option]
        return node._replace(plan=(*node.plan, option), barred=barred, left=left)


def _flags(bits: int, count: int) -> Flags:
    packed = np.frombuffer((bits & (1 << count) - 1).to_bytes(-(-count // 8), "little"), dtype=np.uint8)
    return np.unpackbits(packed, count=count, bitorder="little").view(bool)
