"""Scenario by scenario, with and without the plan: the table, and the report's section."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ...algorithms.travel.scenarios import Scenario
from ...algorithms.words import figure, paragraph, percent
from ..people import Tally, shortfall_columns
from ..report import charts
from ..report.markup import Content
from ..report.page import Cell, grid, section
from ..sheet import Sheet, table
from .proof import flagged

MOST_BARS = 12


class ScenarioTotals(NamedTuple):
    """What one scenario comes to, after its worst further losses."""

    cost: float
    people: Tally
    lost_ids: str
    proven: bool  # that those losses are the worst


@dataclass(frozen=True)
class ScenarioTable:
    """Each sequence has an entry for each scenario.

    A `field` below is the name of a count in `Tally`, and a `label` is what the report calls that count.
    """

    scenarios: Sequence[Scenario]
    with_plan: Sequence[ScenarioTotals]
    without_plan: Sequence[ScenarioTotals] | None  # None if there is no plan
    shown: int  # the index of the scenario on the map
    plan_name: str = "the plan"

    def sheet(self) -> Sheet:
        cases = zip(self.scenarios, self.with_plan, self.without_plan or self.with_plan)
        rows = [
            (
                scenario.name,
                scenario.chance,
                ours.cost,
                ours.people.affected,
                ours.people.unserved,
                bare.cost,
                bare.people.affected,
                bare.people.unserved,
                ours.lost_ids,
                index == self.shown,
                "optimal" if ours.proven and bare.proven else "not proven",
                ours.people.cut_off,
                bare.people.cut_off,
            )
            for index, (scenario, ours, bare) in enumerate(cases)
        ]
        names = (
            "scenario chance# cost# affected# unserved# unprotected_cost# unprotected_affected# unprotected_unserved# "
            "lost_ids shown status cut_off# unprotected_cut_off#"
        )
        return table(names, rows)

    def section(self, unit: str, shortfall: str) -> Content:
        """None for a single scenario. `unit` is that of the costs, and `shortfall` the label of the unserved."""
        if len(self.scenarios) < 2:
            return None
        shortfalls = shortfall_columns([totals.people for case in self._cases for totals in case], shortfall)
        label, field = list(shortfalls.items())[-1]  # the widest of them: the unserved include the cut off
        text = paragraph(
            f"The map is for “{self.scenarios[self.shown].name}”, and costs are in {unit}.",
            self._expectation(label, field),
        )
        counts = shortfalls | {"Affected": "affected"}
        return section("Scenario by scenario", text, self._chart(label, field), self._grid(counts))

    @property
    def _cases(self) -> list[Sequence[ScenarioTotals]]:
        return [self.with_plan, self.without_plan] if self.without_plan else [self.with_plan]

    @property
    def _has_chances(self) -> bool:
        return self.scenarios[0].chance is not None

    @property
    def _order(self) -> list[int]:
        """The indices of the scenarios: the one on the map, and then the costliest first."""
        return sorted(range(len(self.scenarios)), key=lambda index: (index != self.shown, -self.with_plan[index].cost))

    def _expectation(self, label: str, field: str) -> str:
        """A sentence on the expected numbers of people."""
        if not self._has_chances:
            return "No chances were given, so only the worst scenario counts."

        def mean(case: Sequence[ScenarioTotals], field: str) -> str:
            terms = ((one.chance or 0) * getattr(totals.people, field) for one, totals in zip(self.scenarios, case))
            return figure(math.fsum(terms), 3)

        def people(case: Sequence[ScenarioTotals]) -> str:
            return f"{mean(case, field)} {label.lower()} and {mean(case, 'affected')} affected"

        ours = people(self.with_plan)
        if not self.without_plan:
            return f"Weighted by their chances, the scenarios leave {ours}."
        bare = people(self.without_plan)
        return f"Weighted by their chances, the scenarios leave {ours}, against {bare} without {self.plan_name}."

    def _chart(self, label: str, field: str) -> Content:
        """Bars of that count, or of the affected if nobody goes unserved even without the plan."""
        if not any(totals.people.unserved for totals in self.without_plan or self.with_plan):
            label = "Affected"
            field = "affected"
        charted = self._order[:MOST_BARS]
        names = [f"With {self.plan_name}", f"Without {self.plan_name}"] if self.without_plan else [label]
        series = {
            name: [getattr(case[index].people, field) for index in charted] for name, case in zip(names, self._cases)
        }
        if len(self.scenarios) > MOST_BARS:
            title = f"Demand {label.lower()}, in the {MOST_BARS} costliest"
        else:
            title = f"Demand {label.lower()}"
        return charts.bars([self.scenarios[index].name for index in charted], series, "", title, stacked=False)

    def _grid(self, counts: dict[str, str]) -> Content:
        """A row for each scenario. `counts` has the field of each label."""
        headings = ["Scenario", "Chance"] if self._has_chances else ["Scenario"]
        for label in (*counts, "Cost"):
            headings.append(label)
            if self.without_plan:
                headings.append(f"{label} without {self.plan_name}")

        def row(index: int) -> list[Cell]:
            scenario = self.scenarios[index]
            cases = [case[index] for case in self._cases]
            cells: list[Cell] = [flagged(scenario.name, all(totals.proven for totals in cases))]
            if self._has_chances:
                cells.append(percent(scenario.chance or 0, 1))
            cells += [getattr(totals.people, field) for field in counts.values() for totals in cases]
            cells += [totals.cost for totals in cases]
            return cells

        return grid(headings, [row(index) for index in self._order], marked=[0])
