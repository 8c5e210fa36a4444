"""The primal heuristic of branch and cut: a greedy start, then local search by one sale and one purchase at a time."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator

import numpy as np

from ...arrays import Floats, flags_at
from ...errors import OutOfTime
from ...watch import Watch
from ..status import GAP, allowance, below
from ..system import NOTHING, Members, members_of
from .problem import BUILT, EMPTY, HARD, HARDENED, PLAIN, Day, Layout, Rating, SitingProblem

LOSSES_KEPT = 12  # for each day: the latest worst losses, against which purchases are screened
NO_PURCHASE = 2  # the row after PLAIN and HARD in the lower bounds on purchases


class Interchange:
    """Local search over the layouts within a budget. Its `incumbent` is valid whenever time runs out."""

    def __init__(self, problem: SitingProblem, budget: float, watch: Watch) -> None:
        self._problem = problem
        self._budget = allowance(budget)
        self._seen: set[Layout] = set()
        self._local_optima: set[Layout] = set()
        self._known_losses = [deque[Members](maxlen=LOSSES_KEPT) for _ in problem.days]
        self._last_totals: dict[tuple[int, bool], tuple[Floats, Floats]] = {}  # see `_totals_with_each_site`
        self.incumbent = problem.rate(self.greedy(0.0, watch.untimed()), watch)

    def rate(self, layout: Layout, watch: Watch) -> Rating:
        """The layout's proven rating. A new layout adds to the known losses, and may become the incumbent."""
        rating = self._problem.rate(layout, watch)
        if not rating.proven:
            raise OutOfTime
        if layout not in self._seen:
            self._seen.add(layout)
            for known, loss in zip(self._known_losses, rating.losses):
                if loss.members not in known:
                    known.append(loss.members)
            if rating.spent <= self._budget and rating.beats(self.incumbent):
                self.incumbent = rating
        return rating

    def greedy(self, hard_share: float, watch: Watch) -> Layout:
        """Buy hardened facilities with this share of the budget, and then plain ones with the rest."""
        layout = self._problem.given
        if hard_share:
            layout = self._filled(layout, HARD, hard_share * self._budget, watch)
        return self._filled(layout, PLAIN, self._budget, watch)

    def rounded(self, shares: Floats) -> Layout:
        """Round a fractional solution, kinds × sites: buy the sites that are most open, while the budget lasts."""
        layout = self._problem.given
        total = shares.sum(axis=0)
        most_open_first = np.argsort(-total, kind="stable")[: np.count_nonzero(total > 1e-6)]
        for site in most_open_first.tolist():
            states = (HARDENED, BUILT) if shares[HARD, site] > shares[PLAIN, site] else (BUILT,)
            for state in states:
                bought = _with_state(layout, site, state)
                if self._problem.spent(bought) <= self._budget:
                    layout = bought
                    break
        return layout

    def improve(self, layout: Layout, watch: Watch) -> None:
        """Move from this layout to a local optimum. A move that only saves money, at the same costs, counts too."""
        current = self.rate(layout, watch)
        turn = 0  # the sales are taken in rotation, rather than from the first after each move
        failures = 0
        while current.layout not in self._local_optima:
            sales = list(self._sales(current.layout))
            if failures >= len(sales):
                break
            watch.check(self._problem.trips.size / 2000 * len(current.losses) + 200)
            if better := self._improving_purchase(sales[turn % len(sales)], current, watch):
                current = better
                failures = 0
            else:
                failures += 1
            turn += 1
        self._local_optima.add(current.layout)

    def _filled(self, layout: Layout, kind: int, budget: float, watch: Watch) -> Layout:
        """Keep buying the facility of this kind that saves most on a normal day for its price, up to the budget."""
        normal = self._problem.normal
        while np.isfinite(price := self._prices(layout, budget)[kind]).any():
            watch.check(100 + self._problem.trips.size / 2000)
            costs = normal.point_costs(layout.hardened if kind == HARD else layout.built)
            # The tiny terms let a price be 0, and rank the sites that save nothing by their price.
            saving = np.maximum(costs.sum() - self._totals_with_each_site(normal, costs), 1e-200)
            site = int((saving / (price + 1e-100)).argmax())
            layout = _with_state(layout, site, kind + 1)
        return layout

    def _sales(self, layout: Layout) -> Iterator[Layout]:
        """The layout after selling nothing, each new facility, or each new hardening."""
        given = self._problem.given
        yield layout
        for site in np.flatnonzero(layout.built & ~given.built).tolist():
            yield _with_state(layout, site, EMPTY)
        for site in np.flatnonzero(layout.hardened & ~given.hardened).tolist():
            yield _with_state(layout, site, BUILT)

    def _improving_purchase(self, after_sale: Layout, current: Rating, watch: Watch) -> Rating | None:
        """A layout that beats `current`, and is `after_sale` with at most one purchase; None if none is found.

        The known losses give a lower bound for every purchase at once. The most promising is then rated in full, and
        either is better or shows a further loss, which raises the bounds.
        """
        problem = self._problem
        excluded = np.isinf(self._prices(after_sale, self._budget))
        plain = members_of(after_sale.plain)
        day_bounds = []
        for day, loss, known in zip(problem.days, current.losses, self._known_losses):
            losses = dict.fromkeys(lost & plain for lost in (loss.members, *known))
            day_bounds.append(np.max([self._lower_bounds(day, after_sale, lost) for lost in losses], axis=0))

        bound_without_purchase = float(problem.over_days(bounds[NO_PURCHASE, 0] for bounds in day_bounds))
        if not below(current.worst, bound_without_purchase):
            rating = self.rate(after_sale, watch)
            if rating.beats(current):
                return rating

        if problem.can_fail:
            normal = self._lower_bounds(problem.normal, after_sale)[HARD]
        else:
            normal = np.full(len(after_sale.built), np.inf)  # it equals the worst case, so it breaks no tie
        while True:
            worst = np.where(excluded, np.inf, problem.over_days(day_bounds)[:NO_PURCHASE])
            purchase = _most_promising(worst, normal, current)
            if purchase is None:
                return None
            kind, site = purchase
            watch.check(500)
            rating = self.rate(_with_state(after_sale, site, kind + 1), watch)
            if rating.beats(current):
                return rating
            excluded[kind, site] = True
            for day, bounds, loss in zip(problem.days, day_bounds, rating.losses):
                np.maximum(bounds, self._lower_bounds(day, after_sale, loss.members - {site}), out=bounds)

    def _lower_bounds(self, day: Day, layout: Layout, lost: Members = NOTHING) -> Floats:
        """The day's cost under this loss, with each site bought. The rows are PLAIN, HARD and NO_PURCHASE."""
        gone = flags_at(lost, len(day.hit)) & layout.plain
        costs = day.point_costs(day.working(layout) & ~gone)
        without = self._problem.over_points(costs)
        if self._problem.longest:
            with_site = np.minimum(costs, day.costs).max(axis=1)
        else:
            with_site = self._totals_with_each_site(day, costs)
        plain_fails = day.hit | (gone.sum() < day.losses)  # an attacker with a loss to spare takes the new one too
        return np.array([np.where(plain_fails, without, with_site), with_site, np.full(len(with_site), without)])

    def _totals_with_each_site(self, day: Day, costs: Floats) -> Floats:
        """For each site, the sum of the points' `costs` once that site works too.

        Few points change from one call to the next, so the last totals are updated if no more than a quarter have.
        """
        key = id(day.costs), day is self._problem.normal
        last_costs, totals = self._last_totals.get(key, (costs + np.nan, costs))  # at first, every point has changed
        changed = np.flatnonzero(costs != last_costs)
        if 4 * len(changed) > len(costs):
            totals = np.minimum(costs, day.costs).sum(axis=1)
        else:
            at_sites = day.costs.take(changed, axis=1)
            change = np.minimum(costs[changed], at_sites) - np.minimum(last_costs[changed], at_sites)
            totals = totals + change.sum(axis=1)
        self._last_totals[key] = costs, totals
        return totals

    def _prices(self, layout: Layout, budget: float) -> Floats:
        """Kinds × sites: the price of adding each facility to the layout; infinite where the budget forbids it."""
        problem = self._problem
        hard = np.where(layout.built & np.isfinite(problem.hard_price), problem.harden_cost, problem.hard_price)
        prices = np.where([layout.built, layout.hardened], np.inf, [problem.plain_price, hard])
        return np.where(problem.spent(layout) + prices <= budget, prices, np.inf)


def _most_promising(worst: Floats, normal: Floats, current: Rating) -> tuple[int, int] | None:
    """The kind and site with the lowest bound on the worst case; or, of those that may tie, with the best normal day.

    `worst` is kinds × sites, and `normal` is by site. None if no purchase can beat `current` on either.
    """
    ranking = worst
    if not below(worst.min(), current.worst):
        ranking = np.where(worst * (1 - GAP) > current.worst, np.inf, normal)
        if not below(ranking.min(), current.normal):
            return None
    return divmod(int(ranking.argmin()), ranking.shape[1])


def _with_state(layout: Layout, site: int, state: int) -> Layout:
    changed = Layout(layout.built.copy(), layout.hardened.copy())
    changed.built[site] = state != EMPTY
    changed.hardened[site] = state == HARDENED
    return changed
