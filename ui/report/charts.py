"""Line and bar charts, as inline SVG."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Collection, Mapping, Sequence

from ...algorithms.words import figure
from ..sheet import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, SKY, VERMILION, WHITE
from .markup import Content, Html, Picture, key, marker, tag

WIDTH, HEIGHT = 600, 270
LEFT, RIGHT, TOP, BOTTOM = 92, WIDTH - 14, 34, HEIGHT - 46
LETTER = 9.5  # the width of one, in the large type that a phone gets
COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, INK)
FILLS = (BLUE, ORANGE, PURPLE, GREEN, VERMILION, SKY, INK)
SHAPES = ("circle", "square", "triangle", "diamond", "hexagon", "cross_x")


Spot = tuple[float, float]


def lines(series: Mapping[str, Sequence[Spot]], x_title: str, y_title: str, unproven: Collection[Spot] = ()) -> Html:
    """Each series has its own marker as well as its own colour. The `unproven` spots are hollow, and on no line."""
    points = [point for line in series.values() for point in line]
    xs = sorted({x for x, _ in points})
    span = xs[-1] - xs[0] or 1.0
    axis = _Axis(min(y for _, y in points), max(y for _, y in points))

    def across(x: float) -> float:
        return LEFT + 14 + (RIGHT - LEFT - 28) * (x - xs[0]) / span

    drawn: list[Content] = []
    last = -math.inf
    for x in xs:
        if across(x) - last >= LETTER * len(figure(x)) + 8:
            drawn.append(_label(figure(x), last := across(x), BOTTOM + 18))
    entries = []
    for place, (name, line) in enumerate(series.items()):
        colour, shape = COLOURS[place % len(COLOURS)], SHAPES[place % len(SHAPES)]
        path = " ".join(f"{across(x):.1f},{axis.up(y):.1f}" for x, y in line if (x, y) not in unproven)
        drawn.append(tag("polyline", points=path, fill="none", stroke=colour, stroke_width=2))
        for x, y in line:
            fill, outline = (WHITE, colour) if (x, y) in unproven else (colour, WHITE)
            drawn.append(marker(shape, across(x), axis.up(y), 4.4, fill, outline, f"{name}: {figure(y)}"))
        entries.append((marker(shape, 13, 9, 6, colour), name))
    if unproven:
        entries.append((marker("circle", 13, 9, 5, WHITE, INK), "Hollow: not proven"))
    return _frame(axis, drawn, entries, x_title, y_title)


def bars(
    labels: Sequence[str], series: Mapping[str, Sequence[float]], x_title: str, y_title: str, *, stacked: bool = True
) -> Html:
    heights = [(sum if stacked else max)(values) for values in zip(*series.values())]
    axis, slot = _Axis(0.0, max(heights)), (RIGHT - LEFT) / len(labels)
    width = min(0.7 * slot, 110) / (1 if stacked else len(series))
    drawn: list[Content] = []
    for place, label in enumerate(labels):
        middle, base = LEFT + slot * (place + 0.5), 0.0
        room = max(2, int(slot / 8.5))
        for row, words in enumerate(textwrap.wrap(label, room, max_lines=1 if x_title else 2, placeholder="…")):
            drawn.append(_label(words, middle, BOTTOM + 18 + 17 * row))
        for layer, (name, values) in enumerate(series.items()):
            x = middle - width / 2 if stacked else middle + width * (layer - len(series) / 2)
            top, tip = axis.up(base + values[place]), tag("title", f"{label}, {name}: {figure(values[place])}")
            fill = FILLS[layer % len(FILLS)]
            drawn.append(
                tag("rect", tip, x=x, y=top, width=width, height=axis.up(base) - top, fill=fill, stroke="#fff")
            )
            base += values[place] if stacked else 0.0
    entries = [(marker("square", 13, 9, 7, FILLS[k % len(FILLS)]), name) for k, name in enumerate(series)]
    return _frame(axis, drawn, entries, x_title, y_title)


class _Axis:
    """A vertical scale with round ticks."""

    def __init__(self, low: float, high: float) -> None:
        span = high - low if high - low > 1e-9 * high else high / 10 or 1.0
        power = 10 ** math.floor(math.log10(span / 4))
        step = next(power * factor for factor in (1, 2, 2.5, 5, 10) if power * factor >= span / 5)
        first = math.floor(low / step)
        self.ticks = [step * k for k in range(first, max(math.ceil(high / step), first + 1) + 1)]

    def up(self, value: float) -> float:
        return BOTTOM - (BOTTOM - TOP) * (value - self.ticks[0]) / (self.ticks[-1] - self.ticks[0])


def _label(text: str, x: float, y: float, anchor: str = "middle", colour: str = INK) -> Html:
    return tag("text", text, x=x, y=y, text_anchor=anchor, fill=colour)


def _frame(axis: _Axis, drawn: Content, entries: list[tuple[Html, str]], x_title: str, y_title: str) -> Html:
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
