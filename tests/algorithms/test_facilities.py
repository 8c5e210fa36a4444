"""Interdict and Protect, from layers to values, on a town small enough to work out by hand."""

from pathlib import Path

import pytest

from support.layers import DEGREE, clinics, degrees, make, refused, run, town


def test_interdict():
    result = run("interdict", "FACILITIES", "DEMAND", "FLOWS", "TRADEOFF", **town())
    assert (result["STATUS"], result["LOST_IDS"], result["PROTECTED_IDS"]) == ("optimal", "West", "")
    assert (result["BASE_COST"], result["WORST_COST"], result["BOUND"]) == (degrees(20), degrees(340), degrees(340))
    assert result.rows("OUTPUT_FACILITIES", "id", "status", "load_before", "load_after", "harm_alone") == [
        ("West", "lost", 120, 0, degrees(320)),
        ("Middle", "open", 10, 130, degrees(30)),
        ("East", "open", 30, 30, degrees(120)),
    ]
    assert result.rows("OUTPUT_DEMAND", "facility_before", "facility_after", "increase", "outcome")[1:3] == [
        ("West", "Middle", degrees(1), "longer"),
        ("Middle", "Middle", 0, "no worse"),
    ]
    flows = result.rows("OUTPUT_FLOWS", "phase", "amount", "cost")
    assert sum(amount * cost for phase, amount, cost in flows if phase == "after") == degrees(340)
    assert result.rows("OUTPUT_TRADEOFF", "losses", "worst_cost", "best_cost")[1] == (1, degrees(340), degrees(50))


def test_protect():
    result = run("protect", "FACILITIES", "TRADEOFF", "REGRET", "ALTERNATIVES", **town(BUDGET=1))
    assert (result["PROTECTED_IDS"], result["LOST_IDS"], result["SPENT"]) == ("West", "East", 1)
    assert (result["WORST_COST"], result["UNPROTECTED_COST"]) == (degrees(140), degrees(340))
    assert result.column("OUTPUT_FACILITIES", "status") == ["protected", "open", "lost"]
    assert result.rows("OUTPUT_TRADEOFF", "budget", "marginal_gain") == [(0, None), (1, degrees(200))]
    assert result.rows("OUTPUT_REGRET", "regret", "safest", "core_ids") == [(0, 1, "West")]
    assert result.layer("OUTPUT_ALTERNATIVES").featureCount() == 0
    assert any(line.startswith("Best cost") and "bound" in line for line in result.log.lines)
    assert result.log.steps == sorted(result.log.steps)
    assert len(result.log.steps) > 3


def test_already_protected_is_free_and_listed():
    result = run("protect", **town(FACILITIES=clinics(safe=["yes", "no", None]), PROTECTED="safe", BUDGET=1))
    assert (result["PROTECTED_IDS"], result["SPENT"], result["WORST_COST"]) == ("West;East", 1, degrees(50))


def test_what_if():
    result = run("interdict", "FACILITIES", **town(ALREADY_LOST="id = 'East' OR $x > 100", LOSSES=0))
    assert (result["BASE_COST"], result["WORST_COST"], result["LOST_IDS"]) == (degrees(20), degrees(140), "East")
    assert result.rows("OUTPUT_FACILITIES", "status", "given")[2] == ("lost", "yes")


def test_a_penalty_caps_the_trip():
    result = run("interdict", "DEMAND", **town(PENALTY=250))
    assert result["WORST_COST"] == pytest.approx(100 * 250 + 20 * 2 * DEGREE)
    assert result.rows("OUTPUT_DEMAND", "unserved", "facility_after", "outcome")[0] == (100, None, "unserved")


def test_losing_everything_costs_the_default_penalty():
    result = run("interdict", **town(LOSSES=5))
    assert result["WORST_COST"] == degrees(160 * 1.5 * 7)
    assert "160 people are cut off" in result["FINDING"]


def test_a_search_cut_short_does_not_read_as_a_finding():
    result = run("interdict", **town(METHOD=1, TIME_LIMIT=1e-9))
    assert (result["STATUS"], result["BOUND"]) == ("time limit", degrees(490))
    assert "a worse loss may exist" in result["FINDING"]
    assert run("protect", **town(METHOD=1, TIME_LIMIT=1e-9))["BOUND"] == degrees(20)


