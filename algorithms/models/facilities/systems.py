"""The system that models a question about facilities alone, with no scenario and no road at risk."""

from __future__ import annotations

from ..system import System
from .capacity import CapacitySystem
from .deliveries import Deliveries
from .nearest import LongestTripSystem, NearestSystem
from .published import PublishedCapacity, PublishedNearest
from .question import Question


def facility_system(question: Question, deliveries: Deliveries | None, *, published: bool = False) -> System:
    """`deliveries` is None unless there are capacities. With `published`, worst losses come from the papers' MIPs."""
    if deliveries:
        return capacity_system_class(published=published)(question, deliveries, question.capacity_under(()))
    if not question.allocation.additive:
        return LongestTripSystem(question)  # the papers have no MIP for it
    return PublishedNearest(question) if published else NearestSystem(question)


def capacity_system_class(*, published: bool) -> type[CapacitySystem]:
    return PublishedCapacity if published else CapacitySystem
