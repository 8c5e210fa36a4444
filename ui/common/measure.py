"""The measure that a facility algorithm minimises: its name, its values in words, and the trip that sets it."""

from __future__ import annotations

from ...algorithms.models.facilities.allocation import Measure
from ...algorithms.models.facilities.service import Service
from ...algorithms.words import measured
from ..change import Change
from .affected import amount

NEAREST_FACILITY = "Everyone uses the nearest working facility, which has room for all."

_NAMES = {
    Measure.TOTAL_COST: "total travel cost",
    Measure.UNCOVERED: "demand beyond the cover radius",
    Measure.LONGEST_TRIP: "longest trip",
}
_NAMES_WITH_PENALTIES = _NAMES | {
    Measure.TOTAL_COST: "total cost of travel and penalties",
    Measure.LONGEST_TRIP: "longest trip or penalty for an unserved point",
}


def name_of(measure: Measure, *, with_penalties: bool = False) -> str:
    """The measure's name. A cost that is partly the penalty for unserved demand must not pass for travel."""
    return _NAMES_WITH_PENALTIES[measure] if with_penalties else _NAMES[measure]


def quantity(change: Change, value: float, unit: str) -> str:
    """A value of the measure with its unit, such as "70 (people × km)", or "34 people" under a cover radius."""
    return measured(value, unit) if change.radius is None else amount(change, value)


def farthest(service: Service, weighted: bool = False) -> int:
    """The point with the longest trip that is made, or with the greatest weight × trip; -1 if no trip is made."""
    trips = service.trip * service.amount if weighted else service.trip
    return int(service.point[trips.argmax()]) if len(trips) else -1


def cover_assumption(radius: float, unit: str) -> str:
    return f"Demand is covered within {measured(radius, unit)} of a working facility."
