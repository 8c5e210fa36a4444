"""What is proven about an answer, and what is not, in the same words for facilities, siting and rail."""

from __future__ import annotations

import math

from ...algorithms.models.status import Status, below
from ...algorithms.words import figure, percent_up

TOLERANCE = "That holds to one part in a million."  # `status.PROVEN_WITHIN`, in words
LOSS_IS_WORST = "No loss within the limit costs more than the one shown."
PLAN_NOT_PROVEN = "This plan is not proven best."


def plan_is_best(objective: str) -> str:
    """The claim for an optimal plan. `objective` is a noun phrase, such as "expected cost"."""
    return f"No plan within the budget has a lower {objective}."


def plan_is_best_and_loss_is_worst(objective: str) -> str:
    return (
        f"No plan within the budget has a lower {objective}, "
        "and no loss does more harm to this plan than the one shown."
    )


def bound_on_plans(objective: str, lower_bound: float) -> str:
    """What still holds if the plan is not proven best. A bound of 0 says nothing, and gives ""."""
    if not below(0.0, lower_bound):
        return ""
    return f"No plan within the budget brings the {objective} below {figure(lower_bound)}."


def bound_on_losses(upper_bound: float) -> str:
    """What still holds if the loss is not proven worst."""
    return f"No loss can cost more than {figure(upper_bound)}."


def worst_case_caveat(upper_bound: float) -> str:
    """The warning that the answer's own worst case is not proven."""
    return f"The worst case is the worst found, not proven, and may be as high as {figure(upper_bound)}."


def stopped_early(status: Status, doubt: str) -> str:
    """The last sentence of an unproven finding: why the search stopped, and then the clause `doubt`."""
    if status == Status.TIME_LIMIT:
        return f"Time ran out: {doubt}."
    return f"The quick method was used: {doubt}."


def gap(
    status: Status, *, worse_loss: bool, better_plan: bool, lower_bound: float = 0.0, upper_bound: float = math.inf
) -> str:
    """A sentence on whether a worse loss or a better plan may exist, or "" if neither may.

    It says by how much, if it is given the `lower_bound` on every plan and the `upper_bound` on this plan's worst
    case. The gap counts from the upper bound, since the worst loss that was found may understate this plan's cost.
    """
    bounded = math.isfinite(upper_bound)
    if worse_loss and better_plan and not bounded:
        return stopped_early(status, "a worse loss may exist, and a better plan")

    doubts = []
    if worse_loss and bounded:
        doubts.append(f"a worse loss may exist, but none costs more than {figure(upper_bound)}")
    elif worse_loss:
        doubts.append("a worse loss may exist")

    if better_plan and bounded and below(0.0, lower_bound):
        share = percent_up(upper_bound - lower_bound, upper_bound)
        if worse_loss:
            doubts.append(f"a better plan may exist, but none is more than {share} better than that")
        else:
            doubts.append(f"a better plan may exist, but none is more than {share} better")
    elif better_plan:
        doubts.append("a better plan may exist")
    return stopped_early(status, "; ".join(doubts)) if doubts else ""


def flagged(label: str, proven: bool) -> str:
    """The label of a row in a report's table, with a note if the row's figures are not proven."""
    return label if proven else f"{label} (not proven)"
