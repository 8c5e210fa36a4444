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
from . import methods
from .clusters import Clusters
from .question import Question
from .swaps import violated_covers
from .term_tree import TermTree
from .terms import Terms


class NearestSystem(System):
    """Total weighted cost, or weight uncovered: the r-interdiction median and covering problems.

        maximise    base + Σ_T value_T y_T
        subject to  y_T ≤ s_j for j in T,   Σ_j effort_j s_j ≤ losses,   s binary

    Here s_j is 1 if facility j is lost, and y_T is 1 if all the members of term T are. Church, Scaparra and Middleton
    (2004) pose the problems. Three exact methods are tried in turn, within the limits in `methods.py`: packing
    clusters, branch and bound over the terms, and this MIP.
    """

    gives_cuts = True
    gives_cover_cuts = True

    def __init__(self, question: Question) -> None:
        self.effort = question.threat.open_effort
        self._losses = question.threat.losses
        self._terms = Terms.of(question)
        self._attacks_sought = 0
        self._clusters: Clusters | None = None
        self._overlaps_tried = 0  # the limit of the last attempt to list the clusters
        self._latest_tree: dict[tuple[float, Members], TermTree] = {}  # by losses and protected; at most one

    def cost(self, lost: Members, watch: Watch) -> float:
        watch.spend(20 + self._terms.incidence.nnz / 500)
        lost_terms = self._terms.missing(self.flags(lost)) == 0
        return self._terms.base + float(self._terms.value @ lost_terms)

    def guess(self, losses: float, protected: Members, watch: Watch) -> Attack:
        return self._attack(losses, protected, watch, methods.GUESS_NODES)

    def probe(self, losses: float, protected: Members, watch: Watch) -> Attack:
        return self._attack(losses, protected, watch, methods.PROBE_NODES)

    def worst(self, losses: float, protected: Members, watch: Watch) -> Attack:
        attack = self._attack(losses, protected, watch, methods.nodes_before_mip(self._terms.incidence.nnz))
        if attack.proven or watch.expired:
            return attack
        try:
            mip = cancellably(lambda: self._mip, watch)
        except OutOfTime:
            return attack
        return mip.attack(self, losses, protected, watch, attack)

    def nodes_before_lp(self, watch: Watch) -> int:
        clusters = self._listed_clusters(methods.overlaps_allowed(attacks=math.inf), watch)
        return methods.nodes_before_lp(clusters_are_listed=clusters is not None)

    def cut_from(self, loss: Loss, base: float, protections: int) -> Cut:
        """Protecting a member saves at most the terms that hold it, less what the attacker then does elsewhere."""
        terms = self._terms
        lost = self.flags(loss.members)
        members = np.flatnonzero(lost)
        lost_terms = np.flatnonzero(terms.missing(lost) == 0)
        holds = (terms.members[lost_terms, :, None] == members).any(axis=1)  # lost terms × members
        relief = terms.value[lost_terms] @ holds - self._substitute_harms(lost, protections)
        return Cut(None, loss.cost, dict(zip(members.tolist(), relief.tolist())))

    def separate_covers(self, lead: Members, cover: FractionalPlan, watch: Watch) -> Iterator[Loss]:
        terms = self._terms
        start = self.flags(lead)
        limit = allowance(cover.losses)
        intolerable_harm = cover.intolerable - terms.base
        substitute = min(self._substitute_harms(start, cover.protections).tolist(), default=0.0)
        for lost, harm in violated_covers(terms, start, self.effort, limit, cover.shares, intolerable_harm, substitute):
            yield Loss(members_of(lost), terms.base + harm)

    def _substitute_harms(self, lost: Flags, protections: int) -> Floats:
        """For each member of a loss, the harm that the attacker can surely do elsewhere if that member is protected.

        Let a plan hold at most q protections, and take the q most harmful other facilities that are no harder to lose.
        A plan that protects m members leaves m of those open, and each adds to any loss at least its harm alone.
        """
        others, harms = self._harms_alone
        can_substitute = ~lost[others] & (self.effort[others] <= self.effort[lost, None])  # members × others
        beyond_protection = np.cumsum(can_substitute, axis=1) >= protections
        return (beyond_protection * harms).max(axis=1, initial=0.0)

    @cached_property
    def _harms_alone(self) -> tuple[Ints, Floats]:
        """The facilities that do harm alone, from the most harmful down, and their harms."""
        terms = self._terms
        singles = np.flatnonzero(np.diff(terms.incidence.indptr) == 1)
        singles = singles[np.argsort(-terms.value[singles], kind="stable")]
        return terms.members[singles, 0], terms.value[singles]

    def _attack(self, losses: float, protected: Members, watch: Watch, nodes: float) -> Attack:
        """Pack the clusters if they can be listed. Unless that gives a proof, run the tree for so many nodes."""
        clusters = self._listed_clusters(methods.overlaps_allowed(self._attacks_sought), watch)
        self._attacks_sought += 1
        watch.spend(200 + self._terms.incidence.nnz / 50)
        packed = NOTHING
        if clusters:
            packed, proven = clusters.pack(losses, protected, methods.PACKING_NODES)
            if proven:
                cost = self.cost(packed, watch)
                return Attack(Loss(packed, cost), cost)
        tree = self._tree(losses, protected, packed)
        tree.run(watch, nodes)
        base = self._terms.base
        return Attack(Loss(members_of(tree.lost), base + tree.harm), base + tree.upper_bound)

    def _listed_clusters(self, most_overlaps: int, watch: Watch) -> Clusters | None:
        """The clusters, if they can be listed. A failed attempt is repeated only with a higher limit."""
        if self._clusters is None and most_overlaps > self._overlaps_tried:
            self._overlaps_tried = most_overlaps
            self._clusters = Clusters.listed(self._terms, self.effort, self._losses, most_overlaps, watch)
        return self._clusters

    def _tree(self, losses: float, protected: Members, start: Members) -> TermTree:
        """The latest tree if it was for the same case, so that a probe and a proof carry on from the guess."""
        case = losses, protected
        if case not in self._latest_tree:
            exposed = self.exposed(losses, protected)
            self._latest_tree = {case: TermTree(self._terms, self.effort, losses, exposed, self.flags(start))}
        return self._latest_tree[case]

    @cached_property
    def _mip(self) -> Interdiction:
        terms = self._terms
        memberships = list(zip(*(index.tolist() for index in terms.incidence.nonzero())))
        model = pyo.ConcreteModel()
        model.s = pyo.Var(range(terms.facilities), domain=pyo.Binary)
        model.y = pyo.Var(range(len(terms.value)), bounds=(0, 1))
        model.harm = pyo.Objective(expr=terms.base + dot(terms.value, model.y.values()), sense=pyo.maximize)
        model.all_lost = pyo.Constraint(memberships, rule=lambda m, term, j: m.y[term] <= m.s[j])
        return Interdiction(model, self.effort)


class LongestTripSystem(System):
    """The longest trip. The worst loss is the nearest few facilities of a single point, so it is the costliest term."""

    def __init__(self, question: Question) -> None:
        self.effort = question.threat.open_effort
        self._terms = Terms.of(question)
        self._term_effort = self._terms.efforts(self.effort)

    def cost(self, lost: Members, watch: Watch) -> float:
        lost_terms = self._terms.within(self.flags(lost))
        return float(self._terms.value.max(where=lost_terms, initial=self._terms.base))

    def worst(self, losses: float, protected: Members, watch: Watch) -> Attack:
        terms = self._terms
        can_be_lost = terms.within(~self.flags(protected)) & (self._term_effort <= allowance(losses))
        trips = terms.value * can_be_lost
        if trips.max(initial=0.0) <= terms.base:
            return Attack(Loss(NOTHING, terms.base), terms.base)
        term = int(np.argmax(trips))
        lost = frozenset(terms.members[term].tolist()) - {terms.facilities}
        longest = float(trips[term])
        return Attack(Loss(lost, longest), longest)
