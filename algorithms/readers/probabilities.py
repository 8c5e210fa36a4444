"""The probability of each number of losses, as the user types it."""

from __future__ import annotations

import re

import numpy as np

from ..arrays import Floats
from ..errors import Refusal
from ..layers.run import Run
from ..layers.values import as_numbers

SUM_TOLERANCE = 1e-5  # typed numbers are rounded, as in 0.333333;0.333333;0.333333


def read_probabilities(run: Run, losses: int) -> tuple[float, ...]:
    """The probabilities of 1, 2, … `losses` losses, scaled to sum to 1. Empty if the number of losses is certain."""
    text = run.text("PROBABILITIES").strip()
    if not text:
        return ()
    label = run.label("PROBABILITIES")
    if losses < 1:
        raise Refusal(f"{label} are those of 1, 2, … losses, so LOSSES must be at least 1.")
    rising = np.arange(1.0, losses + 1)
    named = {"increasing": rising, "decreasing": rising[::-1], "uniform": np.ones(losses)}
    chances = named.get(text.lower())
    if chances is None:
        chances = _listed(text, label, losses)
    return tuple((chances / chances.sum()).tolist())


def _listed(text: str, label: str, losses: int) -> Floats:
    """The numbers in a list such as "0.5;0.3;0.2", "0,5 0,3 0,2" or "0.5,0.3,0.2"."""
    if re.search(r"[;\s]", text):  # a comma inside a number can then only be a decimal comma
        parts = [part.replace(",", ".") for part in re.split(r"\s*;\s*|,?\s+", text.strip("; "))]
    else:
        parts = text.split(",")
    chances = as_numbers(parts).values
    if not (chances >= 0).all():
        raise Refusal(f"{label} must be numbers such as 0.5;0.3;0.2, or increasing, decreasing or uniform: “{text}”.")
    if len(chances) != losses:
        raise Refusal(f"{label} lists {len(chances)} values, but LOSSES is {losses}. Give one for each number.")
    if abs(chances.sum() - 1) > SUM_TOLERANCE:
        raise Refusal(f"{label} must sum to 1, but “{text}” sums to {chances.sum():g}.")
    return chances
