"""A run's group shows only its own data and report, whatever is written over them later."""

from unittest.mock import Mock

import pytest
from qgis.core import QgsProcessingOutputLayerDefinition, QgsProject

from redoubt.algorithms.writers.groups import report_of, runs_in
from redoubt.ui.desktop.results import Results
from redoubt.ui.desktop.saving import save_run
from support.layers import run, town

TEMPORARY = "TEMPORARY_OUTPUT"


@pytest.fixture
def project():
    yield QgsProject.instance()
    QgsProject.instance().clear()


def loaded(project, name, budget, report, **outputs):
    """Run, and load the layers as the desktop does. Returns the run's group."""
    outputs = {output: QgsProcessingOutputLayerDefinition(str(place), project) for output, place in outputs.items()}
    result = run("protect", **town(RUN_NAME=name, BUDGET=budget, OUTPUT_REPORT=str(report), **outputs))
    for output in outputs:
        layer = result.layer(output)
        project.addMapLayer(result.context.temporaryLayerStore().takeMapLayer(layer) or layer)
        placer = result.context.layerToLoadOnCompletionDetails(result[output]).postProcessor()
        placer.postProcessLayer(layer, result.context, None)
    return project.layerTreeRoot().findGroup(name)


@pytest.mark.parametrize("first_version", [False, True])
def test_an_older_group_does_not_open_the_newer_report(first_version, project, tmp_path):
    report = tmp_path / "report.html"
    old = loaded(project, "Plan A", 1, report, OUTPUT_DEMAND=TEMPORARY)
    if first_version:
        old.removeCustomProperty("redoubt/digest")
    assert report_of(old) == report
    new = loaded(project, "Plan B", 2, report, OUTPUT_DEMAND=TEMPORARY)
    assert (report_of(old), report_of(new)) == (None, report)
    project.setFileName(str(tmp_path / "plan.qgz"))
    assert not (save_run(old, project) / "report.html").exists()


def test_nor_one_that_was_written_outside_the_project(project, tmp_path):
    report = tmp_path / "report.html"
    group = loaded(project, "Plan A", 1, report, OUTPUT_DEMAND=tmp_path / "demand.gpkg")
    report.write_bytes(report.read_bytes().replace(b"\n", b"\r\n"))
    assert report_of(group) == report
    report.write_text("From qgis_process")
    assert report_of(group) is None


@pytest.mark.parametrize("form", ["{}/plan.gpkg", "{}/plan.shp", "{}/all.gpkg|layername=plan"])
def test_a_layer_that_is_written_over_leaves_its_group(form, project, tmp_path):
    file = form.format(tmp_path)
    old = loaded(project, "Plan A", 1, tmp_path / "a.html", OUTPUT_FACILITIES=file, OUTPUT_DEMAND=TEMPORARY)
    plan, demand = (node.layer() for node in old.findLayers())
    finding = run("protect", **town(BUDGET=2, OUTPUT_FACILITIES=file))["FINDING"]
    assert [node.layer() for node in old.findLayers()] == [demand]
    assert project.layerTreeRoot().findLayer(plan).parent() is project.layerTreeRoot()
    assert finding in plan.metadata().abstract()
    assert report_of(old) == tmp_path / "a.html"


def test_a_group_that_has_nothing_left_goes(project, tmp_path):
    for name, budget in [("Plan A", 1), ("Plan B", 2)]:
        loaded(project, name, budget, tmp_path / "report.html", OUTPUT_FACILITIES=tmp_path / "plan.gpkg")
    assert [group.name() for group in runs_in(project.layerTreeRoot())] == ["Plan B"]
    assert len(project.layerTreeRoot().findLayers()) == 1


@pytest.mark.parametrize("form", ["{}/plan.gpkg", "{}/plan.shp", "{}/all.gpkg|layername=plan"])
def test_a_layer_that_was_written_over_while_the_project_was_closed(form, project, tmp_path):
    file = form.format(tmp_path)
    loaded(project, "Plan A", 1, tmp_path / "a.html", OUTPUT_FACILITIES=file, OUTPUT_DEMAND=tmp_path / "demand.gpkg")
    notices = Mock()
    assert project.write(str(tmp_path / "plan.qgz"))
    assert project.read(str(tmp_path / "plan.qgz"))
    Results(None, notices).check_files()
    notices.tell.assert_not_called()

    project.clear()
    finding = run("protect", **town(BUDGET=2, OUTPUT_FACILITIES=file))["FINDING"]
    assert project.read(str(tmp_path / "plan.qgz"))
    Results(None, notices).check_files()
    plan, group = project.layerTreeRoot().children()
    assert (group.name(), len(group.children())) == ("Plan A", 1)
    assert finding in plan.layer().metadata().abstract()
    told = f"Another run has written over these layers, so they have left their groups: {plan.name()}."
    assert notices.tell.call_args.args[0] == told
