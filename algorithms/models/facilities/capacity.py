"""The system in which facilities have capacities, and demand is split between them at least cost."""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from ...arrays import Flags, Floats
from ...errors import OutOfTime
from ...watch import Watch
from ..status import allowance, below
from ..system import LEAST_EFFORT, NOTHING, Attack, Loss, Members, System, members_of, most_lost
from . import methods
from .deliveries import Deliveries, LossEvaluator
from .loss_tree import LossTree
from .question import Question

GREEDY_TRIALS = 2  # the greedy fill solves so many of the most promising facilities, to choose each one that it adds
STARTS_ESTIMATED = 16  # a multi-start estimates so many losses of neighbouring facilities,
STARTS_CLIMBED = 2  # and runs the local search from so many of the costliest


class CapacitySystem(System):
    """The capacitated r-interdiction median problem of Scaparra and Church (2010), over one or more periods.

    Solving the deliveries after one loss gives upper bounds for all the losses that extend it, so only a small share
    of them is solved. With many points the bounds come from a coarse problem, and the full one is solved only for the
    losses that could be the worst.
    """

    def __init__(self, question: Question, deliveries: Deliveries, capacity: Floats) -> None:
        threat = question.threat
        self.effort = threat.open_effort
        self.max_cost = question.allocation.max_cost
        largest_loss = most_lost(self.effort, max(threat.losses, *threat.distribution))
        self.evaluator = LossEvaluator(deliveries, capacity * ~self.flags(threat.out), largest_loss)
        self._costly_losses = deliveries.costly_losses
        self._upper_bounds: dict[tuple[float, Members], float] = {}  # the best so far, by losses and protected

    def cost(self, lost: Members, watch: Watch) -> float:
        return self.evaluator.cost(lost, watch)

    def guess(self, losses: float, protected: Members, watch: Watch) -> Attack:
        """The costliest known loss that the plan leaves open, filled up greedily."""
        loss, upper_bound = self._from_known_loss(losses, protected, watch, climb=False)
        return self._attack(losses, protected, loss, upper_bound)

    def probe(self, losses: float, protected: Members, watch: Watch) -> Attack:
        """The costliest loss that local search finds."""
        loss, upper_bound = self._local_search(losses, protected, watch)
        return self._attack(losses, protected, loss, upper_bound)

    def worst(self, losses: float, protected: Members, watch: Watch) -> Attack:
        """Local search for an incumbent, and then branch and bound, in one pass or several."""
        incumbent, upper_bound = self._local_search(losses, protected, watch)
        tree = self._tree(losses, protected, incumbent)
        with suppress(OutOfTime):
            while below(tree.incumbent.cost, upper_bound):
                watch.bounds(tree.incumbent.cost, upper_bound)
                target = methods.next_target(tree.incumbent.cost, upper_bound, watch.limited)
                tree.rule_out(target, watch)
                upper_bound = target
        return self._attack(losses, protected, tree.incumbent, upper_bound, tuple(tree.incumbents))

    def lower_bound_for_all(self, losses: float, protections: int, watch: Watch) -> float:
        """A bound from single losses, since facilities lost together do at least the sum of their harms alone.

        At best a plan protects the most harmful facilities, and the attacker then takes the next ones.
        """
        exposed = self.exposed(losses, NOTHING)
        base = self.cost(NOTHING, watch.untimed())
        largest_effort = self.effort.max(where=exposed, initial=0.0)
        surely_lost = int(allowance(losses) // max(largest_effort, LEAST_EFFORT))
        needed = protections + surely_lost
        harms = []
        with suppress(OutOfTime):
            ranked = np.argsort(-self.evaluator.bounds_after(NOTHING, watch).alone(), kind="stable")
            # The ranking is only by upper bounds, so twice as many are solved as are needed.
            for facility in ranked[exposed[ranked]][: 2 * needed].tolist():
                harms.append(self.cost(frozenset([facility]), watch) - base)
        return base + sum(sorted(harms, reverse=True)[protections:needed])

    def _local_search(self, losses: float, protected: Members, watch: Watch) -> tuple[Loss, float]:
        """A locally worst loss, and an upper bound on every loss."""
        best, upper_bound = self._from_known_loss(losses, protected, watch, climb=True)
        if not methods.uses_multi_start(self.effort, losses):
            return best, upper_bound
        exposed = self.exposed(losses, protected)
        with suppress(OutOfTime):
            starts = self._tree(losses, protected, best).losses_of_neighbours(watch)[:STARTS_ESTIMATED]
            costliest_first = sorted(starts, key=lambda lost: -self.evaluator.estimate(lost, watch))
            for start in costliest_first[:STARTS_CLIMBED]:
                best = max(best, self._climbed(start, losses, exposed, watch), key=lambda loss: loss.cost)
        return best, upper_bound

    def _from_known_loss(self, losses: float, protected: Members, watch: Watch, climb: bool) -> tuple[Loss, float]:
        """The costliest known loss, filled up and perhaps improved by swaps, and an upper bound on every loss.

        If time is up before the loss is full, it is the costliest that has been solved.
        """
        self.evaluator.most_lost = max(self.evaluator.most_lost, most_lost(self.effort, losses))
        exposed = self.exposed(losses, protected)
        try:
            lost = self._filled(self._costliest_known(losses, exposed), losses, exposed, watch)
            loss = self._climbed(lost, losses, exposed, watch) if climb else self.evaluator.solved(lost, watch)
        except OutOfTime:
            loss = self.evaluator.solved(self._costliest_known(losses, exposed), watch.untimed())
        upper_bound = self.max_cost
        with suppress(OutOfTime):
            upper_bound = self._tree(losses, protected, loss).root_bound(watch)
        return loss, min(upper_bound, self._upper_bounds.get((losses, protected), math.inf))

    def _costliest_known(self, losses: float, exposed: Flags) -> Members:
        """The costliest remembered loss of exposed facilities that is within the effort; empty if there is none."""
        candidates = members_of(exposed)
        for lost in sorted(self._costly_losses, key=self._costly_losses.__getitem__, reverse=True):
            if lost <= candidates and self.effort_of(lost) <= allowance(losses):
                return lost
        return NOTHING

    def _climbed(self, start: Members, losses: float, exposed: Flags, watch: Watch) -> Loss:
        """Fill up the loss, then swap one facility at a time while that does more harm."""
        estimate = self.evaluator.estimate
        lost = self._filled(start, losses, exposed, watch)
        untried = sorted(lost)
        with suppress(OutOfTime):
            while untried:
                swapped = self._filled(lost - {untried.pop()}, losses, exposed, watch)
                if swapped != lost and below(estimate(lost, watch), estimate(swapped, watch)):
                    untried = sorted(swapped & lost)
                    lost = swapped
        return self.evaluator.solved(lost, watch.untimed())

    def _filled(self, lost: Members, losses: float, exposed: Flags, watch: Watch) -> Members:
        """Add facilities while the effort allows, each time the one that does most harm for its effort."""
        evaluator = self.evaluator
        divisor = np.maximum(self.effort, LEAST_EFFORT)
        while True:
            fits = exposed & ~self.flags(lost) & (self.effort <= allowance(losses) - self.effort_of(lost))
            if not fits.any():
                return lost
            before = evaluator.estimate(lost, watch)
            promise = np.where(fits, evaluator.bounds_after(lost, watch).alone() / divisor, -np.inf)
            trials = np.argsort(-promise, kind="stable")[: min(GREEDY_TRIALS, fits.sum())].tolist()
            after = np.array([evaluator.estimate(lost | {trial}, watch) for trial in trials])
            best = int(np.argmax((after - before) / divisor[trials]))
            lost |= {trials[best]}

    def _attack(
        self, losses: float, protected: Members, loss: Loss, upper_bound: float, incumbents: tuple[Loss, ...] = ()
    ) -> Attack:
        """The attack to return: with the best upper bound so far, and the other losses solved on the way."""
        upper_bound = min(upper_bound, self._upper_bounds.get((losses, protected), math.inf))
        self._upper_bounds[losses, protected] = max(upper_bound, loss.cost)
        solved = (*self.evaluator.take_exact_estimates(), *incumbents)
        others = tuple(other for other in solved if self.effort_of(other.members) <= allowance(losses))
        return Attack(loss, upper_bound if below(loss.cost, upper_bound) else loss.cost, others)

    def _tree(self, losses: float, protected: Members, incumbent: Loss) -> LossTree:
        return LossTree(self.evaluator, self.effort, self.exposed(losses, protected), losses, incumbent)
