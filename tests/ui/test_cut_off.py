"""What is said of the people in a hazard, in the valley of support/valley.py."""

import pytest

from support.layers import make, report_of, run, town
from support.valley import EAST, FORD, MILL, WEST, both_ends, floods, valley


def legend(result):
    return [item.label() for item in result.layer("OUTPUT_DEMAND").renderer().legendSymbolItems()]


def test_no_route_is_kept_apart_from_too_far():
    """Without the bridge, the 4 on it have no route, Mill has 30 km, and East 40."""
    result = run("whatif", "DEMAND", "SCENARIOS", "REPORT", **valley(CLOSED="id = 'b'", PENALTY=35))
    assert (result["UNSERVED"], result["CUT_OFF"]) == (14, 4)
    assert result["FINDING"].startswith(
        "10 km of road is closed: 4 people are cut off, 10 people have too long a trip to count as served "
        "(35 km or more), and 20 people travel farther, by 10 km on average."
    )
    assert result.column("OUTPUT_DEMAND", "why_unserved") == [None, "no route", None, "too far"]
    assert result.rows("OUTPUT_SCENARIOS", "unserved", "cut_off", "unprotected_cut_off") == [(14, 4, 4)]
    assert legend(result)[:2] == ["Cut off, with no route", "Now too far from a facility"]
    assert "Cut off 4 with no route Unserved 14 counting those cut off; 0 on a normal day" in report_of(result)


def test_no_route_is_kept_apart_from_too_far_under_a_cover_radius():
    result = run("whatif", **valley(CLOSED="id = 'b'", PENALTY=None, MEASURE=1, COVER_RADIUS=25))
    assert "34 people are not served within 25 km (10 on a normal day), 4 of them are cut off, " in result["FINDING"]
    assert "The demand beyond the cover radius is 34 people, 240% above normal." in result["FINDING"]


def test_being_cut_off_is_not_called_normal_for_those_who_were_too_far():
    options = valley(HAZARDS=floods((0.25, 0)), VULNERABLE="true", LINK_ID="id", MEASURE=1, COVER_RADIUS=25, LOSSES=0)
    finding = run("protect", **options | {"PENALTY": None})["FINDING"]
    assert finding.startswith("No protection within the budget lowers the demand beyond the cover radius.")
    assert "10 people are not served within 25 km (as on a normal day) and are now cut off." in finding


def test_those_who_find_no_room_are_not_cut_off():
    clinics = make("clinics", [WEST, EAST], id=["West", "East"], beds=[110, 19])
    result = run("whatif", "DEMAND", **valley(FACILITIES=clinics, CAPACITY="beds", OUT_IDS="East"))
    assert result["CUT_OFF"] == 0
    assert result["FINDING"].startswith("East is out: 24 people find no room (5 on a normal day)")
    assert legend(result)[0] == "Now finds no room, wholly or in part"


def test_a_plan_that_only_shortens_a_detour_is_not_said_to_reconnect():
    options = valley(HAZARDS=floods((0.175, 0)), VULNERABLE="id = 'b'", LINK_ID="id", PENALTY=35, LOSSES=0)
    assert run("protect", **options)["FINDING"].startswith("Protect b: that saves 10 people from too long a trip.")
    options["HAZARDS"] = floods((0.125, 0), (0.175, 0))
    assert run("protect", **options)["FINDING"].startswith(
        "Protect b: that saves 14 people from going unserved, 4 of them from being cut off."
    )


def test_the_mean_trip_is_compared_for_the_same_people():
    """All 100 at East are cut off, so the mean of the served falls. The one at Mill goes 30 km for 20."""
    homes = make("homes", [FORD, MILL, EAST], people=[1, 1, 100])
    wards = {"DISTRICTS": floods(MILL), "DISTRICT_ID": "id"}
    result = run("whatif", "REPORT", **valley(DEMAND=homes, CLOSED="id in ('b', 'c')"), **wards)
    assert (result["MEAN_BEFORE"], result["MEAN_AFTER"]) == pytest.approx((3030 / 102, 20))
    assert "For those who are still served, the mean trip goes from 15 to 20 km." in result["FINDING"]
    page = report_of(result)
    assert "Mean trip (km) 20 of those still served, who go 15 on a normal day" in page
    assert "In no district 101 100 99% 100 10 10" in page


