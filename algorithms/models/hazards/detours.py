"""The worst loss of roads and facilities, when everyone goes to the nearest facility by the best route left."""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from ...arrays import Flags, Floats
from ...errors import Fault, OutOfTime
from ...watch import Watch
from ..recent import Recent
from ..route_chains import ChainModel
from ..solver import PLAIN_BRANCHING, Program, dot, pyo
from ..status import allowance, below
from ..system import LEAST_EFFORT, NOTHING, Attack, Loss, Members, members_of, most_lost
from ..threads import cancellably
from .roads import RoadSubproblem
from .routes import RouteBound, RoutePool
from .scenario_system import ScenarioSystem

STARTS = 2  # how many of the costliest known losses the heuristic starts from
ROUNDING = 1e-12  # relative; costs that are closer differ only by the order of their sums


class DetourSystem(ScenarioSystem):
    """Row generation over the points' routes. The master problem is the MIP of route_chains.py, with the objective

        maximise    base_cost + Σ_k value_k y_k        over the prefixes k of a `RouteBound`

    That gives an upper bound. Rerouting everyone round its solution gives a lower bound and new routes, until the two
    meet. A greedy heuristic solves most of the master problems, so the MIP is mostly left with the proof.
    """

    _subproblem: RoadSubproblem

    def __init__(self, subproblem: RoadSubproblem, down: Members, pool: RoutePool) -> None:
        super().__init__(subproblem, down)
        self._pool = pool
        self._in_pool: set[Members] = set()  # the losses whose routes the pool has
        self._bounds = Recent[RouteBound](4)
        # For each element lost alone: the cost, which is NaN until it is known, and the weight that is cut off.
        self._single_cost = np.where(np.isfinite(self.effort), np.nan, 0.0)
        self._single_cut_off = np.zeros(len(self.effort))

    def guess(self, losses: float, protected: Members, watch: Watch) -> Attack:
        return self._attack(losses, protected, watch, prove=False)

    def worst(self, losses: float, protected: Members, watch: Watch) -> Attack:
        return self._attack(losses, protected, watch, prove=True)

    def _attack(self, losses: float, protected: Members, watch: Watch, prove: bool) -> Attack:
        exposed = self.exposed(losses, protected)
        no_loss = Loss(NOTHING, self.cost(NOTHING, watch.untimed()))
        if most_lost(self.effort[exposed], losses) <= 1:
            return self._worst_single(no_loss, exposed, watch)
        return self._row_generation(no_loss, exposed, losses, watch, prove)

    def _worst_single(self, no_loss: Loss, exposed: Flags, watch: Watch) -> Attack:
        """The worst loss of one element, by costing them all. Of equals, it is that which cuts off the most people."""
        untried = np.flatnonzero(np.isnan(self._single_cost))
        if len(untried):
            found = self._subproblem.single_losses(self._down, untried, watch)
            self._single_cost[untried], self._single_cut_off[untried] = found
        costs = np.nan_to_num(self._single_cost) * exposed
        loss = no_loss
        if below(no_loss.cost, costs.max()):
            tied = costs >= costs.max() * (1 - ROUNDING)
            worst = int(np.where(tied, self._single_cut_off, -1.0).argmax())
            loss = Loss(frozenset([worst]), float(costs[worst]))
        all_tried = not np.isnan(self._single_cost[exposed]).any()
        return Attack(loss, loss.cost if all_tried else max(self.max_cost, loss.cost))

    def _row_generation(self, no_loss: Loss, exposed: Flags, losses: float, watch: Watch, prove: bool) -> Attack:
        """Unless it is to `prove`, it ends when the heuristic finds nothing more."""
        incumbents = [no_loss]  # each costlier than the last
        upper_bound = self.max_cost
        searched = None  # the bound that the heuristic last ran on
        with suppress(OutOfTime):
            self._add_routes(NOTHING, math.inf, watch)
            starts = self._starts(members_of(exposed), losses)
            while True:
                watch.check()
                incumbent = incumbents[-1]
                bound = self._bound_for_all_plans(losses, watch)
                upper_bound = min(upper_bound, bound.at(exposed))
                lost = None
                if bound is not searched:
                    searched = bound
                    proposal = self._heuristic(bound, starts, exposed, losses, watch)
                    starts = [proposal, incumbent.members]
                    if below(incumbent.cost, bound.at(self.flags(proposal))):
                        lost = proposal
                if lost is None and prove and below(incumbent.cost, upper_bound):
                    lost, master_bound = self._solve_master(exposed, losses, incumbent.cost, watch)
                    upper_bound = min(upper_bound, master_bound)
                    watch.closing_in(incumbent.cost, upper_bound)
                if lost is None:
                    break
                cost = self.cost(lost, watch.untimed())
                if below(incumbent.cost, cost):
                    incumbents.append(Loss(lost, cost))
                elif lost in self._in_pool:
                    raise Fault("the known routes put the cost of a loss above what rerouting found")
                self._add_routes(lost, bound.at(self.flags(lost)), watch)
        worst = incumbents[-1]
        return Attack(worst, max(upper_bound, worst.cost), tuple(incumbents[1:-1]))

    def _bound_for_all_plans(self, losses: float, watch: Watch) -> RouteBound:
        """The bound with nothing protected. It serves the heuristic under every plan, until the pool grows."""
        exposed = members_of(self.exposed(losses, NOTHING))
        key = losses, len(self._pool)
        return self._bounds.get(key, lambda: self._pool.bound(self._down, exposed, losses, watch))

    def _add_routes(self, lost: Members, upper_bound: float, watch: Watch) -> None:
        """Give the pool the routes round a loss. There are new ones only if the loss costs less than its bound."""
        if lost not in self._in_pool and self.cost(lost, watch) < upper_bound * (1 - ROUNDING):
            self._pool.add_routes(lost, self._down, watch)
        self._in_pool.add(lost)

    def _starts(self, exposed: Members, losses: float) -> list[Members]:
        """The costliest known losses that the plan leaves whole, and what it leaves of those that it blocks once."""
        ranked = sorted(self._in_pool, key=lambda lost: (-self._costs[lost], sorted(lost)))
        unblocked = [lost for lost in ranked if lost <= exposed][:STARTS]
        blocked_once = [lost & exposed for lost in ranked if len(lost - exposed) == 1][:STARTS]
        limit = allowance(losses)
        return [lost if self.effort_of(lost) <= limit else NOTHING for lost in unblocked + blocked_once]

    def _heuristic(
        self, bound: RouteBound, starts: list[Members], exposed: Flags, losses: float, watch: Watch
    ) -> Members:
        """A loss with a high bound: the best that comes of filling up each of the starts, and the empty loss."""
        filled = [self._filled(bound, start, exposed, losses, watch) for start in dict.fromkeys([*starts, NOTHING])]
        return max(filled, key=lambda lost: bound.at(self.flags(lost)))

    def _filled(self, bound: RouteBound, lost: Members, exposed: Flags, losses: float, watch: Watch) -> Members:
        """The loss with elements added greedily, by how much they raise the bound for each unit of effort."""
        while True:
            affordable = exposed & (self.effort <= allowance(losses) - self.effort_of(lost))
            if not affordable.any():
                return lost
            watch.check(bound.gains_work)
            rate = np.where(affordable, bound.gains(self.flags(lost)) / np.maximum(self.effort, LEAST_EFFORT), 0.0)
            if not rate.any():
                return lost
            lost |= {int(rate.argmax())}

    def _solve_master(self, exposed: Flags, losses: float, cutoff: float, watch: Watch) -> tuple[Members | None, float]:
        """A loss whose bound is above the cutoff, if the MIP finds one, and an upper bound on every loss."""
        bound = self._pool.bound(self._down, members_of(exposed), losses, watch)
        mip, program = cancellably(lambda: _master_problem(bound, self.effort, losses), watch)
        offset = bound.base_cost if bound.additive else 0.0  # what the MIP's objective leaves out
        solution = program.solve(watch, cutoff=cutoff - offset if cutoff > offset else None)
        if solution.found:
            lost = mip.lost(program, solution)
            value = bound.at(self.flags(lost))
            if below(cutoff, value):
                return lost, max(value, offset + solution.bound)
        return None, cutoff if solution.proven else offset + solution.bound


