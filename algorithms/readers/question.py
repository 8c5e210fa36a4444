"""The parameters of Interdict and Protect, and the question that they add up to."""

from __future__ import annotations

import math
import re

import numpy as np

from ..arrays import Floats
from ..errors import Refusal
from ..layers import parameters as declare
from ..layers.layer import Layer
from ..layers.parameters import Parameter
from ..layers.run import Run, check_memory
from ..layers.values import as_numbers
from ..models.facilities.allocation import Allocation, Measure, default_penalty
from ..models.facilities.question import Fortification, Links, Question, Threat
from ..models.status import Method, reach_of
from ..models.study.methods import Approach, Variant
from ..models.system import members_of, most_lost
from ..words import figure, measured
from . import trips
from .closing import read_out
from .doubts import check_question
from .hazards import hazard_parameters
from .levels import read_levels
from .links import link_parameters
from .trip_parameters import demand_parameters, facility_parameters, travel_parameters, weight_parameter
from .trips import Trips


def input_parameters() -> list[Parameter]:
    return [
        *demand_parameters(),
        weight_parameter(),
        *facility_parameters(),
        declare.number(
            "LOSSES",
            "Facilities that can be lost at once (number)",
            "At most this many. With a field of efforts to take each one out, it is the total effort.",
            1,
        ),
    ]


def model_parameters(protecting: bool = False) -> list[Parameter]:
    capacity = declare.field(
        "CAPACITY",
        "Capacity field (in the unit of the demand weight)",
        "Demand is then split between facilities at least total cost. Without it, everyone uses the nearest.",
        "FACILITIES",
    )
    return [
        capacity,
        *travel_parameters(),
        *hazard_parameters(),
        *link_parameters(protecting),
        declare.choice(
            "MEASURE",
            "Measure of harm",
            "What the worst losses make as large as they can.",
            ["Total weight × travel cost", "Total weight beyond the cover radius", "Longest trip"],
        ),
        declare.number(
            "COVER_RADIUS",
            "Cover radius (in the unit of travel cost)",
            "For the second measure: demand farther than this from a working facility is uncovered.",
        ),
        declare.field("PROTECTED", "Already protected field", "True for facilities that cannot be lost.", "FACILITIES"),
        declare.field(
            "LOSS_COST",
            "Effort to take out field (any unit)",
            "The number of losses is then a budget of effort.",
            "FACILITIES",
        ),
        declare.expression(
            "ALREADY_LOST",
            "Facilities that are out anyway",
            "Say, those in a flood zone. With no further losses this is a what-if.",
            "FACILITIES",
        ),
        declare.number(
            "PENALTY",
            "Cost of an unserved unit of demand (in the unit of travel cost)",
            "Demand goes unserved when no working facility has room, or none is cheaper than this. "
            "Default: 1.5 × the largest travel cost.",
        ),
        declare.field(
            "PENALTY_FIELD",
            "Unserved cost field (in the unit of travel cost)",
            "Each point's own cost of an unserved unit. Where it is empty, the general one applies.",
            "DEMAND",
        ),
        declare.method("the papers' mixed-integer program, solved many times over"),
        declare.time_limit(),
    ]


