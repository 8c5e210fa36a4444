"""What limits an answer of Rail critical elements, what is proven about it, and what it assumes."""

from __future__ import annotations

import math

import numpy as np

from ...algorithms.models.rail.study import Case
from ...algorithms.models.status import Status, below
from ...algorithms.words import counted, figure, listing, paragraph
from ..common import proof as claims
from .findings import RailFindings

SINGULAR = {"km": "km", "miles": "mile", "m": "metre"}
CLOSE_COST_DIGITS = 8  # the costs in whole and in fractional trains may differ only slightly


def caveats(found: RailFindings) -> list[str]:
    """The warnings that the user must not miss, for the log and the top of the report."""
    worst = found.answer.worst
    notes = []
    if worst.status == Status.TIME_LIMIT and below(worst.schedule.cost, worst.upper_bound):
        notes.append(claims.worst_case_caveat(worst.upper_bound))
    if below(worst.judged_cost, worst.schedule.cost):
        costs = (
            f"The best schedule found in whole trains costs {figure(worst.schedule.cost, CLOSE_COST_DIGITS)}, "
            f"and one in fractional trains would cost {figure(worst.judged_cost, CLOSE_COST_DIGITS)}."
        )
        notes.append(f"The loss was chosen as if trains could be split. {costs}" if worst.lost else costs)
    if not found.tables_are_whole:
        notes.append(
            "Harms, ranks and the losses in the table of costs by budget are worked out as if trains could be split, "
            "and can differ from those for whole trains."
        )
    if worst.status == Status.HEURISTIC:
        notes.append(
            "The network is too large and congested to rule out every detour, so a slightly cheaper schedule may "
            "exist. With ROUTES above 0 the answer is proven, for those routes."
        )
    if not found.tradeoff.complete:
        notes.append(paragraph("The table of costs by budget is not complete.", _in_full("OUTPUT_TRADEOFF")))
    if found.harm is not None:
        unknown = (np.isnan(found.harm) & np.isfinite(found.railway.effort)).sum()
        if unknown:
            which = counted(unknown, "line or yard", "lines and yards")
            notes.append(paragraph(f"The harm of {which} is not known.", _in_full("OUTPUT_ELEMENTS")))
    return notes


def proof(found: RailFindings) -> list[str]:
    """The paragraphs of the report's "What is proven"."""
    worst = found.answer.worst
    claim = _claim(worst)
    if worst.losses and not found.answer.in_whole_trains:
        claim = paragraph(
            claim,
            "Losses were compared as if trains could be split, as in the published model: the proof in whole trains "
            "was out of reach.",
        )
    return [claim, "The schedule is in whole trains. It was checked against every capacity, and its cost recomputed."]


def assumptions(found: RailFindings) -> list[str]:
    """The items of the report's "Assumptions"."""
    railway = found.railway
    setting = found.setting
    notes = [
        f"The order is for {counted(railway.orders.sum(), 'whole train')} on “{setting.lines.layer}”, from "
        f"{counted(len(setting.origins), 'origin')} to {counted(len(setting.destinations), 'destination')}. "
        "Any origin can supply any destination."
    ]
    if railway.closed:
        notes.append(f"Closed, except on the normal day: {listing(found.names(railway.closed))}.")
    notes += [
        f"{counted(np.isfinite(railway.effort).sum(), 'line or yard', 'lines and yards')} can be lost.",
        f"All trains are ready at hour 0, and can leave at intervals of {counted(railway.period_hours, 'hour')} for "
        f"{counted(railway.days, 'day')}. They do not wait on the way.",
        f"A train costs {figure(railway.distance_cost)} for each {SINGULAR[setting.unit]} and "
        f"{figure(railway.delay_cost)} for each hour that it waits. "
        f"One that never runs costs {figure(railway.penalty)}.",
        _routes(railway.routes_per_pair),
    ]
    if np.isfinite(railway.capacity).any():
        notes.append("A train counts against a line or yard on the day that it gets there, in either direction.")
    else:
        notes.append("Lines and yards have room for any number of trains.")
    if railway.fleet < math.inf:
        notes.append(f"The fleet is {counted(railway.fleet, 'train set')}, shared by all origins.")
    if railway.turnaround is not None:
        notes.append(f"After {counted(railway.turnaround, 'hour')} a set returns empty by the same route, at no cost.")
    return notes


def _in_full(output: str) -> str:
    return f"Time ran out: it is worked out in full for {output} when there is no time limit."


def _claim(worst: Case) -> str:
    if worst.status == Status.HEURISTIC:  # its bound rests on schedules that may not be the cheapest
        return "This answer is not proven: not every detour could be ruled out."
    if worst.status == Status.TIME_LIMIT:  # perhaps only in a schedule, so neither the plan nor the loss is blamed
        bound = claims.bound_on_plans("cost", worst.bound) if worst.budget else claims.bound_on_losses(worst.bound)
        return paragraph("This answer is not proven.", bound)
    if worst.losses or worst.lost:
        claim = claims.plan_is_best_and_loss_is_worst("cost") if worst.budget else claims.LOSS_IS_WORST
        return paragraph(claim, claims.TOLERANCE)
    if below(worst.judged_cost, worst.schedule.cost):
        return f"No schedule costs less than {figure(worst.judged_cost)}."
    return "No schedule costs less than the one shown."


def _routes(routes_per_pair: int) -> str:
    if not routes_per_pair:
        return "Trains take any detour."
    if routes_per_pair == 1:
        return "Trains keep to the shortest route of each pair."
    return f"Trains keep to the {routes_per_pair} shortest routes of each pair."
