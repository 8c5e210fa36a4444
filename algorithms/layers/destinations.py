"""Checks on where the outputs go, made before anything is solved."""

from __future__ import annotations

import re
import tempfile
from dataclasses import dataclass
from pathlib import Path

from qgis.core import QgsDataSourceUri, QgsProcessing, QgsVectorFileWriter

from ..errors import Refusal
from .run import Run
from .sources import stored_at

SHAPEFILE = (".shp", ".shx", ".dbf", ".prj", ".cpg")


@dataclass(frozen=True)
class Place:
    """A file, or with `table` one layer of a GeoPackage that may hold others."""

    path: Path
    table: str = ""

    @property
    def files(self) -> list[Path]:
        shapefile = self.path.suffix.lower() == ".shp"
        return [self.path, *(self.path.with_suffix(suffix) for suffix in SHAPEFILE if shapefile)]

    def overlaps(self, other: Place) -> bool:
        if self.table and other.table and self.table.casefold() != other.table.casefold():
            return False
        return any(_same(ours, theirs) for ours in self.files for theirs in other.files)


def place_of(run: Run, name: str) -> Place | None:
    """Where an output will be written; None if it is skipped, temporary or in a database."""
    value = run.raw(name)
    if not isinstance(value, str) or value == QgsProcessing.TEMPORARY_OUTPUT:
        return None
    if value.startswith("ogr:"):
        uri = QgsDataSourceUri(value[4:])
        return Place(Path(uri.database() or value[4:]), uri.table())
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
            try:
                _try_writing(place.path)
            except OSError as error:
                raise Refusal(f"{run.label(name)} cannot be written to {place.path}: {error.strerror}.") from None
            taken[f"the output {run.label(name)}"] = place


def _try_writing(path: Path) -> None:
    if path.exists():
        path.open("r+b").close()
    tempfile.TemporaryFile(dir=path.parent).close()


def _same(one: Path, other: Path) -> bool:
    return one.samefile(other) if one.exists() and other.exists() else one.resolve() == other.resolve()
