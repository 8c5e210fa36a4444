"""Where a layer is stored, or an output will be: a file, or a table in one."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

from qgis.core import QgsDataSourceUri, QgsProcessing, QgsProcessingOutputLayerDefinition, QgsVectorFileWriter

from .run import Run
from .sources import TEXT_TABLES, WORKBOOKS

COMPANIONS = {  # the files that go with one of these formats
    ".shp": (".shx", ".dbf", ".prj", ".qpj", ".cpg", ".qix", ".sbn", ".sbx", ".idm"),
    ".csv": (".csvt",),
    ".tab": (".dat", ".map", ".id", ".ind"),
    ".mif": (".mid",),
    ".gml": (".xsd", ".gfs"),
}
# Formats whose style QGIS looks for in a .qml of the same name.
MAPS = (".shp", ".geojson", ".json", ".gpkg", ".fgb", ".kml", ".gml", ".tab", ".csv", ".tif", ".tiff", ".asc", ".vrt")


@dataclass(frozen=True)
class Place:
    """A file, or with `table` one layer of a GeoPackage that may hold others."""

    path: Path
    table: str = ""
    geometry_column: str = "geom"

    @property
    def files(self) -> list[Path]:
        """The file and its companions, whether they exist or not."""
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
        """Will an output here get a .qml beside it?"""
        if self.path.suffix.lower() in (".gpkg", ".html", *TEXT_TABLES, *WORKBOOKS):
            return False
        return not self.style_is_anothers

    def overlaps(self, other: Place) -> bool:
        """Would writing to one place change the other?"""
        if self.table and other.table and self.table.casefold() != other.table.casefold():
            return False
        return any(_same(ours, theirs) for ours in self.files for theirs in other.files)


def place_of(run: Run, name: str) -> Place | None:
    """Where an output will be written; None if it is skipped, temporary, in a database or added to a layer."""
    value = run.raw(name)
    given = run.parameters.get(name)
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


def _same(one: Path, other: Path) -> bool:
    return one.samefile(other) if one.exists() and other.exists() else one.resolve() == other.resolve()
