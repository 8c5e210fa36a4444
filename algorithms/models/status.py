"""What is proven about a result, and the tolerances behind that word."""

from __future__ import annotations

import math
from enum import Enum, IntEnum

from ..arrays import Flags, Floats
from ..errors import Fault

GAP = 1e-9  # costs closer than this, relatively, are equal
PROVEN_WITHIN = 1e-6  # what `optimal` promises, relatively: a proof that rests on HiGHS is checked no more finely


class Status(str, Enum):
    """How a search ended. The values are what the outputs say."""

    OPTIMAL = "optimal"
    TIME_LIMIT = "time limit"
    HEURISTIC = "heuristic"


class Method(IntEnum):
    """The options of the METHOD parameter, by their numbers."""

    EXACT = 0
    PUBLISHED = 1
    QUICK = 2


def below(cost: float, other: float) -> bool:
    """Is `cost` less than `other` by more than rounding?"""
    return bool(cost < other * (1 - GAP))  # Python's own bool, even for numpy's floats


def shorter(trips: Floats, limit: Floats | float) -> Flags:
    """`below` for an array of trips. A trip that equals the limit is not shorter, however its sum was rounded."""
    return trips < limit * (1 - GAP)


def reach_of(radius: float) -> float:
    """The radius with room for rounding, so that a trip of 0.1 + 0.2 is within 0.3."""
    return radius * (1 + GAP)


def rounded(*values: float) -> tuple[float, ...]:
    """A key to rank by, in which values that differ only by rounding are equal."""
    return tuple(float(f"{value:.10g}") for value in values)


def allowance(budget: float) -> float:
    """The budget with room for rounding, so that 0.1 + 0.2 fits into 0.3."""
    return budget * (1 + 1e-12)


def confirm(what: str, claimed: float, recomputed: float, scale: float = 0.0) -> None:
    """Raise `Fault`, rather than write a result that a second calculation contradicts.

    `what` names the figure in the message. `scale` is a typical size for it, which sets the tolerance near 0.
    """
    if not math.isclose(claimed, recomputed, rel_tol=1e-7, abs_tol=1e-9 * scale):
        raise Fault(f"{what} is {claimed!r} by the search but {recomputed!r} when recomputed")


def confirm_budget(what: str, spent: float, budget: float) -> None:
    """Raise `Fault`, rather than write a result that is over its budget. `what` names the result in the message."""
    if spent > budget * (1 + GAP):
        raise Fault(f"{what} takes {spent!r} of a budget of {budget!r}")
