"""The order and the headings of the dialogs."""

import pytest
from qgis.core import QgsProcessingOutputLayerDefinition, QgsProject

from redoubt.algorithms.layers import parameters as declare
from redoubt.algorithms.layers.topics import FACILITY_TOPICS, arranged
from redoubt.plugin.provider import ALGORITHMS


@pytest.mark.parametrize("name", [kind.ID for kind in ALGORITHMS if kind.MAIN])
def test_the_main_part_is_short_and_each_topic_is_in_one_piece(name, provider):
    inputs = [one for one in provider.algorithm(name).parameterDefinitions() if not one.isDestination()]
    topics = [one.metadata()["topic"] for one in inputs]
    assert 6 <= topics.count("") <= 13
    assert topics == sorted(topics, key=["", *topics].index)
    assert [bool(one.flags() & declare.ADVANCED) for one in inputs] == [bool(topic) for topic in topics]
    assert all(one.flags() & declare.OPTIONAL for one, topic in zip(inputs, topics) if topic)


def test_a_new_parameter_follows_the_one_declared_before_it():
    def texts(*names):
        return [declare.text(name, name, "") for name in names]

    declared = texts("NETWORK", "FERRIES", "DEMAND", "METHOD", "SEED", "PENALTY")
    assert [(one.name(), one.metadata()["topic"]) for one in arranged(declared, "DEMAND NETWORK", FACILITY_TOPICS)] == [
        *[(name, "") for name in ("DEMAND", "NETWORK", "FERRIES")],
        ("PENALTY", "More about the question"),
        *[(name, "Solving") for name in ("METHOD", "SEED")],
    ]


def test_only_a_run_that_loads_layers_gains_the_districts_layer(provider):
    prepare = provider.algorithm("protect").preprocessParameters
    script = {"DISTRICTS": "wards.gpkg", "OUTPUT_DEMAND": "demand.gpkg"}
    assert prepare(script) == script
    dialog = {**script, "OUTPUT_DEMAND": QgsProcessingOutputLayerDefinition("demand.gpkg", QgsProject.instance())}
    assert prepare(dialog)["OUTPUT_DISTRICTS"].destinationProject is QgsProject.instance()
    assert prepare({**dialog, "OUTPUT_DISTRICTS": "mine.gpkg"})["OUTPUT_DISTRICTS"] == "mine.gpkg"