def test_the_mean_trip_is_not_set_against_other_people_without_the_plan():
    options = valley(VULNERABLE="true", LINK_ID="id", LOSSES=0)
    detour, stranding = (run("protect", **options, HAZARDS=floods(spot))["FINDING"] for spot in [(0.175, 0), (0.25, 0)])
    assert "The mean trip is 13.1 km, against 15.4 km without protection." in detour
    assert "The mean trip is 13.1 km. " in stranding


def test_the_mean_trip_is_not_set_against_a_scenario_that_is_not_the_one_named():
    hazards = floods((0.05, 0), (0.175, 0), id=["grave", "mild"])
    finding = run("protect", **valley(HAZARDS=hazards, HAZARD_ID="id", VULNERABLE="id = 'a'", LOSSES=0))["FINDING"]
    assert "The mean trip goes from 13.1 to 15.4 km. Without protection, “grave” is the costliest" in finding


def test_a_hazard_that_the_plan_holds_off_is_not_called_harmless():
    options = valley(HAZARDS=floods((0.25, 0), id=["coast"], p=[0.1]), HAZARD_ID="id", HAZARD_CHANCE="p", LOSSES=0)
    assert "In it, protection keeps everything open." in run("protect", **options, VULNERABLE="true")["FINDING"]
    assert "nothing closes." in run("protect", **options, STAYS_OPEN="true")["FINDING"]


def test_a_plan_that_would_reconnect_more_is_named():
    """Protecting a spares 124 people a long detour. Only c would reach the 10 at East."""
    options = valley(HAZARDS=floods((0.05, 0), (0.25, 0)), VULNERABLE="true", LINK_ID="id", LOSSES=0)
    result = run("protect", **options)
    assert (result["PROTECTED_LINK_IDS"], result["CUT_OFF"]) == ("a", 10)
    assert "Protecting c instead, within the same budget, would reconnect 10 more people." in result["FINDING"]
    assert "reconnect" not in run("protect", **options | {"PENALTY": 1000})["FINDING"]


def test_a_facility_that_the_reconnecting_plan_would_leave_marooned_is_named():
    hazards = floods((0.05, 0), EAST)
    options = valley(**both_ends(), HAZARDS=hazards, VULNERABLE="id = 'a'", LINK_ID="id", LOSSES=0)
    assert run("protect", **options)["FINDING"].endswith(
        "Protecting East instead, within the same budget, would reconnect 10 more people. But East would be marooned, "
        "and serve only 10 people at the very same place."
    )


@pytest.mark.parametrize("algorithm", ["whatif", "interdict", "protect", "locateharden"])
@pytest.mark.parametrize("order", [1, -1])
def test_of_scenarios_that_tie_the_one_that_strands_most_is_shown(algorithm, order):
    spots = [(0.25, 0), (0.05, 0), (0.05, 0.05)][::order]
    names = ["mild", "grave", "grave"][::order]
    options = valley(HAZARDS=floods(*spots, id=names), HAZARD_ID="id", MEASURE=2, LOSSES=0, BUDGET=1)
    result = run(algorithm, **options)
    assert (result["WORST_COST"], result["UNSERVED"]) == (100, 134)


@pytest.mark.parametrize("algorithm", ["whatif", "locateharden"])
@pytest.mark.parametrize("order", [1, -1])
def test_of_scenarios_that_strand_as_many_the_one_with_more_detours_is_shown(algorithm, order):
    """Mill and East are too far on any day, so the detour round the bridge adds nothing to the cost."""
    spots = [(0.05, 0.5), (0.175, 0)][::order]
    names = ["dry", "bridge"][::order]
    options = valley(HAZARDS=floods(*spots, id=names), HAZARD_ID="id", MEASURE=0, PENALTY=12, LOSSES=0, BUDGET=1)
    result = run(algorithm, **options)
    assert result["WORST_COST"] == pytest.approx(result["BASE_COST"])
    assert "In the worst scenario, “bridge”" in result["FINDING"]


def test_of_roads_that_tie_the_one_that_strands_most_is_lost_with_a_warning():
    homes = make("homes", [(0.05, 0), (0.15, 0)], people=[1, 50])
    options = valley(DEMAND=homes, VULNERABLE="true", LINK_ID="id", AT_RISK=1, MEASURE=2)
    result = run("interdict", **options)
    assert (result["LOST_LINK_IDS"], result["UNSERVED"]) == ("b", 50)
    assert result.warned("Other losses may leave more people unserved", "To count them, set", "MEASURE")
    assert not run("interdict", **town(MEASURE=2)).log.warnings


