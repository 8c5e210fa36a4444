"""Which way each road may be driven: by the field that the user names, or else by the layer's own ways."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

import numpy as np

from ..arrays import Flags
from ..errors import Refusal
from ..layers.layer import Layer
from ..layers.values import as_flag, as_text
from ..travel.modes import NO, ONEWAY_AGAINST, ONEWAY_AS_DRAWN, Mode, Ways
from ..words import agreeing, counted, listing
from .tags import values_in

DIRECTION_VALUES = ("VALUE_FORWARD", "VALUE_BACKWARD", "VALUE_BOTH")
FORWARD, BACKWARD, BOTH = range(3)
# For each direction: its name, and the values that need no listing when it is the default.
_NAMES = ("one-way as drawn", "one-way against the drawing", "two-way")
_PLAIN = (ONEWAY_AS_DRAWN | {"forward", "y"}, ONEWAY_AGAINST | {"backward"}, NO | {"both", "b", "n", "two-way"})


@dataclass(frozen=True)
class Directions:
    forward: Flags
    backward: Flags
    guessed: Flags  # the lines whose value was not listed
    doubt: str = ""  # what to say of them


def read_directions(roads: Layer, ways: Ways) -> Directions:
    """An empty value leaves a road to its tags, unless the user has set a default."""
    run, default = roads.run, roads.run.whole("DEFAULT_DIRECTION")
    direction, guessed, doubt = np.full(len(roads), default), np.zeros(len(roads), dtype=bool), ""
    own = ~(ways.forward & ways.backward)
    if run.given("DIRECTION_FIELD"):
        texts, listed = _values(roads)
        empty = np.array([not text for text in texts])
        if empty[ways.usable].all():
            run.watch.warn(f"{_where(roads)}: it is empty for every road. Is it the right DIRECTION_FIELD?")
        own &= empty & (not run.given("DEFAULT_DIRECTION"))
        folded = [text.casefold() for text in texts]
        direction = np.array([listed.get(text, default) for text in folded])
        known = {"", *listed, *_PLAIN[default]}
        if default == BOTH and listed.get("t") == FORWARD and "b" not in folded:
            known.add("f")  # true and false, not Geofabrik's “to” and “from”
        guessed = np.array([text not in known for text in folded]) & ways.usable
        if guessed.any():
            doubt = _doubt(roads, [texts[row] for row in np.flatnonzero(guessed)], listed.keys() - set(folded), listed)
    elif ways.mode and run.given("DEFAULT_DIRECTION"):
        raise Refusal(
            f"DEFAULT_DIRECTION has no meaning in travel {Mode(ways.mode).phrase} without DIRECTION_FIELD: "
            "the tags say which way each road goes."
        )
    forward = np.where(own, ways.forward, direction != BACKWARD)
    return Directions(forward, np.where(own, ways.backward, direction != FORWARD), guessed, doubt)


def _where(roads: Layer) -> str:
    return f"{roads.title}, field “{roads.run.text('DIRECTION_FIELD')}”"


def _values(roads: Layer) -> tuple[list[str], dict[str, int]]:
    """Each road's value, and the direction that each listed value stands for."""
    run = roads.run
    values = roads.values(run.text("DIRECTION_FIELD"))
    listed = {run.text(name).strip().casefold(): way for way, name in enumerate(DIRECTION_VALUES) if run.given(name)}
    text_of = {value: as_text(value) for value in set(values) if value is not None}
    if not listed:
        found = listing([f"“{text}”" for text in sorted(set(text_of.values()))])
        raise Refusal(f"{_where(roads)}: say which value marks a one-way road (VALUE_FORWARD). The values are {found}.")
    if all(isinstance(value, bool) for value in text_of):
        listed = {str(as_flag(text)).casefold(): way for text, way in listed.items()}
    # An export's None and nan are empty too.
    text_of = {value: text for value, text in text_of.items() if values_in(text) or text.casefold() in listed}
    return [text_of.get(value, "") for value in values], listed


def _doubt(roads: Layer, unlisted: list[str], absent: set[str], listed: dict[str, int]) -> str:
    kinds = [f"“{text}”" for text, _ in Counter(unlisted).most_common()]
    unmatched = ""
    if absent == listed.keys():
        given = [f"“{roads.run.text(name)}”" for name in DIRECTION_VALUES if roads.run.given(name)]
        unmatched = f", and no road has {' or '.join(given)}"
    return (
        f"{_where(roads)}: {listing(kinds)} {agreeing(len(kinds), 'is', 'are')} not listed{unmatched}. So "
        f"{counted(len(unlisted), 'line is', 'lines are')} taken as {_NAMES[roads.run.whole('DEFAULT_DIRECTION')]}."
    )
