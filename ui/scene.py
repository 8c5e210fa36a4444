"""One scenario on the map: the hazard's area, and the stretches of road that are closed."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..algorithms.arrays import Floats, Ints
from ..algorithms.travel.overlay import polygons_in
from ..algorithms.travel.roads import RoadCosts
from ..algorithms.travel.scenarios import Closures, Scenario
from ..algorithms.words import measured, percent
from .setting import Setting
from .sheet import FILL, GREEN, INK, VERMILION, Category, Column, Sheet, Style

TEAL, DEEP_TEAL = "#3aa6a0", "#0b5551"  # a hazard, and what it takes
CLOSED_STYLE = Style(
    (
        Category("Road lost in the worst case", {"cause": "lost"}, "solid", VERMILION, 1.3),
        Category("Road kept open by the plan", {"cause": "kept open"}, "solid", GREEN, 1.1),
        Category("Closed road", {"cause": "closed"}, "solid", INK, 0.9),
        Category("Road closed by the hazard", {"cause": "hazard"}, "solid", DEEP_TEAL, 0.25),
    )
)


@dataclass(frozen=True)
class Scene:
    setting: Setting  # its `after` goes by the roads that are left
    scenario: Scenario
    closures: Closures | None = None
    line_ids: Sequence[Any] = ()
    unit: str = "km"  # of length
    lost: Sequence[int] = ()  # links
    protected: Sequence[int] = ()

    def named(self, among: int) -> str:
        """Such as "the worst scenario, “large”", or nothing if there is only one."""
        scenario = self.scenario
        if scenario.chance is not None:
            return f"the costliest scenario, “{scenario.name}” (a chance of {percent(scenario.chance, 1)})"
        return f"the worst scenario, “{scenario.name}”" * (among > 1)

    def introduced(self, among: int) -> str:
        """The same, to open a sentence."""
        name = self.named(among)
        return name and f"In {name},"

    @property
    def roads_closed(self) -> str:
        """A clause on those that close whatever the losses are, if any do."""
        if self.closures is None:
            return ""
        segments, cause = self._causes(())
        length = self._counted(segments, cause) @ (cause != "kept open")
        return f"{measured(length, self.unit, 3)} of road is closed" if length else ""

    @cached_property
    def roads(self) -> RoadCosts | None:
        """Those that are left."""
        return self.closures.costs(self.scenario.flooded, self.lost, self.protected) if self.closures else None

    def marooned(self, facilities: Iterable[int], people: Floats) -> dict[int, float]:
        """Those of them that closed roads leave with only the people at their very own place, and those people."""
        roads = self.roads
        if roads is None or roads is roads.normal:
            return {}
        found = {facility: roads.marooned(facility, people) for facility in facilities}
        return {facility: weight for facility, weight in found.items() if weight is not None}

    def assumptions(self, scenarios: Sequence[Scenario], further_losses: bool) -> list[str]:
        drawn, roads = any(scenario.area is not None for scenario in scenarios), self.closures is not None
        costs = "those of the worst scenario" if self.scenario.chance is None else "weighted by the scenarios' chances"
        notes = [
            (drawn, "A facility in a hazard is out unless it is protected, which does not open the road to it."),
            (drawn and roads, "No route touches a hazard, except on roads that stay open."),
            (drawn and not roads, "There are no roads, so a hazard takes facilities but lengthens no trip to others."),
            (roads, "Everyone keeps their normal place on the roads, and the straight way to that is never closed."),
            (len(scenarios) > 1, f"Costs are {costs}. The people and the map are for “{self.scenario.name}”."),
            (drawn and further_losses, "The losses come on top of the hazard, and are the worst for each scenario."),
        ]
        return [note for holds, note in notes if holds]

    @cached_property
    def hazard_sheet(self) -> Sheet:
        scenario = self.scenario
        polygons = [] if scenario.area is None else polygons_in(scenario.area)
        rings = [np.array(ring.coords) for polygon in polygons for ring in (polygon.exterior, *polygon.interiors)]
        columns: dict[str, Column] = {"scenario": [scenario.name], "chance": np.array([scenario.chance], dtype=float)}
        style = Style((Category(f"Hazard “{scenario.name}”", {}, FILL, TEAL, 0.2, TEAL, opacity=0.22),))
        return Sheet(columns, style, polygons=[rings])

    @cached_property
    def closed_sheet(self) -> Sheet:
        """A row for each unbroken stretch of one line. Where a street is drawn twice, the copy has no length."""
        segments, cause = self._causes(self.lost)
        if self.closures is None or not len(segments):
            return Sheet({"line_id": [], "cause": [], "length": np.empty(0)}, CLOSED_STYLE, lines=[])
        graph = self.closures.roads.chains.graph
        feature, tail, head = graph.feature[segments], graph.tail[segments], graph.head[segments]
        breaks = (feature[1:] != feature[:-1]) | (cause[1:] != cause[:-1]) | (tail[1:] != head[:-1])
        first = np.flatnonzero(np.append(True, breaks))
        lines = np.split(graph.positions[np.insert(head, first, tail[first])], (first + np.arange(len(first)))[1:])
        columns = {
            "line_id": [self.line_ids[row] for row in feature[first].tolist()],
            "cause": cause[first].tolist(),
            "length": np.add.reduceat(self._counted(segments, cause), first),
        }
        return Sheet(columns, CLOSED_STYLE, lines=lines, units={"length": self.unit})

    def among(self, sheets: Sequence[Sheet]) -> list[Sheet]:
        """For a report's map, from the top down: these, the closed roads, and the hazard."""
        return [*sheets, self.closed_sheet, *([] if self.scenario.area is None else [self.hazard_sheet])]

    @cached_property
    def _lengths(self) -> Floats:
        if self.closures is None:
            return np.empty(0)
        roads = self.closures.roads
        return roads.chains.graph.lengths(roads.driving.stated_length, roads.driving.unit)

    def _counted(self, segments: Ints, cause: Any) -> Floats:
        """Their lengths. A street that is drawn twice counts once, and as kept open if either copy is."""
        if self.closures is None or not len(segments):
            return np.empty(0)
        counted, order = self._lengths[segments], np.argsort(cause != "kept open", kind="stable")
        counted[order] *= ~self.closures.roads.chains.graph.copies(segments[order], self._lengths)
        return counted

    def _causes(self, lost: Sequence[int]) -> tuple[Ints, Any]:
        closures, flooded = self.closures, self.scenario.flooded
        if closures is None:
            return flooded, flooded
        cause = np.full(len(closures.segment_link), "", dtype=object)
        cause[flooded] = np.where(np.isin(closures.segment_link[flooded], self.protected), "kept open", "hazard")
        cause[np.isin(closures.segment_link, lost)] = "lost"
        cause[closures.segment_shut] = "closed"
        segments = np.flatnonzero((cause != "") & (closures.roads.chains.graph.feature >= 0))
        return segments, cause[segments]
