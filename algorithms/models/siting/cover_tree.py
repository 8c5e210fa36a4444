"""Branch and cut for the feasibility problem: is there a cover within the budget?"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from ...arrays import Floats, Ints
from ...watch import Watch
from ..status import allowance
from .branching import SUPPLY, RegionNode, branch, fractionality
from .cover import RadiusCover
from .master import SCALE, TOLERANCE, MasterRow, RelaxedLayout, SitingMaster
from .problem import HARD, PLAIN, SPENT, Layout
from .regions import CountLimits, Regions

ROWS_ADDED = 16  # in one round of separation
DEMAND_GROUPS = 60  # a round adds at most one row from each, since neighbours' rows are much alike
# Separation stops when no row lacks more than this share of its need. Below the root, branching gains more than rows.
ROOT_SHORTFALL = 0.01
NODE_SHORTFALL = 0.08


class CoverTree:
    """Minimises the spending depth first, with the budget as the cutoff.

    The cover's rows are separated within the tree, so it never starts again. It branches on a region's plain
    facilities, its hardened ones or their supply, and pseudo-costs favour whichever has raised the bounds most.
    """

    def __init__(self, cover: RadiusCover, budget: float, regions: Regions, first_rows: Ints) -> None:
        """No price in the cover may exceed the budget. `first_rows` are the `row_id`s that the root starts with."""
        self._cover = cover
        self._regions = regions
        possible = np.isfinite(cover.prices)
        self._unit = (min(budget, cover.prices[possible].sum()) or 1.0) / SCALE  # the money that is 1 in the LP
        self._cutoff = self._cutoff_for(budget)
        # The LP's own budget is loose, so that a node above the cutoff still has a bound for the pseudo-costs.
        self._master = SitingMaster(cover.prices / self._unit, np.zeros(cover.sites, dtype=bool), 2 * SCALE)
        self._master.minimise(SPENT, np.full(SPENT, np.inf))

        self._row_group = regions.demand_groups(DEMAND_GROUPS)[cover.row_points]
        self._row_density = cover.reach.sum(axis=0, dtype=np.int32) / len(cover.reach)
        self._row_ids: WeakKeyDictionary[MasterRow, int] = WeakKeyDictionary()
        # The pseudo-cost of PLAIN, HARD and SUPPLY is the mean share of the gap that a branch on it has closed.
        self._gap_closed = np.ones(3)
        self._branches = np.ones(3)

        high = regions.totals(possible.astype(np.int32))
        rows = self._master_rows(np.flatnonzero(np.isin(cover.row_id, first_rows)), high)
        self._root = RegionNode(CountLimits(np.zeros_like(high), high), rows)
        self.nodes = 0  # solved so far

    @property
    def root_rows(self) -> Ints:
        """The `row_id`s that the root holds, which are a good start for the tree of a nearby radius."""
        return np.array([self._row_ids[row] for row in self._root.rows], dtype=np.int64)

    def refuted(self, watch: Watch) -> bool:
        """Solve the root: does even the linear relaxation exceed the budget?"""
        _, self._root = self._solve(self._root, ROOT_SHORTFALL, watch)
        return self._root.lower_bound > self._cutoff

    def layouts(self, watch: Watch, max_nodes: float = np.inf) -> Iterator[Layout]:
        """Ever cheaper covers within the budget. The last is the cheapest, unless `max_nodes` stops the search."""
        cover = self._cover
        stack = [self._root]
        while stack and self.nodes < max_nodes:
            unsolved = stack.pop()
            if not self._regions.propagate(unsolved.limits):
                continue
            solution, node = self._solve(unsolved, NODE_SHORTFALL, watch)
            self.nodes += 1
            self._update_pseudo_cost(node, unsolved.lower_bound)
            if node.lower_bound > self._cutoff:
                continue
            plain, hard = solution.open > 0.5
            layout = cover.layout(plain, hard)
            spent = cover.problem.spent(layout)
            if spent / self._unit <= self._cutoff - TOLERANCE and cover.is_met(plain, hard):
                yield layout
                if not spent:
                    return
                self._cutoff = self._cutoff_for(cover.problem.budget_below(spent))
            if node.lower_bound <= self._cutoff:
                stack += self._children(node, solution)

    def _cutoff_for(self, budget: float) -> float:
        """The budget in the LP's unit, with room for its tolerance. The cap keeps an unlimited one finite."""
        spendable = allowance(self._cover.problem.spendable(budget))
        return min(spendable / self._unit, 1.5 * SCALE) + TOLERANCE

    def _solve(self, node: RegionNode, max_shortfall: float, watch: Watch) -> tuple[RelaxedLayout, RegionNode]:
        """Add rows until the bound exceeds the cutoff, or no row lacks more than `max_shortfall` of its need."""
        rows = node.rows
        while True:
            solution = self._master.solve(node.limits, rows, watch)
            watch.spend(500 + self._cover.reach.size / 1500)
            rows = self._master.rows_to_keep()
            if solution.lower_bound > self._cutoff:
                break
            node.limits.fix(solution.reduced_costs, self._cutoff - solution.lower_bound)
            shortfall = self._cover.shortfall(*solution.open)
            if shortfall.max() <= max_shortfall:
                break
            violated = self._most_violated(shortfall, max_shortfall / 2)
            rows = (*rows, *self._master_rows(violated, node.limits.high))
        return solution, replace(node, rows=rows, lower_bound=solution.lower_bound)

    def _most_violated(self, shortfall: Floats, threshold: float) -> Ints:
        """Rows that lack more than the threshold, one a group at most: those first that lack most and are sparsest."""
        rows = np.flatnonzero(shortfall > threshold)
        rows = rows[np.argsort(self._row_density[rows] - shortfall[rows], kind="stable")]
        _, first_of_each_group = np.unique(self._row_group[rows], return_index=True)
        return rows[np.sort(first_of_each_group)[:ROWS_ADDED]]

    def _master_rows(self, chosen: Ints, high: Ints) -> tuple[MasterRow, ...]:
        """These rows of the cover, each divided by its need, over the variables that the limits `high` still allow."""
        cover = self._cover
        allowed = high[:, : cover.sites] > 0
        rows = []
        for row in chosen.tolist():
            kind, site = np.nonzero(np.array([reach[:, row] for reach in cover.reach_by_kind]) & allowed)
            # An entry of 0 in the objective's column keeps the row from being empty when no site is left for it.
            columns = np.append(self._master.open[kind, site], self._master.objectives[SPENT])
            coefficients = np.append(np.where(kind == HARD, 1.0, 1 / cover.need[row]), 0.0)
            rows.append(MasterRow(columns, coefficients, 1.0))
            self._row_ids[rows[-1]] = cover.row_id[row]
        return tuple(rows)

    def _update_pseudo_cost(self, node: RegionNode, parent_bound: float) -> None:
        if node.branched_on is not None:
            gap = self._cutoff - parent_bound + 1e-9
            self._gap_closed[node.branched_on] += min(1.0, (node.lower_bound - parent_bound) / gap)
            self._branches[node.branched_on] += 1

    def _children(self, node: RegionNode, solution: RelaxedLayout) -> list[RegionNode]:
        """Branch on the most fractional count, weighed by pseudo-cost and priority; if all are whole, on a free one."""
        regions = self._regions
        losses = self._cover.problem.losses
        counts = regions.totals(solution.open)
        both_kinds_open = (counts[:, -1] > TOLERANCE).all()  # otherwise the supply says nothing new
        supply = counts[PLAIN] + (losses + 1) * counts[HARD] if both_kinds_open else np.zeros(counts.shape[1])
        counts = np.vstack([counts, supply])
        pseudo_cost = self._gap_closed / self._branches
        score = fractionality(counts) * (pseudo_cost**2)[:, None]
        score[:SUPPLY] += 1e-30  # so that a whole count is chosen as a last resort
        score[:SUPPLY] *= node.limits.low < node.limits.high
        return branch(node, counts, score * regions.priority, regions, self._master, losses)
