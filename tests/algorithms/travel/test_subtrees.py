import numpy as np
import pytest
from scipy import sparse

from redoubt.algorithms.travel import subtrees
from redoubt.algorithms.travel.forest import Router
from redoubt.algorithms.watch import Watch
from support.windows import windows_integers  # noqa: F401


def random_router(rng, nodes, arcs):
    start, end = rng.integers(nodes, size=(2, arcs))
    start[:3] = nodes  # the root
    return Router(
        start, end, rng.integers(0, 5, arcs) * 1.0, np.arange(arcs), rng.integers(nodes, size=40), np.zeros(40)
    )


def check(router, closures):
    forest = router.grow(np.zeros(router.pieces, dtype=bool))
    points = np.arange(len(router.homes))
    trips = np.tile(forest.trips, (closures.shape[0], 1))
    for closure, point, trip in subtrees.detours(forest, closures, points, Watch()):
        trips[closure, point] = trip
    expected = np.array([router.grow(row.toarray().ravel() > 0).trips for row in closures])
    assert (expected > forest.trips).any()
    assert trips.tolist() == expected.tolist()


@pytest.mark.parametrize("seed", range(10))
def test_each_closure_gives_what_a_whole_search_does(seed, monkeypatch):
    monkeypatch.setattr(subtrees, "NODES_AT_ONCE", 50)
    check(random_router(np.random.default_rng(seed), 60, 170), sparse.random(30, 170, 0.03, "csr", random_state=seed))


@pytest.mark.usefixtures("windows_integers")
def test_many_junctions_with_windows_integers():
    rng = np.random.default_rng(0)
    closures = sparse.csr_matrix(rng.random((2, 150_000)) < 0.05)
    check(random_router(rng, 50_000, 150_000), closures)
