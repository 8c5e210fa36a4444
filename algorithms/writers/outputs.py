"""Writing the results: all of them, styled, or none."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from osgeo import gdal
from qgis.core import (
    QgsFeatureSink,
    QgsProcessingOutputLayerDefinition,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt import sip

from ...ui.sheet import Sheet
from ..arrays import Ints
from ..errors import Refusal
from ..layers.layer import Layer
from ..layers.opening import find_or_open, open_vector
from ..layers.places import Place, place_of
from ..layers.run import Run
from ..layers.shapes import Shapes
from ..layers.sources import TEXT_TABLES, WORKBOOKS, sheets_of
from .groups import disown_report
from .loading import hand_over, is_ours
from .staging import Staging
from .styles import save_style
from .styling import dress
from .table import Table

SHAPEFILE_TEXT = 254  # bytes
# Before GDAL 3.8, indexing features takes up to three times as long as writing them.
MOST_INDEXED = 50_000 if int(gdal.VersionInfo()) < 3_080_000 else math.inf
WRITING_STARTS_AT = 0.9  # on the progress bar
FAST = QgsFeatureSink.Flag.FastInsert


@dataclass(frozen=True)
class Output:
    """How to make one output layer. `sheet`, `shapes` and `rows` are called only if the output is wanted.

    A sheet that `extends_input` adds its columns to the features of `layer`, row by row. Any rows beyond the last
    feature have empty attributes and no geometry. `rows` names each row's feature instead, with -1 for none.
    The geometry is `shapes`, or else the sheet's lines in the CRS of `layer`, or else that of the features.
    """

    sheet: Callable[[], Sheet]
    layer: Layer | None = None
    shapes: Callable[[], Shapes] | None = None
    rows: Callable[[], Ints] | None = None


def write(run: Run, outputs: dict[str, Output], report: Callable[[], str] | None = None) -> dict[str, Any]:
    """Write the outputs that were asked for, and return where each went.

    Files are written, checked and styled as drafts, so a failure or Cancel leaves earlier ones as they were.
    """
    wanted = [name for name in outputs if run.given(name)]
    places = {name: place for name in wanted if (place := place_of(run, name))}
    _warn_of_leftovers(run, wanted)
    sheets = {name: _styled_for(run, outputs[name].sheet(), places.get(name)) for name in wanted}
    page = report() if report and run.given("OUTPUT_REPORT") else None
    results: dict[str, Any] = {}
    writing = run.watch.part(WRITING_STARTS_AT, 1.0)
    with Staging() as staging:
        if page is not None:
            path = run.algorithm.parameterAsFileOutput(run.parameters, "OUTPUT_REPORT", run.context)
            staging.draft(Place(Path(path))).write_text(page, encoding="utf-8")
            results["OUTPUT_REPORT"] = path
        # A database cannot be drafted, so it comes after the files.
        in_order = [*places, *(name for name in wanted if name not in places)]
        for done, name in enumerate(in_order, start=1):
            if name in places:
                _write_draft(run, name, sheets[name], outputs[name], staging.draft(places[name]))
            else:
                results[name] = _write_layer(run, name, sheets[name], outputs[name], run.parameters[name])
                layer = find_or_open(results[name], run.context)
                if is_ours(run, layer):
                    _finish(run, name, layer, sheets[name])
            writing.progress(done / len(wanted))
        staging.commit(run.watch)
    if page is not None and run.context.project():
        run.afterwards.append(partial(disown_report, run.context.project(), Path(results["OUTPUT_REPORT"])))
    for name, place in places.items():
        results[name] = hand_over(run, name, place, styled=sheets[name].style is not None)
    return results


def pass_over(run: Run, name: str) -> None:
    """Say that an output has nothing to show, if the user chose a file for it. Nobody else will miss it."""
    if place_of(run, name):
        run.watch.say(f"There is nothing for {name} to show, so it is not written.")


def _warn_of_leftovers(run: Run, wanted: list[str]) -> None:
    """Warn where an output has nothing to show, and an earlier run's file could pass for it."""
    for definition in run.algorithm.destinationParameterDefinitions():
        place = place_of(run, definition.name())
        if definition.type() != "sink" or definition.name() in wanted or not place or not place.path.is_file():
            continue
        if not place.table or place.table in sheets_of(place.path):
            run.watch.warn(
                f"This run has nothing for {run.label(definition.name())}, so what is in {place.path} under that "
                "name is from before."
            )


