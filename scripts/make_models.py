"""Rebuild the example models in resources/models. Run it on the oldest QGIS that is supported.

source scripts/environment; $PYTHON scripts/make_models.py
"""

from pathlib import Path

from qgis.analysis import QgsNativeAlgorithms
from qgis.core import (
    QgsApplication,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProcessingModelParameter,
)
from qgis.PyQt.QtCore import QPointF

from redoubt.plugin.provider import RedoubtProvider

FOLDER = Path(__file__).resolve().parent.parent / "resources" / "models"
Source = QgsProcessingModelChildParameterSource


def model(title, like, inputs, steps):
    """`inputs` are parameters of the algorithm `like`. A step is a name, an algorithm, its sources and its outputs."""
    made = QgsProcessingModelAlgorithm(title, "Redoubt examples")
    for place, name in enumerate(inputs.split()):
        box = QgsProcessingModelParameter(name)
        box.setPosition(QPointF(130, 60 + 70 * place))
        made.addModelParameter(
            QgsApplication.processingRegistry().algorithmById(like).parameterDefinition(name).clone(), box
        )
    for place, (name, algorithm, sources, outputs) in enumerate(steps):
        child = QgsProcessingModelChildAlgorithm(algorithm)
        child.setChildId(name)
        child.setDescription(child.algorithm().displayName())
        child.setPosition(QPointF(480, 90 + 200 * place))
        for parameter, source in sources.items():
            child.addParameterSources(
                parameter, [source if isinstance(source, Source) else Source.fromStaticValue(source)]
            )
        boxes = {label: QgsProcessingModelOutput(label, label) for label in outputs.values()}
        for row, (output, label) in enumerate(outputs.items()):
            boxes[label].setChildId(name)
            boxes[label].setChildOutputName(output)
            boxes[label].setPosition(QPointF(800, 90 + 200 * place + 60 * row))
        child.setModelOutputs(boxes)
        made.addChildAlgorithm(child)
    made.updateDestinationParameters()
    return made


def passed(names):
    return {name: Source.fromModelParameter(name) for name in names.split()}


def main() -> None:
    sites, plan = "DEMAND FACILITIES FACILITY_ID", "DEMAND_WEIGHT LOSSES BUDGET"
    model(
        "Travel costs into Protect",
        "redoubt:protect",
        f"{sites} NETWORK {plan}",
        [
            ("costs", "redoubt:travelcosts", passed(f"{sites} NETWORK"), {"OUTPUT": "costs"}),
            (
                "protect",
                "redoubt:protect",
                {**passed(f"{sites} {plan}"), "COST_TABLE": Source.fromChildOutput("costs", "OUTPUT")},
                {"OUTPUT_FACILITIES": "facilities", "OUTPUT_REPORT": "report"},
            ),
        ],
    ).toFile(str(FOLDER / "travel-costs-into-protect.model3"))

    built = {"INPUT": Source.fromChildOutput("locate", "OUTPUT_FACILITIES"), "EXPRESSION": "status <> 'unused'"}
    tested = {
        "FACILITIES": Source.fromChildOutput("built", "OUTPUT"),
        "FACILITY_ID": "facility_id",
        "PROTECTED": "hardened",
    }
    model(
        "Locate and harden into Interdict",
        "redoubt:locateharden",
        f"{sites} NETWORK LOSSES BUDGET SITE_COST HARDEN_FACTOR",
        [
            (
                "locate",
                "redoubt:locateharden",
                passed(f"{sites} NETWORK LOSSES BUDGET SITE_COST HARDEN_FACTOR"),
                {"OUTPUT_FACILITIES": "sites"},
            ),
            ("built", "native:extractbyexpression", built, {}),
            (
                "interdict",
                "redoubt:interdict",
                {**passed("DEMAND NETWORK LOSSES"), **tested},
                {"OUTPUT_FACILITIES": "facilities", "OUTPUT_REPORT": "report"},
            ),
        ],
    ).toFile(str(FOLDER / "locate-and-harden-into-interdict.model3"))


if __name__ == "__main__":
    application = QgsApplication([], False)
    application.initQgis()
    providers = QgsNativeAlgorithms(), RedoubtProvider()
    for provider in providers:
        QgsApplication.processingRegistry().addProvider(provider)
    FOLDER.mkdir(exist_ok=True)
    main()
