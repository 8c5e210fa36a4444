"""What a user does in the desktop. It runs inside QGIS."""

import time

from qgis.core import QgsApplication, QgsProject
from qgis.gui import QgsProcessingAlgorithmDialogBase
from qgis.PyQt.QtCore import QEvent
from qgis.PyQt.QtTest import QSignalSpy
from qgis.PyQt.QtWidgets import QTextEdit
from qgis.utils import iface


def wait(until=None, seconds=120.0):
    """Keep the window alive until the condition holds or, without one, for so long."""
    deadline = time.monotonic() + seconds
    while not (until and until()):
        if time.monotonic() > deadline:
            assert until is None, "waited in vain"
            return
        QgsApplication.processEvents()
        QgsApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        time.sleep(0.02)


def redoubt_menus():
    return [action.menu() for action in iface.pluginMenu().actions() if action.text() == "Redoubt"]


def choose(start, menu=None):
    """Trigger the entry of the Redoubt menu, or of a submenu, whose text starts so."""
    for action in (menu or redoubt_menus()[0]).actions():
        if action.text().startswith(start):
            action.trigger()
            return True
        if action.menu() and choose(start, action.menu()):
            return True
    return False


def open_dialog():
    """The one Processing dialog that is open."""
    (dialog,) = (
        widget
        for widget in QgsApplication.topLevelWidgets()
        if isinstance(widget, QgsProcessingAlgorithmDialogBase) and widget.isVisible()
    )
    return dialog


def press_run(dialog):
    """Run in the background, as the button does. Returns the results, and the layers that were added."""
    before = set(QgsProject.instance().mapLayers())
    finished = []

    def note(succeeded, results):
        finished.append((succeeded, results))

    dialog.algorithmFinished.connect(note)
    tasks = QSignalSpy(QgsApplication.taskManager().taskAdded)
    dialog.runButton().click()
    wait(lambda: finished)
    dialog.algorithmFinished.disconnect(note)
    wait(seconds=0.3)
    assert len(tasks), dialog.findChild(QTextEdit, "txtLog").toPlainText()
    succeeded, results = finished[0]
    assert succeeded, dialog.findChild(QTextEdit, "txtLog").toPlainText()
    return results, [layer for key, layer in QgsProject.instance().mapLayers().items() if key not in before]
