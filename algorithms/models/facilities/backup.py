"""Protection that also adds capacity, after Parajuli, Kuzgunkaya and Vidyarthi (2017).

A backup helps even at a facility that no worst loss touches, so it is not enough to block losses. The cost of a loss
is convex in the capacities, so the duals of its LP give a Benders cut for every plan that leaves the loss open:

    cost(loss, plan) ≥ constant − Σ_{option in plan} relief_option

An option's relief is the capacity that it adds, valued at the dual prices. The pool holds these cuts, and the search
branches on relief once it has decided not to block a loss.
"""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...watch import Watch
from ..protection.pool import Menu, Plan, Pool
from ..protection.search import Distribution, Search
from ..recent import Recent
from ..status import allowance
from ..system import LEAST_EFFORT, Loss
from .capacity import CapacitySystem
from .deliveries import Deliveries
from .question import Levels, Question
from .relief_pool import ReliefPool
from .transport_lp import binding_capacity

SYSTEMS_KEPT = 16  # one for each of the plans that were looked at last
DUAL_TOLERANCE = 1e-7  # HiGHS's own, relatively: a bound from dual prices is lowered by so much

# The bound from dual prices holds for any prices, any k and any multiplier. These limit how many are tried.
DUALS_TRIED = 64  # the latest
SIZES_TRIED = 16  # values of k, evenly spread
MULTIPLIERS_TRIED = 16  # the best ratios of relief to price


class _CapacityDuals(NamedTuple):
    normal_cost: float  # the lower bound that the prices give for no loss and no backup
    prices: Floats  # of capacity, periods × facilities


class BackupSearch(Search):
    """The protection search with a system for each plan, since each plan has its own capacities."""

    def __init__(
        self, question: Question, levels: Levels, deliveries: Deliveries, system_class: type[CapacitySystem]
    ) -> None:
        allocation = question.allocation
        self._question = question
        self._deliveries = deliveries
        self._system_class = system_class
        self._added = levels.added(allocation.periods)
        by_period = zip(question.capacity_under(()), allocation.counted)
        self._capacity = np.array([binding_capacity(capacity, demand) for capacity, demand in by_period])
        self._systems = Recent[CapacitySystem](SYSTEMS_KEPT)
        self._duals: deque[_CapacityDuals] = deque(maxlen=DUALS_TRIED)
        super().__init__(self.under(()), question.menu)

    def under(self, plan: Plan) -> CapacitySystem:
        def build() -> CapacitySystem:
            return self._system_class(self._question, self._deliveries, self._question.capacity_under(plan))

        return self._systems.get(plan, build)

    def new_pool(self) -> Pool:
        return ReliefPool(self.menu, self._relief)

    def lower_bound(self, budget: float, distribution: Distribution) -> float:
        """The pool's bound is 0 until it holds more losses than a plan can block. Dual prices give one at once."""
        by_duals = 0.0
        for losses, chance in distribution.items():
            bounds = (self._bound_from(duals, allowance(budget), losses) for duals in self._duals)
            by_duals += chance * max(bounds, default=0.0)
        return max(super().lower_bound(budget, distribution), by_duals)

    def _bound_from(self, duals: _CapacityDuals, budget: float, losses: float) -> float:
        """A lower bound on every plan's worst case, from one set of dual prices.

        At fixed prices the cost is linear: losing a facility adds the worth of its capacity, and a backup takes off
        the worth of its own. The worst loss costs at least the mean of a random one, and against a random loss the
        defender's best plan is a knapsack problem.
        """
        stakes = _random_loss_stakes(self._worth_of_facilities(duals.prices), self.system.effort, losses)
        relief = stakes[:, self.menu.element] + self._worth_of_options(duals.prices)
        unrelieved = stakes.sum(axis=1) - _knapsack_bound(relief, self.menu, budget)
        return duals.normal_cost + float(unrelieved.max())

    def _relief(self, loss: Loss, plan: Plan) -> Floats:
        """Each option's relief in the cut from this loss under this plan. The prices are kept for `lower_bound`."""
        prices = self.under(plan).evaluator.prices(loss.members, Watch())  # known already, from costing the loss
        relief = self._worth_of_options(prices)
        worth = self._worth_of_facilities(prices)
        normal_cost = loss.cost + relief[list(plan)].sum() - worth[list(loss.members)].sum()
        margin = DUAL_TOLERANCE * (loss.cost + worth.sum())
        self._duals.append(_CapacityDuals(normal_cost - margin, prices))
        return relief

    def _worth_of_facilities(self, prices: Floats) -> Floats:
        """Each facility's own capacity, valued at the dual prices."""
        return (prices * self._capacity).sum(axis=0)

    def _worth_of_options(self, prices: Floats) -> Floats:
        """The capacity that each option adds, valued at the dual prices."""
        return (prices[:, self.menu.element] * self._added).sum(axis=0)


def _random_loss_stakes(worth: Floats, effort: Floats, losses: float) -> Floats:
    """Each facility's expected harm, when the attacker draws r at random from the k facilities that are worth most.

    That is r / k of the facility's worth, where r is as many as the effort surely allows. There is a row for each k
    that is tried, starting from 0.
    """
    worth = worth * (effort <= allowance(losses))
    ranked = np.argsort(-worth, kind="stable")[: np.count_nonzero(worth)]
    sizes = np.arange(1, len(ranked) + 1)
    largest_effort = np.maximum.accumulate(effort[ranked]).clip(LEAST_EFFORT)
    drawn = np.minimum(allowance(losses) // largest_effort, len(ranked))
    chance = np.minimum(drawn / sizes, 1.0)
    stakes = np.zeros((len(ranked) + 1, len(worth)))
    stakes[1:, ranked] = np.tril(chance[:, None] * worth[ranked])
    return stakes[:: len(stakes) // SIZES_TRIED + 1]


def _knapsack_bound(relief: Floats, menu: Menu, budget: float) -> Floats:
    """For each row of `relief`, an upper bound on the relief that the budget buys, with one option for a facility.

    It is the Lagrangian relaxation of the budget. For any multiplier λ ≥ 0 the relief is at most

        λ budget + Σ_facilities max(0, max over the facility's options of (relief − λ price))
    """
    relief = relief * (menu.price <= budget)
    by_facility = np.argsort(menu.element, kind="stable")
    starts = np.flatnonzero(np.diff(menu.element[by_facility], prepend=-1))
    ratios = relief / np.where(menu.price > 0, menu.price, np.inf)
    best_ratios = -np.sort(-ratios, axis=1)[:, :MULTIPLIERS_TRIED]
    bound = np.full(len(relief), np.inf)
    for multiplier in (np.zeros(len(relief)), *best_ratios.T):
        surplus = np.maximum(relief - multiplier[:, None] * menu.price, 0.0)
        best_of_each_facility = np.maximum.reduceat(surplus[:, by_facility], starts, axis=1)
        bound = np.minimum(bound, multiplier * budget + best_of_each_facility.sum(axis=1))
    return bound
