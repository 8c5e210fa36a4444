"""The worst loss of roads and facilities, when the facilities have capacities."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...arrays import Floats, Ints, groups
from ...errors import OutOfTime
from ...travel.subtrees import detours
from ...watch import Watch
from ..status import allowance, below
from ..system import NOTHING, Attack, Loss, Members, System

if TYPE_CHECKING:
    from .roads import RoadSubproblem


class CrowdedRoadSystem(System):
    """A further loss that misses every delivery changes nothing, so a tree branches on the elements in use.

    Keeping each delivery with its facility, by the best route left, gives a ceiling for losing any one more. Few of the
    tree's leaves are therefore solved, but all of its other nodes are.
    """

    def __init__(self, subproblem: RoadSubproblem, down: Members) -> None:
        self._subproblem, self._down = subproblem, down
        self.effort = subproblem.question.threat.element_effort.copy()
        self.effort[list(down - subproblem.links_in(down))] = np.inf
        self.max_cost = subproblem.question.allocation.max_cost
        self._costs: dict[Members, float] = {}
        self._further: dict[Members, dict[int, float]] = {}

    def cost(self, lost: Members, watch: Watch) -> float:
        if lost not in self._costs:
            self._costs[lost] = self._subproblem.cost(lost, self._down, watch)
        return self._costs[lost]

    def worst(self, losses: float, protected: Members, watch: Watch) -> Attack:
        exposed, best = self.exposed(losses, protected), Loss(NOTHING, self.cost(NOTHING, watch.untimed()))
        least = self.effort.min(where=exposed, initial=np.inf)
        stack: list[tuple[Members, Members, float]] = [(NOTHING, protected, np.inf)]  # lost, barred, and a ceiling
        try:
            while stack:
                lost, barred, upper_bound = stack.pop()
                left = allowance(losses) - self.effort[list(lost)].sum()
                if left < least and not below(best.cost, upper_bound):
                    continue
                watch.check()
                if below(best.cost, self.cost(lost, watch)):
                    best = Loss(lost, self.cost(lost, watch))
                children = []
                for element, upper_bound in self.further(lost, watch).items() if left >= least else ():
                    if element not in barred and self.effort[element] <= left:
                        children.append((lost | {element}, barred, upper_bound))
                        barred |= {element}
                stack += children[::-1]
        except OutOfTime:
            return Attack(best, max(best.cost, self.trivial_attack(losses, protected, watch).upper_bound))
        return Attack(best, best.cost)

    def further(self, lost: Members, watch: Watch) -> dict[int, float]:
        """The elements in use, each with a ceiling on the cost if it is lost too; the highest first."""
        if lost not in self._further:
            ceilings, used = self._ceilings(lost, watch)
            self._further[lost] = {
                int(one): float(ceilings[one]) for one in used[np.argsort(-ceilings[used], kind="stable")]
            }
        return self._further[lost]

    def _ceilings(self, lost: Members, watch: Watch) -> tuple[Floats, Ints]:
        subproblem, question = self._subproblem, self._subproblem.question
        service, roads = subproblem.serve(lost, self._down, watch), subproblem.roads_in(lost, self._down)
        elements, points = np.flatnonzero(np.isfinite(self.effort)), len(question.allocation.penalty)
        ceilings, used = np.full(len(self.effort), service.cost * (1 + 1e-12)), np.zeros(len(self.effort), dtype=bool)
        for rows in groups(service.facility):
            amount = np.bincount(service.point[rows], service.amount[rows], points)
            watch.check(4 * subproblem.work)
            forest = roads.forest(service.facility[rows[:1]])
            for which, point, trip in detours(
                forest, subproblem.pieces_of[elements], np.flatnonzero(amount), watch.quiet()
            ):
                added = question.allocation.unit_costs_at(point, trip) - question.allocation.unit_costs_at(
                    point, forest.trips[point]
                )
                ceilings[elements] += np.bincount(which, amount[point] * added, len(elements))
                used[elements[which]] = True
        return ceilings, np.flatnonzero(used)
