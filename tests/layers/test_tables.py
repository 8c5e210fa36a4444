"""Cost, demand and levels tables as spreadsheets save them."""

import pytest

from support.layers import clinics, make, refused, run, saved, town

TABLES = {
    "DEMAND": [["id", "people"], ["007", "10.5"], ["Zoë", "20"]],
    "FACILITIES": [["id", "beds"], ["1", "25"], ["2", "25"]],
    "COST_TABLE": [
        ["demand_id", "facility_id", "cost"],
        *(["007", "1", "1.5"], ["007", "2", "4"], ["Zoë", "1", "2.25"], ["Zoë", "2", "3"], ["other", "1", "0"]),
    ],
    "LEVELS": [["level", "cost", "capacity", "ramp"], ["tent", "0.5", "5.5", "1"]],
}
OPTIONS = {"DEMAND_ID": "id", "DEMAND_WEIGHT": "people", "FACILITY_ID": "id", "CAPACITY": "beds", "BUDGET": 0.5}
CLEAN = 10.5 * 1.5 + 20 * 2.25


def as_csv(rows, separator=",", end="\n", cell=str):
    return "".join(separator.join(map(cell, row)) + end for row in rows)


FORMS = {
    "plain": lambda rows: as_csv(rows).encode(),
    "byte-order mark and CRLF": lambda rows: as_csv(rows, end="\r\n").encode("utf-8-sig"),
    "semicolons and decimal commas": lambda rows: as_csv(rows, ";").replace(".", ",").encode(),
    "tabs": lambda rows: as_csv(rows, "\t").encode(),
    "quoted decimal commas": lambda rows: as_csv(rows, cell=lambda text: f'"{text.replace(".", ",")}"').encode(),
    "spaces after commas": lambda rows: as_csv(rows, ", ").encode(),
    "blank rows": lambda rows: as_csv([*rows[:2], [], [""] * len(rows[0]), *rows[2:], [""] * len(rows[0])]).encode(),
    "upper-case headings": lambda rows: as_csv([[name.upper() for name in rows[0]], *rows[1:]]).encode(),
}


def files(folder, form, only=TABLES):
    for name, rows in TABLES.items():
        (folder / f"{name.lower()}.csv").write_bytes((form if name in only else FORMS["plain"])(rows))
    return {name: str(folder / f"{name.lower()}.csv") for name in TABLES} | OPTIONS


@pytest.mark.parametrize("form", FORMS)
def test_csv_forms(form, tmp_path):
    result = run("protect", "DEMAND", "FLOWS", "REPORT", **files(tmp_path, FORMS[form]))
    assert (result["WORST_COST"], result.log.warnings) == (pytest.approx(CLEAN), [])
    assert result.column("OUTPUT_DEMAND", "demand_id") == ["007", "Zoë"]


@pytest.mark.parametrize("name", ["DEMAND", "COST_TABLE"])
def test_a_legacy_encoding_is_named(name, tmp_path):
    options = files(tmp_path, lambda rows: as_csv(rows).encode("cp1252"), [name])
    refused("protect", f"“{name.lower()}”", "encoding", "UTF-8", **options)


@pytest.mark.parametrize("name", TABLES)
def test_utf16_is_named(name, tmp_path):
    refused("protect", name, "UTF-16", "UTF-8", **files(tmp_path, lambda rows: as_csv(rows).encode("utf-16"), [name]))


def test_a_title_above_the_headings_is_named(tmp_path):
    options = files(tmp_path, lambda rows: as_csv([["Costs in 2025", "", ""], *rows]).encode(), ["COST_TABLE"])
    refused("protect", "“cost_table”", "first row", **options)


def test_excel(tmp_path):
    options = files(tmp_path, FORMS["plain"])
    costs = make(
        "costs",
        demand_id=["007", None, "007", "Zoë", "Zoë"],
        facility_id=[1, None, 2, 1, 2],
        cost=[1.5, None, 4, 2.25, 3],
    )
    levels = make("levels", level=["tent"], cost=[0.5], capacity=[5.5], ramp=[1])
    options |= {"COST_TABLE": saved(costs, tmp_path / "costs.xlsx"), "LEVELS": saved(levels, tmp_path / "levels.xlsx")}
    assert run("protect", **options)["WORST_COST"] == pytest.approx(CLEAN)


