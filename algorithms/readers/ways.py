"""How each line of a layer may be used: from its tags, or from the fields that Prepare network has added."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import Refusal
from ..layers.layer import Layer
from ..layers.values import as_flag, as_speeds
from ..travel.modes import KEYS, Mode, Ways, way_of
from ..words import listing
from .tags import has_tags, read_tags, values_in

__all__ = ["Ways", "is_prepared", "prepared_columns", "prepared_speeds", "read_tags", "read_ways"]

MODE, WAY, SPEED, JOIN, BRIDGE = "rd_mode", "rd_way", "rd_speed", "rd_join", "rd_bridge"
_MODE_NAMES = [mode.name.lower() for mode in Mode]
_WAY_NAMES = ["closed", "forward", "backward", "both"]  # 1 for forward, and 2 for backward


def read_ways(layer: Layer, mode: int) -> Ways:
    """A prepared network keeps the mode that it was prepared for."""
    mode = Mode(mode)
    if not is_prepared(layer):
        return _tagged(layer, mode) if mode else _as_given(len(layer))
    prepared = _prepared(layer)
    if mode in (Mode.LINES, prepared.mode):
        return prepared
    if prepared.mode:
        raise Refusal(
            f"{layer.title} was prepared for travel {Mode(prepared.mode).phrase}, but TRAVEL_MODE is "
            f"“{mode.phrase.capitalize()}”. Change that, or prepare the original lines again (redoubt:preparenetwork)."
        )
    tagged, known = _tagged(layer, mode), ~np.isnan(prepared.speed)
    if known.any():
        layer.run.watch.warn(
            f"{layer.title}: the speeds that it was prepared with (“{SPEED}”) replace those of travel {mode.phrase}."
        )
    return replace(
        tagged,
        usable=tagged.usable & prepared.usable,
        forward=tagged.forward & prepared.forward,
        backward=tagged.backward & prepared.backward,
        speed=np.where(known, prepared.speed, tagged.speed),
        joinable=tagged.joinable & prepared.joinable,
    )


def is_prepared(layer: Layer) -> bool:
    return layer.has_field(MODE)


def prepared_columns(ways: Ways) -> dict[str, list[Any]]:
    """The fields in which a prepared network carries its ways."""
    return {
        MODE: [_MODE_NAMES[ways.mode]] * len(ways.usable),
        WAY: [_WAY_NAMES[way] for way in ways.usable * (ways.forward + 2 * ways.backward)],
        SPEED: [speed if speed > 0 else None for speed in ways.speed.tolist()],
        JOIN: ways.joinable.astype(np.int64).tolist(),
        BRIDGE: ways.bridge.astype(np.int64).tolist(),
    }


def prepared_speeds(layer: Layer) -> Floats:
    """NaN for a line that has none."""
    if not is_prepared(layer):
        return np.full(len(layer), math.nan)
    speed = layer.numbers(SPEED, empty=math.nan)
    if (speed == 0).any():
        advice = f"To close a line, set “{WAY}” to “closed”."
        raise layer.refusal(SPEED, "a speed of 0", np.flatnonzero(speed == 0), advice, show=False)
    return speed


def _as_given(count: int) -> Ways:
    usable, forward, backward, joinable = np.ones((4, count), dtype=bool)
    return Ways(Mode.LINES, usable, forward, backward, np.full(count, math.nan), joinable, np.zeros(count, dtype=bool))


def _tagged(layer: Layer, mode: Mode) -> Ways:
    advice = "Use lines from OpenStreetMap, or set TRAVEL_MODE to “The lines as given”."
    tags = read_tags(layer, *KEYS) if has_tags(layer) else {"highway": []}
    if not any(tags["highway"]):
        raise Refusal(
            f"{layer.title} has no OpenStreetMap tags, which travel {mode.phrase} needs: no line has a “highway” or "
            f"“fclass”, in a field or in “other_tags”. {advice}"
        )
    rows = list(zip(*tags.values()))
    kinds = {row: {key: values_in(text) for key, text in zip(tags, row)} for row in set(rows)}
    limits = {limit: _first_speed(limit) for limit in {kind["maxspeed"] for kind in kinds.values()}}
    ways = {row: way_of(kind, limits[kind["maxspeed"]], mode) for row, kind in kinds.items()}
    if not any(way.usable for way in ways.values()):
        classes = listing([f"“{text}”" for text in sorted(set(filter(None, tags["highway"])))])
        raise Refusal(
            f"{layer.title}: by its tags, no line is open to travel {mode.phrase}. Its classes are {classes}. {advice}"
        )
    return Ways(mode, *map(np.array, zip(*(ways[row] for row in rows))))


def _first_speed(texts: tuple[str, ...]) -> float:
    return next((speed for speed in as_speeds(texts).tolist() if speed > 0), math.nan)


def _prepared(layer: Layer) -> Ways:
    """A line that was drawn in afterwards has empty fields: it is two-way, may be joined, and is no bridge."""
    modes = set(_places_in(layer, MODE, _MODE_NAMES, -1)) - {-1}
    if len(modes) > 1:
        names = listing([f"“{_MODE_NAMES[mode]}”" for mode in sorted(modes)])
        raise Refusal(f"{layer.title}, field “{MODE}”: it mixes lines that were prepared for {names}. Keep one kind.")
    way = np.array(_places_in(layer, WAY, _WAY_NAMES, _WAY_NAMES.index("both")))
    if not way.any():
        raise Refusal(f"{layer.title}, field “{WAY}”: every line is closed.")
    joinable, bridge = (
        np.array([empty if value is None else bool(as_flag(value)) for value in layer.values(field)])
        for field, empty in ((JOIN, True), (BRIDGE, False))
    )
    return Ways(
        Mode(max(modes, default=0)), way > 0, way & 1 > 0, way & 2 > 0, prepared_speeds(layer), joinable, bridge
    )


def _places_in(layer: Layer, field: str, names: list[str], empty: int) -> list[int]:
    place = {"": empty, **{name: number for number, name in enumerate(names)}}
    texts = ["" if value is None else str(value).lower() for value in layer.values(field)]
    if strange := [row for row, text in enumerate(texts) if text not in place]:
        raise layer.refusal(field, "an unknown value", strange, f"The values are {listing(names)}.")
    return [place[text] for text in texts]
