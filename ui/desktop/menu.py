"""The Redoubt menu, and the offer to install the solver."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import (
    Qgis,
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QMenu, QMessageBox

from ...algorithms.host import packages
from ...algorithms.writers.groups import DESK
from . import batch, manual
from .dialog import keep_alive
from .notices import Notices
from .results import Results
from .samples import SAMPLES, Sample
from .unloading import close_idle_dialogs


class _RunningInstall(NamedTuple):
    """The task that installs the solver, with the context and feedback that must outlive it."""

    task: Any
    context: Any
    feedback: Any


class RedoubtMenu:
    """The menu, and all else that Redoubt attaches to the desktop. `remove` undoes it."""

    def __init__(self, iface: Any, provider: Any) -> None:
        self._iface = iface
        self._notices = Notices(iface.messageBar())
        self._results = Results(iface, self._notices)
        self._installing: _RunningInstall | None = None
        self._menu = QMenu("Redoubt", iface.mainWindow())
        self._menu.setIcon(provider.icon())
        self._add_algorithms(provider)
        self._add_commands()
        iface.pluginMenu().addMenu(self._menu)
        DESK.finished.connect(self._results.announce)
        DESK.placed.connect(self._results.present)
        QgsProject.instance().cleared.connect(self._forget_run)
        iface.projectRead.connect(self._results.check_files)
        batch.work_round()
        if packages.missing():
            self._offer_install()

    def remove(self) -> None:
        if self._installing:
            task = self._installing.task
            task.executed.disconnect(self._installed)
            task.cancel()
            task.waitForFinished()
        close_idle_dialogs()
        DESK.finished.disconnect(self._results.announce)
        DESK.placed.disconnect(self._results.present)
        QgsProject.instance().cleared.disconnect(self._forget_run)
        self._iface.projectRead.disconnect(self._results.check_files)
        batch.restore()
        self._notices.clear()
        self._iface.pluginMenu().removeAction(self._menu.menuAction())
        sip.delete(self._menu)

    def open_sample(self, sample: Sample) -> None:
        """A new project with the sample's layers, and the dialog filled in."""
        if not self._iface.newProject(True):  # it first offers to save the one that is open
            return
        project = QgsProject.instance()
        canvas = self._iface.mapCanvas()
        home = Path(QgsApplication.qgisSettingsDirPath()) / "redoubt-samples"
        parameters = sample.open_in(project, sample.lasting_copy(home))
        QgsApplication.processEvents()  # QGIS zooms to the first layer, and adopts its CRS, only after this
        project.setCrs(sample.reference_system())
        canvas.zoomToFullExtent()
        project.setDirty(False)
        self._show_dialog(sample.algorithm, parameters)

    def install(self) -> None:
        if self._installing:
            return
        if not packages.missing():
            self._notices.tell("The solver is installed already.", Qgis.MessageLevel.Success)
            return
        question = (
            "Download Pyomo and HiGHS (free software, about 10 MB) from the Python Package Index?\n\n"
            f"They go into {packages.folder()}. Nothing else on this computer is changed."
        )
        if QMessageBox.question(self._iface.mainWindow(), "Redoubt", question) != QMessageBox.StandardButton.Yes:
            return
        context = QgsProcessingContext()
        feedback = QgsProcessingFeedback()
        algorithm = QgsApplication.processingRegistry().algorithmById("redoubt:installsolver")
        task = QgsProcessingAlgRunnerTask(algorithm, {}, context, feedback)
        self._installing = _RunningInstall(task, context, feedback)
        task.executed.connect(self._installed)
        QgsApplication.taskManager().addTask(task)
        self._notices.tell("Installing the solver…", Qgis.MessageLevel.Info)

    def _add_algorithms(self, provider: Any) -> None:
        menus = {"": self._menu}
        listed = [algorithm for algorithm in provider.algorithms() if algorithm.MENU]
        for algorithm in sorted(listed, key=lambda algorithm: algorithm.MENU):
            submenu = algorithm.MENU.submenu
            if submenu not in menus:
                menus[submenu] = self._menu.addMenu(submenu)
            title = algorithm.displayName()
            label = title if title.endswith("?") else f"{title}…"
            _add(menus[submenu], label, partial(self._show_dialog, algorithm.id(), {}))

    def _add_commands(self) -> None:
        self._menu.addSeparator()
        _add(self._menu, "Open this run's report", self._results.open_report)
        _add(self._menu, "Save this run beside the project", self._results.save)
        self._menu.addSeparator()
        samples = self._menu.addMenu("Open a sample project")
        for sample in SAMPLES.values():
            _add(samples, sample.title, partial(self.open_sample, sample))
        _add(self._menu, "Install the solver…", self.install)
        _add(self._menu, "Help", lambda: QDesktopServices.openUrl(QUrl(manual.address())))

    def _forget_run(self) -> None:
        """A finding belongs to the project that has just closed. The offer to install does not."""
        if not packages.missing():
            self._notices.clear()

    def _show_dialog(self, algorithm: str, parameters: dict[str, Any]) -> None:
        import processing  # a plugin itself, and so not there until QGIS has started

        dialog = processing.createAlgorithmDialog(algorithm, parameters)
        keep_alive(dialog)  # it may be QGIS's plain one
        getattr(dialog, "showWidget", dialog.show)()  # from QGIS 4.2 it is inside a window or a dock

    def _installed(self, succeeded: bool, _: Any) -> None:
        log = self._installing.feedback.textLog() if self._installing else ""
        self._installing = None
        if succeeded and packages.missing():
            self._notices.tell(packages.advice(), Qgis.MessageLevel.Warning)
        elif succeeded:
            self._notices.tell("The solver is installed, and Redoubt is ready.", Qgis.MessageLevel.Success)
        else:
            self._offer_install()
            QMessageBox.warning(self._iface.mainWindow(), "Redoubt", log)

    def _offer_install(self) -> None:
        message = "One step is left: installing the solver, Pyomo and HiGHS."
        self._notices.tell(message, Qgis.MessageLevel.Warning, {"Install the solver…": self.install})


def _add(menu: Any, label: str, act: Callable[[], object]) -> None:
    menu.addAction(label).triggered.connect(lambda _: act())