def _master_problem(bound: RouteBound, effort: Floats, losses: float) -> tuple[ChainModel, Program]:
    """For the longest trip only one prefix counts, and x_k = 1 chooses it:

    maximise    Σ_k value_k x_k
    subject to  Σ_k x_k ≤ 1,    y_k ≥ x_k + Σ_{children j of k} y_j
    """
    prefixes = bound.prefixes
    mip = ChainModel(prefixes, np.unique(prefixes.on_route.indices), effort, losses)
    mip.add_chain_rows(len(prefixes), parent_rows=bound.additive)
    model = mip.model
    if not bound.additive:
        model.x = pyo.Var(range(len(prefixes)), bounds=(0, 1))
        model.rows.add(pyo.quicksum(model.x.values()) <= 1)
        children: dict[int, list[int]] = {}
        for prefix, parent in enumerate(prefixes.parent.tolist()):
            children.setdefault(parent, []).append(prefix)
        for prefix in range(len(prefixes)):
            chosen_below = pyo.quicksum(model.y[child] for child in children.get(prefix, ()))
            model.rows.add(model.y[prefix] >= model.x[prefix] + chosen_below)
    counted = model.y if bound.additive else model.x
    model.harm = pyo.Objective(expr=dot(bound.value, counted.values()), sense=pyo.maximize)
    return mip, Program(model, mip_feasibility_tolerance=1e-9, **PLAIN_BRANCHING)
