"""Roads that can be lost and protected: their parameters, and the elements that the lines make up."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..layers import parameters as declare
from ..layers.layer import Layer
from ..layers.parameters import Parameter
from ..layers.run import Run


def link_parameters(protecting: bool) -> list[Parameter]:
    summed = "Default: 1 for each element. An element of several lines takes their sum."
    price = declare.field(
        "LINK_PROTECTION_COST", "Price of protecting a road field (in the unit of the budget)", summed, "NETWORK"
    )
    return [
        declare.expression(
            "VULNERABLE",
            "Roads that can be lost and protected",
            "Such as bridge is not null. They share the losses and the budget with the facilities, and a protected one "
            "stays open in a hazard too. Default: none.",
            "NETWORK",
        ),
        declare.field(
            "LINK_ID",
            "Road name or id field",
            "Vulnerable lines with the same value are one element, such as a bridge's two carriageways or an avenue. "
            "Default: each line is its own.",
            "NETWORK",
        ),
        declare.field("LINK_LOSS_COST", "Effort to take out a road field (any unit)", summed, "NETWORK"),
        *([price] if protecting else []),
        declare.choice(
            "AT_RISK",
            "What the losses can take",
            "A hazard takes whatever lies in it, in either case.",
            ["Facilities and vulnerable roads", "Vulnerable roads only"],
        ),
    ]


@dataclass(frozen=True)
class VulnerableRoads:
    """Elements of the road layer, in the order of their first lines."""

    of_line: Ints  # -1 for a line that is not vulnerable
    ids: list[Any]
    keys: list[str]
    effort: Floats
    price: Floats


def check_link_options(run: Run) -> None:
    run.needs("VULNERABLE", "LINK_ID", "LINK_LOSS_COST", "LINK_PROTECTION_COST", "AT_RISK")


def read_links(lines: Layer) -> VulnerableRoads | None:
    run = lines.run
    if not run.given("VULNERABLE"):
        return None
    vulnerable, field = lines.matching("VULNERABLE", False), run.text("LINK_ID")
    rows = np.flatnonzero(vulnerable).tolist()
    ids, keys = list(lines.ids), list(lines.keys)
    if field:
        ids, names = lines.values(field), lines.texts(field)
        if unnamed := [row for row in rows if names[row] is None]:
            run.watch.warn(
                f"{lines.title}, field “{field}”: no value, so that each is an element of its own, in the vulnerable "
                f"lines of {lines.which(unnamed)}."
            )
        keys = [f"line {key}" if name is None else name for name, key in zip(names, keys)]
        ids = list(keys) if unnamed else ids
    first: dict[str, int] = {}
    for row in rows:
        first.setdefault(keys[row], row)
    number = {key: place for place, key in enumerate(first)}
    of_line = np.full(len(lines), -1, dtype=np.int64)
    of_line[rows] = [number[keys[row]] for row in rows]

    def summed(name: str) -> Floats:
        if not run.given(name):
            return np.ones(len(first))
        return np.bincount(of_line[rows], lines.numbers_from(name, 1, spare=~vulnerable)[rows], len(first)) * 1.0

    ids = [ids[row] for row in first.values()]
    return VulnerableRoads(of_line, ids, list(first), summed("LINK_LOSS_COST"), summed("LINK_PROTECTION_COST"))
