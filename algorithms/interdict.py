"""Interdict: which losses of facilities would hurt most?"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ..ui.facilities.report import interdiction_report
from ..ui.facilities.tables import envelope_sheet
from .base import COMMON_VALUES, PEOPLE_VALUES, Algorithm
from .extras import Extras
from .layers import parameters as declare
from .layers.parameters import Parameter
from .layers.run import Run
from .models.facilities.service import serve
from .models.study import decision
from .models.study.study import Study
from .readers.districts import read_districts
from .readers.question import input_parameters, model_parameters, read_approach, read_question
from .writers.facility_outputs import begin_findings, element_parameter, layer_parameters, with_harm, write_findings
from .writers.outputs import Output
from .writers.scenes import scene_parameters


class Interdict(Algorithm):
    ID = "interdict"
    TITLE = "Interdict: which losses hurt most?"
    TAGS = "interdiction, worst case, critical facilities, vulnerability, what-if, RIM"
    RETURNS = (*COMMON_VALUES, *PEOPLE_VALUES, "PROTECTED_LINK_IDS", "LOST_LINK_IDS")

    def declare(self) -> list[Parameter]:
        return [
            *input_parameters(),
            *model_parameters(),
            *declare.advanced(
                declare.switch(
                    "KEEP_FLOWS",
                    "Move only the disrupted deliveries",
                    "For a what-if with capacities: deliveries from working facilities stay as they are.",
                )
            ),
            *layer_parameters(),
            element_parameter(),
            *scene_parameters(),
            declare.sink(
                "OUTPUT_TRADEOFF",
                "Worst and best case by number of losses",
                "A table, from no losses up.",
                declare.TABLE,
                usual=False,
            ),
            declare.report(),
        ]

    def answer(self, run: Run) -> dict[str, Any]:
        question, trips = read_question(run)
        districts, study = read_districts(trips), Study(question, read_approach(run))
        watch = run.solving(0.2, 0.9)
        answer = study.interdict(watch.part(0.0, 0.5))

        found = begin_findings(study, trips, answer, protecting=False, districts=districts)
        ranked = found.elements is not None and run.given("OUTPUT_ELEMENTS")
        extras = Extras(run, watch.part(0.5, 1.0))
        if study.keeps_flows:
            found = replace(found, reallocated=serve(question, study.deliveries, question.threat.out, (), run.watch))
        if extras.wanted("OUTPUT_FACILITIES", "OUTPUT_REPORT") or ranked:
            found = with_harm(
                found, study, extras.watch(0.0, 0.3, "OUTPUT_ELEMENTS" if ranked else "OUTPUT_FACILITIES")
            )
        if extras.wanted("OUTPUT_TRADEOFF", "OUTPUT_FACILITIES", "OUTPUT_REPORT") or ranked:
            found = replace(found, envelope=decision.envelope(study, (), extras.watch(0.3, 1.0, "OUTPUT_TRADEOFF")))
        return write_findings(
            run, trips, found, {"OUTPUT_TRADEOFF": Output(lambda: envelope_sheet(found))}, interdiction_report
        )
