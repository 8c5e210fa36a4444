"""The recipe for adding a model in docs/architecture.md, followed to the letter."""

import importlib
import itertools
import re
import sys

import numpy as np
import pytest

from redoubt import algorithms, api
from redoubt.algorithms import models
from redoubt.plugin.provider import ALGORITHMS, find_algorithms
from support.layers import ROOT, make, run

PAGE = (ROOT / "docs" / "architecture.md").read_text()


@pytest.fixture
def added(tmp_path, monkeypatch):
    """The algorithms that the provider newly finds, once the page's files are in the package."""
    files = dict(re.findall(r"(?s)```python\n# (\S+)\n(.*?)```", PAGE))
    for name, code in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(code)
    monkeypatch.setattr(algorithms, "__path__", [*algorithms.__path__, str(tmp_path / "algorithms")])
    monkeypatch.setattr(models, "__path__", [*models.__path__, str(tmp_path / "algorithms" / "models")])
    yield [kind for kind in find_algorithms() if kind not in ALGORITHMS]
    for name in files:
        sys.modules.pop("redoubt." + name.removesuffix(".py").replace("/", "."))


@pytest.mark.parametrize("seed", range(10))
def test_the_new_algorithm_finds_the_best_plan(seed, added):
    rng = np.random.default_rng(seed)
    flow = dict(enumerate(rng.integers(1, 50, 7).tolist(), 1))
    need, budget, losses = 0.8 * sum(flow.values()), int(rng.integers(4)), int(rng.integers(1, 4))

    def worst(plan):
        losable = itertools.combinations(set(flow) - set(plan), losses)
        return max(max(need - sum(flow[pump] for pump in set(flow) - set(lost)), 0) for lost in losable)

    (kind,) = added
    pumps = make("pumps", flow=list(flow.values()))
    result = run(kind().create(), PUMPS=pumps, FLOW="flow", NEED=need, BUDGET=budget, LOSSES=losses)
    plan = [int(pump) for pump in result["PROTECTED_IDS"].split(";") if pump]
    assert result["STATUS"] == "optimal"
    assert result["WORST_COST"] == pytest.approx(min(map(worst, itertools.combinations(flow, budget))))
    assert result["WORST_COST"] == pytest.approx(worst(plan))
    assert len(plan) <= budget


def test_the_new_algorithm_describes_itself(added):
    algorithm = added[0]().create()
    assert algorithm.shortHelpString().startswith("Finds the pumps to protect")
    assert algorithm.helpUrl().endswith("README.md")
    assert algorithm.parameterDefinition("TIME_LIMIT").metadata()["topic"] == "Solving"
    assert [kind.ID for kind in find_algorithms()][4:7] == ["railcritical", "protectpumps", "preparenetwork"]


def test_the_system_can_be_tried_from_python(added):
    (call,) = re.findall(r"`(protect_system\(.*?)`", PAGE)
    result = eval(call, {**vars(api), "Pumps": importlib.import_module("redoubt.algorithms.models.pumps").Pumps})
    assert (result.protected, result.lost, result.cost, result.normal_cost) == ((0,), (1,), 10, 0)


def test_every_name_that_the_system_imports_is_in_the_interface():
    (code,) = re.findall(r"(?s)# algorithms/models/pumps.py\n(.*?)```", PAGE)
    names = ", ".join(re.findall(r"from \S+ import (.*)", code)).split(", ")
    assert "System" in names
    assert set(names) <= set(api.__all__)
