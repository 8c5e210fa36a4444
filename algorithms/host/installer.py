"""Installing the solver's wheels into the QGIS profile, with pip."""

from __future__ import annotations

import contextlib
import importlib
import os
import shlex
import shutil
import subprocess  # nosec B404
import sys
import tempfile
import uuid
from collections.abc import Iterator
from pathlib import Path

from ..errors import Refusal
from ..watch import Watch
from . import packages

REQUIREMENTS = Path(__file__).resolve().parents[2] / "requirements.txt"
LOG_LINES_SHOWN = 12
POLL_SECONDS = 0.1  # between looks at Cancel, while a program runs
UNSIGNED = ("different Team IDs", "code signature")  # how macOS refuses a program a library that another has signed


def install(watch: Watch) -> Path:
    """Install into a scratch folder, try the packages there, and only then move them into place.

    Where a solver is in use, they wait beside it until QGIS is started again.
    """
    target = packages.folder()
    python = find_python(watch)
    new_parents = [folder for folder in target.parents if not folder.exists()]
    # Not tempfile's: on Windows it tries an unwritable folder two billion times.
    scratch = target.with_name(f"scratch-{uuid.uuid4().hex[:8]}")
    try:
        scratch.mkdir(parents=True)
        staged = scratch / "new"
        watch.say(f"Downloading Pyomo and HiGHS with {python}")
        watch.progress(0.1)
        _run(pip_command(_with_pip(python, scratch, watch), staged), watch)
        watch.progress(0.8)
        tried = _try_outside(python, staged, watch)
        waiting = packages.beside("new")
        if waiting.exists():
            waiting.rename(scratch / "superseded")
        staged.rename(waiting)
        packages.take_new()
        packages.expose()
        if not (tried or packages.loaded() or waiting.exists()):
            _try_inside(scratch)
    except (OSError, Refusal) as problem:
        raise Refusal(
            f"The solver could not be installed, and nothing was changed.\n{problem}\n{by_hand(python)}"
        ) from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        for folder in new_parents:
            with contextlib.suppress(OSError):
                folder.rmdir()  # only if it is still empty
    packages.activate()
    return target


def _try_outside(python: str, staged: Path, watch: Watch) -> bool:
    """Import the staged solver in another process. False if macOS forbids that program what it allows QGIS."""
    trial = f"import sys; sys.path.insert(0, {str(staged)!r}); import pyomo.environ, highspy; highspy.Highs()"
    try:
        _run([python, "-c", trial], watch)
    except Refusal as problem:
        if not any(words in str(problem) for words in UNSIGNED):
            raise
        return False
    return True


def _try_inside(scratch: Path) -> None:
    """Import the installed HiGHS here, and put back what was there before if that fails."""
    try:
        importlib.import_module("highspy").Highs()
    except ImportError as error:
        packages.folder().rename(scratch / "failed")
        if packages.beside("old").exists():
            packages.beside("old").rename(packages.folder())
        packages.expose()
        raise Refusal(f"QGIS cannot load it: {error}") from None


def pip_command(python: str, target: Path) -> list[str]:
    """Wheels only, and no dependencies: pip would otherwise bring a numpy that breaks QGIS's scipy and GDAL."""
    options = ["--no-deps", "--only-binary=:all:", "--no-input", "--disable-pip-version-check", "--no-cache-dir"]
    return [python, "-m", "pip", "install", *options, "--upgrade", "--target", str(target), "-r", str(REQUIREMENTS)]


def by_hand(python: str) -> str:
    """The instructions for installing without Redoubt's help."""
    command = pip_command(python, packages.folder())
    if sys.platform == "win32":
        return (
            f"To install by hand, run this in the OSGeo4W Shell, then restart QGIS:\n{subprocess.list2cmdline(command)}"
        )
    return (
        "To install by hand, run this in a terminal, then restart QGIS. If pip is missing, first install it "
        f"(python3-pip on Debian and Ubuntu).\n{shlex.join(command)}"
    )


def find_python(watch: Watch) -> str:
    """A Python program of the version that QGIS embeds. On Windows and macOS `sys.executable` is QGIS itself."""
    version = "{}.{}".format(*sys.version_info)
    check = f"import sys; sys.exit(sys.version_info[:2] != {sys.version_info[:2]!r})"
    for candidate in candidates(sys.platform, Path(sys.executable or "."), Path(sys.exec_prefix), version):
        if candidate.is_file():
            with contextlib.suppress(OSError, Refusal):
                _run([str(candidate), "-c", check], watch.quiet())
                return str(candidate)
    raise Refusal(f"The Python {version} program that belongs to QGIS could not be found.\n{by_hand('python')}")


def candidates(system: str, executable: Path, prefix: Path, version: str) -> Iterator[Path]:
    """Where QGIS's installers put Python, most certain first."""
    if executable.name.lower().startswith("python"):
        yield executable
    names = ["python.exe", "python3.exe"] if system == "win32" else [f"python{version}", "python3", "python"]
    for folder in (prefix, prefix / "bin", executable.parent / "bin", executable.parent):
        yield from (folder / name for name in names)
    yield from (Path(found) for name in names if (found := shutil.which(name)))


def _with_pip(python: str, scratch: Path, watch: Watch) -> str:
    """The same Python with pip. Debian ships it without, but a venv brings its own."""
    try:
        _run([python, "-m", "pip", "--version"], watch.quiet())
    except Refusal:
        _run([python, "-m", "venv", str(scratch / "venv")], watch.quiet())
        return str(scratch / "venv" / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python"))
    return python


def _run(command: list[str], watch: Watch) -> None:
    """Run a program to its end, or until Cancel. A failure is refused with the last of what it printed."""
    with tempfile.TemporaryFile() as log:
        # pip has no other supported interface. The arguments are our own, and there is no shell.
        process = subprocess.Popen(  # nosec B603
            command,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=subprocess.STDOUT,
            env={**os.environ, "PIP_USER": "0"},  # a user's default of --user cannot be combined with --target
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        try:
            while process.poll() is None:
                watch.check()
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.wait(POLL_SECONDS)
        finally:
            process.kill()
            process.wait()
        log.seek(0)
        lines = log.read().decode(errors="replace").strip().splitlines()[-LOG_LINES_SHOWN:]
    if process.returncode:
        raise Refusal("\n".join(lines) or f"{command[0]} ended with code {process.returncode}.")
    if lines:
        watch.say(lines[-1])
