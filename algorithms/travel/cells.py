"""A raster's cells gathered into points."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints


@dataclass(frozen=True)
class Squares:
    """Those squares of `side` × `side` cells that hold people, in order row by row from the raster's top left."""

    number: Ints  # the square's row times the raster's width, plus its column
    sums: Floats  # for each square, over its cells: people, people × column, and people × row

    @classmethod
    def of(cls, people: Floats, left: int, top: int, side: int, raster_width: int) -> Squares:
        """The squares in a window of the raster, whose first cell is in column `left` and row `top`.

        With `side` 2, the cells [[1, 3, 0], [0, 0, 5]] at the top left make square 0, with 4 people centred on
        (1.25, 0.5), and square 1, with 5 on (2.5, 1.5).
        """
        people = np.fmax(people, 0, dtype=float)  # NaN becomes 0
        row = top + np.arange(people.shape[0], dtype=np.int64)
        column = left + np.arange(people.shape[1], dtype=np.int64)
        first_rows = np.flatnonzero(np.diff(row // side, prepend=-1))
        first_columns = np.flatnonzero(np.diff(column // side, prepend=-1))

        # Sum across each square first, and then down it.
        across = np.add.reduceat(people, first_columns, axis=1)
        times_column = np.add.reduceat(people * (column + 0.5), first_columns, axis=1)
        times_row = across * (row[:, None] + 0.5)
        sums = np.column_stack([np.add.reduceat(one, first_rows).ravel() for one in (across, times_column, times_row)])
        number = (row[first_rows, None] // side * raster_width + column[first_columns] // side).ravel()
        inhabited = sums[:, 0] > 0
        return cls(number[inhabited], sums[inhabited])

    @classmethod
    def joined(cls, windows: Sequence[Squares]) -> Squares:
        """The squares of all the windows. One that lies in several has its parts added up."""
        number, which = np.unique(np.concatenate([one.number for one in windows]), return_inverse=True)
        sums = np.vstack([one.sums for one in windows])
        return cls(number, np.column_stack([np.bincount(which, column) for column in sums.T]))

    def __len__(self) -> int:
        return len(self.number)

    @property
    def people(self) -> Floats:
        return self.sums[:, 0]

    @property
    def centres(self) -> Floats:
        """Each square's weighted centre, as a column and a row."""
        return self.sums[:, 1:] / self.sums[:, :1]
