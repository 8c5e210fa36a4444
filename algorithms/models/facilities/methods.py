"""How the worst loss of facilities is found: every choice among methods, with its threshold and its reason.

    Model            Methods, in the order that they are tried
    longest trip     one pass over the terms
    nearest service  packing clusters (`clusters.py`), branch and bound over the terms (`term_tree.py`), a MIP
    capacities       local search for an incumbent (`capacity.py`), branch and bound (`loss_tree.py`)

`systems.py` picks the model. The choices below change how soon a proof ends, and never the cost that it proves.
"""

from __future__ import annotations

import math

from ...arrays import Floats
from ..subsets import count_at_most

# Nearest service
OVERLAPS_FOR_FEW_ATTACKS = 300_000
OVERLAPS_FOR_MANY_ATTACKS = 4_500_000
MANY_ATTACKS = 10
PACKING_NODES = 2_000  # the packing's bound is weak, so one that has not ended by then is left to the term tree
GUESS_NODES = 1  # of the term tree; it always finishes a dive, so this is one dive
PROBE_NODES = 300  # of the term tree, for a plan that has withstood the guess
NODES_BEFORE_MIP = 2_000
MOST_MIP_ROWS = 10_000
NODES_BEFORE_LP = 20_000

# Capacities
COARSE_POINTS_PER_FACILITY = 8
FEWEST_COARSE_POINTS = 200
MULTI_START_ABOVE = 1_000_000  # possible losses
LAST_GAP = 0.01  # relative to the incumbent


def overlaps_allowed(attacks: float) -> int:
    """How much work listing the clusters may take, when so many worst losses are sought of one system.

    Once they are listed, a worst loss takes far less time than by the term tree. A long listing pays only if it is
    used often.
    """
    return OVERLAPS_FOR_MANY_ATTACKS if attacks >= MANY_ATTACKS else OVERLAPS_FOR_FEW_ATTACKS


def nodes_before_mip(rows: int) -> float:
    """After how many nodes the term tree hands a proof over to a MIP that has so many rows.

    The tree is slow to tell many equal losses apart. HiGHS is good at that, but only while the MIP is small.
    """
    return NODES_BEFORE_MIP if rows <= MOST_MIP_ROWS else math.inf


def nodes_before_lp(clusters_are_listed: bool) -> int:
    """How many nodes the protection search spends on a tree with no LP, before it turns to branch and cut.

    That tree asks for many more worst losses, so it is quicker only while the clusters make them cheap.
    """
    return NODES_BEFORE_LP if clusters_are_listed else 0


def coarse_points(points: int, facilities: int) -> int | None:
    """How many points the coarse transportation problem has, from which upper bounds come. None to do without one.

    Each facility needs several points for the bounds to stay tight. The full problem must still be solved for the
    costliest losses, so aggregating pays only if it at least halves the points.
    """
    coarse = max(COARSE_POINTS_PER_FACILITY * facilities, FEWEST_COARSE_POINTS)
    return coarse if points > 2 * coarse else None


def uses_multi_start(effort: Floats, losses: float) -> bool:
    """Does the local search with capacities also start from losses of neighbouring facilities?

    Single swaps seldom reach those. With few possible losses, the proof is too quick for the extra LPs to pay.
    """
    return count_at_most(effort, losses) > MULTI_START_ABOVE


def next_target(incumbent: float, upper_bound: float, time_is_limited: bool) -> float:
    """The upper bound that the next pass of the branch and bound with capacities is to prove.

    A pass proves nothing until it ends. So under a time limit each pass only halves the gap, and there is a low bound
    to show when time runs out. Without a limit, or once the gap is small, one pass closes it.
    """
    if time_is_limited and upper_bound > incumbent * (1 + LAST_GAP):
        return (incumbent + upper_bound) / 2
    return incumbent
