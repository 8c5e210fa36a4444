"""The zip and a clone, in a new profile that knows nothing of the checkout or its venv."""

import configparser
import importlib.metadata
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path
from unittest.mock import Mock

import pytest

from redoubt.algorithms.host import installer, packages
from redoubt.plugin.plugin import RedoubtPlugin
from support.desktop import in_desktop
from support.layers import CITY, ROOT, process
from support.packages import fake_package

QGIS_PROCESS = shutil.which("qgis_process.bin") or shutil.which("qgis_process")
RUN = {"DEMAND": f"{CITY}|layername=sites", "FACILITIES": f"{CITY}|layername=clinics", "METHOD": 1}


@pytest.fixture(scope="module")
def plugin_zip(tmp_path_factory):
    path = tmp_path_factory.mktemp("dist") / "redoubt.zip"
    subprocess.run([ROOT / "scripts" / "package", path], check=True, capture_output=True)
    return zipfile.ZipFile(path)


@pytest.fixture(scope="module")
def wheels(tmp_path_factory):
    """The venv's Pyomo and highspy, packed up again, so that pip needs no network."""
    folder = tmp_path_factory.mktemp("wheels")
    for name in packages.SOLVER:
        installed = importlib.metadata.distribution(name)
        tag = next(line.split()[1] for line in installed.read_text("WHEEL").splitlines() if line.startswith("Tag:"))
        with zipfile.ZipFile(folder / f"{name}-{installed.version}-{tag}.whl", "w") as wheel:
            for file in installed.files:
                if file.suffix != ".pyc" and ".." not in file.parts and "tests" not in file.parts:
                    wheel.write(file.locate(), str(file))
    return folder


def newcomer(folder, wheels):
    """The environment of someone with only QGIS."""
    return {
        "HOME": str(folder),
        "PATH": "/usr/bin:/bin",
        "LANG": "C.UTF-8",
        "QT_QPA_PLATFORM": "offscreen",
        "QGIS_CUSTOM_CONFIG_PATH": str(folder),
        "PIP_CONFIG_FILE": os.devnull,
        "PIP_NO_INDEX": "1",
        "PIP_FIND_LINKS": str(wheels),
    }


def plugins(folder):
    return folder / "profiles" / "default" / "python" / "plugins"


def test_the_zip_meets_the_repositorys_rules(plugin_zip):
    names = plugin_zip.namelist()
    assert {name.split("/")[0] for name in names} == {"redoubt"}
    assert {"redoubt/LICENSE", "redoubt/__init__.py", "redoubt/resources/samples/README.md"} <= set(names)
    assert not [
        name for name in names if "/." in name or "__pycache__" in name or name.endswith((".so", ".dll", ".exe"))
    ]
    assert Path(plugin_zip.filename).stat().st_size < 25e6
    assert sum(item.file_size for item in plugin_zip.infolist() if "/samples/" in item.filename) < 3e6
    metadata = configparser.ConfigParser()
    metadata.read_string(plugin_zip.read("redoubt/metadata.txt").decode())
    general = metadata["general"]
    assert all(
        general[key] for key in ("name", "description", "about", "version", "author", "email", "repository", "tracker")
    )
    assert (general["qgisMaximumVersion"], "supportsQt6" in general, f"redoubt/{general['icon']}" in names) == (
        "4.99",
        False,
        True,
    )


@pytest.mark.parametrize("name", ["redoubt", "redoubt-main"], ids=["the zip", "a clone"])
def test_headless_from_nothing_to_an_answer(name, plugin_zip, wheels, tmp_path):
    if name == "redoubt":
        plugin_zip.extractall(plugins(tmp_path))
    else:
        shutil.copytree(ROOT, plugins(tmp_path) / name, ignore=shutil.ignore_patterns(".*", "demo", "dist"))
    environment = newcomer(tmp_path, wheels)
    subprocess.run([QGIS_PROCESS, "plugins", "enable", name], env=environment, check=True, capture_output=True)
    options = {"program": [QGIS_PROCESS], "environment": environment}
    home = tmp_path / "profiles" / "default" / "redoubt"

    without = process("redoubt:protect", **options, **RUN)
    assert (without.returncode, "redoubt:installsolver" in without.stderr) == (1, True)
    failed = process("redoubt:installsolver", [QGIS_PROCESS], environment | {"PIP_FIND_LINKS": str(tmp_path)})
    assert (failed.returncode, "-m pip install --no-deps" in failed.stderr, home.exists()) == (1, True, False)

    assert process("redoubt:installsolver", **options).returncode == 0
    (folder,) = home.iterdir()
    assert folder.name.startswith("python{}.{}".format(*sys.version_info))
    assert not [path for path in folder.iterdir() if path.name.startswith(("numpy", "scipy", "shapely", "pyproj"))]
    assert process("redoubt:protect", **options, **RUN).results["STATUS"] == "optimal"


