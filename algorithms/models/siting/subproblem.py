"""Linear floors under a day's cost, which touch it where the sites are open by given fractions."""

from __future__ import annotations

import numpy as np

from ...arrays import Flags, Floats, Ints
from ...watch import Watch

WHOLE = 1 - 1e-9
BEAM = 5
PRICE_STEPS = 120


class Ranking:
    """Each point's sites, cheapest first. The points are in the order of their groups."""

    def __init__(self, costs: Floats, unserved: Floats, group: Ints) -> None:
        points = np.argsort(group, kind="stable")
        self.starts = np.flatnonzero(np.diff(group[points], prepend=-1))
        self.unserved, self.sites = unserved[points], np.arange(len(costs))
        self.costs = np.ascontiguousarray(costs.T[points])  # points × `sites`

    def keep(self, sites: Flags) -> None:
        """Forget the other sites, which will never be open."""
        kept = sites[self.sites]
        if not kept.all():
            self.sites, self.costs = self.sites[kept], np.ascontiguousarray(self.costs[:, kept])

    def gains(self, price: Floats, points: Ints | slice = slice(None)) -> Floats:
        """Points × `sites`: how far below its price each site would bring each point.

        Whatever the prices, a point costs at least its price less its gains at the working sites. At a price of 5,
        costs of 2, 4 and 9 give gains of 3, 1 and 0.
        """
        gains = price[points, None] - self.costs[points]
        return np.maximum(gains, 0.0, out=gains)

    def good_prices(self, site_price: Floats, budget: float, start: Floats, watch: Watch) -> Floats:
        """Prices whose floor is high under every choice of sites within the budget, by the volume algorithm.

        A point's price rises while the sites that gain most leave it out, and falls while several of them serve it.
        """
        costs = np.ascontiguousarray(self.costs.T, dtype=np.float32)
        site_price, gains = site_price[self.sites] + 1e-9 * budget + 1e-300, np.empty_like(costs)
        price = best = np.minimum(start, self.unserved)
        size, stride, highest, lack = best + best.mean() / 4, 0.5, -np.inf, np.zeros(len(best))
        for step in range(PRICE_STEPS):
            watch.check(50 + costs.size / 1500)
            trial = price.astype(np.float32)
            gain = trial.sum(dtype=float) - np.minimum(trial, costs, out=gains).sum(axis=1)
            order = np.argsort(-gain / site_price, kind="stable")
            chosen = order[: np.searchsorted(site_price[order].cumsum(), budget) + 1]
            share = ((budget - site_price[chosen].cumsum()) / site_price[chosen] + 1).clip(0.0, 1.0)
            floor = price.sum() - gain[chosen] @ share
            lack += (1 - np.einsum("j,ji->i", share, costs[chosen] < trial) - lack) * (0.12 if step else 1.0)
            if floor > highest:
                best, highest, stride = price, floor, stride * 1.15
            else:
                stride *= 0.88
            price = (best + stride * size * lack).clip(0.0, self.unserved)
        return best


class Queue:
    """Each point's turns among the few sites that are open at all, as far down as the losses could send it.

    A term is some point's nearest few. While it holds less than one working facility, the point takes the step to the
    next. With sites at 2, 4 and 9 that are each half open, the first term lacks a half and the second nothing: the
    point's price is 4, and its floor is 3.
    """

    def __init__(self, ranking: Ranking, plain: Floats, hard: Floats, losses: int) -> None:
        columns = np.flatnonzero((plain + hard)[ranking.sites] > 1e-9)
        self._sites, costs, self._losses = ranking.sites[columns], ranking.costs[:, columns], losses
        self._plain, hard = plain[self._sites], hard[self._sites]
        turns = np.argsort(costs, axis=1, kind="stable")
        at = np.column_stack([np.sort(costs, axis=1), ranking.unserved])
        self._first, step = at[:, 0], np.diff(at, axis=1)
        if losses:
            gathered = hard[turns].cumsum(axis=1) + np.maximum(self._plain[turns].cumsum(axis=1) - losses, 0.0)
        else:
            gathered = (hard + self._plain)[turns].cumsum(axis=1)
        short = (step > 0) & (gathered < WHOLE)
        self._point, self._step = np.nonzero(short)[0], step[short]
        if not losses:
            self._lacking, self._term = 1 - gathered[short], np.arange(len(self._point))
            return
        keys = np.sqrt(np.arange(len(columns)) * np.pi + 1)[turns].cumsum(axis=1)[short].round(9)
        _, first, self._term = np.unique(keys, return_index=True, return_inverse=True)
        members = costs[self._point[first]] <= at[:, :-1][short][first, None]
        self._exposed = members * self._plain
        self._lacking = 1 - np.einsum("tj,j->t", members, self._plain + hard)

    def prices(self, lost: Floats | None = None) -> tuple[Floats, Floats]:
        """The price at which each point's floor is highest, and that floor, without this share of each plain site."""
        lacking = (
            self._lacking if lost is None else self._lacking + np.einsum("tj,j->t", self._exposed, lost[self._sites])
        )
        price, floor = (
            self._first + np.bincount(self._point, self._step * share[self._term], len(self._first))
            for share in (lacking > 1 - WHOLE, np.maximum(lacking, 0.0))
        )
        return price, floor

    def attacks(self, blows: Floats) -> Floats:
        """A few costly ways to deal one blow for each loss, as the share of each plain facility that is lost.

        A blow is such a row of shares too. They are combined by a beam search, so the costliest may be missed.
        """
        step, beam = np.bincount(self._term, self._step, len(self._lacking)), np.zeros((1, blows.shape[1]))
        for _ in range(self._losses):
            shares = np.minimum(beam[:, None] + blows, 1.0).reshape(-1, blows.shape[1])
            lacking = np.einsum("aj,tj->at", shares[:, self._sites], self._exposed) + self._lacking
            harm = np.einsum("at,t->a", np.maximum(lacking, 0.0), step)
            beam = shares[np.unique(-harm.round(9), return_index=True)[1][:BEAM]]
        return beam
