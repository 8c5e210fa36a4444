"""Roads with so many junctions that the product of two of their numbers overflows 32 bits."""

import numpy as np
import pytest

from redoubt.algorithms.travel import earth
from redoubt.algorithms.travel.driving import Driving
from redoubt.algorithms.travel.graph import Graph, Lines, cheapest_arcs
from redoubt.algorithms.travel.roads import RoadCosts
from redoubt.algorithms.watch import Watch
from support.windows import windows_integers  # noqa: F401

pytestmark = pytest.mark.usefixtures("windows_integers")
RUNGS = 35_000  # twice as many junctions, and 46,341² is over 2³¹
STEP = 1e-4  # degrees


def test_the_emulation_reaches_the_plugin_and_overflows():
    assert (earth.np.arange(50_000) * 50_000).min() < 0
    assert earth.np.cumsum(np.ones(2, dtype=bool)).dtype == earth.np.array([1]).dtype == np.int32
    assert earth.np.arange(3, dtype=np.int64).dtype == earth.np.append(np.flatnonzero([1]), 1).dtype == np.int64


def test_arcs_whose_keys_agree_in_32_bits_stay_apart():
    start, end = np.array([[0, 2**15, 2**16], [7, 7, 7]], dtype=np.int32)
    matrix, arcs = cheapest_arcs(start, end, np.array([1.0, 2.0, 3.0]), 2**17)
    assert (arcs.tolist(), [matrix[row, 7] for row in start]) == ([0, 1, 2], [1, 2, 3])


def test_costs_and_routes_along_a_long_ladder():
    x = np.arange(RUNGS) * STEP
    low, high = np.column_stack([x, 0 * x]), np.column_stack([x, 0 * x + STEP])
    vertices = np.vstack([low, high, np.stack([low, high], axis=1).reshape(-1, 2)])
    sizes = np.array([RUNGS, RUNGS, *[2] * RUNGS], dtype=np.int32)
    graph = Graph.of(Lines(vertices, sizes, np.arange(len(sizes), dtype=np.int32)))
    homes, sites = (high[rungs] + (STEP / 2, 0) for rungs in ([5, 20_000, 34_990], [12_000, 34_000]))
    both = np.ones(len(sizes), dtype=bool)

    costs = RoadCosts(graph, Driving(both, both, unit=1.0), homes, sites, Watch())
    home, site = np.indices((3, 2)).reshape(2, -1)
    expected = pytest.approx(earth.metres_between(homes[home], sites[site]))
    assert costs.matrix(Watch()).ravel() == expected
    routes = costs.routes(home, site, Watch())
    assert [earth.metres_between(route[:-1], route[1:]).sum() for route in routes] == expected
