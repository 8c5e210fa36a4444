"""Protection that also adds capacity, after Parajuli, Kuzgunkaya and Vidyarthi (2017).

A backup helps even at a facility that no worst loss touches, so it is not enough to block losses. The cost of a loss
is convex in the capacities, and the duals of its LP give a floor that holds under every plan:

    cost(loss, plan) ≥ constant − Σ_{option in plan} relief_option

The pool holds these floors, and the search branches on relief when it has decided not to block a loss.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from ...arrays import Flags, Floats, Ints, bit_set
from ...watch import Watch
from ..protection.pool import Menu, Plan, Pool
from ..protection.search import Distribution, Search
from ..recent import Recent
from ..status import allowance
from ..system import Loss, Members
from .capacity import CapacitySystem, Deliveries
from .question import Levels, Question

FLOORS_WEIGHED = 48  # at each node, from the highest down
SUSPECTS = 3
PRICES_WEIGHED = 64  # the latest sets of prices, for the floor under every plan
RATES = SIZES = 16  # how many rates for money, and sizes of k, that floor tries
SYSTEMS_KEPT = 16


class BackupSearch(Search):
    def __init__(
        self, question: Question, levels: Levels, deliveries: Deliveries, kind: type[CapacitySystem] = CapacitySystem
    ) -> None:
        self._question, self._deliveries, self._kind = question, deliveries, kind
        self._added = levels.added(question.allocation.periods)
        self._capacity = np.minimum(
            question.capacity_under(()), 2 * question.allocation.counted.sum(axis=1, keepdims=True)
        )
        self._systems = Recent[CapacitySystem](SYSTEMS_KEPT)
        self._duals: deque[tuple[float, Floats]] = deque(maxlen=PRICES_WEIGHED)
        super().__init__(self.under(()), question.menu)

    def under(self, plan: Plan) -> CapacitySystem:
        question = self._question
        return self._systems.get(plan, lambda: self._kind(question, self._deliveries, question.capacity_under(plan)))

    def new_pool(self) -> Pool:
        return ReliefPool(self.menu, self._relief)

    def lower_bound(self, budget: float, distribution: Distribution) -> float:
        """The pool's floor is 0 until it holds more losses than a plan can block. Prices give one from the start."""
        by_prices = sum(
            chance * max((self._floor_at(*dual, allowance(budget), losses) for dual in self._duals), default=0.0)
            for losses, chance in distribution.items()
        )
        return max(super().lower_bound(budget, distribution), by_prices)

    def _floor_at(self, normal: float, prices: Floats, budget: float, losses: float) -> float:
        """A floor under every plan, from prices at which a normal day costs at least `normal`.

        At those prices, losing a facility adds the worth of its capacity. The worst loss of r is no better than r drawn
        at random from the k that are worth most, so protecting one of those saves r / k of its worth. Against that and
        the backups' relief, the budget is spent as in a knapsack whose money has a rate in place of a limit.
        """
        menu, effort = self.menu, self.system.effort
        worth = (prices * self._capacity).sum(axis=0) * (effort <= allowance(losses))
        ranked = np.argsort(-worth, kind="stable")[: np.count_nonzero(worth)]
        drawn = np.minimum(allowance(losses) // np.maximum.accumulate(effort[ranked]).clip(1e-9), len(ranked))
        sizes = np.arange(1, len(ranked) + 1)
        stakes = np.zeros((len(ranked) + 1, len(worth)))  # a row for each k, from 0
        stakes[1:, ranked] = np.tril(np.minimum(drawn / sizes, 1.0)[:, None] * worth[ranked])
        stakes = stakes[:: len(stakes) // SIZES + 1]
        relief = stakes[:, menu.element] + (prices[:, menu.element] * self._added).sum(axis=0)
        relief *= menu.price <= budget
        by_facility = np.argsort(menu.element, kind="stable")
        starts = np.flatnonzero(np.diff(menu.element[by_facility], prepend=-1))
        best_rates = -np.sort(-relief / np.where(menu.price > 0, menu.price, np.inf), axis=1)[:, :RATES]
        most = np.full(len(stakes), np.inf)
        for rate in (np.zeros(len(stakes)), *best_rates.T):
            surplus = np.maximum(relief - rate[:, None] * menu.price, 0.0)[:, by_facility]
            most = np.minimum(most, rate * budget + np.maximum.reduceat(surplus, starts, axis=1).sum(axis=1))
        return normal + float((stakes.sum(axis=1) - most).max())

    def _relief(self, loss: Loss, plan: Plan) -> Floats:
        prices = self.under(plan).prices(loss.members, Watch())  # known already, from costing the loss
        relief = (prices[:, self.menu.element] * self._added).sum(axis=0)
        worth = (prices * self._capacity).sum(axis=0)
        normal = loss.cost + relief[list(plan)].sum() - worth[list(loss.members)].sum()
        self._duals.append((normal - 1e-7 * (loss.cost + worth.sum()), prices))  # the prices are as exact as HiGHS
        return relief


class ReliefPool:
    """A row for each floor: a loss, costed under some plan."""

    def __init__(self, menu: Menu, relief: Callable[[Loss, Plan], Floats]) -> None:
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
        relief, blocks = self._relief_of(loss, plan), np.isin(self._menu.element, list(loss.members))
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
            rows = rows[floors[rows] >= np.partition(floors[rows], -FLOORS_WEIGHED)[-FLOORS_WEIGHED]]
        rows = rows[np.argsort(-floors[rows], kind="stable")[:FLOORS_WEIGHED]]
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
