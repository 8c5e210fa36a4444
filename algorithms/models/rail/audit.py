"""The check on every schedule before it is written. It walks the track segment by segment, apart from the model."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from ...errors import Fault
from ..system import Members
from .railway import Railway, Schedule, TrainRun


def audit(railway: Railway, runs: Sequence[TrainRun], lost: Members) -> Schedule:
    track, shut = railway.track, lost | railway.closed
    daily: Counter[tuple[int, int]] = Counter()
    sent, arrived = np.zeros(len(railway.supply), dtype=np.int64), np.zeros(len(railway.orders), dtype=np.int64)
    away, travel, delay = [], 0.0, 0.0
    for run in runs:
        segments, nodes = track.walk(run.route)
        joined = (track.head[list(run.route[:-1])] == track.tail[list(run.route[1:])]).all()
        _require(joined and track.head[run.route[-1]] == track.destinations[run.destination], "a route is broken")
        _require(run.departure < 24 * railway.days, "a train leaves after the last day")
        running = math.fsum(track.segment_hours[segments])
        legs = [(run.departure, segments.tolist(), nodes.tolist())]
        if railway.turnaround is not None:
            legs.append((run.departure + running + railway.turnaround, segments.tolist()[::-1], nodes.tolist()[::-1]))
        for leg in legs:
            for element, hour in _arrivals(railway, *leg):
                _require(element not in shut, "a train passes something that is lost or closed")
                daily[element, math.floor(hour / 24 + 1e-9)] += run.trains
        away.append((run.departure, math.inf if railway.turnaround is None else legs[1][0] + running, run.trains))
        sent[track.origin_of(run.route)] += run.trains
        arrived[run.destination] += run.trains
        travel += run.trains * railway.distance_cost * math.fsum(track.segment_length[segments])
        delay += run.trains * railway.delay_cost * run.departure

    traffic = np.zeros(track.elements, dtype=np.int64)
    for (element, _), trains in daily.items():
        _require(trains <= railway.capacity[element], "a line or yard is over its daily capacity")
        traffic[element] += trains
    for now, _, _ in away:
        out = sum(trains for left, back, trains in away if left == now or left < now < back - 1e-9)
        _require(out <= railway.fleet, "more train sets are out than there are")
    _require((sent <= railway.supply).all() and (arrived <= railway.orders).all(), "too many trains run")
    unserved = railway.orders.astype(np.int64) - arrived
    return Schedule(tuple(runs), unserved, traffic, travel, delay, railway.penalty * int(unserved.sum()))


def _arrivals(railway: Railway, hour: float, segments: list[int], nodes: list[int]) -> Iterator[tuple[int, float]]:
    """Each line and yard on the way, and the hour at which the train first gets to it."""
    track, first = railway.track, {}
    hours = dict(zip(nodes, (hour + np.concatenate(([0.0], np.cumsum(track.segment_hours[segments])))).tolist()))
    for node, line in zip(nodes, track.chains.graph.feature[segments].tolist()):
        if line >= 0 and line not in first:
            first[line] = hours[node]
    yield from first.items()
    yield from ((track.lines + k, hours[node]) for k, node in enumerate(track.yard_nodes.tolist()) if node in hours)


def _require(condition: object, otherwise: str) -> None:
    if not condition:
        raise Fault(f"in the schedule, {otherwise}")
