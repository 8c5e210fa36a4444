"""The columns that say how much each facility, road, line or yard matters."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ...algorithms.arrays import Flags, Floats, Ints
from ...algorithms.models.system import Members


def relative_harm(harm: Floats, scale: float) -> Floats:
    """Each harm as a share of `scale`, a typical cost. Harms that differ only by rounding come out equal."""
    return (harm / scale).round(9)


def ranks(harm: Floats, ranked: Flags) -> Ints:
    """Each harm's rank among those that are `ranked`, the greatest first. Equals share one: 5, 9, 5, 2 → 2, 1, 2, 4."""
    return np.searchsorted(np.sort(-harm[ranked]), -harm) + 1


def times_in(sets: Iterable[Members], count: int) -> Ints:
    """For each of `count` elements, the number of these sets that hold it."""
    members = np.array([member for one in sets for member in one], dtype=np.int64)
    return np.bincount(members, minlength=count)
