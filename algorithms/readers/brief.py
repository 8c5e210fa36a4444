"""The brief that the parameters of Locate and harden add up to, and why it may have no answer."""

from __future__ import annotations

import math
from dataclasses import dataclass
from decimal import ROUND_CEILING, Context, Decimal

import numpy as np

from ...ui.siting.findings import StudyArea
from ..arrays import Flags, Floats, Ints, flags_at
from ..errors import Refusal
from ..layers.layer import Layer
from ..layers.run import Run, check_memory
from ..models.facilities.allocation import Measure, default_penalty
from ..models.siting.outcome import OutOfReach, TooPoor
from ..models.siting.problem import Layout, SitingProblem, SitingScenario
from ..models.siting.study import Brief
from ..models.status import Method, reach_of
from ..words import counted, measured
from .districts import read_districts
from .measure import check_coverage, tell_of_penalty
from .trips import Trips, open_sites, read_trips, warn_of_unreachable

RADII = ("TARGET_RADIUS", "NORMAL_RADIUS")

# Rough figures for the memory that a run needs.
BYTES_PER_PAIR = 50  # of a demand point and a site
PUBLISHED_FACTOR = 6  # the published method needs this many times as much
SCENARIO_SHARE = 0.7  # each scenario adds this share of what the normal day needs

SUM_NOISE = 1e-14  # relative; it keeps a budget of 0.1 + 0.2 from being rounded up to 0.300000000001


@dataclass(frozen=True)
class SitingInput:
    brief: Brief  # for the model
    trips: Trips
    study_area: StudyArea  # for the outputs


def read_brief(run: Run) -> SitingInput:
    measure = Measure(run.whole("MEASURE"))
    method = Method(run.whole("METHOD"))
    _check_measure(run, measure, method)
    _check_budget(run, measure)
    losses = run.whole("LOSSES")

    demand, sites = open_sites(run)
    _check_size(demand, sites, method, scenarios=0)  # before any routing
    weight = demand.numbers_from("DEMAND_WEIGHT", 1, empty=0, warn=True)
    hardened = sites.flags_from("PROTECTED")
    existing = Layout(sites.flags_from("EXISTING") | hardened, hardened)
    build_cost, harden_cost = _read_site_costs(sites, existing)

    trips = read_trips(demand, sites, run.watch, weight)
    _check_size(demand, sites, method, len(trips.scenarios))
    costs, scenario_costs = _cost_matrices(run, trips)
    reachable = np.isfinite(costs).any(axis=0)
    warn_of_unreachable(demand, reachable, weight)

    weighted = run.switch("WEIGHTED")
    trip_weight = weight if weighted or measure != Measure.LONGEST_TRIP else np.ones(len(demand))
    points = _points_that_count(demand, measure, reachable, trip_weight)
    normal_day, *hazard_days = _restricted_to(points, [costs, *scenario_costs])
    hazards = tuple(
        SitingScenario(matrix, flags_at(scenario.hit, len(sites)), scenario.chance)
        for scenario, matrix in zip(trips.scenarios, hazard_days)
    )
    problem = SitingProblem(
        normal_day,
        losses,
        build_cost,
        harden_cost,
        existing,
        measure,
        trip_weight[points],
        _read_penalty(run, measure, trips, costs),
        reach_of(run.number("COVER_RADIUS")),
        hazards,
    )
    brief = Brief(
        problem,
        budget=run.number("BUDGET"),
        target_radius=None if run.given("BUDGET") else _read_radius(run, "TARGET_RADIUS"),
        normal_radius=_read_radius(run, "NORMAL_RADIUS"),
        location_share=run.optional_number("LOCATION_SHARE"),
        method=method,
    )
    districts = read_districts(trips)
    study_area = StudyArea(
        trips.setting, costs, trips.scenarios, scenario_costs, trips.scene, weight, weighted, points, districts
    )
    return SitingInput(brief, trips, study_area)


def _check_measure(run: Run, measure: Measure, method: Method) -> None:
    """Refuse the options that do not go with the measure, or with an expectation over scenarios."""
    check_coverage(run, measure)
    worst_case_only = [name for name in RADII if run.given(name)]
    if method == Method.PUBLISHED:
        worst_case_only.append("METHOD 1")
    longest_trip_only = ["WEIGHTED", *worst_case_only] if run.given("WEIGHTED") else worst_case_only
    if longest_trip_only and measure != Measure.LONGEST_TRIP:
        raise Refusal(f"{longest_trip_only[0]} is only for the longest trip. Clear it, or set MEASURE to 2.")
    if worst_case_only and run.given("HAZARD_CHANCE"):
        raise Refusal(
            f"{worst_case_only[0]} cannot be combined with HAZARD_CHANCE. Without chances, the worst scenario counts."
        )


