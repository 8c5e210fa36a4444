"""The report's map: the output sheets in their own styles, as inline SVG."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...algorithms.arrays import Floats, Ints
from ...algorithms.travel.earth import MEAN_RADIUS
from ...algorithms.words import figure
from ..sheet import FILL, INK, PALE, STROKES, WHITE, Category, Sheet
from .markup import Content, Html, Picture, key, key_marker, marker, svg_points, tag
from .projection import MAX_WIDTH, MapView

PIXELS_PER_MM = 3.4
MOST_SHAPES = 3000  # markers of one category; more become plain dots
MOST_LINES = 15_000  # of one category; the thickest are drawn
MOST_BACKDROP = 40_000  # lines; those with the most vertices are drawn
FEW_LINES = 300  # a backdrop of more is drawn fainter
MOST_NAMES = 60  # written beside their symbols; the others have only a tooltip
MOST_AVOIDED = 200  # named symbols that no name may cover
LETTER_WIDTH, NAME_HEIGHT = 7.6, 14  # pixels
LONGEST_SCALE_BAR = 140  # pixels
DASHES = {"solid": None, "dash": "5 3", "dot": "1 3"}

_Name = tuple[str, float, float]  # the text, and the x and y of its symbol
_Box = tuple[float, float, float, float]  # left, top, right and bottom


def draw(sheets: Sequence[Sheet], backdrop: Sequence[Floats] = ()) -> Html | None:
    """The map with its legend, and the first sheet on top. Points and lines set the extent; without any it is None."""
    framed = [sheet for sheet in sheets if sheet.points is not None or sheet.lines]
    if not framed:
        return None
    view = MapView(np.vstack([part for sheet in framed for part in sheet.lines or [np.asarray(sheet.points)]]))
    drawable = [sheet for sheet in sheets if sheet.points is not None or sheet.lines or sheet.polygons]
    shown = [(sheet, category) for sheet in drawable for category in sheet.legend if category.shown]

    layers: list[Content] = []
    names: list[_Name] = []
    thinned = False
    for sheet, category in shown:
        scales = sheet.scales(category)
        rows = np.flatnonzero(sheet.rows_in(category))
        rows = rows[np.argsort(-scales[rows], kind="stable")]  # the largest first, and so beneath the others
        if sheet.points is not None and len(rows) > MOST_SHAPES:
            layers.append(_dots(view, category, sheet.points[rows], scales[rows]))
        else:
            thinned |= len(rows) > MOST_LINES
            layers.append(_shapes(view, sheet, category, rows[:MOST_LINES], scales, names))

    picture = tag(
        "svg",
        _backdrop(view, backdrop),
        layers[::-1],
        _names(view, names),
        _scale_bar(view),
        viewBox=f"0 0 {view.width} {view.height}",
        style=f"--width: {view.width}px",
        stroke_linejoin="round",
        role="img",
        aria_label="Map of the result",
    )
    legend = key((_sign(category), category.label) for _, category in shown)
    note = tag("p", "The thinnest lines are left out; the layers have all.", kind="note") if thinned else None
    kind = "map landscape" if view.width > 1.3 * view.height else "map"
    return Picture(tag("figure", picture, tag("figcaption", legend, note), kind=kind))


def _backdrop(view: MapView, lines: Sequence[Floats]) -> Html | None:
    longest = sorted(lines, key=len, reverse=True)[:MOST_BACKDROP]
    if not longest:
        return None
    colour, width = ("#d9dde0", 0.7) if len(longest) > FEW_LINES else (PALE, 1.2)
    return tag("path", d=view.path(longest), fill="none", stroke=colour, stroke_width=width)


def _scale_bar(view: MapView) -> Content:
    """The longest bar that fits of 1, 2 or 5 times a power of ten metres."""
    most = LONGEST_SCALE_BAR / view.zoom * MEAN_RADIUS
    power = 10 ** math.floor(math.log10(most))
    metres = max(power * factor for factor in (1, 2, 5) if power * factor <= most)
    length = metres / MEAN_RADIUS * view.zoom
    label = f"{figure(metres / 1000)} km" if metres >= 1000 else f"{figure(metres)} m"
    y = view.height - 12
    bar = tag("path", d=f"M14 {y - 4}v4h{length:.1f}v-4", fill="none", stroke=INK)
    return bar, tag("text", label, x=20 + length, y=y + 1, fill=INK)


def _shapes(view: MapView, sheet: Sheet, category: Category, rows: Ints, scales: Floats, names: list[_Name]) -> Content:
    """These rows in the category's look. Markers that are to be labelled are added to `names`."""
    size = category.size * PIXELS_PER_MM
    lines = sheet.lines or []
    if category.shape == FILL:
        polygons = sheet.polygons or []
        return [_area(category, view.path(polygons[row])) for row in rows if polygons[row]]
    if category.shape == "arrow":
        return [_arrow(category, view.pixels(lines[row]), size * scales[row]) for row in rows.tolist()]
    if category.shape in STROKES:
        widths = np.maximum((scales[rows] * size * 4).round() / 4, 0.25)  # to a quarter pixel, so that they share paths
        return [
            _stroke(category, view.path([lines[row] for row in rows[widths == width]]), float(width))
            for width in np.unique(widths)
        ]
    spots = sheet.points[rows] if sheet.points is not None else [_middle(lines[row]) for row in rows]
    labels = sheet.columns[sheet.style.name_by] if sheet.style and sheet.style.name_by else None
    drawn = []
    for row, (x, y) in zip(rows.tolist(), view.pixels(np.array(spots)).tolist()):
        name = "" if labels is None else str(labels[row])
        drawn.append(marker(category.shape, x, y, size * scales[row] / 2, category.colour, category.outline, name))
        if category.named:
            names.append((name, x, y))
    return drawn


