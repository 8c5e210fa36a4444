"""The user's own table of travel costs. It is a list, with a row for each pair, or a grid.

Either is read as a series of entries, each with a demand point, a facility and a cost. A grid's entries run down its
first column of costs, then down the second, and so on.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..errors import Refusal
from ..layers.ids import match_ids
from ..layers.layer import Layer
from ..travel.costs import TableCosts
from ..words import listing

# The parameters that name a list's fields. Their defaults are the fields that Travel costs writes.
COST_FIELDS = {"COST_DEMAND": "demand_id", "COST_FACILITY": "facility_id", "COST_VALUE": "cost"}
MOST_ID_COLUMNS = 5  # of a grid's other columns, only the first so many are tried for its rows' ids


@dataclass(frozen=True)
class _Side:
    """The demand or the facilities, as the table names them. Entry k has the id `names[name_index[k]]`."""

    layer: Layer
    where: str  # the place of the ids in the table, for messages
    names: list[str | None]  # distinct
    name_index: Ints


@dataclass(frozen=True)
class _Entries:
    demand: _Side
    facilities: _Side
    cost: Floats  # infinite where there is no way
    is_grid: bool


def read_cost_table(demand: Layer, facilities: Layer) -> tuple[TableCosts, str, str]:
    """The costs, the name of their field, and the name of the table."""
    run = demand.run
    point_field, facility_field, cost_field = (run.text(name) or usual for name, usual in COST_FIELDS.items())
    table = Layer(run, "COST_TABLE", expected=(point_field, facility_field, cost_field))
    is_list = table.has_field(cost_field) or run.given("COST_VALUE")
    entries = None if is_list else _read_grid(table, demand, facilities)
    if entries is None:
        entries = _Entries(
            _side_in_column(table, point_field, demand),
            _side_in_column(table, facility_field, facilities),
            table.numbers(cost_field, empty=np.inf, costs=True),
            is_grid=False,
        )

    point, facility, unknown_ids = _match(table, entries)
    known = np.flatnonzero((point >= 0) & (facility >= 0))
    if unknown_ids:
        # In a complete table they are only spare rows. Beside missing pairs, they may be slips of the pen.
        tell = run.watch.warn if len(known) < len(demand) * len(facilities) else run.watch.say
        ids = listing(unknown_ids)
        tell(f"{table.title}: costs for the unknown ids {ids} are ignored, and a missing pair has no way.")
    pair = point * len(facilities) + facility
    known = known[np.argsort(pair[known], kind="stable")]
    _check_clashes(table, cost_field, entries, known, pair)

    absent = np.setdiff1d(np.arange(len(facilities)), facility[known])
    if len(absent):
        run.watch.warn(
            f"{facilities.title}: no row in “{table.name}”, so nobody is served by {facilities.which(absent)}."
        )
    costs = TableCosts((len(demand), len(facilities)), point[known], facility[known], entries.cost[known])
    return costs, cost_field, table.name


def _side_in_column(table: Layer, field: str, layer: Layer, repeats: int = 1) -> _Side:
    """The ids in one column. In a grid they repeat for each column of costs."""
    texts = table.texts(field)
    index_of = {name: index for index, name in enumerate(dict.fromkeys(texts))}
    if None in index_of:
        blank = table.which(row for row, name in enumerate(texts) if name is None)
        table.run.watch.warn(f"{table.title}, field “{field}”: no id, and so ignored, in {blank}.")
    name_index = np.array([index_of[name] for name in texts], dtype=np.int64)
    return _Side(layer, f"field “{field}”", list(index_of), np.tile(name_index, repeats))


def _read_grid(table: Layer, demand: Layer, facilities: Layer) -> _Entries | None:
    """A row for each demand point and a column for each facility, or the other way round. None if it is no grid.

    Of the ways to read it, the one is taken that finds a cell for the largest share of all the pairs.
    """
    fields = table.fields.names()
    best = None
    best_share = 0.0
    for down, across, down_parameter, across_parameter in (
        (demand, facilities, "COST_DEMAND", "COST_FACILITY"),
        (facilities, demand, "COST_FACILITY", "COST_DEMAND"),
    ):
        headings = [field for field, row in zip(fields, across.rows_named(fields)) if row >= 0]
        if not headings or table.run.given(across_parameter):
            continue
        others = [field for field in fields if field not in headings][:MOST_ID_COLUMNS]
        id_fields = [table.run.text(down_parameter)] if table.run.given(down_parameter) else others
        for id_field in id_fields:
            rows_found = len(match_ids(down.keys, table.texts(id_field)))
            share = rows_found / len(down) * len(headings) / len(across)
            if share > best_share:
                best = down, across, id_field, headings
                best_share = share
    if best is None:
        return None

    down, across, id_field, headings = best
    table.run.watch.say(f"{table.title} has a row for each of “{down.name}” and a column for each of “{across.name}”.")
    in_rows = _side_in_column(table, id_field, down, repeats=len(headings))
    heading_index = np.repeat(np.arange(len(headings), dtype=np.int64), len(table))
    in_columns = _Side(across, "headings", list(headings), heading_index)
    cost = np.concatenate([table.numbers(heading, empty=np.inf, costs=True) for heading in headings])
    if down is demand:
        return _Entries(in_rows, in_columns, cost, is_grid=True)
    return _Entries(in_columns, in_rows, cost, is_grid=True)


def _match(table: Layer, entries: _Entries) -> tuple[Ints, Ints, list[str]]:
    """Each entry's row in the demand and its row in the facilities, or -1; and the ids that have no row."""
    sides = entries.demand, entries.facilities
    rows_by_side = [side.layer.rows_named(side.names) for side in sides]
    unknown_ids = []
    for side, other, rows in zip(sides, sides[::-1], rows_by_side):
        if (rows < 0).all():
            in_table = listing([f"“{name}”" for name in side.names if name is not None], 3)
            in_layer = listing([f"“{key}”" for key in side.layer.keys], 3)
            raise Refusal(
                f"{table.title}, {side.where}: none of its ids ({in_table}) is an id of “{side.layer.name}” "
                f"({in_layer}). Check DEMAND_ID, FACILITY_ID, COST_DEMAND and COST_FACILITY."
            )
        rows[_false_matches(side, other, rows)] = -1
        side.layer.tell_of_spellings(side.names, rows, table.name)
        unknown_ids += [f"“{name}”" for name, row in zip(side.names, rows) if name and row < 0]
    point, facility = (rows[side.name_index] for side, rows in zip(sides, rows_by_side))
    return point, facility, unknown_ids


