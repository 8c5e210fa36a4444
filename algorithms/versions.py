"""Comparing a package's version with a limit."""

from __future__ import annotations

import re


def release(version: object) -> list[int]:
    """Its leading numbers, or none if it is unknown. A build that cannot tell says 0+unknown, 0.0.0 or the like."""
    numbers = re.match(r"v?([1-9]\d*(?:\.\d+)*)", str(version))
    return [int(number) for number in numbers[1].split(".")] if numbers else []


def is_older(version: object, limit: str) -> bool:
    """An unknown version gets the benefit of the doubt."""
    return bool(release(version)) and release(version) < release(limit)
