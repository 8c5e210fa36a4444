import json
from pathlib import Path

import pytest
from qgis.core import QgsExpression, QgsExpressionContext, QgsRenderContext, QgsVectorLayer

from redoubt.algorithms.layers.formulas import guarded
from redoubt.algorithms.writers import outputs, table
from support.layers import Log, clinics, make, refused, run, saved, town


def drawn_as(layer):
    """The legend entry that each feature falls under."""
    rules = layer.renderer().rootRule().children()
    context = QgsRenderContext()
    context.expressionContext().setFields(layer.fields())
    labels = []
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        (label,) = (rule.label() for rule in rules if rule.isFilterOK(feature, context))
        labels.append(label)
    return labels


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson"])
def test_files_come_styled(suffix, tmp_path):
    paths = {f"OUTPUT_{name}": str(tmp_path / f"{name}.{suffix}") for name in ("FACILITIES", "DEMAND", "FLOWS")}
    run("protect", **town(**paths))
    facilities, demand, flows = (QgsVectorLayer(path) for path in paths.values())
    assert drawn_as(facilities) == ["Protect", "Other facility", "Lost in the worst case"]
    assert drawn_as(demand)[:3] == ["No worse off"] * 3
    assert "farther" in drawn_as(demand)[3]
    assert drawn_as(flows).count("New trip after the losses") == 1
    assert len({rule.symbol().symbolLayer(0).shape() for rule in facilities.renderer().rootRule().children()}) == 3


@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
def test_an_output_can_be_fed_back_in_twice(suffix, tmp_path):
    source = clinics(status=["new", "old", "old"])
    for turn in range(3):
        source = run("protect", OUTPUT_FACILITIES=str(tmp_path / f"{turn}.{suffix}"), **town(FACILITIES=source))[
            "OUTPUT_FACILITIES"
        ]
    layer = QgsVectorLayer(source)
    assert [(f["status_in"], f["status"]) for f in layer.getFeatures()] == [
        ("new", "protected"),
        ("old", "open"),
        ("old", "lost"),
    ]
    assert drawn_as(layer) == ["Protect", "Other facility", "Lost in the worst case"]


@pytest.mark.parametrize(
    ("fids", "field"), [([30, 10, 20], "fid"), (["x", "y", "z"], "fid_in"), ([0, -1, 2], "fid_in")]
)
def test_fid_as_the_id_into_a_geopackage(fids, field, tmp_path):
    paths = {name: str(tmp_path / f"{name}.gpkg") for name in ("OUTPUT_FACILITIES", "OUTPUT_FLOWS")}
    result = run("interdict", **town(FACILITIES=clinics(fid=fids), FACILITY_ID="fid", **paths))
    assert sorted(result.rows("OUTPUT_FACILITIES", field, "facility_id")) == sorted(zip(fids, fids))
    assert (result["LOST_IDS"], result.layer("OUTPUT_FLOWS").featureCount()) == (str(fids[0]), 8)


def test_repeated_fids_lose_no_rows(tmp_path):
    result = run("interdict", **town(FACILITIES=clinics(fid=[1, 1, 1]), OUTPUT_FACILITIES=str(tmp_path / "f.gpkg")))
    assert result.rows("OUTPUT_FACILITIES", "fid_in", "id") == [(1, "West"), (1, "Middle"), (1, "East")]


def test_names_stay_text():
    names = ["<script>alert('x')</script>", "plain", "=\"a\" || 'b' [% 1/0 %]"]
    homes = make("<i>homes", [(0, 0), (7, 0)], **{"id": ["a", "b"], "<b>": [100, 30]})
    result = run(
        "protect", "FACILITIES", "REPORT", **town(FACILITIES=clinics(id=names), DEMAND=homes, DEMAND_WEIGHT="<b>")
    )
    report = Path(result["OUTPUT_REPORT"]).read_text()
    assert "&lt;script&gt;alert" in report
    assert not any(markup in report for markup in ("<script", "<i>", "<b> ×", "http"))
    layer = result.layer("OUTPUT_FACILITIES")
    labels = []
    for feature in layer.getFeatures():
        context = QgsExpressionContext()
        context.setFeature(feature)
        labels.append(QgsExpression(layer.labeling().settings().fieldName).evaluate(context) or None)
    assert labels == [names[0], None, names[2]]


def test_an_input_is_never_overwritten(tmp_path):
    package = tmp_path / "data.gpkg"
    source = saved(clinics(), package, "clinics")
    shapefile = saved(clinics(), tmp_path / "clinics.shp")
    (tmp_path / "link.gpkg").symlink_to(package)
    for facilities, name, path in [
        (source, "OUTPUT_DEMAND", package),
        (source, "OUTPUT_DEMAND", tmp_path / "data"),
        (source, "OUTPUT_DEMAND", tmp_path / "link.gpkg"),
        (source, "OUTPUT_DEMAND", f"ogr:dbname='{package}' table=\"Clinics\" (geom)"),
        (QgsVectorLayer(source), "OUTPUT_REPORT", package),
        (shapefile, "OUTPUT_TRADEOFF", tmp_path / "clinics.dbf"),
    ]:
        refused("interdict", name, "would overwrite", "FACILITIES", **town(FACILITIES=facilities, **{name: str(path)}))
    run("interdict", **town(FACILITIES=source, OUTPUT_DEMAND=f"ogr:dbname='{package}' table=\"result\" (geom)"))
    assert QgsVectorLayer(source).featureCount() == 3
    assert "No worse off" in drawn_as(QgsVectorLayer(f"{package}|layername=result"))


