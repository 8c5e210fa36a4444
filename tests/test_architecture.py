import ast

import pytest

from support.layers import ROOT

PURE = [path for folder in ("models", "travel") for path in (ROOT / "algorithms" / folder).rglob("*.py")]
PURE += [ROOT / "algorithms" / f"{name}.py" for name in ("__init__", "arrays", "errors", "watch")]
SOURCE = [path for folder in ("algorithms", "plugin", "ui") for path in (ROOT / folder).rglob("*.py")]


def imported(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            yield from (node.module or "").split(".")
        if isinstance(node, (ast.Import, ast.ImportFrom)):
            yield from (alias.name.split(".")[0] for alias in node.names)


@pytest.mark.parametrize(
    ("paths", "banned"),
    [
        pytest.param(PURE, {"qgis", "layers", "ui", "plugin"}, id="models and travel know no QGIS"),
        pytest.param([p for p in SOURCE if p.name != "solver.py"], {"pyomo"}, id="one module loads the solver"),
        pytest.param(SOURCE, {"redoubt", "PyQt5", "PyQt6"}, id="the folder may have any name, and Qt any version"),
        pytest.param(SOURCE, {"Transformer", "multiprocessing"}, id="nothing that crashes inside QGIS"),
    ],
)
def test_imports(paths, banned):
    assert len(paths) > 20
    assert [(path.name, name) for path in paths for name in imported(path) if name in banned] == []
