"""The paths that protection could open, against a plain search under every plan, on random graphs."""

import numpy as np
import pytest
from scipy import sparse

from redoubt.algorithms.models.hazards import label_setting
from redoubt.algorithms.travel.forest import Router
from redoubt.algorithms.watch import Watch
from support.facilities import subsets

NODES = 12
ARCS = 44
ELEMENTS = 6


def listed_and_true(seed):
    """For each plan within the budget and each place: the shortest listed path that it opens, and the true one."""
    rng = np.random.default_rng(seed)
    start = np.append(rng.integers(NODES, size=ARCS), [NODES, NODES])  # the root leads to two facilities
    end = np.append(rng.integers(NODES, size=ARCS), [0, 1])
    cost = rng.integers(0, 6, ARCS + 2) if seed % 2 else rng.uniform(1, 6, ARCS + 2)
    homes = np.arange(2, NODES)
    router = Router(start, end, cost.astype(float), np.arange(ARCS + 2), homes, np.zeros(len(homes)))
    needs = rng.random((ARCS + 2, ELEMENTS)) < 0.13
    price = rng.choice([0, 1, 1, 2], ELEMENTS).astype(float)
    budget = rng.integers(1, 5)

    def forest(plan):
        return router.grow(np.delete(needs, list(plan), axis=1).any(axis=1))

    closed = forest(())
    useful = np.minimum(closed.trips, rng.choice([6, 10, 1e13], len(homes)))
    search = label_setting.LabelSetting(forest(range(ELEMENTS)), closed, sparse.csr_matrix(needs), price, homes, useful)
    paths, exact = search.list_paths(budget, Watch())
    plans = [plan for plan in subsets(range(ELEMENTS)) if price[list(plan)].sum() <= budget]
    listed = [
        [min((path.length for path in paths[home] if plan.issuperset(path.needs)), default=np.inf) for home in homes]
        for plan in plans
    ]
    return np.minimum(listed, useful), np.minimum([forest(plan).trips for plan in plans], useful), exact


@pytest.mark.parametrize("seed", range(40))
def test_the_paths_give_every_plans_trips(seed):
    listed, true, exact = listed_and_true(seed)
    assert exact
    assert listed == pytest.approx(true)


def test_merged_paths_only_ever_flatter_a_plan(monkeypatch):
    monkeypatch.setattr(label_setting, "MOST_WORK", 0)
    flattered = 0
    for listed, true, exact in map(listed_and_true, range(40)):
        assert (listed <= true + 1e-9).all()
        assert not exact or listed == pytest.approx(true)
        flattered += (listed < true - 1e-9).any()
    assert flattered > 10
