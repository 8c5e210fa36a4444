"""Branch and Benders cut on the number of facilities in each region, for each lexicographic objective in turn."""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...arrays import Floats, flags_at
from ...watch import Watch
from ..status import GAP, allowance
from .benders_cuts import ObjectiveSeparator
from .branching import RegionNode, branch, fractionality
from .interchange import Interchange
from .master import SCALE, TOLERANCE, RelaxedLayout, SitingMaster
from .problem import HARD, PLAIN, SPENT, WORST, Rating, SitingProblem
from .regions import CountLimits, Regions

TIE = 1e-7  # a node whose bound is relatively this near the incumbent is kept for the next objective
DIVE = 60  # nodes that are taken depth first, before turning to the one with the lowest bound
RESCALE = 1000  # the search starts again when the incumbent is this many times below what the LP was scaled for

# The primal heuristic: round the LP's solution, and sometimes improve that by local search.
ROOT_ROUNDS_BETWEEN_ROUNDINGS = 3
NODES_BETWEEN_ROUNDINGS = 8  # with losses, which make a layout slow to rate; without them, every node is rounded
NODES_BETWEEN_RESTARTS = 96  # of the local search from a layout that is not the incumbent

# Separation at a node stops when it tails off: the last three rounds closed less than this share of the gap.
TAILING_OFF = 0.05
INTEGRAL_ROUNDS = 30  # an integral solution gets this many rounds even so
# It also stops when all possible cuts would still leave this share of the gap open.
OPEN_GAP_AT_ROOT = 0.9
OPEN_GAP = 0.3

PATTERN_FILL = 0.05  # a region gives an interdiction pattern if more than this share of its limit is open
# A whole count of plain facilities that is below its limit is branched on as if it were this fractional, because a
# lower limit gives a stronger interdiction pattern.
LOOSE_LIMIT = 0.3


