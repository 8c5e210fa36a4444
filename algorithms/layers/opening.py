"""Opening layers, one thread at a time.

QGIS shares one GDAL dataset between the layers of a file, and takes its locks in two different orders while it opens
them. Two runs that open the same GeoPackage at once can therefore deadlock or crash (QGIS#58337).
"""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from qgis.core import QgsProcessingUtils, QgsVectorLayer

# The thread whose turn it is may be waiting for the main thread, to ask for a password. So nobody waits for ever.
PATIENCE_SECONDS = 20.0

_turn = threading.RLock()


@contextmanager
def turn_to_open() -> Iterator[None]:
    is_ours = _turn.acquire(timeout=PATIENCE_SECONDS)
    try:
        yield
    finally:
        if is_ours:
            _turn.release()


def open_vector(*arguments: Any) -> Any:
    """`QgsVectorLayer`, in turn."""
    with turn_to_open():
        return QgsVectorLayer(*arguments)


def find_or_open(source: str, context: Any, hint: Any = QgsProcessingUtils.LayerHint.UnknownType) -> Any:
    """The layer of the project or the context that has this source, or else a new one. None if there is none."""
    with turn_to_open():
        return QgsProcessingUtils.mapLayerFromString(source, context, True, hint)
