"""What can be done with a finished run: read its finding, open its report, and save it."""

from __future__ import annotations

import sqlite3
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import Qgis, QgsProject
from qgis.PyQt.QtCore import QModelIndex, Qt, QTimer, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QApplication

from ...algorithms.errors import Refusal
from ...algorithms.writers.groups import Finished, group_of, is_run, open_legends, report_of, runs_in
from .notices import Notices
from .overwritten import release_overwritten
from .saving import save_run

_LEVELS = Qgis.MessageLevel


class Results:
    def __init__(self, iface: Any, notices: Notices) -> None:
        self._iface = iface
        self._notices = notices

    def announce(self, run: Finished) -> None:
        """Show the run's finding in the message bar, with buttons for its report and for saving."""
        buttons: dict[str, Callable[[], None]] = {}
        if run.report:
            buttons["Open the report"] = partial(self._open, Path(run.report))
        if run.has_layers:
            buttons["Save this run"] = lambda: self._save(group_of(run, QgsProject.instance().layerTreeRoot()))
        self._notices.tell(run.finding, _LEVELS.Warning if run.doubtful else _LEVELS.Success, buttons, run.name)

    def present(self, run: Finished) -> None:
        """Open the run's legends once QGIS has finished adding layers, since it folds and selects them as it goes.

        Nothing stays selected: QGIS adds a layer beside the selected one, so the next would join this run.
        """

        def tidy() -> None:
            root = QgsProject.instance().layerTreeRoot()
            group = group_of(run, root)
            if group is not None and group.findLayers():
                view.setCurrentIndex(QModelIndex())
                open_legends(group, root)

        view = self._iface.layerTreeView()
        view.setCurrentIndex(QModelIndex())
        QTimer.singleShot(0, tidy)

    def check_files(self) -> None:
        """Warn of layers in a project just opened whose files another run has written over."""
        if names := release_overwritten(QgsProject.instance()):
            message = f"Another run has written over these layers, so they have left their groups: {', '.join(names)}."
            self._notices.tell(message, _LEVELS.Warning)

    def open_report(self) -> None:
        group = self._chosen()
        self._open(report_of(group) if group is not None else None)

    def save(self) -> None:
        self._save(self._chosen())

    def _chosen(self) -> Any:
        """The run that is selected in the Layers panel, or else the topmost that is shown, or else the topmost."""
        view = self._iface.layerTreeView()
        for node in view.selectedNodes():
            while node is not None and not is_run(node):
                node = node.parent()
            if node is not None:
                return node
        runs = runs_in(QgsProject.instance().layerTreeRoot())
        return next((group for group in runs if group.isVisible()), runs[0] if runs else None)

    def _open(self, report: Path | None) -> None:
        if report is None or not report.is_file():
            message = "There is no report. One that is not saved lasts until QGIS closes, or until it is written over."
            self._notices.tell(message, _LEVELS.Warning)
        else:
            QDesktopServices.openUrl(QUrl.fromLocalFile(str(report)))

    def _save(self, group: Any) -> None:
        project = QgsProject.instance()
        if group is None:
            self._notices.tell("This project has no such run. Run an analysis first.", _LEVELS.Warning)
            return
        if not project.fileName():
            self._iface.actionSaveProjectAs().trigger()
        if not project.absolutePath():
            self._notices.tell("The run is not saved. Save the project as a file first.", _LEVELS.Warning)
            return
        QApplication.setOverrideCursor(Qt.CursorShape.WaitCursor)
        try:
            folder = save_run(group, project)
        except (Refusal, OSError, sqlite3.Error) as problem:
            self._notices.tell(f"The run is not saved. {problem}", _LEVELS.Critical)
            return
        finally:
            QApplication.restoreOverrideCursor()
        project.setDirty(True)
        self._iface.actionSaveProject().trigger()
        report = report_of(group)
        buttons = {"Open the report": partial(self._open, report)} if report else None
        if project.isDirty():
            message = f"Saved in {folder}. The project itself is not saved yet."
            self._notices.tell(message, _LEVELS.Warning, buttons, group.name())
        else:
            self._notices.tell(f"Saved in {folder}.", _LEVELS.Success, buttons, group.name())
