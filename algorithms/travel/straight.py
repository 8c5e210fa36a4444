"""Travel costs as the crow flies. `unit` is the length of the result's unit, in the coordinates' unit or metres."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from ..arrays import Floats
from . import earth
from .costs import Costs


class PlanarCosts(Costs):
    def __init__(self, demand: Floats, facilities: Floats, unit: float) -> None:
        self.shape = len(demand), len(facilities)
        self._demand, self._facilities, self._unit = demand, facilities, unit

    def column(self, facility: int) -> Floats:
        return cdist(self._facilities[facility : facility + 1], self._demand)[0] / self._unit


class GreatCircleCosts(PlanarCosts):
    def __init__(self, demand: Floats, facilities: Floats, unit: float) -> None:
        super().__init__(earth.on_sphere(demand), earth.on_sphere(facilities), 2.0)
        self._diameter = 2 * earth.MEAN_RADIUS / unit

    def column(self, facility: int) -> Floats:
        half_chord = super().column(facility)
        return self._diameter * np.arcsin(np.minimum(half_chord, 1.0))


class EllipsoidCosts(Costs):
    def __init__(self, demand: Floats, facilities: Floats, unit: float) -> None:
        self.shape = len(demand), len(facilities)
        self._demand, self._facilities, self._unit = demand, facilities, unit

    def column(self, facility: int) -> Floats:
        there = np.broadcast_to(self._facilities[facility], self._demand.shape)
        return earth.metres_between(self._demand, there) / self._unit
