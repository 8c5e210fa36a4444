"""Numbers and lists as a planner would write them."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

THOUSANDS = "\u202f"  # a narrow space that does not break
PERSONS = re.compile(
    r"people|persons?|pop(ula\w+)?|residents?|inhabitants?|(ha|a)bitant\w*|einwohner|poblaci.n|pessoas"
)
UNITS = re.compile(r"km|m|(kilo)?met(re|er)s|miles|minutes|min|hours|seconds", re.IGNORECASE)


def figure(value: float | None, digits: int = 4) -> str:
    """About so many significant digits, in a form that reads the same where the comma is the decimal mark.

    So spaces part the thousands, and no number looks like 1.234: that is 1.23, or 1.2340 if more digits are asked for.
    """
    if value is None or not math.isfinite(value):
        return "–"
    if value == 0:
        return "0"
    decimals = min(12, max(0, digits - 1 - math.floor(math.log10(abs(value)))))
    text = f"{value:,.{2 if (digits, decimals) == (4, 3) else decimals}f}".replace(",", THOUSANDS)
    text = text.rstrip("0").rstrip(".") if decimals else text
    return text + "0" * bool(abs(value) >= 1 and len(text.partition(".")[2]) == 3)


def percent(part: float, whole: float) -> str:
    """A part that is nearly all is never rounded up to all."""
    if not whole:
        return "–"
    share = figure(100 * part / whole, 2)
    return "over 99%" if share == "100" and part < whole * (1 - 1e-9) else f"{share}%"


def percent_up(part: float, whole: float) -> str:
    """Rounded up, for a limit."""
    share = 100 * part / whole
    unit = 10.0 ** (math.floor(math.log10(share)) - 1)
    return f"{figure(math.ceil(share / unit - 1e-9) * unit, 2)}%"


def against(value: float, base: float, what: str = "normal") -> str:
    """Such as "12% above normal"."""
    if math.isclose(value, base, rel_tol=1e-9):
        return f"the same as {what}"
    if not base:
        return "against 0 on a normal day" if what == "normal" else f"against 0 for {what}"
    return f"{percent(abs(value - base), base)} {'above' if value > base else 'below'} {what}"


def listing(items: Sequence[str], most: int = 8) -> str:
    """Such as "A, B and C", or "A, B and 12 more"."""
    shown = [*items[:most], f"{figure(len(items) - most)} more"] if len(items) > most + 1 else list(items)
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]])) or "none"


def measured(value: float, unit: str, digits: int = 4) -> str:
    """Such as "3.5 km", "70 (people × km)", or "1.9 units of “cost”" if a field's name is all that is known."""
    number = figure(value, digits)
    if UNITS.fullmatch(unit):
        return f"{number} {unit}"
    if " × " in unit:
        return f"{number} ({unit})"
    return f"{number} {'unit' if number == '1' else 'units'} of “{unit}”"


def losses_named(count: float) -> str:
    """What follows "the worst"."""
    return "loss" if count == 1 else f"{figure(count)} losses"


def after_losses(count: float) -> str:
    """Such as "after the worst 2 losses"."""
    return f"after the worst {losses_named(count)}" if count else "with nothing lost"


def agreeing(count: float, one: str, many: str) -> str:
    """The form of a word that goes with the count as it is printed, such as "does" or "do"."""
    return one if figure(count) == "1" else many


def counted(count: float, one: str, many: str = "") -> str:
    return f"{figure(count)} {agreeing(count, one, many or one + 's')}"


def weighed(weight: float, field: str) -> str:
    """Such as "1 200 people" if the name of the weight field says so, or else "1 200 units of “tonnes”"."""
    if any(PERSONS.fullmatch(word) for word in re.findall(r"[^\W\d_]+", field.casefold())):
        return counted(weight, "person", "people")
    return f"{counted(weight, 'unit')} of “{field}”"


def sentence(text: str) -> str:
    """With a capital and a full stop, and its names left as they are."""
    return f"{text[0].upper()}{text[1:]}." if text else ""
