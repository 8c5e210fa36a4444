import numpy as np
import pytest

from redoubt.algorithms.travel.costs import TableCosts
from redoubt.algorithms.travel.straight import EllipsoidCosts, GreatCircleCosts
from redoubt.algorithms.watch import Watch
from support.facilities import random_costs


@pytest.mark.parametrize("seed", range(10))
def test_a_shortlist_is_the_start_of_the_full_ranking(seed):
    rng = np.random.default_rng(seed)
    matrix = random_costs(rng, 40, 30)
    out = frozenset(rng.choice(30, seed, replace=False).tolist())
    pairs = np.nonzero(np.isfinite(matrix))
    shortlist = TableCosts(matrix.shape, *pairs, matrix[pairs]).shortlist(3, Watch(), out)
    assert shortlist.facility.shape[1] <= 4
    assert shortlist.largest == matrix[pairs].max()
    for row, listed in zip(matrix, shortlist.facility.tolist()):
        ranking = [j for j in np.argsort(row, kind="stable") if np.isfinite(row[j])]
        assert listed[0] == ranking[0]
        assert [j for j in listed if j >= 0 and j not in out] == [j for j in ranking if j not in out][:3]


def test_from_the_equator_to_the_pole_and_the_antipode():
    here, there = np.array([[0.0, 90], [180, 0], [0, 0]]), np.zeros((1, 2))
    assert GreatCircleCosts(here, there, 1000).column(0) == pytest.approx(np.array([0.5, 1, 0]) * np.pi * 6371.0088)
    assert EllipsoidCosts(there, here, 1).matrix(Watch())[0] == pytest.approx([10_001_965.729, 20_003_931.459, 0])
