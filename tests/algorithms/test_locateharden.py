import re
from pathlib import Path

import numpy as np
import pytest

from redoubt.algorithms.models.siting import outcome
from redoubt.algorithms.models.siting.bisection import RadiusBisection
from redoubt.algorithms.watch import Watch
from redoubt.algorithms.words import figure
from support.layers import DEGREE, EQUATOR_DEGREE, clinics, degrees, make, refused, run, town


def test_p_center():
    result = run("locateharden", **town(LOSSES=0, BUDGET=1))
    assert (result["BUILT_IDS"], result["WORST_COST"], result["BASE_COST"]) == ("Middle", degrees(4), degrees(4))


def test_hardening_with_every_output():
    options = town(LOSSES=1, BUDGET=3.5, HARDEN_FACTOR=0.5)
    result = run("locateharden", "FACILITIES", "DEMAND", "FLOWS", "TRADEOFF", "REPORT", **options)
    assert (result["WORST_COST"], result["BASE_COST"], result["UNPROTECTED_COST"]) == (
        degrees(3),
        degrees(1),
        degrees(4),
    )
    assert (result["BUILT_IDS"], result["PROTECTED_IDS"], result["SPENT"]) == ("West;Middle;East", "East", 3.5)
    assert result.column("OUTPUT_FACILITIES", "status") == ["lost", "open", "hardened"]
    longest = [row[:2] for row in result.rows("OUTPUT_FLOWS", "phase", "cost", "change") if row[2] == "longest"]
    assert longest == [("before", degrees(1)), ("after", degrees(3))]
    assert result.rows("OUTPUT_TRADEOFF", "budget", "worst_radius")[0] == (1.5, degrees(4))
    report = Path(result["OUTPUT_REPORT"]).read_text()
    assert all(name in report for name in ("Ignoring failures", "Without hardening", "In two steps"))


def test_existing_weighted_and_target():
    sites = clinics(there=[1, 0, 0], safe=[False, False, True])
    result = run("locateharden", "REPORT", **town(FACILITIES=sites, EXISTING="there", PROTECTED="safe", BUDGET=0))
    assert (result["BUILT_IDS"], result["SPENT"], result["WORST_COST"]) == ("West;East", 0, degrees(7))
    assert run("locateharden", "REPORT", **town(LOSSES=0, BUDGET=1, WEIGHTED=True))["BUILT_IDS"] == "West"
    assert run("locateharden", "REPORT", **town(LOSSES=0, TARGET_RADIUS=1.5 * DEGREE))["SPENT"] == 3


def test_without_a_budget_it_spends_the_least_that_works():
    assert run("locateharden", **town(LOSSES=1))["SPENT"] == 2


def test_one_hardened_facility_has_no_unprotected_cost():
    result = run("locateharden", "REPORT", "FACILITIES", **town(LOSSES=2, BUDGET=2, HARDEN_FACTOR=1))
    assert (result["PROTECTED_IDS"], result["LOST_IDS"]) == ("Middle", "")
    assert not result["UNPROTECTED_COST"]


def test_two_steps():
    result = run("locateharden", "REPORT", "TRADEOFF", **town(BUDGET=4, HARDEN_FACTOR=1, LOCATION_SHARE=0.5))
    assert (len(result["BUILT_IDS"].split(";")), result["WORST_COST"]) == (2, degrees(3))
    assert "Deciding both at once" in Path(result["OUTPUT_REPORT"]).read_text()


def test_the_refusals_say_what_would_work():
    refused("locateharden", "BUDGET", "least budget that works is 3.", **town(LOSSES=2, BUDGET=2.5))
    refused("locateharden", "NORMAL_RADIUS", "“homes”", "id: b.", "111.1951", **town(BUDGET=3, NORMAL_RADIUS=50))
    refused("locateharden", "TARGET_RADIUS", "id: d.", "444.7804", **town(TARGET_RADIUS=400))
    assert run("locateharden", **town(TARGET_RADIUS=444.7804))["WORST_COST"] == degrees(4)
    refused("locateharden", "“homes”", "could be lost", "a, b, c and d", **town(LOSSES=3, BUDGET=9))


