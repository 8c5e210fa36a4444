"""Seeded small towns with floods and bridges, and their answers by exhaustive search that shares no code with Redoubt.

Every line is two halves. Points lie at a junction or half-way along a line, and a flood is a small square round a
junction, the middle of a line, or the middle of one half.
"""

import itertools
from functools import cache

import numpy as np
from scipy.optimize import linprog

from .facilities import subsets
from .layers import make

STEP = 0.01
FEATURES = "hazards chances links closed capacity coverage longest prices effort given periods uncertain alone mesh"


def square(x, y, half=STEP / 10):
    corners = [(x - half, y - half), (x + half, y - half), (x + half, y + half), (x - half, y + half)]
    return f"Polygon(({','.join(f'{a} {b}' for a, b in [*corners, corners[0]])}))"


class Town:
    """`features` are words of `FEATURES`. Elements are named F0, F1, … and L0, L1, …

    A mesh is larger, and has no further losses. Three rivers part its columns, each crossed by bridges that flood and
    perhaps by a long dry road. So many of its routes need several links, or a detour and then a link.
    """

    def __init__(self, seed, features):
        rng = np.random.default_rng(seed)
        has = set(features.split())
        assert has <= set(FEATURES.split())
        self.has = has
        self.cost = cache(self.cost)
        self.trips = cache(self.trips)
        self._lay_out(rng)
        points = int(rng.integers(3, 8))
        count = int(rng.integers(2, 4 if "links" in has else 6))
        if "mesh" in has:
            points = 12
            count = 2
        self.homes = rng.choice(self.on_road, points)
        self.sites = rng.choice(self.on_road, count, replace=False)
        self.homes[0] = self.sites[0]
        self.facilities = [f"F{j}" for j in range(count)]
        self.demand = rng.integers(0, 6, (2 if "periods" in has else 1, points)) + np.eye(points)[0]
        self.losses = int(rng.integers(2, 4)) if "uncertain" in has else int(rng.choice([0, 1, 2, 2, 3]))
        if "links" in has and "capacity" in has:
            self.losses = min(self.losses, 2)
        self.budget = int(rng.integers(0, 4))
        self.penalty = float(rng.choice([14, 40]))
        self.radius = float(rng.integers(3, 12)) + 0.25
        self.capacity = rng.choice([0.3, 0.6, 1], count) * self.demand.sum(axis=1).max()
        self.safe = {self.facilities[0]} if "given" in has else set()
        self.out = {self.facilities[-1]} if "given" in has and rng.random() < 0.5 else set()

        lines = len(self.ends)
        self.shut = rng.random(lines) < (0.15 if "closed" in has else 0)
        self.stays = rng.random(lines) < rng.choice([0, 0.2])
        self.link = [f"L{rng.integers(5)}" if "links" in has and rng.random() < 0.65 else None for _ in range(lines)]
        self.links = sorted(set(self.link) - {None})
        self.effort = rng.choice([0, 0.5, 1, 1, 2] if "effort" in has else [1], count + lines).astype(float)
        self.price = rng.choice([0, 0.5, 1, 1, 2] if "prices" in has else [1], count + lines).astype(float)
        spots = [*self.on_road, *self.sites, *self.sites, *range(len(self.where), len(self.where) + 2 * lines)]
        self.floods = [set(rng.choice(spots, rng.integers(1, 6)).tolist()) for _ in range(rng.integers(1, 4))]
        if "mesh" in has:
            self._add_rivers(rng)
        self.floods = self.floods if "hazards" in has else [set()]
        self.chances = rng.choice([0, 0.1, 0.25, 0.3], len(self.floods)).tolist() if "chances" in has else []
        self.distribution = (
            {r + 1: 1 / self.losses for r in range(self.losses)} if "uncertain" in has else {self.losses: 1.0}
        )

    def _add_rivers(self, rng):
        crossings = [line for line, (a, b) in enumerate(self.ends) if abs(a - b) > 1]
        self.link = [None] * len(self.ends)
        for line in crossings:
            if rng.random() < 0.25:
                self.km[line] += 8
            else:
                self.link[line] = f"L{rng.integers(20)}"
        self.links = sorted(set(self.link) - {None})
        wet = [len(self.where) + 2 * line for line in crossings if self.link[line]]
        self.floods = [{spot for spot in wet if rng.random() < 0.95} | {wet[0]} for _ in self.floods]
        self.sites = rng.choice([node for node in self.on_road if self.where[node][0] == 0], 2, replace=False)
        self.losses = 0
        self.budget = int(rng.integers(1, 4))
        self.penalty = 60.0

    def _lay_out(self, rng):
        side = 4 if "mesh" in self.has else 3
        junctions = list(itertools.product(range(side), repeat=2))
        pairs = itertools.combinations(range(side**2), 2)
        pairs = [(a, b) for a, b in pairs if (b - a == 1 and b % side) or b - a == side]
        self.ends = [pair[:: rng.choice([1, -1])] for pair in pairs if rng.random() < 0.85]
        self.km = (2 * rng.integers(1, 5, len(self.ends))).tolist()
        self.oneway = rng.random(len(self.ends)) < rng.choice([0, 0.25])
        self.where = [np.array(xy) * STEP for xy in junctions]
        self.where += [(self.where[a] + self.where[b]) / 2 for a, b in self.ends]
        self.halves = [half for k, (a, b) in enumerate(self.ends) for half in ((a, side**2 + k), (side**2 + k, b))]
        self.on_road = sorted({node for half in self.halves for node in half})

    def parameters(self, protecting):
        has = self.has
        count = len(self.sites)

        def at(nodes):
            return [tuple(self.where[node].tolist()) for node in nodes]

        def flags(values):
            return [int(value) for value in values]

        weights = {f"w{t}": row.tolist() for t, row in enumerate(self.demand)}
        sites = {"id": self.facilities, "room": self.capacity.tolist()}
        sites |= {"effort": self.effort[:count].tolist(), "price": self.price[:count].tolist()}
        sites |= {
            name: flags(f in some for f in self.facilities) for name, some in (("safe", self.safe), ("gone", self.out))
        }
        lines = {"km": self.km, "oneway": flags(self.oneway), "shut": flags(self.shut), "stays": flags(self.stays)}
        lines |= {"link": self.link, "effort": self.effort[count:].tolist(), "price": self.price[count:].tolist()}
        given = {
            "DEMAND": make("homes", at(self.homes), **weights),
            "FACILITIES": make("sites", at(self.sites), **sites),
            "NETWORK": make("roads", [at(ends) for ends in self.ends], **lines),
            "FACILITY_ID": "id",
            "LINK_LENGTH": "km",
            "DIRECTION_FIELD": "oneway",
            "VALUE_FORWARD": "1",
            "FRAGMENT_REACH": 0,
            "LOSSES": self.losses,
            "PROTECTED": "safe",
            **({"MEASURE": 1, "COVER_RADIUS": self.radius} if "coverage" in has else {"PENALTY": self.penalty}),
        }
        given |= {"PERIODS": 2, "DEMAND_BY_PERIOD": list(weights)} if "periods" in has else {"DEMAND_WEIGHT": "w0"}
        options = [
            (protecting, {"BUDGET": self.budget, "PROTECTION_COST": "price"}),
            ("longest" in has, {"MEASURE": 2}),
            ("capacity" in has, {"CAPACITY": "room"}),
            ("closed" in has, {"CLOSED": "shut = 1"}),
            (self.out, {"ALREADY_LOST": "gone = 1"}),
            ("uncertain" in has, {"PROBABILITIES": "uniform"}),
            ("chances" in has, {"HAZARD_CHANCE": "chance"}),
            ("links" in has, {"VULNERABLE": "link is not null", "LINK_ID": "link"}),
            ("alone" in has, {"AT_RISK": 1}),
            ("effort" in has and "alone" not in has, {"LOSS_COST": "effort"}),
            ({"effort", "links"} <= has, {"LINK_LOSS_COST": "effort"}),
            ({"prices", "links"} <= has and protecting, {"LINK_PROTECTION_COST": "price"}),
            ("hazards" in has, {"HAZARDS": self._hazards(), "HAZARD_ID": "id", "STAYS_OPEN": "stays = 1"}),
        ]
        return given | {name: value for wanted, more in options if wanted for name, value in more.items()}

    def _hazards(self):
        places = [*self.where, *((self.where[a] + self.where[b]) / 2 for a, b in self.halves)]
        rows = [(k, square(*places[spot])) for k, flood in enumerate(self.floods) for spot in sorted(flood)]
        chances = [float((self.chances or [0] * 3)[k]) for k, _ in rows]
        if not rows:
            return None
        return make("floods", [shape for _, shape in rows], id=[f"S{k}" for k, _ in rows], chance=chances)

    def figure(self, values, element, word):
        """An element's effort or price."""
        if element in self.facilities:
            return values[self.facilities.index(element)]
        own = [value for value, link in zip(values[len(self.sites) :], self.link) if link == element]
        return sum(own) if word in self.has else 1

    def trips(self, closed):
        """Points × facilities, with these halves closed."""
        far = np.where(np.eye(len(self.where)), 0, np.inf)
        for half, (a, b) in enumerate(self.halves):
            if half not in closed:
                far[a, b] = self.km[half // 2] / 2
                far[b, a] = np.inf if self.oneway[half // 2] else far[a, b]
        for via in range(len(far)):
            far = np.minimum(far, far[:, via, None] + far[via])
        return far[np.ix_(self.homes, self.sites)]

    def state(self, flood, plan, lost):
        """The halves that are closed, and the facilities that are out."""
        closed = set()
        for half, (a, b) in enumerate(self.halves):
            line = half // 2
            wet = bool({a, b, len(self.where) + half} & flood)
            if (
                self.shut[line]
                or self.link[line] in lost
                or (wet and not self.stays[line] and self.link[line] not in plan)
            ):
                closed.add(half)
        hit = {f for f, node in zip(self.facilities, self.sites) if node in flood} - plan - self.safe
        return frozenset(closed), frozenset(hit | self.out | (lost & set(self.facilities)))

    def cost(self, closed=frozenset(), out=frozenset()):
        trips = self.trips(closed).copy()
        reached = np.isfinite(self.trips(frozenset())).any(axis=1)
        trips[:, [f in out for f in self.facilities]] = np.inf
        covering = "coverage" in self.has
        unserved = 1.0 if covering else self.penalty
        demand = self.demand * (reached | covering)
        costs = (trips > self.radius) * 1.0 if covering else np.minimum(trips, unserved)
        if "longest" in self.has:
            return costs.min(axis=1)[reached].max()
        if "capacity" not in self.has:
            return (demand @ costs.min(axis=1)).sum()
        points, count = costs.shape
        rows = np.vstack([np.tile(np.eye(count), points), np.kron(np.eye(points), np.ones(count))])
        saving = (costs - unserved).ravel()
        return sum(unserved * w.sum() + linprog(saving, rows, [*self.capacity, *w]).fun for w in demand)

    def attacks(self, plan, losses):
        if not losses and "effort" not in self.has:
            return [frozenset()]
        exposed = {*self.links, *([] if "alone" in self.has else self.facilities)} - plan - self.safe - self.out
        return [s for s in subsets(exposed) if sum(self.figure(self.effort, e, "effort") for e in s) <= losses]

    def by_scenario(self, plan, losses):
        """Each scenario's worst cost under the plan. With chances, the last scenario is that of no hazard."""
        floods = [*self.floods, *([set()] if self.chances else [])]
        attacks = self.attacks(plan, losses)
        fullest = [lost for lost in attacks if not any(lost < other for other in attacks)]
        return [max(self.cost(*self.state(flood, plan, lost)) for lost in fullest) for flood in floods]

    def worst(self, plan, distribution=None):
        chances = [*self.chances, 1 - sum(self.chances)]
        costs = {losses: self.by_scenario(frozenset(plan), losses) for losses in distribution or self.distribution}
        return sum(
            p * (np.dot(chances, costs[r]) if self.chances else max(costs[r]))
            for r, p in (distribution or self.distribution).items()
        )

    def spent(self, plan):
        return sum(self.figure(self.price, element, "prices") for element in plan)

    def best(self, budget=None, distribution=None):
        options = {*self.facilities, *self.links} - self.safe - self.out
        plans = [frozenset()]
        for option in sorted(options):
            wider = (plan | {option} for plan in plans)
            plans += [plan for plan in wider if self.spent(plan) <= (self.budget if budget is None else budget)]
        return min(self.worst(plan, distribution) for plan in plans if not any(plan < other for other in plans))
