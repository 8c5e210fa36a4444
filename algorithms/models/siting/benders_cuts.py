"""Separation of the Benders cuts that hold the master problem's objectives up to the true costs.

Let c_ij be the cost of point i at site j. Give each point any multiplier λ_i, and let g_j = Σ_i max(0, λ_i − c_ij) be
the saving at site j. Whichever set of sites W works,

    cost(W) ≥ Σ_i λ_i − Σ_{j in W} g_j

which is the Benders cut of Cornuéjols, Nemhauser and Wolsey. Each group of points has its own column and its own cuts.

Let X_j be a plain facility, Z_j a hardened one, and r the number of losses. An interdiction is a share q_j ≤ 1 for each
site, such that Σ_j q_j X_j ≤ r for every layout of the node. Some random loss of r then takes each plain facility with
the chance q_j, and the worst loss costs no less than the mean:

    worst cost ≥ Σ_i λ_i − Σ_j g_j (Z_j + (1 − q_j) X_j)

An interdiction pattern is the same for one loss, such as 1/u on a region that has at most u plain facilities.

The longest trip takes the cut of a single point, for which q_j = r / (r + 1) is valid at every node.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Flags, Floats, Ints, offsets
from ...watch import Watch
from ..facilities.allocation import Measure
from .master import SCALE, MasterRow, RelaxedLayout, SitingMaster
from .problem import HARD, Day, Layout, SitingProblem
from .regions import Regions
from .subproblem import FractionalService, GroupedCosts

MIN_VIOLATION = 2e-7  # a cut that is violated by less is not added
POINT_CUTS = 8  # for the longest trip: the most points that get a cut, for each interdiction in a round

# More groups of points give stronger cuts, and a larger LP. Without losses, the days share these between them.
GROUPS = {Measure.TOTAL_COST: 200, Measure.UNCOVERED: 600, Measure.LONGEST_TRIP: 200}
MIN_GROUPS_A_DAY = 20
GROUPS_WITH_LOSSES = 24  # for each day


@dataclass(frozen=True)
class SeparatedCuts:
    rows: list[MasterRow]
    cost: float  # the objective at the separated solution, by its subproblems: cuts cannot lift the bound above this


class ObjectiveSeparator:
    """The columns and cuts under one objective: the normal day's cost, or the worst case over several days."""

    def __init__(
        self,
        problem: SitingProblem,
        days: Sequence[Day],
        regions: Regions,
        master: SitingMaster,
        objective: int,
        typical_cost: float,
        least_radii: Floats,
    ) -> None:
        """Add the objective's columns to the master problem, and the rows that link them.

        `typical_cost` is about the incumbent's, and becomes `SCALE` in the LP. `least_radii` has a lower bound on each
        day's longest trip, or 0.
        """
        self.typical_cost = typical_cost
        self._summed = problem.expected and len(days) > 1
        groups_a_day = max(GROUPS[problem.measure] // len(days), MIN_GROUPS_A_DAY)
        group = regions.demand_groups(GROUPS_WITH_LOSSES if days[0].losses else groups_a_day)
        tables = []
        for day, least in zip(days, least_radii):
            scale = (day.chance if self._summed else 1.0) * SCALE / typical_cost
            # A layout in which one point costs twice the incumbent is out, so higher costs only spoil the arithmetic.
            costs, unserved = (np.minimum(np.maximum(c, least) * scale, 2 * SCALE) for c in (day.costs, day.unserved))
            tables.append(GroupedCosts(costs, unserved, group))

        day_columns = master.new_columns(len(days))
        groups = 0 if problem.longest else len(tables[0].starts)
        group_columns = master.new_columns(len(days) * groups).reshape(len(days), groups)
        links = [_at_least_sum(column, parts) for column, parts in zip(day_columns, group_columns)]
        if self._summed:
            links.append(_at_least_sum(master.objectives[objective], day_columns))
        else:
            links += [_at_least_sum(master.objectives[objective], column) for column in day_columns[:, None]]
        master.add_permanent(links)

        self._measure = problem.measure
        self._days = [
            _DaySeparator(day, table, master.open, column, parts)
            for day, table, column, parts in zip(days, tables, day_columns, group_columns)
        ]

    def keep(self, sites: Flags) -> None:
        """Forget the other sites, which will never be open."""
        for separator in self._days:
            separator.table.keep(sites)

    def first_cuts(self, incumbent: Layout, prices: Floats, budget: float, watch: Watch) -> list[MasterRow]:
        """Cuts that spare the root most of its rounds. Only the total cost of one day without losses has any."""
        first = self._days[0]
        if len(self._days) > 1 or first.day.losses or self._measure != Measure.TOTAL_COST:
            return []
        return first.lagrangian_cuts(incumbent, prices, budget, watch)

    def separate(
        self, solution: RelaxedLayout, possible: Flags, patterns: Floats, known_losses: Sequence[Floats] = ()
    ) -> SeparatedCuts:
        """The cuts that this solution violates. They are valid for the node and all below it.

        `possible` is kinds × sites: what the node still allows. `patterns` are the node's interdiction patterns.
        `known_losses`, if given, has one more interdiction to try for each day.
        """
        found = []
        for index, separator in enumerate(self._days):
            known = [known_losses[index]] if known_losses else []
            if self._measure == Measure.LONGEST_TRIP:
                losses = separator.day.losses
                interdictions: list[Floats | float] = [losses / (losses + 1), *known]
                found.append(_joined([separator.point_cuts(solution, possible, lost) for lost in interdictions]))
            else:
                found.append(separator.total_cuts(solution, possible, patterns, known))
        return _joined(found, summed=self._summed)


@dataclass(frozen=True)
class _DaySeparator:
    """The cuts under one day's cost, in the LP's unit."""

    day: Day
    table: GroupedCosts
    open_columns: Ints  # of X and Z
    day_column: int  # of the day's cost, after the losses
    group_columns: Ints  # of each group's cost, before the losses

    def lagrangian_cuts(self, incumbent: Layout, prices: Floats, budget: float, watch: Watch) -> list[MasterRow]:
        """A cut for every group, from the multipliers of the Lagrangian relaxation. `prices` is kinds × sites."""
        table = self.table
        start = table.costs[:, incumbent.built[table.sites]].min(axis=1, initial=np.inf)
        price_to_work = np.where(self.day.hit, prices[HARD], prices.min(axis=0))
        multipliers = table.lagrangian_multipliers(price_to_work.clip(0.0, 1e6 * budget), budget, start, watch)
        return self._group_cuts(multipliers, np.isfinite(prices) * self._survival(), np.arange(len(table.starts)))

    def total_cuts(
        self, solution: RelaxedLayout, possible: Flags, patterns: Floats, known: Sequence[Floats]
    ) -> SeparatedCuts:
        """For a sum over the points: cuts on the groups before the losses, and on the day under each interdiction."""
        table = self.table
        working = possible * self._survival()
        plain, hard = solution.open * working
        service = FractionalService(table, plain, hard, self.day.losses)
        multipliers, costs = service.solve()
        unharmed = table.by_group(costs)
        violated = np.flatnonzero(unharmed > solution.values[self.group_columns] + MIN_VIOLATION)
        rows = self._group_cuts(multipliers, working, violated) if len(violated) else []
        worst = unharmed.sum()
        if not self.day.losses:
            return SeparatedCuts(rows, float(worst))

        interdictions = [*known, *service.costly_interdictions(patterns)] if len(patterns) else known
        for interdiction in interdictions:
            multipliers, costs = service.solve(interdiction)
            worst = max(worst, costs.sum())
            harmed = table.by_group(costs) > unharmed + MIN_VIOLATION
            min_violation = MIN_VIOLATION * (np.count_nonzero(~harmed) + 1)  # each group's column may lag by as much
            if harmed.any() and costs.sum() > solution.values[self.day_column] + min_violation:
                rows.append(self._interdiction_cut(multipliers, possible * self._survival(interdiction), harmed))
        return SeparatedCuts(rows, float(worst))

    def point_cuts(self, solution: RelaxedLayout, possible: Flags, interdiction: Floats | float) -> SeparatedCuts:
        """For the longest trip: cuts on the day from the costliest points, one a group at most."""
        table = self.table
        working = possible * self._survival(interdiction)
        plain, hard = solution.open * working
        multipliers, costs = FractionalService(table, plain, hard, losses=0).solve()
        group = np.repeat(table.starts, table.sizes)
        points = np.lexsort((-costs, group))[table.starts]  # the costliest of each group
        points = points[np.argsort(-costs[points], kind="stable")[:POINT_CUTS]]
        points = points[costs[points] > solution.values[self.day_column] + MIN_VIOLATION]
        bounded = np.full(len(points), self.day_column)
        rows = self._cuts(bounded, multipliers[points], table.savings(multipliers, points), working)
        return SeparatedCuts(rows, float(costs.max()))

    def _group_cuts(self, multipliers: Floats, working: Floats, groups: Ints) -> list[MasterRow]:
        constants = self.table.by_group(multipliers)[groups]
        savings = self.table.by_group(self.table.savings(multipliers))[groups]
        return self._cuts(self.group_columns[groups], constants, savings, working)

    def _interdiction_cut(self, multipliers: Floats, working: Floats, harmed: Flags) -> MasterRow:
        """One cut on the day. The groups that are not harmed enter by their own columns, which have many cuts each."""
        points = np.flatnonzero(np.repeat(harmed, self.table.sizes))
        constant = multipliers[points].sum()
        savings = self.table.savings(multipliers, points).sum(axis=0)
        (cut,) = self._cuts(np.array([self.day_column]), np.array([constant]), savings[None], working)
        others = self.group_columns[~harmed]
        return MasterRow(np.append(cut.columns, others), np.append(cut.coefficients, -np.ones(len(others))), cut.lower)

    def _cuts(self, bounded: Ints, constants: Floats, savings: Floats, working: Floats) -> list[MasterRow]:
        """For each k, the row: column bounded[k] + Σ_j savings[k, j] × (w_j X_j + v_j Z_j) ≥ constants[k].

        `working` holds w and v, the share of each plain and each hardened facility that works.
        """
        kind, place = np.nonzero(working[:, self.table.sites])
        site = self.table.sites[place]
        dense = np.hstack([np.ones((len(bounded), 1)), savings[:, place] * working[kind, site]])
        row, entry = np.nonzero(dense)
        coefficients = dense[row, entry]
        columns = np.append(0, self.open_columns[kind, site])[entry]
        columns[entry == 0] = bounded
        ends = offsets(np.bincount(row, minlength=len(bounded))).tolist()
        return [
            MasterRow(columns[start:end], coefficients[start:end], constant)
            for start, end, constant in zip(ends, ends[1:], constants.tolist())
        ]

    def _survival(self, interdiction: Floats | float = 0.0) -> Floats:
        """Kinds × sites: the share of a facility that is left by the day's hazard and this interdiction."""
        return np.array([~self.day.hit * (1 - interdiction), np.ones(len(self.day.hit))])


def _joined(found: Sequence[SeparatedCuts], summed: bool = False) -> SeparatedCuts:
    """All the cuts, with the greatest of their costs or else the sum."""
    costs = [cuts.cost for cuts in found]
    return SeparatedCuts([row for cuts in found for row in cuts.rows], sum(costs) if summed else max(costs))


def _at_least_sum(total: int, parts: Ints) -> MasterRow:
    """The row by which column `total` is at least the sum of the columns `parts`."""
    return MasterRow(np.append(total, parts), np.append(1.0, -np.ones(len(parts))), 0.0)
