"""The attacker's master problem where every train takes the shortest open route, whatever the others do.

With the costs of a destination d's routes in order, c_1 ≤ c_2 ≤ … and at last the penalty, and y_k = 1 if its k
cheapest are all cut:

    maximise    Σ_d orders_d (c_1 + Σ_k (c_{k+1} − c_k) y_k)
    subject to  the constraints of route_chains.py on the losses s and on y
                Σ_{e on the route} s_e ≥ 1      for each route that must be cut

This is what the MIP of dual_master.py comes to when there is no limit to price.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, groups
from ...watch import Watch
from ..route_chains import ChainModel, Prefixes, PrefixTree
from ..solver import PLAIN_BRANCHING, Program, dot, pyo
from ..status import GAP
from ..system import Members, members_of
from .dominance import undominated_elements
from .routes import RouteSet

INTEGRALITY_TOLERANCE = 1e-9
SHARE_DECIMALS = 12  # what lies beyond is the LP's noise
TOLERANCES = {f"{kind}_feasibility_tolerance": 1e-9 for kind in ("mip", "primal", "dual")}


@dataclass(frozen=True)
class PathMasterSolution:
    upper_bound: float
    shares: Floats  # the s of each element, from 0 to 1. Empty if nothing was found above the cutoff

    @property
    def lost(self) -> Members | None:
        """The loss, if the shares are integral."""
        if len(self.shares) and np.abs(self.shares - self.shares.round()).max() < INTEGRALITY_TOLERANCE:
            return members_of(self.shares > 0.5)
        return None


def solve_path_master(
    routes: RouteSet, effort: Floats, losses: float, must_cut: int, cutoff: float, integral: bool, watch: Watch
) -> PathMasterSolution:
    """The worst loss that cuts the first `must_cut` routes, if trains had no others than `routes`.

    Unless `integral`, only the LP relaxation is solved.
    """
    elements, on_route = undominated_elements(routes, effort, losses)
    base_cost, prefixes, increments = _objective(routes, on_route, PrefixTree(effort, losses))
    if not len(elements) and must_cut:
        return PathMasterSolution(cutoff, np.empty(0))
    if not len(elements):
        return PathMasterSolution(base_cost, np.zeros(len(effort)))

    mip = ChainModel(prefixes, elements, effort, losses, binary=integral)
    model = mip.model
    model.zero = pyo.Var(bounds=(0, 0))  # keeps a variable in the objective when there is no y
    model.cost = pyo.Objective(expr=base_cost + dot(increments, model.y.values()) + model.zero, sense=pyo.maximize)
    program = Program(model, presolve="choose" if integral else "off", **PLAIN_BRANCHING, **TOLERANCES)
    mip.add_chain_rows_in_bulk(program)
    mip.require_cut(on_route[:must_cut], program)

    solution = program.solve(watch, cutoff=cutoff * (1 + GAP))
    if not solution.found:
        return PathMasterSolution(cutoff if solution.proven else solution.bound, np.empty(0))
    shares = np.zeros(len(effort))
    shares[elements] = np.clip(solution.values[program.columns(model.s)], 0.0, 1.0)
    return PathMasterSolution(solution.bound, shares.round(0 if integral else SHARE_DECIMALS))


def _objective(routes: RouteSet, on_route: list[Members], tree: PrefixTree) -> tuple[float, Prefixes, list[float]]:
    """The cost with nothing lost, the prefixes of the destinations' chains, and what cutting each adds to the cost."""
    railway = routes.railway
    by_cost = np.argsort(routes.costs, kind="stable")
    by_cost = by_cost[routes.costs[by_cost] < railway.penalty]
    base_cost = railway.max_cost
    increments: list[float] = []
    for places in groups(routes.destinations[by_cost]):
        chain = by_cost[places]
        costs = railway.orders[routes.destinations[chain[0]]] * np.append(routes.costs[chain], railway.penalty)
        base_cost -= costs[-1] - costs[0]
        prefixes = tree.add_chain(chain.tolist(), on_route)  # all new, since a route has only one destination
        increments += np.diff(costs)[: len(prefixes)].tolist()
    return base_cost, tree.prefixes(), increments
