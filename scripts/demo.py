"""Run a sample through the real qgis_process, and gather its outputs in a QGIS project."""

import argparse
import json
import subprocess
import sys
from pathlib import Path

from qgis.core import QgsApplication, QgsProject, QgsVectorLayer

from redoubt.ui.samples import SAMPLES

ROOT = Path(__file__).resolve().parent.parent
FACILITY_LAYERS = {
    "TRADEOFF": "Trade-off",
    "FLOWS": "Assigned trips",
    "DEMAND": "Demand before and after",
    "FACILITIES": "Facility status",
}
RAIL_LAYERS = {
    "TRADEOFF": "Cost by budget",
    "FLOWS": "Changes of route",
    "ELEMENTS": "Critical lines",
    "DEMAND": "Deliveries",
    "SCHEDULE": "Trains",
    "YARDS": "Yard status",
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/demo", description=__doc__)
    parser.add_argument("sample", nargs="?", choices=SAMPLES, default="protect")
    parser.add_argument("folder", nargs="?", type=Path, help="default: demo/SAMPLE in the checkout")
    options = parser.parse_args()
    sample, folder = SAMPLES[options.sample], (options.folder or ROOT / "demo" / options.sample).resolve()
    folder.mkdir(parents=True, exist_ok=True)

    project = QgsProject.instance()
    parameters = sample.open_in(project, folder)
    parameters |= {name: project.mapLayer(parameters[name]).source() for name in sample.inputs}
    layers = RAIL_LAYERS if options.sample == "rail" else FACILITY_LAYERS
    parameters |= {f"OUTPUT_{name}": folder / f"{name.lower()}.gpkg" for name in layers}
    parameters["OUTPUT_REPORT"] = folder / "report.html"
    print(f"Running {sample.algorithm} on the sample “{sample.title}”", file=sys.stderr)
    command = [ROOT / "scripts" / "process", "run", sample.algorithm, "--json", "--"]
    done = subprocess.run([*command, *(f"{k}={v}" for k, v in parameters.items())], capture_output=True, text=True)
    if done.returncode:
        print(done.stderr, file=sys.stderr)
        return done.returncode
    results = json.loads(done.stdout)["results"]

    for name, title in layers.items():
        layer = project.addMapLayer(QgsVectorLayer(results[f"OUTPUT_{name}"], title), False)
        layer.loadDefaultStyle()  # QGIS 3.22's constructor drops the style's time settings
        project.layerTreeRoot().insertLayer(0, layer)
    if not project.write(str(folder / "project.qgs")):
        print(project.error(), file=sys.stderr)
        return 1
    print(f"{results['FINDING']}\nStatus: {results['STATUS']}, solved in {results['SOLVE_SECONDS']:.2f} s.")
    print(f"Report:  {folder / 'report.html'}\nProject: {folder / 'project.qgs'}")
    return 0


if __name__ == "__main__":
    application = QgsApplication([], False)
    application.initQgis()
    code = main()
    QgsProject.instance().clear()
    application.exitQgis()
    sys.exit(code)
