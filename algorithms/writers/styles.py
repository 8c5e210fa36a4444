"""Keeping a layer's style with its file."""

from __future__ import annotations

from typing import Any

STYLE_NAME = "Redoubt"


def save_style(layer: Any) -> None:
    """Save the layer's style as its default: in the GeoPackage, or beside any other file as a .qml."""
    if layer.dataProvider().storageType() != "GPKG":
        layer.saveNamedStyle(layer.styleURI())
        return
    # Over a style of the same name, QGIS would stop to ask, in a dialog that a task cannot show.
    own_count, ids, names, *_ = layer.listStylesInDatabase()  # this layer's come first; the count is -1 on failure
    for style, name in list(zip(ids, names))[: max(own_count, 0)]:
        if name == STYLE_NAME:
            layer.deleteStyleFromDatabase(style)
    save = getattr(layer, "saveStyleToDatabaseV2", None) or layer.saveStyleToDatabase  # from QGIS 3.44, and before
    save(STYLE_NAME, "", True, "")
