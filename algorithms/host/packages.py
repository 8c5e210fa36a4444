"""Finding the Python packages that Redoubt needs, in versions that it works with."""

from __future__ import annotations

import contextlib
import importlib
import importlib.metadata
import importlib.util
import platform
import shutil
import sys
import textwrap
from collections.abc import Iterable
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication

from ..versions import is_older, release
from .shell import command_line

SOLVER = ("pyomo", "highspy")
FROM_QGIS = ("numpy", "scipy", "pyproj")
FOR_OLD_PYTHONS = {"ply": (3, 10), "typing_extensions": (3, 11)}  # the solver imports these below those versions
OLDEST = {"numpy": "1.21", "scipy": "1.8", "pyproj": "3", "pyomo": "6.9", "highspy": "1.16"}
TOO_NEW = {"pyomo": "7", "highspy": "2"}
# scipy itself imports even when its compiled parts are broken. These are the parts that Redoubt uses.
PARTS = {"scipy": ("scipy.sparse.csgraph", "scipy.spatial.distance", "scipy.cluster.hierarchy")}
LONGEST_ERROR = 300  # characters


def folder() -> Path:
    """Where the solver is installed. Wheels suit one Python only, and a profile can outlive an upgrade of QGIS."""
    python = f"python{sys.version_info.major}.{sys.version_info.minor}-{platform.machine().lower()}"
    return Path(QgsApplication.qgisSettingsDirPath()) / "redoubt" / python


def beside(state: str) -> Path:
    """The folder of a "new" install that waits for its turn, or of the "old" one that it replaced."""
    return folder().with_name(f"{folder().name}.{state}")


class _OursFirst:
    """An import hook that prefers our Pyomo and highspy to any others on the path."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [str(folder())]) if name in SOLVER else None


_HOOK = _OursFirst()


def activate() -> None:
    """Finish any waiting install, and make the installed solver importable."""
    take_new()
    shutil.rmtree(beside("old"), ignore_errors=True)
    expose()


def expose() -> None:
    """Put the folder last on the path, so that it can never hide a package of QGIS's. Only the solver comes first."""
    deactivate()
    if folder().is_dir():
        sys.path.append(str(folder()))
        sys.meta_path.insert(0, _HOOK)
    importlib.invalidate_caches()


def deactivate() -> None:
    """Undo `expose`."""
    if str(folder()) in sys.path:
        sys.path.remove(str(folder()))
    if _HOOK in sys.meta_path:
        sys.meta_path.remove(_HOOK)


def take_new() -> None:
    """Move a waiting install into place, unless the one there is in use.

    Windows cannot remove a loaded library, and on any system half of Pyomo would come from each version.
    """
    if not beside("new").is_dir() or (folder().exists() and loaded()):
        return
    with contextlib.suppress(OSError):  # another QGIS is using it
        if folder().exists():
            shutil.rmtree(beside("old"), ignore_errors=True)
            folder().rename(beside("old"))
        beside("new").rename(folder())


def loaded() -> bool:
    """Has this QGIS imported a solver? It then keeps that one until it is restarted."""
    return any(sys.modules.get(name) for name in SOLVER)


def missing(names: Iterable[str] | None = None) -> list[str]:
    """Which of these packages are absent, broken, or of the wrong version. By default, of those the solver needs."""
    if names is None:
        names = [*SOLVER, *(name for name, python in FOR_OLD_PYTHONS.items() if sys.version_info < python)]
    return [name for name in names if _unmet_need(name)]


def qgis_advice(more_of_scipy: bool = False) -> str:
    """What is wrong with the packages that come with QGIS, and what to do; nothing if they will do.

    `more_of_scipy` tries `scipy.stats`, which Pyomo imports, and which is too slow to try at every start of QGIS.
    """
    parts = {**PARTS, "scipy": ("scipy.stats",)} if more_of_scipy else PARTS
    unmet = {name: need for name in FROM_QGIS if (need := _unmet_need(name, parts.get(name, ())))}
    if not unmet:
        return ""
    return (
        f"{_needs(unmet.values())} {_remedy(unmet)} Do not use pip for this, and remove any copy that came from it: "
        "they break QGIS's own. Then restart QGIS."
    )


