"""The output tables that help to choose: other budgets, other plans and other numbers of losses."""

from __future__ import annotations

from ...algorithms.models.protection.pool import Plan
from ...algorithms.models.system import Members
from ..sheet import Sheet, table
from .findings import Findings


def tradeoff_sheet(found: Findings) -> Sheet:
    menu, cells = found.question.menu, found.tradeoff.rows
    rows = [
        (
            cell.budget,
            cell.losses,
            cell.cost,
            cell.gain,
            menu.spent(cell.plan),
            *_plan_columns(found, cell.plan),
            found.joined(cell.lost | found.question.threat.out),
            cell.status.value,
        )
        for cell in cells
    ]
    sheet = table("budget# losses# cost# marginal_gain# spent# protected_ids levels lost_ids status", rows)
    return _with_links(found, sheet, protected=[menu.protected(c.plan) for c in cells], lost=[c.lost for c in cells])


def envelope_sheet(found: Findings) -> Sheet:
    bands, out = found.envelope.rows, found.question.threat.out
    rows = [
        (
            band.losses,
            band.worst.cost,
            band.best.cost,
            *(found.joined(loss.members | out) for loss in (band.worst, band.best)),
            band.status.value,
        )
        for band in bands
    ]
    sheet = table("losses# worst_cost# best_cost# worst_ids best_ids status", rows)
    return _with_links(found, sheet, worst=[b.worst.members for b in bands], best=[b.best.members for b in bands])


def regret_sheet(found: Findings) -> Sheet:
    regret = found.regret
    rows = [
        (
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
        for regret in ([regret] if regret else [])
        for stance in regret.stances
        for losses, cost in stance.costs.items()
    ]
    sheet = table("planned_for# losses# cost# regret# max_regret# safest protected_ids levels core_ids status", rows)
    plans = [stance.plan for stance in regret.stances for _ in stance.costs] if regret else []
    return _with_links(found, sheet, protected=list(map(found.question.menu.protected, plans)))


def alternatives_sheet(found: Findings) -> Sheet:
    rows = [
        (number, found.answer.worst_cost, found.question.menu.spent(plan), *_plan_columns(found, plan))
        for number, plan in enumerate(found.alternatives.rows, 1)
    ]
    sheet = table("plan cost_at_most# spent# protected_ids levels", rows)
    return _with_links(found, sheet, protected=list(map(found.question.menu.protected, found.alternatives.rows)))


def _with_links(found: Findings, sheet: Sheet, **sets: list[Members]) -> Sheet:
    """If roads are elements too, add a column such as `lost_link_ids` for each of these."""
    more = {f"{name}_link_ids": list(map(found.links_joined, rows)) for name, rows in sets.items()}
    return Sheet({**sheet.columns, **more}) if found.question.threat.links else sheet


def _plan_columns(found: Findings, plan: Plan) -> tuple[str, str | None]:
    levels = found.question.fortification.levels
    protected = found.joined(found.question.menu.protected(plan))
    return protected, ";".join(levels.name[option] for option in sorted(plan)) if levels else None
