"""Install the solver: Pyomo and HiGHS, into the QGIS profile."""

from __future__ import annotations

from typing import Any

from .base import Algorithm
from .host import installer, packages
from .layers import parameters as declare
from .layers.parameters import Parameter
from .layers.run import Run


class InstallSolver(Algorithm):
    ID = "installsolver"
    TITLE = "Install the solver"
    TAGS = "install, pip, Pyomo, HiGHS, dependencies"
    GROUP = "Support"
    HELP_PAGE = "docs/install.md"
    NEEDS_SOLVER = False

    def declare(self) -> list[Parameter]:
        return [declare.switch("REINSTALL", "Install even if it is there already", "To mend or update the packages.")]

    def answer(self, run: Run) -> dict[str, Any]:
        if not packages.missing() and not run.switch("REINSTALL"):
            return {"FINDING": "Pyomo and HiGHS are there already. Nothing was installed."}
        in_use = packages.loaded()
        finding = f"Pyomo and HiGHS are installed in {installer.install(run.watch)}."
        if in_use or packages.beside("new").exists():
            return {"FINDING": f"{finding} Close every QGIS window, and start QGIS again to use them."}
        return {"FINDING": finding}
