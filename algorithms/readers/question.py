"""The parameters of Interdict and Protect, and the question that they add up to."""

from __future__ import annotations

import math

import numpy as np

from ..arrays import Flags, Floats
from ..errors import Refusal
from ..layers import parameters as declare
from ..layers.layer import Layer
from ..layers.parameters import Parameter
from ..layers.run import Run
from ..models.facilities.allocation import Allocation, Measure, default_penalty
from ..models.facilities.question import Fortification, Links, Question, Threat
from ..models.status import Method, reach_of
from ..models.study.methods import Approach, Variant
from ..models.system import members_of, most_lost
from ..travel.costs import Shortlist
from .closing import read_out
from .doubts import check_question
from .hazards import hazard_parameters
from .levels import read_levels
from .links import link_parameters
from .measure import tell_of_penalty
from .probabilities import read_probabilities
from .question_checks import check_options, check_size, check_size_of_scenarios
from .trip_parameters import demand_parameters, facility_parameters, travel_parameters, weight_parameter
from .trips import Trips, open_sites, read_trips, warn_of_unreachable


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
    return [
        declare.field(
            "CAPACITY",
            "Capacity field (in the unit of the demand weight)",
            "Demand is then split between facilities at least total cost. Without it, everyone uses the nearest.",
            "FACILITIES",
        ),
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
    """The question, and the layers and travel that it came from. What is quick to check comes before any routing."""
    measure = Measure(run.whole("MEASURE"))
    periods = run.whole("PERIODS") or 1
    check_options(run, measure)
    losses = _read_losses(run)
    chances = read_probabilities(run, int(losses))

    demand, facilities = open_sites(run)
    check_question(demand, facilities)
    weights = _read_weights(demand, periods)
    capacity = _read_capacity(facilities, periods)
    protected, out = _read_protected_and_out(facilities)
    effort = np.where(protected, np.inf, facilities.numbers_from("LOSS_COST", 1, spare=protected | out))
    prices = facilities.numbers_from("PROTECTION_COST", 1, spare=protected | out)
    own_penalty = demand.numbers_from("PENALTY_FIELD", math.nan, empty=math.nan)
    levels = read_levels(facilities, out) if run.given("LEVELS") else None

    capacitated = capacity is not None
    # Each point lists one more facility than can be lost, and at least two, so that a what-if can cost single losses.
    depth = len(facilities) if capacitated else max(most_lost(effort[~out], losses), 1) + 1
    peak_weight = weights.max(axis=0)
    check_size(run, len(demand), len(facilities), depth, periods, capacitated)
    trips = read_trips(demand, facilities, run.watch, peak_weight)
    check_size_of_scenarios(len(trips.scenarios), len(demand), depth, periods, capacitated)
    shortlist = _shortlist(run, trips, depth, out)
    warn_of_unreachable(demand, shortlist.reachable, peak_weight)
    penalty = _complete_penalty(run, own_penalty, measure, shortlist, trips.setting.unit)

    question = Question(
        Allocation(shortlist, weights, penalty, measure, reach_of(run.number("COVER_RADIUS")), capacity),
        Threat(losses, effort, members_of(out), chances, trips.scenarios, _links(run, trips)),
        Fortification(run.number("BUDGET"), prices, levels),
    )
    return question, trips


def read_approach(run: Run) -> Approach:
    method = Method(run.whole("METHOD"))
    if run.switch("KEEP_FLOWS"):
        return Approach(method, Variant.KEPT_FLOWS)
    return Approach(method, Variant.NORMALISED if run.given("CRITERION") else Variant.LEAST_COST)


def _read_losses(run: Run) -> float:
    """The attacker's budget. It may be a fraction only as a total of effort, and never with probabilities."""
    is_effort = run.given("LOSS_COST") or run.given("LINK_LOSS_COST")
    if is_effort and not run.given("PROBABILITIES"):
        return run.number("LOSSES")
    return run.whole("LOSSES")


def _read_weights(demand: Layer, periods: int) -> Floats:
    """Periods × points."""
    if fields := _period_fields(demand, "DEMAND_BY_PERIOD", periods):
        return np.array([demand.numbers(field, empty=0, warn=True) for field in fields])
    return np.tile(demand.numbers_from("DEMAND_WEIGHT", 1, empty=0, warn=True), (periods, 1))


def _read_capacity(facilities: Layer, periods: int) -> Floats | None:
    """Periods × facilities, or None if capacity is unlimited."""
    run = facilities.run
    if fields := _period_fields(facilities, "CAPACITY_BY_PERIOD", periods):
        return np.array([facilities.numbers(field) for field in fields])
    if run.given("CAPACITY"):
        return np.tile(facilities.numbers(run.text("CAPACITY")), (periods, 1))
    return None


def _period_fields(layer: Layer, parameter: str, periods: int) -> list[str]:
    """The fields that the parameter lists: one for each period, or none."""
    fields = layer.run.texts(parameter)
    if fields and len(fields) != periods:
        raise Refusal(
            f"{layer.title}: {layer.run.label(parameter)} lists {len(fields)} ({', '.join(fields)}), but PERIODS is "
            f"{periods}. Give one field for each period."
        )
    return fields


def _read_protected_and_out(facilities: Layer) -> tuple[Flags, Flags]:
    """The facilities that cannot be lost, and those that are lost whatever happens. One that is both is out."""
    protected = facilities.flags_from("PROTECTED")
    out = read_out(facilities)
    if (protected & out).any():
        both = facilities.which(np.flatnonzero(protected & out))
        facilities.run.watch.warn(f"{facilities.title}: both protected and out anyway, and counted as out, in {both}.")
    return protected, out


def _shortlist(run: Run, trips: Trips, depth: int, out: Flags) -> Shortlist:
    """Each point's nearest facilities on the normal day.

    A scenario that closes no road shares this list, which must therefore reach past all the facilities that it hits.
    """
    sharing = [scenario for scenario in trips.scenarios if scenario.costs is trips.costs]
    most_hit = max((len(scenario.hit) for scenario in sharing), default=0)
    return trips.costs.shortlist(depth + most_hit, run.watch.part(0.02, 0.2), members_of(out))


def _complete_penalty(run: Run, own: Floats, measure: Measure, shortlist: Shortlist, unit: str) -> Floats:
    """Each point's cost of an unserved unit: its `own`, or the general penalty where that is NaN."""
    missing = np.isnan(own)
    if not missing.any():
        return own
    general = run.number("PENALTY") if run.given("PENALTY") else default_penalty(shortlist.largest)
    if measure != Measure.UNCOVERED:
        tell_of_penalty(run, general, unit)
    return np.where(missing, general, own)


def _links(run: Run, trips: Trips) -> Links | None:
    if trips.closures is None or trips.links is None:
        return None
    return Links(trips.closures, trips.links.effort, trips.links.price, alone=run.given("AT_RISK"))
