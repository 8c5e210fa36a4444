"""The one place that chooses the system, the search and the strategy for a question about facilities.

How a system of facilities then finds a worst loss is chosen in `facilities/methods.py`.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto
from functools import partial

from ...watch import Watch
from .. import solver
from ..facilities.backup import BackupSearch
from ..facilities.deliveries import Deliveries
from ..facilities.question import Question
from ..facilities.systems import capacity_system_class, facility_system
from ..hazards.system import HazardSystem
from ..protection.search import Search
from ..status import Method
from .strategies import (
    EnumerationStrategy,
    ExactStrategy,
    MaxCoveringStrategy,
    MipStrategy,
    NormalisedStrategy,
    QuickStrategy,
    Strategy,
)


class Variant(Enum):
    LEAST_COST = auto()  # after a loss, all demand is allocated afresh
    KEPT_FLOWS = auto()  # only the deliveries of lost facilities move; it needs capacities, and no further losses
    NORMALISED = auto()  # losses and plans are ranked by the criterion of Parajuli et al. (2017); it needs capacities


@dataclass(frozen=True)
class Approach:
    """How the user wants a question answered."""

    method: Method = Method.EXACT
    variant: Variant = Variant.LEAST_COST


@dataclass(frozen=True)
class Solvers:
    """What was chosen to answer one question."""

    hazards: HazardSystem | None  # the scenarios, if there are any
    search: Search  # the fast, exact search, which every strategy can fall back on
    strategy: Strategy


def preload_solver(question: Question, approach: Approach) -> None:
    """Import Pyomo and HiGHS if they are sure to be needed, so that the import is not counted as solving time."""
    if question.allocation.capacity is not None or approach.method == Method.PUBLISHED:
        solver.load()


def deliveries_for(question: Question) -> Deliveries | None:
    """The transportation problems. None without capacities, when each point simply uses its nearest facility."""
    return None if question.allocation.capacity is None else Deliveries(question)


def choose_solvers(question: Question, approach: Approach, deliveries: Deliveries | None, watch: Watch) -> Solvers:
    """Setting up scenarios can take a search of the roads for each, which `watch` shows and can cancel."""
    if question.threat.scenarios:
        hazards = HazardSystem(question, watch)
        search = Search(hazards.simplest(watch), question.menu)
    else:
        hazards = None
        search = _facility_search(question, deliveries, published=False)
    return Solvers(hazards, search, _strategy(question, approach, deliveries, search))


def _facility_search(question: Question, deliveries: Deliveries | None, *, published: bool) -> Search:
    levels = question.fortification.levels
    if levels and deliveries:  # backups change the capacities, so each plan needs a system of its own
        return BackupSearch(question, levels, deliveries, capacity_system_class(published=published))
    return Search(facility_system(question, deliveries, published=published), question.menu)


def _strategy(question: Question, approach: Approach, deliveries: Deliveries | None, search: Search) -> Strategy:
    if approach.variant is Variant.NORMALISED:  # the criterion has its own search, whatever the method
        return NormalisedStrategy(question, search, deliveries or Deliveries(question))
    if approach.method == Method.EXACT:
        return ExactStrategy(question, search)
    if approach.method == Method.QUICK:
        return QuickStrategy(question, search)

    new_mip_search = partial(_facility_search, question, deliveries, published=True)
    if question.fortification.levels:  # the papers' trees branch only on the worst loss, and can miss the best backup
        return MipStrategy(question, search, new_mip_search)
    if len(question.threat.distribution) > 1:  # implicit enumeration is for one number of losses
        return MaxCoveringStrategy(question, search, new_mip_search)
    return EnumerationStrategy(question, search, new_mip_search)
