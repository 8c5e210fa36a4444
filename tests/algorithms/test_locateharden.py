from pathlib import Path

import pytest

from support.layers import DEGREE, clinics, degrees, make, refused, run, town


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