def _false_matches(side: _Side, other: _Side, rows: Ints) -> Ints:
    """Those of `side.names` that only look like another spelling of a feature's id. `rows` are their features.

    If the layer has "AB", and the table gives both "AB" and "ab" a cost to one place, then "ab" is some other id.
    """
    exact = np.array([row >= 0 and side.layer.keys[row] == name for name, row in zip(side.names, rows)])
    loose = (rows >= 0) & ~exact
    if not loose.any():
        return np.empty(0, dtype=np.int64)
    pair = rows[side.name_index] * len(other.names) + other.name_index
    has_exact_twin = np.isin(pair, pair[exact[side.name_index]])
    return side.name_index[loose[side.name_index] & has_exact_twin]


def _check_clashes(table: Layer, cost_field: str, entries: _Entries, order: Ints, pair: Ints) -> None:
    """Refuse different costs for one pair.

    `pair` is each entry's point × the number of facilities + its facility, and `order` lists the known entries by that.
    """
    cost = entries.cost[order]
    clashes = np.flatnonzero((np.diff(pair[order]) == 0) & (cost[1:] != cost[:-1]))
    if not len(clashes):
        return
    demand = entries.demand.layer
    facilities = entries.facilities.layer
    point, facility = divmod(pair[order[clashes[0]]], len(facilities))
    example = f"The first is demand {demand.keys[point]} with facility {facilities.keys[facility]}."
    rows = np.unique(order[np.concatenate([clashes, clashes + 1])] % len(table))
    if entries.is_grid:
        raise Refusal(f"{table.title}: different costs for the same pair in {table.which(rows)}. {example}")
    raise table.refusal(cost_field, "different costs for the same pair", rows, example)
