"""The Python names that the docs have given stay importable."""

import importlib
import subprocess
import sys
from pathlib import Path

import pytest

from redoubt.moved import MOVED
from support.layers import ROOT

PROMISED = Path(__file__).with_name("python_names.txt").read_text().splitlines()[1:]


def found(name):
    module, _, attribute = name.partition(":")
    module = importlib.import_module(f"redoubt.{module}")
    return getattr(module, attribute) if attribute else module


def test_every_promised_name_is_there():
    for module, *names in map(str.split, PROMISED):
        assert [name for name in names if not hasattr(found(module), name)] == []
        assert found(module).__doc__


@pytest.mark.parametrize("old", MOVED)
def test_an_old_name_is_the_new_thing_itself(old):
    assert found(old) is found(MOVED[old])


def test_a_misspelt_name_is_still_an_error():
    with pytest.raises(ImportError):
        from redoubt.algorithms.models.system import Flor  # noqa: F401
    with pytest.raises(ImportError):
        found("ui.menus")


def test_old_names_work_in_a_folder_of_any_name_and_after_a_reload(tmp_path):
    (tmp_path / "fortress").symlink_to(ROOT)
    script = """
import sys
for _ in range(2):
    from fortress.algorithms.models.facilities.study import Study
    print(Study.__module__, len(sys.meta_path))
    for name in [name for name in sys.modules if name.startswith("fortress")]:
        del sys.modules[name]
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=True)
    first, second = done.stdout.splitlines()
    assert first == second
    assert first.startswith("fortress.algorithms.models.study.study ")