def _check_budget(run: Run, measure: Measure) -> None:
    """Refuse a brief in which nothing decides how much is built, or in which the ways to spend conflict."""
    if not run.given("BUDGET") and measure != Measure.LONGEST_TRIP:
        raise Refusal(f"MEASURE {measure.value} needs a BUDGET: say how much may be built.")
    if not (run.given("BUDGET") or run.given("TARGET_RADIUS")):
        for name in ("PENALTY", "HAZARDS", "CLOSED"):
            if run.given(name):
                raise Refusal(f"With {name} some demand may go unserved, so give a BUDGET or a TARGET_RADIUS.")
    run.excludes("TARGET_RADIUS", "BUDGET", "LOCATION_SHARE")
    run.excludes("HARDEN_COST", "HARDEN_FACTOR")
    if not run.given("DEMAND_WEIGHT"):
        run.unused("without DEMAND_WEIGHT every weight is 1", "WEIGHTED")
    run.needs("BUDGET", "LOCATION_SHARE")
    if not run.given("HARDEN_COST"):
        run.needs("HARDEN_FACTOR", "LOCATION_SHARE")
    if run.given("LOCATION_SHARE") and run.positive("LOCATION_SHARE") > 1:
        raise Refusal(f"{run.label('LOCATION_SHARE')} cannot be more than 1.")


def _check_size(demand: Layer, sites: Layer, method: Method, scenarios: int) -> None:
    size = len(demand) * len(sites) * BYTES_PER_PAIR
    if method == Method.PUBLISHED:
        size *= PUBLISHED_FACTOR
    what = f"{counted(len(demand), 'demand point')} and {counted(len(sites), 'site')}"
    if scenarios:
        what = f"{what} in {counted(scenarios, 'scenario')}"
    advice = "Merge the demand into fewer points, or thin out the candidate sites."
    check_memory(size * (1 + SCENARIO_SHARE * scenarios), what, advice)


def _read_site_costs(sites: Layer, existing: Layout) -> tuple[Floats, Floats]:
    """Each site's cost of building, and its extra cost of hardening. A cost that will never be paid may be empty."""
    run = sites.run
    if run.given("HARDEN_FACTOR"):  # a facility that exists then needs a building cost too, to price its hardening
        build_cost = sites.numbers_from("SITE_COST", 1, spare=existing.hardened)
        return build_cost, run.number("HARDEN_FACTOR") * build_cost
    build_cost = sites.numbers_from("SITE_COST", 1, spare=existing.built)
    harden_cost = sites.numbers_from("HARDEN_COST", math.inf, empty=math.inf, warn=True, spare=existing.hardened)
    return build_cost, harden_cost


def _cost_matrices(run: Run, trips: Trips) -> tuple[Floats, tuple[Floats, ...]]:
    """Sites × points, on the normal day and in each scenario. A scenario that closes no road shares the normal one."""
    days = [trips.costs, *(scenario.costs for scenario in trips.scenarios)]
    distinct = {id(costs): costs for costs in days}
    watch = run.watch.part(0.02, 0.15)
    matrices = {}
    for done, costs in enumerate(distinct.values()):
        step = watch.part(done / len(distinct), (done + 1) / len(distinct))
        matrices[id(costs)] = np.array(list(costs.columns(step)))
        if costs is not trips.costs:
            costs.release()
    normal_day, *hazard_days = (matrices[id(costs)] for costs in days)
    return normal_day, tuple(hazard_days)


def _points_that_count(demand: Layer, measure: Measure, reachable: Flags, trip_weight: Floats) -> Ints:
    """The demand points in the objective. One that reaches no site counts only for coverage, as uncovered."""
    counts = trip_weight > 0
    if measure != Measure.UNCOVERED:
        counts &= reachable
    if not counts.any():
        where = f"{demand.title}, field “{demand.run.text('DEMAND_WEIGHT')}”"
        if trip_weight.any():
            raise Refusal(f"{where}: only points of no weight reach a site, so no trip counts.")
        raise Refusal(f"{where}: every weight is 0, so no trip counts.")
    return np.flatnonzero(counts)


