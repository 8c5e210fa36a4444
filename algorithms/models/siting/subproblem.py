"""The Benders subproblem: serve each point from sites that are open by fractions. Its dual has a closed form.

With c_ij the cost of point i at site j, and any multiplier λ_i, the point's saving at j is max(0, λ_i − c_ij). The
point costs at least λ_i less its savings at the working sites. The best λ_i is the cost at which its nearest sites
first add up to one whole facility.
"""

from __future__ import annotations

import numpy as np

from ...arrays import Flags, Floats, Ints
from ...watch import Watch

WHOLE = 1 - 1e-9  # fractions of facilities that add up to this much are one facility
BEAM_WIDTH = 5  # interdictions that are kept after each loss, and returned

# The volume algorithm, a subgradient method that steps along a running mean of the subgradients.
VOLUME_STEPS = 120
NEWEST_WEIGHT = 0.12  # of each subgradient in that mean
FIRST_STRIDE = 0.5  # as a share of a multiplier's own size
LONGER = 1.15  # the stride's factor after a step that raises the bound
SHORTER = 0.88  # and after one that does not


class GroupedCosts:
    """One day's costs, with the points sorted by group, so that `np.add.reduceat` sums a group at a time."""

    def __init__(self, costs: Floats, unserved: Floats, group: Ints) -> None:
        """`costs` is sites × points, and `group` has each point's group."""
        points = np.argsort(group, kind="stable")
        self.starts = np.flatnonzero(np.diff(group[points], prepend=-1))  # each group's first point
        self.sizes = np.diff(self.starts, append=len(points))
        self.unserved = unserved[points]
        self.sites = np.arange(len(costs))  # those that may still open
        self.costs = np.ascontiguousarray(costs.T[points])  # points × `sites`

    def keep(self, sites: Flags) -> None:
        """Forget the other sites, which will never be open."""
        kept = sites[self.sites]
        if not kept.all():
            self.sites = self.sites[kept]
            self.costs = np.ascontiguousarray(self.costs[:, kept])

    def by_group(self, values: Floats) -> Floats:
        """Sum the points' values, along the first axis, within each group."""
        return np.add.reduceat(values, self.starts)

    def savings(self, multipliers: Floats, points: Ints | slice = slice(None)) -> Floats:
        """These points × `sites`. At a multiplier of 5, costs of 2, 4 and 9 give savings of 3, 1 and 0."""
        savings = multipliers[points, None] - self.costs[points]
        return np.maximum(savings, 0.0, out=savings)

    def lagrangian_multipliers(self, prices: Floats, budget: float, start: Floats, watch: Watch) -> Floats:
        """Multipliers whose cut is strong for every choice of sites within the budget, by the volume algorithm.

        The Lagrangian relaxation drops the rule that each point is served once. What is left is a continuous knapsack:
        buy the sites that save most for their price. A point's multiplier rises while none of those serves it, and
        falls while several do. `prices` has one price for each site, and `start` the first multipliers.
        """
        costs = np.ascontiguousarray(self.costs.T, dtype=np.float32)
        scratch = np.empty_like(costs)
        prices = prices[self.sites] + 1e-9 * budget + 1e-300  # never 0, since they divide
        multipliers = best = np.minimum(start, self.unserved)
        best_bound = -np.inf
        size = best + best.mean() / 4  # so that a multiplier of 0 can move too
        stride = FIRST_STRIDE
        direction = np.zeros(len(best))
        for step in range(VOLUME_STEPS):
            watch.check(50 + costs.size / 1500)
            trial = multipliers.astype(np.float32)
            saving = trial.sum(dtype=float) - np.minimum(trial, costs, out=scratch).sum(axis=1)
            chosen, share = _continuous_knapsack(saving, prices, budget)
            lower_bound = multipliers.sum() - saving[chosen] @ share
            subgradient = 1 - np.einsum("j,ji->i", share, costs[chosen] < trial)
            direction += (subgradient - direction) * (NEWEST_WEIGHT if step else 1.0)
            if lower_bound > best_bound:
                best = multipliers
                best_bound = lower_bound
                stride *= LONGER
            else:
                stride *= SHORTER
            multipliers = (best + stride * size * direction).clip(0.0, self.unserved)
        return best


