"""Changing a GeoPackage that may be open elsewhere. It is always done through SQLite, in one transaction.

Replacing the file itself would fail on Windows, and elsewhere leave its write-ahead log to corrupt the new one.
"""

from __future__ import annotations

import contextlib
import sqlite3
from pathlib import Path
from typing import Any

from osgeo import gdal, ogr

from ..watch import Watch
from .destinations import DATABASES
from .styles import STYLE_NAME

STYLES = "layer_styles"  # the table in which QGIS keeps them
PATIENCE = 5  # seconds to wait for another program's lock
ROWS_BETWEEN_CHECKS = 2000
_BUSY = 5, 6  # SQLite's codes for a locked file and a locked table


def is_database(path: Path) -> bool:
    """Is it an SQLite file? SQLite is asked, since closing it after a plain read would drop QGIS's locks on it."""
    if path.suffix.lower() not in DATABASES:
        return False
    try:
        with contextlib.closing(sqlite3.connect(path, timeout=0)) as database:
            database.execute("PRAGMA schema_version")
    except sqlite3.DatabaseError as error:
        return isinstance(error, sqlite3.OperationalError)  # only locked
    return True


def copy_database(source: Path, target: Path) -> None:
    """Make the target's contents those of the source, or leave them as they are."""

    def give_up_if_locked(status: int, *_: int) -> None:
        if status in _BUSY:
            raise sqlite3.OperationalError("it is being edited, in QGIS or in another program")

    try:
        with contextlib.ExitStack() as stack:
            old = stack.enter_context(contextlib.closing(sqlite3.connect(source, timeout=PATIENCE)))
            new = stack.enter_context(contextlib.closing(sqlite3.connect(target, timeout=PATIENCE)))
            old.backup(new, progress=give_up_if_locked)
    except sqlite3.Error as error:
        raise OSError(f"{target.name} could not be replaced: {error}.") from None


class Package:
    """An open transaction on a GeoPackage, which is made if it is not there. Closing it uncommitted changes nothing."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._pending = False
        self._file: Any
        if path.exists() and path.stat().st_size:
            self._file = self._done(gdal.OpenEx, str(path), gdal.OF_VECTOR | gdal.OF_UPDATE)
        else:
            driver = gdal.GetDriverByName("GPKG" if path.suffix.lower() == ".gpkg" else "SQLite")
            self._file = self._done(driver.Create, str(path), 0, 0, 0, gdal.GDT_Unknown)
        self._done(self._file.StartTransaction)
        self._pending = True

    def take(self, draft: Path, table: str, geometry_column: str, watch: Watch) -> None:
        """Copy the draft's one layer, and its style, over the table. The user's own styles for that table stay."""
        source = self._done(gdal.OpenEx, str(draft), gdal.OF_VECTOR)
        layer = source.GetLayer(0)
        index = f"SPATIAL_INDEX={'YES' if layer.TestCapability(ogr.OLCFastSpatialFilter) else 'NO'}"
        copy = self._create(layer, table, "OVERWRITE=YES", f"GEOMETRY_NAME={geometry_column}", index)
        for row, feature in enumerate(layer):
            if row % ROWS_BETWEEN_CHECKS == 0:
                watch.check()
            self._add(copy, feature, feature.GetFID())

        styles = self._file.GetLayerByName(STYLES)
        drafted = source.GetLayerByName(STYLES)
        if styles is not None:
            self._retire_styles(styles, table)
        if drafted is not None:
            if styles is None:
                styles = self._create(drafted, STYLES)
            for style in drafted:
                style["f_table_name"] = table
                style["f_geometry_column"] = copy.GetGeometryColumn()
                self._add(styles, style, ogr.NullFID)

    def commit(self) -> None:
        self._done(self._file.CommitTransaction)
        self._pending = False

    def close(self) -> None:
        if self._pending:
            with contextlib.suppress(RuntimeError):
                self._file.RollbackTransaction()
        self._file = None

    def _retire_styles(self, styles: Any, table: str) -> None:
        """Delete Redoubt's earlier style for the table, and let none of the user's be its default."""
        for style in list(styles):
            if str(style["f_table_name"]).casefold() != table.casefold():
                continue
            if style["styleName"] == STYLE_NAME:
                self._done(styles.DeleteFeature, style.GetFID())
            else:
                style["useAsDefault"] = False
                self._done(styles.SetFeature, style)

    def _create(self, like: Any, name: str, *options: str) -> Any:
        """A new, empty layer with the fields, geometry type and CRS of another."""
        settings = [*options, f"FID={like.GetFIDColumn()}"]
        layer = self._done(self._file.CreateLayer, name, like.GetSpatialRef(), like.GetGeomType(), settings)
        for field in like.schema:
            self._done(layer.CreateField, field)
        return layer

    def _add(self, layer: Any, original: Any, key: int) -> None:
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetFrom(original)
        feature.SetFID(key)
        self._done(layer.CreateFeature, feature)

    def _done(self, action: Any, *arguments: Any) -> Any:
        """Call GDAL, and raise OSError if it fails.

        It reports a failure by its result or by an exception, as other plugins have set it.
        """
        try:
            result = action(*arguments)
        except RuntimeError:
            result = None
        if result is None or (isinstance(result, int) and result != ogr.OGRERR_NONE):
            raise OSError(f"{self._path} could not be written: {gdal.GetLastErrorMsg() or 'it is no GeoPackage'}.")
        return result
