"""The steps of the tests of unloading. They run inside QGIS."""

import gc
import sys
import threading
from pathlib import Path

import processing
import qgis.utils
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QMessageBox, QTextEdit

from support.driving import choose, open_dialog, wait

REGISTRY = QgsApplication.processingRegistry()


def unload_while_writing(unload):
    """The next run stands still with its drafts written, until the plugin has gone. Returns a test for its end."""
    staging = sys.modules["redoubt.algorithms.writers.staging"].Staging
    commit = staging.commit
    drafted = threading.Event()
    gone = threading.Event()

    def held(self, watch):
        drafted.set()
        if threading.current_thread() is threading.main_thread():
            wait(gone.is_set)
        gone.wait()
        commit(self, watch)

    def look():
        if drafted.is_set():
            unload("redoubt")
            gc.collect()
            gone.set()
        else:
            QTimer.singleShot(20, look)

    staging.commit = held
    look()
    return lambda: gone.is_set() and not runs()


def runs():
    """QGIS 3.22 never ends the progress bar of a batch in which any Python algorithm failed, so that is no run."""
    return [task for task in QgsApplication.taskManager().activeTasks() if "Batch" not in task.description()]


def in_a_task(algorithm, parameters, ended):
    context = QgsProcessingContext()
    feedback = QgsProcessingFeedback()
    QgsApplication.taskManager().addTask(QgsProcessingAlgRunnerTask(algorithm, parameters, context, feedback))
    wait(ended)
    return feedback.textLog()


def from_the_menu(_, parameters, ended):
    """Nothing here holds on to the dialog while it runs."""
    choose("Protect")
    open_dialog().setParameters(parameters)
    open_dialog().runButton().click()
    wait(ended)
    wait(open_dialog().runButton().isEnabled)
    open_dialog().runButton().click()  # what is left of the old plugin refuses
    wait(ended)
    return last_words(open_dialog())


def closed_meanwhile(algorithm, parameters, ended):
    """As from the toolbox, which lets go of a dialog once it is closed."""
    dialog = processing.createAlgorithmDialog(algorithm, parameters)
    dialog.show()
    dialog.runButton().click()
    log = dialog.findChild(QTextEdit, "txtLog")
    lines = []
    log.document().contentsChanged.connect(lambda: lines.append(log.toPlainText()))
    QTimer.singleShot(0, dialog.close)
    dialog.exec()
    del dialog
    wait(ended)
    wait(seconds=0.3)
    return max(lines, key=len)


def in_a_dialog(algorithm, parameters, ended):
    dialog = processing.createAlgorithmDialog(algorithm, parameters)
    dialog.show()
    dialog.runButton().click()
    wait(ended)
    return last_words(dialog)


def in_a_batch(algorithm, parameters, ended):
    dialog = BatchAlgorithmDialog(algorithm, parent=qgis.utils.iface.mainWindow())
    panel = dialog.mainWidget()
    context = QgsProcessingContext()
    panel.addRow()
    for row in range(2):
        for name, value in parameters.items():
            column = panel.parameter_to_column[name]
            if algorithm.parameterDefinition(name).isDestination():
                panel.tblParameters.cellWidget(row + 1, column).setValue(value)
            else:
                panel.wrappers[row][column].setParameterValue(value, context)
    dialog.show()
    dialog.runButton().click()
    wait(ended)
    return last_words(dialog)


def last_words(dialog):
    wait(dialog.runButton().isEnabled)
    log = dialog.findChild(QTextEdit, "txtLog").toPlainText()
    dialog.close()
    return log


def interrupt(inputs, model_file, folder):
    QMessageBox.information = lambda *_: None
    found = {}

    def protect():
        return REGISTRY.createAlgorithmById("redoubt:protect")

    def model():
        algorithm = QgsProcessingModelAlgorithm()
        assert algorithm.fromFile(model_file)
        algorithm.setProvider(REGISTRY.providerById("model"))
        return algorithm

    for way, make, output, unload in [
        (from_the_menu, protect, "OUTPUT_FACILITIES", qgis.utils.unloadPlugin),
        (closed_meanwhile, protect, "OUTPUT_FACILITIES", qgis.utils.reloadPlugin),
        (in_a_task, protect, "OUTPUT_FACILITIES", qgis.utils.reloadPlugin),
        (in_a_batch, protect, "OUTPUT_FACILITIES", qgis.utils.reloadPlugin),
        (in_a_dialog, model, "costs:costs", qgis.utils.reloadPlugin),
        (in_a_batch, model, "costs:costs", qgis.utils.unloadPlugin),
    ]:
        log = way(make(), {**inputs, output: f"{folder}/out.gpkg"}, unload_while_writing(unload))
        found[f"{make.__name__} {way.__name__}"] = [log, [path.name for path in Path(folder).iterdir()]]
        qgis.utils.loadPlugin("redoubt")
        qgis.utils.startPlugin("redoubt")

    idle = [processing.createAlgorithmDialog(one) for one in (protect(), model(), "native:buffer")]
    for dialog in idle:
        dialog.show()
    qgis.utils.reloadPlugin("redoubt")
    wait(seconds=0.1)
    still_open = [not sip.isdeleted(dialog) and dialog.isVisible() for dialog in idle]
    return {"runs": found, "still open": still_open, "afterwards": processing.run("redoubt:protect", inputs)["STATUS"]}
