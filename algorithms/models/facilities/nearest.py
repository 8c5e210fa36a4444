"""Systems in which every point uses its nearest working facility."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ...arrays import Floats
from ...watch import Watch
from ..interdiction import Interdiction
from ..solver import dot, pyo
from ..status import allowance
from ..system import NOTHING, Attack, Loss, Members, System
from ..threads import cancellably
from .clusters import Clusters
from .question import Question
from .terms import Terms


class NearestSystem(System):
    """Total weighted cost, or weight uncovered: the r-interdiction median and covering problems.

        maximise    base + Σ_T value_T y_T
        subject to  y_T ≤ s_j for j in T,   Σ_j effort_j s_j ≤ losses,   s binary

    over the terms T. Packing clusters solves this in about a millisecond; the MIP takes over when that gives up.
    Church, Scaparra and Middleton (2004) pose the problems.
    """

    def __init__(self, question: Question) -> None:
        self.effort, self._losses = question.open_effort, question.losses
        self._terms = Terms.of(question)
        self._clusters: Clusters | None = None

    def cost(self, lost: Members, watch: Watch) -> float:
        return self._terms.base + float(self._terms.value[self._terms.within(self.flags(lost))].sum())

    def guess(self, losses: float, spared: Members, watch: Watch) -> Attack:
        if self._clusters is None:
            self._clusters = Clusters(self._terms, self.effort, self._losses, watch)
        lost, proven = self._clusters.pack(losses, spared)
        cost = self.cost(lost, watch)
        ceiling = cost if proven else self.ceiling(losses, spared, watch)
        return Attack(Loss(lost, cost), ceiling)

    def worst(self, losses: float, spared: Members, watch: Watch) -> Attack:
        guess = self.guess(losses, spared, watch)
        if guess.proven or watch.seconds_left <= 0:
            return guess
        return cancellably(lambda: self._mip, watch).attack(self, losses, spared, watch, guess)

    @cached_property
    def _mip(self) -> Interdiction:
        terms, model = self._terms, pyo.ConcreteModel()
        model.s = pyo.Var(range(terms.facilities), domain=pyo.Binary)
        model.y = pyo.Var(range(len(terms.value)), bounds=(0, 1))
        model.harm = pyo.Objective(expr=terms.base + dot(terms.value, model.y.values()), sense=pyo.maximize)
        pairs = list(zip(*(index.tolist() for index in terms.incidence().nonzero())))
        model.all_lost = pyo.Constraint(pairs, rule=lambda m, term, j: m.y[term] <= m.s[j])
        return Interdiction(model, self.effort)


class LongestTripSystem(System):
    """The longest trip. The worst loss is the nearest few facilities of a single point, so it is the best term."""

    def __init__(self, question: Question) -> None:
        self.effort = question.open_effort
        self._terms = Terms.of(question)
        self._needs: Floats = self._terms.efforts(self.effort)

    def cost(self, lost: Members, watch: Watch) -> float:
        return float(self._terms.value.max(where=self._terms.within(self.flags(lost)), initial=self._terms.base))

    def worst(self, losses: float, spared: Members, watch: Watch) -> Attack:
        terms = self._terms
        trips = terms.value * (terms.within(~self.flags(spared)) & (self._needs <= allowance(losses)))
        if trips.max(initial=0.0) <= terms.base:
            return Attack(Loss(NOTHING, terms.base), terms.base)
        term = int(np.argmax(trips))
        lost = frozenset(terms.members[term].tolist()) - {terms.facilities}
        return Attack(Loss(lost, float(trips[term])), float(trips[term]))
