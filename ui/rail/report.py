"""The report of Rail critical elements."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...algorithms.models.rail.study import Case
from ..report import charts, svgmap
from ..report.markup import Content
from ..report.page import closing, doubt, grid, page, section
from ..words import against, figure
from .findings import RailFindings
from .sentences import assumptions, finding, proof

MOST_RANKED = 15


def rail_report(found: RailFindings) -> str:
    normal, worst, cases = found.answer.normal, found.answer.worst, found.tradeoff.rows
    after = worst.schedule
    sheets = [found.chosen_line_sheet, found.yard_sheet, found.destination_sheet, found.origin_sheet, found.flow_sheet]
    unprotected = [case for case in cases if not case.budget]
    protected = [case for case in cases if case.losses == worst.losses]
    return page(
        "Which lines and yards matter most?",
        worst.status.value,
        finding(found),
        [
            ("Cost on a normal day", normal.cost, "travel, waiting and unserved trains"),
            ("Worst case" + ", protected" * bool(worst.protected), after.cost, against(after.cost, normal.cost)),
            ("Trains that never run", int(after.unserved.sum()), f"of {figure(found.railway.orders.sum())} ordered"),
            ("Trains that wait", sum(run.trains for run in after.runs if run.departure), "in the worst case"),
        ],
        svgmap.draw(sheets, found.railway.track.chains.lines()),
        _ranking(found),
        _destinations(found),
        _costs(found, "Cost by number of losses", "Losses", [case.losses for case in unprotected], unprotected),
        _costs(found, "What protection buys", "Elements protected", [case.budget for case in protected], protected),
        closing(proof(found), assumptions(found), found.setting.warnings),
    )


def _ranking(found: RailFindings) -> Content:
    columns, worst = found.elements, found.answer.worst
    harm = np.nan_to_num(np.asarray(columns["harm_alone"]))
    top = [element for element in np.argsort(-harm, kind="stable")[:MOST_RANKED].tolist() if harm[element] > 0]
    chosen = sorted(worst.lost | worst.protected, key=lambda element: -harm[element])
    rows = [
        (
            int(columns["rank"][element]) if harm[element] else None,
            found.names([element])[0],
            str(columns["status"][element]),
            float(columns["harm_alone"][element]),
            *(int(columns[name][element]) for name in ("trains_before", "trains_after", "times_lost")),
        )
        for element in dict.fromkeys([*chosen, *top])
    ]
    headings = [
        "Rank",
        "Element",
        "Status",
        "Harm if lost alone",
        "Trains normally",
        "Trains after",
        "Worst cases it is in",
    ]
    text = (
        "First those that are lost or protected, then those whose loss alone adds most to the cost. "
        "An element that does little harm alone can still be part of the worst joint loss."
    )
    return section("The elements that matter", text, grid(headings, rows, range(len(chosen)))) if rows else None


def _destinations(found: RailFindings) -> Content:
    columns, keys = found.destination_sheet.columns, found.setting.destinations.keys
    names = "ordered", "unserved_before", "unserved", "hours_waited", "increase"
    order = np.argsort(-np.asarray(columns["increase"]), kind="stable").tolist()
    rows = [(keys[row], *(float(columns[name][row]) for name in names)) for row in order]
    headings = ["Destination", "Trains ordered", "Unserved normally", "Unserved after", "Hours waited", "Added cost"]
    return section("Who is affected", grid(headings, rows))


def _costs(found: RailFindings, heading: str, axis: str, steps: Sequence[float], cases: Sequence[Case]) -> Content:
    if len(cases) < 2:
        return None
    series = {
        "Travel": [case.schedule.travel_cost for case in cases],
        "Waiting": [case.schedule.delay_cost for case in cases],
        "Unserved trains": [case.schedule.unserved_cost for case in cases],
    }
    protecting = any(case.budget for case in cases)
    chosen = [
        ", ".join(found.names(case.protected if protecting else case.lost)) + doubt(case.status) for case in cases
    ]
    rows = list(zip(steps, *series.values(), chosen))
    chart = charts.bars([figure(step) for step in steps], series, axis, "Cost in the worst case")
    return section(heading, chart, grid([axis, *series, "Which"], rows))
