"""Demand point aggregation: a smaller transportation problem whose optimum is an upper bound on the full one's."""

from __future__ import annotations

import heapq
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints


class _PointGroup(NamedTuple):
    """Ordered for a heap that gives the most varied group first."""

    negated_variation: float
    first_point: int  # breaks ties
    points: Ints
    side: Floats  # each point's deviation from the group's mean, for the facility whose saving varies most


def similar_points(saving: Floats, demand: Floats, count: int) -> list[Ints]:
    """Up to `count` groups of the points that have demand, such that the rows of `saving` in a group are alike.

    The most varied group is split in two at its mean, again and again.
    """
    relative = saving - saving.max(axis=1, keepdims=True)  # a point's own penalty says nothing of where it lies

    def group_of(points: Ints) -> _PointGroup:
        weight = demand[points]
        deviation = relative[points] - weight @ relative[points] / weight.sum()
        variation = weight @ deviation**2
        return _PointGroup(-float(variation.sum()), int(points[0]), points, deviation[:, variation.argmax()])

    heap = [group_of(np.flatnonzero(demand > 0))]
    while len(heap) < count and heap[0].side.min() < 0 < heap[0].side.max():
        group = heapq.heappop(heap)
        heapq.heappush(heap, group_of(group.points[group.side < 0]))
        heapq.heappush(heap, group_of(group.points[group.side >= 0]))
    return [group.points for group in heap]


def aggregated(groups: list[Ints], unit_cost: Floats, penalty: Floats, demand: Floats) -> tuple[Floats, Floats, Floats]:
    """The unit costs, penalties and demands with each group as one point. Costs are means, weighted by demand.

    A delivery to a group, shared among its points in proportion to their demand, costs the same in the full problem.
    """
    group_demand = np.array([demand[points].sum() for points in groups])
    costs = np.column_stack([unit_cost, penalty])
    means = np.array([(demand[points, None] * costs[points]).sum(axis=0) for points in groups])
    means /= group_demand[:, None]
    return means[:, :-1], means[:, -1], group_demand
