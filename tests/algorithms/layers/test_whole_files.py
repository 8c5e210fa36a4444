"""A file is read whole, or refused."""

import json
import zipfile

import pytest
from osgeo import gdal
from qgis.core import (
    QgsFeature,
    QgsField,
    QgsGeometry,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsVectorLayer,
)

from redoubt.algorithms.layers.records import TEXT
from support.gdal_errors import either_gdal  # noqa: F401
from support.layers import EQUATOR_DEGREE, degrees, make, refused, run, saved, town
from support.osm import node, pbf_road, way, xml

CUT = "could not be read to its end. Its file is damaged or cut short: download or copy it again. GDAL says: "
NODES = [node(1, 0), node(2, 1), node(3, 0.5, 0.5)]
DIRECT = way(1, 1, 2)
DETOUR = way(2, 1, 3, 2)
ROUTE = '<relation id="1"><member type="way" ref="1" role=""/><tag k="type" v="route"/></relation>'
# As Overpass turbo writes it: what was asked for, and then its parts, of which some come twice.
TURBO = [node(1, 0, tags='<tag k="highway" v="stop"/>'), DIRECT, DETOUR, ROUTE, *NODES, way(1, 1, 2, tags="")]


def trip(roads):
    places = {"DEMAND": make("homes", [(0, 0)]), "FACILITIES": make("clinic", [(1, 0)])}
    return {**places, "NETWORK": roads, "TRAVEL_MODE": 1, "LOSSES": 0}


def assert_direct(roads):
    result = run("interdict", **trip(roads))
    assert (result["BASE_COST"], result.log.warnings) == (pytest.approx(EQUATOR_DEGREE), [])


