"""The files behind input layers, and the ways in which QGIS misreads them."""

from __future__ import annotations

import codecs
import re
from pathlib import Path
from typing import Any

from qgis.core import QgsField, QgsFields, QgsMapLayer, QgsProcessingUtils, QgsProviderRegistry

from .run import Run
from .values import as_decimal, as_text, plain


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
    else:
        with path.open("rb") as file:
            start = file.read(64)
        if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            reason = "Its text is in UTF-16 (“Unicode text”). Save it as CSV in UTF-8."
        elif path.suffix.lower() in (".csv", ".tsv", ".txt"):
            reason = "Save it as a .csv file in UTF-8, with the names of at least two columns in its first row."
    return f"{run.label(parameter)} could not be opened: {source}. {reason}"


def has_headings_as_data(fields: Any, features: list[Any]) -> bool:
    """GDAL takes a spreadsheet's first row for data if the second is blank or all text, and makes up names."""
    if len(features) < 2 or not all(re.fullmatch(r"Field\d+", name) for name in fields.names()):
        return False
    first, second = ([plain(value) for value in feature.attributes()] for feature in features[:2])
    wordy = all(isinstance(value, str) and as_decimal(value) is None for value in first)
    return wordy and len(set(first)) == len(first) and any(as_decimal(as_text(value)) is not None for value in second)


def take_headings(fields: Any, features: list[Any]) -> Any:
    """Remove the first feature, and return the fields under the names that it holds."""
    named = QgsFields()
    for field, heading in zip(fields, features.pop(0).attributes()):
        named.append(QgsField(plain(heading), field.type()))
    for feature in features:
        feature.setFields(named, False)
    return named
