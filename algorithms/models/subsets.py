"""Every loss within an effort."""

from __future__ import annotations

import math

import numpy as np

from ..arrays import Floats, Ints, spread
from .status import allowance
from .system import most_lost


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
