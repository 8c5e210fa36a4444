"""The report of Locate and harden."""

from __future__ import annotations

import math

import numpy as np

from ...algorithms.models.facilities.allocation import Measure
from ...algorithms.models.siting.study import Plan
from ...algorithms.models.status import Status, below
from ...algorithms.words import counted, figure, measured, sentence
from ..common.affected import affected_section, people_figures
from ..report import charts, svgmap
from ..report.markup import Content
from ..report.page import Cell, Figure, Origin, closing, doubt, grid, page, section
from .findings import SitingFindings
from .sentences import MEASURES, finding, measure_name, price_of_resilience, worst_case


def siting_report(found: SitingFindings, run: Origin) -> str:
    change, scene = found.change, found.scene
    sheets = scene.among(change.map_sheets) if scene else change.map_sheets
    return page(
        "Where should we build, and what should we harden?",
        found.plan.status.value,
        finding(found),
        _figures(found),
        svgmap.draw([found.site_sheet, *sheets], found.setting.backdrop()),
        _sites(found),
        affected_section(change),
        found.scenario_table().section(found.unit, change.shortfall) if scene else None,
        _rivals(found),
        _frontier(found),
        closing(_proof(found), _assumptions(found)),
        run=run,
    )


def _figures(found: SitingFindings) -> list[Figure]:
    plan, failing = found.plan, found.problem.can_fail
    spent = "the least found" if found.brief.target_radius is not None else f"of a budget of {figure(plan.budget)}"
    hardened = f"{figure(plan.layout.hardened.sum())} hardened; " * failing
    normally = f", {_worst_heading(found).lower()}; {figure(plan.normal)} on a normal day" * failing
    told = (
        found.problem.measure == Measure.UNCOVERED
        and not found.problem.expected
        and not found.change.people.total.left_out
    )
    return [
        *(one for one in people_figures(found.change) if failing or one[0] != "Affected"),
        *[(measure_name(found).capitalize(), plan.worst, found.unit + normally)] * (not told),
        ("Facilities", int(plan.layout.built.sum()), f"{hardened}spent {figure(plan.spent)}, {spent}"),
    ]


def _sites(found: SitingFindings) -> Content:
    columns, keys = found.site_sheet.columns, found.setting.facilities.keys
    words = {"open": "", "hardened": ", hardened", "lost": ", lost in the worst case"}
    shown = {"spent": "Cost", "load_before": "Normal load", "load_after": "Load in the worst case"}
    names = list(shown)[: 2 + found.problem.can_fail]
    rows = [
        (
            keys[j],
            ("Existing" if columns["existing"][j] == "yes" else "New") + words[columns["status"][j]],
            *(float(columns[name][j]) for name in names),
        )
        for j in sorted(np.flatnonzero(found.plan.layout.built).tolist(), key=lambda j: not columns["spent"][j])
    ]
    load = f"Loads are in {found.setting.weight or 'demand points'}."
    return section("The facilities", load, grid(["Site", "Status", *map(shown.__getitem__, names)], rows))


def _worst_heading(found: SitingFindings) -> str:
    return "Expected" if found.problem.expected else "Worst case"


def _table(found: SitingFindings, first: str, plans: list[tuple[str, Plan]], marked: int) -> Content:
    failing = found.problem.can_fail

    def row(name: str, plan: Plan) -> list[Cell]:
        only_ties = (
            plan.proven and not below(plan.bound, plan.worst) and first == "Budget" and not found.brief.location_share
        )
        note = "" if plan.ties_broken else " (ties not settled)" if only_ties else doubt(plan.status)
        worst: list[Cell] = [plan.worst if math.isfinite(plan.worst) else "no service"]
        counts: list[Cell] = [int(plan.layout.built.sum()), int(plan.layout.hardened.sum())]
        return [name + note, plan.normal, *worst[:failing], *counts[: 1 + failing], plan.spent]

    headings = ["Normal day", _worst_heading(found), "Facilities", "Hardened"] if failing else ["Result", "Facilities"]
    return grid([first, *headings, "Spent"], [row(*pair) for pair in plans], [marked])


