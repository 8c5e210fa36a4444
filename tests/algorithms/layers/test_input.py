"""Attributes as they really come: each gives the clean result, or a message that names the cause."""

import math

import pytest
from osgeo import gdal
from qgis.core import QgsProcessingFeatureSourceDefinition, QgsProject, QgsRasterLayer

from redoubt.algorithms.layers import run as running
from redoubt.algorithms.layers.values import as_numbers, as_speeds
from support.layers import DEGREE, clinics, make, refused, run, town

PLACES = [(0, 0), (1, 0), (3, 0), (7, 0)]


def homes(people, shapes=PLACES, ids="abcd", **options):
    return make("homes", shapes, id=list(ids), people=people, **options)


@pytest.mark.parametrize(
    ("texts", "numbers"),
    [
        (["1", "2.5", "1e3", ".5", "+4"], [1, 2.5, 1000, 0.5, 4]),
        (["1,5", "2,250", "3"], [1.5, 2.25, 3]),
        (["1,234.5", "2,250"], [1234.5, 2250]),
        (["1.234,5", "2.250"], [1234.5, 2250]),
        (["1,234,567", "2,250"], [1234567, 2250]),
        (["0,250", "1,250"], [0.25, 1.25]),
        (["1 234,5", "12\u00a0000", "1'000"], [1234.5, 12000, 1000]),
        (["1.250"], [1.25]),
        (["$1,200.50", "$ 3", "4"], [1200.5, 3, 4]),
        (["1,5 €", "\uff11\uff12"], [1.5, 12]),
    ],
)
def test_numbers_as_text(texts, numbers):
    read = as_numbers(texts)
    assert (read.values.tolist(), read.unreadable, read.ambiguous) == (numbers, [], [])


def test_numbers_that_cannot_be_trusted():
    assert as_numbers(["1,250", "7"]).ambiguous == [0]
    assert as_numbers(["1", "nan", "inf", "1_0", "n/a", "5 km", math.inf, None]).unreadable == [1, 2, 3, 4, 5, 6]
    assert as_numbers(["$1", "€2", "5%"]).unreadable == [0, 1, 2]
    assert as_numbers(["1.5", "2,5", "3.5"]).unreadable == [1]


def test_speeds():
    speeds = as_speeds(["50", "30 mph", "60km/h", 42.5, "signals", "0", -5, None]).tolist()
    assert speeds[:4] == pytest.approx([50, 48.28032, 60, 42.5])
    assert all(math.isnan(speed) for speed in speeds[4:])


def test_weights_as_text_and_empty():
    result = run("interdict", **town(DEMAND=homes([" 100", "20,0", None, ""])))
    assert result["WORST_COST"] == pytest.approx(340 * DEGREE)
    assert result.warned("“homes”", "“people”", "counted as 0", "c and d")


@pytest.mark.parametrize(
    ("layer", "parts"),
    [
        (lambda: homes([1, -2, 3, 4]), ["“people”", "negative", "b (“-2”)"]),
        (lambda: homes(["1", "2", "many", "4"]), ["“people”", "not a number", "c (“many”)"]),
        (lambda: homes(["1,250", "2", "3", "4"]), ["“people”", "thousands or decimals", "a (“1,250”)"]),
        (lambda: homes([1, 2, 3, 4], ids=[None] * 4), ["“id”", "no id", "feature id: 1"]),
        (lambda: make("homes", PLACES, id=list("abcd")), ["no field “people”", "“id”"]),
        (lambda: make("homes", [], kind="Point", id=[], people=[]), ["no features"]),
        (lambda: homes([1, 2, 3, 4], crs=""), ["no CRS"]),
        (lambda: homes([1, 2, 3, 4], shapes=None), ["no geometry"]),
        (lambda: homes([1, 2, 3, 4], shapes=[(0, 0), None, "Point EMPTY", (1, 1)]), ["no geometry", "b and c"]),
        (lambda: homes([1, 2, 3, 4], shapes=[*PLACES[:3], (500000, 4e6)]), ["outside its CRS", "id: d."]),
        (lambda: homes([1, 2, 3, 4], shapes=[[(0, 0), (1, 1)]] * 4), ["has lines"]),
    ],
)
def test_bad_demand_is_named_and_nothing_is_written(layer, parts, tmp_path):
    outputs = {"OUTPUT_DEMAND": str(tmp_path / "demand.gpkg"), "OUTPUT_REPORT": str(tmp_path / "report.html")}
    refused("protect", "“homes”", *parts, **town(DEMAND=layer(), **outputs))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["CAPACITY", "PROTECTION_COST", "LOSS_COST"])
