"""Finding, when a project opens, the layers whose files another run has written over since it was saved."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsLayerMetadata, QgsVectorLayer

from ...algorithms.layers.sources import file_of
from ...algorithms.writers.groups import disown_layer, runs_in
from ...algorithms.writers.metadata import MADE


def release_overwritten(project: Any) -> list[str]:
    """Take each overwritten layer out of its run's group, and give it the finding and legend that its file has.

    Returns the names of those layers.
    """
    nodes = (node for group in runs_in(project.layerTreeRoot()) for node in group.findLayers())
    names = []
    for layer in {node.layerId(): node.layer() for node in nodes}.values():
        if isinstance(layer, QgsVectorLayer) and layer.isValid() and (metadata := _of_another_run(layer)):
            disown_layer(project, layer)
            layer.loadDefaultStyle()
            layer.setMetadata(metadata)
            names.append(layer.name())
    return names


def _of_another_run(layer: Any) -> Any:
    """The file's metadata, if its date or command is not the one that the project remembers."""
    path, _ = file_of(layer)
    metadata = layer.dataProvider().layerMetadata()
    if path and path.suffix.lower() != ".gpkg" and path.with_suffix(".qmd").is_file():
        reader = QgsVectorLayer("None", "", "memory")
        reader.loadNamedMetadata(str(path.with_suffix(".qmd")))
        metadata = QgsLayerMetadata(reader.metadata())
    in_file = metadata.history()[:2]
    remembered = layer.metadata().history()[:2]
    both_ours = all(history and history[0].startswith(MADE) for history in (in_file, remembered))
    return metadata if both_ours and in_file != remembered else None
