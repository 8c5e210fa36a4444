"""The table of backup options."""

from __future__ import annotations

import numpy as np

from ..arrays import Flags
from ..layers.layer import Layer
from ..layers.values import heading_key
from ..models.facilities.question import Levels
from ..words import listing

FIELDS = ("fid", "level", "cost", "capacity", "ramp")


def read_levels(facilities: Layer, out: Flags) -> Levels:
    """A row for one facility takes the place, there, of a general row with the same level's name."""
    table = Layer(facilities.run, "LEVELS", expected=FIELDS[1:])
    names = table.texts("level")
    if unnamed := [row for row, name in enumerate(names) if name is None]:
        raise table.refusal("level", "no name", unnamed, show=False)
    price, capacity, ramp = (table.numbers(field) for field in ("cost", "capacity", "ramp"))
    owner_field = next((field for field in ("facility", "facility_id") if table.has_field(field)), "")
    owners = table.texts(owner_field) if owner_field else [None] * len(table)
    others = [f"“{name}”" for name in table.fields.names() if heading_key(name) not in FIELDS]
    if others and not owner_field:
        table.run.watch.warn(
            f"{table.title}: every level is offered to every facility, and no use is made of {listing(others)}. "
            "To tie a level to one facility, put its id in a field named “facility”."
        )
    owner = facilities.rows_named(owners)
    if unknown := [row for row, name in enumerate(owners) if name is not None and owner[row] < 0]:
        raise table.refusal(owner_field, f"an id that is not in “{facilities.name}”", unknown, "Check FACILITY_ID.")
    facilities.tell_of_spellings(owners, owner, table.name)

    row_of: dict[tuple[int, str | None], int] = {}
    for row, key in enumerate(zip(owner.tolist(), names)):
        if row_of.setdefault(key, row) != row:
            raise table.refusal("level", "the same level twice for the same facility", [row_of[key], row])
    options = [
        (facility, row)
        for facility in np.flatnonzero(~out).tolist()
        for name in dict.fromkeys(names)
        if (row := row_of.get((facility, name), row_of.get((-1, name), -1))) >= 0
    ]
    facility, rows = np.array(options, dtype=np.int64).reshape(-1, 2).T
    return Levels(facility, tuple(str(names[row]) for row in rows), price[rows], capacity[rows], ramp[rows])
