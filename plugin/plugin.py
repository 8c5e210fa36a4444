"""What QGIS loads and unloads."""

from __future__ import annotations

import html
import sys
from typing import Any

from qgis.core import Qgis, QgsApplication, QgsMessageLog

from ..algorithms.host import packages
from ..algorithms.host.lifetime import UNLOADED
from ..ui.desktop.notices import show_in_full


class RedoubtPlugin:
    """The provider and the menu are imported late, since they need packages that may be missing or broken."""

    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._provider: Any = None
        self._menu: Any = None
        self._problem = ""

    def initProcessing(self) -> None:
        """Add the algorithms to Processing. `qgis_process` calls only this, and has no `iface`."""
        self._problem = packages.qgis_advice()
        if self._problem:
            QgsMessageLog.logMessage(self._problem, "Redoubt", Qgis.MessageLevel.Critical)
        elif self._provider is None:
            from .provider import RedoubtProvider

            packages.activate()
            self._provider = RedoubtProvider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()
        if self._problem:
            self._iface.messageBar().pushCritical("Redoubt", html.escape(self._problem, quote=False))
            show_in_full(self._iface.messageBar().currentItem())
        else:
            from ..ui.desktop.menu import RedoubtMenu

            self._menu = RedoubtMenu(self._iface, self._provider)

    def unload(self) -> None:
        """Runs are told to stop, and clear their drafts away by themselves. Waiting for one could freeze QGIS."""
        UNLOADED.set()
        if self._menu is not None:
            self._menu.remove()
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider)
        self._menu = None
        self._provider = None
        packages.deactivate()
        _forget_modules()


def _forget_modules() -> None:
    """Let none of the plugin's modules outlive an upgrade.

    QGIS forgets only those that it saw in an import statement. It misses most subpackages, and the algorithms, which
    the provider loads through `importlib`.
    """
    inside = __name__.partition(".")[0] + "."
    for name in list(sys.modules):
        if name.startswith(inside):
            del sys.modules[name]
