"""The ways to answer a question, each over a search that it is given. `methods.py` chooses among them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from ...watch import WORK_A_SECOND, Watch
from ..facilities.deliveries import Deliveries
from ..facilities.normalised import NormalisedSearch
from ..facilities.question import Question
from ..protection.enumeration import implicit_enumeration
from ..protection.pool import ALL_OPTIONS, Plan
from ..protection.search import Distribution, Outcome, Search
from ..protection.uncertain import concentration, max_covering
from ..status import Status

QUICK_PROOF_WORK = 3 * WORK_A_SECOND  # how hard METHOD 2 tries to prove the worst case of the plan that it returns


class Strategy:
    """By default everything is asked of the fast, exact search. Each subclass overrides what it does otherwise."""

    def __init__(self, question: Question, search: Search) -> None:
        self._question = question
        self._search = search
        self._budget = question.fortification.budget
        self._distribution = question.threat.distribution

    def protect(self, watch: Watch) -> tuple[Outcome, Outcome]:
        """The outcomes of the best plan for the question, and of protecting nothing."""
        best = self.plan(self._budget, self._distribution, watch)
        return best, self.assess((), self._distribution, watch)

    def interdict(self, watch: Watch) -> Outcome:
        """The worst losses with nothing protected. The outcome's bound is an upper bound."""
        return self._search.interdict(self._distribution, watch)

    def plan(self, budget: float, distribution: Distribution, watch: Watch) -> Outcome:
        """The best plan for any budget and any distribution of the number of losses."""
        return self._search.best(budget, distribution, watch)

    def assess(self, plan: Plan, distribution: Distribution, watch: Watch) -> Outcome:
        """A given plan's worst cases."""
        return self._search.evaluate(plan, distribution, watch)

    def for_further_proofs(self, watch: Watch) -> Watch:
        """The watch for proving the worst losses of the scenarios that did not decide the cost."""
        return watch


class ExactStrategy(Strategy):
    """METHOD 0: the fast search, with a proof of both the best plan and the worst case with no plan."""

    def protect(self, watch: Watch) -> tuple[Outcome, Outcome]:
        return self._with_unprotected(self._searched(self._search, watch), self._search, watch)

    def _searched(self, search: Search, watch: Watch) -> Outcome:
        """The best plan, after a look at the worst losses with no plan that takes at most a third of the time."""
        watch.say("Seeking the worst losses with nothing protected.")
        search.interdict(self._distribution, watch.part(0.0, 0.3).share(1 / 3))
        watch.say("Seeking the best plan.")
        return search.best(self._budget, self._distribution, watch.part(0.3, 1.0))

    def _with_unprotected(self, best: Outcome, search: Search, watch: Watch) -> tuple[Outcome, Outcome]:
        """The answer is optimal only if the worst case with no plan is proven too."""
        unprotected = search.evaluate((), self._distribution, watch)
        if best.status == Status.OPTIMAL and not unprotected.worst_is_proven:
            best = replace(best, status=Status.TIME_LIMIT)
        return best, unprotected


class MipStrategy(ExactStrategy):
    """METHOD 1: the same search, with each worst loss from the paper's MIP. Its subclasses use the papers' searches.

    Only the question itself is answered so. Other budgets and other plans go to the fast search, which is as exact.
    """

    def __init__(self, question: Question, search: Search, new_mip_search: Callable[[], Search]) -> None:
        """The search over the MIP is made only when it is needed, since making it can refuse a large penalty."""
        super().__init__(question, search)
        self._new_mip_search = new_mip_search

    def interdict(self, watch: Watch) -> Outcome:
        return self._new_mip_search().interdict(self._distribution, watch)

    def protect(self, watch: Watch) -> tuple[Outcome, Outcome]:
        search = self._new_mip_search()
        return self._with_unprotected(self._searched(search, watch), search, watch)


class EnumerationStrategy(MipStrategy):
    """The implicit enumeration of Scaparra and Church (2008), with the paper's MIP at each node."""

    def protect(self, watch: Watch) -> tuple[Outcome, Outcome]:
        search = self._new_mip_search()
        best = implicit_enumeration(search, self._budget, max(self._distribution), watch)
        return self._with_unprotected(replace(best, distribution=self._distribution), search, watch)


class MaxCoveringStrategy(MipStrategy):
    """The stochastic max-covering model of Liberatore, Scaparra and Daskin, which lists every loss."""

    def protect(self, watch: Watch) -> tuple[Outcome, Outcome]:
        best = max_covering(self._search, self._budget, self._distribution, watch)
        return self._with_unprotected(best, self._search, watch)


class QuickStrategy(Strategy):
    """METHOD 2: the fast search, stopped after a fixed amount of work."""

    def interdict(self, watch: Watch) -> Outcome:
        outcome = self._search.quick(0.0, self._distribution, watch, barred=ALL_OPTIONS)
        return replace(outcome, bound=outcome.upper_bound)

    def plan(self, budget: float, distribution: Distribution, watch: Watch) -> Outcome:
        if len(distribution) > 1:
            found = concentration(self._search, budget, distribution, watch)
        else:
            found = self._search.quick(budget, distribution, watch)
        assessed = self.assess(found.plan, distribution, watch)
        return assessed.with_bound(self._search.lower_bound(budget, distribution), Status.HEURISTIC)

    def assess(self, plan: Plan, distribution: Distribution, watch: Watch) -> Outcome:
        self._search.probe(plan, distribution, watch)
        return self._search.evaluate(plan, distribution, watch.allowing(QUICK_PROOF_WORK))

    def for_further_proofs(self, watch: Watch) -> Watch:
        return watch.allowing(0)


class NormalisedStrategy(Strategy):
    """CRITERION 1: plans and their losses are ranked by the range-normalised criterion of Parajuli et al. (2017)."""

    def __init__(self, question: Question, search: Search, deliveries: Deliveries) -> None:
        super().__init__(question, search)
        self._deliveries = deliveries
        self._searches: dict[float, NormalisedSearch] = {}  # by the number of losses

    def plan(self, budget: float, distribution: Distribution, watch: Watch) -> Outcome:
        return self._search_for(max(distribution)).best(budget, watch)

    def assess(self, plan: Plan, distribution: Distribution, watch: Watch) -> Outcome:
        return self._search_for(max(distribution)).evaluate(plan, watch)

    def _search_for(self, losses: float) -> NormalisedSearch:
        if losses not in self._searches:
            question = replace(self._question, threat=replace(self._question.threat, losses=losses))
            self._searches[losses] = NormalisedSearch(question, self._deliveries)
        return self._searches[losses]
