"""Numbers and lists as a planner would write them."""

from __future__ import annotations

import math
from collections.abc import Sequence


def figure(value: float | None, digits: int = 4) -> str:
    """At least so many significant digits, in plain notation with thousands separators."""
    if value is None or not math.isfinite(value):
        return "–"
    if value == 0:
        return "0"
    decimals = min(12, max(0, digits - 1 - math.floor(math.log10(abs(value)))))
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def percent(part: float, whole: float) -> str:
    return f"{figure(100 * part / whole, 2)}%" if whole else "–"


def against(value: float, base: float, what: str = "normal") -> str:
    """Such as "12% above normal"."""
    if math.isclose(value, base, rel_tol=1e-9):
        return f"the same as {what}"
    if not base:
        return f"up from 0 at {what}"
    return f"{percent(abs(value - base), base)} {'above' if value > base else 'below'} {what}"


def listing(items: Sequence[str], most: int = 8) -> str:
    """Such as "A, B and C", or "A, B and 12 more"."""
    shown = [*items[:most], f"{len(items) - most:,} more"] if len(items) > most + 1 else list(items)
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]])) or "none"


def measured(value: float, unit: str, digits: int = 4) -> str:
    """Such as "3.5 km". Any other kind of unit, such as a field's name, goes in brackets."""
    return f"{figure(value, digits)} {unit if unit in ('km', 'miles', 'm', 'minutes') else f'({unit})'}"


def losses_named(count: float) -> str:
    """What follows "the worst"."""
    return "loss" if count == 1 else f"{figure(count)} losses"


def counted(count: float, one: str, many: str = "") -> str:
    return f"{figure(count)} {one if count == 1 else many or one + 's'}"
