"""Handing a written file to QGIS, which may have it open already."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

from qgis.core import (
    QgsDataProvider,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsVectorLayer,
)

from ..layers.opening import find_or_open, turn_to_open
from ..layers.places import Place
from ..layers.run import Run
from ..layers.sources import file_of
from .groups import disown_layer


def hand_over(run: Run, name: str, place: Place, styled: bool) -> str:
    """Open a written output, refresh the layers that showed the earlier one, and return its source.

    If it is to be loaded, the desktop will take the styled layer from the context.
    """
    path = place.path
    if path.suffix.lower() == ".shp" and not path.exists():  # a Shapefile without geometry is only its table
        path = path.with_suffix(".dbf")
    source = f"{path}|layername={place.table}" if place.table else str(path)
    context = run.context
    _reload(context.temporaryLayerStore(), place, styled)
    if context.project():
        run.afterwards.append(partial(_disown, context.project(), place))
        run.afterwards.append(partial(_reload, context.project(), place, styled))
    layer = find_or_open(source, context)
    if styled and is_ours(run, layer):
        layer.loadDefaultStyle()

    given = run.parameters.get(name)
    if isinstance(given, QgsProcessingOutputLayerDefinition) and given.destinationProject:
        title = given.destinationName or run.algorithm.parameterDefinition(name).description()
        hint = QgsProcessingUtils.LayerHint.Vector
        context.addLayerToLoadOnCompletion(
            source, QgsProcessingContext.LayerDetails(title, given.destinationProject, name, hint)
        )
    return source


def is_ours(run: Run, layer: Any) -> bool:
    """Was it opened for this run? A layer of the project belongs to the main thread, and no task may touch it."""
    return layer is not None and run.context.temporaryLayerStore().mapLayer(layer.id()) is not None


def _reload(owner: Any, place: Place, styled: bool) -> None:
    """Layers that show the earlier output get the new rows and fields, and the legend that goes with them."""
    for layer in _showing(owner, place):
        if not layer.isEditable():
            layer.reload()
            with turn_to_open():
                layer.setDataSource(
                    layer.source(), layer.name(), layer.providerType(), QgsDataProvider.ProviderOptions()
                )
            if styled:
                layer.loadDefaultStyle()
            layer.triggerRepaint()


def _disown(project: Any, place: Place) -> None:
    for layer in _showing(project, place):
        disown_layer(project, layer)


def _showing(owner: Any, place: Place) -> Iterator[Any]:
    """The layers of a project or a layer store that show what is at this place."""
    for layer in owner.mapLayers().values():
        if not isinstance(layer, QgsVectorLayer):
            continue
        path, table = file_of(layer)
        if not (path and place.overlaps(Place(path, table))):
            continue
        if table or not place.table or _is_first_table(layer, place.table):
            yield layer


def _is_first_table(layer: Any, table: str) -> bool:
    """Is this the first table of the layer's GeoPackage? A layer that names no table shows that one."""
    tables = layer.dataProvider().subLayers() if layer.isValid() else []
    if not tables:
        return False
    first_name = tables[0].split(QgsDataProvider.sublayerSeparator())[1]
    return first_name.casefold() == table.casefold()
