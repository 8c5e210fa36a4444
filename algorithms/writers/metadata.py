"""The question and the finding, in the metadata of a run's layers and of their files."""

from __future__ import annotations

import os
from datetime import datetime
from pathlib import Path
from typing import Any

from qgis.core import QgsLayerMetadata, QgsNotSupportedException, QgsProviderRegistry

from ..layers.run import Run


def metadata_of(run: Run, output: str, results: dict[str, Any]) -> Any:
    metadata = QgsLayerMetadata()
    metadata.setType("dataset")
    metadata.setLanguage("en")
    metadata.setTitle(f"{run.algorithm.parameterDefinition(output).description()}: {run.name}")
    paragraphs = [f"Question: {run.question}", f"Finding: {results['FINDING']}", f"Status: {results['STATUS']}"]
    metadata.setAbstract("\n\n".join([*paragraphs, *(f"Warning: {warning}" for warning in run.warnings)]))
    metadata.setHistory([f"Made by Redoubt on {datetime.now():%Y-%m-%d at %H:%M}.", run.command, *run.command_notes])
    return metadata


def describe(run: Run, output: str, source: str, metadata: Any) -> None:
    """The run's own layer gets the metadata. So does the file: inside a GeoPackage, and otherwise as a .qmd."""
    for layer in run.context.temporaryLayerStore().mapLayers().values():
        if source in (layer.id(), layer.source()):
            layer.setMetadata(metadata)
    path = Path(source.split("|")[0])
    # A plain table, which has no style beside it, gets no such file either.
    wanted = os.path.isfile(path) and (path.suffix.lower() == ".gpkg" or path.with_suffix(".qml").is_file())
    if wanted and not save_metadata(source, metadata):
        run.watch.say(f"{run.label(output)} is written, but its metadata could not be saved with it.")


def save_metadata(source: str, metadata: Any) -> bool:
    registry = QgsProviderRegistry.instance()
    if source.lower().endswith(".gpkg"):  # QGIS files the metadata under the table's name, and does not look it up
        tables = registry.providerMetadata("ogr").querySublayers(source)
        source += f"|layername={tables[0].name()}" if tables else ""
    try:
        return bool(registry.saveLayerMetadata("ogr", source, metadata)[0])
    except QgsNotSupportedException:
        return False
