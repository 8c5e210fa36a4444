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

LONGEST_NAME = 60  # letters
# No name at all, a device's name on Windows, a prefix that GeoPackage or SQLite reserves, or a sign at the start.
UNUSABLE_NAME = re.compile(r"|con|prn|aux|nul|(com|lpt)\d|(gpkg|sqlite_|\W).*", re.IGNORECASE)


def save_run(group: Any, project: QgsProject) -> Path:
    """Copy the group's layers and report to a new folder, and have the project use the copies. Returns the folder.

    Nothing is overwritten, and a failure leaves everything as it was. A run that is saved already stays where it is.
    """
    layers = [node.layer() for node in group.findLayers() if isinstance(node.layer(), QgsVectorLayer)]
    _check_savable(group.name(), layers)
    home = Path(project.absolutePath()) / f"{project.baseName()} runs"
    files = {Path(layer.source().split("|")[0]) for layer in layers}
    if len(files) == 1 and (file := files.pop()).name == PACKAGE and file.parent.parent == home:
        return file.parent

    folder = home / _unused(_plain(group.name()), {path.name for path in home.glob("*")})
    folder.mkdir(parents=True)
    tables: dict[str, Any] = {}
    try:
        for layer in layers:
            table = _unused(_plain(layer.name()), set(tables))
            tables[table] = layer
            _copy(layer, folder / PACKAGE, table, project)
            _copy_looks(layer, folder / PACKAGE, table)
        if report := report_of(group):
            copy = Path(shutil.copyfile(report, folder / "report.html"))
            group.setCustomProperty(REPORT, copy.as_posix())
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    for table, layer in tables.items():
        _use_copy(layer, folder / PACKAGE, table)
    return folder


def _check_savable(run_name: str, layers: list[Any]) -> None:
    if not any(layer.featureCount() or layer.subsetString() for layer in layers):
        raise Refusal(f"The layers of “{run_name}” are empty. Temporary layers last until the project closes.")
    for layer in layers:
        if not layer.isValid():
            raise Refusal(f"The data of “{layer.name()}” is gone. Run the analysis again.")
        if layer.isEditable():
            raise Refusal(f"“{layer.name()}” is being edited. Save or discard the edits first.")


def _use_copy(layer: Any, path: Path, table: str) -> None:
    """Have the layer read from the saved table, with the filter and the metadata that it had."""
    metadata = layer.metadata()
    subset = layer.subsetString()
    layer.setDataSource(f"{path}|layername={table}", layer.name(), "ogr", QgsDataProvider.ProviderOptions())
    layer.setSubsetString(subset)
    layer.setMetadata(metadata)


def _copy(layer: Any, path: Path, table: str, project: QgsProject) -> None:
    """Write all the layer's rows, whatever filter it has, but no joined or virtual field: the project keeps those."""
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = "GPKG"
    options.layerName = table
    options.attributes = list(range(layer.dataProvider().fields().count()))
    if path.exists():
        options.actionOnExistingFile = QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
    subset = layer.subsetString()
    layer.setSubsetString("")
    error, reason, *_ = QgsVectorFileWriter.writeAsVectorFormatV3(layer, str(path), project.transformContext(), options)
    layer.setSubsetString(subset)
    if error != QgsVectorFileWriter.WriterError.NoError:
        raise Refusal(f"“{layer.name()}” could not be saved: {reason}")


def _copy_looks(layer: Any, path: Path, table: str) -> None:
    """Store the layer's metadata and style in the file, for whoever opens it without the project.

    This must be done before the project opens the file.
    """
    save_metadata(path, table, layer.metadata())
    if layer.isSpatial():
        style = QDomDocument()
        copy = QgsVectorLayer(f"{path}|layername={table}")
        layer.exportNamedStyle(style)
        copy.importNamedStyle(style)
        save_style(copy)
        sip.delete(copy)


def _plain(name: str) -> str:
    """A name that every system takes for a folder, and a GeoPackage for a table."""
    words = re.sub(r"[^\w ()-]", " ", name).split()
    name = " ".join(words)[:LONGEST_NAME].strip()
    return f"Run {name}".strip() if UNUSABLE_NAME.fullmatch(name) else name


def _unused(name: str, taken: set[str]) -> str:
    """The first of "name", "name (2)" and so on that is not taken, in any case of letters."""
    names = itertools.chain([name], (f"{name} ({count})" for count in itertools.count(2)))
    return next(one for one in names if one.casefold() not in {other.casefold() for other in taken})
