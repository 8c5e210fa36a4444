"""One trip on a square of roads at the equator, whose sides are 0.01 degrees long."""

import pytest

from support.layers import EQUATOR_DEGREE, make, run

EAST, NORTH = 0.01 * EQUATOR_DEGREE, 1.10574276
SQUARE = [[(0, 0), (0.01, 0)], [(0.01, 0), (0.01, 0.01), (0, 0.01), (0, 0)]]
ROUND = EAST + 2 * NORTH


def trip(roads, start=(0, 0), end=(0.01, 0), **options):
    return {"DEMAND": make("homes", [start]), "FACILITIES": make("sites", [end]), "NETWORK": roads, **options}


def cost(*arguments, **options):
    (found,) = run("travelcosts", "", **trip(*arguments, **options)).column("OUTPUT", "cost")
    return found if found is None else pytest.approx(found, rel=1e-6, abs=1e-9)
