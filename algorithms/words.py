"""Numbers and lists as a planner would write them."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

THOUSANDS = "\u202f"  # a narrow space that does not break
NO_VALUE = "–"
USUAL_DIGITS = 4
MOST_DECIMALS = 12
ROUNDING = 1e-9  # a smaller difference than this is an accident of floating point

# The words, in the name of a weight field, which show that it counts people.
PERSONS = re.compile(
    r"people|persons?|pop(ula\w+)?|residents?|inhabitants?|(ha|a)bitant\w*|einwohner|poblaci.n|pessoas"
)
# The units that can follow a number as they are.
UNITS = re.compile(r"km|m|(kilo)?met(re|er)s|miles|minutes|min|hours|seconds", re.IGNORECASE)


def figure(value: float | None, digits: int = USUAL_DIGITS) -> str:
    """A number to about `digits` significant digits, which reads the same where the comma is the decimal mark.

    So spaces part the thousands, and no number looks like 1.234: that is 1.23, or 1.2340 if more digits are asked for.
    """
    if value is None or not math.isfinite(value):
        return NO_VALUE
    if value == 0:
        return "0"
    magnitude = math.floor(math.log10(abs(value)))
    decimals = min(MOST_DECIMALS, max(0, digits - 1 - magnitude))
    if digits == USUAL_DIGITS and decimals == 3:
        decimals = 2
    text = f"{value:,.{decimals}f}".replace(",", THOUSANDS)
    if decimals:
        text = text.rstrip("0").rstrip(".")
    looks_like_thousands = abs(value) >= 1 and len(text.partition(".")[2]) == 3
    return f"{text}0" if looks_like_thousands else text


def percent(part: float, whole: float) -> str:
    """A share to two significant digits. A part that is nearly all is "over 99%", and never rounded up to all."""
    if not whole:
        return NO_VALUE
    share = figure(100 * part / whole, 2)
    if share == "100" and part < whole * (1 - ROUNDING):
        return "over 99%"
    return f"{share}%"


def percent_up(part: float, whole: float) -> str:
    """A positive share to two significant digits, rounded up so that it stays true as an upper limit."""
    share = 100 * part / whole
    last_digit = 10.0 ** (math.floor(math.log10(share)) - 1)
    rounded_up = math.ceil(share / last_digit - ROUNDING) * last_digit
    return f"{figure(rounded_up, 2)}%"


def against(value: float, base: float, what: str = "normal") -> str:
    """How a value compares with a base that is called `what`, such as "12% above normal"."""
    if math.isclose(value, base, rel_tol=ROUNDING):
        return f"the same as {what}"
    if not base:
        return "against 0 on a normal day" if what == "normal" else f"against 0 for {what}"
    share = percent(abs(value - base), base)
    return f"{share} above {what}" if value > base else f"{share} below {what}"


def listing(items: Sequence[str], most: int = 8) -> str:
    """Such as "A, B and C", "A, B and 12 more" or "none". A single item beyond `most` is named, and not counted."""
    shown = list(items)
    if len(items) > most + 1:
        shown = [*items[:most], f"{figure(len(items) - most)} more"]
    all_but_last = ", ".join(shown[:-1])
    return " and ".join(filter(None, [all_but_last, *shown[-1:]])) or "none"


def measured(value: float, unit: str, digits: int = USUAL_DIGITS) -> str:
    """Such as "3.5 km", "70 (people × km)", or "1.9 units of “cost”" if a field's name is all that is known."""
    number = figure(value, digits)
    if UNITS.fullmatch(unit):
        return f"{number} {unit}"
    if " × " in unit:
        return f"{number} ({unit})"
    return f"1 unit of “{unit}”" if number == "1" else f"{number} units of “{unit}”"


def losses_named(count: float, *, further: bool = False, proven: bool = True) -> str:
    """The noun phrase that follows "the worst", such as "loss", "2 losses" or "further loss found".

    Losses are `further` if they come on top of a hazard or a closure.
    """
    if further:
        losses = "further loss" if count == 1 else f"{figure(count)} further losses"
    else:
        losses = "loss" if count == 1 else f"{figure(count)} losses"
    return losses if proven else f"{losses} found"


def after_losses(count: float) -> str:
    """Such as "after the worst 2 losses"."""
    return f"after the worst {losses_named(count)}" if count else "with nothing lost"


def agreeing(count: float, one: str, many: str) -> str:
    """The singular or the plural wording, whichever goes with the count as it is printed: 1.00001 is singular."""
    return one if figure(count) == "1" else many


def counted(count: float, one: str, many: str = "") -> str:
    """A number and its noun, such as "3 trains". Give the plural if it is not made by adding an s."""
    noun = agreeing(count, one, many or f"{one}s")
    return f"{figure(count)} {noun}"


def weight_noun(weight: float, field: str) -> str:
    """What a weight is counted in: "people" if the name of its field says so, or else such as "units of “tonnes”"."""
    words = re.findall(r"[^\W\d_]+", field.casefold())
    if any(PERSONS.fullmatch(word) for word in words):
        return agreeing(weight, "person", "people")
    return agreeing(weight, f"unit of “{field}”", f"units of “{field}”")


def weighed(weight: float, field: str) -> str:
    """A weight and its noun, such as "1 200 people" or "1 200 units of “tonnes”"."""
    return f"{figure(weight)} {weight_noun(weight, field)}"


def sentence(clause: str) -> str:
    """The clause with a capital and a full stop. Unlike `str.capitalize`, this leaves the names in it as they are."""
    return f"{clause[0].upper()}{clause[1:]}." if clause else ""


def paragraph(*sentences: str) -> str:
    """The sentences in a row. Empty ones are left out, so a sentence that does not apply can be ""."""
    return " ".join(filter(None, sentences))
