"""Rows and sites that a cover model can do without."""

from __future__ import annotations

import numpy as np

from ...arrays import Flags, Ints
from .cover import Cover

PAIRS_AT_ONCE = 2_000_000


def reduced(cover: Cover) -> tuple[Cover, Ints]:
    """The rows that are not implied by others, and sites enough for an optimal layout."""
    sites = np.flatnonzero(cover.reaches[1].any(axis=1))
    for _ in range(3):
        size = len(sites), len(cover.need)
        cover = cover.restricted(~_implied_rows(_reach_of(cover, sites).reshape(-1, len(cover.need)).T, cover.need))
        sites = sites[~_needless_sites(cover, sites)]
        if size == (len(sites), len(cover.need)):
            break
    return cover, sites


def _reach_of(cover: Cover, sites: Ints) -> Flags:
    """Kinds × these sites × rows, with one kind if both reach alike."""
    return cover.reach.reshape(len(cover.reach) // cover.sites, cover.sites, -1)[:, sites]


def _implied_rows(reach: Flags, need: Ints) -> Flags:
    """A row is met whenever one is that needs as many from only some of its sites."""
    implies = _within(reach) & (need[:, None] >= need)
    return _strictly(implies).any(axis=0)


def _needless_sites(cover: Cover, sites: Ints) -> Flags:
    """With as many better sites as any row needs, one is free to stand in, or else they meet its rows already."""
    plain, hard = cover.prices[:, sites]
    better = _within(np.hstack(list(_reach_of(cover, sites)))).T & (plain[:, None] <= plain) & (hard[:, None] <= hard)
    better &= np.isfinite(plain)[:, None]
    return (_strictly(better).sum(axis=0) >= cover.need.max()) | ~cover.reaches[1][sites].any(axis=1)


def _within(sets: Flags) -> Flags:
    """[a, b] says whether row a is a subset of row b."""
    packed = np.packbits(sets, axis=1)
    words = np.ascontiguousarray(np.pad(packed, ((0, 0), (0, -packed.shape[1] % 8)))).view(np.uint64)
    within = np.ones((len(sets), len(sets)), dtype=bool)
    step = max(1, PAIRS_AT_ONCE // max(len(sets), 1))
    for start in range(0, len(sets), step):
        for word in words.T:
            within[start : start + step] &= (word[start : start + step, None] & ~word) == 0
    return within


def _strictly(beats: Flags) -> Flags:
    """Where two beat each other, only the first does."""
    return beats & (~beats.T | ~np.tri(len(beats), dtype=bool))
