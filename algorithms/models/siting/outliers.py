"""The few remote points that decide a plan for the longest trip, if there are such."""

from __future__ import annotations

import numpy as np

from ...arrays import Ints, flags_at
from ...watch import Watch
from .cover import RadiusCover
from .cover_search import CoverSearch
from .problem import Rating, SitingProblem

MAX_OUTLIERS = 5  # and no more than a tenth of the points
SHORTER_SHARE = 0.75  # outliers decide the plan if the longest trip falls to this share without them
SEARCH_STEPS = 200


def deciding_points(
    problem: SitingProblem, plan: Rating, budget: float, normal_radius: float, watch: Watch
) -> tuple[Ints, float] | None:
    """The outliers, and a longest trip for all the other points that some layout within the budget achieves.

    The most isolated points are left out, and then fewer and fewer of them for as long as local search still finds a
    layout for the rest. None if it finds none.
    """
    points = problem.trips.shape[1]
    radius = SHORTER_SHARE * plan.worst
    most = min(MAX_OUTLIERS, (points + 5) // 10)
    if not radius or not most:
        return None
    outliers = _most_isolated_first(problem, radius)[:most]
    cover = RadiusCover.of(problem, radius, normal_radius)
    found = None
    while len(outliers):
        rest = cover.restricted(~flags_at(outliers, points)[cover.row_points])
        layout = CoverSearch(rest, plan.layout).run(budget, SEARCH_STEPS, watch)
        if layout is None:
            break
        trips = problem.worst_trips(layout)
        outliers = outliers[trips[outliers] > radius]
        found = (outliers, float(np.delete(trips, outliers).max())) if len(outliers) else None
        outliers = outliers[:-1]
    return found


def _most_isolated_first(problem: SitingProblem, radius: float) -> Ints:
    """The points, by how many points the last site that each needs within the radius could serve, on its worst day."""
    points = problem.trips.shape[1]
    neighbours = np.full(points, points)
    for day in problem.days:
        reach = day.costs <= radius
        served = reach * reach.sum(axis=1, dtype=np.int32)[:, None]  # sites × points: the site's count, if in reach
        needed = 1 if problem.can_harden else min(day.losses + 1, len(served))
        neighbours = np.minimum(neighbours, np.partition(served, -needed, axis=0)[-needed])
    return np.argsort(neighbours, kind="stable")
