"""The schedule as a layer that plays in the Temporal Controller: a piece of track for each train and hour."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta, timezone
from typing import Any

import numpy as np

from ...algorithms.arrays import Floats
from ...algorithms.models.rail.railway import TrainRun
from ...algorithms.travel.earth import between
from ..sheet import BLUE, GREEN, INK, Category, Sheet, Style, table
from .findings import RailFindings

HOUR_ZERO = datetime(2030, 1, 1, tzinfo=timezone.utc)  # so that the day of the month is the day of the schedule
MOST_PIECES = 50_000

STYLE = Style(
    (
        Category("Loaded trains (press play)", {"state": "running"}, "arrow", BLUE, 1.9),
        Category("Empty trains returning", {"state": "returning"}, "arrow", GREEN, 1.4),
        Category("Trains waiting to leave", {"state": "waiting"}, "circle", BLUE, 5.0, INK),
        Category("Trains turning round", {"state": "turning"}, "hexagon", GREEN, 5.0, INK),
    ),
    size_by="trains",
    time_by=("start_time", "end_time"),
)


def schedule_sheet(found: RailFindings) -> Sheet:
    """The trains after the worst losses. Rows with the same `run` are the same trains."""
    track, setting, runs = found.railway.track, found.setting, found.answer.worst.schedule.runs
    hours = sum(track.hours[list(run.route)].sum() for run in runs)
    step = max(1, math.ceil(2 * hours / MOST_PIECES))
    rows: list[tuple[Any, ...]] = []
    lines = []
    for number, run in enumerate(runs, 1):
        ends = setting.origins.ids[track.origin_of(run.route)], setting.destinations.ids[run.destination]
        for state, start, end, line in _pieces(found, run, step):
            times = (HOUR_ZERO + timedelta(seconds=round(3600 * hour)) for hour in (start, end))
            rows.append((number, *ends, run.trains, state, run.departure, start, end, *times))
            lines.append(line)
    names = "run origin_id destination_id trains state departure# start_hour# end_hour# start_time end_time"
    return replace(table(names, rows), style=STYLE, lines=lines)


def _pieces(found: RailFindings, run: TrainRun, step: int) -> Iterator[tuple[str, float, float, Floats]]:
    railway, shape = found.railway, found.shape(run.route)
    hours = railway.track.segment_hours[railway.track.walk(run.route)[0]]
    clock = np.concatenate(([0.0], np.cumsum(hours if len(hours) else [0.0])))
    arrival = run.departure + clock[-1]
    if run.departure:
        yield "waiting", 0.0, run.departure, _stub(shape)
    yield from _moving("running", shape, run.departure + clock, step)
    if railway.turnaround is not None:
        if railway.turnaround:
            yield "turning", arrival, arrival + railway.turnaround, _stub(shape[::-1])
        yield from _moving("returning", shape[::-1], arrival + railway.turnaround + clock[-1] - clock[::-1], step)


def _moving(state: str, shape: Floats, clock: Floats, step: int) -> Iterator[tuple[str, float, float, Floats]]:
    """Cut a leg at every `step` hours, given the hour at each of its vertices."""
    marks = step * np.arange(math.floor(clock[0] / step + 1e-6) + 1, math.ceil(clock[-1] / step - 1e-6))
    after = np.searchsorted(clock, marks)
    cuts = between(shape[after - 1], shape[after], (marks - clock[after - 1]) / (clock[after] - clock[after - 1]))
    times, places = [clock[0], *marks, clock[-1]], np.vstack([shape[0], cuts, shape[-1]])
    inner = np.split(shape[1:-1], after - 1)
    for k, vertices in enumerate(inner):
        yield state, float(times[k]), float(times[k + 1]), np.vstack([places[k], vertices, places[k + 1]])


def _stub(shape: Floats) -> Floats:
    """A scrap of line at the start of a shape, to carry a marker."""
    return np.vstack([shape[0], between(shape[:1], shape[1:2], np.array([0.001]))])
