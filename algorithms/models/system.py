"""What the protection search needs to know about the thing that it protects."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Flags, Floats, flags_at
from ..watch import Watch
from .status import allowance, below

Members = frozenset[int]
NOTHING: Members = frozenset()


@dataclass(frozen=True)
class Loss:
    """Elements that are out together, and the system's true cost without them."""

    members: Members
    cost: float


@dataclass(frozen=True)
class Attack:
    """The worst loss found, and a limit that no loss exceeds."""

    loss: Loss
    ceiling: float
    others: tuple[Loss, ...] = field(default=(), compare=False)  # costly losses met on the way, for the pool

    @property
    def proven(self) -> bool:
        return not below(self.loss.cost, self.ceiling)


class System(ABC):
    """Facilities or rail elements, numbered from 0. Losing more of them never lowers the cost."""

    effort: Floats  # what it takes to knock each one out; infinite for those that cannot be lost

    @abstractmethod
    def cost(self, lost: Members, watch: Watch) -> float:
        """The cost of serving everyone as well as possible without these."""

    @abstractmethod
    def worst(self, losses: float, spared: Members, watch: Watch) -> Attack:
        """The costliest loss within an effort of `losses` that leaves out `spared`.

        When time runs out, it returns the worst that it has found; it never raises `OutOfTime`.
        """

    def guess(self, losses: float, spared: Members, watch: Watch) -> Attack:
        """A costly loss, found quickly. The search plans against guesses, and calls `worst` only on the winner."""
        return self.worst(losses, spared, watch)

    def ceiling(self, losses: float, spared: Members, watch: Watch) -> float:
        """A limit on every loss that takes no search."""
        return self.cost(members_of(self.exposed(losses, spared)), watch)

    def flags(self, members: Iterable[int]) -> Flags:
        return flags_at(members, len(self.effort))

    def exposed(self, losses: float, spared: Members) -> Flags:
        """The elements that could be part of a loss."""
        return (self.effort <= allowance(losses)) & ~self.flags(spared)


def members_of(flags: Flags) -> Members:
    return frozenset(np.flatnonzero(flags).tolist())


def most_lost(effort: Floats, losses: float) -> int:
    """The largest number of elements that one loss can hold."""
    return int(np.searchsorted(np.cumsum(np.sort(effort)), allowance(losses), side="right"))