def read_question(run: Run) -> tuple[Question, Trips]:
    measure, periods = Measure(run.whole("MEASURE")), run.whole("PERIODS") or 1
    _check_combination(run, measure)
    priced = run.given("LOSS_COST") or run.given("LINK_LOSS_COST")
    losses = run.number("LOSSES") if priced and not run.given("PROBABILITIES") else run.whole("LOSSES")
    chances = _chances(run, int(losses))
    demand, facilities = trips.open_sites(run)
    check_question(demand, facilities)

    weights = _by_period(demand, "DEMAND_BY_PERIOD", periods, empty=0, warn=True)
    if weights is None:
        weights = np.tile(demand.numbers_from("DEMAND_WEIGHT", 1, empty=0, warn=True), (periods, 1))
    capacity = _by_period(facilities, "CAPACITY_BY_PERIOD", periods)
    if capacity is None and run.given("CAPACITY"):
        capacity = np.tile(facilities.numbers(run.text("CAPACITY")), (periods, 1))
    protected, out = facilities.flags_from("PROTECTED"), read_out(facilities)
    if (protected & out).any():
        both = facilities.which(np.flatnonzero(protected & out))
        run.watch.warn(f"{facilities.title}: both protected and out anyway, and counted as out, in {both}.")
    effort = np.where(protected, np.inf, facilities.numbers_from("LOSS_COST", 1, spare=protected | out))
    prices = facilities.numbers_from("PROTECTION_COST", 1, spare=protected | out)
    penalty = demand.numbers_from("PENALTY_FIELD", math.nan, empty=math.nan)
    levels = read_levels(facilities, out) if run.given("LEVELS") else None

    depth = len(facilities) if capacity is not None else max(most_lost(effort[~out], losses), 1) + 1
    _check_size(run, len(demand), len(facilities), depth, periods, capacity is not None)
    travel = trips.read_trips(demand, facilities, run.watch, weights.max(axis=0))
    if len(travel.scenarios) > 1:
        check_memory(
            len(travel.scenarios) * len(demand) * depth * (150 * periods if capacity is not None else 30),
            f"{figure(len(travel.scenarios))} scenarios for {figure(len(demand))} demand points",
            "Merge the demand into fewer points, or use fewer scenarios.",
        )
    # Scenarios that close no road share the normal day's list, which must reach past all that they hit.
    depth += max((len(one.hit) for one in travel.scenarios if one.costs is travel.costs), default=0)
    shortlist = travel.costs.shortlist(depth, run.watch.part(0.02, 0.2), members_of(out))
    trips.warn_of_unreachable(demand, shortlist.reachable, weights.max(axis=0))
    if np.isnan(penalty).any():
        general = run.number("PENALTY") if run.given("PENALTY") else default_penalty(shortlist)
        penalty[np.isnan(penalty)] = general
        if measure != Measure.UNCOVERED:
            run.watch.say(
                f"A unit of unserved demand costs as much as a trip of {measured(general, travel.setting.unit)}."
            )

    closures, links = travel.closures, travel.links
    roads = Links(closures, links.effort, links.price, run.given("AT_RISK")) if closures and links else None
    question = Question(
        Allocation(shortlist, weights, penalty, measure, reach_of(run.number("COVER_RADIUS")), capacity),
        Threat(losses, effort, members_of(out), chances, travel.scenarios, roads),
        Fortification(run.number("BUDGET"), prices, levels),
    )
    return question, travel


def read_approach(run: Run) -> Approach:
    method = Method(run.whole("METHOD"))
    if run.switch("KEEP_FLOWS"):
        return Approach(method, Variant.KEPT_FLOWS)
    return Approach(method, Variant.NORMALISED if run.given("CRITERION") else Variant.LEAST_COST)


