"""The reports of Interdict and Protect."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ...algorithms.arrays import Floats
from ...algorithms.models.facilities.allocation import Measure
from ...algorithms.models.status import Status
from ...algorithms.words import against, agreeing, counted, figure, paragraph
from ..common.affected_report import affected_sections, people_figures
from ..report import charts, svgmap
from ..report.markup import Content
from ..report.page import WHAT_IF, Cell, Figure, Origin, closing, grid, page, section
from ..sheet import Column
from . import choices
from .costs import losses_in_words, measure_name
from .findings import Findings
from .limits import assumptions, proof
from .sentences import finding

OTHERS_LISTED = 5  # beside the facilities that are protected or lost
STATUS_ORDER = ("protected", "lost", "open")


def interdiction_report(found: Findings, run: Origin) -> str:
    title = "Which losses would hurt most?" if found.threat.losses else "What if these close?"
    return _report(found, run, title, [], [choices.envelope(found), choices.kept_flows(found)])


def protection_report(found: Findings, run: Origin) -> str:
    title = "What should we protect?" if found.elements else "Which facilities should we protect?"
    spent = ("Spent", found.answer.spent, f"of a budget of {figure(found.fortification.budget)}")
    sections = [
        _levels(found),
        choices.comparison(found),
        choices.uncertainty(found),
        choices.tradeoff(found),
        choices.regret(found),
        choices.alternatives(found),
        choices.envelope(found),
    ]
    return _report(found, run, title, [spent], sections)


def _report(found: Findings, run: Origin, title: str, figures: list[Figure], sections: list[Content]) -> str:
    """The page that both share, with each one's own headline figures and sections."""
    status = found.answer.status
    nothing_chosen = not (found.protecting or found.threat.losses)
    return page(
        title,
        WHAT_IF if nothing_chosen and status == Status.OPTIMAL else status.value,
        finding(found),
        [*_people_figures(found), _cost_figure(found), *figures],
        _map(found),
        affected_sections(found.change, found.unprotected, _case_shown(found)),
        found.scenario_table.section(found.unit, found.change.shortfall) if found.shown_name else None,
        _shortage(found),
        _facilities(found),
        _roads(found),
        sections,
        closing(proof(found), assumptions(found)),
        run=run,
    )


def _people_figures(found: Findings) -> list[Figure]:
    figures = people_figures(found.change, found.unprotected)
    if not found.shown_name:
        return figures
    return [(f"{label} in {found.shown_name}", value, note) for label, value, note in figures]


def _cost_figure(found: Findings) -> Figure:
    answer = found.answer
    label = f"Expected {measure_name(found)}" if found.expected else measure_name(found).capitalize()
    note = f"{found.unit}; {against(answer.worst_cost, answer.base_cost)}"
    if answer.base_cost not in (0, answer.worst_cost):
        note = f"{note} ({figure(answer.base_cost)})"
    return label, answer.worst_cost, note


def _map(found: Findings) -> Content:
    sheets = [found.facility_sheet]  # from the top down
    if found.elements:
        sheets.append(found.elements.map_sheet)
    sheets += found.change.map_sheets
    if found.scene:
        sheets += found.scene.map_sheets
    return svgmap.draw(sheets, found.setting.backdrop())


def _case_shown(found: Findings) -> str:
    """A sentence on which case the people and the map are for, if the costs cover several."""
    scenario = found.shown_name
    if not found.uncertain:
        return f"This and the map are for what happens in {scenario}." if scenario else ""
    losses = losses_in_words(found, max(found.threat.distribution))
    return f"This and the map are for {losses} in {scenario}." if scenario else f"This and the map are for {losses}."


def _shortage(found: Findings) -> Content:
    """The total cost split into travel and penalties, if there are penalties or several periods."""
    before, after = found.answer.before, found.answer.after
    periods = found.allocation.periods
    if found.allocation.measure != Measure.TOTAL_COST or not (after.unserved.any() or periods > 1):
        return None
    if periods > 1:
        heading = "Period by period"
        labels = ["Normal (mean)", *(f"Period {period + 1}" for period in range(periods))]
    else:
        heading = f"Travel and penalties in {found.shown_name}" if found.shown_name else "Travel and penalties"
        labels = ["Normal day", "After the losses"]

    def by_label(normal: Floats, worst: Floats) -> list[float]:
        return [float(normal.mean()), *worst.tolist()]

    travel = by_label(before.travel_cost, after.travel_cost)
    penalties = by_label(before.unserved_cost, after.unserved_cost)
    unserved = by_label(before.unserved.sum(axis=1), after.unserved.sum(axis=1))
    unserved_title = f"Unserved ({found.weight_name})"
    return section(
        heading,
        charts.bars(labels, {"Unserved": unserved}, "", unserved_title) if periods > 1 and any(unserved) else None,
        charts.bars(labels, {"Travel": travel, "Penalties": penalties}, "", f"Cost ({found.unit})"),
        grid(["", unserved_title, "Travel cost", "Penalties"], list(zip(labels, unserved, travel, penalties))),
    )


