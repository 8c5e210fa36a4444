"""A country's population raster, merged into demand points."""

import math

import numpy as np
from measure import redoubt, require
from osgeo import gdal, osr

MERGE = 10
SECONDS, MEGABYTES = 60, 1000


def country(path, side):
    """Write a tiled and compressed raster of 100 m cells, four in five of them inhabited. Returns its sum."""
    dataset = gdal.GetDriverByName("GTiff").Create(
        str(path), side, side, 1, gdal.GDT_Float32, ["TILED=YES", "COMPRESS=LZW"]
    )
    dataset.SetGeoTransform((30, 1 / 1200, 0, 3, 0, -1 / 1200))
    dataset.SetProjection(osr.SRS_WKT_WGS84_LAT_LONG)
    band, random, total = dataset.GetRasterBand(1), np.random.default_rng(0), 0.0
    band.SetNoDataValue(-99999)
    for top in range(0, side, 256):
        people = random.exponential(1, (min(256, side - top), side)).astype(np.float32)
        people[random.random(people.shape) < 0.2] = -99999
        band.WriteArray(people, 0, top)
        total += people[people > 0].sum(dtype=float)
    return total


def population(folder, _):
    for side in (2237, 7072):
        total = country(folder / f"{side}.tif", side)
        done = redoubt("demandfromraster", RASTER=folder / f"{side}.tif", MERGE=MERGE, OUTPUT=folder / f"{side}.gpkg")
        require(math.isclose(done.results["TOTAL"], total, rel_tol=1e-9), "the total is not the raster's sum")
        print(
            f"{side**2 / 1e6:.0f} million cells into {math.ceil(side / MERGE) ** 2:,} points: "
            f"{done.seconds:.1f} s, {done.megabytes:.0f} MB"
        )
    met = done.seconds <= SECONDS and done.megabytes <= MEGABYTES
    print(f"Goal {SECONDS} s, {MEGABYTES} MB: {'met' if met else 'MISSED'}")


BENCHMARKS = {"raster": population}
