"""The time limit holds, and nothing else goes by the clock. The clock here is made up, so no test is timed."""

import itertools
import re
from types import SimpleNamespace

import numpy as np
import pytest

from redoubt.algorithms import protect, watch
from redoubt.algorithms.layers import extras
from redoubt.algorithms.layers.run import Run
from redoubt.algorithms.models.siting import outcome
from redoubt.algorithms.models.solver import Program
from redoubt.algorithms.models.study import strategies
from support.disasters import Town, square
from support.layers import make, report_of, run

TABLES = "FACILITIES", "TRADEOFF", "SCENARIOS", "REPORT"


@pytest.fixture
def clock(monkeypatch):
    """Its seconds are those of the work that the run counts, from the start of the optimisation."""
    clock = SimpleNamespace(watch=None)
    clock.monotonic = lambda: (clock.watch.worked - clock.start) / watch.WORK_A_SECOND if clock.watch else 0.0

    def solving(run, *span, real=Run.solving):
        clock.watch, clock.start = run.watch, run.watch.worked
        return real(run, *span)

    def solve_mip(program, limit, *others, real=Program._solve_mip):
        """A MIP's work is counted only when it ends, so it is told how much there is time for."""
        return real(program, limit.allowing(limit.seconds_left * watch.WORK_A_SECOND), *others)

    monkeypatch.setattr(Run, "solving", solving)
    monkeypatch.setattr(Program, "_solve_mip", solve_mip)
    monkeypatch.setattr(watch, "time", clock)
    monkeypatch.setattr(watch, "MOMENT", 0.0)
    return clock


def city(side=9):
    """A grid of streets, of which the middle floods, with a home at every junction."""
    rng = np.random.default_rng(0)
    at = {spot: tuple((np.array(spot) / 100).tolist()) for spot in itertools.product(range(side), repeat=2)}
    lines = [[at[x, y], at[to]] for x, y in at for to in ((x + 1, y), (x, y + 1)) if to in at]
    sites = [list(at.values())[place] for place in rng.choice(len(at), 24, replace=False)]
    return {
        "DEMAND": make("homes", list(at.values()), people=rng.integers(1, 99, len(at)).tolist()),
        "DEMAND_WEIGHT": "people",
        "FACILITIES": make("sites", sites, beds=[220] * len(sites)),
        "NETWORK": make("streets", lines, km=rng.uniform(1, 2, len(lines)).tolist()),
        "LINK_LENGTH": "km",
        "PENALTY": 50,
    }


def flooded():
    areas = make("floods", [square(0.04, 0.04, 0.035), square(0.02, 0.06, 0.025)], id=[1, 2], p=[0.1, 0.2])
    return city() | {"HAZARDS": areas, "HAZARD_ID": "id", "HAZARD_CHANCE": "p"}


HARD = {
    "flooded streets": ("protect", flooded, {"VULNERABLE": "true", "LOSSES": 0, "BUDGET": 25}),
    "and lost ones": ("protect", flooded, {"VULNERABLE": "true", "LOSSES": 4, "BUDGET": 25}),
    "and capacities": ("protect", flooded, {"VULNERABLE": "true", "CAPACITY": "beds", "LOSSES": 2, "BUDGET": 9}),
    "lost streets": ("interdict", city, {"VULNERABLE": "true", "AT_RISK": 1, "LOSSES": 12}),
    "capacities": ("protect", city, {"CAPACITY": "beds", "LOSSES": 9, "BUDGET": 8}),
    "capacities in floods": ("protect", flooded, {"CAPACITY": "beds", "LOSSES": 6, "BUDGET": 8}),
    "siting": ("locateharden", flooded, {"MEASURE": 0, "HARDEN_FACTOR": 0.5, "LOSSES": 4, "BUDGET": 14}),
}


@pytest.mark.parametrize("limit", [1e-6, 0.03, 0.3])
@pytest.mark.parametrize("name", HARD)
def test_past_the_limit_little_more_is_done_than_in_a_what_if(name, limit, clock):
    algorithm, layers, options = HARD[name]
    run("whatif", *TABLES[2:], **layers(), CAPACITY=options.get("CAPACITY"))
    plain = clock.monotonic()
    run(algorithm, *TABLES, **layers(), **options, TIME_LIMIT=limit)
    assert clock.monotonic() >= limit  # it had more to do
    assert clock.monotonic() <= 1.1 * limit + 2 * plain


@pytest.mark.usefixtures("clock")
def test_a_plan_for_flooded_streets_comes_before_their_ways_are_listed():
    result = run("protect", **flooded(), VULNERABLE="true", LOSSES=0, BUDGET=25, TIME_LIMIT=0.03)
    assert result["WORST_COST"] < result["UNPROTECTED_COST"]


