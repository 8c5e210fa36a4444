"""Nearest-facility service, reduced to the sets of facilities whose joint loss changes something."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ...arrays import Flags, Floats, Ints, distinct_rows, offsets
from ..status import allowance
from ..system import most_lost
from .allocation import Measure
from .question import Question


def fallbacks(question: Question) -> tuple[Ints, Floats]:
    """Each point's working facilities in the order that it would turn to them, and a unit's cost at each.

    There is one column more than can be lost. Facility -1 stands for going unserved.
    """
    trips, width = question.allocation.trips, most_lost(question.threat.open_effort, question.threat.losses) + 1
    usable = (trips.facility >= 0) & ~np.isin(trips.facility, list(question.threat.out))
    rank = np.cumsum(usable, axis=1) - 1
    row, column = np.nonzero(usable & (rank < width))
    facility, cost = np.full((len(usable), width), -1, dtype=np.int32), np.full((len(usable), width), np.inf)
    facility[row, rank[row, column]] = trips.facility[row, column]
    cost[row, rank[row, column]] = trips.cost[row, column]
    return facility, question.allocation.unit_costs(cost)


@dataclass(frozen=True)
class Terms:
    """A term is some point's k nearest facilities. When all of them are lost, the point moves on to the next.

    For a total, `value` is what that adds to `base`; for the longest trip, it is the trip that results. Equal sets
    are merged, so the number of terms hardly depends on the number of points.
    """

    base: float
    members: Ints  # a row a term, filled up with the number of facilities
    value: Floats
    facilities: int

    @classmethod
    def of(cls, question: Question) -> Terms:
        """One point of weight 10, at costs 1, 3 and 7 from a, b and c, gives base 10, {a} = 20 and {a, b} = 40."""
        count, longest = question.allocation.trips.facilities, question.allocation.measure == Measure.LONGEST_TRIP
        facility, cost = fallbacks(question)
        weight = (
            question.allocation.trips.reachable.astype(float) if longest else question.allocation.counted.sum(axis=0)
        )
        cost = cost * weight[:, None]
        depth = facility.shape[1] - 1
        effort = np.cumsum(np.append(question.threat.open_effort, np.inf)[facility], axis=1)

        members = [np.empty((0, max(depth, 1)), dtype=np.int32)]
        values: list[Floats] = [np.empty(0)]
        for size in range(1, depth + 1):
            step = cost[:, size] - cost[:, size - 1]
            points = np.flatnonzero((step > 0) & (effort[:, size - 1] <= allowance(question.threat.losses)))
            sets = np.sort(facility[points, :size], axis=1)
            first, term = distinct_rows(sets)
            if longest:
                values.append(np.zeros(len(first)))
                np.maximum.at(values[-1], term, cost[points, size])
            else:
                values.append(np.bincount(term, step[points], len(first)))
            members.append(np.pad(sets[first], ((0, 0), (0, depth - size)), constant_values=count))
        base = cost[:, 0].max() if longest else cost[:, 0].sum()
        return cls(float(base), np.vstack(members), np.concatenate(values), count)

    def within(self, flags: Flags) -> Flags:
        """The terms whose members are all flagged."""
        return np.append(flags, True)[self.members].all(axis=1)

    def missing(self, lost: Flags) -> Floats:
        """How many of each term's members are not lost."""
        return self.incidence @ (~lost).astype(float)

    def efforts(self, effort: Floats) -> Floats:
        return np.append(effort, 0.0)[self.members].sum(axis=1)

    def among(self, exposed: Flags, effort: Floats, limit: float) -> Terms:
        """Only the terms that a loss of exposed facilities can hold."""
        kept = self.within(exposed) & (self.efforts(effort) <= limit)
        return Terms(self.base, self.members[kept], self.value[kept], self.facilities)

    @cached_property
    def incidence(self) -> sparse.csr_matrix:
        """Terms × facilities."""
        real = self.members < self.facilities
        starts, shape = offsets(real.sum(axis=1)), (len(self.value), self.facilities)
        return sparse.csr_matrix((np.ones(starts[-1]), self.members[real], starts), shape=shape)
