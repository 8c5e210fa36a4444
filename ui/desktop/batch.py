"""A way round a fault in QGIS's batch dialog, which 3.22 and 3.40 both have.

After a run that wrote a report, it lists the report without the time that the list requires. The error leaves the
dialog locked and its task running for ever. While Redoubt is loaded, the list takes a missing time as now.
"""

from __future__ import annotations

import time
from typing import Any


def work_round() -> None:
    results = _results()

    def add(*given: Any, **named: Any) -> None:
        if not given:
            named.setdefault("timestamp", time.localtime())
        type(results).addResult(results, *given, **named)

    results.addResult = add


def restore() -> None:
    vars(_results()).pop("addResult", None)


def _results() -> Any:
    from processing.core.ProcessingResults import resultsList  # a plugin itself, and so not there until QGIS starts

    return resultsList
