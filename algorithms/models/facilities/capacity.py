"""The system in which facilities have capacities, and demand is split between them at least cost."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...arrays import Flags, Floats, Ints
from ...errors import OutOfTime
from ...watch import Watch
from ..status import allowance, below
from ..subsets import affordable, blocks, count_at_most
from ..system import NOTHING, Attack, Loss, Members, System, members_of, most_lost
from .question import Question
from .rerouting import Rerouting
from .transport import Transport

COARSE_POINTS_PER_FACILITY = 8
FEWEST_COARSE_POINTS = 200
MOST_ROWS_KEPT = 5_000_000
TRIALS = 2  # how many of the most promising facilities a guess tries at each step


class Deliveries:
    """A question's transportation problems. Periods with equal demand share one, as do all the plans."""

    def __init__(self, question: Question) -> None:
        unit_cost = question.unit_costs(question.trips.matrix())
        size = max(COARSE_POINTS_PER_FACILITY * question.trips.facilities, FEWEST_COARSE_POINTS)
        shared: dict[bytes, Transport] = {}
        for demand in question.counted:
            if demand.tobytes() not in shared:
                shared[demand.tobytes()] = transport = Transport(unit_cost, question.shortfall_cost, demand)
                if np.count_nonzero(demand) > 2 * size:
                    transport.coarsen(size)
        self.exact = tuple(shared[demand.tobytes()] for demand in question.counted)
        self.coarse = tuple(transport.coarse for transport in self.exact)
        self.leads: dict[Members, float] = {}  # losses that were costly under some plan: where guesses start


@dataclass
class _Block:
    """Losses that begin with `start`, and the lowest ceiling found so far for each."""

    start: tuple[int, ...]
    rest: Ints
    needs: Floats
    ceiling: Floats
    used: set[tuple[int, int]] = field(default_factory=set)  # (first row, depth) of the groups already bounded


