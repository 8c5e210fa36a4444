"""Versions, and the installer's ways round Windows and macOS, with made-up packages and no pip."""

import importlib
import re
import sys
from pathlib import Path

import pytest

from redoubt.algorithms.errors import Refusal
from redoubt.algorithms.host import installer, packages
from redoubt.algorithms.travel.shapes import load_shapely
from redoubt.algorithms.watch import Watch
from support.disasters import square
from support.layers import ROOT, make, refused, run, town
from support.packages import fake_package

HIGHS = "class Highs: pass"
UNSIGNED = "dlopen(_core.so): mapping process and mapped file (non-platform) have different Team IDs"


@pytest.fixture
def site(tmp_path, monkeypatch):
    """A folder on the path of a QGIS that has no solver, and an empty profile."""
    monkeypatch.setattr(packages, "folder", lambda: tmp_path / "profile" / "solver")
    monkeypatch.setattr(packages, "FOR_OLD_PYTHONS", {})
    others = [folder for folder in sys.path if not any((Path(folder) / name).exists() for name in packages.SOLVER)]
    monkeypatch.setattr(sys, "path", [str(tmp_path / "site"), *others])
    monkeypatch.setattr(sys, "meta_path", list(sys.meta_path))
    # Two made-up versions have the same size and second, so a cache outside their folder would mistake them.
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    for name in packages.SOLVER:
        monkeypatch.setitem(sys.modules, name, None)  # so that whatever was there comes back
        del sys.modules[name]
    (tmp_path / "site").mkdir()
    return tmp_path / "site"


def pip_brings(monkeypatch, version, code=HIGHS, trial=""):
    """`trial` is how the trial import fails, if it does."""

    def pretend(command, watch):
        if "--target" in command:
            staged = Path(command[command.index("--target") + 1])
            fake_package(staged, "pyomo", "6.11.0")
            fake_package(staged, "highspy", version, code)
        elif trial and "highspy" in command[-1]:
            raise Refusal(trial)

    monkeypatch.setattr(installer, "_run", pretend)


def restart():
    for name in packages.SOLVER:
        sys.modules.pop(name, None)
    packages.activate()
    return importlib.import_module("highspy").__version__


def test_the_checks_follow_the_requirements():
    lines = [line.split("#")[0].strip() for line in installer.REQUIREMENTS.read_text().splitlines()]
    assert set(filter(None, lines)) == {
        *(f"{name}>={packages.OLDEST[name]},<{packages.TOO_NEW[name]}" for name in packages.SOLVER),
        *('{}; python_version < "{}.{}"'.format(name, *below) for name, below in packages.FOR_OLD_PYTHONS.items()),
    }


@pytest.mark.parametrize(
    ("version", "words"),
    [("1.9.0", "highspy 1.16 or later, but finds 1.9.0"), ("2.0.0", "highspy below version 2, but finds 2.0.0")],
)
def test_a_solver_of_the_wrong_version_is_named_and_not_imported(version, words, site):
    fake_package(site, "pyomo", "6.10.0.dev0")
    fake_package(site, "highspy", version)
    assert packages.missing() == ["highspy"]
    assert f"Redoubt needs {words} in {site}. Choose Plugins" in packages.advice()
    assert not packages.loaded()


def test_an_old_python_needs_more(site, monkeypatch):
    monkeypatch.setattr(packages, "FOR_OLD_PYTHONS", {"absent_now": (9, 9), "absent_then": (3, 0)})
    assert packages.missing() == ["pyomo", "highspy", "absent_now"]


@pytest.mark.parametrize(
    ("system", "remedy"),
    [
        ("darwin", "too old in 3.34 and 3.40, missing in 3.44 before February 2026, and broken in 4.0.0 on Apple"),
        ("win32", "OSGeo4W"),
        ("linux", "apt install python3-numpy python3-scipy"),
    ],
)
def test_an_old_numpy_and_scipy(system, remedy, monkeypatch):
    monkeypatch.setattr("numpy.__version__", "1.20.1")
    monkeypatch.setattr("scipy.__version__", "1.5.1")
    monkeypatch.setattr(sys, "platform", system)
    advice = packages.advice()
    assert re.match(r"Redoubt needs numpy 1.21 or later, but finds 1.20.1 .*; and scipy 1.8 or later, but", advice)
    assert remedy in advice
    assert advice.endswith("remove any copy that came from it: they break QGIS's own. Then restart QGIS.")


@pytest.mark.parametrize("version", ["0+unknown", "0+untagged.1.g5e3", "0.0.0", "unknown", "", None, "v3.1rc1", "3"])
def test_an_unknown_or_odd_version_will_do(version, monkeypatch):
    run("whatif", **town())  # scipy parses numpy's version on first use, which must be the real one
    for name in (*packages.FROM_QGIS, "shapely"):
        monkeypatch.setattr(f"{name}.__version__", version)
    assert packages.qgis_advice() == ""
    assert run("whatif", **town(HAZARDS=make("flood", [square(0, 0)])))["LOST_IDS"] == "West"


def test_a_solver_of_unknown_version_will_do(site):
    for name in packages.SOLVER:
        fake_package(site, name, "0+unknown")
    assert packages.missing() == []


