"""Protect: which facilities should a limited budget protect?"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ..ui.facilities.findings import Findings
from ..ui.facilities.report import protection_report
from ..ui.facilities.tables import alternatives_sheet, regret_sheet, tradeoff_sheet
from .base import COMMON_VALUES, PEOPLE_VALUES, Algorithm
from .extras import Extras
from .layers import parameters as declare
from .layers.layer import Layer
from .layers.parameters import Parameter
from .layers.run import Run
from .models.status import below
from .models.study import decision
from .models.study.study import Study
from .models.system import Members, members_of
from .readers.districts import read_districts
from .readers.question import input_parameters, model_parameters, read_approach, read_question
from .watch import WORK_A_SECOND, Watch
from .writers.facility_outputs import begin_findings, element_parameter, layer_parameters, with_harm, write_findings
from .writers.outputs import Output
from .writers.scenes import scene_parameters

RECONNECTION_WORK = 2 * WORK_A_SECOND


class Protect(Algorithm):
    ID = "protect"
    TITLE = "Protect: which facilities should we protect?"
    TAGS = "protection, fortification, resilience, backup, budget, RIMF, S-RIMF, CRIMF"
    RETURNS = (*COMMON_VALUES, *PEOPLE_VALUES, "PROTECTED_LINK_IDS", "LOST_LINK_IDS", "COMPARED_COST")

    def declare(self) -> list[Parameter]:
        return [
            *input_parameters(),
            declare.number(
                "BUDGET",
                "Budget (facilities to protect, or money)",
                "How many facilities can be protected. With a price field or backup levels, what may be spent.",
                1,
            ),
            *model_parameters(protecting=True),
            *declare.advanced(*_options()),
            *layer_parameters(),
            element_parameter(),
            *scene_parameters(),
            *(
                declare.sink(name, label, tip, declare.TABLE, usual=False)
                for name, label, tip in (
                    ("OUTPUT_TRADEOFF", "Trade-off", "Cost and marginal gain for each budget and number of losses."),
                    ("OUTPUT_REGRET", "Regret", "How each plan fares if the number of losses was misjudged."),
                    ("OUTPUT_ALTERNATIVES", "Equally good plans", f"Up to {decision.MOST_ALTERNATIVES} other plans."),
                )
            ),
            declare.report(),
        ]

    def answer(self, run: Run) -> dict[str, Any]:
        run.excludes("CRITERION", "OUTPUT_ALTERNATIVES")
        run.excludes("COMPARE", "LEVELS")
        question, trips = read_question(run)
        districts, study = read_districts(trips), Study(question, read_approach(run))
        on_the_table = _plan_on_the_table(trips.facilities)
        watch = run.solving(0.2, 0.9)
        if on_the_table is None:
            answer, compared = study.protect(watch.part(0.0, 0.6)), None
        else:
            answer = study.protect(watch.part(0.0, 0.6).share(0.8))
            compared = decision.compare(study, on_the_table, watch)

        found = begin_findings(study, trips, answer, protecting=True, compared=compared, districts=districts)
        found = _with_reconnection(found, watch.part(0.6, 0.6))
        ranked = found.elements is not None and run.given("OUTPUT_ELEMENTS")
        extras = Extras(run, watch.part(0.6, 1.0))
        if extras.wanted("OUTPUT_FACILITIES", "OUTPUT_REPORT") or ranked:
            found = with_harm(
                found, study, extras.watch(0.0, 0.1, "OUTPUT_ELEMENTS" if ranked else "OUTPUT_FACILITIES")
            )
        if extras.wanted("OUTPUT_TRADEOFF", "OUTPUT_FACILITIES", "OUTPUT_REPORT") or ranked:
            found = replace(found, tradeoff=decision.tradeoff(study, extras.watch(0.1, 0.55, "OUTPUT_TRADEOFF")))
        if extras.wanted("OUTPUT_REGRET", "OUTPUT_REPORT"):
            found = replace(found, regret=decision.regret(study, extras.watch(0.55, 0.7, "OUTPUT_REGRET")))
        if extras.wanted("OUTPUT_ALTERNATIVES", "OUTPUT_REPORT") and not study.normalised:
            others = decision.alternatives(study, answer.plan, extras.watch(0.7, 0.85, "OUTPUT_ALTERNATIVES"))
            found = replace(found, alternatives=others)
        if extras.wanted("OUTPUT_REPORT"):
            found = replace(found, envelope=decision.envelope(study, answer.plan, extras.watch(0.85, 0.95)))
            if len(question.threat.distribution) > 1:
                found = replace(found, average=decision.plan_for_the_average(study, extras.watch(0.95, 1.0)))
        tables = {
            "OUTPUT_TRADEOFF": Output(lambda: tradeoff_sheet(found)),
            "OUTPUT_REGRET": Output(lambda: regret_sheet(found)),
            "OUTPUT_ALTERNATIVES": Output(lambda: alternatives_sheet(found)),
        }
        results = write_findings(run, trips, found, tables, protection_report)
        return {**results, "COMPARED_COST": compared.outcome.cost if compared else None}


def _with_reconnection(found: Findings, watch: Watch) -> Findings:
    """The cheapest plan can leave people cut off whom another would reach. Finding that one is worth a short wait."""
    people, question = found.change.people, found.question
    if not (people.total.cut_off and question.fortification.budget) or watch.expired:
        return found
    scenario = found.shown.subproblem.scenario if found.shown else None
    watch = watch.share(0.5).allowing(max(RECONNECTION_WORK, watch.worked / 2))
    other = decision.reconnection(question, scenario, people.weight, watch)
    is_better = other.protected and below(other.cut_off, people.total.cut_off)
    return replace(found, reconnection=other) if is_better else found


def _plan_on_the_table(facilities: Layer) -> Members | None:
    run = facilities.run
    if not run.given("COMPARE"):
        return None
    chosen = members_of(facilities.matching("COMPARE", False))
    if not chosen:
        run.watch.warn(f"{facilities.title}: no facility matches COMPARE, so the plan on the table protects nothing.")
    return chosen


def _options() -> list[Parameter]:
    return [
        declare.field(
            "PROTECTION_COST",
            "Price of protection field (in the unit of the budget)",
            "Default: 1 each. Facilities that are already protected are free.",
            "FACILITIES",
        ),
        declare.expression(
            "COMPARE",
            "Plan on the table, to compare with",
            "The facilities that another plan would protect. Its worst case is worked out too, whatever it costs.",
            "FACILITIES",
        ),
        declare.text(
            "PROBABILITIES",
            "Probabilities of 1, 2, … losses",
            "Such as 0.5;0.3;0.2, or one of increasing, decreasing and uniform. Costs are then expected worst cases.",
        ),
        declare.layer(
            "LEVELS",
            "Backup levels",
            "A table with the fields level, cost, capacity and ramp (periods to reach it), and optionally facility. "
            "Protecting a facility is then choosing one level for it.",
            declare.TABLE,
            optional=True,
        ),
        declare.number("PERIODS", "Length of the outage (periods)", "Costs add up over them.", 1, whole=True, least=1),
        declare.field(
            "DEMAND_BY_PERIOD", "Demand fields, one a period", "In the order of the periods.", "DEMAND", several=True
        ),
        declare.field(
            "CAPACITY_BY_PERIOD",
            "Capacity fields, one a period",
            "In the order of the periods.",
            "FACILITIES",
            several=True,
        ),
        declare.choice(
            "CRITERION",
            "Criterion",
            "The second reproduces Parajuli et al. It can understate the worst case, and proves nothing.",
            ["Least total cost", "Range-normalised travel and unserved cost"],
        ),
    ]
