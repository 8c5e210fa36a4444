"""Everything that a run of Interdict or Protect found out, and the sheets that it fills."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...algorithms.arrays import Floats
from ...algorithms.models.facilities.decision import Band, Cell, Compared, Regret
from ...algorithms.models.facilities.question import Measure, Question
from ...algorithms.models.facilities.service import Service
from ...algorithms.models.facilities.study import Answer
from ...algorithms.models.protection.pool import Plan
from ...algorithms.models.protection.search import Outcome
from ...algorithms.models.sweeps import Sweep
from ...algorithms.models.system import Members, members_of
from ..change import Change
from ..districts import Districts
from ..setting import Setting
from ..sheet import BLUE, INK, SKY, VERMILION, WHITE, Category, Column, Sheet, Style, table

LOST = Category("Lost in the worst case", {"status": "lost", "given": "no"}, "cross_x", VERMILION, 6.4, INK, named=True)
STYLE = Style(
    (
        LOST,
        Category("Out anyway", {"status": "lost", "given": "yes"}, "cross_x", INK, 5.0, named=True),
        Category("Protect", {"status": "protected", "given": "no"}, "square", BLUE, 4.6, named=True),
        Category("Already protected", {"status": "protected", "given": "yes"}, "hexagon", SKY, 4.4, INK),
        Category("Other facility", {"status": "open"}, "circle", WHITE, 2.8, INK),
    ),
    name_by="facility_id",
)


@dataclass(frozen=True)
class Findings:
    """The fields after `protecting` are filled only if some output needs them."""

    question: Question
    setting: Setting
    answer: Answer
    protecting: bool
    harm: Floats | None = None
    tradeoff: Sweep[Cell] = field(default_factory=Sweep)
    envelope: Sweep[Band] = field(default_factory=Sweep)
    regret: Regret | None = None
    alternatives: Sweep[Plan] = field(default_factory=Sweep)
    average: tuple[int, Outcome] | None = None
    reallocated: Service | None = None  # with kept flows: what moving everything would have done
    compared: Compared | None = None
    districts: Districts | None = None

    @cached_property
    def protected(self) -> Members:
        """By the plan or beforehand."""
        question = self.question
        return question.menu.protected(self.answer.plan) | members_of(np.isinf(question.effort)) - question.out

    @property
    def weight_name(self) -> str:
        return self.setting.weight or "demand"

    @property
    def unit(self) -> str:
        """Of the measure."""
        weight, unit = self.weight_name, self.setting.unit
        return (f"{weight} × {unit}", weight, unit)[self.question.measure]

    def plan_names(self, plan: Plan) -> list[str]:
        """The facilities, each with its level if there are levels."""
        question, keys = self.question, self.setting.facilities.keys
        levels = question.levels
        return [keys[question.menu.element[k]] + (f" ({levels.name[k]})" if levels else "") for k in sorted(plan)]

    def struck(self, lost: Members) -> list[str]:
        """The names of what is lost, without what is out anyway."""
        return self.setting.facilities.names(lost - self.question.out)

    @cached_property
    def change(self) -> Change:
        return self.change_to(self.answer.after)

    @cached_property
    def unprotected(self) -> Change | None:
        """The worst case without the plan, if there is a plan."""
        return self.change_to(self.answer.unprotected_after) if self.answer.plan else None

    def change_to(self, after: Service) -> Change:
        question, before = self.question, self.answer.before
        longest = None
        if question.measure == Measure.LONGEST_TRIP:
            one, other = (int(s.point[s.trip.argmax()]) if len(s.trip) else -1 for s in (before, after))
            longest = one, other
        radius = question.radius if question.measure == Measure.UNCOVERED else None
        reachable = question.trips.reachable
        return Change(self.setting, question.demand, reachable, before, after, radius, longest, self.districts)

    @property
    def map_sheets(self) -> list[Sheet]:
        """From the top down."""
        return [self.facility_sheet, *self.change.map_sheets]

    @cached_property
    def facility_sheet(self) -> Sheet:
        question, answer, sites = self.question, self.answer, self.setting.facilities
        rows, menu = range(len(sites)), question.menu
        level = {menu.element[k]: question.levels.name[k] for k in answer.plan} if question.levels else {}
        cells, bands = self.tradeoff.rows, self.envelope.rows

        def tally(sets: Iterable[Members]) -> list[int]:
            counts = Counter(member for members in sets for member in members)
            return [counts[j] for j in rows]

        columns: dict[str, Column] = {
            "facility_id": sites.ids,
            "status": ["lost" if j in answer.lost else "protected" if j in self.protected else "open" for j in rows],
            "given": ["yes" if np.isinf(question.open_effort[j]) else "no" for j in rows],
            "level": [level.get(j) for j in rows],
            "load_before": answer.before.loads(len(sites)),
            "load_after": answer.after.loads(len(sites)),
            "harm_alone": np.full(len(sites), np.nan) if self.harm is None else self.harm,
            "times_protected": tally(menu.protected(cell.plan) for cell in cells),
            "times_lost": tally([c.lost for c in cells] if self.protecting else [b.worst.members for b in bands]),
            "lost_at": [
                ";".join(f"{losses:.12g}" for losses, loss in answer.worst.items() if j in loss.members) or None
                for j in rows
            ],
        }
        return Sheet(columns, STYLE, True, sites.positions, units={"harm_alone": self.unit})

    def tradeoff_sheet(self) -> Sheet:
        menu, sites = self.question.menu, self.setting.facilities
        rows = [
            (
                cell.budget,
                cell.losses,
                cell.cost,
                cell.gain,
                menu.spent(cell.plan),
                *self._plan_columns(cell.plan),
                sites.joined(cell.lost | self.question.out),
                cell.status.value,
            )
            for cell in self.tradeoff.rows
        ]
        return table("budget# losses# cost# marginal_gain# spent# protected_ids levels lost_ids status", rows)

    def envelope_sheet(self) -> Sheet:
        sites, out = self.setting.facilities, self.question.out
        rows = [
            (
                band.losses,
                band.worst.cost,
                band.best.cost,
                *(sites.joined(loss.members | out) for loss in (band.worst, band.best)),
                band.status.value,
            )
            for band in self.envelope.rows
        ]
        return table("losses# worst_cost# best_cost# worst_ids best_ids status", rows)

    def regret_sheet(self) -> Sheet:
        regret = self.regret
        rows = [
            (
                stance.planned_for,
                losses,
                cost,
                stance.regrets[losses],
                stance.most_regret,
                stance is regret.safest,
                *self._plan_columns(stance.plan),
                self.setting.facilities.joined(regret.core),
                stance.status.value,
            )
            for regret in ([regret] if regret else [])
            for stance in regret.stances
            for losses, cost in stance.costs.items()
        ]
        return table("planned_for# losses# cost# regret# max_regret# safest protected_ids levels core_ids status", rows)

    def alternatives_sheet(self) -> Sheet:
        rows = [
            (number, self.answer.worst_cost, self.question.menu.spent(plan), *self._plan_columns(plan))
            for number, plan in enumerate(self.alternatives.rows, 1)
        ]
        return table("plan cost_at_most# spent# protected_ids levels", rows)

    def _plan_columns(self, plan: Plan) -> tuple[str, str | None]:
        levels = self.question.levels
        protected = self.setting.facilities.joined(self.question.menu.protected(plan))
        return protected, ";".join(levels.name[option] for option in sorted(plan)) if levels else None