def _facilities(found: Findings) -> Content:
    """The table of the facilities that are protected or lost, and of the most harmful others."""
    columns = found.facility_sheet.columns
    names = found.setting.facilities.keys
    status = columns["status"]
    harm = np.nan_to_num(np.asarray(columns["harm_alone"]), nan=-1.0)  # so that an unknown harm comes last
    order = sorted(range(len(names)), key=lambda facility: (STATUS_ORDER.index(status[facility]), -harm[facility]))
    chosen = sum(state != "open" for state in status)
    listed = order[: chosen + OTHERS_LISTED]
    numbers = {
        **_facility_inputs(found),
        "Normal load": columns["load_before"],
        "Load after the losses": columns["load_after"],
        "Harm if lost alone": columns["harm_alone"],
    }
    rows: list[Sequence[Cell]] = [
        (names[facility], _status_cell(columns, facility), *(float(values[facility]) for values in numbers.values()))
        for facility in listed
    ]

    sentences = []
    if len(listed) < len(names):
        losable = len(names) - len(found.threat.out | found.hit)
        if (harm >= 0).sum() >= losable:
            sentences.append("Those that are protected or lost, then the others whose loss alone would hurt most.")
        else:
            sentences.append("Those that are protected or lost, then a few others.")
    sentences.append(_facility_units(found))
    if found.shown_name:
        sentences.append(f"The loads after the losses and the harm are those in {found.shown_name}.")
    return section("The facilities that matter", paragraph(*sentences), grid(["Facility", "Status", *numbers], rows))


def _status_cell(columns: Mapping[str, Column], facility: int) -> str:
    """Such as "lost", "protected already", or "protected: tent" with a backup level."""
    status = "out in the hazard" if columns["cause"][facility] == "hazard" else columns["status"][facility]
    if columns["given"][facility] == "yes":
        return f"{status} already"
    level = columns["level"][facility]
    return f"{status}: {level}" if level else status


def _facility_units(found: Findings) -> str:
    loads = "Loads" if found.allocation.capacity is None else "Capacities and loads"
    if found.allocation.periods > 1:
        return f"{loads} are in {found.weight_name}, and harm in {found.unit}, all summed over the periods."
    return f"{loads} are in {found.weight_name}, and harm in {found.unit}."


def _facility_inputs(found: Findings) -> dict[str, Floats]:
    """By heading, the numbers that the user gave for each facility. Prices and efforts of 1 each are left out."""
    inputs = {}
    if found.allocation.capacity is not None:
        inputs["Capacity"] = found.allocation.capacity.sum(axis=0)
    if found.fortification.levels and found.answer.plan:
        backup = found.question.capacity_under(found.answer.plan) - found.question.capacity_under(())
        inputs["Backup"] = backup.sum(axis=0)
    exposed = np.isfinite(found.threat.open_effort)
    for heading, values in (("Price", found.fortification.prices), ("Effort to take out", found.threat.effort)):
        if values is not None and (values[exposed] != 1).any():
            inputs[heading] = np.where(exposed, values, np.nan)
    return inputs


def _roads(found: Findings) -> Content:
    """The table of the vulnerable roads that are protected or lost, and of the most harmful others."""
    roads = found.elements
    if roads is None:
        return None
    columns = roads.columns
    inputs = {"Price": roads.links.price, "Effort to take out": roads.links.effort}
    numbers = {heading: values for heading, values in inputs.items() if (values != 1).any()}
    numbers |= {
        "Users normally": columns["people_before"],
        "Users after": columns["people_after"],
        "Harm if lost alone": columns["harm_alone"],
        "Cut off by that": columns["cut_off"],
    }
    names = found.setting.links.keys
    status = columns["status"].copy()
    status[roads.flooded & (status == "open")] = "cut by the hazard"
    rows = [
        (names[link], status[link], *(float(values[link]) for values in numbers.values()))
        for link in roads.listed.tolist()
    ]
    text = paragraph(
        _harmful_roads(columns["critical"], found.shown_name),
        f"Users are in {found.weight_name}, and harm in {found.unit}.",
    )
    return section("The roads that matter", text, grid(["Road", "Status", *numbers], rows) if rows else None)


def _harmful_roads(critical: Column, scenario: str) -> str:
    """A sentence that sums up the roads' `critical` column."""
    roads = counted(len(critical), "vulnerable road")
    harmful = np.count_nonzero(np.asarray(critical) == "yes")
    unknown = np.count_nonzero(np.asarray(critical) == "unknown")
    number = figure(harmful) if harmful else "none"
    if scenario:
        clause = f"Of {roads}, {number} would do harm if lost alone in {scenario}"
    else:
        clause = f"Of {roads}, {number} would do harm if lost alone"
    if not unknown:
        return f"{clause}."
    return agreeing(
        unknown,
        f"{clause}, and time ran out before 1 other was tried.",
        f"{clause}, and time ran out before {figure(unknown)} others were tried.",
    )


def _levels(found: Findings) -> Content:
    """The table of the backup levels. The options of several facilities share a row if their terms are the same."""
    levels = found.fortification.levels
    if not levels:
        return None
    offers = zip(levels.name, levels.price.tolist(), levels.capacity.tolist(), levels.ramp.tolist())
    options_of: dict[tuple[str, float, float, float], set[int]] = {}
    for option, offer in enumerate(offers):
        options_of.setdefault(offer, set()).add(option)
    chosen = set(found.answer.plan)
    rows = [(*offer, len(options), len(options & chosen)) for offer, options in options_of.items()]
    headings = ["Level", "Price", "Capacity a period", "Periods to reach it", "Facilities offered it", "Chosen"]
    return section("The backup levels", grid(headings, rows))
