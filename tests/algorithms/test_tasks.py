"""What every algorithm must do as a task: cancel, run beside another, skip outputs and nest in models."""

import sys
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
from qgis.core import (
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProcessingProvider,
    QgsProcessingUtils,
)

from redoubt.algorithms.layers import opening
from redoubt.algorithms.models.solver import Program
from redoubt.ui.desktop.samples import FOLDER, SAMPLES
from support.disasters import square
from support.layers import CITY, Log, make, refused, run, town


def inputs(name):
    sample = SAMPLES[name]
    return {
        key: f"{FOLDER / sample.file}|layername={layer}" for key, layer in sample.inputs.items()
    } | sample.parameters


def straight(**changes):
    layers = {"DEMAND": f"{CITY}|layername=population", "FACILITIES": f"{CITY}|layername=clinics"}
    return {**layers, "DEMAND_WEIGHT": "people", **changes}


RUNS = {
    "interdict": straight(CAPACITY="capacity", LOSSES=2),
    "protect": straight(METHOD=1, LOSSES=2),
    "locateharden": straight(BUDGET=4),
    "railcritical": inputs("rail") | {"LOSSES": 1},
}


@pytest.mark.parametrize("algorithm", RUNS)
def test_cancel_while_solving_writes_nothing(algorithm, monkeypatch, tmp_path):
    log, solve = Log(), Program.solve
    monkeypatch.setattr(Program, "solve", lambda *arguments, **options: (log.cancel(), solve(*arguments, **options))[1])
    refused(algorithm, "Cancelled", log=log, OUTPUT_DEMAND=str(tmp_path / "demand.gpkg"), **RUNS[algorithm])
    assert not list(tmp_path.iterdir())


def test_all_at_once_without_standard_output(monkeypatch):
    def answer(algorithm):
        result = run(algorithm, **RUNS[algorithm])
        return [result[name] for name in ("STATUS", "WORST_COST", "LOST_IDS", "PROTECTED_IDS")]

    alone = [answer(algorithm) for algorithm in RUNS]
    monkeypatch.setattr(sys, "stdout", None)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(answer, [*RUNS, *RUNS])) == alone * 2


def test_runs_open_their_layers_in_turn(monkeypatch):
    """QGIS can deadlock or crash when two threads open the same GeoPackage at once."""
    inside, company, find = [], [], QgsProcessingUtils.mapLayerFromString

    def slowly(*arguments):
        inside.append(None)
        time.sleep(0.01)
        company.append(len(inside))
        inside.pop()
        return find(*arguments)

    monkeypatch.setattr(opening, "QgsProcessingUtils", SimpleNamespace(mapLayerFromString=slowly))
    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(lambda _: run("interdict", **straight())["STATUS"], range(4))) == {"optimal"}
    assert set(company) == {1}


@pytest.mark.parametrize("algorithm", RUNS)
def test_any_one_output_alone(algorithm, provider):
    options = RUNS[algorithm]
    if algorithm != "railcritical":  # every output then has something to show
        roads = make("roads", [[(0, 0), (1, 0)], [(1, 0), (7, 0)]], id=["a", "b"])
        options = town(NETWORK=roads, VULNERABLE="id = 'a'", BUDGET=2)
        options["HAZARDS"], options["DISTRICTS"] = (make("areas", [square(x, 0)], id=[1]) for x in (5, 0))
    for definition in provider.algorithm(algorithm).destinationParameterDefinitions():
        result = run(algorithm, definition.name().removeprefix("OUTPUT_"), **options)
        assert [name for name in result.values if name.startswith("OUTPUT")] == [definition.name()]


def holding(name, algorithm, values, output):
    child, box = QgsProcessingModelChildAlgorithm(algorithm), QgsProcessingModelOutput("out", "out")
    child.setChildId("step")
    for parameter, value in values.items():
        child.addParameterSources(parameter, [QgsProcessingModelChildParameterSource.fromStaticValue(value)])
    box.setChildId("step")
    box.setChildOutputName(output)
    child.setModelOutputs({"out": box})
    model = QgsProcessingModelAlgorithm(name)
    model.addChildAlgorithm(child)
    model.updateDestinationParameters()
    return model


@pytest.mark.parametrize("algorithm", [*RUNS, "travelcosts"])
def test_in_a_model_in_a_model(algorithm, qgis_app):
    output = "OUTPUT" if algorithm == "travelcosts" else "OUTPUT_DEMAND"
    values = RUNS.get(algorithm, straight())

    class Models(QgsProcessingProvider):
        def id(self):
            return "nest"

        def name(self):
            return "Nest"

        def loadAlgorithms(self):
            self.addAlgorithm(holding("inner", f"redoubt:{algorithm}", values, output))

    models = Models()
    qgis_app.processingRegistry().addProvider(models)
    try:
        (inner,) = models.algorithm("inner").destinationParameterDefinitions()
        outer = holding("outer", "nest:inner", {}, inner.name())
        name = outer.destinationParameterDefinitions()[0].name()
        nested, direct = (
            run(outer, **{name: "TEMPORARY_OUTPUT"}),
            run(algorithm, **{output: "TEMPORARY_OUTPUT"}, **values),
        )
        column = "cost" if algorithm == "travelcosts" else "cost_after"
        assert nested.column(name, column) == direct.column(output, column)
    finally:
        qgis_app.processingRegistry().removeProvider(models)
