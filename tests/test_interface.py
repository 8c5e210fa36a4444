"""What saved models and scripts depend on. Every line of interface.txt must stay true; add a line for what is new."""

from pathlib import Path

from redoubt.ui.desktop.samples import FOLDER, RAIL
from support.disasters import square
from support.layers import make, run, town
from support.rasters import raster


def inputs(folder):
    """By algorithm, enough to make each of its outputs."""
    roads = make("roads", [[(0, 0), (1, 0)], [(1, 0), (7, 0)]], id=["a", "b"])
    flooded = town(NETWORK=roads, HAZARDS=make("floods", [square(5, 0)], id=[1]))
    flooded["DISTRICTS"] = make("districts", [square(0, 0, 2)], id=[1])
    cells = raster(folder / "cells.tif", [[0, 2]])
    return {
        **dict.fromkeys(("whatif", "travelcosts"), flooded),
        "locateharden": flooded | {"BUDGET": 2},
        **dict.fromkeys(("interdict", "protect"), flooded | {"VULNERABLE": "id = 'a'"}),
        "railcritical": {name: f"{FOLDER / RAIL.file}|layername={layer}" for name, layer in RAIL.inputs.items()},
        "preparenetwork": {"NETWORK": roads},
        "demandfromraster": {"RASTER": cells},
        "hazardareas": {"RASTERS": [cells]},
    }


def offered(provider, folder):
    given = inputs(folder)
    for algorithm in provider.algorithms():
        for parameter in algorithm.parameterDefinitions():
            options = list(enumerate(parameter.options())) if parameter.type() == "enum" else []
            yield f"{algorithm.id()} takes {parameter.name()}: {parameter.type()}, default {parameter.defaultValue()}"
            yield from (f"{algorithm.id()} {parameter.name()} {place} is {option}" for place, option in options)
        yield from (f"{algorithm.id()} returns {output.name()}" for output in algorithm.outputDefinitions())
        if sinks := [one.name() for one in algorithm.parameterDefinitions() if one.type() == "sink"]:
            result = run(algorithm.id(), **given[algorithm.name()], **dict.fromkeys(sinks, "TEMPORARY_OUTPUT"))
            for sink in sinks:
                yield from (f"{algorithm.id()} {sink} has {name}" for name in result.layer(sink).fields().names())


def test_nothing_that_was_offered_has_gone_and_all_that_is_new_is_listed(provider, tmp_path):
    promised = Path(__file__).with_name("interface.txt").read_text(encoding="utf-8").splitlines()
    now = list(offered(provider, tmp_path))
    assert set(promised) - set(now) == set()
    assert not (new := [line for line in now if line not in promised]), "\n".join(["Add to interface.txt:", *new])
