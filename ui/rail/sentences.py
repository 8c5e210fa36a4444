"""The results of Rail critical elements in words."""

from __future__ import annotations

import math

import numpy as np

from ...algorithms.models.status import Status, below
from ...algorithms.words import against, agreeing, counted, figure, listing, sentence
from .findings import RailFindings

UNITS = {"km": "km", "miles": "mile", "m": "metre"}
UNPROVEN = "time ran out before every figure was proven"
IN_FULL = "Time ran out: it is worked out in full for {} when there is no time limit."


def finding(found: RailFindings) -> str:
    """What happens to the trains, and why; then the cost."""
    answer, worst, closed = found.answer, found.answer.worst, found.railway.closed
    if not (worst.losses or worst.lost or closed):
        parts = [f"on a normal day {_trains(found)}", f"the cost is {figure(answer.normal.cost)}", _gap(found)]
        return " ".join(sentence(part) for part in parts if part)
    proven = worst.status == Status.OPTIMAL
    known = "" if proven else " found"
    shut = f"with {listing(found.names(closed), 3)} closed, " * bool(closed)
    loss = f"after the worst loss{known}{' that is then possible' * bool(worst.protected)}"
    loss = f"{loss} ({listing(found.names(worst.lost))}), " * bool(worst.lost)
    harmless = f"no {'further ' * bool(closed)}loss{known} {'then ' * bool(worst.protected)}raises the cost"
    cost = f"the cost is {figure(worst.schedule.cost)}, {against(worst.schedule.cost, answer.normal.cost)}"
    parts = [
        f"protect {listing(found.names(worst.protected))}" * bool(worst.protected),
        f"{shut}{'and ' * bool(shut and loss)}{loss}{_trains(found)}",
        harmless * bool(worst.losses and not worst.lost),
        cost,
        _without_protection(found) if worst.protected else "",
        "no protection within the budget helps" * bool(worst.budget and worst.lost and proven and not worst.protected),
        _ties(found),
        "losses were compared as if trains could be split" * bool(worst.losses and not answer.in_whole_trains),
        _gap(found),
    ]
    return " ".join(sentence(part) for part in parts if part)


def _gap(found: RailFindings) -> str:
    worst = found.answer.worst
    if worst.status != Status.TIME_LIMIT:
        return ""
    doubts = [
        "a worse loss" * below(worst.schedule.cost, worst.upper_bound),
        "a better plan" * bool(worst.budget and below(worst.bound, worst.upper_bound)),
    ]
    return f"time ran out: {' or '.join(filter(None, doubts))} may exist" if any(doubts) else UNPROVEN


def _trains(found: RailFindings) -> str:
    """Such as "2 of 9 trains do not run; of the rest, 1 leaves later and 4 change route"."""
    total, late, moved = int(found.railway.orders.sum()), int(found.delayed.sum()), found.rerouted
    unserved, usually = (int(one.unserved.sum()) for one in (found.answer.worst.schedule, found.answer.normal))
    if not total:
        return "no train is ordered"
    if total == 1:
        fate = "the only train does not run" if unserved else "the only train runs"
    elif unserved in (0, total):
        fate = f"none of the {figure(total)} trains runs" if unserved else f"all {figure(total)} trains run"
    else:
        fate = f"{figure(unserved)} of {figure(total)} trains {agreeing(unserved, 'does', 'do')} not run"
    if usually and found.answer.worst.schedule is not found.answer.normal:
        fate += f" (on a normal day {figure(usually)} {agreeing(usually, 'does', 'do')} not)"
    changes = [
        f"{'it' if total == 1 else figure(count)} {agreeing(count, one, many)}"
        for count, one, many in ((late, "leaves later", "leave later"), (moved, "changes route", "change route"))
        if count
    ]
    return f"{fate}{'; of the rest,' if unserved else ', but'} {listing(changes)}" if changes else fate


def _without_protection(found: RailFindings) -> str:
    case = found.answer.unprotected
    unserved = int(case.schedule.unserved.sum())
    stopped = f"{counted(unserved, 'train')} {agreeing(unserved, 'does', 'do')} not run, and " * bool(unserved)
    known = "" if case.status == Status.OPTIMAL else ", in the worst case found,"
    return f"without protection{known} {stopped}the cost is {figure(case.schedule.cost)}"


