"""Retake the pictures in docs/images from the real desktop. report.png is a browser's view of the demo's report.

source scripts/environment; $PYTHON scripts/screenshots.py [FOLDER [SAMPLE...]]
"""

import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def take(folder, names):
    """This part runs inside QGIS."""
    from qgis.core import QgsProject
    from qgis.PyQt.QtWidgets import QDockWidget, QTabWidget, QToolBar, QToolButton
    from qgis.utils import iface

    from redoubt.ui.samples import SAMPLES
    from support.driving import choose, open_dialog, press_run, wait

    window, canvas = iface.mainWindow(), iface.mapCanvas()
    window.setGeometry(0, 0, 1280, 860)
    docks = {dock.objectName(): dock for dock in window.findChildren(QDockWidget)}
    for name, dock in docks.items():
        dock.setVisible(name == "Layers")
    for bar in window.findChildren(QToolBar):
        if bar.parent() is window:
            bar.setVisible(bar.objectName() in ("mFileToolBar", "mMapNavToolBar"))

    def save(widget, name):
        bar = iface.messageBar()
        while bar.items() and not (name == "protect-map" and bar.currentItem().title().startswith("Protect")):
            bar.popWidget()
        wait(seconds=1.0)
        wait(lambda: not canvas.isDrawing())
        widget.grab().save(f"{folder}/{name}.png")

    for name in names or SAMPLES:
        QgsProject.instance().clear()
        choose(SAMPLES[name].title)
        dialog = open_dialog()
        dialog.resize(980, 1190)
        if name == "protect":
            save(dialog, "protect-dialog")
        press_run(dialog)
        dialog.findChild(QTabWidget).setCurrentIndex(1)
        dialog.close()
        for dock in window.findChildren(QDockWidget):
            dock.setVisible(dock.objectName() == "Layers")
        window.resizeDocks([docks["Layers"]], [330], 1)
        if name in ("protect", "flood"):
            wait(seconds=0.5)
            affected = QgsProject.instance().mapLayersByName("Facility status")[0]
            affected.selectByExpression("status <> 'open'")
            canvas.zoomToSelected(affected)
            affected.removeSelection()
            canvas.zoomByFactor(1.35 if name == "protect" else 1.25)
        if name == "rail":
            docks["Temporal Controller"].show()
            docks["Temporal Controller"].findChild(QToolButton, "mNavigationAnimated").click()
            wait(seconds=0.5)
            canvas.zoomToFullExtent()
            canvas.temporalController().setCurrentFrameNumber(29)
        save(window, f"{name}-map")


if __name__ == "__main__":
    sys.path.insert(0, str(ROOT / "tests"))
    from support.desktop import in_desktop

    folder = Path(sys.argv[1]).resolve() if sys.argv[1:] else ROOT / "docs" / "images"
    with tempfile.TemporaryDirectory() as profile:
        in_desktop(Path(__file__).resolve(), "take", Path(profile), str(folder), sys.argv[2:])
