"""Nested regions of sites, and limits on the number of facilities in each: what the tree branches on."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.cluster import hierarchy

from ...arrays import Flags, Floats, Ints, groups

PLAIN, HARD = 0, 1
LANDMARKS = 100


@dataclass(frozen=True)
class Limits:
    """The fewest and the most facilities of each kind in each region. The first regions are the single sites."""

    low: Ints  # kinds × regions
    high: Ints

    def copy(self) -> Limits:
        return Limits(self.low.copy(), self.high.copy())

    def fix(self, slopes: Floats, room: float) -> None:
        """Settle the sites at which any other choice would by itself lift a bound by more than the room."""
        low, high = self.low[:, : slopes.shape[1]], self.high[:, : slopes.shape[1]]
        free = low < high
        high[free & (slopes > room)], low[free & (-slopes > room)] = 0, 1


class Regions:
    """A binary tree over the sites, in which those with similar trips are close. The last region holds them all."""

    def __init__(self, trips: Floats) -> None:
        count = self.sites = len(trips)
        sample = trips[:, :: trips.shape[1] // LANDMARKS + 1]
        sample = np.minimum(sample, 1.5 * sample.max(initial=0.0, where=np.isfinite(sample)) or 1.0)
        merges = hierarchy.linkage(sample / (sample.max() or 1.0), "ward") if count > 1 else np.empty((0, 4))
        self._halves = merges[:, :2].astype(np.int64)
        self.parent = np.full(2 * count - 1, 2 * count - 2, dtype=np.int64)
        self.parent[self._halves] = count + np.arange(count - 1)[:, None]
        self.size = np.concatenate([np.ones(count), merges[:, 3]]).astype(np.int64)
        # What a doubt about each region's number is worth: how unlike it is to the region beside it.
        self.doubt_weight = np.concatenate([np.zeros(count), merges[:, 2]])[self.parent] + 1e-6
        self.doubt_weight[-1] *= 4
        self._trips, self._parts = trips, dict[int, Ints]()

        self._start, depth = np.zeros((2, 2 * count - 1), dtype=np.int64)
        for merge, (one, other) in reversed(list(enumerate(self._halves.tolist(), count))):
            self._start[one], self._start[other] = self._start[merge], self._start[merge] + self.size[one]
            depth[one] = depth[other] = depth[merge] + 1
        self._order = np.argsort(self._start[:count])
        self._levels = [(count + merge, *self._halves[merge].T) for merge in groups(depth[count:])]

    def parts(self, most: int) -> Ints:
        """Each point's part of the demand: the nearest of so many sites, which are taken at random."""
        if most not in self._parts:
            self._parts[most] = self._trips[np.random.default_rng(0).permutation(self.sites)[:most]].argmin(axis=0)
        return self._parts[most]

    def members(self, region: int) -> Ints:
        return self._order[self._start[region] : self._start[region] + self.size[region]]

    def holds(self, regions: Ints) -> Flags:
        """These regions × the sites."""
        place = self._start[: self.sites] - self._start[regions, None]
        return (place >= 0) & (place < self.size[regions, None])

    def totals(self, values: Floats) -> Floats:
        """From kinds × sites to kinds × regions."""
        running = np.zeros((len(values), self.sites + 1), dtype=values.dtype)
        np.cumsum(values[:, self._order], axis=1, out=running[:, 1:])
        return running[:, self._start + self.size] - running[:, self._start]

    def tighten(self, limits: Limits) -> bool:
        """Make each region's limits agree with its halves', in place. False if they cannot be met.

        With at most 3 in a region and at least 2 in its left half, there is at most 1 in its right half.
        """
        low, high = limits.low.T, limits.high.T
        for whole, one, other in reversed(self._levels):
            low[whole] = np.maximum(low[whole], low[one] + low[other])
            high[whole] = np.minimum(high[whole], high[one] + high[other])
        for whole, one, other in self._levels:
            for half, rest in ((one, other), (other, one)):
                low[half] = np.maximum(low[half], low[whole] - high[rest])
                high[half] = np.minimum(high[half], high[whole] - low[rest])
        return bool((low <= high).all())
