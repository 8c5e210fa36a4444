"""What a careful analyst would notice about the places and the question. None of it stops a run."""

from __future__ import annotations

import numpy as np

from ..arrays import Flags, Floats, distinct_rows, flags_at
from ..layers.layer import Layer
from ..layers.run import Run
from ..models.facilities.allocation import Measure
from ..models.facilities.question import Question
from ..models.facilities.service import Service
from ..travel import earth, strays
from ..words import agreeing, counted, figure, listing, measured, percent
from .headcount import Headcount

SWAP = "Exchange them with “Swap X and Y coordinates” (native:swapxy), or choose the columns the other way round."
SET_PENALTY = "Set PENALTY to what going without is worth, and see whether the answer holds."


def check_places(demand: Layer, facilities: Layer, here: Floats, there: Floats, weight: Floats | None = None) -> None:
    """Points that are out of place, and facilities that share one."""
    run, people = demand.run, Headcount.of(demand, weight)
    points = np.vstack([here, there])
    blank = strays.blanks(points)
    if not run.given("COST_TABLE"):  # with one, places are only for the map
        _check_strays(demand, facilities, points, blank, people)
        if run.algorithm.name() != "travelcosts":  # which loses nothing
            _check_twins(facilities, here, there, blank[len(here) :], people)


def check_question(demand: Layer, facilities: Layer) -> None:
    """For Interdict and Protect."""
    run = demand.run
    if _same(demand, facilities):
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


def check_penalty(demand: Layer, question: Question, before: Service, after: Service, unit: str) -> None:
    """Warn if a penalty that the user never chose is most of the harm, or what the plan guards against."""
    run = demand.run
    if run.given("PENALTY") or question.allocation.measure == Measure.UNCOVERED:
        return
    default = np.isnan(demand.numbers_from("PENALTY_FIELD", np.nan, empty=np.nan))
    unserved, earlier = after.unserved * default, before.unserved * default
    if not unserved.any():
        _check_plan(demand, question, default, after.cost - before.cost, unit)
        return
    # In a what-if it chooses nothing, and those with no way at all are cut off whatever it is.
    what_if = bool(question.threat.scenarios) and not (
        question.threat.losses or question.fortification.budget or run.given("COST_TABLE")
    )
    if what_if and not np.isfinite(after.far[unserved.any(axis=0)]).any():
        return
    penalty = float(question.allocation.penalty[default][0])
    if question.allocation.measure == Measure.LONGEST_TRIP:
        decides, what = after.cost <= penalty, "It stands for the longest trip"
    elif (paid := penalty * unserved.sum()) > after.cost / 2:
        decides, what = True, f"That is {percent(paid, after.cost)} of the cost"
    else:
        # What it adds, beyond the trips that those people made on a normal day.
        added = ((unserved - earlier) * (penalty - np.nan_to_num(before.mean_trips()))).sum()
        harm = after.cost - before.cost
        decides, what = added > harm / 2 > 0, f"That is {percent(min(added, harm), harm)} of the harm"
    if decides:
        what += " in the scenario that is shown" * question.threat.by_chance
        people = Headcount.of(demand, question.allocation.demand.max(axis=0))
        run.watch.warn(
            f"The default penalty decides this result: of {people.amount(unserved.sum(axis=1).max())} left unserved, "
            f"each counts as a trip of {measured(penalty, unit)}. {what}. {SET_PENALTY}"
            f"{_cut_table(demand, question, unserved.any(axis=0))}"
        )


def _check_plan(demand: Layer, question: Question, default: Flags, harm: float, unit: str) -> None:
    """If cutting some people off would do twice the harm of the plan's worst case, the plan is there to stop it."""
    if (
        not question.fortification.budget
        or question.allocation.measure != Measure.TOTAL_COST
        or question.allocation.capacity is not None
    ):
        return
    trips, effort = question.allocation.trips, np.append(question.threat.effort, 0.0)
    effort[list(question.threat.out)] = 0.0
    exposed = np.flatnonzero(default & trips.reachable & (effort[trips.facility].sum(axis=1) <= question.threat.losses))
    if not len(exposed):
        return
    _, group = distinct_rows(np.sort(trips.facility[exposed], axis=1))
    dearer = question.allocation.penalty[exposed] - trips.cost[exposed, 0]
    stake = np.bincount(group, question.allocation.demand.sum(axis=0)[exposed] * dearer)
    if stake.max() > 2 * harm:
        points = flags_at(exposed[group == stake.argmax()], len(default))
        people = Headcount.of(demand, question.allocation.demand.max(axis=0))
        demand.run.watch.warn(
            "The default penalty shapes this plan: without protection, the losses could take every facility within "
            f"reach of {people.at(points)}. Each would then count as a "
            f"trip of {measured(question.allocation.penalty[points][0], unit)}. {SET_PENALTY}"
            f"{_cut_table(demand, question, points)}"
        )


