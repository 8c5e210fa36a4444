"""The Redoubt menu, and the offer to install the solver."""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import (
    Qgis,
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingUtils,
    QgsProject,
)
from qgis.PyQt import sip
from qgis.PyQt.QtWidgets import QMenu, QMessageBox, QPushButton

from ..plugin import packages
from .samples import SAMPLES, Sample


class Menu:
    def __init__(self, iface: Any, provider: Any) -> None:
        self._iface = iface
        self._notice: Any = None
        self._dialogs: list[Any] = []  # without a reference from Python, a dialog stays open but stops working
        self._installing: tuple[Any, ...] = ()  # the task, with the context and feedback that must outlive it
        self._menu = QMenu("Redoubt", iface.mainWindow())
        self._menu.setIcon(provider.icon())
        for algorithm in provider.algorithms():
            if algorithm.groupId() == "analysis":
                _add(self._menu, f"{algorithm.displayName()}…", partial(self._show_dialog, algorithm.id(), {}))
        self._menu.addSeparator()
        samples = self._menu.addMenu("Open a sample project")
        for sample in SAMPLES.values():
            _add(samples, sample.title, partial(self.open_sample, sample))
        _add(self._menu, "Install the solver…", self.install)
        iface.pluginMenu().addMenu(self._menu)
        if packages.missing():
            self._offer_install()

    def remove(self) -> None:
        if self._installing:
            task = self._installing[0]
            task.executed.disconnect(self._installed)
            task.cancel()
            task.waitForFinished()
        for dialog in self._open_dialogs():
            dialog.close()
        self._clear_notice()
        self._iface.pluginMenu().removeAction(self._menu.menuAction())
        sip.delete(self._menu)

    def open_sample(self, sample: Sample) -> None:
        """A new project with the sample's layers, and the dialog filled in."""
        if not self._iface.newProject(True):  # it first offers to save the one that is open
            return
        project, canvas = QgsProject.instance(), self._iface.mapCanvas()
        parameters = sample.open_in(project, Path(tempfile.mkdtemp(dir=QgsProcessingUtils.tempFolder())))
        QgsApplication.processEvents()  # QGIS zooms to the first layer, and adopts its CRS, only after this
        project.setCrs(sample.reference_system())
        canvas.zoomToFullExtent()
        project.setDirty(False)
        self._show_dialog(sample.algorithm, parameters)

    def install(self) -> None:
        if self._installing:
            return
        if not packages.missing():
            self._tell("The solver is installed already.", Qgis.MessageLevel.Success)
            return
        question = (
            "Download Pyomo and HiGHS (free software, about 10 MB) from the Python Package Index?\n\n"
            f"They go into {packages.folder()}. Nothing else on this computer is changed."
        )
        if QMessageBox.question(self._iface.mainWindow(), "Redoubt", question) != QMessageBox.StandardButton.Yes:
            return
        context, feedback = QgsProcessingContext(), QgsProcessingFeedback()
        algorithm = QgsApplication.processingRegistry().algorithmById("redoubt:installsolver")
        task = QgsProcessingAlgRunnerTask(algorithm, {}, context, feedback)
        self._installing = task, context, feedback
        task.executed.connect(self._installed)
        QgsApplication.taskManager().addTask(task)
        self._tell("Installing the solver…", Qgis.MessageLevel.Info)

    def _show_dialog(self, algorithm: str, parameters: dict[str, Any]) -> None:
        import processing  # a plugin itself, and so not there until QGIS has started

        dialog = processing.createAlgorithmDialog(algorithm, parameters)
        self._dialogs = [*self._open_dialogs(), dialog]
        dialog.show()

    def _open_dialogs(self) -> list[Any]:
        return [dialog for dialog in self._dialogs if not sip.isdeleted(dialog)]

    def _installed(self, succeeded: bool, _: Any) -> None:
        log, self._installing = self._installing[2].textLog(), ()
        if succeeded:
            self._tell("The solver is installed, and Redoubt is ready.", Qgis.MessageLevel.Success)
        else:
            self._offer_install()
            QMessageBox.warning(self._iface.mainWindow(), "Redoubt", log)

    def _offer_install(self) -> None:
        button = QPushButton("Install the solver…")
        button.clicked.connect(self.install)
        self._tell("One step is left: installing the solver, Pyomo and HiGHS.", Qgis.MessageLevel.Warning, button)

    def _tell(self, message: str, level: Any, button: Any = None) -> None:
        self._clear_notice()
        bar = self._iface.messageBar()
        self._notice = bar.createMessage("Redoubt", message)
        if button:
            self._notice.layout().addWidget(button)
        bar.pushWidget(self._notice, level, 8 if level == Qgis.MessageLevel.Success else 0)

    def _clear_notice(self) -> None:
        if self._notice is not None and not sip.isdeleted(self._notice):
            self._iface.messageBar().popWidget(self._notice)
        self._notice = None


def _add(menu: Any, label: str, act: Callable[[], None]) -> None:
    menu.addAction(label).triggered.connect(lambda _: act())
