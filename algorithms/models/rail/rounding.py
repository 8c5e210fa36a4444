"""A rounding heuristic: a schedule in whole trains from a fractional one, without a search."""

from __future__ import annotations

from collections import Counter

import numpy as np

from ...arrays import Flags, Floats
from .routes import DAY_SPAN, RouteSet

WHOLE_TOLERANCE = 1e-7  # a number of trains this near a whole one is whole: it is HiGHS's feasibility tolerance
MOST_COLUMNS_TRIED = 3000  # keeps it quick, since it also runs once time is up


def round_to_whole_trains(routes: RouteSet, fractional: Floats, usable: Flags) -> Floats:
    """Round each column down, then add trains wherever they fit.

    Of the `usable` columns, those that lost most by the rounding come first, and then the cheapest.
    """
    railway = routes.railway
    fractional = np.pad(fractional, (0, len(routes.costs) - len(fractional)))  # for the routes that were added since
    trains = np.floor(fractional + WHOLE_TOLERANCE)
    fixed = routes.fixed_rows(routes.known)
    room = routes.limits - fixed @ trains  # in each fixed row
    load: Counter[int] = Counter()  # on each slot

    def slots_taken(column: int) -> Counter[int]:
        return Counter(routes.slots_of(column).tolist())

    for column in np.flatnonzero(trains).tolist():
        load.update({slot: times * int(trains[column]) for slot, times in slots_taken(column).items()})

    order = np.lexsort((routes.costs, (trains - fractional).round(6)))
    worth_running = usable & (routes.costs < railway.penalty)
    for column in order[worth_running[order]][:MOST_COLUMNS_TRIED].tolist():
        rows = fixed.indices[fixed.indptr[column] : fixed.indptr[column + 1]]
        fit_in_rows = room[rows].min()
        if fit_in_rows < 1:
            continue
        taken = slots_taken(column)
        fit_in_slots = [(railway.capacity[slot // DAY_SPAN] - load[slot]) // times for slot, times in taken.items()]
        added = int(min([fit_in_rows, *fit_in_slots]))
        if fractional[column] > trains[column]:  # round it up and no more, to leave room for the other fractions
            added = min(added, 1)
        trains[column] += added
        room[rows] -= added
        load.update({slot: times * added for slot, times in taken.items()})
    return trains
