"""Locate and harden: where should we build, and what should we harden?"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..ui.siting.findings import SitingFindings
from ..ui.siting.report import finding, siting_report
from .base import COMMON_VALUES, Algorithm
from .extras import Extras
from .layers import parameters as declare
from .layers.brief import brief_parameters, explain, read_brief
from .layers.facility_outputs import layer_parameters
from .layers.outputs import Output, write
from .layers.parameters import Parameter
from .layers.run import Run
from .models.siting.planner import OutOfReach, TooPoor
from .models.siting.study import SitingStudy


class LocateHarden(Algorithm):
    ID = "locateharden"
    TITLE = "Locate and harden: where should we build?"
    TAGS = "siting, location, p-center, hardening, longest trip, RANPCP, MFLHP"
    RETURNS = (*COMMON_VALUES, "BUILT_IDS")

    def declare(self) -> list[Parameter]:
        tip = "The shortest longest trip for each budget up to yours."
        frontier = declare.sink("OUTPUT_TRADEOFF", "Budget against longest trip", tip, declare.TABLE, usual=False)
        return [*brief_parameters(), *layer_parameters(), frontier, declare.report()]

    def answer(self, run: Run) -> dict[str, Any]:
        given = read_brief(run)
        study, watch = SitingStudy(given.brief), run.solving(0.15, 0.9)
        try:
            plan = study.answer(watch.part(0.0, 0.6))
        except (TooPoor, OutOfReach) as problem:
            raise explain(run, given, problem) from None

        trips = given.trips
        found = SitingFindings(given.brief, trips.setting, given.costs, given.weight, run.switch("WEIGHTED"), plan)
        extras = Extras(run, watch.part(0.6, 1.0), study.seconds)
        if extras.wanted("OUTPUT_TRADEOFF", "OUTPUT_REPORT"):
            found = replace(found, frontier=study.frontier(plan, extras.watch(0.0, 0.6, "OUTPUT_TRADEOFF")))
            if not found.frontier.complete:
                run.watch.warn("Time ran out before the table of budgets was complete.")
        if extras.wanted("OUTPUT_REPORT"):
            found = replace(found, rivals=study.rivals(plan, extras.watch(0.6, 1.0)))
        outputs = {
            "OUTPUT_FACILITIES": Output(lambda: found.site_sheet, trips.facilities),
            "OUTPUT_DEMAND": Output(lambda: found.change.demand_sheet, trips.demand),
            "OUTPUT_FLOWS": Output(lambda: found.change.flow_sheet(), trips.demand),
            "OUTPUT_TRADEOFF": Output(found.frontier_sheet),
        }
        return {
            "STATUS": plan.status.value,
            "BASE_COST": plan.normal_radius,
            "WORST_COST": plan.worst_radius,
            "UNPROTECTED_COST": plan.unhardened_radius if math.isfinite(plan.unhardened_radius) else None,
            "BOUND": plan.bound,
            "SPENT": plan.spent,
            "SOLVE_SECONDS": study.seconds,
            "BUILT_IDS": trips.facilities.joined(np.flatnonzero(plan.layout.built)),
            "PROTECTED_IDS": trips.facilities.joined(np.flatnonzero(plan.layout.hardened)),
            "LOST_IDS": trips.facilities.joined(plan.lost),
            "FINDING": finding(found),
            **write(run, outputs, lambda: siting_report(found)),
        }
