"""Road costs on random networks, against Floyd and Warshall over every vertex."""

import numpy as np
import pytest
from pyproj import Geod

from redoubt.algorithms.travel import earth
from redoubt.algorithms.travel.chains import Chains
from redoubt.algorithms.travel.driving import Driving
from redoubt.algorithms.travel.gaps import bridge_gaps, widest_gap
from redoubt.algorithms.travel.graph import Graph, Lines
from redoubt.algorithms.travel.roads import RoadCosts
from redoubt.algorithms.travel.snapping import snap
from redoubt.algorithms.watch import Watch

GEOD = Geod(ellps="WGS84")
FORWARD, BACKWARD, BOTH = range(3)


def lines_of(*shapes):
    return Lines(np.vstack(shapes).astype(float), np.array([len(shape) for shape in shapes]), np.arange(len(shapes)))


def random_walks(rng):
    """On a grid, so that they share vertices, double back and lie on top of each other."""
    moves = np.array([(0, 1), (1, 0), (0, -1), (-1, 0), (0, 0)])
    return [
        (rng.integers(0, 4, 2) + np.cumsum(moves[rng.integers(0, 5, rng.integers(2, 9))], axis=0)) / 100 + (10, 55)
        for _ in range(14)
    ]


def floyd_warshall(nodes, shapes, way, speed):
    """The minutes from each node to each other. A line serves every node that lies on it."""
    apart = np.array([GEOD.inv(*np.tile(node, (len(nodes), 1)).T, *nodes.T)[2] for node in nodes])
    minutes = np.where(apart < 1e-3, 0, np.inf)
    for shape, direction, kmh in zip(shapes, way, speed):
        numbers = [np.abs(nodes - vertex).sum(axis=1).argmin() for vertex in shape]
        for tail, head in zip(numbers, numbers[1:]):
            on = np.flatnonzero(apart[tail] + apart[head] < apart[tail, head] + 1e-6)
            on = on[np.argsort(apart[tail, on])]
            for one, other in zip(on, on[1:]):
                arcs = {FORWARD: [(one, other)], BACKWARD: [(other, one)], BOTH: [(one, other), (other, one)]}
                for arc in arcs[direction]:
                    minutes[arc] = min(minutes[arc], apart[arc] * 0.06 / kmh)
    for middle in range(len(nodes)):
        minutes = np.minimum(minutes, minutes[:, [middle]] + minutes[[middle]])
    return minutes


@pytest.mark.parametrize("seed", range(25))
def test_costs_and_routes(seed):
    rng = np.random.default_rng(seed)
    shapes = random_walks(rng)
    way = rng.choice([FORWARD, BACKWARD, BOTH], len(shapes), p=[0.2, 0.1, 0.7])
    speed = rng.uniform(20, 90, len(shapes))
    driving = Driving(way != BACKWARD, way != FORWARD, speed=speed, default_speed=5, from_facility=bool(seed % 2))
    graph = Graph.of(lines_of(*shapes))
    points = rng.uniform(0, 0.04, (11, 2)) + np.array([10, 55])
    costs = RoadCosts(graph, driving, points[:8], points[8:], Watch())

    places, _ = driving.join(graph, points, Watch())
    ends = graph.positions[graph.tail[places.segment]], graph.positions[graph.head[places.segment]]
    entries = earth.between(*ends, places.fraction)
    minutes = floyd_warshall(np.vstack([graph.positions, entries]), shapes, way, speed)
    between = (minutes.T if driving.from_facility else minutes)[-11:-3, -3:]
    access = places.metres * 0.06 / 5
    expected = between + access[:8, None] + access[8:]
    assert costs.matrix(Watch()) == pytest.approx(expected, rel=1e-6)

    shortest = RoadCosts(graph, Driving(way != BACKWARD, way != FORWARD, unit=1.0), points[:8], points[8:], Watch())
    metres = shortest.matrix(Watch())
    pairs = np.nonzero(np.isfinite(metres))
    assert [GEOD.line_length(*route.T) for route in shortest.routes(*pairs, Watch())] == pytest.approx(metres[pairs])


