"""Everything that a run of Rail critical elements found out, and the sheets that it fills."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ...algorithms.arrays import Floats, Ints, flags_at
from ...algorithms.models.rail.railway import Railway, Schedule
from ...algorithms.models.rail.study import Case, RailAnswer
from ...algorithms.models.status import GAP, allowance
from ...algorithms.models.sweeps import Sweep
from ...algorithms.models.system import NOTHING, Members, members_of
from ...algorithms.travel.earth import between
from ...algorithms.travel.track import Route
from ..common.ranking import ranks, relative_harm, times_in
from ..setting import Sites
from ..sheet import Column, Sheet, table
from .styles import DESTINATION_STYLE, FLOW_STYLE, LINE_STYLE, ORIGIN_STYLE, YARD_STYLE


@dataclass(frozen=True)
class RailSetting:
    """What the outputs need to know about the input."""

    lines: Sites
    origins: Sites
    destinations: Sites
    yards: Sites
    unit: str  # of length


@dataclass(frozen=True)
class RailFindings:
    """An element is a line or a yard. The yards are numbered after the lines."""

    railway: Railway
    setting: RailSetting
    answer: RailAnswer
    tradeoff: Sweep[Case] = field(default_factory=Sweep)
    harm: Floats | None = None  # by element: what losing it alone adds to the cost
    tables_are_whole: bool = True  # or else the harm and the trade-off are costed in fractional trains
    stand_ins: Members = NOTHING  # the elements that could replace a lost one, with the same harm

    @cached_property
    def ties(self) -> Members:
        """The stand-ins and, for a single loss, whatever else does the same harm alone."""
        worst = self.answer.worst
        costed_alike = self.tables_are_whole == self.answer.in_whole_trains
        if self.harm is None or len(worst.lost) != 1 or not costed_alike:
            return self.stand_ins
        [lost] = worst.lost
        same_harm = np.isclose(self.harm, self.harm[lost], rtol=GAP, atol=0.0)
        within_effort = self.railway.effort <= allowance(worst.losses)
        return (self.stand_ins | members_of(same_harm & within_effort)) - worst.lost - worst.protected

    @cached_property
    def delayed(self) -> Ints:
        """By destination, the trains that leave later than on a normal day.

        A destination's first train is compared with its first on a normal day, its second with its second, and so on.
        """
        before = self._departures(self.answer.normal)
        after = self._departures(self.answer.worst.schedule)
        late = [sum(usual < hour for usual, hour in zip(normally, now)) for normally, now in zip(before, after)]
        return np.array(late, dtype=np.int64)

    @property
    def rerouted(self) -> int:
        """The trains on routes that are not used on a normal day."""
        usual = _trains_by_route(self.answer.normal)
        return sum(trains for key, trains in _trains_by_route(self.answer.worst.schedule).items() if key not in usual)

    def names(self, elements: Iterable[int]) -> list[str]:
        return [self.name(element) for element in sorted(elements)]

    def name(self, element: int) -> str:
        """For a sentence: "line 7" or "yard 3". A line with a name of several words needs no introduction."""
        lines = self.setting.lines.keys
        if element >= len(lines):
            return f"yard {self.setting.yards.keys[element - len(lines)]}"
        key = lines[element]
        own_name = key.partition(" (")[0]  # without the feature id that tells namesakes apart
        return key if " " in own_name else f"line {key}"

    def joined(self, elements: Iterable[int]) -> str:
        """The ids of these elements, as one text. A yard's id is marked as one only where a line has the same."""
        lines = self.setting.lines.keys
        yards = [f"yard {key}" if key in lines else key for key in self.setting.yards.keys]
        keys = [*lines, *yards]
        return ";".join(keys[element] for element in sorted(elements))

    def shape(self, route: Route) -> Floats:
        """A route's vertices. There are at least two, even if it ends where it starts."""
        track = self.railway.track
        _, nodes = track.walk(route)
        return track.chains.graph.positions[nodes if len(nodes) > 1 else np.repeat(nodes, 2)]

    @cached_property
    def elements(self) -> dict[str, Column]:
        """The columns for lines and yards together, so that they are ranked together."""
        railway = self.railway
        worst = self.answer.worst
        count = len(railway.effort)
        status = np.full(count, "open", dtype=object)
        status[list(worst.lost)] = "lost"
        status[list(worst.protected)] = "protected"
        status[list(railway.closed)] = "closed"
        vulnerable = np.isfinite(railway.effort)
        harm = np.full(count, np.nan) if self.harm is None else self.harm
        hurts = harm > 0
        rank = ranks(relative_harm(harm, railway.penalty), hurts)
        return {
            "element_id": [*self.setting.lines.ids, *self.setting.yards.ids],
            "status": status,
            "vulnerable": np.where(vulnerable, "yes", "no"),
            "critical": np.select([hurts, np.isnan(harm) & vulnerable], ["yes", "unknown"], "no"),
            "trains_before": self.answer.normal.traffic,
            "trains_after": worst.schedule.traffic,
            "harm_alone": harm,
            "rank": np.ma.masked_array(rank, ~hurts),  # type: ignore[no-untyped-call, unused-ignore]
            "times_lost": times_in((case.lost for case in self.tradeoff.rows), count),
            "times_protected": times_in((case.protected for case in self.tradeoff.rows), count),
            "ties": np.where(flags_at(self.ties, count), "yes", "no"),
        }

    @property
    def line_sheet(self) -> Sheet:
        columns = {name: values[: len(self.setting.lines)] for name, values in self.elements.items()}
        return Sheet(columns, LINE_STYLE, extends_input=True)

    @property
    def yard_sheet(self) -> Sheet:
        columns = {name: values[len(self.setting.lines) :] for name, values in self.elements.items()}
        return Sheet(columns, YARD_STYLE, extends_input=True, points=self.setting.yards.positions)

    @property
    def chosen_line_sheet(self) -> Sheet:
        """For the report's map: the lost and protected lines, as points half way along their middle segments."""
        worst = self.answer.worst
        graph = self.railway.track.chains.graph
        lines = sorted(element for element in worst.lost | worst.protected if element < len(self.setting.lines))
        middles = [int(np.median(np.flatnonzero(graph.feature == line))) for line in lines]
        tails, heads = graph.positions[graph.tail[middles]], graph.positions[graph.head[middles]]
        return Sheet(self._style_columns(lines), LINE_STYLE, points=between(tails, heads, np.full(len(lines), 0.5)))

    @property
    def marked_line_sheet(self) -> Sheet:
        """For the report's map: the segments of the lines that are closed, or that tie with a loss."""
        graph = self.railway.track.chains.graph
        lines = [element for element in self.railway.closed | self.ties if element < len(self.setting.lines)]
        segments = np.flatnonzero(np.isin(graph.feature, lines))
        ends = graph.positions[np.column_stack([graph.tail[segments], graph.head[segments]])]
        return Sheet(self._style_columns(graph.feature[segments].tolist()), LINE_STYLE, lines=list(ends))

    @property
    def origin_sheet(self) -> Sheet:
        return Sheet({"origin_id": self.setting.origins.ids}, ORIGIN_STYLE, points=self.setting.origins.positions)

    @cached_property
    def destination_sheet(self) -> Sheet:
        destinations = self.setting.destinations
        before, after = self.answer.normal, self.answer.worst.schedule
        cost_before, _ = self._cost_and_wait(before)
        cost_after, waited = self._cost_and_wait(after)
        dearer = (cost_after > cost_before * (1 + GAP)) | (self.delayed > 0)
        columns: dict[str, Column] = {
            "destination_id": destinations.ids,
            "outcome": np.select([after.unserved > 0, dearer], ["unserved", "dearer"], "no worse"),
            "ordered": self.railway.orders.astype(np.int64),
            "unserved_before": before.unserved,
            "unserved": after.unserved,
            "hours_waited": waited,
            "cost_before": cost_before,
            "cost_after": cost_after,
            "increase": cost_after - cost_before,
            "delayed": self.delayed,
        }
        return Sheet(columns, DESTINATION_STYLE, extends_input=True, points=destinations.positions)

    @cached_property
    def flow_sheet(self) -> Sheet:
        """A row for each route that is used before the losses, and then for each that is used after."""
        track = self.railway.track
        setting = self.setting
        before = _trains_by_route(self.answer.normal)
        after = _trains_by_route(self.answer.worst.schedule)
        kept = before.keys() & after.keys()
        rows = []
        lines = []
        for phase, trains, unless_kept in (("before", before, "ended"), ("after", after, "new")):
            for (route, destination), count in trains.items():
                row = (
                    phase,
                    setting.origins.ids[track.origin_of(route)],
                    setting.destinations.ids[destination],
                    count,
                    track.length[list(route)].sum(),
                    track.hours[list(route)].sum(),
                    "kept" if (route, destination) in kept else unless_kept,
                )
                rows.append(row)
                lines.append(self.shape(route))
        sheet = table("phase origin_id destination_id trains length# hours# change", rows)
        return replace(sheet, style=FLOW_STYLE, lines=lines, units={"length": setting.unit})

    def tradeoff_sheet(self) -> Sheet:
        rows = [
            (
                case.losses,
                case.budget,
                case.schedule.cost,
                case.schedule.travel_cost,
                case.schedule.delay_cost,
                case.schedule.unserved_cost,
                int(case.schedule.unserved.sum()),
                self.joined(case.lost),
                self.joined(case.protected),
                case.status.value,
            )
            for case in self.tradeoff.rows
        ]
        names = (
            "losses# budget cost# travel_cost# delay_cost# unserved_cost# trains_unserved lost_ids protected_ids status"
        )
        return table(names, rows)

    def _style_columns(self, lines: list[int]) -> dict[str, Column]:
        """For these lines, the columns by which `LINE_STYLE` draws them."""
        names = "element_id", "status", "critical", "ties"
        return {name: [self.elements[name][line] for line in lines] for name in names}

    def _departures(self, schedule: Schedule) -> list[list[float]]:
        """By destination, the hour at which each train leaves, in order."""
        hours: list[list[float]] = [[] for _ in self.railway.orders]
        for run in sorted(schedule.runs, key=lambda run: run.departure):
            hours[run.destination] += [run.departure] * run.trains
        return hours

    def _cost_and_wait(self, schedule: Schedule) -> tuple[Floats, Floats]:
        """By destination, the cost, and the hours that its trains waited in all."""
        railway = self.railway
        cost = railway.penalty * schedule.unserved
        waited = np.zeros(len(railway.orders))
        for run in schedule.runs:
            length = railway.track.length[list(run.route)].sum()
            cost[run.destination] += run.trains * railway.distance_cost * length
            waited[run.destination] += run.trains * run.departure
        return cost + railway.delay_cost * waited, waited


def _trains_by_route(schedule: Schedule) -> Counter[tuple[Route, int]]:
    """The number of trains for each pair of a route and a destination."""
    trains: Counter[tuple[Route, int]] = Counter()
    for run in schedule.runs:
        trains[run.route, run.destination] += run.trains
    return trains
