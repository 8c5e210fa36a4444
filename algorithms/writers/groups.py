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

# From the top down. Other layers come below these, and tables last.
STACK = [
    *("OUTPUT_FACILITIES", "OUTPUT_YARDS", "OUTPUT_ELEMENTS", "OUTPUT_SCHEDULE", "OUTPUT_TRAFFIC"),
    *("OUTPUT_DEMAND", "OUTPUT_FLOWS", "OUTPUT_CLOSED", "OUTPUT_HAZARD", "OUTPUT_DISTRICTS"),
]
# The names of a group's properties, which are saved with the project.
_KEY, REPORT, _PLACE = "redoubt/run", "redoubt/report", "redoubt/place"
_DIGEST = "redoubt/digest"  # of the report; groups from the first version have none
PACKAGE = "layers.gpkg"  # what a saved run's layers are in


@dataclass(frozen=True)
class Finished:
    name: str
    finding: str
    report: str  # a file, or nothing
    digest: str  # of that file
    doubtful: bool  # it has warnings, or is not proven
    has_layers: bool  # that the project will load
    key: str = field(default_factory=lambda: uuid.uuid4().hex)  # tells its group from others of the same name


class _Desk(QObject):
    """Lives in the main thread. What a task emits here arrives there."""

    finished = pyqtSignal(object)
    placed = pyqtSignal(object)  # a layer of that run has joined its group
    chores = pyqtSignal(object)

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
        self._run, self._output, self._metadata = run, output, metadata
        DESK.placers.append(self)

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        DESK.placers = [placer for placer in DESK.placers if placer is not self]
        layer.setMetadata(self._metadata)
        root = (context.project() or QgsProject.instance()).layerTreeRoot()
        loaded = root.findLayer(layer.id())
        if loaded is None:
            return
        group = group_of(self._run, root) or _new_group(self._run, root)
        place = STACK.index(self._output) if self._output in STACK else len(STACK) + (not layer.isSpatial())
        node = group.insertLayer(
            sum(int(other.customProperty(_PLACE, 0)) <= place for other in group.children()), layer
        )
        node.setCustomProperty(_PLACE, place)
        loaded.parent().removeChildNode(loaded)
        DESK.placed.emit(self._run)


def is_run(node: Any) -> bool:
    return QgsLayerTree.isGroup(node) and node.customProperty(_KEY) is not None


def runs_in(group: Any) -> list[Any]:
    """Redoubt's groups, from the top down, wherever the user has moved them."""
    return [run for child in group.findGroups() for run in [child] * is_run(child) + runs_in(child)]


def group_of(run: Finished, root: Any) -> Any:
    return next((group for group in runs_in(root) if group.customProperty(_KEY) == run.key), None)


def open_legends(group: Any, root: Any) -> None:
    """Fold the other runs away, and open the legends that are needed to read this one."""
    for other in runs_in(root):
        other.setExpanded(other is group)
    for row, node in enumerate(group.children()):
        node.setExpanded(False)  # the panel follows only a change
        node.setExpanded(row == 0 or int(node.customProperty(_PLACE, 0)) < len(STACK))


def report_of(group: Any) -> Path | None:
    """Its own report, and no other run's. It is looked for beside the layers too, in case the project has moved."""
    stored = group.customProperty(REPORT)
    if not stored:
        return None
    name = PureWindowsPath(stored).name  # which splits at either system's separator
    sources = (node.layer().source().split("|")[0] for node in group.findLayers() if node.layer())
    files = [Path(source) for source in sources if os.path.isfile(source)]
    saved = [file.with_name(name) for file in files if file.name == PACKAGE]
    for path in [*saved, Path(stored), *(file.with_name(name) for file in files)]:
        if (digest := digest_of(path)) and group.customProperty(_DIGEST) in (None, digest):
            return path
    return None


def digest_of(report: Path | str) -> str:
    """Nothing if it cannot be read. Line ends do not count, since they may change on the way to another system."""
    try:
        return hashlib.sha256(Path(report).read_bytes().replace(b"\r", b"")).hexdigest()
    except OSError:
        return ""


def disown_report(project: Any, report: Path) -> None:
    """It has been written over, which a group without a digest could not tell."""
    for group in runs_in(project.layerTreeRoot()):
        if (own := report_of(group)) and own.resolve() == report.resolve():
            group.removeCustomProperty(REPORT)


def disown_layer(project: Any, layer: Any) -> None:
    """Its file has been written over, so it moves out above the earlier run's group. A group with nothing left goes."""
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
