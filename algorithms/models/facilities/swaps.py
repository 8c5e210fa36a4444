"""Local search over the losses of nearest-facility service: swapping a member for another facility, or adding one."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...arrays import Flags, Floats, Ints
from .terms import Terms

MOVES_WEIGHED = 16


class Swaps:
    """All the moves from one loss. Move (i, j) drops the i-th member, or none if i is the last row, and adds j."""

    def __init__(self, terms: Terms, lost: Flags, effort: Floats, limit: float) -> None:
        near = np.flatnonzero(terms.missing(lost) <= 1)  # no other term can be lost after one move
        sets, count = terms.members[near], terms.facilities
        self._lost, self.members = lost, np.append(np.flatnonzero(lost), -1)
        self._lacks = np.where(np.append(lost, True)[sets], -1, sets).max(axis=1)  # -1 if the term is lost already
        place = np.full(count + 1, len(self.members))
        place[self.members[:-1]] = np.arange(len(self.members) - 1)
        holds = np.zeros((len(self.members) + 1, len(near)))
        holds[place[sets], np.arange(len(near))[:, None]] = 1.0
        self._holds = holds[:-1]  # members × terms
        self._kept = (1 - self._holds) * terms.value[near]
        cells = np.arange(len(self.members), dtype=np.int64)[:, None] * (count + 1) + self._lacks + 1
        sums = np.bincount(cells.ravel(), self._kept.ravel(), len(cells) * (count + 1)).reshape(len(cells), -1)
        self.remaining, self.gains = sums[:, 0], sums[:, 1:]  # the harm without each member, and what j adds to that
        self.harm, self.harms = float(self.remaining[-1]), self.remaining[:, None] + self.gains
        freed = np.append(effort[lost], 0.0)
        self.allowed = ~lost & (effort <= (limit - freed.sum() + freed)[:, None])

    def after(self, row: int, facility: int) -> Flags:
        lost = np.append(self._lost, False)
        lost[self.members[row]], lost[facility] = False, True
        return lost[:-1]

    def stakes(self, rows: Ints, facilities: Ints) -> Floats:
        """For each of these moves, the harm that hangs afterwards on each of the present members."""
        return (self._kept[rows] * ((self._lacks < 0) | (self._lacks == facilities[:, None]))) @ self._holds.T


def worsened(terms: Terms, lost: Flags, effort: Floats, limit: float) -> tuple[Flags, float]:
    """The loss once no move adds to its harm, and that harm. Facilities of infinite effort stay out of it."""
    while True:
        swaps = Swaps(terms, lost, effort, limit)
        harms = swaps.harms * swaps.allowed
        row, facility = divmod(int(np.argmax(harms)), terms.facilities)
        if harms[row, facility] <= swaps.harm * (1 + 1e-12):
            return lost, swaps.harm
        lost = swaps.after(row, facility)


def less_covered(
    terms: Terms, lost: Flags, effort: Floats, limit: float, shares: Floats, intolerable: float, instead: float
) -> Iterator[tuple[Flags, float]]:
    """Losses with their harms, all `intolerable`, which the shares of protection cover ever less, and not in full.

    A share counts for the part of the excess harm that protecting its facility would take away, given that the loss
    could then do the harm `instead` elsewhere.
    """

    def counted(stakes: Floats, excess: Floats) -> Floats:
        return np.minimum(np.maximum(stakes - instead, 0.0) / excess, 1.0)

    least = np.inf
    while True:
        swaps = Swaps(terms, lost, effort, limit)
        rows, facilities = np.nonzero(swaps.allowed & (swaps.harms > intolerable))
        if not len(rows):
            return
        excess = swaps.harms[rows, facilities] - intolerable
        # What the newcomer adds to the cover. Among equal covers, the more harmful loss leads further.
        cover = counted(swaps.gains[rows, facilities], excess) * shares[facilities] - 1e-3 * excess / excess.max()
        if len(rows) > MOVES_WEIGHED:  # sift the moves as if the members that stay kept their stakes
            parts = counted(swaps.harm - swaps.remaining, excess[:, None]) * shares[swaps.members]
            rough = cover + parts.sum(axis=1) - parts[np.arange(len(rows)), rows]
            best = np.argsort(rough, kind="stable")[:MOVES_WEIGHED]
            rows, facilities, excess, cover = rows[best], facilities[best], excess[best], cover[best]
        cover += counted(swaps.stakes(rows, facilities), excess[:, None]) @ shares[swaps.members]
        move = int(np.argmin(cover))
        if cover[move] >= least - 1e-3:
            return
        least, lost = cover[move], swaps.after(rows[move], facilities[move])
        if least < 0.99:
            yield lost, float(swaps.harms[rows[move], facilities[move]])