def _restricted_to(points: Ints, matrices: list[Floats]) -> list[Floats]:
    """These points' columns of each matrix. A matrix that several days share is still shared afterwards."""
    if len(points) == matrices[0].shape[1]:
        return matrices
    distinct = {id(matrix): matrix for matrix in matrices}
    restricted = {key: matrix.take(points, axis=1) for key, matrix in distinct.items()}
    return [restricted[id(matrix)] for matrix in matrices]


def _read_penalty(run: Run, measure: Measure, trips: Trips, costs: Floats) -> float:
    """The cost of an unserved unit of demand.

    Unless the user gives one, it is infinite for the longest trip with no hazard: every point must then keep a
    facility. It is also infinite for coverage, which does not use it.
    """
    if run.given("PENALTY"):
        penalty = run.positive("PENALTY")
    elif measure == Measure.TOTAL_COST or (measure == Measure.LONGEST_TRIP and trips.scenarios):
        penalty = default_penalty(float(costs.max(initial=0.0, where=np.isfinite(costs))))
    else:
        return math.inf
    tell_of_penalty(run, penalty, trips.setting.unit)
    for name in RADII:
        if run.given(name) and run.number(name) >= penalty and not run.switch("WEIGHTED"):
            trip = measured(penalty, trips.setting.unit)
            raise Refusal(f"{name} must be less than PENALTY, which is {trip}, or going unserved would meet it.")
    return penalty


def _read_radius(run: Run, parameter: str) -> float:
    return reach_of(run.number(parameter)) if run.given(parameter) else math.inf


def explain(run: Run, given: SitingInput, problem: TooPoor | OutOfReach) -> Refusal:
    """A refusal that says why the brief has no feasible plan, and what change would give one."""
    if isinstance(problem, TooPoor):
        return Refusal(_explain_budget(run, given.brief, problem))
    return Refusal(_explain_reach(run, given, problem))


def _explain_budget(run: Run, brief: Brief, failure: TooPoor) -> str:
    shortfall = _what_the_budget_cannot_buy(run, brief)
    least = _rounded_up(failure.least * (1 - SUM_NOISE), digits=12)
    if failure.proven:
        remedy = f"The least budget that works is {least}."
    else:
        remedy = f"The least found within the time limit is {least}."
    if run.given("LOCATION_SHARE"):
        return f"{shortfall}, when only LOCATION_SHARE of it goes on building. {remedy}"
    return f"{shortfall}. {remedy}"


def _what_the_budget_cannot_buy(run: Run, brief: Brief) -> str:
    """An independent clause that names the constraints that no plan within the budget meets."""
    budget = f"{run.label('BUDGET')} of {brief.budget:.12g}"
    has_radius = run.given("NORMAL_RADIUS")
    may_go_unserved = np.isfinite(brief.problem.normal.unserved).all()
    if may_go_unserved:
        if has_radius:
            return f"{budget} buys no plan that keeps to NORMAL_RADIUS"
        return f"{budget} buys no plan that has a facility"
    if not brief.problem.losses:
        if has_radius:
            return f"{budget} buys no plan that serves every point and keeps to NORMAL_RADIUS"
        return f"{budget} buys no plan that serves every point"
    losses = counted(brief.problem.losses, "loss", "losses")
    if has_radius:
        return f"{budget} buys no plan that leaves every point a facility after {losses} and keeps to NORMAL_RADIUS"
    return f"{budget} buys no plan that leaves every point a facility after {losses}"


def _explain_reach(run: Run, given: SitingInput, failure: OutOfReach) -> str:
    demand = given.trips.demand
    points = demand.which(given.study_area.points[failure.points])
    if math.isinf(failure.least):
        return (
            f"{demand.title}: every site within reach could be lost, for {points}. "
            "Add sites, lower LOSSES, or allow hardening (without LOCATION_SHARE)."
        )
    penalties = given.brief.problem.normal.unserved[failure.points]
    if (penalties == failure.least).any():
        remedy = "Some of them would go unserved."
    else:
        remedy = f"The least radius that can be met is {_rounded_up(failure.least, digits=7)}."
    radius = "NORMAL_RADIUS" if failure.normal_day else "TARGET_RADIUS"
    return (
        f"{run.label(radius)} of {run.number(radius):.12g} cannot be met, whatever is built, because of "
        f"{demand.title}: {points}. {remedy}"
    )


def _rounded_up(value: float, digits: int) -> str:
    """A limit to so many significant digits, rounded up so that typing it in really works."""
    rounded = Context(prec=digits, rounding=ROUND_CEILING).create_decimal(Decimal(repr(value)))
    return f"{rounded.normalize():f}"