@pytest.mark.usefixtures("clock")
def test_with_no_time_for_any_loss_there_is_no_all_clear():
    result = run("protect", **city(), CAPACITY="beds", LOSSES=9, BUDGET=8, COMPARE="$id < 4", TIME_LIMIT=1e-6)
    finding = result["FINDING"]
    assert "With nothing lost, nobody is cut off or travels farther. No loss was found that makes it worse." in finding
    assert re.search(r"the worst case costs at least [\d\s.]+\. Time ran out", finding)

    ends = {"ORIGINS": make("mine", [(0, 0)]), "DESTINATIONS": make("plant", [(0.08, 0.08)])}
    result = run("railcritical", NETWORK=city()["NETWORK"], **ends, LOSSES=3, TIME_LIMIT=1e-6)
    assert result["FINDING"].endswith("Time ran out: a worse loss may exist.")


@pytest.mark.usefixtures("clock")
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "kind",
    [
        "mesh links hazards chances",
        "links hazards chances",
        "links hazards effort prices",
        "links capacity",
        "hazards chances capacity",
        "hazards uncertain",
        "closed capacity",
    ],
)
def test_what_is_claimed_is_true_wherever_time_runs_out(kind, seed):
    town = Town(1200 + seed, kind)
    town.budget = 2
    best = town.best()
    for limit in 2e-4 * 2.0 ** np.arange(14):
        result = run("protect", "SCENARIOS", **town.parameters(protecting=True), TIME_LIMIT=float(limit))
        plan = frozenset(f"{result['PROTECTED_IDS']};{result['PROTECTED_LINK_IDS']}".split(";")) - {""}
        most = re.search(r"as high as ([\d.]+)\.", " ".join(result.log.warnings))
        upper_bound = 1.001 * float(most[1]) if most else result["WORST_COST"] + 1e-7
        assert result["BOUND"] <= best + 1e-7
        assert result["WORST_COST"] - 1e-7 <= town.worst(plan) <= upper_bound
        true = zip(*(town.by_scenario(protected, town.losses) for protected in (plan, frozenset())))
        for (status, *costs), right in zip(result.rows("OUTPUT_SCENARIOS", "status", "cost", "unprotected_cost"), true):
            assert status == "not proven" or costs == pytest.approx(right)
        if result["STATUS"] == "optimal":
            break
    assert (result["STATUS"], result["WORST_COST"]) == ("optimal", pytest.approx(best))


@pytest.mark.usefixtures("clock")
def test_a_layout_whose_worst_loss_is_not_proven_says_so(monkeypatch):
    monkeypatch.setattr("redoubt.algorithms.models.facilities.methods.overlaps_allowed", lambda attacks: 0)
    options = flooded() | {"MEASURE": 0, "LOSSES": 7, "BUDGET": 24, "STAYS_OPEN": "true"}
    true = run("interdict", **options | {"BUDGET": None})["WORST_COST"]
    result = run("locateharden", "SCENARIOS", **options, TIME_LIMIT=1e-6)
    most = re.search(r"as high as ([\d\u202f]+)", " ".join(result.log.warnings))[1]
    assert result["WORST_COST"] <= true * (1 + 1e-9) <= int(most.replace("\u202f", ""))
    assert result["FINDING"].endswith("Time ran out: a worse loss may exist, and a better plan.")
    assert (result["STATUS"], "not proven" in result.column("OUTPUT_SCENARIOS", "status")) == ("time limit", True)


@pytest.mark.parametrize(
    ("algorithm", "options", "cut_short"),
    [
        ("protect", {"LOSSES": 4, "BUDGET": 6}, "before the trade-off table was complete"),
        ("protect", {"CAPACITY": "beds", "LOSSES": 6, "BUDGET": 1, "METHOD": 2}, "the worst found, not proven"),
        ("protect", {"VULNERABLE": "$id % 9 = 0", "LOSSES": 3, "BUDGET": 3}, "before the trade-off table was complete"),
        ("locateharden", {"MEASURE": 2, "PENALTY": None, "LOSSES": 2, "BUDGET": 16}, "another plan that equals"),
    ],
)
def test_without_a_limit_a_slow_machine_gives_the_same(algorithm, options, cut_short, monkeypatch):
    """The allowances are made so small that they run out."""
    small = {
        extras: "LEAST_ALLOWANCE",
        strategies: "QUICK_PROOF_WORK",
        outcome: "TIE_WORK",
        protect: "RECONNECTION_WORK",
    }
    for module, name in small.items():
        monkeypatch.setattr(module, name, 2000.0)
    monkeypatch.setattr(extras, "TIMES_THE_ANSWER", 0)
    answers = []
    for stride in (1e-9, 1e3):
        monkeypatch.setattr(watch, "time", SimpleNamespace(monotonic=itertools.count(0, stride).__next__))
        result = run(algorithm, "REPORT", **city() | options)
        assert result.warned(cut_short)
        answers.append(re.sub(r"The search took \S+", "", report_of(result)))
    assert answers[0] == answers[1]
