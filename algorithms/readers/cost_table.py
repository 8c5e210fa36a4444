"""The user's own table of travel costs: a row for each pair, or a grid."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..errors import Refusal
from ..layers.ids import match_ids
from ..layers.layer import Layer
from ..travel.costs import TableCosts
from ..words import listing

FIELDS = {"COST_DEMAND": "demand_id", "COST_FACILITY": "facility_id", "COST_VALUE": "cost"}  # as Travel costs writes


@dataclass(frozen=True)
class Side:
    """The demand or the facilities, as the table names them. Entry k is of `names[spelling[k]]`."""

    layer: Layer
    where: str  # the place of the names in the table, for messages
    names: list[str | None]
    spelling: Ints


def read_cost_table(demand: Layer, facilities: Layer) -> tuple[TableCosts, str, str]:
    """The costs, and the names of their field and their table."""
    run = demand.run
    point_field, facility_field, field = (run.text(name) or usual for name, usual in FIELDS.items())
    table = Layer(run, "COST_TABLE", expected=(point_field, facility_field, field))
    listed = table.has_field(field) or run.given("COST_VALUE")
    grid = None if listed else _grid(table, demand, facilities)
    sides, cost = grid or (
        (_column(table, point_field, demand), _column(table, facility_field, facilities)),
        table.numbers(field, empty=np.inf, costs=True),
    )
    (point, facility), strangers = _pairs(table, sides)

    entries = np.flatnonzero((point >= 0) & (facility >= 0))
    if strangers:
        # In a complete table they are only spare rows. Beside missing pairs, they may be slips of the pen.
        tell = run.watch.warn if len(entries) < len(demand) * len(facilities) else run.watch.say
        tell(
            f"{table.title}: costs for the unknown ids {listing(strangers)} are ignored, and a missing pair has no way."
        )
    pair = point * len(facilities) + facility
    entries = entries[np.argsort(pair[entries], kind="stable")]
    clash = np.flatnonzero((np.diff(pair[entries]) == 0) & (cost[entries[1:]] != cost[entries[:-1]]))
    if len(clash):
        first = entries[clash[0]]
        example = f"The first is demand {demand.keys[point[first]]} with facility {facilities.keys[facility[first]]}."
        both = np.unique(entries[np.concatenate([clash, clash + 1])] % len(table))
        if grid:
            raise Refusal(f"{table.title}: different costs for the same pair in {table.which(both)}. {example}")
        raise table.refusal(field, "different costs for the same pair", both, example)
    if len(absent := np.setdiff1d(np.arange(len(facilities)), facility[entries])):
        run.watch.warn(
            f"{facilities.title}: no row in “{table.name}”, so nobody is served by {facilities.which(absent)}."
        )
    costs = TableCosts((len(demand), len(facilities)), point[entries], facility[entries], cost[entries])
    return costs, field, table.name


def _column(table: Layer, field: str, layer: Layer, times: int = 1) -> Side:
    texts = table.texts(field)
    place_of = {name: place for place, name in enumerate(dict.fromkeys(texts))}
    if None in place_of:
        blank = table.which(row for row, name in enumerate(texts) if name is None)
        table.run.watch.warn(f"{table.title}, field “{field}”: no id, and so ignored, in {blank}.")
    spelling = np.array([place_of[name] for name in texts], dtype=np.int64)
    return Side(layer, f"field “{field}”", list(place_of), np.tile(spelling, times))


def _grid(table: Layer, demand: Layer, facilities: Layer) -> tuple[tuple[Side, Side], Floats] | None:
    """A row for each demand point and a column for each facility, or the other way round if that fits better."""
    run, names = table.run, table.fields.names()
    best, most = None, 0.0
    for down, across, own, other in (
        (demand, facilities, "COST_DEMAND", "COST_FACILITY"),
        (facilities, demand, "COST_FACILITY", "COST_DEMAND"),
    ):
        columns = [name for name, row in zip(names, across.rows_named(names)) if row >= 0]
        others = [name for name in names if name not in columns]
        for field in [] if run.given(other) or not columns else [run.text(own)] if run.given(own) else others[:5]:
            share = len(match_ids(down.keys, table.texts(field))) / len(down) * len(columns) / len(across)
            if share > most:
                best, most = (down, across, field, columns), share
    if best is None:
        return None
    down, across, field, headings = best
    run.watch.say(f"{table.title} has a row for each of “{down.name}” and a column for each of “{across.name}”.")
    spelling = np.repeat(np.arange(len(headings), dtype=np.int64), len(table))
    rows, top = _column(table, field, down, len(headings)), Side(across, "headings", list(headings), spelling)
    cost = np.concatenate([table.numbers(heading, empty=np.inf, costs=True) for heading in headings])
    return (rows, top) if down is demand else (top, rows), cost


def _pairs(table: Layer, sides: tuple[Side, Side]) -> tuple[list[Ints], list[str]]:
    """Each entry's row in the demand and in the facilities, or -1; and the ids that are in neither."""
    found = [side.layer.rows_named(side.names) for side in sides]
    strangers = []
    for side, rows, other in zip(sides, found, sides[::-1]):
        if (rows < 0).all():
            theirs = listing([f"“{name}”" for name in side.names if name is not None], 3)
            ours = listing([f"“{key}”" for key in side.layer.keys], 3)
            raise Refusal(
                f"{table.title}, {side.where}: none of its ids ({theirs}) is an id of “{side.layer.name}” ({ours}). "
                "Check DEMAND_ID, FACILITY_ID, COST_DEMAND and COST_FACILITY."
            )
        # Where "AB" and "ab" both have a cost to the same place, the one that the layer lacks is some other id.
        exact = np.array([row >= 0 and side.layer.keys[row] == name for name, row in zip(side.names, rows)])
        if (loose := (rows >= 0) & ~exact).any():
            pair = rows[side.spelling] * len(other.names) + other.spelling
            twice = loose[side.spelling] & np.isin(pair, pair[exact[side.spelling]])
            rows[side.spelling[twice]] = -1
        side.layer.tell_of_spellings(side.names, rows, table.name)
        strangers += [f"“{name}”" for name, row in zip(side.names, rows) if name and row < 0]
    return [rows[side.spelling] for side, rows in zip(sides, found)], strangers
