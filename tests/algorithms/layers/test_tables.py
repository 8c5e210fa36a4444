"""Cost, demand and levels tables as spreadsheets save them."""

import pytest
from osgeo import ogr
from qgis.core import QgsVectorLayer

from support.layers import clinics, degrees, make, refused, run, saved, town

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
    "UTF-16 with tabs": lambda rows: as_csv(rows, "\t", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": lambda rows: as_csv(rows).encode("utf-16-le"),
    "old Mac line ends": lambda rows: as_csv(rows, end="\r").encode(),
    "a title": lambda rows: as_csv([["Figures for 2025"], [], *rows]).encode(),
    "a title with another separator": lambda rows: as_csv([["Coquimbo, 2025"], ["Unit:", "t"], *rows], ";").encode(),
    "further right": lambda rows: as_csv([[""] * 6, *(["", "", *row, ""] for row in rows)]).encode(),
    "a separator line": lambda rows: as_csv([["sep=;"], *rows], ";").encode(),
    "headings twice": lambda rows: as_csv([*rows[:2], rows[0], *rows[2:]]).encode(),
    "a row of dashes": lambda rows: as_csv([rows[0], ["", *"-" * (len(rows[0]) - 1)], *rows[1:]]).encode(),
    "headings as words": lambda rows: as_csv([[n.replace("_", " ").title() for n in rows[0]], *rows[1:]]).encode(),
    "headings with units": lambda rows: as_csv([[f"{name} (2025)" for name in rows[0]], *rows[1:]]).encode(),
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


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("cp1252", ["São João", "Peñalta"]),
        ("cp1252", ["Müller’s", "Straße"]),
        ("cp1252", ["Þórshöfn", "Ísafjörður"]),
        ("cp1250", ["Łódź", "Gdańsk"]),
        ("cp1250", ["Plzeň", "Třebíč"]),
        ("cp1251", ["Москва", "Київ"]),
        ("cp1253", ["Αθήνα", "Πάτρα"]),
        ("cp1254", ["İzmir", "Muğla Şile"]),
        ("cp1256", ["القاهرة", "بيروت"]),
        ("cp1257", ["Rīga", "Liepāja Ķekava"]),
        ("cp850", ["Köln", "Zürich"]),
        ("mac_roman", ["Genève", "Besançon"]),
    ],
)
def test_a_code_page_is_guessed_and_said(page, names, tmp_path):
    (tmp_path / "homes.csv").write_bytes(as_csv([["id", "people"], [names[0], 1], [names[1], 10]]).encode(page))
    costs = make("costs", demand_id=names, facility_id=["West"] * 2, cost=[1, 2])
    result = run("interdict", "DEMAND", **town(DEMAND=str(tmp_path / "homes.csv"), COST_TABLE=costs, LOSSES=0))
    assert (result["BASE_COST"], result.column("OUTPUT_DEMAND", "demand_id")) == (21, names)
    assert result.warned("“homes”", "guessed", names[0].split()[0], "UTF-8")


def test_a_guess_without_examples_near_the_top_of_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr("redoubt.algorithms.layers.recoding.EXAMPLES_WITHIN", 10)
    (tmp_path / "homes.csv").write_bytes("id,people\nPeñalta,1\nRío,10\n".encode("cp1252"))
    costs = make("costs", demand_id=["Peñalta", "Río"], facility_id=["West"] * 2, cost=[1, 2])
    result = run("interdict", **town(DEMAND=str(tmp_path / "homes.csv"), COST_TABLE=costs, LOSSES=0))
    assert result.warned("guessed", "Check its names.")


def test_a_code_page_in_a_layer_with_points_a_filter_or_its_own_encoding(tmp_path):
    path = tmp_path / "homes.csv"
    path.write_bytes("id,people,lon,lat\nPeñalta,1,0,0\nRío,10,1,0\n".encode("cp1252"))
    points = QgsVectorLayer(f"{path.as_uri()}?xField=lon&yField=lat&crs=EPSG:4326", "homes", "delimitedtext")
    filtered = QgsVectorLayer(str(path))
    chosen = QgsVectorLayer(str(path))
    assert filtered.setSubsetString("people = '10'")
    chosen.setProviderEncoding("windows-1250")
    for layer, names in ((points, ["Peñalta", "Río"]), (filtered, ["Río"]), (chosen, ["Peńalta", "Río"])):
        result = run("interdict", "DEMAND", **town(DEMAND=layer))
        assert (result.column("OUTPUT_DEMAND", "demand_id"), result.warned("guessed")) == (names, layer is not chosen)


@pytest.mark.parametrize("name", [b"a\xd7\xf7\xf7", "São João Évora ".encode() + b"P\xe9"])
def test_text_in_no_known_encoding_is_named(name, tmp_path):
    (tmp_path / "homes.csv").write_bytes(b"id,people,lon,lat\n" + name + b",1,0,0\n")
    refused("interdict", "“homes”", "encoding", "UTF-8", **town(DEMAND=str(tmp_path / "homes.csv")))


