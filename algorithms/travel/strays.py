"""Points that are probably not where their layer puts them. Distances are chords through the Earth, in metres."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import cKDTree

from ..arrays import Flags, Floats, Ints, distinct_rows, groups
from . import earth

FAR = 20_000.0  # nothing nearer than this to the rest is out of place
FAR_FACTOR = 5.0  # a stray is this many times as far from the middle as the last of the rest
LEAST_REST = 4  # places, for them to say what is near
SAME_SITE = 10.0
SAMPLE = 2000


def at_origin(points: Floats) -> Flags:
    return (np.abs(points) < 1e-7).all(axis=1)


def blanks(points: Floats) -> Flags:
    """Those at 0, 0, as empty coordinates become, unless the other points lie round about that place."""
    blank = at_origin(points)
    if not blank.any() or len(others := _distinct(points[~blank])) < 2:
        return np.zeros(len(points), dtype=bool)
    tree = cKDTree(others)
    spacing = np.median(tree.query(_sample(others), k=2)[0][:, 1])
    return blank & (tree.query(earth.in_space(points[blank][:1]))[0][0] > max(FAR, FAR_FACTOR * spacing))


def strays(points: Floats) -> Flags:
    """The few, a fifth of the places at most, that lie beyond a wide empty ring round all the others."""
    places = _distinct(points)
    middle = np.median(places, axis=0)
    away = np.sort(np.linalg.norm(places - middle, axis=1))
    last = np.arange(max(LEAST_REST, len(away) - len(away) // 5), len(away)) - 1
    wide = last[away[last + 1] > np.maximum(FAR_FACTOR * away[last], away[last] + FAR)]
    limit = away[wide[0] : wide[0] + 2].mean() if len(wide) else np.inf
    return np.linalg.norm(earth.in_space(points) - middle, axis=1) > limit


def apart(points: Floats, others: Floats) -> bool:
    """Is the way between two sets of points far longer than either of them is wide?"""
    one, other = _distinct(points), _distinct(others)
    if len(one) + len(other) < LEAST_REST:
        return False
    width = max(float(np.linalg.norm(np.ptp(places, axis=0))) for places in (one, other))
    return bool(np.linalg.norm(one.mean(axis=0) - other.mean(axis=0)) > max(FAR, 2 * FAR_FACTOR * width))


def swapped(points: Floats, others: Floats) -> Flags:
    """Those that are far from all the others, and would be among them with latitude and longitude exchanged."""
    near = cKDTree(earth.in_space(_sample(others)))
    now, then = (near.query(earth.in_space(these))[0] for these in (points, points[:, ::-1]))
    width = float(np.linalg.norm(np.ptp(near.data, axis=0)))
    return (np.abs(points[:, 0]) <= 90) & (now > FAR) & (then < np.minimum(now / FAR_FACTOR, max(width, FAR)))


def mostly_swapped(points: Floats, others: Floats) -> bool:
    return bool(swapped(_sample(points), others).mean() > 0.5)


def nearest(points: Floats, others: Floats) -> Ints:
    return cKDTree(earth.in_space(others)).query(earth.in_space(points))[1]


def twins(points: Floats) -> list[Ints]:
    """The groups of points that share a site."""
    first, place = distinct_rows(points)
    pairs = cKDTree(earth.in_space(points[first])).query_pairs(SAME_SITE, output_type="ndarray")
    links = sparse.csr_matrix((np.ones(len(pairs)), (pairs[:, 0], pairs[:, 1])), shape=(len(first),) * 2)
    site = csgraph.connected_components(links, directed=False)[1][place]
    shared = np.flatnonzero(np.bincount(site)[site] > 1)
    return sorted((shared[group] for group in groups(site[shared])), key=lambda rows: int(rows[0]))


def _distinct(points: Floats) -> Floats:
    return earth.in_space(points[distinct_rows(points)[0]])


def _sample(points: Floats) -> Floats:
    return points[:: len(points) // SAMPLE + 1]
