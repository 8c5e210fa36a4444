"""The files behind input layers, and the ways in which QGIS misreads them."""

from __future__ import annotations

import codecs
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsField, QgsFields, QgsMapLayer, QgsProcessingUtils, QgsProviderRegistry, QgsRasterLayer

from ..readers.records import Records
from .run import Run
from .values import as_numbers, plain

TEXT_TABLES = (".csv", ".tsv", ".txt")
FROM_RASTER = {
    "DEMAND": "Turn it into points first, with “Demand from a population raster” (redoubt:demandfromraster).",
    "HAZARDS": "Turn it into polygons first, with “Hazard areas from rasters” (redoubt:hazardareas).",
}


def stored_at(run: Run, parameter: str) -> tuple[Path | None, str]:
    """The file that holds an input layer, if any, and the layer's name within it."""
    layer = run.raw(parameter)
    if not isinstance(layer, QgsMapLayer):
        layer = QgsProcessingUtils.mapLayerFromString(str(layer), run.context)
    return file_of(layer) if layer else (None, "")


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
    elif path.suffix.lower() in TEXT_TABLES:
        reason = "Save it as a .csv file in UTF-8, with the names of at least two columns in its first row."
    return f"{run.label(parameter)} could not be opened: {source}. {utf16_advice(path) or reason}"


def _is_raster(run: Run, source: str) -> bool:
    return (
        QgsProcessingUtils.mapLayerFromString(source, run.context, True, QgsProcessingUtils.LayerHint.Raster)
        is not None
    )


def wrong_part(run: Run, parameter: str) -> str:
    """What to say if the roads are a layer of an OpenStreetMap file that has none. Unasked, QGIS takes its points."""
    path, part = stored_at(run, parameter)
    if parameter != "NETWORK" or path is None or path.suffix.lower() not in (".pbf", ".osm") or part == "lines":
        return ""
    return (
        f"is the “{part or 'points'}” layer of an OpenStreetMap file, but roads and track are in its “lines” layer. "
        f"Pick “lines” when you add the file to QGIS, or give it as {path}|layername=lines"
    )


def utf16_advice(path: Path | None) -> str:
    """GDAL cannot read UTF-16. Depending on its version it refuses the file, or finds no rows or no fields in it."""
    if path is None or not path.is_file():
        return ""
    with path.open("rb") as file:
        marked = file.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    return "Its text is in UTF-16 (“Unicode text”). Save it as CSV in UTF-8." if marked else ""


def has_semicolons(path: Path | None) -> bool:
    """Is it a CSV file from a country that writes decimal commas, to judge by its first line?"""
    if path is None or path.suffix.lower() != ".csv" or not path.is_file():
        return False
    with path.open("rb") as file:
        return b";" in file.readline(10_000)


def has_headings_as_data(run: Run, records: Records) -> bool:
    """GDAL takes a spreadsheet's first row for data if the second holds no number, and makes up the fields' names."""
    if len(records) < 2 or not all(re.fullmatch(r"Field\d+", name) for name in records.fields.names()):
        return False
    first = [plain(column[0]) for column in records.columns]
    if len(set(first)) < len(first) or not all(isinstance(value, str) for value in first) or _has_numbers(first):
        return False
    asked_for = any(value in first for value in run.parameters.values() if isinstance(value, str))
    return asked_for or any(_has_numbers(column[1:]) for column in records.columns)


def _has_numbers(values: list[Any]) -> bool:
    return bool(np.isfinite(as_numbers([plain(value) for value in values]).values).any())


def take_headings(records: Records) -> Records:
    """Without the first row, and with the names that it holds."""
    named = QgsFields()
    for field, column in zip(records.fields, records.columns):
        named.append(QgsField(plain(column[0]), field.type()))
    return replace(records.only(range(1, len(records))), fields=named)
