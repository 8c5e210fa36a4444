"""Local search over losses, by swapping one element at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from .status import below
from .system import Members


def improving_swaps(
    start: Members, filled: Callable[[Members], Members], cost: Callable[[Members], float]
) -> Iterator[Members]:
    """Losses that each cost more than the last, from `start` on, until no swap finds another.

    A swap drops one member, and `filled` then adds elements for as long as the attacker's effort allows.
    """
    lost = start
    untried = sorted(lost)
    while untried:
        swapped = filled(lost - {untried.pop()})
        if swapped != lost and below(cost(lost), cost(swapped)):
            untried = sorted(swapped & lost)
            lost = swapped
            yield lost
