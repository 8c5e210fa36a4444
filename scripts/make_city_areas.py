"""Rebuild the made-up tsunami zones and districts in resources/samples/coquimbo.gpkg, from its other layers.

source scripts/environment; $PYTHON scripts/make_city_areas.py
"""

from osgeo import ogr
from sample_writer import SAMPLES, write_layer
from shapely.affinity import scale
from shapely.geometry import MultiPoint, Point, Polygon
from shapely.ops import unary_union, voronoi_diagram

EAST, NORTH = 96_400, 110_850  # metres in a degree there

# The shore of the bay, traced along the seaward roads, with how low the land behind it is taken to be.
SHORE = [
    (-71.3350, -29.9340, 0.2),
    (-71.3352, -29.9470, 0.25),
    (-71.3343, -29.9560, 0.5),
    (-71.3305, -29.9592, 0.7),
    (-71.3220, -29.9600, 1.0),
    (-71.3120, -29.9573, 0.9),
    (-71.3025, -29.9520, 0.9),
    (-71.2935, -29.9445, 1.0),
    (-71.2855, -29.9348, 1.1),
    (-71.2795, -29.9240, 1.0),
    (-71.2760, -29.9120, 0.9),
    (-71.2748, -29.9030, 0.8),
    (-71.2742, -29.8910, 1.3),
    (-71.2745, -29.8780, 1.0),
    (-71.2760, -29.8660, 1.0),
    (-71.2790, -29.8540, 0.5),
]
# Two hollows, as circles (radius in metres), where the water reaches a clinic but not the street that serves it.
HOLLOWS = [
    [(-71.2735, -29.9045, 520), (-71.2675, -29.9070, 300), (-71.26167, -29.90918, 45)],
    [(-71.3010, -29.9545, 420), (-71.2972, -29.9627, 200), (-71.2988, -29.9663, 110), (-71.30059, -29.9682, 45)],
]
# A name, a chance, how many metres the water runs inland, and how many of the hollows it fills.
SCENARIOS = [("small", 0.3, 300, 0), ("medium", 0.15, 620, 1), ("large", 0.05, 1000, 2)]
DISTRICTS = {
    "North Shore": (-71.272, -29.862),
    "North Bank": (-71.232, -29.872),
    "Old Town": (-71.255, -29.912),
    "East Valley": (-71.210, -29.922),
    "Beach": (-71.285, -29.935),
    "Terraces": (-71.250, -29.940),
    "Peninsula": (-71.345, -29.950),
    "Harbour": (-71.335, -29.978),
    "Creekside": (-71.300, -29.968),
    "Uplands": (-71.250, -29.972),
    "South Bay": (-71.330, -30.005),
    "Farmlands": (-71.250, -30.020),
}


def at(longitude, latitude):
    return Point(longitude * EAST, latitude * NORTH)


def in_degrees(shape):
    return scale(shape.simplify(2), 1 / EAST, 1 / NORTH, origin=(0, 0))


def swept(circles):
    """What a circle covers as it moves, and changes its size, from each of these to the next."""
    discs = [at(x, y).buffer(radius) for x, y, radius in circles]
    return unary_union([one.union(other).convex_hull for one, other in zip(discs, discs[1:])])


def largest(shape):
    return max(getattr(shape, "geoms", [shape]), key=lambda part: part.area)


def main() -> None:
    package = ogr.Open(str(SAMPLES / "coquimbo.gpkg"), update=True)
    offshore = [(-71.29, -29.80), (-71.40, -29.80), (-71.40, -29.92), (-71.345, -29.93)]
    sea = Polygon([at(x, y).coords[0] for x, y, *_ in [*SHORE, *offshore]])

    zones = []
    for name, chance, reach, hollows in SCENARIOS:
        water = unary_union([swept([(x, y, reach * low) for x, y, low in SHORE]), *map(swept, HOLLOWS[:hollows])])
        zones.append((in_degrees(largest(water.difference(sea))), {"scenario": name, "chance": chance}))

    homes = MultiPoint([at(*cell.geometry().GetPoint_2D()) for cell in package.GetLayer("population")])
    land = homes.convex_hull.buffer(600).difference(sea)
    cells = voronoi_diagram(MultiPoint([at(*seed) for seed in DISTRICTS.values()]), land).geoms
    districts = [
        (in_degrees(largest(cell.intersection(land))), {"name": name})
        for name, seed in DISTRICTS.items()
        for cell in cells
        if cell.contains(at(*seed))
    ]
    for name, rows in (("made_up_tsunami", zones), ("made_up_districts", districts)):
        if package.GetLayerByName(name):
            package.DeleteLayer(name)
        write_layer(package, name, rows)
    package.ExecuteSQL("VACUUM")


if __name__ == "__main__":
    main()
