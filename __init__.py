"""Redoubt: which facilities and rail lines matter most, and which to protect."""

from typing import Any

from .moved import forward_old_modules

forward_old_modules()


def classFactory(iface: Any) -> Any:
    """QGIS's entry point. The import is deferred so that the models can be used without QGIS."""
    from .plugin.plugin import RedoubtPlugin

    return RedoubtPlugin(iface)
