"""The schedule as a layer that plays in the Temporal Controller: a piece of track for each train and hour."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta, timezone
from typing import NamedTuple

import numpy as np

from ...algorithms.arrays import Floats
from ...algorithms.models.rail.railway import TrainRun
from ...algorithms.travel.earth import between
from ..sheet import BLUE, GREEN, INK, Category, Sheet, Style, table
from .findings import RailFindings

HOUR_ZERO = datetime(2030, 1, 1, tzinfo=timezone.utc)  # so that the day of the month is the day of the schedule
MOST_PIECES = 50_000  # in a larger schedule each piece covers several hours, to keep the layer about this size
ROUNDING = 1e-6  # in steps: a cut this near the end of a leg would leave a sliver
STUB_SHARE = 0.001  # of a route's first segment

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


class TrackPiece(NamedTuple):
    """Where some trains are between two hours of the schedule, and what they are doing."""

    state: str
    start: float
    end: float
    line: Floats


def schedule_sheet(found: RailFindings) -> Sheet:
    """The trains after the worst losses. Rows with the same `run` are the same trains."""
    track = found.railway.track
    runs = found.answer.worst.schedule.runs
    hours_one_way = sum(track.hours[list(run.route)].sum() for run in runs)
    step = max(1, math.ceil(2 * hours_one_way / MOST_PIECES))
    rows = []
    lines = []
    for number, run in enumerate(runs, 1):
        origin = found.setting.origins.ids[track.origin_of(run.route)]
        destination = found.setting.destinations.ids[run.destination]
        for state, start, end, line in _pieces(found, run, step):
            times = _time_at(start), _time_at(end)
            rows.append((number, origin, destination, run.trains, state, run.departure, start, end, *times))
            lines.append(line)
    names = "run origin_id destination_id trains state departure# start_hour# end_hour# start_time end_time"
    return replace(table(names, rows), style=STYLE, lines=lines)


def _time_at(hour: float) -> datetime:
    return HOUR_ZERO + timedelta(seconds=round(3600 * hour))


def _pieces(found: RailFindings, run: TrainRun, step: int) -> Iterator[TrackPiece]:
    """The trains wait and then run. If they come back, they turn round and return by the same route."""
    track = found.railway.track
    shape = found.shape(run.route)
    segments, _ = track.walk(run.route)
    hours = track.segment_hours[segments]
    elapsed = np.concatenate(([0.0], np.cumsum(hours if len(hours) else [0.0])))  # at each vertex of the shape
    if run.departure:
        yield TrackPiece("waiting", 0.0, run.departure, _stub(shape))
    yield from _moving("running", shape, run.departure + elapsed, step)

    turnaround = found.railway.turnaround
    if turnaround is None:
        return
    arrival = run.departure + elapsed[-1]
    if turnaround:
        yield TrackPiece("turning", arrival, arrival + turnaround, _stub(shape[::-1]))
    home = arrival + turnaround + elapsed[-1]
    yield from _moving("returning", shape[::-1], home - elapsed[::-1], step)


def _moving(state: str, shape: Floats, clock: Floats, step: int) -> Iterator[TrackPiece]:
    """One leg, cut at every multiple of `step` hours. `clock` is the hour at each of the shape's vertices."""
    first_step = math.floor(clock[0] / step + ROUNDING) + 1
    end_step = math.ceil(clock[-1] / step - ROUNDING)
    cut_hours = step * np.arange(first_step, end_step)
    after = np.searchsorted(clock, cut_hours)  # the vertex that follows each cut
    share = (cut_hours - clock[after - 1]) / (clock[after] - clock[after - 1])
    cuts = between(shape[after - 1], shape[after], share)

    hours = [clock[0], *cut_hours, clock[-1]]
    ends = np.vstack([shape[0], cuts, shape[-1]])
    for piece, inner_vertices in enumerate(np.split(shape[1:-1], after - 1)):
        line = np.vstack([ends[piece], inner_vertices, ends[piece + 1]])
        yield TrackPiece(state, float(hours[piece]), float(hours[piece + 1]), line)


def _stub(shape: Floats) -> Floats:
    """A scrap of line at the start of a shape, to carry the marker of trains that stand still."""
    return np.vstack([shape[0], between(shape[:1], shape[1:2], np.array([STUB_SHARE]))])
