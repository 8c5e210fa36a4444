"""The frame of a report, and its tables."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Protocol, Union

from ...algorithms.words import figure
from .markup import Content, Html, Picture, join, tag

Cell = Union[str, float, None]
Figure = tuple[str, float, str]  # a headline number: its label, its value and a note

MOST_ROWS = 25
SHORT_TABLE = 12  # rows that are not parted in print
NARROW_TABLE = 4  # columns that fit a phone
ROOM_BESIDE_A_MAP = 1900  # letters of finding and warnings that leave a map enough of the first printed page
WHAT_IF = "optimal what-if"  # the status of a page on which nothing was chosen
BADGES = {
    "optimal": "Proven optimal",
    WHAT_IF: "Exact",
    "time limit": "Stopped at the time limit",
    "heuristic": "Not proven",
}


class Origin(Protocol):
    """What a report says of the run that it came from."""

    @property
    def name(self) -> str: ...
    @property
    def warnings(self) -> Sequence[str]: ...
    @property
    def command(self) -> str: ...
    @property
    def command_notes(self) -> Sequence[str]: ...


def page(title: str, status: str, finding: str, figures: Sequence[Figure], *sections: Content, run: Origin) -> str:
    """A map that comes first is fitted into what the finding and the warnings leave of the first printed page."""
    style = Html(Path(__file__).with_name("report.css").read_text(encoding="utf-8"))
    head = Html('<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">')
    name, warnings = run.name, list(dict.fromkeys(run.warnings))
    tiles = (
        tag("div", tag("span", label), tag("b", figure(value)), tag("small", note)) for label, value, note in figures
    )
    badge = tag("span", BADGES[status], kind=f"badge {status.split()[0]}")
    top = join(
        tag("header", tag("span", f"Redoubt · {date.today().isoformat()}"), badge),
        tag("h1", name),
        tag("p", title, kind="question"),
        tag("p", finding, kind="finding"),
        tag("aside", tag("b", "What limits this answer"), bullets(warnings)) if warnings else None,
        tag("div", tiles, kind="figures"),
    )
    letters = len(finding) + sum(len(warning) + 60 for warning in warnings)
    if sections and isinstance(sections[0], Picture) and letters < ROOM_BESIDE_A_MAP:
        top, sections = tag("div", top, sections[0], kind="first"), sections[1:]
    repeat = section("To repeat this run", tag("pre", run.command), *run.command_notes)
    body = tag("body", tag("main", top, *sections, repeat))
    return "<!DOCTYPE html>\n" + tag(
        "html", tag("head", head, tag("title", name), tag("style", style)), body, lang="en"
    )


def section(heading: str, *content: Content) -> Html:
    """Plain strings become paragraphs, and empty ones are left out.

    In print, the heading stays with all that comes before the first chart or short table, and with that too.
    """
    parts = [tag("p", part) if type(part) is str else part for part in content if part]
    kept = next((place + 1 for place, part in enumerate(parts) if isinstance(part, Picture)), 0)
    lead = tag("div", tag("h2", heading), parts[:kept], kind="lead") if kept else tag("h2", heading)
    return join(tag("section", lead, parts[kept:]), Html("\n"))


def bullets(items: Sequence[str]) -> Html:
    return tag("ul", (tag("li", item) for item in items if item))


def grid(headings: Sequence[str], rows: Sequence[Sequence[Cell]], marked: Sequence[int] = ()) -> Html:
    """A table. Numbers are aligned, and the `marked` rows stand out."""
    numeric = [any(_is_number(row[k]) for row in rows) for k in range(len(headings))]

    wide = len(headings) > NARROW_TABLE

    def cells(name: str, row: Sequence[Cell]) -> Content:
        return [
            tag(
                name,
                cell if isinstance(cell, str) else figure(cell),
                kind="number" if number else None,
                data_heading=heading if wide and name == "td" else None,
            )
            for cell, number, heading in zip(row, numeric, headings)
        ]

    body = (
        tag("tr", cells("td", row), kind="marked" if k in marked else None) for k, row in enumerate(rows[:MOST_ROWS])
    )
    rest = f"The first {MOST_ROWS} of {figure(len(rows))} rows." * (len(rows) > MOST_ROWS)
    table = tag(
        "table", tag("thead", tag("tr", cells("th", headings))), tag("tbody", body), kind="wide" if wide else None
    )
    if len(rows) <= SHORT_TABLE:
        return Picture(tag("div", table, kind="grid short"))
    return tag("div", table, tag("p", rest, kind="note") if rest else None, kind="grid")


def doubt(status: str) -> str:
    """A note for a row of a table."""
    return "" if status == "optimal" else " (not proven)"


def closing(proof: Sequence[str], assumptions: Sequence[str]) -> Content:
    return [section("What is proven", *proof), section("Assumptions", bullets(assumptions))]


def _is_number(cell: Cell) -> bool:
    return isinstance(cell, (int, float)) or (isinstance(cell, str) and cell[:-1].isdigit() and cell.endswith("%"))
