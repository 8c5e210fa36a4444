"""The report of Rail critical elements."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...algorithms.models.rail.railway import Railway, Schedule
from ...algorithms.models.rail.study import Case
from ...algorithms.models.status import Status
from ...algorithms.words import against, figure
from ..report import charts, svgmap
from ..report.markup import Content
from ..report.page import Cell, Figure, Origin, closing, doubt, grid, page, section
from .findings import RailFindings
from .limits import assumptions, proof
from .sentences import finding

MOST_RANKED = 15  # of the most harmful lines and yards, in their table
MOST_CLOSED = 5  # of the closed ones there, the busiest first

# The columns of the layers that the report's tables repeat, by heading.
ELEMENT_COLUMNS = {
    "Added cost if lost alone": "harm_alone",
    "Trains normally": "trains_before",
    "Trains after": "trains_after",
    "Worst cases it is in": "times_lost",
}
DESTINATION_COLUMNS = {
    "Trains ordered": "ordered",
    "Do not run normally": "unserved_before",
    "Do not run after": "unserved",
    "Leave later": "delayed",
    "Hours waited in all": "hours_waited",
    "Added cost": "increase",
}

Table = dict[str, Sequence[Cell]]  # columns, by heading


def rail_report(found: RailFindings, run: Origin) -> str:
    worst = found.answer.worst
    by_losses = [case for case in found.tradeoff.rows if not case.budget]
    by_budget = [case for case in found.tradeoff.rows if case.losses == worst.losses]
    return page(
        "Which lines and yards matter most?",
        worst.status.value,
        finding(found),
        _figures(found),
        _map(found),
        _destinations(found),
        _ranking(found),
        _origins(found),
        _costs(found, "Cost by number of losses", "Losses", [case.losses for case in by_losses], by_losses),
        _costs(found, "What protection buys", "Budget", [case.budget for case in by_budget], by_budget),
        closing(proof(found), assumptions(found)),
        run=run,
    )


def _figures(found: RailFindings) -> list[Figure]:
    normal, after = found.answer.normal, found.answer.worst.schedule
    stopped = ("Trains that do not run", int(after.unserved.sum()), f"of {figure(found.railway.orders.sum())} ordered")
    if after is normal:
        waiting = sum(run.trains for run in after.runs if run.departure)
        return [stopped, ("Trains that wait", waiting, "at their origin"), ("Cost", normal.cost, "on a normal day")]

    label = "Cost, with protection" if found.answer.worst.protected else "Cost"
    note = against(after.cost, normal.cost)
    if normal.cost not in (0, after.cost):
        note = f"{note} ({figure(normal.cost)})"
    return [
        stopped,
        ("Trains that leave later", int(found.delayed.sum()), "than on a normal day"),
        ("Trains that change route", found.rerouted, "to one that is not used normally"),
        (label, after.cost, note),
    ]


def _map(found: RailFindings) -> Content:
    sheets = [  # from the top down
        found.chosen_line_sheet,
        found.yard_sheet,
        found.destination_sheet,
        found.origin_sheet,
        found.marked_line_sheet,
        found.flow_sheet,
    ]
    return svgmap.draw(sheets, found.railway.track.chains.lines())


def _destinations(found: RailFindings) -> Content:
    """The table of the destinations, by the cost that is added to each."""
    columns = found.destination_sheet.columns
    order = np.argsort(-np.asarray(columns["increase"]), kind="stable").tolist()
    table: Table = {"Destination": [found.setting.destinations.keys[row] for row in order]}
    for heading, name in DESTINATION_COLUMNS.items():
        table[heading] = [float(columns[name][row]) for row in order]
    return section("Who is affected", _grid(table))


def _ranking(found: RailFindings) -> Content:
    """The table of the elements that are lost, protected or closed, and of the most harmful others."""
    railway = found.railway
    worst = found.answer.worst
    columns = found.elements
    harm = np.nan_to_num(np.asarray(columns["harm_alone"]))
    chosen = sorted(worst.lost | worst.protected, key=lambda element: -harm[element])
    closed = sorted(railway.closed, key=lambda element: -columns["trains_before"][element])[:MOST_CLOSED]
    harmful = [element for element in np.argsort(-harm, kind="stable")[:MOST_RANKED].tolist() if harm[element] > 0]
    listed = list(dict.fromkeys([*chosen, *closed, *harmful]))  # each once
    if not listed:
        return None

    table: Table = {
        "Rank": [int(columns["rank"][element]) if harm[element] else None for element in listed],
        "Line or yard": [found.name(element) for element in listed],
        "Status": ["ties" if element in found.ties else str(columns["status"][element]) for element in listed],
    }
    if np.isfinite(railway.capacity).any():
        table["Capacity a day"] = railway.capacity[listed].tolist()
    if (railway.effort[np.isfinite(railway.effort)] != 1).any():
        table["Effort to take out"] = railway.effort[listed].tolist()
    for heading, name in ELEMENT_COLUMNS.items():
        table[heading] = [float(columns[name][element]) for element in listed]
    text = (
        "Those whose loss alone adds most to the cost, after any that are lost, protected or closed. "
        "One that does little harm alone can still be part of the worst joint loss."
    )
    return section("The lines and yards that matter", text, _grid(table, marked=len(chosen)))


def _origins(found: RailFindings) -> Content:
    """The table of the origins, unless there is only one and its supply is unlimited."""
    railway = found.railway
    limited = np.isfinite(railway.supply).any()
    if len(railway.supply) < 2 and not limited:
        return None
    table: Table = {"Origin": list(found.setting.origins.keys)}
    if limited:
        table["Supply"] = railway.supply.tolist()
    table["Trains sent normally"] = _trains_sent(railway, found.answer.normal)
    table["Trains sent after"] = _trains_sent(railway, found.answer.worst.schedule)
    return section("Where the trains come from", _grid(table))


def _trains_sent(railway: Railway, schedule: Schedule) -> list[float]:
    """The number of trains that each origin sends."""
    sent = [0.0] * len(railway.supply)
    for run in schedule.runs:
        sent[railway.track.origin_of(run.route)] += run.trains
    return sent


def _costs(found: RailFindings, heading: str, axis: str, steps: Sequence[float], cases: Sequence[Case]) -> Content:
    """A bar and a row for each case. `steps` are the cases' values on the `axis`."""
    if len(cases) < 2:
        return None
    series = {
        "Travel cost": [case.schedule.travel_cost for case in cases],
        "Waiting cost": [case.schedule.delay_cost for case in cases],
        "Penalties": [case.schedule.unserved_cost for case in cases],
    }
    proven = [case.status == Status.OPTIMAL for case in cases]
    labels = [figure(step) if is_proven else f"{figure(step)}?" for step, is_proven in zip(steps, proven)]
    note = None if all(proven) else "A bar with a question mark is not proven."

    table: Table = {
        axis: steps,
        "Trains that do not run": [int(case.schedule.unserved.sum()) for case in cases],
        **series,
        "Total cost": [case.schedule.cost for case in cases],
    }
    if any(case.budget for case in cases):
        table["Protected"] = [_names_cell(found.names(case.protected), case.status) for case in cases]
    else:
        table["Lost"] = [_names_cell(found.names(case.lost), case.status) for case in cases]
    return section(heading, charts.bars(labels, series, axis, "Cost in the worst case"), note, _grid(table))


def _names_cell(names: Sequence[str], status: Status) -> str:
    return (", ".join(names) or "nothing") + doubt(status)


def _grid(table: Table, marked: int = 0) -> Content:
    """The table as HTML, with the first `marked` rows standing out."""
    return grid(list(table), list(zip(*table.values())), range(marked))
