"""The question and the finding, in the metadata of a run's layers and of their files."""

from __future__ import annotations

import contextlib
import os
import sqlite3
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

from osgeo import gdal
from qgis.core import QgsLayerMetadata
from qgis.PyQt.QtXml import QDomDocument

from ..layers.run import Run
from ..layers.sources import file_of

MADE = "Made by Redoubt on"  # how a history begins
STANDARD = "http://mrcc.com/qgis.dtd"  # by which QGIS knows its own among a GeoPackage's metadata


def metadata_of(run: Run, output: str, results: dict[str, Any]) -> Any:
    """An output layer's metadata: the question, the finding, the warnings and the command that repeats the run."""
    metadata = QgsLayerMetadata()
    metadata.setType("dataset")
    metadata.setLanguage("en")
    metadata.setTitle(f"{run.algorithm.parameterDefinition(output).description()}: {run.name}")
    paragraphs = [f"Question: {run.question}", f"Finding: {results['FINDING']}", f"Status: {results['STATUS']}"]
    metadata.setAbstract("\n\n".join([*paragraphs, *(f"Warning: {warning}" for warning in run.warnings)]))
    metadata.setHistory([f"{MADE} {datetime.now():%Y-%m-%d at %H:%M}.", run.command, *run.command_notes])
    return metadata


def describe(run: Run, output: str, source: str, metadata: Any) -> None:
    """Give the metadata to the output, to its file, and to any layer of the project that shows that file."""
    file, _, table = source.partition("|layername=")
    _give(run.context.temporaryLayerStore(), source, metadata)
    if not os.path.isfile(file):
        return
    if run.context.project():
        run.afterwards.append(partial(_give, run.context.project(), source, metadata))
    try:
        save_metadata(Path(file), table, metadata)
    except (OSError, RuntimeError, sqlite3.Error) as error:
        run.watch.warn(f"{run.label(output)} is written, but the finding could not be saved in its metadata: {error}")


def save_metadata(path: Path, table: str, metadata: Any) -> None:
    """Save it inside a GeoPackage, or else as a .qmd beside the file's style. A plain table has neither."""
    document = QDomDocument()
    root = document.appendChild(document.createElement("qgis")).toElement()
    metadata.writeMetadataXml(root, document)
    if path.suffix.lower() == ".gpkg":
        _store(path, table, document.toString())
    elif path.with_suffix(".qml").is_file():
        path.with_suffix(".qmd").write_text(document.toString(), encoding="utf-8")


def _store(path: Path, table: str, text: str) -> None:
    """Replace a table's metadata in a GeoPackage, through SQLite.

    QGIS's own way changes the file's journal mode, after which layers that have it open can no longer read it.
    """
    package = gdal.OpenEx(str(path), gdal.OF_VECTOR | gdal.OF_UPDATE)
    layer = None if package is None else package.GetLayer(table or 0)
    if layer is None:
        raise OSError(gdal.GetLastErrorMsg())
    table = layer.GetName()
    layer.SetMetadataItem("MADE_BY", "Redoubt")  # so that GDAL makes the tables of metadata, as it closes the file
    del layer, package
    with contextlib.closing(sqlite3.connect(path)) as database, database:
        earlier = database.execute(
            "SELECT id FROM gpkg_metadata JOIN gpkg_metadata_reference ON id = md_file_id "
            "WHERE md_standard_uri = ? AND lower(table_name) = lower(?)",
            (STANDARD, table),
        ).fetchall()
        database.executemany("DELETE FROM gpkg_metadata_reference WHERE md_file_id = ?", earlier)
        database.executemany("DELETE FROM gpkg_metadata WHERE id = ?", earlier)
        row = database.execute("INSERT INTO gpkg_metadata (md_standard_uri, metadata) VALUES (?, ?)", (STANDARD, text))
        database.execute(
            "INSERT INTO gpkg_metadata_reference (reference_scope, table_name, md_file_id) VALUES ('table', ?, ?)",
            (table, row.lastrowid),
        )


def _give(owner: Any, source: str, metadata: Any) -> None:
    """Set the metadata on the layers of a project or a layer store that show this source: a file, or a layer's id."""
    file, _, table = source.partition("|layername=")
    for layer in owner.mapLayers().values():
        path, shown = file_of(layer)
        same_file = path is not None and os.path.realpath(path) == os.path.realpath(file)
        if layer.id() == source or (same_file and table.casefold() in ("", shown.casefold())):
            layer.setMetadata(metadata)
