"""Writing the results: all of them, styled, or none."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsField,
    QgsFields,
    QgsProcessingUtils,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QDateTime, QMetaType, Qt, QVariant

from ...ui.sheet import Column, Sheet
from ...ui.styling import dress
from ..errors import Refusal
from .destinations import place_of
from .geometry import line_geometries
from .layer import Layer
from .run import Run
from .values import plain

ROWS_AT_ONCE = 2000
STYLE_NAME = "Redoubt"
SHAPEFILE_TEXT = 254  # bytes

if Qgis.QGIS_VERSION_INT >= 33800:  # fields take Qt 6's types from here on
    _TYPES, _TEXT, _DATE_TIME = QMetaType.Type, QMetaType.Type.QString, QMetaType.Type.QDateTime
    _NESTED = _TYPES.QVariantMap, _TYPES.QVariantList, _TYPES.QStringList
else:
    _TYPES, _TEXT, _DATE_TIME = QVariant, QVariant.String, QVariant.DateTime
    _NESTED = _TYPES.Map, _TYPES.List, _TYPES.StringList


@dataclass(frozen=True)
class Output:
    """`sheet` is called only if the output is wanted.

    A sheet of lines takes the CRS of `layer`. Any other sheet with a `layer` adds columns to its features.
    """

    sheet: Callable[[], Sheet]
    layer: Layer | None = None


def write(run: Run, outputs: dict[str, Output], report: Callable[[], str] | None = None) -> dict[str, Any]:
    """Everything is prepared before the first file is touched, and a failure removes the files written so far."""
    sheets = {name: output.sheet() for name, output in outputs.items() if run.given(name)}
    page = report() if report and run.given("OUTPUT_REPORT") else None
    results: dict[str, Any] = {}
    written: list[Path] = []
    try:
        for done, (name, sheet) in enumerate(sheets.items()):
            place = place_of(run, name)
            if place and not (place.table and place.path.exists()):
                written += place.files
            results[name] = _write_layer(run, name, sheet, outputs[name].layer)
            run.watch.progress(0.9 + 0.1 * (done + 1) / len(sheets))
        if page is not None:
            path = results["OUTPUT_REPORT"] = run.algorithm.parameterAsFileOutput(
                run.parameters, "OUTPUT_REPORT", run.context
            )
            written.append(Path(path))
            Path(path).write_text(page, encoding="utf-8")
        for name, sheet in sheets.items():
            results[name] = _finish(run, name, results[name], sheet)
    except BaseException:
        for path in written:
            with contextlib.suppress(OSError):
                path.unlink()
        raise
    return results


def _write_layer(run: Run, name: str, sheet: Sheet, layer: Layer | None) -> str:
    kept = layer if sheet.lines is None and sheet.extends_input else None
    fields = _input_fields(run, kept, sheet) if kept else QgsFields()
    columns = {column: _plain(values) for column, values in sheet.columns.items()}
    for column, values in columns.items():
        fields.append(QgsField(column, _type(sheet.columns[column], values)))
    kind, crs = QgsWkbTypes.Type.NoGeometry, QgsCoordinateReferenceSystem()
    if layer and (kept or sheet.lines is not None):
        kind, crs = layer.source.wkbType() if kept else QgsWkbTypes.Type.LineString, layer.source.sourceCrs()

    sink, destination = run.algorithm.parameterAsSink(run.parameters, name, run.context, fields, kind, crs)
    if sink is None:
        raise Refusal(f"{run.label(name)} could not be created.")
    try:
        for batch in _features(run, sheet, list(zip(*columns.values())), fields, kept, crs):
            if not sink.addFeatures(batch):
                raise Refusal(f"{run.label(name)} could not be written: {sink.lastError()}")
        if not sink.flushBuffer():
            raise Refusal(f"{run.label(name)} could not be written: {sink.lastError()}")
    finally:
        del sink  # closes the file
    return destination


def _features(
    run: Run, sheet: Sheet, rows: list[tuple[Any, ...]], fields: Any, kept: Layer | None, crs: Any
) -> Iterator[list[Any]]:
    for start in range(0, len(rows), ROWS_AT_ONCE):
        run.watch.check()
        batch = slice(start, start + ROWS_AT_ONCE)
        features = [QgsFeature(fields) for _ in rows[batch]]
        originals = kept.features[batch] if kept else []
        shapes = line_geometries(sheet.lines[batch], crs, run.context) if sheet.lines is not None else []
        for feature, shape in zip(features, shapes or [original.geometry() for original in originals]):
            feature.setGeometry(shape)
        for place, (feature, row) in enumerate(zip(features, rows[batch])):
            feature.setAttributes([*(map(_flat, originals[place].attributes()) if kept else ()), *row])
        yield features


def _input_fields(run: Run, layer: Layer, sheet: Sheet) -> Any:
    """The input's fields. One whose name we need, or which a GeoPackage would misuse, gets the suffix `_in`."""
    ours = {name.casefold() for name in sheet.columns} | {"geom"}
    taken = ours | {name.casefold() for name in layer.fields.names()}
    fields, renamed = QgsFields(), []
    for original in layer.fields:
        field = QgsField(original.name(), original.type(), original.typeName(), original.length(), original.precision())
        if original.type() in _NESTED:
            field = QgsField(original.name(), _TEXT)
        name = field.name()
        if name.casefold() in ours or (name.casefold() == "fid" and not _could_be_key(layer, name)):
            while name.casefold() in taken:
                name += "_in"
            renamed.append(f"“{field.name()}” as “{name}”")
            field.setName(name)
        ours.add(name.casefold())
        taken.add(name.casefold())
        fields.append(field)
    if renamed:
        run.watch.say(f"The output keeps these fields of “{layer.name}” under new names: {', '.join(renamed)}.")
    return fields


