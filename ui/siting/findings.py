"""Everything that a run of Locate and harden found out, and the sheets that it fills."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...algorithms.arrays import Flags, Floats, flags_at
from ...algorithms.models.facilities.service import Service
from ...algorithms.models.siting.study import Brief, Plan
from ...algorithms.models.sweeps import Sweep
from ..change import Change
from ..setting import Setting
from ..sheet import BLUE, GREEN, GREY, INK, SKY, VERMILION, WHITE, Category, Sheet, Style, table

STYLE = Style(
    (
        Category("Built, and lost in the worst case", {"status": "lost"}, "cross_x", VERMILION, 5.6, INK, named=True),
        Category("Hardened", {"status": "hardened"}, "square", BLUE, 4.6, named=True),
        Category("Build", {"status": "open", "existing": "no"}, "circle", GREEN, 4.4, named=True),
        Category("Already built", {"status": "open", "existing": "yes"}, "hexagon", SKY, 4.2, INK),
        Category("Unused site", {"status": "unused"}, "circle", WHITE, 2.2, GREY),
    ),
    name_by="facility_id",
)


@dataclass(frozen=True)
class SitingFindings:
    brief: Brief
    setting: Setting
    costs: Floats  # points × sites, unweighted
    weight: Floats
    weighted: bool
    plan: Plan
    frontier: Sweep[Plan] = field(default_factory=Sweep)
    rivals: Mapping[str, Plan | None] = field(default_factory=dict)

    @property
    def unit(self) -> str:
        return (
            f"{self.setting.weight} × {self.setting.unit}"
            if self.weighted and self.setting.weight
            else self.setting.unit
        )

    @cached_property
    def change(self) -> Change:
        built = self.plan.layout.built
        before, after = self._service(built), self._service(built & ~flags_at(self.plan.lost, len(built)))
        one, other = (int(s.point[(s.trip * (s.amount if self.weighted else 1)).argmax()]) for s in (before, after))
        reachable = np.isfinite(self.costs).any(axis=1)
        return Change(self.setting, self.weight, reachable, before, after, longest=(one, other))

    @cached_property
    def site_sheet(self) -> Sheet:
        problem, layout, sites = self.brief.problem, self.plan.layout, self.setting.facilities
        lost = flags_at(self.plan.lost, len(sites))
        new, hardened = layout.built & ~problem.given.built, layout.hardened & ~problem.given.hardened
        columns = {
            "facility_id": sites.ids,
            "status": np.select([lost, layout.hardened, layout.built], ["lost", "hardened", "open"], "unused").tolist(),
            "existing": np.where(problem.given.built, "yes", "no").tolist(),
            "hardened": np.where(layout.hardened, "yes", "no").tolist(),
            "spent": np.where(new, problem.build_cost, 0.0) + np.where(hardened, problem.harden_cost, 0.0),
            "load_before": self.change.before.loads(len(sites)),
            "load_after": self.change.after.loads(len(sites)),
            "harm_alone": self._harm_alone(),
        }
        return Sheet(columns, STYLE, True, sites.positions, units={"harm_alone": self.unit})

    def frontier_sheet(self) -> Sheet:
        joined = self.setting.facilities.joined
        rows = [
            (
                plan.budget,
                plan.worst_radius,
                plan.normal_radius,
                plan.bound,
                plan.spent,
                *(joined(np.flatnonzero(flags)) for flags in (plan.layout.built, plan.layout.hardened)),
                plan.status.value,
            )
            for plan in self.frontier.rows
        ]
        return table("budget# worst_radius# normal_radius# bound# spent# built_ids protected_ids status", rows)

    def _service(self, working: Flags) -> Service:
        sites = np.flatnonzero(working)
        nearest = sites[self.costs[:, sites].argmin(axis=1)]
        trip = self.costs[np.arange(len(nearest)), nearest]
        point, nothing = np.flatnonzero(np.isfinite(trip)), np.zeros(1)
        unserved = (self.weight * np.isinf(trip))[None]
        return Service(
            0 * point, point, nearest[point], self.weight[point], trip[point], unserved, nothing, nothing, 0.0
        )

    def _harm_alone(self) -> Floats:
        """How much longer the longest trip gets without each facility; empty if that leaves a point with none."""
        built = np.flatnonzero(self.plan.layout.built)
        trips = np.vstack([self.brief.problem.trips[built], np.full(self.brief.problem.trips.shape[1], np.inf)])
        harm = np.full(len(self.plan.layout.built), np.nan)
        harm[built] = self.plan.normal_radius
        np.maximum.at(harm, built[trips.argmin(axis=0)], np.partition(trips, 1, axis=0)[1])
        return np.where(np.isfinite(harm), harm - self.plan.normal_radius, np.nan)
