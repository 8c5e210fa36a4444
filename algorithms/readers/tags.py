"""OpenStreetMap's tags, wherever an export has put them: in columns, in GDAL's `other_tags` or in Geofabrik's."""

from __future__ import annotations

import re
from typing import Any, Optional

from ..layers.layer import Layer
from ..layers.values import as_text

Column = list[Optional[str]]

_BAGS = ("other_tags", "all_tags")  # GDAL's columns of "key"=>"value" pairs, or of JSON
_PAIR = re.compile(r'"((?:[^"\\]|\\.)*)"\s*(?:=>|:)\s*"((?:[^"\\]|\\.)*)"', re.DOTALL)
_LIST = re.compile(r"(?:\[|\{|\(\d+:|\()(.*)[\]})]", re.DOTALL)  # as Python, numpy, PostGIS and GDAL write one
_STOREYS = re.compile(r"[\d\W]+")
_EMPTY = {"", "none", "nan", "null", "<na>", "[]"}
_TRUE_OR_FALSE = {"T": "yes", "F": "no"}
_GEOFABRIK = {
    "highway": {"unknown": "road", **{f"track_grade{grade}": "track" for grade in range(1, 6)}},
    "oneway": {"F": "yes", "T": "-1", "B": "no"},
}


def has_tags(layer: Layer) -> bool:
    return any(map(layer.has_field, ("highway", "fclass", *_BAGS)))


def read_tags(layer: Layer, *keys: str) -> dict[str, Column]:
    """Each feature's value of each tag, as OpenStreetMap spells it. A tag's own column comes before `other_tags`."""
    tags = {key: _column(layer, key) for key in keys}
    if "layer" in tags:  # “Merge vector layers” puts the names of its inputs in a column of this name
        tags["layer"] = [text if text and _STOREYS.fullmatch(text) else None for text in tags["layer"]]
    for bag in filter(layer.has_field, _BAGS):
        for row, text in enumerate(layer.values(bag)):
            if row % 4096 == 0:
                layer.run.watch.check()
            for key, value in _PAIR.findall(str(text or "")):
                if key in tags and tags[key][row] is None:
                    tags[key][row] = _cleaned(re.sub(r"\\(.)", r"\1", value) if "\\" in value else value)
    return tags


def values_in(text: str | None) -> tuple[str, ...]:
    """A tag's values in lower case. "['primary', 'trunk']" and "primary;trunk" each hold two."""
    if text is None:
        return ()
    listed = _LIST.fullmatch(text)
    parts = re.split(r",|'\s+'", listed[1]) if listed else text.split(";")
    return tuple(value for part in parts if (value := part.strip(" '\"").lower()) not in _EMPTY)


def _column(layer: Layer, key: str) -> Column:
    geofabrik = layer.has_field("fclass") and not layer.has_field("highway")
    # A shapefile cuts a name to ten letters.
    names = ["fclass"] if geofabrik and key == "highway" else [key, key[:10]]
    field = next(filter(layer.has_field, names), None)
    if field is None:
        return [None] * len(layer)
    values = layer.values(field)
    spelling = _TRUE_OR_FALSE if key in ("oneway", "bridge", "tunnel", "area") else {}
    spelling = _GEOFABRIK.get(key, spelling) if geofabrik else spelling
    texts = {value: _cleaned(value) for value in set(values)}
    texts = {value: text and spelling.get(text, text) for value, text in texts.items()}
    return [texts[value] for value in values]


def _cleaned(value: Any) -> str | None:
    text = "" if value is None else as_text(value).strip()
    return None if text.lower() in _EMPTY else text
