"""Which method finds the worst loss on a railway."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..subsets import count_at_most
from .railway import Railway

# No MIP finds the worst loss for whole trains, so that proof visits the losses one by one. It is tried only if there
# are at most so many, since each needs a schedule of its own.
MOST_LOSSES_IN_WHOLE_TRAINS = 3_000
# It is given up once so many of those schedules have needed a MIP, which is far slower than their LP.
MOST_MIPS_IN_WHOLE_TRAINS = 100
# It is also given up after this share of the time limit. The rest is for finding a loss in fractional trains.
TIME_SHARE_IN_WHOLE_TRAINS = 0.5


@dataclass(frozen=True)
class RailMethod:
    """The steps of `RailSystem.worst`. With none of them, it is row generation on the MIP of dual_master.py."""

    greedy_start: bool = False  # first find an incumbent by adding to a loss in small steps
    branch_on_routes: bool = False  # use the branch and bound of branching.py in place of the row generation
    enumerate_whole: bool = False  # then prove the worst loss for whole trains, by implicit enumeration
    in_whole_trains: bool = True  # the result holds for whole trains, and not only for fractional ones


def choose_method(railway: Railway, losses: float, try_whole: bool) -> RailMethod:
    """`try_whole` is false once the enumeration in whole trains has been given up."""
    any_route = not railway.routes_per_pair
    ample_trains = min(railway.supply.min(), railway.fleet) >= railway.orders.sum()

    if any_route and ample_trains and not railway.timed:
        # Every train takes the shortest open route, whatever the others do. The master problem then needs no duals,
        # and LPs can close the gap in place of MIPs.
        return RailMethod(branch_on_routes=True)

    # While few routes are known, the master problem proposes poor losses. Fixed routes are all known from the start.
    greedy_start = any_route
    if not railway.timed:
        # The schedule is a network flow, so its LP gives whole trains by itself.
        return RailMethod(greedy_start)

    candidates = railway.easiest_of_series(np.isfinite(railway.effort))
    if try_whole and count_at_most(railway.effort[candidates], losses) <= MOST_LOSSES_IN_WHOLE_TRAINS:
        return RailMethod(greedy_start, enumerate_whole=True)

    # Losses are compared as if trains could be split, as Pohl et al. (2012) do.
    return RailMethod(greedy_start, in_whole_trains=False)
