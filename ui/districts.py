"""The result by district."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..algorithms.arrays import Ints
from .people import People, Tally
from .sheet import FILL, GREY, PURPLE, SHADES, WHITE, Category, Sheet, Style

NOWHERE = "In no district"
STYLE = Style(
    (
        Category("More go unserved", {"impact": "unserved"}, FILL, PURPLE, 0.3, GREY, opacity=0.2, named=True),
        Category("Over half affected", {"impact": "most"}, FILL, SHADES[2], 0.3, GREY, opacity=0.2, named=True),
        Category("A tenth to half affected", {"impact": "many"}, FILL, SHADES[1], 0.3, GREY, opacity=0.2),
        Category("Under a tenth affected", {"impact": "few"}, FILL, SHADES[0], 0.3, GREY, opacity=0.2),
        Category("Nobody affected", {"impact": "none"}, FILL, WHITE, 0.3, GREY, opacity=0.0),
    ),
    name_by="district_id",
)


@dataclass(frozen=True)
class Districts:
    ids: Sequence[Any]
    keys: Sequence[str]
    of_point: Ints  # the number of districts stands for none

    def tallies(self, people: People) -> list[Tally]:
        """One for each district, and a last one if some points lie in none."""
        return people.tallies(self.of_point, len(self.ids))

    def named(self, people: People) -> list[tuple[str, Tally]]:
        """The worst off first."""
        rows = zip([*self.keys, NOWHERE], self.tallies(people))
        return sorted(rows, key=lambda row: (row[1].unserved_before - row[1].unserved, -row[1].affected))

    def sheet(self, people: People, unit: str) -> Sheet:
        tallies = self.tallies(people)
        total = dict(zip(Tally._fields, np.array(tallies).T))
        share = total["affected"] / np.where(total["weight"] > 0, total["weight"], np.inf)
        newly = total["unserved"] - total["unserved_before"] > 1e-9 * total["weight"]
        impact = np.select([newly, share > 0.5, share >= 0.1, share > 0], ["unserved", "most", "many", "few"], "none")
        columns = {
            "district_id": [*self.ids, None][: len(tallies)],
            **{
                name: total[name]
                for name in ("weight", "affected", "unserved", "mean_before", "mean_after", "left_out")
            },
            "impact": impact.tolist(),
            "cut_off": total["cut_off"],
        }
        return Sheet(columns, STYLE, True, units=dict.fromkeys(("mean_before", "mean_after"), unit))
