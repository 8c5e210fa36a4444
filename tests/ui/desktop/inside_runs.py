"""The steps of the tests of runs, saving, headings, help and the modeler. They run inside QGIS."""

import re
from pathlib import Path

import processing
from qgis.core import QgsApplication, QgsProcessingModelAlgorithm, QgsProject, QgsVectorLayer
from qgis.gui import QgsCollapsibleGroupBoxBasic
from qgis.PyQt.QtCore import QTimer, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QDialogButtonBox, QLabel, QPushButton
from qgis.utils import iface, plugins

from support.driving import choose, open_dialog, press_run, wait

OPENED = []
QDesktopServices.openUrl = lambda url: OPENED.append(url.toLocalFile())


def groups():
    view = iface.layerTreeView()
    return [
        {
            "name": group.name(),
            "shown": group.isVisible(),
            "layers": [node.name() for node in group.children()],
            "legend open": all(view.isExpanded(view.node2index(node)) for node in (group, group.children()[0])),
        }
        for group in QgsProject.instance().layerTreeRoot().findGroups()
    ]


def notice():
    items = iface.messageBar().items()
    (ours,) = (item for item in items if any("report" in button.text() for button in item.findChildren(QPushButton)))
    return ours


def press(label):
    next(button for button in notice().findChildren(QPushButton) if button.text() == label).click()


def looks(group):
    """By layer: its rows, its legend and its metadata."""
    return {
        layer.name(): [
            layer.featureCount(),
            [item.label() for item in layer.renderer().legendSymbolItems()] if layer.isSpatial() else [],
            layer.metadata().abstract(),
        ]
        for layer in (node.layer() for node in group.findLayers())
    }


def from_the_toolbox(algorithm, parameters):
    """The toolbox waits inside its dialog, so the rest is done from a timer."""
    found = []

    def fill_in_and_run():
        dialog = open_dialog()
        dialog.setParameters(parameters)
        found.append(press_run(dialog)[0])
        dialog.close()

    QTimer.singleShot(0, fill_in_and_run)
    toolbox = plugins["processing"].toolbox
    toolbox.searchBox.setText(algorithm)
    toolbox.executeAlgorithm()
    return found[0]


