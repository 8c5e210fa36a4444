"""The rules of docs/architecture.md that the lint does not check."""

import ast
import re
from collections import Counter

import pytest

from support.layers import ROOT

SOURCE = [
    *ROOT.glob("*.py"),
    *(path for name in ("algorithms", "plugin", "ui") for path in (ROOT / name).rglob("*.py")),
]


def imported(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            yield from (node.module or "").split(".")
        if isinstance(node, (ast.Import, ast.ImportFrom)):
            yield from (alias.name.split(".")[0] for alias in node.names)


@pytest.mark.parametrize(
    ("paths", "banned"),
    [
        pytest.param([p for p in SOURCE if p.name != "solver.py"], {"pyomo"}, id="one module loads the solver"),
        pytest.param(SOURCE, {"redoubt", "PyQt5", "PyQt6"}, id="the folder may have any name, and Qt any version"),
        pytest.param(SOURCE, {"Transformer", "multiprocessing"}, id="nothing that crashes inside QGIS"),
    ],
)
def test_imports(paths, banned):
    assert len(paths) > 20
    assert [(path.name, name) for path in paths for name in imported(path) if name in banned] == []


def test_no_two_classes_share_a_name():
    names = Counter(name for path in SOURCE for name in re.findall(r"(?m)^class _?(\w+)", path.read_text()))
    assert len(names) > 100
    assert [name for name, count in names.items() if count > 1] == []