def test_excel_with_every_cell_as_text(tmp_path):
    rows = TABLES["COST_TABLE"]
    costs = saved(make("costs", **{name: list(values) for name, *values in zip(*rows)}), tmp_path / "costs.xlsx")
    assert run("protect", **files(tmp_path, FORMS["plain"]) | {"COST_TABLE": costs})["WORST_COST"] == pytest.approx(
        CLEAN
    )


def base_cost(ids, table_ids, costs):
    table = make("costs", demand_id=table_ids, facility_id=[1.0] * len(costs), cost=costs)
    layers = {"DEMAND": make("homes", id=ids), "FACILITIES": make("sites", id=["1"]), "COST_TABLE": table}
    return run("interdict", "DEMAND", DEMAND_ID="id", FACILITY_ID="id", LOSSES=0, **layers)


def test_ids_match_across_types_unless_that_is_unclear():
    assert base_cost(["007", "08"], [7, 8], [1, 2])["BASE_COST"] == 3
    assert base_cost([7, 8], ["007", "8"], [1, 2])["BASE_COST"] == 3
    assert base_cost(["7", "07"], ["07", "7", "007"], [1, 2, 100]).column("OUTPUT_DEMAND", "cost_before") == [2, 1]
    assert base_cost(["07", "007", "1"], [7, 1], [5, 1]).warned("07 and 007", "unreachable")


def test_missing_rows_and_empty_costs_are_unreachable():
    result = base_cost(["a", "b", "c"], ["a", "b"], [4, None])
    assert (result["BASE_COST"], result.column("OUTPUT_DEMAND", "outcome")) == (4, ["no worse", *["unreachable"] * 2])


@pytest.mark.parametrize(
    ("columns", "parts"),
    [
        (
            {"demand_id": ["a", "a"], "facility_id": ["West", "West"], "cost": [1, 2]},
            ["different costs", "a with facility West"],
        ),
        ({"demand_id": ["a"], "facility_id": ["West"], "cost": [-1]}, ["“cost”", "negative"]),
        ({"demand_id": ["West"], "facility_id": ["a"], "cost": [1]}, ["none of its ids", "COST_DEMAND"]),
    ],
)
def test_bad_cost_tables(columns, parts):
    refused("interdict", "“costs”", *parts, **town(COST_TABLE=make("costs", **columns)))


def test_a_table_and_roads_are_not_both_taken():
    table, roads = make("costs", cost=[1]), make("roads", [[(0, 0), (1, 0)]])
    refused("interdict", "COST_TABLE", "NETWORK", **town(COST_TABLE=table, NETWORK=roads))


def test_travel_costs_feed_back_in(tmp_path):
    table = run("travelcosts", OUTPUT=str(tmp_path / "costs.csv"), **town())["OUTPUT"]
    assert run("protect", **town(COST_TABLE=table))["WORST_COST"] == pytest.approx(
        run("protect", **town())["WORST_COST"]
    )


def test_excel_whose_first_cost_is_empty(tmp_path):
    costs = make("costs", demand_id=["a", "a"], facility_id=["West", "East"], cost=[None, 2.5])
    assert run("interdict", **town(COST_TABLE=saved(costs, tmp_path / "costs.xlsx"), LOSSES=0))["BASE_COST"] == 250


def test_doubtful_readings_are_warned_of(tmp_path):
    (tmp_path / "homes.csv").write_text("id;people\na;1.200\nb;850\n")
    costs = make("costs", demand_id=["a", "b"], facility_id=["West", "west"], cost=[1, 1])
    result = run("interdict", **town(DEMAND=str(tmp_path / "homes.csv"), COST_TABLE=costs))
    assert result.warned("“people”", "1.200 is 1.2")
    assert result.warned("“costs”", "“west”")


def test_accents_match_however_they_are_encoded():
    assert base_cost(["S\u00e3o"], ["Sa\u0303o"], [4])["BASE_COST"] == 4


@pytest.mark.parametrize(("heading", "chosen"), [("facility", "East"), ("facility_id", "East"), ("clinic", "West")])
def test_the_levels_column_for_a_facility(heading, chosen):
    levels = make("levels", level=["tent"], cost=[1], capacity=[500], ramp=[1], **{heading: ["East"]})
    result = run("protect", **town(FACILITIES=clinics(beds=[50, 50, 50]), CAPACITY="beds", LEVELS=levels))
    assert (result["PROTECTED_IDS"], result.warned("“clinic”")) == (chosen, heading == "clinic")
