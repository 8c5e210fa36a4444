"""The operator's subproblem: the cheapest schedule after a given loss, by column generation."""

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
from ..status import GAP, below
from ..system import Members
from .depth_first import DepthFirstPricing
from .pricing import DijkstraPricing
from .railway import Railway, TrainRun
from .rounding import WHOLE_TOLERANCE, round_to_whole_trains
from .routes import DAY_SPAN, PRICE_TOLERANCE, Duals, RouteSet, TrainRoute

GRACE_SECONDS = 2.0  # past the time limit, for a schedule without which there is no answer
WHOLE_SECONDS = 0.5  # and for making all such schedules whole, after which they are only rounded
MOST_COLUMNS = 1000  # in a MIP that looks for whole trains, besides those that the LP uses
MOST_NODES = 20_000  # in that MIP's tree
MOST_ROUNDS_UNPROVABLE = 12  # of pricing for one schedule, once it is known that no proof will come of more
MOST_ROUNDS_EXACT = 4 * MOST_ROUNDS_UNPROVABLE  # after so many, exact pricing that gives up is not tried again
NO_TRAINS = 1e-9  # a column with no more is unused
LEAST_OVERLOAD = 1e-6  # trains over a slot's capacity, for its row to join the LP
ONLY_THE_CHEAPEST = -1.0  # a value of `good_enough` that no schedule meets


@dataclass(frozen=True)
class TimetableSolution:
    cost: float
    trains: Floats  # by column
    proven: bool  # that no other route would make it cheaper

    @property
    def is_whole(self) -> bool:
        return bool(np.abs(self.trains - self.trains.round()).max(initial=0.0) < WHOLE_TOLERANCE)


