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
        missing = terms.missing(lost)
        near = np.flatnonzero(missing <= 1)  # no other term can be lost after one move
        holds = np.zeros((len(near), terms.facilities + 1))
        holds[np.arange(len(near))[:, None], terms.members[near]] = 1.0
        holds[:, -1] = 0.0
        self._lost, self.members = lost, np.append(np.flatnonzero(lost), -1)
        self._holds, self._whole = holds[:, :-1], missing[near] == 0
        self._kept = (1 - holds[:, self.members].T) * terms.value[near]  # moves' rows × terms
        self.remaining = self._kept @ self._whole  # the harm without each member
        self.gains = (self._kept * ~self._whole) @ self._holds
        self.harm, self.harms = float(self.remaining[-1]), self.remaining[:, None] + self.gains
        freed = np.append(effort[lost], 0.0)
        self.allowed = ~lost & (effort <= (limit - freed.sum() + freed)[:, None])

    def after(self, row: int, facility: int) -> Flags:
        lost = np.append(self._lost, False)
        lost[self.members[row]], lost[facility] = False, True
        return lost[:-1]

    def stakes(self, rows: Ints, facilities: Ints) -> Floats:
        """For each of these moves, the harm that hangs on each facility afterwards."""
        return (self._kept[rows] * np.maximum(self._holds.T[facilities], self._whole)) @ self._holds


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
        if len(rows) > MOVES_WEIGHED:  # first a rough cover, as if the members that stay kept their stakes
            excess = swaps.harms[rows, facilities] - intolerable
            stakes = np.append(swaps.harm - swaps.remaining[:-1], 0.0)
            parts = counted(stakes, excess[:, None]) * shares[swaps.members]
            rough = parts.sum(axis=1) - parts[np.arange(len(rows)), rows] - 1e-3 * excess / excess.max()
            rough += counted(swaps.gains[rows, facilities], excess) * shares[facilities]
            best = np.argsort(rough, kind="stable")[:MOVES_WEIGHED]
            rows, facilities = rows[best], facilities[best]
        harms = swaps.harms[rows, facilities]
        cover = (
            counted(swaps.stakes(rows, facilities), harms[:, None] - intolerable) @ shares - 1e-3 * harms / harms.max()
        )
        move = int(np.argmin(cover))
        if cover[move] >= least - 1e-6:
            return
        least, lost = cover[move], swaps.after(rows[move], facilities[move])
        if least < 0.99:
            yield lost, float(harms[move])
