"""The best case: the loss that does least harm, among those that leave the attacker no effort for a further element."""

from __future__ import annotations

import math

import numpy as np

from ..arrays import Floats
from ..errors import OutOfTime
from ..watch import Watch
from .status import allowance, below
from .system import NOTHING, Loss, Members, System


def mildest(system: System, losses: float, protected: Members, watch: Watch, additive: bool) -> tuple[Loss, bool]:
    """The mildest loss, and whether that is proven. Raises `OutOfTime` if none was found.

    It is a depth-first branch and bound, which adds the least harmful element first. `additive` says that a joint loss
    does at least the sum of its members' harms, as it does for any total cost when facilities stand in for one
    another. Otherwise it is only taken to do as much as each of them.
    """
    exposed = np.flatnonzero(system.exposed(losses, protected))
    effort = system.effort
    incumbent = Loss(NOTHING, math.inf)
    # A node is a loss, the elements that may be added to it, and a lower bound on the losses that it leads to.
    stack = [(Loss(NOTHING, system.cost(NOTHING, watch)), exposed, 0.0)]
    try:
        while stack:
            loss, candidates, lower_bound = stack.pop()
            if not below(lower_bound, incumbent.cost):
                continue
            watch.check()
            effort_left = allowance(losses) - effort[list(loss.members)].sum()
            other_efforts = effort[np.setdiff1d(exposed, list(loss.members))]
            if not (other_efforts <= effort_left).any():
                incumbent = min(incumbent, loss, key=lambda loss: loss.cost)
                continue

            candidates = candidates[effort[candidates] <= effort_left]
            costs = np.array([system.cost(loss.members | {int(one)}, watch) for one in candidates])
            order = np.argsort(costs, kind="stable")
            candidates = candidates[order]
            costs = costs[order]
            needed = _fewest_to_add(other_efforts, effort_left)
            # Each child adds one candidate, and may go on only with the more harmful ones after it.
            for first in reversed(range(len(candidates) - needed + 1)):
                child = Loss(loss.members | {int(candidates[first])}, float(costs[first]))
                harms = costs[first : first + needed] - loss.cost
                least_harm = harms.sum() if additive else harms[-1]
                stack.append((child, candidates[first + 1 :], loss.cost + least_harm))
    except OutOfTime:
        if incumbent.cost == math.inf:
            raise
        return incumbent, False
    return incumbent, True


def _fewest_to_add(efforts: Floats, effort_left: float) -> int:
    """How many of these elements, at the least, must be lost before no other fits. One of them is known to fit."""
    largest = efforts.max()
    surely_fit = int(effort_left // largest) if largest else len(efforts)
    return max(1, min(len(efforts), surely_fit))
