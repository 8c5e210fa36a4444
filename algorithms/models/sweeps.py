"""What every trade-off table shares: the budgets to try, and stopping in good order when time runs out."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from ..arrays import Floats
from ..errors import OutOfTime
from ..watch import Watch
from .status import allowance
from .system import NOTHING, Members

MOST_STEPS = 15  # that a chart can show

Row = TypeVar("Row")
Case = TypeVar("Case")


@dataclass(frozen=True)
class Sweep(Generic[Row]):
    """The rows of a table that there was time to solve."""

    rows: tuple[Row, ...] = ()
    complete: bool = True  # false if time ran out before the last row


def steps(limit: float, unit: float = 1.0) -> list[float]:
    """Budgets from 0 to the limit in at most `MOST_STEPS` steps. All but the last are whole multiples of the unit.

    A unit of 0 or infinity is replaced by a tenth of the limit.
    """
    if limit <= 0:
        return [0.0]
    unit = unit if 0 < unit < math.inf else limit / 10
    stride = unit * max(1, math.ceil(limit / unit / MOST_STEPS))
    multiples = [k * stride for k in range(math.floor(limit / stride) + 1)]
    under_limit = [budget for budget in multiples if allowance(budget) < limit]
    return [*under_limit, float(limit)]


def sweep(cases: Sequence[Case], solve: Callable[[Case, Watch], Row], watch: Watch) -> Sweep[Row]:
    """Solve the cases in order, for a row each, until time runs out."""
    rows: list[Row] = []
    with suppress(OutOfTime):
        for case in cases:
            watch.check()
            rows.append(solve(case, watch.quiet()))
            watch.progress(len(rows) / len(cases))
    return Sweep(tuple(rows), complete=len(rows) == len(cases))


def harms_alone(elements: Sequence[int], cost: Callable[[Members, Watch], float], watch: Watch) -> Floats:
    """What losing each of the elements, and no other, adds to the cost. NaN for those that there was no time for."""
    base = cost(NOTHING, watch)
    found = sweep(elements, lambda element, watch: cost(frozenset([element]), watch) - base, watch)
    harms = np.full(len(elements), np.nan)
    harms[: len(found.rows)] = np.maximum(found.rows, 0.0)
    return harms
