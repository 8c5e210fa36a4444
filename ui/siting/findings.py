"""Everything that a run of Locate and harden found out, and the sheets that it fills."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ...algorithms.arrays import Flags, Floats, Ints, flags_at
from ...algorithms.models.facilities.allocation import Measure
from ...algorithms.models.facilities.service import Service
from ...algorithms.models.siting.problem import Rating, SitingProblem
from ...algorithms.models.siting.study import Brief, Plan
from ...algorithms.models.status import Status, below, rounded, shorter
from ...algorithms.models.sweeps import Sweep
from ...algorithms.travel.scenarios import Scenario
from ..change import Change
from ..common.scenarios import ScenarioTable, Toll
from ..districts import Districts
from ..scene import Scene
from ..setting import Setting
from ..sheet import BLUE, GREEN, GREY, INK, PURPLE, SKY, VERMILION, WHITE, Category, Sheet, Style, table

STYLE = Style(
    (
        Category("Built, and lost in the worst case", {"cause": "loss"}, "cross_x", VERMILION, 5.6, INK, named=True),
        Category("Built, and out in the hazard", {"cause": "hazard"}, "cross_x", PURPLE, 5.6, INK, named=True),
        Category("Hardened", {"status": "hardened"}, "square", BLUE, 4.6, named=True),
        Category("Build", {"status": "open", "existing": "no"}, "circle", GREEN, 4.4, named=True),
        Category("Already built", {"status": "open", "existing": "yes"}, "hexagon", SKY, 4.2, INK),
        Category("Unused site", {"status": "unused"}, "circle", WHITE, 2.2, GREY),
    ),
    name_by="facility_id",
)


@dataclass(frozen=True)
class Ground:
    """The input as the outputs need it, with every demand point whether it counts or not."""

    setting: Setting
    costs: Floats  # sites × points, unweighted
    scenarios: Sequence[Scenario]
    scenario_costs: Sequence[Floats]
    scene_of: Callable[[Scenario], Scene]
    weight: Floats
    weighted: bool  # is the longest trip weighted?
    points: Ints  # those that the problem holds
    districts: Districts | None = None


@dataclass(frozen=True)
class SitingFindings:
    brief: Brief
    ground: Ground
    plan: Plan
    unhardened: Rating
    deciding: tuple[Ints, float] | None = None  # a few remote points, and the longest trip that the others could have
    frontier: Sweep[Plan] = field(default_factory=Sweep)
    rivals: Mapping[str, Plan | None] = field(default_factory=dict)

    @property
    def problem(self) -> SitingProblem:
        return self.brief.problem

    @property
    def setting(self) -> Setting:
        return self.ground.setting

    @property
    def unit(self) -> str:
        """Of the measure."""
        weight, unit = self.setting.weight, self.setting.unit
        if self.problem.measure == Measure.UNCOVERED:
            return weight or "demand points"
        return f"{weight} × {unit}" if weight and (self.ground.weighted or not self.problem.longest) else unit

    @cached_property
    def scene(self) -> Scene | None:
        """The scenario that the layers show."""
        scenarios = self.ground.scenarios
        return self.ground.scene_of(scenarios[self.shown]) if scenarios else None

    @cached_property
    def shown(self) -> int:
        """The costliest day that can happen, under the plan. Of equals, that which is hardest on the people."""
        costs = {day: loss.cost for day, loss in enumerate(self.plan.losses) if self.problem.days[day].chance}
        tied = [day for day, cost in costs.items() if not below(cost, max(costs.values()))]

        def hardship(day: int) -> tuple[float, ...]:
            total = self.change_under(self.plan, day).people.total
            return rounded(total.unserved, total.cut_off, total.affected)

        return max(tied, key=hardship) if tied[1:] else tied[0]

    def lost(self, rating: Rating, day: int) -> Flags:
        """To the hazard and the further losses."""
        hit = self.problem.days[day].hit
        return rating.layout.plain & (hit | flags_at(rating.losses[day].members, len(hit)))

    @property
    def down(self) -> Flags:
        """Those that the layers show as lost."""
        return self.lost(self.plan, self.shown)

    @cached_property
    def change(self) -> Change:
        return replace(
            self.change_under(self.plan, self.shown), setting=self.scene.setting if self.scene else self.setting
        )

    def change_under(self, rating: Rating, day: int) -> Change:
        """From the normal day to this one."""
        ground, problem, built = self.ground, self.problem, rating.layout.built
        then = (ground.scenario_costs or [ground.costs])[day]
        before, after = self._service(ground.costs, built), self._service(then, built & ~self.lost(rating, day))
        longest = (self._farthest(before), self._farthest(after)) if problem.longest else None
        radius = problem.cover_radius if problem.measure == Measure.UNCOVERED else None
        states = self._reachable, before, after
        return Change(self.setting, ground.weight, *states, radius, longest, ground.districts, problem.penalty)

    @cached_property
    def site_sheet(self) -> Sheet:
        problem, layout, sites = self.problem, self.plan.layout, self.setting.facilities
        new, hardened = layout.built & ~problem.given.built, layout.hardened & ~problem.given.hardened
        lost, hit = self.down, problem.days[self.shown].hit
        states = [lost, layout.hardened, layout.built]
        columns = {
            "facility_id": sites.ids,
            "status": np.select(states, ["lost", "hardened", "open"], "unused").tolist(),
            "existing": np.where(problem.given.built, "yes", "no").tolist(),
            "hardened": np.where(layout.hardened, "yes", "no").tolist(),
            "spent": np.where(new, problem.build_cost, 0.0) + np.where(hardened, problem.harden_cost, 0.0),
            "load_before": self.change.before.loads(len(sites)),
            "load_after": self.change.after.loads(len(sites)),
            "harm_alone": self._harm_alone(),
            "cause": [("hazard" if struck else "loss") if out else None for out, struck in zip(lost, hit)],
        }
        return Sheet(columns, STYLE, True, sites.positions, units={"harm_alone": self.unit})

    def scenario_table(self) -> ScenarioTable:
        def tolls(rating: Rating) -> Iterator[Toll]:
            for day, loss in enumerate(rating.losses):
                people, lost = self.change_under(rating, day).people.total, np.flatnonzero(self.lost(rating, day))
                proven = not below(loss.cost, rating.ceilings[day])
                yield Toll(loss.cost, people, self.setting.facilities.joined(lost), proven)

        bare = None if self.unhardened is self.plan else list(tolls(self.unhardened))
        return ScenarioTable(self.ground.scenarios, list(tolls(self.plan)), bare, self.shown, "the hardening")

    def frontier_sheet(self) -> Sheet:
        """A row is `optimal` only if its normal day and its spending are proven too."""
        joined = self.setting.facilities.joined
        rows = [
            (
                plan.budget,
                plan.worst,
                plan.normal,
                plan.bound,
                plan.spent,
                *(joined(np.flatnonzero(flags)) for flags in (plan.layout.built, plan.layout.hardened)),
                (Status.TIME_LIMIT if plan.status == Status.OPTIMAL and not plan.ties_broken else plan.status).value,
            )
            for plan in self.frontier.rows
        ]
        costs = "worst_radius# normal_radius#" if self.problem.longest else "worst_cost# normal_cost#"
        return table(f"budget# {costs} bound# spent# built_ids protected_ids status", rows)

    @cached_property
    def _reachable(self) -> Flags:
        return np.isfinite(self.ground.costs).any(axis=0)

    def _service(self, trips: Floats, working: Flags) -> Service:
        problem, weight, sites = self.problem, self.ground.weight, np.flatnonzero(working)
        costs = np.vstack([trips[sites], np.full(len(weight), np.inf)])
        far, nearest = costs.min(axis=0), np.append(sites, -1)[costs.argmin(axis=0)]
        served = far <= problem.cover_radius if problem.measure == Measure.UNCOVERED else shorter(far, problem.penalty)
        point, unserved, nothing = np.flatnonzero(served), weight * (self._reachable & ~served), np.zeros(1)
        return Service(
            0 * point, point, nearest[point], weight[point], far[point], unserved[None], nothing, nothing, 0.0, far
        )

    def _farthest(self, service: Service) -> int:
        """The point with the longest trip that is made; -1 if none is."""
        trips = service.trip * (service.amount if self.ground.weighted else 1)
        return int(service.point[trips.argmax()]) if len(trips) else -1

    def _harm_alone(self) -> Floats:
        """What losing each facility alone adds to a normal day; empty if that leaves a point with none."""
        day, built = self.problem.normal, np.flatnonzero(self.plan.layout.built)
        harm = np.full(len(day.costs) + 1, np.nan)
        if len(built):
            costs = np.vstack([day.costs[built], day.unserved])
            nearest, (first, second) = np.append(built, -1)[costs.argmin(axis=0)], np.partition(costs, 1, axis=0)[:2]
            harm[built] = 0.0
            if self.problem.longest:
                np.fmax.at(harm, nearest, second - self.plan.normal)
            else:
                np.add.at(harm, nearest, second - first)
        return np.where(np.isfinite(harm), harm, np.nan)[:-1]
