"""The LP over a system's floors, which bounds every plan in a node of the tree:

    minimise    Σ_r p_r θ_r
    subject to  Σ_j price_j z_j ≤ budget,   0 ≤ z ≤ 1,   θ ≥ 0,   and every known floor

HiGHS holds only the floors that were needed lately. The others wait in a matrix until a solution breaks them.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Mapping
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...arrays import Flags, Floats, Ints, offsets, spread
from ...watch import Watch
from ..simplex import Simplex
from ..system import NOTHING, Attack, Floor, System
from .pool import Menu
from .tree import Odds

UNITS = 1000.0  # the best cost in the LP's units, so that HiGHS's tolerance of 1e-7 is far below a billionth of it
HIGHEST = 1e4 * UNITS  # a floor above this is flattened, which keeps it true and the LP well scaled
BROKEN = 2e-7
ROWS_AT_ONCE = 8  # for each part
SPARE_ROWS = 40
IDLE_SOLVES = 10


class Floors:
    """The distinct floors that are known for one number of losses, in the order found."""

    def __init__(self, system: System, losses: float) -> None:
        self.known: list[Floor] = []
        self._system, self._losses = system, losses
        self._seen: set[Hashable] = set()
        self._base: float | None = None

    def learn(self, attack: Attack, watch: Watch) -> None:
        """Its floors, and the plain one for each loss: it costs what it does unless a member is protected."""
        if self._base is None:
            self._base = 0.0 if self._system.composite else self._system.cost(NOTHING, watch.untimed())
            self._add([Floor(None, self._base, {})])
        for loss in (attack.loss, *attack.others):
            self._add([Floor(None, loss.cost, dict.fromkeys(sorted(loss.members), max(loss.cost - self._base, 0.0)))])
        self._add(attack.floors)

    def seek(self, elements: Ints, shares: Floats, watch: Watch) -> None:
        shares = np.bincount(elements, shares, len(self._system.effort)).clip(0.0, 1.0)
        self._add(self._system.floors_at(self._losses, shares, watch))

    def _add(self, floors: Iterable[Floor]) -> None:
        for floor in floors:
            key = floor.part, floor.constant, frozenset(floor.relief.items()), frozenset(floor.parts.items())
            if key not in self._seen:
                self._seen.add(key)
                self.known.append(floor)


class Relaxation(NamedTuple):
    """The LP's solution, for the options that some floor mentions."""

    floor: float
    options: Ints
    shares: Floats
    slopes: Floats  # the least that the floor rises by, for each unit that a share is moved from 0 or 1


