"""What the outputs need to know about the input: names, places and units."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from ..algorithms.arrays import Floats, Ints


@dataclass(frozen=True)
class Sites:
    layer: str
    ids: Sequence[Any]  # in the user's type
    keys: Sequence[str]  # the same as text
    positions: Floats | None  # longitude and latitude

    def __len__(self) -> int:
        return len(self.ids)

    def names(self, rows: Iterable[int]) -> list[str]:
        return [self.keys[row] for row in sorted(rows)]

    def joined(self, rows: Iterable[int]) -> str:
        return ";".join(self.names(rows))

    def ids_at(self, rows: Ints) -> list[Any]:
        """None for -1."""
        return [None if row < 0 else self.ids[row] for row in rows.tolist()]


def _no_traffic(point: Ints, facility: Ints, amount: Floats) -> None:
    return None


@dataclass(frozen=True)
class Setting:
    demand: Sites
    facilities: Sites
    weight: str  # the name of the weight field, if there is one
    unit: str  # of a trip's cost
    travel: str  # a sentence on how trips are measured
    routes: Callable[[Ints, Ints], list[Floats] | None]  # the line between each demand point and facility
    warnings: list[str]
    backdrop: Callable[[], list[Floats]] = list
    # Given the point, facility and amount of some trips: the amount on each line of the backdrop, if there are roads.
    traffic: Callable[[Ints, Ints, Floats], Floats | None] = _no_traffic
    disrupted: Setting | None = None  # the same with some roads closed

    @property
    def after(self) -> Setting:
        """For the routes and traffic after the losses."""
        return self.disrupted or self
