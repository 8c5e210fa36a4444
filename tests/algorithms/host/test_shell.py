"""The repeat command on Windows and macOS, by imitation."""

import itertools
import shlex
import subprocess
import sys
from types import SimpleNamespace

import pytest

from redoubt.algorithms.host import packages, shell
from support.cmd import arguments, through_cmd

VALUES = ["".join(letters) for count in range(6) for letters in itertools.product('a "\\%^|', repeat=count)]


def test_the_model_of_windows_reads_what_python_writes_for_it():
    for value in VALUES:
        assert arguments(subprocess.list2cmdline([f" {value}", "next"])) == [f" {value}", "next"]


@pytest.mark.parametrize("readings", [1, 2], ids=["a program", "a batch file"])
@pytest.mark.parametrize("before", ["plain", 'one " quote'])
def test_any_value_survives_windows(before, readings):
    source = r"C:\R&D (new)\city.gpkg|layername=roads"
    for value in [*VALUES, '"beds" > 5 AND ("a b" < 2 OR "x&y" LIKE \'%path%\')', "%path:a=b%", "é\t%", source]:
        values = {"A": before, "B": value, "C": source}
        words = arguments(through_cmd(shell.command_line("protect", values, windows=True), readings))
        assert words[4:] == [f"{name}={value}" for name, value in values.items()]


@pytest.mark.parametrize(
    ("system", "folder", "file", "program"),
    [
        ("win32", "apps/qgis-ltr", "bin/qgis_process-qgis-ltr.bat", "qgis_process-qgis-ltr"),
        ("win32", "apps/qgis", "bin/qgis_process-qgis.bat", "qgis_process-qgis"),
        ("win32", "conda/Library", "conda/Library/bin/qgis_process.exe", "qgis_process"),
        ("darwin", "QGIS 3.app/Contents/MacOS", "QGIS 3.app/Contents/MacOS/bin/qgis_process", None),
        ("darwin", "QGIS.app/Contents/MacOS", "QGIS.app/Contents/MacOS/qgis_process", None),
    ],
)
def test_the_program_is_this_installations(system, folder, file, program, tmp_path, monkeypatch):
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / file).touch()
    home = (tmp_path / folder).__str__
    monkeypatch.setattr(shell, "QgsApplication", SimpleNamespace(prefixPath=home, applicationDirPath=home))
    monkeypatch.setattr(packages, "missing", lambda: ["absent"])
    monkeypatch.setattr(sys, "platform", system)
    command = packages.advice().partition("or run: ")[2]
    assert shlex.split(command) == [program or str(tmp_path / file), "run", "redoubt:installsolver"]
