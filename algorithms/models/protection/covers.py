"""The covering master problem: the least money that could bring the worst case below a given cost U.

It is for a certain number of losses. A Benders cut θ ≥ constant − Σ_j relief_j z_j whose constant is above U needs
relief of at least the excess, and no one option can count for more than all of that. This gives a *cover inequality*:

    minimise    Σ_j price_j z_j
    subject to  Σ_j min(1, relief_j / (constant − U)) z_j ≥ 1   for every cut with constant ≥ U,   0 ≤ z ≤ 1

z_j is how much of option j is taken, and only positive relief counts. If the optimum is more than the budget, no plan
costs less than U.

The cap at 1 makes this far stronger than the cuts themselves. With U = 90, the cut θ ≥ 100 − 100 z_1 − 5 z_2 is met by
a tenth of option 1. Its cover inequality, z_1 + z_2 / 2 ≥ 1, takes at least half of it.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from ...arrays import Flags
from ...watch import Watch
from ..status import GAP, allowance
from ..system import Cut, FractionalPlan, Members, most_lost
from .cuts import CutPool, MasterProblem, MasterSolution
from .lazy_rows import LazyRows, extended
from .pool import Menu

LEAST_VIOLATION = 0.01  # an inequality that is violated by less is not worth a row
BUDGET_TOLERANCE = 1e-5  # in units of the dearest option, so that HiGHS's rounding prunes no plan within the budget

# Separation starts from the losses of so many tight inequalities, which are called leads.
LEADS_AT_ROOT = 8
LEADS_AT_NODE = 3
TIGHT = 0.05  # the most slack of a tight inequality. As much noise in their ranking keeps the leads varied


class CoverMaster(MasterProblem):
    """Every option has a column, and U is the cutoff. Cuts that bound or use parts of the cost are left out."""

    minimises_cost = False
    nodes_per_solve = 24

    def __init__(self, menu: Menu, budget: float, cuts: CutPool) -> None:
        count = len(menu.price)
        self._menu = menu
        self._pool = cuts
        self._options = np.arange(count)
        self._protections = most_lost(menu.price, budget)
        self._random = np.random.default_rng(0)

        money_unit = float(menu.price.max(initial=0.0, where=menu.price <= allowance(budget))) or 1.0
        self._money_limit = min(budget / money_unit, self._protections) + BUDGET_TOLERANCE
        self._lp = LazyRows(LEAST_VIOLATION)
        self._lp.simplex.add_columns(np.minimum(menu.price / money_unit, 1.0), np.zeros(count))
        self._intolerable = math.inf  # the U for which the LP's rows were made

        # The cuts behind the LP's rows.
        self._cuts_read = 0
        self._constant = np.empty(0)
        self._relief = sparse.csr_matrix((0, count))  # cuts × options
        self._members: list[Members] = []

    @property
    def cut_count(self) -> int:
        return self._pool.count

    def objective_limit(self, cutoff: float) -> float:
        return self._money_limit

    def solve(self, taken: Flags, free: Flags, cutoff: float, watch: Watch) -> MasterSolution | None:
        self._update_rows(intolerable=cutoff * (1 - GAP))
        watch.spend(300 + self._relief.nnz / 100)
        self._lp.simplex.bound_columns(self._options, taken.astype(float), (taken | free).astype(float))
        vertex = self._lp.solve(self._money_limit, watch)
        if vertex is None:
            return None
        return MasterSolution(vertex.objective, self._options, vertex.values)

    def separate(self, solution: MasterSolution, at_root: bool, watch: Watch) -> None:
        """The system searches near the losses that are only just covered, for others that are not covered."""
        system = self._pool.system
        shares = solution.element_shares(self._menu, system)
        plan = FractionalPlan(self._pool.losses, shares, self._intolerable, self._protections)
        violation = self._lp.violation
        tight = np.flatnonzero(violation > -TIGHT)
        noise = TIGHT * self._random.random(len(tight))
        tightest_first = tight[np.argsort(noise - violation[tight])]
        leads = LEADS_AT_ROOT if at_root else LEADS_AT_NODE
        for row in tightest_first[:leads].tolist():
            watch.check(500)
            self._pool.add(system.separate_covers(self._members[row], plan, watch))

    def _update_rows(self, intolerable: float) -> None:
        """Make the LP's rows the cover inequalities of all the known cuts, for U = `intolerable`."""
        lp = self._lp
        if intolerable != self._intolerable:
            lp.deactivate_all()
            self._intolerable = intolerable
        elif self._cuts_read == self.cut_count:
            return
        self._read_new_cuts()
        relief = self._relief
        excess = np.repeat(self._constant - intolerable, np.diff(relief.indptr))  # of each entry's cut
        entries = relief.data / np.maximum(excess, relief.data)
        lp.matrix = sparse.csr_matrix((entries, relief.indices, relief.indptr), shape=relief.shape)
        lp.lower = np.where(self._constant >= intolerable, 1.0, -np.inf)
        lp.group = np.zeros(len(lp.lower), dtype=np.int64)

    def _read_new_cuts(self) -> None:
        new_cuts = self._pool.after(self._cuts_read, self._protections)
        usable = [cut for cut in new_cuts if cut.part is None and not cut.parts]
        self._cuts_read = self.cut_count
        self._constant = np.append(self._constant, [cut.constant for cut in usable])
        self._relief = extended(self._relief, [self._relief_by_option(cut) for cut in usable], len(self._options))
        self._members += [frozenset(cut.relief) for cut in usable]

    def _relief_by_option(self, cut: Cut) -> dict[int, float]:
        options = self._menu.options
        return {
            option: relief
            for element, relief in cut.relief.items()
            if relief > 0
            for option in options.get(element, ())
        }
