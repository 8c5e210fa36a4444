"""How a search for a layout ends: with one and what is proven of it, or with the reason that there is none."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

from ...arrays import Ints
from ...errors import OutOfTime
from ...watch import WORK_A_SECOND, Watch
from ..status import Method, Status
from .problem import Layout

TIE_WORK = 10 * WORK_A_SECOND

Step = Callable[[Watch], None]


class OutOfReach(Exception):
    """No layout at any price keeps these points within the radius. `least` is the radius that can be kept."""

    def __init__(self, points: Ints, least: float, normal_day: bool) -> None:
        self.points, self.least, self.normal_day = points, least, normal_day


class TooPoor(Exception):
    """The budget buys no layout at all. `least` does, and is `proven` least unless time ran out."""

    def __init__(self, least: float, proven: bool) -> None:
        self.least, self.proven = least, proven


@dataclass(frozen=True)
class Sited:
    layout: Layout
    bound: float  # on the worst case
    status: Status
    ties_broken: bool  # proven: of the layouts with that worst case, none has a better normal day, or then is cheaper


def in_time(step: Step, watch: Watch) -> bool:
    try:
        step(watch)
    except OutOfTime:
        return False
    return True


def settle(prove: Step, break_ties: Step | None, method: Method, watch: Watch) -> tuple[Status, bool]:
    """Prove the worst case, then break the ties. Returns the status, and whether the ties are broken for certain.

    Ties can take far longer than the answer. So they get `TIE_WORK`, or half the work of the answer, except by the
    published method.
    """
    started = watch.worked
    if not in_time(prove, watch.part(0.0, 0.7)):
        return Status.TIME_LIMIT, False
    work = math.inf if method == Method.PUBLISHED else max(TIE_WORK, (watch.worked - started) / 2)
    broken = break_ties is not None and in_time(break_ties, watch.part(0.7, 1.0).allowing(work))
    if break_ties and not broken and watch.expired:
        return Status.TIME_LIMIT, False
    return (Status.HEURISTIC, False) if method == Method.QUICK else (Status.OPTIMAL, broken)
