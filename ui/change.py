"""The demand and flow layers: how service differs between a normal day and the worst case."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..algorithms.arrays import Flags, Floats
from ..algorithms.models.facilities.service import Service
from .setting import Setting
from .sheet import GREY, INK, ORANGE, PALE, PURPLE, SKY, VERMILION, WHITE, Category, Sheet, Style

LONGEST_TRIPS = (
    Category("Longest trip after the losses", {"change": "longest", "phase": "after"}, "solid", VERMILION, 1.3),
    Category("Longest trip on a normal day", {"change": "longest", "phase": "before"}, "solid", INK, 1.0),
)
FLOW_CATEGORIES = (
    Category("New trip after the losses", {"change": "new"}, "solid", ORANGE, 0.9),
    Category("Trip that is no longer made", {"change": "ended"}, "dash", GREY, 0.5),
    Category("Trip that carries on", {"change": "kept", "phase": "after"}, "solid", SKY, 0.45),
    Category("Those trips on a normal day", {"change": "kept", "phase": "before"}, "solid", PALE, 0.45, shown=False),
)


def _demand_style(shortfall: str) -> Style:
    return Style(
        (
            Category(f"{shortfall}, wholly or in part", {"outcome": "unserved"}, "diamond", PURPLE, 3.6, INK),
            Category("Longer trip after the losses", {"outcome": "longer"}, "triangle", ORANGE, 2.8, "#6b4a00"),
            Category("Reaches no facility even normally", {"outcome": "unreachable"}, "hexagon", WHITE, 3.0, PURPLE),
            Category("No worse off", {"outcome": "no worse"}, "circle", GREY, 1.7),
        ),
        size_by="weight",
    )


@dataclass(frozen=True)
class Change:
    setting: Setting
    weight: Floats  # over all periods
    reachable: Flags
    before: Service
    after: Service
    shortfall: str = "Unserved"
    longest: tuple[int, int] | None = None  # the points with the longest trip before and after, if that matters

    @cached_property
    def demand_sheet(self) -> Sheet:
        setting, count = self.setting, len(self.setting.facilities)
        before, after = self.before.mean_trips(), self.after.mean_trips()
        unserved = self.after.unserved.sum(axis=0)
        outcome = np.select(
            [~self.reachable, (unserved > 0) | np.isnan(after), after > before * (1 + 1e-9)],
            ["unreachable", "unserved", "longer"],
            "no worse",
        )
        columns = {
            "demand_id": setting.demand.ids,
            "weight": self.weight,
            "outcome": outcome.tolist(),
            "facility_before": setting.facilities.ids_at(self.before.main_facilities(count)),
            "facility_after": setting.facilities.ids_at(self.after.main_facilities(count)),
            "cost_before": before,
            "cost_after": after,
            "increase": after - before,
            "unserved": np.where(self.reachable, unserved, np.nan),
        }
        units = dict.fromkeys(("cost_before", "cost_after", "increase"), setting.unit)
        return Sheet(columns, _demand_style(self.shortfall), True, setting.demand.positions, units=units)

    def flow_sheet(self, most: int | None = None) -> Sheet:
        """Every delivery before and after. A map may ask for only the `most` telling ones."""
        setting, phases = self.setting, (self.before, self.after)
        period, point, facility, amount, trip = (
            np.concatenate([getattr(service, name) for service in phases])
            for name in ("period", "point", "facility", "amount", "trip")
        )
        later = np.arange(len(point)) >= len(self.before.point)
        pair = point * len(setting.facilities) + facility
        delivery = pair * len(self.before.unserved) + period
        both = np.isin(delivery, np.intersect1d(delivery[later], delivery[~later]))
        change = np.where(both, "kept", np.where(later, "new", "ended")).astype(object)
        if self.longest:
            change[point == np.where(later, self.longest[1], self.longest[0])] = "longest"

        rows = np.flatnonzero((amount > 0) | (change == "longest") | (self.longest is not None))
        if most is not None:
            rows = rows[((change != "kept") | later)[rows] & (period[rows] == 0)]
            rows = rows[np.lexsort((-amount[rows], change[rows] == "kept", change[rows] != "longest"))[:most]]
        pairs, which = np.unique(pair[rows], return_inverse=True)
        routes = setting.routes(*np.divmod(pairs, len(setting.facilities)))
        columns = {
            "phase": np.where(later[rows], "after", "before").tolist(),
            "period": period[rows] + 1,
            "demand_id": setting.demand.ids_at(point[rows]),
            "facility_id": setting.facilities.ids_at(facility[rows]),
            "amount": amount[rows],
            "cost": trip[rows],
            "change": change[rows].tolist(),
        }
        style = Style((*LONGEST_TRIPS, *FLOW_CATEGORIES), size_by="" if self.longest else "amount")
        lines = None if routes is None else [routes[k] for k in which.tolist()]
        return Sheet(columns, style, lines=lines, units={"cost": setting.unit})
