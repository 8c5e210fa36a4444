"""OpenStreetMap's tags, wherever an export has put them: in columns, in GDAL's `other_tags` or in Geofabrik's."""

from __future__ import annotations

import re
from typing import Any, Optional

from ..layers.layer import Layer
from ..layers.values import as_text

TagColumn = list[Optional[str]]  # a tag's value for each feature

_BAGS = ("other_tags", "all_tags")  # GDAL's columns of "key"=>"value" pairs, or of JSON
_PAIR = re.compile(r'"((?:[^"\\]|\\.)*)"\s*(?:=>|:)\s*"((?:[^"\\]|\\.)*)"', re.DOTALL)  # one key and value in a bag
_LIST = re.compile(r"(?:\[|\{|\(\d+:|\()(.*)[\]})]", re.DOTALL)  # as Python, numpy, PostGIS and GDAL write one
_LAYER_NUMBERS = re.compile(r"[\d\W]+")  # a value of the tag “layer”, such as -1 or 1;2
_EMPTY = {"", "none", "nan", "null", "<na>", "[]"}
_SHAPEFILE_NAME = 10  # letters, to which a shapefile cuts a field's name
_ROWS_PER_CHECK = 4096  # for Cancel

# OpenStreetMap's own spelling of the values that exports spell otherwise, by tag.
_USUAL_SPELLING = {key: {"T": "yes", "F": "no"} for key in ("oneway", "bridge", "tunnel", "area")}
_GEOFABRIK_SPELLING = {
    **_USUAL_SPELLING,
    "highway": {"unknown": "road", **{f"track_grade{grade}": "track" for grade in range(1, 6)}},
    "oneway": {"F": "yes", "T": "-1", "B": "no"},
}


def has_tags(layer: Layer) -> bool:
    return any(map(layer.has_field, ("highway", "fclass", *_BAGS)))


def read_tags(layer: Layer, *keys: str) -> dict[str, TagColumn]:
    """Each feature's value of each tag, as OpenStreetMap spells it. A tag's own column comes before `other_tags`."""
    tags = {key: _column(layer, key) for key in keys}
    if "layer" in tags:  # “Merge vector layers” puts the names of its inputs in a column of this name
        tags["layer"] = [text if text and _LAYER_NUMBERS.fullmatch(text) else None for text in tags["layer"]]
    for bag in filter(layer.has_field, _BAGS):
        for row, text in enumerate(layer.values(bag)):
            if row % _ROWS_PER_CHECK == 0:
                layer.run.watch.check()
            for key, value in _PAIR.findall(str(text or "")):
                if key in tags and tags[key][row] is None:
                    tags[key][row] = _cleaned(_unescaped(value))
    return tags


def values_in(text: str | None) -> tuple[str, ...]:
    """A tag's values in lower case. "['primary', 'trunk']" and "primary;trunk" each hold two."""
    if text is None:
        return ()
    listed = _LIST.fullmatch(text)
    parts = re.split(r",|'\s+'", listed[1]) if listed else text.split(";")
    return tuple(value for part in parts if (value := part.strip(" '\"").lower()) not in _EMPTY)


def _column(layer: Layer, key: str) -> TagColumn:
    """A tag's values from the column that is named after it; all None if there is no such column."""
    is_geofabrik = layer.has_field("fclass") and not layer.has_field("highway")
    names = ["fclass"] if is_geofabrik and key == "highway" else [key, key[:_SHAPEFILE_NAME]]
    field = next(filter(layer.has_field, names), None)
    if field is None:
        return [None] * len(layer)
    spellings = _GEOFABRIK_SPELLING if is_geofabrik else _USUAL_SPELLING
    spelling = spellings.get(key, {})
    values = layer.values(field)
    text_of = {}
    for value in set(values):
        text = _cleaned(value)
        text_of[value] = None if text is None else spelling.get(text, text)
    return [text_of[value] for value in values]


def _unescaped(text: str) -> str:
    return re.sub(r"\\(.)", r"\1", text) if "\\" in text else text


def _cleaned(value: Any) -> str | None:
    """The value as text, or None for any of the ways in which exports write that there is none."""
    text = "" if value is None else as_text(value).strip()
    return None if text.lower() in _EMPTY else text
