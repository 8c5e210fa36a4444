"""Rewrite docs/parameters.md from the provider. A test fails when the page is out of date.

source scripts/environment; $PYTHON scripts/parameter_reference.py
"""

from itertools import groupby
from pathlib import Path

from qgis.core import QgsApplication

from redoubt.plugin.provider import ALGORITHMS

PAGE = Path(__file__).resolve().parent.parent / "docs" / "parameters.md"
INTRODUCTION = """# Parameters

<!-- Written by scripts/parameter_reference.py. Change the algorithm, not this page. -->

Parameters are in the order of the dialog, under its headings. One that several algorithms share is described where it
first appears. On the command line an option is given by its number, and several fields are joined by `;`.
[Outputs](outputs.md) describes the columns.
"""
KINDS = {"source": "layer", "enum": "option", "string": "text", "boolean": "true or false"}


def row(parameter):
    kind, default = KINDS.get(parameter.type(), parameter.type()), parameter.defaultValue()
    if kind == "field":
        kind = f"field{'s' * parameter.allowMultiple()} of `{parameter.parentLayerParameterName()}`"
    options = "; ".join(f"{k} {option}" for k, option in enumerate(parameter.options())) if kind == "option" else ""
    optional = parameter.flags() & type(parameter).Flag.FlagOptional
    default = str(default).lower() if default is not None else "" if optional else "required"
    meaning = f"{parameter.description()}{': ' * bool(options)}{options}. {parameter.help()}"
    return f"| `{parameter.name()}` | {kind} | {default} | {meaning} |"


def table(headings, rows, described):
    """`rows` are by name. Those that an earlier table holds are only named."""
    fresh = [line for line in rows.values() if line not in described]
    if fresh:
        yield from (f"| {' | '.join(headings)} |", "|---" * len(headings) + "|", *fresh, "")
    if shared := [f"`{name}`" for name, line in rows.items() if line in described]:
        yield f"{'Also, as' if fresh else 'As'} above: {', '.join(shared)}.\n"
    described.update(fresh)


def section(algorithm, described):
    algorithm.initAlgorithm()
    parameters = algorithm.parameterDefinitions()
    tips = {parameter.name(): f". {parameter.help()}" for parameter in parameters if parameter.isDestination()}
    yield f"## `redoubt:{algorithm.name()}`\n\n{algorithm.displayName()}\n"
    inputs = (parameter for parameter in parameters if not parameter.isDestination())
    for topic, group in groupby(inputs, lambda parameter: parameter.metadata().get("topic", "")):
        yield from [f"**{topic}**\n"] * bool(topic)
        yield from table(("Parameter", "Type", "Default", "Meaning"), {p.name(): row(p) for p in group}, described)
    outputs = {
        one.name(): f"| `{one.name()}` | {one.description()}{tips.get(one.name(), '')} |"
        for one in algorithm.outputDefinitions()
    }
    yield "**Outputs**\n"
    yield from table(("Output", "Meaning"), outputs, described)


def page():
    described = set()
    return "\n".join([INTRODUCTION, *(line for algorithm in ALGORITHMS for line in section(algorithm(), described))])


if __name__ == "__main__":
    application = QgsApplication([], False)
    PAGE.write_text(page(), encoding="utf-8")
