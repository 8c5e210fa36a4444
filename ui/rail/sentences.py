"""The finding of Rail critical elements: first the trains, then the cost, then what limits the answer.

A sentence that does not apply is "".
"""

from __future__ import annotations

from ...algorithms.models.status import Status, below
from ...algorithms.words import against, agreeing, figure, listing, losses_named, paragraph, sentence
from ..common.proof import gap
from .findings import RailFindings

MOST_CLOSED_NAMED = 3
MOST_TIES_NAMED = 2


def finding(found: RailFindings) -> str:
    answer = found.answer
    worst = answer.worst
    if not (worst.losses or worst.lost or found.railway.closed):
        return paragraph(
            f"On a normal day {_trains(found)}.", f"The cost is {figure(answer.normal.cost)}.", _gap(found)
        )

    sentences = []
    if worst.protected:
        sentences.append(f"Protect {listing(found.names(worst.protected))}.")
    sentences.append(_worst_case(found))
    if worst.losses and not worst.lost:
        sentences.append(_no_harmful_loss(found))
    sentences.append(f"The cost is {figure(worst.schedule.cost)}, {against(worst.schedule.cost, answer.normal.cost)}.")
    if worst.protected:
        sentences.append(_without_protection(found))
    elif worst.budget and worst.lost and worst.status == Status.OPTIMAL:
        sentences.append("No protection within the budget helps.")
    sentences.append(_ties(found))
    if worst.losses and not answer.in_whole_trains:
        sentences.append("Losses were compared as if trains could be split.")
    return paragraph(*sentences, _gap(found))


def _worst_case(found: RailFindings) -> str:
    """What is closed and what is lost, and what then becomes of the trains."""
    worst = found.answer.worst
    trains = _trains(found)
    closed = listing(found.names(found.railway.closed), MOST_CLOSED_NAMED)
    if not worst.lost:
        return f"With {closed} closed, {trains}." if found.railway.closed else sentence(trains)

    loss = losses_named(1, proven=worst.status == Status.OPTIMAL)
    lost = listing(found.names(worst.lost))
    worst_loss = f"the worst {loss} that is then possible ({lost})" if worst.protected else f"the worst {loss} ({lost})"
    if found.railway.closed:
        return f"With {closed} closed, and after {worst_loss}, {trains}."
    return f"After {worst_loss}, {trains}."


def _no_harmful_loss(found: RailFindings) -> str:
    worst = found.answer.worst
    loss = losses_named(1, further=bool(found.railway.closed), proven=worst.status == Status.OPTIMAL)
    return f"No {loss} then raises the cost." if worst.protected else f"No {loss} raises the cost."


def _trains(found: RailFindings) -> str:
    """A clause such as "2 of 9 trains do not run; of the rest, 1 leaves later and 4 change route"."""
    normal, after = found.answer.normal, found.answer.worst.schedule
    ordered = int(found.railway.orders.sum())
    if not ordered:
        return "no train is ordered"
    stopped = int(after.unserved.sum())
    running = _running(ordered, stopped)
    usually_stopped = int(normal.unserved.sum())
    if usually_stopped and after is not normal:
        usually = agreeing(
            usually_stopped, "on a normal day 1 does not", f"on a normal day {figure(usually_stopped)} do not"
        )
        running = f"{running} ({usually})"

    changes = _changes(ordered, int(found.delayed.sum()), found.rerouted)
    if not changes:
        return running
    return f"{running}; of the rest, {listing(changes)}" if stopped else f"{running}, but {listing(changes)}"


def _running(ordered: int, stopped: int) -> str:
    """A clause on how many of the trains run."""
    if ordered == 1:
        return "the only train does not run" if stopped else "the only train runs"
    if not stopped:
        return f"all {figure(ordered)} trains run"
    if stopped == ordered:
        return f"none of the {figure(ordered)} trains runs"
    share = f"{figure(stopped)} of {figure(ordered)} trains"
    return agreeing(stopped, f"{share} does not run", f"{share} do not run")


def _changes(ordered: int, late: int, rerouted: int) -> list[str]:
    """A clause on the trains that leave later, and one on those that change route, if there are any."""
    one = "it" if ordered == 1 else "1"
    clauses = []
    if late:
        clauses.append(agreeing(late, f"{one} leaves later", f"{figure(late)} leave later"))
    if rerouted:
        clauses.append(agreeing(rerouted, f"{one} changes route", f"{figure(rerouted)} change route"))
    return clauses


def _without_protection(found: RailFindings) -> str:
    case = found.answer.unprotected
    stopped = int(case.schedule.unserved.sum())
    cost = figure(case.schedule.cost)
    if not stopped:
        outcome = f"the cost is {cost}"
    elif stopped == 1:
        outcome = f"1 train does not run, and the cost is {cost}"
    else:
        outcome = f"{figure(stopped)} trains do not run, and the cost is {cost}"
    if case.status == Status.OPTIMAL:
        return f"Without protection {outcome}."
    return f"Without protection, in the worst case found, {outcome}."


def _ties(found: RailFindings) -> str:
    ties = found.ties
    if not ties:
        return ""
    first_yard = len(found.setting.lines)
    if len(ties) <= MOST_TIES_NAMED:
        which = " or ".join(found.names(ties))
    elif max(ties) < first_yard:
        which = f"any of {figure(len(ties))} other lines"
    elif min(ties) >= first_yard:
        which = f"any of {figure(len(ties))} other yards"
    else:
        which = f"any of {figure(len(ties))} other lines and yards"
    if len(found.answer.worst.lost) == 1:
        return f"There is a tie: losing {which} instead does the same harm."
    return f"There is a tie: losing {which} in place of the lost one that it ties with does the same harm."


def _gap(found: RailFindings) -> str:
    worst = found.answer.worst
    if worst.status != Status.TIME_LIMIT:
        return ""
    worse_loss = below(worst.schedule.cost, worst.upper_bound)
    better_plan = worst.budget > 0 and below(worst.bound, worst.upper_bound)
    doubts = gap(worst.status, worse_loss=worse_loss, better_plan=better_plan)
    return doubts or "Time ran out before every figure was proven."
