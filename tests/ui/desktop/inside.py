"""The steps of the desktop tests. They run inside QGIS."""

import sys
import tempfile

import processing
import qgis.utils
from qgis.core import QgsApplication, QgsProject, QgsVectorLayer, QgsVectorLayerTemporalContext
from qgis.PyQt.QtWidgets import QMessageBox, QPushButton, QTextEdit, QToolButton
from qgis.utils import iface

from support.driving import choose, open_dialog, press_run, redoubt_menus, wait

# The tour is about the desktop, so it asks small questions. The flood sample keeps its roads.
STRAIGHT = dict.fromkeys(("NETWORK", "DIRECTION_FIELD", "VALUE_FORWARD"))
QUICKER = {
    "protect": {**STRAIGHT, "LOSSES": 1, "BUDGET": 2},
    "locate": {**STRAIGHT, "LOSSES": 1, "BUDGET": 20, "HARDEN_FACTOR": 0.1, "OUTPUT_REPORT": None},
}


def legends(layers):
    spatial = (layer for layer in layers if layer.isSpatial())
    return {layer.name(): [item.label() for item in layer.renderer().legendSymbolItems()] for layer in spatial}


def run_twice(dialog):
    first, _ = press_run(dialog)
    second, layers = press_run(dialog)
    dialog.close()
    wait(seconds=0.2)
    same = all(first.get(name) == second.get(name) for name in ("WORST_COST", "LOST_IDS", "PROTECTED_IDS"))
    return {"status": second.get("STATUS"), "same": same, "legends": legends(layers), "layers": len(layers)}


def batch(algorithm, parameters):
    """Two runs in the batch dialog. Returns their files' rows, and the count of new groups."""
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    algorithm = QgsApplication.processingRegistry().createAlgorithmById(algorithm)
    dialog = BatchAlgorithmDialog(algorithm, parent=iface.mainWindow())
    folder = tempfile.mkdtemp()
    panel = dialog.mainWidget()
    output = "OUTPUT" if algorithm.name() == "travelcosts" else "OUTPUT_DEMAND"
    panel.addRow()
    context = processing.tools.dataobjects.createContext()
    for row in range(2):
        for name, value in parameters.items():
            if name in panel.parameter_to_column:
                panel.wrappers[row][panel.parameter_to_column[name]].setParameterValue(value, context)
        panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column[output]).setValue(f"{folder}/{row}.gpkg")
        if algorithm.name() in ("protect", "railcritical"):
            report = panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column["OUTPUT_REPORT"])
            report.setValue(f"{folder}/{row}.html")
    panel.checkLoadLayersOnCompletion.setChecked(True)
    before = len(QgsProject.instance().layerTreeRoot().findGroups())
    QMessageBox.information = lambda *_: None
    dialog.show()
    dialog.runAlgorithm()
    wait(lambda: "Batch execution completed" in dialog.findChild(QTextEdit, "txtLog").toPlainText())
    wait(lambda: dialog.runButton().isEnabled() and not QgsApplication.taskManager().countActiveTasks(), 10)
    dialog.close()
    added = len(QgsProject.instance().layerTreeRoot().findGroups()) - before
    return [*(QgsVectorLayer(f"{folder}/{row}.gpkg").featureCount() for row in range(2)), added]


def trains_by_hour():
    """Press the Temporal Controller's button for animation, and see where the trains are in the first frames."""
    iface.mainWindow().findChild(QToolButton, "mNavigationAnimated").click()
    canvas = iface.mapCanvas()
    layer = QgsProject.instance().mapLayersByName("Trains")[0]
    context = QgsVectorLayerTemporalContext()
    frames = []
    context.setLayer(layer)
    for frame in range(3):
        canvas.temporalController().setCurrentFrameNumber(frame)
        wait(seconds=0.1)
        now = layer.temporalProperties().createFilterString(context, canvas.temporalRange())
        frames.append(sorted({piece["start_hour"] for piece in layer.getFeatures(f"({now}) AND state = 'running'")}))
    return frames


def tour():
    from redoubt.ui.desktop.samples import SAMPLES

    iface.mapCanvas().setRenderFlag(False)
    found = {}
    for name, sample in SAMPLES.items():
        QgsProject.instance().clear()
        choose(sample.title)
        dialog = open_dialog()
        dialog.setParameters(QUICKER.get(name, {}))
        parameters = {k: v for k, v in dialog.createProcessingParameters().items() if not k.startswith("OUTPUT")}
        found[name if name == "flood" else sample.algorithm] = run_twice(dialog)
        if name == "rail":
            found["frames"] = trains_by_hour()
        others = ["redoubt:whatif", "redoubt:interdict", "redoubt:travelcosts"] if name == "protect" else []
        installer = ["redoubt:installsolver"] if name == "protect" else []
        for algorithm in others + installer:
            dialog = processing.createAlgorithmDialog(algorithm, {**parameters, "OUT_IDS": "Clinic H"})
            dialog.show()
            found[algorithm] = run_twice(dialog)
        given = {key: parameters[key] for key in [*sample.inputs, *sample.parameters]}
        if name != "flood":
            for algorithm in [sample.algorithm, *others]:
                found[algorithm]["batch"] = batch(algorithm, given)

    def traces():
        modules = any(name.split(".")[0] == "redoubt" for name in sys.modules)
        return [len(redoubt_menus()), QgsApplication.processingRegistry().providerById("redoubt") is not None, modules]

    qgis.utils.unloadPlugin("redoubt")
    found["unloaded"] = traces()
    qgis.utils.loadPlugin("redoubt")
    qgis.utils.startPlugin("redoubt")
    found["reloaded"] = [*traces(), processing.run("redoubt:railcritical", parameters)["STATUS"]]
    return found


def install(parameters):
    from redoubt.algorithms.host import packages

    def press(answer):
        QMessageBox.question = lambda *_: answer
        (button,) = (
            b for item in iface.messageBar().items() for b in item.findChildren(QPushButton) if "Install" in b.text()
        )
        button.click()

    press(QMessageBox.StandardButton.No)
    wait(seconds=0.5)
    early = packages.folder().exists() or QgsApplication.taskManager().countActiveTasks() > 0
    press(QMessageBox.StandardButton.Yes)
    wait(lambda: any("is ready" in item.text() for item in iface.messageBar().items()))
    return {"installed without consent": early, "status": processing.run("redoubt:protect", parameters)["STATUS"]}


def complaint():
    """What the plugin says in the message bar, which must show all of it."""
    assert "redoubt" in qgis.utils.active_plugins
    (item,) = (item for item in iface.messageBar().items() if item.title() == "Redoubt")
    while iface.messageBar().currentItem() is not item:  # QGIS's own come after it
        iface.messageBar().popWidget()
    text = item.findChild(QTextEdit)
    wait(lambda: text.isVisible() and text.height() >= text.document().size().height(), 10)
    return text.toPlainText()
