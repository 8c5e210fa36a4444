"""Row-weighting local search for a cover within a budget. It is quick, and its failure proves nothing."""

from __future__ import annotations

import numpy as np

from ...arrays import Flags, Floats, Ints
from ...watch import Watch
from ..status import allowance
from .cover import RadiusCover
from .problem import BUILT, EMPTY, HARD, HARDENED, PLAIN, Layout

STEPS_BETWEEN_CHECKS = 16
SAMPLED_ROWS = 500  # at most, of those that are unmet outside the working set
MIN_ROWS_ADDED, MAX_ROWS_ADDED = 8, 40  # a quarter of that sample joins the working set, within these limits
SWAP_CANDIDATES = 24  # the best purchases, each of which is tried against every sale
# For so many steps after a change a site is tabu, so that the search does not undo its own moves.
PURCHASE_TENURE = 2
SALE_TENURE = 1
NEVER = -9  # the step at which a site last changed, if it has not: longer ago than either tenure


class CoverSearch:
    """Each step helps one unmet row, chosen at random, by the best purchase or swap that the budget allows.

    Rows that stay unmet gain weight, which steers the search towards them and marks them as the hard ones. Only a
    working set of rows is followed, and the others join it when they turn out unmet.

    A row's slack is its supply less its need. A plain facility within reach supplies 1, and a hardened one the need.
    """

    def __init__(self, cover: RadiusCover, start: Layout) -> None:
        self._cover = cover
        self._price = np.vstack([np.zeros(cover.sites), cover.prices])  # states × sites
        self._hard_offset = len(cover.reach) - cover.sites  # from a site's plain reach to its hardened reach
        plain, hard = cover.choices(start)
        self._state = BUILT * plain + HARDENED * hard.astype(np.int64)  # a site with nothing new is EMPTY
        self._changed_at = np.full(cover.sites, NEVER)
        self._random = np.random.default_rng(0)
        self._rows = np.empty(0, dtype=np.int64)  # the working set
        self._weight = np.empty(0)
        self._add_rows(self._rows)

    @property
    def steps_unmet(self) -> Floats:
        """For each row of the cover, the number of steps that it was found unmet for."""
        steps = np.zeros(len(self._cover.need))
        steps[self._rows] = self._weight - 1
        return steps

    def run(self, budget: float, steps: int, watch: Watch) -> Layout | None:
        """A layout that meets every row within the budget, if one turns up in so many steps."""
        budget = allowance(budget)
        bought: int | None = None
        for step in range(steps):
            if step % STEPS_BETWEEN_CHECKS == 0:
                watch.check(1500 + self._cover.reach.size / 1000)
            while (money_left := budget - self._paid().sum()) < 0:
                self._set(self._best_sale(bought), EMPTY, step)
            unmet = np.flatnonzero(self._slack < 0)
            if not len(unmet):
                unmet_outside = np.flatnonzero(self._slack_in(self._cover) < 0)
                if not len(unmet_outside):
                    return self._without_redundant()
                self._add_rows(self._sparsest(unmet_outside))
                unmet = np.flatnonzero(self._slack < 0)
            self._weight[unmet] += 1
            bought = self._help(unmet[self._random.integers(len(unmet))], budget, money_left, step)
            if bought is None:
                return None
        return None

    def _help(self, row: int, budget: float, money_left: float, step: int) -> int | None:
        """Make the best purchase for this row, and return its site; None if there is none.

        If the money left is too little, one sale goes with it. Failing that, the next step sells what it must.
        """
        kind, site = self._purchases_for(row, budget, step)
        if not len(site):
            return None
        extra_price = self._price[kind + 1, site] - self._price[self._state[site], site]
        gain = self._purchase_gains(kind, site)
        gain_for_price = gain / np.maximum(extra_price, 1e-200)
        best = int(gain_for_price.argmax())
        if extra_price[best] > money_left and len(held := self._held()):
            top = np.argsort(-gain_for_price, kind="stable")[:SWAP_CANDIDATES]
            net_gain = gain[top] - self._sale_losses_after(held, kind[top], site[top])  # held × top
            refund = self._price[self._state[held], held]
            allowed = extra_price[top] <= money_left + refund[:, None]
            allowed &= (held[:, None] != site[top]) & (self._changed_at[held] < step - SALE_TENURE)[:, None]
            if allowed[:, 0].any():
                sold, chosen = divmod(int(np.where(allowed, net_gain, -np.inf).argmax()), len(top))
                self._set(held[sold], EMPTY, step)
                best = top[chosen]
        self._set(site[best], kind[best] + 1, step)
        return int(site[best])

    def _purchases_for(self, row: int, budget: float, step: int) -> tuple[Ints, Ints]:
        """The kinds and sites of the purchases that would supply this row. Tabu ones count only if all are tabu."""
        sites = self._oldest_first(np.flatnonzero(self._reach[self._hard_offset :, row]))
        state = self._state[sites]
        price = self._price[BUILT:, sites]
        helpful = np.array([(state == EMPTY) & self._reach[sites, row], state != HARDENED])
        kind, place = np.nonzero(helpful & (price <= budget) & np.isfinite(price))
        site = sites[place]
        allowed = self._changed_at[site] < step - PURCHASE_TENURE
        return (kind[allowed], site[allowed]) if allowed.any() else (kind, site)

    def _purchase_gains(self, kind: Ints, site: Ints) -> Floats:
        """The weighted shortfall that each purchase would remove: one unit of a row if plain, and all if hardened."""
        unmet = np.flatnonzero(self._slack < 0)
        unit_weight = self._weight[unmet] / self._need[unmet]
        units = self._reach[:, unmet][site + kind * self._hard_offset] * unit_weight
        return np.where(kind == PLAIN, units.sum(axis=1), (units * -self._slack[unmet]).sum(axis=1))

    def _row_losses(self, rows: Ints, extra_supply: Ints | int = 0) -> Floats:
        """Kinds × these rows: the weighted shortfall that selling one facility within reach would add."""
        need = self._need[rows]
        spare = np.maximum(self._slack[rows] + extra_supply, 0)
        return self._weight[rows] / need * np.array([spare == 0, np.maximum(need - spare, 0)])

    def _exposure(self, held: Ints) -> tuple[Ints, Ints, Flags]:
        """These facilities' kinds, the rows that selling one could leave short, and the reach of each over those."""
        kind = self._state[held] - 1
        greatest_supply = self._need if kind.max() == HARD else 1
        rows = np.flatnonzero(self._slack < greatest_supply)
        return kind, rows, self._reach[held + kind * self._hard_offset].take(rows, axis=1)

    def _sale_losses(self, kind: Ints, rows: Ints, reach: Flags) -> Floats:
        """The weighted shortfall that selling each facility would add, from their `_exposure`."""
        return (reach * self._row_losses(rows)[kind]).sum(axis=1)

    def _sale_losses_after(self, held: Ints, kind: Ints, site: Ints) -> Floats:
        """Held × purchases: each sale's loss, once the purchase of this kind at this site is made."""
        held_kind, rows, held_reach = self._exposure(held)
        losses = np.tile(self._sale_losses(held_kind, rows, held_reach)[:, None], len(site))
        bought_reach = self._reach[site + kind * self._hard_offset]
        relieved = np.flatnonzero(bought_reach.any(axis=0)[rows])
        rows = rows[relieved]
        held_reach = held_reach.take(relieved, axis=1)
        for bought_kind in range(kind.min(), kind.max() + 1):
            supply = self._need[rows] if bought_kind == HARD else 1
            relief = self._row_losses(rows) - self._row_losses(rows, supply)
            these = kind == bought_kind
            losses[:, these] -= (held_reach * relief[held_kind]) @ bought_reach[these].take(rows, axis=1).T
        return losses

    def _best_sale(self, just_bought: int | None) -> int:
        """The site whose sale loses least for its refund. It is the one just bought only if there is no other."""
        held = self._held()
        if just_bought is not None and len(held) > 1:
            held = held[held != just_bought]
        refund = self._price[self._state[held], held]
        losses = self._sale_losses(*self._exposure(held))
        return int(held[(losses / refund).argmin()])

    def _paid(self) -> Floats:
        """The money spent at each site."""
        return self._price[self._state, np.arange(len(self._state))]

    def _held(self) -> Ints:
        """The sites whose sale would give money back."""
        return self._oldest_first(np.flatnonzero(self._paid() > 0))

    def _oldest_first(self, sites: Ints) -> Ints:
        """The sites in the order of their last change, so that a tie goes to the one left alone longest."""
        return sites[np.argsort(self._changed_at[sites], kind="stable")]

    def _set(self, site: int, state: int, step: int) -> None:
        if state != EMPTY:
            self._slack += self._supply(site, state)
        if self._state[site] != EMPTY:
            self._slack -= self._supply(site, self._state[site])
        self._state[site] = state
        self._changed_at[site] = step

    def _supply(self, site: int, state: int) -> Ints:
        """What a facility in this state supplies to each row of the working set."""
        return self._reach[site + self._hard_offset] * self._need if state == HARDENED else self._reach[site]

    def _sparsest(self, unmet: Ints) -> Ints:
        """Those of these rows that should join the working set: of a sample, the ones with fewest sites in reach."""
        sample = unmet[:: len(unmet) // SAMPLED_ROWS + 1]
        sparsest_first = np.argsort(self._cover.reach[:, sample].sum(axis=0), kind="stable")
        return sample[sparsest_first[: np.clip(len(sample) // 4, MIN_ROWS_ADDED, MAX_ROWS_ADDED)]]

    def _add_rows(self, rows: Ints) -> None:
        """Add to the working set, which `_reach`, `_need`, `_slack` and `_weight` are all indexed by."""
        self._rows = np.append(self._rows, rows)
        self._weight = np.append(self._weight, np.ones(len(rows)))
        working = self._cover.restricted(self._rows)
        self._reach = np.ascontiguousarray(working.reach)
        self._need = working.need
        self._slack = self._slack_in(working)

    def _slack_in(self, cover: RadiusCover) -> Ints:
        plain_reach, hard_reach = cover.reach_by_kind
        plain = plain_reach[self._state == BUILT].sum(axis=0)
        hard = hard_reach[self._state == HARDENED].sum(axis=0)
        return plain + cover.need * (hard - 1)

    def _without_redundant(self) -> Layout:
        """The present layout, less the purchases that no row needs. The dearest are dropped first."""
        cover = self._cover
        plain_reach, hard_reach = cover.reach_by_kind
        state = self._state.copy()
        slack = self._slack_in(cover)
        chosen = np.flatnonzero(state)
        for site in chosen[np.argsort(-self._paid()[chosen], kind="stable")]:
            supply = hard_reach[site] * cover.need if state[site] == HARDENED else plain_reach[site]
            if (slack >= supply).all():
                state[site] = EMPTY
                slack = slack - supply
        return cover.layout(state == BUILT, state == HARDENED)