def _rivals(found: SitingFindings) -> Content:
    if not found.rivals:
        return None
    plans = {name: plan for name, plan in {"This plan": found.plan, **found.rivals}.items() if plan}
    drawn = {name.split(" (")[0]: plan for name, plan in plans.items() if math.isfinite(plan.worst)}
    series = {
        "Normal day": [plan.normal for plan in drawn.values()],
        _worst_heading(found): [plan.worst for plan in drawn.values()],
    }
    impossible = [name.lower() for name, plan in found.rivals.items() if plan is None]
    title = f"{measure_name(found, *plans.values()).capitalize()} ({found.unit})"
    return section(
        "What resilience costs, and what it saves",
        price_of_resilience(found),
        charts.bars(list(drawn), series, "", title, stacked=False),
        _table(found, "With the same budget", list(plans.items()), 0),
        f"No plan was found {' or '.join(impossible)}." if impossible else "",
    )


def _frontier(found: SitingFindings) -> Content:
    plans = found.frontier.rows
    if len(plans) < 2:
        return None
    name = measure_name(found, *plans)
    curve = {_worst_heading(found): [(plan.budget, plan.worst) for plan in plans]}
    unproven = {(plan.budget, plan.worst) for plan in plans if below(plan.bound, plan.worst) or not plan.proven}
    return section(
        "What each budget buys",
        sentence(f"the {name} {worst_case(found)}, under the plan for each budget")
        + " Smaller budgets may give no plan at all.",
        charts.lines(curve, "Budget", f"{name.capitalize()} ({found.unit})", unproven),
        _table(found, "Budget", [(figure(plan.budget), plan) for plan in plans], len(plans) - 1),
    )


def _proof(found: SitingFindings) -> list[str]:
    brief, plan, name = found.brief, found.plan, f"{measure_name(found)} {worst_case(found)}"
    if brief.location_share:
        steps = "optimal by itself" if plan.status == Status.OPTIMAL else "not proven best"
        claim = f"Each of the two steps is {steps}. Deciding both at once can do better."
    elif plan.status != Status.OPTIMAL:
        within = "within the budget" if brief.target_radius is None else "at its cost"
        claim = f"This plan is not proven best. No plan {within} brings the {name} below {figure(plan.bound)}."
    elif brief.target_radius is not None:
        claim = f"No cheaper plan will do, and none at this cost has a lower {name}."
    else:
        claim = f"No plan within the budget has a lower {name}, by more than one part in a million."
    if plan.ties_broken and not brief.location_share:
        normal = "none is better on a normal day, and of those " * found.problem.can_fail
        claim += f" Of the plans that equal it, {normal}none is cheaper."
    return [claim, "The result and the spending were recomputed from the plan alone, and agreed."]


def _assumptions(found: SitingFindings) -> list[str]:
    brief, problem, setting = found.brief, found.problem, found.setting
    weighted = setting.weight and (found.ground.weighted or not problem.longest)
    return [
        f"Demand is {counted(len(setting.demand), 'point')} of “{setting.demand.layer}”. "
        + (f"Each counts by its “{setting.weight}”." if weighted else "Every point counts alike."),
        f"“{setting.facilities.layer}” has {counted(len(setting.facilities), 'site')}, for one facility each.",
        setting.travel,
        "Everyone uses the nearest working facility, which has room for all. A hardened facility cannot be lost.",
        f"The losses are the worst possible for the {MEASURES[problem.measure]}, not the most likely."
        * bool(problem.losses),
        *(found.scene.assumptions(found.ground.scenarios, bool(problem.losses)) if found.scene else ()),
        f"Demand is covered within {measured(problem.cover_radius, setting.unit)} of a working facility."
        * (problem.measure == Measure.UNCOVERED),
        f"Going unserved counts as a trip of {measured(problem.penalty, setting.unit)}."
        * math.isfinite(problem.penalty),
        f"No trip on a normal day may exceed {figure(brief.normal_radius)}." * math.isfinite(brief.normal_radius),
    ]
