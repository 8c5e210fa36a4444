"""What a careful analyst would notice about the question and its result. None of it stops a run."""

from __future__ import annotations

import numpy as np

from ..arrays import Flags, Floats, distinct_rows, flags_at
from ..layers.layer import Layer
from ..layers.run import Run
from ..models.facilities.allocation import Allocation, Measure
from ..models.facilities.question import Question, Threat
from ..models.facilities.service import Service
from ..travel.costs import Shortlist
from ..words import counted, figure, measured, percent
from .headcount import Headcount

SET_PENALTY = "Set PENALTY to what going without is worth, and see whether the answer holds."
STAKE_FACTOR = 2  # a plan is put down to the penalty if that threatens this many times the harm of its worst case


def check_question(demand: Layer, facilities: Layer) -> None:
    """Warn of two common slips in Interdict and Protect: one layer in both roles, and capacities without weights."""
    run = demand.run
    if _same_layer(demand, facilities):
        run.watch.warn(
            f"DEMAND and FACILITIES are the same layer, “{demand.name}”. Each of its {counted(len(demand), 'point')} "
            "is then a facility that serves itself, and a loss only sends it next door. If that is not meant, choose "
            "the layer of the people as the demand, and that of what serves them as the facilities."
        )
    capacity = next((name for name in ("CAPACITY_BY_PERIOD", "CAPACITY") if run.given(name)), None)
    if capacity and not (run.given("DEMAND_WEIGHT") or run.given("DEMAND_BY_PERIOD")):
        run.watch.warn(
            f"{facilities.title} has capacities in {capacity}, but the demand has no weight, so each of the "
            f"{counted(len(demand), 'point')} of “{demand.name}” takes up 1. If the capacities count people or goods, "
            "set DEMAND_WEIGHT."
        )


def _same_layer(demand: Layer, facilities: Layer) -> bool:
    """Do they have the same source or name, and the same features?"""
    run = demand.run
    fields = demand.fields.names()
    if len(demand) != len(facilities) or fields != facilities.fields.names():
        return False
    if run.raw("DEMAND") != run.raw("FACILITIES") and demand.name != facilities.name:
        return False
    same_values = all(demand.values(field) == facilities.values(field) for field in fields)
    return same_values and demand.records.shapes.geometries == facilities.records.shapes.geometries


def check_penalty(demand: Layer, question: Question, before: Service, after: Service, unit: str) -> None:
    """Warn if a penalty that the user never chose is most of the harm, or is what the plan guards against.

    `before` is the service on the normal day, and `after` that in the worst case under the plan.
    """
    if demand.run.given("PENALTY") or question.allocation.measure == Measure.UNCOVERED:
        return
    at_default = np.isnan(demand.numbers_from("PENALTY_FIELD", np.nan, empty=np.nan))
    if after.unserved[:, at_default].any():
        _check_result(demand, question, at_default, before, after, unit)
    elif question.fortification.budget:
        _check_plan(demand, question.allocation, question.threat, at_default, after.cost - before.cost, unit)


def _check_result(
    demand: Layer, question: Question, at_default: Flags, before: Service, after: Service, unit: str
) -> None:
    """Warn if the demand that goes unserved at the default penalty decides the result."""
    run = demand.run
    allocation = question.allocation
    unserved = after.unserved * at_default
    points = unserved.any(axis=0)
    # In a hazard's what-if the penalty chooses no loss and no plan, and points with no route are cut off whatever it
    # is. With a cost table, though, they may only lack their longer trips.
    what_if = bool(question.threat.scenarios) and not (question.threat.losses or question.fortification.budget)
    if what_if and not run.given("COST_TABLE") and not np.isfinite(after.far[points]).any():
        return
    penalty = float(allocation.penalty[at_default][0])
    by_chance = question.threat.by_chance

    if allocation.measure == Measure.LONGEST_TRIP:
        if after.cost > penalty:
            return
        if by_chance:
            effect = "It stands for the longest trip in the scenario that is shown."
        else:
            effect = "It stands for the longest trip."
    else:
        share = _share_of_penalty(penalty, at_default, before, after)
        if share is None:
            return
        effect = f"That is {share} in the scenario that is shown." if by_chance else f"That is {share}."

    people = Headcount.of(demand, allocation.demand.max(axis=0)).amount(unserved.sum(axis=1).max())
    run.watch.warn(
        f"The default penalty decides this result: of {people} left unserved, each counts as a trip of "
        f"{measured(penalty, unit)}. {effect} {_penalty_advice(run, allocation.trips, points)}"
    )


def _share_of_penalty(penalty: float, at_default: Flags, before: Service, after: Service) -> str | None:
    """Such as "90% of the cost" or "60% of the harm", if the default penalty is over half of either."""
    unserved = after.unserved * at_default
    paid = penalty * unserved.sum()
    if paid > after.cost / 2:
        return f"{percent(paid, after.cost)} of the cost"
    newly_unserved: Floats = unserved - before.unserved * at_default
    normal_trip = np.nan_to_num(before.mean_trips())
    added = (newly_unserved * (penalty - normal_trip)).sum()
    harm = after.cost - before.cost
    if added > harm / 2 > 0:
        return f"{percent(min(added, harm), harm)} of the harm"
    return None


def _check_plan(
    demand: Layer, allocation: Allocation, threat: Threat, at_default: Flags, harm: float, unit: str
) -> None:
    """Warn if the plan seems to be there to keep some points from being cut off at the default penalty.

    `harm` is what the worst case under the plan adds to the normal day's cost.
    """
    if allocation.measure != Measure.TOTAL_COST or allocation.capacity is not None:
        return
    shortlist = allocation.trips
    effort = np.append(threat.effort, 0.0)  # the last is for the -1 that pads a shortlist
    effort[list(threat.out)] = 0.0
    can_be_cut_off = effort[shortlist.facility].sum(axis=1) <= threat.losses
    exposed = np.flatnonzero(at_default & shortlist.reachable & can_be_cut_off)
    if not len(exposed):
        return

    # Points that reach the same facilities are cut off together. A group's stake is what that would add to the cost.
    _, group = distinct_rows(np.sort(shortlist.facility[exposed], axis=1))
    extra_cost = allocation.penalty[exposed] - shortlist.cost[exposed, 0]
    stake = np.bincount(group, allocation.demand.sum(axis=0)[exposed] * extra_cost)
    if stake.max() > STAKE_FACTOR * harm:
        points = flags_at(exposed[group == stake.argmax()], len(demand))
        people = Headcount.of(demand, allocation.demand.max(axis=0)).at(points)
        trip = measured(allocation.penalty[points][0], unit)
        demand.run.watch.warn(
            "The default penalty shapes this plan: without protection, the losses could take every facility within "
            f"reach of {people}. Each would then count as a trip of {trip}. "
            f"{_penalty_advice(demand.run, shortlist, points)}"
        )


def _penalty_advice(run: Run, shortlist: Shortlist, unserved: Flags) -> str:
    """Set a penalty; and complete the cost table, if it lacks pairs of the `unserved` points."""
    if run.given("COST_TABLE") and (shortlist.facility[unserved] < 0).any():
        return (
            f"{SET_PENALTY} The cost table lacks some of their pairs, and a missing pair means no way. If it was cut "
            f"off, at about {figure(shortlist.largest)}, add the longer trips."
        )
    return SET_PENALTY