class Timetable:
    """With x_ρt trains on route ρ that leave at hour t, and u_d trains for destination d that never run:

        minimise    Σ (distance_cost × length_ρ + delay_cost × t) x_ρt + penalty × Σ u_d
        subject to  Σ_{ρ to d} x_ρt + u_d = orders_d                       for each destination d
                    Σ_{ρ from o} x_ρt ≤ supply_o                           for each origin o
                    Σ_{(ρ, t) that get to e on day k} x_ρt ≤ capacity_e    for each element e and day k
                    Σ_{(ρ, t) still away at hour h} x_ρt ≤ fleet           for each departure hour h

    and x_ρt = 0 on routes through a loss. This is model (4.1) of Pohl et al. (2012), without its waiting variables.
    One LP serves every loss. Routes join it when pricing finds them, and capacity rows when they are violated.
    """

    def __init__(self, railway: Railway, watch: Watch) -> None:
        self.railway = railway
        self.routes = RouteSet(railway)
        self.mips_solved = 0  # for whole trains, where the LP split some
        self._clock = watch
        self._quick_pricing = DijkstraPricing(self.routes)
        self._exact_pricing = DepthFirstPricing(self.routes)
        self._provable = True  # until exact pricing is given up

        limits = self.routes.limits
        model = pyo.ConcreteModel()
        model.unused = pyo.Var(range(len(limits)), domain=pyo.NonNegativeReals)  # u, and the slack of the other rows
        model.cost = pyo.Objective(expr=railway.penalty * sum(model.unused[d] for d in range(len(railway.orders))))
        model.fixed = pyo.Constraint(range(len(limits)), rule=lambda m, row: m.unused[row] == limits[row])
        self._program = Program(model, mip_max_nodes=MOST_NODES, dual_feasibility_tolerance=1e-9, **PLAIN_BRANCHING)

        self._fixed_rows = self._program.rows(model.fixed)
        self._slots = np.empty(0, dtype=np.int64)  # those that have a row
        self._slot_rows = np.empty(0, dtype=np.int32)
        self._columns = np.empty(0, dtype=np.int32)  # the program's number for each column of `routes`
        self._open = np.empty(0, dtype=bool)  # the columns that the last loss left
        if railway.routes_per_pair:
            self._add_routes(_shortest_routes(railway, watch.untimed()))

    @property
    def overdue(self) -> bool:
        """Is the run so far past its time limit that even a schedule that must be had should be cut short?"""
        return self._clock.seconds_left < -GRACE_SECONDS

    def fractional(self, lost: Members, watch: Watch) -> TimetableSolution:
        """The cheapest schedule if trains could be split."""
        return self._column_generation(lost, watch)[0]

    def whole(self, lost: Members, watch: Watch, good_enough: float = ONLY_THE_CHEAPEST) -> TimetableSolution:
        """The cheapest schedule in whole trains, or the first found that costs no more than `good_enough`.

        The work is limited, so the result may be unproven.
        """
        relaxed, _ = self._column_generation(lost, watch, good_enough)
        if relaxed.is_whole:
            return relaxed
        incumbent = self._rounded(relaxed)
        if below(good_enough, incumbent.cost):
            incumbent = min(self._solve_mip(relaxed, math.inf, watch), incumbent, key=lambda schedule: schedule.cost)
        if not below(good_enough, incumbent.cost):
            return replace(incumbent, proven=False)
        return self._close_gap(incumbent, lost, watch)

    def made_whole(self, lost: Members, fractional: TimetableSolution) -> TimetableSolution:
        """As `whole`, but there is a schedule however little time is left."""
        try:
            return self.whole(lost, self._clock.quiet().untimed().within(self._clock.seconds_left + WHOLE_SECONDS))
        except OutOfTime:
            self._close_columns(lost)
            return self._rounded(fractional)

    def runs(self, schedule: TimetableSolution) -> list[TrainRun]:
        """The trains of a whole schedule, by departure and then by destination."""
        departures = self.railway.departures
        runs = []
        for column in np.flatnonzero(schedule.trains > 0.5).tolist():
            number, period = divmod(column, len(departures))
            route = self.routes.known[number]
            trains = round(schedule.trains[column])
            runs.append(TrainRun(route.arcs, route.destination, float(departures[period]), trains))
        return sorted(runs, key=lambda run: (run.departure, run.destination))

    def routes_used(self, schedule: TimetableSolution) -> list[TrainRoute]:
        numbers = np.unique(np.flatnonzero(schedule.trains > NO_TRAINS) // len(self.railway.departures))
        return [self.routes.known[number] for number in numbers]

    def elements_used(self, schedule: TimetableSolution) -> Members:
        return frozenset(element for route in self.routes_used(schedule) for element in route.elements.tolist())

    def _column_generation(
        self, lost: Members, watch: Watch, good_enough: float = ONLY_THE_CHEAPEST
    ) -> tuple[TimetableSolution, Duals]:
        """Solve the LP relaxation after a loss."""
        closed_arcs = self._closed_arcs(lost)
        self._close_columns(lost)
        for rounds in itertools.count():
            solution = self._solve_within_capacities(watch)
            duals = self._duals(solution)
            proven = True
            if self.railway.routes_per_pair:
                break
            hopeless = not self._provable and rounds >= MOST_ROUNDS_UNPROVABLE
            if solution.objective <= good_enough or hopeless or (rounds > 0 and self.overdue):
                proven = False
                break
            watch.spend(500 + len(closed_arcs) / 5)
            found = self._quick_pricing.search(duals, closed_arcs)
            if not found and not self._quick_pricing.is_exact(duals):
                found, proven = self._price_exactly(duals, closed_arcs, rounds, watch)
            if not self._add_routes(found):
                break
        return self._costed(solution.values[self._columns], proven), duals

    def _price_exactly(
        self, duals: Duals, closed_arcs: Flags, rounds: int, watch: Watch
    ) -> tuple[list[TrainRoute], bool]:
        """The depth-first search, until it gives up with no route to show for it, or after too many `rounds`."""
        if not self._provable:
            return [], False
        found, complete = self._exact_pricing.search(duals, closed_arcs, 0.0, watch)
        self._provable = complete or (bool(found) and rounds < MOST_ROUNDS_EXACT)
        return found, complete

    def _close_gap(self, incumbent: TimetableSolution, lost: Members, watch: Watch) -> TimetableSolution:
        """Prove a whole schedule the cheapest, or find the one that is.

        By reduced-cost fixing, a cheaper one could use only columns whose reduced cost is within the gap to the LP.
        """
        relaxed, duals = self._column_generation(lost, watch)
        proven = relaxed.proven
        if not below(relaxed.cost, incumbent.cost):
            return replace(incumbent, proven=proven)
        gap = incumbent.cost - relaxed.cost
        if proven and not self.railway.routes_per_pair:
            found, complete = self._exact_pricing.search(duals, self._closed_arcs(lost), gap, watch)
            proven = complete and len(found) <= MOST_COLUMNS
            if self._add_routes(found[:MOST_COLUMNS]):
                relaxed = self.fractional(lost, watch)
        solved = self._solve_mip(relaxed, gap, watch)
        best = solved if below(solved.cost, incumbent.cost) else incumbent
        return replace(best, proven=proven and solved.proven)

    def _solve_mip(self, relaxed: TimetableSolution, gap: float, watch: Watch) -> TimetableSolution:
        """Whole trains on the columns with the least reduced costs, up to `gap`. `relaxed` is the last LP solved."""
        self.mips_solved += 1
        reduced_costs = np.where(self._open, self._program.reduced_costs()[self._columns], np.inf)
        rank = reduced_costs - relaxed.trains  # the columns that the LP uses most come first
        within_gap = np.flatnonzero(rank < gap + GAP * self.railway.penalty)
        most = MOST_COLUMNS + np.count_nonzero(relaxed.trains)
        chosen = within_gap[np.argsort(rank[within_gap], kind="stable")[:most]]
        self._program.bound_columns(np.delete(self._columns, chosen), 0.0, 0.0)
        self._program.set_integer(self._columns[chosen])
        try:
            solution = self._solve_within_capacities(watch)
            if solution.found:
                proven = solution.proven and len(chosen) == len(within_gap)
                return self._costed(solution.values[self._columns].round(), proven)
        except OutOfTime:
            pass
        finally:
            self._program.set_integer(chosen[:0])  # an LP again
        return self._rounded(relaxed)

    def _solve_within_capacities(self, watch: Watch) -> Solution:
        """Solve the program, adding the rows of overloaded slots until there are none."""
        while (solution := self._program.solve(watch)).found:
            slots = self._overloaded_slots(solution.values[self._columns])
            if not len(slots):
                break
            on_unused = sparse.csr_matrix((len(slots), self._program.shape[1] - len(self._columns)))
            entries = sparse.hstack([on_unused, self.routes.slot_rows(slots)])
            rows = self._program.add_rows(entries, -np.inf, self.railway.capacity[slots // DAY_SPAN])
            self._slots = np.append(self._slots, slots)
            self._slot_rows = np.append(self._slot_rows, rows)
        return solution

    def _overloaded_slots(self, trains: Floats) -> Ints:
        """The slots that have no row and are over their capacity; only one of those that the same trains fill alike."""
        used = np.flatnonzero(trains > NO_TRAINS)
        if not (self.railway.timed and len(used)):
            return self._slots[:0]
        taken = [self.routes.slots_of(column) for column in used.tolist()]
        column = np.repeat(used, [len(slots) for slots in taken])
        slots, slot = np.unique(np.concatenate(taken), return_inverse=True)
        overload = np.bincount(slot, trains[column], len(slots)) - self.railway.capacity[slots // DAY_SPAN]
        violated = (overload > LEAST_OVERLOAD) & ~np.isin(slots, self._slots)
        # A hash of the overload and the columns. A slot that is dropped by a collision is found in the next round.
        signature = overload + np.bincount(slot, np.sqrt(column + 2.0), len(slots))
        return slots[violated][np.unique(signature[violated], return_index=True)[1]]

    def _add_routes(self, candidates: list[TrainRoute]) -> bool:
        """Give the LP the columns of the routes that are new, and say whether there were any."""
        first = len(self.routes.known)
        new = self.routes.add(candidates)
        if not new:
            return False
        entries = sparse.vstack([self.routes.fixed_rows(new), self.routes.slot_rows(self._slots, first)], format="csr")
        by_row = np.argsort(np.concatenate([self._fixed_rows, self._slot_rows]))
        columns = self._program.add_columns(np.concatenate([route.costs for route in new]), entries[by_row])
        self._columns = np.append(self._columns, columns)
        self._open = np.append(self._open, np.ones(len(columns), dtype=bool))
        return True

    def _close_columns(self, lost: Members) -> None:
        """Fix at 0 the columns that this loss cuts, and free all others."""
        self._open = np.repeat(~self.routes.cut_by(self._shut(lost)), len(self.railway.departures))
        self._program.bound_columns(self._columns, 0.0, np.where(self._open, np.inf, 0.0))

    def _rounded(self, fractional: TimetableSolution) -> TimetableSolution:
        return self._costed(round_to_whole_trains(self.routes, fractional.trains, self._open), proven=False)

    def _duals(self, solution: Solution) -> Duals:
        routes = self.routes
        destinations = len(self.railway.orders)
        fixed = solution.duals[self._fixed_rows]
        supply = np.zeros(len(self.railway.supply))
        supply[routes.scarce] = np.maximum(-fixed[destinations : routes.first_fleet_row], 0.0)
        fleet = np.maximum(-fixed[routes.first_fleet_row :], 0.0)
        tolls = -solution.duals[self._slot_rows]
        tolled = np.flatnonzero(tolls > PRICE_TOLERANCE * self.railway.penalty)
        tolled = tolled[np.argsort(self._slots[tolled])]
        return Duals(fixed[:destinations], supply, fleet, self._slots[tolled], tolls[tolled])

    def _costed(self, trains: Floats, proven: bool) -> TimetableSolution:
        trains = np.where(np.abs(trains - trains.round()) < WHOLE_TOLERANCE, trains.round(), trains)
        unserved = max(self.railway.orders.sum() - trains.sum(), 0.0)
        cost = self.routes.costs[: len(trains)] @ trains + self.railway.penalty * unserved
        return TimetableSolution(float(cost), trains, proven)

    def _shut(self, lost: Members) -> Flags:
        """The elements that are lost or closed."""
        return flags_at(lost | self.railway.closed, self.railway.track.elements)

    def _closed_arcs(self, lost: Members) -> Flags:
        return self.railway.track.closed(self._shut(lost))


def _shortest_routes(railway: Railway, watch: Watch) -> list[TrainRoute]:
    """The fixed routes, which are a normal day's shortest. A closure takes some away and brings no others."""
    found = []
    for destination in np.flatnonzero(railway.orders > 0).tolist():
        routes = ShortestRoutes(railway.track, destination)
        for origin in range(len(railway.supply)):
            shortest = itertools.islice(routes.from_origin(origin, watch), railway.routes_per_pair)
            found += [TrainRoute.of(railway, arcs, destination) for arcs in shortest]
        watch.progress(destination / len(railway.orders))
    return [route for route in found if railway.closed.isdisjoint(route.elements.tolist())]
