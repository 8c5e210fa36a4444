"""Run a sample through the real qgis_process, and gather its outputs in a QGIS project."""

import argparse
import json
import shutil
import subprocess
import sys
from pathlib import Path

from qgis.core import QgsApplication, QgsProject, QgsVectorLayer

from redoubt.algorithms.writers.groups import STACK
from redoubt.plugin.provider import ALGORITHMS
from redoubt.ui.desktop.samples import FOLDER, SAMPLES

ROOT = Path(__file__).resolve().parent.parent


def outputs_of(sample):
    """The layers that the dialog makes, with two tables, by their titles and from the top down."""
    algorithm = next(kind() for kind in ALGORITHMS if f"redoubt:{kind.ID}" == sample.algorithm)
    algorithm.initAlgorithm()
    also = ["OUTPUT_TRADEOFF", "OUTPUT_SCENARIOS"]
    sinks = [one for one in algorithm.parameterDefinitions() if one.type() == "sink"]
    titles = {one.name(): one.description() for one in sinks if one.createByDefault() or one.name() in also}
    return {name: titles[name] for name in [*STACK, *titles] if name in titles}


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/demo", description=__doc__)
    parser.add_argument("sample", nargs="?", choices=SAMPLES, default="protect")
    parser.add_argument("folder", nargs="?", type=Path, help="default: demo/SAMPLE in the checkout")
    options = parser.parse_args()
    sample, folder = SAMPLES[options.sample], (options.folder or ROOT / "demo" / options.sample).resolve()
    folder.mkdir(parents=True, exist_ok=True)

    project = QgsProject.instance()
    parameters = sample.open_in(project, shutil.copyfile(FOLDER / sample.file, folder / sample.file))
    parameters |= {name: project.mapLayer(parameters[name]).source() for name in sample.inputs}
    layers = outputs_of(sample)
    parameters |= {name: folder / f"{name.removeprefix('OUTPUT_').lower()}.gpkg" for name in layers}
    parameters["OUTPUT_REPORT"] = folder / "report.html"
    print(f"Running {sample.algorithm} on the sample “{sample.title}”", file=sys.stderr)
    command = [ROOT / "scripts" / "process", "run", sample.algorithm, "--json", "--"]
    done = subprocess.run([*command, *(f"{k}={v}" for k, v in parameters.items())], capture_output=True, text=True)
    if done.returncode:
        print(done.stderr, file=sys.stderr)
        return done.returncode
    results = json.loads(done.stdout)["results"]

    group = project.layerTreeRoot().insertGroup(0, sample.title)
    for name in filter(results.get, layers):
        layer = project.addMapLayer(QgsVectorLayer(results[name], layers[name]), False)
        layer.loadDefaultStyle()  # QGIS 3.22's constructor drops the style's time settings
        group.addLayer(layer)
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