def test_siting_shows_no_scenario_that_cannot_happen():
    hazards = floods((0.25, 0), WEST, id=["real", "never"], p=[0.1, 0.0])
    options = valley(HAZARDS=hazards, HAZARD_ID="id", HAZARD_CHANCE="p", MEASURE=0, LOSSES=0, BUDGET=1)
    result = run("locateharden", **options)
    assert (result["UNSERVED"], "never" in result["FINDING"]) == (10, False)


def test_siting_counts_nobody_as_affected_whom_it_never_reached():
    costs = make("costs", demand_id=list("abcd"), facility_id=["West", "West", "West", "East"], cost=[1] * 4)
    result = run("locateharden", **town(COST_TABLE=costs, MEASURE=1, COVER_RADIUS=2, LOSSES=0, BUDGET=1))
    assert [result[name] for name in ("UNSERVED", "AFFECTED", "CUT_OFF")] == [30, 0, 0]
    result = run("locateharden", **town(COST_TABLE=costs, MEASURE=0, PENALTY=9, BUDGET=2, HARDEN_FACTOR=1))
    assert "30 people reach no facility (as on a normal day)" in result["FINDING"]


def test_a_protected_road_is_not_drawn_as_closed():
    """The flood takes b and c, which no junction or home parts, so b is of no use while c is under water."""
    roads = make("roads", [[WEST, FORD], [FORD, (0.15, 0)], [(0.15, 0), MILL], [WEST, (0.1, 0.1), MILL]],
        id=list("abcd"), link=["x", None, "x", None], km=[10, 5, 5, 30])  # fmt: skip
    homes = make("homes", [FORD], people=[100])
    options = valley(NETWORK=roads, DEMAND=homes, VULNERABLE="link = 'x'", LINK_ID="link", LOSSES=0)
    options["HAZARDS"] = floods((0.05, 0), (0.125, 0), (0.175, 0), WEST, id=["one", "two", "two", "two"], p=[0.1] * 4)
    result = run("protect", "CLOSED", **options, HAZARD_ID="id", HAZARD_CHANCE="p")
    assert result["PROTECTED_LINK_IDS"] == "x"
    assert (3, "kept open") in result.rows("OUTPUT_CLOSED", "line_id", "cause")
    assert "West is out, and 20 km of road is closed" in result["FINDING"]


@pytest.mark.parametrize("stated", [None, "km"])
def test_a_street_that_is_drawn_twice_closes_once(stated):
    lines = [[WEST, FORD], [FORD, MILL]]
    once = make("roads", lines, km=[10.0, 10.0], way=["f"] * 2)
    twice = make("roads", [*lines, *(line[::-1] for line in lines)], km=[10.0, 10.0, 10.0, 10.001], way=["f"] * 4)
    options = valley(DEMAND=make("homes", [MILL], people=[5]), HAZARDS=floods((0.15, 0)), LINK_LENGTH=stated)
    one = run("whatif", "CLOSED", **options | {"NETWORK": once})
    two = run("whatif", "CLOSED", **options | {"NETWORK": twice}, DIRECTION_FIELD="way", VALUE_FORWARD="f")
    assert two["FINDING"] == one["FINDING"]
    assert two.rows("OUTPUT_CLOSED", "line_id", "length") == [(2, *one.column("OUTPUT_CLOSED", "length")), (4, 0)]


def test_a_street_that_is_drawn_twice_is_not_closed_if_one_copy_is_kept_open():
    roads = make("roads", [[WEST, MILL]] * 2, id=["plain", "bridge"], km=[10, 10])
    options = valley(NETWORK=roads, DEMAND=make("homes", [MILL], people=[5]), HAZARDS=floods(FORD), LOSSES=0)
    result = run("protect", "CLOSED", **options, VULNERABLE="id = 'bridge'")
    assert "of road is closed" not in result["FINDING"]
    assert result.rows("OUTPUT_CLOSED", "cause", "length") == [("hazard", 0), ("kept open", 10)]


def test_two_roads_of_a_diagram_are_both_counted():
    roads = make("roads", [[WEST, MILL]] * 2, km=[10, 30])
    options = valley(NETWORK=roads, DEMAND=make("homes", [MILL], people=[5]), HAZARDS=floods(FORD))
    assert run("whatif", **options)["FINDING"].startswith("40 km of road is closed")


