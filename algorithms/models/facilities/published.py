"""The papers' own worst-loss MIPs, for METHOD 1. They are exact, and slow."""

from __future__ import annotations

import itertools
from abc import abstractmethod

import numpy as np

from ...arrays import Floats
from ...errors import OutOfTime, Refusal, spaced
from ...watch import Watch
from ..interdiction import Interdiction
from ..solver import dot, pyo
from ..system import Attack, Members, System
from ..threads import cancellably
from .allocation import Measure
from .capacity import CapacitySystem, Deliveries
from .nearest import NearestSystem
from .question import Question
from .terms import fallbacks

MOST_M = 1000


class _ByMip(System):
    """A system whose every worst loss comes from its paper's MIP."""

    _published: Interdiction | None = None

    @abstractmethod
    def _build(self, watch: Watch) -> Interdiction: ...

    def worst(self, losses: float, protected: Members, watch: Watch) -> Attack:
        untried = self.trivial_attack(losses, protected, watch)
        try:
            self._published = self._published or cancellably(lambda: self._build(watch), watch)
        except OutOfTime:
            return untried
        return self._published.attack(self, losses, protected, watch, untried)

    def guess(self, losses: float, protected: Members, watch: Watch) -> Attack:
        return self.worst(losses, protected, watch)


class PublishedNearest(_ByMip, NearestSystem):
    """RIM, reduced and consolidated: (17) to (22) of Scaparra and Church (2008).

        maximise    Σ_i Σ_{j in G_i} a_i d_ij x_ij
        subject to  Σ_{j in G_i} x_ij = 1                      for each point i
                    Σ_{h in G_i, farther than j} x_ih ≤ s_j    for each i and each j in G_i but the last

    G_i is the r + 1 nearest facilities. Points share a variable for j if they have the same set of nearer ones.
    """

    def __init__(self, question: Question) -> None:
        super().__init__(question)
        self._question = question

    def _build(self, watch: Watch) -> Interdiction:
        facility, unit_cost = fallbacks(self._question)
        weighted = unit_cost * self._question.allocation.counted.sum(axis=0)[:, None]
        variable: dict[tuple[Members, int], int] = {}
        cost: dict[int, float] = {}
        assigned: dict[tuple[int, ...], None] = {}
        closest: dict[tuple[int, tuple[int, ...]], None] = {}
        for sites, costs in zip(facility.tolist(), weighted.tolist()):
            watch.check()
            sites = sites[: sites.index(-1) + 1] if -1 in sites else sites
            own = tuple(variable.setdefault((frozenset(sites[:k]), j), len(variable)) for k, j in enumerate(sites))
            for v, amount in zip(own, costs):
                cost[v] = cost.get(v, 0.0) + amount
            assigned[own] = None
            closest.update({(j, own[k + 1 :]): None for k, j in enumerate(sites[:-1])})

        model = pyo.ConcreteModel()
        model.s = pyo.Var(range(len(self.effort)), domain=pyo.Binary)
        model.x = pyo.Var(range(len(variable)), bounds=(0, 1))
        model.harm = pyo.Objective(expr=dot(cost.values(), model.x.values()), sense=pyo.maximize)
        model.assigned, model.closest = pyo.ConstraintList(), pyo.ConstraintList()
        for own in assigned:
            watch.check()
            model.assigned.add(sum(model.x[v] for v in own) == 1)
        for j, farther in closest:
            watch.check()
            model.closest.add(sum(model.x[v] for v in farther) <= model.s[j])
        return Interdiction(model, self.effort)


class PublishedCapacity(_ByMip, CapacitySystem):
    """The dual of the deliveries, joined to the choice of losses: (23) to (31) of Scaparra and Church (2010).

        maximise    Σ_i a_i ρ_i − Σ_j c_j v_j
        subject to  ρ_i − π_j ≤ d_ij,   0 ≤ ρ_i ≤ θ_i
                    π_j − M s_j ≤ v_j ≤ M (1 − s_j),   π, v ≥ 0

    with M the largest penalty, and one copy of ρ, π and v for each distinct period.
    """

    def __init__(self, question: Question, deliveries: Deliveries, capacity: Floats) -> None:
        if (
            question.allocation.measure == Measure.TOTAL_COST
            and question.allocation.penalty.max() > MOST_M * question.allocation.trips.largest > 0
        ):
            raise Refusal(
                f"METHOD 1 uses the penalty as its big M, and is not exact when that is over {spaced(MOST_M)} times "
                "the largest travel cost. Lower PENALTY, or use METHOD 0, which takes any."
            )
        super().__init__(question, deliveries, capacity)
        self._question = question

    def _build(self, watch: Watch) -> Interdiction:
        question = self._question
        big_m = (
            float(question.allocation.shortfall_cost.max()) or 1.0
        )  # the unit of cost in the model, where M is then 1
        theta, d = (
            question.allocation.shortfall_cost / big_m,
            question.allocation.unit_costs(question.allocation.trips.matrix()) / big_m,
        )
        points, facilities, periods = range(len(theta)), range(len(self.effort)), dict(self._periods)
        pairs = np.argwhere(d < theta[:, None]).tolist()

        model = pyo.ConcreteModel()
        model.s = pyo.Var(facilities, domain=pyo.Binary)
        model.rho = pyo.Var(periods, points, bounds=lambda _, t, i: (0, theta[i]))
        model.pi = pyo.Var(periods, facilities, domain=pyo.NonNegativeReals)
        model.v = pyo.Var(periods, facilities, domain=pyo.NonNegativeReals)
        model.harm = pyo.Objective(
            expr=sum(
                dot(count * question.allocation.counted[t], model.rho[t, :])
                - dot(count * np.minimum(self._capacity[t], question.allocation.counted[t].sum()), model.v[t, :])
                for t, count in periods.items()
            ),
            sense=pyo.maximize,
        )
        model.trip = pyo.ConstraintList()
        for t, (i, j) in itertools.product(periods, pairs):
            watch.check()
            model.trip.add(model.rho[t, i] - model.pi[t, j] <= d[i, j])
        model.working = pyo.Constraint(periods, facilities, rule=lambda m, t, j: m.v[t, j] >= m.pi[t, j] - m.s[j])
        model.lost = pyo.Constraint(periods, facilities, rule=lambda m, t, j: m.v[t, j] <= 1 - m.s[j])
        return Interdiction(model, self.effort, big_m)
