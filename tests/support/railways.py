"""Seeded small railways, and their answers by listing every route and loss. It shares no code with the model."""

import itertools
import math
from collections import Counter
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from redoubt.algorithms.models.rail.railway import Railway
from redoubt.algorithms.travel.graph import Graph, Lines
from redoubt.algorithms.travel.track import Track

from .facilities import subsets


class SmallRailway:
    """Options: capacity, yards, supply, fleet, turnaround, effort, routes, speeds, closed, stretches."""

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
                walk[-1], places = places, places + 1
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
        self.origins, self.destinations = chosen[:2], chosen[2:4] if seed % 7 else chosen[1:3]
        self.yards = node[rng.choice(places, 2 * ("yards" in options), replace=False)]
        self.lines, count = len(walks), len(walks) + len(self.yards)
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
        """Each route as its steps: (from, to, line, length, hours)."""
        if start == goal:
            yield []
            return
        for tail, head, *rest in self.segments:
            for here, there in ((tail, head), (head, tail)):
                if here == start and there not in passed:
                    yield from ([(here, there, *rest), *on] for on in self.routes(there, goal, (*passed, start)))

    def _met(self, start, steps, hour):
        met = {}
        for node, line, hours in [
            *((step[0], step[2], step[4]) for step in steps),
            (steps[-1][1] if steps else start, None, 0),
        ]:
            for element in [line, *(self.lines + k for k, yard in enumerate(self.yards) if yard == node)]:
                met.setdefault(element, int(hour // 24))
            hour += hours
        return [(element, day) for element, day in met.items() if element is not None]

    def _columns(self):
        """(cost, rows taken) for each route and departure."""
        r = self.railway
        departures = np.arange(0, 24 * r.days, r.period_hours)
        for (o, start), (d, goal) in itertools.product(enumerate(self.origins), enumerate(self.destinations)):
            routes = sorted(self.routes(start, goal), key=lambda steps: sum(step[3] for step in steps))
            for steps, hour in itertools.product(routes[: r.routes_per_pair or None], departures):
                running, back = sum(step[4] for step in steps), math.inf
                taken = Counter([("order", d), ("supply", o), *self._met(start, steps, hour)])
                if r.turnaround is not None:
                    home = [(step[1], step[0], *step[2:]) for step in reversed(steps)]
                    taken.update(self._met(goal, home, hour + running + r.turnaround))
                    back = hour + 2 * running + r.turnaround
                taken.update(("fleet", now) for now in departures if now == hour or hour < now < back)
                yield r.distance_cost * sum(step[3] for step in steps) + r.delay_cost * hour, taken

    def _cost(self, lost, whole=True, normal_day=False):
        r = self.railway
        lost = lost if normal_day else lost | r.closed
        columns = [(cost, taken) for cost, taken in self.columns if not any(row[0] in lost for row in taken)]
        if not columns:
            return r.penalty * r.orders.sum()
        limit = {"order": r.orders.__getitem__, "supply": r.supply.__getitem__, "fleet": lambda _: r.fleet}
        rows = list({row: None for _, taken in columns for row in taken})
        most = [limit[kind](which) if kind in limit else r.capacity[kind] for kind, which in rows]
        result = milp(
            [cost - r.penalty for cost, _ in columns],
            constraints=LinearConstraint([[taken[row] for _, taken in columns] for row in rows], ub=most),
            integrality=np.full(len(columns), int(whole)),
            bounds=Bounds(0, np.inf),
            options={"mip_rel_gap": 0, "presolve": False},
        )
        return result.fun + r.penalty * r.orders.sum()

    def worst(self, losses, spared=(), whole=True):
        effort = self.railway.effort
        exposed = [e for e in range(len(effort)) if e not in spared and effort[e] <= losses]
        sets = [lost for lost in subsets(exposed) if sum(effort[e] for e in lost) <= losses]
        return max(self.cost(lost, whole) for lost in sets)

    def best(self, losses, budget):
        return min(self.worst(losses, plan) for plan in itertools.combinations(range(len(self.railway.effort)), budget))
