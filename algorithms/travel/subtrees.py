"""The new trips after each of many closures, without searching the whole network for each.

A closure changes only the routes that pass it: the subtrees of the forest below it. Each closure gets a copy of just
those nodes, entered from the unchanged ones round them, and one search serves thousands of such copies.

    root ─1─ a ─1─ b ─1─ c       Closing a–b copies b and c. The copy of c is entered from a at 1 + 5, and b is
             └─────5─────┘       then at 7.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..arrays import Floats, Ints, offsets, spread
from ..watch import Watch
from .forest import Forest
from .graph import cheapest_arcs

NODES_AT_ONCE = 100_000


def detours(
    forest: Forest, closures: sparse.csr_matrix, points: Ints, watch: Watch
) -> Iterator[tuple[Ints, Ints, Floats]]:
    """`closures` has a row of pieces for each. Yields batches of: a closure, a point that it stops, its new trip."""
    router = forest.router
    order, size = _preorder(forest)
    place = np.full(router.root + 1, len(order), dtype=np.int64)
    place[order] = np.arange(len(order))
    points = points[np.argsort(place[router.homes[points]], kind="stable")]
    home = place[router.homes[points]]

    # A subtree is a run of places. Keep the outermost of each closure, if any of them holds a point.
    entered = sparse.csr_matrix(
        (np.ones(len(order) - 1), (router.piece[forest.arc[order[1:]]], np.arange(1, len(order)))),
        shape=(router.pieces, len(order)),
    )
    tops = (closures.astype(float) @ entered).tocoo()
    span = len(order) + 1
    closure, first = np.divmod(np.sort(tops.row.astype(np.int64) * span + tops.col), span)
    last = first + size[first]
    outer = closure * span + first >= np.maximum.accumulate(np.append(0, closure * span + last))[:-1]
    keep = outer & np.isin(closure, closure[np.searchsorted(home, last) > np.searchsorted(home, first)])
    closure, first, last = closure[keep], first[keep], last[keep]

    arcs = np.flatnonzero(~forest.shut[router.piece] & (place[router.start] < len(order)))
    arcs = arcs[np.argsort(place[router.end[arcs]], kind="stable")]
    arcs_from = offsets(np.bincount(place[router.end[arcs]], minlength=span))
    cuts = closures.tocoo()
    cut = np.sort(cuts.row.astype(np.int64) * router.pieces + cuts.col)
    batch = (offsets(last - first)[:-1] // NODES_AT_ONCE)[np.searchsorted(closure, closure)]
    for runs in np.split(np.arange(len(closure)), np.flatnonzero(np.diff(batch)) + 1) if len(closure) else []:
        watch.check(600 + (last - first)[runs].sum() / 2)
        watch.progress(runs[0] / len(closure))
        run, step = spread((last - first)[runs])
        owner, at = closure[runs][run], first[runs][run] + step
        copies = owner * span + at  # in order
        end, step = spread(arcs_from[at + 1] - arcs_from[at])
        arc = arcs[arcs_from[at[end]] + step]
        still_open = _find(cut, owner[end] * router.pieces + router.piece[arc]) == len(cut)
        end, arc = end[still_open], arc[still_open]
        start = _find(copies, owner[end] * span + place[router.start[arc]])  # outside, it is the search's own root
        cost = router.cost[arc] + np.where(start == len(copies), forest.distance[router.start[arc]], 0.0)
        distance = csgraph.dijkstra(cheapest_arcs(start, end, cost, len(copies) + 1)[0], indices=len(copies))

        low, high = np.searchsorted(home, first[runs]), np.searchsorted(home, last[runs])
        run, step = spread(high - low)
        which, row = closure[runs][run], low[run] + step
        yield (
            which,
            points[row],
            distance[np.searchsorted(copies, which * span + home[row])] + router.access[points[row]],
        )


def _preorder(forest: Forest) -> tuple[Ints, Ints]:
    """The nodes that are reached, each before all those below it; and by place, how many its subtree holds.

    With a and d below the root, and b and c below a: root, a, b, c, d, which hold 5, 3, 1, 1, 1.
    """
    below, count = np.flatnonzero(forest.previous >= 0), len(forest.previous)
    tree = sparse.csr_matrix((np.ones(len(below)), (forest.previous[below], below)), shape=(count, count))
    order = csgraph.depth_first_order(tree, forest.router.root, return_predecessors=False).astype(np.int64)
    size, previous = [1] * count, forest.previous.tolist()
    for node in order[:0:-1].tolist():
        size[previous[node]] += size[node]
    return order, np.array(size, dtype=np.int64)[order]


def _find(keys: Ints, wanted: Ints) -> Ints:
    """The place of each among the sorted keys, or their number if it is not there."""
    place = np.searchsorted(keys, wanted)
    return np.where(np.append(keys, -1)[place] == wanted, place, len(keys))
