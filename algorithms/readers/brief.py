"""The brief that the parameters of Locate and harden add up to, and why it may have no answer."""

from __future__ import annotations

import math
from dataclasses import dataclass
from decimal import ROUND_CEILING, Context, Decimal

import numpy as np

from ...ui.siting.findings import Ground
from ..arrays import Floats, flags_at
from ..errors import Refusal
from ..layers.layer import Layer
from ..layers.run import Run, check_memory
from ..models.facilities.allocation import DEFAULT_PENALTY_FACTOR, Measure
from ..models.siting.outcome import OutOfReach, TooPoor
from ..models.siting.problem import Layout, SitingProblem, SitingScenario
from ..models.siting.study import Brief
from ..models.status import Method, reach_of
from ..words import counted, measured
from . import trips
from .districts import read_districts
from .trips import Trips

BYTES_PER_PAIR = 50
RADII = ("TARGET_RADIUS", "NORMAL_RADIUS")


@dataclass(frozen=True)
class SitingInput:
    brief: Brief
    trips: Trips
    ground: Ground


def read_brief(run: Run) -> SitingInput:
    measure, method = Measure(run.whole("MEASURE")), Method(run.whole("METHOD"))
    _check_combination(run, measure, method)
    losses = run.whole("LOSSES")
    demand, sites = trips.open_sites(run)
    _check_size(demand, sites, method, 0)
    weight = demand.numbers_from("DEMAND_WEIGHT", 1, empty=0, warn=True)
    build_cost, harden_cost, given = _read_sites(sites)

    travel = trips.read_trips(demand, sites, run.watch, weight)
    _check_size(demand, sites, method, len(travel.scenarios))
    costs, scenario_costs = _matrices(travel)
    reachable = np.isfinite(costs).any(axis=0)
    trips.warn_of_unreachable(demand, reachable, weight)
    factor = weight if measure != Measure.LONGEST_TRIP or run.switch("WEIGHTED") else np.ones(len(demand))
    points = np.flatnonzero((reachable | (measure == Measure.UNCOVERED)) & (factor > 0))
    if not len(points):
        which = "every weight is 0" if not factor.any() else "only points of no weight reach a site"
        raise Refusal(f"{demand.title}, field “{run.text('DEMAND_WEIGHT')}”: {which}, so no trip counts.")

    counted_costs = {id(m): m if len(points) == len(demand) else m.take(points, 1) for m in (costs, *scenario_costs)}
    hazards = tuple(
        SitingScenario(counted_costs[id(matrix)], flags_at(scenario.hit, len(sites)), scenario.chance)
        for scenario, matrix in zip(travel.scenarios, scenario_costs)
    )
    penalty, radius = _penalty(run, measure, travel, costs), reach_of(run.number("COVER_RADIUS"))
    problem = SitingProblem(
        counted_costs[id(costs)],
        losses,
        build_cost,
        harden_cost,
        given,
        measure,
        factor[points],
        penalty,
        radius,
        hazards,
    )
    target, normal = (reach_of(run.number(name)) if run.given(name) else math.inf for name in RADII)
    brief = Brief(
        problem,
        budget=run.number("BUDGET"),
        target_radius=None if run.given("BUDGET") else target,
        normal_radius=normal,
        location_share=run.optional_number("LOCATION_SHARE"),
        method=method,
    )
    shown = travel.setting, costs, travel.scenarios, scenario_costs, travel.scene
    ground = Ground(*shown, weight, run.switch("WEIGHTED"), points, read_districts(travel))
    return SitingInput(brief, travel, ground)


def _check_combination(run: Run, measure: Measure, method: Method) -> None:
    if (measure == Measure.UNCOVERED) != run.given("COVER_RADIUS"):
        raise Refusal("COVER_RADIUS goes with the measure of weight beyond it, MEASURE 1: set both.")
    if measure == Measure.UNCOVERED:
        run.excludes("MEASURE", "PENALTY")
    only = [*filter(run.given, ("WEIGHTED", *RADII)), *["METHOD 1"] * (method == Method.PUBLISHED)]
    if only and measure != Measure.LONGEST_TRIP:
        raise Refusal(f"{only[0]} is only for the longest trip. Clear it, or set MEASURE to 2.")
    if (only := [name for name in only if name != "WEIGHTED"]) and run.given("HAZARD_CHANCE"):
        raise Refusal(f"{only[0]} cannot be combined with HAZARD_CHANCE. Without chances, the worst scenario counts.")
    if not run.given("BUDGET") and measure != Measure.LONGEST_TRIP:
        raise Refusal(f"MEASURE {measure.value} needs a BUDGET: say how much may be built.")
    if not (run.given("BUDGET") or run.given("TARGET_RADIUS")):
        for name in filter(run.given, ("PENALTY", "HAZARDS", "CLOSED")):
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
    check_memory(
        len(demand) * len(sites) * BYTES_PER_PAIR * (6 if method == Method.PUBLISHED else 1) * (1 + 0.7 * scenarios),
        f"{counted(len(demand), 'demand point')} and {counted(len(sites), 'site')}"
        + f" in {counted(scenarios, 'scenario')}" * bool(scenarios),
        "Merge the demand into fewer points, or thin out the candidate sites.",
    )