def _cut_table(demand: Layer, question: Question, unserved: Flags) -> str:
    if not demand.run.given("COST_TABLE") or not (question.allocation.trips.facility[unserved] < 0).any():
        return ""
    return (
        " The cost table lacks some of their pairs, and a missing pair means no way. If it was cut off, at about "
        f"{figure(question.allocation.trips.largest)}, add the longer trips."
    )


def _same(demand: Layer, facilities: Layer) -> bool:
    if len(demand) != len(facilities) or demand.fields.names() != facilities.fields.names():
        return False
    if demand.run.raw("DEMAND") != demand.run.raw("FACILITIES") and demand.name != facilities.name:
        return False
    same_values = all(demand.values(name) == facilities.values(name) for name in demand.fields.names())
    return same_values and demand.records.shapes.geometries == facilities.records.shapes.geometries


def _check_strays(demand: Layer, facilities: Layer, points: Floats, blank: Flags, people: Headcount) -> None:
    run, is_demand = demand.run, np.arange(len(points)) < len(demand)
    has_default = run.algorithm.parameterDefinition("PENALTY") and not run.given("PENALTY") and not run.given("NETWORK")
    inflates = " Such long trips also inflate the default penalty." if has_default and _has_penalty(run) else ""

    def warn(found: Flags, problem: str, remedy: str) -> None:
        for layer, rows in ((demand, found[is_demand]), (facilities, found[~is_demand])):
            if rows.any():
                who = f" That concerns {people.at(rows)}." if layer is demand else ""
                run.watch.warn(
                    f"{layer.title}: {problem} in {layer.which(np.flatnonzero(rows))}.{who}{inflates} {remedy}"
                )

    warn(blank, "longitude and latitude are 0, 0, as if left empty,", "Give them their place, or filter them out.")
    here, there = points[is_demand & ~blank], points[~is_demand & ~blank]
    if not len(here) or not len(there):
        return
    everyone = people.at(np.ones(len(demand), dtype=bool))
    between = f"{facilities.title} lies about {_km(there, here)} from the demand, “{demand.name}”"
    if strays.mostly_swapped(there, here) and strays.mostly_swapped(here, there):
        run.watch.warn(
            f"{between}, but the two would meet if latitude and longitude were swapped in one of them. That concerns "
            f"{everyone}. See on a map which is out of place. {SWAP}"
        )
    elif strays.apart(here, there):
        run.watch.warn(f"{between}. That concerns {everyone}. Check both layers' coordinates and CRSs.")
    else:
        far, swapped = np.zeros((2, len(points)), dtype=bool)
        far[~blank] = strays.strays(points[~blank])
        if far.any():
            rest = points[~far & ~blank]
            swapped[far] = strays.swapped(points[far], rest)
            warn(swapped, "latitude and longitude look swapped", SWAP)
            if (far := far & ~swapped).any():
                problem = f"far from all the rest, by about {_km(points[far], rest)},"
                warn(far, problem, "Check their coordinates, or filter them out.")


def _has_penalty(run: Run) -> bool:
    """Coverage only counts heads, and siting for the longest trip serves everyone if it can."""
    measure = run.whole("MEASURE")
    return measure == Measure.TOTAL_COST or (measure == Measure.LONGEST_TRIP and run.algorithm.name() != "locateharden")


def _km(points: Floats, others: Floats) -> str:
    """The usual way from one of the points to the nearest of the others."""
    points = points[:: len(points) // 100 + 1]
    metres = earth.metres_between(points, others[strays.nearest(points, others)])
    return f"{figure(float(np.median(metres)) / 1000, 2)} km"


def _check_twins(facilities: Layer, here: Floats, there: Floats, blank: Flags, people: Headcount) -> None:
    twins = [rows for rows in strays.twins(there) if not blank[rows].any()]
    if not twins:
        return
    names = listing(
        [" = ".join(f"“{facilities.keys[row]}”" for row in rows[:5]) + " = …" * (len(rows) > 5) for rows in twins]
    )
    served = flags_at(np.concatenate(twins), len(there))[strays.nearest(here, there)]
    facilities.run.watch.warn(
        f"{facilities.title}: facilities share {counted(len(twins), 'place')}, to within {strays.SAME_SITE:g} m: "
        f"{names}. Each backs up the other there, so losing one seems to do little or no harm. "
        f"{agreeing(len(twins), 'That place is', 'Those places are')} the nearest for {people.at(served)}. If a "
        "facility is listed twice, or one event would take both, keep only one."
    )
