"""Branching on the number of facilities in a region, which both trees share.

With few facilities and many sites, ruling out one site hardly moves the bound, since its neighbour does as well. A
limit on a whole region cannot be escaped in that way.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from .master import TOLERANCE, MasterRow, SitingMaster
from .regions import CountLimits, Regions

# A branch counts a region's PLAIN facilities, its HARD ones, or their supply: plain + (r + 1) × hardened, for r losses.
SUPPLY = 2


@dataclass(frozen=True)
class RegionNode:
    """A node of branch and bound: the layouts that keep within these limits and rows."""

    limits: CountLimits
    rows: tuple[MasterRow, ...] = ()
    lower_bound: float = 0.0  # its parent's, until it is solved
    depth: int = 0
    branched_on: int | None = None  # what the branch that made it counts


def fractionality(counts: Floats) -> Floats:
    """Each count's distance from a whole number; 0 within the LP's tolerance."""
    distance = np.abs(counts - counts.round())
    return np.where(distance > TOLERANCE, distance, 0.0)


def branch(
    node: RegionNode, counts: Floats, score: Floats, regions: Regions, master: SitingMaster, losses: int
) -> list[RegionNode]:
    """Split the node at the count with the highest score, into at most k and at least k + 1.

    `counts` and `score` are what is counted × regions. The child that is nearer to the count comes last, so that a
    stack takes it first. There are no children if every score is 0.
    """
    counted, region = divmod(int(score.argmax()), score.shape[1])
    if not score[counted, region]:
        return []
    count = counts[counted, region]
    most = math.floor(count + TOLERANCE)
    down, up = node.limits.copy(), node.limits.copy()
    columns = master.open[:, regions.members(region)]
    if counted == SUPPLY:
        coefficients = np.repeat([1.0, losses + 1.0], columns.shape[1])
        columns = columns.ravel()
    else:
        columns = columns[counted]
        coefficients = np.ones(len(columns))
        # A whole count may lie at one of its limits, and both children must still be smaller than the node.
        low, high = int(node.limits.low[counted, region]), int(node.limits.high[counted, region])
        most = min(max(most, low), high - 1)
        down.high[counted, region] = most
        up.low[counted, region] = most + 1

    def child(limits: CountLimits, row: MasterRow) -> RegionNode:
        rows = (*node.rows, row) if len(columns) > 1 else node.rows  # a single column is held by its bounds
        return RegionNode(limits, rows, node.lower_bound, node.depth + 1, counted)

    more = child(up, MasterRow(columns, coefficients, most + 1, branching=True))
    fewer = child(down, MasterRow(columns, -coefficients, -most, branching=True))
    return [fewer, more] if count - most > 0.5 else [more, fewer]
