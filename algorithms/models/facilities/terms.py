"""Nearest-facility service, reduced to the sets of facilities whose joint loss changes something."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ...arrays import Flags, Floats, Ints, distinct_rows, offsets
from ..status import allowance
from ..system import most_lost
from .allocation import Allocation
from .question import Question, Threat

UNSERVED = -1  # in place of a facility


def fallbacks(allocation: Allocation, threat: Threat) -> tuple[Ints, Floats]:
    """Each point's working facilities in the order that it would turn to them, and a unit's cost at each.

    There is one column more than the number of facilities that can be lost. Rows are padded with `UNSERVED`.
    """
    trips = allocation.trips
    width = most_lost(threat.open_effort, threat.losses) + 1
    usable = (trips.facility >= 0) & ~np.isin(trips.facility, list(threat.out))
    rank = np.cumsum(usable, axis=1) - 1
    point, column = np.nonzero(usable & (rank < width))
    facility = np.full((len(usable), width), UNSERVED, dtype=np.int32)
    facility[point, rank[point, column]] = trips.facility[point, column]
    trip = np.full((len(usable), width), np.inf)
    trip[point, rank[point, column]] = trips.cost[point, column]
    return facility, allocation.unit_costs(trip)


@dataclass(frozen=True)
class Terms:
    """A term is some point's k nearest facilities. When all of them are lost, the point moves on to the next.

    For a total, `value` is what that adds to `base`; for the longest trip, it is the trip that results. Equal sets
    are merged, so the number of terms hardly depends on the number of points.
    """

    base: float  # the cost with no loss
    members: Ints  # a row for each term, padded with the number of facilities
    value: Floats
    facilities: int

    @classmethod
    def of(cls, question: Question) -> Terms:
        """One point of weight 10, at costs 1, 3 and 7 from a, b and c, gives base 10, {a} = 20 and {a, b} = 40."""
        allocation = question.allocation
        threat = question.threat
        count = allocation.trips.facilities
        facility, unit_cost = fallbacks(allocation, threat)
        cost = unit_cost * allocation.weight[:, None]
        depth = facility.shape[1] - 1
        effort_so_far = np.cumsum(np.append(threat.open_effort, np.inf)[facility], axis=1)

        members = [np.empty((0, max(depth, 1)), dtype=np.int32)]
        values: list[Floats] = [np.empty(0)]
        for size in range(1, depth + 1):
            step = cost[:, size] - cost[:, size - 1]
            points = np.flatnonzero((step > 0) & (effort_so_far[:, size - 1] <= allowance(threat.losses)))
            sets = np.sort(facility[points, :size], axis=1)
            distinct, term_of_point = distinct_rows(sets)
            value: Floats
            if allocation.additive:
                value = np.bincount(term_of_point, step[points], len(distinct))
            else:
                value = np.zeros(len(distinct))
                np.maximum.at(value, term_of_point, cost[points, size])
            values.append(value)
            members.append(np.pad(sets[distinct], ((0, 0), (0, depth - size)), constant_values=count))
        base = cost[:, 0].sum() if allocation.additive else cost[:, 0].max()
        return cls(float(base), np.vstack(members), np.concatenate(values), count)

    def within(self, flags: Flags) -> Flags:
        """The terms whose members are all flagged."""
        return np.append(flags, True)[self.members].all(axis=1)

    def missing(self, lost: Flags) -> Floats:
        """How many of each term's members are not lost."""
        return self.incidence @ (~lost).astype(float)

    def efforts(self, effort: Floats) -> Floats:
        """The effort that it takes to lose all of each term's members."""
        return np.append(effort, 0.0)[self.members].sum(axis=1)

    def among(self, exposed: Flags, effort: Floats, limit: float) -> Terms:
        """Only the terms that a loss of exposed facilities can hold, within this limit on the effort."""
        kept = self.within(exposed) & (self.efforts(effort) <= limit)
        return Terms(self.base, self.members[kept], self.value[kept], self.facilities)

    @cached_property
    def incidence(self) -> sparse.csr_matrix:
        """Terms × facilities: 1 where the facility is a member of the term."""
        is_member = self.members < self.facilities
        starts = offsets(is_member.sum(axis=1))
        shape = len(self.value), self.facilities
        return sparse.csr_matrix((np.ones(starts[-1]), self.members[is_member], starts), shape=shape)
