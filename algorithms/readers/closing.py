"""The facilities that are out whatever else happens: by an expression, by name, or as selected on the map."""

from __future__ import annotations

import re

from ..arrays import Flags, flags_at
from ..errors import Refusal
from ..layers import parameters as declare
from ..layers.layer import Layer
from ..layers.parameters import Parameter
from ..words import listing


def closing_parameters() -> list[Parameter]:
    return [
        declare.text(
            "OUT_IDS",
            "Facilities that close, by name",
            "Values of the facility name field, with semicolons between them, such as North; Harbour.",
        ),
        declare.switch(
            "OUT_SELECTED",
            "The facilities that are selected on the map close",
            "Select them first, and leave “Selected features only” unticked, since the others must stay open.",
        ),
    ]


def read_out(facilities: Layer) -> Flags:
    """The facilities that ALREADY_LOST matches, that OUT_IDS names, or that are selected for OUT_SELECTED."""
    run = facilities.run
    out = facilities.matching("ALREADY_LOST", False)
    if run.given("ALREADY_LOST") and not out.any():
        run.watch.warn(f"{facilities.title}: no facility matches {run.label('ALREADY_LOST')}.")
    if run.given("OUT_IDS"):
        out |= _named(facilities, run.text("OUT_IDS"))
    if run.given("OUT_SELECTED"):
        out |= _selected(facilities)
    return out


def _named(facilities: Layer, text: str) -> Flags:
    """Semicolons or line breaks part the names. Without those commas do, unless the whole text is one facility's."""
    names = [name.strip() for name in re.split(r"[;\n]", text) if name.strip()]
    if len(names) == 1 and facilities.rows_named(names)[0] < 0:
        names = [name.strip() for name in text.split(",") if name.strip()]
    if not names:
        raise Refusal(f"OUT_IDS holds no name: “{text}”. Name the facilities that close, or clear it.")
    rows = facilities.rows_named(names)
    if unknown := [f"“{name}”" for name, row in zip(names, rows) if row < 0]:
        known = listing([f"“{key}”" for key in facilities.keys], 12)
        raise Refusal(
            f"{facilities.title} has no facility {listing(unknown)}, which OUT_IDS names. Its facilities are {known}. "
            "Check the spelling, and FACILITY_ID."
        )
    return flags_at(rows.tolist(), len(facilities))


def _selected(facilities: Layer) -> Flags:
    """The algorithm noted the selection before the run, since only the main thread may read it."""
    out = facilities.among(facilities.run.algorithm.selected)
    if not out.any():
        raise Refusal(
            f"{facilities.title}: no facility is selected. Select those that close on the map or in the attribute "
            "table, or name them in OUT_IDS."
        )
    if out.all() and len(facilities) > 1:
        raise Refusal(
            f"{facilities.title}: every facility is selected, so none would stay open. Untick “Selected features "
            "only”, and select just those that close."
        )
    return out
