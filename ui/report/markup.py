"""HTML in which text is escaped unless it was built here, so that no name in the data can become markup."""

from __future__ import annotations

import html
import math
from collections.abc import Iterable
from typing import Union

from ..sheet import WHITE

KEY_WIDTH, KEY_HEIGHT = 26, 18  # the box in which a legend entry is drawn, in pixels


class Html(str):
    """Text that is markup already, and is not escaped again."""

    __slots__ = ()


class Picture(Html):
    """A map, chart or short table: what a page break must not split."""

    __slots__ = ()


Content = Union[str, None, Iterable["Content"]]

# Markers in a square from -1 to 1, under QGIS's names for them.
_CORNERS: dict[str, list[tuple[float, float]]] = {
    "square": [(-0.85, -0.85), (0.85, -0.85), (0.85, 0.85), (-0.85, 0.85)],
    "diamond": [(0, -1), (1, 0), (0, 1), (-1, 0)],
    "triangle": [(0, -1), (1, 0.8), (-1, 0.8)],
    "hexagon": [(math.sin(k * math.pi / 3), math.cos(k * math.pi / 3)) for k in range(6)],
    "cross_fill": [
        (sign * a, sign * b) if turn else (-sign * b, sign * a)
        for sign in (1, -1)
        for turn in (True, False)
        for a, b in ((0.24, -0.24), (1, -0.24), (1, 0.24))
    ],
}
_CORNERS["cross_x"] = [((x - y) * 0.8, (x + y) * 0.8) for x, y in _CORNERS["cross_fill"]]


def join(*content: Content) -> Html:
    """The content as one piece of markup. Plain text is escaped, None is skipped, and nesting is flattened."""
    return Html("".join(_markup(part) for part in content if part is not None))


def tag(name: str, *content: Content, **attributes: object) -> Html:
    """An element. In attribute names `_` stands for `-`, and `kind` for `class`. One that is None is left out."""
    written = "".join(_attribute(key, value) for key, value in attributes.items() if value is not None)
    return Html(f"<{name}{written}>{join(*content)}</{name}>")


def marker(shape: str, x: float, y: float, radius: float, fill: str, outline: str = WHITE, tip: str = "") -> Html:
    """An SVG symbol centred on (x, y), with `tip` as its tooltip."""
    title = tag("title", tip) if tip else None
    width = min(1.1, radius / 4)
    if shape == "circle":
        return tag("circle", title, cx=x, cy=y, r=radius, fill=fill, stroke=outline, stroke_width=width)
    corners = svg_points((x + radius * a, y + radius * b) for a, b in _CORNERS[shape])
    return tag("polygon", title, points=corners, fill=fill, stroke=outline, stroke_width=width)


def svg_points(corners: Iterable[Iterable[float]]) -> str:
    """The `points` attribute of a polyline or polygon."""
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in corners)


def key_marker(shape: str, radius: float, fill: str, outline: str = WHITE) -> Html:
    """A marker in the middle of a legend entry's box."""
    return marker(shape, KEY_WIDTH / 2, KEY_HEIGHT / 2, radius, fill, outline)


def key(entries: Iterable[tuple[Html, str]]) -> Html:
    """A legend, from each entry's drawing and label."""
    items = (tag("li", tag("svg", sign, width=KEY_WIDTH, height=KEY_HEIGHT), label) for sign, label in entries)
    return tag("ul", items, kind="key")


def _markup(part: str | Iterable[Content]) -> str:
    if isinstance(part, Html):
        return part
    if isinstance(part, str):
        return html.escape(part)
    return join(*part)


def _attribute(key: str, value: object) -> str:
    """With a space before it. A float is written to one decimal, which is enough for pixels."""
    name = "class" if key == "kind" else key.replace("_", "-")
    text = f"{value:.1f}".removesuffix(".0") if isinstance(value, float) else str(value)
    return f' {name}="{html.escape(text)}"'
