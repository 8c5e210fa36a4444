"""Good layouts within a budget, without proof: a greedy start, then one sale and one purchase at a time."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator

import numpy as np

from ...arrays import Flags, Floats, flags_at
from ...errors import OutOfTime
from ...watch import Watch
from ..status import GAP, allowance, below
from ..system import NOTHING, Members, members_of
from .problem import Day, Layout, Rating, SitingProblem

LOSSES_KEPT = 12


class Swaps:
    """It keeps the `best` layout that it has rated, so that this survives running out of time."""

    def __init__(self, problem: SitingProblem, budget: float, watch: Watch) -> None:
        self._problem, self._budget = problem, allowance(budget)
        self._rated: dict[Layout, Rating] = {}
        self._met = [deque[Members](maxlen=LOSSES_KEPT) for _ in problem.days]
        self._stuck: set[Layout] = set()
        self._last: dict[tuple[int, bool], tuple[Floats, Floats]] = {}
        self.best = problem.rate(self.greedy(0.0, watch.untimed()), watch)

    def rate(self, layout: Layout, watch: Watch) -> Rating:
        if layout not in self._rated:
            if not (rating := self._problem.rate(layout, watch)).proven:
                raise OutOfTime
            self._rated[layout] = rating
            for met, loss in zip(self._met, rating.losses):
                met.extend({loss.members}.difference(met))
            if rating.spent <= self._budget and rating.beats(self.best):
                self.best = rating
        return self._rated[layout]

    def greedy(self, hard_share: float, watch: Watch) -> Layout:
        """Buy hardened facilities with this share of the budget, then plain ones, for the most gain on a normal day."""
        problem, layout = self._problem, self._problem.given
        for kind, budget in ((1, hard_share * self._budget), (0, self._budget))[not hard_share :]:
            while np.isfinite(price := self._prices(layout, budget)[kind]).any():
                watch.check(100 + problem.trips.size / 2000)
                now = problem.normal.point_costs(layout.hardened if kind else layout.built)
                gain = np.maximum(now.sum() - self._totals(problem.normal, now), 1e-200)
                layout = _with(layout, int((gain / (price + 1e-100)).argmax()), 1 + kind)
        return layout

    def rounded(self, shares: Floats) -> Layout:
        """Buy what is open most, while the money lasts. `shares` is kinds × sites."""
        layout, share = self._problem.given, shares.sum(axis=0)
        for site in np.argsort(-share, kind="stable")[: np.count_nonzero(share > 1e-6)].tolist():
            for state in (2, 1)[int(shares[1, site] <= shares[0, site]) :]:
                if self._problem.spent(bought := _with(layout, site, state)) <= self._budget:
                    layout = bought
                    break
        return layout

    def improve(self, layout: Layout, watch: Watch) -> None:
        """Until no move helps. A move that only saves money, at the same costs, helps too."""
        now, tried, turn = self.rate(layout, watch), 0, 0
        while now.layout not in self._stuck and tried < len(sales := list(self._sales(now.layout))):
            watch.check(self._problem.trips.size / 2000 * len(now.losses) + 200)
            better = self._best_after(sales[turn % len(sales)], now, watch)
            now, tried, turn = better or now, 0 if better else tried + 1, turn + 1
        self._stuck.add(now.layout)

    def _sales(self, layout: Layout) -> Iterator[Layout]:
        given = self._problem.given
        yield layout
        for site in np.flatnonzero(layout.built & ~given.built).tolist():
            yield _with(layout, site, 0)
        for site in np.flatnonzero(layout.hardened & ~given.hardened).tolist():
            yield _with(layout, site, 1)

    def _best_after(self, left: Layout, now: Rating, watch: Watch) -> Rating | None:
        """A purchase, or none, that makes this layout better than `now`.

        Every purchase is costed at once against the losses known so far. The most promising is then rated in full, and
        either is better or shows a further loss.
        """
        problem, barred = self._problem, np.isinf(self._prices(left, self._budget))
        kept, floors = members_of(left.plain), []
        for day, loss, met in zip(problem.days, now.losses, self._met):
            known = dict.fromkeys(lost & kept for lost in (loss.members, *met))
            floors.append(np.max([self._against(day, left, lost) for lost in known], axis=0))
        missed = below(now.worst, float(problem.over_days(floor[-1, 0] for floor in floors)))
        if not missed and (rating := self.rate(left, watch)).beats(now):
            return rating
        normal = self._against(problem.normal, left)[1] if problem.can_fail else np.full(len(left.built), np.inf)
        while True:
            hope = np.where(barred, np.inf, problem.over_days(floors)[:2])
            if not below(hope.min(), now.worst):
                hope = np.where(hope * (1 - GAP) > now.worst, np.inf, normal)
                if not below(hope.min(), now.normal):
                    return None
            kind, site = divmod(int(hope.argmin()), hope.shape[1])
            watch.check(500)
            if (rating := self.rate(_with(left, site, kind + 1), watch)).beats(now):
                return rating
            barred[kind, site] = True
            for day, floor, loss in zip(problem.days, floors, rating.losses):
                np.maximum(floor, self._against(day, left, loss.members - {site}), out=floor)

    def _against(self, day: Day, left: Layout, lost: Members = NOTHING) -> Floats:
        """The least that the day costs with each site bought plain, bought hardened, or not bought at all."""
        gone = flags_at(lost, len(day.hit)) & left.plain
        now = day.point_costs(day.working(left) & ~gone)
        without = self._problem.over_points(now)
        helped = np.minimum(now, day.costs).max(axis=1) if self._problem.longest else self._totals(day, now)
        lost_too: Flags = day.hit | (gone.sum() < day.losses)
        return np.array([np.where(lost_too, without, helped), helped, np.full(len(helped), without)])

    def _totals(self, day: Day, now: Floats) -> Floats:
        """The points' total with each site added. Few of them change from one call to the next."""
        key = id(day.costs), day is self._problem.normal
        before, totals = self._last.get(key, (now + np.nan, now))
        changed = np.flatnonzero(now != before)
        if 4 * len(changed) > len(now):
            totals = np.minimum(now, day.costs).sum(axis=1)
        else:
            costs = day.costs.take(changed, axis=1)
            totals = totals + (np.minimum(now[changed], costs) - np.minimum(before[changed], costs)).sum(axis=1)
        self._last[key] = now, totals
        return totals

    def _prices(self, layout: Layout, budget: float) -> Floats:
        """Of making each site plain and of making it hardened; infinite where the money left does not allow it."""
        problem = self._problem
        hard = np.where(layout.built & np.isfinite(problem.hard_price), problem.harden_cost, problem.hard_price)
        prices = np.where([layout.built, layout.hardened], np.inf, [problem.plain_price, hard])
        return np.where(problem.spent(layout) + prices <= budget, prices, np.inf)


def _with(layout: Layout, site: int, state: int) -> Layout:
    """The state is 0 for nothing, 1 for a plain facility and 2 for a hardened one."""
    built, hardened = layout.built.copy(), layout.hardened.copy()
    built[site], hardened[site] = state > 0, state > 1
    return Layout(built, hardened)