def breaking(monkeypatch, module, error):
    def import_module(name, real=importlib.import_module):
        if name == module:
            raise error
        return real(name)

    monkeypatch.setattr(importlib, "import_module", import_module)


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (ImportError("Library not loaded: " + "libgcc " * 999), "cannot be loaded (Library not loaded: libgcc"),
        (RuntimeError(), "cannot be loaded (RuntimeError)"),
        (SystemExit("no BLAS"), "cannot be loaded (no BLAS)"),
        (ImportError(UNSIGNED), "which is not signed by QGIS's makers"),
    ],
)
def test_a_scipy_whose_compiled_parts_fail(error, words, monkeypatch):
    breaking(monkeypatch, "scipy.sparse.csgraph", error)
    assert packages.advice().startswith("Redoubt needs scipy, but")
    assert words in packages.advice()
    assert len(packages.advice()) < 700


def test_every_part_of_scipy_that_is_used_is_tried():
    sources = [path.read_text() for folder in ("algorithms", "ui") for path in (ROOT / folder).rglob("*.py")]
    imports = {found for text in sources for found in re.findall(r"from (scipy\S*) import (\w+)", text)}
    used = {f"{module}.{name}" if f"{module}.{name}" in sys.modules else module for module, name in imports}
    assert used
    assert [module for module in used if not any(part.startswith(module) for part in packages.PARTS["scipy"])] == []


def test_a_part_of_scipy_that_only_the_solver_uses(monkeypatch):
    monkeypatch.setattr("redoubt.algorithms.protect.Protect.answer", lambda *_: importlib.import_module("scipy.stats"))
    breaking(monkeypatch, "scipy.stats", ImportError("no Fortran"))
    refused("protect", "Redoubt needs scipy", "no Fortran", **town())


def test_a_package_that_cannot_be_loaded(site, monkeypatch):
    fake_package(site, "clashing", "1.0", "raise ValueError('numpy.dtype size changed')")
    monkeypatch.setattr(packages, "FROM_QGIS", ("clashing",))
    assert "cannot be loaded (numpy.dtype size changed)" in packages.advice()


def test_a_reinstall_leaves_the_solver_in_use_alone_until_a_restart(site, monkeypatch):
    pip_brings(monkeypatch, "1.16.0")
    assert "start QGIS again" not in run("installsolver")["FINDING"]
    assert restart() == "1.16.0"
    for version in ("1.16.5", "1.17.0"):
        pip_brings(monkeypatch, version)
        assert "start QGIS again" in run("installsolver", REINSTALL=True)["FINDING"]
    assert (packages.folder() / "highspy-1.16.0.dist-info").exists()
    assert restart() == "1.17.0"
    assert list(packages.folder().parent.iterdir()) == [packages.folder()]


def test_an_old_copy_that_is_loaded_already_calls_for_a_restart(site, monkeypatch):
    fake_package(site, "highspy", "1.7.2")
    assert restart() == "1.7.2"
    pip_brings(monkeypatch, "1.16.1")
    assert "start QGIS again" in run("installsolver")["FINDING"]
    assert "loaded before Redoubt's own. Restart QGIS" in packages.advice()
    assert (restart(), packages.missing()) == ("1.16.1", [])


def test_where_macos_forbids_the_trial_qgis_tries_the_solver_itself(site, monkeypatch):
    pip_brings(monkeypatch, "1.16.0")
    installer.install(Watch())
    pip_brings(monkeypatch, "1.17.0", "raise ImportError('wrong architecture')", UNSIGNED)
    refused("installsolver", "nothing was changed", "QGIS cannot load it: wrong architecture", REINSTALL=True)
    pip_brings(monkeypatch, "1.18.0", trial="No module named 'numpy'")
    refused("installsolver", "nothing was changed", "No module named 'numpy'", REINSTALL=True)
    assert [path.name for path in packages.folder().parent.glob("*/highspy-*")] == ["highspy-1.16.0.dist-info"]
    pip_brings(monkeypatch, "1.19.0", trial=UNSIGNED)
    installer.install(Watch())
    assert sys.modules["highspy"].__version__ == "1.19.0"


def test_an_unwritable_profile_is_tried_once(site, monkeypatch):
    tries = []

    def forbid(path, *_):
        tries.append(path)
        raise PermissionError(13, "Access is denied")

    pip_brings(monkeypatch, "1.16.0")
    with monkeypatch.context() as patch:
        patch.setattr("os.mkdir", forbid)
        patch.setattr("tempfile.mkdtemp", lambda *_, **__: pytest.fail("it would try for days on Windows"))
        with pytest.raises(Refusal, match="Access is denied"):
            installer.install(Watch())
    assert len(tries) == 1


def test_without_a_fit_shapely(monkeypatch):
    monkeypatch.setattr(load_shapely(), "__version__", "1.7.1")
    refused("preparenetwork", "shapely 1.8 or later", "this QGIS has 1.7.1")
    monkeypatch.setitem(sys.modules, "shapely.geometry", None)
    refused("preparenetwork", "cannot load it", "python3-shapely")
    breaking(monkeypatch, "shapely.geometry", ValueError("numpy.dtype size changed"))
    refused("preparenetwork", "cannot load it (numpy.dtype size changed)")
