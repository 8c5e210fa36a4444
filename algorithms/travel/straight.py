"""Travel costs as the crow flies."""

from __future__ import annotations

import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy.spatial.distance import cdist

from ..arrays import Floats
from ..watch import Watch
from . import earth
from .costs import Costs

MOST_THREADS = 8


class _StraightCosts(Costs):
    def __init__(self, demand: Floats, facilities: Floats, unit: float) -> None:
        self.shape = len(demand), len(facilities)
        self._demand = demand
        self._facilities = facilities
        self._unit = unit


class PlanarCosts(_StraightCosts):
    """Euclidean distances, in a unit that is `unit` of the coordinates' own."""

    def column(self, facility: int) -> Floats:
        return cdist(self._facilities[facility : facility + 1], self._demand)[0] / self._unit


class GreatCircleCosts(PlanarCosts):
    """Distances on a sphere, from longitudes and latitudes, in a unit of `unit` metres."""

    def __init__(self, demand: Floats, facilities: Floats, unit: float) -> None:
        super().__init__(earth.on_sphere(demand), earth.on_sphere(facilities), unit=2.0)
        self._diameter = 2 * earth.MEAN_RADIUS / unit

    def column(self, facility: int) -> Floats:
        half_chord = super().column(facility)  # through the unit sphere
        return self._diameter * np.arcsin(np.minimum(half_chord, 1.0))


class EllipsoidCosts(_StraightCosts):
    """Distances on the WGS 84 ellipsoid, from longitudes and latitudes, in a unit of `unit` metres."""

    def column(self, facility: int) -> Floats:
        there = np.broadcast_to(self._facilities[facility], self._demand.shape)
        return earth.metres_between(self._demand, there) / self._unit

    def columns(self, watch: Watch) -> Iterator[Floats]:
        """Geodesics are slow, but pyproj lets other threads run meanwhile."""
        threads = min(os.cpu_count() or 1, MOST_THREADS)
        with ThreadPoolExecutor(threads) as pool:
            for first in range(0, self.shape[1], threads):
                watch.check()
                watch.progress(first / self.shape[1])
                yield from pool.map(self.column, range(self.shape[1])[first : first + threads])
