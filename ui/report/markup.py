"""HTML in which text is escaped unless it was built here, so that no name in the data can become markup."""

from __future__ import annotations

import html
import math
from collections.abc import Iterable
from typing import Union

from ..sheet import WHITE


class Html(str):
    __slots__ = ()


class Picture(Html):
    """A map, chart or short table: what print must not part."""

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
    parts = (
        part if isinstance(part, Html) else html.escape(part) if isinstance(part, str) else join(*part)
        for part in content
        if part is not None
    )
    return Html("".join(parts))


def tag(name: str, *content: Content, **attributes: object) -> Html:
    """An element. In attribute names `_` stands for `-`, and `kind` for `class`."""
    written = "".join(
        f' {"class" if key == "kind" else key.replace("_", "-")}="{html.escape(_short(value))}"'
        for key, value in attributes.items()
        if value is not None
    )
    return Html(f"<{name}{written}>{join(*content)}</{name}>")


def marker(shape: str, x: float, y: float, radius: float, fill: str, outline: str = WHITE, tip: str = "") -> Html:
    title, width = tag("title", tip) if tip else None, min(1.1, radius / 4)
    if shape == "circle":
        return tag("circle", title, cx=x, cy=y, r=radius, fill=fill, stroke=outline, stroke_width=width)
    corners = " ".join(f"{x + radius * a:.1f},{y + radius * b:.1f}" for a, b in _CORNERS[shape])
    return tag("polygon", title, points=corners, fill=fill, stroke=outline, stroke_width=width)


def key(entries: Iterable[tuple[Html, str]]) -> Html:
    """A legend: each entry is a drawing in a box of 26 by 18, and its label."""
    return tag("ul", (tag("li", tag("svg", sign, width=26, height=18), label) for sign, label in entries), kind="key")


def _short(value: object) -> str:
    return f"{value:.1f}".removesuffix(".0") if isinstance(value, float) else str(value)
