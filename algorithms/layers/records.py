"""The features of a layer as plain columns, which take a fraction of the memory of a `QgsFeature` for each."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from osgeo import gdal
from qgis.core import Qgis, QgsFeature, QgsFeatureRequest, QgsField, QgsFields, QgsProcessingFeatureSource
from qgis.PyQt.QtCore import QMetaType, QVariant

from ..errors import Refusal
from ..watch import Watch
from .shapes import Shapes
from .values import plain

ROWS_AT_ONCE = 4096
FEW_FEATURES = 50_000
TEXT = QMetaType.Type.QString if Qgis.QGIS_VERSION_INT >= 33800 else QVariant.String  # Qt 6's types from 3.38 on
# GDAL's errors that lose no feature.
HARMLESS = re.compile(
    r"constraint failed"  # an OpenStreetMap node or way that is there twice
    r"|Invalid (\w+ object|'\w' coordinate)"  # GeoJSON whose coordinates are missing, or are text
    r"|out of (available range|bounds)"  # a look for an id that the file lacks, such as an unsaved feature's
)


@dataclass(frozen=True)
class Records:
    """`columns` holds the values of each field as they are stored, with None for NULL."""

    fields: Any
    feature_ids: list[int]
    columns: Sequence[list[Any]]
    shapes: Shapes

    def __len__(self) -> int:
        return len(self.feature_ids)

    def only(self, rows: Sequence[int]) -> Records:
        def picked(values: Sequence[Any]) -> list[Any]:
            return [values[row] for row in rows]

        shapes = replace(self.shapes, geometries=picked(self.shapes.geometries))
        return Records(self.fields, picked(self.feature_ids), [picked(column) for column in self.columns], shapes)

    def without(self, rows: Sequence[int]) -> Records:
        gone = set(rows)
        return self.only([row for row in range(len(self)) if row not in gone]) if gone else self

    def copies_among(self, rows: Sequence[int]) -> list[int]:
        """Those of the rows that have the geometry and the values of another, apart from a GeoPackage's key."""
        columns = [column for name, column in zip(self.fields.names(), self.columns) if name != "fid"]
        keys = [(self.shapes.geometries[row], *(plain(column[row]) for column in columns)) for row in rows]
        counts = Counter(keys)
        return [row for row, key in zip(rows, keys) if counts[key] > 1]

    def without_blank_rows(self) -> Records:
        blank = [row for row, shape in enumerate(self.shapes.geometries) if shape is None]
        for column in self.columns if blank else ():
            blank = [row for row in blank if plain(column[row]) is None]
        return self.without(blank)


def text_fields(names: Sequence[str]) -> Any:
    fields = QgsFields()
    for name in names:
        fields.append(QgsField(name, TEXT))
    return fields


class _OnDemand(Sequence[list[Any]]):
    """Columns that are taken from the features when first asked for. Most of a road layer's never are."""

    def __init__(self, features: list[Any], count: int) -> None:
        self._features, self._count, self._taken = features, count, dict[int, list[Any]]()

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, which: Any) -> Any:
        index = range(self._count)[which]
        if isinstance(index, range):
            return [self[one] for one in index]
        if index not in self._taken:
            self._taken[index] = list(_without_nulls([feature.attribute(index) for feature in self._features]))
        return self._taken[index]


def read_records(source: Any, title: str, watch: Watch) -> Records:
    """In the order of the feature ids, since a selection comes in no fixed order. Unsaved new features come last."""
    fields = source.fields()
    ids: list[int] = []
    shapes: list[bytes | None] = []
    columns: list[list[Any]] = [[] for _ in fields]
    rows: list[list[Any]] = []

    def store() -> None:
        watch.check()
        for column, values in zip(columns, zip(*rows)):
            column += _without_nulls(values)
        rows.clear()

    if 0 <= source.featureCount() <= FEW_FEATURES:
        kept = sorted(_features(source, title), key=QgsFeature.id)
        if not kept or kept[0].id() >= 0:
            geometries = Shapes(source.wkbType(), source.sourceCrs(), [_outline(one) for one in kept])
            return Records(fields, [one.id() for one in kept], _OnDemand(kept, len(fields)), geometries)
    for feature in _features(source, title):
        ids.append(feature.id())
        shapes.append(_outline(feature))
        rows.append(feature.attributes() if ids[-1] >= 0 else _unsaved(feature, fields))
        if len(rows) == ROWS_AT_ONCE:
            store()
    store()
    records = Records(fields, ids, columns, Shapes(source.wkbType(), source.sourceCrs(), shapes))
    if ids and (min(ids) < 0 or ids != sorted(ids)):
        return records.only(sorted(range(len(ids)), key=lambda row: (ids[row] < 0, abs(ids[row]))))
    return records


def _features(source: Any, title: str) -> Iterator[Any]:
    """Where GDAL fails part way through a file, QGIS carries on, or stops as if it had reached the end."""
    features = source.getFeatures(QgsFeatureRequest(), QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks)
    gdal.ErrorReset()
    for feature in features:
        _check_read(title)
        yield feature
    _check_read(title)


def _check_read(title: str) -> None:
    # An error handler in Python would crash on a message that is not UTF-8.
    if gdal.GetLastErrorType() >= gdal.CE_Failure and not HARMLESS.search(reason := str(gdal.GetLastErrorMsg())):
        raise Refusal(
            f"{title} could not be read to its end. Its file is damaged or cut short: download or copy it again. "
            f"GDAL says: {reason}"
        )


def _outline(feature: Any) -> bytes | None:
    return bytes(feature.geometry().asWkb()) or None


def _without_nulls(values: Sequence[Any]) -> Sequence[Any]:
    if QVariant not in set(map(type, values)):
        return values
    return [None if type(value) is QVariant and value.isNull() else value for value in values]


def _unsaved(feature: Any, fields: Any) -> list[Any]:
    """Until it is saved, a new feature holds a placeholder such as "Autogenerate" where the file will put a value."""

    def is_placeholder(field: Any, value: Any) -> bool:
        return type(value).__name__ == "QgsUnsetAttributeValue" or (field.isNumeric() and isinstance(value, str))

    return [None if is_placeholder(field, value) else value for field, value in zip(fields, feature.attributes())]