class BendersTree:
    """Proves the incumbent of the local search optimal, and hands that search every layout that it comes upon.

    The nodes' lower bounds are in the objective's own unit, not the LP's. The node that is being solved stays on top of
    the stack, so that `lower_bound` is true whenever time runs out.
    """

    def __init__(
        self, problem: SitingProblem, budget: float, heuristic: Interchange, regions: Regions, least_radii: Floats
    ) -> None:
        """`least_radii` has a lower bound on each day's longest trip, or 0."""
        self._problem = problem
        self._heuristic = heuristic
        self._regions = regions
        self._least_radii = least_radii

        # Here X and Z include the existing facilities, which are free.
        budget = allowance(problem.spendable(budget))
        prices = np.array([problem.plain_price, problem.hard_price])
        prices[PLAIN, problem.given.plain] = 0.0
        prices[HARD, problem.given.hardened] = 0.0
        prices[prices > budget] = np.inf
        self._prices = prices
        self._budget = min(budget, prices.sum(where=np.isfinite(prices))) or 1.0
        self._master = SitingMaster(prices * SCALE / self._budget, problem.given.built, SCALE)

        self._objective = WORST
        self._separators: dict[int, ObjectiveSeparator] = {}  # for the objectives so far, except SPENT
        self._solved_nodes = 0
        root = RegionNode(self._root_limits(budget))
        self._stack = [root]  # the open nodes of the present dive
        self._heap: list[tuple[float, int, RegionNode]] = []  # the other open nodes, by lower bound and then by age
        self._tied = [root]  # the nodes that may hold a tie with the incumbent: the roots for the next objective

    @property
    def lower_bound(self) -> float:
        """The proven bound on the objective that is being minimised."""
        bounds = [self._upper_bound, *(node.lower_bound for node in self._stack)]
        if self._heap:
            bounds.append(self._heap[0][0])
        return min(bounds)

    def minimise(self, objective: int, watch: Watch) -> Iterator[None]:
        """Prove this objective, among the layouts that tie on those before it. It yields after each node."""
        roots = self._tied
        age = itertools.count()
        self._start(objective, roots, watch)
        for done in itertools.count(1):
            if objective != SPENT and 0 < self._upper_bound < self._separators[objective].typical_cost / RESCALE:
                self._start(objective, roots, watch)
            if done % DIVE == 0 or not self._stack:
                for node in self._stack:
                    heapq.heappush(self._heap, (node.lower_bound, next(age), node))
                if not self._heap:
                    break
                self._stack = [heapq.heappop(self._heap)[2]]
            self._stack[-1:] = self._process_top(watch)
            yield
        self._tied = [node for node in self._tied if self._may_tie(node)]

    @property
    def _upper_bound(self) -> float:
        return self._heuristic.incumbent.objectives[self._objective]

    def _unit(self, objective: int) -> float:
        """The amount of this objective that is 1 in the LP."""
        return (self._budget if objective == SPENT else self._separators[objective].typical_cost) / SCALE

    def _is_pruned(self, node: RegionNode) -> bool:
        """Does the node's bound rule out a better layout? Where values come in steps, better means by a whole step."""
        step = self._problem.price_step if self._objective == SPENT else self._problem.cost_step
        return node.lower_bound >= self._upper_bound * (1 - GAP) - 0.999 * step

    def _may_tie(self, node: RegionNode) -> bool:
        return node.lower_bound <= self._upper_bound * (1 + TIE)

    def _root_limits(self, budget: float) -> CountLimits:
        """What exists must stay, and the budget limits the total of each kind."""
        given = self._problem.given
        forced = np.array([given.plain & np.isinf(self._prices[HARD]), given.hardened], dtype=np.int32)
        possible = np.isfinite(self._prices).astype(np.int32)
        limits = CountLimits(self._regions.totals(forced), self._regions.totals(possible))
        affordable = (np.sort(self._prices).cumsum(axis=1) <= budget).sum(axis=1)
        limits.high[:, -1] = np.minimum(limits.high[:, -1], affordable)
        return limits

    def _start(self, objective: int, roots: Sequence[RegionNode], watch: Watch) -> None:
        """Open these nodes for the objective, and hold the earlier objectives to the incumbent's values."""
        incumbent = self._heuristic.incumbent
        self._objective = objective
        self._stack = [replace(node, limits=node.limits.copy(), lower_bound=0.0) for node in roots]
        self._heap = []
        self._tied = []
        if objective != SPENT:
            separator = self._separators[objective] = self._new_separator()
            cuts = separator.first_cuts(incumbent.layout, self._prices, self._budget, watch)
            self._stack = [replace(node, rows=(*node.rows, *cuts)) for node in self._stack]
        upper_bounds = np.full(objective, np.inf)
        for earlier in range(objective):
            if earlier in self._separators:
                upper_bounds[earlier] = incumbent.objectives[earlier] * (1 + TIE) / self._unit(earlier) + TOLERANCE
        self._master.minimise(objective, upper_bounds)

    def _new_separator(self) -> ObjectiveSeparator:
        """For the present objective, scaled to the incumbent; or, if that costs 0, to the least cost above 0."""
        problem = self._problem
        days = problem.days if self._objective == WORST else (problem.normal,)
        least_radii = self._least_radii if self._objective == WORST else np.zeros(1)
        typical = self._upper_bound
        if not typical:
            typical = min(day.costs.min(where=day.costs > 0, initial=day.unserved.max()) for day in days) or 1.0
        return ObjectiveSeparator(problem, days, self._regions, self._master, self._objective, typical, least_radii)

    def _process_top(self, watch: Watch) -> list[RegionNode]:
        """Solve the node on top of the stack, and return its children: none if it holds no better layout."""
        node = self._stack[-1]
        if not self._is_pruned(node):
            if not self._regions.propagate(node.limits):
                return []
            self._solved_nodes += 1
            solution = self._cut_top(watch)
            node = self._stack[-1]
            if not self._is_pruned(node):
                children = self._children(node, solution)
                if not children:
                    self._round(solution, watch)  # the one layout that is left
                return children
        if self._objective != SPENT and self._may_tie(node):
            self._tied.append(node)
        return []

    def _cut_top(self, watch: Watch) -> RelaxedLayout:
        """Raise the top node's bound by rounds of separation, until it is pruned or is unlikely to be."""
        problem = self._problem
        sites = self._regions.sites
        node = self._stack[-1]
        unit = self._unit(self._objective)
        bounds: list[float] = []  # after each round
        while True:
            solution = self._master.solve(node.limits, node.rows, watch)
            bounds.append(solution.lower_bound * unit)
            node = replace(node, lower_bound=max(node.lower_bound, bounds[-1]), rows=self._master.rows_to_keep())
            self._stack[-1] = node
            if not node.depth and len(bounds) % ROOT_ROUNDS_BETWEEN_ROUNDINGS == 1 and not self._is_pruned(node):
                self._round(solution, watch)
            if self._is_pruned(node):
                return solution
            gap = self._upper_bound - node.lower_bound
            self._fix_by_reduced_costs(node.limits, solution)

            possible = node.limits.high[:, :sites] > 0
            patterns = self._interdiction_patterns(node.limits, solution)
            watch.spend(len(problem.days) * (1 + min(problem.losses, sites)) * (500 + problem.trips.size / 200))
            cuts = {key: each.separate(solution, possible, patterns) for key, each in self._separators.items()}
            rows = [row for found in cuts.values() for row in found.rows]
            integral = bool((np.minimum(solution.open, 1 - solution.open) < TOLERANCE).all())
            if integral and not rows:
                # The patterns may miss this layout's worst losses, so separate those exactly.
                losses = [flags_at(loss.members, sites).astype(float) for loss in self._round(solution, watch).losses]
                rows = self._separators[WORST].separate(solution, possible, patterns[:0], losses).rows
            node = replace(node, rows=(*node.rows, *rows))
            self._stack[-1] = node

            open_gap = (OPEN_GAP if node.depth else OPEN_GAP_AT_ROOT) * gap
            cannot_prune = self._objective == WORST and cuts[WORST].cost * unit < self._upper_bound - open_gap
            if not rows or cannot_prune or _is_tailing_off(bounds, gap, integral):
                break
        if not problem.losses or self._solved_nodes % NODES_BETWEEN_ROUNDINGS == 1:
            self._round(solution, watch, restart=self._solved_nodes % NODES_BETWEEN_RESTARTS == 1)
        return solution

    def _round(self, solution: RelaxedLayout, watch: Watch, restart: bool = False) -> Rating:
        """Round the solution to a layout, and rate it. Local search follows if it is the incumbent, or on a restart."""
        heuristic = self._heuristic
        rating = heuristic.rate(heuristic.rounded(solution.open), watch)
        if restart or rating is heuristic.incumbent:
            heuristic.improve(rating.layout, watch)
        return rating

    def _fix_by_reduced_costs(self, limits: CountLimits, solution: RelaxedLayout) -> None:
        """Ties must survive this. If no other node is left, the separators forget the sites that it closes."""
        cutoff = self._upper_bound * (1 + 2 * TIE) / self._unit(self._objective)
        limits.fix(solution.reduced_costs, cutoff - solution.lower_bound + TOLERANCE)
        if len(self._stack) == 1 and not self._heap and not self._tied:
            for separator in self._separators.values():
                separator.keep(limits.high[:, : self._regions.sites].any(axis=0))

    @property
    def _uses_patterns(self) -> bool:
        return self._problem.losses > 0 and not self._problem.longest

    def _interdiction_patterns(self, limits: CountLimits, solution: RelaxedLayout) -> Floats:
        """Patterns × sites: one loss can be sure to take 1/u of each plain facility in a region that has at most u."""
        regions = self._regions
        if not self._uses_patterns:
            return np.empty((0, regions.sites))
        most = limits.high[PLAIN]
        widest = most < most[regions.parent]  # otherwise the parent's pattern takes as much, from more sites
        widest[-1] = True
        in_use = regions.totals(solution.open)[PLAIN] > PATTERN_FILL * most
        chosen = np.flatnonzero(widest & in_use & (most > 0))
        return regions.membership(chosen) / most[chosen, None]

    @cached_property
    def _priority(self) -> Floats:
        """Each region's priority for branching. Losses strike where the demand is, so those regions come earlier."""
        problem = self._problem
        regions = self._regions
        if not problem.losses:
            return regions.priority
        nearest = problem.trips.argmin(axis=0)
        demand = np.bincount(nearest, problem.weight * np.ones(len(nearest)), regions.sites)
        share = regions.totals(demand[None] / demand.sum() + 1e-3 / regions.sites)[0]  # never 0
        return regions.priority * (share * share[regions.parent]) ** 0.25

    def _children(self, node: RegionNode, solution: RelaxedLayout) -> list[RegionNode]:
        """Branch on the most fractional count, weighed by priority; if all are whole, on a free one."""
        limits = node.limits
        counts = self._regions.totals(solution.open)
        fraction = fractionality(counts)
        if self._uses_patterns:
            loose = np.minimum(counts[PLAIN], 1) * (limits.high[PLAIN] > counts[PLAIN] + 0.99)
            fraction[PLAIN] = np.maximum(fraction[PLAIN], LOOSE_LIMIT * loose)
        score = (fraction + 1e-12) * self._priority * (limits.low < limits.high)
        return branch(node, counts, score, self._regions, self._master, self._problem.losses)


def _is_tailing_off(bounds: Sequence[float], gap: float, integral: bool) -> bool:
    """Have the last three rounds of separation gained too little? `bounds` has the LP's bound after each round."""
    min_rounds = INTEGRAL_ROUNDS if integral else 4
    return len(bounds) > min_rounds and bounds[-1] - bounds[-4] < TAILING_OFF * gap
