"""Models that earlier versions stored still open whole, and give the same answer."""

import pytest
from qgis.core import QgsProcessingModelAlgorithm

from support.layers import ROOT, clinics, make, run, town

STORED, SHIPPED = ROOT / "tests" / "stored" / "format-1", ROOT / "resources" / "models"
ROAD = [[(0, 0), (1, 0), (3, 0), (7, 0)]]


def opened(path):
    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(path))
    assert model.validate() == (True, [])
    return model


@pytest.mark.parametrize("folder", [STORED, SHIPPED])
def test_travel_costs_into_protect(folder):
    model = opened(folder / "travel-costs-into-protect.model3")
    result = run(model, **town(NETWORK=make("road", ROAD), LOSSES=1, BUDGET=1), **{"protect:facilities": "memory:"})
    assert dict(result.rows("protect:facilities", "id", "status")) == {
        "West": "protected",
        "Middle": "open",
        "East": "lost",
    }


@pytest.mark.parametrize("folder", [STORED, SHIPPED])
def test_locate_and_harden_into_interdict(folder):
    model = opened(folder / "locate-and-harden-into-interdict.model3")
    options = town(FACILITIES=clinics(), NETWORK=make("road", ROAD), LOSSES=1, BUDGET=2, HARDEN_FACTOR=1)
    result = run(model, **options, **{"locate:sites": "memory:", "interdict:facilities": "memory:"})
    assert result.rows("interdict:facilities", "id", "status") == [("Middle", "protected")]
