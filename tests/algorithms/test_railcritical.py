from collections import Counter
from pathlib import Path

import pytest
from qgis.core import QgsGeometry, QgsVectorLayer

from redoubt.algorithms.words import THOUSANDS, figure
from redoubt.ui.desktop.samples import RAIL
from support.layers import EQUATOR_DEGREE, RAILWAY, make, refused, run
from support.windows import windows_integers  # noqa: F401

OUTPUTS = "ELEMENTS", "YARDS", "DEMAND", "FLOWS", "SCHEDULE", "TRADEOFF", "REPORT"


def loop(**changes):
    """A mine and a plant, joined by a direct line of 100 km with a bridge, a detour of 300 km, and a siding."""
    shapes = [[(0, 0), (0.5, 0)], [(0.5, 0), (1, 0)], [(0, 0), (0.5, 1), (1, 0)], [(0.5, 1), (0.5, 2)]]
    columns = {"id": ["plain", "bridge", "detour", "siding"], "km": [50, 50, 300, 9], "daily": [None, 4, 2, None]}
    return {
        "NETWORK": make("track", shapes, **columns),
        "LINK_ID": "id",
        "LINK_LENGTH": "km",
        "VULNERABLE": "id = 'bridge'",
        "ORIGINS": make("mines", [(0, 0)]),
        "DESTINATIONS": make("plants", [(1, 0)], id=["P"], trains=[5]),
        "DESTINATION_ID": "id",
        "TRAINS": "trains",
        "PENALTY": 1000,
        "DAYS": 2,
        **changes,
    }


def test_trains_detour_wait_and_go_unserved():
    result = run("railcritical", *OUTPUTS, **loop(LINK_CAPACITY="daily"))
    assert (result["BASE_COST"], result["WORST_COST"]) == pytest.approx((4 * 100 + 300, 4 * 300 + 2 * 240 + 1000))
    assert result.rows("OUTPUT_ELEMENTS", "status", "trains_before", "trains_after", "rank", "times_lost") == [
        ("open", 4, 0, None, 0),
        ("lost", 4, 0, 1, 1),
        ("open", 1, 4, None, 0),
        ("open", 0, 0, None, 0),
    ]
    assert result.rows("OUTPUT_DEMAND", "unserved", "hours_waited") == [(1, 48)]
    assert result.rows("OUTPUT_TRADEOFF", "travel_cost", "delay_cost", "unserved_cost")[1] == pytest.approx(
        (1200, 480, 1000)
    )
    assert "OUTPUT_YARDS" not in result.values
    after = [f.geometry().asWkt(3) for f in result.layer("OUTPUT_FLOWS").getFeatures() if f["phase"] == "after"]
    assert after == ["LineString (0 0, 0.5 1, 1 0)"]


def test_a_plant_cut_off_is_a_result():
    result = run("railcritical", *OUTPUTS, **loop(VULNERABLE=None, LOSSES=2))
    assert (result["WORST_COST"], result.column("OUTPUT_DEMAND", "outcome")) == (5000, ["unserved"])
    assert result.layer("OUTPUT_SCHEDULE").featureCount() == 0


def test_a_yard_in_the_middle_of_a_line_can_be_lost_or_protected():
    options = loop(VULNERABLE="false", YARDS=make("yards", [(0.25, 0.001)], id=["Y"]), YARD_ID="id")
    result = run("railcritical", *OUTPUTS, **options)
    assert (result["LOST_IDS"], result["WORST_COST"]) == ("Y", pytest.approx(1500))
    result = run("railcritical", *OUTPUTS, BUDGET=1, **options)
    assert (result["PROTECTED_IDS"], result["WORST_COST"], result["UNPROTECTED_COST"]) == (
        "Y",
        500,
        pytest.approx(1500),
    )


def test_fixed_routes_overstate_the_harm():
    assert run("railcritical", **loop(ROUTES=1))["WORST_COST"] == 5000
    assert run("railcritical", **loop(ROUTES=2))["WORST_COST"] == pytest.approx(1500)


