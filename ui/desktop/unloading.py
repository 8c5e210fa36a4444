"""What becomes of Processing's open dialogs when Redoubt is unloaded."""

from __future__ import annotations

from typing import Any

import qgis.gui
from qgis.core import Qgis, QgsProcessingModelAlgorithm
from qgis.PyQt.QtWidgets import QApplication, QDialogButtonBox


def retire_dialogs() -> None:
    """None may run again: QGIS crashes on a model whose steps it no longer has.

    One that is running stays open, because a run in the main thread would return into a deleted dialog.
    """
    kind = getattr(qgis.gui, "QgsProcessingAlgorithmWidgetBase", None) or qgis.gui.QgsProcessingAlgorithmDialogBase
    for dialog in [widget for widget in QApplication.allWidgets() if isinstance(widget, kind)]:
        if not _uses_redoubt(dialog.algorithm()):
            continue
        if dialog.runButton().isEnabled():
            dialog.buttonBox().button(QDialogButtonBox.StandardButton.Close).click()
        else:
            dialog.cancelButton().click()
            dialog.messageBar().pushMessage("Redoubt was unloaded. Close this window.", Qgis.MessageLevel.Warning, 0)
        dialog.buttonBox().setEnabled(False)


def _uses_redoubt(algorithm: Any) -> bool:
    if isinstance(algorithm, QgsProcessingModelAlgorithm):
        return any(_uses_redoubt(step.algorithm()) for step in algorithm.childAlgorithms().values())
    return algorithm is not None and algorithm.id().startswith("redoubt:")
