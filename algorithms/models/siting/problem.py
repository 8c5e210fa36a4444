"""The facility location and hardening problem, and the evaluation of a layout."""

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

PLAIN, HARD = 0, 1  # the kinds of facility, as the rows of every array of kinds × sites
EMPTY, BUILT, HARDENED = 0, 1, 2  # the states of a site: a facility of kind k gives state k + 1
WORST, NORMAL, SPENT = 0, 1, 2  # the lexicographic objectives, as positions in `Rating.objectives`


@dataclass(frozen=True)
class Layout:
    """The sites that have a facility, existing or new, and those of them that are hardened."""

    built: Flags
    hardened: Flags

    @property
    def plain(self) -> Flags:
        """The facilities that can be lost."""
        return self.built & ~self.hardened

    def __hash__(self) -> int:
        return hash(self.built.tobytes() + self.hardened.tobytes())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Layout) and np.array_equal([self.built, self.hardened], [other.built, other.hardened])


@dataclass(frozen=True)
class SitingScenario:
    trips: Floats  # sites × points, with the scenario's roads closed
    hit: Flags  # the sites whose facilities fail unless they are hardened
    chance: float | None = None


@dataclass(frozen=True)
class Day:
    """One set of conditions under which a layout is costed: the normal day, or a scenario."""

    costs: Floats  # sites × points: what each point costs at each site, never above its `unserved`
    unserved: Floats  # what each point costs with no facility
    hit: Flags  # the sites whose facilities fail unless they are hardened
    losses: int  # how many more plain facilities the attacker then takes
    chance: float = 1.0

    def working(self, layout: Layout) -> Flags:
        """The facilities that the hazard leaves, before the attacker's losses."""
        return layout.hardened | layout.built & ~self.hit

    def point_costs(self, working: Flags) -> Floats:
        """Each point's cost at its cheapest working facility."""
        return self.costs[working].min(axis=0) if working.any() else self.unserved

    def worst_point_costs(self, layout: Layout) -> Floats:
        """Each point's cost when the losses fall on its own nearest facilities."""
        at_hardened = self.point_costs(layout.hardened)
        costs = self.costs[self.working(layout)]
        if len(costs) <= self.losses:
            return at_hardened
        return np.minimum(at_hardened, np.partition(costs, self.losses, axis=0)[self.losses])


@dataclass(frozen=True)
class Rating:
    """A layout's value on each objective, and the losses behind its worst case."""

    layout: Layout
    worst: float  # the measure after the hazards and the worst losses
    normal: float  # the measure on a normal day
    spent: float
    losses: tuple[Loss, ...]  # the worst on each of the problem's days, on top of what its hazard takes
    upper_bounds: tuple[float, ...]  # on those losses' costs, which exceed them only if time ran out

    @property
    def proven(self) -> bool:
        """Is every day's loss proven to be the worst?"""
        return not any(below(loss.cost, upper_bound) for loss, upper_bound in zip(self.losses, self.upper_bounds))

    @property
    def objectives(self) -> tuple[float, float, float]:
        """In lexicographic order: each only breaks the ties of those before it."""
        return self.worst, self.normal, self.spent

    def beats(self, other: Rating) -> bool:
        """Is this lexicographically better, by more than rounding?"""
        for ours, theirs in zip(self.objectives, other.objectives):
            if below(ours, theirs) or below(theirs, ours):
                return ours < theirs
        return False


