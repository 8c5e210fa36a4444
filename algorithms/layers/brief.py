"""The parameters of Locate and harden, and the brief that they add up to."""

from __future__ import annotations

import math
from dataclasses import dataclass
from decimal import ROUND_CEILING, Context, Decimal

import numpy as np

from ...ui.words import counted
from ..arrays import Floats, Ints
from ..errors import Refusal
from ..models.siting.planner import OutOfReach, TooPoor
from ..models.siting.problem import Layout, Problem
from ..models.siting.study import Brief
from ..models.status import Method
from . import parameters as declare
from . import trips
from .parameters import Parameter
from .run import Run, check_memory
from .trip_parameters import demand_parameters, facility_parameters, travel_parameters, weight_parameter
from .trips import Trips

BYTES_PER_PAIR = 50


def brief_parameters() -> list[Parameter]:
    sites = "FACILITIES"
    return [
        *demand_parameters(),
        *facility_parameters("Candidate sites"),
        declare.number(
            "LOSSES", "Facilities that can be lost at once (number)", "0 plans for a normal day only.", 1, whole=True
        ),
        declare.number(
            "BUDGET",
            "Budget (facilities to build, or money)",
            "How many facilities can be built; with a cost field, what may be spent. "
            "Empty: the least that gives any plan, unless there is a target trip.",
        ),
        declare.field("SITE_COST", "Building cost field (in the unit of the budget)", "Default: 1 each.", sites),
        declare.number(
            "HARDEN_FACTOR",
            "Extra cost of hardening (× the building cost)",
            "A hardened facility cannot be lost. With neither this nor a hardening cost field, nothing is hardened.",
        ),
        *travel_parameters(),
        *declare.advanced(
            declare.field(
                "HARDEN_COST",
                "Hardening cost field (in the unit of the budget)",
                "The extra cost at each site, in place of the multiple. Empty: it cannot be hardened.",
                sites,
            ),
            declare.field(
                "EXISTING", "Already built field", "True for facilities that exist, and cost nothing.", sites
            ),
            declare.field(
                "PROTECTED", "Already hardened field", "True for facilities that exist and cannot be lost.", sites
            ),
            weight_parameter(),
            declare.switch(
                "WEIGHTED",
                "Multiply each trip by its demand's weight",
                "The radii, given and reported, are then weight × travel cost.",
            ),
            declare.number(
                "NORMAL_RADIUS",
                "Longest trip allowed on a normal day (in the unit of travel cost)",
                "Default: no limit.",
            ),
            declare.number(
                "TARGET_RADIUS",
                "Target for the longest trip after the losses (in the unit of travel cost)",
                "In place of the budget: find the cheapest plan that keeps to it.",
            ),
            declare.number(
                "LOCATION_SHARE",
                "Build first, with this share of the budget (0 to 1)",
                "Then harden with the other share. For comparing with deciding both at once.",
            ),
            declare.method("plain bisection over the whole cover model"),
            declare.time_limit(),
        ),
    ]


@dataclass(frozen=True)
class SitingInput:
    brief: Brief
    trips: Trips
    costs: Floats  # every point × every site, unweighted
    weight: Floats
    points: Ints  # the rows of the demand layer that the problem holds


