"""The report of Rail critical elements."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...algorithms.models.rail.study import Case
from ...algorithms.models.status import Status
from ...algorithms.words import against, figure
from ..report import charts, svgmap
from ..report.markup import Content
from ..report.page import Cell, Figure, Origin, closing, doubt, grid, page, section
from .findings import RailFindings
from .sentences import assumptions, finding, proof

MOST_RANKED, MOST_CLOSED = 15, 5

Table = dict[str, Sequence[Cell]]  # columns, by heading


def rail_report(found: RailFindings, run: Origin) -> str:
    worst, cases = found.answer.worst, found.tradeoff.rows
    sheets = [found.chosen_line_sheet, found.yard_sheet, found.destination_sheet, found.origin_sheet]
    unprotected = [case for case in cases if not case.budget]
    protected = [case for case in cases if case.losses == worst.losses]
    return page(
        "Which lines and yards matter most?",
        worst.status.value,
        finding(found),
        _figures(found),
        svgmap.draw([*sheets, found.marked_line_sheet, found.flow_sheet], found.railway.track.chains.lines()),
        _destinations(found),
        _ranking(found),
        _origins(found),
        _costs(found, "Cost by number of losses", "Losses", [case.losses for case in unprotected], unprotected),
        _costs(found, "What protection buys", "Budget", [case.budget for case in protected], protected),
        closing(proof(found), assumptions(found)),
        run=run,
    )


def _figures(found: RailFindings) -> list[Figure]:
    normal, worst = found.answer.normal, found.answer.worst
    after = worst.schedule
    stopped = "Trains that do not run", int(after.unserved.sum()), f"of {figure(found.railway.orders.sum())} ordered"
    if after is normal:
        waiting = sum(run.trains for run in after.runs if run.departure)
        return [stopped, ("Trains that wait", waiting, "at their origin"), ("Cost", normal.cost, "on a normal day")]
    note = against(after.cost, normal.cost) + f" ({figure(normal.cost)})" * (normal.cost not in (0, after.cost))
    return [
        stopped,
        ("Trains that leave later", int(found.delayed.sum()), "than on a normal day"),
        ("Trains that change route", found.rerouted, "to one that is not used normally"),
        ("Cost" + ", with protection" * bool(worst.protected), after.cost, note),
    ]


def _ranking(found: RailFindings) -> Content:
    railway, columns, worst = found.railway, found.elements, found.answer.worst
    harm = np.nan_to_num(np.asarray(columns["harm_alone"]))
    top = [element for element in np.argsort(-harm, kind="stable")[:MOST_RANKED].tolist() if harm[element] > 0]
    chosen = sorted(worst.lost | worst.protected, key=lambda element: -harm[element])
    closed = sorted(railway.closed, key=lambda element: -columns["trains_before"][element])[:MOST_CLOSED]
    shown = list(dict.fromkeys([*chosen, *closed, *top]))
    table: Table = {
        "Rank": [int(columns["rank"][element]) if harm[element] else None for element in shown],
        "Line or yard": [found.names([element])[0] for element in shown],
        "Status": ["ties" if element in found.ties else str(columns["status"][element]) for element in shown],
    }
    if np.isfinite(railway.capacity).any():
        table["Capacity a day"] = railway.capacity[shown].tolist()
    if (railway.effort[np.isfinite(railway.effort)] != 1).any():
        table["Effort to take out"] = railway.effort[shown].tolist()
    for heading, name in (
        ("Added cost if lost alone", "harm_alone"),
        ("Trains normally", "trains_before"),
        ("Trains after", "trains_after"),
        ("Worst cases it is in", "times_lost"),
    ):
        table[heading] = [float(columns[name][element]) for element in shown]
    text = (
        "Those whose loss alone adds most to the cost, after any that are lost, protected or closed. "
        "One that does little harm alone can still be part of the worst joint loss."
    )
    return section("The lines and yards that matter", text, _grid(table, len(chosen))) if shown else None


def _destinations(found: RailFindings) -> Content:
    columns = found.destination_sheet.columns
    order = np.argsort(-np.asarray(columns["increase"]), kind="stable").tolist()
    table: Table = {"Destination": [found.setting.destinations.keys[row] for row in order]}
    for heading, name in (
        ("Trains ordered", "ordered"),
        ("Do not run normally", "unserved_before"),
        ("Do not run after", "unserved"),
        ("Leave later", "delayed"),
        ("Hours waited in all", "hours_waited"),
        ("Added cost", "increase"),
    ):
        table[heading] = [float(columns[name][row]) for row in order]
    return section("Who is affected", _grid(table))


def _origins(found: RailFindings) -> Content:
    railway, answer = found.railway, found.answer
    table: Table = {"Origin": list(found.setting.origins.keys)}
    if np.isfinite(railway.supply).any():
        table["Supply"] = railway.supply.tolist()
    for heading, schedule in (("Trains sent normally", answer.normal), ("Trains sent after", answer.worst.schedule)):
        sent = np.zeros(len(railway.supply))
        for run in schedule.runs:
            sent[railway.track.origin_of(run.route)] += run.trains
        table[heading] = sent.tolist()
    return section("Where the trains come from", _grid(table)) if len(railway.supply) > 1 or "Supply" in table else None


def _costs(found: RailFindings, heading: str, axis: str, steps: Sequence[float], cases: Sequence[Case]) -> Content:
    if len(cases) < 2:
        return None
    series = {
        "Travel cost": [case.schedule.travel_cost for case in cases],
        "Waiting cost": [case.schedule.delay_cost for case in cases],
        "Penalties": [case.schedule.unserved_cost for case in cases],
    }
    protecting = any(case.budget for case in cases)
    table: Table = {
        axis: steps,
        "Trains that do not run": [int(case.schedule.unserved.sum()) for case in cases],
        **series,
        "Total cost": [case.schedule.cost for case in cases],
        "Protected" if protecting else "Lost": [
            (", ".join(found.names(case.protected if protecting else case.lost)) or "nothing") + doubt(case.status)
            for case in cases
        ],
    }
    labels = [figure(step) + "?" * (case.status != Status.OPTIMAL) for step, case in zip(steps, cases)]
    note = "A bar with a question mark is not proven." * any(case.status != Status.OPTIMAL for case in cases)
    return section(heading, charts.bars(labels, series, axis, "Cost in the worst case"), note, _grid(table))


def _grid(table: Table, marked: int = 0) -> Content:
    return grid(list(table), list(zip(*table.values())), range(marked))
