"""Writing the results: all of them, styled, or none."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingUtils,
)

from ...ui.sheet import Sheet
from ...ui.styling import dress
from ..arrays import Ints
from ..errors import Refusal
from ..writers.table import Table
from .destinations import place_of
from .layer import Layer
from .run import Run
from .shapes import Shapes

STYLE_NAME = "Redoubt"
SHAPEFILE_TEXT = 254  # bytes


@dataclass(frozen=True)
class Output:
    """`sheet`, `shapes` and `rows` are called only if the output is wanted.

    A sheet that `extends_input` adds its columns to the features of `layer`, row by row. Any rows beyond the last
    feature have empty attributes and no geometry. `rows` names each row's feature instead, with -1 for none.
    The geometry is `shapes`, or else the sheet's lines in the CRS of `layer`, or else that of the features.
    """

    sheet: Callable[[], Sheet]
    layer: Layer | None = None
    shapes: Callable[[], Shapes] | None = None
    rows: Callable[[], Ints] | None = None


def write(run: Run, outputs: dict[str, Output], report: Callable[[], str] | None = None) -> dict[str, Any]:
    """Everything is prepared before the first file is touched, and a failure removes the files written so far."""
    sheets = {name: output.sheet() for name, output in outputs.items() if run.given(name)}
    page = report() if report and run.given("OUTPUT_REPORT") else None
    results: dict[str, Any] = {}
    written: list[Path] = []
    try:
        for done, (name, sheet) in enumerate(sheets.items()):
            place = place_of(run, name)
            if place and not (place.table and place.path.exists()):
                written += place.files
            results[name] = _write_layer(run, name, sheet, outputs[name])
            run.watch.progress(0.9 + 0.1 * (done + 1) / len(sheets))
        if page is not None:
            path = results["OUTPUT_REPORT"] = run.algorithm.parameterAsFileOutput(
                run.parameters, "OUTPUT_REPORT", run.context
            )
            written.append(Path(path))
            Path(path).write_text(page, encoding="utf-8")
        for name, sheet in sheets.items():
            results[name] = _finish(run, name, results[name], sheet)
    except BaseException:
        for path in written:
            with contextlib.suppress(OSError):
                path.unlink()
        raise
    return results


def _write_layer(run: Run, name: str, sheet: Sheet, output: Output) -> str:
    table = Table(run, sheet, output.layer, output.shapes and output.shapes(), output.rows and output.rows())
    sink, destination = run.algorithm.parameterAsSink(
        run.parameters, name, run.context, table.fields, table.kind, table.crs
    )
    if sink is None:
        raise Refusal(f"{run.label(name)} could not be created.")
    try:
        for batch in table.batches():
            if not sink.addFeatures(batch):
                raise Refusal(f"{run.label(name)} could not be written: {sink.lastError()}")
        if not sink.flushBuffer():
            raise Refusal(f"{run.label(name)} could not be written: {sink.lastError()}")
    finally:
        del sink  # closes the file
    return destination


def _finish(run: Run, name: str, destination: str, sheet: Sheet) -> str:
    """Open what was written, see that it is all there, and style it. Returns where it really is.

    The desktop will take this same layer from the context. The style is also saved with a file, for later.
    """
    table = Path(destination).with_suffix(".dbf")
    if destination.lower().endswith(".shp"):
        texts = (value for column in sheet.columns.values() for value in column if isinstance(value, str))
        if any(len(text.encode()) > SHAPEFILE_TEXT for text in texts):
            run.watch.warn(f"{run.label(name)}: a Shapefile cuts text to {SHAPEFILE_TEXT} bytes. Use a GeoPackage.")
        if table.exists() and not Path(destination).exists():  # a Shapefile without geometry is only its table
            destination = str(table)
    layer = QgsProcessingUtils.mapLayerFromString(destination, run.context)
    if layer is None:
        return destination
    if 0 <= layer.featureCount() < len(sheet):
        raise Refusal(
            f"{run.label(name)}: that format kept {layer.featureCount()} of {len(sheet)} rows. Use a GeoPackage."
        )
    if sheet.style and layer.isSpatial():
        dress(layer, sheet)
        if layer.providerType() == "ogr":
            _save_style(layer)
    return destination


def _save_style(layer: Any) -> None:
    if layer.dataProvider().storageType() != "GPKG":
        layer.saveNamedStyle(layer.styleURI())
        return
    # Over a style of the same name, QGIS would stop to ask, in a dialog that a task cannot show.
    related, ids, names, *_ = layer.listStylesInDatabase()
    for style, name in list(zip(ids, names))[: max(related, 0)]:
        if name == STYLE_NAME:
            layer.deleteStyleFromDatabase(style)
    layer.saveStyleToDatabase(STYLE_NAME, "", True, "")
