"""The finding of Interdict and Protect: first the people, then the cost, then what limits the answer."""

from __future__ import annotations

import math

import numpy as np

from ...algorithms.models.facilities.allocation import Measure
from ...algorithms.models.facilities.service import Service
from ...algorithms.models.status import Status, below
from ...algorithms.words import (
    against,
    agreeing,
    counted,
    figure,
    listing,
    losses_named,
    measured,
    percent_up,
    sentence,
)
from ..common.affected import amount, fate, left_out, marooned, mean_trip, saved
from .findings import Findings

MEASURES = ("total travel cost", "demand beyond the cover radius", "longest trip")


def losses_in_words(found: Findings, losses: float, at_most: bool = False) -> str:
    """Such as "2 losses", "up to 2 further losses" or "losses within an effort of up to 2"."""
    effort = found.question.threat.element_effort
    up_to = "up to " if at_most else ""
    loss = "further loss" if any(scenario.area is not None for scenario in found.question.threat.scenarios) else "loss"
    if ((effort == 1) | (effort == math.inf)).all():
        return up_to + counted(losses, loss, f"{loss}es")
    return f"{loss}es within an effort of {up_to}{figure(losses)}"


def finding(found: Findings) -> str:
    parts = [
        *(_protection(found) if found.protecting else _interdiction(found)),
        _marooned(found),
        mean_trip(found.change, found.unprotected if found.gravest_unprotected is None else None),
        _without(found),
        *_cost(found),
        *_reconnection(found),
        _beyond_reach(found),
        _comparison(found),
        left_out(found.change),
        _gap(found),
    ]
    return " ".join(filter(None, parts))


def measure_name(found: Findings) -> str:
    """A cost that is partly penalty must not pass for travel."""
    question, answer = found.question, found.answer
    name = MEASURES[question.allocation.measure]
    services = [answer.before, answer.after, answer.unprotected_after]
    services += [found.compared.after] if found.compared else []
    if question.allocation.measure == Measure.LONGEST_TRIP and any(_strands(found, service) for service in services):
        return "longest trip or penalty for an unserved point"
    # A scenario that is not shown may strand people too.
    if question.allocation.measure == Measure.LONGEST_TRIP and question.threat.by_chance:
        return "longest trip or penalty for an unserved point"
    if question.allocation.measure == Measure.TOTAL_COST and (
        question.threat.by_chance or any(s.unserved.any() for s in services)
    ):
        return "total cost of travel and penalties"
    return name


def _given(found: Findings, opening: str = "") -> str:
    """A clause on what happens whatever the losses are, if anything does. Without an opening, it names the scenario."""
    out, scene = found.setting.names(found.question.threat.out | found.hit), found.scene
    events = [f"{listing(out)} {agreeing(len(out), 'is', 'are')} out" * bool(out), scene.roads_closed if scene else ""]
    clause = ", and ".join(filter(None, events))
    if scene and (opening := opening or scene.introduced(len(found.question.threat.scenarios))):
        spared = found.shown and found.shown.subproblem.struck
        return f"{opening} {clause or ('protection keeps everything open' if spared else 'nothing closes')}"
    return clause


def _beyond_reach(found: Findings) -> str:
    shown = found.shown
    if not (found.protecting and shown):
        return ""
    names = found.setting.names(shown.subproblem.beyond_reach(found.hit, shown.down))
    why = f"the roads to {agreeing(len(names), 'it', 'them')} are closed too"
    return f"Protecting {listing(names)} alone would buy nothing{found.where}: {why}." * bool(names)


def _marooned(found: Findings) -> str:
    """The plan's facilities are looked at in the scenario that is shown, and protected ones wherever they are hit."""
    scenes = []
    for strike in sorted(found.answer.scenario_attacks, key=lambda strike: strike is not found.shown):
        scenario = strike.subproblem.scenario
        facilities = found.protected & scenario.hit
        if strike is found.shown:
            facilities |= set(found.setting.split(found.question.menu.protected(found.answer.plan))[0])
        if facilities and scenario.chance != 0 and (scene := found.scene_of(strike)):
            scenes.append((scene, facilities))
    return marooned(found.change, scenes, named=bool(found.where))


