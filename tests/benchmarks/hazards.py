"""Floods and bridges: a what-if beside ra2ce, a real city's roads, and many scenarios on a large network."""

import math
from functools import partial
from pathlib import Path

import inputs
import numpy as np
from measure import alone, growing, measure, redoubt, require, rival_venv
from osgeo import ogr, osr

HERE = Path(__file__).resolve().parent
RIVAL_HOMES = 1893  # all of them


def quelimane(folder, data):
    """Whole processes, start-up included, at any depth of water."""
    if not data:
        print("Needs --data.")
        return
    layers = {"DEMAND": "homes", "FACILITIES": "shelters", "NETWORK": "roads"}
    layers = {name: f"{data}/quelimane.gpkg|layername={layer}" for name, layer in layers.items()}
    wet = redoubt("hazardareas", RASTERS=data / "quelimane_flood.tif", THRESHOLD=0, OUTPUT=folder / "wet.gpkg")
    options = {"HAZARDS": folder / "wet.gpkg", "STAYS_OPEN": "bridge = 'yes'", "PENALTY": 100}
    found = redoubt("whatif", OUTPUT_DEMAND=folder / "homes.gpkg", **layers, **options)
    seconds, ours = wet.seconds + found.seconds, found.results["UNSERVED"] + found.results["LEFT_OUT"]
    print(f"Redoubt: {wet.seconds:.1f} s and {found.seconds:.1f} s, {found.megabytes:.0f} MB, {ours:.0f} homes cut off")

    python, clean = rival_venv("ra2ce", "ra2ce==1.2.2")
    theirs = measure(python, HERE / "rival_ra2ce.py", data, folder, RIVAL_HOMES, environment=clean)
    print(f"ra2ce: {theirs.seconds:.0f} s, {theirs.megabytes:.0f} MB, {theirs.results['UNSERVED']} homes cut off")
    # It closes a whole road between junctions, where Redoubt closes the wet part.
    require(math.isclose(ours, theirs.results["UNSERVED"], rel_tol=0.05), "the numbers cut off differ by over 5%")
    ratio = theirs.seconds / seconds
    print(f"{ratio:.0f} times faster (goal 100: {'met' if ratio >= 100 else 'MISSED'})")


def bridges(folder, data):
    if not data:
        print("Needs --data.")
        return
    city = {
        "DEMAND": f"{data}/porto_alegre.gpkg|layername=cells",
        "FACILITIES": f"{data}/porto_alegre_hazards.gpkg|layername=hospitals",
        "NETWORK": f"{data}/porto_alegre.gpkg|layername=roads",
        "DEMAND_WEIGHT": "population",
        "DIRECTION_FIELD": "oneway",
        "VALUE_FORWARD": "yes",
        "PENALTY": 40,
    }
    ranked = redoubt("interdict", VULNERABLE="true", AT_RISK=1, OUTPUT_ELEMENTS=folder / "ranks.gpkg", **city)
    alone("All 12,281 lines ranked and written", ranked, 10)
    options = {"VULNERABLE": "bridge is not null", "AT_RISK": 1, **city}
    alone("The worst 5 bridges", redoubt("interdict", LOSSES=5, **options), 20)
    alone("Protect 10 bridges against 3", redoubt("protect", BUDGET=10, LOSSES=3, **options), 20)
    floods = {
        "HAZARDS": f"{data}/porto_alegre_hazards.gpkg|layername=floods",
        "VULNERABLE": "highway in ('primary', 'secondary', 'tertiary') and name is not null",
        "HAZARD_ID": "scenario",
        "HAZARD_CHANCE": "chance",
        "LINK_ID": "name",
    }
    alone(
        "Three floods, every named main road, budget 10", redoubt("protect", BUDGET=10, LOSSES=0, **floods, **city), 60
    )


def discs(path, count, side):
    """Round hazards that each cover about 2% of the square, with equal chances."""
    crs, rng = osr.SpatialReference(), np.random.default_rng(4)
    crs.ImportFromEPSG(4326)
    package = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
    layer = package.CreateLayer("hazards", crs, ogr.wkbPolygon)
    for name in ("id", "chance"):
        layer.CreateField(ogr.FieldDefn(name, ogr.OFTReal))
    for number, (x, y) in enumerate(side * rng.random((count, 2))):
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometry(ogr.CreateGeometryFromWkt(f"POINT({x} {y})").Buffer(0.08 * side))
        feature.SetField("id", number)
        feature.SetField("chance", 0.5 / count)
        layer.CreateFeature(feature)
    return {"HAZARDS": path, "HAZARD_ID": "id", "HAZARD_CHANCE": "chance"}


def many_scenarios(stays_open, folder, divisor):
    layers = inputs.region(folder, 100_000 // divisor, 300, side=2.0) | discs(folder / "hazards.gpkg", 50, 2.0)
    layers |= {"NETWORK": inputs.roads(folder, 500_000 // divisor, 1, 2.0), "STAYS_OPEN": stays_open}
    work = f"50 scenarios, {100_000 // divisor:,} points, {500_000 // divisor:,} segments"
    measured = redoubt("protect", BUDGET=10, LOSSES=0, POINT_TOLERANCE=20_000, **layers)
    require(measured.results["SPENT"] == 10, "the budget was not worth spending")
    return work, measured


BENCHMARKS = {
    "quelimane": quelimane,
    "bridges": bridges,
    "scenarios": lambda folder, _: growing(folder, partial(many_scenarios, "$id % 5 > 0"), 180, 2000),
    "scenarios-open": lambda folder, _: growing(folder, partial(many_scenarios, "true"), 180, 2000),
}
