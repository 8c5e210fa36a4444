"""Where each parameter stands in the dialogs: in the main part, or under a topic."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import QgsProcessing, QgsProcessingOutputLayerDefinition

from .parameters import ADVANCED, OPTIONAL, Parameter, optional

_SITES = "DEMAND DEMAND_WEIGHT FACILITIES FACILITY_ID"
_ROADS = "NETWORK TRAVEL_MODE"
_HAZARDS = "HAZARDS HAZARD_ID HAZARD_CHANCE"

# What a planner decides, by algorithm. One that is not listed keeps the order in which it declares its parameters.
MAIN = {
    "whatif": f"{_SITES} OUT_IDS OUT_SELECTED {_ROADS} HAZARDS HAZARD_ID CLOSED RUN_NAME",
    "interdict": f"{_SITES} CAPACITY LOSSES {_ROADS} {_HAZARDS} RUN_NAME",
    "protect": f"{_SITES} CAPACITY BUDGET LOSSES {_ROADS} {_HAZARDS} RUN_NAME",
    "locateharden": f"{_SITES} MEASURE BUDGET SITE_COST HARDEN_FACTOR LOSSES {_ROADS} HAZARDS RUN_NAME",
    "railcritical": "NETWORK LINK_ID LINK_CAPACITY VULNERABLE ORIGINS DESTINATIONS TRAINS YARDS LOSSES BUDGET RUN_NAME",
    "travelcosts": f"DEMAND DEMAND_ID FACILITIES FACILITY_ID {_ROADS} STRATEGY UNITS",
}

_QUESTION = "More about the question"
_LINES = (
    "STRATEGY UNITS SPEED_FIELD DEFAULT_SPEED ACCESS_SPEED DIRECTION_FIELD VALUE_FORWARD VALUE_BACKWARD VALUE_BOTH "
    "DEFAULT_DIRECTION TRAVEL_DIRECTION LINK_LENGTH TOLERANCE POINT_TOLERANCE FRAGMENT_REACH DISTANCE"
)
_SOLVING = "TIME_LIMIT METHOD"

# The rest, the planner's own first.
TOPICS = {
    _QUESTION: "MEASURE COVER_RADIUS WEIGHTED TARGET_RADIUS NORMAL_RADIUS EXISTING PROTECTED PROTECTION_COST "
    "HARDEN_COST LOCATION_SHARE COMPARE PROBABILITIES LOSS_COST ALREADY_LOST CAPACITY KEEP_FLOWS PENALTY PENALTY_FIELD",
    "Districts and names": "DISTRICTS DISTRICT_ID DEMAND_ID",
    "Hazards and closed roads": f"{_HAZARDS} STAYS_OPEN CLOSED",
    "Roads that can be lost": "VULNERABLE LINK_ID AT_RISK LINK_LOSS_COST LINK_PROTECTION_COST",
    "Backup capacity": "LEVELS PERIODS DEMAND_BY_PERIOD CAPACITY_BY_PERIOD CRITERION",
    "Roads and travel": _LINES,
    "Cost table": "COST_TABLE COST_DEMAND COST_FACILITY COST_VALUE",
    "Solving": _SOLVING,
}
RAIL_TOPICS = {
    _QUESTION: "CLOSED LINK_LOSS_COST YARD_LOSS_COST",
    "Origins, destinations and yards": "ORIGIN_ID SUPPLY DESTINATION_ID YARD_ID YARD_CAPACITY",
    "Trains and their costs": "DAYS PERIOD_HOURS FLEET TURNAROUND_HOURS DISTANCE_COST DELAY_COST PENALTY",
    "Track": f"DEFAULT_CAPACITY {_LINES}",
    "Solving": f"{_SOLVING} ROUTES",
}


def arranged(algorithm: str, declared: Sequence[Parameter]) -> list[Parameter]:
    """The parameters in the dialog's order. Those outside the main part are advanced, with a topic in their metadata.

    One that the tables do not know follows the one declared before it, unless it was declared for the main part.
    """
    for parameter in declared:
        if parameter.defaultValue() is not None:
            optional(parameter)
    if algorithm not in MAIN:
        return list(declared)
    topics = RAIL_TOPICS if algorithm == "railcritical" else TOPICS
    headings = ["", *topics]
    places: dict[str, tuple[int, int]] = {}
    for part, names in enumerate([MAIN[algorithm], *topics.values()]):
        for place, name in enumerate(names.split()):
            places.setdefault(name, (part, place))

    inputs = [parameter for parameter in declared if not parameter.isDestination()]
    last = {True: (0, 0), False: (1, 0)}  # the latest place in the main part, and outside it
    for parameter in inputs:
        main = not (parameter.flags() & ADVANCED and parameter.flags() & OPTIONAL)
        part, _ = places.setdefault(parameter.name(), last[main])
        last[part == 0] = places[parameter.name()]
        parameter.setFlags(parameter.flags() | ADVANCED if part else parameter.flags() & ~ADVANCED)
        parameter.setMetadata({**parameter.metadata(), "topic": headings[part]})
    inputs.sort(key=lambda parameter: places[parameter.name()])
    return [*inputs, *(parameter for parameter in declared if parameter.isDestination())]


def with_district_layer(algorithm: Any, parameters: dict[str, Any]) -> dict[str, Any]:
    """For QGIS's plain dialog, which cannot tick the districts' layer: it is loaded along with any other layers."""
    outputs = (value for value in parameters.values() if isinstance(value, QgsProcessingOutputLayerDefinition))
    project = next((output.destinationProject for output in outputs if output.destinationProject), None)
    if project is None or not parameters.get("DISTRICTS") or not algorithm.parameterDefinition("OUTPUT_DISTRICTS"):
        return parameters
    return {
        "OUTPUT_DISTRICTS": QgsProcessingOutputLayerDefinition(QgsProcessing.TEMPORARY_OUTPUT, project),
        **parameters,
    }
