"""The outputs that Interdict and Protect share."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ...ui.facilities.findings import Findings
from ...ui.facilities.sentences import caveats, finding
from . import parameters as declare
from .outputs import Output, write
from .parameters import Parameter
from .run import Run
from .trips import Trips


def layer_parameters() -> list[Parameter]:
    # The desktop stacks new layers by name, and these names put the facilities on top.
    return [
        declare.sink("OUTPUT_FACILITIES", "Facility status", "Every facility, with its status and its load."),
        declare.sink(
            "OUTPUT_DEMAND",
            "Demand before and after",
            "Every demand point, with its facility and cost before and after.",
        ),
        declare.sink("OUTPUT_FLOWS", "Assigned trips", "Who goes where, before and after, along the roads if any."),
    ]


def write_findings(
    run: Run, trips: Trips, found: Findings, tables: dict[str, Output], report: Callable[[Findings], str]
) -> dict[str, Any]:
    answer = found.answer
    for caveat in caveats(found):
        run.watch.warn(caveat)
    if run.given("OUTPUT_REGRET") and found.regret is None:
        run.watch.warn("Time ran out before the regret table was worked out, so it is empty.")
    layers = {
        "OUTPUT_FACILITIES": Output(lambda: found.facility_sheet, trips.facilities),
        "OUTPUT_DEMAND": Output(lambda: found.change.demand_sheet, trips.demand),
        "OUTPUT_FLOWS": Output(found.change.flow_sheet, trips.demand),
    }
    return {
        "STATUS": answer.status.value,
        "BASE_COST": answer.base_cost,
        "WORST_COST": answer.worst_cost,
        "UNPROTECTED_COST": answer.unprotected_cost,
        "BOUND": answer.bound,
        "SPENT": answer.spent,
        "SOLVE_SECONDS": answer.seconds,
        "PROTECTED_IDS": trips.facilities.joined(found.protected),
        "LOST_IDS": trips.facilities.joined(answer.lost),
        "FINDING": finding(found),
        **write(run, {**layers, **tables}, lambda: report(found)),
    }
