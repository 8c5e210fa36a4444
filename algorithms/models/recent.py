"""A small cache for values that are large, or slow to make."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

Value = TypeVar("Value")


class Recent(Generic[Value]):
    """Holds at most `most` values, and drops the least recently used."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._values: dict[Hashable, Value] = {}  # in the order of their last use

    def get(self, key: Hashable, make: Callable[[], Value]) -> Value:
        """The value for this key, from `make` if it is not held."""
        value = self._values.pop(key) if key in self._values else make()
        self._values[key] = value
        if len(self._values) > self._most:
            oldest = next(iter(self._values))
            del self._values[oldest]
        return value
