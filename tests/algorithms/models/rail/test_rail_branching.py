"""The search for the worst loss where trains never hinder each other, on meshes large enough to make it branch."""

import itertools
from functools import cache

import numpy as np
import pytest

from redoubt.algorithms.errors import OutOfTime
from redoubt.algorithms.models.rail import branching
from redoubt.algorithms.models.rail.railway import Railway
from redoubt.algorithms.models.rail.study import RailStudy
from redoubt.algorithms.models.rail.system import RailSystem
from redoubt.algorithms.models.status import Status
from redoubt.algorithms.travel.graph import Graph, Lines
from redoubt.algorithms.travel.track import Track
from redoubt.algorithms.watch import Watch
from support.approx import close

PLACES = 10
LINES = 19


class Mesh:
    """Two mines with many ways out, five plants and a yard. Every loss is costed at once, by Bellman and Ford."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        pairs = [(int(rng.integers(k)), k) for k in range(1, PLACES)]
        pairs += [(k % 2, int(rng.integers(2, PLACES))) for k in range(2)]
        pairs += [rng.choice(PLACES, 2, replace=False) for _ in range(LINES - len(pairs))]
        where = rng.random((PLACES, 2))
        self.graph = Graph.of(Lines(where[np.ravel(pairs)], np.full(LINES, 2), np.arange(LINES)))
        node = np.array([(self.graph.positions == place).all(axis=1).argmax() for place in where])
        self.length = rng.integers(1, 9, LINES) * 100.0
        self.mines = node[:2]
        self.plants = node[5:]
        self.yard = node[3]
        effort = rng.choice([0.0, 1, 1, 1, 1, 1.5, 2, np.inf], LINES + 1) if seed % 2 else np.ones(LINES + 1)
        closed = [4] if seed % 3 == 0 else []
        effort[closed] = np.inf
        self.railway = Railway(
            Track(self.graph, self.length, self.length / 50, LINES, self.mines, self.plants, node[3:4]),
            supply=np.full(2, np.inf),
            orders=rng.integers(0, 9, 5).astype(float),
            capacity=np.full(LINES + 1, np.inf),
            effort=effort,
            penalty=float(rng.choice([1500, 6000, 1e9])),
            closed=frozenset(closed),
        )

    def costs(self, lost):
        """The cost of each loss, given as a row of flags."""
        graph = self.graph
        railway = self.railway
        shut = lost[:, :LINES] | (lost[:, LINES:] & ((graph.tail == self.yard) | (graph.head == self.yard)))
        shut[:, list(railway.closed)] = True
        length = np.where(shut, np.inf, self.length)
        trip = np.full((len(lost), PLACES), np.inf)
        trip[:, self.mines] = 0
        for _, line in itertools.product(range(PLACES), range(LINES)):
            for here, there in itertools.permutations((graph.tail[line], graph.head[line])):
                trip[:, there] = np.minimum(trip[:, there], trip[:, here] + length[:, line])
        return np.minimum(trip[:, self.plants], railway.penalty) @ railway.orders

    def every_loss(self, losses):
        effort = self.railway.effort
        lost = np.zeros((1, LINES + 1), dtype=bool)
        needs = np.zeros(1)
        for element in range(LINES + 1):
            fits = needs + effort[element] <= losses
            lost = np.vstack([lost, lost[fits] | (np.arange(LINES + 1) == element)])
            needs = np.append(needs, needs[fits] + effort[element])
        return lost, self.costs(lost)


@cache
def case(seed):
    mesh = Mesh(seed)
    losses = 3 + seed // 2 % 2
    return mesh, losses, *mesh.every_loss(losses)


@pytest.mark.parametrize(("least_gap_closed", "most_intact"), [(0.1, 3), (np.inf, 9), (0.1, 0)])
def test_the_worst_loss_however_soon_it_branches(least_gap_closed, most_intact, monkeypatch):
    monkeypatch.setattr(branching, "LEAST_GAP_CLOSED", least_gap_closed)
    monkeypatch.setattr(branching, "MOST_INTACT", most_intact)
    solve = branching.solve_path_master
    must_cut = []
    monkeypatch.setattr(branching, "solve_path_master", lambda *given: must_cut.append(given[3]) or solve(*given))
    for seed in range(16):
        mesh, losses, _, costs = case(seed)
        worst = RailStudy(mesh.railway, losses, 0, Watch()).answer(Watch()).worst
        assert (worst.status, worst.schedule.cost, worst.bound) == (Status.OPTIMAL, *[close(costs.max())] * 2)
    assert (max(must_cut) > 1) == bool(most_intact)


def test_the_upper_bound_holds_and_falls_wherever_time_runs_out(monkeypatch):
    solve = branching.solve_path_master
    between = 0

    def stopping(*given):
        if next(solved) >= allowed:
            monkeypatch.setattr(Watch, "seconds_left", 0.0)
            raise OutOfTime
        return solve(*given)

    for seed in range(6):
        mesh, losses, _, costs = case(seed)
        upper_bounds = []
        for allowed in (0, 2, 4, 7, 11):  # noqa: B007 - `stopping` reads it
            solved = itertools.count()
            monkeypatch.undo()
            monkeypatch.setattr(branching, "solve_path_master", stopping)
            attack = RailSystem(mesh.railway, losses, Watch()).worst(losses, frozenset(), Watch())
            assert attack.loss.cost <= costs.max() * (1 + 1e-9) <= attack.upper_bound * (1 + 2e-9)
            upper_bounds.append(attack.upper_bound)
        assert upper_bounds == sorted(upper_bounds, reverse=True)
        between += len(set(upper_bounds)) > 2
    assert between


@pytest.mark.parametrize("seed", range(4))
def test_protection(seed):
    mesh, losses, lost, costs = case(seed)
    best = min(costs[~lost[:, plan].any(axis=1)].max() for plan in itertools.combinations(range(LINES + 1), 2))
    worst = RailStudy(mesh.railway, losses, 2, Watch()).answer(Watch()).worst
    assert (worst.status, worst.schedule.cost) == (Status.OPTIMAL, close(best))
