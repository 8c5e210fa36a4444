"""Branch and bound for the worst loss under nearest-facility service.

Split each term's value among its members, in any way. A loss then does no more harm than the sum of its members'
shares, so a continuous knapsack of those shares within the effort is an upper bound. The best split is the dual of
the LP relaxation. A few rounds of moving value away from the facilities that have most come close to it, without an
LP. The bound is valid after any round, and drops fast down the tree, where terms that no longer fit the effort vanish.
"""

from __future__ import annotations

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from ...arrays import Flags, Floats, Ints
from ...watch import Watch
from ..status import GAP, allowance
from ..system import most_lost
from .swaps import locally_worst
from .terms import Terms

ROOT_ROUNDS = 30  # of splitting, from equal weights
ROUNDS = 5  # at any other node, which starts from its parent's weights
STEP = 1.3  # the exponent in the update of the weights; above 1 it over-relaxes
LEAST_WEIGHT = 1e-6  # so that every term has a member to go to, and a weight can recover


class _TermNode(NamedTuple):
    upper_bound: float  # on the harm
    lost: Flags
    free: Flags  # neither lost nor spared yet
    weight: Floats  # a term is split among its free members in proportion to this


class _ValueSplit(NamedTuple):
    """The last round of splitting at a node, and its knapsack. The arrays are by facility."""

    share: Floats  # of the terms' values
    priority: Floats  # for branching: the ratio of share to effort, times the value of all the facility's terms
    reduced_profit: Floats  # the share, less the effort at the knapsack's marginal ratio
    bound: float  # on the further harm, by this round
    best_bound: float  # by any round
    next_weight: Floats


class TermTree:
    """`lost` is the incumbent, and `harm` is what it adds to a normal day's cost. The search can be resumed."""

    def __init__(self, terms: Terms, effort: Floats, losses: float, exposed: Flags, start: Flags) -> None:
        self._effort = np.where(exposed, effort, 0.0)
        self._exposed_effort = np.where(exposed, effort, np.inf)
        self._terms = terms.among(exposed, self._effort, allowance(losses))
        # Effort that no loss can use, such as a half when every facility takes 1, would only weaken the knapsack.
        usable = most_lost(effort[exposed], losses) * self._effort.max()
        self._limit = min(allowance(losses), allowance(usable))

        effortless = exposed & (effort == 0)  # some worst loss holds them all
        self._improve_incumbent(start | effortless)
        self._rounds = ROOT_ROUNDS
        self._arrivals = itertools.count()
        self._heap: list[tuple[float, int, _TermNode]] = []
        self._push(_TermNode(float(self._terms.value.sum()), effortless, exposed & ~effortless, np.ones(len(effort))))

    @property
    def upper_bound(self) -> float:
        """The most harm that any loss can do. It equals `harm` once the incumbent is proven the worst."""
        highest = -self._heap[0][0] if self._heap else -math.inf
        return highest if highest > self._cutoff else self.harm

    def run(self, watch: Watch, nodes: float = math.inf) -> None:
        """Dive from the node with the highest bound, again and again, until the proof or a limit on nodes or time."""
        base = self._terms.base
        while self.upper_bound > self.harm and nodes > 0:
            watch.heed_cancel()
            node: _TermNode | None = heapq.heappop(self._heap)[2]
            while node:
                watch.spend(400 + self._terms.incidence.nnz / 80)
                node = self._branch(node)
                nodes -= 1
            watch.closing_in(base + self.harm, base + self.upper_bound)
            if watch.expired:
                return

    @property
    def _cutoff(self) -> float:
        """A node whose bound on the harm is no higher is pruned. The margin is well within the gap of a proof."""
        return self.harm + (self._terms.base + self.harm) * GAP / 10

    def _branch(self, node: _TermNode) -> _TermNode | None:
        """Queue the child that spares one more facility, and return the child that loses it. None if pruned."""
        terms = self._terms
        left = self._limit - self._effort @ node.lost
        free = node.free & (self._effort <= left)
        effort_to_complete = terms.incidence @ np.where(free, self._effort, np.where(node.lost, 0.0, np.inf))
        harm = float(terms.value @ (effort_to_complete == 0))
        if harm > self._cutoff:
            self._improve_incumbent(node.lost)
        open_terms = np.flatnonzero((effort_to_complete > 0) & (effort_to_complete <= left))
        if not len(open_terms):
            return None

        needed = self._cutoff - harm  # the further harm that would beat the incumbent
        split = self._split(open_terms, node.weight, free, left, needed)
        if split is None:
            return None
        upper_bound = min(node.upper_bound, harm + split.best_bound)

        # Reduced-cost fixing: spare each facility whose loss would take the bound down to the cutoff.
        free &= (split.share > 0) & (split.bound + np.minimum(split.reduced_profit, 0.0) > needed)
        facility = int(np.argmax(free * split.priority))
        free[facility] = False
        if split.bound - max(split.reduced_profit[facility], 0.0) > needed:
            self._push(_TermNode(upper_bound, node.lost, free, split.next_weight))
        lost = node.lost.copy()
        lost[facility] = True
        return _TermNode(upper_bound, lost, free, split.next_weight)

    def _split(self, open_terms: Ints, weight: Floats, free: Flags, left: float, needed: float) -> _ValueSplit | None:
        """Split these terms' values for a few rounds. None once the effort `left` cannot do the harm `needed`."""
        incidence = self._terms.incidence[open_terms]
        by_facility = incidence.T
        value = self._terms.value[open_terms]
        rounds = self._rounds
        self._rounds = ROUNDS
        effort = self._effort
        divisor = np.where(free, effort, 1.0)
        target_ratio = needed / left  # if no facility's ratio is higher, the node is pruned
        weight = weight * free
        best_bound = math.inf
        for _ in range(rounds):
            share = weight * (by_facility @ (value / (incidence @ weight)))
            ratio = share / divisor
            marginal = _marginal_ratio(ratio, effort * free, left)
            reduced_profit = share - marginal * effort
            bound = marginal * left + reduced_profit[reduced_profit > 0].sum()
            if bound <= needed:
                return None
            best_bound = min(best_bound, bound)
            # Lighten the facilities above the target, and the reverse. The small addends only prevent a division by 0.
            weight = weight * (target_ratio / (ratio + 1e-9 * target_ratio + 1e-300)) ** STEP
            weight = np.minimum(np.maximum(weight, LEAST_WEIGHT), free)  # at most 1, and 0 unless free
        return _ValueSplit(share, ratio * (by_facility @ value), reduced_profit, bound, best_bound, weight)

    def _push(self, node: _TermNode) -> None:
        """Of nodes with equal bounds, the latest comes out first."""
        heapq.heappush(self._heap, (-node.upper_bound, -next(self._arrivals), node))

    def _improve_incumbent(self, lost: Flags) -> None:
        """Take this loss as the incumbent, after local search."""
        self.lost, self.harm = locally_worst(self._terms, lost, self._exposed_effort, self._limit)


def _marginal_ratio(ratio: Floats, size: Floats, room: float) -> float:
    """The ratio of the item that fills a continuous knapsack, which is the dual of its constraint. 0 if all fit."""
    order = np.argsort(-ratio, kind="stable")
    critical = np.searchsorted(np.cumsum(size[order]), room)
    return ratio[order[critical]] if critical < len(order) else 0.0