def read_brief(run: Run) -> SitingInput:
    run.excludes("TARGET_RADIUS", "BUDGET", "LOCATION_SHARE")
    run.excludes("HARDEN_COST", "HARDEN_FACTOR")
    if not run.given("DEMAND_WEIGHT"):
        run.unused("without DEMAND_WEIGHT every weight is 1", "WEIGHTED")
    run.needs("BUDGET", "LOCATION_SHARE")
    if not run.given("HARDEN_COST"):
        run.needs("HARDEN_FACTOR", "LOCATION_SHARE")
    if run.given("LOCATION_SHARE") and run.positive("LOCATION_SHARE") > 1:
        raise Refusal(f"{run.label('LOCATION_SHARE')} cannot be more than 1.")
    losses, method = run.whole("LOSSES"), Method(run.whole("METHOD"))

    demand, sites = trips.open_sites(run)
    pairs = len(demand) * len(sites)
    check_memory(
        pairs * BYTES_PER_PAIR * (6 if method == Method.PUBLISHED else 1),
        f"{len(demand):,} demand points and {len(sites):,} sites",
        "Merge the demand into fewer points, or thin out the candidate sites.",
    )
    weight = demand.numbers_from("DEMAND_WEIGHT", 1, empty=0, warn=True)
    hardened = sites.flags_from("PROTECTED")
    given = Layout(sites.flags_from("EXISTING") | hardened, hardened)
    by_factor = run.given("HARDEN_FACTOR")
    build_cost = sites.numbers_from("SITE_COST", 1, spare=hardened if by_factor else given.built)
    harden_cost = sites.numbers_from("HARDEN_COST", math.inf, empty=math.inf, warn=True, spare=hardened)
    if by_factor:
        harden_cost = run.number("HARDEN_FACTOR") * build_cost

    travel = trips.read_trips(demand, sites, run.watch)
    costs = travel.costs.matrix(run.watch.part(0.02, 0.15))
    reachable = np.isfinite(costs).any(axis=1)
    trips.warn_of_unreachable(demand, reachable)
    factor = weight if run.switch("WEIGHTED") else np.ones(len(demand))
    points = np.flatnonzero(reachable & (factor > 0))
    if not len(points):
        raise Refusal(f"{demand.title}, field “{run.text('DEMAND_WEIGHT')}”: every weight is 0, so no trip counts.")
    problem = Problem(np.ascontiguousarray(costs[points].T) * factor[points], losses, build_cost, harden_cost, given)
    brief = Brief(
        problem,
        budget=run.number("BUDGET"),
        target_radius=None
        if run.given("BUDGET")
        else run.optional_number("TARGET_RADIUS")
        if run.given("TARGET_RADIUS")
        else math.inf,
        normal_radius=run.number("NORMAL_RADIUS") if run.given("NORMAL_RADIUS") else math.inf,
        location_share=run.optional_number("LOCATION_SHARE"),
        method=method,
    )
    return SitingInput(brief, travel, costs, weight, points)


def explain(run: Run, given: SitingInput, problem: TooPoor | OutOfReach) -> Refusal:
    """Why there is no plan, and what would give one."""
    losses = given.brief.problem.losses
    if isinstance(problem, TooPoor):
        needs = (
            f"leaves every point a facility after {counted(losses, 'loss', 'losses')}"
            if losses
            else "serves every point"
        )
        needs += " and keeps to NORMAL_RADIUS" * run.given("NORMAL_RADIUS")
        needs += ", when only LOCATION_SHARE of it goes on building" * run.given("LOCATION_SHARE")
        least = "The least budget that works is" if problem.proven else "The least found within the time limit is"
        return Refusal(
            f"{run.label('BUDGET')} of {given.brief.budget:.12g} buys no plan that {needs}. "
            f"{least} {_rounded_up(problem.least * (1 - 1e-14), 12)}."
        )
    demand = given.trips.demand
    points = demand.which(given.points[problem.points])
    if math.isinf(problem.least):
        return Refusal(
            f"{demand.title}: every site within reach could be lost, for {points}. "
            "Add sites, lower LOSSES, or allow hardening (without LOCATION_SHARE)."
        )
    name = "NORMAL_RADIUS" if problem.normal_day else "TARGET_RADIUS"
    return Refusal(
        f"{run.label(name)} of {run.number(name):.12g} cannot be met, whatever is built, because of {demand.title}: "
        f"{points}. The least radius that can be met is {_rounded_up(problem.least, 7)}."
    )


def _rounded_up(value: float, digits: int) -> str:
    """So that typing the figure in really works."""
    return f"{Context(prec=digits, rounding=ROUND_CEILING).create_decimal(Decimal(repr(value))).normalize():f}"
