"""The steps of the tests of each kind of dialog. They run inside QGIS."""

import sys
from types import SimpleNamespace

import processing
from processing.gui.AlgorithmDialog import AlgorithmDialog
from qgis.core import QgsApplication, QgsProject, QgsVectorLayer
from qgis.PyQt.QtWidgets import QGroupBox, QLabel, QVBoxLayout

from support.driving import open_dialog, press_run, wait

MODULE = "processing.gui.algorithm_widget"


class AlgorithmWidget(AlgorithmDialog):
    """As from QGIS 4.2, where it may be on show before it is returned. Its panel is a Python one still."""

    def __init__(self, alg, in_place=False, parent=None):
        super().__init__(alg, in_place, parent)
        self.show()


class WithCompiledPanel(AlgorithmWidget):
    """As after 4.2: `wrappers` is a method, and the outputs have a box of their own."""

    def __init__(self, alg, in_place=False, parent=None):
        super().__init__(alg, in_place, parent)
        panel = self.mainWidget()
        box = QGroupBox("Outputs", panel)
        box.setLayout(QVBoxLayout())
        panel.findChild(QGroupBox).parentWidget().layout().addWidget(box)
        for output in alg.destinationParameterDefinitions():
            box.layout().addWidget(panel.wrappers[output.name()].wrappedLabel())
            box.layout().addWidget(panel.wrappers[output.name()].wrappedWidget())
        panel.wrappers = CallableWrappers(panel.wrappers)


class CallableWrappers(dict):
    def __call__(self):
        return list(self.values())


class Unknown(AlgorithmWidget):
    """One whose last parameter cannot be found."""

    def __init__(self, alg, in_place=False, parent=None):
        super().__init__(alg, in_place, parent)
        del self.mainWidget().wrappers["OUTPUT_REPORT"]


def shown(dialog, kind):
    wait(seconds=0.1)
    widgets = [widget for widget in dialog.mainWidget().findChildren(kind) if widget.isVisible()]
    return sorted(widgets, key=lambda widget: widget.mapTo(dialog, widget.rect().topLeft()).y())


def each_kind(inputs, districts):
    found = {}
    logged = []
    QgsApplication.messageLog().messageReceived.connect(lambda text, tag, _: tag == "Redoubt" and logged.append(text))
    districts = QgsProject.instance().addMapLayer(QgsVectorLayer(districts)).id()
    for kind in (None, AlgorithmWidget, WithCompiledPanel, Unknown):
        sys.modules[MODULE] = kind and SimpleNamespace(AlgorithmWidget=kind)
        dialog = processing.createAlgorithmDialog("redoubt:protect", inputs)
        dialog.show()
        assert open_dialog() is dialog  # and no other is left open
        seen = found[kind.__name__ if kind else "today's"] = {"class": type(dialog).__name__}
        seen["headings"] = [box.title() for box in shown(dialog, QGroupBox)]
        seen["main"] = [label.text() for label in shown(dialog, QLabel)]
        for box in shown(dialog, QGroupBox):
            box.setProperty("collapsed", False)
        seen["all"] = [label.text() for label in shown(dialog, QLabel)]

        dialog.setParameters({"DISTRICTS": districts})
        seen["layers"] = [layer.name() for layer in press_run(dialog)[1]]
        dialog.setParameters({"DISTRICTS": None})
        seen["goes with them"] = "OUTPUT_DISTRICTS" not in dialog.createProcessingParameters()
        dialog.setParameters({"DISTRICTS": districts, "OUTPUT_DISTRICTS": None})
        seen["can be skipped"] = "OUTPUT_DISTRICTS" not in dialog.createProcessingParameters()
        dialog.close()
    return {**found, "log": logged}
