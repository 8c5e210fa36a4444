"""The worst loss for nearest-facility service, by branch and bound, for when the clusters are too many to list.

Share out each term's value among its members, in any way. A loss then does no more harm than its members are blamed
for, so the most blame that fits into the effort is a ceiling. The best sharing is the dual of the MIP's relaxation.
A few rounds of moving blame away from the most blamed facilities come close to it, without an LP. The ceiling
is true after any round, and drops fast down the tree, where a term that no longer fits the effort is gone.
"""

from __future__ import annotations

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from ...arrays import Flags, Floats
from ...watch import Watch
from ..status import GAP, allowance
from ..system import most_lost
from .swaps import worsened
from .terms import Terms

ROUNDS, ROOT_ROUNDS = 5, 30
STEP = 1.3
LIGHTEST = 1e-6


class _Node(NamedTuple):
    upper_bound: float
    lost: Flags
    free: Flags  # may yet be lost
    weight: Floats  # a term is shared among its free members in proportion to this


class BlameTree:
    """`lost` is the worst loss so far, and `harm` what it adds to the normal day's cost."""

    def __init__(self, terms: Terms, effort: Floats, losses: float, exposed: Flags, start: Flags) -> None:
        self._effort, self._limit = np.where(exposed, effort, 0.0), allowance(losses)
        self._terms = terms.among(exposed, self._effort, self._limit)
        self._limit = min(self._limit, allowance(most_lost(effort[exposed], losses) * self._effort.max()))
        self._open_effort, for_nothing = np.where(exposed, effort, np.inf), exposed & (effort == 0)
        self.lost, self.harm = start, -math.inf
        self._note(start | for_nothing)
        self._order, self._rounds = itertools.count(), ROOT_ROUNDS
        self._heap: list[tuple[float, int, _Node]] = []
        self._keep(_Node(float(self._terms.value.sum()), for_nothing, exposed & ~for_nothing, np.ones(len(effort))))

    @property
    def upper_bound(self) -> float:
        """On the harm. It equals `harm` once that is proven."""
        return -self._heap[0][0] if self._heap and -self._heap[0][0] > self._enough else self.harm

    def run(self, watch: Watch, nodes: float = math.inf) -> None:
        """Take the highest node and follow it down, until the proof, the limit on the nodes or the time limit."""
        base = self._terms.base
        while self.upper_bound > self.harm and nodes > 0:
            watch.heed_cancel()
            node: _Node | None = heapq.heappop(self._heap)[2]
            while node:
                watch.spend(400 + self._terms.incidence.nnz / 80)
                node, nodes = self._branch(node), nodes - 1
            watch.closing_in(base + self.harm, base + self.upper_bound)
            if watch.expired:
                return

    @property
    def _enough(self) -> float:
        return self.harm + (self._terms.base + self.harm) * GAP / 10

    def _branch(self, node: _Node) -> _Node | None:
        """Put aside the node with one more facility spared, and return it with that one lost; unless it is hopeless."""
        effort, value, incidence = self._effort, self._terms.value, self._terms.incidence
        left = self._limit - effort @ node.lost
        free = node.free & (effort <= left)
        needs = incidence @ np.where(free, effort, np.where(node.lost, 0.0, np.inf))
        harm = float(value @ (needs == 0))
        if harm > self._enough:
            self._note(node.lost)
        rows = np.flatnonzero((needs > 0) & (needs <= left))
        if not len(rows):
            return None
        incidence, value = incidence[rows], value[rows]
        by_facility, weight, upper_bound, room = incidence.T, node.weight * free, node.upper_bound, self._enough - harm
        rounds, self._rounds = self._rounds, ROUNDS
        divisor, fair = np.where(free, effort, 1.0), room / left  # with no rate above `fair`, the node is hopeless
        for _ in range(rounds):
            blame = weight * (by_facility @ (value / (incidence @ weight)))
            rate = blame / divisor
            order = np.argsort(-rate, kind="stable")
            last = np.searchsorted(np.cumsum((effort * free)[order]), left)
            marginal = rate[order[last]] if last < len(order) else 0.0
            surplus = blame - marginal * effort
            most = marginal * left + surplus[surplus > 0].sum()
            if most <= room:
                return None
            upper_bound = min(upper_bound, harm + most)
            weight = weight * (fair / (rate + 1e-9 * fair + 1e-300)) ** STEP
            weight = np.minimum(np.maximum(weight, LIGHTEST), free)

        free &= (blame > 0) & (most + np.minimum(surplus, 0.0) > room)
        facility = int(np.argmax(free * rate * (by_facility @ value)))
        free[facility] = False
        if most - max(surplus[facility], 0.0) > room:
            self._keep(_Node(upper_bound, node.lost, free, weight))
        lost = node.lost.copy()
        lost[facility] = True
        return _Node(upper_bound, lost, free, weight)

    def _keep(self, node: _Node) -> None:
        heapq.heappush(self._heap, (-node.upper_bound, -next(self._order), node))

    def _note(self, lost: Flags) -> None:
        self.lost, self.harm = worsened(self._terms, lost, self._open_effort, self._limit)
