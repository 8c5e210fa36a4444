"""Each run's layers as one named group, and the news that a run has finished."""

from __future__ import annotations

import hashlib
import os
import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath
from typing import Any

from qgis.core import QgsLayerTree, QgsProcessingLayerPostProcessorInterface, QgsProject
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ..layers.sources import file_part

# The order of a group's layers, from the top down. Other layers come below these, and tables last.
STACK = [
    *("OUTPUT_FACILITIES", "OUTPUT_YARDS", "OUTPUT_ELEMENTS", "OUTPUT_SCHEDULE", "OUTPUT_TRAFFIC"),
    *("OUTPUT_DEMAND", "OUTPUT_FLOWS", "OUTPUT_CLOSED", "OUTPUT_HAZARD", "OUTPUT_DISTRICTS"),
]

# The names of the properties of a group and its nodes, which are saved with the project.
_KEY = "redoubt/run"  # `Finished.key`
REPORT = "redoubt/report"  # its path
_DIGEST = "redoubt/digest"  # of the report; groups from the first version have none
_PLACE = "redoubt/place"  # of a layer in the stack

PACKAGE = "layers.gpkg"  # what a saved run's layers are in


@dataclass(frozen=True)
class Finished:
    """What the desktop is told of a run that has succeeded."""

    name: str
    finding: str
    report: str  # its path, or empty
    digest: str  # of the report
    doubtful: bool  # the run has warnings, or its answer is not proven
    has_layers: bool  # the project will load some
    key: str = field(default_factory=lambda: uuid.uuid4().hex)  # tells its group from others of the same name


class _Desk(QObject):
    """Carries signals from a task's thread to the main thread, where it lives."""

    finished = pyqtSignal(object)  # with a `Finished`
    placed = pyqtSignal(object)  # with a `Finished`, when one of its layers has joined its group
    chores = pyqtSignal(object)  # with functions to call

    def __init__(self) -> None:
        super().__init__()
        self.placers: list[Placer] = []  # QGIS keeps only their C++ half alive
        self.chores.connect(self._do)

    def _do(self, chores: Sequence[Callable[[], None]]) -> None:
        for chore in chores:
            chore()


DESK = _Desk()


class Placer(QgsProcessingLayerPostProcessorInterface):
    """Moves one layer into its run's group. QGIS calls it in the main thread, once the layer is in the project."""

    def __init__(self, run: Finished, output: str, metadata: Any) -> None:
        super().__init__()
        self._run = run
        self._output = output
        self._metadata = metadata
        DESK.placers.append(self)

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        DESK.placers = [placer for placer in DESK.placers if placer is not self]
        layer.setMetadata(self._metadata)
        root = (context.project() or QgsProject.instance()).layerTreeRoot()
        loaded = root.findLayer(layer.id())
        if loaded is None:
            return
        group = group_of(self._run, root) or _new_group(self._run, root)
        place = _place_in_stack(self._output, layer)
        layers_above = sum(_place_of(other) <= place for other in group.children())
        node = group.insertLayer(layers_above, layer)
        node.setCustomProperty(_PLACE, place)
        loaded.parent().removeChildNode(loaded)
        DESK.placed.emit(self._run)


def _place_in_stack(output: str, layer: Any) -> int:
    if output in STACK:
        return STACK.index(output)
    return len(STACK) if layer.isSpatial() else len(STACK) + 1


def _place_of(node: Any) -> int:
    return int(node.customProperty(_PLACE, 0))


def is_run(node: Any) -> bool:
    """Is this node of the layer tree the group of a run?"""
    return QgsLayerTree.isGroup(node) and node.customProperty(_KEY) is not None


def runs_in(group: Any) -> list[Any]:
    """Redoubt's groups, from the top down, wherever the user has moved them."""
    runs = []
    for child in group.findGroups():
        if is_run(child):
            runs.append(child)
        runs += runs_in(child)
    return runs


def group_of(run: Finished, root: Any) -> Any:
    return next((group for group in runs_in(root) if group.customProperty(_KEY) == run.key), None)


def open_legends(group: Any, root: Any) -> None:
    """Fold the other runs away, and open the legends that are needed to read this one."""
    for other in runs_in(root):
        other.setExpanded(other is group)
    for row, node in enumerate(group.children()):
        node.setExpanded(False)  # the panel follows only a change
        node.setExpanded(row == 0 or _place_of(node) < len(STACK))


def report_of(group: Any) -> Path | None:
    """The group's own report, and no other run's. It is sought beside the layers too, in case the project has moved."""
    stored = group.customProperty(REPORT)
    if not stored:
        return None
    name = PureWindowsPath(stored).name  # which splits at either system's separator
    sources = (file_part(node.layer().source()) for node in group.findLayers() if node.layer())
    files = [Path(source) for source in sources if os.path.isfile(source)]
    saved = [file.with_name(name) for file in files if file.name == PACKAGE]
    for path in [*saved, Path(stored), *(file.with_name(name) for file in files)]:
        if (digest := digest_of(path)) and group.customProperty(_DIGEST) in (None, digest):
            return path
    return None


def digest_of(report: Path | str) -> str:
    """A hash of the file, or "" if it cannot be read. Line ends do not count, since another system may change them."""
    try:
        return hashlib.sha256(Path(report).read_bytes().replace(b"\r", b"")).hexdigest()
    except OSError:
        return ""


def disown_report(project: Any, report: Path) -> None:
    """Unlink earlier groups from a report that has been written over. One without a digest could not tell."""
    for group in runs_in(project.layerTreeRoot()):
        if (own := report_of(group)) and own.resolve() == report.resolve():
            group.removeCustomProperty(REPORT)


def disown_layer(project: Any, layer: Any) -> None:
    """Move a layer whose file has been written over out of its earlier run's group, to just above it.

    A group with nothing left is removed.
    """
    for group in reversed(runs_in(project.layerTreeRoot())):
        while (node := group.findLayer(layer.id())) is not None:
            above = group.parent()
            moved = node.clone()
            moved.setItemVisibilityChecked(node.isVisible())
            above.insertChildNode(above.children().index(group), moved)
            node.parent().removeChildNode(node)
            if not group.children():
                above.removeChildNode(group)
                break


def _new_group(run: Finished, root: Any) -> Any:
    """An empty group at the top, under a name that no other run has. The other runs are hidden."""
    earlier = runs_in(root)
    for group in earlier:
        group.setItemVisibilityChecked(False)
    taken = {group.name() for group in earlier}
    names = (run.name, *(f"{run.name} ({count})" for count in range(2, len(taken) + 2)))
    group = root.insertGroup(0, next(name for name in names if name not in taken))
    group.setCustomProperty(_KEY, run.key)
    group.setCustomProperty(REPORT, run.report)
    group.setCustomProperty(_DIGEST, run.digest)
    return group
