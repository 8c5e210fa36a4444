"""The consequence model: the cheapest schedule after a given loss."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ...arrays import Flags, Floats, Ints, flags_at
from ...errors import OutOfTime
from ...travel.shortest_routes import ShortestRoutes
from ...watch import Watch
from ..solver import PLAIN_BRANCHING, Program, Solution, pyo
from ..status import below
from ..system import Members
from .pricing import Pricing
from .railway import Railway, TrainRun
from .rounding import rounded
from .routes import DAY_SPAN, Duals, Known, Routes

GRACE_SECONDS = 2.0  # past the time limit, for a schedule without which there is no answer
WHOLE_SECONDS = 0.5  # and for making all such schedules whole, after which they are only rounded
MOST_COLUMNS, MOST_NODES = 1000, 20_000  # of a MIP in which HiGHS looks for whole trains
MOST_ROUNDS_UNPROVABLE = 12  # of pricing, once it is known that no proof will come of more


@dataclass(frozen=True)
class Timetabled:
    cost: float
    trains: Floats  # by column
    proven: bool  # that no other route would make it cheaper

    @property
    def whole(self) -> bool:
        return bool(np.abs(self.trains - self.trains.round()).max(initial=0.0) < 1e-7)


class Timetable:
    """With x_ρt trains on route ρ that leave at hour t, and u_d trains that never run:

        minimise    Σ (c × length_ρ + q × t) x_ρt + P Σ u_d
        subject to  Σ_{ρ to d} x_ρt + u_d = orders_d                       for each destination
                    Σ_{ρ from o} x_ρt ≤ supply_o                           for each origin
                    Σ_{(ρ, t) that get to e on day k} x_ρt ≤ capacity_e    for each element and day
                    Σ_{(ρ, t) still away at hour h} x_ρt ≤ fleet           for each departure hour

    and x_ρt = 0 on routes through a loss. This is model (4.1) of Pohl et al. (2012), without its waiting variables.
    Routes join the LP when pricing asks for them, and capacity rows when they are exceeded.
    """

    def __init__(self, railway: Railway, watch: Watch) -> None:
        self.railway, self.routes = railway, Routes(railway)
        self._clock = watch
        self.provable = True  # until pricing has once given up
        self.searches = 0  # for whole trains, where the LP split some
        self._open = np.empty(0, dtype=bool)  # the columns that the last loss left
        self._pricing = Pricing(railway, self.routes)
        self._slots, self._slot_rows = np.empty(0, dtype=np.int64), np.empty(0, dtype=np.int32)

        limits, destinations = self.routes.limits, len(railway.orders)
        model = pyo.ConcreteModel()
        model.unused = pyo.Var(range(len(limits)), domain=pyo.NonNegativeReals)  # u, and the slack of the other rows
        model.cost = pyo.Objective(expr=railway.penalty * sum(model.unused[d] for d in range(destinations)))
        model.fixed = pyo.Constraint(range(len(limits)), rule=lambda m, row: m.unused[row] == limits[row])
        self._program = Program(model, mip_max_nodes=MOST_NODES, dual_feasibility_tolerance=1e-9, **PLAIN_BRANCHING)
        self._fixed_rows, self._columns = self._program.rows(model.fixed), np.empty(0, dtype=np.int32)
        if railway.routes_per_pair:
            self.add(_shortest_routes(railway, watch.untimed()))

    @property
    def overdue(self) -> bool:
        """Is the run so far past its time limit that even a schedule that must be had should be cut short?"""
        return self._clock.seconds_left < -GRACE_SECONDS

    def add(self, candidates: list[Known]) -> bool:
        """Were any of them new?"""
        first, new = len(self.routes.known), self.routes.add(candidates)
        if new:
            entries = sparse.vstack(
                [self.routes.fixed_rows(new), self.routes.slot_rows(self._slots, first)], format="csr"
            )
            by_row = np.argsort(np.concatenate([self._fixed_rows, self._slot_rows]))
            columns = self._program.add_columns(np.concatenate([one.costs for one in new]), entries[by_row])
            self._columns = np.append(self._columns, columns)
            self._open = np.append(self._open, np.ones(len(columns), dtype=bool))
        return bool(new)

    def fractional(self, lost: Members, watch: Watch) -> Timetabled:
        """The cheapest schedule if trains could be split."""
        return self._relaxed(lost, watch, -1.0)[0]

    def whole(self, lost: Members, watch: Watch, good_enough: float = -1.0) -> Timetabled:
        """The cheapest schedule in whole trains, or the first found that costs no more than `good_enough`.

        The work is limited, so the result may be unproven.
        """
        relaxed, duals = self._relaxed(lost, watch, good_enough)
        if relaxed.whole:
            return relaxed
        best = self._rounded(relaxed)
        if below(good_enough, best.cost):
            best = min(self._integer(relaxed, math.inf, watch), best, key=lambda schedule: schedule.cost)
        if not below(good_enough, best.cost):
            return replace(best, proven=False)
        relaxed, duals = self._relaxed(lost, watch, -1.0)
        if not below(relaxed.cost, best.cost):
            return replace(best, proven=relaxed.proven)
        # A cheaper whole schedule could use only columns whose reduced cost is within the gap.
        gap, proven = best.cost - relaxed.cost, relaxed.proven
        if proven and not self.railway.routes_per_pair:
            found, proven = self._pricing.thorough(duals, self._flags(lost), gap, watch)
            proven &= len(found) <= MOST_COLUMNS
            if self.add(found[:MOST_COLUMNS]):
                relaxed = self.fractional(lost, watch)
        better = self._integer(relaxed, gap, watch)
        return replace(better if below(better.cost, best.cost) else best, proven=proven and better.proven)

    def made_whole(self, lost: Members, fractional: Timetabled) -> Timetabled:
        """As `whole`, but there is a schedule however little time is left."""
        try:
            return self.whole(lost, self._clock.quiet().untimed().within(self._clock.seconds_left + WHOLE_SECONDS))
        except OutOfTime:
            self._close(lost)
            return self._rounded(fractional)

    def runs(self, schedule: Timetabled) -> list[TrainRun]:
        departures, runs = self.railway.departures, []
        for column in np.flatnonzero(schedule.trains > 0.5).tolist():
            one, trains = self.routes.known[column // len(departures)], round(schedule.trains[column])
            runs.append(TrainRun(one.route, one.destination, float(departures[column % len(departures)]), trains))
        return sorted(runs, key=lambda run: (run.departure, run.destination))

    def routes_used(self, schedule: Timetabled) -> list[Known]:
        routes = np.unique(np.flatnonzero(schedule.trains > 1e-9) // len(self.railway.departures))
        return [self.routes.known[route] for route in routes]

    def elements_used(self, schedule: Timetabled) -> Members:
        return frozenset(element for one in self.routes_used(schedule) for element in one.elements.tolist())

    def _relaxed(self, lost: Members, watch: Watch, good_enough: float) -> tuple[Timetabled, Duals]:
        flags = self._flags(lost)
        closed = self.railway.track.closed(flags)
        self._close(lost)
        for rounds in itertools.count():
            solution = self._within_capacities(watch)
            duals, found, proven = self._duals(solution), [], True
            if self.railway.routes_per_pair:
                break
            hopeless = (not self.provable and rounds >= MOST_ROUNDS_UNPROVABLE) or (rounds and self.overdue)
            if solution.objective <= good_enough or hopeless:
                proven = False
                break
            watch.spend(500 + len(closed) / 5)
            found = self._pricing.quick(duals, closed)
            if not found and not self._pricing.is_settled(duals):
                found, proven = self._pricing.thorough(duals, flags, 0.0, watch) if self.provable else ([], False)
                self.provable &= proven or (bool(found) and rounds < 4 * MOST_ROUNDS_UNPROVABLE)
            if not self.add(found):
                break
        return self._costed(solution.values[self._columns], proven), duals

    def _integer(self, relaxed: Timetabled, gap: float, watch: Watch) -> Timetabled:
        """Whole trains on the columns that are most promising in `relaxed`, which must be the last LP solved."""
        self.searches += 1
        reduced = np.where(self._open, self._program.reduced_costs()[self._columns], np.inf) - relaxed.trains
        within = np.flatnonzero(reduced < gap + 1e-9 * self.railway.penalty)
        chosen = within[np.argsort(reduced[within], kind="stable")[: MOST_COLUMNS + np.count_nonzero(relaxed.trains)]]
        self._program.bound_columns(np.delete(self._columns, chosen), 0.0, 0.0)
        self._program.make_whole(self._columns[chosen])
        try:
            solution = self._within_capacities(watch)
            if solution.found:
                return self._costed(
                    solution.values[self._columns].round(), solution.proven and len(chosen) == len(within)
                )
        except OutOfTime:
            pass
        finally:
            self._program.make_whole(chosen[:0])
        return self._rounded(relaxed)

    def _close(self, lost: Members) -> None:
        self._open = np.repeat(~self.routes.cut(self._flags(lost)), len(self.railway.departures))
        self._program.bound_columns(self._columns, 0.0, np.where(self._open, np.inf, 0.0))

    def _rounded(self, fractional: Timetabled) -> Timetabled:
        return self._costed(rounded(self.routes, fractional.trains, self._open), proven=False)

    def _within_capacities(self, watch: Watch) -> Solution:
        while (solution := self._program.solve(watch)).found:
            slots = self._overfull(solution.values[self._columns])
            if not len(slots):
                break
            padding = sparse.csr_matrix((len(slots), self._program.shape[1] - len(self._columns)))
            entries = sparse.hstack([padding, self.routes.slot_rows(slots)])
            rows = self._program.add_rows(entries, -np.inf, self.railway.capacity[slots // DAY_SPAN])
            self._slots, self._slot_rows = np.append(self._slots, slots), np.append(self._slot_rows, rows)
        return solution

    def _overfull(self, trains: Floats) -> Ints:
        """The slots over their capacity; only one of those that the same trains overfill alike."""
        used = np.flatnonzero(trains > 1e-9)
        if not (self.railway.timed and len(used)):
            return self._slots[:0]
        taken = [self.routes.slots_of(column) for column in used.tolist()]
        column = np.repeat(used, [len(slots) for slots in taken])
        slots, slot = np.unique(np.concatenate(taken), return_inverse=True)
        excess = np.bincount(slot, trains[column], len(slots)) - self.railway.capacity[slots // DAY_SPAN]
        over = (excess > 1e-6) & ~np.isin(slots, self._slots)
        signature = excess + np.bincount(slot, np.sqrt(column + 2.0), len(slots))
        return slots[over][np.unique(signature[over], return_index=True)[1]]

    def _duals(self, solution: Solution) -> Duals:
        routes, destinations = self.routes, len(self.railway.orders)
        fixed, tolls = solution.duals[self._fixed_rows], -solution.duals[self._slot_rows]
        supply = np.zeros(len(self.railway.supply))
        supply[routes.scarce] = np.maximum(-fixed[destinations : routes.first_fleet_row], 0.0)
        priced = np.flatnonzero(tolls > 1e-12 * self.railway.penalty)
        priced = priced[np.argsort(self._slots[priced])]
        fleet = np.maximum(-fixed[routes.first_fleet_row :], 0.0)
        return Duals(fixed[:destinations], supply, fleet, self._slots[priced], tolls[priced])

    def _costed(self, trains: Floats, proven: bool) -> Timetabled:
        trains = np.where(np.abs(trains - trains.round()) < 1e-7, trains.round(), trains)
        unserved = max(self.railway.orders.sum() - trains.sum(), 0.0)
        return Timetabled(
            float(self.routes.costs[: len(trains)] @ trains + self.railway.penalty * unserved), trains, proven
        )

    def _flags(self, lost: Members) -> Flags:
        return flags_at(lost | self.railway.closed, self.railway.track.elements)


def _shortest_routes(railway: Railway, watch: Watch) -> list[Known]:
    """Those of a normal day. A closure takes some away, as a loss does, and brings no others."""
    found = []
    for destination in np.flatnonzero(railway.orders > 0).tolist():
        routes = ShortestRoutes(railway.track, destination)
        for origin in range(len(railway.supply)):
            shortest = itertools.islice(routes.from_origin(origin, watch), railway.routes_per_pair)
            found += [Known.of(railway, route, destination) for route in shortest]
        watch.progress(destination / len(railway.orders))
    return [one for one in found if railway.closed.isdisjoint(one.elements.tolist())]
