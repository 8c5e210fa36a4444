"""A quadratic upper bound on the cost of further losses, which prunes whole families of them at once."""

from __future__ import annotations

import numpy as np

from ...arrays import Flags, Floats, Ints
from ..system import most_lost
from .rerouting import ReroutingBounds

MOST_LISTED = 3_000  # rerouting this many losses takes about as long as solving one


class Families:
    """The further losses at a node of the tree, divided into families by their most harmful member.

    `order` ranks the candidates by their harm alone. Family k has the losses that hold order[k] and no earlier one.
    A loss costs at most the node's cost, plus what its members add alone, plus the interaction of each two. A member
    that is yet to be chosen is charged half of its largest interactions; the other halves go to its partners.

    Losses are returned as rows of facilities, padded with the number of facilities. Private arrays are indexed by
    *rank*, which is the place in `order`.
    """

    def __init__(self, bounds: ReroutingBounds, candidates: Ints, effort: Floats, left: float) -> None:
        """`left` is the effort that the attacker has left at the node."""
        self.alone = bounds.alone()  # by facility
        self.order = candidates[np.argsort(-self.alone[candidates], kind="stable")]
        self._cost = bounds.cost
        self._left = left
        self._effort = effort[self.order]
        self._most_lost = most_lost(self._effort, left)
        self._alone = np.maximum(self.alone[self.order], 0.0)
        self._interaction = bounds.interactions(self.order, self._most_lost)
        self._ranks = np.arange(len(candidates))
        self._later = self._ranks > self._ranks[:, None]

        # Entry (k, m) is the most that the facility of rank m adds to a loss of family k.
        with_partners = _sum_of_largest(self._interaction, self._most_lost - 2) / 2
        gains = (self._alone + self._interaction + with_partners) * self._later
        self.upper_bounds = self._cost + self._alone + _sum_of_largest(gains, self._most_lost - 1)  # by family

    def greedy_losses(self) -> Ints:
        """A loss for each candidate: the candidate, and then again and again the one that adds most to the bound."""
        count = len(self.order)
        rows = self._padded_rows(count)
        gains = np.tile(self._alone, (count, 1))  # what each facility would add to each loss
        left = np.full(count, self._left)
        chosen = self._ranks
        growing = np.ones(count, dtype=bool)
        for column in rows.T:
            column[growing] = self.order[chosen[growing]]
            left = left - self._effort[chosen]
            gains = gains + self._interaction[chosen]
            gains[self._ranks, chosen] = -np.inf
            gains[self._effort > left[:, None]] = -np.inf
            chosen = gains.argmax(axis=1)
            growing = gains.max(axis=1) > -np.inf
        return rows

    def losses_above(self, family: int, cutoff: float) -> Ints | None:
        """The family's full losses whose bound exceeds the cutoff; None if they are more than `MOST_LISTED`.

        They are grown breadth first, a member at a time in the order of rank, until no later candidate fits.
        """
        # From here on, ranks are counted from the family's first member.
        facility = self.order[family:]
        effort = self._effort[family:]
        interaction = self._interaction[family:, family:]
        later = self._later[family:, family:]

        # These have a row for each partial loss.
        partial = np.zeros((1, 1), dtype=np.int64)  # its members' ranks
        bound = np.array([self._cost + self._alone[family]])
        left = self._left - effort[:1]
        gains = self._alone[family:] + interaction[:1]  # what each facility would add to its bound

        listed = self._padded_rows(0)
        for vacancies in reversed(range(self._most_lost)):
            if vacancies:
                fits = later[partial[:, -1]] & (effort <= left[:, None])
            else:
                fits = np.zeros((len(partial), 1), dtype=bool)
            full = partial[~fits.any(axis=1) & (bound > cutoff)]
            if len(full):
                rows = self._padded_rows(len(full))
                rows[:, : full.shape[1]] = facility[full]
                listed = np.vstack([listed, rows])
            if not fits.any():
                break

            most_added = _most_added(gains, interaction, fits, vacancies)
            parent, member = np.nonzero(fits & (most_added > (cutoff - bound)[:, None]))
            if len(parent) + len(listed) > MOST_LISTED:
                return None
            partial = np.column_stack([partial[parent], member])
            bound = bound[parent] + gains[parent, member]
            if vacancies > 1:
                left = left[parent] - effort[member]
                gains = gains[parent] + interaction[member]
        return listed

    def _padded_rows(self, count: int) -> Ints:
        """So many losses with no member yet."""
        return np.full((count, self._most_lost), len(self.alone))


def _most_added(gains: Floats, interaction: Floats, fits: Flags, vacancies: int) -> Floats:
    """For each partial loss and each next member, the most that filling all the vacancies can add to the bound."""
    others = vacancies - 1
    most = (gains + _sum_of_largest(interaction[:, 1:], others) / 2) * fits
    if others:  # each of them ranks after the next member, and adds at most what the best of those does
        best_later = np.maximum.accumulate(most[:, :0:-1], axis=1)[:, ::-1]
        most[:, :-1] += np.minimum(others * best_later, _sum_of_largest(most, others)[:, None])
    return most


def _sum_of_largest(values: Floats, count: int) -> Floats:
    """The sum of the `count` largest values in each row. The values are not negative."""
    if count <= 0:
        return np.zeros(len(values))
    if count == 1:
        return values.max(axis=1, initial=0.0)
    if count >= values.shape[1]:
        return values.sum(axis=1)
    return np.partition(values, -count, axis=1)[:, -count:].sum(axis=1)
