"""The files behind input layers, and why one cannot be used."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from qgis.core import QgsMapLayer, QgsProcessingUtils, QgsProviderRegistry, QgsRasterLayer

from .opening import find_or_open, turn_to_open
from .run import Run
from .values import plain

TEXT_TABLES = (".csv", ".tsv", ".txt")
WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
FROM_RASTER = {
    "DEMAND": "Turn it into points first, with “Demand from a population raster” (redoubt:demandfromraster).",
    "HAZARDS": "Turn it into polygons first, with “Hazard areas from rasters” (redoubt:hazardareas).",
}


def layer_of(run: Run, parameter: str) -> Any:
    """None if QGIS cannot open it."""
    layer = run.raw(parameter)
    return layer if isinstance(layer, QgsMapLayer) else find_or_open(str(layer), run.context)


def stored_at(run: Run, parameter: str) -> tuple[Path | None, str]:
    """The file that holds an input layer, if any, and the layer's name within it."""
    layer = layer_of(run, parameter)
    if layer is not None:
        return file_of(layer)
    return Path(run.raw(parameter)) if is_text_table(run, parameter) else None, ""


def is_text_table(run: Run, parameter: str) -> bool:
    """Is it given as the path of a text file? We read those even if QGIS cannot."""
    given = run.raw(parameter)
    return isinstance(given, str) and Path(given).suffix.lower() in TEXT_TABLES and os.path.isfile(given)


def file_of(layer: Any) -> tuple[Path | None, str]:
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    path = plain(parts.get("path"))
    return Path(path) if path else None, plain(parts.get("layerName")) or ""


def why_unopened(run: Run, parameter: str) -> str:
    given = run.raw(parameter)
    source = given.source() if isinstance(given, QgsMapLayer) else str(given)
    if isinstance(given, QgsRasterLayer) or (
        Path(source).suffix.lower() not in TEXT_TABLES and _is_raster(run, source)
    ):
        advice = FROM_RASTER.get(parameter, "It must be a vector layer or a table.")
        return f"{run.label(parameter)} is a raster: {source}. {advice}"
    path, reason = Path(source.split("|")[0]), "Check that it is a vector layer or a table, and the layer's name."
    if not path.is_file():
        reason = "There is no such file or layer."
    return f"{run.label(parameter)} could not be opened: {source}. {reason}"


def _is_raster(run: Run, source: str) -> bool:
    return find_or_open(source, run.context, QgsProcessingUtils.LayerHint.Raster) is not None


def wrong_part(run: Run, parameter: str) -> str:
    """What to say if the roads are a layer of an OpenStreetMap file that has none. Unasked, QGIS takes its points."""
    path, part = stored_at(run, parameter)
    if parameter != "NETWORK" or path is None or path.suffix.lower() not in (".pbf", ".osm") or part == "lines":
        return ""
    return (
        f"is the “{part or 'points'}” layer of an OpenStreetMap file, but roads and track are in its “lines” layer. "
        f"Pick “lines” when you add the file to QGIS, or give it as {path}|layername=lines"
    )


def sheets_of(path: Path) -> list[str]:
    with turn_to_open():
        parts = QgsProviderRegistry.instance().providerMetadata("ogr").querySublayers(str(path))
    return [part.name() for part in parts]
