"""The finding of Locate and harden: what to do, then the people, then the measure, then what limits the answer."""

from __future__ import annotations

import math

import numpy as np

from ...algorithms.models.facilities.allocation import Measure
from ...algorithms.models.siting.problem import Rating
from ...algorithms.models.siting.study import IGNORING
from ...algorithms.models.status import Status, allowance, below
from ...algorithms.models.system import members_of
from ...algorithms.words import (
    after_losses,
    agreeing,
    counted,
    figure,
    listing,
    measured,
    percent,
    percent_up,
    sentence,
)
from ..common.affected import amount, fate, left_out, marooned, mean_trip, saved
from .findings import SitingFindings

MEASURES = ("total travel cost", "demand beyond the cover radius", "longest trip")


def finding(found: SitingFindings) -> str:
    parts = [
        _advice(found),
        _people(found),
        mean_trip(found.change),
        _hardening(found),
        _marooned(found),
        _measure(found),
        _deciding(found),
        left_out(found.change),
        _gap(found),
    ]
    return " ".join(filter(None, parts))


def measure_name(found: SitingFindings, *others: Rating) -> str:
    """For the figures of the plan and of these others. A cost that is partly penalty must not pass for travel."""
    problem = found.problem
    if problem.measure == Measure.UNCOVERED or not any(_pays_penalty(found, one) for one in (found.plan, *others)):
        return MEASURES[problem.measure]
    return "longest trip or penalty for an unserved point" if problem.longest else "total cost of travel and penalties"


def worst_case(found: SitingFindings) -> str:
    """When the measure is taken, such as "after the worst 2 losses" or "in the worst scenario"."""
    problem, scene = found.problem, found.scene
    if scene is None:
        return after_losses(problem.losses)
    further = f" with {counted(problem.losses, 'further loss', 'further losses')}" * bool(problem.losses)
    if problem.expected:
        return f"on average over the scenarios{further}"
    if len(problem.hazards) > 1:
        return f"in the worst scenario{further}"
    return f"{'after the closures' if scene.scenario.area is None else 'in the hazard'}{further}"


def price_of_resilience(found: SitingFindings) -> str:
    """What the plan gives up on a normal day, and gains when things go wrong, beside one that ignores failures."""
    plan, other = found.plan, found.rivals.get(IGNORING)
    if other is None:
        return ""
    rival = f"the best plan{' found' * (other.status != Status.OPTIMAL)} that ignores failures"
    if math.isinf(other.worst):
        worst = f"{worst_case(found)} it still serves every point, which that plan does not"
    else:
        worst = f"{worst_case(found)} it {_difference(found, plan.worst, other.worst)}"
    return (
        f"Beside {rival}, in {measure_name(found, other)}: on a normal day this plan "
        f"{_difference(found, plan.normal, other.normal)}; {worst}."
    )


def caveats(found: SitingFindings, penalty_chosen: bool) -> list[str]:
    """What limits the answer, for the log and the top of the report."""
    problem, plan, notes = found.problem, found.plan, []
    if plan.status == Status.OPTIMAL and not plan.ties_broken:
        ties = "be better on a normal day, or cheaper" if problem.can_fail else "be cheaper"
        notes.append(f"The {MEASURES[problem.measure]} is proven, but another plan that equals it may {ties}.")
    if not plan.proven:
        most = figure(float(problem.over_days(plan.ceilings)))
        notes.append(f"The worst case is the worst found, not proven, and may be as high as {most}.")
    if not found.frontier.complete:
        notes.append("Time ran out before the table of budgets was complete.")
    if problem.can_fail and plan.layout.built.any() and not (plan.layout.built & ~found.down).any():
        notes.append(f"Every facility of this plan can be lost at once. {_remedy(found)}".strip())
    share = _penalty_share(found)
    if problem.longest and share:
        notes.append(
            f"Some demand goes unserved, and counts as a trip of {measured(problem.penalty, found.setting.unit)} "
            "(PENALTY). The longest trip cannot tell one unserved point from many: to count them, set MEASURE to 0."
        )
    elif share > 0.5 and not penalty_chosen:
        notes.append(
            f"The default penalty decides this result: unserved demand counts as a trip of "
            f"{measured(problem.penalty, found.setting.unit)}, which is {percent(share, 1)} of the cost. Set PENALTY "
            "to what going without is worth, and see whether the answer holds."
        )
    return notes


def _remedy(found: SitingFindings) -> str:
    """For a plan that can be lost whole. More money is no help if what is left could buy another site."""
    problem, plan = found.problem, found.plan
    prices = np.where(plan.layout.built, problem.harden_cost, problem.build_cost)
    short = allowance(plan.budget) - plan.spent < prices.min(initial=math.inf) < math.inf
    remedies = ["raise BUDGET" * bool(short), "allow hardening" * bool(np.isinf(problem.harden_cost).all())]
    return sentence(", or ".join(filter(None, remedies)))


def _advice(found: SitingFindings) -> str:
    layout, given, names = found.plan.layout, found.problem.given, found.setting.facilities.names
    new = names(np.flatnonzero(layout.built & ~given.built))
    hardened = names(np.flatnonzero(layout.hardened & ~given.hardened))
    advice = f"Build at {listing(new, 12)}" if new else "Build nothing new"
    if hardened:
        them = {1: "it", 2: "both"}.get(len(new), "them all")
        advice += f", and harden {them if hardened == new else listing(hardened, 12)}"
    return f"{advice}, at a cost of {figure(found.plan.spent)}." if new or hardened else f"{advice}."


