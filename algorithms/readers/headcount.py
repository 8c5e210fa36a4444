"""How a warning counts the people whom it concerns."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats
from ..layers.layer import Layer
from ..words import counted, percent, weighed


@dataclass(frozen=True)
class Headcount:
    weight: Floats  # by demand point
    name: str  # of the weight field; empty if points are counted

    @classmethod
    def of(cls, demand: Layer, weight: Floats | None) -> Headcount:
        """It counts points in place of people if there is no weight field, or every weight is 0."""
        run = demand.run
        name = "demand" if run.given("DEMAND_BY_PERIOD") else run.text("DEMAND_WEIGHT")
        if weight is None or not name or not weight.any():
            return cls(np.ones(len(demand)), "")
        return cls(weight, name)

    def share(self, points: Flags) -> float:
        """These points' part of the whole weight, from 0 to 1."""
        return float(self.weight[points].sum() / self.weight.sum())

    def at(self, points: Flags) -> str:
        """The weight at these points in words, such as "500 people (20%)" or "3 demand points (20%)"."""
        return self.amount(self.weight[points].sum())

    def amount(self, part: float) -> str:
        """So much weight in words, with its share of the whole."""
        many = weighed(part, self.name) if self.name else counted(part, "demand point")
        return f"{many} ({percent(part, self.weight.sum())})"
