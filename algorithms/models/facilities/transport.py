"""The transportation problem of one period, which is solved for thousands of different capacities."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Floats, Ints
from ...errors import Fault
from ...watch import Watch
from ..status import confirm
from ..threads import cancellably
from .aggregation import aggregated, similar_points
from .transport_lp import TransportLp, binding_capacity

DELIVERIES_KEPT = 500_000  # in all the flows that one problem remembers
FEASIBLE_WITHIN = 1e-8  # of the total demand: by so much may the deliveries exceed a capacity or a demand
ROUNDING_OF_TOTAL = 1e-13  # a shortfall within this share of the total demand is rounding,
ROUNDING_OF_OWN = 1e-10  # and so is one within this share of the point's own


@dataclass(frozen=True)
class Flow:
    """Optimal deliveries, and the LP's dual price for each facility's capacity."""

    cost: float
    point: Ints
    facility: Ints
    amount: Floats
    price: Floats


def shortfall(demand: Floats, served: Floats) -> Floats:
    """The unserved demand, without the rounding that a large penalty would blow up."""
    unserved = demand - served
    rounding = ROUNDING_OF_TOTAL * demand.sum() + ROUNDING_OF_OWN * demand
    return np.where(unserved > rounding, unserved, 0.0)


class Transport:
    """With x_ij delivered to point i from facility j at unit cost d_ij, and the rest unserved at penalty θ_i:

        minimise    Σ_i θ_i demand_i − Σ_ij (θ_i − d_ij) x_ij
        subject to  Σ_j x_ij ≤ demand_i,   Σ_i x_ij ≤ capacity_j,   x ≥ 0

    No `unit_cost` exceeds its point's penalty. A penalty of 1e12 would drown the travel costs in rounding, so the LP
    gets smaller ones that lead to the same deliveries; costs are then added up with the true ones.
    """

    def __init__(self, unit_cost: Floats, penalty: Floats, demand: Floats) -> None:
        self.unit_cost = unit_cost
        self.penalty = penalty
        self.demand = demand
        self.coarse = self  # until `coarsen` is called

        self._useful = (unit_cost < penalty[:, None]) & (demand > 0)[:, None]
        self._penalties = _ShrunkPenalties(penalty, unit_cost.shape[1], unit_cost.max(where=self._useful, initial=0.0))
        self._lp_saving = np.where(self._useful, self._penalties.shrunk(penalty)[:, None] - unit_cost, 0.0)
        self._lp: TransportLp | None = None

        # Both are keyed by the bytes of the capacities. Flows are large, so only the latest are kept.
        self._costs_and_prices: dict[bytes, tuple[float, Floats]] = {}
        self._flows: dict[bytes, Flow] = {}

    @cached_property
    def saving(self) -> Floats:
        """Points × facilities: what a unit saves by being served, θ_i − d_ij."""
        return self.penalty[:, None] - self.unit_cost

    def cost(self, capacity: Floats, watch: Watch) -> float:
        """The least cost, from memory if possible."""
        return self._cost_and_price(capacity, watch)[0]

    def prices(self, capacity: Floats, watch: Watch) -> Floats:
        """The dual prices under the true penalties. A further unit of capacity saves at most its facility's price."""
        return self._penalties.restored(self._cost_and_price(capacity, watch)[1])

    def flow(self, capacity: Floats, watch: Watch) -> Flow:
        """The optimal deliveries, from memory if they were among the last to be solved."""
        return self._flows.get(capacity.tobytes()) or self.solve(capacity, watch)

    def solve(self, capacity: Floats, watch: Watch) -> Flow:
        """Solve the LP, whether or not the result is in memory."""
        if self._lp is None:
            self._lp = cancellably(lambda: TransportLp(self._lp_saving, self._useful, self.demand), watch.untimed())
        self._lp.set_capacity(capacity)
        if self.coarse is not self:
            _, coarse_price = self.coarse._cost_and_price(capacity, watch)
            self._lp.crash(coarse_price, watch)
        point, facility, amount, price = self._lp.solve(watch)

        unserved = shortfall(self.demand, np.bincount(point, amount, len(self.demand)))
        cost = float(self.unit_cost[point, facility] @ amount + self.penalty @ unserved)
        flow = Flow(cost, point, facility, amount, price)
        self._remember(capacity, flow)
        return flow

    def certified(self, capacity: Floats, watch: Watch) -> Flow:
        """The optimal deliveries, checked without the solver: they are feasible, and meet the dual prices' bound."""
        flow = self.flow(capacity, watch)
        total_demand = self.demand.sum()
        for end, limit in ((flow.facility, capacity), (flow.point, self.demand)):
            if (np.bincount(end, flow.amount, len(limit)) > limit + FEASIBLE_WITHIN * total_demand).any():
                raise Fault("the deliveries exceed a capacity or a demand")

        saving = self._lp_saving
        primal = float(saving[flow.point, flow.facility] @ flow.amount)
        demand_dual = (saving - flow.price).max(axis=1, initial=0.0)
        dual = float(self.demand @ demand_dual + flow.price @ binding_capacity(capacity, self.demand))
        confirm("What the deliveries save", primal, dual, total_demand * saving.max())
        return flow

    def coarsen(self, points: int) -> None:
        """Set `coarse` to this problem aggregated to so many points. It never costs less than this one."""
        groups = similar_points(self._lp_saving, self.demand, points)
        self.coarse = Transport(*aggregated(groups, self.unit_cost, self.penalty, self.demand))

    def _remember(self, capacity: Floats, flow: Flow) -> None:
        key = capacity.tobytes()
        self._costs_and_prices[key] = flow.cost, flow.price
        self._flows[key] = flow
        deliveries_in_a_flow = sum(self.unit_cost.shape)  # at most, in a basic solution
        if len(self._flows) > DELIVERIES_KEPT / deliveries_in_a_flow:
            del self._flows[next(iter(self._flows))]

    def _cost_and_price(self, capacity: Floats, watch: Watch) -> tuple[float, Floats]:
        if capacity.tobytes() not in self._costs_and_prices:
            self.solve(capacity, watch)
        return self._costs_and_prices[capacity.tobytes()]


class _ShrunkPenalties:
    """Smaller penalties that lead to the same deliveries. Each gap between them, from 0 up, is cut to a widest gap.

    With a widest gap of 100, the penalties 30, 1e6 and 1e12 become 30, 130 and 230.

    A chain of reassignments passes each facility once, so it changes the travel cost by less than half of the widest
    gap. No chain could pay for a wider gap before the cut, and none can after it.
    """

    def __init__(self, penalty: Floats, facilities: int, longest_trip: float) -> None:
        widest = 4 * facilities * longest_trip
        self._true = np.unique(np.append(penalty, 0.0))
        gaps = np.diff(self._true)
        if 0 < widest < gaps.max(initial=0.0):
            self._shrunk = np.append(0.0, np.cumsum(np.minimum(gaps, widest)))
        else:
            self._shrunk = self._true

    def shrunk(self, penalty: Floats) -> Floats:
        return self._shrunk[np.searchsorted(self._true, penalty)]

    def restored(self, price: Floats) -> Floats:
        """Dual prices under the true penalties, from those under the shrunk ones.

        A price is 0 or a penalty, give or take one chain's travel cost. So it grows back with the nearest of those.
        """
        midpoints = (self._shrunk[1:] + self._shrunk[:-1]) / 2
        nearest = np.searchsorted(midpoints, price)
        return price + (self._true - self._shrunk)[nearest]
