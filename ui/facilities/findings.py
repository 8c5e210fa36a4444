"""Everything that a run of Interdict or Protect found out, and the sheets that it fills."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ...algorithms.arrays import Floats
from ...algorithms.models.facilities.allocation import Measure
from ...algorithms.models.facilities.question import Question
from ...algorithms.models.facilities.service import Service
from ...algorithms.models.hazards.system import ScenarioAttack, gravest
from ...algorithms.models.protection.pool import Plan
from ...algorithms.models.protection.search import Outcome
from ...algorithms.models.study.decision import Band, Cell, Compared, Reconnection, Regret
from ...algorithms.models.study.methods import Approach, Variant
from ...algorithms.models.study.study import Answer
from ...algorithms.models.sweeps import Sweep
from ...algorithms.models.system import NOTHING, Members, members_of
from ...algorithms.travel.scenarios import Scenario
from ...algorithms.watch import Watch
from ..change import Change
from ..common.scenarios import ScenarioTable, Toll
from ..districts import Districts
from ..scene import DEEP_TEAL, Scene
from ..setting import Setting
from ..sheet import BLUE, INK, SKY, VERMILION, WHITE, Category, Column, Sheet, Style
from .elements import Elements

LOST = Category("Lost in the worst case", {"status": "lost", "given": "no"}, "cross_x", VERMILION, 6.4, INK, named=True)
STYLE = Style(
    (
        replace(LOST, where={"cause": "loss"}),
        Category("Out in the hazard", {"cause": "hazard"}, "cross_x", DEEP_TEAL, 6.4, named=True),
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
    harm: Floats | None = None  # by element
    cut_off: Floats = field(default_factory=lambda: np.empty(0))  # with the harm, for links
    tradeoff: Sweep[Cell] = field(default_factory=Sweep)
    envelope: Sweep[Band] = field(default_factory=Sweep)
    regret: Regret | None = None
    alternatives: Sweep[Plan] = field(default_factory=Sweep)
    average: tuple[int, Outcome] | None = None
    reallocated: Service | None = None  # with kept flows: what moving everything would have done
    compared: Compared | None = None
    reconnection: Reconnection | None = None  # a plan that cuts off fewer, in the scenario that is shown
    districts: Districts | None = None
    scenes: Callable[[Scenario, Sequence[int], Sequence[int]], Scene] | None = None  # given lost and protected links
    watch: Watch = field(default_factory=Watch)
    approach: Approach = field(default_factory=Approach)

    @property
    def normalised(self) -> bool:
        return self.approach.variant is Variant.NORMALISED

    @property
    def keeps_flows(self) -> bool:
        return self.approach.variant is Variant.KEPT_FLOWS

    @cached_property
    def protected(self) -> Members:
        """By the plan or beforehand."""
        question = self.question
        return (
            question.menu.protected(self.answer.plan)
            | members_of(np.isinf(question.threat.effort)) - question.threat.out
        )

    @property
    def weight_name(self) -> str:
        return self.setting.weight or "demand"

    @property
    def unit(self) -> str:
        """Of the measure."""
        weight, unit = self.weight_name, self.setting.unit
        return (f"{weight} × {unit}", weight, unit)[self.question.allocation.measure]

    def plan_names(self, plan: Plan) -> list[str]:
        """The facilities and roads, each with its level if there are levels."""
        menu, levels = self.question.menu, self.question.fortification.levels
        names = (self.setting.names([int(menu.element[k])])[0] for k in sorted(plan))
        return [name + (f" ({levels.name[k]})" if levels else "") for name, k in zip(names, sorted(plan))]

    @cached_property
    def shown(self) -> ScenarioAttack | None:
        """The scenario that the layers are for."""
        return gravest(self.answer.scenario_attacks, self.watch) if self.answer.scenario_attacks else None

    @cached_property
    def gravest_unprotected(self) -> int | None:
        """The place of the scenario that would be shown without the plan, if that is another."""
        scenario_attacks = self.answer.unprotected_scenario_attacks
        if not (self.shown and self.answer.plan):
            return None
        place = self._place(gravest(scenario_attacks, self.watch))
        return None if place == self._place(self.shown) else place

    @property
    def where(self) -> str:
        """Such as " in “large”", if the people and the map are for one scenario of several."""
        return (
            f" in “{self.shown.subproblem.scenario.name}”" if self.shown and self.question.threat.scenarios[1:] else ""
        )

    @property
    def hit(self) -> Members:
        """The facilities that it puts out."""
        return frozenset(self.setting.split(self.shown.down)[0]) if self.shown else NOTHING

    @property
    def further(self) -> list[str]:
        """The names of what the worst losses take, beyond what is out anyway or in the hazard."""
        return self.setting.names(self.answer.lost - self.question.threat.out - self.hit)

    @cached_property
    def scene(self) -> Scene | None:
        return self.scene_of(self.shown) if self.shown else None

    def scene_of(self, strike: ScenarioAttack) -> Scene | None:
        """Under the plan."""
        lost, protected = (self.setting.split(elements)[1] for elements in (strike.lost, self.protected))
        return self.scenes(strike.subproblem.scenario, lost, protected) if self.scenes else None

    @cached_property
    def elements(self) -> Elements | None:
        links = self.question.threat.links
        return Elements(self, links, self.scene, self.watch) if links and len(links.effort) and self.scene else None

    @cached_property
    def scenario_table(self) -> ScenarioTable:
        answer = self.answer

        def tolls(scenario_attacks: Sequence[ScenarioAttack]) -> list[Toll]:
            return [
                Toll(s.cost, self.change_in(s).people.total, self.joined(s.out), s.proven) for s in scenario_attacks
            ]

        shown = self._place(self.shown) if self.shown else 0
        bare = tolls(answer.unprotected_scenario_attacks) if answer.plan else None
        return ScenarioTable(self.question.threat.scenarios, tolls(answer.scenario_attacks), bare, shown)

    def joined(self, elements: Members) -> str:
        """The ids of the facilities among them."""
        return self.setting.facilities.joined(self.setting.split(elements)[0])

    def links_joined(self, elements: Members) -> str:
        return self.setting.links.joined(self.setting.split(elements)[1])

    @cached_property
    def change(self) -> Change:
        return self.change_to(self.answer.after, self.scene)

    @cached_property
    def unprotected(self) -> Change | None:
        """If there is a plan: the worst case without it, in the same scenario. It is not drawn, so it has no scene."""
        if self.shown and self.gravest_unprotected is not None:
            return self.change_in(self.answer.unprotected_scenario_attacks[self._place(self.shown)])
        return self.change_to(self.answer.unprotected_after) if self.answer.plan else None

    def change_in(self, strike: ScenarioAttack) -> Change:
        return self.change if strike is self.shown else self.change_to(strike.serve(self.watch))

    def _place(self, strike: ScenarioAttack) -> int:
        """Of its scenario."""
        return [one.subproblem for one in self.answer.scenario_attacks].index(strike.subproblem)

    def change_to(self, after: Service, scene: Scene | None = None) -> Change:
        question, before = self.question, self.answer.before
        longest = None
        if question.allocation.measure == Measure.LONGEST_TRIP:
            one, other = (int(s.point[s.trip.argmax()]) if len(s.trip) else -1 for s in (before, after))
            longest = one, other
        radius = question.allocation.radius if question.allocation.measure == Measure.UNCOVERED else None
        setting, reachable = scene.setting if scene else self.setting, question.allocation.trips.reachable
        return Change(
            setting,
            question.allocation.demand,
            reachable,
            before,
            after,
            radius,
            longest,
            self.districts,
            question.allocation.penalty,
        )

    @property
    def map_sheets(self) -> list[Sheet]:
        """From the top down."""
        rest = self.scene.among(self.change.map_sheets) if self.scene else self.change.map_sheets
        return [self.facility_sheet, *([self.elements.map_sheet] if self.elements else []), *rest]

    @cached_property
    def facility_sheet(self) -> Sheet:
        question, answer, sites = self.question, self.answer, self.setting.facilities
        rows, menu = range(len(sites)), question.menu
        level = (
            {menu.element[k]: question.fortification.levels.name[k] for k in answer.plan}
            if question.fortification.levels
            else {}
        )
        cells, bands, hit = self.tradeoff.rows, self.envelope.rows, self.hit

        def tally(sets: Iterable[Members]) -> list[int]:
            counts = Counter(member for members in sets for member in members)
            return [counts[j] for j in rows]

        columns: dict[str, Column] = {
            "facility_id": sites.ids,
            "status": ["lost" if j in answer.lost else "protected" if j in self.protected else "open" for j in rows],
            "given": ["yes" if np.isinf(question.threat.open_effort[j]) else "no" for j in rows],
            "level": [level.get(j) for j in rows],
            "load_before": answer.before.loads(len(sites)),
            "load_after": answer.after.loads(len(sites)),
            "harm_alone": np.full(len(sites), np.nan) if self.harm is None else self.harm[: len(sites)],
            "times_protected": tally(menu.protected(cell.plan) for cell in cells),
            "times_lost": tally([c.lost for c in cells] if self.protecting else [b.worst.members for b in bands]),
            "lost_at": [
                ";".join(f"{losses:.12g}" for losses, loss in answer.worst.items() if j in loss.members) or None
                for j in rows
            ],
            "cause": [
                "given" if j in question.threat.out else "hazard" if j in hit else "loss" if j in answer.lost else None
                for j in rows
            ],
        }
        return Sheet(columns, STYLE, True, sites.positions, units={"harm_alone": self.unit})
