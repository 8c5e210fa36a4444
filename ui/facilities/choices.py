"""The sections of a report that help to choose: other budgets, other plans and other numbers of losses."""

from __future__ import annotations

from collections.abc import Sequence

from ...algorithms.models.facilities.allocation import Measure
from ...algorithms.models.facilities.service import Service
from ...algorithms.models.protection.pool import Plan
from ...algorithms.models.status import Status, allowance, below
from ...algorithms.words import against, counted, figure, listing, paragraph, percent
from ..common.measure import name_of
from ..common.proof import flagged
from ..report import charts
from ..report.markup import Content
from ..report.page import Cell, doubt, grid, section
from .costs import losses_in_words
from .findings import Findings
from .sentences import MOST_NAMED

CUT_SHORT = "Time ran out before this was complete."


def comparison(found: Findings) -> Content:
    """This plan beside the plan on the table, and beside none."""
    if found.compared is None:
        return None
    answer = found.answer
    other = found.compared.outcome

    def row(name: str, plan: Plan, cost: float, proven: bool, after: Service) -> Sequence[Cell]:
        total = found.change_to(after).people.total
        spent = found.menu.spent(plan)
        return flagged(name, proven), _plan_cell(found, plan), spent, total.unserved, total.affected, cost

    rows = [
        row("This plan", answer.plan, answer.worst_cost, answer.worst_is_proven, answer.after),
        row("On the table", other.plan, other.cost, other.worst_is_proven, found.compared.after),
        row("No plan", (), answer.unprotected_cost, answer.unprotected_proven, answer.unprotected_after),
    ]
    worst = "the losses that are worst for it" if found.threat.losses else "the case that is worst for it"
    sentences = [f"Each plan meets {worst}."]
    if found.shown_name:
        sentences.append("The people are those of its costliest scenario.")
    spent = found.menu.spent(other.plan)
    if spent > allowance(found.fortification.budget):
        sentences.append(f"That on the table costs {figure(spent)}, which is over the budget.")
    case = "Expected cost" if found.expected else "Worst case"
    headings = ["Plan", "Protect", "Spent", found.change.shortfall, "Affected", f"{case} ({found.unit})"]
    return section("Against the plan on the table", paragraph(*sentences), grid(headings, rows, marked=[0]))


def uncertainty(found: Findings) -> Content:
    """The worst case for each number of losses, and what planning for just their mean would cost."""
    if not found.uncertain:
        return None
    answer = found.answer
    chances = found.threat.distribution
    rows = [
        (losses, percent(chances[losses], 1), loss.cost, ", ".join(found.setting.names(loss.members)))
        for losses, loss in answer.worst.items()
    ]
    if found.average:
        mean, outcome = found.average
        plan = listing(found.plan_names(outcome.plan))
        average = (
            f"Planning for the average number of losses ({mean}) would protect {plan}. "
            f"Its expected cost is {figure(outcome.cost)}, {against(outcome.cost, answer.worst_cost, 'this plan')}."
        )
    else:
        average = f"Planning for the average number of losses: {CUT_SHORT}"
    table = grid(["Losses", "Chance", "Worst case", "Lost"], rows)
    return section("If the number of losses is uncertain", table, average)


def tradeoff(found: Findings) -> Content:
    """The cost for each budget: a line for each number of losses, and a table for the one that was asked about."""
    heading = "What each budget buys"
    cells = found.tradeoff.rows
    if not cells:
        return section(heading, CUT_SHORT)

    series: dict[str, list[tuple[float, float]]] = {}
    for cell in cells:
        name = "Expected" if cell.losses is None else losses_in_words(found, cell.losses).capitalize()
        series.setdefault(name, []).append((cell.budget, cell.cost))
    unproven = {(cell.budget, cell.cost) for cell in cells if cell.status != Status.OPTIMAL}

    case = "Expected cost" if found.threat.by_chance else "Worst case"
    best = "best plan found" if unproven else "best plan"
    text = paragraph(
        f"The {case.lower()} under the {best} for each budget.",
        _share_saved(found),
        "Where a line flattens, more money buys little.",
    )

    asked = [cell for cell in cells if cell.losses == cells[-1].losses]
    asked_name = list(series)[-1]
    cost_heading = f"{case}: {asked_name.lower()}" if found.threat.losses else case
    rows = [(cell.budget, cell.cost, cell.gain, _plan_cell(found, cell.plan) + doubt(cell.status)) for cell in asked]
    marked = [row for row, cell in enumerate(asked) if cell.budget == found.fortification.budget]
    return section(
        heading,
        text,
        charts.lines(series, "Budget", _cost_title(found), unproven),
        grid(["Budget", cost_heading, "Gain from this step", "Protect"], rows, marked),
        None if found.tradeoff.complete else CUT_SHORT,
    )