def test_the_names_that_the_dialog_offers_under_a_title(tmp_path):
    (tmp_path / "homes.csv").write_text("Census,,,\nid,people,lat,lon\na,5,0,1\n")
    options = town(DEMAND=str(tmp_path / "homes.csv"), DEMAND_ID="Census", DEMAND_WEIGHT="field_2", LOSSES=0)
    assert run("interdict", **options)["BASE_COST"] == degrees(5)


def test_rows_keep_the_feature_ids_that_qgis_gives_them_and_a_depot_called_total_stays(tmp_path):
    path = tmp_path / "sites.csv"
    path.write_text('name,lat,lon\nA,0,1\n\n,,\n"B\nb",0,2\nTotal,0,7\n')
    shown = [feature.id() for feature in QgsVectorLayer(str(path)).getFeatures() if feature["name"]]
    result = run("interdict", "FACILITIES", **town(FACILITIES=str(path), FACILITY_ID=None))
    assert (result.column("OUTPUT_FACILITIES", "facility_id"), len(shown)) == (shown, 3)


def test_a_table_without_headings(tmp_path):
    (tmp_path / "homes.csv").write_text("a,5\nb,7\n")
    costs = make("costs", demand_id=["a", "b"], facility_id=["West"] * 2, cost=[1, 2])
    options = town(DEMAND=str(tmp_path / "homes.csv"), DEMAND_ID="field_1", DEMAND_WEIGHT="field_2", LOSSES=0)
    assert run("interdict", COST_TABLE=costs, **options)["BASE_COST"] == 19


@pytest.mark.parametrize("footer", [[["Total", "30.5"]], [[], ["Source: a census"]]])
def test_a_total_or_a_note_is_left_out_with_a_warning(footer, tmp_path):
    result = run("protect", "DEMAND", **files(tmp_path, lambda rows: as_csv(rows + footer).encode(), ["DEMAND"]))
    assert result.column("OUTPUT_DEMAND", "demand_id") == ["007", "Zoë"]
    assert result.warned("“demand”", "left out", footer[-1][0])


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ('id,people\n007,1\n"Zoë,2\nx,3\n', ["quotation mark", "row 3"]),
        ("id,people,people\n007,1,2\n", ["several columns named “people”"]),
        ("", ["no features"]),
    ],
)
def test_a_broken_file_is_named(text, parts, tmp_path):
    refused("protect", "“demand”", *parts, **files(tmp_path, lambda _: text.encode(), ["DEMAND"]))


def test_a_decimal_comma_that_cuts_a_cell_in_two_is_warned_of(tmp_path):
    options = files(tmp_path, lambda rows: as_csv(rows).replace(".", ",").encode(), ["DEMAND"])
    assert run("protect", **options).warned("“demand”", "more cells than headings", "007,10,5")


def workbook(path, **sheets):
    """Every cell as text, and no row taken for headings."""
    book = ogr.GetDriverByName("XLSX").CreateDataSource(str(path))
    for name, rows in sheets.items():
        sheet = book.CreateLayer(name, geom_type=ogr.wkbNone)
        for place in range(max(map(len, rows))):
            sheet.CreateField(ogr.FieldDefn(f"Field{place + 1}"))
        for row in rows:
            feature = ogr.Feature(sheet.GetLayerDefn())
            for place, cell in enumerate(row):
                feature.SetField(place, cell or None)
            sheet.CreateFeature(feature)
    return str(path)


def test_excel_with_the_table_lower_down_further_right_and_on_another_sheet(tmp_path):
    rows = [["Census"], [], *(["", "", *row] for row in TABLES["DEMAND"])]
    path = workbook(tmp_path / "book.xlsx", About=[["note"], ["Made up"]], Homes=rows)
    options = files(tmp_path, FORMS["plain"])
    for source in (path, f"{path}|layername=Homes"):
        result = run("protect", **options | {"DEMAND": source})
        assert (result["WORST_COST"], result.log.warnings) == (pytest.approx(CLEAN), [])
    refused("protect", "no field “id”", "right sheet", "“Homes”", **options | {"DEMAND": f"{path}|layername=About"})
    twice = workbook(tmp_path / "years.xlsx", Old=TABLES["DEMAND"], New=TABLES["DEMAND"])
    assert run("protect", **options | {"DEMAND": twice}).warned("sheet “Old” is read", "“New”")


@pytest.mark.parametrize(
    "rows",
    [
        [["name", "1", "2"], ["007", "1.5", "4"], ["Zoë", "2.25", "3"]],
        [["Minutes"], ["", "2", "note", "1"], ["007", "", "far", "1.5"], ["ZOE", "3", "", "2.25"]],
        [["site", "Zoë", "007"], ["2", "3", "4"], ["1", "2.25", "1.5"]],
    ],
)
@pytest.mark.parametrize("excel", [False, True])
def test_a_cost_table_as_a_grid(rows, excel, tmp_path):
    options = files(tmp_path, lambda _: as_csv(rows).encode(), ["COST_TABLE"])
    if excel:
        options["COST_TABLE"] = workbook(tmp_path / "costs.xlsx", Costs=rows)
    result = run("interdict", "DEMAND", **{**options, "CAPACITY": None, "LOSSES": 0})
    assert (result.column("OUTPUT_DEMAND", "cost_before"), result.log.warnings) == ([1.5, 2.25], [])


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
    table = make("costs", cost=[1])
    roads = make("roads", [[(0, 0), (1, 0)]])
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
    costs = make("costs", demand_id=["a", "b"], facility_id=["West", "Wets"], cost=[1, 1])
    result = run("interdict", **town(DEMAND=str(tmp_path / "homes.csv"), COST_TABLE=costs))
    assert result.warned("“people”", "1.200 is 1.2")
    assert result.warned("“costs”", "“Wets”")


