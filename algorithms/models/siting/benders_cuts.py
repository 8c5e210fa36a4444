"""The cuts that hold the relaxation's aims up to the true costs."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Flags, Floats, Ints, offsets
from ...watch import Watch
from ..facilities.allocation import Measure
from .master import SIZE, Relaxation, Relaxed, Row
from .problem import Day, Layout, SitingProblem
from .regions import HARD, Regions
from .subproblem import Queue, Ranking

SLACK = 2e-7  # a cut that is broken by less is not added
MOST_PARTS = {Measure.TOTAL_COST: 200, Measure.UNCOVERED: 600, Measure.LONGEST_TRIP: 200}
PARTS_WITH_LOSSES = 24
LONGEST_CUTS = 8


@dataclass(frozen=True)
class Cuts:
    rows: list[Row]
    cost: float  # what the aim would be if these held


class Floors:
    """Under one aim: the cost on the normal day, or that over the days when things go wrong.

    Give each point i any price λ_i, and let g_j = Σ_i max(0, λ_i − c_ij). Whichever sites W work,

        cost(W) ≥ Σ_i λ_i − Σ_{j in W} g_j

    which is the Benders cut of Cornuéjols, Nemhauser and Wolsey. It is kept for each of many parts of the demand.

    For the losses, take shares q_j ≤ 1 with Σ_j q_j X_j ≤ r for every layout within the limits, such as 1/u on a region
    that has at most u plain facilities. Some random loss of r then takes each facility with the chance q_j, and the
    worst loss costs no less than the mean:

        worst cost ≥ Σ_i λ_i − Σ_j g_j (Z_j + (1 − q_j) X_j)

    The longest trip takes the cut of a single point, for which q_j = r / (r + 1) holds everywhere.
    """

    def __init__(
        self,
        problem: SitingProblem,
        days: Sequence[Day],
        regions: Regions,
        relaxation: Relaxation,
        aim: int,
        unit: float,
        least: Floats,
    ) -> None:
        """`unit` is about the best known cost, and `least` a floor under each day's longest trip."""
        self._problem, self._days, self._open, self.unit = problem, days, relaxation.open, unit
        self._summed = problem.expected and len(days) > 1
        group = regions.parts(
            PARTS_WITH_LOSSES if days[0].losses else max(MOST_PARTS[problem.measure] // len(days), 20)
        )
        self._rankings = []
        for day, low in zip(days, least):
            # A layout in which one point costs twice the best is out, so higher costs only spoil the arithmetic.
            scale = (day.chance if self._summed else 1.0) * SIZE / unit
            costs, unserved = (np.minimum(np.maximum(c, low) * scale, 2 * SIZE) for c in (day.costs, day.unserved))
            self._rankings.append(Ranking(costs, unserved, group))
        self._totals = relaxation.new_columns(len(days))
        parts = 0 if problem.longest else len(self._rankings[0].starts)
        self._parts = relaxation.new_columns(len(days) * parts).reshape(len(days), parts)
        sums = [self._totals] if self._summed else self._totals[:, None]
        self.links = [*map(_sum, self._totals, self._parts), *(_sum(relaxation.aims[aim], days) for days in sums)]

    def keep(self, sites: Flags) -> None:
        for ranking in self._rankings:
            ranking.keep(sites)

    def first_cuts(self, layout: Layout, prices: Floats, budget: float, watch: Watch) -> list[Row]:
        """Cuts that spare the relaxation most of its rounds, for the total cost of one day with no further losses."""
        day, ranking = self._days[0], self._rankings[0]
        if len(self._days) > 1 or day.losses or self._problem.measure != Measure.TOTAL_COST:
            return []
        start = ranking.costs[:, layout.built[ranking.sites]].min(axis=1, initial=np.inf)
        site_price = np.where(day.hit, prices[HARD], prices.min(axis=0)).clip(0.0, 1e6 * budget)
        price = ranking.good_prices(site_price, budget, start, watch)
        return self._part_rows(0, price, np.isfinite(prices) * _spared(day), np.arange(len(ranking.starts)))

    def cuts(self, at: Relaxed, possible: Flags, blows: Floats, known: Sequence[Floats] = ()) -> Cuts:
        """Those that this solution breaks. `blows` are shares for one loss, and `known` shares for all, by day."""
        rows: list[Row] = []
        costs = []
        for index, day in enumerate(self._days):
            counts = possible * _spared(day)
            plain, hard = at.open * counts
            if self._problem.longest:
                shares: list[Floats | float] = [day.losses / (day.losses + 1), *known[index : index + 1]]
                costs.append(max(self._longest(index, at, counts * _spared(day, lost), rows) for lost in shares))
                continue
            queue = Queue(self._rankings[index], plain, hard, day.losses)
            attacks = [*known[index : index + 1], *(queue.attacks(blows) if len(blows) else ())] if day.losses else []
            costs.append(self._total(index, queue, at, counts, attacks, rows))
        return Cuts(rows, sum(costs) if self._summed else max(costs))

    def _total(
        self, index: int, queue: Queue, at: Relaxed, counts: Floats, attacks: Iterable[Floats], rows: list[Row]
    ) -> float:
        ranking, parts, total = self._rankings[index], self._parts[index], self._totals[index]
        price, cost = queue.prices()
        before, sizes = np.add.reduceat(cost, ranking.starts), np.diff(ranking.starts, append=len(cost))
        if (broken := np.flatnonzero(before > at.values[parts] + SLACK)).size:
            rows += self._part_rows(index, price, counts, broken)
        worst = before.sum()
        for lost in attacks:
            price, cost = queue.prices(lost)
            worst = max(worst, cost.sum())
            # The parts that the loss leaves alone count by their own columns, which have many cuts under them.
            harmed = np.add.reduceat(cost, ranking.starts) > before + SLACK
            points, rest = np.flatnonzero(np.repeat(harmed, sizes)), parts[~harmed]
            if len(points) and cost.sum() > at.values[total] + SLACK * (len(rest) + 1):
                gains, least = ranking.gains(price, points).sum(axis=0)[None], price[points].sum()[None]
                (row,) = self._rows(ranking, gains, counts * _spared(self._days[index], lost), least, total[None])
                rows.append(Row(np.append(row.columns, rest), np.append(row.values, -np.ones(len(rest))), row.least))
        return float(worst)

    def _part_rows(self, index: int, price: Floats, counts: Floats, parts: Ints) -> list[Row]:
        ranking = self._rankings[index]
        gains, least = (np.add.reduceat(values, ranking.starts)[parts] for values in (ranking.gains(price), price))
        return self._rows(ranking, gains, counts, least, self._parts[index, parts])

    def _longest(self, index: int, at: Relaxed, counts: Floats, rows: list[Row]) -> float:
        ranking, total = self._rankings[index], self._totals[index]
        plain, hard = at.open * counts
        price, cost = Queue(ranking, plain, hard, 0).prices()
        part = np.repeat(ranking.starts, np.diff(ranking.starts, append=len(cost)))
        points = np.lexsort((-cost, part))[ranking.starts]  # the costliest of each part
        points = points[np.argsort(-cost[points], kind="stable")[:LONGEST_CUTS]]
        points = points[cost[points] > at.values[total] + SLACK]
        rows += self._rows(ranking, ranking.gains(price, points), counts, price[points], np.full(len(points), total))
        return float(cost.max())

    def _rows(self, ranking: Ranking, gains: Floats, counts: Floats, least: Floats, own: Ints) -> list[Row]:
        """For each row of the gains: its own column + Σ_j gains_j × (X_j and Z_j, as far as each counts) ≥ least."""
        kind, place = np.nonzero(counts[:, ranking.sites])
        site = ranking.sites[place]
        values = np.hstack([np.ones((len(own), 1)), gains[:, place] * counts[kind, site]])
        row, entry = np.nonzero(values)
        columns = np.append(0, self._open[kind, site])[entry]
        columns[entry == 0], values = own, values[row, entry]
        ends = offsets(np.bincount(row, minlength=len(own))).tolist()
        return [Row(columns[a:b], values[a:b], floor) for a, b, floor in zip(ends, ends[1:], least.tolist())]


def _spared(day: Day, lost: Floats | float = 0.0) -> Floats:
    """Kinds × sites: the share of a facility that works on this day."""
    return np.array([~day.hit * (1 - lost), np.ones(len(day.hit))])


def _sum(total: int, parts: Ints) -> Row:
    return Row(np.append(total, parts), np.append(1.0, -np.ones(len(parts))), 0.0)
