"""What every run has: parameters named in its messages, a name, and a command that repeats it."""

import shlex

import pytest
from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsVectorLayer,
)

from redoubt.algorithms.layers.command import command_of
from redoubt.algorithms.layers.labels import with_labels
from redoubt.algorithms.layers.run import Run
from redoubt.ui.desktop.samples import RAIL
from support.cmd import arguments, through_cmd
from support.layers import CITY, Log, clinics, process, refused, run, saved, town


def a_run(algorithm="protect", **parameters):
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"redoubt:{algorithm}")
    return Run(algorithm, parameters, context, Log())


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("Raise TIME_LIMIT to 20.", "Raise “Time limit” (TIME_LIMIT) to 20."),
        ("Lower BUDGET.", "Lower “Budget” (BUDGET)."),
        ("Wait longer (TIME_LIMIT).", "Wait longer (“Time limit”, TIME_LIMIT)."),
        ("Set METHOD to 2.", "Set “Method” (METHOD) to “Quick” (2)."),
        ("METHOD 1 is slow.", "“Method: As published” (METHOD 1) is slow."),
        ("In 2 features, by CAPACITY: DEMAND and BUDGET. See BUDGET.", "{}See “Budget” (BUDGET)."),
        ("Layer “BUDGET” (DEMAND), field “CAPACITY”: no CRS.", None),
        ("Not in /data/DEMAND.gpkg, C:\\DEMAND or NETWORK.shp. FLEET is not ours, nor is Budget.", None),
    ],
)
def test_a_bare_id_gets_its_label(message, shown):
    algorithm = a_run().algorithm
    shown = (shown or message).format(message.removesuffix("See BUDGET."))
    assert with_labels(message, algorithm) == shown
    assert with_labels(shown, algorithm) == shown


def test_refusals_and_warnings_get_labels():
    refused("protect", "(LOSSES) must be at least 1", **town(LOSSES=0, PROBABILITIES="uniform"))
    refused("protect", "(LOSSES) is given more than once", **town(LOSSES=["3", "0"]))
    asked = a_run()
    asked.watch.warn("Raise BUDGET.")
    assert asked.warnings == ["Raise “Budget” (BUDGET)."]


@pytest.mark.parametrize(
    ("algorithm", "parameters", "name"),
    [
        ("protect", {"BUDGET": 5, "LOSSES": 3}, "Protect 5 against 3 losses"),
        ("protect", {"BUDGET": 5, "RUN_NAME": " Plan\nB "}, "Plan B"),
        ("protect", {"BUDGET": 2500, "PROTECTION_COST": "x"}, "Protect with a budget of 2,500 against 1 loss"),
        ("protect", {"LOSSES": 3, "PROBABILITIES": "uniform"}, "Protect 1 against up to 3 losses"),
        ("protect", {"LOSSES": 2.5, "LOSS_COST": "x"}, "Protect 1 against an effort of 2.5"),
        ("interdict", {}, "The worst loss"),
        ("interdict", {"LOSSES": 0}, "A normal day"),
        ("interdict", {"LOSSES": 0, "ALREADY_LOST": "true"}, "What if some facilities close?"),
        ("whatif", {"OUT_IDS": "North"}, "What if North closes?"),
        ("whatif", {"OUT_IDS": "North; Harbour"}, "What if North and Harbour close?"),
        ("whatif", {"OUT_IDS": "North", "OUT_SELECTED": True}, "What if North and others close?"),
        ("whatif", {"OUT_IDS": "North", "CLOSED": "true"}, "What if: closed roads and North out"),
        (
            "protect",
            {"HAZARDS": f"{CITY}|layername=made_up_tsunami", "LOSSES": 0},
            "Protect 1 against “made_up_tsunami”",
        ),
        ("locateharden", {"BUDGET": 4, "LOSSES": 0}, "Build 4 for a normal day"),
        ("locateharden", {"TARGET_RADIUS": 8}, "Build for trips within 8 against 1 loss"),
        ("railcritical", {"LOSSES": 2}, "Rail: the worst 2 losses"),
        ("railcritical", {"BUDGET": 2}, "Rail: protect 2 against 1 loss"),
    ],
)
def test_a_run_is_named_by_its_question(algorithm, parameters, name):
    assert a_run(algorithm, **parameters).name.replace("\u202f", ",") == name


def test_the_command_repeats_the_run(tmp_path, monkeypatch):
    file = tmp_path / "it's a $town.gpkg"
    parameters = town(LOSSES=1, BUDGET=0, ALREADY_LOST="\"id\" = 'Middle'", OUTPUT_DEMAND="TEMPORARY_OUTPUT")
    for name, source in [(name, saved(parameters[name], file, name.lower())) for name in ("DEMAND", "FACILITIES")]:
        parameters[name] = QgsProject.instance().addMapLayer(QgsVectorLayer(source, name)).id()
    QgsProject.instance().mapLayer(parameters["DEMAND"]).setSubsetString("people > 10")
    asked = a_run(**parameters)
    words = shlex.split(command_of(asked).line)
    given = dict(word.split("=", 1) for word in words[4:])
    assert words[:4] == ["qgis_process", "run", "redoubt:protect", "--"]
    assert "LOSSES" not in given
    assert command_of(asked).notes == []
    monkeypatch.chdir(tmp_path)
    assert process(words[2], **given).results["WORST_COST"] == pytest.approx(run("protect", **parameters)["WORST_COST"])
    assert (tmp_path / "demand.gpkg").exists()


