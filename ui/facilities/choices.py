"""The sections of a report that help to choose: other budgets, other plans and other numbers of losses."""

from __future__ import annotations

from collections.abc import Sequence

from ...algorithms.models.status import Status, allowance, below
from ...algorithms.words import against, counted, figure, listing, percent
from ..report import charts
from ..report.markup import Content
from ..report.page import Cell, doubt, grid, section
from .findings import Findings
from .sentences import MEASURES, losses_in_words

CUT_SHORT = "Time ran out before this was complete."


def comparison(found: Findings) -> Content:
    answer, menu, compared = found.answer, found.question.menu, found.compared
    if compared is None:
        return None
    outcome = compared.outcome
    plans = [
        ("This plan", answer.plan, answer.worst_cost, answer.evaluated, answer.after),
        ("On the table", outcome.plan, outcome.cost, outcome.evaluated, compared.after),
        ("No plan", (), answer.unprotected_cost, answer.unprotected_proven, answer.unprotected_after),
    ]
    rows: list[Sequence[Cell]] = []
    for name, plan, cost, known, after in plans:
        total, protects = found.change_to(after).people.total, ", ".join(found.plan_names(plan))
        rows.append(
            (name + " (not proven)" * (not known), protects, menu.spent(plan), total.unserved, total.affected, cost)
        )
    question, spent = found.question, menu.spent(outcome.plan)
    case = "Expected cost" if question.threat.by_chance or len(question.threat.distribution) > 1 else "Worst case"
    return section(
        "Against the plan on the table",
        f"Each plan meets the {'losses that are' if question.threat.losses else 'case that is'} worst for it."
        + " The people are those of its costliest scenario." * bool(found.where)
        + f" That on the table costs {figure(spent)}, which is over the budget."
        * (spent > allowance(question.fortification.budget)),
        grid(["Plan", "Protect", "Spent", found.change.shortfall, "Affected", f"{case} ({found.unit})"], rows, [0]),
    )


def uncertainty(found: Findings) -> Content:
    question, answer = found.question, found.answer
    if len(question.threat.distribution) < 2:
        return None
    rows = [
        (
            losses,
            percent(question.threat.distribution[losses], 1),
            loss.cost,
            ", ".join(found.setting.names(loss.members)),
        )
        for losses, loss in answer.worst.items()
    ]
    average = f"Planning for the average number of losses: {CUT_SHORT}"
    if found.average:
        mean, outcome = found.average
        average = (
            f"Planning for the average number of losses ({mean}) would protect "
            f"{listing(found.plan_names(outcome.plan))}. "
            f"Its expected cost is {figure(outcome.cost)}, {against(outcome.cost, answer.worst_cost, 'this plan')}."
        )
    return section(
        "If the number of losses is uncertain", grid(["Losses", "Chance", "Worst case", "Lost"], rows), average
    )


def tradeoff(found: Findings) -> Content:
    cells, question = found.tradeoff.rows, found.question
    if not cells:
        return section("What each budget buys", CUT_SHORT)
    series: dict[str, list[tuple[float, float]]] = {}
    for cell in cells:
        name = "Expected" if cell.losses is None else losses_in_words(found, cell.losses).capitalize()
        series.setdefault(name, []).append((cell.budget, cell.cost))
    unproven = {(cell.budget, cell.cost) for cell in cells if cell.status != Status.OPTIMAL}
    case = "Expected cost" if question.threat.by_chance else "Worst case"
    best = "best plan found" if unproven else "best plan"
    asked = [cell for cell in cells if cell.losses == cells[-1].losses]
    rows = [
        (cell.budget, cell.cost, cell.gain, ", ".join(found.plan_names(cell.plan)) + doubt(cell.status))
        for cell in asked
    ]
    return section(
        "What each budget buys",
        f"The {case.lower()} under the {best} for each budget. {_saving(found)}"
        "Where a line flattens, more money buys little.",
        charts.lines(series, "Budget", _cost_title(found), unproven),
        grid(
            [
                "Budget",
                case + f": {list(series)[-1].lower()}" * bool(question.threat.losses),
                "Gain from this step",
                "Protect",
            ],
            rows,
            [place for place, cell in enumerate(asked) if cell.budget == question.fortification.budget],
        ),
        "" if found.tradeoff.complete else CUT_SHORT,
    )


