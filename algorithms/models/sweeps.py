"""What every trade-off table shares: the budgets to try, and stopping in good order when time runs out."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from ..arrays import Floats
from ..errors import OutOfTime
from ..watch import Watch
from .status import allowance
from .system import NOTHING, Members

MOST_STEPS = 15

Row = TypeVar("Row")
Case = TypeVar("Case")


@dataclass(frozen=True)
class Sweep(Generic[Row]):
    rows: tuple[Row, ...] = ()
    complete: bool = True  # false if time ran out before the last row


def steps(limit: float, unit: float = 1.0) -> list[float]:
    """From 0 to the limit, in whole multiples of the unit, but in no more steps than a chart can show."""
    if limit <= 0:
        return [0.0]
    unit = unit if 0 < unit < math.inf else limit / 10
    stride = unit * max(1, math.ceil(limit / unit / MOST_STEPS))
    below = [k * stride for k in range(math.floor(limit / stride) + 1) if allowance(k * stride) < limit]
    return [*below, float(limit)]


def sweep(cases: Sequence[Case], solve: Callable[[Case, Watch], Row], watch: Watch) -> Sweep[Row]:
    rows: list[Row] = []
    try:
        for case in cases:
            watch.check()
            rows.append(solve(case, watch.quiet()))
            watch.progress(len(rows) / len(cases))
    except OutOfTime:
        pass
    return Sweep(tuple(rows), len(rows) == len(cases))


def harms_alone(elements: Sequence[int], cost: Callable[[Members, Watch], float], watch: Watch) -> Floats:
    """What losing each of the elements, and no other, adds to the cost. NaN for those that there was no time for."""
    base = cost(NOTHING, watch)
    found = sweep(elements, lambda element, watch: cost(frozenset([element]), watch) - base, watch)
    harms = np.full(len(elements), np.nan)
    harms[: len(found.rows)] = np.maximum(found.rows, 0.0)
    return harms