def cut(path):
    data = path.read_bytes()
    path.write_bytes(data[: len(data) * 955 // 1000])


@pytest.fixture
def in_project():
    yield lambda source: QgsProject.instance().addMapLayer(QgsVectorLayer(source, "map"))
    QgsProject.instance().removeAllMapLayers()


def test_a_pbf_file_that_is_cut_short(tmp_path):
    data = pbf_road(100_000)  # enough that QGIS gives 75,000 of them when the last are cut off
    (tmp_path / "whole.osm.pbf").write_bytes(data)
    assert_direct(f"{tmp_path / 'whole.osm.pbf'}|layername=lines")
    for size in (len(data) - 1, len(data) * 95 // 100, len(data) // 10):
        (path := tmp_path / f"{size}.osm.pbf").write_bytes(data[:size])
        refused("interdict", f"(NETWORK) {CUT}", **trip(f"{path}|layername=lines"))


@pytest.mark.usefixtures("either_gdal")
@pytest.mark.parametrize("elements", [[*NODES, DETOUR, DIRECT], TURBO], ids=["in order", "ways first"])
def test_xml_that_is_cut_short(elements, tmp_path, in_project):
    source = xml(tmp_path / "map.osm", *elements)
    cut(tmp_path / "map.osm")
    for roads in (source, in_project(source).id()):
        refused("interdict", f"(NETWORK) {CUT}", **trip(roads))
        refused("preparenetwork", CUT, NETWORK=roads)


@pytest.mark.parametrize(
    ("parameter", "layer"),
    [("DEMAND", "points"), ("FACILITIES", "points"), ("HAZARDS", "multipolygons"), ("DISTRICTS", "multipolygons")],
)
def test_any_input_that_is_cut_short(parameter, layer, tmp_path):
    clinics = (node(number, number / 1000, tags='<tag k="amenity" v="clinic"/>') for number in range(1, 3000))
    source = xml(tmp_path / "map.osm", *clinics, layer=layer)
    cut(tmp_path / "map.osm")
    options = town(DEMAND_ID=None, DEMAND_WEIGHT=None, FACILITY_ID=None) | {parameter: source}
    refused("interdict", f"({parameter}) {CUT}", **options)


@pytest.mark.parametrize(
    ("driver", "name", "part"),
    [
        ("ESRI Shapefile", "roads.shp", "roads.shp"),
        ("ESRI Shapefile", "roads.shp", "roads.dbf"),
        ("GeoJSONSeq", "roads.geojsonl", "roads.geojsonl"),
        ("FlatGeobuf", "roads.fgb", "roads.fgb"),
        ("GML", "roads.gml", "roads.gml"),
    ],
)
def test_other_formats_that_are_cut_short(driver, name, part, tmp_path):
    roads = make("roads", [[(k / 100, 0), ((k + 1) / 100, 0)] for k in range(100)], highway=["road"] * 100)
    original = saved(roads, tmp_path / "roads.gpkg")
    for folder in ("whole", "cut"):
        (tmp_path / folder).mkdir()
        gdal.VectorTranslate(str(tmp_path / folder / name), original, format=driver)
    assert_direct(str(tmp_path / "whole" / name))
    cut(tmp_path / "cut" / part)
    refused("interdict", CUT, **trip(str(tmp_path / "cut" / name)))


@pytest.mark.parametrize("suffix", ["shp", "fgb", "tab"])
def test_a_look_for_a_feature_that_the_file_lacks_is_no_damage(suffix, tmp_path, in_project):
    original = saved(make("homes", [(1, 0), (2, 0)], people=[1, 1]), tmp_path / "homes.gpkg")
    gdal.VectorTranslate(str(tmp_path / f"homes.{suffix}"), original)
    layer = in_project(str(tmp_path / f"homes.{suffix}"))

    def cost(homes):
        return run("interdict", DEMAND=homes, FACILITIES=make("clinic", [(0, 0)]), LOSSES=0)["BASE_COST"]

    layer.startEditing()
    unsaved = QgsFeature(layer.fields())
    unsaved.setGeometry(QgsGeometry.fromWkt("POINT(4 0)"))
    layer.addFeature(unsaved)
    layer.selectAll()
    assert cost(QgsProcessingFeatureSourceDefinition(layer.id(), selectedFeaturesOnly=True)) == degrees(7)
    layer.rollBack()
    layer.addExpressionField("attribute(get_feature_by_id(@layer, $id + 1), 'people')", QgsField("next", TEXT))
    assert cost(layer) == degrees(3)


@pytest.mark.parametrize("faulty", [None, [["0", "0"], ["1", "0"]]])
def test_a_line_without_coordinates_is_no_damage(faulty, tmp_path):
    lines = [{"type": "LineString", "coordinates": points} for points in (faulty, [[0, 0], [1, 0]])]
    features = [{"type": "Feature", "properties": {"highway": "road"}, "geometry": line} for line in lines]
    (tmp_path / "roads.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    assert run("interdict", **trip(str(tmp_path / "roads.geojson"))).warned("no geometry, and so left out")


def test_more_ways_before_their_nodes_than_gdal_keeps(tmp_path):
    rivers = (way(number, 1, 3, tags='<tag k="waterway" v="river"/>') for number in range(3, 75_003))
    assert_direct(xml(tmp_path / "export.osm", DIRECT, *rivers, DETOUR, *NODES))


@pytest.mark.usefixtures("either_gdal")
def test_ways_and_a_relation_before_the_nodes(tmp_path, in_project):
    source = xml(tmp_path / "export.osm", "<!-- <way> and then <node> -->", *TURBO)
    with zipfile.ZipFile(tmp_path / "export.zip", "w") as archive:
        archive.write(tmp_path / "export.osm", "export.osm")
    assert_direct(source)
    assert_direct(in_project(f"/vsizip/{tmp_path / 'export.zip'}/export.osm|layername=lines").id())
    layer = in_project(source)
    assert_direct(layer.id())
    layer.setSubsetString("osm_id = '2'")
    assert run("interdict", **trip(layer.id()))["BASE_COST"] == pytest.approx(2**0.5 * EQUATOR_DEGREE, rel=0.01)


def test_an_area_whose_relation_comes_before_its_ways(tmp_path):
    lake = '<relation id="1"><member type="way" ref="1" role="outer"/><tag k="type" v="multipolygon"/>'
    corners = [node(1, -0.5, -1), node(2, 0.5, -1), node(3, 0, 1)]
    elements = [f'{lake}<tag k="natural" v="water"/></relation>', *corners, way(1, 1, 2, 3, 1, tags="")]
    hazards = xml(tmp_path / "lake.osm", *elements, layer="multipolygons")
    assert run("whatif", **town(HAZARDS=hazards))["LOST_IDS"] == "West"


def test_a_selection_is_refused_only_if_qgis_has_lost_ways(tmp_path, in_project):
    def selected(name, *elements):
        layer = in_project(xml(tmp_path / name, *elements))
        layer.selectByIds([2])
        return trip(QgsProcessingFeatureSourceDefinition(layer.id(), selectedFeaturesOnly=True))

    result = run("interdict", **selected("whole.osm", DIRECT, DETOUR, *NODES))
    assert result["BASE_COST"] == pytest.approx(2**0.5 * EQUATOR_DEGREE, rel=0.01)
    refused(
        "interdict",
        "“map” (NETWORK) is incomplete in QGIS, because its file has ways before their nodes. Use the layer without a "
        "selection or added fields, or download it again with a query that ends in (._;>;); out;",
        **selected("part.osm", DIRECT, ROUTE, DETOUR, *NODES),
    )


def test_a_download_that_overpass_gave_up_on(tmp_path):
    remark = "<remark> runtime error: Query timed out after 26 seconds. </remark>"
    refused(
        "interdict",
        "is incomplete, because the Overpass server gave up: “runtime error: Query timed out after 26 seconds.” "
        "Download it again, with a longer timeout or a smaller area.",
        **trip(xml(tmp_path / "export.osm", *NODES, DETOUR, remark)),
    )
