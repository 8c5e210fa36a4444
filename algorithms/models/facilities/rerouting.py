"""Ceilings on the cost of further losses, from deliveries that are already known."""

from __future__ import annotations

import numpy as np

from ...arrays import Floats, Ints
from .transport import Flow, Transport

MOST_EVICTIONS = 16
ENTRIES_AT_ONCE = 200_000


class Rerouting:
    """Any feasible way to serve a lost facility's demand costs at least as much as the best way.

    The way tried here sends an equal share of each of its deliveries to one *lot* after another, cheapest first,
    and leaves the rest unserved. A lot is a facility's spare capacity, or a delivery of little worth that can be
    given up to make room. This is quick enough to do for every possible loss at once.
    """

    def __init__(self, transport: Transport, flow: Flow, capacity: Floats) -> None:
        count = len(capacity)
        # Row j: what facility j's deliveries would save if each facility made them. The last row is for "none".
        worth = np.zeros((count + 1, count))
        savings = transport.penalty[flow.point, None] - transport.unit_cost[flow.point]
        np.add.at(worth, flow.facility, flow.amount[:, None] * savings)
        self.cost = flow.cost + 1e-14 * float(transport.penalty @ transport.demand)  # for rounding in what follows
        self.dropped = np.append(worth.diagonal(), 0.0)  # the cost of leaving each one's deliveries unserved
        self._load = np.bincount(flow.facility, flow.amount, count + 1)

        spare = capacity - self._load[:count]
        roomy = np.flatnonzero(spare > 1e-9 * self._load.max())
        saving = savings[np.arange(len(savings)), flow.facility]
        evicted = np.argsort(saving, kind="stable")[:MOST_EVICTIONS]
        self._site = np.concatenate([roomy, flow.facility[evicted]])
        self._room = np.concatenate([np.minimum(spare[roomy], self._load.sum()), flow.amount[evicted]])
        given_up = np.concatenate([np.zeros(len(roomy)), saving[evicted]])
        rescued = worth[:, self._site] / np.maximum(self._load, 1e-300)[:, None] - given_up  # for each unit moved
        self._order = np.argsort(-rescued, axis=1, kind="stable")
        self._rescued = np.maximum(np.take_along_axis(rescued, self._order, axis=1), 0.0)

    def ceilings(self, further: Ints) -> Floats:
        """A ceiling for each row of facilities, which is filled up with the number of facilities."""
        ceilings = self.cost + self.dropped[further].sum(axis=1)
        step = ENTRIES_AT_ONCE // (len(self._site) + 1)
        for start in range(0, len(further), step):
            ceilings[start : start + step] -= self._rescue(further[start : start + step])
        return ceilings

    def _rescue(self, further: Ints) -> Floats:
        room = np.tile(self._room, (len(further), 1))
        for lost in further.T:
            room *= self._site != lost[:, None]
        rescued, rows = np.zeros(len(further)), np.arange(len(further))[:, None]
        for lost in further.T:
            order = self._order[lost]
            available = room[rows, order]
            moved = np.diff(np.minimum(np.cumsum(available, axis=1), self._load[lost, None]), axis=1, prepend=0.0)
            rescued += np.einsum("ij,ij->i", moved, self._rescued[lost])
            room[rows, order] = available - moved
        return rescued
