"""One scenario: what it takes unless that is protected, and how everyone is served afterwards."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Flags, Floats, Ints, flags_at
from ...travel.costs import Costs, Shortlist
from ...travel.roads import RoadCosts
from ...travel.scenarios import Scenario
from ...watch import Watch
from ..facilities.capacity import Deliveries
from ..facilities.question import Question
from ..facilities.service import Service, hardship, serve
from ..mildest import mildest
from ..recent import Recent
from ..sweeps import sweep
from ..system import NOTHING, Loss, Members, System


class Openings(NamedTuple):
    """No route of the point whose first closed element is this one, counted from the facility, is shorter."""

    point: Ints
    element: Ints
    trip: Floats


class Subproblem(ABC):
    """Elements are the facilities, and after them the links. A state has two sets of them.

    `down` are those that the hazard strikes and no plan protects: of a link, only the part in the hazard is closed.
    `lost` are the further losses, which close all of it.
    """

    struck: Members  # what is down with no plan

    def __init__(self, question: Question, scenario: Scenario) -> None:
        self.question, self.scenario = question, scenario
        self.struck = frozenset(j for j in scenario.hit if np.isfinite(question.threat.open_effort[j]))
        self._systems, self._deliveries = Recent[System](4), Recent[Deliveries](4)
        self._hardships: dict[tuple[Members, Members], tuple[float, ...]] = {}

    @property
    @abstractmethod
    def work(self) -> float:
        """Of `nearest`, as a `Watch` counts it."""

    @abstractmethod
    def nearest(self, lost: Members, down: Members) -> Floats:
        """Each point's trip to the nearest working facility."""

    @abstractmethod
    def openings(self, lost: Members, down: Members, points: Ints, shares: Floats, watch: Watch) -> Openings:
        """What protecting something that is down, or a lost facility, could do for these points."""

    @abstractmethod
    def groups(self, points: Ints) -> Ints:
        """Points with the same number are helped by much the same elements."""

    @abstractmethod
    def _trips(self, lost: Members, down: Members, watch: Watch) -> Shortlist:
        """The nearest working facility, or with capacities every facility, on the roads of this state."""

    @abstractmethod
    def _system(self, down: Members, watch: Watch) -> System: ...

    @abstractmethod
    def harm_alone(self, down: Members, watch: Watch) -> tuple[Floats, Floats]:
        """For each element, what losing it too would add to the cost, and the weight that it would cut off.

        Both are NaN for those that there was no time for. With no time to begin, it raises `OutOfTime`.
        """

    def mildest(self, losses: float, protected: Members, watch: Watch) -> tuple[Loss, bool]:
        """The least harmful of the further losses that leave no effort for another, and whether that is proven."""
        down = self.struck - protected
        additive = self.question.allocation.additive and not self.question.threat.links
        return mildest(self.system(down, watch), losses, protected, watch, additive)

    def beyond_reach(self, facilities: Members, down: Members) -> Members:
        """Those of them that would serve nobody even if they worked, because roads are closed."""
        question, roads = self.question, self.roads_in(NOTHING, down)
        if not isinstance(roads, RoadCosts):
            return NOTHING

        def serves(facility: int, ways: RoadCosts) -> bool:
            worth_it = (
                question.allocation.point_costs(ways.forest(np.array([facility])).trips)
                < question.allocation.shortfall_cost
            )
            return bool(worth_it[question.allocation.weight > 0].any())

        return frozenset(j for j in facilities if not serves(j, roads) and serves(j, roads.normal))

    def roads_in(self, lost: Members, down: Members) -> Costs:
        return self.scenario.costs

    def _harm_by_trial(self, elements: Sequence[int], down: Members, watch: Watch) -> Floats:
        """NaN for those that there was no time for, and 0 for all others."""
        base, harm = self.cost(NOTHING, down, watch), np.zeros(len(self.question.threat.element_effort))
        found = sweep(elements, lambda one, watch: self.cost(frozenset([one]), down, watch) - base, watch)
        harm[list(elements)] = np.append(np.maximum(found.rows, 0.0), np.full(len(elements) - len(found.rows), np.nan))
        return harm

    def system(self, down: Members, watch: Watch) -> System:
        """For the further losses."""
        return self._systems.get(down, lambda: self._system(down, watch))

    def working(self, lost: Members, down: Members) -> Flags:
        count = self.question.allocation.trips.facilities
        return ~flags_at((j for j in lost | down | self.question.threat.out if j < count), count)

    def links_in(self, members: Members) -> Members:
        return frozenset(element for element in members if element >= self.question.allocation.trips.facilities)

    def deliveries(self, lost: Members, down: Members, watch: Watch) -> Deliveries:
        """With capacities. States with the same roads share them."""
        key = self.links_in(lost), self.links_in(down)
        return self._deliveries.get(key, lambda: Deliveries(self.plain(self._trips(lost, down, watch), down)))

    def cost(self, lost: Members, down: Members, watch: Watch) -> float:
        question = self.question
        if question.allocation.capacity is None:
            watch.spend(self.work)
            return question.allocation.total(question.allocation.point_costs(self.nearest(lost, down)))
        problems = zip(
            self.deliveries(lost, down, watch).exact, question.allocation.capacity * self.working(lost, down)
        )
        return sum(transport.cost(capacity, watch) for transport, capacity in problems)

    def serve(self, lost: Members, down: Members, watch: Watch) -> Service:
        deliveries = None if self.question.allocation.capacity is None else self.deliveries(lost, down, watch)
        out = frozenset(np.flatnonzero(~self.working(lost, down)).tolist())
        service = serve(self.plain(self._trips(lost, down, watch), down), deliveries, out, (), watch)
        self._hardships.setdefault((lost, down), hardship(self.question, service))
        return service

    def hardship(self, lost: Members, down: Members, watch: Watch) -> tuple[float, ...]:
        if (lost, down) not in self._hardships:
            self.serve(lost, down, watch)
        return self._hardships[lost, down]

    def plain(self, trips: Shortlist, down: Members) -> Question:
        """The question about facilities alone that is left. Whoever is cut off stays in it, as unserved."""
        question = self.question
        trips = replace(trips, normally=question.allocation.trips.reachable)
        out = question.threat.out | down - self.links_in(down)
        threat = replace(question.threat, out=out, scenarios=(), links=None)
        return replace(question, allocation=replace(question.allocation, trips=trips), threat=threat)
