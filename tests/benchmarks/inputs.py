"""Seeded inputs for the benchmarks, written as GeoPackages. They lie near the equator, in a square."""

import numpy as np
from osgeo import ogr, osr
from scipy.cluster.vq import kmeans2


def write(path, shapes, **columns):
    """`shapes` is an array of points, or a list of arrays of vertices."""
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(4326)
    points = isinstance(shapes, np.ndarray) and shapes.ndim == 2
    package = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
    layer = package.CreateLayer(path.stem, crs, ogr.wkbPoint if points else ogr.wkbLineString, ["SPATIAL_INDEX=NO"])
    for name in columns:
        layer.CreateField(ogr.FieldDefn(name, ogr.OFTReal))
    layer.StartTransaction()
    for row, shape in enumerate(shapes):
        feature = ogr.Feature(layer.GetLayerDefn())
        start = b"\1\1\0\0\0" if points else b"\1\2\0\0\0" + len(shape).to_bytes(4, "little")
        feature.SetGeometry(ogr.CreateGeometryFromWkb(start + shape.astype("<f8").tobytes()))
        for name, values in columns.items():
            feature.SetField(name, float(values[row]))
        layer.CreateFeature(feature)
    layer.CommitTransaction()
    return str(path)


def region(folder, points, facilities, side=10.0, use=0.9, even=False):
    """People in towns and in the country, and facilities that follow the people; or both spread evenly."""
    rng = np.random.default_rng(1)
    where = rng.random((points, 2))
    if not even:
        towns, urban = rng.random((facilities // 2, 2)), rng.random(points) < 0.6
        where[urban] = (
            np.abs(towns[rng.integers(len(towns), size=urban.sum())] + rng.normal(0, 0.03, (urban.sum(), 2))) % 1
        )
    weight = rng.lognormal(4, 1, points).round() + 1
    sites = rng.random((facilities, 2)) if even else kmeans2(where[:20_000], where[:facilities], minit="matrix")[0]
    capacity = np.full(facilities, weight.sum() / facilities / use)
    return {
        "DEMAND": write(folder / "demand.gpkg", side * where, weight=weight),
        "DEMAND_WEIGHT": "weight",
        "FACILITIES": write(folder / "facilities.gpkg", side * sites, capacity=capacity),
    }


def grid_lines(count, segments_each, side, keep=0.8):
    """A warped grid with some links missing. Every line runs between two junctions."""
    rng = np.random.default_rng(2)
    size = int(np.ceil(np.sqrt(count / keep / 2))) + 1
    junctions = (
        (np.indices((size, size)).transpose(1, 2, 0) + rng.uniform(-0.3, 0.3, (size, size, 2))) * side / (size - 1)
    )
    starts = np.vstack([junctions[:-1].reshape(-1, 2), junctions[:, :-1].reshape(-1, 2)])
    ends = np.vstack([junctions[1:].reshape(-1, 2), junctions[:, 1:].reshape(-1, 2)])
    chosen = np.sort(rng.permutation(len(starts))[:count])
    lines = np.linspace(starts[chosen], ends[chosen], segments_each + 1, axis=1)
    lines[:, 1:-1] += rng.normal(0, 0.03 * side / size, lines[:, 1:-1].shape)
    return lines


def roads(folder, count, segments_each, side):
    return write(folder / "roads.gpkg", grid_lines(count, segments_each, side))


def railway(folder, count, features_each):
    """A sparse network of `count` features, several to a stretch, with 8 mines in the west and 23 plants."""
    rng = np.random.default_rng(3)
    stretches = grid_lines(count // features_each, 4 * features_each, 20.0, keep=0.66)
    lines = [line[start : start + 5] for line in stretches for start in range(0, 4 * features_each, 4)]
    mines, plants = rng.uniform((3, 8), (5, 12), (8, 2)), rng.uniform((8, 2), (18, 18), (23, 2))
    return {
        "NETWORK": write(folder / "lines.gpkg", lines, bridge=rng.random(len(lines)) < 0.05),
        "ORIGINS": write(folder / "mines.gpkg", mines),
        "DESTINATIONS": write(folder / "plants.gpkg", plants, trains=rng.integers(3, 11, 23)),
        "TRAINS": "trains",
        "VULNERABLE": "bridge",
        "POINT_TOLERANCE": 100_000,
        "PENALTY": 6000,
    }
