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
        row, column = np.nonzero(people > 0)
        weight = people[row, column].astype(float)
        row, column = row.astype(np.int64) + top, column.astype(np.int64) + left
        number = row // side * raster_width + column // side
        return cls._summed(number, np.column_stack([weight, weight * (column + 0.5), weight * (row + 0.5)]))

    @classmethod
    def joined(cls, windows: Sequence[Squares]) -> Squares:
        """A square may lie in several windows."""
        return cls._summed(np.concatenate([one.number for one in windows]), np.vstack([one.sums for one in windows]))

    @classmethod
    def _summed(cls, number: Ints, sums: Floats) -> Squares:
        if not len(number):
            return cls(number, sums)
        order = np.argsort(number, kind="stable")
        first = np.flatnonzero(np.diff(number[order], prepend=-1))
        return cls(number[order[first]], np.add.reduceat(sums[order], first))

    def __len__(self) -> int:
        return len(self.number)

    @property
    def people(self) -> Floats:
        return self.sums[:, 0]

    @property
    def centres(self) -> Floats:
        """Each square's weighted centre, as a column and a row."""
        return self.sums[:, 1:] / self.sums[:, :1]