def test_a_train_set_runs_again_only_with_a_turnaround():
    options = loop(LOSSES=0, FLEET=2, PERIOD_HOURS=6, DELAY_COST=1)
    assert run("railcritical", **options)["BASE_COST"] == 2 * 100 + 3 * 1000
    result = run("railcritical", *OUTPUTS, TURNAROUND_HOURS=3, **options)  # back after 7 hours
    assert result["BASE_COST"] == 5 * 100 + 2 * 12 + 24
    assert set(result.column("OUTPUT_SCHEDULE", "state")) == {"waiting", "running", "turning", "returning"}


def test_a_gap_is_named_with_the_tolerance_that_closes_it():
    shapes = [[(0, 0), (1, 0)], [(1.0001, 0), (2, 0)], [(2.0003, 0), (3, 0)]]
    options = {"NETWORK": make("track", shapes), "ORIGINS": make("mines", [(0, 0)]), "LOSSES": 0}
    options["DESTINATIONS"], options["DESTINATION_ID"] = make("plants", [(3, 0)], id=["Far"]), "id"
    refused("railcritical", "“plants”", "Far", "33.4 m", "longitude 2.00000", "(TOLERANCE) to 34", **options)
    assert run("railcritical", TOLERANCE=34, **options)["BASE_COST"] == pytest.approx(3 * EQUATOR_DEGREE)


def test_bad_input():
    refused(
        "railcritical",
        "“plants”",
        "whole number",
        **loop(DESTINATIONS=make("plants", [(1, 0)], id=["P"], trains=[1.5])),
    )
    refused("railcritical", "“mines”", "POINT_TOLERANCE", **loop(ORIGINS=make("mines", [(9, 9)])))
    refused("railcritical", "PERIOD_HOURS", **loop(PERIOD_HOURS=0))
    refused("railcritical", "YARD_CAPACITY", "YARDS", **loop(YARD_CAPACITY="daily"))
    refused("railcritical", "GB of memory", "PERIOD_HOURS", **loop(DEFAULT_CAPACITY=1, DAYS=3000, PERIOD_HOURS=0.01))


