"""The user's own table of travel costs."""

from __future__ import annotations

import numpy as np

from ...ui.words import listing
from ..arrays import Ints
from ..errors import Refusal
from ..travel.costs import TableCosts
from .layer import Layer


def read_cost_table(demand: Layer, facilities: Layer) -> tuple[TableCosts, str, str]:
    """The costs, and the names of their field and their table. Fields default to those that Travel costs writes."""
    run = demand.run
    table = Layer(run, "COST_TABLE")
    point, strangers = _rows(table, run.text("COST_DEMAND") or "demand_id", demand)
    facility, more = _rows(table, run.text("COST_FACILITY") or "facility_id", facilities)
    strangers += more
    field = run.text("COST_VALUE") or "cost"
    cost = table.numbers(field, empty=np.inf)

    rows = np.flatnonzero((point >= 0) & (facility >= 0))
    if strangers:
        # In a complete table they are only spare rows. Beside missing pairs, they may be slips of the pen.
        tell = run.watch.warn if len(rows) < len(demand) * len(facilities) else run.watch.say
        tell(
            f"{table.title}: rows for the unknown ids {listing(strangers)} are ignored, and a missing pair has no way."
        )
    pair = point * len(facilities) + facility
    rows = rows[np.argsort(pair[rows], kind="stable")]
    clash = np.flatnonzero((np.diff(pair[rows]) == 0) & (cost[rows[1:]] != cost[rows[:-1]]))
    if len(clash):
        first = rows[clash[0]]
        example = f"The first is demand {demand.keys[point[first]]} with facility {facilities.keys[facility[first]]}."
        both = np.unique(rows[np.concatenate([clash, clash + 1])])
        raise table.refusal(field, "different costs for the same pair", both, example)
    if len(absent := np.setdiff1d(np.arange(len(facilities)), facility[rows])):
        run.watch.warn(
            f"{facilities.title}: no row in “{table.name}”, so nobody is served by {facilities.which(absent)}."
        )
    return TableCosts((len(demand), len(facilities)), point[rows], facility[rows], cost[rows]), field, table.name


def _rows(table: Layer, field: str, layer: Layer) -> tuple[Ints, list[str]]:
    """The layer's row for each row of the table, and the ids that are not the layer's."""
    names = table.texts(field)
    if blank := [row for row, name in enumerate(names) if name is None]:
        table.run.watch.warn(f"{table.title}, field “{field}”: no id, and so ignored, in {table.which(blank)}.")
    rows = layer.rows_named(names)
    if (rows < 0).all():
        theirs = listing([f"“{name}”" for name in dict.fromkeys(names) if name is not None], 3)
        ours = listing([f"“{key}”" for key in layer.keys], 3)
        raise Refusal(
            f"{table.title}, field “{field}”: none of its ids ({theirs}) is an id of “{layer.name}” ({ours}). "
            "Check DEMAND_ID, FACILITY_ID, COST_DEMAND and COST_FACILITY."
        )
    return rows, [f"“{name}”" for name in dict.fromkeys(names[row] for row in np.flatnonzero(rows < 0)) if name]
