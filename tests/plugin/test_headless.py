"""Through the real qgis_process."""

import subprocess

from qgis.core import QgsProject, QgsVectorLayer

from support.layers import CITY, ROOT, process, run

MODELS = ROOT / "resources" / "models"
CITY_LAYERS = {"DEMAND": f"{CITY}|layername=population", "NETWORK": f"{CITY}|layername=roads", "FACILITY_ID": "name"}


def having(path, status):
    return ";".join(feature["name"] for feature in QgsVectorLayer(str(path)).getFeatures(f"status = '{status}'"))


def test_the_demo_writes_a_styled_project_and_a_report(tmp_path):
    done = subprocess.run([ROOT / "scripts" / "demo", "protect", tmp_path], capture_output=True, text=True)
    assert done.stdout.startswith("Protect Clinic"), done.stderr
    assert done.stdout.splitlines()[0] in (tmp_path / "report.html").read_text()
    project = QgsProject()
    assert project.read(str(tmp_path / "project.qgs"))
    assert all(layer.isValid() for layer in project.mapLayers().values())
    rules = project.mapLayersByName("Facility status")[0].renderer().rootRule().children()
    assert [rule.label() for rule in rules] == ["Lost in the worst case", "Protect", "Other facility"]


def test_bad_input_exits_with_1_and_a_plain_message(tmp_path):
    clinics = f"{CITY}|layername=clinics"
    done = process(
        "redoubt:protect", FACILITIES=clinics, DEMAND_WEIGHT="pupils", OUTPUT_DEMAND=tmp_path / "d.gpkg", **CITY_LAYERS
    )
    assert done.returncode == 1
    assert "Layer “population” (DEMAND) has no field “pupils”" in done.stderr
    assert "Traceback" not in done.stderr
    assert not list(tmp_path.iterdir())
    assert "no such file" in process("redoubt:protect", DEMAND=tmp_path / "none.csv", FACILITIES=clinics).stderr


def test_the_model_of_travel_costs_into_protect(tmp_path):
    options = {
        **CITY_LAYERS,
        "FACILITIES": f"{CITY}|layername=clinics",
        "DEMAND_WEIGHT": "people",
        "LOSSES": 2,
        "BUDGET": 3,
    }
    outputs = {"costs:costs": tmp_path / "costs.gpkg", "protect:facilities": tmp_path / "plan.gpkg"}
    done = process(MODELS / "travel-costs-into-protect.model3", **options, **outputs)
    assert done.returncode == 0, done.stderr
    assert having(tmp_path / "plan.gpkg", "protected") == run("protect", **options)["PROTECTED_IDS"]


def test_the_model_of_locate_and_harden_into_interdict(tmp_path):
    options = {**CITY_LAYERS, "FACILITIES": f"{CITY}|layername=sites", "LOSSES": 2, "BUDGET": 7, "HARDEN_FACTOR": 1.5}
    outputs = {"locate:sites": tmp_path / "sites.gpkg", "interdict:facilities": tmp_path / "tested.gpkg"}
    done = process(MODELS / "locate-and-harden-into-interdict.model3", **options, **outputs)
    assert done.returncode == 0, done.stderr
    direct = run("locateharden", **options)
    assert having(tmp_path / "tested.gpkg", "protected") == direct["PROTECTED_IDS"] != ""
    assert QgsVectorLayer(str(tmp_path / "tested.gpkg")).featureCount() == len(direct["BUILT_IDS"].split(";"))