@pytest.mark.parametrize(
    "options",
    [
        {"BUDGET": 3, "TARGET_RADIUS": 900},
        {"HARDEN_FACTOR": 1, "HARDEN_COST": "id"},
        {"BUDGET": 3, "LOCATION_SHARE": 0.5},
        {"BUDGET": 3, "HARDEN_FACTOR": 1, "LOCATION_SHARE": 60},
    ],
)
def test_what_has_no_meaning_is_refused_by_name(options):
    refused("locateharden", list(options)[-1], **town(**options))


def test_unreachable_demand_is_left_out_with_a_warning():
    costs = make("costs", demand_id=["a", "b", "c"], facility_id=["West", "West", "East"], cost=[1, 2, 5])
    result = run("locateharden", "DEMAND", "REPORT", **town(COST_TABLE=costs, LOSSES=0, BUDGET=2))
    assert (result["WORST_COST"], result.column("OUTPUT_DEMAND", "outcome")[3]) == (5, "unreachable")
    assert result.warned("“homes”", "id: d.")


@pytest.mark.parametrize("method", [0, 1])
def test_a_prohibitive_price_changes_nothing_else(method):
    sites = make("sites", [(0, 0), (3, 0), (7, 0), (1, 0), (5, 0)], id=list("ABCDE"), cost=[1.0, 1.0, 1.0, 1.0, 1e12])
    result = run("locateharden", **town(FACILITIES=sites, SITE_COST="cost", BUDGET=2, LOSSES=0, METHOD=method))
    assert result["WORST_COST"] == degrees(2)


def test_costs_may_be_empty_where_they_are_not_needed():
    sites = clinics(there=[1, 0, 0], build=[None, 1, 1], harden=[1, None, 1])
    options = town(FACILITIES=sites, EXISTING="there", SITE_COST="build", HARDEN_COST="harden", LOSSES=3, BUDGET=2)
    assert run("locateharden", **options)["PROTECTED_IDS"] == "West"


def test_the_frontier_stays_where_money_matters():
    result = run("locateharden", "TRADEOFF", **town(BUDGET=100, HARDEN_FACTOR=1))
    assert result.column("OUTPUT_TRADEOFF", "budget") == [2, 3, 4, 5, 6, 100]


def box(west, east):
    return f"Polygon(({west} -1, {east} -1, {east} 1, {west} 1, {west} -1))"


def test_total_cost_with_every_output():
    districts = make("wards", [box(-1, 2)], label=["Old town"])
    options = town(MEASURE=0, LOSSES=1, BUDGET=3, HARDEN_FACTOR=1, DISTRICTS=districts, DISTRICT_ID="label")
    result = run("locateharden", "FACILITIES", "DEMAND", "TRAFFIC", "DISTRICTS", "TRADEOFF", "REPORT", **options)
    assert [result[f"{name}_IDS"] for name in ("BUILT", "PROTECTED", "LOST")] == ["West;East", "West", "East"]
    costs = [result[f"{name}_COST"] for name in ("BASE", "WORST", "UNPROTECTED")]
    assert costs == [degrees(50), degrees(260), degrees(860)]
    assert (result["AFFECTED"], result["UNSERVED"], result["MEAN_AFTER"]) == (30, 0, degrees(260 / 160))
    assert result.column("OUTPUT_FACILITIES", "harm_alone") == [degrees(810), None, degrees(210)]
    assert result.rows("OUTPUT_DISTRICTS", "weight", "affected") == [(120, 0), (40, 30)]
    assert result.rows("OUTPUT_TRADEOFF", "budget", "worst_cost")[1:] == [(2, degrees(260)), (3, degrees(260))]
    assert result["FINDING"].startswith(
        "Build at West and East, and harden West, at a cost of 3. After the worst loss (East), 30 people travel farther"
    )
    # Ignoring failures builds all three: 20 on a normal day, and 340 without West.
    report = Path(result["OUTPUT_REPORT"]).read_text()
    assert f"this plan adds {figure(30 * DEGREE)} (people × km) (150%)" in report
    assert f"it saves {figure(80 * DEGREE)} (people × km) (24%)" in report


