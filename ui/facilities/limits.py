"""What limits an answer of Interdict or Protect, what is proven about it, and what it assumes."""

from __future__ import annotations

from ...algorithms.models.facilities.allocation import Measure
from ...algorithms.models.status import Status, below
from ...algorithms.words import counted, figure, measured, percent
from .findings import Findings


def caveats(found: Findings) -> list[str]:
    """What the user must not miss."""
    answer, notes = found.answer, []
    if not (answer.evaluated or found.normalised):
        notes.append(
            f"The worst case is the worst found, not proven, and may be as high as {figure(answer.upper_bound)}."
        )
    if found.compared and not found.compared.outcome.evaluated and not found.normalised:
        most = figure(found.compared.outcome.upper_bound)
        notes.append(f"The worst case of the plan on the table is the worst found, not proven, and may reach {most}.")
    if (
        found.question.allocation.measure == Measure.LONGEST_TRIP
        and found.question.threat.losses
        and answer.after.unserved.any()
    ):
        notes.append(
            "Other losses may leave more people unserved, since the longest trip cannot tell one unserved point from "
            "many. To count them, set MEASURE to 0."
        )
    if not (found.tradeoff if found.protecting else found.envelope).complete:
        notes.append(
            "Time ran out before the trade-off table was complete, so the counts of how often a facility is chosen "
            "cover only part of it. Ask for OUTPUT_TRADEOFF, without a time limit, to have it in full."
        )
    return notes


def proof(found: Findings) -> list[str]:
    question, answer = found.question, found.answer
    bound = figure(answer.bound)
    expected = question.threat.by_chance or len(question.threat.distribution) > 1
    best = f"No plan within the budget has a lower {'expected ' * expected}cost"
    if found.normalised:
        claim = (
            "Nothing. Losses and plans were ranked by the range-normalised criterion of Parajuli et al., which can "
            "miss the costliest loss and the cheapest plan."
        )
    elif answer.status == Status.OPTIMAL and not question.threat.losses:
        claim = f"{best}." if found.protecting else "No trip could be cheaper."
        if question.allocation.capacity is not None and not found.protecting:
            claim = "No other way to share out the demand that may move costs less."
    elif answer.status == Status.OPTIMAL and found.protecting:
        claim = f"{best}, and no loss does more harm to this plan than the one shown."
    elif answer.status == Status.OPTIMAL:
        claim = "No loss within the limit costs more than the one shown."
    elif found.protecting:
        claim = "This plan is not proven best. " + f"No plan can cost less than {bound}. " * below(0.0, answer.bound)
        if not answer.evaluated:
            claim += (
                f"Nor is its own worst case proven: that lies between the one shown and {figure(answer.upper_bound)}."
            )
        else:
            claim += "No loss does more harm to this plan than the one shown."
    else:
        claim = f"This loss is not proven worst. No loss can cost more than {bound}."
    if answer.status == Status.OPTIMAL:
        claim += " That holds to one part in a million."
    check = f"The cost was recomputed from the result alone, and agreed. The search took {figure(answer.seconds, 2)} s."
    return [claim, check]


def assumptions(found: Findings) -> list[str]:
    question, setting = found.question, found.setting
    low, high = question.allocation.penalty.min(), question.allocation.penalty.max()
    penalty = f"from {figure(low)} to " * bool(low < high) + measured(high, setting.unit)
    chances = ", ".join(
        f"{figure(losses)}: {percent(chance, 1)}" for losses, chance in question.threat.distribution.items()
    )
    busiest, when = (
        question.allocation.demand.sum(axis=1).max(),
        "all" if question.allocation.periods == 1 else "the busiest period",
    )
    return [
        f"Demand is {counted(len(setting.demand), 'point')} of “{setting.demand.layer}”, "
        + (f"weighted by “{setting.weight}”." if setting.weight else f"{counted(busiest, 'unit')} in {when}."),
        f"“{setting.facilities.layer}” has {counted(len(setting.facilities), 'facility', 'facilities')}. "
        "A lost facility serves nobody, and a protected one cannot be lost.",
        setting.travel,
        "Everyone uses the nearest working facility, which has room for all."
        if question.allocation.capacity is None
        else "Only the disrupted deliveries move, to whatever capacity is spare."
        if found.keeps_flows
        else "Demand is split between the working facilities at least total cost, within their capacities.",
        f"Demand is covered within {measured(question.allocation.radius, setting.unit)} of a working facility."
        if question.allocation.measure == Measure.UNCOVERED
        else f"A unit of unserved demand costs as much as a trip of {penalty}.",
        "Every trip within the radius is as good as another, so those shown are one choice among many."
        if question.allocation.measure == Measure.UNCOVERED and question.allocation.capacity is not None
        else "",
        *_hazards(found),
        "The losses are the worst possible, not the most likely. " * bool(question.threat.losses)
        + (f"Their number is uncertain ({chances})." if question.threat.chances else ""),
        f"The outage lasts {question.allocation.periods} periods, and costs add up over them."
        if question.allocation.periods > 1
        else "",
        "A backup adds its capacity in even steps over its ramp." if question.fortification.levels else "",
    ]


def _hazards(found: Findings) -> list[str]:
    question, links, scene = found.question, found.question.threat.links, found.scene
    notes = scene.assumptions(question.threat.scenarios, bool(question.threat.losses)) if scene else []
    if links:
        takes = "The losses take only roads. " * (links.alone and bool(question.threat.losses))
        notes.append(f"{takes}A lost road is closed along all its length, and a protected one is open in any hazard.")
    return notes
