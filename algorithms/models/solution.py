"""What a solve of a `Program` returns, and how that is read from HiGHS during and after a MIP."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..errors import Fault
from .highs import highspy


@dataclass(frozen=True)
class Solution:
    """The result of a solve, in the model's own units and sense."""

    proven: bool  # is it optimal? If none was found: is it certain that there is none, or none within the cutoff?
    objective: float
    bound: float  # the dual bound: no solution has a better objective
    values: Floats = field(default_factory=lambda: np.empty(0))  # of each column; empty if no solution was found
    duals: Floats = field(default_factory=lambda: np.empty(0))  # LPs only: the objective's slope in each row's bound

    @property
    def found(self) -> bool:
        return len(self.values) > 0

    def chosen(self, columns: Ints) -> Flags:
        """Which of these binary columns are 1."""
        return self.values[columns] > 0.5


class MipProgress:
    """Follows one MIP solve through HiGHS's callbacks. HiGHS's objective is the model's times `scale`."""

    def __init__(self, scale: float, nonzeros: int, work_allowed: float) -> None:
        self.incumbent = Solution(False, math.inf / scale, -math.inf / scale)
        self.work = 2000.0  # in the units of `Watch`; setting up the solve takes this much
        self._scale = scale
        self._work_per_poll = 200 + nonzeros / 2
        self._work_allowed = work_allowed

    def on_improvement(self, event: Any) -> None:
        news = event.data_out
        objective = news.objective_function_value / self._scale
        bound = news.mip_dual_bound / self._scale
        self.incumbent = Solution(False, objective, bound, np.array(news.mip_solution))

    def on_poll(self, event: Any) -> bool:
        """Note the dual bound, and return whether the work that is allowed has been used up.

        HiGHS polls at fixed points of its search, so counting the polls stops it at the same point on every run.
        """
        self.incumbent = replace(self.incumbent, bound=event.data_out.mip_dual_bound / self._scale)
        self.work += self._work_per_poll
        return self.work >= self._work_allowed


def mip_solution(highs: Any, scale: float, scaled_cutoff: float) -> Solution:
    """The result of the MIP solve that has just ended. A solution that is worse than the cutoff counts as none."""
    statuses = highspy.HighsModelStatus
    status = highs.getModelStatus()
    if status in (statuses.kInfeasible, statuses.kObjectiveBound):
        return Solution(True, math.inf / scale, scaled_cutoff / scale)
    if status not in (statuses.kOptimal, statuses.kObjectiveTarget, statuses.kInterrupt, statuses.kSolutionLimit):
        raise Fault(f"HiGHS could not solve a mixed-integer program: {highs.modelStatusToString(status)}")
    info = highs.getInfo()
    proven = status == statuses.kOptimal
    bound = min(info.mip_dual_bound, scaled_cutoff) / scale
    feasible = info.primal_solution_status == highspy.kSolutionStatusFeasible
    if not feasible or info.objective_function_value > scaled_cutoff:
        return Solution(proven, math.inf / scale, bound)
    return Solution(proven, info.objective_function_value / scale, bound, np.array(highs.getSolution().col_value))
