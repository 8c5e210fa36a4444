"""The worst loss against the known routes, as one MIP: the schedule's dual, joined to the choice of losses."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import reduce
from operator import and_

import numpy as np
from scipy import sparse

from ...arrays import Flags, Floats, Ints, bit_set, distinct_rows
from ...watch import Watch
from ..solver import PLAIN_BRANCHING, Program, Solution, dot, pyo
from ..status import allowance
from ..system import Members
from ..threads import cancellably
from .routes import DAY_SPAN, Routes


@dataclass(frozen=True)
class Proposal:
    lost: Members | None  # None if no loss was found above the cost to beat
    upper_bound: float  # on every loss


def worst_against(
    routes: Routes, efforts: Floats, losses: float, cutoff: float, upper_bound: float, watch: Watch
) -> Proposal:
    """With σ_d the worth of a train at destination d, λ_i the price of limit b_i, and s_e = 1 if e is lost:

        maximise    Σ_d orders_d σ_d − Σ_i b_i λ_i
        subject to  σ_d − Σ_i a_i λ_i ≤ c_1 + Σ_k (c_{k+1} − c_k) z_k     for each group of columns
                    z_k ≤ z_{k−1},   z_k ≤ Σ_{e on route k} s_e
                    Σ_e effort_e s_e ≤ losses,   σ ≤ P,   λ ≥ 0,   0 ≤ z ≤ 1,   s binary

    A group is the columns that take the same a of every limit, with costs c_1 ≤ c_2 ≤ … and at last the penalty P.
    z_k says that its k cheapest are all cut. One row a group is much tighter than a big-M row for each column.
    """
    railway = routes.railway
    departures, destinations, unit = len(railway.departures), len(railway.orders), railway.penalty
    elements, crossing = choices(*routes.crossing(efforts <= allowance(losses)), efforts)
    effort = efforts[elements]
    cutters = [np.flatnonzero(column).tolist() for column in crossing.T]
    entries, limits = _rows(routes, watch)

    model = pyo.ConcreteModel()
    model.s = pyo.Var(range(len(elements)), domain=pyo.Binary)
    model.dual = pyo.Var(range(len(limits)), bounds=(0, 1))  # σ, then λ, in units of P
    model.z, model.rows = pyo.VarList(bounds=(0, 1)), pyo.ConstraintList()
    sign = np.where(np.arange(len(limits)) < destinations, 1.0, -1.0)
    duals, s = list(model.dual.values()), list(model.s.values())
    model.cost = pyo.Objective(expr=dot(sign * limits * unit, duals), sense=pyo.maximize)
    if effort.any():
        model.rows.add(dot(effort / effort.max(), s) <= allowance(losses) / effort.max())

    all_cut: dict[tuple[int, int], object] = {}
    for columns in _groups(entries, routes.costs, unit):
        watch.check(100)
        costs = np.append(routes.costs[columns] / unit, 1.0)
        rows = slice(entries.indptr[columns[0]], entries.indptr[columns[0] + 1])
        steps, previous = [], None
        for route in cuttable((columns // departures).tolist(), cutters, effort, losses):
            if (id(previous), route) not in all_cut:
                z = all_cut[id(previous), route] = model.z.add()
                model.rows.add(z <= dot([1] * len(cutters[route]), (s[e] for e in cutters[route])))
                if previous is not None:
                    model.rows.add(z <= previous)
            steps.append(previous := all_cut[id(previous), route])
        weights = [*(sign[entries.indices[rows]] * entries.data[rows]), *-np.diff(costs)[: len(steps)]]
        model.rows.add(dot(weights, [*(duals[row] for row in entries.indices[rows]), *steps]) <= costs[0])

    program = cancellably(lambda: Program(model, mip_feasibility_tolerance=1e-9, **PLAIN_BRANCHING), watch)

    def report(so_far: Solution) -> None:
        watch.closing_in(cutoff, max(cutoff, min(upper_bound, so_far.bound)))

    solution = program.solve(watch, cutoff=cutoff * (1 + 1e-9), report=report)
    if not len(elements):
        return Proposal(None, cutoff)
    lost = frozenset(elements[solution.chosen(program.columns(model.s))].tolist()) if solution.found else None
    return Proposal(lost, min(solution.bound if solution.found or not solution.proven else cutoff, upper_bound))


def choices(elements: Ints, crossing: Flags, effort: Floats) -> tuple[Ints, Flags]:
    """Without the elements that cut only some of the routes that another cuts, for no less effort."""
    order = np.lexsort((elements, -crossing.sum(axis=1), effort[elements]))
    if not len(order):
        return elements, crossing
    order = order[np.sort(distinct_rows(np.packbits(crossing[order], axis=1))[0])]
    # An element can only give way to an earlier one, which is on all of its routes.
    on_route = [bit_set(column) for column in np.ascontiguousarray(crossing[order].T)]
    cut = sparse.csr_matrix(crossing[order])
    rivals, starts = [on_route[route] for route in cut.indices.tolist()], cut.indptr.tolist()
    kept = order[[not reduce(and_, rivals[starts[k] : starts[k + 1]], (1 << k) - 1) for k in range(len(order))]]
    return elements[kept], crossing[kept]


def _undominated(sets: list[int], levels: list[float]) -> list[int]:
    """Of bit sets in order of size from the largest, those not within an earlier one of no higher level."""
    kept: list[int] = []
    for place, (members, level) in enumerate(zip(sets, levels)):
        if not any(levels[other] <= level and sets[other] | members == sets[other] for other in reversed(kept)):
            kept.append(place)
    return kept


def _rows(routes: Routes, watch: Watch) -> tuple[sparse.csc_matrix, Floats]:
    """Every limit that could bind under some loss, and what each column takes of it."""
    railway, departures = routes.railway, routes.railway.departures
    fixed = routes.fixed_rows(routes.known)
    if not (railway.timed and routes.known):
        return fixed, routes.limits
    slots = np.unique(np.concatenate([np.unique(one.slots(departures)) for one in routes.known]))
    watch.check()
    taken, capacity = routes.slot_rows(slots).tocsr(), railway.capacity[slots // DAY_SPAN]
    twice = taken.max(axis=1).toarray().ravel() > 1 if len(slots) else np.zeros(0, dtype=bool)
    most = ((taken @ fixed[: len(railway.orders)].T) > 0) @ railway.orders * (1 + twice)
    order = np.lexsort((capacity, -np.diff(taken.indptr)))
    order = order[(most > capacity)[order]]

    # Day by day, which keeps the comparisons few. A row is compared as the set of its (column, time taken) pairs.
    kept: list[int] = []
    for day in np.unique(slots[order] % DAY_SPAN):
        watch.check()
        distinct: dict[int, int] = {}
        for row in order[slots[order] % DAY_SPAN == day].tolist():
            span, members = slice(taken.indptr[row], taken.indptr[row + 1]), np.zeros((2, taken.shape[1]), dtype=bool)
            members[0, taken.indices[span]], members[1, taken.indices[span]] = True, taken.data[span] > 1
            distinct.setdefault(bit_set(members.ravel()), row)
        rows = sorted(distinct.items(), key=lambda item: -taken.indptr[item[1] + 1] + taken.indptr[item[1]])
        kept += [rows[k][1] for k in _undominated([bits for bits, _ in rows], [capacity[row] for _, row in rows])]
    return sparse.vstack([fixed, taken[kept]], format="csc"), np.append(routes.limits, capacity[kept])


def _groups(entries: sparse.csc_matrix, costs: Floats, penalty: float) -> list[Ints]:
    """The columns that are cheaper than not running, grouped by their entries, cheapest first."""
    entries.sort_indices()
    groups: dict[bytes, list[int]] = {}
    for column in np.argsort(costs, kind="stable").tolist():
        if costs[column] < penalty:
            span = slice(entries.indptr[column], entries.indptr[column + 1])
            groups.setdefault(entries.indices[span].tobytes() + entries.data[span].tobytes(), []).append(column)
    return [np.array(columns) for columns in groups.values()]


def cuttable(routes: list[int], cutters: list[list[int]], effort: Floats, losses: float) -> list[int]:
    """The routes up to the first that no loss can cut along with all those before it."""
    used: set[int] = set()
    needed = 0.0
    for place, route in enumerate(routes):
        if used.isdisjoint(cutters[route]):
            used.update(cutters[route])
            needed += effort[cutters[route]].min(initial=math.inf)
            if needed > allowance(losses):
                return routes[:place]
    return routes
