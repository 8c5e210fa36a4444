"""The attacker's master problem on any railway: the dual of the schedule's LP, joined to the choice of losses.

With σ_d the worth of a train at destination d, λ_i the dual price of the limit b_i (a supply, the fleet or a slot), and
P the penalty:

    maximise    Σ_d orders_d σ_d − Σ_i b_i λ_i
    subject to  σ_d − Σ_i a_i λ_i ≤ c_1 + Σ_k (c_{k+1} − c_k) y_k     for each chain
                σ ≤ P,   λ ≥ 0,   and the constraints of route_chains.py on the losses s and on y

A chain is the columns to one destination d that take the same amount a_i of every limit. Their costs are c_1 ≤ c_2 ≤ …
and at last P, and y_k = 1 if the k cheapest are all cut. A row for each chain is much tighter than a big-M row for each
column.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...arrays import Floats, Ints
from ...watch import Watch
from ..route_chains import ChainModel, PrefixTree
from ..solver import PLAIN_BRANCHING, Program, Solution, dot, pyo
from ..status import GAP
from ..system import Members
from ..threads import cancellably
from .dominance import binding_rows, undominated_elements
from .routes import RouteSet


@dataclass(frozen=True)
class DualMasterSolution:
    lost: Members | None  # None if no loss was found above the cutoff
    upper_bound: float  # on the cost of every loss, in fractional trains


def solve_dual_master(
    routes: RouteSet, effort: Floats, losses: float, cutoff: float, upper_bound: float, watch: Watch
) -> DualMasterSolution:
    """The worst loss if trains had only these routes. `cutoff` and `upper_bound` are the bounds known so far."""
    elements, on_route = undominated_elements(routes, effort, losses)
    mip = _model(routes, elements, on_route, effort, losses, watch)
    program = cancellably(lambda: Program(mip.model, mip_feasibility_tolerance=1e-9, **PLAIN_BRANCHING), watch)

    def report(so_far: Solution) -> None:
        watch.closing_in(cutoff, max(cutoff, min(upper_bound, so_far.bound)))

    solution = program.solve(watch, cutoff=cutoff * (1 + GAP), report=report)
    if not len(elements):
        return DualMasterSolution(None, cutoff)
    if solution.found:
        return DualMasterSolution(mip.lost(program, solution), min(solution.bound, upper_bound))
    return DualMasterSolution(None, min(cutoff if solution.proven else solution.bound, upper_bound))


def _model(
    routes: RouteSet, elements: Ints, on_route: list[Members], effort: Floats, losses: float, watch: Watch
) -> ChainModel:
    """The MIP, with its duals and its rows in units of the penalty."""
    railway = routes.railway
    entries, limits = binding_rows(routes, watch)
    chains = _chains(entries, routes.costs, railway.penalty)
    tree = PrefixTree(effort, losses)
    prefixes_by_chain = [tree.add_chain((chain // len(railway.departures)).tolist(), on_route) for chain in chains]

    mip = ChainModel(tree.prefixes(), elements, effort, losses)
    model = mip.model
    model.dual = pyo.Var(range(len(limits)), bounds=(0, 1))  # σ, then λ
    duals = list(model.dual.values())
    sign = np.where(np.arange(len(limits)) < len(railway.orders), 1.0, -1.0)
    model.cost = pyo.Objective(expr=dot(sign * limits * railway.penalty, duals), sense=pyo.maximize)

    for chain, prefixes in zip(chains, prefixes_by_chain):
        watch.check(100)
        mip.add_chain_rows(max(prefixes, default=-1) + 1)
        costs = np.append(routes.costs[chain] / railway.penalty, 1.0)
        taken = slice(entries.indptr[chain[0]], entries.indptr[chain[0] + 1])
        rows = entries.indices[taken]
        coefficients = [*(sign[rows] * entries.data[taken]), *-np.diff(costs)[: len(prefixes)]]
        variables = [*(duals[row] for row in rows), *(model.y[prefix] for prefix in prefixes)]
        model.rows.add(dot(coefficients, variables) <= costs[0])
    return mip


def _chains(entries: sparse.csc_matrix, costs: Floats, penalty: float) -> list[Ints]:
    """The columns that are cheaper than not running, grouped by their entries, cheapest first."""
    entries.sort_indices()
    by_entries: dict[bytes, list[int]] = {}
    for column in np.argsort(costs, kind="stable").tolist():
        if costs[column] < penalty:
            span = slice(entries.indptr[column], entries.indptr[column + 1])
            by_entries.setdefault(entries.indices[span].tobytes() + entries.data[span].tobytes(), []).append(column)
    return [np.array(columns) for columns in by_entries.values()]