def regret(found: Findings) -> Content:
    """How the plan for each number of losses fares if another number occurs."""
    heading = "If the number of losses was misjudged"
    if found.regret is None:
        return section(heading, CUT_SHORT)
    stances = found.regret.stances
    if len(stances) < 2:
        return None
    names = [
        "the probabilities" if stance.planned_for is None else losses_in_words(found, stance.planned_for)
        for stance in stances
    ]
    safest = found.regret.safest
    safest_row = stances.index(safest)
    core = found.setting.names(found.regret.core)
    text = paragraph(
        "Regret is how much more a plan costs than the best plan for the number of losses that really occurs.",
        f"The safest plan is the one for {names[safest_row]}: its regret is at most {figure(safest.most_regret)}.",
        f"Every plan protects {listing(core, MOST_NAMED)}." if core else "Nothing is in every plan.",
    )

    series = {f"Plan for {name}": list(stance.regrets.items()) for name, stance in zip(names, stances)}
    unproven = [] if safest.status == Status.OPTIMAL else [spot for line in series.values() for spot in line]
    chart = charts.lines(series, "Losses that really occur", f"Regret ({found.unit})", unproven)

    headings = ["Planned for", *(f"Regret at {figure(losses)}" for losses in safest.costs), "Protect"]
    rows: list[Sequence[Cell]] = [
        (name, *stance.regrets.values(), _plan_cell(found, stance.plan) + doubt(stance.status))
        for name, stance in zip(names, stances)
    ]
    return section(heading, text, chart, grid(headings, rows, marked=[safest_row]))


def alternatives(found: Findings) -> Content:
    if found.normalised:
        return None
    heading = "Equally good plans"
    plans = found.alternatives.rows
    complete = found.alternatives.complete
    if not plans:
        none = "There is no other plan as good. Those that only add to this one are not counted."
        return section(heading, none if complete else CUT_SHORT)
    text = paragraph(
        f"{counted(len(plans), 'other plan')} within the budget would do as well, so other concerns can decide.",
        "" if complete else "There may be more.",
    )
    rows = [(_plan_cell(found, plan), found.menu.spent(plan)) for plan in plans]
    return section(heading, text, grid(["Protect", "Spent"], rows))


def envelope(found: Findings) -> Content:
    """The best and the worst case for each number of losses."""
    heading = "Best and worst cases under the plan" if found.protecting else "Best and worst cases"
    bands = found.envelope.rows
    if len(bands) < 2:
        return None if found.envelope.complete else section(heading, CUT_SHORT)

    series = {
        "Best case": [(band.losses, band.best.cost) for band in bands],
        "Worst case": [(band.losses, band.worst.cost) for band in bands],
    }
    doubted = [band for band in bands if band.status != Status.OPTIMAL]
    unproven = {(band.losses, loss.cost) for band in doubted for loss in (band.best, band.worst)}
    if doubted:
        sentences = ["Any loss of a given size costs something between the two lines, where they are proven."]
    else:
        sentences = ["Any loss of a given size costs something between the two lines."]
    if found.threat.by_chance:
        sentences.append("The costs are expected ones, and the names those of the costliest scenario.")

    rows = []
    for band in bands:
        lost = ", ".join(found.setting.names(band.worst.members))
        rows.append((band.losses, band.best.cost, band.worst.cost, lost + doubt(band.status)))
    return section(
        heading,
        paragraph(*sentences),
        charts.lines(series, "Losses", _cost_title(found), unproven),
        grid(["Losses", "Best case", "Worst case", "Lost in the worst case"], rows),
        None if found.envelope.complete else CUT_SHORT,
    )


def kept_flows(found: Findings) -> Content:
    """Moving only the disrupted deliveries, beside reallocating them all."""
    free = found.reallocated
    if free is None:
        return None
    kept = found.answer.after
    services = {"Move only the disrupted deliveries": kept, "Reallocate everything": free}
    rows = [
        (name, float(service.travel_cost.sum()), float(service.unserved_cost.sum()), service.cost)
        for name, service in services.items()
    ]
    return section(
        "Rerouting or reallocating",
        f"Reallocating every delivery would cost {figure(free.cost)}, {against(free.cost, kept.cost, 'this')}.",
        grid(["", "Travel cost", "Unserved cost", "Total"], rows, marked=[0]),
    )


def _plan_cell(found: Findings, plan: Plan) -> str:
    return ", ".join(found.plan_names(plan))


def _share_saved(found: Findings) -> str:
    """The proven saving in words, since the chart's axis does not start at 0 and makes any saving look large."""
    answer = found.answer
    proven = answer.status == Status.OPTIMAL and answer.unprotected_proven
    if not (proven and below(answer.worst_cost, answer.unprotected_cost)):
        return ""
    share = percent(answer.unprotected_cost - answer.worst_cost, answer.unprotected_cost)
    return f"The plan takes {share} off the cost without it."


def _cost_title(found: Findings) -> str:
    """The title of a chart's axis of costs."""
    measure = found.allocation.measure
    name = f"Expected {name_of(measure)}" if found.threat.by_chance else name_of(measure).capitalize()
    if measure == Measure.UNCOVERED:
        return f"{name} ({found.unit})"
    return f"{name} ({found.unit}), with any penalties"
