"""Locate and harden for the most people, and with hardening at a region's size."""

from functools import partial
from pathlib import Path

import inputs
import numpy as np
from measure import ROOT, agree, alone, beside, cost_matrix, measure, median_of_three, redoubt, rival_venv
from osgeo import ogr

CITY = ROOT / "resources" / "samples" / "coquimbo.gpkg"


def beside_spopt(folder, _, radius=None):
    python, clean = rival_venv("spopt", "spopt", "pulp<4", "highspy")
    points = inputs.region(folder, 400, 20, even=True)["DEMAND"]
    layers = {"DEMAND": points, "FACILITIES": points}
    source = ogr.Open(points)
    np.save(folder / "costs.npy", cost_matrix(folder, (400, 400), **layers))
    np.save(folder / "weights.npy", [feature["weight"] for feature in source.GetLayer()])
    aim = {"MEASURE": 1, "COVER_RADIUS": radius} if radius else {"MEASURE": 0}
    ours = median_of_three(
        partial(redoubt, "locateharden", DEMAND_WEIGHT="weight", LOSSES=0, BUDGET=10, **layers, **aim)
    )
    arguments = [folder / "costs.npy", 10, folder / "weights.npy"]
    work = "400 points, 10 facilities"
    if radius:
        arguments.append(radius)
        work = f"{work}, within {radius} km"
    theirs = measure(python, Path(__file__).with_name("rival_spopt.py"), *arguments, environment=clean)
    agree(ours, theirs)
    beside(work, ours, "spopt", theirs, 10)


def many_points(folder, _):
    layers = inputs.region(folder, 10_000, 500, even=True)
    for work, aim in (("total cost", {"MEASURE": 0}), ("within 100 km", {"MEASURE": 1, "COVER_RADIUS": 100})):
        measured = redoubt("locateharden", BUDGET=20, LOSSES=0, **layers, **aim)
        alone(f"10,000 points, 500 sites, build 20, {work}", measured, 60, 2000)


def city(*_):
    names = {"DEMAND": "population", "FACILITIES": "sites", "NETWORK": "roads"}
    given = {name: f"{CITY}|layername={layer}" for name, layer in names.items()}
    given |= {"DEMAND_WEIGHT": "people", "DIRECTION_FIELD": "oneway", "VALUE_FORWARD": "yes"}
    for work, aim in (("total cost", {"MEASURE": 0}), ("within 4 km", {"MEASURE": 1, "COVER_RADIUS": 4})):
        measured = redoubt("locateharden", BUDGET=10, LOSSES=2, HARDEN_FACTOR=1, **given, **aim)
        alone(f"Coquimbo's 60 sites, budget 10, 2 losses, hardening at 1, {work}", measured, 60)


def hardening(folder, _):
    layers = inputs.region(folder, 10_000, 500, even=True)
    for factor in (1, 2):
        measured = redoubt("locateharden", BUDGET=20, LOSSES=2, HARDEN_FACTOR=factor, **layers)
        alone(f"10,000 points, 500 sites, budget 20, 2 losses, hardening at {factor}, longest trip", measured, 60, 2000)


BENCHMARKS = {
    "p-median": beside_spopt,
    "covering": partial(beside_spopt, radius=150),
    "sites-people": many_points,
    "sites-city": city,
    "sites-hardened": hardening,
}
