"""A scenario in which roads can be lost and protected too, so that each state needs a search of its own."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property

import numpy as np
from scipy import sparse

from ...arrays import Flags, Floats, Ints, flags_at
from ...errors import OutOfTime
from ...travel.costs import Shortlist
from ...travel.elimination import Distances
from ...travel.forest import Forest
from ...travel.roads import RoadCosts
from ...travel.scenarios import Closures, Scenario
from ...travel.subtrees import detours
from ...watch import Watch
from ..facilities.allocation import Measure
from ..facilities.question import Question
from ..recent import Recent
from ..status import allowance
from ..system import NOTHING, Loss, Members, System
from .crowding import CrowdedRoadSystem
from .detours import DetourSystem
from .reopening import Listing, Reopening
from .routes import RouteBook
from .subproblem import Openings, Subproblem


class RoadSubproblem(Subproblem):
    """A *cause* shuts pieces of the router. With n elements, cause e is losing e, and n + e is its being down."""

    def __init__(self, question: Question, scenario: Scenario, closures: Closures) -> None:
        super().__init__(question, scenario)
        self._closures, count = closures, question.allocation.trips.facilities
        self.roads = closures.costs(scenario.flooded, protected=range(closures.links))  # as open as they can be
        flooded = closures.chains_of_links(scenario.flooded).multiply(~self.roads.closed).tocsr()
        flooded.eliminate_zeros()
        self.struck |= frozenset((count + np.flatnonzero(np.diff(flooded.indptr))).tolist())
        hit = sparse.diags(flags_at(self.struck - self.links_in(self.struck), count).astype(float))
        blocks = [[None, sparse.identity(count)], [closures.chains_of_links(), None], [None, hit], [flooded, None]]
        self.pieces_of = sparse.bmat(blocks, format="csr", dtype=bool)  # causes × pieces
        self.pieces_of.eliminate_zeros()
        self.causes_of = self.pieces_of.T.tocsr()
        self.book = RouteBook(self)
        self._forests = Recent[Forest](8)
        self._onward: dict[int, Floats] = {}

    def causes(self, lost: Iterable[int], down: Iterable[int]) -> Members:
        count = len(self.question.threat.element_effort)
        return frozenset(lost) | {count + element for element in down}

    def shut(self, lost: Members, down: Members) -> Flags:
        shut = self.roads.shut(self.working(NOTHING, NOTHING))
        shut[self.pieces_of[sorted(self.causes(lost, down))].indices] = True
        return shut

    def roads_in(self, lost: Members, down: Members) -> RoadCosts:
        """Worked out from the segments again, and so a check on the causes."""
        count = self.question.allocation.trips.facilities
        gone, saved = ([element - count for element in self.links_in(some)] for some in (lost, self.struck - down))
        return self._closures.costs(self.scenario.flooded, gone, saved)

    def forest(self, lost: Members, down: Members) -> Forest:
        return self._forests.get((lost, down), lambda: self.roads.router.grow(self.shut(lost, down)))

    @property
    def work(self) -> float:
        return self.roads.router.search_work

    def nearest(self, lost: Members, down: Members) -> Floats:
        return self.forest(lost, down).trips

    def alone(self, down: Members, elements: Ints, watch: Watch) -> tuple[Floats, Floats]:
        """With no capacities, the cost if each of these alone is lost; and in any case the weight that it cuts off.

        Both are NaN for those that there was no time for.
        """
        question, forest = self.question, self.forest(NOTHING, down)
        before, people = question.allocation.point_costs(forest.trips), question.allocation.demand.max(axis=0)
        cost, cut_off = np.full(len(elements), question.allocation.total(before)), np.zeros(len(elements))
        points, done = np.flatnonzero(question.allocation.weight), 0
        with suppress(OutOfTime):
            watch.check(3 * forest.router.search_work)
            for which, point, trip in detours(forest, self.pieces_of[elements], points, watch):
                after = question.allocation.unit_costs_at(point, trip)
                if question.allocation.additive:
                    cost += np.bincount(
                        which, question.allocation.weight[point] * np.maximum(after - before[point], 0), len(cost)
                    )
                else:
                    np.maximum.at(cost, which, after)
                cut_off += np.bincount(which, people[point] * np.isinf(trip), len(cost))
                done = int(which.max(initial=done - 1)) + 1
            done = len(elements)
        cost[done:] = cut_off[done:] = np.nan
        return cost, cut_off

    def harm_alone(self, down: Members, watch: Watch) -> tuple[Floats, Floats]:
        cost, cut_off = self.alone(down, np.arange(len(self.question.threat.element_effort)), watch)
        if self.question.allocation.capacity is None:
            return np.maximum(cost - self.cost(NOTHING, down, watch), 0.0), cut_off
        return self._harm_by_trial(self.in_use(down, watch), down, watch), cut_off

    def in_use(self, down: Members, watch: Watch) -> list[int]:
        """The elements on somebody's way, those that carry most first."""
        service, count = self.serve(NOTHING, down, watch), len(self.question.threat.element_effort)
        carried = self.question.allocation.weight[service.point]
        ways = self.roads_in(NOTHING, down)
        users = self._closures.users(ways, service.point, service.facility, carried, watch)
        users = np.append(np.bincount(service.facility, carried, count - len(users)), users)
        return np.argsort(-users, kind="stable")[: np.count_nonzero(users)].tolist()

    def mildest(self, losses: float, protected: Members, watch: Watch) -> tuple[Loss, bool]:
        """There are usually roads enough that nobody uses."""
        down = self.struck - protected
        system, lost, left = self.system(down, watch), list[int](), allowance(losses)
        exposed = system.exposed(losses, protected)
        for element in np.flatnonzero(exposed & ~system.flags(self.in_use(down, watch))).tolist():
            if system.effort[element] <= left:
                lost, left, exposed[element] = [*lost, element], left - system.effort[element], False
        if (system.effort[exposed] <= left).any():
            return super().mildest(losses, protected, watch)
        return Loss(frozenset(lost), system.cost(NOTHING, watch)), True

    def openings(self, lost: Members, down: Members, points: Ints, shares: Floats, watch: Watch) -> Openings:
        """As far as a closed arc by the open roads, and on from there as if all were protected."""
        router, count, forest = self.roads.router, len(shares), self.forest(lost, down)
        causes = np.array(sorted(self.causes(lost - self.links_in(lost), down)), dtype=np.int64)
        # A piece that is shut twice over opens only with both. It counts for the one that is the less protected.
        causes = causes[np.argsort(-shares[causes % count], kind="stable")]
        opener, shuts = np.full(router.pieces, -1), self.pieces_of[causes]
        for element, pieces in zip(causes % count, np.split(shuts.indices, shuts.indptr[1:-1])):
            opener[pieces] = element
        opener[self.shut(self.links_in(lost), NOTHING)] = -1
        arcs = np.flatnonzero((opener[router.piece] >= 0) & np.isfinite(forest.distance[router.start]))
        if not len(arcs) or not len(points):
            return Openings(points[:0], points[:0], np.empty(0))
        arcs = arcs[np.argsort(opener[router.piece[arcs]], kind="stable")]
        elements, first = np.unique(opener[router.piece[arcs]], return_index=True)
        through = self._onward_to(points, watch)[:, np.searchsorted(self._gates, router.end[arcs])]
        through += forest.distance[router.start[arcs]] + router.cost[arcs]
        trips = np.minimum.reduceat(through, first, axis=1)
        row, column = np.nonzero(np.isfinite(trips))
        return Openings(points[row], elements[column], trips[row, column])

    def ways(self, points: Ints, watch: Watch) -> Listing:
        """The routes to these points' places on the roads that a plan within the budget could open."""
        question, count, router = self.question, len(self.question.threat.element_effort), self.roads.router
        watch.check(4 * router.search_work)
        price = np.zeros(count)
        price[question.menu.element] = question.menu.price
        opened, closed = self.forest(NOTHING, NOTHING), self.forest(NOTHING, self.struck)
        worth_making = (
            question.allocation.radius
            if question.allocation.measure == Measure.UNCOVERED
            else question.allocation.penalty[points]
        )
        useful = np.minimum(closed.trips[points], worth_making) - router.access[points]
        reopening = Reopening(opened, closed, self.causes_of[:, count:], price, router.homes[points], useful)
        return reopening.listed(question.fortification.budget, watch)

    def groups(self, points: Ints) -> Ints:
        return self.roads.router.homes[points]

    @cached_property
    def _gates(self) -> Ints:
        """The nodes just beyond a facility, or beyond a piece of road that is down."""
        router = self.roads.router
        opens = np.append(np.zeros(len(self.roads.chains), dtype=bool), np.ones(self.roads.shape[1], dtype=bool))
        opens[self.pieces_of[sorted(self.causes((), self.struck))].indices] = True
        return np.unique(router.end[opens[router.piece]])

    def _onward_to(self, points: Ints, watch: Watch) -> Floats:
        """Points × gates, with everything protected."""
        router = self.roads.router
        homes = router.homes[points]
        if fresh := sorted(set(homes.tolist()) - self._onward.keys()):
            backwards = router.matrix(self.shut(NOTHING, NOTHING)).T.tocsr()
            distances = Distances(backwards, np.array(fresh), self._gates, watch)
            for home in fresh:
                watch.check(router.search_work / 3)
                self._onward[home] = distances.from_source(home)
        return np.array([self._onward[home] for home in homes.tolist()]) + router.access[points, None]

    def _trips(self, lost: Members, down: Members, watch: Watch) -> Shortlist:
        roads, largest = self.roads_in(lost, down), self.question.allocation.trips.largest
        if self.question.allocation.capacity is not None:
            return Shortlist.of(roads.matrix(watch.quiet()))
        forest = roads.forest(np.flatnonzero(self.working(lost, down)))
        facility = np.maximum(forest.source - len(roads.chains), -1)
        return Shortlist(facility[:, None], forest.trips[:, None], roads.shape[1], largest)

    def _system(self, down: Members, watch: Watch) -> System:
        return (DetourSystem if self.question.allocation.capacity is None else CrowdedRoadSystem)(self, down)
