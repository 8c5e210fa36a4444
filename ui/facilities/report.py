"""The reports of Interdict and Protect."""

from __future__ import annotations

import numpy as np

from ...algorithms.arrays import Floats
from ...algorithms.models.facilities.allocation import Measure
from ...algorithms.models.status import Status
from ...algorithms.words import against, figure
from ..common.affected import affected_section, people_figures
from ..report import charts, svgmap
from ..report.markup import Content
from ..report.page import WHAT_IF, Figure, Origin, closing, grid, page, section
from . import choices
from .findings import Findings
from .limits import assumptions, proof
from .sentences import finding, losses_in_words, measure_name

OTHERS_LISTED = 5


def interdiction_report(found: Findings, run: Origin) -> str:
    title = "Which losses would hurt most?" if found.question.threat.losses else "What if these close?"
    return _report(found, run, title, [], [choices.envelope(found), choices.kept_flows(found)])


def protection_report(found: Findings, run: Origin) -> str:
    spent = ("Spent", found.answer.spent, f"of a budget of {figure(found.question.fortification.budget)}")
    sections = [
        _levels(found),
        choices.comparison(found),
        choices.uncertainty(found),
        choices.tradeoff(found),
        choices.regret(found),
        choices.alternatives(found),
        choices.envelope(found),
    ]
    title = "What should we protect?" if found.elements else "Which facilities should we protect?"
    return _report(found, run, title, [spent], sections)


def _report(found: Findings, run: Origin, title: str, figures: list[Figure], sections: list[Content]) -> str:
    distribution, status = found.question.threat.distribution, found.answer.status
    case = losses_in_words(found, max(distribution)) if len(distribution) > 1 else "what happens" * bool(found.where)
    note = case and f"This and the map are for {case}{found.where}."
    return page(
        title,
        WHAT_IF
        if status == Status.OPTIMAL and not (found.protecting or found.question.threat.losses)
        else status.value,
        finding(found),
        [*people_figures(found.change, found.unprotected, found.where), _cost_figure(found), *figures],
        svgmap.draw(found.map_sheets, found.setting.backdrop()),
        affected_section(found.change, found.unprotected, note),
        found.scenario_table.section(found.unit, found.change.shortfall)
        if len(found.question.threat.scenarios) > 1
        else None,
        _shortage(found),
        _facilities(found),
        found.elements.section() if found.elements else None,
        sections,
        closing(proof(found), assumptions(found)),
        run=run,
    )


def _cost_figure(found: Findings) -> Figure:
    answer = found.answer
    name = "expected " * (
        len(found.question.threat.distribution) > 1 or found.question.threat.by_chance
    ) + measure_name(found)
    note = f"{found.unit}; {against(answer.worst_cost, answer.base_cost)}"
    if answer.base_cost and answer.base_cost != answer.worst_cost:
        note += f" ({figure(answer.base_cost)})"
    return name.capitalize(), answer.worst_cost, note


def _facilities(found: Findings) -> Content:
    columns, keys = found.facility_sheet.columns, found.setting.facilities.keys
    status, harm = columns["status"], np.nan_to_num(np.asarray(columns["harm_alone"]), nan=-1.0)
    chosen = sum(state != "open" for state in status)
    order = sorted(range(len(keys)), key=lambda j: (("protected", "lost", "open").index(status[j]), -harm[j]))
    numbers = {
        **_given(found),
        "Normal load": columns["load_before"],
        "Load after the losses": columns["load_after"],
        "Harm if lost alone": columns["harm_alone"],
    }
    rows = [
        (
            keys[j],
            ("out in the hazard" if columns["cause"][j] == "hazard" else status[j])
            + (" already" if columns["given"][j] == "yes" else f": {level}" if (level := columns["level"][j]) else ""),
            *(float(values[j]) for values in numbers.values()),
        )
        for j in order[: chosen + OTHERS_LISTED]
    ]
    ranked = (harm >= 0).sum() >= len(keys) - len(found.question.threat.out | found.hit)
    others = "the others whose loss alone would hurt most" if ranked else "a few others"
    which = f"Those that are protected or lost, then {others}. " * (len(rows) < len(keys))
    return section(
        "The facilities that matter",
        f"{which}{'Capacities and loads' if 'Capacity' in numbers else 'Loads'} are in {found.weight_name}, "
        f"and harm in {found.unit}{', all summed over the periods' * (found.question.allocation.periods > 1)}."
        + f" The loads after the losses and the harm are those{found.where}."
        * bool(found.where),
        grid(["Facility", "Status", *numbers], rows),
    )


def _given(found: Findings) -> dict[str, Floats]:
    """What the user said of each facility, where that is not simply 1 each."""
    question, given = found.question, {}
    exposed = np.isfinite(question.threat.open_effort)
    if question.allocation.capacity is not None:
        given["Capacity"] = question.allocation.capacity.sum(axis=0)
    if question.fortification.levels and found.answer.plan:
        given["Backup"] = (question.capacity_under(found.answer.plan) - question.capacity_under(())).sum(axis=0)
    for name, values in (("Price", question.fortification.prices), ("Effort to take out", question.threat.effort)):
        if values is not None and (values[exposed] != 1).any():
            given[name] = np.where(exposed, values, np.nan)
    return given


def _levels(found: Findings) -> Content:
    levels = found.question.fortification.levels
    if not levels:
        return None
    offers: dict[tuple[str, float, float, float], list[int]] = {}
    for option, offer in enumerate(
        zip(levels.name, *(v.tolist() for v in (levels.price, levels.capacity, levels.ramp)))
    ):
        offers.setdefault(offer, []).append(option)
    rows = [(*offer, len(options), len(set(options) & set(found.answer.plan))) for offer, options in offers.items()]
    headings = ["Level", "Price", "Capacity a period", "Periods to reach it", "Facilities offered it", "Chosen"]
    return section("The backup levels", grid(headings, rows))


def _shortage(found: Findings) -> Content:
    question, before, after = found.question, found.answer.before, found.answer.after
    if question.allocation.measure != Measure.TOTAL_COST or not (
        after.unserved.any() or question.allocation.periods > 1
    ):
        return None
    labels = ["Normal (mean)", *(f"Period {period + 1}" for period in range(question.allocation.periods))]
    labels = labels if question.allocation.periods > 1 else ["Normal day", "After the losses"]
    travel, penalties, short = (
        [float(normal.mean()), *worst.tolist()]
        for normal, worst in (
            (before.travel_cost, after.travel_cost),
            (before.unserved_cost, after.unserved_cost),
            (before.unserved.sum(axis=1), after.unserved.sum(axis=1)),
        )
    )
    unserved, by_period = f"Unserved ({found.weight_name})", question.allocation.periods > 1
    return section(
        "Period by period" if by_period else f"Travel and penalties{found.where}",
        charts.bars(labels, {"Unserved": short}, "", unserved) if by_period and any(short) else None,
        charts.bars(labels, {"Travel": travel, "Penalties": penalties}, "", f"Cost ({found.unit})"),
        grid(["", unserved, "Travel cost", "Penalties"], list(zip(labels, short, travel, penalties))),
    )
