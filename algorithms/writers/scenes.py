"""The layers that show a scenario: the hazard, the closed roads, and the table of all the scenarios."""

from __future__ import annotations

from collections.abc import Callable

from qgis.core import QgsWkbTypes

from ...ui.common.scenarios import ScenarioTable
from ...ui.scene import Scene
from ..layers import parameters as declare
from ..layers.parameters import Parameter
from ..layers.shapes import Shapes, as_geometry, wgs84
from ..readers.trips import Trips
from .outputs import Output, pass_over


def scene_parameters() -> list[Parameter]:
    return [
        declare.sink("OUTPUT_CLOSED", "Closed roads", "The stretches that close, and why, if any can.", declare.LINES),
        declare.sink("OUTPUT_HAZARD", "Hazard area", "The area of the scenario on the map, if any.", declare.POLYGONS),
        declare.sink(
            "OUTPUT_SCENARIOS",
            "Result by scenario",
            "A table, if there are hazards: each one's chance, cost and people, with and without the plan.",
            declare.TABLE,
            usual=False,
        ),
    ]


def scene_outputs(trips: Trips, scene: Scene | None, table: Callable[[], ScenarioTable]) -> dict[str, Output]:
    """The outputs of `scene_parameters` that have something to show."""
    outputs = {}
    if scene and trips.lines and len(scene.closed_sheet):
        outputs["OUTPUT_CLOSED"] = Output(lambda: scene.closed_sheet, trips.lines)
    if scene and scene.scenario.area is not None:
        outputs["OUTPUT_HAZARD"] = Output(lambda: scene.hazard_sheet, shapes=lambda: _outline(scene))
    if scene:
        outputs["OUTPUT_SCENARIOS"] = Output(lambda: table().sheet())
    for name in sorted({"OUTPUT_CLOSED", "OUTPUT_HAZARD", "OUTPUT_SCENARIOS"} - outputs.keys()):
        pass_over(trips.demand.run, name)
    return outputs


def _outline(scene: Scene) -> Shapes:
    """The hazard's area, as one multipolygon."""
    area = scene.scenario.area
    outline = None
    if not area.is_empty:
        outline = as_geometry(area.wkb)
        outline.convertToMultiType()
    return Shapes(QgsWkbTypes.Type.MultiPolygon, wgs84(), [outline])
