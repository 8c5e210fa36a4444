"""Rebuild resources/samples/railway.gpkg: a made-up coal railway, from inland mines over a range to the coast.

source scripts/environment; $PYTHON scripts/make_rail_sample.py
"""

import numpy as np
from sample_writer import SAMPLES, geopackage, write_layer
from scipy.interpolate import CubicSpline
from shapely.geometry import LineString, Point
from shapely.ops import substring

CORNER, KM = np.array([138.0, -25.0]), np.array([1 / 101.5, 1 / 110.8])  # somewhere with no real railway
PLACES = {  # km east and north of the corner
    "Black Ridge": (10, 250), "Saltbush": (0, 140), "Emu Creek": (35, 30),
    "North Gap": (110, 235), "Midland": (125, 135), "Dry Lake": (120, 45),
    "Highfield": (255, 270), "Crossley": (270, 150), "Southam": (250, 25),
    "Weir": (370, 215), "Marsh End": (365, 85),
    "Northport": (470, 285), "Bayside": (495, 165), "Cape Works": (460, 20), "Riverside": (330, 325),
}  # fmt: skip
ROUTES = (  # from, to, trains a day
    ("Black Ridge", "North Gap", 10), ("Saltbush", "Midland", 12), ("Emu Creek", "Dry Lake", 8),
    ("Black Ridge", "Saltbush", 4), ("Saltbush", "Emu Creek", 4), ("North Gap", "Midland", 6),
    ("Midland", "Dry Lake", 6), ("North Gap", "Highfield", 6), ("Midland", "Crossley", 14),
    ("Dry Lake", "Southam", 5), ("Highfield", "Crossley", 5), ("Crossley", "Southam", 5),
    ("Highfield", "Riverside", 6), ("Highfield", "Weir", 5), ("Crossley", "Weir", 10),
    ("Crossley", "Marsh End", 8), ("Southam", "Marsh End", 5), ("Weir", "Northport", 8),
    ("Riverside", "Northport", 4), ("Weir", "Bayside", 8), ("Marsh End", "Bayside", 6),
    ("Marsh End", "Cape Works", 6), ("Southam", "Cape Works", 3),
)  # fmt: skip
RIVERS = {
    "Long River": ((215, 215), (300, 225), (335, 170), (410, 150), (440, 105), (520, 85)),
    "Reed River": ((215, 80), (290, 85), (325, 30), (350, -15)),
    "Salt Creek": ((75, 310), (62, 200), (75, 100), (70, -10)),
}
RANGE = ((180, 320), (195, 200), (190, 100), (175, -10))
MINES = {"Black Ridge": 26, "Saltbush": 30, "Emu Creek": 20}
PLANTS = {"Northport": 14, "Bayside": 18, "Cape Works": 10, "Riverside": 8, "Southam": 6}
YARDS = {"Midland": 14, "Crossley": 16, "Weir": 12, "Marsh End": 10}


def curve(points, count):
    return LineString(CubicSpline(np.linspace(0, 1, len(points)), points)(np.linspace(0, 1, count)))


def placed(shape):
    coordinates = (CORNER + np.array(shape.coords) * KM).round(6)
    return Point(coordinates[0]) if len(coordinates) == 1 else LineString(coordinates)


def track(start, end, capacity, obstacles, random):
    """A winding line, cut into plain track and a short feature at each river or ridge."""
    straight = np.linspace(PLACES[start], PLACES[end], 7)
    straight[1:-1] += random.normal(0, 3.0, (5, 2))
    line = curve(straight, 70)
    cuts = sorted(
        (line.project(getattr(crossing, "geoms", [crossing])[0]), kind, name)
        for (kind, name), obstacle in obstacles.items()
        if not (crossing := line.intersection(obstacle)).is_empty
    )
    done, pieces = 0.0, []
    for at, kind, name in cuts:
        half = 2.0 if kind == "tunnel" else 0.3
        label = f"{start} tunnel" if kind == "tunnel" else f"{name} bridge ({start}–{end})"
        pieces += [
            (done, at - half, "track", f"{start}–{end} {len(pieces) // 2 + 1}"),
            (at - half, at + half, kind, label),
        ]
        done = at + half
    pieces.append((done, line.length, "track", f"{start}–{end} {len(pieces) // 2 + 1}"))
    for low, high, kind, name in pieces:
        speed = 40 if kind != "track" else 70 if capacity >= 8 else 50
        yield placed(substring(line, low, high)), {"name": name, "kind": kind, "capacity": capacity, "speed": speed}


def main() -> None:
    random = np.random.default_rng(3)
    rivers = {name: curve(np.array(points), 80) for name, points in RIVERS.items()}
    obstacles = {
        ("tunnel", ""): curve(np.array(RANGE), 40),
        **{("bridge", name): line for name, line in rivers.items()},
    }
    package = geopackage(SAMPLES / "railway.gpkg")
    write_layer(package, "track", [piece for route in ROUTES for piece in track(*route, obstacles, random)])
    write_layer(package, "rivers", [(placed(line), {"name": name}) for name, line in rivers.items()])
    for layer, field, values in (
        ("mines", "supply", MINES),
        ("plants", "trains", PLANTS),
        ("yards", "capacity", YARDS),
    ):
        rows = [(placed(Point(PLACES[name])), {"name": name, field: value}) for name, value in values.items()]
        write_layer(package, layer, rows)
    package.ExecuteSQL("VACUUM")


if __name__ == "__main__":
    main()
