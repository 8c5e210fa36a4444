"""Rail critical elements: which bridges, tunnels, lines and yards matter most?"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ..ui.desktop.menu_entry import MenuEntry
from ..ui.rail.findings import RailFindings
from ..ui.rail.limits import caveats
from ..ui.rail.report import rail_report
from ..ui.rail.schedule import schedule_sheet
from ..ui.rail.sentences import finding
from .analysis import Analysis
from .interdict import interdiction_name
from .layers import parameters as declare
from .layers.extras import Extras
from .layers.parameters import Parameter
from .layers.run import Run
from .layers.run_names import has_efforts
from .layers.topics import MORE, SOLVING, TRAVEL
from .models.rail.study import RailStudy
from .protect import protection_name
from .readers.railway import railway_parameters, read_railway
from .writers.outputs import Output, write


class RailCritical(Analysis):
    ID = "railcritical"
    TITLE = "Rail critical elements: which lines and yards matter most?"
    TAGS = "railway, bridge, tunnel, yard, unit train, interdiction, schedule"
    MENU = MenuEntry(50)
    HELP_PAGE = "docs/models/rail.md"
    MAIN = "NETWORK LINK_ID LINK_CAPACITY VULNERABLE ORIGINS DESTINATIONS TRAINS YARDS LOSSES BUDGET RUN_NAME"
    TOPICS = {
        MORE: "CLOSED LINK_LOSS_COST YARD_LOSS_COST",
        "Origins, destinations and yards": "ORIGIN_ID SUPPLY DESTINATION_ID YARD_ID YARD_CAPACITY",
        "Trains and their costs": "DAYS PERIOD_HOURS FLEET TURNAROUND_HOURS DISTANCE_COST DELAY_COST PENALTY",
        "Track": f"DEFAULT_CAPACITY {TRAVEL}",
        "Solving": f"{SOLVING} ROUTES",
    }

    def default_name(self, run: Run) -> str:
        question = protection_name(run) if run.number("BUDGET") else interdiction_name(run)
        return f"Rail: {question[0].lower()}{question[1:]}"

    def declare(self) -> list[Parameter]:
        # The desktop stacks new layers by name, and these names put the yards and the trains on top.
        return [
            *railway_parameters(),
            declare.sink("OUTPUT_ELEMENTS", "Critical lines", "Every line: its status, trains, harm and rank."),
            declare.sink("OUTPUT_YARDS", "Yard status", "The same for the yards, if there are any."),
            declare.sink("OUTPUT_DEMAND", "Deliveries", "Unserved trains and waiting, by destination."),
            declare.sink("OUTPUT_FLOWS", "Changes of route", "Trains on each route, before and after.", declare.LINES),
            declare.sink(
                "OUTPUT_SCHEDULE", "Trains", "Waiting and running, for the Temporal Controller.", declare.LINES
            ),
            declare.table("OUTPUT_TRADEOFF", "Cost by budget", "Travel, delay and unserved cost."),
            declare.report(),
        ]

    def answer(self, run: Run) -> dict[str, Any]:
        losses = run.number("LOSSES") if has_efforts(run) else run.whole("LOSSES")
        given = read_railway(run)

        watch = run.solving(0.1, 0.9)
        study = RailStudy(given.railway, losses, run.whole("BUDGET"), watch.part(0.0, 0.1))
        answer = study.answer(watch.part(0.1, 0.6))
        found = RailFindings(given.railway, given.setting, answer)

        extras = Extras(run, watch.part(0.6, 1))
        wants_ranks = extras.wanted("OUTPUT_ELEMENTS", "OUTPUT_YARDS", "OUTPUT_REPORT")
        if wants_ranks or extras.wanted("OUTPUT_TRADEOFF"):
            tradeoff = study.tradeoff(extras.watch(0.0, 0.5, "OUTPUT_TRADEOFF"))
            found = replace(found, tradeoff=tradeoff, tables_are_whole=study.in_whole_trains)
        found = replace(found, stand_ins=study.ties(answer.worst, watch))
        if wants_ranks:
            harm = study.harm_alone(extras.watch(0.5, 1.0, "OUTPUT_ELEMENTS"))
            found = replace(found, harm=harm, tables_are_whole=study.in_whole_trains)

        for caveat in caveats(found):
            run.watch.warn(caveat)

        outputs = {
            "OUTPUT_ELEMENTS": Output(lambda: found.line_sheet, given.lines),
            "OUTPUT_DEMAND": Output(lambda: found.destination_sheet, given.destinations),
            "OUTPUT_FLOWS": Output(lambda: found.flow_sheet, given.lines),
            "OUTPUT_SCHEDULE": Output(lambda: schedule_sheet(found), given.lines),
            "OUTPUT_TRADEOFF": Output(found.tradeoff_sheet),
        }
        if given.yards:
            outputs["OUTPUT_YARDS"] = Output(lambda: found.yard_sheet, given.yards)
        elif run.given("OUTPUT_YARDS"):
            run.watch.say("There are no yards, so no layer of them is written.")
        worst = answer.worst
        return {
            "STATUS": worst.status.value,
            "BASE_COST": answer.normal.cost,
            "WORST_COST": worst.schedule.cost,
            "UNPROTECTED_COST": answer.unprotected.schedule.cost,
            "BOUND": worst.bound,
            "SPENT": len(worst.protected),
            "SOLVE_SECONDS": answer.seconds,
            "PROTECTED_IDS": found.joined(worst.protected),
            "LOST_IDS": found.joined(worst.lost),
            "FINDING": finding(found),
            **write(run, outputs, lambda: rail_report(found, run)),
        }