def regret(found: Findings) -> Content:
    regret, heading = found.regret, "If the number of losses was misjudged"
    if regret is None:
        return section(heading, CUT_SHORT)
    if len(regret.stances) < 2:
        return None
    names = [
        "the probabilities" if stance.planned_for is None else losses_in_words(found, stance.planned_for)
        for stance in regret.stances
    ]
    numbers, safest = list(regret.safest.costs), regret.stances.index(regret.safest)
    rows: list[Sequence[Cell]] = [
        (name, *stance.regrets.values(), ", ".join(found.plan_names(stance.plan)) + doubt(stance.status))
        for name, stance in zip(names, regret.stances)
    ]
    core = found.setting.names(regret.core)
    regrets = {f"Plan for {name}": list(stance.regrets.items()) for name, stance in zip(names, regret.stances)}
    unproven = [spot for line in regrets.values() for spot in line] * (regret.safest.status != Status.OPTIMAL)
    return section(
        heading,
        f"Regret is how much more a plan costs than the best plan for the number of losses that really occurs. "
        f"The safest plan is the one for {names[safest]}: its regret is at most {figure(regret.safest.most_regret)}. "
        + (f"Every plan protects {listing(core, 12)}." if core else "Nothing is in every plan."),
        charts.lines(regrets, "Losses that really occur", f"Regret ({found.unit})", unproven),
        grid(["Planned for", *(f"Regret at {figure(losses)}" for losses in numbers), "Protect"], rows, [safest]),
    )


def alternatives(found: Findings) -> Content:
    plans, complete = found.alternatives.rows, found.alternatives.complete
    if found.normalised:
        return None
    if not plans:
        none = "There is no other plan as good. Those that only add to this one are not counted."
        return section("Equally good plans", none if complete else CUT_SHORT)
    rows = [(", ".join(found.plan_names(plan)), found.question.menu.spent(plan)) for plan in plans]
    text = f"{counted(len(plans), 'other plan')} within the budget would do as well, so other concerns can decide."
    return section(
        "Equally good plans", text + ("" if complete else " There may be more."), grid(["Protect", "Spent"], rows)
    )


def envelope(found: Findings) -> Content:
    bands, names = found.envelope.rows, found.setting.names
    heading = "Best and worst cases" + " under the plan" * found.protecting
    if len(bands) < 2:
        return None if found.envelope.complete else section(heading, CUT_SHORT)
    series = {
        "Best case": [(band.losses, band.best.cost) for band in bands],
        "Worst case": [(band.losses, band.worst.cost) for band in bands],
    }
    rows = [
        (band.losses, band.best.cost, band.worst.cost, ", ".join(names(band.worst.members)) + doubt(band.status))
        for band in bands
    ]
    doubted = [band for band in bands if band.status != Status.OPTIMAL]
    unproven = {(band.losses, loss.cost) for band in doubted for loss in (band.best, band.worst)}
    return section(
        heading,
        f"Any loss of a given size costs something between the two lines{', where they are proven' * bool(doubted)}."
        + " The costs are expected ones, and the names those of the costliest scenario."
        * found.question.threat.by_chance,
        charts.lines(series, "Losses", _cost_title(found), unproven),
        grid(["Losses", "Best case", "Worst case", "Lost in the worst case"], rows),
        "" if found.envelope.complete else CUT_SHORT,
    )


def kept_flows(found: Findings) -> Content:
    kept, free = found.answer.after, found.reallocated
    if free is None:
        return None
    rows = [
        (name, float(service.travel_cost.sum()), float(service.unserved_cost.sum()), service.cost)
        for name, service in (("Move only the disrupted deliveries", kept), ("Reallocate everything", free))
    ]
    return section(
        "Rerouting or reallocating",
        f"Reallocating every delivery would cost {figure(free.cost)}, {against(free.cost, kept.cost, 'this')}.",
        grid(["", "Travel cost", "Unserved cost", "Total"], rows, [0]),
    )


def _saving(found: Findings) -> str:
    """The chart's axis does not start at 0, so it makes any saving look large."""
    cost, bare = found.answer.worst_cost, found.answer.unprotected_cost
    known = found.answer.status == Status.OPTIMAL and found.answer.unprotected_proven and below(cost, bare)
    return f"The plan takes {percent(bare - cost, bare)} off the cost without it. " if known else ""


def _cost_title(found: Findings) -> str:
    name = "expected " * found.question.threat.by_chance + MEASURES[found.question.allocation.measure]
    return f"{name.capitalize()} ({found.unit}){', with any penalties' * (found.change.radius is None)}"