def test_too_little_capacity_is_a_result():
    result = run("interdict", "DEMAND", **town(FACILITIES=clinics(beds=[50, 0, 30]), CAPACITY="beds", LOSSES=0))
    assert sum(result.column("OUTPUT_DEMAND", "unserved")) == pytest.approx(80)
    assert result["WORST_COST"] == degrees(80 * 10.5)


def test_levels_by_facility_and_fields_by_period():
    levels = make(
        "levels", level=["tent", "tent"], cost=[1, 1], capacity=[1, 100], ramp=[1, 2], facility=[None, "Middle"]
    )
    homes = make("homes", [(3, 0)], first=[60], second=[100])
    options = {"DEMAND_ID": None, "DEMAND_WEIGHT": None, "DEMAND_BY_PERIOD": ["first", "second"], "PERIODS": 2}
    sites = clinics(now=[5, 0, 0], later=[0, 0, 0])
    result = run(
        "protect",
        "FACILITIES",
        "FLOWS",
        **town(DEMAND=homes, FACILITIES=sites, CAPACITY_BY_PERIOD="now;later", LEVELS=levels, PENALTY=1000, **options),
    )
    assert (result["PROTECTED_IDS"], result["WORST_COST"]) == ("Middle", pytest.approx(10 * 1000))
    assert result.column("OUTPUT_FACILITIES", "level") == [None, "tent", None]
    after = [row[1:] for row in result.rows("OUTPUT_FLOWS", "phase", "period", "amount") if row[0] == "after"]
    assert after == [(1, pytest.approx(50)), (2, pytest.approx(100))]


@pytest.mark.parametrize("chances", ["0.25;0.75", "0,25; 0,75", "0.25,0.75", "0.25, 0.75"])
def test_probabilities(chances):
    result = run("protect", "FACILITIES", **town(LOSSES=2, BUDGET=1, PROBABILITIES=chances))
    assert result["WORST_COST"] == degrees(0.25 * 140 + 0.75 * 260)
    assert result.column("OUTPUT_FACILITIES", "lost_at") == [None, "2", "1;2"]


SITES = {"beds": [90, 90, 90], "price": [1, 2, 1], "safe": [0, 0, 1]}
LEVELS = {"level": ["tent"], "cost": [1], "capacity": [40], "ramp": [2]}


@pytest.mark.parametrize(
    ("algorithm", "options", "heading"),
    [
        ("interdict", {"LOSSES": 2}, "Best and worst cases"),
        ("interdict", {"LOSSES": 0}, "With nothing lost"),
        ("interdict", {"LOSSES": 3, "MEASURE": 2, "METHOD": 2}, "longest trip"),
        ("interdict", {"MEASURE": 1, "COVER_RADIUS": 150, "CAPACITY": "beds"}, "beyond the cover radius"),
        ("interdict", {"LOSSES": 2.5, "LOSS_COST": "price", "METHOD": 1}, "Proven optimal"),
        (
            "interdict",
            {"LOSSES": 0, "CAPACITY": "beds", "ALREADY_LOST": "price = 2", "KEEP_FLOWS": True},
            "reallocating",
        ),
        ("protect", {"LOSSES": 2, "BUDGET": 2, "PROTECTION_COST": "price"}, "misjudged"),
        ("protect", {"LOSSES": 0, "BUDGET": 0}, "No protection within the budget helps"),
        ("protect", {"LOSSES": 3, "PROBABILITIES": "uniform", "METHOD": 2}, "average number of losses (2)"),
        ("protect", {"LOSSES": 2, "CAPACITY": "beds", "LEVELS": True, "PERIODS": 3}, "Period 3"),
        ("protect", {"CAPACITY": "beds", "LEVELS": True, "CRITERION": 1}, "range-normalised"),
        ("protect", {"CAPACITY": "beds", "LOSSES": 2, "TIME_LIMIT": 1e-9}, "Stopped at the time limit"),
        ("protect", {"ALREADY_LOST": "true", "PROTECTED": "safe"}, "are cut off"),
    ],
)
def test_every_model_fills_every_output(algorithm, options, heading):
    options = options | ({"LEVELS": make("levels", **LEVELS)} if "LEVELS" in options else {})
    outputs = ["FACILITIES", "DEMAND", "FLOWS", "TRADEOFF", "REPORT"]
    outputs += ["REGRET", "ALTERNATIVES"][: 2 - ("CRITERION" in options)] * (algorithm == "protect")
    result = run(algorithm, *outputs, **town(FACILITIES=clinics(**SITES), **options))
    assert heading in Path(result["OUTPUT_REPORT"]).read_text()
    lost = [name for name, status in result.rows("OUTPUT_FACILITIES", "id", "status") if status == "lost"]
    assert ";".join(lost) == result["LOST_IDS"]
    assert result["WORST_COST"] == run(algorithm, **town(FACILITIES=clinics(**SITES), **options))["WORST_COST"]


