"""Running again into the same files: they hold the whole new result, or the whole earlier one."""

import contextlib
import csv
import os
import sqlite3
import threading
from pathlib import Path

import pytest
from qgis.core import (
    QgsApplication,
    QgsFeature,
    QgsGeometry,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QEventLoop, Qt

from redoubt.algorithms.protect import Protect
from redoubt.algorithms.writers import geopackage, outputs, staging, table
from support.layers import Log, clinics, make, refused, run, saved, town

FORMS = ["{}/out.gpkg", "{}/out.shp", "{}/out.geojson", "{}/out.csv", "ogr:dbname='{}/all.gpkg' table=\"out\" (geom)"]


def homes(count):
    places = [(7 * k / (count - 1), 0) for k in range(count)]
    return town(DEMAND=make("homes", places, id=[f"h{k}" for k in range(count)], people=[1] * count))


def contents(folder):
    """Every file, and for a GeoPackage every row of every table."""

    def read(path):
        if path.suffix != ".gpkg":
            return path.read_bytes()
        with contextlib.closing(sqlite3.connect(path)) as database:
            return sorted(database.iterdump())

    return {path.name: read(path) for path in folder.iterdir() if not path.name.endswith(("-wal", "-shm"))}


@pytest.fixture
def project():
    yield QgsProject.instance()
    QgsProject.instance().removeAllMapLayers()


@pytest.fixture
def earlier(tmp_path):
    """A run into every kind of place, one of them beside a table of the user's."""
    saved(clinics(), tmp_path / "all.gpkg", "mine")
    places = {
        "OUTPUT_FACILITIES": FORMS[4].format(tmp_path),
        "OUTPUT_DEMAND": str(tmp_path / "demand.gpkg"),
        "OUTPUT_FLOWS": str(tmp_path / "flows.shp"),
        "OUTPUT_TRADEOFF": str(tmp_path / "tradeoff.csv"),
        "OUTPUT_REPORT": str(tmp_path / "report.html"),
    }
    run("protect", **town(BUDGET=0, **places))
    return places


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("count", [3, 40])
def test_a_file_that_is_open_in_the_project(form, count, tmp_path, project, monkeypatch):
    source = run("interdict", OUTPUT_DEMAND=form.format(tmp_path), LOSSES=0, **homes(10))["OUTPUT_DEMAND"]
    shown = project.addMapLayer(QgsVectorLayer(source, "shown"))
    assert len(list(shown.getFeatures())) == 10
    dressed = []
    dress = outputs.dress
    monkeypatch.setattr(outputs, "dress", lambda layer, sheet: (dressed.append(layer.id()), dress(layer, sheet)))

    run("interdict", OUTPUT_DEMAND=form.format(tmp_path), **homes(count))
    assert shown.id() not in dressed
    for layer in (shown, QgsVectorLayer(source)):
        assert (layer.featureCount(), len(list(layer.getFeatures()))) == (count, count)
    if shown.isSpatial():
        assert shown.renderer().dump() == QgsVectorLayer(source).renderer().dump()
        assert "farther" in shown.renderer().dump()
    assert not list(tmp_path.glob(".*"))


def test_a_new_table_in_a_geopackage_that_is_open_in_the_project(tmp_path, project):
    mine = project.addMapLayer(QgsVectorLayer(saved(clinics(), tmp_path / "all.gpkg", "mine")))
    look = mine.renderer().dump()
    for count in (5, 9):
        result = run("interdict", **homes(count) | {"FACILITIES": mine, "OUTPUT_DEMAND": FORMS[4].format(tmp_path)})
        assert len(result.column("OUTPUT_DEMAND", "id")) == result.layer("OUTPUT_DEMAND").featureCount() == count
    assert (mine.renderer().dump(), len(list(mine.getFeatures()))) == (look, 3)


def test_a_task_leaves_the_layer_of_the_project_to_the_main_thread(tmp_path, project):
    path = run("interdict", OUTPUT_DEMAND=str(tmp_path / "out.gpkg"), **homes(4))["OUTPUT_DEMAND"]
    shown = project.addMapLayer(QgsVectorLayer(path))
    threads = set()
    for signal in (shown.rendererChanged, shown.dataChanged, shown.repaintRequested):
        signal.connect(lambda *_: threads.add(threading.get_ident()), Qt.ConnectionType.DirectConnection)
    context = QgsProcessingContext()
    log = Log()
    waiting = QEventLoop()
    context.setProject(project)
    parameters = homes(9) | {"OUTPUT_DEMAND": path}
    algorithm = QgsApplication.processingRegistry().algorithmById("redoubt:interdict")
    task = QgsProcessingAlgRunnerTask(algorithm, parameters, context, log)
    task.executed.connect(waiting.quit)
    QgsApplication.taskManager().addTask(task)
    waiting.exec()
    assert (shown.featureCount(), threads) == (9, {threading.get_ident()})


@pytest.mark.parametrize("form", FORMS)
def test_the_desktop_is_told_to_load_the_file_and_not_its_draft(form, tmp_path, project):
    result = run(
        "interdict", OUTPUT_DEMAND=QgsProcessingOutputLayerDefinition(form.format(tmp_path), project), **town()
    )
    assert list(result.context.layersToLoadOnCompletion()) == [result["OUTPUT_DEMAND"]]
    layer = result.layer("OUTPUT_DEMAND")
    assert layer.featureCount() == 4
    assert not layer.isSpatial() or layer.renderer().type() == "RuleRenderer"


@pytest.mark.parametrize(
    ("owner", "step"), [(table, "line_geometries"), (outputs, "save_style"), (geopackage.Package, "commit")]
)
def test_a_failure_leaves_everything_as_it_was(owner, step, earlier, tmp_path, monkeypatch):
    def fail(*_):
        raise OSError("No space left on device")

    before = contents(tmp_path)
    monkeypatch.setattr(owner, step, fail)
    new = {"OUTPUT_ALTERNATIVES": f"{tmp_path}/new.gpkg|layername=plans"}
    refused("protect", "No space left", **homes(9), **earlier, **new)
    assert contents(tmp_path) == before


def test_cancel_at_the_last_moment_leaves_everything_as_it_was(earlier, tmp_path):
    before = contents(tmp_path)
    log = Log()
    log.progressChanged.connect(lambda percent: percent > 99.9 and log.cancel())
    refused("protect", "Cancelled", log=log, **homes(9), **earlier)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("package", ["all.gpkg", "demand.gpkg"])
def test_a_locked_geopackage_leaves_everything_as_it_was(package, earlier, tmp_path, monkeypatch):
    monkeypatch.setattr(geopackage, "PATIENCE", 0)
    monkeypatch.setenv("SQLITE_BUSY_TIMEOUT", "1")
    before = contents(tmp_path)
    with contextlib.closing(sqlite3.connect(tmp_path / package)) as other:
        other.execute("BEGIN IMMEDIATE")
        refused("protect", package, "could not be", **homes(9), **earlier)
    assert contents(tmp_path) == before


def test_a_geopackage_with_changes_still_in_its_log(earlier, tmp_path):
    with contextlib.closing(sqlite3.connect(tmp_path / "demand.gpkg")) as other:
        other.executescript("PRAGMA journal_mode=WAL; CREATE TABLE notes (text); INSERT INTO notes VALUES ('x');")
        run("protect", **homes(9), **earlier)
        assert other.execute("SELECT count(*) FROM demand").fetchall() == [(9,)]
    with contextlib.closing(sqlite3.connect(tmp_path / "demand.gpkg")) as later:
        assert later.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
    assert QgsVectorLayer(f"{tmp_path}/all.gpkg|layername=mine").featureCount() == 3


def test_files_that_cannot_be_renamed_as_on_windows(earlier, tmp_path, monkeypatch):
    def replace(source, target, replace=os.replace):
        if tmp_path in (Path(source).parent, Path(target).parent):
            raise PermissionError(13, "The process cannot access the file")
        replace(source, target)

    monkeypatch.setattr(staging.os, "replace", replace)
    result = run("protect", **homes(9), **earlier)
    assert set(result.column("OUTPUT_FLOWS", "demand_id")) == {f"h{k}" for k in range(9)}


def test_an_index_of_the_earlier_shapefile_does_not_stay(earlier, tmp_path):
    assert QgsVectorLayer(earlier["OUTPUT_FLOWS"]).dataProvider().createSpatialIndex()
    assert (tmp_path / "flows.qix").exists()
    run("protect", **homes(9), **earlier)
    assert not (tmp_path / "flows.qix").exists()


@pytest.mark.parametrize(("name", "index"), [("out.tab", "out.ind"), ("out.gml", "out.gfs")])
def test_nor_does_that_of_another_format(name, index, tmp_path):
    (tmp_path / index).write_text("outdated")
    result = run("interdict", OUTPUT_DEMAND=str(tmp_path / name), **homes(9))
    assert len(result.column("OUTPUT_DEMAND", "id")) == 9
    assert b"outdated" not in contents(tmp_path).values()


def hold_open(monkeypatch, *files):
    """As QGIS does on Windows: they can be read and written, but not renamed."""

    def replace(source, target, replace=os.replace):
        if Path(source) in files or Path(target) in files:
            raise PermissionError(13, "The process cannot access the file")
        replace(source, target)

    monkeypatch.setattr(os, "replace", replace)


@pytest.mark.parametrize("suffix", [".qix", ".sbn", ".sbx", ".idm", ".qpj"])
def test_an_index_in_use_is_refused_before_solving(suffix, earlier, tmp_path, monkeypatch):
    index = tmp_path / f"flows{suffix}"
    index.write_text("an index")
    before = contents(tmp_path)
    hold_open(monkeypatch, index)
    monkeypatch.setattr(Protect, "answer", lambda *_: pytest.fail("it went on to solve"))
    refused("protect", "OUTPUT_FLOWS", f"{index.name} is in use. Remove its layer from QGIS", **homes(9), **earlier)
    assert contents(tmp_path) == before


def test_an_index_that_is_opened_during_the_run_leaves_everything_as_it_was(earlier, tmp_path, monkeypatch):
    assert QgsVectorLayer(earlier["OUTPUT_FLOWS"]).dataProvider().createSpatialIndex()
    before = contents(tmp_path)
    log = Log()
    log.progressChanged.connect(lambda percent: percent > 99.9 and hold_open(monkeypatch, *tmp_path.glob("flows.*")))
    refused("protect", "flows.qix is in use", log=log, **homes(9), **earlier)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("name", ["flows.dbf", "flows.prj", "flows.qml"])
def test_a_sidecar_that_another_program_has_locked_is_refused_before_solving(name, earlier, monkeypatch):
    def locked(path, *arguments, real=Path.open, **options):
        if path.name == name:
            raise PermissionError(13, "The process cannot access the file")
        return real(path, *arguments, **options)

    monkeypatch.setattr(Path, "open", locked)
    monkeypatch.setattr(Protect, "answer", lambda *_: pytest.fail("it went on to solve"))
    refused("protect", f"{name}: another program, such as Excel, may have it open", **homes(9), **earlier)


def test_a_folder_that_cannot_be_written_is_tried_once(tmp_path, monkeypatch):
    tries = []

    def mkdir(path, *_, **__):
        tries.append(path)
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(Path, "mkdir", mkdir)
    refused("protect", "OUTPUT_DEMAND", "Access is denied", **town(OUTPUT_DEMAND=str(tmp_path / "out.gpkg")))
    assert len(tries) == 1


@pytest.mark.parametrize("destination", ["TEMPORARY_OUTPUT", "{}/out.gpkg"])
def test_an_unsaved_new_feature(destination, tmp_path):
    layer = QgsVectorLayer(saved(clinics(), tmp_path / "clinics.gpkg"))
    feature = QgsFeature(layer.fields())
    feature.setAttributes(["Autogenerate", "New"])
    feature.setGeometry(QgsGeometry.fromWkt("Point(1 0)"))
    assert layer.startEditing()
    assert layer.addFeature(feature)
    result = run("interdict", **town(FACILITIES=layer, OUTPUT_FACILITIES=destination.format(tmp_path)))
    assert result.column("OUTPUT_FACILITIES", "facility_id") == ["West", "Middle", "East", "New"]
    refused("interdict", "“fid”", "Save the layer's edits", **town(FACILITIES=layer, FACILITY_ID="fid"))
    layer.rollBack()


def test_csv_holds_no_formula_and_its_ids_still_match(tmp_path):
    names = ["=1+1", "'=1+1", "@home"]
    sites = make("clinics", [(0, 0), (3, 0), (7, 0)], id=names, **{"+note": ["-2+3", "-30.5", "a=b"]})
    path = tmp_path / "sites.csv"
    costs = str(tmp_path / "costs.csv")
    direct = run("protect", **town(FACILITIES=sites, OUTPUT_FACILITIES=str(path)))
    rows = list(csv.reader(path.read_text().splitlines()))
    assert [row[:2] for row in rows] == [["id", "'+note"], ["'=1+1", "'-2+3"], ["''=1+1", "-30.5"], ["'@home", "a=b"]]
    assert not [cell for row in rows for cell in row if cell.startswith(("=", "@", "+"))]

    run("travelcosts", OUTPUT=costs, **town(FACILITIES=sites))
    for facilities in (sites, str(path)):
        again = run("protect", **town(FACILITIES=facilities, COST_TABLE=costs))
        assert (again["PROTECTED_IDS"], again["WORST_COST"]) == ("=1+1", pytest.approx(direct["WORST_COST"]))
        assert again.log.warnings == []


@pytest.mark.parametrize("table", ["", "|layername=hazard"])
def test_an_output_that_is_left_from_an_earlier_run_is_warned_of(table, tmp_path):
    options = town(OUT_IDS="West", OUTPUT_HAZARD=f"{tmp_path / 'results.gpkg'}{table}")
    assert not run("whatif", **options).log.warnings
    run("whatif", **options, HAZARDS=make("flood", ["Polygon((2 -1, 4 -1, 4 1, 2 1, 2 -1))"]))
    assert run("whatif", **options).warned("OUTPUT_HAZARD", "from before")


def test_the_style_of_a_namesake_is_kept(tmp_path):
    options = town(OUTPUT_FACILITIES=str(tmp_path / "clinics.geojson"))
    style = tmp_path / "clinics.qml"
    style.write_text("from an earlier run")
    assert not run("interdict", **options).log.warnings
    assert "<qgis" in style.read_text()

    style.write_text("the input's")
    options["FACILITIES"] = saved(options["FACILITIES"], tmp_path / "clinics.shp")
    assert run("interdict", **options).warned("clinics.qml", "is kept")
    assert style.read_text() == "the input's"
