"""Which trees search for a system's best plan, and why. This is the one place that chooses."""

from __future__ import annotations

import math
from enum import Enum, auto
from functools import cache, partial

from ...watch import Watch
from .adversary import Adversary
from .branch_and_cut import BranchAndCut, PseudoCosts
from .covers import CoverMaster
from .cuts import MasterProblem
from .master import CostMaster
from .pool import ALL_OPTIONS
from .rounds import NewTree, Rounds
from .tree import BlockingTree, PlanSpace

# The nodes of a quick search. Where only blocking trees search, the first also has so many to itself before any target
# tree starts, which is enough for most small cases.
QUICK_NODES = 2_000
# A system without cuts of its own has only weak cover inequalities, and must cost losses to separate them. They pay
# only where the blocking tree has not ended in so many nodes.
BLOCKING_NODES = 100_000
# When the trees only plan against the known losses, the opening is there just to find a plan to set targets under.
KNOWN_LOSSES_NODES = 100


class Bounding(Enum):
    """What bounds the nodes of the main tree."""

    KNOWN_LOSSES = auto()  # the pools, in a blocking tree
    COVER_INEQUALITIES = auto()  # `CoverMaster`, in branch and cut
    BENDERS_CUTS = auto()  # `CostMaster`, in branch and cut


def choose_bounding(adversary: Adversary, space: PlanSpace) -> Bounding:
    system = adversary.system
    # Cover inequalities need a cost that the worst case must stay under. With an uncertain number of losses only the
    # expected worst case has one.
    certain = len(space.distribution) == 1

    if space.barred == ALL_OPTIONS or not space.menu.options:
        return Bounding.KNOWN_LOSSES  # there is only one plan, which is not worth an LP
    if system.gives_cuts:
        return Bounding.COVER_INEQUALITIES if certain and system.gives_cover_cuts else Bounding.BENDERS_CUTS
    if certain and adversary.only_blocks(max(space.distribution)):
        return Bounding.COVER_INEQUALITIES  # each loss that costs too much must have a member protected
    return Bounding.KNOWN_LOSSES  # the default cuts are too weak for `CostMaster`, and invalid if a plan eases losses


def rounds_for(
    adversary: Adversary, space: PlanSpace, cutoff: float, lower_bound: float, watch: Watch, *, targets: bool = True
) -> Rounds:
    """The trees that search the space for plans below the cutoff. `lower_bound` is one that is known already.

    Targets are of no use to a caller that wants every plan below the cutoff, and not just the best.
    """
    system = adversary.system
    base = adversary.base_cost(watch) if targets else None
    bounding = choose_bounding(adversary, space)
    if bounding is Bounding.KNOWN_LOSSES:
        return Rounds(_opening(space, cutoff, QUICK_NODES), partial(BlockingTree, space), lower_bound, base)

    nodes = system.nodes_before_lp(watch) * len(space.distribution) if system.gives_cuts else BLOCKING_NODES
    lower_bound = max(lower_bound, adversary.base_cost(watch))
    if bounding is Bounding.BENDERS_CUTS:
        base = None  # no targets: this tree takes its lowest node first, so its bound rises by itself
    return Rounds(_opening(space, cutoff, nodes), _branch_and_cut(adversary, space, bounding), lower_bound, base)


def quick_nodes(adversary: Adversary, watch: Watch) -> int:
    """How many nodes a quick search may visit."""
    return QUICK_NODES + adversary.system.nodes_before_lp(watch)


def blocking_rounds(space: PlanSpace, lower_bound: float, base: float) -> Rounds:
    """Blocking trees with early targets, to raise the lower bound by the known losses when time is short."""
    return Rounds(_opening(space, math.inf, KNOWN_LOSSES_NODES), partial(BlockingTree, space), lower_bound, base)


def covering_rounds(adversary: Adversary, space: PlanSpace, lower_bound: float, base: float) -> Rounds:
    """Branch and cut on cover inequalities from the start, to raise the lower bound when time is short."""
    new_tree = _branch_and_cut(adversary, space, Bounding.COVER_INEQUALITIES)
    return Rounds(_opening(space, math.inf, nodes=0), new_tree, max(lower_bound, base), base)


def _opening(space: PlanSpace, cutoff: float, nodes: int) -> BlockingTree:
    tree = BlockingTree(space, cutoff)
    tree.nodes_left = nodes
    return tree


def _branch_and_cut(adversary: Adversary, space: PlanSpace, bounding: Bounding) -> NewTree:
    """Makes trees that share their pseudo-costs and one master problem, which is built only when the first is made."""
    cuts = {losses: adversary.cut_pool(losses) for losses in space.distribution}
    pseudo_costs = PseudoCosts(len(space.menu.price))

    @cache
    def master() -> MasterProblem:
        if bounding is Bounding.COVER_INEQUALITIES:
            return CoverMaster(space.menu, space.budget, cuts[max(space.distribution)])
        return CostMaster(space.menu, space.budget, space.distribution, cuts)

    return lambda cutoff: BranchAndCut(space, cutoff, master(), pseudo_costs)
