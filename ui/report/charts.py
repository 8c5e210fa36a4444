"""Line and bar charts, as inline SVG."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Collection, Mapping, Sequence

from ...algorithms.words import figure
from ..sheet import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, SKY, VERMILION, WHITE
from .markup import Content, Html, Picture, key, key_marker, marker, svg_points, tag

WIDTH, HEIGHT = 600, 270
LEFT, RIGHT = 92, WIDTH - 14  # the edges of the plot, in pixels
TOP, BOTTOM = 34, HEIGHT - 46
INSET = 14  # between the plot's sides and the ends of a line
WIDEST_BAR = 110
LETTER_WIDTH = 9.5  # in the large type that a phone gets
COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, INK)
FILLS = (BLUE, ORANGE, PURPLE, GREEN, VERMILION, SKY, INK)
SHAPES = ("circle", "square", "triangle", "diamond", "hexagon", "cross_x")

Spot = tuple[float, float]  # x and y, in the data's units


def lines(series: Mapping[str, Sequence[Spot]], x_title: str, y_title: str, unproven: Collection[Spot] = ()) -> Html:
    """Each series has its own marker as well as its own colour. The `unproven` spots are hollow, and on no line."""
    points = [point for line in series.values() for point in line]
    xs = sorted({x for x, _ in points})
    span = xs[-1] - xs[0] or 1.0
    axis = _Axis(min(y for _, y in points), max(y for _, y in points))

    def across(x: float) -> float:
        return LEFT + INSET + (RIGHT - LEFT - 2 * INSET) * (x - xs[0]) / span

    drawn: list[Content] = []
    last_label = -math.inf
    for x in xs:
        if across(x) - last_label >= LETTER_WIDTH * len(figure(x)) + 8:  # skip a label that would overlap the last
            last_label = across(x)
            drawn.append(_label(figure(x), last_label, BOTTOM + 18))
    entries = []
    for place, (name, line) in enumerate(series.items()):
        colour = COLOURS[place % len(COLOURS)]
        shape = SHAPES[place % len(SHAPES)]
        path = svg_points((across(x), axis.up(y)) for x, y in line if (x, y) not in unproven)
        drawn.append(tag("polyline", points=path, fill="none", stroke=colour, stroke_width=2))
        for x, y in line:
            fill, outline = (WHITE, colour) if (x, y) in unproven else (colour, WHITE)
            drawn.append(marker(shape, across(x), axis.up(y), 4.4, fill, outline, f"{name}: {figure(y)}"))
        entries.append((key_marker(shape, 6, colour), name))
    if unproven:
        entries.append((key_marker("circle", 5, WHITE, INK), "Hollow: not proven"))
    return _frame(axis, drawn, entries, x_title, y_title)


def bars(
    labels: Sequence[str], series: Mapping[str, Sequence[float]], x_title: str, y_title: str, *, stacked: bool = True
) -> Html:
    """Each series has a value for each label. A label's bars are stacked, or else stand side by side."""
    heights = [sum(values) if stacked else max(values) for values in zip(*series.values())]
    axis = _Axis(0.0, max(heights))
    slot = (RIGHT - LEFT) / len(labels)  # the width that each label has
    width = min(0.7 * slot, WIDEST_BAR) / (1 if stacked else len(series))
    letters_in_slot = max(2, int(slot / 8.5))
    drawn: list[Content] = []
    for place, label in enumerate(labels):
        middle = LEFT + slot * (place + 0.5)
        wrapped = textwrap.wrap(label, letters_in_slot, max_lines=1 if x_title else 2, placeholder="…")
        drawn.extend(_label(words, middle, BOTTOM + 18 + 17 * row) for row, words in enumerate(wrapped))
        base = 0.0
        for layer, (name, values) in enumerate(series.items()):
            x = middle - width / 2 if stacked else middle + width * (layer - len(series) / 2)
            top = axis.up(base + values[place])
            height = axis.up(base) - top
            tip = tag("title", f"{label}, {name}: {figure(values[place])}")
            fill = FILLS[layer % len(FILLS)]
            drawn.append(tag("rect", tip, x=x, y=top, width=width, height=height, fill=fill, stroke="#fff"))
            if stacked:
                base += values[place]
    entries = [(key_marker("square", 7, FILLS[k % len(FILLS)]), name) for k, name in enumerate(series)]
    return _frame(axis, drawn, entries, x_title, y_title)


class _Axis:
    """A vertical scale with round ticks."""

    def __init__(self, low: float, high: float) -> None:
        span = high - low
        if span <= 1e-9 * high:  # all the values are the same
            span = high / 10 or 1.0
        power = 10 ** math.floor(math.log10(span / 4))
        step = next(power * factor for factor in (1, 2, 2.5, 5, 10) if power * factor >= span / 5)
        first = math.floor(low / step)
        last = max(math.ceil(high / step), first + 1)
        self.ticks = [step * k for k in range(first, last + 1)]

    def up(self, value: float) -> float:
        """The value's y coordinate, in pixels."""
        return BOTTOM - (BOTTOM - TOP) * (value - self.ticks[0]) / (self.ticks[-1] - self.ticks[0])


def _label(text: str, x: float, y: float, anchor: str = "middle", colour: str = INK) -> Html:
    return tag("text", text, x=x, y=y, text_anchor=anchor, fill=colour)


def _frame(axis: _Axis, drawn: Content, entries: list[tuple[Html, str]], x_title: str, y_title: str) -> Html:
    """The whole chart: `drawn` over the grid lines and titles, with a legend if that has several entries."""
    rules = [
        (
            tag("line", x1=LEFT, x2=RIGHT, y1=axis.up(tick), y2=axis.up(tick), stroke="#e3e7ea"),
            _label(figure(tick, 8), LEFT - 8, axis.up(tick) + 4, "end"),
        )
        for tick in axis.ticks
    ]
    titles = _label(y_title, 0, 15, "start", GREY), _label(x_title, (LEFT + RIGHT) / 2, HEIGHT - 6, colour=GREY)
    picture = tag("svg", rules, titles, drawn, viewBox=f"0 0 {WIDTH} {HEIGHT}", role="img", aria_label=y_title)
    return Picture(tag("figure", picture, key(entries) if len(entries) > 1 else None))
