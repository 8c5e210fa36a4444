"""The report of Locate and harden."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...algorithms.models.facilities.allocation import Measure
from ...algorithms.models.siting.study import Plan
from ...algorithms.models.status import below
from ...algorithms.words import figure, paragraph
from ..common.affected_report import affected_sections, people_figures
from ..report import charts, svgmap
from ..report.markup import Content
from ..report.page import Cell, Figure, Origin, closing, doubt, grid, page, section
from .costs import measure_name, worst_case
from .findings import SitingFindings
from .limits import assumptions, proof
from .sentences import finding, price_of_resilience

# By a facility's `existing` and `status` in its layer.
STATUS_LABELS = {
    ("no", "open"): "New",
    ("no", "hardened"): "New, hardened",
    ("no", "lost"): "New, lost in the worst case",
    ("yes", "open"): "Existing",
    ("yes", "hardened"): "Existing, hardened",
    ("yes", "lost"): "Existing, lost in the worst case",
}


def siting_report(found: SitingFindings, run: Origin) -> str:
    return page(
        "Where should we build, and what should we harden?",
        found.plan.status.value,
        finding(found),
        _figures(found),
        _map(found),
        _sites(found),
        affected_sections(found.change),
        found.scenario_table().section(found.unit, found.change.shortfall) if found.scene else None,
        _rivals(found),
        _frontier(found),
        closing(proof(found), assumptions(found)),
        run=run,
    )


def _figures(found: SitingFindings) -> list[Figure]:
    problem = found.problem
    figures = people_figures(found.change, can_fail=problem.can_fail)
    measure_is_among_them = (
        problem.measure == Measure.UNCOVERED and not problem.expected and not found.change.people.total.left_out
    )
    if not measure_is_among_them:
        figures.append(_measure_figure(found))
    return [*figures, _facilities_figure(found)]


def _measure_figure(found: SitingFindings) -> Figure:
    plan = found.plan
    note = found.unit
    if found.problem.can_fail:
        note = f"{found.unit}, {_worst_heading(found).lower()}; {figure(plan.normal)} on a normal day"
    return measure_name(found).capitalize(), plan.worst, note


def _facilities_figure(found: SitingFindings) -> Figure:
    plan = found.plan
    if found.brief.target_radius is None:
        note = f"spent {figure(plan.spent)}, of a budget of {figure(plan.budget)}"
    else:
        note = f"spent {figure(plan.spent)}, the least found"
    if found.problem.can_fail:
        note = f"{figure(plan.layout.hardened.sum())} hardened; {note}"
    return "Facilities", int(plan.layout.built.sum()), note


def _map(found: SitingFindings) -> Content:
    sheets = [found.site_sheet, *found.change.map_sheets]  # from the top down
    if found.scene:
        sheets += found.scene.map_sheets
    return svgmap.draw(sheets, found.setting.backdrop())


def _sites(found: SitingFindings) -> Content:
    """The table of the plan's facilities. Those on which money is spent come first."""
    columns = found.site_sheet.columns
    numbers = {"Cost": columns["spent"], "Normal load": columns["load_before"]}
    if found.problem.can_fail:
        numbers["Load in the worst case"] = columns["load_after"]
    built = np.flatnonzero(found.plan.layout.built).tolist()
    rows = [
        (
            found.setting.facilities.keys[site],
            STATUS_LABELS[columns["existing"][site], columns["status"][site]],
            *(float(values[site]) for values in numbers.values()),
        )
        for site in sorted(built, key=lambda site: not columns["spent"][site])
    ]
    units = f"Loads are in {found.setting.weight or 'demand points'}."
    return section("The facilities", units, grid(["Site", "Status", *numbers], rows))


def _rivals(found: SitingFindings) -> Content:
    """This plan beside simpler ways to spend the same budget."""
    if not found.rivals:
        return None
    plans = {"This plan": found.plan} | {name: plan for name, plan in found.rivals.items() if plan}
    # A bar has no room for the part of a name that is in brackets.
    drawn = {name.split(" (")[0]: plan for name, plan in plans.items() if math.isfinite(plan.worst)}
    series = {
        "Normal day": [plan.normal for plan in drawn.values()],
        _worst_heading(found): [plan.worst for plan in drawn.values()],
    }
    title = f"{measure_name(found, *plans.values()).capitalize()} ({found.unit})"
    rows = [(name if plan.ties_broken else name + doubt(plan.status), plan) for name, plan in plans.items()]
    impossible = [name.lower() for name, plan in found.rivals.items() if plan is None]
    return section(
        "What resilience costs, and what it saves",
        price_of_resilience(found),
        charts.bars(list(drawn), series, "", title, stacked=False),
        _plan_table(found, "With the same budget", rows, marked=0),
        f"No plan was found {' or '.join(impossible)}." if impossible else None,
    )


def _frontier(found: SitingFindings) -> Content:
    """The best plan for each budget up to this one's."""
    plans = found.frontier.rows
    if len(plans) < 2:
        return None
    name = measure_name(found, *plans)
    text = paragraph(
        f"The {name} {worst_case(found)}, under the plan for each budget.", "Smaller budgets may give no plan at all."
    )
    curve = {_worst_heading(found): [(plan.budget, plan.worst) for plan in plans]}
    unproven = {(plan.budget, plan.worst) for plan in plans if not _measure_is_proven(plan)}
    rows = [(_budget_label(found, plan), plan) for plan in plans]
    return section(
        "What each budget buys",
        text,
        charts.lines(curve, "Budget", f"{name.capitalize()} ({found.unit})", unproven),
        _plan_table(found, "Budget", rows, marked=len(plans) - 1),
    )


def _measure_is_proven(plan: Plan) -> bool:
    """Is it proven that no plan has a lower measure, whether or not the ties are settled?"""
    return plan.proven and not below(plan.bound, plan.worst)


def _budget_label(found: SitingFindings, plan: Plan) -> str:
    budget = figure(plan.budget)
    if plan.ties_broken:
        return budget
    if _measure_is_proven(plan) and not found.brief.location_share:
        return f"{budget} (ties not settled)"
    return budget + doubt(plan.status)


def _plan_table(found: SitingFindings, heading: str, plans: Sequence[tuple[str, Plan]], marked: int) -> Content:
    """A row for each label and its plan. `heading` stands over the labels."""

    def cells(label: str, plan: Plan) -> dict[str, Cell]:
        facilities = int(plan.layout.built.sum())
        if not found.problem.can_fail:
            return {heading: label, "Result": plan.normal, "Facilities": facilities, "Spent": plan.spent}
        return {
            heading: label,
            "Normal day": plan.normal,
            _worst_heading(found): plan.worst if math.isfinite(plan.worst) else "no service",
            "Facilities": facilities,
            "Hardened": int(plan.layout.hardened.sum()),
            "Spent": plan.spent,
        }

    rows = [cells(label, plan) for label, plan in plans]
    return grid(list(rows[0]), [list(row.values()) for row in rows], [marked])


def _worst_heading(found: SitingFindings) -> str:
    return "Expected" if found.problem.expected else "Worst case"
