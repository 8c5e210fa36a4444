"""The system in which facilities have capacities, and demand is split between them at least cost."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from ...arrays import Flags, Floats
from ...errors import OutOfTime
from ...watch import Watch
from ..status import allowance, below
from ..subsets import count_at_most
from ..system import NOTHING, Attack, Loss, Members, System, members_of, most_lost
from .loss_tree import LossTree
from .question import Question
from .rerouting import Outlook, Rerouting
from .transport import Transport

COARSE_POINTS_PER_FACILITY = 8
FEWEST_COARSE_POINTS = 200
MOST_ENTRIES_KEPT = 5_000_000  # of all the reroutings, at 12 bytes each
LAST_GAP = 0.01  # a ceiling this near to the worst loss found is lowered the rest of the way in one step
MANY_LOSSES = 1_000_000  # with fewer, a proof is too quick for the suspects to be worth solving
SUSPECTS, CLIMBS = 16, 2  # a probe solves so many losses, and climbs from the costliest
FEWEST_POINTS_IN_PAIRS = 300  # smaller LPs are too quick to be worth a thread
TRIALS = 2  # how many of the most promising facilities a guess tries at each step


class Deliveries:
    """A question's transportation problems. Periods with equal demand share one, as do all the plans."""

    def __init__(self, question: Question) -> None:
        unit_cost = question.allocation.unit_costs(question.allocation.trips.matrix())
        size = max(COARSE_POINTS_PER_FACILITY * question.allocation.trips.facilities, FEWEST_COARSE_POINTS)
        shared: dict[bytes, Transport] = {}
        for demand in question.allocation.counted:
            if demand.tobytes() not in shared:
                shared[demand.tobytes()] = transport = Transport(unit_cost, question.allocation.shortfall_cost, demand)
                if np.count_nonzero(demand) > 2 * size:
                    transport.coarsen(size)
        self.exact = tuple(shared[demand.tobytes()] for demand in question.allocation.counted)
        self.coarse = tuple(transport.coarse for transport in self.exact)
        self.leads: dict[Members, float] = {}  # losses that were costly under some plan: where guesses start
        self._reroutings: dict[tuple[Transport, bytes, int], Rerouting] = {}
        self._entries = 0

    def rerouting(self, period: int, capacity: Floats, most: int, watch: Watch) -> Rerouting:
        """For up to `most` further losses. The ones used last are kept."""
        transport, kept = self.coarse[period], self._reroutings
        key = transport, capacity.tobytes(), most
        rerouting = kept.pop(key, None)
        if rerouting is None:
            flow = transport.flow(capacity, watch)
            watch.check(500 + transport.unit_cost.size / 200)
            rerouting = Rerouting(transport, flow, capacity, most)
            self._entries += rerouting.size
        kept[key] = rerouting
        while self._entries > MOST_ENTRIES_KEPT:
            self._entries -= kept.pop(next(iter(kept))).size
        return rerouting


