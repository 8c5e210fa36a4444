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
MANY_POINTS = 5000  # from this many, the symbols are smaller


@dataclass(frozen=True)
class HazardRow:
    """One scenario of a hazard."""

    name: str
    cells: int  # above the threshold
    period: float = math.nan  # the return period, in years
    chance: float = math.nan  # in a year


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
        cells = f"{counted(one.cells, 'cell')} above {figure(threshold)}"
        if math.isnan(one.chance):
            sentences.append(f"“{one.name}” has {cells}.")
        else:
            sentences.append(f"“{one.name}” has {cells}, and a chance of {figure(100 * one.chance)}% a year.")
    if not math.isnan(scenarios[0].chance):
        calm = 1 - 1 / min(one.period for one in scenarios)
        sentences.append(f"The chance of no hazard is {figure(100 * calm)}%.")
    return " ".join(sentences)


def demand_sheet(people: Floats) -> Sheet:
    size = 3.2 if len(people) < MANY_POINTS else 1.8
    return Sheet({"people": people}, Style((Category("People", {}, "circle", GREY, size),), size_by="people"))


def demand_finding(people: Floats, raster: str, side: int, area: str) -> str:
    """Each point stands for `side` × `side` cells. `area` names the layer that the raster was cut to, if any."""
    total = counted(float(people.sum()), "person", "people")
    points = counted(len(people), "point")
    square = f"square of {side} × {side} cells" if side > 1 else "cell"
    if area:
        return f"“{raster}” has {total} in “{area}”, now in {points}: one for each inhabited {square}."
    return f"“{raster}” has {total}, now in {points}: one for each inhabited {square}."
