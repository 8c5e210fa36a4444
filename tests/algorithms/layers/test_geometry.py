"""The answer depends on where things are, and not on how their places are stored."""

import pytest
from qgis.core import QgsCoordinateReferenceSystem, QgsProject

from support.layers import DEGREE, EQUATOR_DEGREE, make, refused, run, town

ROADS = [[(-74.0, 40.7), (-73.99, 40.71), (-73.97, 40.71)], [(-73.99, 40.71), (-73.99, 40.73)]]
HOMES = [(-73.999, 40.702), (-73.98, 40.712)]
SITES = [(-73.991, 40.725), (-73.97, 40.71)]


def reprojected(layer, crs):
    result = run("native:reprojectlayer", "", INPUT=layer, TARGET_CRS=QgsCoordinateReferenceSystem(crs))
    return result.context.takeResultLayer(result["OUTPUT"])


def costs(**parameters):
    return run("travelcosts", "", **parameters).column("OUTPUT", "cost")


@pytest.mark.parametrize("by_road", [False, True])
@pytest.mark.parametrize("crss", [("EPSG:2263", "EPSG:3857", "EPSG:32618"), ("EPSG:3857", "EPSG:4326", "EPSG:2263")])
def test_any_crs_gives_the_same_costs(crss, by_road):
    layers = {"DEMAND": make("homes", HOMES), "FACILITIES": make("sites", SITES)}
    layers |= {"NETWORK": make("roads", ROADS)} if by_road else {}
    clean = costs(**layers)
    project = QgsProject.instance()
    try:
        project.setCrs(QgsCoordinateReferenceSystem("EPSG:3857"))
        project.setEllipsoid("EPSG:7001")
        moved = {name: reprojected(layer, crs) for (name, layer), crs in zip(layers.items(), crss)}
        assert costs(**moved) == pytest.approx(clean, rel=1e-7)
        result = run("interdict", "FLOWS", "FACILITIES", **moved)
        assert [result.layer(name).crs().authid() for name in ("OUTPUT_FLOWS", "OUTPUT_FACILITIES")] == list(crss[:2])
    finally:
        project.clear()


def test_the_three_straight_distances_and_the_units():
    pair = {"DEMAND": make("a", [(0, 0)]), "FACILITIES": make("b", [(1, 0)])}
    assert costs(**pair) == [pytest.approx(DEGREE)]
    assert costs(DISTANCE=1, UNITS=1, **pair) == [pytest.approx(EQUATOR_DEGREE / 1.609344)]
    refused("travelcosts", "“a”", "projected CRS", DISTANCE=2, **pair)
    feet = {
        "DEMAND": make("a", [(1e6, 2e5)], "EPSG:2263"),
        "FACILITIES": make("b", [(1e6 + 3000, 2e5 + 4000)], "EPSG:2263"),
    }
    assert costs(DISTANCE=2, UNITS=2, **feet) == [pytest.approx(5000 * 1200 / 3937, rel=1e-5)]


def test_planar_distance_in_web_mercator_is_warned_of():
    layers = {"DEMAND": reprojected(make("homes", HOMES), "EPSG:3857"), "FACILITIES": make("sites", SITES)}
    assert run("travelcosts", DISTANCE=2, **layers).warned("EPSG:3857", "32%")


@pytest.mark.parametrize(
    "roads",
    [None, [[(179.9, 0), (-179.9, 0)]], [[(179.9, 0), (180, 0)], [(-180, 0), (-179.9, 0)]], [[(179.9, 0), (180.1, 0)]]],
)
def test_across_the_date_line(roads):
    layers = {"DEMAND": make("a", [(179.95, 0)]), "FACILITIES": make("b", [(-179.95, 0)])}
    result = run("interdict", "FLOWS", "REPORT", LOSSES=0, NETWORK=roads and make("roads", roads), **layers)
    assert result["BASE_COST"] == pytest.approx(0.1 * (EQUATOR_DEGREE if roads else DEGREE))
    assert all(flow.geometry().length() == pytest.approx(0.1) for flow in result.layer("OUTPUT_FLOWS").getFeatures())


@pytest.mark.parametrize(
    "shape",
    [
        "PointZ(1 0 900)",
        "PointZM(1 0 900 5)",
        "MultiPoint((0.5 0),(1 0),(1.5 0))",
        "Polygon((0.5 -1,1.5 -1,1.5 1,0.5 1,0.5 -1))",
        "MultiPolygonZ(((0.5 -1 3,1.5 -1 3,1.5 1 3,0.5 1 3,0.5 -1 3)))",
        "CurvePolygon(CircularString(0.9 0,1 0.1,1.1 0,1 -0.1,0.9 0))",
        "Polygon((0.999 -0.001,1.001 0.001,1.001 -0.001,0.999 0.001,0.999 -0.001))",
    ],
)
def test_any_shape_counts_as_a_point_inside_it(shape):
    options = town(DEMAND=make("homes", [shape]), DEMAND_ID=None, DEMAND_WEIGHT=None, LOSSES=0)
    result = run("interdict", "DEMAND", "REPORT", **options)
    assert result["BASE_COST"] == pytest.approx(DEGREE, rel=1e-3)
    assert result.layer("OUTPUT_DEMAND").wkbType() == options["DEMAND"].wkbType()


@pytest.mark.parametrize(
    "roads",
    [
        ["MultiLineString((0 0,0.004 0),(0.004 0,0.01 0),(5 5,5 5.00001))"],
        ["LineStringZM(0 0 5 1,0.01 0 900 2)"],
        ["CompoundCurve((0 0,0.004 0),CircularString(0.004 0,0.007 0,0.01 0))"],
        ["LineString(0 0,0.01 0)", None, "LineString EMPTY", "LineString(0.002 0,0.002 0)"],
    ],
)
def test_any_kind_of_line(roads):
    layers = {"DEMAND": make("a", [(0, 0)]), "FACILITIES": make("b", [(0.01, 0)]), "NETWORK": make("roads", roads)}
    assert costs(**layers) == [pytest.approx(0.01 * EQUATOR_DEGREE)]


def test_a_curve_is_measured_along_its_arc():
    roads = make("roads", ["CircularString(0 0,500 500,1000 0)"], "EPSG:3857")
    ends = {"DEMAND": make("a", [(0, 0)], "EPSG:3857"), "FACILITIES": make("b", [(1000, 0)], "EPSG:3857")}
    assert costs(NETWORK=roads, **ends) == [pytest.approx(1.5655, rel=1e-3)]


def test_points_are_no_network():
    refused("interdict", "“roads”", "must hold lines", **town(NETWORK=make("roads", [(0, 0)])))


@pytest.mark.parametrize("west", [179, -181])
def test_a_district_across_the_date_line(west):
    island = make("island", [f"Polygon(({west} -18, {west + 2} -18, {west + 2} -16, {west} -16, {west} -18))"])
    homes = make("homes", [(179.9, -17), (-179.9, -17), (178.5, -17)])
    clinics = make("clinics", [(179.8, -17)])
    result = run("interdict", "DISTRICTS", DEMAND=homes, FACILITIES=clinics, DISTRICTS=island, LOSSES=0)
    assert result.column("OUTPUT_DISTRICTS", "weight") == [2, 1]