@pytest.mark.parametrize(
    ("options", "parts"),
    [
        ({"PROBABILITIES": "0.5;0.4", "LOSSES": 2}, ["PROBABILITIES", "sum to 1", "0.9"]),
        ({"PROBABILITIES": "0.5;0.5", "LOSSES": 3}, ["PROBABILITIES", "(LOSSES) is 3"]),
        ({"PROBABILITIES": "1.5;-0.5", "LOSSES": 2}, ["PROBABILITIES", "must be numbers"]),
        ({"PROBABILITIES": "likely"}, ["PROBABILITIES", "likely"]),
        ({"LOSSES": 1.5}, ["LOSSES", "whole number"]),
        ({"MEASURE": 1}, ["COVER_RADIUS"]),
        ({"COVER_RADIUS": 5}, ["COVER_RADIUS", "MEASURE"]),
        ({"MEASURE": 2, "CAPACITY": "beds"}, ["MEASURE", "CAPACITY"]),
        ({"MEASURE": 1, "COVER_RADIUS": 5, "PENALTY": 9}, ["MEASURE", "PENALTY"]),
        ({"LEVELS": LEVELS}, ["LEVELS", "CAPACITY"]),
        ({"CRITERION": 1}, ["CRITERION", "CAPACITY"]),
        ({"CAPACITY": "beds", "METHOD": 1, "PENALTY": 1e12}, ["METHOD 1", "PENALTY"]),
        ({"STRATEGY": 1}, ["STRATEGY", "NETWORK"]),
        ({"CAPACITY": "beds", "LEVELS": LEVELS, "PROTECTION_COST": "price"}, ["LEVELS", "PROTECTION_COST"]),
        ({"CAPACITY": "beds", "LEVELS": LEVELS | {"facility": ["North"]}}, ["“levels”", "“facility”", "North"]),
        ({"CAPACITY": "beds", "LEVELS": LEVELS | {"cost": [-1]}}, ["“levels”", "“cost”", "negative"]),
        ({"CAPACITY": "beds", "LEVELS": {k: v * 2 for k, v in LEVELS.items()}}, ["“levels”", "twice"]),
        ({"CAPACITY": "beds", "LEVELS": {"level": ["tent"]}}, ["“levels”", "no field “cost”"]),
        ({"CAPACITY_BY_PERIOD": ["beds"], "PERIODS": 2}, ["CAPACITY_BY_PERIOD", "(PERIODS) is 2"]),
        ({"ALREADY_LOST": "flooded"}, ["“clinics”", "ALREADY_LOST", "flooded"]),
        ({"ALREADY_LOST": "id ="}, ["“clinics”", "ALREADY_LOST", "syntax"]),
        ({"ALREADY_LOST": "id"}, ["“clinics”", "neither true nor false", "West"]),
    ],
)
def test_what_has_no_meaning_is_refused_by_name(options, parts):
    options = options | ({"LEVELS": make("levels", **options["LEVELS"])} if "LEVELS" in options else {})
    refused("protect", *parts, **town(FACILITIES=clinics(**SITES), **options))


def test_keeping_flows_is_only_for_a_what_if():
    options = town(FACILITIES=clinics(**SITES), CAPACITY="beds", ALREADY_LOST="price = 2")
    refused("interdict", "KEEP_FLOWS", "LOSSES", KEEP_FLOWS=True, **options)
    assert run("interdict", KEEP_FLOWS="no", **options)["STATUS"] == "optimal"