def test_demand_that_reaches_no_site_is_uncovered():
    costs = make("costs", demand_id=["a", "b", "c"], facility_id=["West", "West", "East"], cost=[1, 2, 5])
    options = town(COST_TABLE=costs, LOSSES=0, BUDGET=1)
    result = run("locateharden", "REPORT", MEASURE=1, COVER_RADIUS=1, **options)
    assert [result[name] for name in ("WORST_COST", "BOUND", "LEFT_OUT", "UNSERVED")] == [60, 60, 30, 30]
    assert "100 people (62%) are then within 1 unit of “cost” of a facility, and 30 are not." in result["FINDING"]
    result = run("locateharden", MEASURE=0, PENALTY=10, **options)
    assert [result[name] for name in ("WORST_COST", "LEFT_OUT", "UNSERVED")] == [240, 30, 10]
    assert "The total cost of travel and penalties is 240" in result["FINDING"]


def floods():
    return make("floods", [box(-1, 0.5), box(6, 8)], label=["west", "east"], chance=[0.1, 0.5])


def test_hazards_by_chance_and_by_the_worst():
    options = town(HAZARDS=floods(), HAZARD_ID="label", MEASURE=0, LOSSES=0, BUDGET=3, HARDEN_FACTOR=1)
    likely = run("locateharden", "SCENARIOS", "FACILITIES", "HAZARD", "REPORT", HAZARD_CHANCE="chance", **options)
    assert (likely["BUILT_IDS"], likely["WORST_COST"]) == ("West;Middle;East", degrees(34 + 70 + 8))
    assert likely.rows("OUTPUT_SCENARIOS", "scenario", "cost", "affected") == [
        ("west", degrees(340), 120),
        ("east", degrees(140), 30),
        ("No hazard", degrees(20), 0),
    ]
    assert likely.column("OUTPUT_FACILITIES", "cause") == ["hazard", None, None]
    assert "“west” (a chance of 10%), West is lost: 120 people travel farther" in likely["FINDING"]
    worst = run("locateharden", "REPORT", **options)
    assert (worst["BUILT_IDS"], worst["PROTECTED_IDS"], worst["WORST_COST"]) == ("West;Middle", "West", degrees(140))


@pytest.mark.parametrize(("measure", "cost"), [(0, 20 * EQUATOR_DEGREE + 30 * 900), (2, 900)])
def test_hardening_does_not_open_the_road(measure, cost):
    roads = make("roads", [[(0, 0), (3, 0)], [(3, 0), (6, 0)], [(6, 0), (7, 0)]], label=["a", "b", "bridge"])
    sites = make("sites", [(0, 0), (3, 0)], id=["West", "Middle"])
    options = town(FACILITIES=sites, NETWORK=roads, CLOSED="label = 'bridge'", LOSSES=0, BUDGET=4, HARDEN_FACTOR=1)
    result = run("locateharden", "CLOSED", "FLOWS", "REPORT", MEASURE=measure, PENALTY=900, **options)
    assert (result["WORST_COST"], result["UNSERVED"], result["PROTECTED_IDS"]) == (pytest.approx(cost), 30, "")
    assert "of road is closed: 30 people are cut off" in result["FINDING"]
    assert "penalt" in result["FINDING"]
    assert result.warned("cannot tell one unserved point from many") == (measure == 2)


def test_the_few_points_that_decide_the_longest_trip_are_named():
    places = [(0.01 * k, 0) for k in range(12)]
    homes = make("homes", [*places, (1, 0)], id=[*"abcdefghijkl", "Farm"])
    options = {"DEMAND_ID": "id", "FACILITIES": make("sites", [(0.05, 0), (0.5, 0)], id=["A", "B"]), "LOSSES": 0}
    finding = run("locateharden", DEMAND=homes, BUDGET=1, **options)["FINDING"]
    assert "point Farm decides this plan: without it, the same budget could keep the longest trip to 6.67 km" in finding
    line = make("homes", [(0.025 * k, 0) for k in range(40)], id=list(range(40)))
    assert "decide" not in run("locateharden", DEMAND=line, BUDGET=1, **options)["FINDING"]


