"""The system in which facilities have capacities, and demand is split between them at least cost."""

from __future__ import annotations

import math
from contextlib import suppress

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
MANY_LOSSES = 1_000_000  # with fewer, a proof takes little longer than a probe
SUSPECTS, CLIMBS = 24, 3  # a probe solves so many losses, and climbs from the costliest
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
        self._reroutings: dict[tuple[Transport, bytes, int], Rerouting] = {}
        self._entries = 0

    def rerouting(self, period: int, capacity: Floats, most: int, watch: Watch) -> Rerouting:
        """For up to `most` further losses. The ones used last are kept."""
        transport, kept = self.coarse[period], self._reroutings
        key = transport, capacity.tobytes(), most
        rerouting = kept.pop(key, None)
        if rerouting is None:
            rerouting = Rerouting(transport, transport.flow(capacity, watch), capacity, most)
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
        self.effort, self._deliveries = question.open_effort, deliveries
        self._capacity = capacity * ~self.flags(question.out)
        alike: dict[tuple[int, bytes], list[int]] = {}
        for period, transport in enumerate(deliveries.exact):
            alike.setdefault((id(transport), self._capacity[period].tobytes()), []).append(period)
        self._periods = [(periods[0], len(periods)) for periods in alike.values()]
        self._most = most_lost(self.effort, max(question.losses, *question.odds))

    def cost(self, lost: Members, watch: Watch) -> float:
        return self._total(self._deliveries.exact, lost, watch)

    def prices(self, lost: Members, watch: Watch) -> Floats:
        """Periods × facilities: no more than this is saved by each further unit of capacity."""
        working = ~self.flags(lost)
        problems = zip(self._deliveries.exact, self._capacity * working)
        return np.array([transport.prices(capacity, watch) for transport, capacity in problems]) * working

    def guess(self, losses: float, spared: Members, watch: Watch) -> Attack:
        """Climb from the costliest known loss that is still open."""
        self._most = max(self._most, most_lost(self.effort, losses))
        exposed, leads = self.exposed(losses, spared), self._deliveries.leads
        candidates = members_of(exposed)
        still_open = (lead for lead in sorted(leads, key=leads.__getitem__, reverse=True) if lead <= candidates)
        lead = next((lead for lead in still_open if self._needs(lead) <= allowance(losses)), NOTHING)
        loss = self._climbed(lead, losses, exposed, watch)
        return Attack(loss, max(loss.cost, LossTree(self, losses, spared, loss).ceiling(watch.untimed())))

    def probe(self, losses: float, spared: Members, watch: Watch) -> Attack | None:
        """Climb from neighbours that are lost together too, since swapping one facility at a time seldom gets there."""
        if count_at_most(self.effort, losses) < MANY_LOSSES:
            return None
        guess = self.guess(losses, spared, watch)
        found, exposed = [guess.loss], self.exposed(losses, spared)
        with suppress(OutOfTime):
            suspects = LossTree(self, losses, spared, guess.loss).suspects(watch)[:SUSPECTS]
            for lost in sorted(suspects, key=lambda lost: -self.estimate(lost, watch))[:CLIMBS]:
                found.append(self._climbed(lost, losses, exposed, watch))
        loss = max(found, key=lambda loss: loss.cost)
        return Attack(loss, max(loss.cost, guess.ceiling), tuple(found))

    def worst(self, losses: float, spared: Members, watch: Watch) -> Attack:
        """Under a time limit the ceiling is lowered in steps, so that there is a low one to show when time runs out."""
        guess = self.probe(losses, spared, watch) or self.guess(losses, spared, watch)
        tree, ceiling = LossTree(self, losses, spared, guess.loss), guess.ceiling
        with suppress(OutOfTime):
            while below(worst := tree.found[-1].cost, ceiling):
                watch.bounds(worst, ceiling)
                stepwise = watch.seconds_left < math.inf and ceiling > worst * (1 + LAST_GAP)
                target = (worst + ceiling) / 2 if stepwise else worst
                tree.rule_out(target, watch)
                ceiling = target
        *others, loss = tree.found
        return Attack(loss, ceiling if below(loss.cost, ceiling) else loss.cost, tuple(others))

    def outlook(self, lost: Members, watch: Watch) -> Outlook:
        """Ceilings for the losses that extend this one."""
        capacity, most = self._capacity * ~self.flags(lost), max(self._most - len(lost), 1)
        rerouting = self._deliveries.rerouting
        return Outlook([(count, rerouting(period, capacity[period], most, watch)) for period, count in self._periods])

    def _climbed(self, lost: Members, losses: float, exposed: Flags, watch: Watch) -> Loss:
        """Fill up the loss, then swap one facility at a time while that does more harm."""
        untimed = watch.untimed()
        lost = self._filled(lost, losses, exposed, untimed)
        pending = sorted(lost)
        while pending and watch.seconds_left > 0:
            swapped = self._filled(lost - {pending.pop()}, losses, exposed, untimed)
            if below(self.estimate(lost, untimed), self.estimate(swapped, untimed)):
                lost, pending = swapped, sorted(swapped & lost)
        return self.solved(lost, untimed)

    def _filled(self, lost: Members, losses: float, exposed: Flags, watch: Watch) -> Members:
        """Add facilities while the effort allows, each time the one that does most harm for its effort."""
        while (room := exposed & ~self.flags(lost) & (self.effort <= allowance(losses) - self._needs(lost))).any():
            before, effort = self.estimate(lost, watch), np.maximum(self.effort, 1e-9)
            promise = np.where(room, self.outlook(lost, watch).alone() / effort, -np.inf)
            trials = np.argsort(-promise, kind="stable")[: min(TRIALS, room.sum())].tolist()
            gains = [(self.estimate(lost | {trial}, watch) - before) / effort[trial] for trial in trials]
            lost |= {trials[int(np.argmax(gains))]}
        return lost

    def solved(self, lost: Members, watch: Watch) -> Loss:
        cost = self._deliveries.leads[lost] = self.cost(lost, watch)
        return Loss(lost, cost)

    def estimate(self, lost: Members, watch: Watch) -> float:
        """The cost by the coarser problem: close to the true cost, and never below it."""
        return self._total(self._deliveries.coarse, lost, watch)

    def _total(self, transports: tuple[Transport, ...], lost: Members, watch: Watch) -> float:
        capacity = self._capacity * ~self.flags(lost)
        return sum(count * transports[period].cost(capacity[period], watch) for period, count in self._periods)

    def _needs(self, lost: Members) -> float:
        return float(self.effort[list(lost)].sum())