@pytest.mark.parametrize(("values", "problem"), [([1, -1, 1], "negative"), ([1, None, 1], "no value")])
def test_bad_capacities_and_prices(name, values, problem):
    refused(
        "protect", "“clinics”", "“size”", problem, "Middle", **town(FACILITIES=clinics(size=values), **{name: "size"})
    )


def test_a_flag_must_be_a_yes_or_a_no():
    refused("protect", "“safe”", "East (“soon”)", **town(FACILITIES=clinics(safe=["1", "0", "soon"]), PROTECTED="safe"))


@pytest.mark.parametrize(
    ("names", "labels"),
    [
        (["Clinic", "Middle", "Clinic"], ["Clinic (1)", "Middle", "Clinic (3)"]),
        (["A", "A (1)", "A"], ["A (1) (1)", "A (1)", "A (3)"]),
        ([7, 7, 8], ["7 (1)", "7 (2)", "8"]),
        (["West", None, "East"], ["West", "Unnamed (2)", "East"]),
    ],
)
def test_repeated_and_missing_names_are_told_apart(names, labels):
    result = run("interdict", "FACILITIES", **town(FACILITIES=clinics(id=names)))
    assert (result.column("OUTPUT_FACILITIES", "facility_id"), result["LOST_IDS"]) == (labels, labels[0])
    assert bool(result.log.warnings) == (None in names)


def test_a_row_that_is_there_twice_is_warned_of():
    result = run("interdict", **town(DEMAND=homes([5, 6, 7, 5], [*PLACES[:3], PLACES[0]], "abca")))
    assert result.warned("“homes”", "duplicate rows", "1 (“a”) and 4 (“a”)")


@pytest.mark.parametrize(
    ("north", "east", "values"),
    [
        ("lat", "lon", ["-0.5", "-1"]),
        ("Latitude", "Longitude", ["-0,500", "−1,000"]),
        ("GPS_Lat", "GPS_Long", [-0.5, -1.0]),
        ("Breitengrad", "Längengrad", ["0,5 S", "1 W"]),
        ("latitud (°)", "longitud (°)", ["0°30'S", "0° 59' 60\" W"]),
        ("Широта", "Долгота", ["S 0.5", "W1"]),
        ("Y", "X", [-0.5, -1.0]),
    ],
)
def test_a_table_with_coordinates_is_points(north, east, values):
    table = make("homes", id=["a"], people=[1], **{north: values[:1], east: values[1:]})
    result = run("interdict", "DEMAND", "FLOWS", **town(DEMAND=table))
    layer = result.layer("OUTPUT_DEMAND")
    assert [feature.geometry().asWkt(6) for feature in layer.getFeatures()] == ["Point (-1 -0.5)"]
    assert layer.crs().authid() == result.layer("OUTPUT_FLOWS").crs().authid() == "EPSG:4326"
    assert result["BASE_COST"] == pytest.approx(math.hypot(1, 0.5) * DEGREE, rel=1e-4)
    told = result.log.warnings if north == "Y" else result.log.lines
    assert any("WGS 84" in line and f"“{north}” as latitude" in line for line in told)


@pytest.mark.parametrize(
    ("columns", "parts"),
    [
        ({"lat": ["120"], "lon": ["30"]}, ["“lat”", "not a latitude", "a (“120”)", "swapped"]),
        ({"lat": ["1"], "lon": [None]}, ["“lon”", "no longitude", "id: a"]),
        ({"x": [500000], "y": [4000000]}, ["“y”", "another CRS"]),
        ({"from_lat": [1], "from_lon": [1], "to_lat": [2], "to_lon": [2]}, ["several pairs", "“to_lat”"]),
    ],
)
def test_bad_coordinates_are_named(columns, parts):
    refused("interdict", "“homes”", *parts, **town(DEMAND=make("homes", id=["a"], people=[1], **columns)))


