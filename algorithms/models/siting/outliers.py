"""The few remote points that decide a plan for the longest trip, if there are such."""

from __future__ import annotations

import numpy as np

from ...arrays import Ints, flags_at
from ...watch import Watch
from .cover import Cover
from .cover_search import LocalSearch
from .problem import Rating, SitingProblem

MOST_POINTS = 5
SHORTER = 0.75  # they decide the plan if the longest trip falls to this share without them
STEPS = 200


def deciding_points(
    problem: SitingProblem, plan: Rating, budget: float, normal_radius: float, watch: Watch
) -> tuple[Ints, float] | None:
    """The points, and a longest trip of all the others that some layout within the budget is known to reach.

    The suspects are those whose sites within the shorter radius could serve the fewest others.
    """
    points, radius = problem.trips.shape[1], SHORTER * plan.worst
    most = min(MOST_POINTS, (points + 5) // 10)
    if not radius or not most:
        return None
    company = np.full(points, points)
    for day in problem.days:
        reach = day.costs <= radius
        served = reach * reach.sum(axis=1, dtype=np.int32)[:, None]
        needed = 1 if np.isfinite(problem.hard_price).any() else min(day.losses + 1, len(served))
        company = np.minimum(company, np.partition(served, -needed, axis=0)[-needed])
    suspects, cover, found = np.argsort(company, kind="stable")[:most], Cover.of(problem, radius, normal_radius), None
    while len(suspects):
        rest = cover.restricted(~flags_at(suspects, points)[cover.row_id % points])
        if (layout := LocalSearch(rest, plan.layout).run(budget, STEPS, watch)) is None:
            break
        trips = problem.worst_trips(layout)
        suspects = suspects[trips[suspects] > radius]
        found = (suspects, float(np.delete(trips, suspects).max())) if len(suspects) else None
        suspects = suspects[:-1]
    return found
