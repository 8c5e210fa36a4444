"""What must outlast the plugin, since tasks, dialogs and models hold copies of its algorithms after it is unloaded."""

from __future__ import annotations

import threading
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingProvider
from qgis.PyQt import sip
from qgis.PyQt.QtGui import QIcon

UNLOADED = threading.Event()  # once it is set, every run stops as if it were cancelled


class EmptyProvider(QgsProcessingProvider):
    """Redoubt's provider, without its algorithms."""

    def id(self) -> str:
        return "redoubt"

    def name(self) -> str:
        return "Redoubt"

    def icon(self) -> Any:
        return QIcon(str(Path(__file__).resolve().parents[2] / "resources" / "icon.svg"))

    def loadAlgorithms(self) -> None:
        """It has none."""


# Unloading deletes the real provider, and QGIS would crash on a copy's pointer to it. Copies point to this one.
LASTING_PROVIDER = EmptyProvider()
sip.transferto(LASTING_PROVIDER, None)  # so that it is never deleted
