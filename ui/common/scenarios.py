"""Scenario by scenario, with and without the plan: the table, and the report's section."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ...algorithms.travel.scenarios import Scenario
from ...algorithms.words import figure, percent
from ..people import Tally, shortfall_columns
from ..report import charts
from ..report.markup import Content
from ..report.page import Cell, grid, section
from ..sheet import Sheet, table

MOST_BARS = 12


class Toll(NamedTuple):
    """What one scenario comes to, after its worst further losses."""

    cost: float
    people: Tally
    lost_ids: str
    proven: bool


@dataclass(frozen=True)
class ScenarioTable:
    scenarios: Sequence[Scenario]
    tolls: Sequence[Toll]
    unprotected: Sequence[Toll] | None  # None if there is no plan
    shown: int  # on the map
    plan: str = "the plan"  # what `unprotected` is without

    def sheet(self) -> Sheet:
        rows = [
            (
                scenario.name,
                scenario.chance,
                *(value for one in (toll, bare) for value in (one.cost, one.people.affected, one.people.unserved)),
                toll.lost_ids,
                place == self.shown,
                "optimal" if toll.proven and bare.proven else "not proven",
                toll.people.cut_off,
                bare.people.cut_off,
            )
            for place, (scenario, toll, bare) in enumerate(
                zip(self.scenarios, self.tolls, self.unprotected or self.tolls)
            )
        ]
        without = "unprotected_cost# unprotected_affected# unprotected_unserved#"
        cut_off = "cut_off# unprotected_cut_off#"
        return table(f"scenario chance# cost# affected# unserved# {without} lost_ids shown status {cut_off}", rows)

    def section(self, unit: str, shortfall: str) -> Content:
        """`unit` is that of the costs, and `shortfall` the word for those who go without."""
        if len(self.scenarios) < 2:
            return None
        order = sorted(range(len(self.tolls)), key=lambda place: (place != self.shown, -self.tolls[place].cost))
        cases = {"": self.tolls}
        if self.unprotected:
            cases = {f"With {self.plan}": self.tolls, f"Without {self.plan}": self.unprotected}
        chances = self.scenarios[0].chance is not None
        headings = ["Scenario", *["Chance"] * chances]
        endings = ("", f" without {self.plan}")[: len(cases)]
        shortfalls = shortfall_columns([toll.people for tolls in cases.values() for toll in tolls], shortfall)
        counts = shortfalls | {"Affected": "affected"}
        headings += [heading + ending for heading in (*counts, "Cost") for ending in endings]
        rows: list[list[Cell]] = []
        for place in order:
            scenario, tolls = self.scenarios[place], [case[place] for case in cases.values()]
            name = scenario.name + " (not proven)" * (not all(toll.proven for toll in tolls))
            people = [getattr(toll.people, what) for what in counts.values() for toll in tolls]
            rows.append([name, *[percent(scenario.chance or 0, 1)] * chances, *people, *(toll.cost for toll in tolls)])
        short = [*shortfalls.items()][-1]
        title, what = short if any(t.people.unserved for t in [*cases.values()][-1]) else ("Affected", "affected")
        bars = order[:MOST_BARS]
        series = {name or title: [getattr(case[place].people, what) for place in bars] for name, case in cases.items()}
        title = f"Demand {title.lower()}" + f", in the {MOST_BARS} costliest" * (len(order) > MOST_BARS)
        return section(
            "Scenario by scenario",
            f"The map is for “{self.scenarios[self.shown].name}”, and costs are in {unit}. {self._expected(*short)}",
            charts.bars([self.scenarios[place].name for place in bars], series, "", title, stacked=False),
            grid(headings, rows, [0]),
        )

    def _expected(self, shortfall: str, field: str) -> str:
        if self.scenarios[0].chance is None:
            return "No chances were given, so only the worst scenario counts."

        def mean(tolls: Sequence[Toll], what: str) -> str:
            parts = ((s.chance or 0) * getattr(toll.people, what) for s, toll in zip(self.scenarios, tolls))
            return figure(math.fsum(parts), 3)

        def both(tolls: Sequence[Toll]) -> str:
            return f"{mean(tolls, field)} {shortfall.lower()} and {mean(tolls, 'affected')} affected"

        without = f", against {both(self.unprotected)} without {self.plan}" if self.unprotected else ""
        return f"Weighted by their chances, the scenarios leave {both(self.tolls)}{without}."
