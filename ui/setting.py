"""What the outputs need to know about the input: names, places and units."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from ..algorithms.arrays import Floats, Ints


@dataclass(frozen=True)
class Sites:
    """The features of one input layer, such as the facilities, by row."""

    layer: str  # its name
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
        """The id at each row, and None where the row is -1."""
        return [None if row < 0 else self.ids[row] for row in rows.tolist()]


NO_SITES = Sites("", (), (), None)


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
    backdrop: Callable[[], list[Floats]] = list  # the lines of the road network, if there is one
    # Given the point, facility and amount of some trips: the amount on each line of the backdrop, if there are roads.
    traffic: Callable[[Ints, Ints, Floats], Floats | None] = _no_traffic
    disrupted: Setting | None = None  # the same with some roads closed
    links: Sites = NO_SITES  # the roads that can be lost. As elements they are numbered after the facilities

    def names(self, elements: Iterable[int]) -> list[str]:
        """The elements' names for a sentence. A road whose name could be a facility's is called "road 12"."""
        facilities, links = self.split(elements)
        return [*self.facilities.names(facilities), *map(self._road_name, self.links.names(links))]

    def _road_name(self, name: str) -> str:
        return f"road {name}" if name.isdigit() or name in self.facilities.keys else name

    def split(self, elements: Iterable[int]) -> tuple[list[int], list[int]]:
        """The rows of the facilities among the elements, and the rows of the links, each in rising order."""
        first_link = len(self.facilities)
        ordered = sorted(elements)
        facilities = [element for element in ordered if element < first_link]
        links = [element - first_link for element in ordered if element >= first_link]
        return facilities, links

    @property
    def after(self) -> Setting:
        """The setting that gives the routes and traffic after the losses."""
        return self.disrupted or self
