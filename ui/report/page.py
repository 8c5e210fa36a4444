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
SHORT_TABLE = 12  # rows; a table no longer than this is kept on one printed page
NARROW_TABLE = 4  # columns that fit a phone
ROOM_BESIDE_A_MAP = 1900  # letters of finding and warnings that leave a map enough of the first printed page
WARNING_OVERHEAD = 60  # letters' worth of room that a warning takes besides its text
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
    """The whole report, as an HTML document. `status` is a key of `BADGES`.

    A map that comes first is fitted into what the finding and the warnings leave of the first printed page.
    """
    warnings = list(dict.fromkeys(run.warnings))
    badge = tag("span", BADGES[status], kind=f"badge {status.split()[0]}")
    top = join(
        tag("header", tag("span", f"Redoubt · {date.today().isoformat()}"), badge),
        tag("h1", run.name),
        tag("p", title, kind="question"),
        tag("p", finding, kind="finding"),
        tag("aside", tag("b", "What limits this answer"), bullets(warnings)) if warnings else None,
        _tiles(figures),
    )
    letters = len(finding) + sum(len(warning) + WARNING_OVERHEAD for warning in warnings)
    if sections and isinstance(sections[0], Picture) and letters < ROOM_BESIDE_A_MAP:
        top = tag("div", top, sections[0], kind="first")
        sections = sections[1:]
    repeat = section("To repeat this run", tag("pre", run.command), *run.command_notes)
    body = tag("body", tag("main", top, *sections, repeat))
    return "<!DOCTYPE html>\n" + tag("html", _head(run.name), body, lang="en")


def _head(title: str) -> Html:
    meta = Html('<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">')
    style = Html(Path(__file__).with_name("report.css").read_text(encoding="utf-8"))
    return tag("head", meta, tag("title", title), tag("style", style))


def _tiles(figures: Sequence[Figure]) -> Html:
    tiles = (
        tag("div", tag("span", label), tag("b", figure(value)), tag("small", note)) for label, value, note in figures
    )
    return tag("div", tiles, kind="figures")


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
    head = tag("thead", tag("tr", cells("th", headings)))
    table = tag("table", head, tag("tbody", body), kind="wide" if wide else None)
    if len(rows) <= SHORT_TABLE:
        return Picture(tag("div", table, kind="grid short"))
    if len(rows) <= MOST_ROWS:
        return tag("div", table, kind="grid")
    note = tag("p", f"The first {MOST_ROWS} of {figure(len(rows))} rows.", kind="note")
    return tag("div", table, note, kind="grid")


def doubt(status: str) -> str:
    """What follows the label of a table's row whose result has this status."""
    return "" if status == "optimal" else " (not proven)"


def closing(proof: Sequence[str], assumptions: Sequence[str]) -> Content:
    """The two sections with which the account of a result ends."""
    return [section("What is proven", *proof), section("Assumptions", bullets(assumptions))]


def _is_number(cell: Cell) -> bool:
    return isinstance(cell, (int, float)) or (isinstance(cell, str) and cell[:-1].isdigit() and cell.endswith("%"))