def _styled_for(run: Run, sheet: Sheet, place: Place | None) -> Sheet:
    """The sheet, without its style if saving that would replace another file's."""
    if not (sheet.style and place and place.style_is_anothers):
        return sheet
    if place.path.suffix.lower() in TEXT_TABLES + WORKBOOKS:  # which get no style anyway
        return sheet
    run.watch.warn(
        f"{place.path} gets no style, because {place.path.with_suffix('.qml').name} may belong to another file of "
        "that name, and is kept. Choose another name, or a GeoPackage."
    )
    return replace(sheet, style=None)


def _write_draft(run: Run, name: str, sheet: Sheet, output: Output, draft: Path) -> None:
    destination = QgsProcessingOutputLayerDefinition(str(draft))
    if isinstance(run.parameters[name], QgsProcessingOutputLayerDefinition):
        destination.createOptions = run.parameters[name].createOptions
    _write_layer(run, name, sheet, output, destination, draft.suffix.lower())
    if draft.suffix.lower() == ".shp":
        texts = (value for column in sheet.columns.values() for value in column if isinstance(value, str))
        if any(len(text.encode()) > SHAPEFILE_TEXT for text in texts):
            run.watch.warn(f"{run.label(name)}: a Shapefile cuts text to {SHAPEFILE_TEXT} bytes. Use a GeoPackage.")
        if not draft.exists():  # a Shapefile without geometry is only its table
            draft = draft.with_suffix(".dbf")
    options = QgsVectorLayer.LayerOptions(run.context.transformContext(), False)
    options.skipCrsValidation = True
    layer = open_vector(str(draft), name, "ogr", options)
    try:
        if layer.isValid() and _finish(run, name, layer, sheet):
            save_style(layer)
    finally:
        sip.delete(layer)  # closes the file, even while an exception holds this frame


def _write_layer(run: Run, name: str, sheet: Sheet, output: Output, destination: Any, suffix: str = "") -> str:
    """Write the sheet through a Processing sink, and return the source, or the layer's id, that it went to."""
    shapes = output.shapes() if output.shapes else None
    rows = output.rows() if output.rows else None
    table = Table(run, sheet, output.layer, shapes, rows)
    if suffix in TEXT_TABLES:
        table.guard_formulas()
    options = []
    if suffix == ".gpkg" and table.kind != QgsWkbTypes.Type.NoGeometry and len(sheet) > MOST_INDEXED:
        options = ["SPATIAL_INDEX=NO"]
        run.watch.say(f"{run.label(name)} is written without a spatial index. “Create spatial index” adds one.")
    parameters = {**run.parameters, name: destination}
    sink, written = run.algorithm.parameterAsSink(
        parameters, name, run.context, table.fields, table.kind, table.crs, layerOptions=options
    )
    if sink is None:
        raise Refusal(f"{run.label(name)} could not be created.")
    try:
        if not (all(sink.addFeatures(batch, FAST) for batch in table.batches()) and sink.flushBuffer()):
            raise Refusal(f"{run.label(name)} could not be written: {sink.lastError()}")
    finally:
        sip.delete(sink)  # closes the file
    return written


def _finish(run: Run, name: str, layer: Any, sheet: Sheet) -> bool:
    """See that what was written is all there, and style it. Returns whether it has a style."""
    if 0 <= layer.featureCount() < len(sheet):
        raise Refusal(
            f"{run.label(name)}: that format kept {layer.featureCount()} of {len(sheet)} rows. Use a GeoPackage."
        )
    if styled := bool(sheet.style and layer.isSpatial()):
        dress(layer, sheet)
    return styled
