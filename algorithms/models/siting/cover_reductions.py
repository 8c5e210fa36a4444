"""Presolve for a cover: remove dominated rows and dominated sites."""

from __future__ import annotations

import numpy as np

from ...arrays import Flags, Ints
from .cover import RadiusCover
from .problem import HARD

MAX_PASSES = 3  # removing rows can make more sites dominated, and the other way round
PAIRS_AT_ONCE = 2_000_000  # limits the memory for comparing sets


def reduced(cover: RadiusCover) -> tuple[RadiusCover, Ints]:
    """The cover without its dominated rows, and a set of sites that holds an optimal solution."""
    sites = np.flatnonzero(cover.reach_by_kind[HARD].any(axis=1))
    for _ in range(MAX_PASSES):
        size = len(sites), len(cover.need)
        cover = cover.restricted(~_dominated_rows(cover, sites))
        sites = sites[~_dominated_sites(cover, sites)]
        if size == (len(sites), len(cover.need)):
            break
    return cover, sites


def _reach_of(cover: RadiusCover, sites: Ints) -> Flags:
    """Kinds × these sites × rows, with one kind if both reach alike."""
    return cover.reach.reshape(len(cover.reach) // cover.sites, cover.sites, -1)[:, sites]


def _dominated_rows(cover: RadiusCover, sites: Ints) -> Flags:
    """A row is implied by any other that needs at least as much, from a subset of its sites."""
    row_sets = _reach_of(cover, sites).reshape(-1, len(cover.need)).T
    implies = _subsets(row_sets) & (cover.need[:, None] >= cover.need)
    return _without_mutual(implies).any(axis=0)


def _dominated_sites(cover: RadiusCover, sites: Ints) -> Flags:
    """The sites that reach no row, and those that have as many better sites as the greatest need.

    A better site reaches all the same rows, at no higher prices. Of so many, either one is unused and can stand in, or
    together they meet those rows already.
    """
    plain, hard = cover.prices[:, sites]
    site_sets = np.hstack(list(_reach_of(cover, sites)))
    better = _subsets(site_sets).T & (plain[:, None] <= plain) & (hard[:, None] <= hard)
    better &= np.isfinite(plain)[:, None]
    useless = ~cover.reach_by_kind[HARD][sites].any(axis=1)
    return (_without_mutual(better).sum(axis=0) >= cover.need.max()) | useless


def _subsets(sets: Flags) -> Flags:
    """Entry [a, b] says whether set a is a subset of set b. Each row of `sets` is one set."""
    packed = np.packbits(sets, axis=1)
    words = np.ascontiguousarray(np.pad(packed, ((0, 0), (0, -packed.shape[1] % 8)))).view(np.uint64)
    subset = np.ones((len(sets), len(sets)), dtype=bool)
    step = max(1, PAIRS_AT_ONCE // max(len(sets), 1))
    for start in range(0, len(sets), step):
        for word in words.T:
            subset[start : start + step] &= (word[start : start + step, None] & ~word) == 0
    return subset


def _without_mutual(dominates: Flags) -> Flags:
    """Where a and b dominate each other, keep only the entry of the lower index, so that one of them survives."""
    return dominates & (~dominates.T | ~np.tri(len(dominates), dtype=bool))
