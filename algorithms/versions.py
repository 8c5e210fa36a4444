"""Comparing a package's version with a limit."""

from __future__ import annotations

import re


def release(version: object) -> list[int]:
    """A version's leading numbers: "1.21.5rc1" gives [1, 21, 5].

    It is empty if the version is unknown. A build that cannot tell says 0+unknown, 0.0.0 or the like.
    """
    numbers = re.match(r"v?([1-9]\d*(?:\.\d+)*)", str(version))
    return [int(number) for number in numbers[1].split(".")] if numbers else []


def is_older(version: object, limit: str) -> bool:
    """Is the version below the limit? An unknown one is not."""
    return bool(release(version)) and release(version) < release(limit)
