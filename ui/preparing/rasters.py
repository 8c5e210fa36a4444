"""What is made of rasters, as sheets and sentences."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...algorithms.arrays import Floats
from ...algorithms.words import counted, figure
from ..sheet import BLUE, FILL, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION, Category, Column, Sheet, Style

SCENARIO_COLOURS = (BLUE, SKY, PURPLE, GREEN, ORANGE, VERMILION)


@dataclass(frozen=True)
class HazardRow:
    name: str
    cells: int
    period: float = math.nan  # years
    chance: float = math.nan


def hazard_sheet(scenarios: Sequence[HazardRow]) -> Sheet:
    """The smallest area is drawn on top, because the others usually hold it."""
    categories = []
    for place, one in enumerate(sorted(scenarios, key=lambda one: (np.nan_to_num(one.period), one.cells))):
        colour = SCENARIO_COLOURS[place % len(SCENARIO_COLOURS)]
        label = one.name if math.isnan(one.period) else f"{one.name} (1 in {counted(one.period, 'year')})"
        categories.append(Category(label, {"scenario": one.name}, FILL, colour, 0, colour, opacity=0.55))
    columns: dict[str, Column] = {
        "scenario": [one.name for one in scenarios],
        "chance": np.array([one.chance for one in scenarios]),
        "period": np.array([one.period for one in scenarios]),
        "cells": [one.cells for one in scenarios],
    }
    return Sheet(columns, Style(tuple(categories)), units={"period": "years"})


def hazard_finding(scenarios: Sequence[HazardRow], threshold: float) -> str:
    sentences = []
    for one in scenarios:
        chance = "" if math.isnan(one.chance) else f", and a chance of {figure(100 * one.chance)}% a year"
        sentences.append(f"“{one.name}” has {counted(one.cells, 'cell')} above {figure(threshold)}{chance}.")
    if not math.isnan(scenarios[0].chance):
        calm = 1 - 1 / min(one.period for one in scenarios)
        sentences.append(f"The chance of no hazard is {figure(100 * calm)}%.")
    return " ".join(sentences)


def demand_sheet(people: Floats) -> Sheet:
    size = 3.2 if len(people) < 5000 else 1.8
    return Sheet({"people": people}, Style((Category("People", {}, "circle", GREY, size),), size_by="people"))


def demand_finding(people: Floats, raster: str, side: int, area: str) -> str:
    within = f" in “{area}”" if area else ""
    square = f"square of {side} × {side} cells" if side > 1 else "cell"
    return (
        f"“{raster}” has {counted(float(people.sum()), 'person', 'people')}{within}, now in "
        f"{counted(len(people), 'point')}: one for each inhabited {square}."
    )