def test_the_command_says_what_it_cannot_repeat(tmp_path):
    layer = QgsProject.instance().addMapLayer(QgsVectorLayer(saved(clinics(), tmp_path / "clinics.gpkg"), "Clinics"))
    asked = a_run(**town(FACILITIES=QgsProcessingFeatureSourceDefinition(layer.id(), True)))
    assert "DEMAND=demand.gpkg" in command_of(asked).line
    assert command_of(asked).notes == [
        "“homes” (DEMAND) was a temporary layer. Save it as demand.gpkg first.",
        "Only some features of “Clinics” (FACILITIES) were used, and the command takes all. Export those first.",
    ]


@pytest.mark.parametrize("test", ["$length > 5", "id = @shut", "is_selected('Wards')", "overlay_within('Wards')"])
def test_an_expression_that_needs_the_project_is_noted(test, tmp_path):
    QgsProject.instance().addMapLayer(QgsVectorLayer(saved(clinics(), tmp_path / "wards.gpkg"), "Wards"))
    note = "(ALREADY_LOST) may depend on the project. Store its result in a field first."
    assert command_of(a_run(**town(ALREADY_LOST=f"false and {test}"))).notes[-1].endswith(note)
    assert note not in "".join(command_of(a_run(**town(ALREADY_LOST="length($geometry) > 5"))).notes)


@pytest.mark.parametrize(
    "place",
    [
        "postgres://dbname='city' user='ann' password='open \\' sesame' table=\"plan\"",
        "ogr:MSSQL:database=city;PWD=sesame;tables=plan",
        "ogr:postgresql://ann:sesame@/city?tables=plan",
    ],
)
def test_the_command_holds_no_password(place):
    asked = a_run(OUTPUT_DEMAND=place)
    assert "sesame" not in command_of(asked).line
    assert "plan" in command_of(asked).line
    assert "password or key" in command_of(asked).notes[0]


def test_the_command_is_quoted_for_windows():
    source = r"C:\My data\city.gpkg|layername=roads"
    expression = "\"a\" LIKE 'x%' & b\\"
    line = command_of(a_run(NETWORK=source, ALREADY_LOST=expression, BUDGET=3), windows=True).line
    assert f'BUDGET=3 NETWORK="{source}"' in line
    assert r'ALREADY_LOST="\"a\" LIKE ' in line
    assert arguments(through_cmd(line, readings=2))[-2:] == [f"NETWORK={source}", f"ALREADY_LOST={expression}"]


@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
def test_a_file_keeps_the_question_and_the_latest_finding(suffix, tmp_path):
    file = str(tmp_path / f"plan.{suffix}")
    for budget in (1, 2):
        finding = run("protect", **town(BUDGET=budget, RUN_NAME="Plan B", OUTPUT_FACILITIES=file))["FINDING"]
    layer = QgsVectorLayer(file)
    if suffix == "shp":
        layer.loadDefaultMetadata()  # as the desktop does
    metadata = layer.metadata()
    assert metadata.title() == "Facility status: Plan B"
    assert metadata.abstract().startswith(f"Question: Protect 2 against 1 loss\n\nFinding: {finding}")
    assert "BUDGET=2" in metadata.history()[1]


def test_an_edited_copy_of_a_sample_is_kept(tmp_path):
    first = RAIL.lasting_copy(tmp_path)
    assert RAIL.lasting_copy(tmp_path) == first
    first.write_bytes(b"edited")
    assert RAIL.lasting_copy(tmp_path).stat().st_size > 1000
    assert first.read_bytes() == b"edited"


@pytest.mark.parametrize("table", [False, True])
def test_layers_that_have_the_file_open_can_read_it_afterwards(table, tmp_path):
    file = tmp_path / "plan.gpkg"
    place = f"ogr:dbname='{file}' table=\"plan\" (geom)" if table else str(file)
    first = run("protect", **town(OUTPUT_FACILITIES=place))
    shown = QgsProject.instance().addMapLayer(QgsVectorLayer(first["OUTPUT_FACILITIES"]))
    second = run("protect", **town(BUDGET=2, OUTPUT_FACILITIES=place))
    for layer in (first.context.temporaryLayerStore().mapLayers().popitem()[1], shown):
        assert layer.setSubsetString("status = 'protected'")
        assert layer.featureCount() == len(list(layer.getFeatures())) == 2
    assert second["FINDING"] in shown.metadata().abstract()
