"""The files behind input layers, and why one cannot be used."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsMapLayer,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsProviderRegistry,
    QgsRasterLayer,
)

from ..errors import Refusal
from .opening import find_or_open, turn_to_open
from .run import Run
from .values import plain

TEXT_TABLES = (".csv", ".tsv", ".txt")
WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
RASTER_ADVICE = {
    "DEMAND": "Turn it into points first, with “Demand from a population raster” (redoubt:demandfromraster).",
    "HAZARDS": "Turn it into polygons first, with “Hazard areas from rasters” (redoubt:hazardareas).",
}


def layer_of(run: Run, parameter: str) -> Any:
    """The map layer behind an input parameter. None if QGIS cannot open it."""
    layer = run.raw(parameter)
    return layer if isinstance(layer, QgsMapLayer) else find_or_open(str(layer), run.context)


def stored_at(run: Run, parameter: str) -> tuple[Path | None, str]:
    """The file that holds an input layer, if any, and the layer's name within it."""
    layer = layer_of(run, parameter)
    if layer is not None:
        return file_of(layer)
    if is_text_table(run, parameter):
        return Path(run.raw(parameter)), ""
    return None, ""


def is_subset(run: Run, parameter: str) -> bool:
    """Is the input limited to the selected features, to the first few, or by a filter in the dialog?"""
    given = run.parameters[parameter]
    if not isinstance(given, QgsProcessingFeatureSourceDefinition):
        return False
    return bool(given.selectedFeaturesOnly or given.featureLimit >= 0 or getattr(given, "filterExpression", ""))


def is_text_table(run: Run, parameter: str) -> bool:
    """Is the input given as the path of a text file? Redoubt reads those even if QGIS cannot."""
    given = run.raw(parameter)
    return isinstance(given, str) and Path(given).suffix.lower() in TEXT_TABLES and os.path.isfile(given)


def file_part(source: str) -> str:
    """A layer's source without its options: "a.gpkg|layername=b" gives "a.gpkg"."""
    return source.partition("|")[0]


def file_of(layer: Any) -> tuple[Path | None, str]:
    """The file that holds a map layer, if any, and the layer's name within it."""
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    path = plain(parts.get("path"))
    return Path(path) if path else None, plain(parts.get("layerName")) or ""


def why_unopened(run: Run, parameter: str) -> str:
    """The message for an input that QGIS cannot open as a vector layer."""
    given = run.raw(parameter)
    source = given.source() if isinstance(given, QgsMapLayer) else str(given)
    label = run.label(parameter)
    if isinstance(given, QgsRasterLayer) or _is_raster(run, source):
        advice = RASTER_ADVICE.get(parameter, "It must be a vector layer or a table.")
        return f"{label} is a raster: {source}. {advice}"
    if not Path(file_part(source)).is_file():
        return f"{label} could not be opened: {source}. There is no such file or layer."
    return f"{label} could not be opened: {source}. Check that it is a vector layer or a table, and the layer's name."


def _is_raster(run: Run, source: str) -> bool:
    if Path(source).suffix.lower() in TEXT_TABLES:
        return False
    return find_or_open(source, run.context, QgsProcessingUtils.LayerHint.Raster) is not None


def check_openstreetmap_part(run: Run, parameter: str, title: str) -> None:
    """Refuse as a network any layer of an OpenStreetMap file but its lines. Unasked, QGIS takes the file's points."""
    path, part = stored_at(run, parameter)
    if parameter == "NETWORK" and path is not None and path.suffix.lower() in (".pbf", ".osm") and part != "lines":
        raise Refusal(
            f"{title} is the “{part or 'points'}” layer of an OpenStreetMap file, but roads and track are in its "
            f"“lines” layer. Pick “lines” when you add the file to QGIS, or give it as {path}|layername=lines"
        )


def sheets_of(path: Path) -> list[str]:
    """The names of a workbook's sheets, or of a GeoPackage's tables."""
    with turn_to_open():
        parts = QgsProviderRegistry.instance().providerMetadata("ogr").querySublayers(str(path))
    return [part.name() for part in parts]