class CapacitySystem(System):
    """The capacitated r-interdiction median problem of Scaparra and Church (2010), over one or more periods.

    Solving the deliveries after one loss gives ceilings for all the losses that extend it, so only a small share is
    ever solved. With many points, ceilings come from a coarser problem, and the full one is solved only for the losses
    that could be the worst.
    """

    def __init__(self, question: Question, deliveries: Deliveries, capacity: Floats) -> None:
        self.effort, self._deliveries = question.threat.open_effort, deliveries
        self.max_cost = question.allocation.max_cost
        self._capacity = capacity * ~self.flags(question.threat.out)
        alike: dict[tuple[int, bytes], list[int]] = {}
        for period, transport in enumerate(deliveries.exact):
            alike.setdefault((id(transport), self._capacity[period].tobytes()), []).append(period)
        self._periods = [(periods[0], len(periods)) for periods in alike.values()]
        self._most = most_lost(self.effort, max(question.threat.losses, *question.threat.distribution))
        self._estimates: dict[Members, float] = {}
        self._ceilings: dict[tuple[float, Members], float] = {}
        self._met: list[Loss] = []  # solved since the last attack, and free for the pool

    def cost(self, lost: Members, watch: Watch) -> float:
        return self._total(self._deliveries.exact, lost, watch)

    def prices(self, lost: Members, watch: Watch) -> Floats:
        """Periods × facilities: no more than this is saved by each further unit of capacity, lost or not."""
        problems = zip(self._deliveries.exact, self._capacity * ~self.flags(lost))
        return np.array([transport.prices(capacity, watch) for transport, capacity in problems])

    def guess(self, losses: float, protected: Members, watch: Watch) -> Attack:
        """Fill up the costliest known loss that is still open."""
        return self._attack(losses, protected, *self._guessed(losses, protected, watch, climb=False))

    def probe(self, losses: float, protected: Members, watch: Watch) -> Attack:
        return self._attack(losses, protected, *self._probed(losses, protected, watch))

    def worst(self, losses: float, protected: Members, watch: Watch) -> Attack:
        """Under a time limit the ceiling is lowered in steps, so that there is a low one to show when time runs out."""
        loss, upper_bound = self._probed(losses, protected, watch)
        tree = LossTree(self, losses, protected, loss)
        with suppress(OutOfTime):
            while below(worst := tree.found[-1].cost, upper_bound):
                watch.bounds(worst, upper_bound)
                stepwise = watch.limited and upper_bound > worst * (1 + LAST_GAP)
                target = (worst + upper_bound) / 2 if stepwise else worst
                tree.rule_out(target, watch)
                upper_bound = target
        self._met += tree.found
        return self._attack(losses, protected, tree.found[-1], upper_bound)

    def lower_bound_for_all(self, losses: float, protections: int, watch: Watch) -> float:
        """Facilities lost together do at least the sum of the harms that they do alone, and a plan leaves some open."""
        exposed, base, harms = self.exposed(losses, NOTHING), self.cost(NOTHING, watch.untimed()), []
        count = int(allowance(losses) // max(self.effort.max(where=exposed, initial=0.0), 1e-9))
        with suppress(OutOfTime):
            ranked = np.argsort(-self.outlook(NOTHING, watch).alone(), kind="stable")
            for facility in ranked[exposed[ranked]][: 2 * (protections + count)].tolist():
                harms.append(self.cost(frozenset([facility]), watch) - base)
        return base + sum(sorted(harms, reverse=True)[protections : protections + count])

    def solved(self, lost: Members, watch: Watch) -> Loss:
        """With its true cost. Later guesses may start from it."""
        cost = self._deliveries.leads[lost] = self.cost(lost, watch)
        return Loss(lost, cost)

    def estimate(self, lost: Members, watch: Watch) -> float:
        """The cost by the coarser problem: close to the true cost, and never below it."""
        if lost not in self._estimates:
            self._estimates[lost] = self._total(self._deliveries.coarse, lost, watch)
            if self._deliveries.coarse == self._deliveries.exact:
                self._met.append(Loss(lost, self._estimates[lost]))
        return self._estimates[lost]

    def outlook(self, lost: Members, watch: Watch) -> Outlook:
        """Ceilings for the losses that extend this one."""
        capacity, most = self._capacity * ~self.flags(lost), max(self._most - len(lost), 1)
        rerouting = self._deliveries.rerouting
        return Outlook([(count, rerouting(period, capacity[period], most, watch)) for period, count in self._periods])

    def in_pairs(self, losses: Iterable[Members], watch: Watch) -> Iterator[Members]:
        """The same losses. Where it pays, each two are first solved side by side."""
        losses = iter(losses)
        while pair := list(islice(losses, 2)):
            for period, _ in self._periods:
                transport = self._deliveries.coarse[period]
                if len(pair) == 2 and len(transport.demand) >= FEWEST_POINTS_IN_PAIRS:
                    one, other = (self._capacity[period] * ~self.flags(lost) for lost in pair)
                    if not (transport.knows(one) or transport.knows(other)):
                        transport.solve_both(one, other, watch)
            yield from pair

    def _lead(self, losses: float, protected: Members) -> Members:
        """The costliest known loss that is still open."""
        self._most = max(self._most, most_lost(self.effort, losses))
        candidates, leads = members_of(self.exposed(losses, protected)), self._deliveries.leads
        still_open = (lead for lead in sorted(leads, key=leads.__getitem__, reverse=True) if lead <= candidates)
        return next((lead for lead in still_open if self._needs(lead) <= allowance(losses)), NOTHING)

    def _guessed(self, losses: float, protected: Members, watch: Watch, climb: bool) -> tuple[Loss, float]:
        """A costly loss and a ceiling. If time is up before there is one, the costliest that has been solved."""
        exposed, upper_bound = self.exposed(losses, protected), self.max_cost
        try:
            lost = self._filled(self._lead(losses, protected), losses, exposed, watch)
            loss = self._climbed(lost, losses, exposed, watch) if climb else self.solved(lost, watch)
        except OutOfTime:
            loss = self.solved(self._lead(losses, protected), watch.untimed())
        with suppress(OutOfTime):
            upper_bound = LossTree(self, losses, protected, loss).upper_bound(watch)
        return loss, min(upper_bound, self._ceilings.get((losses, protected), math.inf))

    def _probed(self, losses: float, protected: Members, watch: Watch) -> tuple[Loss, float]:
        """Climb from the guess, and from neighbours that are lost together, which single swaps seldom reach."""
        best, upper_bound = self._guessed(losses, protected, watch, climb=True)
        if count_at_most(self.effort, losses) > MANY_LOSSES:
            exposed = self.exposed(losses, protected)
            with suppress(OutOfTime):
                suspects = self.in_pairs(LossTree(self, losses, protected, best).suspects(watch)[:SUSPECTS], watch)
                for lost in sorted(suspects, key=lambda lost: -self.estimate(lost, watch))[:CLIMBS]:
                    best = max(best, self._climbed(lost, losses, exposed, watch), key=lambda loss: loss.cost)
        return best, upper_bound

    def _climbed(self, lost: Members, losses: float, exposed: Flags, watch: Watch) -> Loss:
        """Fill up the loss, then swap one facility at a time while that does more harm."""
        lost = self._filled(lost, losses, exposed, watch)
        pending = sorted(lost)
        with suppress(OutOfTime):
            while pending:
                swapped = self._filled(lost - {pending.pop()}, losses, exposed, watch)
                if below(self.estimate(lost, watch), self.estimate(swapped, watch)):
                    lost, pending = swapped, sorted(swapped & lost)
        return self.solved(lost, watch.untimed())

    def _filled(self, lost: Members, losses: float, exposed: Flags, watch: Watch) -> Members:
        """Add facilities while the effort allows, each time the one that does most harm for its effort."""
        while (room := exposed & ~self.flags(lost) & (self.effort <= allowance(losses) - self._needs(lost))).any():
            before, effort = self.estimate(lost, watch), np.maximum(self.effort, 1e-9)
            promise = np.where(room, self.outlook(lost, watch).alone() / effort, -np.inf)
            trials = np.argsort(-promise, kind="stable")[: min(TRIALS, room.sum())].tolist()
            tried = self.in_pairs([lost | {trial} for trial in trials], watch)
            gains = (np.array([self.estimate(more, watch) for more in tried]) - before) / effort[trials]
            lost |= {trials[int(np.argmax(gains))]}
        return lost

    def _attack(self, losses: float, protected: Members, loss: Loss, upper_bound: float) -> Attack:
        """With the lowest ceiling so far, and the other losses that were solved on the way."""
        upper_bound = min(upper_bound, self._ceilings.get((losses, protected), math.inf))
        self._ceilings[losses, protected] = max(upper_bound, loss.cost)
        others, self._met = tuple(met for met in self._met if self._needs(met.members) <= allowance(losses)), []
        return Attack(loss, upper_bound if below(loss.cost, upper_bound) else loss.cost, others)

    def _total(self, transports: tuple[Transport, ...], lost: Members, watch: Watch) -> float:
        capacity = self._capacity * ~self.flags(lost)
        return sum(count * transports[period].cost(capacity[period], watch) for period, count in self._periods)

    def _needs(self, lost: Members) -> float:
        return float(self.effort[list(lost)].sum())
