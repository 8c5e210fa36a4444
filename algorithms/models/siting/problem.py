"""What Locate and harden is asked, and what a layout of facilities achieves."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...arrays import Flags, Floats
from ...travel.costs import Shortlist
from ...watch import Watch
from ..facilities.allocation import Allocation, Measure
from ..facilities.nearest import NearestSystem
from ..facilities.question import Question, Threat
from ..status import below, shorter
from ..system import NOTHING, Attack, Loss, members_of


@dataclass(frozen=True)
class Layout:
    """It includes what exists already. A hardened site is also built."""

    built: Flags
    hardened: Flags

    @property
    def plain(self) -> Flags:
        return self.built & ~self.hardened

    def __hash__(self) -> int:
        return hash(self.built.tobytes() + self.hardened.tobytes())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Layout) and np.array_equal([self.built, self.hardened], [other.built, other.hardened])


@dataclass(frozen=True)
class SitingScenario:
    trips: Floats  # sites × points, with its roads closed
    hit: Flags  # the sites that it takes out, unless they are hardened
    chance: float | None = None


@dataclass(frozen=True)
class Day:
    """The normal day, or a scenario: what each point would cost at each site, and what goes wrong."""

    costs: Floats  # sites × points, none above the point's `unserved`
    unserved: Floats  # what each point costs with no facility
    hit: Flags
    losses: int
    chance: float = 1.0

    def working(self, layout: Layout) -> Flags:
        return layout.hardened | layout.built & ~self.hit

    def point_costs(self, working: Flags) -> Floats:
        return self.costs[working].min(axis=0) if working.any() else self.unserved

    def worst_point_costs(self, layout: Layout) -> Floats:
        """Each point's cost when the losses fall on its own nearest facilities."""
        safe, working = self.point_costs(layout.hardened), self.costs[self.working(layout)]
        if len(working) <= self.losses:
            return safe
        return np.minimum(safe, np.partition(working, self.losses, axis=0)[self.losses])


@dataclass(frozen=True)
class Rating:
    """How a layout fares, by the three aims in their order."""

    layout: Layout
    worst: float
    normal: float
    spent: float
    losses: tuple[Loss, ...]  # the worst on each of the problem's days, on top of what its hazard takes
    ceilings: tuple[float, ...]  # on each of those. One is higher only if time ran out before its loss was proven

    @property
    def proven(self) -> bool:
        return not any(below(loss.cost, upper_bound) for loss, upper_bound in zip(self.losses, self.ceilings))

    @property
    def aims(self) -> tuple[float, float, float]:
        return self.worst, self.normal, self.spent

    def beats(self, other: Rating) -> bool:
        for ours, theirs in zip(self.aims, other.aims):
            if below(ours, theirs) or below(theirs, ours):
                return ours < theirs
        return False