def _check_combination(run: Run, measure: Measure) -> None:
    if not run.given("CAPACITY_BY_PERIOD"):
        run.needs("CAPACITY", "LEVELS", "KEEP_FLOWS", "CRITERION")
    if not (run.given("OUT_IDS") or run.given("OUT_SELECTED")):
        run.needs("ALREADY_LOST", "KEEP_FLOWS")
    run.excludes("LEVELS", "PROTECTION_COST")
    for name in ("HAZARDS", "CLOSED", "VULNERABLE"):
        run.excludes(name, "LEVELS", "CRITERION", "KEEP_FLOWS")
        if run.given(name) and run.whole("METHOD") == Method.PUBLISHED:
            raise Refusal(f"METHOD 1 cannot be combined with {name}, which the papers do not model. Use METHOD 0.")
    run.excludes("AT_RISK", "LOSS_COST")
    run.excludes("CRITERION", "PROBABILITIES", "MEASURE")
    if run.given("CRITERION") and run.whole("METHOD") == Method.QUICK:
        run.excludes("CRITERION", "METHOD")
    if run.given("KEEP_FLOWS") and run.number("LOSSES"):
        raise Refusal(f"{run.label('KEEP_FLOWS')} is for a what-if: set {run.label('LOSSES')} to 0.")
    if (measure == Measure.UNCOVERED) != run.given("COVER_RADIUS"):
        raise Refusal(f"{run.label('COVER_RADIUS')} goes with the measure of weight beyond it (MEASURE 1): set both.")
    if measure == Measure.UNCOVERED:
        run.excludes("MEASURE", "PENALTY", "PENALTY_FIELD")
    if measure == Measure.LONGEST_TRIP:
        run.excludes("MEASURE", "CAPACITY", "CAPACITY_BY_PERIOD", "PERIODS", "DEMAND_BY_PERIOD")
        if run.given("DEMAND_WEIGHT"):
            run.watch.say("The longest trip is not weighted: DEMAND_WEIGHT only sizes the loads and the map.")
    for single, several in (("DEMAND_WEIGHT", "DEMAND_BY_PERIOD"), ("CAPACITY", "CAPACITY_BY_PERIOD")):
        if run.given(single) and run.given(several):
            run.watch.warn(f"{run.label(several)} takes the place of {run.label(single)}.")


def _by_period(layer: Layer, name: str, periods: int, empty: float | None = None, warn: bool = False) -> Floats | None:
    fields = layer.run.texts(name)
    if fields and len(fields) != periods:
        raise Refusal(
            f"{layer.title}: {layer.run.label(name)} lists {len(fields)} ({', '.join(fields)}), but PERIODS is "
            f"{periods}. Give one field for each period."
        )
    return np.array([layer.numbers(field, empty=empty, warn=warn) for field in fields]) if fields else None


def _chances(run: Run, losses: int) -> tuple[float, ...]:
    text = run.text("PROBABILITIES").strip()
    if not text:
        return ()
    label, rising = run.label("PROBABILITIES"), np.arange(1.0, losses + 1)
    if losses < 1:
        raise Refusal(f"{label} are those of 1, 2, … losses, so LOSSES must be at least 1.")
    shapes = {"increasing": rising, "decreasing": rising[::-1], "uniform": np.ones(losses)}
    chances = shapes.get(text.lower())
    if chances is None:
        # With semicolons or spaces between the numbers, a comma can only be a decimal comma.
        parts = re.split(r"\s*;\s*|,?\s+", text.strip("; ")) if re.search(r"[;\s]", text) else text.split(",")
        chances = as_numbers([part.replace(",", ".") for part in parts]).values
        if not (chances >= 0).all():
            raise Refusal(
                f"{label} must be numbers such as 0.5;0.3;0.2, or increasing, decreasing or uniform: “{text}”."
            )
        if len(chances) != losses:
            raise Refusal(f"{label} lists {len(chances)} values, but LOSSES is {losses}. Give one for each number.")
        if abs(chances.sum() - 1) > 1e-5:
            raise Refusal(f"{label} must sum to 1, but “{text}” sums to {chances.sum():g}.")
    return tuple((chances / chances.sum()).tolist())


def _check_size(run: Run, points: int, facilities: int, depth: int, periods: int, capacitated: bool) -> None:
    published = run.whole("METHOD") == Method.PUBLISHED
    per_entry = (1500 * periods if published else 100 + 20 * periods) if capacitated else 1500 if published else 80
    listed = facilities if 4 * depth >= facilities else depth
    check_memory(
        points * (listed * per_entry + 300 * periods + 10_000 * capacitated),
        f"{figure(points)} demand points and {figure(facilities)} facilities{' with capacities' * capacitated}",
        "Merge the demand into fewer points, or study one region at a time.",
    )
