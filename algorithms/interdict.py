"""Interdict: which losses of facilities would hurt most?"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ..ui.desktop.menu_entry import MenuEntry
from ..ui.facilities.findings import Findings
from ..ui.facilities.report import interdiction_report
from ..ui.facilities.tables import envelope_sheet
from .analysis import ANALYSIS_VALUES, PEOPLE_VALUES, ROAD_VALUES, Analysis
from .layers import parameters as declare
from .layers.extras import Extras
from .layers.parameters import Parameter
from .layers.run import Run
from .layers.run_names import has_efforts, hazards_and_closures
from .layers.topics import FACILITY_TOPICS, HAZARDS, ROADS, SITES
from .models.facilities.service import serve
from .models.study import decision
from .models.study.study import Study
from .readers.districts import read_districts
from .readers.question import input_parameters, model_parameters, read_approach, read_question
from .words import figure, listing, losses_named
from .writers.facility_outputs import begin_findings, element_parameter, layer_parameters, with_harm, write_findings
from .writers.outputs import Output
from .writers.scenes import scene_parameters


class Interdict(Analysis):
    ID = "interdict"
    TITLE = "Interdict: which losses hurt most?"
    TAGS = "interdiction, worst case, critical facilities, vulnerability, what-if, RIM"
    MENU = MenuEntry(20)
    HELP_PAGE = "docs/choosing.md"
    MAIN = f"{SITES} CAPACITY LOSSES {ROADS} {HAZARDS} RUN_NAME"
    TOPICS = FACILITY_TOPICS
    VALUES = ANALYSIS_VALUES | PEOPLE_VALUES | ROAD_VALUES

    def default_name(self, run: Run) -> str:
        return interdiction_name(run)

    def declare(self) -> list[Parameter]:
        return [
            *input_parameters(),
            *model_parameters(),
            declare.switch(
                "KEEP_FLOWS",
                "Move only the disrupted deliveries",
                "For a what-if with capacities: deliveries from working facilities stay as they are.",
            ),
            *layer_parameters(),
            element_parameter(),
            *scene_parameters(),
            declare.table("OUTPUT_TRADEOFF", "Worst and best case by number of losses", "A table, from no losses up."),
            declare.report(),
        ]

    def answer(self, run: Run) -> dict[str, Any]:
        question, trips = read_question(run)
        districts = read_districts(trips)
        study = Study(question, read_approach(run))

        watch = run.solving(0.2, 0.9)
        answer = study.interdict(watch.part(0.0, 0.5))
        found = begin_findings(study, trips, answer, protecting=False, districts=districts)
        found = _with_extras(found, study, Extras(run, watch.part(0.5, 1.0)))

        tables = {"OUTPUT_TRADEOFF": Output(lambda: envelope_sheet(found))}
        return write_findings(run, trips, found, tables, interdiction_report)


def _with_extras(found: Findings, study: Study, extras: Extras) -> Findings:
    """Add the tables that the wanted outputs need."""
    if study.keeps_flows:
        question = study.question
        reallocated = serve(question, study.deliveries, question.threat.out, (), found.watch)
        found = replace(found, reallocated=reallocated)
    ranks_roads = found.elements is not None and extras.wanted("OUTPUT_ELEMENTS")
    ranking = "OUTPUT_ELEMENTS" if ranks_roads else "OUTPUT_FACILITIES"
    if extras.wanted(ranking, "OUTPUT_REPORT"):
        found = with_harm(found, study, extras.watch(0.0, 0.3, ranking))
    if extras.wanted(ranking, "OUTPUT_TRADEOFF", "OUTPUT_REPORT"):
        found = replace(found, envelope=decision.envelope(study, (), extras.watch(0.3, 1.0, "OUTPUT_TRADEOFF")))
    return found


def interdiction_name(run: Run) -> str:
    """Such as "The worst 2 losses after closed roads"."""
    losses = run.number("LOSSES")
    if not losses:
        return _what_if_name(run)
    worst = f"losses for an effort of {figure(losses)}" if has_efforts(run) else losses_named(losses)
    events = hazards_and_closures(run)
    return f"The worst {worst} after {listing(events)}" if events else f"The worst {worst}"


def _what_if_name(run: Run) -> str:
    """Such as "What if North and Harbour close?"."""
    named = [name.strip() for name in run.texts("OUT_IDS") if name.strip()]
    out = list(named)
    if run.given("ALREADY_LOST"):
        out.append("others" if named else "some facilities")
    elif run.given("OUT_SELECTED"):
        out.append("others" if named else "the selected facilities")
    facilities = listing(out, 3)

    events = hazards_and_closures(run)
    if events and out:
        events.append(f"{facilities} out")
    if events:
        return f"What if: {listing(events)}"
    if not out:
        return "A normal day"
    if len(out) == len(named) == 1:
        return f"What if {facilities} closes?"
    return f"What if {facilities} close?"
