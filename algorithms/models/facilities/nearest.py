"""Systems in which every point uses its nearest working facility."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ...arrays import Flags, Floats, Ints
from ...errors import OutOfTime
from ...watch import Watch
from ..interdiction import Interdiction
from ..solver import dot, pyo
from ..status import allowance
from ..system import NOTHING, Attack, Cut, FractionalPlan, Loss, Members, System, members_of
from ..threads import cancellably
from .blame import BlameTree
from .clusters import Clusters
from .question import Question
from .swaps import less_covered
from .terms import Terms

# The overlaps that listing the clusters may take: at first, and once it is clear that many worst cases will be sought.
LISTINGS = (300_000, 4_500_000)
MANY_SOUGHT = 10
PLAIN_NODES = 20_000
PROBED_NODES = 300
# Blame is slow to tell many equal losses apart. HiGHS is good at that, but only while the MIP is small.
NODES_BEFORE_MIP, MOST_MIP_ROWS = 2_000, 10_000


class NearestSystem(System):
    """Total weighted cost, or weight uncovered: the r-interdiction median and covering problems.

        maximise    base + Σ_T value_T y_T
        subject to  y_T ≤ s_j for j in T,   Σ_j effort_j s_j ≤ losses,   s binary

    over the terms T. Church, Scaparra and Middleton (2004) pose the problems. Where the clusters are few, packing
    them solves this in a millisecond. Otherwise the tree of `blame.py` does.
    """

    gives_cuts = gives_cover_cuts = True

    def __init__(self, question: Question) -> None:
        self.effort, self._losses = question.threat.open_effort, question.threat.losses
        self._terms = Terms.of(question)
        self._clusters: Clusters | None = None
        self._overlaps = self._sought = 0
        self._latest: tuple[float, Members, BlameTree] | None = None

    def cost(self, lost: Members, watch: Watch) -> float:
        watch.spend(20 + self._terms.incidence.nnz / 500)
        return self._terms.base + float(self._terms.value @ (self._terms.missing(self.flags(lost)) == 0))

    def guess(self, losses: float, protected: Members, watch: Watch) -> Attack:
        return self._attack(losses, protected, watch, nodes=1)

    def probe(self, losses: float, protected: Members, watch: Watch) -> Attack:
        return self._attack(losses, protected, watch, PROBED_NODES)

    def worst(self, losses: float, protected: Members, watch: Watch) -> Attack:
        small = self._terms.incidence.nnz <= MOST_MIP_ROWS
        attack = self._attack(losses, protected, watch, NODES_BEFORE_MIP if small else math.inf)
        if attack.proven or watch.expired:
            return attack
        try:
            mip = cancellably(lambda: self._mip, watch)
        except OutOfTime:
            return attack
        return mip.attack(self, losses, protected, watch, attack)

    def nodes_before_lp(self, watch: Watch) -> int:
        return PLAIN_NODES if self._listed(watch, many=True) else 0

    def cut_from(self, loss: Loss, base: float, protections: int) -> Cut:
        """Protecting a member saves at most the terms that hold it, and the loss then takes another in its place."""
        terms, lost = self._terms, self.flags(loss.members)
        members, inside = np.flatnonzero(lost), np.flatnonzero(terms.missing(lost) == 0)
        stakes = terms.value[inside] @ (terms.members[inside, :, None] == members).any(axis=1)
        relief = stakes - self._instead(lost, protections)
        return Cut(None, loss.cost, dict(zip(members.tolist(), relief.tolist())))

    def separate_covers(self, lead: Members, cover: FractionalPlan, watch: Watch) -> Iterator[Loss]:
        terms, lost, limit = self._terms, self.flags(lead), allowance(cover.losses)
        instead = min(self._instead(lost, cover.protections).tolist(), default=0.0)
        too_much = cover.intolerable - terms.base
        for found, harm in less_covered(terms, lost, self.effort, limit, cover.shares, too_much, instead):
            yield Loss(members_of(found), terms.base + harm)

    def _instead(self, lost: Flags, protections: int) -> Floats:
        """For each member, the harm that the loss can surely do elsewhere if that member is protected.

        Take the q most harmful other facilities that are no harder to lose. A plan of q protections that holds m
        members leaves m of those open, and each adds to any loss at least what it does alone.
        """
        others, harms = self._alone
        outside = ~lost[others]
        enough = np.cumsum(outside & (self.effort[others] <= self.effort[lost, None]), axis=1) >= protections
        return (enough * harms).max(axis=1, initial=0.0)

    @cached_property
    def _alone(self) -> tuple[Ints, Floats]:
        """The facilities that do harm alone, from the most harmful down, and their harms."""
        terms = self._terms
        singles = np.flatnonzero(np.diff(terms.incidence.indptr) == 1)
        singles = singles[np.argsort(-terms.value[singles], kind="stable")]
        return terms.members[singles, 0], terms.value[singles]

    def _attack(self, losses: float, protected: Members, watch: Watch, nodes: float) -> Attack:
        clusters = self._listed(watch, many=self._sought >= MANY_SOUGHT)
        self._sought += 1
        watch.spend(200 + self._terms.incidence.nnz / 50)
        lost, proven = clusters.pack(losses, protected) if clusters else (NOTHING, False)
        if proven:
            cost = self.cost(lost, watch)
            return Attack(Loss(lost, cost), cost)
        if not self._latest or self._latest[:2] != (losses, protected):
            tree = BlameTree(self._terms, self.effort, losses, self.exposed(losses, protected), self.flags(lost))
            self._latest = losses, protected, tree
        tree, base = self._latest[2], self._terms.base
        tree.run(watch, nodes)
        return Attack(Loss(members_of(tree.lost), base + tree.harm), base + tree.upper_bound)

    def _listed(self, watch: Watch, many: bool) -> Clusters | None:
        if self._clusters is None and self._overlaps < LISTINGS[many]:
            self._overlaps = LISTINGS[many]
            self._clusters = Clusters.listed(self._terms, self.effort, self._losses, self._overlaps, watch)
        return self._clusters

    @cached_property
    def _mip(self) -> Interdiction:
        terms, model = self._terms, pyo.ConcreteModel()
        model.s = pyo.Var(range(terms.facilities), domain=pyo.Binary)
        model.y = pyo.Var(range(len(terms.value)), bounds=(0, 1))
        model.harm = pyo.Objective(expr=terms.base + dot(terms.value, model.y.values()), sense=pyo.maximize)
        pairs = list(zip(*(index.tolist() for index in terms.incidence.nonzero())))
        model.all_lost = pyo.Constraint(pairs, rule=lambda m, term, j: m.y[term] <= m.s[j])
        return Interdiction(model, self.effort)


class LongestTripSystem(System):
    """The longest trip. The worst loss is the nearest few facilities of a single point, so it is the best term."""

    def __init__(self, question: Question) -> None:
        self.effort = question.threat.open_effort
        self._terms = Terms.of(question)
        self._needs: Floats = self._terms.efforts(self.effort)

    def cost(self, lost: Members, watch: Watch) -> float:
        return float(self._terms.value.max(where=self._terms.within(self.flags(lost)), initial=self._terms.base))

    def worst(self, losses: float, protected: Members, watch: Watch) -> Attack:
        terms = self._terms
        trips = terms.value * (terms.within(~self.flags(protected)) & (self._needs <= allowance(losses)))
        if trips.max(initial=0.0) <= terms.base:
            return Attack(Loss(NOTHING, terms.base), terms.base)
        term = int(np.argmax(trips))
        lost = frozenset(terms.members[term].tolist()) - {terms.facilities}
        return Attack(Loss(lost, float(trips[term])), float(trips[term]))
