"""The results of Rail critical elements in words."""

from __future__ import annotations

import math

import numpy as np

from ...algorithms.models.status import Status, below
from ..words import against, counted, figure, listing
from .findings import RailFindings

IN_FULL = "Time ran out: it is worked out in full for {} when there is no time limit."


def finding(found: RailFindings) -> str:
    answer, total = found.answer, found.railway.orders.sum()
    worst, normal = answer.worst, answer.normal
    unserved = int(worst.schedule.unserved.sum())
    served = f"{unserved:,} of {counted(total, 'train')} do not run" if unserved else "every train runs"
    if not worst.losses and not worst.lost:
        return f"On a normal day {served}, at a cost of {figure(normal.cost)}."
    plan = f"Protect {listing(found.names(worst.protected))}. " if worst.protected else ""
    plan = plan or "No protection within the budget helps. " * bool(worst.budget and worst.status == Status.OPTIMAL)
    known = "" if worst.status == Status.OPTIMAL else " found"
    loss = f"The worst loss{known} is {'then ' * bool(worst.protected)}{listing(found.names(worst.lost))}"
    loss = loss if worst.lost else f"No loss{known} raises the cost"
    cost = f"The cost is {figure(worst.schedule.cost)}, {against(worst.schedule.cost, normal.cost)}, and {served}."
    without = f" Without protection it is {figure(answer.unprotected.schedule.cost)}." if worst.protected else ""
    return f"{plan}{loss}. {cost}{without}"


def caveats(found: RailFindings) -> list[str]:
    worst, notes = found.answer.worst, []
    if below(worst.judged_cost, worst.schedule.cost):
        chosen = "The loss was chosen as if trains could be split. " * bool(worst.lost)
        notes.append(
            f"{chosen}The best schedule found in whole trains costs {figure(worst.schedule.cost, 8)}, and one in "
            f"fractional trains would cost {figure(worst.judged_cost, 8)}."
        )
    if not found.harm_is_whole:
        notes.append("Harms and ranks are for fractional trains, and can differ a little from those for whole ones.")
    if worst.status == Status.HEURISTIC:
        notes.append(
            "The network is too large and congested to rule out every detour, so a slightly cheaper schedule may "
            "exist. With ROUTES above 0 the answer is proven, for those routes."
        )
    if not found.tradeoff.complete:
        notes.append(f"The table of costs by budget is not complete. {IN_FULL.format('OUTPUT_TRADEOFF')}")
    if found.harm is not None and (unknown := (np.isnan(found.harm) & np.isfinite(found.railway.effort)).sum()):
        notes.append(f"The harm of {counted(unknown, 'element')} is not known. {IN_FULL.format('OUTPUT_ELEMENTS')}")
    return notes


def proof(found: RailFindings) -> list[str]:
    worst = found.answer.worst
    if worst.status != Status.OPTIMAL:
        side = "No plan can bring the cost below" if worst.budget else "No loss can cost more than"
        claim = f"This answer is not proven. {side} {figure(worst.bound)}."
    else:
        claim = "No loss within the limit costs more than the one shown"
        claim += ", and no other choice of protection does better." if worst.budget else "."
    if not found.answer.in_whole_trains:
        claim += (
            " This compares losses as if trains could be split, as the published model does: this case is too large "
            "to prove in whole trains."
        )
    return [claim, "The schedule is in whole trains. It was checked against every capacity, and its cost recomputed."]


def assumptions(found: RailFindings) -> list[str]:
    railway, setting = found.railway, found.setting
    routes = railway.routes_per_pair
    return [
        f"{counted(railway.orders.sum(), 'whole train')} run on “{setting.lines.layer}” from any of "
        f"{counted(len(setting.origins), 'origin')} to {counted(len(setting.destinations), 'destination')}.",
        f"{counted(np.isfinite(railway.effort).sum(), 'line or yard', 'lines and yards')} can be lost.",
        f"All trains are ready at hour 0, and can leave every {counted(railway.period_hours, 'hour')} for "
        f"{counted(railway.days, 'day')}. They do not wait on the way.",
        f"A train costs {figure(railway.distance_cost)} for each of its {setting.unit} and "
        f"{figure(railway.delay_cost)} for each hour that it waits. "
        f"One that never runs costs {figure(railway.penalty)}.",
        f"Trains keep to the {counted(routes, 'shortest route')} of each pair."
        if routes
        else "Trains take any detour.",
        "A train counts against a line or yard on the day that it gets there, in either direction."
        if np.isfinite(railway.capacity).any()
        else "Lines and yards have room for any number of trains.",
        f"There are {counted(railway.fleet, 'train set')}, shared by all origins." if railway.fleet < math.inf else "",
        ""
        if railway.turnaround is None
        else f"After {counted(railway.turnaround, 'hour')} a set returns empty by the same route, at no cost.",
    ]
