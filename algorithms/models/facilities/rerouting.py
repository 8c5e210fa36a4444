"""Ceilings on the cost of further losses, from deliveries that are already known."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ...arrays import Floats, Ints, offsets
from .transport import Flow, Transport

MOST_EVICTIONS = 16
ENTRIES_AT_ONCE = 100_000


class Rerouting:
    """Any feasible way to serve a lost facility's demand costs at least as much as the best way.

    The way tried here sends an equal share of each of its deliveries to one *lot* after another, cheapest first,
    and leaves the rest unserved. A lot is a facility's spare capacity, or a delivery of little worth that can be
    given up to make room. A facility lists only the lots that it could need when `most` are lost at once.
    """

    def __init__(self, transport: Transport, flow: Flow, capacity: Floats, most: int) -> None:
        count = len(capacity)
        # Row j: what facility j's deliveries would save if each facility made them. The last row is for "none".
        by_facility = np.argsort(flow.facility, kind="stable")
        starts = offsets(np.bincount(flow.facility, minlength=count + 1))
        shape = count + 1, len(transport.demand)
        worth = sparse.csr_matrix((flow.amount[by_facility], flow.point[by_facility], starts), shape) @ transport.worth
        self.cost = flow.cost + 1e-14 * float(transport.penalty @ transport.demand)  # for rounding in what follows
        self._dropped = np.append(worth.diagonal(), 0.0)  # the cost of leaving each one's deliveries unserved
        self._load = np.bincount(flow.facility, flow.amount, count + 1).astype(float)

        spare = capacity - self._load[:count]
        roomy = np.flatnonzero(spare > 1e-9 * self._load.max())
        saving = transport.worth[flow.point, flow.facility]
        evicted = np.argsort(saving, kind="stable")[:MOST_EVICTIONS]
        # The last lot is for leaving demand unserved, which rescues nothing and always has room.
        self._site = np.concatenate([roomy, flow.facility[evicted], [-1]])
        self._room = np.concatenate([spare[roomy], flow.amount[evicted], [np.inf]]).clip(0.0, self._load.sum() or 1.0)
        given_up = np.concatenate([np.zeros(len(roomy)), saving[evicted], [np.inf]])
        rescued = worth[:, self._site] / np.maximum(self._load, 1e-300)[:, None] - given_up  # for each unit moved
        rescued[self._site[:-1], np.arange(len(self._site) - 1)] = -np.inf
        order = np.argsort(-rescued, axis=1, kind="stable")
        # A loss takes the room at its own site, and as much again elsewhere as it delivered.
        self._takes = self._load + np.bincount(self._site[:-1], self._room[:-1], count + 1)
        depth = self._last_needed(order, np.arange(count), most)[self._load > 0].max(initial=0) + 1
        self._order = order[:, :depth].astype(np.int32)
        self._rescued = np.maximum(np.take_along_axis(rescued, self._order, axis=1), 0.0)

    @property
    def size(self) -> int:
        return self._order.size + 4 * len(self._load)

    def ceilings(self, further: Ints) -> Floats:
        """A ceiling for each row of facilities, which is filled up with the number of facilities."""
        ceilings = self.cost + self._dropped[further].sum(axis=1)
        step = ENTRIES_AT_ONCE // len(self._site) + 1
        for start in range(0, len(further), step):
            ceilings[start : start + step] -= self._rescue(further[start : start + step])
        return ceilings

    def alone(self) -> Floats:
        """A ceiling on what the loss of each facility adds to the cost."""
        return (self._dropped - (self._moved(self._room[self._order], self._load) * self._rescued).sum(axis=1))[:-1]

    def clashes(self, among: Ints, most: int) -> Floats:
        """What each two of these add by being lost together, in a loss of up to `most` of them. With `alone`:

            cost(S) ≤ cost + Σ_{j in S} alone_j + Σ_{j < k in S} clash_jk

        Each moves its deliveries as if alone. It is turned away from a lot whose site is lost, and from the share of a
        lot that earlier ones have taken. What is turned away pays for the dearest lot that it could then need.
        """
        order, rescued, rows = self._order[among], self._rescued[among], np.arange(len(among))[:, None]
        last = self._last_needed(self._order, among, most)[among]
        at_worst = np.column_stack([rescued, np.zeros(len(among))])[rows, last[:, None]]
        moved = self._moved(self._room[order], self._load[among]) * (rescued > 0)
        at_stake, share = np.zeros((2, len(among), len(self._site)))
        at_stake[rows, order] = moved * np.maximum(rescued - at_worst, 0.0)
        share[rows, order] = moved / self._room[order]
        stakes = sparse.csr_matrix(at_stake)
        closed = stakes @ (self._site[:, None] == among).astype(float)
        crowded = np.tril(stakes @ share.T, -1)
        return closed + closed.T + crowded + crowded.T

    def _last_needed(self, order: Ints, among: Ints, most: int) -> Ints:
        """The place in each facility's order of lots by which it has found room, whichever others are lost."""
        others = np.sort(self._takes[among])[::-1][: max(most - 1, 0)].sum()
        return (np.cumsum(self._room[order], axis=1) < (self._load + others)[:, None]).sum(axis=1)

    def _rescue(self, further: Ints) -> Floats:
        working = np.ones((len(self._load), len(self._site)), dtype=bool)
        working[self._site[:-1], np.arange(len(self._site) - 1)] = False
        room = (working[further].all(axis=1) * self._room).ravel()
        rescued, starts = np.zeros(len(further)), np.arange(len(further), dtype=np.int64)[:, None] * len(self._site)
        for lost in further.T:
            lots = starts + self._order[lost]
            available = room.take(lots)
            moved = self._moved(available, self._load[lost])
            rescued += np.einsum("ij,ij->i", moved, self._rescued[lost])
            room[lots] = available - moved
        return rescued

    @staticmethod
    def _moved(room: Floats, load: Floats) -> Floats:
        """Each row's load, poured into its lots in turn: 5 into [2, 4, 3] is [2, 3, 0]."""
        left = load[:, None] - np.cumsum(room, axis=1)
        left += room
        return np.minimum(np.maximum(left, 0.0, out=left), room, out=left)


class Outlook:
    """The reroutings after one loss, added up over the periods. Each comes with its number of periods."""

    def __init__(self, periods: list[tuple[int, Rerouting]]) -> None:
        self._periods = periods
        self.cost = sum(count * rerouting.cost for count, rerouting in periods)

    def ceilings(self, further: Ints) -> Floats:
        return np.sum([count * rerouting.ceilings(further) for count, rerouting in self._periods], axis=0)

    def alone(self) -> Floats:
        return np.sum([count * rerouting.alone() for count, rerouting in self._periods], axis=0)

    def clashes(self, among: Ints, most: int) -> Floats:
        return np.sum([count * rerouting.clashes(among, most) for count, rerouting in self._periods], axis=0)