def test_an_older_highspy_on_the_path_is_named_and_then_passed_over(plugin_zip, wheels, tmp_path):
    plugin_zip.extractall(plugins(tmp_path))
    environment = newcomer(tmp_path, wheels) | {"PYTHONPATH": str(tmp_path / "site")}
    fake_package(tmp_path / "site", "highspy", "1.7.2", "raise ImportError('the old one')")
    subprocess.run([QGIS_PROCESS, "plugins", "enable", "redoubt"], env=environment, check=True, capture_output=True)
    options = {"program": [QGIS_PROCESS], "environment": environment}
    assert "highspy 1.16 or later, but finds 1.7.2" in process("redoubt:protect", **options, **RUN).stderr
    assert "are installed in" in process("redoubt:installsolver", **options).results["FINDING"]
    assert process("redoubt:protect", **options, **RUN).results["STATUS"] == "optimal"


@pytest.mark.parametrize(
    ("version", "words"), [("1.5.1", "scipy 1.8 or later, but finds 1.5.1"), ("1.15.0", "cannot be loaded (no <BLAS>)")]
)
def test_an_old_or_broken_scipy_is_named_without_a_traceback(version, words, plugin_zip, wheels, tmp_path):
    plugin_zip.extractall(plugins(tmp_path))
    environment = newcomer(tmp_path, wheels) | {"PYTHONPATH": str(tmp_path / "site")}
    fake_package(tmp_path / "site", "scipy", version)
    (tmp_path / "site" / "scipy" / "sparse.py").write_text("raise RuntimeError('no <BLAS>')")
    subprocess.run([QGIS_PROCESS, "plugins", "enable", "redoubt"], env=environment, check=True, capture_output=True)
    done = process("redoubt:protect", [QGIS_PROCESS], environment, **RUN)
    assert "Traceback" not in done.stderr
    script = ROOT / "tests" / "ui" / "desktop" / "inside.py"
    for said in (done.stderr, in_desktop(script, "complaint", tmp_path, environment=environment)):
        assert words in said
        assert "sudo apt install python3-scipy" in said


def test_one_click_in_the_desktop(plugin_zip, wheels, tmp_path):
    plugin_zip.extractall(plugins(tmp_path))
    script = ROOT / "tests" / "ui" / "desktop" / "inside.py"
    found = in_desktop(script, "install", tmp_path, RUN, environment=newcomer(tmp_path, wheels))
    assert found == {"installed without consent": False, "status": "optimal"}


@pytest.mark.parametrize(
    ("system", "executable", "prefix", "python"),
    [
        ("win32", "C:/OSGeo4W/bin/qgis-bin.exe", "C:/OSGeo4W/apps/Python312", "C:/OSGeo4W/apps/Python312/python.exe"),
        ("darwin", "/QGIS.app/Contents/MacOS/QGIS", "/QGIS.app/Contents/MacOS", "/QGIS.app/Contents/MacOS/bin/python3"),
        ("darwin", "/QGIS.app/Contents/MacOS/QGIS", "/QGIS.app/Contents/Frameworks", "/QGIS.app/Contents/MacOS/python"),
    ],
)
def test_python_is_sought_beside_qgis_and_qgis_is_never_run(system, executable, prefix, python):
    candidates = list(installer.candidates(system, Path(executable), Path(prefix), "3.12"))
    assert Path(python) in candidates
    assert Path(executable) not in candidates


def test_without_one_of_qgiss_own_packages_it_loads_and_says_so(monkeypatch):
    monkeypatch.setattr(packages, "FROM_QGIS", ("numpy", "absent"))
    iface = Mock()
    plugin = RedoubtPlugin(iface)
    plugin.initGui()
    assert "python3-absent" in iface.messageBar().pushCritical.call_args.args[1]