def _dots(view: MapView, category: Category, positions: Floats, scales: Floats) -> Content:
    """A crowd of points, as a path for each size. Of those that would all but cover each other, the first is drawn."""
    size = category.size * PIXELS_PER_MM
    pixels = view.pixels(positions)
    cells = (pixels // max(3.0, 0.6 * size)).astype(np.int64)
    _, shown = np.unique(cells[:, 0] * 4 * MAX_WIDTH + cells[:, 1], return_index=True)
    pixels = pixels[shown].round().astype(int)
    widths = (scales[shown] * size * 2).round() / 2
    colour = category.outline if category.colour == WHITE else category.colour
    paths = []
    for width in np.unique(widths)[::-1]:
        path = "".join(f"M{x} {y}h0" for x, y in pixels[widths == width].tolist())  # no length, but round caps
        if path:
            paths.append(tag("path", d=path, stroke=colour, stroke_width=float(width), stroke_linecap="round"))
    return paths


def _middle(line: Floats) -> Floats:
    """Halfway along a line's vertices. Two on either side of the date line are not averaged."""
    before, after = line[(len(line) - 1) // 2], line[len(line) // 2]
    return (before + after) / 2 if abs(before[0] - after[0]) < 180 else before


def _stroke(category: Category, path: str, width: float) -> Html:
    dashes = DASHES[category.shape]
    return tag("path", d=path, fill="none", stroke=category.colour, stroke_width=width, stroke_dasharray=dashes)


def _arrow(category: Category, pixels: Floats, width: float) -> Html:
    """An arrow along a line. It stops short of the line's end, where a symbol is."""
    last_leg = pixels[-1] - pixels[-2]
    length = float(np.hypot(*last_leg))
    along = last_leg / (length or 1.0)
    head_length = 3 + 2 * width
    across = 0.45 * head_length * np.array([-along[1], along[0]])
    tip = pixels[-1] - min(5.0, length / 4) * along
    base = tip - head_length * along
    shaft = svg_points([*pixels[:-1], base])
    head = svg_points([tip, base + across, base - across])
    line = tag("polyline", points=shaft, fill="none", stroke=category.colour, stroke_width=float(max(width, 0.7)))
    return tag("g", line, tag("polygon", points=head, fill=category.colour))


def _area(category: Category, path: str) -> Html:
    look = {"fill": category.colour, "fill_opacity": f"{category.opacity:g}", "fill_rule": "evenodd"}
    return tag("path", d=path, stroke=category.outline, stroke_width=category.size * PIXELS_PER_MM, **look)


def _sign(category: Category) -> Html:
    """The category's drawing in the legend."""
    size = category.size * PIXELS_PER_MM
    if category.shape == FILL:
        return _area(category, "M3 2h20v14h-20z")
    if category.shape == "arrow":
        return _arrow(category, np.array([[2.0, 9.0], [30.0, 9.0]]), 2.5)
    if category.shape in STROKES:
        return _stroke(category, "M2 9h22", min(size, 4.5))
    return key_marker(category.shape, min(max(size / 2, 3.5), 8), category.colour, category.outline)


def _names(view: MapView, names: list[_Name]) -> Content:
    """Each name goes on the first free side of its symbol, or is left to the tooltip."""
    taken = [(x - 8, y - 8, x + 8, y + 8) for _, x, y in names[:MOST_AVOIDED]]
    labels = []
    for name, x, y in names[:MOST_NAMES]:
        width = LETTER_WIDTH * len(name)
        # Each side's top left corner, and the text's anchor: the end by the symbol, so that larger type grows away.
        sides = (
            (x + 11, y - 7, "start"),  # right
            (x - 11 - width, y - 7, "end"),  # left
            (x - width / 2, y - 25, "middle"),  # above
            (x - width / 2, y + 11, "middle"),  # below
        )
        for left, top, anchor in sides:
            box = left, top, left + width, top + NAME_HEIGHT
            if _is_free(view, box, taken):
                taken.append(box)
                at = {"start": left, "middle": x, "end": left + width}[anchor]
                labels.append(tag("text", name, x=at, y=top + 11, text_anchor=anchor, fill=INK))
                break
    return labels


def _is_free(view: MapView, box: _Box, taken: list[_Box]) -> bool:
    """Whether the box lies inside the picture, and overlaps none that is taken."""
    left, top, right, bottom = box
    inside = left >= 0 and top >= 0 and right <= view.width and bottom <= view.height
    return inside and not any(x0 < right and left < x1 and y0 < bottom and top < y1 for x0, y0, x1, y1 in taken)