def test_unwritable_and_doubled_outputs_are_refused_before_solving(tmp_path):
    log = Log()
    good = str(tmp_path / "good.gpkg")
    (tmp_path / "folder.html").mkdir()
    for path in (tmp_path / "missing" / "report.html", tmp_path / "folder.html"):
        refused(
            "protect",
            "OUTPUT_REPORT",
            "cannot be written",
            log=log,
            **town(OUTPUT_DEMAND=good, OUTPUT_REPORT=str(path)),
        )
    refused("protect", "OUTPUT_FLOWS", "OUTPUT_DEMAND", log=log, **town(OUTPUT_DEMAND=good, OUTPUT_FLOWS=good))
    assert (log.lines, Path(good).exists()) == ([], False)


def test_a_failure_while_writing_leaves_no_file(tmp_path, monkeypatch):
    def fail(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr(table, "line_geometries", fail)
    paths = {"OUTPUT_DEMAND": str(tmp_path / "demand.shp"), "OUTPUT_FLOWS": str(tmp_path / "flows.gpkg")}
    refused("protect", "No space left", **town(**paths))
    assert not list(tmp_path.iterdir())


def test_running_again_into_the_same_geopackage(tmp_path):
    package = tmp_path / "all.gpkg"
    tables = {f"OUTPUT_{name}": f"ogr:dbname='{package}' table=\"{name}\" (geom)" for name in ("FACILITIES", "DEMAND")}
    for budget in (0, 1):
        run("protect", **town(BUDGET=budget, **tables))
    assert drawn_as(QgsVectorLayer(f"{package}|layername=FACILITIES"))[0] == "Protect"


def test_a_table_in_a_format_made_for_geometry(tmp_path):
    result = run(
        "protect", **town(FACILITIES=clinics(id=["Ñ" * 200, "M", "E"]), OUTPUT_TRADEOFF=str(tmp_path / "t.shp"))
    )
    assert QgsVectorLayer(result["OUTPUT_TRADEOFF"]).featureCount() == 2
    assert result.warned("OUTPUT_TRADEOFF", "cuts text")
    refused("protect", "OUTPUT_TRADEOFF", **town(OUTPUT_TRADEOFF=str(tmp_path / "t.fgb")))


def test_nested_attributes_are_kept_as_text(tmp_path):
    point = {
        "type": "Feature",
        "properties": {"j": {"k": 1}, "l": [1, 2]},
        "geometry": {"type": "Point", "coordinates": [0, 0]},
    }
    (tmp_path / "homes.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [point]}))
    options = town(DEMAND=str(tmp_path / "homes.geojson"), DEMAND_ID=None, DEMAND_WEIGHT=None)
    (row,) = run("interdict", OUTPUT_DEMAND=str(tmp_path / "out.gpkg"), **options).rows("OUTPUT_DEMAND", "j", "l")
    assert [json.loads(text) for text in row] == [{"k": 1}, [1, 2]]
    refused("interdict", "“l”", "not a number", **options | {"DEMAND_WEIGHT": "l"})


@pytest.mark.parametrize("destination", ["TEMPORARY_OUTPUT", "{}/out.gpkg", "{}/all.gpkg|layername=out"])
def test_every_row_keeps_its_own_values_and_place_over_many_batches(destination, tmp_path, monkeypatch):
    monkeypatch.setattr(table, "ROWS_AT_ONCE", 12)
    monkeypatch.setattr(outputs, "MOST_INDEXED", 20)
    places = [None if k % 5 == 4 else (k, 1) for k in range(30)]
    columns = {
        "id": list(range(30)),
        "big": [[2**30, None, 1][k % 3] for k in range(30)],
        "share": [[0.5, 1.0, None][k % 3] for k in range(30)],
        "sort": [["a", "b", None][k % 3] for k in range(30)],
    }
    costs = make("costs", demand_id=columns["id"], facility_id=["West"] * 30, cost=[k % 2 for k in range(30)])
    options = town(DEMAND=make("homes", places, **columns), DEMAND_WEIGHT=None, COST_TABLE=costs, LOSSES=0)
    result = run("interdict", OUTPUT_DEMAND=destination.format(tmp_path), **options)
    assert {name: result.column("OUTPUT_DEMAND", name) for name in columns} == columns
    assert result.column("OUTPUT_DEMAND", "cost_before") == [0, 1] * 15
    written = [
        feature.geometry().asWkt().replace("Point EMPTY", "") for feature in result.layer("OUTPUT_DEMAND").getFeatures()
    ]
    assert written == [f"Point ({place[0]} 1)" if place else "" for place in places]


def test_text_that_only_looks_like_an_exponent_is_guarded():
    """A spreadsheet would read it as the cell E1."""
    assert [guarded(text) for text in ("-e1", "-1e1", "-")] == ["'-e1", "-1e1", "-"]
