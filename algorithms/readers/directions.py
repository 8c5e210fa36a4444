"""Which way each road may be driven: by the field that the user names, or else by its tags or prepared fields."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Ints
from ..errors import Refusal
from ..layers.layer import Layer
from ..layers.values import as_flag, as_text
from ..travel.modes import NO, ONEWAY_AGAINST, ONEWAY_AS_DRAWN, Mode, Ways
from ..words import agreeing, counted, listing
from .tags import values_in

FORWARD, BACKWARD, BOTH = range(3)  # the options of DEFAULT_DIRECTION
DIRECTION_VALUES = ("VALUE_FORWARD", "VALUE_BACKWARD", "VALUE_BOTH")  # the parameter that lists each one's value
_NAMES = {FORWARD: "one-way as drawn", BACKWARD: "one-way against the drawing", BOTH: "two-way"}
# The values that plainly mean a direction. When it is the default, they need not be listed.
_OBVIOUS = {
    FORWARD: ONEWAY_AS_DRAWN | {"forward", "y"},
    BACKWARD: ONEWAY_AGAINST | {"backward"},
    BOTH: NO | {"both", "b", "n", "two-way"},
}


@dataclass(frozen=True)
class Directions:
    """The arrays have an entry for each line."""

    forward: Flags  # may be driven as drawn
    backward: Flags
    guessed: Flags  # took the default direction, because its value was not listed
    doubt: str = ""  # the start of a warning about the guessed lines, if there are any


def read_directions(roads: Layer, ways: Ways) -> Directions:
    """A line with no value in the field keeps any one-way rule that `ways` has, unless the user has set a default."""
    run = roads.run
    default = run.whole("DEFAULT_DIRECTION")
    one_way = ~(ways.forward & ways.backward)
    if run.given("DIRECTION_FIELD"):
        return _by_field(roads, ways, one_way, default)
    if ways.mode != Mode.LINES and run.given("DEFAULT_DIRECTION"):
        raise Refusal(
            f"DEFAULT_DIRECTION has no meaning in travel {Mode(ways.mode).phrase} without DIRECTION_FIELD: "
            "the tags say which way each road goes."
        )
    forward, backward = _allowed(np.full(len(roads), default), ways, one_way)
    return Directions(forward, backward, guessed=np.zeros(len(roads), dtype=bool))


def _by_field(roads: Layer, ways: Ways, one_way: Flags, default: int) -> Directions:
    run = roads.run
    texts, listed = _read_values(roads)
    empty = np.array([not text for text in texts])
    if empty[ways.usable].all():
        run.watch.warn(f"{_where(roads)}: it is empty for every road. Is it the right DIRECTION_FIELD?")

    values = [text.casefold() for text in texts]
    direction = np.array([listed.get(value, default) for value in values])
    keeps_own = np.zeros(len(roads), dtype=bool) if run.given("DEFAULT_DIRECTION") else one_way & empty
    forward, backward = _allowed(direction, ways, keeps_own)

    understood = {"", *listed, *_OBVIOUS[default]}
    if default == BOTH and listed.get("t") == FORWARD and "b" not in values:
        understood.add("f")  # T and F are then true and false, not Geofabrik's “to” and “from”
    guessed = np.array([value not in understood for value in values]) & ways.usable
    unlisted = [texts[row] for row in np.flatnonzero(guessed)]
    doubt = _doubt(roads, unlisted, default, none_matches=listed.keys().isdisjoint(values)) if unlisted else ""
    return Directions(forward, backward, guessed, doubt)


def _allowed(direction: Ints, ways: Ways, keeps_own: Flags) -> tuple[Flags, Flags]:
    """The lines that may be driven forward, and backward: by `ways` where `keeps_own`, and elsewhere by `direction`."""
    forward = np.where(keeps_own, ways.forward, direction != BACKWARD)
    backward = np.where(keeps_own, ways.backward, direction != FORWARD)
    return forward, backward


def _where(roads: Layer) -> str:
    return f"{roads.title}, field “{roads.run.text('DIRECTION_FIELD')}”"


def _read_values(roads: Layer) -> tuple[list[str], dict[str, int]]:
    """Each line's value as text, or ""; and the direction of each value that the user lists, case-folded."""
    run = roads.run
    values = roads.values(run.text("DIRECTION_FIELD"))
    text_of = {value: as_text(value) for value in set(values) if value is not None}
    listed = {
        run.text(parameter).strip().casefold(): direction
        for direction, parameter in enumerate(DIRECTION_VALUES)
        if run.given(parameter)
    }
    if not listed:
        found = listing([f"“{text}”" for text in sorted(set(text_of.values()))])
        raise Refusal(f"{_where(roads)}: say which value marks a one-way road (VALUE_FORWARD). The values are {found}.")
    if all(isinstance(value, bool) for value in text_of):  # so that 1 or yes matches true
        listed = {str(as_flag(text)).casefold(): direction for text, direction in listed.items()}
    # An export's None and nan are empty too.
    text_of = {value: text for value, text in text_of.items() if values_in(text) or text.casefold() in listed}
    return [text_of.get(value, "") for value in values], listed


def _doubt(roads: Layer, unlisted: list[str], default: int, none_matches: bool) -> str:
    """`unlisted` has the value of each guessed line. `none_matches` says that no line has any of the listed values."""
    run = roads.run
    kinds = [f"“{text}”" for text, _ in Counter(unlisted).most_common()]
    problem = agreeing(len(kinds), f"{listing(kinds)} is not listed", f"{listing(kinds)} are not listed")
    if none_matches:
        wanted = " or ".join(f"“{run.text(name)}”" for name in DIRECTION_VALUES if run.given(name))
        problem = f"{problem}, and no road has {wanted}"
    lines = counted(len(unlisted), "line")
    name = _NAMES[default]
    effect = agreeing(len(unlisted), f"So {lines} is taken as {name}.", f"So {lines} are taken as {name}.")
    return f"{_where(roads)}: {problem}. {effect}"
