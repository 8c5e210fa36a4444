"""Protect: which facilities should a limited budget protect?"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ..ui.desktop.menu_entry import MenuEntry
from ..ui.facilities.findings import Findings
from ..ui.facilities.report import protection_report
from ..ui.facilities.tables import alternatives_sheet, regret_sheet, tradeoff_sheet
from .analysis import ANALYSIS_VALUES, PEOPLE_VALUES, ROAD_VALUES, Analysis
from .layers import parameters as declare
from .layers.extras import Extras
from .layers.layer import Layer
from .layers.parameters import Parameter
from .layers.run import Run
from .layers.run_names import purpose
from .layers.topics import FACILITY_TOPICS, HAZARDS, ROADS, SITES
from .models.status import below
from .models.study import decision
from .models.study.study import Study
from .models.system import Members, members_of
from .readers.districts import read_districts
from .readers.question import input_parameters, model_parameters, read_approach, read_question
from .watch import WORK_A_SECOND, Watch
from .words import figure
from .writers.facility_outputs import begin_findings, element_parameter, layer_parameters, with_harm, write_findings
from .writers.outputs import Output
from .writers.scenes import scene_parameters

RECONNECTION_WORK = 2 * WORK_A_SECOND  # the least that is allowed for seeking a plan that cuts off fewer people


class Protect(Analysis):
    ID = "protect"
    TITLE = "Protect: which facilities should we protect?"
    TAGS = "protection, fortification, resilience, backup, budget, RIMF, S-RIMF, CRIMF"
    MENU = MenuEntry(30)
    HELP_PAGE = "docs/choosing.md"
    MAIN = f"{SITES} CAPACITY BUDGET LOSSES {ROADS} {HAZARDS} RUN_NAME"
    TOPICS = FACILITY_TOPICS
    VALUES = {
        **ANALYSIS_VALUES,
        **PEOPLE_VALUES,
        **ROAD_VALUES,
        "COMPARED_COST": "Cost after the worst losses, under the plan that it is compared with",
    }

    def default_name(self, run: Run) -> str:
        return protection_name(run)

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
            *_options(),
            *layer_parameters(),
            element_parameter(),
            *scene_parameters(),
            declare.table(
                "OUTPUT_TRADEOFF", "Trade-off", "Cost and marginal gain for each budget and number of losses."
            ),
            declare.table("OUTPUT_REGRET", "Regret", "How each plan fares if the number of losses was misjudged."),
            declare.table(
                "OUTPUT_ALTERNATIVES", "Equally good plans", f"Up to {decision.MOST_ALTERNATIVES} other plans."
            ),
            declare.report(),
        ]

    def answer(self, run: Run) -> dict[str, Any]:
        run.excludes("CRITERION", "OUTPUT_ALTERNATIVES")
        run.excludes("COMPARE", "LEVELS")
        question, trips = read_question(run)
        districts = read_districts(trips)
        study = Study(question, read_approach(run))
        on_the_table = _plan_on_the_table(trips.facilities)

        watch = run.solving(0.2, 0.9)
        if on_the_table is None:
            answer = study.protect(watch.part(0.0, 0.6))
            compared = None
        else:
            answer = study.protect(watch.part(0.0, 0.6).share(0.8))  # the rest of the time is for the other plan
            compared = decision.compare(study, on_the_table, watch)
        found = begin_findings(study, trips, answer, protecting=True, compared=compared, districts=districts)
        found = _with_reconnection(found, watch.part(0.6, 0.6))
        found = _with_extras(found, study, Extras(run, watch.part(0.6, 1.0)))

        tables = {
            "OUTPUT_TRADEOFF": Output(lambda: tradeoff_sheet(found)),
            "OUTPUT_REGRET": Output(lambda: regret_sheet(found)),
            "OUTPUT_ALTERNATIVES": Output(lambda: alternatives_sheet(found)),
        }
        results = write_findings(run, trips, found, tables, protection_report)
        return {**results, "COMPARED_COST": compared.outcome.cost if compared else None}


def protection_name(run: Run) -> str:
    """Such as "Protect 5 against 3 losses"."""
    budget = figure(run.number("BUDGET"))
    if any(map(run.given, ("PROTECTION_COST", "LINK_PROTECTION_COST", "LEVELS"))):
        return f"Protect with a budget of {budget} {purpose(run)}"
    return f"Protect {budget} {purpose(run)}"


def _with_reconnection(found: Findings, watch: Watch) -> Findings:
    """The cheapest plan can leave people cut off whom another would reach. Finding that one is worth a short wait."""
    people = found.change.people
    if not (people.total.cut_off and found.question.fortification.budget) or watch.expired:
        return found
    scenario = found.shown.subproblem.scenario if found.shown else None
    watch = watch.share(0.5).allowing(max(RECONNECTION_WORK, watch.worked / 2))
    other = decision.reconnection(found.question, scenario, people.weight, watch)
    is_better = other.protected and below(other.cut_off, people.total.cut_off)
    return replace(found, reconnection=other) if is_better else found


def _with_extras(found: Findings, study: Study, extras: Extras) -> Findings:
    """Add the tables that the wanted outputs need."""
    plan = found.answer.plan
    ranks_roads = found.elements is not None and extras.wanted("OUTPUT_ELEMENTS")
    ranking = "OUTPUT_ELEMENTS" if ranks_roads else "OUTPUT_FACILITIES"
    if extras.wanted(ranking, "OUTPUT_REPORT"):
        found = with_harm(found, study, extras.watch(0.0, 0.1, ranking))
    if extras.wanted(ranking, "OUTPUT_TRADEOFF", "OUTPUT_REPORT"):
        found = replace(found, tradeoff=decision.tradeoff(study, extras.watch(0.1, 0.55, "OUTPUT_TRADEOFF")))
    if extras.wanted("OUTPUT_REGRET", "OUTPUT_REPORT"):
        found = replace(found, regret=decision.regret(study, extras.watch(0.55, 0.7, "OUTPUT_REGRET")))
    if extras.wanted("OUTPUT_ALTERNATIVES", "OUTPUT_REPORT") and not study.normalised:
        others = decision.alternatives(study, plan, extras.watch(0.7, 0.85, "OUTPUT_ALTERNATIVES"))
        found = replace(found, alternatives=others)
    if extras.wanted("OUTPUT_REPORT"):
        found = replace(found, envelope=decision.envelope(study, plan, extras.watch(0.85, 0.95)))
        if len(study.question.threat.distribution) > 1:
            found = replace(found, average=decision.plan_for_the_average(study, extras.watch(0.95, 1.0)))
    return found


def _plan_on_the_table(facilities: Layer) -> Members | None:
    """The facilities that COMPARE names."""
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
