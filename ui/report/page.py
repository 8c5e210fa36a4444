"""The frame of a report, and its tables."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Union

from ..words import figure
from .markup import Content, Html, join, tag

Cell = Union[str, float, None]

MOST_ROWS = 25
BADGES = {"optimal": "Proven optimal", "time limit": "Stopped at the time limit", "heuristic": "Not proven"}


def page(title: str, status: str, finding: str, figures: Sequence[tuple[str, float, str]], *sections: Content) -> str:
    """`figures` are the headline numbers: a label, a value and a note."""
    style = Html(Path(__file__).with_name("report.css").read_text(encoding="utf-8"))
    head = Html('<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">')
    tiles = (
        tag("div", tag("span", label), tag("b", figure(value)), tag("small", note)) for label, value, note in figures
    )
    body = tag(
        "main",
        tag("header", tag("span", "Redoubt"), tag("span", BADGES[status], kind=f"badge {status.split()[0]}")),
        tag("h1", title),
        tag("p", finding, kind="finding"),
        tag("div", tiles, kind="figures"),
        *sections,
    )
    return "<!DOCTYPE html>\n" + tag(
        "html", tag("head", head, tag("title", title), tag("style", style)), tag("body", body), lang="en"
    )


def section(heading: str, *content: Content) -> Html:
    """Plain strings become paragraphs, and empty ones are left out."""
    parts = (tag("p", part) if type(part) is str and part else part for part in content)
    return join(tag("section", tag("h2", heading), parts), Html("\n"))


def bullets(items: Sequence[str]) -> Html:
    return tag("ul", (tag("li", item) for item in items if item))


def grid(headings: Sequence[str], rows: Sequence[Sequence[Cell]], marked: Sequence[int] = ()) -> Html:
    """A table. Numbers are aligned, and the `marked` rows stand out."""
    numeric = [any(isinstance(row[k], (int, float)) for row in rows) for k in range(len(headings))]

    def cells(name: str, row: Sequence[Cell]) -> Content:
        return [
            tag(name, cell if isinstance(cell, str) else figure(cell), kind="number" if number else None)
            for cell, number in zip(row, numeric)
        ]

    body = (
        tag("tr", cells("td", row), kind="marked" if k in marked else None) for k, row in enumerate(rows[:MOST_ROWS])
    )
    rest = (
        tag("p", f"The first {MOST_ROWS} of {figure(len(rows))} rows.", kind="note") if len(rows) > MOST_ROWS else None
    )
    table = tag("table", tag("thead", tag("tr", cells("th", headings))), tag("tbody", body))
    return tag("div", table, rest, kind="grid")


def doubt(status: str) -> str:
    """A note for a row of a table."""
    return "" if status == "optimal" else " (not proven)"


def closing(proof: Sequence[str], assumptions: Sequence[str], warnings: Sequence[str]) -> Content:
    return [
        section("What is proven", *proof),
        section("Assumptions", bullets(assumptions)),
        section("Warnings", bullets(warnings)) if warnings else None,
    ]
