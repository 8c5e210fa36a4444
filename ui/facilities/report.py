"""The reports of Interdict and Protect."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...algorithms.models.facilities.question import Measure
from ..report import charts, svgmap
from ..report.markup import Content
from ..report.page import Cell, closing, doubt, grid, page, section
from ..words import against, counted, figure, listing, measured, percent
from .findings import Findings
from .sentences import MEASURES, assumptions, finding, losses_in_words, proof

CUT_SHORT = "Time ran out before this was complete."


def interdiction_report(found: Findings) -> str:
    return _report(found, "Which losses would hurt most?", [], _envelope(found), _kept_flows(found))


def protection_report(found: Findings) -> str:
    answer = found.answer
    figures = [
        ("Worst case, unprotected", answer.unprotected_cost, against(answer.unprotected_cost, answer.base_cost)),
        ("Spent", answer.spent, f"of a budget of {figure(found.question.budget)}"),
    ]
    sections = _uncertainty(found), _tradeoff(found), _regret(found), _alternatives(found), _envelope(found)
    return _report(found, "Which facilities should we protect?", figures, *sections)


def _report(found: Findings, title: str, figures: list[tuple[str, float, str]], *sections: Content) -> str:
    answer, change = found.answer, found.change
    worst = "Expected worst case" if len(found.question.odds) > 1 else "Worst case"
    return page(
        title,
        answer.status.value,
        finding(found),
        [
            ("Normal day" if found.question.periods == 1 else "Normal, all periods", answer.base_cost, found.unit),
            (worst + ", protected" * found.protecting, answer.worst_cost, against(answer.worst_cost, answer.base_cost)),
            *figures,
        ],
        svgmap.draw(
            [found.facility_sheet, change.demand_sheet, change.flow_sheet(svgmap.MOST_SHAPES)], found.setting.backdrop()
        ),
        _facilities(found),
        _impact(found),
        sections,
        closing(proof(found), assumptions(found), found.setting.warnings),
    )


def _cost_title(found: Findings) -> str:
    return f"{MEASURES[found.question.measure].capitalize()} ({found.unit})"


def _facilities(found: Findings) -> Content:
    columns, keys = found.facility_sheet.columns, found.setting.facilities.keys
    status, harm = columns["status"], np.nan_to_num(np.asarray(columns["harm_alone"]), nan=-1.0)
    chosen = sum(state != "open" for state in status)
    order = sorted(range(len(keys)), key=lambda j: (("protected", "lost", "open").index(status[j]), -harm[j]))
    rows = [
        (
            keys[j],
            status[j]
            + (" already" if columns["given"][j] == "yes" else f": {level}" if (level := columns["level"][j]) else ""),
            *(float(columns[name][j]) for name in ("load_before", "load_after", "harm_alone")),
        )
        for j in order[: chosen + 5]
    ]
    return section(
        "The facilities that matter",
        "Those that are protected or lost, and the five others whose loss alone would hurt most. "
        f"Loads are in {found.weight_name}, and harm in {found.unit}"
        f"{', summed over the periods' * (found.question.periods > 1)}.",
        grid(["Facility", "Status", "Normal load", "Load after the losses", "Harm if lost alone"], rows),
    )


def _impact(found: Findings) -> Content:
    question, before, after = found.question, found.answer.before, found.answer.after
    columns = found.change.demand_sheet.columns
    weight, increase = np.asarray(columns["weight"]), np.asarray(columns["increase"])
    longer = np.array(columns["outcome"]) == "longer"
    total, unserved = question.counted.sum(), after.unserved.sum()
    text, unit = "Nobody has a longer trip.", found.setting.unit
    if weight[longer].sum():
        mean = measured(weight[longer] @ increase[longer] / weight[longer].sum(), unit, 3)
        text = (
            f"{percent(weight[longer].sum(), total)} of the demand ({figure(weight[longer].sum())}) has a "
            f"longer trip, by {mean} on average and {measured(increase[longer].max(), unit, 3)} at most."
        )
    if unserved:
        fate = "is beyond the cover radius" if question.measure == Measure.UNCOVERED else "goes unserved"
        normally = percent(before.unserved.sum(), total)
        text += f" {percent(unserved, total)} ({figure(unserved)}) {fate}, against {normally} normally."
    if len(question.odds) > 1:
        text = f"This and the map are for {losses_in_words(found, max(question.odds))}. {text}"
    if question.measure != Measure.TOTAL_COST or not (unserved or question.periods > 1):
        return section("Who is affected", text)

    labels = ["Normal (mean)", *(f"Period {period + 1}" for period in range(question.periods))]
    labels = labels if question.periods > 1 else ["Normal day", "After the losses"]
    travel, shortfall, short = (
        [float(normal.mean()), *worst.tolist()]
        for normal, worst in (
            (before.travel_cost, after.travel_cost),
            (before.unserved_cost, after.unserved_cost),
            (before.unserved.sum(axis=1), after.unserved.sum(axis=1)),
        )
    )
    return section(
        "Who is affected",
        text,
        charts.bars(labels, {"Shortage": short}, "", f"Shortage ({found.weight_name})") if unserved else None,
        charts.bars(labels, {"Travel": travel, "Unserved demand": shortfall}, "", f"Cost ({found.unit})"),
        grid(
            ["", f"Shortage ({found.weight_name})", "Travel cost", "Unserved cost"],
            list(zip(labels, short, travel, shortfall)),
        ),
    )


def _uncertainty(found: Findings) -> Content:
    question, answer = found.question, found.answer
    if len(question.odds) < 2:
        return None
    rows = [
        (losses, percent(question.odds[losses], 1), loss.cost, ", ".join(found.setting.facilities.names(loss.members)))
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


def _tradeoff(found: Findings) -> Content:
    cells, question = found.tradeoff.rows, found.question
    if not cells:
        return section("What each budget buys", CUT_SHORT)
    series: dict[str, list[tuple[float, float]]] = {}
    for cell in cells:
        name = "Expected" if cell.losses is None else losses_in_words(found, cell.losses).capitalize()
        series.setdefault(name, []).append((cell.budget, cell.cost))
    asked = [cell for cell in cells if cell.losses == cells[-1].losses]
    rows = [
        (cell.budget, cell.cost, cell.gain, ", ".join(found.plan_names(cell.plan)) + doubt(cell.status))
        for cell in asked
    ]
    return section(
        "What each budget buys",
        "The worst case under the best plan for each budget. Where a line flattens, more money buys little.",
        charts.lines(series, "Budget", _cost_title(found)),
        grid(
            ["Budget", f"Worst case: {list(series)[-1].lower()}", "Gain from this step", "Protect"],
            rows,
            [place for place, cell in enumerate(asked) if cell.budget == question.budget],
        ),
        "" if found.tradeoff.complete else CUT_SHORT,
    )


def _regret(found: Findings) -> Content:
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
    core = found.setting.facilities.names(regret.core)
    regrets = {f"Plan for {name}": list(stance.regrets.items()) for name, stance in zip(names, regret.stances)}
    return section(
        heading,
        f"Regret is how much more a plan costs than the best plan for the number of losses that really occurs. "
        f"The safest plan is the one for {names[safest]}: its regret is at most {figure(regret.safest.most_regret)}. "
        + (f"Every plan protects {listing(core, 12)}." if core else "No facility is in every plan."),
        charts.lines(regrets, "Losses that really occur", f"Regret ({found.unit})"),
        grid(["Planned for", *(f"Regret at {figure(losses)}" for losses in numbers), "Protect"], rows, [safest]),
    )


def _alternatives(found: Findings) -> Content:
    plans, complete = found.alternatives.rows, found.alternatives.complete
    if found.question.normalised:
        return None
    if not plans:
        return section("Equally good plans", "There is no other plan as good." if complete else CUT_SHORT)
    rows = [(", ".join(found.plan_names(plan)), found.question.menu.spent(plan)) for plan in plans]
    text = f"{counted(len(plans), 'other plan')} within the budget would do as well, so other concerns can decide."
    return section(
        "Equally good plans", text + ("" if complete else " There may be more."), grid(["Protect", "Spent"], rows)
    )


def _envelope(found: Findings) -> Content:
    bands, names = found.envelope.rows, found.setting.facilities.names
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
    return section(
        heading,
        "Any loss of a given size costs something between the two lines.",
        charts.lines(series, "Losses", _cost_title(found)),
        grid(["Losses", "Best case", "Worst case", "Lost in the worst case"], rows),
        "" if found.envelope.complete else CUT_SHORT,
    )


def _kept_flows(found: Findings) -> Content:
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
