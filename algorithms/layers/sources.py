"""The files behind input layers, and the ways in which QGIS misreads them."""

from __future__ import annotations

import codecs
import re
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsField, QgsFields, QgsMapLayer, QgsProcessingUtils, QgsProviderRegistry

from .run import Run
from .values import as_numbers, plain


def stored_at(run: Run, parameter: str) -> tuple[Path | None, str]:
    """The file that holds an input layer, if any, and the layer's name within it."""
    layer = run.raw(parameter)
    if not isinstance(layer, QgsMapLayer):
        layer = QgsProcessingUtils.mapLayerFromString(str(layer), run.context)
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()) if layer else {}
    path = plain(parts.get("path"))
    return Path(path) if path else None, plain(parts.get("layerName")) or ""


def why_unopened(run: Run, parameter: str) -> str:
    source = str(run.raw(parameter))
    path, reason = Path(source.split("|")[0]), "Check that it is a vector layer or a table, and the layer's name."
    if not path.is_file():
        reason = "There is no such file or layer."
    elif path.suffix.lower() in (".csv", ".tsv", ".txt"):
        reason = "Save it as a .csv file in UTF-8, with the names of at least two columns in its first row."
    return f"{run.label(parameter)} could not be opened: {source}. {utf16_advice(path) or reason}"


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


def has_headings_as_data(run: Run, fields: Any, features: list[Any]) -> bool:
    """GDAL takes a spreadsheet's first row for data if the second holds no number, and makes up the fields' names."""
    if len(features) < 2 or not all(re.fullmatch(r"Field\d+", name) for name in fields.names()):
        return False
    first = [plain(value) for value in features[0].attributes()]
    if len(set(first)) < len(first) or not all(isinstance(value, str) for value in first) or _has_numbers(first):
        return False
    asked_for = any(value in first for value in run.parameters.values() if isinstance(value, str))
    return asked_for or any(_has_numbers(feature.attributes()) for feature in features[1:])


def _has_numbers(values: list[Any]) -> bool:
    return bool(np.isfinite(as_numbers([plain(value) for value in values]).values).any())


def take_headings(fields: Any, features: list[Any]) -> Any:
    """Remove the first feature, and return the fields under the names that it holds."""
    named = QgsFields()
    for field, heading in zip(fields, features.pop(0).attributes()):
        named.append(QgsField(plain(heading), field.type()))
    for feature in features:
        feature.setFields(named, False)
    return named
