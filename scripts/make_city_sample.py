"""Rebuild resources/samples/coquimbo.gpkg from the coquimbo.zip in the `aequilibrae` wheel.

source scripts/environment; $PYTHON scripts/make_city_sample.py coquimbo.zip; $PYTHON scripts/make_city_areas.py
"""

import sys
import tempfile
import zipfile
from collections import defaultdict

import numpy as np
from osgeo import ogr
from sample_writer import SAMPLES, geopackage, write_layer
from scipy.cluster.vq import kmeans2
from scipy.spatial import cKDTree
from shapely import wkt
from shapely.geometry import Point
from shapely.ops import linemerge
from shapely.prepared import prep

CELL_DEGREES = 0.0035
CLINICS, SITES = 24, 60


def main(archive: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        source = ogr.Open(zipfile.ZipFile(archive).extract("project_database.sqlite", folder))
        links = [(link.items(), wkt.loads(link.geometry().ExportToWkt())) for link in source.GetLayer("links")]
        zones = [(zone["population"], wkt.loads(zone.geometry().ExportToWkt())) for zone in source.GetLayer("zones")]
    links = [(link, line) for link, line in links if link["link_type"] != "centroid_connector"]
    places, people = cells(links, zones)
    random = np.random.default_rng(7)

    package = geopackage(SAMPLES / "coquimbo.gpkg")
    write_layer(package, "roads", list(roads(links)))
    write_layer(package, "population", [(Point(p), {"people": int(n)}) for p, n in zip(places, people)])
    clinics = spread_out(places, people, CLINICS, random)
    load = np.bincount(cKDTree(clinics).query(places)[1], people, CLINICS)
    write_layer(
        package,
        "clinics",
        [
            (
                Point(place),
                {
                    "name": f"Clinic {chr(ord('A') + k)}",
                    "capacity": int(round(1.2 * (load[k] + load.mean()) / 2, -3)),
                    "price": int(random.integers(1, 4)),
                },
            )
            for k, place in enumerate(clinics)
        ],
    )
    write_layer(
        package,
        "sites",
        [
            (Point(place), {"name": f"Site {k + 1}", "cost": int(random.integers(8, 15))})
            for k, place in enumerate(spread_out(places, np.sqrt(people), SITES, random))
        ],
    )
    levels = (("tent", 1, 4000, 1), ("annex", 2, 12000, 3))
    write_layer(package, "levels", [(None, dict(zip(("level", "cost", "capacity", "ramp"), row))) for row in levels])
    package.ExecuteSQL("VACUUM")


def roads(links):
    """The links, joined up again where two-way ones belong to the same way, to keep the file small."""
    ways = defaultdict(list)
    for link, line in links:
        ways[link["osm_id"], link["link_type"], link["direction"], link["speed_ab"], link["name"]].append(line)
    for (_, kind, direction, speed, name), lines in ways.items():
        merged = lines if direction else linemerge(lines)
        values = {"kind": kind, "oneway": "yes" if direction else "no", "speed": int(speed) if speed else None}
        for line in getattr(merged, "geoms", merged if direction else [merged]):
            yield line, {**values, "name": name}


def cells(links, zones):
    """Share each zone's population among grid cells, by the length of residential street in them."""
    streets = [line for link, line in links if link["link_type"] == "residential"]
    middles = [line.interpolate(0.5, normalized=True) for line in streets]
    sums = defaultdict(lambda: np.zeros(3))
    for population, zone in zones:
        inside = prep(zone)
        own = [(middle, line.length) for middle, line in zip(middles, streets) if inside.contains(middle)]
        own = own or [(zone.representative_point(), 1.0)]
        total = sum(length for _, length in own)
        for middle, length in own:
            cell = middle.x // CELL_DEGREES, middle.y // CELL_DEGREES
            sums[cell] += population * length / total * np.array([middle.x, middle.y, 1.0])
    table = np.array(list(sums.values()))
    return table[:, :2] / table[:, 2:], table[:, 2].round()


def spread_out(places, weight, count, random):
    """Made-up sites that follow the population, named from north to south."""
    sample = places[random.choice(len(places), 20_000, p=weight / weight.sum())]
    centres, _ = kmeans2(sample, count, minit="++", seed=random)
    sites = places[cKDTree(places).query(centres)[1]]
    return sites[np.argsort(-sites[:, 1])]


if __name__ == "__main__":
    main(sys.argv[1])
