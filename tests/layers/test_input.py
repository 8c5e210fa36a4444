"""Attributes as they really come: each gives the clean result, or a message that names the cause."""

import math

import pytest
from qgis.core import QgsProcessingFeatureSourceDefinition, QgsProject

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
    ],
)
def test_numbers_as_text(texts, numbers):
    read = as_numbers(texts)
    assert (read.values.tolist(), read.unreadable, read.ambiguous) == (numbers, [], [])


def test_numbers_that_cannot_be_trusted():
    assert as_numbers(["1,250", "7"]).ambiguous == [0]
    assert as_numbers(["1", "nan", "inf", "1_0", "n/a", "5 km", math.inf, None]).unreadable == [1, 2, 3, 4, 5, 6]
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
        (lambda: homes([1, 2, 3, 4], ids="abca"), ["“id”", "duplicate", "1 (“a”) and 4 (“a”)"]),
        (lambda: homes([1, 2, 3, 4], ids=["a", None, "c", "d"]), ["“id”", "no id", "feature id: 2"]),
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
