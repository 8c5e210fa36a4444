"""Row generation: an LP with many rows, of which HiGHS holds only those that were needed lately."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse

from ...arrays import Flags, Floats, Ints, offsets, spread
from ...watch import Watch
from ..simplex import Simplex, Vertex

ROWS_AT_ONCE = 12  # of each group, so that the LP stays small: the most violated often settle the rest
SLACK = 1e-5  # a row with more slack than this is not binding
IDLE_SOLVES = 6  # a row that has not been binding for more solves than this is idle
SPARE_ROWS = 20  # idle rows are deleted in batches, once they outnumber this plus an eighth of the active rows


class LazyRows:
    """An LP whose rows are `matrix` x ≥ `lower`, to within `tolerance`. A row is *active* while HiGHS holds it.

    The owner sets `matrix`, `lower` and `group`, and adds the columns to `simplex`. It may append rows at any time, but
    must call `deactivate_all` if it changes any. Row 0 of `simplex` is not in `matrix`: it is the owner's, is always
    held, and starts with no bound.
    """

    def __init__(self, tolerance: float) -> None:
        self.simplex = Simplex()
        self.simplex.add_rows(np.full(1, -np.inf), np.zeros(1), np.empty(0), np.empty(0))
        self.matrix = sparse.csr_matrix((0, 0))
        self.lower = np.empty(0)
        self.group = np.empty(0, dtype=np.int64)  # a label for each row; every group gets its own `ROWS_AT_ONCE`
        self.violation = np.empty(0)  # of each row by the latest solution; negative where it has slack
        self._tolerance = tolerance
        self._active = np.empty(0, dtype=np.int64)  # in the order in which HiGHS holds them
        self._slack_solves = np.empty(0, dtype=np.int64)  # for each of those, how long it has not been binding

    def solve(self, limit: float, watch: Watch) -> Vertex | None:
        """The optimum over all the rows, or None if there is none whose objective is below the limit."""
        while (vertex := self.simplex.solve(watch)) and vertex.objective < limit:
            watch.spend(100 + self.matrix.nnz / 500)
            violated = self._violated_by(vertex.values)
            if not len(violated):
                return vertex
            self._deactivate_idle()
            self._activate(self._most_violated(violated))
        return None

    def deactivate_all(self) -> None:
        self._deactivate(np.ones(len(self._active), dtype=bool))

    def _violated_by(self, values: Floats) -> Ints:
        """The inactive rows that a solution violates. It also notes which active rows are not binding."""
        self.violation = self.lower - self.matrix @ values
        self._slack_solves = np.where(self.violation[self._active] < -SLACK, self._slack_solves + 1, 0)
        violated = self.violation > self._tolerance
        violated[self._active] = False
        return np.flatnonzero(violated)

    def _most_violated(self, rows: Ints) -> Ints:
        rows = rows[np.lexsort((-self.violation[rows], self.group[rows]))]
        groups = self.group[rows]
        rank_in_group = np.arange(len(rows)) - np.searchsorted(groups, groups)
        return rows[rank_in_group < ROWS_AT_ONCE]

    def _activate(self, rows: Ints) -> None:
        matrix = self.matrix
        sizes = matrix.indptr[rows + 1] - matrix.indptr[rows]
        row, place = spread(sizes)
        entries = matrix.indptr[rows][row] + place
        self.simplex.add_rows(self.lower[rows], offsets(sizes)[:-1], matrix.indices[entries], matrix.data[entries])
        self._active = np.append(self._active, rows)
        self._slack_solves = np.append(self._slack_solves, np.zeros_like(rows))

    def _deactivate_idle(self) -> None:
        idle = self._slack_solves > IDLE_SOLVES
        if np.count_nonzero(idle) > SPARE_ROWS + len(self._active) // 8:
            self._deactivate(idle)

    def _deactivate(self, which: Flags) -> None:
        """`which` has a flag for each active row."""
        self.simplex.delete_rows(1 + np.flatnonzero(which))
        self._active = self._active[~which]
        self._slack_solves = self._slack_solves[~which]


def extended(matrix: sparse.csr_matrix, rows: Sequence[Mapping[int, float]], columns: int) -> sparse.csr_matrix:
    """The matrix with more rows, each given as {column: entry}, and with this many columns."""
    entries = np.append(matrix.data, [entry for row in rows for entry in row.values()])
    places = np.append(matrix.indices, np.array([place for row in rows for place in row], dtype=np.int32))
    starts = np.append(matrix.indptr, matrix.nnz + np.cumsum([len(row) for row in rows], dtype=np.int64))
    return sparse.csr_matrix((entries, places, starts), shape=(len(starts) - 1, columns))
