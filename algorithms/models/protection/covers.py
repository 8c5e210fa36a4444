"""The LP for the least money that could bring the worst case below a given cost U, for a certain number of losses.

A floor that starts above U needs relief of at least its excess, and no one option counts for more than all of that:

    minimise    Σ_j price_j z_j
    subject to  Σ_j min(1, relief_j / (constant − U)) z_j ≥ 1   for every floor with constant ≥ U,   0 ≤ z ≤ 1

If that is more than the budget, no plan costs less than U. The cap at 1 makes this far stronger than the floors
themselves: a tenth of a protection can no longer buy a tenth of a huge relief.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from ...arrays import Flags
from ...watch import Watch
from ..status import GAP, allowance
from ..system import FractionalPlan, Members, most_lost
from .cuts import CutPool, Master, MasterSolution
from .lazy_rows import LazyRows, extended
from .pool import Menu

WORTH_A_ROW = 0.01  # a cover that falls short by less is let pass
LEADS, ROOT_LEADS = 3, 8
STIR = 0.05  # so that the same few covers are not always the leads


class CoverMaster(Master):
    """Every option has a column. Floors that have parts are left out."""

    minimises_cost, nodes_a_solve = False, 24

    def __init__(self, menu: Menu, budget: float, cuts: CutPool) -> None:
        self._menu, self._floors, self._protections = menu, cuts, most_lost(menu.price, budget)
        self._money = float(menu.price.max(initial=0.0, where=menu.price <= allowance(budget))) or 1.0
        self._limit = min(budget / self._money, self._protections) + 1e-5
        self._options = np.arange(len(menu.price))
        self._rows = LazyRows(WORTH_A_ROW)
        self._rows.simplex.add_columns(np.minimum(menu.price / self._money, 1.0), np.zeros(len(menu.price)))
        self._relief, self._constant = sparse.csr_matrix((0, len(menu.price))), np.empty(0)
        self._members: list[Members] = []
        self._read_so_far, self._intolerable = 0, math.inf
        self._random = np.random.default_rng(0)

    @property
    def known(self) -> int:
        return len(self._floors.known)

    def limit(self, cutoff: float) -> float:
        return self._limit

    def solve(self, taken: Flags, free: Flags, cutoff: float, watch: Watch) -> MasterSolution | None:
        self._aim(cutoff * (1 - GAP))
        watch.spend(300 + self._relief.nnz / 100)
        self._rows.simplex.bound_columns(self._options, taken.astype(float), (taken | free).astype(float))
        if not (vertex := self._rows.solve(self._limit, watch)):
            return None
        return MasterSolution(vertex.objective, self._options, vertex.values, np.abs(vertex.reduced_costs))

    def seek(self, relaxed: MasterSolution, at_root: bool, watch: Watch) -> None:
        """The losses that are only just covered lead to others that are not."""
        cuts, shortfall = self._floors, self._rows.shortfall
        shares = np.bincount(self._menu.element, relaxed.shares, len(cuts.system.effort)).clip(0.0, 1.0)
        tight = np.flatnonzero(shortfall > -STIR)
        order = np.argsort(STIR * self._random.random(len(tight)) - shortfall[tight])
        for row in tight[order[: ROOT_LEADS if at_root else LEADS]].tolist():
            watch.check(500)
            cover = FractionalPlan(cuts.losses, shares, self._intolerable, self._protections)
            cuts.add(cuts.system.separate_covers(self._members[row], cover, watch))

    def _aim(self, intolerable: float) -> None:
        """Bring the covers up to date with the floors, and with the cost that is to be beaten."""
        rows, options = self._rows, self._menu.options
        if intolerable != self._intolerable:
            rows.let_go()
        elif self._read_so_far == self.known:
            return
        fresh = [f for f in self._floors.since(self._read_so_far, self._protections) if f.part is None and not f.parts]
        reliefs = [{o: r for e, r in floor.relief.items() if r > 0 for o in options.get(e, ())} for floor in fresh]
        self._read_so_far, self._intolerable = self.known, intolerable
        self._members += [frozenset(floor.relief) for floor in fresh]
        self._constant = np.append(self._constant, [floor.constant for floor in fresh])
        relief = self._relief = extended(self._relief, reliefs, len(self._options))
        excess = np.repeat(self._constant - intolerable, np.diff(relief.indptr))
        entries = relief.data / np.maximum(excess, relief.data)
        rows.matrix = sparse.csr_matrix((entries, relief.indices, relief.indptr), shape=relief.shape)
        rows.lower = np.where(self._constant >= intolerable, 1.0, -np.inf)
        rows.group = np.zeros(len(rows.lower), dtype=np.int64)
