"""Keeping a layer's style with its file."""

from __future__ import annotations

from typing import Any

STYLE_NAME = "Redoubt"


def save_style(layer: Any) -> None:
    """As the default: in the GeoPackage, or beside any other file as a .qml."""
    if layer.dataProvider().storageType() != "GPKG":
        layer.saveNamedStyle(layer.styleURI())
        return
    # Over a style of the same name, QGIS would stop to ask, in a dialog that a task cannot show.
    related, ids, names, *_ = layer.listStylesInDatabase()
    for style, name in list(zip(ids, names))[: max(related, 0)]:
        if name == STYLE_NAME:
            layer.deleteStyleFromDatabase(style)
    save = getattr(layer, "saveStyleToDatabaseV2", None) or layer.saveStyleToDatabase  # from QGIS 3.44, and before
    save(STYLE_NAME, "", True, "")