@pytest.mark.parametrize(
    ("text", "doubtful"), [("a,1.250\nb,640", True), ("a,1.250\nb,3.000", False), ("a,1.25\nb,12.800", False)]
)
def test_points_in_a_comma_separated_file_are_doubted_only_with_reason(text, doubtful, tmp_path):
    (tmp_path / "homes.csv").write_text(f"id,people\n{text}")
    costs = make("costs", demand_id=["a", "b"], facility_id=["West", "West"], cost=[1, 1])
    assert run("interdict", **town(DEMAND=str(tmp_path / "homes.csv"), COST_TABLE=costs)).warned("1.250") == doubtful


def test_ids_match_across_case_spaces_and_accents_if_only_one_can():
    result = base_cost(
        ["CENTRO", "Río\u00a0 Bajo", "Sao Joao", "O’Hare"], ["Centro", "río bajo", "São João", "O'Hare"], [1, 2, 4, 8]
    )
    assert (result["BASE_COST"], result.log.warnings) == (15, [])
    assert base_cost(["Cana", "Caña"], ["CANA", "CAÑA"], [1, 2]).column("OUTPUT_DEMAND", "cost_before") == [1, 2]
    unclear = base_cost(["ab", "AB", "c"], ["Ab", "c"], [1, 2])
    assert (unclear["BASE_COST"], unclear.warned("unknown ids “Ab”")) == (2, True)
    spare = base_cost(["ab"], ["AB", "ab"], [1, 2])
    assert (spare["BASE_COST"], spare.log.warnings) == (2, [])


def test_two_spellings_of_one_id_are_warned_of():
    costs = make("costs", demand_id=["a", "b"], facility_id=["West", "west"], cost=[1, 2])
    result = run("interdict", **town(COST_TABLE=costs, LOSSES=0))
    assert (result["BASE_COST"], result.warned("“west” for “West”")) == (140, True)


def test_repeated_names_are_refused_only_where_a_table_uses_them(tmp_path):
    sites = clinics(id=["Clinic", "Middle", "Clinic"], beds=[200] * 3)
    costs = make("costs", demand_id=["a"], facility_id=["clinic"], cost=[1])
    refused("interdict", "duplicate ids", "Clinic (1) and Clinic (3)", **town(FACILITIES=sites, COST_TABLE=costs))
    levels = {"level": ["tent"], "cost": [1], "capacity": [5], "ramp": [1]}
    options = town(FACILITIES=sites, CAPACITY="beds")
    refused("protect", "duplicate ids", LEVELS=make("levels", **levels, facility=["Clinic"]), **options)
    assert run("protect", LEVELS=make("levels", **levels, facility=["Middle"]), **options)["STATUS"] == "optimal"
    written = run("travelcosts", OUTPUT=str(tmp_path / "costs.csv"), **town(FACILITIES=sites))["OUTPUT"]
    assert run("interdict", **town(FACILITIES=sites, COST_TABLE=written))["LOST_IDS"] == "Clinic (1)"


def test_accents_match_however_they_are_encoded():
    assert base_cost(["S\u00e3o"], ["Sa\u0303o"], [4])["BASE_COST"] == 4


@pytest.mark.parametrize(("heading", "chosen"), [("facility", "East"), ("facility_id", "East"), ("clinic", "West")])
def test_the_levels_column_for_a_facility(heading, chosen):
    levels = make("levels", level=["tent"], cost=[1], capacity=[500], ramp=[1], **{heading: ["East"]})
    result = run("protect", **town(FACILITIES=clinics(beds=[50, 50, 50]), CAPACITY="beds", LEVELS=levels))
    assert (result["PROTECTED_IDS"], result.warned("“clinic”")) == (chosen, heading == "clinic")


@pytest.mark.parametrize("top", ["", "Clinics of the district,,\n", "Clinics,,\n\nAs of May,,\n", "sep=,\n"])
def test_a_selection_below_a_title_closes_the_right_facility(top, tmp_path):
    path = tmp_path / "clinics.csv"
    path.write_text(f"{top}id,latitude,longitude\nWest,0,0\nMiddle,0,3\nEast,0,7\n")
    layer = QgsVectorLayer(str(path), "clinics", "ogr")
    layer.selectByIds([feature.id() for feature in layer.getFeatures() if feature[0] == "Middle"])
    assert run("whatif", **town(FACILITIES=layer), OUT_SELECTED=True)["LOST_IDS"] == "Middle"