def _remedy(names: Iterable[str]) -> str:
    """How to get these packages of QGIS's on this system."""
    system: str = sys.platform
    installable = [f"python3-{name}" for name in names]
    if system == "darwin":
        return (
            "Install the latest QGIS, or QGIS from conda-forge. In the official macOS installers, scipy is too old in "
            "3.34 and 3.40, missing in 3.44 before February 2026, and broken in 4.0.0 on Apple Silicon."
        )
    if system == "win32":
        return f"Add or update {' and '.join(installable)} in the OSGeo4W setup, or install a later QGIS."
    return f"On Debian or Ubuntu: sudo apt install {' '.join(installable)}."


def advice() -> str:
    """What to tell a user whose solver is `missing`."""
    if unfit := qgis_advice():
        return unfit
    if beside("new").is_dir():
        return "The solver has been installed. Close every QGIS window, and start QGIS again to use it."
    names = missing()
    needs = _needs(map(_unmet_need, names))
    if all(map(_is_hidden, names)):
        return (
            f"{needs} That copy was loaded before Redoubt's own. Restart QGIS. If this message stays, another plugin "
            "loads it: update or remove that copy."
        )
    return f"{needs} Choose Plugins ▸ Redoubt ▸ Install the solver, or run: {command_line('installsolver')}"


def _is_hidden(name: str) -> bool:
    """Is Redoubt's own copy of the package installed, while another is the one in use?"""
    return _home(name) not in (None, folder()) and (folder() / name).is_dir()


def _needs(unmet: Iterable[str]) -> str:
    """The one sentence that lists what `_unmet_need` has found."""
    return f"Redoubt needs {'; and '.join(unmet)}."


def _unmet_need(name: str, parts: Iterable[str] = ()) -> str:
    """One item for the list in `_needs`, or "" if the package will do. `parts` are its modules that must import."""
    home = _home(name)
    if home is None:
        return f"the Python package {name}"
    try:
        if name in FROM_QGIS:
            version = getattr(importlib.import_module(name), "__version__", None)
        else:  # the solver is not imported to ask it, because a wrong one could then not be replaced
            version = _recorded_version(name, home)
        if is_older(version, OLDEST.get(name, "0")):
            return f"{name} {OLDEST[name]} or later, but finds {version} in {home}"
        if name in TOO_NEW and release(version) >= release(TOO_NEW[name]):
            return f"{name} below version {TOO_NEW[name]}, but finds {version} in {home}"
        for part in parts:
            importlib.import_module(part)
    except (Exception, SystemExit) as error:  # one that was built for another numpy fails in many ways
        if "different Team IDs" in str(error):
            return f"{name}, but macOS refuses the one in {home}, which is not signed by QGIS's makers"
        reason = textwrap.shorten(str(error) or type(error).__name__, LONGEST_ERROR)
        return f"{name}, but the one in {home} cannot be loaded ({reason})"
    return ""


def _home(name: str) -> Path | None:
    """The folder on the path from which the package is, or would be, imported."""
    if module := sys.modules.get(name):
        origin = getattr(module, "__file__", None)
    else:
        spec = importlib.util.find_spec(name)
        origin = spec.origin if spec else None  # the empty folder that an uninstall may leave has none
    if not origin:
        return None
    file = Path(origin)
    return file.parent.parent if file.stem == "__init__" else file.parent


def _recorded_version(name: str, home: Path) -> str:
    """The latest version that is recorded in `home`, or "". Installing over a package leaves its old record too."""
    versions = [found.version for found in importlib.metadata.distributions(name=name, path=[str(home)])]
    return max(filter(None, versions), key=release, default="")
