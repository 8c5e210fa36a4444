"""The finding and the report of Locate and harden."""

from __future__ import annotations

import math

import numpy as np

from ...algorithms.models.siting.study import Plan
from ...algorithms.models.status import Status
from ..report import charts, svgmap
from ..report.markup import Content
from ..report.page import closing, doubt, grid, page, section
from ..words import against, counted, figure, listing, losses_named, measured
from .findings import SitingFindings


def finding(found: SitingFindings) -> str:
    plan, problem, names = found.plan, found.brief.problem, found.setting.facilities.names
    new = names(np.flatnonzero(plan.layout.built & ~problem.given.built))
    hardened = names(np.flatnonzero(plan.layout.hardened & ~problem.given.hardened))
    action = f"Build at {listing(new, 12)}" if new else "Build nothing new"
    action += (
        f", and harden {'them all' if hardened == new and len(new) > 1 else listing(hardened, 12)}" if hardened else ""
    )
    trips = f"The longest trip is then {measured(plan.normal_radius, found.unit)}"
    if problem.losses:
        lost = f" ({listing(names(plan.lost))})" if plan.lost else ""
        trips += (
            f" on a normal day, and {measured(plan.worst_radius, found.unit)} after the worst {_losses(found)}{lost}"
        )
    return f"{action}, at a cost of {figure(plan.spent)}. {trips}."


def siting_report(found: SitingFindings) -> str:
    plan, change = found.plan, found.change
    budget = (
        "the least that will do" if found.brief.target_radius is not None else f"of a budget of {figure(plan.budget)}"
    )
    return page(
        "Where should we build, and what should we harden?",
        plan.status.value,
        finding(found),
        [
            ("Longest trip, normal day", plan.normal_radius, found.unit),
            (f"After the worst {_losses(found)}", plan.worst_radius, against(plan.worst_radius, plan.normal_radius)),
            ("Facilities", int(plan.layout.built.sum()), f"{plan.layout.hardened.sum()} of them hardened"),
            ("Spent", plan.spent, budget),
        ],
        svgmap.draw(
            [found.site_sheet, change.demand_sheet, change.flow_sheet(svgmap.MOST_SHAPES)], found.setting.backdrop()
        ),
        _sites(found),
        _rivals(found),
        _frontier(found),
        closing(_proof(found), _assumptions(found), found.setting.warnings),
    )


def _losses(found: SitingFindings) -> str:
    return losses_named(found.brief.problem.losses)


def _sites(found: SitingFindings) -> Content:
    columns, keys = found.site_sheet.columns, found.setting.facilities.keys
    words = {"open": "", "hardened": ", hardened", "lost": ", lost in the worst case"}
    rows = [
        (
            keys[j],
            ("Existing" if columns["existing"][j] == "yes" else "New") + words[columns["status"][j]],
            *(float(columns[name][j]) for name in ("spent", "load_before", "load_after")),
        )
        for j in np.flatnonzero(found.plan.layout.built).tolist()
    ]
    load = f"Loads are in {found.setting.weight or 'demand points'}."
    return section(
        "The facilities", load, grid(["Site", "Status", "Cost", "Normal load", "Load after the losses"], rows)
    )


def _row(plan: Plan) -> tuple[float, float | str, int, int, float]:
    worst = plan.worst_radius if math.isfinite(plan.worst_radius) else "no service"
    return plan.normal_radius, worst, int(plan.layout.built.sum()), int(plan.layout.hardened.sum()), plan.spent


def _rivals(found: SitingFindings) -> Content:
    if not found.rivals:
        return None
    plans = {name: plan for name, plan in {"This plan": found.plan, **found.rivals}.items() if plan}
    drawn = {name.split(" (")[0]: plan for name, plan in plans.items() if math.isfinite(plan.worst_radius)}
    series = {
        "Normal day": [plan.normal_radius for plan in drawn.values()],
        f"After the worst {_losses(found)}": [plan.worst_radius for plan in drawn.values()],
    }
    impossible = [name.lower() for name, plan in found.rivals.items() if plan is None]
    return section(
        "Other ways to spend the same budget",
        charts.bars(list(drawn), series, "", f"Longest trip ({found.unit})", stacked=False),
        grid(
            ["Plan", "Normal day", "After the losses", "Facilities", "Hardened", "Spent"],
            [(name + doubt(plan.status), *_row(plan)) for name, plan in plans.items()],
            [0],
        ),
        f"The budget gives no plan {' or '.join(impossible)}." if impossible else "",
    )


def _frontier(found: SitingFindings) -> Content:
    plans = found.frontier.rows
    if len(plans) < 2:
        return None
    curve = {"Worst case": [(plan.budget, plan.worst_radius) for plan in plans]}
    return section(
        "What each budget buys",
        "The shortest longest trip after the losses that each budget allows. Smaller budgets may give no plan at all.",
        charts.lines(curve, "Budget", f"Longest trip after the losses ({found.unit})"),
        grid(
            ["Budget", "Normal day", "After the losses", "Facilities", "Hardened", "Spent"],
            [(figure(plan.budget) + doubt(plan.status), *_row(plan)) for plan in plans],
            [len(plans) - 1],
        ),
    )


def _proof(found: SitingFindings) -> list[str]:
    brief, plan = found.brief, found.plan
    if brief.location_share:
        steps = "optimal by itself" if plan.status == Status.OPTIMAL else "not proven best"
        claim = f"Each of the two steps is {steps}. Deciding both at once can do better."
    elif plan.status != Status.OPTIMAL:
        claim = f"This plan is not proven best. No plan at its cost keeps the longest trip below {figure(plan.bound)}."
    elif brief.target_radius is not None:
        claim = "No cheaper plan will do, and none at this cost has a shorter longest trip after the losses."
    else:
        claim = (
            "No plan within the budget has a shorter longest trip after the losses. Of those that equal it, none is "
            "better on a normal day, and of those none is cheaper."
        )
    return [claim, "The longest trip and the cost were recomputed from the plan alone, and agreed."]


def _assumptions(found: SitingFindings) -> list[str]:
    brief, setting = found.brief, found.setting
    return [
        f"Demand is {counted(len(setting.demand), 'point')} of “{setting.demand.layer}”. "
        + (
            f"Each trip is multiplied by “{setting.weight}”."
            if found.weighted and setting.weight
            else "Every trip counts alike."
        ),
        f"“{setting.facilities.layer}” has {counted(len(setting.facilities), 'site')}, for one facility each.",
        setting.travel,
        "Everyone uses the nearest working facility, which has room for all. A hardened facility cannot be lost.",
        "The losses are the worst possible, not the most likely. Those shown cause the longest trip.",
        f"No trip on a normal day may exceed {figure(brief.normal_radius)}." if brief.normal_radius < math.inf else "",
    ]