def _read_sites(sites: Layer) -> tuple[Floats, Floats, Layout]:
    """The costs of building and of hardening, and what there is already."""
    run, hardened = sites.run, sites.flags_from("PROTECTED")
    given, by_factor = Layout(sites.flags_from("EXISTING") | hardened, hardened), run.given("HARDEN_FACTOR")
    build_cost = sites.numbers_from("SITE_COST", 1, spare=hardened if by_factor else given.built)
    if by_factor:
        return build_cost, run.number("HARDEN_FACTOR") * build_cost, given
    return build_cost, sites.numbers_from("HARDEN_COST", math.inf, empty=math.inf, warn=True, spare=hardened), given


def _matrices(travel: Trips) -> tuple[Floats, tuple[Floats, ...]]:
    """Sites × points, on the normal day and in each scenario. Those that close no road share the normal day's."""
    sources = {id(costs): costs for costs in (travel.costs, *(scenario.costs for scenario in travel.scenarios))}
    watch, matrices = travel.demand.run.watch.part(0.02, 0.15), {}
    for done, (key, costs) in enumerate(sources.items()):
        matrices[key] = np.array(list(costs.columns(watch.part(done / len(sources), (done + 1) / len(sources)))))
        if costs is not travel.costs:
            costs.release()
    return matrices[id(travel.costs)], tuple(matrices[id(scenario.costs)] for scenario in travel.scenarios)


def _penalty(run: Run, measure: Measure, travel: Trips, costs: Floats) -> float:
    """Infinite for the longest trip with no hazard and none given: every point must then keep a facility."""
    if run.given("PENALTY"):
        penalty = run.positive("PENALTY")
    elif measure == Measure.TOTAL_COST or (measure == Measure.LONGEST_TRIP and travel.scenarios):
        penalty = DEFAULT_PENALTY_FACTOR * float(costs.max(initial=0.0, where=np.isfinite(costs))) or 1.0
    else:
        return math.inf
    trip = measured(penalty, travel.setting.unit)
    run.watch.say(f"A unit of unserved demand costs as much as a trip of {trip}.")
    for name in filter(run.given, RADII):
        if run.number(name) >= penalty and not run.switch("WEIGHTED"):
            raise Refusal(f"{name} must be less than PENALTY, which is {trip}, or going unserved would meet it.")
    return penalty


def explain(run: Run, given: SitingInput, problem: TooPoor | OutOfReach) -> Refusal:
    """Why there is no plan, and what would give one."""
    losses = given.brief.problem.losses
    if isinstance(problem, TooPoor):
        needs = (
            f"leaves every point a facility after {counted(losses, 'loss', 'losses')}"
            if losses
            else "serves every point"
        )
        if np.isfinite(given.brief.problem.normal.unserved).all():
            needs = "keeps to NORMAL_RADIUS" if run.given("NORMAL_RADIUS") else "has a facility"
        else:
            needs += " and keeps to NORMAL_RADIUS" * run.given("NORMAL_RADIUS")
        needs += ", when only LOCATION_SHARE of it goes on building" * run.given("LOCATION_SHARE")
        least = "The least budget that works is" if problem.proven else "The least found within the time limit is"
        return Refusal(
            f"{run.label('BUDGET')} of {given.brief.budget:.12g} buys no plan that {needs}. "
            f"{least} {_rounded_up(problem.least * (1 - 1e-14), 12)}."
        )
    demand = given.trips.demand
    points = demand.which(given.ground.points[problem.points])
    if math.isinf(problem.least):
        return Refusal(
            f"{demand.title}: every site within reach could be lost, for {points}. "
            "Add sites, lower LOSSES, or allow hardening (without LOCATION_SHARE)."
        )
    name = "NORMAL_RADIUS" if problem.normal_day else "TARGET_RADIUS"
    stranded = (given.brief.problem.normal.unserved[problem.points] == problem.least).any()
    least = f"The least radius that can be met is {_rounded_up(problem.least, 7)}."
    return Refusal(
        f"{run.label(name)} of {run.number(name):.12g} cannot be met, whatever is built, because of {demand.title}: "
        f"{points}. {'Some of them would go unserved.' if stranded else least}"
    )


def _rounded_up(value: float, digits: int) -> str:
    """So that typing the figure in really works."""
    return f"{Context(prec=digits, rounding=ROUND_CEILING).create_decimal(Decimal(repr(value))).normalize():f}"
