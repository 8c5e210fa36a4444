"""Closing Redoubt's dialogs when it is unloaded, however they were opened."""

from __future__ import annotations

import qgis.gui
from qgis.PyQt.QtWidgets import QApplication, QDialogButtonBox


def close_idle_dialogs() -> None:
    """A running dialog stays: its log says why it stopped, and a batch would return into a deleted dialog."""
    kind = getattr(qgis.gui, "QgsProcessingAlgorithmWidgetBase", None) or qgis.gui.QgsProcessingAlgorithmDialogBase
    for dialog in [widget for widget in QApplication.allWidgets() if isinstance(widget, kind)]:
        algorithm = dialog.algorithm()
        if algorithm is not None and algorithm.id().startswith("redoubt:") and dialog.runButton().isEnabled():
            dialog.buttonBox().button(QDialogButtonBox.StandardButton.Close).click()
