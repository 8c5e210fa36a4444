"""What if these close? Interdict with no further losses, in a short dialog."""

from __future__ import annotations

from typing import Any

from ..ui.desktop.menu_entry import MenuEntry
from .interdict import Interdict
from .layers.opening import turn_to_open
from .layers.parameters import Parameter
from .layers.run import Run
from .layers.topics import ROADS, SITES
from .readers.closing import closing_parameters
from .readers.links import link_parameters

ABOUT_LOSSES = {"LOSSES", "LOSS_COST", "METHOD", "TIME_LIMIT", "OUTPUT_TRADEOFF", "OUTPUT_ELEMENTS"}
CAUSES = ("OUT_IDS", "OUT_SELECTED", "ALREADY_LOST", "HAZARDS", "CLOSED")


class WhatIf(Interdict):
    ID = "whatif"
    TITLE = "What if these close?"
    TAGS = "what-if, closure, flood, hazard, scenario, cut off, detour, access"
    MENU = MenuEntry(10)
    MAIN = f"{SITES} OUT_IDS OUT_SELECTED {ROADS} HAZARDS HAZARD_ID CLOSED RUN_NAME"

    selected: tuple[int, ...] = ()  # the feature ids of the facilities

    def declare(self) -> list[Parameter]:
        left_out = ABOUT_LOSSES | {parameter.name() for parameter in link_parameters(protecting=False)}
        return [*(one for one in super().declare() if one.name() not in left_out), *closing_parameters()]

    def prepareAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> bool:
        """The selection is read here, in the main thread."""
        if parameters.get("OUT_SELECTED"):
            with turn_to_open():
                layer = self.parameterAsVectorLayer(parameters, "FACILITIES", context)
            self.selected = tuple(layer.selectedFeatureIds()) if layer else ()
        return super().prepareAlgorithm(parameters, context, feedback)

    def answer(self, run: Run) -> dict[str, Any]:
        if not any(map(run.given, CAUSES)):
            run.watch.warn("Nothing closes, so this is a normal day. Give OUT_IDS, HAZARDS or CLOSED.")
        return super().answer(run)
