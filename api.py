"""Redoubt's models for Python, on arrays and without QGIS. docs/python.md is the guide.

This module is the supported interface. Everything else in the package is internal, and may change.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .algorithms.arrays import Floats
from .algorithms.errors import Fault, Refusal
from .algorithms.models.checked import CheckedSystem
from .algorithms.models.facilities.allocation import Allocation, Measure, default_penalty
from .algorithms.models.facilities.question import Fortification, Question, Threat
from .algorithms.models.protection.pool import Menu
from .algorithms.models.protection.search import Search
from .algorithms.models.rail import railway
from .algorithms.models.rail.study import RailStudy
from .algorithms.models.siting.outcome import OutOfReach, TooPoor
from .algorithms.models.siting.problem import Layout, SitingProblem
from .algorithms.models.siting.study import Brief, SitingStudy
from .algorithms.models.status import Status, reach_of
from .algorithms.models.study.study import Answer, Study
from .algorithms.models.system import Attack, Cut, Loss, Members, System
from .algorithms.travel.costs import Shortlist
from .algorithms.travel.graph import Graph
from .algorithms.travel.track import Track
from .algorithms.watch import Watch

__all__ = [
    "Attack",
    "Cut",
    "Facilities",
    "Fault",
    "Floats",
    "Loss",
    "Measure",
    "Members",
    "Refusal",
    "Result",
    "Status",
    "System",
    "Watch",
    "interdict",
    "locate",
    "protect",
    "protect_railway",
    "protect_system",
]

LARGEST = 1e100  # of any finite number, so that products of them cannot overflow
LARGEST_WHOLE = 1e9

Junction = TypeVar("Junction", bound=Hashable)  # the name of a line's end


@dataclass(frozen=True)
class Facilities:
    """Demand points, the facilities or sites that can serve them, and how the service is measured."""

    costs: ArrayLike  # of travel: a row for each point, a column for each facility; infinite where there is no way
    demand: ArrayLike = 1.0  # of each point
    capacities: ArrayLike | None = None  # of each facility. Without them, each point uses its nearest
    measure: Measure = Measure.TOTAL_COST
    radius: float | None = None  # for Measure.UNCOVERED
    penalty: float | None = None  # for a unit of unserved demand; by default 1.5 × the largest finite cost


@dataclass(frozen=True)
class Result:
    """Facilities are numbered by their columns, and lines by their places in the list."""

    status: Status
    cost: float  # after the worst loss, under the plan
    bound: float  # no plan costs less; where nothing can be protected or built, no loss costs more
    normal_cost: float  # with nothing lost
    lost: tuple[int, ...]  # the worst loss
    protected: tuple[int, ...] = ()
    built: tuple[int, ...] = ()
    unreachable: tuple[int, ...] = ()  # points that reach no facility even with nothing lost; see docs/python.md


def interdict(
    facilities: Facilities, losses: float, *, efforts: ArrayLike = 1.0, time_limit: float | None = None
) -> Result:
    """The loss of facilities that costs most, among those whose `efforts` add up to no more than `losses`."""
    allocation = _allocation(facilities)
    threat = Threat(_amount("losses", losses), _efforts(efforts, allocation.trips.facilities))
    question = Question(allocation, threat)
    return _result(question, Study(question).interdict(_watch(time_limit)))


def protect(
    facilities: Facilities,
    budget: float,
    losses: float,
    *,
    prices: ArrayLike = 1.0,
    efforts: ArrayLike = 1.0,
    probabilities: Sequence[float] | None = None,
    time_limit: float | None = None,
) -> Result:
    """The facilities to protect, at `prices` within the `budget`, so that the worst loss of the others costs least.

    With `probabilities` of 1, 2, … up to `losses` losses, the costs are expected worst cases.
    """
    allocation = _allocation(facilities)
    count = allocation.trips.facilities
    threat = Threat(_amount("losses", losses), _efforts(efforts, count), chances=_chances(probabilities, losses))
    fortification = Fortification(_amount("budget", budget), _each("prices", prices, count, unlimited=True))
    question = Question(allocation, threat, fortification)
    return _result(question, Study(question).protect(_watch(time_limit)))


def locate(
    sites: Facilities,
    budget: float,
    losses: int = 0,
    *,
    build_costs: ArrayLike = 1.0,
    harden_costs: ArrayLike = math.inf,
    time_limit: float | None = None,
) -> Result:
    """The sites to build at and to harden, within the `budget`, so that the worst loss of the others costs least."""
    allocation = _allocation(sites)
    if allocation.capacity is not None:
        raise Refusal("locate has no model with capacities.")
    count = allocation.trips.facilities
    points = np.flatnonzero(allocation.weight)
    if not len(points):
        raise Refusal("No point with any demand reaches a site.")
    must_serve_all = sites.penalty is None and allocation.measure != Measure.TOTAL_COST
    nothing = np.zeros(count, dtype=bool)
    problem = SitingProblem(
        np.ascontiguousarray(allocation.trips.matrix()[points].T),
        _whole("losses", losses),
        _each("build_costs", build_costs, count),
        _each("harden_costs", harden_costs, count, unlimited=True),
        Layout(nothing, nothing),
        allocation.measure,
        allocation.weight[points],
        math.inf if must_serve_all else float(allocation.penalty[0]),
        allocation.radius,
    )
    try:
        plan = SitingStudy(Brief(problem, _amount("budget", budget))).answer(_watch(time_limit))
    except TooPoor as error:
        raise Refusal(f"The budget is too small for any plan. {error.least:.12g} would be enough.") from None
    except OutOfReach as error:
        stranded = points[error.points].tolist()
        raise Refusal(f"Every site that the points {stranded} reach could be lost. Give a penalty.") from None
    return Result(
        plan.status,
        plan.worst,
        plan.bound,
        plan.normal,
        lost=_listed(plan.losses[0].members),
        protected=_listed(np.flatnonzero(plan.layout.hardened)),
        built=_listed(np.flatnonzero(plan.layout.built)),
        unreachable=_listed(np.flatnonzero(~allocation.trips.reachable)),
    )


def protect_railway(
    lines: Iterable[tuple[Junction, Junction, float]],
    supply: Mapping[Junction, float],
    orders: Mapping[Junction, int],
    budget: int,
    losses: float,
    *,
    penalty: float,
    efforts: ArrayLike = 1.0,
    time_limit: float | None = None,
) -> Result:
    """The lines to protect, so that the worst loss of the others costs least. With a `budget` of 0 it interdicts.

    A line is its two ends and its length. `supply` and `orders` are the trains that each origin can send, and that each
    destination wants. The cost is the distance that the trains run, plus the `penalty` for each that does not.
    """
    try:
        tails, heads, lengths = zip(*((tail, head, length) for tail, head, length in lines))
        number = {end: place for place, end in enumerate(dict.fromkeys([*tails, *heads]))}
    except (TypeError, ValueError):
        raise Refusal("lines must list at least one line, each as (one end, other end, length).") from None
    if not (isinstance(supply, Mapping) and isinstance(orders, Mapping) and supply and orders):
        raise Refusal("supply and orders must each map at least one place to a number of trains.")
    if unknown := [node for node in (*supply, *orders) if node not in number]:
        raise Refusal(f"No line ends at {unknown}.")

    def numbered(places: Iterable[Junction]) -> Floats:
        return np.array([number[place] for place in places], dtype=np.int64)

    count = len(lengths)
    length = _each("The lines' lengths", lengths, count)
    graph = Graph(np.zeros((len(number), 2)), numbered(tails), numbered(heads), np.arange(count), length)
    hours = length  # without capacities no train waits, so any speed will do
    network = railway.Railway(
        Track(graph, length, hours, count, numbered(supply), numbered(orders), numbered(())),
        supply=np.array([trains if trains == math.inf else _whole("supply", trains) for trains in supply.values()]),
        orders=np.array([_whole("orders", trains) for trains in orders.values()], dtype=float),
        capacity=np.full(count, np.inf),
        effort=_efforts(efforts, count),
        penalty=_amount("penalty", penalty),
    )
    watch = _watch(time_limit)
    answer = RailStudy(network, _amount("losses", losses), _whole("budget", budget), watch).answer(watch)
    case = answer.worst
    return Result(
        case.status, case.schedule.cost, case.bound, answer.normal.cost, _listed(case.lost), _listed(case.protected)
    )


def protect_system(
    system: System, budget: float, losses: float, *, prices: ArrayLike = 1.0, time_limit: float | None = None
) -> Result:
    """`protect` for a model of your own: see "Adding a model" in docs/architecture.md."""
    effort = _numbers("The system's effort", getattr(system, "effort", ()), unlimited=True)
    if not isinstance(system, System) or effort.ndim != 1 or not len(effort):
        raise Refusal("system must be a System, with an effort for each element.")
    checked = CheckedSystem(system, effort)
    menu = Menu.of(_each("prices", prices, len(effort), unlimited=True))
    losses = _amount("losses", losses)
    outcome = Search(checked, menu).best(_amount("budget", budget), {losses: 1.0}, _watch(time_limit))
    return Result(
        outcome.status,
        outcome.cost,
        max(outcome.bound, checked.normal_cost),
        checked.normal_cost,
        lost=_listed(outcome.attacks[losses].loss.members),
        protected=_listed(menu.protected(outcome.plan)),
    )


def _allocation(facilities: Facilities) -> Allocation:
    if not isinstance(facilities, Facilities):
        raise Refusal("The first argument must be a Facilities, such as Facilities(costs).")
    costs = _numbers("costs", facilities.costs, unlimited=True)
    if costs.ndim != 2 or not np.isfinite(costs).any():
        raise Refusal("costs must have a row for each point and a column for each facility, and some finite entry.")
    points, count = costs.shape
    measure = facilities.measure
    if not isinstance(measure, Measure):
        raise Refusal(
            f"measure must be Measure.TOTAL_COST, Measure.UNCOVERED or Measure.LONGEST_TRIP, not {measure!r}."
        )
    if (measure == Measure.UNCOVERED) != (facilities.radius is not None):
        raise Refusal("radius goes with Measure.UNCOVERED: give both, or neither.")
    if measure == Measure.UNCOVERED and facilities.penalty is not None:
        raise Refusal("Measure.UNCOVERED takes no penalty, since an uncovered unit counts as 1.")
    if measure == Measure.LONGEST_TRIP and facilities.capacities is not None:
        raise Refusal("Measure.LONGEST_TRIP cannot be combined with capacities.")

    trips = Shortlist.of(costs)
    penalty = default_penalty(trips.largest) if facilities.penalty is None else _amount("penalty", facilities.penalty)
    return Allocation(
        trips,
        _each("demand", facilities.demand, points)[None],
        np.full(points, penalty),
        measure,
        reach_of(_amount("radius", facilities.radius or 0.0)),
        None if facilities.capacities is None else _each("capacities", facilities.capacities, count)[None],
    )


def _result(question: Question, answer: Answer) -> Result:
    return Result(
        answer.status,
        answer.worst_cost,
        answer.bound,
        answer.base_cost,
        lost=_listed(answer.lost),
        protected=_listed(question.menu.protected(answer.plan)),
        unreachable=_listed(np.flatnonzero(~question.allocation.trips.reachable)),
    )


def _chances(probabilities: Sequence[float] | None, losses: float) -> tuple[float, ...]:
    if probabilities is None:
        return ()
    chances = _numbers("probabilities", probabilities)
    if chances.shape != (losses,) or abs(chances.sum() - 1) > 1e-5:
        raise Refusal("probabilities must hold one for each number of losses from 1 up, and sum to 1.")
    return tuple((chances / chances.sum()).tolist())


def _efforts(efforts: ArrayLike, count: int) -> Floats:
    return _each("efforts", efforts, count, unlimited=True)


def _each(name: str, values: ArrayLike, count: int, unlimited: bool = False) -> Floats:
    """`count` numbers, from a list of so many or from one for all."""
    numbers = _numbers(name, values, unlimited)
    if numbers.shape not in ((), (count,)):
        raise Refusal(f"{name} must be one number or {count} of them, but has the shape {numbers.shape}.")
    return np.broadcast_to(numbers, count).copy()


def _numbers(name: str, values: ArrayLike, unlimited: bool = False) -> Floats:
    """None is negative or NaN, and none is infinite unless `unlimited`."""
    try:
        if values is None or np.ma.is_masked(values) or np.iscomplexobj(values):  # type: ignore[no-untyped-call, unused-ignore]
            raise TypeError
        numbers = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise Refusal(f"{name} must be numeric: real numbers, with none missing or masked.") from None
    if not (numbers >= 0).all():
        raise Refusal(f"{name} cannot be negative or NaN.")
    if not unlimited and np.isinf(numbers).any():
        raise Refusal(f"{name} cannot be infinite.")
    if numbers.max(where=np.isfinite(numbers), initial=0.0) > LARGEST:
        raise Refusal(f"{name} cannot be above {LARGEST:g}.")
    return numbers


def _amount(name: str, value: float) -> float:
    number = _numbers(name, value)
    if number.ndim:
        raise Refusal(f"{name} must be one number.")
    return float(number)


def _whole(name: str, value: float) -> int:
    amount = _amount(name, value)
    if not amount.is_integer() or amount > LARGEST_WHOLE:
        raise Refusal(f"{name} must be a whole number up to {LARGEST_WHOLE:g}, not {value}.")
    return int(amount)


def _watch(time_limit: float | None) -> Watch:
    return Watch() if time_limit is None else Watch().within(_amount("time_limit", time_limit))


def _listed(members: Iterable[int]) -> tuple[int, ...]:
    return tuple(sorted(map(int, members)))