@dataclass(frozen=True)
class SitingProblem:
    trips: Floats  # sites × points
    losses: int
    build_cost: Floats  # infinite where nothing may be built
    harden_cost: Floats  # on top of building; infinite where hardening is not possible
    given: Layout
    measure: Measure = Measure.LONGEST_TRIP
    weight: Floats | float = 1.0  # more than 0
    penalty: float = math.inf  # what going unserved counts as; if it is infinite, every point must reach some site
    cover_radius: float = 0.0
    hazards: tuple[SitingScenario, ...] = ()  # all with a chance, summing to 1, or none

    @cached_property
    def normal(self) -> Day:
        unserved = self._costs(np.full(self.trips.shape[1], np.inf))
        return Day(self._costs(self.trips), unserved, np.zeros(len(self.trips), dtype=bool), 0)

    @cached_property
    def days(self) -> tuple[Day, ...]:
        """One for each hazard; with none, the normal day with its losses."""
        day = replace(self.normal, losses=self.losses)
        return tuple(
            replace(
                day,
                costs=day.costs if hazard.trips is self.trips else self._costs(hazard.trips),
                hit=hazard.hit,
                chance=1.0 if hazard.chance is None else hazard.chance,
            )
            for hazard in self.hazards
        ) or (day,)

    @property
    def longest(self) -> bool:
        return self.measure == Measure.LONGEST_TRIP

    @property
    def expected(self) -> bool:
        """Do the days count by their chances, rather than only the worst of them?"""
        return len(self.hazards) > 1 and self.hazards[0].chance is not None

    @property
    def can_fail(self) -> bool:
        return bool(self.losses or self.hazards)

    @cached_property
    def plain_price(self) -> Floats:
        """Of a new facility that is not hardened."""
        return np.where(self.given.built, np.inf, self.build_cost)

    @cached_property
    def hard_price(self) -> Floats:
        """Of a newly hardened facility, with building it if need be. Where nothing threatens it is of no use."""
        price = np.where(self.given.built, 0.0, self.build_cost) + self.harden_cost
        threatened = np.any([day.hit for day in self.days], axis=0) | (self.losses > 0)
        return np.where(threatened & ~self.given.hardened, price, np.inf)

    @cached_property
    def price_step(self) -> float:
        """An amount that every price is a multiple of, or 0 if there is none worth using."""
        prices = np.concatenate([self.plain_price, self.hard_price])
        thousandths = 1000 * prices[np.isfinite(prices)]
        exact = np.allclose(thousandths, thousandths.round(), rtol=1e-13, atol=0)
        step = math.gcd(*map(int, thousandths.round())) / 1000 if exact else 0.0
        return step if step > 1e-9 * thousandths.max(initial=0.0) else 0.0

    @cached_property
    def cost_step(self) -> float:
        """The same for the costs of layouts."""
        whole = self.measure == Measure.UNCOVERED and not self.expected and not np.any(self.weight % 1)
        return float(whole)

    @cached_property
    def everything(self) -> Layout:
        """The most that money can buy."""
        return Layout(
            self.given.built | np.isfinite(self.build_cost), self.given.hardened | np.isfinite(self.hard_price)
        )

    def spent(self, layout: Layout) -> float:
        built, hardened = layout.built & ~self.given.built, layout.hardened & ~self.given.hardened
        return math.fsum([*self.build_cost[built], *self.harden_cost[hardened]])

    def over_points(self, costs: Floats) -> Floats:
        """The measure, from each point's cost along the last axis."""
        return costs.max(axis=-1) if self.longest else costs.sum(axis=-1)

    def over_days(self, costs: Iterable[Floats | float]) -> Floats:
        """The expected cost, or else the worst day's."""
        each = np.array(list(costs))
        if self.expected:
            return np.sum([day.chance * cost for day, cost in zip(self.days, each)], axis=0)
        return each.max(axis=0)

    def cost(self, day: Day, working: Flags) -> float:
        return float(self.over_points(day.point_costs(working)))

    def worst_trips(self, layout: Layout) -> Floats:
        """Each point's cost on its own worst day, with the losses at its own nearest facilities."""
        return np.max([day.worst_point_costs(layout) for day in self.days], axis=0)

    def rate(self, layout: Layout, watch: Watch) -> Rating:
        """If time runs out, by the worst losses that were found."""
        known = self._ratings.get(layout)
        if known and (known.proven or watch.expired):
            return known
        watch = watch.briefly()
        attacks = [self._worst_loss(day, layout, watch) for day in self.days]
        losses = tuple(attack.loss for attack in attacks)
        ceilings = tuple(attack.upper_bound for attack in attacks)
        worst = float(self.over_days(loss.cost for loss in losses))
        normal = self.cost(self.normal, layout.built)
        self._ratings[layout] = Rating(layout, worst, normal, self.spent(layout), losses, ceilings)
        return self._ratings[layout]

    @cached_property
    def _ratings(self) -> dict[Layout, Rating]:
        return {}

    def _worst_loss(self, day: Day, layout: Layout, watch: Watch) -> Attack:
        """It may take fewer facilities than can be lost."""
        working = day.working(layout)
        entries = np.count_nonzero(working) * len(day.unserved)
        watch.spend(50 + entries / 100)
        if not day.losses or not (working & layout.plain).any():
            cost = self.cost(day, working)
            return Attack(Loss(NOTHING, cost), cost)
        if self.longest:
            costs = day.worst_point_costs(layout)
            point = int(costs.argmax())
            cost = float(costs[point])
            return Attack(Loss(members_of(working & (day.costs[:, point] < cost)), cost), cost)
        watch.spend(1000 + entries / 20)
        sites = np.flatnonzero(working)
        trips, effort = Shortlist.of(day.costs[sites].T), np.where(layout.hardened[sites], np.inf, 1.0)
        question = Question(
            Allocation(trips, np.ones((1, len(day.unserved))), day.unserved), Threat(day.losses, effort)
        )
        attack = NearestSystem(question).worst(day.losses, NOTHING, watch)
        return Attack(Loss(frozenset(sites[list(attack.loss.members)].tolist()), attack.loss.cost), attack.upper_bound)

    def _costs(self, trips: Floats) -> Floats:
        if self.measure == Measure.UNCOVERED:
            return (trips > self.cover_radius) * np.asarray(self.weight, dtype=float)
        return np.where(shorter(trips, self.penalty), trips, self.penalty) * self.weight
