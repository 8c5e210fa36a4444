"""A ceiling on the worst loss where every train simply takes the shortest way that is open."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...arrays import Flags, Floats, Ints, groups
from ...watch import Watch
from ..solver import PLAIN_BRANCHING, Program, dot, pyo
from ..status import GAP, allowance
from ..system import Members, members_of
from .dual import choices, cuttable
from .routes import Routes

SLIGHT = 1e-9  # of a share
TOLERANCES = {f"{kind}_feasibility_tolerance": 1e-9 for kind in ("mip", "primal", "dual")}


@dataclass(frozen=True)
class Ceiling:
    cost: float
    shares: Floats  # by which each element is lost. Empty if nothing above the cost to beat was found

    @property
    def lost(self) -> Members | None:
        """The loss, if the shares are whole."""
        whole = len(self.shares) and np.abs(self.shares - self.shares.round()).max() < SLIGHT
        return members_of(self.shares > 0.5) if whole else None


def ceiling_over(
    routes: Routes, efforts: Floats, losses: float, broken: int, cutoff: float, whole: bool, watch: Watch
) -> Ceiling:
    """With a destination's routes in order of cost, c_1 ≤ c_2 ≤ … and at last the penalty:

        maximise    Σ_d orders_d (c_1 + Σ_k (c_{k+1} − c_k) z_k)
        subject to  z_k ≤ z_{k−1},   z_k ≤ Σ_{e on route k} s_e
                    Σ_{e on route} s_e ≥ 1                  for each of the first `broken` routes
                    Σ_e effort_e s_e ≤ losses,   0 ≤ s, z ≤ 1

    This is the MIP of `worst_against` with no limit to price. Unless `whole`, it is solved as an LP.
    """
    elements, crossing = choices(*routes.crossing(efforts <= allowance(losses)), efforts)
    effort, cutters = efforts[elements], sparse.csr_matrix(crossing.T, dtype=float)
    least, route, first, gain = _steps(routes, cutters, effort, losses)
    if not len(elements):
        return Ceiling(cutoff, np.empty(0)) if broken else Ceiling(least, np.zeros(len(efforts)))

    model, unit = pyo.ConcreteModel(), effort.max() or 1.0
    model.s = pyo.Var(range(len(elements)), bounds=(0, 1), domain=pyo.Binary if whole else pyo.Reals)
    model.z = pyo.Var(range(len(route)), bounds=(0, 1))
    model.slack = pyo.Var(bounds=(0, 0))  # keeps the objective and the row when they would be empty
    model.cost = pyo.Objective(expr=least + dot(gain, model.z.values()) + model.slack, sense=pyo.maximize)
    model.effort = pyo.Constraint(expr=dot(effort / unit, model.s.values()) + model.slack <= allowance(losses) / unit)
    program = Program(model, presolve="choose" if whole else "off", **PLAIN_BRANCHING, **TOLERANCES)
    # The other rows are added as matrices, since one search builds this program by the hundred.
    columns = sparse.eye(program.shape[1], format="csr")
    s, z, later = columns[program.columns(model.s)], columns[program.columns(model.z)], np.flatnonzero(~first)
    program.add_rows(sparse.vstack([z - cutters[route] @ s, z[later] - z[later - 1]]), -np.inf, 0.0)
    program.add_rows(cutters[:broken] @ s, 1.0, np.inf)

    solution = program.solve(watch, cutoff=cutoff * (1 + GAP))
    if not solution.found:
        return Ceiling(cutoff if solution.proven else solution.bound, np.empty(0))
    shares = np.zeros(len(efforts))
    shares[elements] = np.clip(s @ solution.values, 0.0, 1.0).round(0 if whole else 12)
    return Ceiling(solution.bound, shares)


def _steps(
    routes: Routes, cutters: sparse.csr_matrix, effort: Floats, losses: float
) -> tuple[float, Ints, Flags, Floats]:
    """The cost with nothing lost; and for each z its route, whether it is its destination's first, and its gain."""
    railway = routes.railway
    on_route = [part.tolist() for part in np.split(cutters.indices, cutters.indptr[1:-1])]
    order = np.argsort(routes.costs, kind="stable")
    order = order[routes.costs[order] < railway.penalty]
    least = railway.all_unserved
    route: list[int] = []
    first: list[bool] = []
    gain: list[float] = []
    for places in groups(routes.destinations[order]):
        chain = order[places]
        costs = railway.orders[routes.destinations[chain[0]]] * np.append(routes.costs[chain], railway.penalty)
        steps = cuttable(chain.tolist(), on_route, effort, losses)
        least -= costs[-1] - costs[0]
        route += steps
        first += [place == 0 for place in range(len(steps))]
        gain += np.diff(costs)[: len(steps)].tolist()
    return least, np.array(route, dtype=np.int64), np.array(first, dtype=bool), np.array(gain)
