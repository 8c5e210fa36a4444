"""What the protection search needs to know about the thing that it protects."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from ...moved import old_names_in
from ..arrays import Flags, Floats, flags_at
from ..errors import OutOfTime
from ..watch import Watch
from .status import allowance, below

Members = frozenset[int]
NOTHING: Members = frozenset()

if not TYPE_CHECKING:  # mypy would take any misspelt name for an old one
    __getattr__ = old_names_in(__name__)


@dataclass(frozen=True)
class Loss:
    """Elements that are out together, and the system's true cost without them."""

    members: Members
    cost: float


@dataclass(frozen=True)
class Cut:
    """A linear floor that holds under every plan z, in units of cost:

        θ_part ≥ constant − Σ_e relief_e z_e + Σ_k parts_k θ_k,    every θ ≥ 0

    θ_None is the plan's worst case. Any other part is a share of it that the system names as it likes, such as one
    point's trip in one scenario. Each number of losses has its own parts. Relief that cannot be bought is ignored.
    """

    part: Hashable | None
    constant: float
    relief: Mapping[int, float]
    parts: Mapping[Hashable, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Attack:
    """The worst loss found, and a limit that no loss exceeds."""

    loss: Loss
    upper_bound: float
    others: tuple[Loss, ...] = field(default=(), compare=False)  # costly losses met on the way, for the pool
    cuts: tuple[Cut, ...] = field(default=(), compare=False)  # for this number of losses

    @property
    def proven(self) -> bool:
        return not below(self.loss.cost, self.upper_bound)


@dataclass(frozen=True)
class FractionalPlan:
    """A plan in fractions, which is meant to keep every loss within an effort of `losses` from being intolerable."""

    losses: float
    shares: Floats  # of each element's protection, from 0 to 1
    intolerable: float
    protections: int  # the most that a plan can hold


class System(ABC):
    """Facilities or rail elements, numbered from 0. Losing more of them never lowers the cost."""

    effort: Floats  # what it takes to knock each one out; infinite for those that cannot be lost
    max_cost = math.inf  # the cost if nobody is served, which no loss exceeds
    gives_cuts = False  # if so, plans are bounded by an LP over the floors, and not only by the losses left open
    gives_cover_cuts = False  # and if so too, by the stronger LP of protection/covers.py, which cannot use parts
    # If so, a loss's members are only the elements whose protection could lower its cost, as when a hazard strikes
    # them. The search then never asks for `cost` or `trivial_attack`, and takes each loss as it comes.
    composite = False

    @abstractmethod
    def cost(self, lost: Members, watch: Watch) -> float:
        """The cost of serving everyone as well as possible without these."""

    @abstractmethod
    def worst(self, losses: float, protected: Members, watch: Watch) -> Attack:
        """The costliest loss within an effort of `losses` that leaves out `protected`.

        When time runs out, it returns the worst that it has found; it never raises `OutOfTime`.
        """

    def guess(self, losses: float, protected: Members, watch: Watch) -> Attack:
        """A costly loss, found quickly. The search plans against guesses, and calls `worst` only on the winner."""
        return self.worst(losses, protected, watch)

    def probe(self, losses: float, protected: Members, watch: Watch) -> Attack | None:
        """A harder look, of limited work, at a plan that has withstood `guess`. None if the system has none."""
        return None

    def trivial_attack(self, losses: float, protected: Members, watch: Watch) -> Attack:
        """What is known with no search, for when time is up: the cost with no loss, and a ceiling on every loss."""
        unharmed = Loss(NOTHING, self.cost(NOTHING, watch.untimed()))
        try:
            upper_bound = self.cost(members_of(self.exposed(losses, protected)), watch.briefly())
        except OutOfTime:
            upper_bound = self.max_cost
        return Attack(unharmed, max(upper_bound, unharmed.cost))

    def lower_bound_for_all(self, losses: float, protections: int, watch: Watch) -> float:
        """A floor under the worst case of every plan that blocks so many elements. It takes no search."""
        return 0.0

    def minimal(self, loss: Loss, watch: Watch) -> Loss:
        """The loss without the members that add nothing, as far as time allows.

        One pass will do: what the whole needs, a part needs too.
        """
        lean = loss
        with suppress(OutOfTime):
            for member in () if self.composite else sorted(loss.members, reverse=True):
                cost = self.cost(lean.members - {member}, watch)
                if not below(cost, loss.cost):
                    lean = Loss(lean.members - {member}, cost)
        return lean

    def nodes_before_lp(self, watch: Watch) -> int:
        """With floors: a search that ends within so many nodes does without the LP."""
        return 0

    def cut_from(self, loss: Loss, base: float, protections: int) -> Cut:
        """A floor that equals the loss's cost under the plans that leave it open. No plan costs less than `base`.

        It need only hold for plans of at most so many `protections`.
        """
        return Cut(None, loss.cost, dict.fromkeys(sorted(loss.members), max(loss.cost - base, 0.0)))

    def separate_cuts(self, losses: float, shares: Floats, watch: Watch) -> Iterable[Cut]:
        """Floors that are high where each element is protected by this share, from 0 to 1."""
        return ()

    def separate_covers(self, lead: Members, cover: FractionalPlan, watch: Watch) -> Iterable[Loss]:
        """Intolerable losses that are like `lead`, which is one, but are less covered. By default, a part of it."""
        found = []
        for member in sorted(lead, key=lambda member: (-cover.shares[member], member)):
            if cover.shares[member] > 0 and (cost := self.cost(lead - {member}, watch)) >= cover.intolerable:
                lead -= {member}
                found = [Loss(lead, cost)]
        return found

    def flags(self, members: Iterable[int]) -> Flags:
        return flags_at(members, len(self.effort))

    def exposed(self, losses: float, protected: Members) -> Flags:
        """The elements that could be part of a loss."""
        return (self.effort <= allowance(losses)) & ~self.flags(protected)


def members_of(flags: Flags) -> Members:
    return frozenset(np.flatnonzero(flags).tolist())


def most_lost(effort: Floats, losses: float) -> int:
    """The largest number of elements that one loss can hold."""
    return int(np.searchsorted(np.cumsum(np.sort(effort)), allowance(losses), side="right"))
