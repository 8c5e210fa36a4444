"""Nested regions of sites, and limits on the number of facilities in each. Both trees branch on those numbers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.cluster import hierarchy
from scipy.spatial.distance import pdist

from ...arrays import Flags, Floats, Ints, groups

SAMPLED_POINTS = 100  # sites are compared by their trips to at most this many points
NO_ROUTE = 1.5  # for that comparison, an infinite trip counts as this many times the longest
ROOT_PRIORITY = 4  # times that of its halves: the total number of facilities is branched on early


@dataclass(frozen=True)
class CountLimits:
    """The fewest and the most facilities of each kind in each region. The first regions are the single sites."""

    low: Ints  # kinds × regions
    high: Ints

    def copy(self) -> CountLimits:
        return CountLimits(self.low.copy(), self.high.copy())

    def fix(self, reduced_costs: Floats, gap: float) -> None:
        """Reduced-cost fixing, in place: fix each variable whose other value would lift the bound by more than `gap`.

        `reduced_costs` is kinds × sites.
        """
        sites = reduced_costs.shape[1]
        low, high = self.low[:, :sites], self.high[:, :sites]
        free = low < high
        high[free & (reduced_costs > gap)] = 0
        low[free & (-reduced_costs > gap)] = 1


class Regions:
    """A binary tree over the sites, by Ward's clustering of their trips, so that it needs no coordinates.

    Of n sites, regions 0 to n − 1 are the single sites. Each later region joins two earlier ones, its halves. The last
    region holds every site, and is its own parent.
    """

    def __init__(self, trips: Floats) -> None:
        """`trips` is sites × points."""
        sites = self.sites = len(trips)
        root = 2 * sites - 2
        self._trips = trips
        self._demand_groups: dict[int, Ints] = {}

        merges = _clustered(trips)
        halves = merges[:, :2].astype(np.int64)
        self.parent = np.full(root + 1, root, dtype=np.int64)
        self.parent[halves] = sites + np.arange(sites - 1)[:, None]
        self._size = np.concatenate([np.ones(sites), merges[:, 3]]).astype(np.int64)
        # The priority for branching is the distance to the sibling: the farther, the less one can stand in for another.
        self.priority = np.concatenate([np.zeros(sites), merges[:, 2]])[self.parent] + 1e-6
        self.priority[root] *= ROOT_PRIORITY

        # In `_order`, the sites of each region are consecutive, from its `_start`.
        self._start, depth = np.zeros((2, root + 1), dtype=np.int64)
        for whole, (left, right) in reversed(list(enumerate(halves.tolist(), sites))):
            self._start[left] = self._start[whole]
            self._start[right] = self._start[whole] + self._size[left]
            depth[left] = depth[right] = depth[whole] + 1
        self._order = np.argsort(self._start[:sites])
        # From the root down: the regions at each depth, their left halves and their right halves.
        self._levels = [(sites + merge, *halves[merge].T) for merge in groups(depth[sites:])]

    def demand_groups(self, most: int) -> Ints:
        """Each point's group: the nearest of `most` sites, which are drawn at random with a fixed seed."""
        if most not in self._demand_groups:
            centres = np.random.default_rng(0).permutation(self.sites)[:most]
            self._demand_groups[most] = self._trips[centres].argmin(axis=0)
        return self._demand_groups[most]

    def members(self, region: int) -> Ints:
        return self._order[self._start[region] : self._start[region] + self._size[region]]

    def membership(self, regions: Ints) -> Flags:
        """These regions × all sites: whether the region holds the site."""
        place = self._start[: self.sites] - self._start[regions, None]
        return (place >= 0) & (place < self._size[regions, None])

    def totals(self, values: Floats) -> Floats:
        """Sum an array of kinds × sites into one of kinds × regions."""
        running = np.zeros((len(values), self.sites + 1), dtype=values.dtype)
        np.cumsum(values[:, self._order], axis=1, out=running[:, 1:])
        return running[:, self._start + self._size] - running[:, self._start]

    def propagate(self, limits: CountLimits) -> bool:
        """Tighten each region's limits by those of its halves and its parent, in place. False if they are infeasible.

        With at most 3 in a region and at least 2 in its left half, there is at most 1 in its right half.
        """
        low, high = limits.low.T, limits.high.T
        for whole, left, right in reversed(self._levels):
            low[whole] = np.maximum(low[whole], low[left] + low[right])
            high[whole] = np.minimum(high[whole], high[left] + high[right])
        for whole, left, right in self._levels:
            for half, sibling in ((left, right), (right, left)):
                low[half] = np.maximum(low[half], low[whole] - high[sibling])
                high[half] = np.minimum(high[half], high[whole] - low[sibling])
        return bool((low <= high).all())


def _clustered(trips: Floats) -> Floats:
    """scipy's linkage matrix of the sites. Each row is a merge: its two halves, their distance, and its size."""
    if len(trips) <= 1:
        return np.empty((0, 4))
    sample = trips[:, :: trips.shape[1] // SAMPLED_POINTS + 1]
    longest = sample.max(initial=0.0, where=np.isfinite(sample))
    sample = np.minimum(sample, NO_ROUTE * longest or 1.0)
    return hierarchy.linkage(pdist(sample / (sample.max() or 1.0)), "ward")
