"""What earlier versions stored still opens whole, and gives the same answer.

Format 2 has the models of format 1, and a town on the equator, in steps of 0.01° east of 30° E:

    step     0        1        2        3        4        5        6        7
    people   100      20                         10                         30
    clinics  West                                                           East
    roads    ==== primary =====|=bridge=|------- residential, one-way ------>
    floods   both                 both                       rare

The network was prepared by car, with a gap mended and a footpath left out. The floods come every 10 and 100 years.
"""

import shutil

import pytest
from qgis.core import QgsProcessingModelAlgorithm, QgsProject, QgsVectorLayer

from redoubt.algorithms.writers.groups import report_of, runs_in
from support.layers import EQUATOR_DEGREE, ROOT, clinics, make, run, town

STORED, SHIPPED = ROOT / "tests" / "stored" / "format-1", ROOT / "resources" / "models"
ROAD = [[(0, 0), (1, 0), (3, 0), (7, 0)]]
PRIMARY, RESIDENTIAL = (60 * EQUATOR_DEGREE / 100 / speed for speed in (65, 25))  # minutes for a step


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


@pytest.fixture
def format_2(tmp_path):
    """A copy, since QGIS writes to what it opens."""
    yield shutil.copytree(ROOT / "tests" / "stored" / "format-2", tmp_path / "moved")
    QgsProject.instance().clear()


def legend(layer):
    return [item.label() for item in layer.renderer().legendSymbolItems()]


def rows(layer, *columns):
    return [tuple(feature[column] for column in columns) for feature in layer.getFeatures()]


def trips(folder):
    homes = make("homes", [(30, 0), (30.01, 0), (30.04, 0), (30.07, 0)], id=list("abcd"), people=[100, 20, 10, 30])
    sites = make("clinics", [(30, 0), (30.07, 0)], id=["West", "East"])
    return town(DEMAND=homes, FACILITIES=sites, NETWORK=str(folder / "network.gpkg"), STRATEGY=1)


def test_a_saved_run(format_2):
    project = QgsProject.instance()
    assert project.read(str(format_2 / "town.qgz"))
    (group,) = runs_in(project.layerTreeRoot())
    sites, homes, scenarios = layers = [node.layer() for node in group.findLayers()]
    assert group.name() == "Floods"
    assert [(layer.name(), layer.isValid(), layer.featureCount()) for layer in layers] == [
        ("Facility status", True, 2),
        ("Demand before and after", True, 4),
        ("Result by scenario", True, 3),
    ]
    assert rows(sites, "id", "status") == [("West", "protected"), ("East", "open")]
    assert rows(homes, "demand_id", "outcome") == [
        ("a", "no worse"),
        ("b", "unserved"),
        ("c", "unserved"),
        ("d", "no worse"),
    ]
    assert sorted(chance for (chance,) in rows(scenarios, "chance")) == pytest.approx([0.01, 0.09, 0.9])
    for layer, labels in ((sites, ["Protect", "Other facility"]), (homes, ["Newly unserved", "No worse off"])):
        for opened_as in (layer, QgsVectorLayer(layer.source())):  # with the project, and without
            assert legend(opened_as) == labels
            assert "Finding: Protect West" in opened_as.metadata().abstract()
    report = report_of(group)
    assert format_2 in report.parents
    assert "Protect West" in report.read_text(encoding="utf-8")


def test_a_prepared_network(format_2):
    network = QgsVectorLayer(str(format_2 / "network.gpkg"))
    assert rows(network, "name") == [("West Road",), ("High Street",), ("Old Bridge",), ("Mill Lane",)]
    assert legend(network) == ["The main network"]
    result = run("travelcosts", "", **trips(format_2))
    costs = {(home, site): cost for home, site, cost in result.rows("OUTPUT", "demand_id", "facility_id", "cost")}
    assert costs == pytest.approx(
        {
            ("a", "West"): 0,
            ("a", "East"): 3 * PRIMARY + 4 * RESIDENTIAL,
            ("b", "West"): PRIMARY,
            ("b", "East"): 2 * PRIMARY + 4 * RESIDENTIAL,
            ("c", "West"): None,
            ("c", "East"): 3 * RESIDENTIAL,
            ("d", "West"): None,
            ("d", "East"): 0,
        }
    )


def test_hazard_areas(format_2):
    path = str(format_2 / "hazards.gpkg")
    hazards = QgsVectorLayer(path)
    assert rows(hazards, "scenario", "period", "cells") == [("common", 10, 6), ("rare", 100, 16)]
    assert legend(hazards) == ["common (1 in 10 years)", "rare (1 in 100 years)"]
    result = run("whatif", **trips(format_2), HAZARDS=path, HAZARD_ID="scenario", HAZARD_CHANCE="chance", PENALTY=100)
    normal = 20 * PRIMARY + 10 * 3 * RESIDENTIAL
    common = 100 * 100 + 20 * (2 * PRIMARY + 4 * RESIDENTIAL) + 10 * 3 * RESIDENTIAL  # the bridge stays open
    rare = 130 * 100
    assert result["BASE_COST"] == pytest.approx(normal)
    assert result["WORST_COST"] == pytest.approx(0.9 * normal + 0.09 * common + 0.01 * rare)
    assert (result["LOST_IDS"], result.log.warnings) == ("West", [])
