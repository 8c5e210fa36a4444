"""Hazard areas: depth rasters and their return periods as scenarios with chances."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any

from qgis.core import QgsProcessing, QgsProcessingParameterMultipleLayers, QgsWkbTypes

from ..ui.desktop.menu_entry import PREPARING, MenuEntry
from ..ui.preparing.rasters import HazardRow, hazard_finding, hazard_sheet
from .base import Algorithm
from .errors import Refusal
from .layers import parameters as declare
from .layers.parameters import Parameter
from .layers.run import Run
from .layers.shapes import Shapes
from .readers.outlines import moved, outline_above
from .readers.raster import Raster, open_rasters
from .words import counted, figure, listing
from .writers.outputs import Output, write


class HazardAreas(Algorithm):
    ID = "hazardareas"
    TITLE = "Hazard areas from depth rasters"
    TAGS = "flood, tsunami, depth, return period, scenario, raster, polygonize"
    GROUP = "Prepare data"
    MENU = MenuEntry(130, PREPARING)
    HELP_PAGE = "docs/preparing.md"
    NEEDS_SOLVER = False

    def declare(self) -> list[Parameter]:
        rasters = QgsProcessingParameterMultipleLayers("RASTERS", "Depth rasters", QgsProcessing.SourceType.TypeRaster)
        rasters.setHelp("One for each scenario: water depth, or any other measure of the hazard, in the first band.")
        return [
            rasters,
            declare.number(
                "THRESHOLD",
                "A cell is hit above",
                "In the rasters' unit, such as 0.3 for metres of water that stop a car. No-data cells are never hit.",
                0,
                least=-1e12,
            ),
            declare.text(
                "RETURN_PERIODS",
                "Return periods (years)",
                "One for each raster, in the rasters' order, such as 10, 100, 500. They give the scenarios their "
                "chances. Empty: the scenarios have none.",
            ),
            declare.sink(
                "OUTPUT",
                "Hazard areas",
                "A row for each raster: scenario, chance, period, cells, and the exact outline of the cells hit.",
                declare.POLYGONS,
            ),
        ]

    def answer(self, run: Run) -> dict[str, Any]:
        rasters = open_rasters(run, "RASTERS")
        threshold = run.number("THRESHOLD")
        periods = _periods(run, rasters)
        crs = rasters[0].crs
        scenarios = []
        outlines = []
        for place, (raster, name, period) in enumerate(zip(rasters, _names(rasters), periods)):
            if raster.bands > 1:
                run.watch.warn(f"{raster.title} has {raster.bands} bands, and only the first is read.")
            watch = run.watch.part(0, 0.9).part(place / len(rasters), (place + 1) / len(rasters))
            outline, cells = outline_above(raster, threshold, watch)
            outlines.append(moved(outline, raster, crs, run.context) if cells else None)
            scenarios.append(HazardRow(name, cells, period, chance_of(period, periods)))
            if not cells:
                _warn_of_no_area(run, raster, threshold)
        _check_order(run, scenarios, [outline.area() if outline else 0.0 for outline in outlines])
        shapes = Shapes(QgsWkbTypes.Type.MultiPolygon, crs, outlines)
        written = write(run, {"OUTPUT": Output(lambda: hazard_sheet(scenarios), shapes=lambda: shapes)})
        return {"FINDING": hazard_finding(scenarios, threshold), **written}


def _warn_of_no_area(run: Run, raster: Raster, threshold: float) -> None:
    if run.given("RETURN_PERIODS"):
        consequence = "Its scenario keeps its row and its chance, with no area."
    else:
        consequence = "Its scenario keeps its row, with no area."
    run.watch.warn(f"{raster.title} has no cell above the THRESHOLD of {figure(threshold)}. {consequence}")


def chance_of(period: float, periods: Sequence[float]) -> float:
    """The chance that a year's worst event reaches this period, but not the next: 10 and 100 give 0.09 and 0.01."""
    return 1 / period - 1 / min((other for other in periods if other > period), default=math.inf)


def _periods(run: Run, rasters: Sequence[Raster]) -> list[float]:
    """Each raster's return period in years, or NaN if none are given."""
    if not run.given("RETURN_PERIODS"):
        return [math.nan] * len(rasters)
    words = re.findall(r"""[^\s,;()\[\]'"]+""", str(run.raw("RETURN_PERIODS")))
    for word in words:
        if not re.fullmatch(r"[1-9]\d*(\.\d+)?", word):
            raise Refusal(
                f"RETURN_PERIODS must be years, each 1 or more and without a thousands separator, such as "
                f"10, 100, 1000. “{word}” is not."
            )
    if len(words) != len(rasters):
        raise Refusal(
            f"RETURN_PERIODS has {counted(len(words), 'period')} for {counted(len(rasters), 'raster')}: "
            f"{listing([f'“{raster.name}”' for raster in rasters])}. Give one for each, in that order."
        )
    periods = [float(word) for word in words]
    if len(set(periods)) < len(periods):
        raise Refusal(
            f"RETURN_PERIODS has {max(periods, key=periods.count):g} more than once. If those rasters are tiles of "
            "one scenario, join them first with “Build virtual raster” (gdal:buildvirtualraster)."
        )
    return periods


def _names(rasters: Sequence[Raster]) -> list[str]:
    """The rasters' names, numbered where they repeat."""
    names: list[str] = []
    for raster in rasters:
        name = raster.name
        count = 1
        while name in names:
            count += 1
            name = f"{raster.name} ({count})"
        names.append(name)
    return names


def _check_order(run: Run, scenarios: Sequence[HazardRow], areas: Sequence[float]) -> None:
    """A rarer event that covers less is most likely a period given to the wrong raster."""
    ranked = sorted(zip(scenarios, areas), key=lambda pair: pair[0].period)
    for (common, wide), (rare, narrow) in zip(ranked, ranked[1:]):
        if rare.period > common.period and narrow < 0.99 * wide:
            run.watch.warn(
                f"“{rare.name}”, at {counted(rare.period, 'year')}, covers less than “{common.name}”, at "
                f"{figure(common.period)}. Check that RETURN_PERIODS follows the order of RASTERS."
            )
