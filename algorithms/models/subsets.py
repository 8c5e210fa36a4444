"""Counting and listing all the losses within the attacker's budget."""

from __future__ import annotations

import math

import numpy as np

from ..arrays import Floats, Ints, spread
from .status import allowance
from .system import most_lost


def count_at_most(effort: Floats, losses: float) -> int:
    """An upper bound on how many sets take an effort of at most `losses`. It is exact if all efforts are equal."""
    candidates = int(np.count_nonzero(effort <= allowance(losses)))
    return sum(math.comb(candidates, size) for size in range(most_lost(effort, losses) + 1))


def affordable(effort: Floats, losses: float, first: int = 0) -> Ints:
    """The sets of elements, from `first` on, that take an effort of at most `losses`.

    Each is a row, padded with the number of elements, and the rows are in lexicographic order. Efforts of (1, 1, 2)
    and `losses` = 2 give [0 1], [0 3], [1 3], [2 3] and, for the empty set, [3 3].
    """
    count = len(effort)
    width = most_lost(effort[first:], losses)
    # The sets of one size, with the effort that each takes and its highest member.
    sets = np.full((1, width), count, dtype=np.int32)
    spent = np.zeros(1)
    highest = np.array([first - 1])
    by_size = [sets]
    for size in range(width):
        # Extend each set by each element above its highest, and keep those that fit.
        parent, place = spread(count - 1 - highest)
        highest = highest[parent] + 1 + place
        spent = spent[parent] + effort[highest]
        fits = spent <= allowance(losses)
        sets = sets[parent[fits]]
        spent = spent[fits]
        highest = highest[fits]
        sets[:, size] = highest
        by_size.append(sets)
    sets = np.vstack(by_size)
    return sets[np.lexsort(sets.T[::-1])] if width else sets