def _reconnection(found: Findings) -> list[str]:
    other, people = found.reconnection, found.change.people
    if other is None:
        return []
    plan = listing(found.setting.names(other.protected), 12)
    more = amount(found.change, people.total.cut_off - other.cut_off).replace(" ", " more ", 1)
    gain = more if other.exact else f"at least {more}"
    sentences = [f"Protecting {plan} instead, within the same budget, would reconnect {gain}{found.where}."]
    if found.shown and found.scenes:
        facilities, links = found.setting.split(other.protected)
        alone = found.scenes(found.shown.subproblem.scenario, (), links).marooned(facilities, people.weight)
        if served := sum(alone.values()):
            names, who = listing(found.setting.names(alone)), amount(found.change, served)
            sentences.append(f"But {names} would be marooned, and serve only {who} at the very same place.")
    return sentences


def _interdiction(found: Findings) -> list[str]:
    answer, given, people = found.answer, _given(found), fate(found.change)
    proven, struck = answer.status == Status.OPTIMAL, found.further
    further = "further " * bool(given)
    if struck:
        return [
            given and f"{given}.",
            f"The worst {further}loss{' found' * (not proven)} is {listing(struck)}: {people}.",
        ]
    more = f"No {further}loss makes it worse." if proven else f"No {further}loss was found that makes it worse."
    opening = f"{given}: {people}." if given else f"With nothing lost, {people}."
    return [opening, more * bool(found.question.threat.losses)]


def _protection(found: Findings) -> list[str]:
    answer, given, bare = found.answer, _given(found), found.unprotected
    unproven = not answer.evaluated
    if bare:
        plan, gain = listing(found.plan_names(answer.plan), 12), saved(found.change, bare)
        proven = answer.unprotected_proven and not unproven
        case = f" in the worst case{' found' * (not proven)}"
        if gain and found.scene:
            name = found.scene.named(len(found.question.threat.scenarios))
            if name and proven:
                case, given = f" in {name}", _given(found, "In it,")
            elif not found.question.threat.losses:
                case = ""
            else:
                case += found.where
        elif (place := found.gravest_unprotected) is not None:
            strike = answer.scenario_attacks[place]
            gain = saved(found.change_in(strike), found.change_to(answer.unprotected_after))
            case = f"{case if found.question.threat.losses else ''} in “{strike.subproblem.scenario.name}”"
        advice = f"Protect {plan}: that {gain}{',' * bool(',' in gain and case)}{case}." if gain else f"Protect {plan}."
    elif answer.status == Status.OPTIMAL:
        effect = f"lowers the {measure_name(found)}" if found.reconnection else "helps"
        advice = f"No protection within the budget {effect}."
    else:
        advice = "No protection was found that helps."
    struck, people = found.further, fate(found.change)
    if struck:
        losses = losses_named(len(struck)).replace("loss", "further " * bool(found.shown and given) + "loss")
        people = f"after the worst {losses}{' found' * unproven} ({listing(struck)}), {people}"
    elif found.question.threat.losses and unproven:
        further = "further " * bool(given)
        people = f"{'then' if given else 'with nothing lost,'} {people}. No {further}loss was found that makes it worse"
    elif bare or found.shown:
        harmless = bool(found.shown and given and found.question.threat.losses)
        people = f"then {people}" + ". No further loss makes it worse" * harmless
    return [advice, given and f"{given}{' anyway' * (not found.shown)}.", sentence(people)]


