"""From longitude and latitude to the pixels of the report's map."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...algorithms.arrays import Floats, offsets, spread
from ...algorithms.travel.earth import on_sphere

# All in pixels.
MIN_WIDTH, MAX_WIDTH = 520, 840
MIN_HEIGHT, MAX_HEIGHT = 380, 760
MARGIN = 36
RESOLUTION = 1.5  # a line keeps one vertex for each square of this side that it passes through


class MapView:
    """An azimuthal equal-area projection about the middle of the data, so the date line does not cut it.

    The picture's `width` and `height` follow the shape of the data. `zoom` is in pixels for each radius of the earth.
    """

    def __init__(self, positions: Floats) -> None:
        middle = on_sphere(positions).mean(axis=0)
        longitude = math.atan2(middle[1], middle[0])
        latitude = math.atan2(middle[2], math.hypot(*middle[:2]))
        east = np.array([-math.sin(longitude), math.cos(longitude), 0.0])
        up = on_sphere(np.degrees([[longitude, latitude]]))[0]
        south = -np.cross(up, east)  # y runs downwards in SVG
        self._axes = np.column_stack([east, south, up])

        flat = self._flat(positions)
        across, down = np.maximum(np.ptp(flat, axis=0), 1e-5)  # about 60 m, so that one point has an extent too
        self.height = int(np.clip(MAX_WIDTH * down / across, MIN_HEIGHT, MAX_HEIGHT))
        self.width = int(np.clip(self.height * across / down + 4 * MARGIN, MIN_WIDTH, MAX_WIDTH))
        self.zoom = float(min((self.width - 2 * MARGIN) / across, (self.height - 2 * MARGIN) / down))
        centre = (flat.min(axis=0) + flat.max(axis=0)) / 2
        self._shift = np.array([self.width, self.height]) / 2 - self.zoom * centre

    def _flat(self, positions: Floats) -> Floats:
        """Lambert's projection of the unit sphere: (east, south) × √(2 / (1 + up))."""
        local = on_sphere(positions) @ self._axes
        return local[:, :2] * np.sqrt(2 / np.maximum(1 + local[:, 2:], 1e-9))

    def pixels(self, positions: Floats) -> Floats:
        return self._flat(positions) * self.zoom + self._shift

    def path(self, lines: Sequence[Floats]) -> str:
        """SVG path data, without the vertices that would fall on the one before. Each line keeps both its ends."""
        sizes = np.array([len(line) for line in lines])
        pixels = self.pixels(np.vstack(lines))
        _, place = spread(sizes)  # of each vertex in its line
        keep = (place == 0) | np.diff(pixels // RESOLUTION, axis=0, prepend=np.nan).any(axis=1)
        keep[offsets(sizes)[1:] - 1] = True
        return "".join(
            f"{'L' if later else 'M'}{x:.1f} {y:.1f}" for (x, y), later in zip(pixels[keep].tolist(), place[keep])
        )
