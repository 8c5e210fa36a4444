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
    """Returns the layer's source. The desktop will take the styled layer from the context, if it is to be loaded."""
    path = place.path
    if path.suffix.lower() == ".shp" and not path.exists():  # a Shapefile without geometry is only its table
        path = path.with_suffix(".dbf")
    source = f"{path}|layername={place.table}" if place.table else str(path)
    context, store = run.context, run.context.temporaryLayerStore()
    _reload(store, place, styled)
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
    for layer in owner.mapLayers().values():
        if isinstance(layer, QgsVectorLayer):
            path, table = file_of(layer)
            if path and place.overlaps(Place(path, table)) and (table or not place.table or _is_first(layer, place)):
                yield layer


def _is_first(layer: Any, place: Place) -> bool:
    """A layer that names no table shows the first of its GeoPackage."""
    tables = layer.dataProvider().subLayers() if layer.isValid() else []
    return bool(tables) and tables[0].split(QgsDataProvider.sublayerSeparator())[1].casefold() == place.table.casefold()
