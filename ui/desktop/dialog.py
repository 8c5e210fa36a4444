"""Processing's own dialog, with a heading for each topic in place of one long list of advanced parameters."""

from __future__ import annotations

from functools import partial
from typing import Any

from processing.gui.AlgorithmDialog import AlgorithmDialog
from processing.gui.ParametersPanel import ParametersPanel
from qgis.core import QgsProcessing, QgsProcessingParameterDefinition
from qgis.gui import QgsCollapsibleGroupBoxBasic
from qgis.PyQt.QtWidgets import QGroupBox, QVBoxLayout

OUTPUTS = "Layers and report to make"


class Dialog(AlgorithmDialog):
    def __init__(self, algorithm: Any, parent: Any) -> None:
        # Those with a default are optional for the sake of saved models. Here that would only offer "Not selected".
        for parameter in algorithm.parameterDefinitions():
            if parameter.defaultValue() is not None:
                parameter.setFlags(parameter.flags() & ~QgsProcessingParameterDefinition.Flag.FlagOptional)
        super().__init__(algorithm, parent=parent)

    def getParametersPanel(self, algorithm: Any, parent: Any) -> Any:
        topical = any("topic" in parameter.metadata() for parameter in algorithm.parameterDefinitions())
        return (_Panel if topical else ParametersPanel)(parent, algorithm)


class _Panel(ParametersPanel):
    def initWidgets(self) -> None:
        self._boxes: dict[str, Any] = {}
        self._advanced = self.findChild(QGroupBox)  # the only one so far
        super().initWidgets()
        self._advanced.hide()
        for parameter in self.algorithm().parameterDefinitions():
            if topic := parameter.metadata().get("topic"):
                self.wrappers[parameter.name()].widgetValueHasChanged.connect(partial(self._count, topic))
        if {"DISTRICTS", "OUTPUT_DISTRICTS"} <= set(self.wrappers):
            self.wrappers["DISTRICTS"].widgetValueHasChanged.connect(self._offer_districts)
        for box in self._boxes.values():
            box.setCollapsed(True)

    def addParameterLabel(self, parameter: Any, label: Any) -> None:
        if topic := parameter.metadata().get("topic"):
            self._under(topic, label)
        else:
            super().addParameterLabel(parameter, label)

    def addParameterWidget(self, parameter: Any, widget: Any, stretch: int = 0) -> None:
        if topic := parameter.metadata().get("topic"):
            self._under(topic, widget)
        else:
            super().addParameterWidget(parameter, widget, stretch)

    def addOutputLabel(self, label: Any) -> None:
        self._under(OUTPUTS, label)

    def addOutputWidget(self, widget: Any, stretch: int = 0) -> None:
        self._under(OUTPUTS, widget)

    def _under(self, topic: str, widget: Any) -> None:
        if topic not in self._boxes:
            self._boxes[topic] = QgsCollapsibleGroupBoxBasic(topic)
            self._boxes[topic].setLayout(QVBoxLayout())
            column = self._advanced.parentWidget().layout()
            column.insertWidget(column.indexOf(self._advanced) + len(self._boxes), self._boxes[topic])
        self._boxes[topic].layout().addWidget(widget)

    def _offer_districts(self, *_: Any) -> None:
        """Whoever gives districts wants their layer, and it cannot be made without them."""
        output, wanted = self.wrappers["OUTPUT_DISTRICTS"], bool(self.wrappers["DISTRICTS"].parameterValue())
        if wanted != bool(output.parameterValue()):
            output.setParameterValue(QgsProcessing.TEMPORARY_OUTPUT if wanted else None, self.processing_context)

    def _count(self, topic: str, *_: Any) -> None:
        """A closed heading says how many of its settings were changed, so that none acts unseen."""
        changed = sum(
            self.wrappers[one.name()].parameterValue() not in (None, "", [], one.defaultValue())
            for one in self.algorithm().parameterDefinitions()
            if one.metadata().get("topic") == topic
        )
        self._boxes[topic].setTitle(f"{topic} ({changed} set)" if changed else topic)
