"""A prepared network and its problems, as sheets and sentences."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...algorithms.arrays import Ints
from ...algorithms.travel.preparing.network import Prepared
from ...algorithms.travel.preparing.problems import Kind, Problem
from ...algorithms.words import counted, figure, listing, percent
from ..sheet import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, SKY, VERMILION, Category, Sheet, Style

# fmt: off
LOOKS = {
    #                     Several are called                 shape       colour     mm
    Kind.NEAR_MISS:      ("near misses",                    "triangle", VERMILION, 3.8),
    Kind.CUT_OFF:        ("cut-off pieces",                 "square",   ORANGE,    2.8),
    Kind.IDS_APART:      ("node ids in two places",         "star",     VERMILION, 4.6),
    Kind.LEVELS_JOINED:  ("junctions between levels",       "pentagon", INK,       3.4),
    Kind.CROSSING:       ("crossings without a junction",   "cross_x",  INK,       3.1),
    Kind.TRAP:           ("one-way traps",                  "diamond",  PURPLE,    3.4),
    Kind.GAP_CLOSED:     ("",                               "circle",   GREEN,     2.6),
    Kind.JUNCTION_ADDED: ("",                               "circle",   BLUE,      2.2),
    Kind.KEPT_APART:     ("",                               "circle",   SKY,       2.6),
}
# fmt: on
PROBLEMS = Style(
    tuple(
        Category(f"{'Mended' if kind.mended else 'Check'}: {kind.value}", {"problem": kind.value}, shape, colour, size)
        for kind, (_, shape, colour, size) in LOOKS.items()
    )
)
LINES = Style(
    (
        Category("Cut off from the main network", {"rd_piece": "cut off"}, "solid", ORANGE, 0.7),
        Category("The main network", {"rd_piece": "main"}, "solid", GREY, 0.3),
    )
)


def lines_sheet(prepared: Prepared, columns: Mapping[str, Sequence[Any]], rows: Ints) -> Sheet:
    """The prepared lines. `columns` have an entry for each feature of the input, and `rows` are those kept."""
    cut_off = np.isin(rows, prepared.drawing.graph.feature[prepared.piece > 0])
    kept = {name: [column[row] for row in rows.tolist()] for name, column in columns.items()}
    return Sheet(
        {
            **kept,
            "rd_speed": np.array(kept["rd_speed"], dtype=float),  # a number field even if it is empty
            "rd_piece": np.where(cut_off, "cut off", "main").tolist(),
        },
        LINES,
        units={"rd_speed": "km/h"},
    )


def in_order(problems: Sequence[Problem]) -> list[Problem]:
    """By kind, then the longest stretch or the narrowest gap first."""
    kinds = list(LOOKS)
    return sorted(problems, key=lambda one: (kinds.index(one.kind), *np.nan_to_num([-one.length, one.gap])))


def problems_sheet(problems: Sequence[Problem], ids: Sequence[Any]) -> Sheet:
    columns = {
        "problem": [one.kind.value for one in problems],
        "status": ["mended" if one.kind.mended else "check" for one in problems],
        "gap": np.array([one.gap for one in problems], dtype=float).round(3),
        "length": np.array([one.length for one in problems], dtype=float).round(1),
        "line": [ids[one.feature] for one in problems],
        "other_line": [None if one.other < 0 else ids[one.other] for one in problems],
    }
    return Sheet(columns, PROBLEMS, units={"gap": "m", "length": "m"})


def finding(prepared: Prepared, kept: int, given: int) -> str:
    """The network's size, what was mended and what is left to check. `kept` of the `given` lines are open."""
    count = Counter(one.kind for one in prepared.problems)
    sentences = [_size(prepared, kept, given)]
    if repairs := _repairs(prepared.problems, count):
        sentences.append(f"Redoubt {listing(repairs)}.")
    left = [
        counted(count[kind], kind.value, plural)
        for kind, (plural, *_) in LOOKS.items()
        if count[kind] and not kind.mended
    ]
    sentences.append(f"To check on the map of problems: {listing(left)}." if left else "Nothing is left to check.")
    return " ".join(sentences)


def _size(prepared: Prepared, kept: int, given: int) -> str:
    """The sentence on the network's lines, length and pieces."""
    metres = prepared.drawing.graph.metres
    length = f"{figure(metres.sum() / 1000)} km"
    lines = counted(kept, "line") if kept == given else f"{figure(kept)} open of {counted(given, 'line')}"
    count = int(prepared.piece.max()) + 1
    pieces = counted(count, "piece")
    if count != prepared.pieces_before:
        pieces = f"{pieces} ({figure(prepared.pieces_before)} before)"
    if count <= 1:
        return f"The network has {lines}, {length} in all, in {pieces}."
    share = percent(metres[prepared.piece > 0].sum(), metres.sum())
    return f"The network has {lines}, {length} in all, in {pieces}, and {share} of it is cut off from the longest."


def _repairs(problems: Sequence[Problem], count: Counter[Kind]) -> list[str]:
    """What Redoubt did, such as "added 2 junctions"."""
    repairs = []
    if gaps := [one.gap for one in problems if one.kind is Kind.GAP_CLOSED]:
        widest = f"{round(max(gaps), 2):g} m"
        if len(gaps) == 1:
            repairs.append(f"closed 1 gap of {widest}")
        else:
            repairs.append(f"closed {figure(len(gaps))} gaps of up to {widest}")
    if count[Kind.JUNCTION_ADDED]:
        repairs.append(f"added {counted(count[Kind.JUNCTION_ADDED], 'junction')}")
    if count[Kind.KEPT_APART]:
        repairs.append(f"kept lines apart at {counted(count[Kind.KEPT_APART], 'place')}")
    return repairs