def _could_be_key(layer: Layer, field: str) -> bool:
    """A GeoPackage takes `fid` as its key, and drops rows without a word if the values repeat."""
    values = layer.values(field)
    return all(type(value) is int and value > 0 for value in values) and len(set(values)) == len(values)


def _flat(value: Any) -> Any:
    """Lists and maps become JSON text, which every format can hold."""
    return plain(value) if isinstance(value, (list, dict)) else value


def _plain(column: Column) -> list[Any]:
    values = column.tolist() if isinstance(column, np.ndarray) else list(column)
    if values and isinstance(values[0], datetime):
        return [QDateTime.fromMSecsSinceEpoch(round(value.timestamp() * 1000), Qt.TimeSpec.UTC) for value in values]
    return [None if value != value else int(value) if isinstance(value, bool) else value for value in values]


def _type(column: Column, values: Sequence[Any]) -> Any:
    if isinstance(column, np.ndarray) and column.dtype.kind in "fiub":
        return _TYPES.Double if column.dtype.kind == "f" else _TYPES.LongLong
    kinds = {type(value) for value in values} - {type(None)}
    if kinds and kinds <= {int, float}:
        return _TYPES.Double if float in kinds else _TYPES.LongLong
    return _DATE_TIME if kinds == {QDateTime} else _TEXT


def _finish(run: Run, name: str, destination: str, sheet: Sheet) -> str:
    """Open what was written, see that it is all there, and style it. Returns where it really is.

    The desktop will take this same layer from the context. The style is also saved with a file, for later.
    """
    table = Path(destination).with_suffix(".dbf")
    if destination.lower().endswith(".shp"):
        texts = (value for column in sheet.columns.values() for value in column if isinstance(value, str))
        if any(len(text.encode()) > SHAPEFILE_TEXT for text in texts):
            run.watch.warn(f"{run.label(name)}: a Shapefile cuts text to {SHAPEFILE_TEXT} bytes. Use a GeoPackage.")
        if table.exists() and not Path(destination).exists():  # a Shapefile without geometry is only its table
            destination = str(table)
    layer = QgsProcessingUtils.mapLayerFromString(destination, run.context)
    if layer is None:
        return destination
    if 0 <= layer.featureCount() < len(sheet):
        raise Refusal(
            f"{run.label(name)}: that format kept {layer.featureCount()} of {len(sheet)} rows. Use a GeoPackage."
        )
    if sheet.style and layer.isSpatial():
        dress(layer, sheet)
        if layer.providerType() == "ogr":
            _save_style(layer)
    return destination


def _save_style(layer: Any) -> None:
    if layer.dataProvider().storageType() != "GPKG":
        layer.saveNamedStyle(layer.styleURI())
        return
    # Over a style of the same name, QGIS would stop to ask, in a dialog that a task cannot show.
    related, ids, names, *_ = layer.listStylesInDatabase()
    for style, name in list(zip(ids, names))[: max(related, 0)]:
        if name == STYLE_NAME:
            layer.deleteStyleFromDatabase(style)
    layer.saveStyleToDatabase(STYLE_NAME, "", True, "")
