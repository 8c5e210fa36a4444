"""The part that every worst-loss MIP shares: the choice of losses, and reading the answer back."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import Fault, OutOfTime
from ..watch import Watch
from .solver import Program, Solution, dot, pyo
from .status import PROVEN_WITHIN, allowance
from .system import Attack, Loss, Members, System, members_of


class Interdiction:
    """Takes a model that maximises a system's cost over binary losses `s`, and adds Σ_j effort_j s_j ≤ losses.

    The objective times `unit` must be the system's cost.
    """

    def __init__(self, model: Any, effort: Floats, unit: float = 1.0) -> None:
        finite = np.where(np.isfinite(effort), effort, 0.0)
        self._effort_unit, self._unit = finite.max() or 1.0, unit
        model.slack = pyo.Var(bounds=(0, 0))  # keeps the row when no loss takes any effort
        model.effort = pyo.Constraint(
            [0], rule=lambda m, _: dot(finite / self._effort_unit, m.s.values()) + m.slack <= 0
        )
        self._program = Program(model, mip_feasibility_tolerance=1e-9)
        self._lost, self._limit = self._program.columns(model.s), self._program.rows(model.effort)

    def attack(self, system: System, losses: float, protected: Members, watch: Watch, known: Attack) -> Attack:
        """The worst loss, costed by the system itself. `known` is the best that is known without the MIP."""
        self._program.bound_columns(self._lost, 0.0, system.exposed(losses, protected).astype(float))
        self._program.bound_rows(self._limit, -math.inf, allowance(losses) / self._effort_unit)
        floor, upper_bound = known.loss.cost, known.upper_bound

        def report(so_far: Solution) -> None:
            watch.closing_in(max(floor, so_far.objective * self._unit), min(upper_bound, so_far.bound * self._unit))

        try:
            cutoff = floor / self._unit if known.loss.members else None
            solution = self._program.solve(watch, cutoff=cutoff, report=report)
        except OutOfTime:
            return known
        loss = known.loss
        if solution.found:
            lost = members_of(solution.chosen(self._lost))
            loss = max(loss, Loss(lost, system.cost(lost, watch.untimed())), key=lambda loss: loss.cost)
        bound = solution.bound * self._unit
        if not solution.proven:
            return Attack(loss, max(loss.cost, min(bound, known.upper_bound)))
        if not math.isclose(bound, loss.cost, rel_tol=PROVEN_WITHIN, abs_tol=1e-7 * self._unit):
            raise Fault(f"the worst loss costs {bound!r} by its MIP but {loss.cost!r} when recomputed")
        return Attack(loss, loss.cost)
