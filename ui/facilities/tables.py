"""The output tables that help to choose: other budgets, other plans and other numbers of losses."""

from __future__ import annotations

from ...algorithms.models.protection.pool import Plan
from ...algorithms.models.system import Members
from ..sheet import Sheet, table
from .findings import Findings


def tradeoff_sheet(found: Findings) -> Sheet:
    """A row for each budget and number of losses."""
    cells = found.tradeoff.rows
    rows = [
        (
            cell.budget,
            cell.losses,
            cell.cost,
            cell.gain,
            found.menu.spent(cell.plan),
            *_plan_columns(found, cell.plan),
            found.joined(cell.lost | found.threat.out),
            cell.status.value,
        )
        for cell in cells
    ]
    return _with_links(
        found,
        table("budget# losses# cost# marginal_gain# spent# protected_ids levels lost_ids status", rows),
        protected_link_ids=[found.menu.protected(cell.plan) for cell in cells],
        lost_link_ids=[cell.lost for cell in cells],
    )


def envelope_sheet(found: Findings) -> Sheet:
    """A row for each number of losses, with its worst and its best case."""
    bands = found.envelope.rows
    rows = [
        (
            band.losses,
            band.worst.cost,
            band.best.cost,
            found.joined(band.worst.members | found.threat.out),
            found.joined(band.best.members | found.threat.out),
            band.status.value,
        )
        for band in bands
    ]
    return _with_links(
        found,
        table("losses# worst_cost# best_cost# worst_ids best_ids status", rows),
        worst_link_ids=[band.worst.members for band in bands],
        best_link_ids=[band.best.members for band in bands],
    )


def regret_sheet(found: Findings) -> Sheet:
    """A row for each plan and each number of losses that may really occur; none if time ran out."""
    regret = found.regret
    rows = []
    protected = []
    if regret:
        for stance in regret.stances:
            for losses, cost in stance.costs.items():
                row = (
                    stance.planned_for,
                    losses,
                    cost,
                    stance.regrets[losses],
                    stance.most_regret,
                    stance is regret.safest,
                    *_plan_columns(found, stance.plan),
                    found.joined(regret.core),
                    stance.status.value,
                )
                rows.append(row)
                protected.append(found.menu.protected(stance.plan))
    sheet = table("planned_for# losses# cost# regret# max_regret# safest protected_ids levels core_ids status", rows)
    return _with_links(found, sheet, protected_link_ids=protected)


def alternatives_sheet(found: Findings) -> Sheet:
    """A row for each other plan that is as good."""
    plans = found.alternatives.rows
    rows = [
        (number, found.answer.worst_cost, found.menu.spent(plan), *_plan_columns(found, plan))
        for number, plan in enumerate(plans, 1)
    ]
    sheet = table("plan cost_at_most# spent# protected_ids levels", rows)
    return _with_links(found, sheet, protected_link_ids=[found.menu.protected(plan) for plan in plans])


def _with_links(found: Findings, sheet: Sheet, **columns: list[Members]) -> Sheet:
    """The sheet and, if roads can be lost too, these columns: the ids of the links among each row's elements."""
    if not found.threat.links:
        return sheet
    link_ids = {name: [found.links_joined(elements) for elements in rows] for name, rows in columns.items()}
    return Sheet({**sheet.columns, **link_ids})


def _plan_columns(found: Findings, plan: Plan) -> tuple[str, str | None]:
    """The values of `protected_ids` and `levels`."""
    levels = found.fortification.levels
    protected_ids = found.joined(found.menu.protected(plan))
    level_names = ";".join(levels.name[option] for option in sorted(plan)) if levels else None
    return protected_ids, level_names
