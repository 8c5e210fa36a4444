"""Road options, on a square at the equator whose sides are 0.01 degrees long."""

import pytest

from redoubt.algorithms.words import figure
from support.layers import make, refused, run
from support.roads import EAST, NORTH, ROUND, SQUARE, cost, trip


@pytest.mark.parametrize(
    ("value", "options", "expected"),
    [
        ("yes", {"VALUE_FORWARD": "yes"}, EAST),
        ("Yes ", {"VALUE_FORWARD": "yes", "TRAVEL_DIRECTION": 1}, ROUND),
        (-1.0, {"VALUE_BACKWARD": "-1"}, ROUND),
        (True, {"VALUE_BACKWARD": "1"}, ROUND),
        ("no", {"VALUE_BOTH": "no", "DEFAULT_DIRECTION": 0, "TRAVEL_DIRECTION": 1}, EAST),
    ],
)
def test_one_way_streets(value, options, expected):
    assert cost(make("roads", SQUARE, oneway=[value, None]), DIRECTION_FIELD="oneway", **options) == expected


def test_points_on_a_one_way_street():
    options = {"DIRECTION_FIELD": "oneway", "VALUE_FORWARD": "yes"}
    roads = make("roads", SQUARE, oneway=["yes", "no"])
    assert cost(roads, (0.002, 0), (0.007, 0), **options) == 0.5 * EAST
    assert cost(roads, (0.007, 0), (0.002, 0), **options) == 0.5 * EAST + ROUND
    assert cost(roads, (0.007, 0), (0.007, 0), **options) == 0
    both_ways = make("roads", [*SQUARE, SQUARE[0][::-1]], oneway=["yes", "no", "yes"])
    assert cost(both_ways, (0.007, 0), (0.002, 0), **options) == 0.5 * EAST


def test_a_direction_that_matches_nothing_is_not_silent():
    roads = make("roads", SQUARE, oneway=["T", "F"])
    refused("travelcosts", "“oneway”", "VALUE_FORWARD", "“F” and “T”", **trip(roads, DIRECTION_FIELD="oneway"))
    assert run("travelcosts", **trip(roads, DIRECTION_FIELD="oneway", VALUE_FORWARD="yes")).warned(
        "no road has", "“yes”"
    )


@pytest.mark.parametrize(
    ("speed", "kmh"), [("50", 50), ("30 mph", 48.28032), ("signals", 40), ("0", 40), ("-1", 40), (None, 40)]
)
def test_speeds(speed, kmh):
    options = {"STRATEGY": 1, "SPEED_FIELD": "speed", "DEFAULT_SPEED": 40, "UNITS": 1}
    roads = make("roads", SQUARE, speed=[speed, "40"])
    assert cost(roads, **options) == 60 * EAST / kmh
    assert run("travelcosts", **trip(roads, **options)).warned("“speed”", f"“{speed}”") == (kmh == 40 and bool(speed))


def test_the_fastest_way_is_not_the_shortest():
    options = {"STRATEGY": 1, "SPEED_FIELD": "speed", "DEFAULT_SPEED": 6}
    assert cost(make("roads", SQUARE, speed=[5, 60]), (0, -0.001), **options) == ROUND + NORTH


def test_duplicates_loops_and_a_bridge():
    clutter = [SQUARE[0], SQUARE[0][::-1], [(0, 0), (-0.01, 0), (-0.01, -0.01), (0, 0)], [(0, 0), (0, 0)]]
    assert cost(make("roads", SQUARE + clutter)) == EAST
    assert cost(make("roads", [*SQUARE, [(0.005, -0.02), (0.005, 0.005)]]), end=(0.005, -0.02)) is None


def test_a_small_island_is_passed_over():
    options = trip(make("roads", [*SQUARE, [(0, -0.001), (0.0001, -0.001)]]), (0, -0.001))
    result = run("travelcosts", "", **options)
    assert result.column("OUTPUT", "cost") == [pytest.approx(EAST + 0.1 * NORTH)]
    assert any("1 fragment" in line for line in result.log.lines)


def test_a_point_passes_over_a_fragment_only_within_reach():
    roads = make("roads", [*SQUARE, [(0, -0.006), (0.0001, -0.006)]])
    assert cost(roads, (0, -0.006)) is None
    assert cost(roads, (0, -0.006), (0.0001, -0.006)) == 0.01 * EAST
    assert cost(roads, (0, -0.006), FRAGMENT_REACH=670) == EAST + 0.6 * NORTH
    assert cost(roads, (0, -0.005)) == EAST + 0.5 * NORTH  # 553 m from the square, but only 442 m more


def test_tolerance_closes_gaps_without_shortening_lines():
    finely = [[(k / 10000, 0) for k in range(50)], [(k / 10000, 0) for k in range(51, 101)]]
    assert cost(make("roads", finely)) is None
    assert cost(make("roads", finely), TOLERANCE=60) == EAST


def test_stated_lengths():
    roads = make("roads", SQUARE, miles=[10, 4])
    assert cost(roads, LINK_LENGTH="miles", UNITS=1) == 4
    assert cost(roads, end=(0.001, 0), LINK_LENGTH="miles", UNITS=1) == 1


def test_a_far_point_is_named():
    options = trip(make("roads", SQUARE), (0, -0.1))
    refused("protect", "“homes”", "“roads”", f"1 (“{figure(11057)} m”)", "(POINT_TOLERANCE) to 11058", **options)
    assert run("protect", POINT_TOLERANCE=11058, **options)["STATUS"] == "optimal"


def test_flows_follow_the_roads():
    options = trip(make("roads", SQUARE, oneway=["-1", None]), DIRECTION_FIELD="oneway", VALUE_BACKWARD="-1")
    flow = next(run("interdict", "FLOWS", LOSSES=0, **options).layer("OUTPUT_FLOWS").getFeatures()).geometry()
    flow.removeDuplicateNodes()
    assert flow.asWkt(4) == "LineString (0 0, 0 0.01, 0.01 0.01, 0.01 0)"
