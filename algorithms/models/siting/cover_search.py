"""Finding a cover within a budget quickly, without proof: a greedy start, then swaps guided by row weights."""

from __future__ import annotations

import numpy as np

from ...arrays import Flags, Floats, Ints
from ...watch import Watch
from ..status import allowance
from .cover import Cover
from .problem import Layout

ROWS_AT_ONCE = 40
MOST_CANDIDATES = 24


class LocalSearch:
    """Each step meets more of one unmet row, by the best purchase or swap that the budget allows.

    Rows that stay unmet gain weight, which steers the search towards them and marks them as the hard ones. Only a
    working set of rows is followed; the others join it when they turn out unmet.
    """

    def __init__(self, cover: Cover, start: Layout) -> None:
        self._cover, self._price = cover, np.vstack([np.zeros(cover.sites), cover.prices])
        self._shift = len(cover.reach) - cover.sites  # from a site's reach when plain to its reach when hardened
        plain, hard = cover.choices(start)
        self._state = plain + 2 * hard.astype(np.int64)  # of each site: 0 nothing new, 1 plain, 2 hardened
        self._changed = np.full(len(self._state), -9)
        self._random = np.random.default_rng(0)
        self._rows, self._weight = np.empty(0, dtype=np.int64), np.empty(0)
        self._follow(self._rows)

    @property
    def hardness(self) -> Floats:
        """For each row of the cover, the number of steps that it was unmet for."""
        hardness = np.zeros(len(self._cover.need))
        hardness[self._rows] = self._weight - 1
        return hardness

    def run(self, budget: float, steps: int, watch: Watch) -> Layout | None:
        """A layout that meets every row within the budget, if one turns up."""
        limit, bought = allowance(budget), -1
        for step in range(steps):
            if step % 16 == 0:
                watch.check(1500 + self._cover.reach.size / 1000)
            while (left := limit - self._price[self._state, np.arange(len(self._state))].sum()) < 0:
                self._set(self._least_missed(bought), 0, step)
            unmet = np.flatnonzero(self._slack < 0)
            if not len(unmet):
                if not len(missed := np.flatnonzero(self._slack_of(self._cover) < 0)):
                    return self._lean()
                missed = missed[:: len(missed) // 500 + 1]
                fewest_ways = np.argsort(self._cover.reach[:, missed].sum(axis=0), kind="stable")
                self._follow(missed[fewest_ways[: np.clip(len(missed) // 4, 8, ROWS_AT_ONCE)]])
                unmet = np.flatnonzero(self._slack < 0)
            self._weight[unmet] += 1
            if (bought := self._improve(unmet[self._random.integers(len(unmet))], limit, left, step)) < 0:
                return None
        return None

    def _improve(self, row: int, limit: float, left: float, step: int) -> int:
        """Make the best move that helps this row, and return the site bought; -1 if nothing can help."""
        sites = self._by_age(np.flatnonzero(self._reach[self._shift :, row]))
        price, state = self._price[1:, sites], self._state[sites]
        helpful = (state < [[1], [2]]) & (self._reach[sites, row] | [[False], [True]])
        kind, place = np.nonzero(helpful & (price <= limit) & np.isfinite(price))
        if not len(place):
            return -1
        if (rested := self._changed[sites[place]] < step - 2).any():
            kind, place = kind[rested], place[rested]
        extra = price[kind, place] - self._price[state[place], sites[place]]
        share, unmet = self._weight / self._need, np.flatnonzero(self._slack < 0)
        helps = self._reach[:, unmet][sites[place] + kind * self._shift] * share[unmet]
        gain = np.where(kind == 0, helps.sum(axis=1), (helps * -self._slack[unmet]).sum(axis=1))
        rate = gain / np.maximum(extra, 1e-200)
        best, held = int(rate.argmax()), self._held()
        if extra[best] > left and len(held):
            top = np.argsort(-rate, kind="stable")[:MOST_CANDIDATES]
            buy = sites[place[top]]
            worth = gain[top] - self._missed_after(held, buy, kind[top])
            fits = extra[top] <= left + self._price[self._state[held], held][:, None]
            fits &= (held[:, None] != buy) & (self._changed[held] < step - 1)[:, None]
            if fits[:, 0].any():
                sold, chosen = divmod(int(np.where(fits, worth, -np.inf).argmax()), len(top))
                self._set(held[sold], 0, step)
                best = top[chosen]
        self._set(sites[place[best]], kind[best] + 1, step)
        return int(sites[place[best]])

    def _lacking(self, rows: Ints, more: Ints | int = 0) -> Floats:
        """The weight of each row's need that would go unmet without a plain site, and without a hardened one."""
        need, spare = self._need[rows], np.maximum(self._slack[rows] + more, 0)
        return self._weight[rows] / need * np.array([spare == 0, np.maximum(need - spare, 0)])

    def _reach_of(self, held: Ints) -> Flags:
        return self._reach[held + (self._state[held] - 1) * self._shift]

    def _tight(self, held: Ints) -> Ints:
        """The rows that selling one of these could leave short."""
        return np.flatnonzero(self._slack < (self._need if self._state[held].max() == 2 else 1))

    def _missed(self, held: Ints) -> Floats:
        rows = self._tight(held)
        return (self._reach_of(held).take(rows, axis=1) * self._lacking(rows)[self._state[held] - 1]).sum(axis=1)

    def _missed_after(self, held: Ints, bought: Ints, kind: Ints) -> Floats:
        """Held × bought: what selling each one would cost, once each other one is bought."""
        rows, reach = self._tight(held), self._reach[bought + kind * self._shift]
        rows = rows[reach.any(axis=0)[rows]]
        missed, ours = np.tile(self._missed(held)[:, None], len(bought)), self._reach_of(held).take(rows, axis=1)
        for one in range(kind.min(), kind.max() + 1):
            eased = self._lacking(rows) - self._lacking(rows, self._need[rows] if one else 1)
            missed[:, kind == one] -= (ours * eased[self._state[held] - 1]) @ reach[kind == one].take(rows, axis=1).T
        return missed

    def _least_missed(self, bought: int) -> int:
        held = self._held()
        held = held[held != bought] if len(held) > 1 else held
        return int(held[(self._missed(held) / self._price[self._state[held], held]).argmin()])

    def _held(self) -> Ints:
        """The purchases that would give money back."""
        return self._by_age(np.flatnonzero(self._price[self._state, np.arange(len(self._state))] > 0))

    def _by_age(self, sites: Ints) -> Ints:
        """So that ties go to the site that has been left alone longest."""
        return sites[np.argsort(self._changed[sites], kind="stable")]

    def _set(self, site: int, state: int, step: int) -> None:
        for sign, supplied in ((1, state), (-1, self._state[site])):
            if supplied:
                self._slack += sign * (
                    self._reach[site + self._shift] * self._need if supplied == 2 else self._reach[site]
                )
        self._state[site], self._changed[site] = state, step

    def _follow(self, rows: Ints) -> None:
        self._rows, self._weight = np.append(self._rows, rows), np.append(self._weight, np.ones(len(rows)))
        working = self._cover.restricted(self._rows)
        self._reach, self._need, self._slack = (
            np.ascontiguousarray(working.reach),
            working.need,
            self._slack_of(working),
        )

    def _slack_of(self, cover: Cover) -> Ints:
        plain, hard = (reach[self._state == state].sum(axis=0) for state, reach in enumerate(cover.reaches, 1))
        return plain + cover.need * (hard - 1)

    def _lean(self) -> Layout:
        """Without the purchases that no row needs, dearest first."""
        cover, state, slack = self._cover, self._state.copy(), self._slack_of(self._cover)
        chosen = np.flatnonzero(state)
        for site in chosen[np.argsort(-self._price[state[chosen], chosen], kind="stable")]:
            without = slack - cover.reaches[state[site] - 1][site] * (cover.need if state[site] == 2 else 1)
            if (without >= 0).all():
                state[site], slack = 0, without
        return cover.layout(state == 1, state == 2)
