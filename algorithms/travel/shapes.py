"""The way to shapely, which not every QGIS has, and which came in two versions that differ."""

from __future__ import annotations

import importlib
import warnings
from collections.abc import Sequence
from typing import Any

from ..errors import Refusal
from ..versions import is_older

MODULES = (
    "shapely.geometry",
    "shapely.ops",
    "shapely.prepared",
    "shapely.strtree",
    "shapely.validation",
    "shapely.wkb",
)
OLDEST = "1.8"


def load_shapely() -> Any:
    """The package, with its `MODULES`. Call it on use, so that all else works without it."""
    try:
        for name in MODULES:
            importlib.import_module(name)
        shapely = importlib.import_module("shapely")
    except Exception as error:  # one without its GEOS, or built for another numpy, fails in many ways
        problem = f"this QGIS cannot load it ({error})"
    else:
        if not is_older(getattr(shapely, "__version__", None), OLDEST):
            return shapely
        problem = f"this QGIS has {shapely.__version__}"
    raise Refusal(
        f"Hazards and preparing a network need the Python package shapely 1.8 or later, and {problem}. Get it from the "
        "same source as QGIS, because pip's clashes with QGIS. On Debian or Ubuntu: sudo apt install python3-shapely. "
        "On Windows, add python3-shapely in the OSGeo4W setup. On macOS, install a newer QGIS. Then restart QGIS."
    )


class BoxIndex:
    """A spatial index of many shapes, which works in both versions."""

    def __init__(self, shapes: Sequence[Any]) -> None:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "STRtree will be changed")
            tree = load_shapely().strtree.STRtree(shapes)
        self._query = getattr(tree, "query_items", tree.query)  # in 1.8 `query` gives shapes, not their indices

    def near(self, shape: Any) -> list[int]:
        """The indices, in order, of the shapes whose bounding boxes meet this one's."""
        return sorted(map(int, self._query(shape)))
