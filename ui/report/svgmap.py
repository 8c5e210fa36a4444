"""The report's map: the output sheets in their own styles, as inline SVG."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...algorithms.arrays import Floats, Ints, offsets, spread
from ...algorithms.travel.earth import MEAN_RADIUS, on_sphere
from ...algorithms.words import figure
from ..sheet import FILL, INK, PALE, STROKES, WHITE, Category, Sheet
from .markup import Content, Html, Picture, key, marker, tag

WIDTH, MARGIN = 840, 36
PIXELS_PER_MM = 3.4
MOST_SHAPES = 3000  # markers of one category; more become plain dots
MOST_LINES = 15_000  # of one category; the thickest are drawn
MOST_BACKDROP, FEW_LINES = 40_000, 300
DASHES = {"solid": None, "dash": "5 3", "dot": "1 3"}


def draw(sheets: Sequence[Sheet], backdrop: Sequence[Floats] = ()) -> Html | None:
    """The first sheet is on top. The points and lines set the extent, and without any there is no map."""
    framed = [sheet for sheet in sheets if sheet.points is not None or sheet.lines]
    if not framed:
        return None
    view = _View(np.vstack([part for sheet in framed for part in sheet.lines or [np.asarray(sheet.points)]]))
    sheets = [sheet for sheet in sheets if sheet.points is not None or sheet.lines or sheet.polygons]
    layers: list[Content] = []
    names: list[tuple[str, float, float]] = []
    entries, thinned = [], False
    for sheet in sheets:
        for category in (category for category in sheet.legend if category.shown):
            rows, scales = np.flatnonzero(sheet.rows_in(category)), sheet.scales(category)
            rows = rows[np.argsort(-scales[rows], kind="stable")]
            if sheet.points is not None and len(rows) > MOST_SHAPES:
                layers.append(_dots(view, category, sheet.points[rows], scales[rows]))
            else:
                thinned |= len(rows) > MOST_LINES
                layers.append(_shapes(view, sheet, category, rows[:MOST_LINES], scales, names))
            entries.append((_sign(category), category.label))
    longest = sorted(backdrop, key=len, reverse=True)[:MOST_BACKDROP]
    colour, width = ("#d9dde0", 0.7) if len(longest) > FEW_LINES else (PALE, 1.2)
    roads = tag("path", d=view.path(longest), fill="none", stroke=colour, stroke_width=width) if longest else None
    picture = tag(
        "svg",
        roads,
        layers[::-1],
        _names(names, view),
        view.scale_bar(),
        viewBox=f"0 0 {view.width} {view.height}",
        style=f"--width: {view.width}px",
        stroke_linejoin="round",
        role="img",
        aria_label="Map of the result",
    )
    note = tag("p", "The thinnest lines are left out; the layers have all.", kind="note") if thinned else None
    kind = "map" + " landscape" * bool(view.width > 1.3 * view.height)
    return Picture(tag("figure", picture, tag("figcaption", key(entries), note), kind=kind))


class _View:
    """An azimuthal equal-area projection about the middle of the data, which knows no date line."""

    def __init__(self, positions: Floats) -> None:
        middle = on_sphere(positions).mean(axis=0)
        longitude, latitude = math.atan2(middle[1], middle[0]), math.atan2(middle[2], math.hypot(*middle[:2]))
        east = np.array([-math.sin(longitude), math.cos(longitude), 0.0])
        up = on_sphere(np.degrees([[longitude, latitude]]))[0]
        self._axes = np.column_stack([east, -np.cross(up, east), up])
        flat = self._flat(positions)
        size = np.maximum(np.ptp(flat, axis=0), 1e-5)
        self.height = int(np.clip(WIDTH * size[1] / size[0], 380, 760))
        self.width = int(np.clip(self.height * size[0] / size[1] + 4 * MARGIN, 520, WIDTH))
        self._zoom = float(min((self.width - 2 * MARGIN) / size[0], (self.height - 2 * MARGIN) / size[1]))
        self._shift = np.array([self.width, self.height]) / 2 - self._zoom * (flat.min(axis=0) + flat.max(axis=0)) / 2

    def _flat(self, positions: Floats) -> Floats:
        local = on_sphere(positions) @ self._axes
        return local[:, :2] * np.sqrt(2 / np.maximum(1 + local[:, 2:], 1e-9))

    def pixels(self, positions: Floats) -> Floats:
        return self._flat(positions) * self._zoom + self._shift

    def path(self, lines: Sequence[Floats]) -> str:
        """Path data, without the vertices that would fall on the same pixel as the one before."""
        sizes = np.array([len(line) for line in lines])
        pixels, (_, place) = self.pixels(np.vstack(lines)), spread(sizes)
        keep = (place == 0) | np.diff(pixels // 1.5, axis=0, prepend=np.nan).any(axis=1)
        keep[offsets(sizes)[1:] - 1] = True
        return "".join(
            f"{'L' if later else 'M'}{x:.1f} {y:.1f}" for (x, y), later in zip(pixels[keep].tolist(), place[keep])
        )

    def scale_bar(self) -> Content:
        most = 140 / self._zoom * MEAN_RADIUS
        power = 10 ** math.floor(math.log10(most))
        metres = max(power * factor for factor in (1, 2, 5) if power * factor <= most)
        length, y = metres / MEAN_RADIUS * self._zoom, self.height - 12
        label = f"{figure(metres / 1000)} km" if metres >= 1000 else f"{figure(metres)} m"
        bar = tag("path", d=f"M14 {y - 4}v4h{length:.1f}v-4", fill="none", stroke=INK)
        return bar, tag("text", label, x=20 + length, y=y + 1, fill=INK)


def _shapes(
    view: _View, sheet: Sheet, category: Category, rows: Ints, scales: Floats, names: list[tuple[str, float, float]]
) -> Content:
    size = category.size * PIXELS_PER_MM
    if category.shape == FILL:
        return [_area(category, view.path(rings)) for row in rows if (rings := (sheet.polygons or [])[row])]
    if category.shape == "arrow":
        return [_arrow(category, view.pixels((sheet.lines or [])[row]), size * scales[row]) for row in rows.tolist()]
    if category.shape in STROKES:
        widths = np.maximum((scales[rows] * size * 4).round() / 4, 0.25)
        lines = sheet.lines or []
        return [
            _stroke(category, view.path([lines[row] for row in rows[widths == width]]), float(width))
            for width in np.unique(widths)
        ]
    spots = sheet.points[rows] if sheet.points is not None else [_middle((sheet.lines or [])[row]) for row in rows]
    labels = sheet.columns[sheet.style.name_by] if sheet.style and sheet.style.name_by else None
    drawn = []
    for row, (x, y) in zip(rows.tolist(), view.pixels(np.array(spots)).tolist()):
        name = "" if labels is None else str(labels[row])
        drawn.append(marker(category.shape, x, y, size * scales[row] / 2, category.colour, category.outline, name))
        if category.named:
            names.append((name, x, y))
    return drawn


def _dots(view: _View, category: Category, positions: Floats, scales: Floats) -> Content:
    """A crowd of points. Of those that would all but cover each other, the first is drawn."""
    size, pixels = category.size * PIXELS_PER_MM, view.pixels(positions)
    cells = (pixels // max(3.0, 0.6 * size)).astype(np.int64)
    shown = np.unique(cells[:, 0] * 4 * WIDTH + cells[:, 1], return_index=True)[1]
    pixels, widths = pixels[shown].round().astype(int), (scales[shown] * size * 2).round() / 2
    colour = category.outline if category.colour == WHITE else category.colour
    return [
        tag("path", d=path, stroke=colour, stroke_width=float(width), stroke_linecap="round")
        for width in np.unique(widths)[::-1]
        if (path := "".join(f"M{x} {y}h0" for x, y in pixels[widths == width].tolist()))
    ]


def _middle(line: Floats) -> Floats:
    before, after = line[(len(line) - 1) // 2], line[len(line) // 2]
    return (before + after) / 2 if abs(before[0] - after[0]) < 180 else before


def _stroke(category: Category, path: str, width: float) -> Html:
    dashes = DASHES[category.shape]
    return tag("path", d=path, fill="none", stroke=category.colour, stroke_width=width, stroke_dasharray=dashes)


def _arrow(category: Category, pixels: Floats, width: float) -> Html:
    """It stops short of its end, where a symbol is."""
    length = float(np.hypot(*(pixels[-1] - pixels[-2])))
    along, head = (pixels[-1] - pixels[-2]) / (length or 1.0), 3 + 2 * width
    tip, across = pixels[-1] - min(5.0, length / 4) * along, 0.45 * head * np.array([-along[1], along[0]])
    base = tip - head * along
    shaft, point = (
        " ".join(f"{x:.1f},{y:.1f}" for x, y in corners)
        for corners in ([*pixels[:-1], base], [tip, base + across, base - across])
    )
    line = tag("polyline", points=shaft, fill="none", stroke=category.colour, stroke_width=float(max(width, 0.7)))
    return tag("g", line, tag("polygon", points=point, fill=category.colour))


def _area(category: Category, path: str) -> Html:
    look = {"fill": category.colour, "fill_opacity": f"{category.opacity:g}", "fill_rule": "evenodd"}
    return tag("path", d=path, stroke=category.outline, stroke_width=category.size * PIXELS_PER_MM, **look)


def _sign(category: Category) -> Html:
    size = category.size * PIXELS_PER_MM
    if category.shape == FILL:
        return _area(category, "M3 2h20v14h-20z")
    if category.shape == "arrow":
        return _arrow(category, np.array([[2.0, 9.0], [30.0, 9.0]]), 2.5)
    if category.shape in STROKES:
        return _stroke(category, "M2 9h22", min(size, 4.5))
    return marker(category.shape, 13, 9, min(max(size / 2, 3.5), 8), category.colour, category.outline)


def _names(names: list[tuple[str, float, float]], view: _View) -> Content:
    """Each name goes on the first free side of its symbol, or is left to the tooltip."""
    taken = [(x - 8, y - 8, x + 8, y + 8) for _, x, y in names[:200]]
    labels = []
    for name, x, y in names[:60]:
        width = 7.6 * len(name)
        for left, top in ((x + 11, y - 7), (x - 11 - width, y - 7), (x - width / 2, y - 25), (x - width / 2, y + 11)):
            box = left, top, left + width, top + 14
            inside = left >= 0 and top >= 0 and box[2] <= view.width and box[3] <= view.height
            if inside and not any(a < box[2] and left < c and b < box[3] and top < d for a, b, c, d in taken):
                taken.append(box)
                # Anchored at the end by its symbol, so that it grows away from that in larger type.
                at, anchor = (left, "start") if left > x else (box[2], "end") if box[2] < x else (x, "middle")
                labels.append(tag("text", name, x=at, y=top + 11, text_anchor=anchor, fill=INK))
                break
    return labels
