"""Local search over the losses of nearest-facility service: swapping a member for another facility, or adding one.

A loss's *harm* is what it adds to the cost of a normal day. A member's *stake* is the harm of the terms that hold it.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...arrays import Flags, Floats, Ints
from .terms import Terms

LEAST_GAIN = 1e-12  # relatively: a move that adds less harm adds only rounding

# For the separation of cover inequalities, whose left-hand side must reach 1.
MOVES_WEIGHED = 16  # so many moves get their exact left-hand side, after a rough ranking
HARM_TIE_BREAK = 1e-3  # among moves with much the same left-hand side, the more harmful loss leads further
LEAST_PROGRESS = 1e-3  # the search ends when no move lowers the left-hand side by so much
VIOLATED_BELOW = 0.99


class LossNeighbourhood:
    """All the moves from one loss, as tables. Move (i, j) drops the i-th member and adds facility j.

    The last row of each table drops no member, and `members` ends in -1 to match.
    """

    def __init__(self, terms: Terms, lost: Flags, effort: Floats, limit: float) -> None:
        self._lost = lost
        self.members = np.append(np.flatnonzero(lost), -1)
        rows = len(self.members)
        facilities = terms.facilities

        near = np.flatnonzero(terms.missing(lost) <= 1)  # no other term can be lost after one move
        sets = terms.members[near]
        self._lacks = np.where(np.append(lost, True)[sets], -1, sets).max(axis=1)  # -1 if the term is lost already

        # Rows × near terms: does the term hold the row's member? Other facilities go to a spare row, which is dropped.
        row_of = np.full(facilities + 1, rows)
        row_of[self.members[:-1]] = np.arange(rows - 1)
        holds = np.zeros((rows + 1, len(near)))
        holds[row_of[sets], np.arange(len(near))[:, None]] = 1.0
        self._holds = holds[:-1]
        self._kept_value = (1 - self._holds) * terms.value[near]

        # Add up each row's values by the facility that the term lacks. Column 0 is for the terms that lack none.
        cells = np.arange(rows, dtype=np.int64)[:, None] * (facilities + 1) + self._lacks + 1
        sums = np.bincount(cells.ravel(), self._kept_value.ravel(), rows * (facilities + 1)).reshape(rows, -1)
        self.remaining = sums[:, 0]  # the harm without each member
        self.gains = sums[:, 1:]  # what each facility adds to that
        self.harms = self.remaining[:, None] + self.gains  # after each move
        self.harm = float(self.remaining[-1])  # before any

        freed = np.append(effort[lost], 0.0)
        effort_left = limit - freed.sum() + freed
        self.allowed = ~lost & (effort <= effort_left[:, None])

    def after(self, row: int, facility: int) -> Flags:
        """The loss after this move."""
        lost = np.append(self._lost, False)  # the spare flag is for the member -1
        lost[self.members[row]] = False
        lost[facility] = True
        return lost[:-1]

    def stakes(self, rows: Ints, facilities: Ints) -> Floats:
        """Moves × present members: each member's stake after each of these moves."""
        lost_afterwards = (self._lacks < 0) | (self._lacks == facilities[:, None])
        return (self._kept_value[rows] * lost_afterwards) @ self._holds.T


def locally_worst(terms: Terms, lost: Flags, effort: Floats, limit: float) -> tuple[Flags, float]:
    """The loss once no move adds to its harm, and that harm. Facilities of infinite effort stay out of it."""
    while True:
        moves = LossNeighbourhood(terms, lost, effort, limit)
        harms = moves.harms * moves.allowed
        row, facility = divmod(int(np.argmax(harms)), terms.facilities)
        if harms[row, facility] <= moves.harm * (1 + LEAST_GAIN):
            return lost, moves.harm
        lost = moves.after(row, facility)


def violated_covers(
    terms: Terms, lost: Flags, effort: Floats, limit: float, shares: Floats, intolerable: float, substitute: float
) -> Iterator[tuple[Flags, float]]:
    """Separate cover inequalities by local search from a loss. Yields ever more violated losses, with their harms.

    A loss S whose harm is above `intolerable` gives the inequality

        Σ_{j in S} min(1, max(0, stake_j − substitute) / (harm(S) − intolerable)) shares_j ≥ 1

    where shares_j is how far a fractional plan protects j, and `substitute` is the harm that the attacker can surely
    do elsewhere if a member is protected. Each move lowers the left-hand side.
    """

    def coefficients(stakes: Floats, excess: Floats) -> Floats:
        return np.minimum(np.maximum(stakes - substitute, 0.0) / excess, 1.0)

    least = np.inf
    while True:
        moves = LossNeighbourhood(terms, lost, effort, limit)
        rows, facilities = np.nonzero(moves.allowed & (moves.harms > intolerable))
        if not len(rows):
            return
        excess = moves.harms[rows, facilities] - intolerable
        member_shares = shares[moves.members]

        # The left-hand side after each move: first the new member's part, and then that of the members that stay.
        left_side = coefficients(moves.gains[rows, facilities], excess) * shares[facilities]
        left_side -= HARM_TIE_BREAK * excess / excess.max()
        if len(rows) > MOVES_WEIGHED:  # rank the moves as if the members that stay kept their present stakes
            parts = coefficients(moves.harm - moves.remaining, excess[:, None]) * member_shares
            rough = left_side + parts.sum(axis=1) - parts[np.arange(len(rows)), rows]
            best = np.argsort(rough, kind="stable")[:MOVES_WEIGHED]
            rows, facilities, excess, left_side = (array[best] for array in (rows, facilities, excess, left_side))
        left_side += coefficients(moves.stakes(rows, facilities), excess[:, None]) @ member_shares

        move = int(np.argmin(left_side))
        if left_side[move] >= least - LEAST_PROGRESS:
            return
        least = left_side[move]
        lost = moves.after(rows[move], facilities[move])
        if least < VIOLATED_BELOW:
            yield lost, float(moves.harms[rows[move], facilities[move]])
