"""The check on every schedule before it is written. It walks the track segment by segment, apart from the model."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...errors import Fault
from ...travel.track import Track
from ..system import Members
from .railway import TIME_TOLERANCE, Railway, Schedule, TrainRun


class _SetsAway(NamedTuple):
    """The train sets of one run, and the hours between which they cannot be used for another."""

    sets: int
    leave: float
    back: float


def audit(railway: Railway, runs: Sequence[TrainRun], lost: Members) -> Schedule:
    """The schedule of these runs, with its costs counted afresh. Raises `Fault` if it breaks any limit."""
    track = railway.track
    shut = lost | railway.closed
    load: Counter[tuple[int, int]] = Counter()  # by element and day
    sent = np.zeros(len(railway.supply), dtype=np.int64)
    arrived = np.zeros(len(railway.orders), dtype=np.int64)
    away = []
    travel_cost = delay_cost = 0.0
    for run in runs:
        _require(_is_connected(track, run), "a route is broken")
        _require(run.departure < 24 * railway.days, "a train leaves after the last day")
        segments, nodes = (steps.tolist() for steps in track.walk(run.route))
        running_hours = math.fsum(track.segment_hours[segments])
        arrivals = list(_arrivals(track, run.departure, segments, nodes))
        back = math.inf
        if railway.turnaround is not None:
            return_departure = run.departure + running_hours + railway.turnaround
            arrivals += _arrivals(track, return_departure, segments[::-1], nodes[::-1])
            back = return_departure + running_hours
        for element, hour in arrivals:
            _require(element not in shut, "a train passes something that is lost or closed")
            load[element, math.floor(hour / 24 + TIME_TOLERANCE)] += run.trains
        away.append(_SetsAway(run.trains, run.departure, back))
        sent[track.origin_of(run.route)] += run.trains
        arrived[run.destination] += run.trains
        travel_cost += run.trains * railway.distance_cost * math.fsum(track.segment_length[segments])
        delay_cost += run.trains * railway.delay_cost * run.departure

    traffic = np.zeros(track.elements, dtype=np.int64)
    for (element, _), trains in load.items():
        _require(trains <= railway.capacity[element], "a line or yard is over its daily capacity")
        traffic[element] += trains
    _require(_most_sets_out(away) <= railway.fleet, "more train sets are out than there are")
    _require((sent <= railway.supply).all() and (arrived <= railway.orders).all(), "too many trains run")
    unserved = railway.orders.astype(np.int64) - arrived
    return Schedule(tuple(runs), unserved, traffic, travel_cost, delay_cost, railway.penalty * int(unserved.sum()))


def _is_connected(track: Track, run: TrainRun) -> bool:
    """Does each arc of the route start where the last ended, and the route end at its destination?"""
    joined = (track.head[list(run.route[:-1])] == track.tail[list(run.route[1:])]).all()
    return bool(joined and track.head[run.route[-1]] == track.destinations[run.destination])


def _arrivals(track: Track, departure: float, segments: list[int], nodes: list[int]) -> Iterator[tuple[int, float]]:
    """Each line and yard on the way, and the hour at which the train first gets to it."""
    hours = departure + np.concatenate(([0.0], np.cumsum(track.segment_hours[segments])))
    hour_at = dict(zip(nodes, hours.tolist()))
    first_on_line: dict[int, float] = {}
    for node, line in zip(nodes, track.chains.graph.feature[segments].tolist()):
        if line >= 0:
            first_on_line.setdefault(line, hour_at[node])
    yield from first_on_line.items()
    for yard, node in enumerate(track.yard_nodes.tolist()):
        if node in hour_at:
            yield track.lines + yard, hour_at[node]


def _most_sets_out(away: list[_SetsAway]) -> int:
    """The most train sets that are in use at any departure."""

    def out_at(now: float) -> int:
        return sum(sets for sets, leave, back in away if leave == now or leave < now < back - TIME_TOLERANCE)

    return max((out_at(run.leave) for run in away), default=0)


def _require(condition: object, otherwise: str) -> None:
    if not condition:
        raise Fault(f"in the schedule, {otherwise}")
