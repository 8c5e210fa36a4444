"""Finding the Python packages that Redoubt needs and QGIS does not ship."""

from __future__ import annotations

import importlib
import importlib.util
import platform
import sys
from collections.abc import Iterable
from pathlib import Path

from qgis.core import QgsApplication

SOLVER = ("pyomo", "highspy")
FROM_QGIS = ("numpy", "scipy", "pyproj")


def folder() -> Path:
    """Where they are installed. Wheels suit one Python only, and a profile can outlive an upgrade of QGIS."""
    python = f"python{sys.version_info.major}.{sys.version_info.minor}-{platform.machine().lower()}"
    return Path(QgsApplication.qgisSettingsDirPath()) / "redoubt" / python


def activate() -> None:
    """Put the folder last on the path, so that it can never hide a package of QGIS's."""
    if folder().is_dir() and str(folder()) not in sys.path:
        sys.path.append(str(folder()))
    importlib.invalidate_caches()


def deactivate() -> None:
    if str(folder()) in sys.path:
        sys.path.remove(str(folder()))


def missing(names: Iterable[str] = SOLVER) -> list[str]:
    return [name for name in names if not sys.modules.get(name) and importlib.util.find_spec(name) is None]


def advice() -> str:
    if absent := missing(FROM_QGIS):
        return (
            f"Redoubt needs {' and '.join(absent)}, which should come from the same source as QGIS. On Debian or "
            f"Ubuntu: sudo apt install {' '.join(f'python3-{name}' for name in absent)}. On Windows, add "
            "the same packages in the OSGeo4W setup. Then restart QGIS."
        )
    return (
        f"Redoubt needs the Python package{'s' * (len(missing()) > 1)} {' and '.join(missing())}. Choose Plugins ▸ "
        "Redoubt ▸ Install the solver, or run: qgis_process run redoubt:installsolver"
    )
