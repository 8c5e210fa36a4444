"""A sheet as the fields and features of a QGIS layer."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np
from qgis.core import QgsFeature, QgsField, QgsFields, QgsGeometry, QgsWkbTypes
from qgis.PyQt.QtCore import QDateTime, QMetaType, Qt, QVariant

from ...ui.sheet import Column, Sheet
from ..arrays import Ints
from ..layers.formulas import guarded
from ..layers.geometry import line_geometries
from ..layers.layer import Layer
from ..layers.records import HAS_QT6_TYPES, TEXT
from ..layers.run import Run
from ..layers.shapes import Shapes
from ..layers.values import plain

ROWS_AT_ONCE = 2000
LEAST_REPEATS = 3  # how often a column's values must recur, on average, for converting each only once to pay

if HAS_QT6_TYPES:
    _TYPES = QMetaType.Type
    _DATE_TIME = _TYPES.QDateTime
    _NESTED = _TYPES.QVariantMap, _TYPES.QVariantList, _TYPES.QStringList
else:
    _TYPES = QVariant
    _DATE_TIME = _TYPES.DateTime
    _NESTED = _TYPES.Map, _TYPES.List, _TYPES.StringList


class Table:
    """What a sink needs: `fields`, geometry `kind`, `crs` and features. See `Output` for how the arguments combine."""

    def __init__(self, run: Run, sheet: Sheet, layer: Layer | None, shapes: Shapes | None, rows: Ints | None) -> None:
        self._run = run
        self._sheet = sheet
        self.fields = QgsFields()
        self._columns: list[Column] = []
        has_input = rows is not None or (sheet.extends_input and sheet.lines is None)
        if layer and has_input:
            self.fields = _input_fields(run, layer, sheet, rows)
            self._columns = _input_columns(layer, rows, len(sheet))
        for name, values in sheet.columns.items():
            column = values if _is_numeric(values) else _plain(values)
            self._columns.append(column)
            self.fields.append(QgsField(name, _type(column)))

        self._lines = None  # the sheet's own, which are reprojected batch by batch
        if layer and shapes is None:
            if sheet.lines is not None and layer.shapes.spatial:
                self._lines = sheet.lines
                shapes = Shapes(QgsWkbTypes.Type.LineString, layer.crs, [])
            elif has_input:
                shapes = replace(layer.shapes, geometries=_picked(layer.shapes.geometries, rows, len(sheet)))
        self._shapes = shapes or Shapes.none(len(sheet))
        self.kind = self._shapes.kind
        self.crs = self._shapes.crs

    def guard_formulas(self) -> None:
        """Keep a spreadsheet from running any text as a formula, headings included."""
        self._columns = [column if _is_numeric(column) else list(map(guarded, column)) for column in self._columns]
        for index, name in enumerate(self.fields.names()):
            self.fields.rename(index, guarded(name))

    def batches(self) -> Iterator[list[Any]]:
        """The features, in batches. The same few are filled anew each time: making them takes as long as writing."""
        features = [QgsFeature(self.fields) for _ in range(min(ROWS_AT_ONCE, len(self._sheet)))]
        geometry = QgsGeometry()
        nowhere = QgsGeometry()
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
    """The values as Qt's, if there are few different ones. Most of the time of writing goes to that conversion."""
    if set(map(type, values)) - {type(None)} not in ({str}, {int}, {float}):
        return values
    distinct = set(values)
    if LEAST_REPEATS * len(distinct) > len(values):
        return values
    converted = {value: None if value is None else QVariant(value) for value in distinct}
    return list(map(converted.__getitem__, values))


def _picked(values: Sequence[Any], rows: Ints | None, count: int) -> Sequence[Any]:
    """The values at `rows`, with None for -1. Without `rows`, all the values, padded with None up to `count`."""
    if rows is not None:
        return [None if row < 0 else values[row] for row in rows.tolist()]
    return values if len(values) == count else [*values, *[None] * (count - len(values))]


def _input_columns(layer: Layer, rows: Ints | None, count: int) -> list[Column]:
    """The input's values for each output row. Lists and maps become JSON, which any format holds."""
    return [
        _picked(list(map(plain, column)) if field.type() in _NESTED else column, rows, count)
        for field, column in zip(layer.fields, layer.records.columns)
    ]


def _input_fields(run: Run, layer: Layer, sheet: Sheet, rows: Ints | None) -> Any:
    """The input's fields. One whose name we need, or which a GeoPackage would misuse, gets the suffix `_in`."""
    ours = {name.casefold() for name in sheet.columns} | {"geom"}
    taken = ours | {name.casefold() for name in layer.fields.names()}
    fields = QgsFields()
    renamed = []
    for original, column in zip(layer.fields, layer.records.columns):
        field = QgsField(original.name(), original.type(), original.typeName(), original.length(), original.precision())
        if original.type() in _NESTED:
            field = QgsField(original.name(), TEXT)
        name = field.name()
        is_bad_key = name.casefold() == "fid" and not _could_be_key(_picked(column, rows, len(sheet)))
        if name.casefold() in ours or is_bad_key:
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
    """Are they distinct, positive integers? A GeoPackage takes `fid` as its key, and silently drops repeats."""
    return all(type(value) is int and value > 0 for value in values) and len(set(values)) == len(values)


def _is_numeric(column: Column) -> bool:
    return isinstance(column, np.ndarray) and column.dtype.kind in "fiub"


def _plain(column: Column) -> list[Any]:
    """A column as values that Qt takes: no numpy scalars, times as `QDateTime`, flags as 0 and 1, and NaN as None."""
    values = column.tolist() if isinstance(column, np.ndarray) else list(column)
    kinds = set(map(type, values))
    if datetime in kinds:
        return [QDateTime.fromMSecsSinceEpoch(round(value.timestamp() * 1000), Qt.TimeSpec.UTC) for value in values]
    if kinds <= {str, int, type(None)}:
        return values
    values = [value.item() if isinstance(value, np.generic) else value for value in values]
    return [None if value != value else int(value) if isinstance(value, bool) else value for value in values]


def _listed(part: Column) -> Sequence[Any]:
    """Part of a column as Python's own values, with None for NaN."""
    if not isinstance(part, np.ndarray):
        return part
    if part.dtype.kind != "f":
        return part.astype(np.int64).tolist()
    return np.where(np.isnan(part), np.array(None), part).tolist()


def _type(column: Column) -> Any:
    """The type of the field that holds this column."""
    if isinstance(column, np.ndarray):
        return _TYPES.Double if column.dtype.kind == "f" else _TYPES.LongLong
    kinds = set(map(type, column)) - {type(None)}
    if kinds and kinds <= {int, float}:
        return _TYPES.Double if float in kinds else _TYPES.LongLong
    return _DATE_TIME if kinds == {QDateTime} else TEXT