def test_a_raster_is_refused_with_the_way_to_prepare_it(tmp_path):
    path = str(tmp_path / "people.tif")
    gdal.GetDriverByName("GTiff").Create(path, 2, 2).SetGeoTransform([0, 1, 0, 2, 0, -1])
    for raster in (path, QgsRasterLayer(path)):
        refused("interdict", "DEMAND", "is a raster", "redoubt:demandfromraster", **town(DEMAND=raster))


def test_the_wrong_layer_of_an_openstreetmap_file_is_named(tmp_path):
    nodes = "".join(f'<node id="{x + 1}" lat="0" lon="{x}"/>' for x in (0, 1, 3, 7))
    way = "".join(f'<nd ref="{x + 1}"/>' for x in (0, 1, 3, 7)) + '<tag k="highway" v="primary"/>'
    path = tmp_path / "map.osm"
    path.write_text(f'<?xml version="1.0"?><osm version="0.6">{nodes}<way id="1">{way}</way></osm>')
    for source in (str(path), f"{path}|layername=multilinestrings"):
        refused("interdict", "NETWORK", "|layername=lines", **town(NETWORK=source))
    assert run("interdict", **town(NETWORK=f"{path}|layername=lines"))["LOST_IDS"] == "West"


def test_selected_features_only():
    layer = QgsProject.instance().addMapLayer(clinics())
    try:
        selection = QgsProcessingFeatureSourceDefinition(layer.id(), True)
        refused("interdict", "“clinics”", "Selected features only", **town(FACILITIES=selection))
        layer.selectByIds([2, 3])
        result = run("interdict", "FACILITIES", **town(FACILITIES=selection, FACILITY_ID=None))
        assert (result["BASE_COST"], result["LOST_IDS"]) == (pytest.approx(340 * DEGREE), "2")
        assert result.column("OUTPUT_FACILITIES", "id") == ["Middle", "East"]
    finally:
        QgsProject.instance().removeMapLayer(layer)


@pytest.mark.parametrize(
    ("algorithm", "options"), [("protect", {"CAPACITY": "id"}), ("locateharden", {}), ("travelcosts", {})]
)
def test_too_large_is_refused_with_the_estimate(algorithm, options, monkeypatch):
    monkeypatch.setattr(running, "MEMORY_LIMIT", 1e6)
    many = make("many", [(k / 100, 0) for k in range(300)], id=list(range(300)))
    refused(algorithm, "would need about", "GB of memory", DEMAND=many, FACILITIES=many, **options)


@pytest.mark.parametrize("text", ["1,000", "250km", "nan"])
def test_an_optional_number_is_never_misread_as_0(text):
    refused("interdict", "PENALTY", text, **town(PENALTY=text))


def test_an_expression_compares_decimal_commas_as_numbers():
    options = town(FACILITIES=clinics(flood=["10,5", "4", "0,5"]), ALREADY_LOST="flood > 3", LOSSES=0)
    assert run("interdict", **options)["LOST_IDS"] == "West;Middle"


@pytest.mark.parametrize("option", [{"DEFAULT_SPEED": 5}, {"TRAVEL_DIRECTION": 1}])
def test_a_setting_without_effect_is_warned_of(option):
    assert run("interdict", **town(**option)).warned(*option, "not used")


def test_a_layer_with_many_features_is_read_like_one_with_few(monkeypatch):
    def demand_rows():
        homes = make("homes", [(0, 0), (1, 0), (3, 0)], id=["a", "b", "c"], people=[5, None, 2], note=[None, "x", "y"])
        return run("interdict", "DEMAND", **town(DEMAND=homes)).rows("OUTPUT_DEMAND", "id", "weight", "note")

    few = demand_rows()
    monkeypatch.setattr("redoubt.algorithms.layers.records.FEW_FEATURES", 0)
    assert few == demand_rows() == [("a", 5, None), ("b", 0, "x"), ("c", 2, "y")]
