"""An LP with many rows, of which HiGHS holds only those that were needed lately."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse

from ...arrays import Flags, Floats, Ints, offsets, spread
from ...watch import Watch
from ..simplex import Simplex, Vertex

ROWS_AT_ONCE = 12  # of each group
SPARE_ROWS = 20
IDLE_SOLVES = 6


class LazyRows:
    """Each row of `matrix` must reach its `lower`, to within `tolerance`. A row waits until a solution breaks it.

    HiGHS's own first row is not among them, and is always held.
    """

    def __init__(self, tolerance: float) -> None:
        self.simplex, self._tolerance = Simplex(), tolerance
        self.simplex.add_rows(np.full(1, -np.inf), np.zeros(1), np.empty(0), np.empty(0))
        self.matrix, self.lower, self.shortfall = sparse.csr_matrix((0, 0)), np.empty(0), np.empty(0)
        self.group = self._held = self._idle = np.empty(0, dtype=np.int64)

    def solve(self, limit: float, watch: Watch) -> Vertex | None:
        """The optimum, or None if it is not below the limit."""
        while (vertex := self.simplex.solve(watch)) and vertex.objective < limit:
            watch.spend(100 + self.matrix.nnz / 500)
            if not self._hold_broken(vertex.values):
                return vertex
        return None

    def let_go(self, held: Flags | None = None) -> None:
        """Take these rows back from HiGHS, or all of them."""
        held = np.ones(len(self._held), dtype=bool) if held is None else held
        self.simplex.delete_rows(1 + np.flatnonzero(held))
        self._held, self._idle = self._held[~held], self._idle[~held]

    def _hold_broken(self, values: Floats) -> bool:
        self.shortfall = self.lower - self.matrix @ values
        self._idle = np.where(self.shortfall[self._held] < -1e-5, self._idle + 1, 0)
        broken = self.shortfall > self._tolerance
        broken[self._held] = False
        if not broken.any():
            return False
        idle = self._idle > IDLE_SOLVES
        if np.count_nonzero(idle) > SPARE_ROWS + len(idle) // 8:
            self.let_go(idle)
        rows = np.flatnonzero(broken)
        rows = rows[np.lexsort((-self.shortfall[rows], self.group[rows]))]
        self._hold(rows[np.arange(len(rows)) - np.searchsorted(self.group[rows], self.group[rows]) < ROWS_AT_ONCE])
        return True

    def _hold(self, rows: Ints) -> None:
        matrix = self.matrix
        sizes = matrix.indptr[rows + 1] - matrix.indptr[rows]
        row, place = spread(sizes)
        entries = matrix.indptr[rows][row] + place
        self.simplex.add_rows(self.lower[rows], offsets(sizes)[:-1], matrix.indices[entries], matrix.data[entries])
        self._held, self._idle = np.append(self._held, rows), np.append(self._idle, np.zeros_like(rows))


def extended(matrix: sparse.csr_matrix, rows: Sequence[Mapping[int, float]], columns: int) -> sparse.csr_matrix:
    """The matrix with more rows, each given as {column: entry}, and with this many columns."""
    entries = np.append(matrix.data, [entry for row in rows for entry in row.values()])
    places = np.append(matrix.indices, np.array([place for row in rows for place in row], dtype=np.int32))
    starts = np.append(matrix.indptr, matrix.nnz + np.cumsum([len(row) for row in rows], dtype=np.int64))
    return sparse.csr_matrix((entries, places, starts), shape=(len(starts) - 1, columns))
