"""Processing's own dialog, with a heading for each topic in place of one long list of advanced parameters.

The dialog is built as QGIS builds it, and its widgets are then moved. That works with each of its classes so far.
"""

from __future__ import annotations

from functools import partial
from typing import Any

import qgis.utils
from qgis.core import Qgis, QgsMessageLog, QgsProcessing, QgsProcessingParameterDefinition
from qgis.gui import QgsCollapsibleGroupBoxBasic
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject
from qgis.PyQt.QtWidgets import QGroupBox, QVBoxLayout

OUTPUTS = "Layers and report to make"


def dialog_for(algorithm: Any, parent: Any) -> Any:
    """The algorithm's dialog, which takes ownership of the algorithm.

    This rests on no stable API, so any failure gives None, and QGIS then shows its plain dialog.
    """
    # Parameters with a default are optional for the sake of saved models. Here that would only offer "Not selected".
    for parameter in algorithm.parameterDefinitions():
        if parameter.defaultValue() is not None:
            parameter.setFlags(parameter.flags() & ~QgsProcessingParameterDefinition.Flag.FlagOptional)
    dialog = None
    try:
        dialog = _plain_dialog()(algorithm, parent=parent)
        _arrange(dialog.mainWidget(), algorithm.parameterDefinitions())
    except Exception as error:
        QgsMessageLog.logMessage(f"The dialog has no headings in this QGIS: {error}", "Redoubt", Qgis.MessageLevel.Info)
        if dialog is not None:
            sip.delete(dialog)
        return None
    keep_alive(dialog)
    return dialog


def keep_alive(dialog: Any) -> None:
    """Keep the dialog's Python half until Qt deletes the dialog, even if Redoubt is unloaded.

    QGIS crashes if that half is collected while the dialog is running.
    """
    keeper = QObject(dialog)  # not the dialog itself, which the toolbox's `exec` would hand back to Python
    keeper.kept = dialog
    sip.transferto(keeper, qgis.utils.iface)


def _plain_dialog() -> Any:
    try:
        from processing.gui.algorithm_widget import AlgorithmWidget
    except ImportError:  # before QGIS 4.2
        from processing.gui.AlgorithmDialog import AlgorithmDialog

        return AlgorithmDialog
    return AlgorithmWidget


def _arrange(panel: Any, parameters: list[Any]) -> None:
    """Move the widgets of each topic, and those of the outputs, under a heading of their own."""
    wrappers = panel.wrappers
    if callable(wrappers):  # where the panel is C++
        wrappers = {wrapper.parameterDefinition().name(): wrapper for wrapper in wrappers()}
    topics: dict[str, list[Any]] = {}
    for parameter in parameters:
        if topic := parameter.metadata().get("topic"):
            topics.setdefault(topic, []).append(wrappers[parameter.name()])
    if not topics:
        return

    first = next(iter(topics.values()))[0]
    advanced = first.wrappedWidget().parentWidget()
    for topic, members in topics.items():
        box = _box(topic, members, advanced)
        for member in members:
            member.widgetValueHasChanged.connect(partial(_show_count, box, topic, members))
    outputs = [wrappers[parameter.name()] for parameter in parameters if parameter.isDestination()]
    sip.transferto(_box(OUTPUTS, outputs, advanced), panel)  # the others are held by their signals
    if "DISTRICTS" in wrappers:
        wrappers["DISTRICTS"].widgetValueHasChanged.connect(
            partial(_offer_districts, panel, wrappers["DISTRICTS"], wrappers["OUTPUT_DISTRICTS"])
        )


def _box(title: str, wrappers: list[Any], before: Any) -> Any:
    """A closed heading over the wrappers' widgets, put above the widget `before`. The box that they leave is hidden."""
    box = QgsCollapsibleGroupBoxBasic(title, before.parentWidget())
    box.setLayout(QVBoxLayout())
    column = before.parentWidget().layout()
    column.insertWidget(column.indexOf(before), box)
    for wrapper in wrappers:
        if isinstance(earlier := wrapper.wrappedWidget().parentWidget(), QGroupBox):
            earlier.hide()
        for widget in (wrapper.wrappedLabel(), wrapper.wrappedWidget()):
            if widget is not None:
                box.layout().addWidget(widget)
                widget.show()  # a closed box may have hidden it
    box.setCollapsed(True)
    return box


def _show_count(box: Any, topic: str, wrappers: list[Any], *_: Any) -> None:
    """A closed heading says how many of its settings were changed, so that none acts unseen."""
    changed = sum(
        one.parameterValue() not in (None, "", [], one.parameterDefinition().defaultValue()) for one in wrappers
    )
    box.setTitle(f"{topic} ({changed} set)" if changed else topic)


def _offer_districts(panel: Any, districts: Any, output: Any, *_: Any) -> None:
    """Whoever gives districts wants their layer, and it cannot be made without them."""
    wanted = bool(districts.parameterValue())
    if wanted != bool(output.parameterValue()):
        panel.setParameters({"OUTPUT_DISTRICTS": QgsProcessing.TEMPORARY_OUTPUT if wanted else None})
