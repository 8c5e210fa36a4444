"""Protection that also adds capacity, after Parajuli, Kuzgunkaya and Vidyarthi (2017).

A backup helps even at a facility that no worst loss touches, so it is not enough to block losses. The cost of a loss
is convex in the capacities, and the duals of its LP give a floor that holds under every plan:

    cost(loss, plan) ≥ constant − Σ_{option in plan} relief_option

The pool holds these floors, and the search branches on relief when it has decided not to block a loss.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ...arrays import Flags, Floats, Ints, bit_set
from ...watch import Watch
from ..protection.pool import Menu, Plan, Pool
from ..protection.search import Search
from ..system import Loss, Members
from .capacity import CapacitySystem, Deliveries
from .question import Levels, Question

FLOORS_WEIGHED = 48  # at each node, from the highest down
SUSPECTS = 3
SYSTEMS_KEPT = 16


class BackupSearch(Search):
    def __init__(
        self, question: Question, levels: Levels, deliveries: Deliveries, kind: type[CapacitySystem] = CapacitySystem
    ) -> None:
        self._question, self._deliveries, self._kind = question, deliveries, kind
        self._added = levels.added(question.periods)
        self._systems: dict[Plan, CapacitySystem] = {}
        super().__init__(self.under(()), question.menu)

    def under(self, plan: Plan) -> CapacitySystem:
        system = self._systems.pop(plan, None)
        if system is None:
            system = self._kind(self._question, self._deliveries, self._question.capacity_under(plan))
        self._systems[plan] = system
        if len(self._systems) > SYSTEMS_KEPT:
            del self._systems[next(iter(self._systems))]
        return system

    def new_pool(self) -> Pool:
        return ReliefPool(self.menu, self._relief)

    def _relief(self, lost: Members, plan: Plan) -> Floats:
        prices = self.under(plan).prices(lost, Watch())  # known already, from costing the loss
        return (prices[:, self.menu.element] * self._added).sum(axis=0)


class ReliefPool:
    """A row for each floor: a loss, costed under some plan."""

    def __init__(self, menu: Menu, relief: Callable[[Members, Plan], Floats]) -> None:
        self._menu, self._relief_of = menu, relief
        self._costed: set[tuple[Members, Plan]] = set()
        self._members: list[Members] = []
        self._blockers: list[int] = []  # bit sets of options
        self._constant = np.empty(0)
        self._relief = np.empty((len(menu.price), 0))  # options × rows; infinite where the option blocks the loss

    def add(self, loss: Loss, plan: Plan) -> None:
        if (loss.members, plan) in self._costed:
            return
        self._costed.add((loss.members, plan))
        row = len(self._members)
        if row == len(self._constant):
            self._constant = np.pad(self._constant, (0, row + 16))
            self._relief = np.pad(self._relief, ((0, 0), (0, row + 16)))
        relief, blocks = self._relief_of(loss.members, plan), np.isin(self._menu.element, list(loss.members))
        self._members.append(loss.members)
        self._blockers.append(bit_set(blocks))
        self._constant[row], self._relief[:, row] = (
            loss.cost + relief[list(plan)].sum(),
            np.where(blocks, np.inf, relief),
        )

    def outlook(self, plan: Plan, barred: int, left: float) -> tuple[float, float]:
        """As for a fixed pool, but with each loss eased as much as the money left could ease it."""
        rows, now = self._highest(plan)
        if not len(rows):
            return 0.0, 0.0
        available = self._available(barred, left)
        if not available.any():
            return float(now[0]), float(now[0])
        eased, ways, used, needed = now - self._most_relief(rows, available, left), bit_set(available), 0, 0.0
        for place in np.argsort(-eased, kind="stable").tolist():
            blockers = self._blockers[rows[place]] & ways
            if not blockers & used:
                used |= blockers
                blocking = available & np.isinf(self._relief[:, rows[place]])
                needed += self._menu.price.min(where=blocking, initial=math.inf)
                if needed > left:
                    return float(now[0]), max(float(eased[place]), 0.0)
        return float(now[0]), 0.0

    def remedies(self, plan: Plan, barred: int, left: float, intolerable: float) -> list[int]:
        rows, now = self._highest(plan)
        available, price = self._available(barred, left), self._menu.price
        urgent = rows[now - self._most_relief(rows, available, left) >= intolerable]
        ways = (np.isinf(self._relief[:, urgent]) & available[:, None]).sum(axis=0)
        relief = self._relief[:, urgent[ways.argmin()] if len(urgent) else rows[0]]
        blocking = np.flatnonzero(available & np.isinf(relief))
        if len(blocking):
            return blocking[np.argsort(price[blocking], kind="stable")].tolist()
        easing = np.flatnonzero(available & (relief > 0))
        return easing[np.argsort(price[easing] / relief[easing], kind="stable")].tolist()

    def suspects(self, plan: Plan) -> list[Members]:
        losses = list(dict.fromkeys(self._members[row] for row in self._highest(plan)[0]))
        return [members for members in losses[:SUSPECTS] if (members, plan) not in self._costed]

    def _highest(self, plan: Plan) -> tuple[Ints, Floats]:
        """The rows with the highest floors under the plan, and those floors."""
        count = len(self._members)
        floors = self._constant[:count] - self._relief[sorted(plan), :count].sum(axis=0)
        rows = np.flatnonzero(floors > -np.inf)
        if len(rows) > FLOORS_WEIGHED:
            rows = rows[np.argpartition(-floors[rows], FLOORS_WEIGHED)[:FLOORS_WEIGHED]]
        rows = rows[np.argsort(-floors[rows], kind="stable")]
        return rows, np.maximum(floors[rows], 0.0)

    def _available(self, barred: int, left: float) -> Flags:
        count = len(self._menu.price)
        packed = np.frombuffer((~barred & (1 << count) - 1).to_bytes(-(-count // 8), "little"), dtype=np.uint8)
        return np.unpackbits(packed, count=count, bitorder="little").view(bool) & (self._menu.price <= left)

    def _most_relief(self, rows: Ints, available: Flags, left: float) -> Floats:
        """No more than the best rate for all the money, and no more than the best option as often as it could go."""
        relief, price = self._relief[:, rows][available], self._menu.price[available]
        relief[np.isinf(relief)] = 0.0
        if price.min(initial=math.inf) == 0:
            return relief.sum(axis=0)
        at_best_rate = left * (relief / price[:, None]).max(axis=0, initial=0.0)
        return np.minimum(at_best_rate, left // price.min(initial=math.inf) * relief.max(axis=0, initial=0.0))
