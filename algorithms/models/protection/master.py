"""The LP for the least cost that a system's floors allow:

minimise    Σ_r p_r θ_r
subject to  Σ_j price_j z_j ≤ budget,   0 ≤ z ≤ 1,   θ ≥ 0,   and every known floor
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping

import numpy as np

from ...arrays import Flags
from ...watch import Watch
from ..status import GAP, allowance
from ..system import Cut, most_lost
from .cuts import CutPool, Master, MasterSolution
from .lazy_rows import LazyRows, extended
from .pool import Menu
from .tree import Distribution

UNITS = 1000.0  # the best cost in the LP's units, so that HiGHS's tolerance of 1e-7 is far below a billionth of it
HIGHEST = 1e4 * UNITS  # a floor above this is flattened, which keeps it true and the LP well scaled
ROWS_A_NODE = 200  # a solve with so many more rows counts for one more node


class CostMaster(Master):
    """A column is an option, or a pair of a number of losses and a part. It is made when a floor first mentions it."""

    minimises_cost, nodes_a_solve = True, 8

    def __init__(self, menu: Menu, budget: float, distribution: Distribution, cuts: Mapping[float, CutPool]) -> None:
        self._menu, self._budget, self._odds, self._floors = menu, allowance(budget), distribution, cuts
        self._protections = most_lost(menu.price, budget)
        self._money = float(menu.price.max(initial=0.0)) or 1.0
        self._unit = math.inf

    @property
    def known(self) -> int:
        return sum(len(cuts.known) for cuts in self._floors.values())

    def limit(self, cutoff: float) -> float:
        return cutoff * (1 - GAP)

    def solve(self, taken: Flags, free: Flags, cutoff: float, watch: Watch) -> MasterSolution | None:
        if not UNITS / 30 < cutoff / self._unit < UNITS * 30:
            self._start(max(cutoff, 1e-100) / UNITS)
        self._read(watch)
        self.nodes_a_solve = max(self.nodes_a_solve, len(self._rows.lower) // ROWS_A_NODE)
        simplex, options, price = self._rows.simplex, self._options, self._menu.price
        unmentioned = price[taken].sum() - price[options[taken[options]]].sum()
        simplex.bound_row(0, (unmentioned - self._budget) / self._money)
        simplex.bound_columns(self._z, taken[options].astype(float), (taken | free)[options].astype(float))
        if not (vertex := self._rows.solve(self.limit(cutoff) / self._unit, watch)):
            return None
        slopes = np.abs(vertex.reduced_costs[self._z]) * self._unit
        return MasterSolution(vertex.objective * self._unit, options, vertex.values[self._z], slopes)

    def seek(self, relaxed: MasterSolution, at_root: bool, watch: Watch) -> None:
        for losses, cuts in self._floors.items() if at_root else ():
            shares = np.bincount(self._menu.element[relaxed.options], relaxed.shares, len(cuts.system.effort))
            cuts.add(cuts.system.separate_cuts(losses, shares.clip(0.0, 1.0), watch))

    def _start(self, unit: float) -> None:
        self._unit, self._rows = unit, LazyRows(tolerance=2e-7)
        self._read_so_far = dict.fromkeys(self._odds, 0)
        self._column: dict[Hashable, int] = {(losses, None): column for column, losses in enumerate(self._odds)}
        self._rows.simplex.add_columns(np.array(list(self._odds.values()), dtype=float), np.zeros(len(self._odds)))
        self._options = self._z = np.empty(0, dtype=np.int64)

    def _read(self, watch: Watch) -> None:
        """Make a row of each new floor."""
        column, before, lazy = self._column, len(self._column), self._rows
        rows: list[tuple[float, dict[int, float]]] = []
        for losses, cuts in self._floors.items():
            rows += [self._row(losses, floor) for floor in cuts.since(self._read_so_far[losses], self._protections)]
            self._read_so_far[losses] = len(cuts.known)
        if not rows:
            return
        watch.spend(sum(5 + len(row) for _, row in rows) + lazy.matrix.nnz / 100)
        if len(column) > before:
            fresh = np.array([key if isinstance(key, int) else -1 for key in list(column)[before:]], dtype=np.int64)
            lazy.simplex.add_columns(np.zeros(len(fresh)), -np.append(self._menu.price, 0.0)[fresh] / self._money)
            self._options = np.append(self._options, fresh[fresh >= 0])
            self._z = np.append(self._z, before + np.flatnonzero(fresh >= 0))
            for element in np.unique(self._menu.element[fresh[fresh >= 0]]).tolist():
                if len(rivals := self._menu.options[element]) > 1:
                    rows.append((-1.0, {column[option]: -1.0 for option in rivals}))
        lazy.matrix = extended(lazy.matrix, [row for _, row in rows], len(column))
        lazy.lower = np.append(lazy.lower, [lower for lower, _ in rows])
        lazy.group = np.append(lazy.group, [next(iter(row)) for _, row in rows])

    def _row(self, losses: float, floor: Cut) -> tuple[float, dict[int, float]]:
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
