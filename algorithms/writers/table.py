"""A sheet as the fields and features of a QGIS layer."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

import numpy as np
from qgis.core import Qgis, QgsFeature, QgsField, QgsFields, QgsGeometry, QgsWkbTypes
from qgis.PyQt.QtCore import QDateTime, QMetaType, Qt, QVariant

from ...ui.sheet import Column, Sheet
from ..arrays import Ints
from ..layers.formulas import guarded
from ..layers.geometry import line_geometries
from ..layers.layer import Layer
from ..layers.run import Run
from ..layers.shapes import Shapes
from ..layers.values import plain

ROWS_AT_ONCE = 2000

if Qgis.QGIS_VERSION_INT >= 33800:  # fields take Qt 6's types from here on
    _TYPES, _TEXT, _DATE_TIME = QMetaType.Type, QMetaType.Type.QString, QMetaType.Type.QDateTime
    _NESTED = _TYPES.QVariantMap, _TYPES.QVariantList, _TYPES.QStringList
else:
    _TYPES, _TEXT, _DATE_TIME = QVariant, QVariant.String, QVariant.DateTime
    _NESTED = _TYPES.Map, _TYPES.List, _TYPES.StringList


class Table:
    """See `Output` for how the arguments combine."""

    def __init__(self, run: Run, sheet: Sheet, layer: Layer | None, shapes: Shapes | None, rows: Ints | None) -> None:
        self._run, self._sheet = run, sheet
        self._lines = sheet.lines if layer and shapes is None else None
        self.fields = QgsFields()
        self._columns: list[Column] = []
        if layer and (rows is not None or (sheet.extends_input and sheet.lines is None)):
            self.fields = _input_fields(run, layer, sheet, rows)
            for field, column in zip(layer.fields, layer.records.columns):
                flat = (
                    list(map(plain, column)) if field.type() in _NESTED else column
                )  # as JSON, which any format holds
                self._columns.append(_picked(flat, rows, len(sheet)))
            own = layer.shapes
            shapes = shapes or Shapes(own.kind, own.crs, _picked(own.geometries, rows, len(sheet)))
        for name, values in sheet.columns.items():
            self._columns.append(values if _is_numeric(values) else _plain(values))
            self.fields.append(QgsField(name, _type(self._columns[-1])))
        if layer and self._lines is not None and layer.shapes.spatial:
            shapes = Shapes(QgsWkbTypes.Type.LineString, layer.crs, [])
        else:
            self._lines = None
        self._shapes = shapes or Shapes.none(len(sheet))
        self.kind, self.crs = self._shapes.kind, self._shapes.crs

    def guard_formulas(self) -> None:
        """In every text, headings included."""
        self._columns = [column if _is_numeric(column) else list(map(guarded, column)) for column in self._columns]
        for index, name in enumerate(self.fields.names()):
            self.fields.rename(index, guarded(name))

    def batches(self) -> Iterator[list[Any]]:
        """The same few features, filled anew for each batch: making them would take as long as writing them."""
        features = [QgsFeature(self.fields) for _ in range(min(ROWS_AT_ONCE, len(self._sheet)))]
        geometry, nowhere = QgsGeometry(), QgsGeometry()
        for start in range(0, len(self._sheet), ROWS_AT_ONCE):
            self._run.watch.check()
            batch = slice(start, start + ROWS_AT_ONCE)
            columns = [_converted_once(_listed(column[batch])) for column in self._columns]
            shapes = self._shapes.geometries[batch]
            if self._lines is not None:
                shapes = line_geometries(self._lines[batch], self.crs, self._run.context)
            for feature, shape, attributes in zip(features, shapes, map(list, zip(*columns))):
                feature.setAttributes(attributes)
                if isinstance(shape, bytes):
                    geometry.fromWkb(shape)
                    feature.setGeometry(geometry)
                else:
                    feature.setGeometry(nowhere if shape is None else shape)
            yield features[: len(columns[0])]


def _converted_once(values: Sequence[Any]) -> Sequence[Any]:
    """Most of the time goes to making Qt's values of Python's, and many columns hold only a few different ones."""
    if set(map(type, values)) - {type(None)} not in ({str}, {int}, {float}):
        return values
    distinct = set(values)
    if 3 * len(distinct) > len(values):
        return values
    converted = {value: None if value is None else QVariant(value) for value in distinct}
    return list(map(converted.__getitem__, values))


def _picked(values: Sequence[Any], rows: Ints | None, count: int) -> Sequence[Any]:
    if rows is not None:
        return [None if row < 0 else values[row] for row in rows.tolist()]
    return values if len(values) == count else [*values, *[None] * (count - len(values))]


def _input_fields(run: Run, layer: Layer, sheet: Sheet, rows: Ints | None) -> Any:
    """The input's fields. One whose name we need, or which a GeoPackage would misuse, gets the suffix `_in`."""
    ours = {name.casefold() for name in sheet.columns} | {"geom"}
    taken = ours | {name.casefold() for name in layer.fields.names()}
    fields, renamed = QgsFields(), []
    for original, column in zip(layer.fields, layer.records.columns):
        field = QgsField(original.name(), original.type(), original.typeName(), original.length(), original.precision())
        if original.type() in _NESTED:
            field = QgsField(original.name(), _TEXT)
        name = field.name()
        if name.casefold() in ours or (
            name.casefold() == "fid" and not _could_be_key(_picked(column, rows, len(sheet)))
        ):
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


def _could_be_key(values: Sequence[Any]) -> bool:
    """A GeoPackage takes `fid` as its key, and drops rows without a word if the values repeat."""
    return all(type(value) is int and value > 0 for value in values) and len(set(values)) == len(values)


def _is_numeric(column: Column) -> bool:
    return isinstance(column, np.ndarray) and column.dtype.kind in "fiub"


def _plain(column: Column) -> list[Any]:
    values = column.tolist() if isinstance(column, np.ndarray) else list(column)
    kinds = set(map(type, values))
    if datetime in kinds:
        return [QDateTime.fromMSecsSinceEpoch(round(value.timestamp() * 1000), Qt.TimeSpec.UTC) for value in values]
    if kinds <= {str, int, type(None)}:
        return values
    values = [value.item() if isinstance(value, np.generic) else value for value in values]
    return [None if value != value else int(value) if isinstance(value, bool) else value for value in values]


def _listed(part: Column) -> Sequence[Any]:
    if not isinstance(part, np.ndarray):
        return part
    if part.dtype.kind != "f":
        return part.astype(np.int64).tolist()
    return np.where(np.isnan(part), np.array(None), part).tolist()


def _type(column: Column) -> Any:
    if isinstance(column, np.ndarray):
        return _TYPES.Double if column.dtype.kind == "f" else _TYPES.LongLong
    kinds = set(map(type, column)) - {type(None)}
    if kinds and kinds <= {int, float}:
        return _TYPES.Double if float in kinds else _TYPES.LongLong
    return _DATE_TIME if kinds == {QDateTime} else _TEXT
