"""The worst loss of roads and facilities, when the facilities have capacities."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints, groups
from ...errors import OutOfTime
from ...travel.subtrees import detours
from ...watch import Watch
from ..status import allowance, below
from ..system import NOTHING, Attack, Loss, Members
from .roads import RoadSubproblem
from .scenario_system import ScenarioSystem

SAFETY_MARGIN = 1e-12  # relative; it keeps an upper bound from falling below the true cost by rounding


class _RoadLossNode(NamedTuple):
    lost: Members
    barred: Members  # protected, or left to an earlier sibling
    upper_bound: float  # on the cost of `lost` itself, and not of the nodes below it


class CapacitatedRoadSystem(ScenarioSystem):
    """Implicit enumeration. A loss that misses every delivery changes nothing, so it branches on the elements in use.

    Keeping each delivery with its facility, by the best route left, gives an upper bound on the cost of losing any one
    more. Few of the tree's leaves are therefore solved, but all of its other nodes are.
    """

    _subproblem: RoadSubproblem

    def __init__(self, subproblem: RoadSubproblem, down: Members) -> None:
        super().__init__(subproblem, down)
        self._next_losses_after: dict[Members, dict[int, float]] = {}

    def worst(self, losses: float, protected: Members, watch: Watch) -> Attack:
        least_effort = self.effort.min(where=self.exposed(losses, protected), initial=np.inf)
        incumbent = Loss(NOTHING, self.cost(NOTHING, watch.untimed()))
        stack = [_RoadLossNode(NOTHING, protected, np.inf)]
        try:
            while stack:
                node = stack.pop()
                effort_left = allowance(losses) - self.effort_of(node.lost)
                is_leaf = effort_left < least_effort
                if is_leaf and not below(incumbent.cost, node.upper_bound):
                    continue
                watch.check()
                cost = self.cost(node.lost, watch)
                if below(incumbent.cost, cost):
                    incumbent = Loss(node.lost, cost)
                if not is_leaf:
                    stack += reversed(self._children(node, effort_left, watch))
        except OutOfTime:
            return Attack(incumbent, max(incumbent.cost, self.trivial_attack(losses, protected, watch).upper_bound))
        return Attack(incumbent, incumbent.cost)

    def _children(self, node: _RoadLossNode, effort_left: float, watch: Watch) -> list[_RoadLossNode]:
        children = []
        barred = node.barred
        for element, upper_bound in self._next_losses(node.lost, watch).items():
            if element not in barred and self.effort[element] <= effort_left:
                children.append(_RoadLossNode(node.lost | {element}, barred, upper_bound))
                barred |= {element}
        return children

    def _next_losses(self, lost: Members, watch: Watch) -> dict[int, float]:
        """The elements in use after a loss, each with an upper bound on the cost if it is lost too; highest first."""
        if lost not in self._next_losses_after:
            upper_bounds, in_use = self._upper_bounds(lost, watch)
            ranked = in_use[np.argsort(-upper_bounds[in_use], kind="stable")]
            self._next_losses_after[lost] = dict(zip(ranked.tolist(), upper_bounds[ranked].tolist()))
        return self._next_losses_after[lost]

    def _upper_bounds(self, lost: Members, watch: Watch) -> tuple[Floats, Ints]:
        """For each element, the cost if it is lost too and no delivery changes facility; and the elements in use."""
        subproblem = self._subproblem
        allocation = subproblem.allocation
        service = subproblem.serve(lost, self._down, watch)
        roads = subproblem.roads_in(lost, self._down)
        elements = np.flatnonzero(np.isfinite(self.effort))
        pieces = subproblem.pieces_of[elements]
        upper_bounds = np.full(len(self.effort), service.cost * (1 + SAFETY_MARGIN))
        in_use = np.zeros(len(self.effort), dtype=bool)
        for deliveries in groups(service.facility):
            amount = np.bincount(service.point[deliveries], service.amount[deliveries], len(allocation.penalty))
            watch.check(4 * subproblem.work)
            forest = roads.forest(service.facility[deliveries[:1]])
            for which, point, trip in detours(forest, pieces, np.flatnonzero(amount), watch.quiet()):
                added = allocation.unit_costs_at(point, trip) - allocation.unit_costs_at(point, forest.trips[point])
                upper_bounds[elements] += np.bincount(which, amount[point] * added, len(elements))
                in_use[elements[which]] = True
        return upper_bounds, np.flatnonzero(in_use)
