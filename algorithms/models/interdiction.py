"""What every MIP for the worst loss shares: the attacker's budget, and reading the answer back."""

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
    """A MIP for a system's worst loss, compiled once and solved for any plan and any budget of the attacker.

    `model` is a Pyomo model with a binary `s[j]` for each element j, which is 1 if j is lost. It maximises the system's
    cost divided by `unit`. This class adds the row Σ_j effort_j s_j ≤ losses.
    """

    def __init__(self, model: Any, effort: Floats, unit: float = 1.0) -> None:
        finite_effort = np.where(np.isfinite(effort), effort, 0.0)  # `attack` fixes the other elements' s at 0
        self._effort_unit = finite_effort.max() or 1.0
        self._cost_unit = unit
        model.slack = pyo.Var(bounds=(0, 0))  # keeps the row when no loss takes any effort
        spent = dot(finite_effort / self._effort_unit, model.s.values())
        model.effort = pyo.Constraint([0], rule=lambda m, _: spent + m.slack <= 0)
        self._program = Program(model, mip_feasibility_tolerance=1e-9)
        self._lost_columns = self._program.columns(model.s)
        self._effort_row = self._program.rows(model.effort)

    def attack(self, system: System, losses: float, protected: Members, watch: Watch, known: Attack) -> Attack:
        """The worst loss, costed by the system itself. `known` is the incumbent and upper bound to start from."""
        program = self._program
        unit = self._cost_unit
        program.bound_columns(self._lost_columns, 0.0, system.exposed(losses, protected).astype(float))
        program.bound_rows(self._effort_row, -math.inf, allowance(losses) / self._effort_unit)

        def report(so_far: Solution) -> None:
            worst_found = max(known.loss.cost, so_far.objective * unit)
            watch.closing_in(worst_found, min(known.upper_bound, so_far.bound * unit))

        cutoff = known.loss.cost / unit if known.loss.members else None
        try:
            solution = program.solve(watch, cutoff=cutoff, report=report)
        except OutOfTime:
            return known

        loss = known.loss
        if solution.found:
            lost = members_of(solution.chosen(self._lost_columns))
            cost = system.cost(lost, watch.untimed())
            if cost > loss.cost:
                loss = Loss(lost, cost)
        upper_bound = solution.bound * unit
        if not solution.proven:
            return Attack(loss, max(loss.cost, min(upper_bound, known.upper_bound)))
        if not math.isclose(upper_bound, loss.cost, rel_tol=PROVEN_WITHIN, abs_tol=1e-7 * unit):
            raise Fault(f"the worst loss costs {upper_bound!r} by its MIP but {loss.cost!r} when recomputed")
        return Attack(loss, loss.cost)