class CapacitySystem(System):
    """The capacitated r-interdiction median problem of Scaparra and Church (2010), over one or more periods.

    Every loss is listed with a ceiling on its cost. Solving the deliveries after one loss lowers the ceilings of all
    the losses that extend it, so only a small share is ever solved. With many points, ceilings come from a coarser
    problem, and the full one is solved only for the losses that could be the worst.
    """

    def __init__(self, question: Question, deliveries: Deliveries, capacity: Floats) -> None:
        self.effort, self._deliveries = question.open_effort, deliveries
        self._capacity = capacity * ~self.flags(question.out)
        alike: dict[tuple[int, bytes], list[int]] = {}
        for period, transport in enumerate(deliveries.exact):
            alike.setdefault((id(transport), self._capacity[period].tobytes()), []).append(period)
        self._periods = [(periods[0], len(periods)) for periods in alike.values()]
        self._blocks: dict[tuple[float, tuple[int, ...], int], _Block] = {}
        self._steps: dict[Members, Floats] = {}

    def cost(self, lost: Members, watch: Watch) -> float:
        return self._total(self._deliveries.exact, lost, watch)

    def prices(self, lost: Members, watch: Watch) -> Floats:
        """Periods × facilities: no more than this is saved by each further unit of capacity."""
        working = ~self.flags(lost)
        problems = zip(self._deliveries.exact, self._capacity * working)
        return np.array([transport.prices(capacity, watch) for transport, capacity in problems]) * working

    def guess(self, losses: float, spared: Members, watch: Watch) -> Attack:
        """Fill up the best lead, then swap one facility at a time while that does more harm."""
        exposed, leads, untimed = self.exposed(losses, spared), self._deliveries.leads, watch.untimed()
        candidates, lost = members_of(exposed), NOTHING
        for lead in sorted(leads, key=leads.__getitem__, reverse=True):
            if lead <= candidates and self._needs(lead) <= allowance(losses):
                lost = lead
                break
        lost = self._filled(lost, losses, exposed, untimed)
        pending = sorted(lost)
        while pending and watch.seconds_left > 0:
            swapped = self._filled(lost - {pending.pop()}, losses, exposed, untimed)
            if below(self._estimate(lost, untimed), self._estimate(swapped, untimed)):
                lost, pending = swapped, sorted(swapped & lost)
        loss = self._solved(lost, untimed)
        return Attack(loss, max(loss.cost, self._simple_ceiling(losses, exposed, untimed)))

    def worst(self, losses: float, spared: Members, watch: Watch) -> Attack:
        guess = self.guess(losses, spared, watch)
        if guess.proven:
            return guess
        found = [guess.loss]
        exposed = self.exposed(losses, spared)
        effort, allowed = self.effort[self._order[:-1]], np.append(exposed, True)[self._order]
        # A loss that leaves room for any other facility is no worse than the larger one.
        full, everything = allowance(losses) - self.effort[exposed].max(), self._needs(members_of(exposed))
        done, total = 0, count_at_most(effort, losses)
        try:
            for start, left, first in blocks(effort, losses, allowed):
                block = self._block(losses, start, effort, left, first)
                wanted = allowed[block.rest].all(axis=1) & ((block.needs > full) | (block.needs >= everything * 0.999))
                watch.bounds(found[-1].cost, guess.ceiling)
                self._explore(
                    block, wanted, 0, len(wanted), 0, found, watch.part(done / total, (done + len(wanted)) / total)
                )
                done += len(wanted)
        except OutOfTime:
            return Attack(found[-1], max(found[-1].cost, guess.ceiling))
        return Attack(found[-1], found[-1].cost, tuple(found[:-1]))

    def _explore(
        self, block: _Block, wanted: Flags, low: int, high: int, depth: int, found: list[Loss], watch: Watch
    ) -> None:
        """Settle the rows from `low` to `high`, which agree in their first `depth` columns."""

        def doubtful() -> Ints:
            return low + np.flatnonzero(wanted[low:high] & (block.ceiling[low:high] * (1 - 1e-10) > found[-1].cost))

        watch.check()
        watch.progress(low / len(wanted))
        rows = doubtful()
        if len(rows) > 2 and (low, depth) not in block.used:
            shared = self._members((*block.start, *block.rest[low, :depth]))
            ceiling = block.ceiling[low:high]
            np.minimum(ceiling, self._ceilings(shared, self._order[block.rest[low:high, depth:]], watch), out=ceiling)
            block.used.add((low, depth))
            rows = doubtful()
        if len(rows) > 2 and depth + 1 < block.rest.shape[1]:
            column = block.rest[low:high, depth]
            for value in np.unique(block.rest[rows, depth]):
                first, last = low + np.searchsorted(column, [value, value + 1])
                self._explore(block, wanted, first, last, depth + 1, found, watch)
            return
        for row in rows:
            lost = self._members((*block.start, *block.rest[row]))
            block.ceiling[row] = self._estimate(lost, watch)
            if below(found[-1].cost, block.ceiling[row]):
                loss = self._solved(lost, watch)
                block.ceiling[row] = loss.cost
                if below(found[-1].cost, loss.cost):
                    found.append(loss)

    def _block(self, losses: float, start: tuple[int, ...], effort: Floats, left: float, first: int) -> _Block:
        block = self._blocks.get((losses, start, first))
        if block is None:
            rest = affordable(effort, left, first)
            needs = effort[list(start)].sum() + np.append(effort, 0.0)[rest].sum(axis=1)
            block = _Block(start, rest, needs, np.full(len(rest), math.inf))
            if sum(len(kept.rest) for kept in self._blocks.values()) < MOST_ROWS_KEPT:
                self._blocks[losses, start, first] = block
        return block

    @cached_property
    def _order(self) -> Ints:
        """Facilities from the most harmful down, then "none". Ceilings are loosest for those, so they go first."""
        return np.append(np.argsort(-self._steps[NOTHING], kind="stable"), len(self.effort))

    def _members(self, places: Iterable[int]) -> Members:
        return frozenset(self._order[list(places)].tolist()) - {len(self.effort)}

    def _filled(self, lost: Members, losses: float, exposed: Flags, watch: Watch) -> Members:
        """Add facilities while the effort allows, each time the one that does most harm for its effort."""
        while (room := exposed & ~self.flags(lost) & (self.effort <= allowance(losses) - self._needs(lost))).any():
            before, effort = self._estimate(lost, watch), np.maximum(self.effort, 1e-9)
            promise = np.where(room, (self._step(lost, watch) - before) / effort, -np.inf)
            trials = np.argsort(-promise, kind="stable")[: min(TRIALS, room.sum())].tolist()
            gains = [(self._estimate(lost | {trial}, watch) - before) / effort[trial] for trial in trials]
            lost |= {trials[int(np.argmax(gains))]}
        return lost

    def _step(self, lost: Members, watch: Watch) -> Floats:
        """A ceiling for losing each further facility."""
        if lost not in self._steps:
            self._steps[lost] = self._ceilings(lost, np.arange(len(self.effort))[:, None], watch)
        return self._steps[lost]

    def _simple_ceiling(self, losses: float, exposed: Flags, watch: Watch) -> float:
        """Leave unserved whatever the busiest facilities deliver."""
        self._step(NOTHING, watch)
        dropped = np.sort(self._dropped[:-1][exposed])[::-1]
        return self._estimate(NOTHING, watch) + float(dropped[: most_lost(self.effort[exposed], losses)].sum())

    def _ceilings(self, lost: Members, further: Ints, watch: Watch) -> Floats:
        ceilings, dropped = np.zeros(len(further)), np.zeros(len(self.effort) + 1)
        for period, count in self._periods:
            transport, capacity = self._deliveries.coarse[period], self._capacity[period] * ~self.flags(lost)
            rerouting = Rerouting(transport, transport.solve(capacity, watch), capacity)
            ceilings += count * rerouting.ceilings(further)
            dropped += count * rerouting.dropped
        if not lost:
            self._dropped = dropped
        return ceilings

    def _solved(self, lost: Members, watch: Watch) -> Loss:
        cost = self._deliveries.leads[lost] = self.cost(lost, watch)
        return Loss(lost, cost)

    def _estimate(self, lost: Members, watch: Watch) -> float:
        """The cost by the coarser problem: close to the true cost, and never below it."""
        return self._total(self._deliveries.coarse, lost, watch)

    def _total(self, transports: tuple[Transport, ...], lost: Members, watch: Watch) -> float:
        capacity = self._capacity * ~self.flags(lost)
        return sum(count * transports[period].cost(capacity[period], watch) for period, count in self._periods)

    def _needs(self, lost: Members) -> float:
        return float(self.effort[list(lost)].sum())
