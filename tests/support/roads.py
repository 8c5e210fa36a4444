"""One trip on a square of roads at the equator, whose sides are 0.01 degrees long."""

import pytest

from support.layers import EQUATOR_DEGREE, make, run

EAST = 0.01 * EQUATOR_DEGREE  # km along the square's south side
NORTH = 1.10574276  # km along its west side
SQUARE = [[(0, 0), (0.01, 0)], [(0.01, 0), (0.01, 0.01), (0, 0.01), (0, 0)]]
ROUND = EAST + 2 * NORTH  # km round the other three sides


def trip(roads, start=(0, 0), end=(0.01, 0), **options):
    """The parameters for one demand point at `start` and one facility at `end`."""
    return {"DEMAND": make("homes", [start]), "FACILITIES": make("sites", [end]), "NETWORK": roads, **options}


def cost(*arguments, **options):
    """The cost of a `trip`, to be compared approximately; None if there is no way."""
    (found,) = run("travelcosts", "", **trip(*arguments, **options)).column("OUTPUT", "cost")
    return found if found is None else pytest.approx(found, rel=1e-6, abs=1e-9)