def _ties(found: RailFindings) -> str:
    ties, lines = found.ties, len(found.setting.lines)
    if not ties:
        return ""
    kinds = [kind for kind, there in (("lines", min(ties) < lines), ("yards", max(ties) >= lines)) if there]
    which = " or ".join(found.names(ties)) if len(ties) <= 2 else f"any of {figure(len(ties))} other {listing(kinds)}"
    instead = "instead" if len(found.answer.worst.lost) == 1 else "in place of the lost one that it ties with"
    return f"there is a tie: losing {which} {instead} does the same harm"


def caveats(found: RailFindings) -> list[str]:
    worst, notes = found.answer.worst, []
    if worst.status == Status.TIME_LIMIT and below(worst.schedule.cost, worst.upper_bound):
        whose = "this plan's worst case" if worst.protected else "the worst case"
        notes.append(f"Time ran out before {whose} was proven. Its cost may be as high as {figure(worst.upper_bound)}.")
    if below(worst.judged_cost, worst.schedule.cost):
        chosen = "The loss was chosen as if trains could be split. " * bool(worst.lost)
        notes.append(
            f"{chosen}The best schedule found in whole trains costs {figure(worst.schedule.cost, 8)}, and one in "
            f"fractional trains would cost {figure(worst.judged_cost, 8)}."
        )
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
        notes.append(f"The table of costs by budget is not complete. {IN_FULL.format('OUTPUT_TRADEOFF')}")
    if found.harm is not None and (unknown := (np.isnan(found.harm) & np.isfinite(found.railway.effort)).sum()):
        which = counted(unknown, "line or yard", "lines and yards")
        notes.append(f"The harm of {which} is not known. {IN_FULL.format('OUTPUT_ELEMENTS')}")
    return notes


def proof(found: RailFindings) -> list[str]:
    worst = found.answer.worst
    if worst.status == Status.HEURISTIC:  # its bound rests on schedules that may not be the cheapest
        claim = "This answer is not proven: not every detour could be ruled out."
    elif worst.status == Status.TIME_LIMIT:
        side = "No plan can bring the cost below" if worst.budget else "No loss can cost more than"
        claim = f"This answer is not proven. {side} {figure(worst.bound)}."
    elif worst.losses or worst.lost:
        claim = "No loss within the limit costs more than the one shown"
        claim += ", and no other choice of protection does better." if worst.budget else "."
        claim += " The proof holds to one part in a million."
    else:
        claim = "No schedule costs less than the one shown."
        if below(worst.judged_cost, worst.schedule.cost):
            claim = f"No schedule costs less than {figure(worst.judged_cost)}."
    if worst.losses and not found.answer.in_whole_trains:
        claim += (
            " Losses were compared as if trains could be split, as in the published model: the proof in whole trains "
            "was out of reach."
        )
    return [claim, "The schedule is in whole trains. It was checked against every capacity, and its cost recomputed."]


def assumptions(found: RailFindings) -> list[str]:
    railway, setting = found.railway, found.setting
    routes = railway.routes_per_pair
    return [
        f"The order is for {counted(railway.orders.sum(), 'whole train')} on “{setting.lines.layer}”, from "
        f"{counted(len(setting.origins), 'origin')} to {counted(len(setting.destinations), 'destination')}. "
        "Any origin can supply any destination.",
        f"Closed, except on the normal day: {listing(found.names(railway.closed))}." if railway.closed else "",
        f"{counted(np.isfinite(railway.effort).sum(), 'line or yard', 'lines and yards')} can be lost.",
        f"All trains are ready at hour 0, and can leave at intervals of {counted(railway.period_hours, 'hour')} for "
        f"{counted(railway.days, 'day')}. They do not wait on the way.",
        f"A train costs {figure(railway.distance_cost)} for each {UNITS[setting.unit]} and "
        f"{figure(railway.delay_cost)} for each hour that it waits. "
        f"One that never runs costs {figure(railway.penalty)}.",
        f"Trains keep to the {'shortest route' if routes == 1 else f'{routes} shortest routes'} of each pair."
        if routes
        else "Trains take any detour.",
        "A train counts against a line or yard on the day that it gets there, in either direction."
        if np.isfinite(railway.capacity).any()
        else "Lines and yards have room for any number of trains.",
        f"The fleet is {counted(railway.fleet, 'train set')}, shared by all origins."
        if railway.fleet < math.inf
        else "",
        ""
        if railway.turnaround is None
        else f"After {counted(railway.turnaround, 'hour')} a set returns empty by the same route, at no cost.",
    ]
