"""The best case: the loss that does least harm, among those that leave no effort for another."""

from __future__ import annotations

import math

import numpy as np

from ..errors import OutOfTime
from ..watch import Watch
from .status import allowance, below
from .system import NOTHING, Loss, Members, System


def mildest(system: System, losses: float, protected: Members, watch: Watch, additive: bool) -> tuple[Loss, bool]:
    """The loss, and whether it is proven the mildest. Raises `OutOfTime` if none was found.

    `additive` says that a joint loss does at least the sum of its members' harms, as it does for any total cost
    when facilities stand in for one another. Otherwise it is only taken to do as much as each of them.
    """
    exposed, effort = np.flatnonzero(system.exposed(losses, protected)), system.effort
    best = Loss(NOTHING, math.inf)
    stack = [(Loss(NOTHING, system.cost(NOTHING, watch)), exposed, 0.0)]
    try:
        while stack:
            loss, candidates, floor = stack.pop()
            if not below(floor, best.cost):
                continue
            watch.check()
            left = allowance(losses) - effort[list(loss.members)].sum()
            others = effort[np.setdiff1d(exposed, list(loss.members))]
            if not (others <= left).any():
                best = min(best, loss, key=lambda loss: loss.cost)
                continue
            candidates = candidates[effort[candidates] <= left]
            costs = np.array([system.cost(loss.members | {int(one)}, watch) for one in candidates])
            order = np.argsort(costs, kind="stable")
            candidates, costs = candidates[order], costs[order]
            needed = max(1, min(len(others), int(left // others.max()) if others.max() else len(others)))
            for first in reversed(range(len(candidates) - needed + 1)):
                harms = costs[first : first + needed] - loss.cost
                child = Loss(loss.members | {int(candidates[first])}, float(costs[first]))
                stack.append((child, candidates[first + 1 :], loss.cost + (harms.sum() if additive else harms[-1])))
    except OutOfTime:
        if best.cost == math.inf:
            raise
        return best, False
    return best, True
