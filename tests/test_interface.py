"""What saved models and scripts depend on. Every line of interface.txt must stay true; add a line for what is new."""

from pathlib import Path

from redoubt.ui.samples import FOLDER, RAIL
from support.layers import run, town


def offered(provider):
    rail = {name: f"{FOLDER / RAIL.file}|layername={layer}" for name, layer in RAIL.inputs.items()}
    for algorithm in provider.algorithms():
        for parameter in algorithm.parameterDefinitions():
            options = list(enumerate(parameter.options())) if parameter.type() == "enum" else []
            yield f"{algorithm.id()} takes {parameter.name()}: {parameter.type()}, default {parameter.defaultValue()}"
            yield from (f"{algorithm.id()} {parameter.name()} {place} is {option}" for place, option in options)
        yield from (f"{algorithm.id()} returns {output.name()}" for output in algorithm.outputDefinitions())
        if sinks := [one.name() for one in algorithm.parameterDefinitions() if one.type() == "sink"]:
            inputs = rail if algorithm.name() == "railcritical" else town()
            result = run(algorithm.id(), **inputs, **dict.fromkeys(sinks, "TEMPORARY_OUTPUT"))
            for sink in sinks:
                yield from (f"{algorithm.id()} {sink} has {name}" for name in result.layer(sink).fields().names())


def test_nothing_that_was_offered_has_gone(provider):
    promised = Path(__file__).with_name("interface.txt").read_text().splitlines()
    assert set(promised) - set(offered(provider)) == set()
