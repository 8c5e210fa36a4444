"""Saving a run beside the project loses nothing, and overwrites nothing."""

import pytest
from qgis.core import QgsProject, QgsVectorLayer

from redoubt.algorithms.errors import Refusal
from redoubt.algorithms.writers.groups import REPORT, report_of
from redoubt.ui.desktop.samples import FOLDER, RAIL
from redoubt.ui.desktop.saving import save_run
from support.layers import clinics, run


@pytest.fixture
def project(tmp_path):
    project = QgsProject()
    project.setFileName(str(tmp_path / "plan.qgz"))
    return project


def grouped(project, name, *layers):
    group = project.layerTreeRoot().addGroup(name)
    for layer in layers:
        group.addLayer(project.addMapLayer(layer, False))
    return group


def test_runs_and_layers_of_one_name_stay_apart(project):
    groups = [grouped(project, 'A/B: "why?"', clinics(beds=[k, k, k]), clinics(beds=[9, 9, 9])) for k in (1, 2)]
    assert [save_run(group, project).name for group in [*groups, groups[0]]] == ["A B why", "A B why (2)", "A B why"]
    layers = [node.layer() for group in groups for node in group.findLayers()]
    assert [(layer.providerType(), next(layer.getFeatures())["beds"]) for layer in layers] == [
        ("ogr", beds) for beds in (1, 9, 2, 9)
    ]


def test_a_filter_stays_and_hides_nothing_from_the_file(project):
    layer = clinics()
    layer.setSubsetString("id = 'West'")
    save_run(grouped(project, "Run", layer), project)
    assert layer.featureCount() == 1
    layer.setSubsetString("")
    assert layer.featureCount() == 3


def test_a_failure_leaves_everything_as_it_was(project, tmp_path, monkeypatch):
    layer = clinics()
    group = grouped(project, "Run", layer)
    layer.startEditing()
    with pytest.raises(Refusal, match="“clinics” is being edited"):
        save_run(group, project)
    layer.rollBack()

    def full(*_):
        raise OSError("No space left")

    (tmp_path / "report.html").write_text("A report")
    group.setCustomProperty(REPORT, str(tmp_path / "report.html"))
    monkeypatch.setattr("shutil.copyfile", full)
    with pytest.raises(OSError, match="No space"):
        save_run(group, project)
    assert (layer.providerType(), list(tmp_path.glob("*/*"))) == ("memory", [])


def test_the_trains_keep_their_times(project):
    inputs = {name: f"{FOLDER / RAIL.file}|layername={layer}" for name, layer in RAIL.inputs.items()}
    result = run("railcritical", "SCHEDULE", **inputs, **{**RAIL.parameters, "LOSSES": 0})
    layer = result.context.takeResultLayer(result["OUTPUT_SCHEDULE"])
    start = layer.temporalProperties().startField()
    times = sorted(piece[start] for piece in layer.getFeatures())
    save_run(grouped(project, "Rail", layer), project)
    assert project.write()
    reopened = QgsProject()
    assert reopened.read(project.fileName())
    assert QgsVectorLayer(layer.source()).renderer().type() == "RuleRenderer"
    (saved,) = reopened.mapLayers().values()
    assert saved.temporalProperties().isActive()
    assert sorted(piece[saved.temporalProperties().startField()] for piece in saved.getFeatures()) == times != []


@pytest.mark.parametrize(
    "stored",
    [
        r"C:\Users\Ann\plan runs\Run\report.html",
        "C:/Users/Ann/plan runs/Run/report.html",
        r"\\server" + r"\a long way down" * 20 + r"\plan runs\Run\report.html",
        "{}/report.html",
    ],
)
def test_a_run_saved_elsewhere_by_the_first_version_has_its_report(stored, project, tmp_path):
    group = grouped(project, "Run", clinics())
    report = save_run(group, project) / "report.html"
    report.write_text("This run's")
    (tmp_path / "report.html").write_text("Another's, where this run's once was")
    group.setCustomProperty(REPORT, stored.format(tmp_path))
    assert report_of(group) == report
