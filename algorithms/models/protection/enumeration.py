"""The implicit enumeration of Scaparra and Church (2008): the tree behind the published methods."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from ...watch import Watch
from ..status import Status, allowance, below
from ..system import Members
from .pool import Menu, Plan
from .search import Outcome, Search


def walk(menu: Menu, budget: float, answer: Callable[[Plan], Members], watch: Watch) -> Iterator[tuple[Plan, bool]]:
    """Each plan in the tree, and whether it is a leaf.

    A plan that protects none of the loss that `answer` gives for it is no better than the plan in hand. So the tree
    branches on that loss's members, each barring those before it so that no plan is met twice.
    """
    stack: list[tuple[Plan, Members, float]] = [((), frozenset(), 1.0)]
    done = 0.0
    while stack:
        plan, barred, share = stack.pop()
        left = allowance(budget) - menu.spent(plan)
        children = []
        for element in sorted(answer(plan) - barred):
            options = [option for option in menu.options.get(element, ()) if menu.price[option] <= left]
            children += [(tuple(sorted((*plan, option))), barred) for option in options]
            barred |= {element}
        stack += [(*child, share / len(children)) for child in reversed(children)]
        done += 0.0 if children else share
        watch.progress(done)
        yield plan, not children


def implicit_enumeration(search: Search, budget: float, losses: float, watch: Watch) -> Outcome:
    """The optimal plan for a certain number of losses, with one worst-case problem at every node."""
    distribution = {losses: 1.0}
    best = search.interdict(distribution, watch.part(0.0, 0.1))

    def answer(plan: Plan) -> Members:
        return search.evaluate(plan, distribution, watch).attacks[losses].loss.members

    for plan, _ in walk(search.menu, budget, answer, watch.part(0.1, 1.0)):
        outcome = search.evaluate(plan, distribution, watch)
        if outcome.evaluated and below(outcome.cost, best.cost):
            best = outcome
        watch.bounds(best.cost, min(best.cost, search.lower_bound(budget, distribution)))
        watch.heed_cancel()
        if not outcome.evaluated or watch.expired:
            return best.with_bound(search.lower_bound(budget, distribution), Status.TIME_LIMIT)
    return search.trimmed(best, watch).with_bound(best.cost, Status.OPTIMAL)
