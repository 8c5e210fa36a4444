"""The finding, the districts, the traffic and the report, on a town small enough to work out by hand."""

import re
from datetime import date

import pytest

from redoubt.algorithms.words import figure
from redoubt.ui.report import charts
from support.layers import DEGREE, clinics, degrees, make, refused, report_of, run, town


def wards(*spans):
    shapes = [f"Polygon(({west} -1,{east} -1,{east} 1,{west} 1,{west} -1))" for west, east in spans]
    return {"DISTRICTS": make("wards", shapes, ward=["One", "Two"][: len(spans)]), "DISTRICT_ID": "ward"}


def test_the_finding_leads_with_people():
    assert run("interdict", **town())["FINDING"] == (
        "The worst loss is West: 120 people travel farther, by 297 km on average. "
        "The mean trip goes from 13.9 to 236 km. "
        "The total travel cost is 37\u202f806 (people × km), 1\u202f600% above normal."
    )


def test_people_saved_from_going_unserved_are_the_headline():
    finding = run("protect", **town(FACILITIES=clinics(beds=[120, 50, 50]), CAPACITY="beds"))["FINDING"]
    assert finding.startswith("Protect West: that saves 60 people from going unserved in the worst case. ")
    assert "Without protection, 60 people find no room" in finding


def test_a_point_counts_in_part_and_a_person_once():
    homes = make("homes", [(0, 0)], people=[100])
    sites = clinics(beds=[60, 40, 30])
    given = town(DEMAND=homes, DEMAND_ID=None, FACILITIES=sites, CAPACITY="beds", ALREADY_LOST="beds = 40")
    result = run("protect", "DEMAND", **given, LOSSES=0, PERIODS=4)
    assert (result["UNSERVED"], result["AFFECTED"]) == pytest.approx((10, 40))
    assert (result["MEAN_BEFORE"], result["MEAN_AFTER"]) == (degrees(1.2), degrees(7 / 3))
    assert result.rows("OUTPUT_DEMAND", "farther", "added_trip") == [(pytest.approx(30), degrees(4))]


def test_those_beyond_the_cover_radius_still_travel_farther():
    result = run("interdict", **town(MEASURE=1, COVER_RADIUS=50))
    assert (result["UNSERVED"], result["AFFECTED"]) == (120, 120)
    assert "120 people are not served within 50 km (20 on a normal day), and 120 people travel" in result["FINDING"]


def test_a_penalty_never_passes_for_the_longest_trip():
    finding = run("interdict", **town(MEASURE=2, PENALTY=400))["FINDING"]
    assert "The longest trip or penalty for an unserved point is 400 km" in finding
    assert f"the longest trip that is made is {figure(DEGREE)} km" in finding


def test_the_gap_is_counted_from_the_most_that_the_plan_can_cost():
    result = run("protect", **town(METHOD=1, TIME_LIMIT=1e-9))
    most = re.search(r"Time ran out: a worse loss may exist, but none costs more than ([^;]+);", result["FINDING"])[1]
    gap = float(re.search(r"a better plan may exist, but none is more than (\S+)% better than", result["FINDING"])[1])
    assert result.warned("as high as", most)
    assert 0 <= gap - 100 * (1 - result["BOUND"] / float(most.replace("\u202f", ""))) < 1


def test_districts():
    result = run("interdict", "DISTRICTS", "REPORT", **town(**wards((-1, 1), (1, 4))))
    assert result.rows("OUTPUT_DISTRICTS", "ward", "weight", "affected", "unserved", "mean_before", "mean_after") == [
        ("One", 120, 120, 0, degrees(20 / 120), degrees(340 / 120)),
        ("Two", 10, 0, 0, 0, 0),
        (None, 30, 0, 0, 0, 0),
    ]
    assert not result.log.warnings
    assert "The worst off is One." in report_of(result)


def test_districts_that_cannot_be_right():
    assert run("interdict", **town(**wards((-1, 2), (0.5, 8)))).warned("“wards”", "overlap", "1 feature, by id: b")
    refused("interdict", "“wards”", "no point", **town(**wards((20, 21))))
    refused("interdict", "OUTPUT_DISTRICTS", "(DISTRICTS)", **town(OUTPUT_DISTRICTS="TEMPORARY_OUTPUT"))


def test_a_plan_on_the_table():
    result = run("protect", "REPORT", **town(COMPARE="id <> 'West'"))
    assert (result["PROTECTED_IDS"], result["COMPARED_COST"]) == ("West", degrees(340))
    assert f"(Middle and East) the worst case costs {figure(340 * DEGREE)}, 143% above this plan" in result["FINDING"]
    assert "costs 2, which is over the budget" in report_of(result)
    assert run("protect", **town())["COMPARED_COST"] is None
    assert run("protect", **town(COMPARE="false")).warned("COMPARE", "protects nothing")


def test_traffic_without_roads_is_who_changes_facility():
    result = run("interdict", "TRAFFIC", **town())
    assert result.rows("OUTPUT_TRAFFIC", "from_id", "to_id", "after", "change") == [("West", "Middle", 120, "moved")]


def test_traffic_on_roads_adds_up_to_the_travel():
    roads = make("roads", [[(0, 0), (3, 0)], [(3, 0), (7, 0)]])
    result = run("interdict", "TRAFFIC", **town(NETWORK=roads))
    assert sorted(result.rows("OUTPUT_TRAFFIC", "before", "after", "change")) == [(0, 120, "more"), (20, 100, "more")]
    lengths = sorted((row["before"], row.geometry().length()) for row in result.layer("OUTPUT_TRAFFIC").getFeatures())
    assert lengths == [(0, pytest.approx(2)), (20, pytest.approx(1))]


def test_kept_flows_are_kept_in_the_table_too():
    given = town(FACILITIES=clinics(beds=[120, 30, 200]), CAPACITY="beds", ALREADY_LOST="id = 'West'", LOSSES=0)
    kept, free = (run("interdict", "TRADEOFF", **given, KEEP_FLOWS=keep) for keep in (True, False))
    assert kept.column("OUTPUT_TRADEOFF", "worst_cost") == [pytest.approx(kept["WORST_COST"])]
    assert kept["WORST_COST"] >= free["WORST_COST"] * (1 - 1e-12)


def test_the_report_opens_with_its_limits_and_ends_with_its_command():
    homes = make("homes", [(0, 0), (7, 0)], id=["a", "b"], people=[100, None])
    sites = clinics(beds=[901, 902, 903], price=[2, 3, 4])
    given = town(DEMAND=homes, FACILITIES=sites, CAPACITY="beds", PROTECTION_COST="price", BUDGET=2)
    text = report_of(run("protect", "REPORT", RUN_NAME="Spring review", **given))
    order = [date.today().isoformat(), "Protect West", "empty, and counted as 0", "Who is affected", "qgis_process"]
    assert [text.index(part) for part in order] == sorted(text.index(part) for part in order)
    assert "Spring review" in text[:100]
    assert "West protected 901 2 " in text


def test_what_is_not_proven_is_hollow_and_off_the_line():
    chart = charts.lines({"Worst": [(0, 9), (1, 5), (2, 7)]}, "Budget", "Cost", {(2, 7)})
    assert len(re.search('<polyline points="(.*?)"', chart)[1].split()) == 2
    assert "Hollow: not proven" in chart
