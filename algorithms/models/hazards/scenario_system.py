"""One scenario under one plan, as a system whose losses come on top of the hazard."""

from __future__ import annotations

import numpy as np

from ...watch import Watch
from ..system import Attack, Members, System
from .subproblem import Subproblem


class ScenarioSystem(System):
    """It costs further losses by the subproblem, and remembers the costs. Subclasses add a search for the worst."""

    def __init__(self, subproblem: Subproblem, down: Members) -> None:
        self._subproblem = subproblem
        self._down = down
        self._costs: dict[Members, float] = {}
        self.max_cost = subproblem.allocation.max_cost
        self.effort = subproblem.threat.element_effort.copy()
        # A facility that is down cannot be lost again. A link can, since that closes the rest of it.
        self.effort[list(subproblem.facilities_in(down))] = np.inf

    def cost(self, lost: Members, watch: Watch) -> float:
        if lost not in self._costs:
            watch.check()
            self._costs[lost] = self._subproblem.cost(lost, self._down, watch)
        return self._costs[lost]

    def worst(self, losses: float, protected: Members, watch: Watch) -> Attack:
        return self.trivial_attack(losses, protected, watch)
