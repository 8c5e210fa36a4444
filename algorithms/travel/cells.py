"""A raster's cells gathered into points."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints


@dataclass(frozen=True)
class Squares:
    """The squares of n × n cells that hold people. They are numbered row by row from the raster's top left."""

    number: Ints
    sums: Floats  # a row each: its people, and their columns and rows summed over them

    @classmethod
    def of(cls, people: Floats, left: int, top: int, side: int, raster_width: int) -> Squares:
        """From a window of cells whose first is in column `left` and row `top`.

        With `side` 2, the cells [[1, 3, 0], [0, 0, 5]] at the top left make square 0, with 4 people centred on
        (1.25, 0.5), and square 1, with 5 on (2.5, 1.5).
        """
        people = np.fmax(people, 0, dtype=float)  # NaN becomes 0
        row, column = (start + np.arange(size, dtype=np.int64) for start, size in zip((top, left), people.shape))
        down, across = (np.flatnonzero(np.diff(place // side, prepend=-1)) for place in (row, column))
        in_rows = np.add.reduceat(people, across, axis=1)
        moments = in_rows, np.add.reduceat(people * (column + 0.5), across, axis=1), in_rows * (row[:, None] + 0.5)
        sums = np.column_stack([np.add.reduceat(moment, down).ravel() for moment in moments])
        number = (row[down, None] // side * raster_width + column[across] // side).ravel()
        return cls(number[sums[:, 0] > 0], sums[sums[:, 0] > 0])

    @classmethod
    def joined(cls, windows: Sequence[Squares]) -> Squares:
        """A square may lie in several windows."""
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