def ask_and_save(folder, model_file):
    found = {}
    project = QgsProject.instance()
    choose("Coquimbo: which clinics")
    dialog = open_dialog()
    found["headings"] = [box.title() for box in dialog.findChildren(QgsCollapsibleGroupBoxBasic) if box.isVisible()]
    found["labels"] = [label.text() for label in dialog.mainWidget().findChildren(QLabel) if label.isVisible()]
    found["help"] = [
        dialog.buttonBox().button(QDialogButtonBox.StandardButton.Help).isVisible(),
        Path(QUrl(dialog.algorithm().helpUrl()).toLocalFile()).read_text(encoding="utf-8"),
    ]
    choose("Help")
    found["manual"] = broken_links(Path(OPENED[-1]).parent)

    dialog.setParameters({"NETWORK": None, "DIRECTION_FIELD": None, "VALUE_FORWARD": None, "LOSSES": 1, "BUDGET": 2})
    inputs = {name: value for name, value in dialog.createProcessingParameters().items() if "OUTPUT" not in name}
    press_run(dialog)
    dialog.setParameters({"OUTPUT_TRADEOFF": "TEMPORARY_OUTPUT", "OUTPUT_FLOWS": "TEMPORARY_OUTPUT"})
    dialog.setParameters({"DISTRICTS": project.mapLayersByName("made_up_districts")[0].id()})
    found["finding"] = press_run(dialog)[0]["FINDING"]
    own = project.addMapLayer(QgsVectorLayer("Point?crs=EPSG:4326", "the user's own", "memory"))
    found["next layer joins"] = project.layerTreeRoot().findLayer(own).parent().name()
    project.removeMapLayer(own)
    dialog.close()
    found["groups"] = groups()
    found["notice"] = [notice().title(), notice().text()]
    press("Open the report")
    found["report"] = Path(OPENED[-1]).read_text(encoding="utf-8")

    group = project.layerTreeRoot().findGroups()[0]
    found["looks"] = looks(group)
    iface.actionSaveProjectAs().triggered.disconnect()
    iface.actionSaveProjectAs().triggered.connect(lambda: project.write(f"{folder}/city.qgz"))
    press("Save this run")
    choose("Save this run")
    found["saved"] = sorted(path.relative_to(folder).as_posix() for path in Path(folder).glob("*/*/*.html"))
    found["alone"] = QgsVectorLayer(group.findLayers()[0].layer().source()).metadata().abstract()

    file = f"{folder}/../status.gpkg"
    files = {"OUTPUT_FACILITIES": file, "OUTPUT_REPORT": f"{folder}/../report.html"}
    for name in ("Plan <b>A", "Plan B"):
        from_the_toolbox("Interdict", {**inputs, "RUN_NAME": name, **files})
    found["toolbox"] = groups()
    found["loose"] = [node.name() for node in project.layerTreeRoot().children() if "status" in node.name()]
    iface.setActiveLayer(project.layerTreeRoot().findGroups()[1].findLayers()[0].layer())
    choose("Open this run")
    found["older report"] = iface.messageBar().currentItem().text()

    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(model_file)
    model.setProvider(QgsApplication.processingRegistry().providerById("model"))  # or the dialog of 3.22 crashes
    dialog = processing.createAlgorithmDialog(model, {**inputs, "BUDGET": 3, "protect:facilities": "TEMPORARY_OUTPUT"})
    dialog.show()
    press_run(dialog)
    found["model"] = [groups()[0], notice().title()]
    return found


def broken_links(folder):
    pages = list(folder.rglob("*.html"))
    broken = []
    for page in pages:
        for link in re.findall(r'(?:href|src)="(?!http)([^"#]+)', page.read_text(encoding="utf-8")):
            if not Path(QUrl(link).toLocalFile() or page.parent / link).exists():
                broken.append(link)
    return {"pages": len(pages), "broken": broken}


def reopen(file, models):
    """In a new QGIS, after the temporary files of the first have gone."""
    from processing.modeler.ModelerDialog import ModelerDialog

    project = QgsProject.instance()
    assert project.read(file)
    found = {"invalid": [layer.name() for layer in project.mapLayers().values() if not layer.isValid()]}
    found["clinics"] = project.mapLayersByName("clinics")[0].featureCount()
    found["looks"] = looks(project.layerTreeRoot().findGroups()[0])
    choose("Open this run")
    found["report"] = OPENED[-1]
    iface.setActiveLayer(project.layerTreeRoot().findGroups()[1].findLayers()[0].layer())
    choose("Save this run")
    found["never saved"] = iface.messageBar().currentItem().text()

    found["models"] = []
    for path in models:
        model = QgsProcessingModelAlgorithm()
        assert model.fromFile(path)
        modeler = ModelerDialog.create(model)
        modeler.show()
        wait(seconds=0.2)
        complaints = [item.text() for item in modeler.messageBar().items()]
        found["models"].append([complaints + modeler.model().validate()[1], steps_unchanged(modeler.model())])
        modeler.hide()
    return found


def steps_unchanged(model):
    """Open each step's dialog, and take what pressing OK would store."""
    from processing.modeler.ModelerParametersDialog import ModelerParametersDialog

    same = []
    for name, step in model.childAlgorithms().items():
        algorithm = QgsApplication.processingRegistry().createAlgorithmById(step.algorithmId())
        dialog = ModelerParametersDialog(algorithm, model, name, step.configuration())
        stored = dialog.createAlgorithm().parameterSources()
        same.append(all(stored[key][0] == sources[0] for key, sources in step.parameterSources().items()))
    return all(same)
