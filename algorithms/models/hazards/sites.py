"""A scenario in which only facilities can be lost or protected, so that its trips are worked out once."""

from __future__ import annotations

import numpy as np

from ...arrays import Flags, Floats, Ints, offsets
from ...travel.costs import Shortlist
from ...travel.roads import RoadCosts
from ...travel.scenarios import Scenario
from ...watch import Watch
from ..facilities.allocation import Measure
from ..facilities.capacity import CapacitySystem
from ..facilities.nearest import LongestTripSystem, NearestSystem
from ..facilities.question import Question
from ..system import NOTHING, Members, System, most_lost
from .subproblem import Openings, Subproblem


class SiteSubproblem(Subproblem):
    """It lists each point's facilities, nearest first, as far as one more than can be lost beyond those struck.

    Where roads close that takes a search from every facility, so at first it lists only as far as one that is safe.
    The question's own trips must reach far enough, for the scenarios that close no road.
    """

    def __init__(self, question: Question, scenario: Scenario, watch: Watch) -> None:
        super().__init__(question, scenario)
        count = question.allocation.trips.facilities
        self._depth = 0
        self._deepen(1 if question.allocation.capacity is None else count, watch)
        self._full = self._shortlist(np.ones(count, dtype=bool)) if question.allocation.capacity is not None else None

    @property
    def work(self) -> float:
        return 40 + len(self._point) / 50

    def nearest(self, lost: Members, down: Members) -> Floats:
        first, trips = self._first(self.working(lost, down)), np.full(len(self.question.allocation.penalty), np.inf)
        trips[self._point[first]] = self._cost[first]
        return trips

    def openings(self, lost: Members, down: Members, points: Ints, shares: Floats, watch: Watch) -> Openings:
        wanted = np.zeros(len(self.question.allocation.penalty), dtype=bool)
        wanted[points] = True
        rows = np.flatnonzero(wanted[self._point] & np.isin(self._facility, list(lost | down)))
        return Openings(self._point[rows], self._facility[rows], self._cost[rows])

    def groups(self, points: Ints) -> Ints:
        first, nearest = (
            self._first(self.working(NOTHING, NOTHING)),
            np.zeros(len(self.question.allocation.penalty), dtype=np.int64),
        )
        nearest[self._point[first]] = self._facility[first]
        return nearest[points]

    def harm_alone(self, down: Members, watch: Watch) -> tuple[Floats, Floats]:
        self._deepen(2, watch.quiet())
        harm = self._harm_by_trial(range(len(self.question.threat.effort)), down, watch)
        return harm, np.full(len(harm), np.nan)

    def _trips(self, lost: Members, down: Members, watch: Watch) -> Shortlist:
        return self._full or self._shortlist(self.working(lost, down))

    def _system(self, down: Members, watch: Watch) -> System:
        self._deepen(most_lost(self.question.threat.open_effort, self.question.threat.losses) + 1, watch.quiet())
        watch.check(10 * self.work)
        question = self.plain(self._trips(NOTHING, down, watch), down)
        if question.allocation.capacity is not None:
            return CapacitySystem(question, self.deliveries(NOTHING, down, watch), question.allocation.capacity)
        return (LongestTripSystem if question.allocation.measure == Measure.LONGEST_TRIP else NearestSystem)(question)

    def _first(self, working: Flags) -> Ints:
        rows = np.flatnonzero(working[self._facility])
        return rows[np.diff(self._point[rows], prepend=-1) != 0]

    def _shortlist(self, working: Flags) -> Shortlist:
        points, rows = len(self.question.allocation.penalty), np.flatnonzero(working[self._facility])
        rank = np.arange(len(rows)) - offsets(np.bincount(self._point[rows], minlength=points))[self._point[rows]]
        rows, rank = rows[rank < self._depth], rank[rank < self._depth]
        facility, cost = np.full((points, self._depth), -1, dtype=np.int32), np.full((points, self._depth), np.inf)
        facility[self._point[rows], rank], cost[self._point[rows], rank] = self._facility[rows], self._cost[rows]
        return Shortlist(facility, cost, len(working), self.question.allocation.trips.largest)

    def _deepen(self, depth: int, watch: Watch) -> None:
        """List each point's facilities as far as so many that are safe."""
        if depth > self._depth:
            self._point, self._facility, self._cost = self._listed(depth, watch)
            self._depth = depth

    def _listed(self, depth: int, watch: Watch) -> tuple[Ints, Ints, Floats]:
        trips, roads = self.question.allocation.trips, self.scenario.costs
        safe = self.working(NOTHING, self.struck)
        watch.check(trips.cost.size / 30)
        if isinstance(roads, RoadCosts) and roads.closed.any():
            if depth == 1:
                return self._searched(roads, safe, watch)
            try:
                trips = roads.shortlist(depth + len(self.struck), watch, self.question.threat.out)
            finally:
                roads.release()
        is_safe = np.append(safe, False)[trips.facility]
        point, place = np.nonzero((np.cumsum(is_safe, axis=1) - is_safe < depth) & (trips.facility >= 0))
        return point.astype(np.int32), trips.facility[point, place], trips.cost[point, place]

    def _searched(self, roads: RoadCosts, safe: Flags, watch: Watch) -> tuple[Ints, Ints, Floats]:
        """One search from all the safe facilities at once, and a small one from each that is struck."""
        watch.check(2 * roads.router.search_work)
        forest = roads.forest(np.flatnonzero(safe))
        reached = np.flatnonzero(np.isfinite(forest.trips))
        parts = [(reached, forest.source[reached] - len(roads.chains), forest.trips[reached])]
        for rival, nearer, trips in roads.rivals(forest, np.array(sorted(self.struck), dtype=np.int64), watch):
            parts.append((nearer, np.full(len(nearer), rival), trips))
        point, facility, cost = (np.concatenate(arrays) for arrays in zip(*parts))
        order = np.lexsort((facility, cost, point))
        return point[order].astype(np.int32), facility[order].astype(np.int32), cost[order]
