"""Between cells and polygons: the outlines of a raster's high cells, and the cells that lie in an area."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from osgeo import gdal, ogr
from qgis.core import QgsCoordinateTransform, QgsCsException, QgsGeometry, QgsWkbTypes

from ..arrays import Flags, Floats
from ..errors import Refusal
from ..layers import geometry
from ..layers.layer import Layer
from ..layers.run import check_memory
from ..layers.shapes import as_geometry
from ..watch import Watch
from ..words import figure
from .raster import Raster, Window

POINTS_ACROSS = 200  # on an area's longest edges, which bend in another CRS


def outline_above(raster: Raster, threshold: float, watch: Watch) -> tuple[Any, int]:
    """The cells above the threshold as one valid multipolygon in the raster's CRS, and how many they are."""
    whole = raster.whole
    size = whole.width * whole.height
    check_memory(2 * size, f"{raster.title}, with {figure(size)} cells,", "Clip it to the study area.")
    hit, count = _canvas(whole, raster.grid), 0
    band = hit.GetRasterBand(1)
    for window in raster.windows(whole, watch.part(0, 0.2)):
        values = raster.read(window)
        above = values > values.dtype.type(threshold)
        band.WriteArray(above.astype(np.uint8), window.left, window.top)
        count += int(above.sum())

    def carry_on(done: float, *_: Any) -> bool:
        watch.progress(0.2 + 0.6 * done)
        return not watch.cancelled()

    store, patches = _scratch_layer()
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    try:
        failed = gdal.Polygonize(band, band, patches, -1, callback=carry_on)
    except RuntimeError:
        failed = True
    finally:
        gdal.PopErrorHandler()
    watch.check()
    if failed:
        raise Refusal(f"{raster.title}: GDAL could not trace its cells. {gdal.GetLastErrorMsg()}")
    parts: list[Any] = []
    for patch in patches:
        watch.check()
        part = as_geometry(bytes(patch.GetGeometryRef().ExportToWkb()))
        # Where cells meet at a corner, GDAL may draw a ring that touches itself.
        parts += [part] if part.isGeosValid() else part.makeValid().asGeometryCollection()
    del store
    return QgsGeometry.collectGeometry(parts), count


def moved(outline: Any, raster: Raster, crs: Any, context: Any) -> Any:
    """A raster's outline in another CRS. Every cell's corner on it is moved, because straight edges bend."""
    if raster.crs == crs or outline.isEmpty():
        return outline
    outline = outline.densifyByDistance(1.000001 * math.hypot(raster.grid[1], raster.grid[4]))
    try:
        outline.transform(QgsCoordinateTransform(raster.crs, crs, context.transformContext()))
    except QgsCsException:
        raise Refusal(f"{raster.title} lies outside the first raster's CRS. Check the CRSs of both.") from None
    return outline


class Area:
    """Polygons laid over a raster. A cell is in them if its centre is."""

    def __init__(self, layer: Layer, raster: Raster) -> None:
        self._store, self._polygons = _scratch_layer()
        to_cells = np.reshape(gdal.InvGeoTransform(raster.grid), (2, 3))
        size = np.array([raster.whole.width, raster.whole.height])
        low, high = size, np.zeros(2)
        for rings in _polygons(layer, raster.crs):
            for turn in (0, -360, 360) if raster.crs.isGeographic() else (0,):
                cells = [to_cells[:, 0] + np.add(ring, (turn, 0)) @ to_cells[:, 1:].T for ring in rings]
                if (cells[0].max(axis=0) > 0).all() and (cells[0].min(axis=0) < size).all():
                    low, high = np.minimum(low, cells[0].min(axis=0)), np.maximum(high, cells[0].max(axis=0))
                    self._add(cells)
        if (low >= high).any():
            raise Refusal(f"{layer.title} does not overlap the raster “{raster.name}”. Check the CRSs of both.")
        low, high = np.floor(low.clip(0)), np.ceil(np.minimum(high, size))
        self.window = Window(*map(int, (*low, *(high - low))))

    def holds(self, window: Window) -> Flags:
        canvas = _canvas(window, (window.left, 1, 0, window.top, 0, 1))
        self._polygons.SetSpatialFilterRect(
            window.left, window.top, window.left + window.width, window.top + window.height
        )
        gdal.PushErrorHandler("CPLQuietErrorHandler")  # it remarks that cells have no CRS
        try:
            gdal.RasterizeLayer(canvas, [1], self._polygons, burn_values=[1])
        finally:
            gdal.PopErrorHandler()
        return canvas.ReadAsArray() > 0

    def _add(self, rings: list[Floats]) -> None:
        wkb = [b"\x01", np.array([3, len(rings)], dtype="<u4").tobytes()]
        for ring in rings:
            wkb += [len(ring).to_bytes(4, "little"), ring.astype("<f8").tobytes()]
        feature = ogr.Feature(self._polygons.GetLayerDefn())
        feature.SetGeometry(ogr.CreateGeometryFromWkb(b"".join(wkb)))
        self._polygons.CreateFeature(feature)


def _polygons(layer: Layer, crs: Any) -> list[list[Floats]]:
    """The rings of each part of each feature, in `crs`."""
    own, found = geometry.crs_of(layer), []
    for row, shape in enumerate(map(as_geometry, layer.shapes.geometries)):
        layer.run.watch.check()
        if shape.isEmpty():
            continue
        shape = QgsGeometry(shape.constGet().segmentize())
        if shape.type() != QgsWkbTypes.GeometryType.PolygonGeometry:
            raise Refusal(f"{layer.title} must hold polygons, but has other geometry: {layer.which([row])}.")
        box = shape.boundingBox()
        if own != crs:
            shape = shape.densifyByDistance(max(box.width(), box.height()) / POINTS_ACROSS)
        shape.convertToMultiType()
        for part in shape.asMultiPolygon():
            rings = [np.array([(point.x(), point.y()) for point in ring]) for ring in part]
            rings = [geometry.reproject(ring, own, crs, layer.run.context) for ring in rings]
            if not all(np.isfinite(ring).all() for ring in rings):
                raise Refusal(f"{layer.title} reaches outside the raster's CRS in {layer.which([row])}. Clip it.")
            if crs.isGeographic() and own != crs:  # run on past the date line, not back round the world
                for ring in rings:
                    ring[:, 0] = np.unwrap(np.append(rings[0][0, 0], ring[:, 0]), period=360)[1:]
            found.append(rings)
    return found


def _canvas(window: Window, grid: Any) -> Any:
    canvas = gdal.GetDriverByName("MEM").Create("", window.width, window.height, 1, gdal.GDT_Byte)
    canvas.SetGeoTransform(grid)
    return canvas


def _scratch_layer() -> tuple[Any, Any]:
    """A layer in memory, after the dataset that must outlive it. GDAL 3.11 renamed the driver."""
    store = (ogr.GetDriverByName("MEM" if int(gdal.VersionInfo()) >= 3_110_000 else "Memory")).CreateDataSource("")
    return store, store.CreateLayer("polygons")
