"""The results of Interdict and Protect in words."""

from __future__ import annotations

import math

from ...algorithms.models.facilities.question import Measure
from ...algorithms.models.status import Status, below
from ..words import against, counted, figure, listing, losses_named, measured, percent
from .findings import Findings

MEASURES = ("total travel cost", "demand beyond the cover radius", "longest trip")


def losses_in_words(found: Findings, losses: float) -> str:
    effort = found.question.effort
    uniform = ((effort == 1) | (effort == math.inf)).all()
    return counted(losses, "loss", "losses") if uniform else f"losses within an effort of {figure(losses)}"


def finding(found: Findings) -> str:
    question, answer, sites = found.question, found.answer, found.setting.facilities
    measure, proven = MEASURES[question.measure], answer.status == Status.OPTIMAL
    cost = f"{measured(answer.worst_cost, found.unit)}, {against(answer.worst_cost, answer.base_cost)}"
    struck, out = sites.names(answer.lost - question.out), sites.names(question.out)
    start, end = f"{listing(out)} {'is' if len(out) == 1 else 'are'} out. " * bool(out), _unserved(found)
    if not found.protecting and struck:
        worst = f"The worst loss{'' if proven else ' found'} is {listing(struck)}"
        return f"{start}{worst}. The {measure} is then {cost}.{end}"
    if not found.protecting:
        if question.losses:
            end += " No loss makes it worse." if proven else " No worse loss was found, but one may exist."
        return f"{start}{'The' if out else 'With nothing lost, the'} {measure} is {cost}.{end}"

    if len(question.odds) > 1:
        case = f"The expected {measure} after the worst of up to {losses_in_words(found, max(question.odds))} is"
    elif struck:
        known = " found" * below(answer.worst_cost, answer.ceiling)
        case = f"After the worst {losses_named(len(struck))}{known} ({listing(struck)}), the {measure} is"
    else:
        case = f"The {measure} is"
    if not answer.plan:
        reason = "No protection within the budget helps." if proven else "No protection was found that helps."
        return f"{start}{reason} {case} {cost}.{end}"
    without = f"{figure(answer.unprotected_cost)}, {against(answer.unprotected_cost, answer.base_cost)}"
    without = f"Without protection it is {'' if answer.unprotected_proven else 'at least '}{without}."
    return f"{start}Protect {listing(found.plan_names(answer.plan), 12)}. {case} {cost}. {without}{end}"


def _unserved(found: Findings) -> str:
    """A cost that is partly penalty must not pass for travel."""
    question, unserved = found.question, found.answer.after.unserved.sum()
    if question.measure == Measure.UNCOVERED or not unserved:
        return ""
    return (
        f" In the worst case {percent(unserved, question.counted.sum())} of the demand goes unserved, at the penalty."
    )


def caveats(found: Findings) -> list[str]:
    """What the user must not miss."""
    answer, notes = found.answer, []
    if below(answer.worst_cost, answer.ceiling) and not found.question.normalised:
        notes.append(f"The worst case is the worst found, not proven, and may be as high as {figure(answer.ceiling)}.")
    if not (found.tradeoff if found.protecting else found.envelope).complete:
        notes.append(
            "Time ran out before the trade-off table was complete, so the counts of how often a facility is chosen "
            "cover only part of it. Ask for OUTPUT_TRADEOFF, without a time limit, to have it in full."
        )
    return notes


def proof(found: Findings) -> list[str]:
    question, answer = found.question, found.answer
    bound, gap = figure(answer.bound), percent(abs(answer.worst_cost - answer.bound), answer.worst_cost)
    if question.normalised:
        claim = (
            "Nothing. Losses and plans were ranked by the range-normalised criterion of Parajuli et al., which can "
            "miss the costliest loss and the cheapest plan."
        )
    elif answer.status == Status.OPTIMAL and found.protecting:
        claim = (
            "No plan within the budget has a lower cost, and no loss does more harm to this plan than the one shown."
        )
    elif answer.status == Status.OPTIMAL:
        claim = "No loss within the limit costs more than the one shown."
    elif found.protecting:
        claim = f"This plan is not proven best. No plan can cost less than {bound}, which is {gap} lower."
    else:
        claim = f"This loss is not proven worst. No loss can cost more than {bound}."
    if answer.status == Status.OPTIMAL:
        claim += " Costs within one part in a billion count as equal."
    check = f"The cost was recomputed from the result alone, and agreed. The search took {figure(answer.seconds, 2)} s."
    return [claim, check]


def assumptions(found: Findings) -> list[str]:
    question, setting = found.question, found.setting
    low, high = question.penalty.min(), question.penalty.max()
    penalty = f"from {figure(low)} to " * bool(low < high) + measured(high, setting.unit)
    chances = ", ".join(f"{figure(losses)}: {percent(chance, 1)}" for losses, chance in question.odds.items())
    return [
        f"Demand is {counted(len(setting.demand), 'point')} of “{setting.demand.layer}”, "
        + (f"weighted by “{setting.weight}”." if setting.weight else f"{figure(question.demand.sum())} units in all."),
        f"“{setting.facilities.layer}” has {counted(len(setting.facilities), 'facility', 'facilities')}. "
        "A lost facility serves nobody, and a protected one cannot be lost.",
        setting.travel,
        "Everyone uses the nearest working facility, which has room for all."
        if question.capacity is None
        else "Only the disrupted deliveries move, to whatever capacity is spare."
        if question.keep_flows
        else "Demand is split between the working facilities at least total cost, within their capacities.",
        f"Demand is covered within {measured(question.radius, setting.unit)} of a working facility."
        if question.measure == Measure.UNCOVERED
        else f"A unit of unserved demand costs as much as a trip of {penalty}.",
        "The losses are the worst possible, not the most likely. "
        + (f"Their number is uncertain ({chances})." if question.chances else ""),
        f"The outage lasts {question.periods} periods, and costs add up over them." if question.periods > 1 else "",
        "A backup adds its capacity in even steps over its ramp." if question.levels else "",
    ]
