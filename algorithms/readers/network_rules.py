"""What Prepare network is told about its lines: speeds by class, levels and node ids."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import replace

import numpy as np

from ..arrays import Flags, Ints
from ..errors import Refusal
from ..layers.layer import Layer
from ..layers.values import as_decimal, as_flag
from ..travel.modes import Mode, Ways
from ..travel.preparing.network import Rules
from ..words import counted, listing
from .tags import read_tags


def with_class_speeds(lines: Layer, ways: Ways) -> Ways:
    """A class that is not in the table keeps any speed that its tags give."""
    run = lines.run
    if not run.given("CLASS_SPEEDS"):
        return ways
    table, field = Layer(run, "CLASS_SPEEDS", expected=("class", "speed")), run.text("CLASS_FIELD")
    names, speeds = table.texts("class"), table.numbers("speed", empty=np.nan)
    if len(blank := np.flatnonzero(np.isnan(speeds))):
        problem = f"no value for {_classes(names[row] for row in blank)}"
        raise table.refusal("speed", problem, blank, "Give each class a speed, or 0 to close it.", show=False)
    row_of: dict[Hashable, int] = {}
    for row, name in enumerate(names):
        if speeds[row_of.setdefault(_key(name), row)] != speeds[row]:
            raise table.refusal("class", "two speeds for one class", [row_of[_key(name)], row])
    classes = lines.texts(field)
    listed = np.array([row_of.get(_key(name), -1) for name in classes], dtype=np.int64)
    speed = np.where(listed < 0, ways.speed, speeds[listed])
    if len(unknown := np.flatnonzero(ways.usable & np.isnan(speed))):
        raise Refusal(
            f"{table.title} has no speed for {_classes(classes[row] for row in unknown)}, which the field “{field}” "
            f"of “{lines.name}” has in {lines.which(unknown)}. Add a row for each class, with 0 to close it."
        )
    if (ways.usable & (listed < 0)).any():
        kept = _classes(classes[row] for row in np.flatnonzero(ways.usable & (listed < 0)))
        run.watch.warn(f"{table.title} has no row for {kept}. Those lines keep the speeds that they had.")
    if shut := {row for row in set(listed.tolist()) - {-1, *listed[ways.usable].tolist()} if speeds[row]}:
        run.watch.warn(
            f"{table.title} gives a speed to {_classes(names[row] for row in shut)}, but those lines are closed to "
            f"travel {Mode(ways.mode).phrase}, and stay so."
        )
    usable = ways.usable & (speed > 0)
    if not usable.any():
        raise Refusal(f"{table.title} closes every line of “{lines.name}”: a speed of 0 closes its class.")
    return replace(ways, usable=usable, speed=speed)


def read_rules(lines: Layer, ways: Ways, kept: Flags) -> Rules:
    run = lines.run
    level = structure = np.zeros(len(lines), dtype=np.int64)
    if run.given("LEVEL_FIELD"):
        level = _numbered(map(_height, lines.texts(run.text("LEVEL_FIELD"))))
    if ways.mode:
        tags = read_tags(lines, "layer", "bridge", "tunnel").values()
        heights = zip(*(map(_height, column) for column in tags))
        structure = _numbered(height if any(height) else None for height in heights)
    ids = _node_ids(lines, kept) if run.given("FROM_NODE") else None
    return Rules(run.number("MEND"), run.given("CROSSINGS"), level, structure, ids, ways.forward, ways.backward)


def _node_ids(lines: Layer, kept: Flags) -> Ints:
    ids = []
    for field in (lines.run.text("FROM_NODE"), lines.run.text("TO_NODE")):
        texts = lines.texts(field)
        if empty := [row for row in np.flatnonzero(kept) if texts[row] is None]:
            raise lines.refusal(field, "no node id", empty, show=False)
        ids += texts
    pairs = _numbered(ids).reshape(2, -1).T
    if kept.sum() > 1 and (pairs[kept, 0] == pairs[kept, 1]).all():
        raise Refusal(f"{lines.title}: FROM_NODE and TO_NODE are the same in all {counted(kept.sum(), 'line')}.")
    return pairs


def _key(text: str | None) -> Hashable:
    """The same for Primary and primary, and for 01 and 1."""
    number = None if text is None else as_decimal(text)
    return text and text.casefold() if number is None else number


def _height(text: str | None) -> Hashable:
    """None for the ground, which is written as 0, no, F or nothing."""
    key = _key(text)
    if isinstance(key, str):
        return None if key in ("none", "nan") else {True: 1, False: None, None: key}[as_flag(key)]
    return key or None


def _numbered(keys: Iterable[Hashable]) -> Ints:
    """A number for each distinct key, and 0 for None."""
    number: dict[Hashable, int] = {None: 0}
    return np.array([number.setdefault(key, len(number)) for key in keys], dtype=np.int64)


def _classes(names: Iterable[str | None]) -> str:
    return listing(sorted({"an empty class" if name is None else f"“{name}”" for name in names}), 20)