def test_a_protected_facility_that_is_marooned_is_named():
    options = valley(**both_ends(), HAZARDS=floods(EAST), LOSSES=0)
    marooned = "Though protected, East is marooned by closed roads: only 10 people at the very same place can reach it."
    assert marooned in run("protect", **options)["FINDING"]
    assert marooned in run("locateharden", **options, MEASURE=0, BUDGET=3, HARDEN_FACTOR=1)["FINDING"]
    assert "marooned" not in run("protect", **options, STAYS_OPEN="true")["FINDING"]

    options |= {"HAZARDS": floods(EAST, FORD, id=["coast", "river"], p=[0.5, 0.01]), "HAZARD_ID": "id"}
    assert "East (in “coast”) is marooned" in run("protect", **options, HAZARD_CHANCE="p")["FINDING"]
    safe = make("clinics", [WEST, EAST], id=["West", "East"], safe=[1, 0])
    finding = run("whatif", **valley(FACILITIES=safe, PROTECTED="safe", HAZARDS=floods(WEST)))["FINDING"]
    assert "Though protected, West is marooned by closed roads: nobody can reach it." in finding


def test_those_who_are_marooned_in_different_scenarios_are_not_added_up():
    homes = make("homes", [WEST, FORD, EAST], people=[100, 1, 5])
    hazards = floods(WEST, EAST, id=["river", "coast"], p=[0.1, 0.1])
    options = valley(**both_ends(), DEMAND=homes, HAZARDS=hazards, HAZARD_ID="id", HAZARD_CHANCE="p", LOSSES=0)
    assert "at most 100 people at the very same place can reach them." in run("protect", **options, BUDGET=2)["FINDING"]


@pytest.mark.parametrize(("budget", "advice"), [(1, "Raise “Budget” (BUDGET), or allow"), (5, "Allow")])
def test_more_money_is_advised_only_if_it_is_short(budget, advice):
    homes = make("homes", [WEST], people=[100])
    result = run("locateharden", **valley(**both_ends(), DEMAND=homes, PENALTY=10), MEASURE=0, BUDGET=budget)
    assert f"Every facility of this plan can be lost at once. {advice} hardening." in result.log.warnings


def test_a_normal_day_with_nobody_unserved_does_not_hide_those_left_out():
    costs = make("costs", demand_id=list("aabc"), facility_id=["West", "East", "West", "West"], cost=[1, 9, 1, 1])
    result = run("whatif", "REPORT", **town(COST_TABLE=costs, OUT_IDS="West", PENALTY=5))
    assert "0 on a normal day, besides 30 who never reach a facility" in report_of(result)


def test_an_uncertain_effort_reads_as_english():
    sites = make("clinics", [(0, 0), (3, 0), (7, 0)], id=["West", "Middle", "East"], effort=[1, 2, 1])
    options = town(FACILITIES=sites, LOSSES=2, PROBABILITIES="uniform")
    assert ", after up to 2 losses, is" in run("protect", **options)["FINDING"]
    assert ", after losses within an effort of up to 2, is" in run("protect", **options, LOSS_COST="effort")["FINDING"]


@pytest.mark.parametrize("algorithm", ["whatif", "locateharden"])
@pytest.mark.parametrize("lengths", [[0.1, 0.2, 0.3], [0.3, 0.2, 0.1]])
def test_a_trip_of_just_the_radius_or_the_penalty_does_not_flip(algorithm, lengths):
    """0.1 + 0.2 + 0.3 is more than 0.6, and 0.3 + 0.2 + 0.1 is not. Only a dead end closes."""
    lines = [[WEST, FORD], [FORD, MILL], [MILL, EAST], [FORD, (0.1, 0.1)], [MILL, (0.2, 0.1)]]
    roads = make("roads", lines, km=[*lengths, 1, 1])
    options = valley(NETWORK=roads, DEMAND=make("homes", [EAST], people=[10]), CLOSED="$id = 4", LOSSES=0, BUDGET=1)
    covered = run(algorithm, **options | {"PENALTY": None}, MEASURE=1, COVER_RADIUS=0.6)
    assert [covered[name] for name in ("BASE_COST", "WORST_COST", "UNSERVED", "AFFECTED")] == [0] * 4
    too_far = run(algorithm, **options | {"PENALTY": 0.1 + 0.2 + 0.3}, MEASURE=0)
    assert (too_far["UNSERVED"], too_far["AFFECTED"]) == (10, 0)
