"""The measure in Locate and harden: what it is called, and how much of it is the penalty for unserved demand."""

from __future__ import annotations

import numpy as np

from ...algorithms.models.facilities.allocation import Measure
from ...algorithms.models.siting.problem import Rating
from ...algorithms.words import after_losses, counted
from ..common.measure import name_of
from .findings import SitingFindings


def measure_name(found: SitingFindings, *others: Rating) -> str:
    """The measure's name, which mentions penalties if the plan or any of these `others` pays one."""
    with_penalties = any(_pays_penalty(found, rating) for rating in (found.plan, *others))
    return name_of(found.problem.measure, with_penalties=with_penalties)


def worst_case(found: SitingFindings) -> str:
    """The case that the measure is for, as against "on a normal day": such as "after the worst 2 losses"."""
    problem = found.problem
    if found.scene is None:
        return after_losses(problem.losses)
    if problem.expected:
        case = "on average over the scenarios"
    elif len(problem.hazards) > 1:
        case = "in the worst scenario"
    elif found.scene.scenario.area is None:
        case = "after the closures"
    else:
        case = "in the hazard"
    if not problem.losses:
        return case
    return f"{case} with {counted(problem.losses, 'further loss', 'further losses')}"


def penalty_share(found: SitingFindings) -> float:
    """The share of the plan's measure that is penalties."""
    problem = found.problem
    if problem.measure == Measure.UNCOVERED or not found.plan.worst:
        return 0.0
    by_day = _penalties(found, found.plan)
    paid = problem.over_days(by_day) if problem.expected else by_day[found.shown]
    return float(paid) / found.plan.worst


def _pays_penalty(found: SitingFindings, rating: Rating) -> bool:
    """Does the layout leave any demand unserved, on a day that can happen?"""
    if found.problem.measure == Measure.UNCOVERED:
        return False
    return any(paid and day.chance for paid, day in zip(_penalties(found, rating), found.problem.days))


def _penalties(found: SitingFindings, rating: Rating) -> list[float]:
    """For each day, the measure over just the points that go unserved."""
    problem = found.problem
    by_day = []
    for index, day in enumerate(problem.days):
        costs = day.point_costs(rating.layout.built & ~found.lost(rating, index))
        penalised = (costs >= day.unserved) & np.isfinite(costs)
        by_day.append(float(problem.over_points(np.where(penalised, costs, 0.0))))
    return by_day
