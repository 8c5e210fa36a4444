"""The table of backup options: the levels of extra capacity that a facility can be given."""

from __future__ import annotations

import numpy as np

from ..arrays import Flags, Ints
from ..layers.layer import Layer
from ..layers.values import heading_key
from ..models.facilities.question import Levels
from ..words import listing

FIELDS = ("level", "cost", "capacity", "ramp")
OWNER_FIELDS = ("facility", "facility_id")  # either ties a row to one facility
EVERY_FACILITY = -1  # the owner of a general row, as `Layer.rows_named` gives it for an empty id


def read_levels(facilities: Layer, out: Flags) -> Levels:
    """The options of each facility that is not `out`. Its own row replaces a general row for the same level."""
    table = Layer(facilities.run, "LEVELS", expected=FIELDS)
    names = table.texts("level")
    if unnamed := [row for row, name in enumerate(names) if name is None]:
        raise table.refusal("level", "no name", unnamed, show=False)
    price = table.numbers("cost")
    capacity = table.numbers("capacity")
    ramp = table.numbers("ramp")
    owners = _read_owners(table, facilities)

    row_of: dict[tuple[int, str | None], int] = {}
    for row, key in enumerate(zip(owners.tolist(), names)):
        if key in row_of:
            raise table.refusal("level", "the same level twice for the same facility", [row_of[key], row])
        row_of[key] = row

    options = []
    for facility in np.flatnonzero(~out).tolist():
        for name in dict.fromkeys(names):
            offer = row_of.get((facility, name), row_of.get((EVERY_FACILITY, name)))
            if offer is not None:
                options.append((facility, offer))
    offered_to, rows = np.array(options, dtype=np.int64).reshape(-1, 2).T
    return Levels(offered_to, tuple(str(names[row]) for row in rows), price[rows], capacity[rows], ramp[rows])


def _read_owners(table: Layer, facilities: Layer) -> Ints:
    """The facility that each row is for, or EVERY_FACILITY."""
    field = next(filter(table.has_field, OWNER_FIELDS), None)
    if field is None:
        unused = [f"“{name}”" for name in table.fields.names() if heading_key(name) not in ("fid", *FIELDS)]
        if unused:
            table.run.watch.warn(
                f"{table.title}: every level is offered to every facility, and no use is made of {listing(unused)}. "
                "To tie a level to one facility, put its id in a field named “facility”."
            )
        return np.full(len(table), EVERY_FACILITY, dtype=np.int64)

    ids = table.texts(field)
    owners = facilities.rows_named(ids)
    if unknown := [row for row, name in enumerate(ids) if name is not None and owners[row] < 0]:
        raise table.refusal(field, f"an id that is not in “{facilities.name}”", unknown, "Check FACILITY_ID.")
    facilities.tell_of_spellings(ids, owners, table.name)
    return owners
