"""The measure of harm and the penalty for unserved demand, which the facility and the siting readers treat alike."""

from __future__ import annotations

from ..errors import Refusal
from ..layers.run import Run
from ..models.facilities.allocation import Measure
from ..words import measured


def check_coverage(run: Run, measure: Measure) -> None:
    """Coverage needs a radius, which no other measure has. It only counts heads, so it takes no penalty."""
    covering = measure == Measure.UNCOVERED
    if covering != run.given("COVER_RADIUS"):
        raise Refusal("COVER_RADIUS goes with the measure of weight beyond it, MEASURE 1: set both.")
    if covering:
        run.excludes("MEASURE", "PENALTY", "PENALTY_FIELD")


def tell_of_penalty(run: Run, penalty: float, unit: str) -> None:
    run.watch.say(f"A unit of unserved demand costs as much as a trip of {measured(penalty, unit)}.")
