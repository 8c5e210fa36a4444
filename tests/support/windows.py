"""numpy 1 on Windows, where the default integer has 32 bits and a product of two indices can overflow in silence.

Import `windows_integers` into a test module, and name it as a fixture.
"""

import sys

import numpy as np
import pytest

# These take their type from the numbers given. Those that return positions, such as argsort, have 64 bits everywhere.
CREATORS = ("array", "asarray", "arange", "full", "zeros", "ones", "empty", "fromiter", "indices")
# These take Python's integers among their arguments, and sums widen flags and small integers to the default.
COMBINERS = ("where", "repeat", "tile", "append", "concatenate", "stack", "column_stack", "vstack", "hstack")
SUMS = ("cumsum", "sum", "prod", "cumprod")


def _wide(value):
    """Does it hold an array or number that has 64 bits in its own right?"""
    if isinstance(value, (list, tuple)):
        return any(map(_wide, value))
    if isinstance(value, (np.ndarray, np.generic)):
        return value.dtype.kind in "iu" and value.dtype.itemsize == 8
    return value is np.int64 or value is np.intp or (type(value) is int and abs(value) >= 2**31)


def _narrowing(name):
    """numpy's function of this name, with a 32-bit result wherever Windows would give one."""
    function = getattr(np, name)

    def call(*arguments, **options):
        result = function(*arguments, **options)
        if getattr(result, "dtype", None) != np.int64:
            return result
        if options.get("dtype") is not None:
            wide = options["dtype"] is not int
        elif name in ("full", "zeros", "ones", "empty", "fromiter", "indices"):
            wide = _wide(arguments[1:])  # not the shape
        else:
            wide = _wide(arguments[:1] if name in ("repeat", "tile") else arguments)
        return result if wide else result.astype(np.int32)

    return call


class WindowsNumpy:
    """Stands in for `np`. Methods are beyond its reach, so write `astype(np.int64)` and never `astype(int)`."""

    int_ = np.int32

    def __getattr__(self, name):
        return _narrowing(name) if name in CREATORS + COMBINERS + SUMS else getattr(np, name)


@pytest.fixture
def windows_integers(monkeypatch):
    """Every module of the plugin that has been imported gets 32-bit default integers."""
    narrow = WindowsNumpy()
    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] == "redoubt" and getattr(module, "np", None) is np:
            monkeypatch.setattr(module, "np", narrow)
    return narrow
