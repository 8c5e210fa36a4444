"""A way round a fault in the batch dialog of older QGIS.

After a run that wrote a report, it lists the report without the time that the list requires. The error leaves the
dialog locked and its task running for ever. While Redoubt is loaded, the list takes the time as now.
"""

from __future__ import annotations

import time
from typing import Any

from qgis.core import Qgis

MENDED_BY = 34000


def work_round() -> None:
    if Qgis.QGIS_VERSION_INT < MENDED_BY:
        from processing.core.ProcessingResults import resultsList

        def add(icon: Any, name: str, timestamp: Any = None, result: Any = None) -> None:
            type(resultsList).addResult(resultsList, icon, name, timestamp or time.localtime(), result)

        resultsList.addResult = add


def restore() -> None:
    if Qgis.QGIS_VERSION_INT < MENDED_BY:
        from processing.core.ProcessingResults import resultsList

        vars(resultsList).pop("addResult", None)
