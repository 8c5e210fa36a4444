"""The tree search of Parajuli, Kuzgunkaya and Vidyarthi (2017), section 4, with its range-normalised criterion."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...errors import Refusal, spaced
from ...watch import Watch
from ..protection.enumeration import walk
from ..protection.pool import Plan
from ..protection.search import Outcome
from ..status import GAP, Status, allowance
from ..subsets import affordable, count_at_most
from ..system import Attack, Loss, Members
from .capacity import CapacitySystem
from .deliveries import Deliveries
from .question import Question
from .service import serve

MOST_LOSSES = 100_000  # each takes an LP for every plan in the tree
SCORE_DECIMALS = 9  # so that scores that differ only by rounding are a tie, which the first wins


class _ScoredLoss(NamedTuple):
    members: Members
    costs: Floats  # of travel, and of unserved demand


class NormalisedSearch:
    """Losses, and then plans, are ranked by travel cost plus unserved cost, each first scaled to run from 0 to 1.

    That is not the total cost, so neither the loss nor the plan is proven to be extreme.
    """

    def __init__(self, question: Question, deliveries: Deliveries) -> None:
        count = count_at_most(question.threat.open_effort, question.threat.losses)
        if count > MOST_LOSSES:
            raise Refusal(
                f"CRITERION 1 solves every possible loss for every plan: {spaced(count)} losses here, and its limit is "
                f"{spaced(MOST_LOSSES)}. CRITERION 0 needs only a few of them."
            )
        self._question = question
        self._deliveries = deliveries
        self._worst_by_plan: dict[Plan, _ScoredLoss] = {}

    def best(self, budget: float, watch: Watch) -> Outcome:
        """The leaf of the tree whose worst loss has the lowest score."""
        leaves = []
        status = Status.HEURISTIC
        for plan, is_leaf in walk(self._question.menu, budget, lambda plan: self._worst(plan, watch).members, watch):
            if is_leaf:
                leaves.append(plan)
            if watch.expired:
                leaves = leaves or [plan]
                status = Status.TIME_LIMIT
                break
        scores = _scores(np.array([self._worst_by_plan[plan].costs for plan in leaves]))
        return self.evaluate(leaves[int(scores.argmin())], watch).with_bound(0.0, status)

    def evaluate(self, plan: Plan, watch: Watch) -> Outcome:
        """The plan with its loss of the highest score. Another loss may cost more, so there is no upper bound."""
        question = self._question
        worst = self._worst(plan, watch)
        system = CapacitySystem(question, self._deliveries, question.capacity_under(plan))
        loss = system.minimal(Loss(worst.members, float(worst.costs.sum())), watch)
        return Outcome(plan, question.threat.distribution, {question.threat.losses: Attack(loss, np.inf)})

    def _worst(self, plan: Plan, watch: Watch) -> _ScoredLoss:
        """The loss with the highest score under the plan, of those that there was time to cost."""
        if plan not in self._worst_by_plan:
            costed = []
            for lost in self._maximal_losses(plan):
                out = lost | self._question.threat.out
                service = serve(self._question, self._deliveries, out, plan, watch.untimed())
                costed.append(_ScoredLoss(lost, np.array([service.travel_cost.sum(), service.unserved_cost.sum()])))
                if watch.expired:
                    break
            scores = _scores(np.array([loss.costs for loss in costed]))
            self._worst_by_plan[plan] = costed[int(scores.argmax())]
        return self._worst_by_plan[plan]

    def _maximal_losses(self, plan: Plan) -> Iterator[Members]:
        """The losses that the plan leaves open, and that leave too little effort for any further facility."""
        threat = self._question.threat
        effort = threat.open_effort.copy()
        effort[list(self._question.menu.protected(plan))] = np.inf
        for row in affordable(effort, threat.losses):
            lost = row[row < len(effort)]
            easiest_other = np.delete(effort, lost).min(initial=np.inf)
            if effort[lost].sum() + easiest_other > allowance(threat.losses):
                yield frozenset(lost.tolist())


def _scores(costs: Floats) -> Floats:
    """Each row's sum, once each column is scaled to run from 0 to 1. A column that does not vary is left out."""
    low, high = costs.min(axis=0), costs.max(axis=0)
    varies = high - low > GAP * high.sum()
    scaled = (costs - low)[:, varies] / (high - low)[varies]
    return scaled.sum(axis=1).round(SCORE_DECIMALS)
