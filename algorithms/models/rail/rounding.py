"""A schedule in whole trains from a fractional one, without a search."""

from __future__ import annotations

from collections import Counter

import numpy as np

from ...arrays import Flags, Floats
from .routes import DAY_SPAN, Routes

MOST_TRIED = 3000


def rounded(routes: Routes, fractional: Floats, usable: Flags) -> Floats:
    """Round down, then add trains wherever they fit: on the columns that lost most, and then on the cheapest."""
    railway = routes.railway
    fractional = np.pad(fractional, (0, len(routes.costs) - len(fractional)))
    trains = np.floor(fractional + 1e-7)
    fixed = routes.fixed_rows(routes.known)
    room = routes.limits - fixed @ trains
    load: Counter[int] = Counter()

    def slots(column: int) -> Counter[int]:
        return Counter(routes.slots_of(column).tolist())

    for column in np.flatnonzero(trains).tolist():
        load.update({slot: times * int(trains[column]) for slot, times in slots(column).items()})
    order = np.lexsort((routes.costs, (trains - fractional).round(6)))
    for column in order[(usable & (routes.costs < railway.penalty))[order]][:MOST_TRIED].tolist():
        rows = fixed.indices[fixed.indptr[column] : fixed.indptr[column + 1]]
        if (most := room[rows].min()) >= 1:
            taken = slots(column)
            fits = [(railway.capacity[slot // DAY_SPAN] - load[slot]) // times for slot, times in taken.items()]
            most = int(min([most, *fits]))
            most = min(most, 1) if fractional[column] > trains[column] else most
            trains[column] += most
            room[rows] -= most
            load.update({slot: times * most for slot, times in taken.items()})
    return trains