def _continuous_knapsack(values: Floats, prices: Floats, budget: float) -> tuple[Ints, Floats]:
    """The items that give most value within the budget, and the share bought of each: 1 for all but the last."""
    order = np.argsort(-values / prices, kind="stable")
    chosen = order[: np.searchsorted(prices[order].cumsum(), budget) + 1]
    left_after = budget - prices[chosen].cumsum()
    return chosen, (left_after / prices[chosen] + 1).clip(0.0, 1.0)


class FractionalService:
    """The subproblem at one solution of the master problem, set up to be solved under many interdictions.

    A term is some point's k nearest open sites. For as much as it lacks of one working facility, the point pays the
    step up to its next site. With sites at 2, 4 and 9 that are each half open, the first term lacks a half and the
    second nothing: the point's multiplier is 4, and its cost is 2 + ½ × (4 − 2) = 3.

    An interdiction gives, for each site, the share of its plain facility that is lost.
    """

    def __init__(self, grouped: GroupedCosts, plain: Floats, hard: Floats, losses: int) -> None:
        """`plain` and `hard` say how far each site is open. Only the terms that `losses` can leave short are kept."""
        columns = np.flatnonzero((plain + hard)[grouped.sites] > 1e-9)
        self._sites = grouped.sites[columns]
        self._losses = losses
        costs = grouped.costs[:, columns]
        plain, hard = plain[self._sites], hard[self._sites]

        nearest_first = np.argsort(costs, axis=1, kind="stable")
        levels = np.column_stack([np.sort(costs, axis=1), grouped.unserved])
        steps = np.diff(levels, axis=1)
        if losses:
            surviving = np.maximum(plain[nearest_first].cumsum(axis=1) - losses, 0.0)
            assured = hard[nearest_first].cumsum(axis=1) + surviving
        else:
            assured = (hard + plain)[nearest_first].cumsum(axis=1)
        payable = (steps > 0) & (assured < WHOLE)
        self._least_cost = levels[:, 0]
        # Each step that may be paid has a point, a size and a term.
        self._point = np.nonzero(payable)[0]
        self._step = steps[payable]
        if not losses:
            self._term = np.arange(len(self._point))
            self._lacking = 1 - assured[payable]
            return

        # Equal terms are merged by a hash: the sum of an irrational number for each of their sites.
        site_hash = np.sqrt(np.arange(len(columns)) * np.pi + 1)
        term_hash = site_hash[nearest_first].cumsum(axis=1)[payable].round(9)
        _, first, self._term = np.unique(term_hash, return_index=True, return_inverse=True)
        farthest = levels[:, :-1][payable][first, None]
        members = costs[self._point[first]] <= farthest  # terms × open sites
        self._exposed = members * plain
        self._lacking = 1 - np.einsum("tj,j->t", members, plain + hard)

    def solve(self, interdiction: Floats | None = None) -> tuple[Floats, Floats]:
        """Each point's optimal multiplier, and its cost."""
        lacking = self._lacking
        if interdiction is not None:
            lacking = lacking + np.einsum("tj,j->t", self._exposed, interdiction[self._sites])
        return self._after_steps(lacking > 1 - WHOLE), self._after_steps(np.maximum(lacking, 0.0))

    def costly_interdictions(self, patterns: Floats) -> Floats:
        """A few costly sums of one interdiction pattern for each loss, capped at 1. Both are arrays of rows × sites.

        They are found by a beam search, so the costliest may be missed.
        """
        sites = patterns.shape[1]
        term_steps = np.bincount(self._term, self._step, len(self._lacking))
        beam = np.zeros((1, sites))
        for _ in range(min(self._losses, sites)):
            candidates = np.minimum(beam[:, None] + patterns, 1.0).reshape(-1, sites)
            lacking = np.einsum("aj,tj->at", candidates[:, self._sites], self._exposed) + self._lacking
            harm = np.einsum("at,t->a", np.maximum(lacking, 0.0), term_steps)
            _, costliest_first = np.unique(-harm.round(9), return_index=True)  # one for each distinct harm
            beam = candidates[costliest_first[:BEAM_WIDTH]]
        return beam

    def _after_steps(self, share: Floats) -> Floats:
        """Each point's cost when it pays this share of the step after each term."""
        return self._least_cost + np.bincount(self._point, self._step * share[self._term], len(self._least_cost))
