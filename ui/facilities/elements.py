"""The roads that can be lost and protected, as a layer and on the report's map.

Each such road is a link, which may be several lines of the road layer. Each line is several segments of the graph.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...algorithms.arrays import Flags, Floats, Ints, groups
from ...algorithms.models.facilities.question import Links
from ...algorithms.travel.roads import RoadCosts
from ...algorithms.watch import Watch
from ..change import Change
from ..common.ranking import ranks, relative_harm
from ..people import Journeys
from ..scene import Scene
from ..sheet import Column, Sheet
from .styles import ROAD_MARKER_STYLE, ROAD_STYLE

OTHERS_LISTED = 10  # beside the roads that are protected or lost


@dataclass(frozen=True)
class Elements:
    """The vulnerable roads in the scenario that is shown. Each array has an entry for each link."""

    links: Links
    scene: Scene
    change: Change
    lost: list[int]
    protected: list[int]
    harm: Floats  # what losing the link alone adds to the cost; NaN if that is not known
    cut_off: Floats  # the demand that losing it alone leaves with no route
    times_lost: Ints  # in the rows of the trade-off table
    times_protected: Ints
    unit: str  # of the harm
    protecting: bool
    watch: Watch

    @cached_property
    def columns(self) -> dict[str, Any]:
        """A row for each link."""
        status = np.full(len(self.harm), "open", dtype=object)
        status[self.lost] = "lost"
        status[self.protected] = "protected"
        share = relative_harm(self.harm, self.change.after.cost or 1.0)
        hurts = share > 0
        unknown = np.isnan(self.harm)
        before, after = self.change.people.journeys
        normal_roads = self.links.closures.roads
        return {
            "element_id": np.array(self.change.setting.links.ids, dtype=object),
            "status": status,
            "critical": np.select([hurts, unknown], ["yes", "unknown"], "no"),
            "people_before": self._users(before, normal_roads),
            "people_after": self._users(after, self.scene.roads or normal_roads),
            "harm_alone": self.harm * (hurts | unknown),
            "cut_off": self.cut_off,
            "rank": np.where(hurts, ranks(share, hurts), np.array(None)),
            "times_lost": self.times_lost,
            "times_protected": self.times_protected,
        }

    @property
    def lines(self) -> Ints:
        """The rows of the road layer that are vulnerable."""
        return np.flatnonzero(self.links.closures.link >= 0)

    @property
    def flooded(self) -> Flags:
        """The links that the hazard touches."""
        touched = self.links.closures.segment_link[self.scene.scenario.flooded]
        return np.isin(np.arange(len(self.harm)), touched)

    @cached_property
    def listed(self) -> Ints:
        """The links in the report's table: the protected, the lost, and then the most harmful of the others."""
        status = self.columns["status"]
        harm = np.nan_to_num(self.columns["harm_alone"])
        chosen = status != "open"
        order = np.lexsort((-harm, status != "lost", status != "protected"))
        matters = chosen[order] | (harm[order] > 0)
        return order[matters][: chosen.sum() + OTHERS_LISTED]

    def sheet(self) -> Sheet:
        """A row for each vulnerable line. Of a link's lines, the one that is `marked` carries its symbol."""
        closures = self.links.closures
        link = closures.link[self.lines]
        columns: dict[str, Column] = {
            name: values[link].tolist() if values.dtype == object else values[link]
            for name, values in self.columns.items()
        }
        marked_lines = closures.roads.chains.graph.feature[list(self._marker_segments.values())]
        marked = np.isin(self.lines, marked_lines)
        is_open = self.columns["status"][link] == "open"
        harm = np.nan_to_num(self.columns["harm_alone"][link])
        columns["marked"] = np.where(marked, "yes", "no")
        columns["emphasis"] = np.where(is_open & (harm > 0) & ~marked, harm, np.nan)

        style = ROAD_STYLE
        if self.protecting:  # the ranking of the open roads would bury the plan, so it starts unticked
            categories = (replace(one, shown=one.where["status"] != "open") for one in style.categories)
            style = replace(style, categories=tuple(categories))
        return Sheet(columns, style, extends_input=True, units={"harm_alone": self.unit})

    @property
    def map_sheet(self) -> Sheet:
        """For the report's map: the marked links, as points."""
        graph = self.links.closures.roads.chains.graph
        marked = list(self._marker_segments)
        columns = {name: self.columns[name][marked] for name in ("element_id", "status")}
        columns["marked"] = ["yes"] * len(marked)
        points = graph.positions[graph.head[list(self._marker_segments.values())]]
        return Sheet(columns, ROAD_MARKER_STYLE, points=points if marked else None)

    @cached_property
    def _marker_segments(self) -> dict[int, int]:
        """For each link that gets a symbol, the segment nearest its centre, or the centre of its flooded part."""
        closures = self.links.closures
        graph = closures.roads.chains.graph
        marked = np.flatnonzero(self.columns["status"] != "open") if self.protecting else self.listed
        segments = np.flatnonzero(np.isin(closures.segment_link, marked))
        markers = {}
        for rows in groups(closures.segment_link[segments]):
            flooded = np.intersect1d(segments[rows], self.scene.scenario.flooded)
            candidates = flooded if len(flooded) else segments[rows]
            places = graph.positions[graph.head[candidates]]
            from_centre = np.abs(places - np.median(places, axis=0)).sum(axis=1)
            link = int(closures.segment_link[candidates[0]])
            markers[link] = int(candidates[from_centre.argmin()])
        return markers

    def _users(self, journeys: Journeys, roads: RoadCosts) -> Floats:
        """The served demand that travels over each link."""
        served = journeys.served
        return self.links.closures.users(roads, served.point, served.facility, served.amount, self.watch)
