"""The Python names that earlier releases documented, and that have since moved. Scripts can still import them."""

from __future__ import annotations

import importlib
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Old name: new name, both below the plugin's package. After a colon is a name inside the module.
MOVED = {
    "algorithms.layers.question": "algorithms.readers.question",
    "algorithms.models.facilities.study": "algorithms.models.study.study",
    "algorithms.models.protection.floor_tree": "algorithms.models.protection.branch_and_cut",
    "algorithms.models.system:Floor": "algorithms.models.system:Cut",
    "ui.menu": "ui.desktop.menu",
    "ui.samples": "ui.desktop.samples",
    "ui.styling": "algorithms.writers.styling",
}
PREFIX = f"{__package__}."  # the plugin's folder may have any name


class _Forwarder:
    """An import hook that answers an old module's name with the new module itself."""

    forwards_within = PREFIX

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        is_old = name.startswith(PREFIX) and name.removeprefix(PREFIX) in MOVED
        return ModuleSpec(name, self) if is_old else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Python makes an empty one, which `exec_module` replaces."""

    def exec_module(self, module: ModuleType) -> None:
        new_name = MOVED[module.__name__.removeprefix(PREFIX)]
        sys.modules[module.__name__] = importlib.import_module(PREFIX + new_name)


def forward_old_modules() -> None:
    """Install the hook, in place of any that was left from before the plugin was reloaded."""
    others = [hook for hook in sys.meta_path if getattr(hook, "forwards_within", None) != PREFIX]
    sys.meta_path[:] = [_Forwarder(), *others]


def old_names_in(module: str) -> Callable[[str], Any]:
    """The `__getattr__` for a module in which a name has changed."""

    def look_up(name: str) -> Any:
        new_name = MOVED.get(f"{module.removeprefix(PREFIX)}:{name}")
        if new_name is None:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        home, _, name = new_name.partition(":")
        return getattr(importlib.import_module(PREFIX + home), name)

    return look_up