def _people(found: SitingFindings) -> str:
    problem, change, scene = found.problem, found.change, found.scene
    total, lost = change.people.total, found.setting.facilities.names(np.flatnonzero(found.down))
    if not problem.can_fail:
        served = total.weight - total.left_out - total.unserved
        near = (
            "served" if change.radius is None else f"within {measured(change.radius, found.setting.unit)} of a facility"
        )
        share = f" ({percent(served, total.weight)})" * below(served, total.weight)
        rest = f", and {figure(total.unserved)} {agreeing(total.unserved, 'is', 'are')} not" * bool(total.unserved)
        return f"{amount(change, served)}{share} {agreeing(served, 'is', 'are')} then {near}{rest}."
    if scene is None:
        when = f"{after_losses(len(lost))} ({listing(lost)})" if lost else "with nothing lost"
        return sentence(f"{when}, {fate(change)}") if lost or total.unserved else ""
    events = [f"{listing(lost)} {agreeing(len(lost), 'is', 'are')} lost" * bool(lost), scene.roads_closed]
    happens = ", and ".join(filter(None, events)) or "no facility is lost and no road closes"
    opening = scene.introduced(len(problem.hazards)) or "In the worst case"
    return f"{opening} {happens}: {fate(change)}."


def _hardening(found: SitingFindings) -> str:
    if found.unhardened is found.plan:
        return ""
    bare = found.change_under(found.unhardened, found.shown)
    if gain := saved(found.change, bare):
        proven = found.plan.proven and found.unhardened.proven
        return f"Hardening {gain}." if proven else f"Hardening {gain}, in the worst cases that were found."
    return f"Without the hardening, {fate(bare)}." * (fate(bare) != fate(found.change))


def _measure(found: SitingFindings) -> str:
    plan, bare = found.plan, found.unhardened
    text = f"The {measure_name(found, bare)} is {_quantity(found, plan.normal)}"
    if found.problem.can_fail:
        text += f" on a normal day, and {_quantity(found, plan.worst)} {worst_case(found)}"
    if bare is not plan and math.isfinite(bare.worst):
        without = _quantity(found, bare.worst)
        text += f"; without the hardening that would be {without if bare.proven else f'at least {without}'}"
    return f"{text}."


def _marooned(found: SitingFindings) -> str:
    """Hardened facilities are looked at in the scenario that is shown, and wherever else they are hit."""
    scenarios, hardened, scenes = found.ground.scenarios, members_of(found.plan.layout.hardened), []
    for day in sorted(range(len(scenarios)), key=lambda day: day != found.shown):
        facilities = hardened if day == found.shown else hardened & scenarios[day].hit
        if facilities and scenarios[day].chance != 0:
            scenes.append((found.ground.scene_of(scenarios[day]), facilities))
    return marooned(found.change, scenes, named=len(scenarios) > 1)


def _deciding(found: SitingFindings) -> str:
    if found.deciding is None:
        return ""
    points, trip = found.ground.points[found.deciding[0]], found.deciding[1]
    names, one = listing(found.setting.demand.names(points.tolist())), len(points) == 1
    people = f" ({amount(found.change, found.ground.weight[points].sum())})" * bool(found.setting.weight)
    return (
        f"The demand point{'s' * (not one)} {names}{people} {'decides' if one else 'decide'} this plan: without "
        f"{'it' if one else 'them'}, the same budget could keep the longest trip to {measured(trip, found.unit)}. "
        "To plan for the most people, measure the total travel cost or the demand beyond a cover radius (MEASURE)."
    )


def _gap(found: SitingFindings) -> str:
    plan = found.plan
    if plan.status == Status.OPTIMAL:
        return ""
    why = "Time ran out" if plan.status == Status.TIME_LIMIT else "The quick method was used"
    if found.brief.location_share:
        return f"{why}: either step may be bettered."
    if found.brief.target_radius is not None:
        return f"{why}: a cheaper or better plan may exist."
    if not plan.proven:
        return f"{why}: a worse loss may exist, and a better plan."
    if not below(plan.bound, plan.worst):
        ties = "be better on a normal day, or cheaper" if found.problem.can_fail else "be cheaper"
        return f"{why}: no plan is better by this measure, but one that equals it may {ties}."
    gap = f", but none is more than {percent_up(plan.worst - plan.bound, plan.worst)} better" * below(0, plan.bound)
    return f"{why}: a better plan may exist{gap}."


def _quantity(found: SitingFindings, value: float) -> str:
    """Of the measure."""
    return amount(found.change, value) if found.problem.measure == Measure.UNCOVERED else measured(value, found.unit)


def _difference(found: SitingFindings, ours: float, theirs: float) -> str:
    if not below(ours, theirs) and not below(theirs, ours):
        return "is no different"
    share = f" ({percent(abs(ours - theirs), theirs)})" if theirs else ""
    return f"{'adds' if ours > theirs else 'saves'} {_quantity(found, abs(ours - theirs))}{share}"


def _penalties(found: SitingFindings, rating: Rating) -> list[float]:
    """What the unserved add to the measure, on each day."""
    problem, paid = found.problem, []
    for index, day in enumerate(problem.days):
        costs = day.point_costs(rating.layout.built & ~found.lost(rating, index))
        paid.append(float(problem.over_points(np.where((costs >= day.unserved) & np.isfinite(costs), costs, 0.0))))
    return paid


def _pays_penalty(found: SitingFindings, rating: Rating) -> bool:
    return any(paid and day.chance for paid, day in zip(_penalties(found, rating), found.problem.days))


def _penalty_share(found: SitingFindings) -> float:
    problem, plan = found.problem, found.plan
    if problem.measure == Measure.UNCOVERED or not plan.worst:
        return 0.0
    paid = _penalties(found, plan)
    return float(problem.over_days(paid) if problem.expected else paid[found.shown]) / plan.worst