def test_unproven_ties_are_not_claimed(monkeypatch):
    monkeypatch.setattr(outcome, "TIE_WORK", 0.0)
    monkeypatch.setattr(RadiusBisection, "_break_ties", lambda *_: Watch().within(0).check())
    result = run("locateharden", "REPORT", "TRADEOFF", **town(BUDGET=3))
    assert result["STATUS"] == "optimal"
    assert result.warned("longest trip is proven", "may be better on a normal day")
    assert "optimal" not in result.column("OUTPUT_TRADEOFF", "status")
    assert "none is cheaper" not in Path(result["OUTPUT_REPORT"]).read_text()


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({"MEASURE": 0, "BUDGET": 2, "NORMAL_RADIUS": 900}, "NORMAL_RADIUS"),
        ({"MEASURE": 0, "TARGET_RADIUS": 900}, "TARGET_RADIUS"),
        ({"MEASURE": 0, "BUDGET": 2, "WEIGHTED": True}, "WEIGHTED"),
        ({"MEASURE": 0, "BUDGET": 2, "METHOD": 1}, "METHOD"),
        ({"MEASURE": 0}, "BUDGET"),
        ({"MEASURE": 0, "BUDGET": 0.5}, "least budget that works is 1."),
        ({"MEASURE": 1, "BUDGET": 2}, "COVER_RADIUS"),
        ({"MEASURE": 1, "BUDGET": 2, "COVER_RADIUS": 9, "PENALTY": 9}, "PENALTY"),
        ({"BUDGET": 2, "COVER_RADIUS": 9}, "COVER_RADIUS"),
        ({"PENALTY": 9}, "BUDGET"),
        ({"PENALTY": 9, "TARGET_RADIUS": 900}, "TARGET_RADIUS"),
    ],
)
def test_options_that_do_not_go_with_the_measure(options, name):
    refused("locateharden", name, **town(**options))


def test_a_radius_is_not_missed_by_rounding():
    homes, costs = make("homes", [(0, 0)], id=["a"], people=[3]), {"demand_id": ["a"], "facility_id": ["West"]}
    options = town(DEMAND=homes, COST_TABLE=make("costs", **costs, cost=[0.1]), WEIGHTED=True, LOSSES=0)
    assert run("locateharden", TARGET_RADIUS=0.3, NORMAL_RADIUS=0.3, **options)["BUILT_IDS"] == "West"


@pytest.mark.parametrize("seed", range(9))
def test_the_values_and_the_finding_agree_with_the_layers(seed):
    rng, measure = np.random.default_rng(seed), seed % 3
    people, pairs = rng.integers(0, 50, 8).tolist(), np.argwhere(rng.random((8, 4)) < 0.6).T.tolist()
    trips = make("costs", demand_id=pairs[0], facility_id=pairs[1], cost=rng.integers(1, 14, len(pairs[0])).tolist())
    options = town(
        DEMAND=make("homes", [(k, 0) for k in range(8)], id=list(range(8)), people=people),
        FACILITIES=make("sites", [(2 * k + 0.2, 0) for k in range(4)], id=list(range(4))),
        **({"COVER_RADIUS": 6} if measure == 1 else {"PENALTY": 12}),
        **({"HAZARDS": floods(), "HAZARD_ID": "label"} if seed > 4 else {}),
    )
    result = run("locateharden", "DEMAND", "REPORT", COST_TABLE=trips, MEASURE=measure, BUDGET=4, **options)
    rows = result.rows("OUTPUT_DEMAND", "weight", "outcome", "cost_after")
    left_out = sum(weight for weight, fate, _ in rows if fate == "unreachable")
    unserved = sum(weight for weight, fate, _ in rows if fate == "unserved")
    counted = [(weight, 12 if trip is None else trip) for weight, fate, trip in rows if fate != "unreachable"]
    cost = [sum(w * trip for w, trip in counted), unserved + left_out, max(trip for _, trip in counted)][measure]
    assert [result[name] for name in ("WORST_COST", "LEFT_OUT", "UNSERVED")] == [cost, left_out, unserved]
    assert result["AFFECTED"] == sum(result.column("OUTPUT_DEMAND", "affected"))
    assert f"and {figure(cost)} " in result["FINDING"]
    reasons = r"(?:is|are) (?:cut off|not served)|ha\w+ too long|reach\w* no facility \("
    said = re.findall(rf"(\d+) (?:people|person) (?:{reasons})", result["FINDING"])
    assert sum(map(int, said)) == unserved
    assert ("no facility even on a normal day" in result["FINDING"]) == bool(left_out)
