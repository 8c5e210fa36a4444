"""Cells that hold no data: costs that mean no way, and a row of units."""

import math

import pytest
from osgeo import gdal
from qgis.core import QgsVectorLayer

from support.layers import degrees, make, refused, run, saved, town

NO_WAY = [
    "n/a",
    "N/A",
    "#N/A",
    "#NV",
    "NA",
    "n.a.",
    "<NA>",
    "NaN",
    "nan",
    "null",
    "None",
    "inf",
    "Inf",
    "+Infinity",
    "∞",
]
SKIPPED = "the row under the headings is skipped, since it holds units"


@pytest.fixture(params=["csv", "delimited text", "xlsx", "ods", "gpkg"])
def table(request, tmp_path):
    """Makes a table of this kind from lines of CSV."""

    def written(*lines):
        path = tmp_path / f"table {len(list(tmp_path.iterdir()))}.csv"
        path.write_text("\n".join(lines), encoding="utf-8")
        if request.param == "delimited text":
            return QgsVectorLayer(f"{path.as_uri()}?type=csv&geomType=none", "table", "delimitedtext")
        if request.param != "csv":
            gdal.VectorTranslate(str(path.with_suffix(f".{request.param}")), str(path))
        return str(path.with_suffix(f".{request.param}"))

    return written


def question(costs):
    """The place “NA” is an id like any other."""
    places = {"DEMAND": make("homes", id=["NA", "b"]), "FACILITIES": make("sites", id=["West", "East"])}
    return {**places, "DEMAND_ID": "id", "FACILITY_ID": "id", "COST_TABLE": costs}


def assert_costs(costs):
    """From NA there is only East, at 2.5. From b it is 1 to West and 4 to East."""
    result = run("whatif", "DEMAND", **question(costs), OUT_IDS="East", PENALTY=100)
    assert result.rows("OUTPUT_DEMAND", "demand_id", "cost_before") == [("NA", 2.5), ("b", 1)]
    assert (result["WORST_COST"], result.log.warnings) == (101, [])
    return result


def test_words_for_no_way(table):
    for word in NO_WAY:
        assert_costs(table("demand_id,facility_id,cost", f"NA,West,{word}", "NA,East,2.5", "b,West,1", "b,East,4"))
        assert_costs(table("name,West,East", f"NA,{word},2.5", "b,1,4"))


@pytest.mark.parametrize("number", [math.inf, math.nan])
def test_numbers_for_no_way(number, tmp_path):
    long = make("long", demand_id=["NA", "NA", "b", "b"], facility_id=["West", "East"] * 2, cost=[number, 2.5, 1, 4])
    wide = make("wide", id=["NA", "b"], West=[number, 1], East=[2.5, 4])
    for costs in (long, wide, saved(long, tmp_path / "long.gpkg")):
        assert_costs(costs)


@pytest.mark.parametrize("cost", ["-inf", -math.inf, "-", "far", "#DIV/0!", "n/a 5"])
def test_other_costs_are_still_refused(cost):
    costs = make("costs", demand_id=["b"], facility_id=["West"], cost=[cost])
    refused("interdict", "field “cost”: not a number in 1 feature", **question(costs))


@pytest.mark.parametrize("weight", ["n/a", "inf"])
def test_only_a_cost_may_be_no_way(weight):
    homes = make("homes", [(0, 0)], id=["a"], people=[weight])
    refused("interdict", "field “people”: not a number", **town(DEMAND=homes))


def test_units_in_a_cost_table(table):
    rows = ["NA,East,2.5", "b,West,1", "b,East,4"]
    result = assert_costs(table("demand_id,facility_id,cost", ",,km", *rows))
    assert any(line.endswith(f"(COST_TABLE): {SKIPPED}: “km”.") for line in result.log.lines)
    assert_costs(table("name,West,East", "Unit,(min),[min.]", "NA,n/a,2.5", "b,1,4"))


@pytest.mark.parametrize(
    "units",
    ["-, people, deg, deg", ",persons/km²,degrees_north,°E", ",people,,", "n/a,count,WGS84,WGS 84", ",no.,,", "-,#,,"],
)
def test_units_above_places(units, table):
    homes = table("id,people,lat,lon", units, "a,10,0,1", "b,5,0,2°E")
    result = run("interdict", **town(DEMAND=homes, LOSSES=0))
    assert (result["BASE_COST"], result.log.warnings) == (degrees(15), [])
    assert any(SKIPPED in line for line in result.log.lines)


@pytest.mark.parametrize(
    "rows",
    [
        ["a,people,deg,deg", "b,5,0,2"],  # it has an id
        ["-,people,0,1", "b,5,0,2"],  # it has a place
        ["-,unknown,deg,deg", "b,5,0,2"],
        ["-,thousands,deg,deg", "b,5,0,2"],
        ["-,mph,deg,deg", "b,5,0,2"],
        ["-,m/s,deg,deg", "b,5,0,2"],
        ["b,5,0,2", "-,people,deg,deg"],
    ],
)
def test_what_is_not_plainly_units_is_refused(rows, table):
    refused("interdict", "“people”: not a number", **town(DEMAND=table("id,people,lat,lon", *rows)))


@pytest.mark.parametrize("names", [["m", "2"], ["min", "max"], ["-", "2"]])
def test_an_id_that_looks_like_a_unit_stays(names):
    costs = make("costs", demand_id=names, facility_id=["West", "West"], cost=[1, 2])
    assert run("interdict", **question(costs) | {"DEMAND": make("homes", id=names)}, LOSSES=0)["BASE_COST"] == 3