@pytest.mark.parametrize("seed", range(5))
def test_snapping_finds_the_nearest_place_among_long_and_short_lines(seed):
    rng = np.random.default_rng(seed)
    starts = rng.uniform(0, 0.3, (60, 2)) + np.array([179.8, 60])
    ends = starts + rng.normal(0, 1, (60, 2)) * 10 ** rng.uniform(-4, -0.5, (60, 1))
    graph = Graph.of(lines_of(*np.stack([starts, ends], axis=1)))
    points = rng.uniform(-0.2, 0.5, (20, 2)) + starts[0]
    samples = np.vstack([GEOD.npts(*a, *b, 1500, initial_idx=0, terminus_idx=0) for a, b in zip(starts, ends)])
    sampled = [np.min(GEOD.inv(*np.tile(point, (len(samples), 1)).T, *samples.T)[2]) for point in points]
    metres = snap(graph, points, np.ones(60, dtype=bool), Watch()).metres
    assert (metres <= np.array(sampled) + 1e-3).all()
    assert metres == pytest.approx(sampled, abs=2)


def test_chains_cover_every_segment_but_bare_rings():
    ring = [(5, 5), (5, 6), (6, 6), (5, 5)]
    graph = Graph.of(lines_of([(0, 0), (1, 0)], [(3, 0), (2, 0), (1, 0)], [(3, 0), (4, 0), (4, 1), (3, 0)], ring))
    chains = Chains.of(graph, np.array([], dtype=int))
    assert sorted(len(line) for line in chains.lines()) == [4, 4]
    assert chains.total(graph.metres).sum() == pytest.approx(graph.metres[:6].sum())


def test_tolerance_opens_no_way_round_a_short_bridge():
    metre = 1 / 111_319.5
    graph = Graph.of(
        lines_of([(-0.01, 0), (-3 * metre, 0), (0, 0)], [(0, 0), (8 * metre, 0)], [(8 * metre, 0), (0.01, 0)])
    )
    assert len(bridge_gaps(graph, 20, Watch()).tail) == len(graph.tail)


@pytest.mark.parametrize("drawn_twice", [False, True])
def test_the_gap_from_an_end_to_the_middle_of_a_line_is_found(drawn_twice):
    main = [(0, 0), (1, 0)]
    spur = [(0.5, 1e-5), (0.5, 0.5)]
    graph = Graph.of(lines_of(main, spur, spur[::-1]) if drawn_twice else lines_of(main, spur))
    gap = widest_gap(graph, start=3, goals=np.array([0]), watch=Watch())
    assert (gap.longitude, gap.latitude, gap.between_vertices) == (0.5, 1e-5, False)
    assert gap.metres == pytest.approx(1.106, abs=1e-3)


def test_the_examples_in_the_docstrings():
    there_and_back = Graph.of(lines_of([(0, 0), (1, 0), (0, 0)]))
    graph, nodes = there_and_back.split(np.array([0]), np.array([0.25]))
    assert (nodes.tolist(), graph.tail.tolist(), graph.head.tolist()) == ([2], [0, 2, 1, 2], [2, 1, 2, 0])
    assert graph.metres / there_and_back.metres[0] == pytest.approx([0.25, 0.75, 0.75, 0.25])

    graph = Graph.of(lines_of([(0, 0), (1, 0)], [(2, 0), (1, 0)], [(2, 0), (3, 0)]))
    for keep, expected in ([], ([3], [0], [5, 2, 1])), ([2], ([2, 2], [0, 3], [2, 1, 4])):
        chains = Chains.of(graph, np.array(keep, dtype=int))
        assert (chains.tail.tolist(), chains.head.tolist(), chains.steps.tolist()) == expected
