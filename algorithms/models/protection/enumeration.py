"""The implicit enumeration of Scaparra and Church (2008): the tree behind the published methods."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from ...watch import Watch
from ..status import Status, allowance, below
from ..system import NOTHING, Members
from .adversary import Outcome
from .pool import Menu, Plan
from .search import Search


def walk(menu: Menu, budget: float, answer: Callable[[Plan], Members], watch: Watch) -> Iterator[tuple[Plan, bool]]:
    """Each plan in the tree, depth first, and whether it is a leaf. `answer` gives a plan's worst loss.

    Adding options to a plan gains nothing unless one of them protects a member of its worst loss. So the tree branches
    on those members, and each branch bars the members before it, so that no plan is met twice.
    """
    # A node is a plan, the elements that are barred from it, and its fraction of the whole tree.
    stack: list[tuple[Plan, Members, float]] = [((), NOTHING, 1.0)]
    fraction_done = 0.0
    while stack:
        plan, barred, fraction = stack.pop()
        left = allowance(budget) - menu.spent(plan)
        children = []
        for element in sorted(answer(plan) - barred):
            for option in menu.options.get(element, ()):
                if menu.price[option] <= left:
                    children.append((tuple(sorted((*plan, option))), barred))
            barred |= {element}
        stack += [(*child, fraction / len(children)) for child in reversed(children)]
        is_leaf = not children
        if is_leaf:
            fraction_done += fraction
        watch.progress(fraction_done)
        yield plan, is_leaf


def implicit_enumeration(search: Search, budget: float, losses: float, watch: Watch) -> Outcome:
    """The optimal plan for a certain number of losses, with one exact subproblem at every node."""
    distribution = {losses: 1.0}
    incumbent = search.interdict(distribution, watch.part(0.0, 0.1))

    def worst_loss(plan: Plan) -> Members:
        return search.evaluate(plan, distribution, watch).attacks[losses].loss.members

    for plan, _ in walk(search.menu, budget, worst_loss, watch.part(0.1, 1.0)):
        outcome = search.evaluate(plan, distribution, watch)
        if outcome.worst_is_proven and below(outcome.cost, incumbent.cost):
            incumbent = outcome
        lower_bound = search.lower_bound(budget, distribution)
        watch.bounds(incumbent.cost, min(incumbent.cost, lower_bound))
        watch.heed_cancel()
        if not outcome.worst_is_proven or watch.expired:
            return incumbent.with_bound(lower_bound, Status.TIME_LIMIT)
    return search.trimmed(incumbent, watch).with_bound(incumbent.cost, Status.OPTIMAL)
