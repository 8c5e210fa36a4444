"""Distances and lines on the Earth. Positions are rows of WGS 84 longitude and latitude, and lengths are metres."""

from __future__ import annotations

import numpy as np
from pyproj import Geod

from ..arrays import Floats, offsets, spread

MEAN_RADIUS = 6_371_008.8
WGS84 = Geod(ellps="WGS84")


def geodesic(start: Floats, end: Floats) -> tuple[Floats, Floats]:
    """The bearing at the start, and the length, of the shortest way between each pair of positions."""
    bearing, _, metres = WGS84.inv(*_for_pyproj(start[:, 0], start[:, 1], end[:, 0], end[:, 1]))
    return np.asarray(bearing).reshape(-1), np.asarray(metres).reshape(-1)


def metres_between(start: Floats, end: Floats) -> Floats:
    return geodesic(start, end)[1]


def between(start: Floats, end: Floats, fraction: Floats) -> Floats:
    """The positions at these fractions of the way along the geodesics."""
    bearing, metres = geodesic(start, end)
    longitude, latitude, _ = WGS84.fwd(*_for_pyproj(start[:, 0], start[:, 1], bearing, metres * fraction))
    return np.column_stack([longitude, latitude])


def arcs(start: Floats, end: Floats, step: float = 50_000.0) -> list[Floats]:
    """The geodesics as lines that look curved on a map, with vertices at most `step` metres apart."""
    if not len(start):
        return []
    segments = np.maximum(1, np.ceil(metres_between(start, end) / step)).astype(np.int64)
    line, rank = spread(segments + 1)
    vertices = np.where((rank == 0)[:, None], start[line], end[line])
    inner = (rank > 0) & (rank < segments[line])
    vertices[inner] = between(start[line[inner]], end[line[inner]], rank[inner] / segments[line[inner]])
    return np.split(vertices, offsets(segments + 1)[1:-1])


def on_sphere(positions: Floats) -> Floats:
    """Unit vectors from the centre of a spherical Earth."""
    longitude, latitude = np.radians(positions).T
    ring = np.cos(latitude)
    return np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])


def in_space(positions: Floats) -> Floats:
    """Earth-centred coordinates in metres. Nearness in them needs no projection, and knows no date line."""
    normal = on_sphere(positions)
    radius = WGS84.a / np.sqrt(1 - WGS84.es * normal[:, 2] ** 2)  # of curvature in the prime vertical
    return normal * radius[:, None] * (1, 1, 1 - WGS84.es)


def _for_pyproj(*columns: Floats) -> list[Floats | list[float]]:
    # Some pyproj versions try to read an array of one element as a number, which numpy warns about.
    return [column.tolist() if len(column) == 1 else np.ascontiguousarray(column, dtype=float) for column in columns]
