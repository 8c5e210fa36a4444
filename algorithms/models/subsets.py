"""Every loss within an effort, listed in blocks that fit in memory."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ..arrays import Flags, Floats, Ints, spread
from .status import allowance
from .system import most_lost

BLOCK_ROWS = 300_000


def count_at_most(effort: Floats, losses: float) -> int:
    """A limit on the number of losses that there are."""
    candidates = int(np.count_nonzero(effort <= allowance(losses)))
    return sum(math.comb(candidates, size) for size in range(most_lost(effort, losses) + 1))


def affordable(effort: Floats, losses: float, first: int = 0) -> Ints:
    """The sets of elements from `first` on, a row each in dictionary order, filled up with the number of elements."""
    count, width = len(effort), most_lost(effort[first:], losses)
    sets, needs, last = np.full((1, width), count, dtype=np.int32), np.zeros(1), np.array([first - 1])
    levels = [sets]
    for size in range(width):
        parent, place = spread(count - 1 - last)
        last = last[parent] + 1 + place
        needs = needs[parent] + effort[last]
        fits = needs <= allowance(losses)
        sets, needs, last = sets[parent[fits]], needs[fits], last[fits]
        sets[:, size] = last
        levels.append(sets)
    sets = np.vstack(levels)
    return sets[np.lexsort(sets.T[::-1])] if width else sets


def blocks(effort: Floats, losses: float, allowed: Flags) -> Iterator[tuple[tuple[int, ...], float, int]]:
    """Cover all the losses with blocks: each is a start, joined to `affordable(effort, left, first)`."""
    stack: list[tuple[tuple[int, ...], float, int]] = [((), losses, 0)]
    while stack:
        start, left, first = stack.pop()
        if count_at_most(effort[first:], left) <= BLOCK_ROWS:
            yield start, left, first
            continue
        stack.append((start, left, first + 1))
        if allowed[first] and effort[first] <= allowance(left):
            stack.append(((*start, first), max(allowance(left) - effort[first], 0.0), first + 1))
