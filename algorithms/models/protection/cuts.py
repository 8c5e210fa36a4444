"""The linear floors that are known, and what an LP over them owes to the tree of plans."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable
from typing import NamedTuple

from ...arrays import Flags, Floats, Ints
from ...watch import Watch
from ..system import NOTHING, Attack, Cut, Loss, System


class CutPool:
    """The distinct losses and floors that are known for one number of losses, in the order found."""

    def __init__(self, system: System, losses: float) -> None:
        self.system, self.losses = system, losses
        self.known: list[Cut | Loss] = []
        self._seen: set[Hashable] = set()
        self._base = 0.0

    def learn(self, attack: Attack, watch: Watch) -> None:
        if not self.known and not self.system.composite:
            self._base = self.system.cost(NOTHING, watch.untimed())
            self.add([Cut(None, self._base, {})])
        self.add((attack.loss, *attack.others, *attack.cuts))

    def add(self, found: Iterable[Cut | Loss]) -> None:
        for one in found:
            key: Hashable
            if isinstance(one, Cut):
                key = one.part, one.constant, frozenset(one.relief.items()), frozenset(one.parts.items())
            else:
                key = one.members, one.cost
            if key not in self._seen:
                self._seen.add(key)
                self.known.append(one)

    def since(self, first: int, protections: int) -> list[Cut]:
        """What was learnt from that place on, as floors for the plans of at most so many protections."""
        fresh = self.known[first:]
        return [one if isinstance(one, Cut) else self.system.cut_from(one, self._base, protections) for one in fresh]


class MasterSolution(NamedTuple):
    """An LP's solution, for the options that some floor mentions."""

    objective: float
    options: Ints
    shares: Floats
    slopes: Floats  # the least that the objective rises by, for each unit that a share is moved from 0 or 1


class Master(ABC):
    """An LP over the plans within one budget, in which an option can be taken in part."""

    minimises_cost: bool  # or else the money spent
    nodes_a_solve: int  # what a solve counts for, against a limit on the nodes

    @property
    @abstractmethod
    def known(self) -> int:
        """How many floors there are."""

    @abstractmethod
    def limit(self, cutoff: float) -> float:
        """Where the objective reaches this, no plan costs less than `cutoff`."""

    @abstractmethod
    def solve(self, taken: Flags, free: Flags, cutoff: float, watch: Watch) -> MasterSolution | None:
        """None if the objective reaches its limit with the options `taken`, and any that are `free`."""

    @abstractmethod
    def seek(self, relaxed: MasterSolution, at_root: bool, watch: Watch) -> None:
        """Ask the system for floors that the last solution breaks."""