@dataclass(frozen=True)
class SitingProblem:
    """The candidate sites, the demand and what can go wrong. The budget is not part of it."""

    trips: Floats  # sites × points
    losses: int  # how many plain facilities the attacker takes
    build_cost: Floats  # infinite where nothing may be built
    harden_cost: Floats  # on top of building; infinite where hardening is not possible
    given: Layout  # what exists already, and is free
    measure: Measure = Measure.LONGEST_TRIP
    weight: Floats | float = 1.0  # of each point; more than 0
    penalty: float = math.inf  # the trip that going unserved counts as; if infinite, every point must reach some site
    cover_radius: float = 0.0  # for `Measure.UNCOVERED`
    hazards: tuple[SitingScenario, ...] = ()  # either all have a chance, summing to 1, or none has

    @cached_property
    def normal(self) -> Day:
        """The day on which nothing fails."""
        sites, points = self.trips.shape
        unserved = self._costs(np.full(points, np.inf))
        return Day(self._costs(self.trips), unserved, hit=np.zeros(sites, dtype=bool), losses=0)

    @cached_property
    def days(self) -> tuple[Day, ...]:
        """The days that make up the worst case: one for each hazard, or else the normal day with the losses."""
        attacked = replace(self.normal, losses=self.losses)
        if not self.hazards:
            return (attacked,)
        return tuple(
            replace(
                attacked,
                costs=attacked.costs if hazard.trips is self.trips else self._costs(hazard.trips),
                hit=hazard.hit,
                chance=1.0 if hazard.chance is None else hazard.chance,
            )
            for hazard in self.hazards
        )

    @property
    def longest(self) -> bool:
        """Is the measure the greatest of the points' costs, rather than their sum?"""
        return self.measure == Measure.LONGEST_TRIP

    @property
    def expected(self) -> bool:
        """Do the days count by their chances, rather than only the worst of them?"""
        return len(self.hazards) > 1 and self.hazards[0].chance is not None

    @property
    def can_fail(self) -> bool:
        return bool(self.losses or self.hazards)

    @property
    def can_harden(self) -> bool:
        """Is there a site at which hardening is both possible and of use?"""
        return bool(np.isfinite(self.hard_price).any())

    @cached_property
    def plain_price(self) -> Floats:
        """The price of a new plain facility at each site; infinite where one exists or none may be built."""
        return np.where(self.given.built, np.inf, self.build_cost)

    @cached_property
    def hard_price(self) -> Floats:
        """The price of hardening each site, with building if need be; infinite where nothing threatens the site."""
        price = np.where(self.given.built, 0.0, self.build_cost) + self.harden_cost
        threatened = np.any([day.hit for day in self.days], axis=0) | (self.losses > 0)
        return np.where(threatened & ~self.given.hardened, price, np.inf)

    @cached_property
    def price_step(self) -> float:
        """The prices' greatest common divisor, in whole thousandths; 0 if there is none, or it is negligible."""
        prices = np.concatenate([self.plain_price, self.hard_price])
        thousandths = 1000 * prices[np.isfinite(prices)]
        if not np.allclose(thousandths, thousandths.round(), rtol=1e-13, atol=0):
            return 0.0
        step = math.gcd(*map(int, thousandths.round())) / 1000
        return step if step > 1e-9 * thousandths.max(initial=0.0) else 0.0

    @cached_property
    def cost_step(self) -> float:
        """1 if every layout's measure is a whole number, and otherwise 0."""
        whole = self.measure == Measure.UNCOVERED and not self.expected and not np.any(self.weight % 1)
        return 1.0 if whole else 0.0

    @cached_property
    def everything(self) -> Layout:
        """The layout that an unlimited budget buys. No other has a lower measure on any day."""
        built = self.given.built | np.isfinite(self.build_cost)
        hardened = self.given.hardened | np.isfinite(self.hard_price)
        return Layout(built, hardened)

    def spent(self, layout: Layout) -> float:
        """The price of what the layout adds to the given one."""
        built = layout.built & ~self.given.built
        hardened = layout.hardened & ~self.given.hardened
        return math.fsum([*self.build_cost[built], *self.harden_cost[hardened]])

    def spendable(self, budget: float) -> float:
        """The most that a layout within the budget can cost. Rounding down to `price_step` tightens every bound."""
        step = self.price_step
        return math.floor(budget / step + 1e-9) * step if step and math.isfinite(budget) else budget

    def budget_below(self, spent: float) -> float:
        """The budget that admits just the layouts that are cheaper than this."""
        return spent - self.price_step if self.price_step else spent * (1 - 1e-9)

    def over_points(self, costs: Floats) -> Floats:
        """The measure, from each point's cost along the last axis."""
        return costs.max(axis=-1) if self.longest else costs.sum(axis=-1)

    def over_days(self, costs: Iterable[Floats | float]) -> Floats:
        """The worst case, from the measure on each of `days`: their expectation if they have chances, else the most."""
        each = np.array(list(costs))
        if self.expected:
            return np.sum([day.chance * cost for day, cost in zip(self.days, each)], axis=0)
        return each.max(axis=0)

    def cost(self, day: Day, working: Flags) -> float:
        """The measure on this day, with just these facilities working."""
        return float(self.over_points(day.point_costs(working)))

    def worst_trips(self, layout: Layout) -> Floats:
        """Each point's cost on its own worst day, with the losses at its own nearest facilities."""
        return np.max([day.worst_point_costs(layout) for day in self.days], axis=0)

    def rate(self, layout: Layout, watch: Watch) -> Rating:
        """Evaluate a layout, or recall it. If time runs out, the rating rests on the worst losses that were found."""
        known = self._ratings.get(layout)
        if known and (known.proven or watch.expired):
            return known
        watch = watch.briefly()
        attacks = [self._worst_loss(day, layout, watch) for day in self.days]
        rating = self._ratings[layout] = Rating(
            layout,
            worst=float(self.over_days(attack.loss.cost for attack in attacks)),
            normal=self.cost(self.normal, layout.built),
            spent=self.spent(layout),
            losses=tuple(attack.loss for attack in attacks),
            upper_bounds=tuple(attack.upper_bound for attack in attacks),
        )
        return rating

    @cached_property
    def _ratings(self) -> dict[Layout, Rating]:
        return {}

    def _worst_loss(self, day: Day, layout: Layout, watch: Watch) -> Attack:
        """Solve the attacker's problem. The worst loss may take fewer facilities than the day allows."""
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
            nearer = working & (day.costs[:, point] < cost)
            return Attack(Loss(members_of(nearer), cost), cost)
        watch.spend(1000 + entries / 20)
        sites = np.flatnonzero(working)
        allocation = Allocation(Shortlist.of(day.costs[sites].T), np.ones((1, len(day.unserved))), day.unserved)
        effort = np.where(layout.hardened[sites], np.inf, 1.0)
        attack = NearestSystem(Question(allocation, Threat(day.losses, effort))).worst(day.losses, NOTHING, watch)
        lost = frozenset(sites[list(attack.loss.members)].tolist())
        return Attack(Loss(lost, attack.loss.cost), attack.upper_bound)

    def _costs(self, trips: Floats) -> Floats:
        """What these trips add to the measure. The points are along the last axis."""
        if self.measure == Measure.UNCOVERED:
            return (trips > self.cover_radius) * np.asarray(self.weight, dtype=float)
        return np.where(shorter(trips, self.penalty), trips, self.penalty) * self.weight
