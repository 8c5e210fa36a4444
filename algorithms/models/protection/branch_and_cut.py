"""Branch and cut over plans, with a master problem's LP relaxation at each node.

The LP only bounds a node and suggests plans. What a plan costs is always asked of the system, so HiGHS's tolerances
cannot make a plan look better than it is. The tree dives by taking options, and each dive starts from the waiting node
with the lowest bound.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...arrays import Flags, flags_at, flags_of_bits
from ...watch import Watch
from .cuts import MasterProblem, MasterSolution
from .pool import Plan
from .tree import PlanNode, PlanSpace, PlanTest, PlanTree

INTEGRALITY = 1e-6  # a share this near to 0 or 1 is taken for it
ROUNDING_INTERVAL = 16  # below the root, a fractional solution is rounded and tested only once in so many solves
SEPARATION_ROUNDS = 2  # at each node below the root
# Separation at the root has tailed off once so many rounds have gained no more than this fraction of the gap.
TAILING_ROUNDS = 4
TAILING_GAIN = 0.02

BARRED, TAKEN = 0, 1  # the two sides of a branching


class _Decision(NamedTuple):
    """One side of a branching on an option with a fractional share."""

    option: int
    side: int
    distance: float  # that its share has to move


class _Waiting(NamedTuple):
    """An entry of the heap, in which the lowest bound comes first, and among equals the newest node."""

    lower_bound: float
    negated_serial: int
    node: PlanNode
    decision: _Decision | None  # that made the node


class PseudoCosts:
    """How much branching on each option has raised the objective so far, for each unit that its share moved."""

    def __init__(self, options: int) -> None:
        self._gains = np.zeros((2, options))  # sides × options, summed over the trials
        self._trials = np.zeros((2, options))

    def record(self, decision: _Decision, gain: float) -> None:
        self._gains[decision.side, decision.option] += max(gain, 0.0) / decision.distance
        self._trials[decision.side, decision.option] += 1

    def choose(self, solution: MasterSolution, fractional: Flags) -> tuple[int, float]:
        """The fractional option with the largest product of estimated gains on its two sides, and its share."""
        options = solution.options[fractional]
        shares = solution.shares[fractional]
        average = (self._gains.sum(axis=1, keepdims=True) + 1e-100) / (self._trials.sum(axis=1, keepdims=True) + 1)
        # Relative to each side's average, and as if every option had one further trial of that size.
        estimates = (self._gains[:, options] / average + 1) / (self._trials[:, options] + 1)
        best = int(np.argmax(estimates[BARRED] * shares * estimates[TAKEN] * (1 - shares)))
        return int(options[best]), float(shares[best])


class BranchAndCut(PlanTree):
    """The stack holds only the current node, and the others wait in a heap.

    A node's lower bound is on the master problem's objective, which may be money and not cost.
    """

    def __init__(self, space: PlanSpace, cutoff: float, master: MasterProblem, pseudo_costs: PseudoCosts) -> None:
        super().__init__(space, cutoff)
        self.prefers_targets = not master.minimises_cost
        self._menu = space.menu
        self._master = master
        self._pseudo_costs = pseudo_costs
        self._heap: list[_Waiting] = []
        self._serials = itertools.count()
        self._decision: _Decision | None = None  # that made the current node, until its gain has been recorded
        self._root_bounds: list[float] = []  # after each round of separation
        self._solves = 0
        self._solves_at_node = 0

    @property
    def finished(self) -> bool:
        return not self._stack and not self._heap

    @property
    def lower_bound(self) -> float:
        if self.finished:
            return self.cutoff
        if not self._master.minimises_cost:
            return 0.0  # bounds on money say nothing of the cost until every node is pruned
        lowest_waiting = self._heap[0].lower_bound if self._heap else math.inf
        return min(super().lower_bound, lowest_waiting)

    def candidates(self, beats_cutoff: PlanTest, watch: Watch) -> Iterator[Plan]:
        while not self.finished and self.nodes_left > 0:
            if not self._stack:
                waiting = heapq.heappop(self._heap)
                self._stack.append(waiting.node)
                self._decision = waiting.decision
            yield from self._visit(beats_cutoff, watch)

    def _visit(self, beats_cutoff: PlanTest, watch: Watch) -> Iterator[Plan]:
        """Solve the current node's LP once. Then prune the node, branch, or keep it for a solve with more cuts."""
        master = self._master
        node = self._stack[0]
        free = flags_of_bits(~node.barred, len(self._menu.price)) & (self._menu.price <= node.left)
        solution = self._solve(node, free, watch)
        if solution is None:
            self._prune()
            return
        node = self._stack[0] = node._replace(lower_bound=max(node.lower_bound, solution.objective))
        self._solves += 1
        self._solves_at_node += 1

        fractional = free[solution.options] & (np.abs(solution.shares - 0.5) < 0.5 - INTEGRALITY)
        integral = not fractional.any()
        at_root = node.fraction == 1 and not self._root_tails_off(node.lower_bound)
        cuts_before = master.cut_count
        cutoff_before = self.cutoff

        plan = self._rounded(node, solution, free)
        worth_testing = at_root or integral or self._solves % ROUNDING_INTERVAL == 0
        if worth_testing and not self._excluded_within(plan) and beats_cutoff(plan):
            yield plan
        separating = at_root or self._solves_at_node <= SEPARATION_ROUNDS
        if separating:
            master.separate(solution, at_root, watch)

        has_new_cuts = master.cut_count > cuts_before
        if self.cutoff < cutoff_before or (has_new_cuts and (separating or integral)):
            return  # to solve the same node again
        if not integral:
            option, share = self._pseudo_costs.choose(solution, fractional)
            self._branch(node, option, share)
        elif undecided := self._undecided(node, plan):
            self._branch(node, undecided[0])
        else:
            self._prune()

    def _solve(self, node: PlanNode, free: Flags, watch: Watch) -> MasterSolution | None:
        """The optimum of the node's LP, or None if the node can be pruned."""
        master = self._master
        limit = master.objective_limit(self.cutoff)
        solution = None
        if node.left >= 0 and node.lower_bound < limit:
            self.nodes_left -= master.nodes_per_solve
            solution = master.solve(flags_at(node.plan, len(free)), free, self.cutoff, watch)
            if self._decision:
                objective = solution.objective if solution else limit
                self._pseudo_costs.record(self._decision, objective - node.lower_bound)
        self._decision = None
        return solution

    def _root_tails_off(self, lower_bound: float) -> bool:
        """Note the root's latest bound, and return whether the last few rounds of separation have gained little."""
        self._root_bounds.append(lower_bound)
        if len(self._root_bounds) <= TAILING_ROUNDS:
            return False
        gain = lower_bound - self._root_bounds[-1 - TAILING_ROUNDS]
        gap = self._master.objective_limit(self.cutoff) - lower_bound
        return gain <= TAILING_GAIN * gap

    def _rounded(self, node: PlanNode, solution: MasterSolution, free: Flags) -> Plan:
        """The node's plan, followed by the options with the largest shares while the money lasts."""
        wanted = np.flatnonzero(free[solution.options] & (solution.shares > INTEGRALITY))
        largest_first = wanted[np.argsort(-solution.shares[wanted], kind="stable")]
        for option in solution.options[largest_first].tolist():
            if self._menu.prices[option] <= node.left and not (node.barred >> option) & 1:
                node = node.taking(option, self._menu)
        return node.plan

    def _excluded_within(self, plan: Plan) -> list[Plan]:
        """The excluded plans that are part of this one."""
        return [other for other in self.excluded if set(other).issubset(plan)]

    def _undecided(self, node: PlanNode, plan: Plan) -> list[int]:
        """Options to branch on when the LP's solution is the integral `plan`, and no new cut removes it.

        That happens when the plan is excluded, or is refuted only within the LP's tolerances. With no such option, the
        node has nothing more to offer.
        """
        if excluded := self._excluded_within(plan):
            missing = [[option for option in other if option not in node.plan] for other in excluded]
            return min(missing, key=len)
        if added := plan[len(node.plan) :]:
            return list(added)
        pools = self._space.pools
        return [
            option for pool in pools for option in pool.branching_options(node.plan, node.barred, node.left, math.inf)
        ]

    def _branch(self, node: PlanNode, option: int, share: float | None = None) -> None:
        """Go on with the option taken, and leave the other side waiting. Its `share` is given if it is fractional."""
        node = node._replace(fraction=node.fraction / 2)
        barring = None if share is None else _Decision(option, BARRED, share)
        taking = None if share is None else _Decision(option, TAKEN, 1 - share)
        heapq.heappush(self._heap, _Waiting(node.lower_bound, -next(self._serials), node.barring(option), barring))
        self._stack[0] = node.taking(option, self._menu)
        self._decision = taking
        self._solves_at_node = 0

    def _prune(self) -> None:
        super()._prune()
        self._solves_at_node = 0
