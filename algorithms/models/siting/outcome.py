"""How far a search for a layout goes, and how it ends: with a layout and its proof, or with why there is none."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

from ...arrays import Ints
from ...errors import OutOfTime
from ...watch import WORK_A_SECOND, Watch
from ..status import Status
from .problem import Layout

TIE_WORK = 10 * WORK_A_SECOND  # ties get this, or half the work that the worst case took if that is more

Phase = Callable[[Watch], None]


class OutOfReach(Exception):
    """No layout at any price keeps these points within a radius. `least` is the radius that can be kept."""

    def __init__(self, points: Ints, least: float, normal_day: bool) -> None:
        self.points = points
        self.least = least
        self.normal_day = normal_day  # is it the normal day's radius, rather than that after the losses?


class TooPoor(Exception):
    """The budget buys no layout at all. A budget of `least` does, and is `proven` the least unless time ran out."""

    def __init__(self, least: float, proven: bool) -> None:
        self.least = least
        self.proven = proven


@dataclass(frozen=True)
class SitingStrategy:
    """What the user's choice of method asks of a search."""

    screens: bool  # does bisection try local search and the linear relaxation before a complete test?
    proves: bool  # does the search go on until the gap is closed?
    limits_ties: bool  # is the work on ties limited? They can take far longer than the worst case
    max_nodes: int | None = None  # of branch and cut


@dataclass(frozen=True)
class SitingResult:
    layout: Layout
    lower_bound: float  # on the worst case
    status: Status
    ties_broken: bool  # proven: of the layouts with that worst case, none has a better normal day, or then is cheaper


def finishes(phase: Phase, watch: Watch) -> bool:
    """Run the phase, and say whether it ended before time ran out."""
    try:
        phase(watch)
    except OutOfTime:
        return False
    return True


def run_phases(prove: Phase, break_ties: Phase | None, strategy: SitingStrategy, watch: Watch) -> tuple[Status, bool]:
    """Minimise the worst case, then break the ties. Returns the status, and whether the ties are broken for certain."""
    started = watch.worked
    if not finishes(prove, watch.part(0.0, 0.7)):
        return Status.TIME_LIMIT, False
    ties_broken = False
    if break_ties:
        work = max(TIE_WORK, (watch.worked - started) / 2) if strategy.limits_ties else math.inf
        ties_broken = finishes(break_ties, watch.part(0.7, 1.0).allowing(work))
        if not ties_broken and watch.expired:
            return Status.TIME_LIMIT, False
    return (Status.OPTIMAL, ties_broken) if strategy.proves else (Status.HEURISTIC, False)