class Master:
    """One LP serves all the searches for the same odds, whatever their budgets."""

    def __init__(self, menu: Menu, odds: Odds, floors: Mapping[float, Floors]) -> None:
        self._menu, self._odds, self._floors = menu, odds, floors
        self._money = float(menu.price.max(initial=0.0)) or 1.0
        self._unit = math.inf

    @property
    def known(self) -> int:
        return sum(len(floors.known) for floors in self._floors.values())

    def seek(self, relaxed: Relaxation, watch: Watch) -> None:
        """Ask the system for floors that this solution breaks."""
        for floors in self._floors.values():
            floors.seek(self._menu.element[relaxed.options], relaxed.shares, watch)

    def solve(self, taken: Flags, free: Flags, budget: float, to_beat: float, watch: Watch) -> Relaxation | None:
        """None if no plan with the options `taken`, and any that are `free`, can cost less than `to_beat`."""
        if not UNITS / 30 < to_beat / self._unit < UNITS * 30:
            self._start(max(to_beat, 1e-100) / UNITS)
        self._read()
        lp, options = self._lp, self._options
        unmentioned = self._menu.price[taken].sum() - self._menu.price[options[taken[options]]].sum()
        lp.bound_row(0, (unmentioned - budget) / self._money)
        lp.bound_columns(self._z, taken[options].astype(float), (taken | free)[options].astype(float))
        while (vertex := lp.solve(watch)) and vertex.objective * self._unit < to_beat:
            if not self._hold_broken(vertex.values):
                shares, slopes = vertex.values[self._z], np.abs(vertex.reduced_costs[self._z]) * self._unit
                return Relaxation(vertex.objective * self._unit, options, shares, slopes)
        return None

    def _start(self, unit: float) -> None:
        self._unit, self._lp = unit, Simplex()
        self._lp.add_rows(np.zeros(1), np.zeros(1), np.empty(0), np.empty(0))  # the budget
        self._read_so_far = dict.fromkeys(self._odds, 0)
        self._column: dict[Hashable, int] = {(losses, None): column for column, losses in enumerate(self._odds)}
        self._lp.add_columns(np.array(list(self._odds.values()), dtype=float), np.zeros(len(self._odds)))
        self._options = self._z = self._held = self._idle = self._part = np.empty(0, dtype=np.int64)
        self._matrix, self._lower = sparse.csr_matrix((0, len(self._odds))), np.empty(0)

    def _read(self) -> None:
        """Make a row of each new floor, and a column of each option and part that is mentioned for the first time."""
        column, before = self._column, len(self._column)
        rows: list[tuple[float, dict[int, float]]] = []
        for losses, floors in self._floors.items():
            rows += [self._row(losses, floor) for floor in floors.known[self._read_so_far[losses] :]]
            self._read_so_far[losses] = len(floors.known)
        if not rows:
            return
        if len(column) > before:
            fresh = np.array([key if isinstance(key, int) else -1 for key in list(column)[before:]], dtype=np.int64)
            self._lp.add_columns(np.zeros(len(fresh)), -np.append(self._menu.price, 0.0)[fresh] / self._money)
            self._options = np.append(self._options, fresh[fresh >= 0])
            self._z = np.append(self._z, before + np.flatnonzero(fresh >= 0))
            for element in np.unique(self._menu.element[fresh[fresh >= 0]]).tolist():
                if len(rivals := self._menu.options[element]) > 1:
                    rows.append((-1.0, {column[option]: -1.0 for option in rivals}))
        old = self._matrix
        entries = np.append(old.data, [entry for _, row in rows for entry in row.values()])
        columns = np.append(old.indices, np.array([place for _, row in rows for place in row], dtype=np.int32))
        starts = np.append(old.indptr, old.nnz + np.cumsum([len(row) for _, row in rows], dtype=np.int64))
        self._matrix = sparse.csr_matrix((entries, columns, starts), shape=(len(starts) - 1, len(column)))
        self._lower = np.append(self._lower, [lower for lower, _ in rows])
        self._part = np.append(self._part, [next(iter(row)) for _, row in rows])

    def _row(self, losses: float, floor: Floor) -> tuple[float, dict[int, float]]:
        column, options = self._column, self._menu.options
        flatten = min(1.0, HIGHEST * self._unit / floor.constant) if floor.constant > 0 else 1.0
        scale = flatten / self._unit
        # No relief need take a floor below 0.
        most = math.inf if floor.parts else max(floor.constant - sum(r for r in floor.relief.values() if r < 0), 0.0)
        row = {column.setdefault((losses, floor.part), len(column)): 1.0}
        for part, weight in floor.parts.items():
            place = column.setdefault((losses, part), len(column))
            row[place] = row.get(place, 0.0) - weight * flatten
        for element, relief in floor.relief.items():
            for option in options.get(element, ()) if relief else ():
                row[column.setdefault(option, len(column))] = min(relief, most) * scale
        return floor.constant * scale, row

    def _hold_broken(self, values: Floats) -> bool:
        """Give HiGHS the floors that these values break most, and take back those that have long been slack."""
        matrix = self._matrix
        shortfall = self._lower - matrix @ values
        self._idle = np.where(shortfall[self._held] < -1e-4, self._idle + 1, 0)
        shortfall[self._held] = 0.0
        rows = np.flatnonzero(shortfall > BROKEN)
        if not len(rows):
            return False
        idle = self._idle > IDLE_SOLVES
        if np.count_nonzero(idle) > SPARE_ROWS + len(idle) // 8:
            self._lp.delete_rows(1 + np.flatnonzero(idle))
            self._held, self._idle = self._held[~idle], self._idle[~idle]
        rows = rows[np.lexsort((-shortfall[rows], self._part[rows]))]
        parts = self._part[rows]
        rows = rows[np.arange(len(rows)) - np.searchsorted(parts, parts) < ROWS_AT_ONCE]
        sizes = matrix.indptr[rows + 1] - matrix.indptr[rows]
        row, place = spread(sizes)
        entries = matrix.indptr[rows][row] + place
        self._lp.add_rows(self._lower[rows], offsets(sizes)[:-1], matrix.indices[entries], matrix.data[entries])
        self._held, self._idle = np.append(self._held, rows), np.append(self._idle, np.zeros(len(rows), dtype=np.int64))
        return True
