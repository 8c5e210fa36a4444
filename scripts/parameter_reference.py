"""Rewrite docs/parameters.md from the provider. A test fails when the page is out of date.

source scripts/environment; $PYTHON scripts/parameter_reference.py
"""

from pathlib import Path

from qgis.core import QgsApplication

from redoubt.algorithms.layers.parameters import ADVANCED
from redoubt.plugin.provider import ALGORITHMS

PAGE = Path(__file__).resolve().parent.parent / "docs" / "parameters.md"
INTRODUCTION = """# Parameters

<!-- Written by scripts/parameter_reference.py. Change the algorithm, not this page. -->

Names in bold are in the main part of the dialog, and the others under Advanced. On the command line an option is
given by its number, and several fields are joined by `;`. [Outputs](outputs.md) describes the columns.
"""
KINDS = {"source": "layer", "enum": "option", "string": "text", "boolean": "true or false"}


def row(parameter):
    name = f"`{parameter.name()}`" if parameter.flags() & ADVANCED else f"**`{parameter.name()}`**"
    kind, default = KINDS.get(parameter.type(), parameter.type()), parameter.defaultValue()
    if kind == "field":
        kind = f"field{'s' * parameter.allowMultiple()} of `{parameter.parentLayerParameterName()}`"
    options = "; ".join(f"{k} {option}" for k, option in enumerate(parameter.options())) if kind == "option" else ""
    optional = parameter.flags() & type(parameter).Flag.FlagOptional
    default = str(default).lower() if default is not None else "" if optional else "required"
    meaning = f"{parameter.description()}{': ' * bool(options)}{options}. {parameter.help()}"
    return f"| {name} | {kind} | {default} | {meaning} |"


def section(algorithm):
    algorithm.initAlgorithm()
    parameters = algorithm.parameterDefinitions()
    files = {parameter.name(): parameter for parameter in parameters if parameter.isDestination()}
    yield f"\n## `redoubt:{algorithm.name()}`\n\n{algorithm.displayName()}\n"
    yield "| Parameter | Type | Default | Meaning |\n|---|---|---|---|"
    yield from (row(parameter) for parameter in parameters if not parameter.isDestination())
    yield "\n| Output | Meaning |\n|---|---|"
    for output in algorithm.outputDefinitions():
        tip = f". {files[output.name()].help()}" if output.name() in files else ""
        yield f"| `{output.name()}` | {output.description()}{tip} |"


def page():
    return INTRODUCTION + "\n".join(line for algorithm in ALGORITHMS for line in section(algorithm())) + "\n"


if __name__ == "__main__":
    application = QgsApplication([], False)
    PAGE.write_text(page(), encoding="utf-8")
