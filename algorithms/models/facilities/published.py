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
from .capacity import CapacitySystem
from .deliveries import Deliveries
from .nearest import NearestSystem
from .question import Question
from .terms import UNSERVED, fallbacks

LARGEST_BIG_M = 1000  # times the largest travel cost; with more, the travel costs sink into the MIP's tolerances


class _SolvedByMip(System):
    """A system whose every worst loss comes from its paper's MIP, which is built on first use."""

    _published: Interdiction | None = None

    @abstractmethod
    def _build(self, watch: Watch) -> Interdiction: ...

    def worst(self, losses: float, protected: Members, watch: Watch) -> Attack:
        trivial = self.trivial_attack(losses, protected, watch)
        try:
            self._published = self._published or cancellably(lambda: self._build(watch), watch)
        except OutOfTime:
            return trivial
        return self._published.attack(self, losses, protected, watch, trivial)

    def guess(self, losses: float, protected: Members, watch: Watch) -> Attack:
        return self.worst(losses, protected, watch)


class PublishedNearest(_SolvedByMip, NearestSystem):
    """The r-interdiction median problem, reduced and consolidated: (17) to (22) of Scaparra and Church (2008).

        maximise    Σ_i Σ_{j in G_i} a_i d_ij x_ij
        subject to  Σ_{j in G_i} x_ij = 1                      for each point i
                    Σ_{h in G_i, farther than j} x_ih ≤ s_j    for each i and each j in G_i but the last

    Point i has weight a_i, and G_i is its r + 1 nearest facilities when r can be lost. x_ij is 1 if it uses facility j,
    at unit cost d_ij, and s_j is 1 if j is lost. Points share a variable for j if they have the same nearer facilities.
    """

    def __init__(self, question: Question) -> None:
        super().__init__(question)
        self._question = question

    def _build(self, watch: Watch) -> Interdiction:
        facility, unit_cost = fallbacks(self._question.allocation, self._question.threat)
        weighted_cost = unit_cost * self._question.allocation.weight[:, None]
        variable_of: dict[tuple[Members, int], int] = {}  # by the nearer facilities, and the facility itself
        objective: dict[int, float] = {}  # by variable
        # These two are sets that keep their order. Equal constraints are entered once.
        assignments: dict[tuple[int, ...], None] = {}  # a point's variables
        closest: dict[tuple[int, tuple[int, ...]], None] = {}  # a facility, and a point's variables for farther ones
        for sites, costs in zip(facility.tolist(), weighted_cost.tolist()):
            watch.check()
            if UNSERVED in sites:
                sites = sites[: sites.index(UNSERVED) + 1]
            keys = [(frozenset(sites[:rank]), j) for rank, j in enumerate(sites)]
            variables = tuple(variable_of.setdefault(key, len(variable_of)) for key in keys)
            for variable, cost in zip(variables, costs):
                objective[variable] = objective.get(variable, 0.0) + cost
            assignments[variables] = None
            for rank, j in enumerate(sites[:-1]):
                closest[j, variables[rank + 1 :]] = None

        model = pyo.ConcreteModel()
        model.s = pyo.Var(range(len(self.effort)), domain=pyo.Binary)
        model.x = pyo.Var(range(len(variable_of)), bounds=(0, 1))
        model.harm = pyo.Objective(expr=dot(objective.values(), model.x.values()), sense=pyo.maximize)
        model.assigned = pyo.ConstraintList()
        for variables in assignments:
            watch.check()
            model.assigned.add(sum(model.x[variable] for variable in variables) == 1)
        model.closest = pyo.ConstraintList()
        for j, farther in closest:
            watch.check()
            model.closest.add(sum(model.x[variable] for variable in farther) <= model.s[j])
        return Interdiction(model, self.effort)


class PublishedCapacity(_SolvedByMip, CapacitySystem):
    """The dual of the deliveries, joined to the choice of losses: (23) to (31) of Scaparra and Church (2010).

        maximise    Σ_i a_i ρ_i − Σ_j c_j v_j
        subject to  ρ_i − π_j ≤ d_ij,   0 ≤ ρ_i ≤ θ_i
                    π_j − M s_j ≤ v_j ≤ M (1 − s_j),   π, v ≥ 0

    Point i has demand a_i, penalty θ_i and dual ρ_i. Facility j has capacity c_j and dual π_j, and d_ij is the unit
    cost between them. s_j is 1 if j is lost, v_j linearises π_j (1 − s_j), and M is the largest penalty. There is one
    copy of ρ, π and v for each distinct period.
    """

    def __init__(self, question: Question, deliveries: Deliveries, capacity: Floats) -> None:
        allocation = question.allocation
        largest_penalty = LARGEST_BIG_M * allocation.trips.largest
        if allocation.measure == Measure.TOTAL_COST and allocation.penalty.max() > largest_penalty > 0:
            raise Refusal(
                f"METHOD 1 uses the penalty as its big M, and is not exact when that is over {spaced(LARGEST_BIG_M)} "
                "times the largest travel cost. Lower PENALTY, or use METHOD 0, which takes any."
            )
        super().__init__(question, deliveries, capacity)
        self._allocation = allocation

    def _build(self, watch: Watch) -> Interdiction:
        allocation = self._allocation
        big_m = float(allocation.shortfall_cost.max()) or 1.0  # the model's unit of cost, so that M is 1 in it
        theta = allocation.shortfall_cost / big_m
        d = allocation.unit_costs(allocation.trips.matrix()) / big_m
        points = range(len(theta))
        facilities = range(len(self.effort))
        periods = self.evaluator.distinct_periods
        arcs = np.argwhere(d < theta[:, None]).tolist()

        model = pyo.ConcreteModel()
        model.s = pyo.Var(facilities, domain=pyo.Binary)
        model.rho = pyo.Var(periods, points, bounds=lambda _, t, i: (0, theta[i]))
        model.pi = pyo.Var(periods, facilities, domain=pyo.NonNegativeReals)
        model.v = pyo.Var(periods, facilities, domain=pyo.NonNegativeReals)
        period_costs = []
        for t, count in periods.items():
            demand = allocation.counted[t]
            capacity = np.minimum(self.evaluator.capacity[t], demand.sum())
            period_costs.append(dot(count * demand, model.rho[t, :]) - dot(count * capacity, model.v[t, :]))
        model.harm = pyo.Objective(expr=sum(period_costs), sense=pyo.maximize)
        model.trip = pyo.ConstraintList()
        for t, (i, j) in itertools.product(periods, arcs):
            watch.check()
            model.trip.add(model.rho[t, i] - model.pi[t, j] <= d[i, j])
        model.working = pyo.Constraint(periods, facilities, rule=lambda m, t, j: m.v[t, j] >= m.pi[t, j] - m.s[j])
        model.lost = pyo.Constraint(periods, facilities, rule=lambda m, t, j: m.v[t, j] <= 1 - m.s[j])
        return Interdiction(model, self.effort, big_m)
