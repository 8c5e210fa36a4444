"""The worst loss of roads and facilities, when everyone goes to the nearest facility by the best route left."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from ...arrays import Flags, Floats, Ints
from ...errors import Fault, OutOfTime
from ...watch import Watch
from ..recent import Recent
from ..solver import PLAIN_BRANCHING, Program, dot, pyo
from ..status import allowance, below
from ..system import NOTHING, Attack, Loss, Members, System, members_of, most_lost
from ..threads import cancellably
from .routes import Ladder

if TYPE_CHECKING:
    from .roads import RoadSubproblem

LEADS = 2  # how many of the costliest known losses a guess starts from
ROUNDING = 1e-12


class DetourSystem(System):
    """Over the rungs k of the known routes, with E_k the elements on the rung's last route:

        maximise    base + Σ_k value_k y_k
        subject to  y_k ≤ y_parent(k),   y_k ≤ Σ_{e in E_k} s_e,   Σ_e effort_e s_e ≤ losses,   s binary

    That is a ceiling. Rerouting everyone round its solution gives a floor and new routes, until the two meet. Swaps
    find most of those solutions, so the MIP is mostly left with the proof.
    """

    def __init__(self, subproblem: RoadSubproblem, down: Members) -> None:
        self._subproblem, self._book, self._down = subproblem, subproblem.book, down
        self.effort = subproblem.question.threat.element_effort.copy()
        self.effort[list(down - subproblem.links_in(down))] = np.inf
        self._costs: dict[Members, float] = {}
        self._learnt: set[Members] = set()
        self.max_cost = subproblem.question.allocation.max_cost
        self._alone = np.where(np.isfinite(self.effort), np.nan, 0.0)  # the cost of each loss of one; NaN until known
        self._cut_off = np.zeros(len(self.effort))
        self._ladders = Recent[Ladder](4)

    def cost(self, lost: Members, watch: Watch) -> float:
        if lost not in self._costs:
            watch.check()
            self._costs[lost] = self._subproblem.cost(lost, self._down, watch)
        return self._costs[lost]

    def guess(self, losses: float, protected: Members, watch: Watch) -> Attack:
        return self._attack(losses, protected, watch, prove=False)

    def worst(self, losses: float, protected: Members, watch: Watch) -> Attack:
        return self._attack(losses, protected, watch, prove=True)

    def _attack(self, losses: float, protected: Members, watch: Watch, prove: bool) -> Attack:
        exposed = self.exposed(losses, protected)
        found = [Loss(NOTHING, self.cost(NOTHING, watch.untimed()))]  # each costlier than the last
        if most_lost(self.effort[exposed], losses) <= 1:
            return self._worst_alone(found[0], exposed, watch)
        candidates, upper_bound, climbed = members_of(exposed), self.max_cost, None
        with suppress(OutOfTime):
            self._book.seed(watch)
            self._learn(NOTHING, math.inf, watch)
            starts = [self._within(lead & candidates, losses) for lead in self._leads(candidates)]
            while True:
                watch.check()
                ladder, best, lost = self._ladder(losses, watch), found[-1], None
                upper_bound = min(upper_bound, ladder.upper_bound(exposed))
                if ladder is not climbed:
                    tops = [self._climb(ladder, s, exposed, losses, watch) for s in dict.fromkeys([*starts, NOTHING])]
                    (height, top), climbed = max(tops, key=lambda pair: pair[0]), ladder
                    starts, lost = [top, best.members], top if below(best.cost, height) else None
                if lost is None and prove and below(best.cost, upper_bound):
                    own = self._book.ladder(self._down, candidates, losses, watch)
                    lost, bound = self._solve(own, losses, best.cost, watch)
                    upper_bound = min(upper_bound, bound)
                    watch.closing_in(best.cost, upper_bound)
                if lost is None:
                    break
                if lost in self._learnt and not below(best.cost, self._costs[lost]):
                    raise Fault("the known routes put the cost of a loss above what rerouting found")
                if below(best.cost, cost := self.cost(lost, watch.untimed())):
                    found.append(Loss(lost, cost))
                self._learn(lost, ladder.upper_bound(self.flags(lost)), watch)
        return Attack(found[-1], max(upper_bound, found[-1].cost), tuple(found[1:-1]))

    def _ladder(self, losses: float, watch: Watch) -> Ladder:
        """One serves the guesses for all plans, until a new route is found."""
        everything = members_of(self.exposed(losses, NOTHING))
        key = losses, len(self._book)
        return self._ladders.get(key, lambda: self._book.ladder(self._down, everything, losses, watch))

    def _worst_alone(self, unharmed: Loss, exposed: Flags, watch: Watch) -> Attack:
        """Of equals, the element that cuts off the most people."""
        if len(untried := np.flatnonzero(np.isnan(self._alone))):
            self._alone[untried], self._cut_off[untried] = self._subproblem.alone(self._down, untried, watch)
        costs, loss = np.nan_to_num(self._alone) * exposed, unharmed
        if below(unharmed.cost, costs.max()):
            worst = int(np.where(costs >= costs.max() * (1 - ROUNDING), self._cut_off, -1.0).argmax())
            loss = Loss(frozenset([worst]), float(costs[worst]))
        return Attack(loss, max(self.max_cost, loss.cost) if np.isnan(self._alone[exposed]).any() else loss.cost)

    def _learn(self, lost: Members, upper_bound: float, watch: Watch) -> None:
        """Note the routes round a loss. There are new ones only if it costs less than its ceiling."""
        if lost not in self._learnt and self.cost(lost, watch) < upper_bound * (1 - ROUNDING):
            self._book.learn(lost, self._down, watch)
        self._learnt.add(lost)

    def _leads(self, candidates: Members) -> list[Members]:
        """The costliest known losses that are still possible, or nearly."""
        ranked = sorted(self._learnt, key=lambda lost: (-self._costs[lost], sorted(lost)))
        return [
            lead for missing in (0, 1) for lead in [one for one in ranked if len(one - candidates) == missing][:LEADS]
        ]

    def _within(self, lost: Members, losses: float) -> Members:
        return lost if self.effort[list(lost)].sum() <= allowance(losses) else NOTHING

    def _climb(
        self, ladder: Ladder, start: Members, exposed: Flags, losses: float, watch: Watch
    ) -> tuple[float, Members]:
        """Fill up a loss, then swap one element at a time while that raises its ceiling. Returns both."""
        lost = self._filled(ladder, start, exposed, losses, watch)
        upper_bound, pending = ladder.upper_bound(self.flags(lost)), sorted(lost)
        while pending:
            swapped = self._filled(ladder, lost - {pending.pop()}, exposed, losses, watch)
            if swapped != lost and below(upper_bound, higher := ladder.upper_bound(self.flags(swapped))):
                lost, upper_bound, pending = swapped, higher, sorted(swapped & lost)
        return upper_bound, lost

    def _filled(self, ladder: Ladder, lost: Members, exposed: Flags, losses: float, watch: Watch) -> Members:
        while (room := exposed & (self.effort <= allowance(losses) - self.effort[list(lost)].sum())).any():
            watch.check(60 + ladder.cuts.nnz / 100 + ladder.needs.nnz / 10)
            rate = np.where(room, ladder.gains(self.flags(lost)) / np.maximum(self.effort, 1e-9), 0.0)
            if not rate.any():
                break
            lost |= {int(rate.argmax())}
        return lost

    def _solve(self, ladder: Ladder, losses: float, known: float, watch: Watch) -> tuple[Members | None, float]:
        """A loss whose ceiling is above the known cost, if one is found, and a limit on all ceilings."""
        elements = np.unique(ladder.cuts.indices)
        program, columns = cancellably(lambda: _program(ladder, self.effort, losses), watch)
        offset = ladder.base if ladder.additive else 0.0
        solution = program.solve(watch, cutoff=known - offset if known > offset else None)
        if solution.found:
            lost = frozenset(elements[solution.chosen(columns)].tolist())
            if below(known, upper_bound := ladder.upper_bound(self.flags(lost))):
                return lost, max(upper_bound, offset + solution.bound)
        return None, known if solution.proven else offset + solution.bound


def _program(ladder: Ladder, effort: Floats, losses: float) -> tuple[Program, Ints]:
    """For the longest trip, x_k chooses the one rung that counts, and y_k adds up those chosen from k down."""
    elements, rungs = np.unique(ladder.cuts.indices), range(len(ladder.value))
    unit, model = effort[elements].max() or 1.0, pyo.ConcreteModel()
    model.s = pyo.Var(elements.tolist(), domain=pyo.Binary)
    model.y = pyo.Var(rungs, bounds=(0, 1))
    model.rows = pyo.ConstraintList()
    if effort[elements].any():
        model.rows.add(dot(effort[elements] / unit, model.s.values()) <= allowance(losses) / unit)
    cuts = [cut.tolist() for cut in np.split(ladder.cuts.indices, ladder.cuts.indptr[1:-1])]
    after: dict[int, list[int]] = {}
    for rung, parent in enumerate(ladder.parent.tolist()):
        model.rows.add(model.y[rung] <= pyo.quicksum(model.s[element] for element in cuts[ladder.route[rung]]))
        after.setdefault(parent, []).append(rung)
        if ladder.additive and parent >= 0:
            model.rows.add(model.y[rung] <= model.y[parent])
    if not ladder.additive:
        model.x = pyo.Var(rungs, bounds=(0, 1))
        model.rows.add(pyo.quicksum(model.x.values()) <= 1)
        for rung in rungs:
            model.rows.add(model.y[rung] >= model.x[rung] + pyo.quicksum(model.y[k] for k in after.get(rung, ())))
    counted = model.y if ladder.additive else model.x
    model.harm = pyo.Objective(expr=dot(ladder.value, counted.values()), sense=pyo.maximize)
    program = Program(model, mip_feasibility_tolerance=1e-9, **PLAIN_BRANCHING)
    return program, program.columns(model.s)
