"""The Processing provider, which offers every algorithm that it finds in `algorithms/`."""

from __future__ import annotations

import importlib
import math
import pkgutil

from .. import algorithms
from ..algorithms.base import Algorithm
from ..algorithms.host.lifetime import UNLOADED, EmptyProvider


def find_algorithms() -> list[type[Algorithm]]:
    """The classes that state an `ID` of their own, in the order of the menu. Those that it omits come last."""
    found = set()
    for entry in pkgutil.iter_modules(algorithms.__path__):
        module = importlib.import_module(f"{algorithms.__name__}.{entry.name}")
        classes = (member for member in vars(module).values() if isinstance(member, type))
        found |= {kind for kind in classes if issubclass(kind, Algorithm) and "ID" in vars(kind)}
    return sorted(found, key=lambda kind: (kind.MENU.place if kind.MENU else math.inf, kind.ID))


ALGORITHMS = find_algorithms()


class RedoubtProvider(EmptyProvider):
    def loadAlgorithms(self) -> None:
        UNLOADED.clear()
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())
