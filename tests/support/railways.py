"""Seeded small railways, and their answers by listing every route and loss. It shares no code with the model."""

import itertools
import math
from collections import Counter
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from redoubt.algorithms.models.rail.railway import Railway
from redoubt.algorithms.travel.graph import Graph, Lines
from redoubt.algorithms.travel.track import Track

from .facilities import subsets


class Step(NamedTuple):
    tail: int
    head: int
    line: int
    length: float
    hours: float


class SmallRailway:
    """The options are: capacity, yards, supply, fleet, turnaround, effort, routes, speeds, closed, stretches."""

    def __init__(self, seed, *options):
        rng = np.random.default_rng(seed)
        places = int(rng.integers(5, 8))
        pairs = {(int(rng.integers(k)), k) for k in range(1, places)}
        pairs |= {tuple(sorted(rng.choice(places, 2, replace=False).tolist())) for _ in range(4)}
        walks = [list(pair) for pair in sorted(pairs)]
        if onward := [walk for walk in walks if walk[0] == walks[0][1]]:  # one feature through a junction
            walks[0].append(onward[0][1])
            walks.remove(onward[0])
        walks.append(walks[-1][::-1])  # and two features side by side
        if "stretches" in options:  # and most lines in two features
            for walk in walks[1:8]:
                walks.append([places, walk[-1]])
                walk[-1] = places
                places += 1
        where = rng.random((places, 2))
        graph = Graph.of(
            Lines(where[np.concatenate(walks)], np.array([len(walk) for walk in walks]), np.arange(len(walks)))
        )
        node = np.array([(graph.positions == place).all(axis=1).argmax() for place in where])
        length = rng.uniform(100, 600, len(graph.tail)).round(2)
        speed = rng.choice([25.0, 40, 70], len(walks)) if "speeds" in options else np.full(len(walks), 40.0)
        hours = length / speed[graph.feature]
        self.segments = list(zip(graph.tail.tolist(), graph.head.tolist(), graph.feature.tolist(), length, hours))

        chosen = node[rng.permutation(places)]
        self.origins = chosen[:2]
        self.destinations = chosen[2:4] if seed % 7 else chosen[1:3]
        self.yards = node[rng.choice(places, 2 if "yards" in options else 0, replace=False)]
        self.lines = len(walks)
        count = len(walks) + len(self.yards)
        self.railway = Railway(
            Track(graph, length, hours, len(walks), self.origins, self.destinations, self.yards),
            supply=rng.integers(1, 7, 2).astype(float) if "supply" in options else np.full(2, np.inf),
            orders=rng.integers(1, 7, 2).astype(float),
            capacity=rng.choice([1, 2, 3, np.inf], count) if "capacity" in options else np.full(count, np.inf),
            effort=rng.choice([0.5, 1, 2, np.inf], count) if "effort" in options else np.ones(count),
            penalty=float(rng.choice([1200, 4000])),
            days=2,
            period_hours=float(rng.choice([9, 12, 24])),
            delay_cost=float(rng.choice([0, 3, 15])),
            fleet=float(rng.integers(1, 6)) if "fleet" in options else math.inf,
            turnaround=float(rng.choice([0, 5])) if "turnaround" in options else None,
            routes_per_pair=int(rng.integers(1, 4)) if "routes" in options else 0,
        )
        if "closed" in options:
            closed = rng.choice(self.lines, rng.integers(1, 3), replace=False)
            self.railway.effort[closed] = np.inf
            self.railway = replace(self.railway, closed=frozenset(closed.tolist()))
        self.cost = cache(self._cost)
        self.columns = list(self._columns())

    def routes(self, start, goal, passed=()):
        """Each route that passes no node twice, as its steps."""
        if start == goal:
            yield []
            return
        for tail, head, *rest in self.segments:
            for here, there in ((tail, head), (head, tail)):
                if here == start and there not in passed:
                    yield from ([Step(here, there, *rest), *on] for on in self.routes(there, goal, (*passed, start)))

    def _met(self, start, steps, hour):
        """Each line and yard on a route, with the day on which a train that leaves at this hour first gets to it."""
        end = steps[-1].head if steps else start
        met = {}
        for node, line, hours in [*((step.tail, step.line, step.hours) for step in steps), (end, None, 0)]:
            for element in [line, *(self.lines + k for k, yard in enumerate(self.yards) if yard == node)]:
                met.setdefault(element, int(hour // 24))
            hour += hours
        return [(element, day) for element, day in met.items() if element is not None]

    def _columns(self):
        """(cost, rows taken) for each route and departure."""
        railway = self.railway
        departures = np.arange(0, 24 * railway.days, railway.period_hours)
        for (o, start), (d, goal) in itertools.product(enumerate(self.origins), enumerate(self.destinations)):
            routes = sorted(self.routes(start, goal), key=lambda steps: sum(step.length for step in steps))
            for steps, hour in itertools.product(routes[: railway.routes_per_pair or None], departures):
                running = sum(step.hours for step in steps)
                back = math.inf
                taken = Counter([("order", d), ("supply", o), *self._met(start, steps, hour)])
                if railway.turnaround is not None:
                    home = [step._replace(tail=step.head, head=step.tail) for step in reversed(steps)]
                    taken.update(self._met(goal, home, hour + running + railway.turnaround))
                    back = hour + 2 * running + railway.turnaround
                taken.update(("fleet", now) for now in departures if now == hour or hour < now < back)
                yield railway.distance_cost * sum(step.length for step in steps) + railway.delay_cost * hour, taken

    def _cost(self, lost, whole=True, normal_day=False):
        railway = self.railway
        lost = lost if normal_day else lost | railway.closed
        columns = [(cost, taken) for cost, taken in self.columns if not any(row[0] in lost for row in taken)]
        if not columns:
            return railway.penalty * railway.orders.sum()
        limit = {
            "order": railway.orders.__getitem__,
            "supply": railway.supply.__getitem__,
            "fleet": lambda _: railway.fleet,
        }
        rows = list({row: None for _, taken in columns for row in taken})
        most = [limit[kind](which) if kind in limit else railway.capacity[kind] for kind, which in rows]
        result = milp(
            [cost - railway.penalty for cost, _ in columns],
            constraints=LinearConstraint([[taken[row] for _, taken in columns] for row in rows], ub=most),
            integrality=np.full(len(columns), int(whole)),
            bounds=Bounds(0, np.inf),
            options={"mip_rel_gap": 0, "presolve": False},
        )
        return result.fun + railway.penalty * railway.orders.sum()

    def worst(self, losses, protected=(), whole=True):
        effort = self.railway.effort
        exposed = [e for e in range(len(effort)) if e not in protected and effort[e] <= losses]
        sets = [lost for lost in subsets(exposed) if sum(effort[e] for e in lost) <= losses]
        return max(self.cost(lost, whole) for lost in sets)

    def best(self, losses, budget):
        return min(self.worst(losses, plan) for plan in itertools.combinations(range(len(self.railway.effort)), budget))
