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
from ...algorithms.models.status import allowance
from ...algorithms.models.sweeps import Sweep
from ...algorithms.models.system import NOTHING, Members, members_of
from ...algorithms.travel.earth import between
from ...algorithms.travel.track import Route
from ..setting import Sites
from ..sheet import Column, Sheet, table
from .styles import DESTINATION_STYLE, FLOW_STYLE, LINE_STYLE, ORIGIN_STYLE, YARD_STYLE


@dataclass(frozen=True)
class RailSetting:
    lines: Sites
    origins: Sites
    destinations: Sites
    yards: Sites
    unit: str


@dataclass(frozen=True)
class RailFindings:
    railway: Railway
    setting: RailSetting
    answer: RailAnswer
    tradeoff: Sweep[Case] = field(default_factory=Sweep)
    harm: Floats | None = None
    tables_are_whole: bool = True  # or costed in fractional trains
    stand_ins: Members = NOTHING  # for one of the lost elements

    @cached_property
    def ties(self) -> Members:
        """The stand-ins and, for a single loss, whatever else does the same harm alone."""
        worst = self.answer.worst
        if self.harm is None or len(worst.lost) != 1 or self.tables_are_whole != self.answer.in_whole_trains:
            return self.stand_ins
        alike = np.isclose(self.harm, self.harm[min(worst.lost)], rtol=1e-9, atol=0.0)
        alike &= self.railway.effort <= allowance(worst.losses)
        return (self.stand_ins | members_of(alike)) - worst.lost - worst.protected

    @cached_property
    def delayed(self) -> Ints:
        """By destination, the trains that leave later than on a normal day: its first with its first, and so on."""
        before, after = (self._departures(schedule) for schedule in (self.answer.normal, self.answer.worst.schedule))
        return np.array([sum(then < now for then, now in zip(*pair)) for pair in zip(before, after)], dtype=np.int64)

    @property
    def rerouted(self) -> int:
        """The trains on routes that are not used on a normal day."""
        usual = {(run.route, run.destination) for run in self.answer.normal.runs}
        return sum(run.trains for run in self.answer.worst.schedule.runs if (run.route, run.destination) not in usual)

    def names(self, elements: Iterable[int]) -> list[str]:
        """A line with a name of several words needs no introduction."""
        lines, yards = self.setting.lines.keys, self.setting.yards.keys
        return [
            "line " * (" " not in lines[e].partition(" (")[0]) + lines[e]
            if e < len(lines)
            else f"yard {yards[e - len(lines)]}"
            for e in sorted(elements)
        ]

    def joined(self, elements: Iterable[int]) -> str:
        """A yard's id is marked as one only where a line has the same."""
        lines, yards = self.setting.lines.keys, self.setting.yards.keys
        keys = [*lines, *(f"yard {key}" if key in lines else key for key in yards)]
        return ";".join(keys[element] for element in sorted(elements))

    def shape(self, route: Route) -> Floats:
        track = self.railway.track
        nodes = track.walk(route)[1]
        return track.chains.graph.positions[nodes if len(nodes) > 1 else np.repeat(nodes, 2)]

    @cached_property
    def elements(self) -> dict[str, Column]:
        """The columns for lines and yards together, so that they are ranked together."""
        answer, count = self.answer, len(self.railway.effort)
        status = np.full(count, "open", dtype=object)
        status[list(answer.worst.lost)], status[list(answer.worst.protected)] = "lost", "protected"
        status[list(self.railway.closed)] = "closed"
        harm = np.full(count, np.nan) if self.harm is None else self.harm
        hurts, cases = harm > 0, self.tradeoff.rows
        gains = -(harm / self.railway.penalty).round(9)
        rank = np.searchsorted(np.sort(gains[hurts]), gains) + 1  # equal harms share a rank
        return {
            "element_id": [*self.setting.lines.ids, *self.setting.yards.ids],
            "status": status,
            "vulnerable": np.where(np.isfinite(self.railway.effort), "yes", "no"),
            "critical": np.select([hurts, np.isnan(harm) & np.isfinite(self.railway.effort)], ["yes", "unknown"], "no"),
            "trains_before": answer.normal.traffic,
            "trains_after": answer.worst.schedule.traffic,
            "harm_alone": harm,
            "rank": np.ma.masked_array(rank, ~hurts),  # type: ignore[no-untyped-call, unused-ignore]
            "times_lost": np.bincount(np.array([e for case in cases for e in case.lost], int), minlength=count),
            "times_protected": np.bincount(
                np.array([e for case in cases for e in case.protected], int), minlength=count
            ),
            "ties": np.where(flags_at(self.ties, count), "yes", "no"),
        }

    @property
    def line_sheet(self) -> Sheet:
        return Sheet(
            {name: values[: len(self.setting.lines)] for name, values in self.elements.items()}, LINE_STYLE, True
        )

    @property
    def yard_sheet(self) -> Sheet:
        columns = {name: values[len(self.setting.lines) :] for name, values in self.elements.items()}
        return Sheet(columns, YARD_STYLE, True, self.setting.yards.positions)

    @property
    def chosen_line_sheet(self) -> Sheet:
        """For the report's map: the lost and protected lines, as points."""
        worst, graph = self.answer.worst, self.railway.track.chains.graph
        lines = sorted(element for element in worst.lost | worst.protected if element < len(self.setting.lines))
        middles = [int(np.median(np.flatnonzero(graph.feature == line))) for line in lines]
        ends = graph.positions[graph.tail[middles]], graph.positions[graph.head[middles]]
        return Sheet(self._about(lines), LINE_STYLE, points=between(*ends, np.full(len(lines), 0.5)))

    @property
    def marked_line_sheet(self) -> Sheet:
        """For the report's map: the segments of the lines that are closed, or tie."""
        graph = self.railway.track.chains.graph
        segments = np.flatnonzero(np.isin(graph.feature, list(self.railway.closed | self.ties)))
        segments = segments[graph.feature[segments] < len(self.setting.lines)]
        ends = graph.positions[np.column_stack([graph.tail[segments], graph.head[segments]])]
        return Sheet(self._about(graph.feature[segments].tolist()), LINE_STYLE, lines=list(ends))

    @property
    def origin_sheet(self) -> Sheet:
        return Sheet({"origin_id": self.setting.origins.ids}, ORIGIN_STYLE, points=self.setting.origins.positions)

    @cached_property
    def destination_sheet(self) -> Sheet:
        before, after = self.answer.normal, self.answer.worst.schedule
        (cost_before, _), (cost_after, waited) = self._by_destination(before), self._by_destination(after)
        dearer = (cost_after > cost_before * (1 + 1e-9)) | (self.delayed > 0)
        outcome = np.select([after.unserved > 0, dearer], ["unserved", "dearer"], "no worse")
        columns: dict[str, Column] = {
            "destination_id": self.setting.destinations.ids,
            "outcome": outcome,
            "ordered": self.railway.orders.astype(np.int64),
            "unserved_before": before.unserved,
            "unserved": after.unserved,
            "hours_waited": waited,
            "cost_before": cost_before,
            "cost_after": cost_after,
            "increase": cost_after - cost_before,
            "delayed": self.delayed,
        }
        return Sheet(columns, DESTINATION_STYLE, True, self.setting.destinations.positions)

    @cached_property
    def flow_sheet(self) -> Sheet:
        track, setting = self.railway.track, self.setting
        trains: dict[str, Counter[tuple[Route, int]]] = {"before": Counter(), "after": Counter()}
        for counts, schedule in zip(trains.values(), (self.answer.normal, self.answer.worst.schedule)):
            for run in schedule.runs:
                counts[run.route, run.destination] += run.trains
        both = trains["before"].keys() & trains["after"].keys()
        rows = [
            (
                phase,
                setting.origins.ids[track.origin_of(route)],
                setting.destinations.ids[destination],
                count,
                track.length[list(route)].sum(),
                track.hours[list(route)].sum(),
                "kept" if (route, destination) in both else "new" if phase == "after" else "ended",
            )
            for phase, counts in trains.items()
            for (route, destination), count in counts.items()
        ]
        sheet = table("phase origin_id destination_id trains length# hours# change", rows)
        lines = [self.shape(route) for counts in trains.values() for route, _ in counts]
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

    def _about(self, lines: list[int]) -> dict[str, Column]:
        names = "element_id", "status", "critical", "ties"
        return {name: [self.elements[name][line] for line in lines] for name in names}

    def _departures(self, schedule: Schedule) -> list[list[float]]:
        """By destination, the hour at which each train leaves, in order."""
        hours: list[list[float]] = [[] for _ in self.railway.orders]
        for run in sorted(schedule.runs, key=lambda run: run.departure):
            hours[run.destination] += [run.departure] * run.trains
        return hours

    def _by_destination(self, schedule: Schedule) -> tuple[Floats, Floats]:
        """The cost, and the hours that its trains waited in all."""
        railway = self.railway
        cost, waited = railway.penalty * schedule.unserved, np.zeros(len(railway.orders))
        for run in schedule.runs:
            cost[run.destination] += run.trains * railway.distance_cost * railway.track.length[list(run.route)].sum()
            waited[run.destination] += run.trains * run.departure
        return cost + railway.delay_cost * waited, waited
