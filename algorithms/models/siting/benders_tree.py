"""Branch and cut on the number of facilities in each region, for each aim in turn."""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...arrays import Floats, flags_at
from ...watch import Watch
from ..status import GAP, allowance
from .benders_cuts import Floors
from .cover import spendable
from .interchange import Swaps
from .master import SIZE, SPENT, WORST, Relaxation, Relaxed, Row
from .problem import Rating, SitingProblem
from .regions import HARD, PLAIN, Limits, Regions

TIE = 1e-7  # branches whose bound is this near the best are kept for the next aim
DIVE = 60  # branches that are taken depth first, before turning to the one with the lowest bound
FRESH_START = 96  # branches between swaps from a layout that is not the best
STALL = 0.05  # cutting stops when three rounds close less than this share of the gap,
HOPE = 0.3  # or when even all its cuts would leave this share open
LOOSE = 0.3  # the doubt in a whole number of plain facilities that may yet be exceeded


@dataclass(frozen=True)
class Branch:
    bound: float  # on the aim, in its own unit
    limits: Limits
    rows: tuple[Row, ...] = ()
    depth: int = 0


class Tree:
    """A branch limits the number of plain or hardened facilities in some regions, and `Floors` bound what it holds.

    It starts from the swaps' best layout, and gives them every better one that it finds.
    """

    def __init__(self, problem: SitingProblem, budget: float, swaps: Swaps, regions: Regions, least: Floats) -> None:
        self._problem, self._swaps, self._regions, self._least = problem, swaps, regions, least
        budget = allowance(spendable(problem, budget))
        prices = np.array([np.where(problem.given.plain, 0.0, problem.plain_price), problem.hard_price])
        prices[HARD, problem.given.hardened] = 0.0
        prices[prices > budget] = np.inf
        self._money = min(budget, prices.sum(where=np.isfinite(prices))) or 1.0
        self._relaxation = Relaxation(prices * SIZE / self._money, problem.given.built, SIZE)
        self._floors: dict[int, Floors] = {}
        self._aim, self._prices, self._explored = WORST, prices, 0

        low = np.array([problem.given.plain & np.isinf(prices[HARD]), problem.given.hardened], dtype=np.int32)
        limits = Limits(regions.totals(low), regions.totals(np.isfinite(prices).astype(np.int32)))
        limits.high[:, -1] = np.minimum(limits.high[:, -1], (np.sort(prices).cumsum(axis=1) <= budget).sum(axis=1))
        self._tied = [Branch(0.0, limits)]
        self._open: list[tuple[float, int, Branch]] = []
        self._stack = list(self._tied)

    @property
    def _best(self) -> float:
        return self._swaps.best.aims[self._aim]

    @property
    def bound(self) -> float:
        """On the aim that is being sought."""
        return min([self._best, *(branch.bound for branch in self._stack), *(top[0] for top in self._open[:1])])

    def seek(self, aim: int, watch: Watch) -> Iterator[None]:
        """Prove this aim, among the layouts that tie on those before it. It pauses after each branch."""
        roots, order = self._tied, itertools.count()
        self._start(aim, roots, watch)
        for done in itertools.count(1):
            if aim != SPENT and 0 < self._best < self._floors[aim].unit / 1000:
                self._start(aim, roots, watch)  # the tolerances were set for far higher costs
            if done % DIVE == 0 or not self._stack:
                for branch in self._stack:
                    heapq.heappush(self._open, (branch.bound, next(order), branch))
                if not self._open:
                    break
                self._stack = [heapq.heappop(self._open)[2]]
            self._stack[-1:] = self._explore(watch)
            yield
        self._tied = [branch for branch in self._tied if branch.bound <= self._best * (1 + TIE)]

    def _start(self, aim: int, roots: list[Branch], watch: Watch) -> None:
        problem, relaxation, best, self._aim = self._problem, self._relaxation, self._swaps.best, aim
        self._stack, self._open, self._tied = [Branch(0.0, b.limits.copy(), b.rows, b.depth) for b in roots], [], []
        if aim != SPENT:
            days, least = (problem.days, self._least) if aim == WORST else ((problem.normal,), np.zeros(1))
            unit = self._best or min(day.costs.min(where=day.costs > 0, initial=day.unserved.max()) for day in days)
            floors = self._floors[aim] = Floors(problem, days, self._regions, relaxation, aim, unit or 1.0, least)
            relaxation.require(floors.links)
            first = floors.first_cuts(best.layout, self._prices, self._money, watch)
            self._stack = [replace(branch, rows=(*branch.rows, *first)) for branch in self._stack]
        caps = [best.aims[k] * (1 + TIE) / self._unit(k) + 1e-6 if k in self._floors else np.inf for k in range(aim)]
        relaxation.aim_at(aim, np.array(caps))

    def _unit(self, aim: int) -> float:
        return (self._money if aim == SPENT else self._floors[aim].unit) / SIZE

    def _settled(self, bound: float) -> bool:
        """Is there no better layout above this bound?"""
        step = self._problem.price_step if self._aim == SPENT else self._problem.cost_step
        return bound >= self._best * (1 - GAP) - 0.999 * step

    def _explore(self, watch: Watch) -> list[Branch]:
        """The parts into which the last branch falls: none if it holds nothing better."""
        branch = self._stack[-1]
        if not self._settled(branch.bound):
            if not self._regions.tighten(branch.limits):
                return []
            self._explored += 1
            at = self._cut(watch)
            branch = self._stack[-1]
            if not self._settled(branch.bound):
                if not (parts := self._split(branch, at)):
                    self._try(at, watch)  # the one layout that is left
                return parts
        if self._aim != SPENT and branch.bound <= self._best * (1 + TIE):
            self._tied.append(branch)
        return []

    def _cut(self, watch: Watch) -> Relaxed:
        """Raise the last branch's bound by cuts, until that settles it or is unlikely to."""
        branch, unit, bounds = self._stack[-1], self._unit(self._aim), list[float]()
        while True:
            at = self._relaxation.solve(branch.limits, branch.rows, watch)
            bounds.append(at.bound * unit)
            self._stack[-1] = branch = replace(
                branch, bound=max(branch.bound, bounds[-1]), rows=self._relaxation.rows()
            )
            if not branch.depth and len(bounds) % 3 == 1 and not self._settled(branch.bound):
                self._try(at, watch)
            if self._settled(branch.bound):
                return at
            self._fix(branch.limits, at)
            possible, blows = branch.limits.high[:, : self._regions.sites] > 0, self._blows(branch.limits, at)
            watch.spend(self._cutting_work)
            cuts = {aim: floors.cuts(at, possible, blows) for aim, floors in self._floors.items()}
            rows = [row for some in cuts.values() for row in some.rows]
            whole, gap = (np.minimum(at.open, 1 - at.open) < 1e-6).all(), self._best - branch.bound
            if whole and not rows:
                lost = [flags_at(loss.members, self._regions.sites) for loss in self._try(at, watch).losses]
                rows = self._floors[WORST].cuts(at, possible, blows[:0], [1.0 * flags for flags in lost]).rows
            self._stack[-1] = branch = replace(branch, rows=(*branch.rows, *rows))
            hopeless = (
                self._aim == WORST and cuts[WORST].cost * unit < self._best - (HOPE if branch.depth else 0.9) * gap
            )
            stalled = len(bounds) > 4 and bounds[-1] - bounds[-4] < STALL * gap and (len(bounds) > 30 or not whole)
            if not rows or hopeless or stalled:
                if not self._problem.losses or self._explored % 8 == 1:
                    self._try(at, watch, always=self._explored % FRESH_START == 1)
                return at

    def _try(self, at: Relaxed, watch: Watch, always: bool = False) -> Rating:
        """Round the solution to a layout, and improve on that if it is the best so far."""
        rating = self._swaps.rate(self._swaps.rounded(at.open), watch)
        if always or rating is self._swaps.best:
            self._swaps.improve(rating.layout, watch)
        return rating

    def _blows(self, limits: Limits, at: Relaxed) -> Floats:
        """What one loss can be sure to take: 1/u of each plain facility in a region that has at most u."""
        if not self._problem.losses or self._problem.longest:
            return np.empty((0, self._regions.sites))
        regions, most = self._regions, limits.high[PLAIN]
        widest = most < most[regions.parent]
        widest[-1] = True
        chosen = np.flatnonzero(widest & (regions.totals(at.open)[PLAIN] > 0.05 * most) & (most > 0))
        return regions.holds(chosen) / most[chosen, None]

    def _fix(self, limits: Limits, at: Relaxed) -> None:
        """Rule out the choices that would by themselves lift the bound above the best."""
        limits.fix(at.slopes, self._best * (1 + 2 * TIE) / self._unit(self._aim) - at.bound + 1e-6)
        if len(self._stack) == 1 and not self._open and not self._tied:
            for floors in self._floors.values():
                floors.keep(limits.high[:, : self._regions.sites].any(axis=0))

    @property
    def _cutting_work(self) -> float:
        problem = self._problem
        return len(problem.days) * (1 + problem.losses) * (500 + problem.trips.size / 200)

    @cached_property
    def _doubt_weight(self) -> Floats:
        """Losses strike where the demand is, so those regions are settled first."""
        problem, regions = self._problem, self._regions
        if not problem.losses:
            return regions.doubt_weight
        nearest = problem.trips.argmin(axis=0)
        share = np.bincount(nearest, problem.weight * np.ones(len(nearest)), regions.sites)
        share = regions.totals(share[None] / share.sum() + 1e-3 / regions.sites)[0]
        return regions.doubt_weight * (share * share[regions.parent]) ** 0.25

    def _split(self, branch: Branch, at: Relaxed) -> list[Branch]:
        """In two, at the number in the widest region where that is in doubt. The likelier part comes last."""
        regions, limits = self._regions, branch.limits
        count = regions.totals(at.open)
        doubt = np.abs(count - count.round())
        doubt[doubt < 1e-6] = 0.0
        if self._problem.losses and not self._problem.longest:
            loose = np.minimum(count[PLAIN], 1) * (limits.high[PLAIN] > count[PLAIN] + 0.99)
            doubt[PLAIN] = np.maximum(doubt[PLAIN], LOOSE * loose)
        score = (doubt + 1e-12) * self._doubt_weight * (limits.low < limits.high)
        kind, region = divmod(int(score.argmax()), score.shape[1])
        if not score[kind, region]:
            return []
        parts = self._relaxation.parts(limits, regions, region, kind, count[kind, region])
        return [Branch(branch.bound, part, (*branch.rows, *rows), branch.depth + 1) for part, rows in parts]
