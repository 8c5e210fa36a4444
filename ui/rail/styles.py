"""How the layers of Rail critical elements look."""

from __future__ import annotations

from dataclasses import replace

from ..sheet import BLUE, GREEN, GREY, INK, ORANGE, PALE, PURPLE, SKY, VERMILION, WHITE, Category, Style

LOST = Category("Lost in the worst case", {"status": "lost"}, "cross_x", VERMILION, 5.6, INK, named=True)
PROTECTED = Category("Protect", {"status": "protected"}, "square", BLUE, 4.4, named=True)
UNTIED = {"status": "open", "ties": "no"}  # not lost, protected or closed, and no stand-in for a loss
LINE_STYLE = Style(
    (
        LOST,
        PROTECTED,
        Category("Closed", {"status": "closed"}, "solid", INK, 1.5),
        Category("Ties with a lost line or yard", {"ties": "yes"}, "solid", VERMILION, 0.8),
        Category("Would hurt if lost alone", {**UNTIED, "critical": "yes"}, "solid", INK, 0.55),
        Category("Harm not worked out in time", {**UNTIED, "critical": "unknown"}, "dot", INK, 0.4),
        Category("Other line", {**UNTIED, "critical": "no"}, "solid", PALE, 0.3),
    ),
    name_by="element_id",
)
YARD_STYLE = Style(
    (
        replace(LOST, label="Yard lost in the worst case"),
        replace(PROTECTED, label="Yard to protect"),
        Category("Yard that ties with a loss", {"ties": "yes"}, "hexagon", WHITE, 3.6, VERMILION),
        Category("Yard", UNTIED, "hexagon", WHITE, 3.6, INK),
    ),
    name_by="element_id",
)
DESTINATION_STYLE = Style(
    (
        Category("Some trains never come", {"outcome": "unserved"}, "diamond", PURPLE, 5.2, INK, named=True),
        Category("Trains are later or dearer", {"outcome": "dearer"}, "triangle", ORANGE, 4.4, INK),
        Category("Destination no worse off", {"outcome": "no worse"}, "circle", GREY, 3.4),
    ),
    name_by="destination_id",
)
ORIGIN_STYLE = Style((Category("Origin", {}, "circle", GREEN, 4.0),), name_by="origin_id")
FLOW_STYLE = Style(
    (
        Category("New route after the losses", {"change": "new"}, "solid", ORANGE, 2.2),
        Category("Route that carries on", {"change": "kept", "phase": "after"}, "solid", SKY, 2.2),
        Category("Route no longer used", {"change": "ended"}, "dash", GREY, 0.8),
        Category(
            "Routes that carry on, normally", {"change": "kept", "phase": "before"}, "solid", PALE, 2.2, shown=False
        ),
    ),
    size_by="trains",
)
