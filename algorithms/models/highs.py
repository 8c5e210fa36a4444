"""The calls to HiGHS that solver.py and simplex.py share. `highs` is always an instance of `highspy.Highs`."""

from __future__ import annotations

import importlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..errors import Fault


class OnFirstUse:
    """Stands for a module, and imports it when one of its names is first used."""

    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        value = getattr(importlib.import_module(self._module), name)
        setattr(self, name, value)
        return value


highspy: Any = OnFirstUse("highspy")


def new_highs(options: Mapping[str, Any]) -> Any:
    """An empty HiGHS that is silent, uses one thread, and has these further options."""
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        accept(highs.setOptionValue(name, value))
    return highs


def add_columns(highs: Any, costs: Floats, starts: Ints, rows: Ints, entries: Floats) -> None:
    """Add non-negative columns. Column k has the `rows` and `entries` from starts[k] up to the next start."""
    count = len(costs)
    lower, upper = np.zeros(count), np.full(count, np.inf)
    accept(highs.addCols(count, costs, lower, upper, len(entries), _indices(starts), _indices(rows), entries))


def add_rows(highs: Any, lower: Floats, upper: Floats, starts: Ints, columns: Ints, entries: Floats) -> None:
    """Add rows. Row k has the `columns` and `entries` from starts[k] up to the next start."""
    accept(highs.addRows(len(lower), lower, upper, len(entries), _indices(starts), _indices(columns), entries))


def bound_columns(highs: Any, columns: Ints, lower: Floats, upper: Floats) -> None:
    accept(highs.changeColsBounds(len(columns), _indices(columns), lower, upper))


def _indices(values: Ints) -> Ints:
    return values.astype(np.int32)


def run(highs: Any) -> None:
    """Solve the model, even if another plugin has used HiGHS with another number of threads.

    HiGHS fixes that number once for each thread that calls it, and refuses to start with any other.
    """
    if highs.run() == highspy.HighsStatus.kError and highs.getModelStatus() == highspy.HighsModelStatus.kNotset:
        highs.setOptionValue("threads", 0)  # as many as it has
        highs.run()


def lp_work(highs: Any) -> float:
    """The work, in the units of `Watch`, that the latest LP solve took: a set-up, and so much for each iteration."""
    size = highs.getNumRow() + highs.getNumCol()
    nonzeros = highs.getNumNz()
    iterations = max(highs.getInfoValue("simplex_iteration_count")[1], 0)
    set_up = 120 + size / 3 + nonzeros / 20
    per_iteration = 3 + size / 800 + nonzeros / 1000
    return set_up + iterations * per_iteration


def accept(status: Any) -> None:
    """Check the status that a call to HiGHS returned."""
    if status == highspy.HighsStatus.kError:
        raise Fault("HiGHS rejected a model or a change to it")


def unsolved_lp(highs: Any, status: Any) -> Fault:
    """The error for an LP that ended with this model status, neither optimal nor infeasible."""
    return Fault(f"HiGHS could not solve a linear program: {highs.modelStatusToString(status)}")
