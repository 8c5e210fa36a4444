"""The roads that can be lost and protected: their layer, and the report's table of them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ...algorithms.arrays import Floats, Ints, flags_at, groups
from ...algorithms.models.facilities.question import Links
from ...algorithms.watch import Watch
from ...algorithms.words import counted, figure
from ..people import Journeys
from ..report.markup import Content
from ..report.page import grid, section
from ..scene import Scene
from ..sheet import GREEN, INK, PALE, SHADES, VERMILION, Category, Column, Sheet, Style

if TYPE_CHECKING:
    from .findings import Findings

OTHERS_LISTED = 10
RUST = "#b5654a"
MARKED = (
    Category(
        "Road lost in the worst case", {"status": "lost", "marked": "yes"}, "cross_x", VERMILION, 5.6, INK, named=True
    ),
    Category("Road to protect", {"status": "protected", "marked": "yes"}, "square", GREEN, 3.6, named=True),
    Category("Among the most harmful if lost alone", {"status": "open", "marked": "yes"}, "triangle", SHADES[3], 3.8),
)
STYLE = Style(
    (
        *MARKED,
        Category("Lost road, continued", {"status": "lost", "marked": "no"}, "solid", VERMILION, 1.4),
        Category("Road to protect, continued", {"status": "protected", "marked": "no"}, "solid", GREEN, 0.9),
        Category("Would hurt if lost alone", {"status": "open", "critical": "yes", "marked": "no"}, "solid", RUST, 1.2),
        Category(
            "Harm not worked out in time", {"status": "open", "critical": "unknown"}, "dot", INK, 0.4, sized=False
        ),
        Category("Harmless if lost alone", {"status": "open", "critical": "no"}, "solid", PALE, 0.15, sized=False),
    ),
    name_by="element_id",
    size_by="emphasis",
    smallest=0.1,
)


@dataclass(frozen=True)
class Elements:
    found: Findings
    links: Links
    scene: Scene
    watch: Watch

    @cached_property
    def columns(self) -> dict[str, Any]:
        """A row for each link."""
        found, first, count = self.found, len(self.found.setting.facilities), len(self.links.effort)
        harm, cut_off = (
            (np.full(count, np.nan),) * 2 if found.harm is None else (found.harm[first:], found.cut_off[first:])
        )
        status = np.full(count, "open", dtype=object)
        status[self._links(found.answer.lost)], status[self._links(found.protected)] = "lost", "protected"
        scale = found.answer.after.cost or 1.0
        order = -(harm / scale).round(9)
        hurts = order < 0
        rank = np.searchsorted(np.sort(order[hurts]), order) + 1  # equals share one
        cells, bands = found.tradeoff.rows, found.envelope.rows
        lost = [cell.lost for cell in cells] if found.protecting else [band.worst.members for band in bands]
        protected = [found.question.menu.protected(cell.plan) for cell in cells]
        before, after = found.change.people.journeys
        return {
            "element_id": np.array(found.setting.links.ids, dtype=object),
            "status": status,
            "critical": np.select([hurts, np.isnan(harm)], ["yes", "unknown"], "no"),
            "people_before": self._users(before, later=False),
            "people_after": self._users(after, later=True),
            "harm_alone": harm * (hurts | np.isnan(harm)),
            "cut_off": cut_off,
            "rank": np.where(hurts, rank, np.array(None)),
            "times_lost": sum((flags_at(self._links(some), count) for some in lost), np.zeros(count, dtype=np.int64)),
            "times_protected": sum(
                (flags_at(self._links(some), count) for some in protected), np.zeros(count, dtype=np.int64)
            ),
        }

    @property
    def lines(self) -> Any:
        """The rows of the road layer that are vulnerable."""
        return np.flatnonzero(self.links.closures.link >= 0)

    def sheet(self) -> Sheet:
        """A row for each vulnerable line. Of an element's lines, the one that is `marked` carries its symbol."""
        link = self.links.closures.link[self.lines]
        columns: dict[str, Column] = {
            name: values[link].tolist() if values.dtype == object else values[link]
            for name, values in self.columns.items()
        }
        graph = self.links.closures.roads.chains.graph
        marked = np.isin(self.lines, graph.feature[list(self._middles.values())])
        is_open, harm = self.columns["status"][link] == "open", np.nan_to_num(self.columns["harm_alone"][link])
        columns["marked"] = np.where(marked, "yes", "no")
        columns["emphasis"] = np.where(is_open & (harm > 0) & ~marked, harm, np.nan)
        # The ranking would bury a plan, so there it waits to be ticked.
        looks = (replace(c, shown=c.where["status"] != "open" or not self.found.protecting) for c in STYLE.categories)
        return Sheet(columns, replace(STYLE, categories=tuple(looks)), True, units={"harm_alone": self.found.unit})

    @property
    def map_sheet(self) -> Sheet:
        """Those that are marked, as points."""
        graph, chosen = self.links.closures.roads.chains.graph, list(self._middles)
        columns = {name: self.columns[name][chosen] for name in ("element_id", "status")}
        points = graph.positions[graph.head[list(self._middles.values())]]
        style = Style(MARKED, name_by="element_id")
        return Sheet({**columns, "marked": ["yes"] * len(chosen)}, style, points=points if chosen else None)

    def section(self) -> Content:
        found, columns = self.found, self.columns
        status, harm = columns["status"], np.nan_to_num(columns["harm_alone"])
        given = {"Price": self.links.price, "Effort to take out": self.links.effort}
        numbers = {name: values for name, values in given.items() if (values != 1).any()} | {
            "Users normally": columns["people_before"],
            "Users after": columns["people_after"],
            "Harm if lost alone": columns["harm_alone"],
            "Cut off by that": columns["cut_off"],
        }
        names = found.setting.links.keys
        words = status.copy()
        wet = np.isin(np.arange(len(status)), self.links.closures.segment_link[self.scene.scenario.flooded])
        words[wet & (status == "open")] = "cut by the hazard"
        rows = [(names[k], words[k], *(float(values[k]) for values in numbers.values())) for k in self._listed.tolist()]
        unknown, harmful = (
            int((columns["critical"] == "unknown").sum()),
            figure((harm > 0).sum()) if harm.any() else "none",
        )
        return section(
            "The roads that matter",
            f"Of {counted(len(status), 'vulnerable road')}, {harmful} would do harm if lost alone{found.where}"
            + f", and time ran out before {counted(unknown, 'other was', 'others were')} tried" * bool(unknown)
            + f". Users are in {found.weight_name}, and harm in {found.unit}.",
            grid(["Road", "Status", *numbers], rows) if rows else None,
        )

    @cached_property
    def _listed(self) -> Ints:
        """Those that are protected or lost, and then the most harmful."""
        status, harm = self.columns["status"], np.nan_to_num(self.columns["harm_alone"])
        order = np.lexsort((-harm, status != "lost", status != "protected"))
        return order[(status[order] != "open") | (harm[order] > 0)][: (status != "open").sum() + OTHERS_LISTED]

    @cached_property
    def _middles(self) -> dict[int, int]:
        """For each link that is marked, the segment nearest its centre; if flooded, of that part."""
        closures = self.links.closures
        graph, middles = closures.roads.chains.graph, {}
        marked = np.flatnonzero(self.columns["status"] != "open") if self.found.protecting else self._listed
        segments = np.flatnonzero(np.isin(closures.segment_link, marked))
        for rows in groups(closures.segment_link[segments]):
            wet = np.intersect1d(segments[rows], self.scene.scenario.flooded)
            own = wet if len(wet) else segments[rows]
            places = graph.positions[graph.head[own]]
            away = np.abs(places - np.median(places, axis=0)).sum(axis=1)
            middles[int(closures.segment_link[own[0]])] = int(own[away.argmin()])
        return middles

    def _links(self, elements: frozenset[int]) -> list[int]:
        first = len(self.found.setting.facilities)
        return [element - first for element in elements if element >= first]

    def _users(self, journeys: Journeys, later: bool) -> Floats:
        closures, served = self.links.closures, journeys.served
        roads = self.scene.roads if later and self.scene.roads else closures.roads
        return closures.users(roads, served.point, served.facility, served.amount, self.watch)
