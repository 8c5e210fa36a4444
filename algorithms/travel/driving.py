"""How a road layer's lines may be used, and where points join them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats
from ..watch import Watch
from .fragments import REACH, Fragments
from .graph import Graph
from .snapping import Places


@dataclass(frozen=True)
class Driving:
    """How the lines may be used. The arrays have an entry for each feature."""

    forward: Flags
    backward: Flags
    unit: float = 1000.0  # metres in the unit of length
    stated_length: Floats | None = None
    speed: Floats | None = None  # km/h; costs are then minutes
    default_speed: float = 50.0
    from_facility: bool = False
    access_speed: float | None = None  # km/h on the straight way to the road; by default, `default_speed`
    fragment_reach: float = REACH
    joinable: Flags | None = None  # the lines that a point may join; by default all
    bridges: Flags | None = None  # the lines that stay open in a hazard, unless the user says otherwise

    def segment_costs(self, graph: Graph) -> tuple[Floats, Floats]:
        """The cost of each segment as drawn and against that; infinite the wrong way up a one-way street."""
        cost = graph.lengths(self.stated_length, self.unit)
        if self.speed is not None:
            cost = _minutes(cost * self.unit, graph.per_segment(self.speed, self.default_speed))
        forward, backward = (np.append(allowed, True)[graph.feature] for allowed in (self.forward, self.backward))
        return np.where(forward, cost, np.inf), np.where(backward, cost, np.inf)

    def access_costs(self, metres: Floats) -> Floats:
        return metres / self.unit if self.speed is None else _minutes(metres, self.access_speed or self.default_speed)

    def join(self, graph: Graph, points: Floats, watch: Watch) -> tuple[Places, Fragments]:
        """Where each point comes onto the roads."""
        open_ways = (np.isfinite(cost) for cost in self.segment_costs(graph))
        fragments = Fragments.of(graph, graph.lengths(self.stated_length, self.unit), *open_ways)
        # A segment that closes a gap may lie between two bridges, so it is no surer than they are.
        joinable = None if self.joinable is None else graph.of_features(self.joinable)
        return fragments.join(graph, points, self.fragment_reach, watch, joinable), fragments


def _minutes(metres: Floats, speed: Floats | float) -> Floats:
    return metres * 0.06 / speed
