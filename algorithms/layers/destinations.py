"""Checks on where the outputs go, made before anything is solved."""

from __future__ import annotations

import errno
import os
import re
import uuid
from dataclasses import dataclass
from pathlib import Path

from qgis.core import QgsDataSourceUri, QgsProcessing, QgsProcessingOutputLayerDefinition, QgsVectorFileWriter

from ..errors import Refusal
from .run import Run
from .sources import TEXT_TABLES, WORKBOOKS, stored_at

COMPANIONS = {  # the files that go with one of these formats
    ".shp": (".shx", ".dbf", ".prj", ".qpj", ".cpg", ".qix", ".sbn", ".sbx", ".idm"),
    ".csv": (".csvt",),
    ".tab": (".dat", ".map", ".id", ".ind"),
    ".mif": (".mid",),
    ".gml": (".xsd", ".gfs"),
}
OUTDATED = (".qpj", ".qix", ".sbn", ".sbx", ".idm", ".ind", ".gfs")  # of those, what a new output lacks and must remove
DATABASES = (".gpkg", ".sqlite")
MAPS = (".shp", ".geojson", ".json", ".gpkg", ".fgb", ".kml", ".gml", ".tab", ".csv", ".tif", ".tiff", ".asc", ".vrt")


@dataclass(frozen=True)
class Place:
    """A file, or with `table` one layer of a GeoPackage that may hold others."""

    path: Path
    table: str = ""
    geometry_column: str = "geom"

    @property
    def files(self) -> list[Path]:
        return [self.path, *map(self.path.with_suffix, COMPANIONS.get(self.path.suffix.lower(), ()))]

    @property
    def style_is_anothers(self) -> bool:
        """Is there a .qml of this name that may belong to another file, as flood.qml to flood.tif beside flood.shp?"""
        own = self.path.suffix.lower()
        if own == ".gpkg" or not self.path.with_suffix(".qml").exists():  # a GeoPackage holds its own
            return False
        return any(self.path.with_suffix(suffix).exists() for suffix in MAPS if suffix != own)

    @property
    def is_styled_beside(self) -> bool:
        return (
            self.path.suffix.lower() not in (".gpkg", ".html", *TEXT_TABLES, *WORKBOOKS) and not self.style_is_anothers
        )

    def overlaps(self, other: Place) -> bool:
        if self.table and other.table and self.table.casefold() != other.table.casefold():
            return False
        return any(_same(ours, theirs) for ours in self.files for theirs in other.files)


def place_of(run: Run, name: str) -> Place | None:
    """Where an output will be written; None if it is skipped, temporary, in a database or added to a layer."""
    value, given = run.raw(name), run.parameters.get(name)
    if isinstance(given, QgsProcessingOutputLayerDefinition) and given.useRemapping():
        return None
    if not isinstance(value, str) or value == QgsProcessing.TEMPORARY_OUTPUT:
        return None
    if value.startswith("ogr:"):
        uri = QgsDataSourceUri(value[4:])
        if uri.table():
            return Place(Path(uri.database()), uri.table(), uri.geometryColumn() or "geom")
        value = uri.database() or value[4:]
    if table := re.fullmatch(r"(.+\.gpkg)\|layername=(.+)", value, re.IGNORECASE):
        return Place(Path(table[1]), table[2])
    if re.match(r"\w{2,}:", value):  # memory:, postgres: and the like; one letter is a Windows drive
        return None
    path = Path(value)
    if name != "OUTPUT_REPORT" and not QgsVectorFileWriter.driverForExtension(path.suffix):
        path = Path(f"{value}.{run.context.preferredVectorFormat()}")  # as QGIS will
    return Place(path)


def check_destinations(run: Run) -> None:
    taken: dict[str, Place] = {}
    for name in run.layers_given():
        path, table = stored_at(run, name)
        if path:
            taken[f"the input {run.label(name)}"] = Place(path, table)
    for definition in run.algorithm.destinationParameterDefinitions():
        name = definition.name()
        if place := place_of(run, name):
            for owner, other in taken.items():
                if place.overlaps(other):
                    raise Refusal(f"{run.label(name)} would overwrite {owner}: {place.path}. Choose another file.")
            if place.table and place.path.suffix.lower() not in DATABASES:
                raise Refusal(f"{run.label(name)}: only a GeoPackage (.gpkg) can take a table, not {place.path}.")
            styles = [place.path.with_suffix(".qml")] if place.is_styled_beside else []
            for path in [*place.files, *styles]:
                try:
                    _try_writing(path)
                except OSError as error:
                    raise Refusal(f"{run.label(name)} cannot be written to {path}: {error.strerror}.") from None
            taken[f"the output {run.label(name)}"] = place


def scratch_folder(parent: Path) -> Path:
    """A new hidden folder. On Windows, `tempfile` would try a parent that cannot be written two billion times."""
    folder = parent / f".redoubt-{uuid.uuid4().hex[:8]}"
    folder.mkdir()
    return folder


def set_aside(path: Path, to: Path) -> None:
    """Rename a file that the new output will lack, and that therefore cannot just be written over."""
    try:
        os.replace(path, to)
    except PermissionError:
        advice = f"{path.name} is in use. Remove its layer from QGIS and other programs, or choose another file"
        raise OSError(errno.EACCES, advice) from None


def _try_writing(path: Path) -> None:
    if path.exists() and not path.is_file():
        raise OSError(errno.EISDIR, "that is not a file")
    if path.exists() and not os.access(path, os.W_OK):
        raise OSError(errno.EACCES, "the file is read-only")
    if path.exists() and path.suffix.lower() not in DATABASES:  # closing one would drop SQLite's locks on it
        try:
            path.open("r+b").close()
        except PermissionError:
            raise OSError(errno.EACCES, "another program, such as Excel, may have it open") from None
    if path.exists() and path.suffix.lower() in OUTDATED:
        set_aside(path, path)  # Windows refuses even this if the file is open
    scratch_folder(path.parent).rmdir()


def _same(one: Path, other: Path) -> bool:
    return one.samefile(other) if one.exists() and other.exists() else one.resolve() == other.resolve()
