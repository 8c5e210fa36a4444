"""Keeping text in a CSV file from being run as a formula by a spreadsheet."""

from __future__ import annotations

import re
from typing import Any

_FORMULA = re.compile(r"'*\s*[=+\-@]")
_NUMBER = re.compile(r"\s*[+-]?([\d.,]+([eE][+-]?\d+)?)?\s*")


def guarded(value: Any) -> Any:
    """=1+1 becomes '=1+1, and -3.5 stays. Text that looks guarded already gets one more, so none is lost on reading."""
    if isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value):
        return f"'{value}"
    return value


def unguarded(value: Any) -> Any:
    """The inverse of `guarded`."""
    if isinstance(value, str) and value[:1] == "'" and guarded(value[1:]) == value:
        return value[1:]
    return value
