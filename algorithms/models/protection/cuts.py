"""The pool of known Benders cuts, and the interface of a master problem over them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable
from typing import NamedTuple

import numpy as np

from ...arrays import Flags, Floats, Ints
from ...watch import Watch
from ..system import NOTHING, Attack, Cut, Loss, System
from .pool import Menu


class CutPool:
    """The distinct Benders cuts for one number of losses, in the order in which they were found.

    A loss is kept as it is, and becomes a cut when a master problem reads it, because the smaller that problem's
    budget, the stronger its cut can be.
    """

    def __init__(self, system: System, losses: float) -> None:
        self.system = system
        self.losses = losses
        self._found: list[Cut | Loss] = []
        self._seen: set[Hashable] = set()
        self._base = 0.0  # the cost with no loss

    @property
    def count(self) -> int:
        return len(self._found)

    def learn(self, attack: Attack, watch: Watch) -> None:
        """Add an attack's losses and cuts. The pool's first cut says that no plan costs less than no loss does."""
        if not self._found and not self.system.composite:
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
                self._found.append(one)

    def after(self, count: int, protections: int) -> list[Cut]:
        """The cuts after the first `count`. They hold for the plans of at most so many `protections`."""
        new = self._found[count:]
        return [one if isinstance(one, Cut) else self.system.cut_from(one, self._base, protections) for one in new]


class MasterSolution(NamedTuple):
    """An optimum of a master problem's LP relaxation."""

    objective: float
    options: Ints  # those that have a column
    shares: Floats  # how much of each of them is taken, from 0 to 1

    def element_shares(self, menu: Menu, system: System) -> Floats:
        """How far each of the system's elements is protected, from 0 to 1."""
        return np.bincount(menu.element[self.options], self.shares, len(system.effort)).clip(0.0, 1.0)


class MasterProblem(ABC):
    """The LP relaxation that bounds a node of branch and cut. It has a variable from 0 to 1 for each option."""

    minimises_cost: bool  # or else the money spent
    nodes_per_solve: int  # how many nodes of the blocking tree a solve counts for, when the trees take turns

    @property
    @abstractmethod
    def cut_count(self) -> int:
        """How many cuts its pools hold, including those that have come since the last solve."""

    @abstractmethod
    def objective_limit(self, cutoff: float) -> float:
        """A node whose objective reaches this has no plan that costs less than `cutoff`."""

    @abstractmethod
    def solve(self, taken: Flags, free: Flags, cutoff: float, watch: Watch) -> MasterSolution | None:
        """The optimum with the `taken` options at 1, and all that are neither taken nor `free` at 0.

        None if the LP is infeasible, or reaches the objective limit.
        """

    @abstractmethod
    def separate(self, solution: MasterSolution, at_root: bool, watch: Watch) -> None:
        """Ask the system for cuts that the latest solution may violate, and add them to the pools."""
