"""The tree search of Parajuli, Kuzgunkaya and Vidyarthi (2017), section 4, with its range-normalised criterion."""

from __future__ import annotations

import numpy as np

from ...arrays import Floats
from ...errors import Refusal, spaced
from ...watch import Watch
from ..protection.enumeration import walk
from ..protection.pool import Plan
from ..protection.search import Outcome
from ..status import Status, allowance
from ..subsets import affordable, count_at_most
from ..system import Attack, Loss, Members
from .capacity import CapacitySystem, Deliveries
from .question import Question
from .service import serve

MOST_LOSSES = 100_000


class NormalisedSearch:
    """Losses, and then plans, are ranked by travel cost plus unserved cost, each first scaled to run from 0 to 1.

    That is not the total cost, so neither the loss nor the plan is proven to be extreme.
    """

    def __init__(self, question: Question, deliveries: Deliveries) -> None:
        if (count := count_at_most(question.threat.open_effort, question.threat.losses)) > MOST_LOSSES:
            raise Refusal(
                f"CRITERION 1 solves every possible loss for every plan: {spaced(count)} losses here, and its limit is "
                f"{spaced(MOST_LOSSES)}. CRITERION 0 needs only a few of them."
            )
        self._question, self._deliveries = question, deliveries
        self._answers: dict[Plan, tuple[Members, Floats]] = {}

    def best(self, budget: float, watch: Watch) -> Outcome:
        leaves, status = [], Status.HEURISTIC
        for plan, leaf in walk(self._question.menu, budget, lambda plan: self._answer(plan, watch)[0], watch):
            if leaf:
                leaves.append(plan)
            if watch.expired:
                leaves, status = leaves or [plan], Status.TIME_LIMIT
                break
        scores = _scores(np.array([self._answers[plan][1] for plan in leaves]))
        return self.evaluate(leaves[int(scores.argmin())], watch).with_bound(0.0, status)

    def evaluate(self, plan: Plan, watch: Watch) -> Outcome:
        lost, costs = self._answer(plan, watch)
        question = self._question
        system = CapacitySystem(question, self._deliveries, question.capacity_under(plan))
        attack = Attack(system.minimal(Loss(lost, float(costs.sum())), watch), np.inf)  # another may cost more
        return Outcome(plan, question.threat.distribution, {question.threat.losses: attack})

    def _answer(self, plan: Plan, watch: Watch) -> tuple[Members, Floats]:
        """The loss with the highest score among those that use up the effort, and its two costs."""
        if plan not in self._answers:
            question = self._question
            effort = question.threat.open_effort.copy()
            effort[list(question.menu.protected(plan))] = np.inf
            losses: list[Members] = []
            costs = []
            for row in affordable(effort, question.threat.losses):
                lost = row[row < len(effort)]
                if effort[lost].sum() + np.delete(effort, lost).min(initial=np.inf) <= allowance(
                    question.threat.losses
                ):
                    continue
                losses.append(frozenset(lost.tolist()))
                service = serve(question, self._deliveries, losses[-1] | question.threat.out, plan, watch.untimed())
                costs.append((service.travel_cost.sum(), service.unserved_cost.sum()))
                if watch.expired:
                    break
            worst = int(_scores(np.array(costs)).argmax())
            self._answers[plan] = losses[worst], np.array(costs[worst])
        return self._answers[plan]


def _scores(costs: Floats) -> Floats:
    low, high = costs.min(axis=0), costs.max(axis=0)
    varied = high - low > 1e-9 * high.sum()
    return ((costs - low)[:, varied] / (high - low)[varied]).sum(axis=1).round(9)