@pytest.mark.parametrize("extra", [{}, {"FLEET": 20, "TURNAROUND_HOURS": 4, "LOSSES": 1, "ROUTES": 3}])
def test_the_written_schedule_keeps_to_the_capacities(extra, tmp_path):
    """From the file's geometry and hours alone: when does each train first come onto each line?"""
    inputs = {name: f"{RAILWAY}|layername={layer}" for name, layer in RAIL.inputs.items()}
    path = str(tmp_path / "schedule.gpkg")
    result = run("railcritical", "REPORT", OUTPUT_SCHEDULE=path, **inputs, **RAIL.parameters | extra)
    assert result["STATUS"] == "optimal"
    assert "Proven optimal" in Path(result["OUTPUT_REPORT"]).read_text()
    schedule, lines = QgsVectorLayer(path), list(QgsVectorLayer(inputs["NETWORK"]).getFeatures())
    first = {}
    for piece in schedule.getFeatures("state IN ('running', 'returning')"):
        for line in lines:
            shared = piece.geometry().intersection(line.geometry().buffer(1e-5, 2))
            if shared.length() > 1e-3:
                key = piece["run"], piece["state"], line["name"]
                first.setdefault(key, (int(piece["start_hour"] // 24), piece["trains"]))
    daily = Counter()
    for (_, _, name), (day, trains) in first.items():
        daily[name, day] += trains
    capacity = {line["name"]: line["capacity"] for line in lines}
    assert max(trains - capacity[name] for (name, _), trains in daily.items()) == 0
    assert not {name for name, _ in daily} & set(result["LOST_IDS"].split(";"))

    schedule.loadDefaultStyle()  # as the desktop does when it adds a layer
    time = schedule.temporalProperties()
    assert (time.isActive(), time.startField(), time.endField()) == (True, "start_time", "end_time")
    assert not any(QgsGeometry.isEmpty(piece.geometry()) for piece in schedule.getFeatures())


def test_a_line_that_ends_on_another_without_a_vertex_is_named():
    track, ends = make("track", [[(0, 0), (1, 0)], [(0.5, 0), (0.5, 0.5)]]), make("plants", [(0.5, 0.5)])
    options = {"ORIGINS": make("mines", [(0, 0)]), "DESTINATIONS": ends, "LOSSES": 0}
    refused(
        "railcritical",
        "longitude 0.50000, latitude 0.00000",
        "no vertex",
        "redoubt:preparenetwork",
        NETWORK=track,
        **options,
    )
    snapped = run("native:snapgeometries", "", INPUT=track, REFERENCE_LAYER=track, TOLERANCE=1e-6)
    assert run("railcritical", NETWORK=snapped.layer("OUTPUT"), **options)["STATUS"] == "optimal"


def test_a_wide_gap_gets_no_tolerance_and_matters_only_if_trains_are_ordered():
    track = make("track", [[(0, 0), (1, 0)], [(2, 0), (3, 0)]])
    options = loop(NETWORK=track, LINK_ID=None, LINK_LENGTH=None, VULNERABLE=None, LOSSES=0)
    for trains in ([1, 0], [1, 1]):
        options["DESTINATIONS"] = make("plants", [(1, 0), (3, 0)], id=["P", "Far"], trains=trains)
        if trains[1]:
            refused("railcritical", f"111{THOUSANDS}31", "too wide for", "(TOLERANCE)", **options)
        else:
            assert run("railcritical", **options)["BASE_COST"] == pytest.approx(EQUATOR_DEGREE)


def test_the_default_penalty_exceeds_a_long_detour():
    track = make("track", [[(0, 0), (1, 0)], [(0, 0), (0.5, 1), (1, 0)]], id=["bridge", "detour"], km=[10, 900])
    assert run("railcritical", **loop(NETWORK=track, PENALTY=None, DELAY_COST=0))["WORST_COST"] == pytest.approx(4500)


def test_extreme_rates():
    assert run("railcritical", *OUTPUTS, **loop(DISTANCE_COST=0))["WORST_COST"] == 0
    assert run("railcritical", **loop(PENALTY=1e9))["WORST_COST"] == pytest.approx(1500)
    assert run("railcritical", **loop(LINK_CAPACITY="daily", PERIOD_HOURS=1e12))["WORST_COST"] == pytest.approx(3600)
    refused("railcritical", "PENALTY", "at most", **loop(PENALTY=1e15))


@pytest.mark.usefixtures("windows_integers")
def test_a_limited_line_far_down_the_layer_with_32_bit_integers():
    shapes = [[(k / 300, 0), ((k + 1) / 300, 0)] for k in range(300)] + [[(0, 0), (0.5, 1), (1, 0)]]
    track = make("track", shapes, id=[*range(300), 999], km=[1] * 300 + [400], daily=[None] * 299 + [2, 1])
    options = loop(NETWORK=track, LINK_CAPACITY="daily", VULNERABLE="id = 299")
    result = run("railcritical", *OUTPUTS, **options)
    assert (result["BASE_COST"], result["WORST_COST"]) == pytest.approx((4 * 300 + 400 + 480, 800 + 240 + 3000))


def test_a_closed_line_is_open_only_on_the_normal_day():
    options = loop(CLOSED="id = 'bridge'", VULNERABLE=None)
    result = run("railcritical", *OUTPUTS, LOSSES=0, **options)
    assert (result["BASE_COST"], result["WORST_COST"], result["LOST_IDS"]) == (500, pytest.approx(1500), "")
    assert result.rows("OUTPUT_ELEMENTS", "status", "trains_before", "trains_after", "harm_alone")[:3] == [
        ("open", 5, 0, 0),
        ("closed", 5, 0, None),
        ("open", 0, 5, pytest.approx(3500)),
    ]
    assert result["FINDING"].startswith("With line bridge closed, all 5 trains run, but 5 change route. The cost is")
    assert not result.log.warnings
    result = run("railcritical", **options)
    assert (result["LOST_IDS"], result["WORST_COST"]) == ("detour", 5000)
    result = run("railcritical", BUDGET=2, **options)
    assert (result["PROTECTED_IDS"], result["WORST_COST"]) == ("detour", pytest.approx(1500))


def test_closures_change_neither_the_default_penalty_nor_a_point_s_place():
    options = loop(VULNERABLE=None, PENALTY=None, DESTINATIONS=make("plants", [(0.75, 0)], id=["P"], trains=[5]))
    lost, closed = run("railcritical", **options), run("railcritical", CLOSED="id = 'bridge'", LOSSES=0, **options)
    assert (closed["BASE_COST"], closed["WORST_COST"]) == (lost["BASE_COST"], lost["WORST_COST"])
    assert "none of the 5 trains runs" in closed["FINDING"]


def test_a_closure_that_matches_nothing_is_warned_of():
    assert run("railcritical", **loop(CLOSED="id = 'typo'")).warned("“track”", "CLOSED", "nothing is closed")


def test_lines_that_tie_are_counted_also_beyond_a_passing_loop():
    shapes = [[(k, 0), (k + 1, 0)] for k in range(6)] + [[(2, 0), (2.5, 0.1), (3, 0)]]
    options = {"NETWORK": make("track", shapes), "ORIGINS": make("mines", [(0, 0)])}
    options["DESTINATIONS"] = make("plants", [(6, 0)])
    for outputs in ((), OUTPUTS):
        result = run("railcritical", *outputs, **options)
        assert "the only train does not run" in result["FINDING"]
        assert "losing any of 4 other lines instead does the same harm" in result["FINDING"]
    marked = [status == "lost" or ties == "yes" for status, ties in result.rows("OUTPUT_ELEMENTS", "status", "ties")]
    assert marked == [True, True, False, True, True, True, False]


def test_a_small_railway_of_its_own_is_kept_within_the_fragment_reach():
    track = make("track", [[(0, 0), (9, 0)], [(1, 0.01), (1.05, 0.01)]])
    options = {"NETWORK": track, "ORIGINS": make("mines", [(1, 0.01)]), "LOSSES": 0}
    options["DESTINATIONS"] = make("plants", [(1.05, 0.01)])
    for reach, traffic in ((None, [1, 0]), (2000, [1, 0]), (500, [0, 1])):
        result = run("railcritical", "ELEMENTS", FRAGMENT_REACH=reach, **options)
        assert result.column("OUTPUT_ELEMENTS", "trains_before") == traffic
        assert result.warned("“mines”", "fragment", "redoubt:preparenetwork", "FRAGMENT_REACH") == bool(traffic[0])


@pytest.mark.parametrize("budget", [0, 1])
def test_out_of_time_it_says_how_high_the_worst_case_may_be(budget):
    result = run("railcritical", TIME_LIMIT=1e-6, BUDGET=budget, **loop(LINK_CAPACITY="daily", VULNERABLE=None))
    assert result["STATUS"] == "time limit"
    assert result.warned(f"as high as {figure(5000)}")


def test_lines_may_share_a_name_or_have_none():
    track = make("track", [[(0, 0), (1, 0)], [(1, 0), (2, 0)], [(1, 0), (1.5, 1), (2, 0)]], id=["Main", "Main", None])
    options = loop(NETWORK=track, LINK_LENGTH=None, VULNERABLE=None)
    result = run("railcritical", *OUTPUTS, **options | {"DESTINATIONS": make("plants", [(2, 0)], id=["P"], trains=[5])})
    assert result["LOST_IDS"] == result.column("OUTPUT_ELEMENTS", "element_id")[0] == "Main (1)"
    assert "line Main (1)" in result["FINDING"]


def test_a_prepared_network_brings_its_speeds_and_leaves_out_what_is_no_track():
    track = make("track", [[(0, 0), (1, 0)], [(0, 0), (0.5, 1), (1, 0)]], kind="LineString", use=["lifted", "main"])
    speeds = {"CLASS_FIELD": "use", "CLASS_SPEEDS": make("speeds", **{"class": ["lifted", "main"], "speed": [0, 20]})}
    prepared = run("preparenetwork", "", NETWORK=track, **speeds)
    options = loop(NETWORK=prepared.layer("OUTPUT"), LINK_ID=None, LINK_LENGTH=None, VULNERABLE=None, LOSSES=0)
    length, hours = run("railcritical", "FLOWS", **options).rows("OUTPUT_FLOWS", "length", "hours")[0]
    assert length > 2 * EQUATOR_DEGREE
    assert hours == pytest.approx(length / 20)


def test_track_that_was_prepared_as_one_way_is_warned_of():
    track = make("track", [[(0, 0), (1, 0)]], highway=["primary"], oneway=["-1"])
    prepared = run("preparenetwork", "", NETWORK=track, TRAVEL_MODE=1)
    options = loop(NETWORK=prepared.layer("OUTPUT"), LINK_ID=None, LINK_LENGTH=None, VULNERABLE=None, LOSSES=0)
    assert run("railcritical", **options).warned("trains run both ways", "rd_way")
