"""One small valley whose answers can be worked out by eye.

West ─a─ Ford ═b═ Mill ─c─ East        10 km a line, and 30 km for the loop d from West to Mill
"""

from .disasters import square
from .layers import make

WEST, FORD, MILL, EAST = (0.0, 0.0), (0.1, 0.0), (0.2, 0.0), (0.3, 0.0)


def valley(shift=0.0, **changes):
    def at(*places):
        return [((x + shift + 180) % 360 - 180, y) for x, y in places]

    lines = [at(WEST, FORD), at(FORD, MILL), at(MILL, EAST), at(WEST, (0.1, 0.1), MILL)]
    return {
        "DEMAND": make("homes", at(FORD, (0.15, 0.0), MILL, EAST), people=[100, 4, 20, 10]),
        "DEMAND_WEIGHT": "people",
        "FACILITIES": make("clinics", at(WEST), id=["West"]),
        "FACILITY_ID": "id",
        "NETWORK": make("roads", lines, id=list("abcd"), km=[10, 10, 10, 30], bridge=[None, "yes", None, None]),
        "LINK_LENGTH": "km",
        "PENALTY": 100,
        **changes,
    }


NORMAL = 100 * 10 + 4 * 15 + 20 * 20 + 10 * 30


def both_ends():
    return {"FACILITIES": make("clinics", [WEST, EAST], id=["West", "East"])}


def floods(*places, **columns):
    return make("floods", [square(*place) for place in places], **(columns or {"id": [1] * len(places)}))
