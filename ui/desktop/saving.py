"""Saving a run beside the project, so that it is there when the project is reopened."""

from __future__ import annotations

import itertools
import re
import shutil
from pathlib import Path
from typing import Any

from qgis.core import QgsDataProvider, QgsProject, QgsVectorFileWriter, QgsVectorLayer
from qgis.PyQt import sip
from qgis.PyQt.QtXml import QDomDocument

from ...algorithms.errors import Refusal
from ...algorithms.writers.groups import PACKAGE, REPORT, report_of
from ...algorithms.writers.metadata import save_metadata
from ...algorithms.writers.styles import save_style


def save_run(group: Any, project: QgsProject) -> Path:
    """Copy the group's layers and report to a new folder, and have the project use the copies. Returns the folder.

    Nothing is overwritten, and a failure leaves everything as it was. A run that is saved already stays where it is.
    """
    layers = [node.layer() for node in group.findLayers() if isinstance(node.layer(), QgsVectorLayer)]
    if not any(layer.featureCount() or layer.subsetString() for layer in layers):
        raise Refusal(f"The layers of “{group.name()}” are empty. Temporary layers last until the project closes.")
    for layer in layers:
        if not layer.isValid():
            raise Refusal(f"The data of “{layer.name()}” is gone. Run the analysis again.")
        if layer.isEditable():
            raise Refusal(f"“{layer.name()}” is being edited. Save or discard the edits first.")
    home = Path(project.absolutePath()) / f"{project.baseName()} runs"
    files = {Path(layer.source().split("|")[0]) for layer in layers}
    if len(files) == 1 and (file := files.pop()).name == PACKAGE and file.parent.parent == home:
        return file.parent

    folder = home / _unused(_plain(group.name()), {path.name for path in home.glob("*")})
    folder.mkdir(parents=True)
    tables: dict[str, Any] = {}
    try:
        for layer in layers:
            tables[table := _unused(_plain(layer.name()), set(tables))] = layer
            _copy(layer, folder / PACKAGE, table, project)
            _copy_looks(layer, folder / PACKAGE, table)
        if report := report_of(group):
            group.setCustomProperty(REPORT, Path(shutil.copyfile(report, folder / "report.html")).as_posix())
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    for table, layer in tables.items():
        source, metadata, subset = f"{folder / PACKAGE}|layername={table}", layer.metadata(), layer.subsetString()
        layer.setDataSource(source, layer.name(), "ogr", QgsDataProvider.ProviderOptions())
        layer.setSubsetString(subset)
        layer.setMetadata(metadata)
    return folder


def _copy(layer: Any, path: Path, table: str, project: QgsProject) -> None:
    """All of its rows, whatever filter it has, but no joined or virtual field: the project keeps those."""
    options, subset = QgsVectorFileWriter.SaveVectorOptions(), layer.subsetString()
    options.driverName, options.layerName = "GPKG", table
    options.attributes = list(range(layer.dataProvider().fields().count()))
    if path.exists():
        options.actionOnExistingFile = QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
    layer.setSubsetString("")
    error, reason, *_ = QgsVectorFileWriter.writeAsVectorFormatV3(layer, str(path), project.transformContext(), options)
    layer.setSubsetString(subset)
    if error != QgsVectorFileWriter.WriterError.NoError:
        raise Refusal(f"“{layer.name()}” could not be saved: {reason}")


def _copy_looks(layer: Any, path: Path, table: str) -> None:
    """For whoever opens the file without the project. It must be done before the project opens it."""
    save_metadata(path, table, layer.metadata())
    if layer.isSpatial():
        style, copy = QDomDocument(), QgsVectorLayer(f"{path}|layername={table}")
        layer.exportNamedStyle(style)
        copy.importNamedStyle(style)
        save_style(copy)
        sip.delete(copy)


def _plain(name: str) -> str:
    """A name that every system takes for a folder, and a GeoPackage for a table."""
    name = " ".join(re.sub(r"[^\w ()-]", " ", name).split())[:60].strip()
    return (
        f"Run {name}".strip() if re.fullmatch(r"(?i)|con|prn|aux|nul|(com|lpt)\d|(gpkg|sqlite_|\W).*", name) else name
    )


def _unused(name: str, taken: set[str]) -> str:
    names = itertools.chain([name], (f"{name} ({count})" for count in itertools.count(2)))
    return next(one for one in names if one.casefold() not in {other.casefold() for other in taken})
