"""What the default outputs add to a run, and how long their map takes to draw."""

import sys
from pathlib import Path

import inputs
from measure import alone, measure, redoubt

QUESTION = {"BUDGET": 10, "LOSSES": 3}


def default_outputs(folder):
    layers = {f"OUTPUT_{name}": folder / f"out_{name.lower()}.gpkg" for name in ("FACILITIES", "TRAFFIC", "DEMAND")}
    return layers, {"OUTPUT_REPORT": folder / "report.html"}


def with_and_without(folder, **given):
    layers, report = default_outputs(folder)
    bare, full = redoubt("protect", **given), redoubt("protect", **given, **layers, **report)
    ratio = full.seconds / bare.seconds
    print(
        f"100,000 points: {bare.seconds:.1f} s without outputs, {full.seconds:.1f} s with, {ratio:.1f} times as long "
        f"(goal 2: {'met' if ratio <= 2 else 'MISSED'})"
    )
    drawn = measure(sys.executable, Path(__file__).with_name("redraw.py"), folder / "map.png", *layers.values())
    seconds = drawn.results["SECONDS"]
    print(f"Their map is drawn in {seconds:.1f} s (goal 2 s: {'met' if seconds <= 2 else 'MISSED'})")


def straight(folder, _):
    with_and_without(folder, **inputs.region(folder, 100_000, 300), **QUESTION)


def on_roads(folder, _):
    roads = {"NETWORK": inputs.roads(folder, 50_000, 1, 2.0), "POINT_TOLERANCE": 20_000}
    with_and_without(folder, **inputs.region(folder, 100_000, 300, side=2.0), **roads, **QUESTION)


def a_million(folder, _):
    layers, report = default_outputs(folder)
    measured = redoubt("protect", **inputs.region(folder, 1_000_000, 300), **QUESTION, **layers, **report)
    alone("1,000,000 points, 300 facilities, with the default outputs", measured, 90, 2000)


BENCHMARKS = {"outputs": straight, "outputs-roads": on_roads, "million": a_million}