def _without(found: Findings) -> str:
    """The plan may do nothing in the scenario that is shown, and have been made for another."""
    answer, bare, shown = found.answer, found.unprotected, found.shown
    if not bare:
        return ""
    if (place := found.gravest_unprotected) is not None:
        name, people = found.question.threat.scenarios[place].name, fate(found.change_to(answer.unprotected_after))
        return f"Without protection, “{name}” is the costliest scenario: {people}."
    if shown and found.question.threat.by_chance and fate(bare) == fate(found.change):
        same = not below(shown.cost, answer.unprotected_after.cost)
        if same and answer.status == Status.OPTIMAL and len(found.question.threat.distribution) == 1:
            return "This scenario is the same without protection: the plan helps in the others."
    return f"Without protection, {fate(bare)}."


def _cost(found: Findings) -> list[str]:
    question, answer = found.question, found.answer
    name = measure_name(found) + f" over {question.allocation.periods} periods" * (question.allocation.periods > 1)
    if len(question.threat.distribution) > 1:
        name = f"expected {name}, after {losses_in_words(found, max(question.threat.distribution), at_most=True)},"
    elif question.threat.by_chance:
        name = f"expected {name}, over all the scenarios,"
    counts_people = question.allocation.measure == Measure.UNCOVERED
    quantity = amount(found.change, answer.worst_cost) if counts_people else measured(answer.worst_cost, found.unit)
    cost = f"The {name} is {quantity}"
    if answer.lost or answer.plan or len(question.threat.distribution) > 1 or question.threat.scenarios:
        cost += f", {against(answer.worst_cost, answer.base_cost)}"
    if found.unprotected:
        at_least = "at least " * (not answer.unprotected_proven)
        cost += f"; without protection it is {at_least}{figure(answer.unprotected_cost)}"
    made = ""
    if question.allocation.measure == Measure.LONGEST_TRIP and (stranded := _strands(found, answer.after)):
        made = f"{counted(stranded, 'demand point is', 'demand points are')} unserved"
        if len(answer.after.trip):
            made += f", and the longest trip that is made is {measured(answer.after.trip.max(), found.unit)}"
    return [f"{cost}.", sentence(made)]


def _strands(found: Findings, service: Service) -> int:
    """The points, of any weight, that no facility serves though one could be reached on a normal day."""
    return int((found.question.allocation.trips.reachable & np.isnan(service.mean_trips())).sum())


def _comparison(found: Findings) -> str:
    if not found.compared:
        return ""
    answer, outcome = found.answer, found.compared.outcome
    known = outcome.evaluated and answer.evaluated  # or else either may cost far more
    return (
        f"Under the plan on the table ({listing(found.plan_names(outcome.plan))}) the "
        f"{'expected cost is' if found.question.threat.by_chance else 'worst case costs'} "
        f"{'at least ' * (not outcome.evaluated)}{figure(outcome.cost)}"
        + f", {against(outcome.cost, answer.worst_cost, 'this plan')}" * known
        + "."
    )


def _gap(found: Findings) -> str:
    """How far from proven the answer is. A plan's gap counts from the most that its own worst case can be."""
    answer = found.answer
    upper_bound, unproven = answer.upper_bound, not answer.evaluated
    if found.normalised:
        return "The range-normalised criterion proves nothing."
    if answer.status == Status.OPTIMAL:
        return ""
    why = "Time ran out" if answer.status == Status.TIME_LIMIT else "The quick method was used"
    doubts = []
    if unproven:
        limit = f", but none costs more than {figure(upper_bound)}" * math.isfinite(upper_bound)
        doubts.append(f"a worse loss may exist{limit}")
    if found.protecting and below(answer.bound, upper_bound):
        known = math.isfinite(upper_bound) and below(0.0, answer.bound)
        gap = f", but none is more than {percent_up(upper_bound - answer.bound, upper_bound)} cheaper" if known else ""
        doubts.append(f"a better plan may exist{gap}{' than that' * (known and unproven)}")
    return f"{why}: {'; '.join(doubts)}." if doubts else ""
