"""Who is affected, in words: for the finding and the report of every facility algorithm."""

from __future__ import annotations

import math

import numpy as np

from ..algorithms.models.status import below
from .change import Change
from .people import Tally
from .report import charts
from .report.markup import Content
from .report.page import Cell, Figure, grid, section
from .sheet import round_step
from .words import agreeing, counted, figure, listing, measured, percent, sentence, weighed

MOST_PLACES = 8


def amount(change: Change, weight: float) -> str:
    """Such as "1 200 people", in the words that the name of the weight field allows."""
    if change.setting.weight:
        return weighed(weight, change.setting.weight)
    return counted(weight, "demand point") if change.unweighted else f"{counted(weight, 'unit')} of demand"


def fate(change: Change) -> str:
    """A clause such as "40 people go unserved, and 300 people travel farther, by 2 km on average"."""
    total, parts = change.people.total, []
    if total.unserved:
        same = math.isclose(total.unserved, total.unserved_before, rel_tol=1e-9)
        normally = "as on a normal day" if same else f"{figure(total.unserved_before)} on a normal day"
        parts.append(
            f"{amount(change, total.unserved)} {_going_short(change, total.unserved)}"
            + f" ({normally})" * bool(total.unserved_before)
        )
    if total.farther:
        parts.append(
            f"{amount(change, total.farther)} {agreeing(total.farther, 'travels', 'travel')} farther, "
            f"by {measured(total.added, change.setting.unit, 2)} on average"
        )
    elif total.affected and not below(total.unserved_before, total.unserved):
        parts.append(f"{amount(change, total.affected)} {agreeing(total.affected, 'is', 'are')} worse off")
    return ", and ".join(parts) or "nobody travels farther or goes unserved"


def mean_trip(change: Change, unprotected: Change | None = None) -> str:
    """A sentence, or nothing if nobody is served."""
    total, other = change.people.total, (unprotected or change).people.total
    if math.isnan(total.mean_after):
        return ""
    text = "The mean trip" + " of those who are served" * any((total.unserved_before, total.unserved, other.unserved))
    after = measured(total.mean_after, change.setting.unit, 3)
    if math.isnan(total.mean_before) or figure(total.mean_before, 3) == figure(total.mean_after, 3):
        text += f" is {after}"
    else:
        text += f" goes from {figure(total.mean_before, 3)} to {after}"
    if unprotected and not math.isnan(other.mean_after):
        text += f", against {measured(other.mean_after, change.setting.unit, 3)} without protection"
    return f"{text}."


def saved(change: Change, unprotected: Change) -> str:
    """A clause such as "saves 40 people from going unserved", or nothing if the plan does not."""
    with_plan, without = change.people.total.unserved, unprotected.people.total.unserved
    if not below(with_plan, without):
        return ""
    spared = amount(change, without - with_plan)
    if change.radius is None:
        return f"saves {spared} from going unserved"
    return f"keeps {spared} within {measured(change.radius, change.setting.unit)} of a working facility"


def left_out(change: Change) -> str:
    """A sentence, or nothing if everyone reaches a facility."""
    weight = change.people.total.left_out
    if not weight:
        return ""
    counts = "in no cost" if change.radius is None else "counted in the cost as uncovered"
    return (
        f"{amount(change, weight)} {agreeing(weight, 'reaches', 'reach')} no facility even on a normal day, "
        f"and {agreeing(weight, 'is', 'are')} {counts}."
    )


def people_figures(change: Change, unprotected: Change | None = None, where: str = "") -> list[Figure]:
    """The headline numbers of a report. `where` follows their labels, if they are for one scenario of several."""
    total, other = change.people.total, unprotected.people.total if unprotected else None
    unit = change.setting.unit
    short = f"{figure(total.unserved_before)} on a normal day"
    share = f"{percent(total.affected, total.weight or 1)} of {amount(change, total.weight)}"
    mean = "nobody is served" if math.isnan(total.mean_after) else f"{_trip(total.mean_before)} on a normal day"
    if other:
        short += f"; {figure(other.unserved)} without the plan"
        share += f"; {figure(other.affected)} without the plan"
        mean += f"; {_trip(other.mean_after)} without the plan"
    figures = [("Affected", total.affected, share), (f"Mean trip ({unit})", float(f"{total.mean_after:.3g}"), mean)]
    if total.unserved or total.unserved_before or (other and other.unserved):
        figures.insert(0, (change.shortfall, total.unserved, short))
    return [(label + where, value, note) for label, value, note in figures]


def affected_section(change: Change, unprotected: Change | None = None, note: str = "") -> Content:
    """With `unprotected`, the worst case without the plan stands beside that with it."""
    people, unit = change.people, change.setting.unit
    text = [note, sentence(fate(change)), mean_trip(change, unprotected)]
    if people.total.farther:
        text.append(f"The most that is added to a trip is {measured(np.nanmax(people.added), unit, 3)}.")
    if change.periods > 1:
        text.append(f"Each person counts once: these figures are for period {people.period + 1}, the worst.")
    cases = {"With the plan": change, "Without the plan": unprotected} if unprotected else {"After the losses": change}
    return [
        section("Who is affected", " ".join(filter(None, [*text, left_out(change)])), _reach(change, cases)),
        _districts(change),
        _places(change),
    ]


def _going_short(change: Change, weight: float) -> str:
    if change.radius is None:
        return f"{agreeing(weight, 'goes', 'go')} unserved"
    return f"{agreeing(weight, 'is', 'are')} not served within {measured(change.radius, change.setting.unit)}"


def _trip(mean: float) -> str:
    return "no trips" if math.isnan(mean) else figure(mean, 3)


def _reach(change: Change, cases: dict[str, Change]) -> Content:
    """How many are within each trip. The axis ends where all but the farthest hundredth are."""
    journeys = {"Normal day": change.people.journeys[0]} | {name: c.people.journeys[1] for name, c in cases.items()}
    end = max(one.trip_of_share(0.99) for one in journeys.values())
    if not end:
        return None
    step = round_step(end / 10)
    limits = step * np.arange(math.ceil(end / step) + 1)
    series = {name: list(zip(limits.tolist(), one.within(limits).tolist())) for name, one in journeys.items()}
    title = f"Demand within that trip, of {amount(change, change.people.total.weight)}"
    return charts.lines(series, f"Trip to the facility ({change.setting.unit})", title)


def _districts(change: Change) -> Content:
    if change.districts is None:
        return None
    named = change.districts.named(change.people)
    worst = [name for name, total in named if total.affected][:3]

    def row(name: str, total: Tally) -> list[Cell]:
        share = percent(total.affected, total.weight)
        return [name, total.weight, total.affected, share, total.unserved, total.mean_before, total.mean_after]

    return section(
        "By district",
        f"The worst off {agreeing(len(worst), 'is', 'are')} {listing(worst)}. " * bool(worst)
        + f"Mean trips are those of the served, in {change.setting.unit}.",
        grid(
            ["District", "Demand", "Affected", "Share", change.shortfall, "Mean trip before", "Mean trip after"],
            [row(name, total) for name, total in named],
        ),
    )


def _places(change: Change) -> Content:
    people, sites = change.people, change.setting.facilities
    rows = np.flatnonzero(people.affected)
    if not len(rows):
        return None
    newly = np.maximum(people.unserved - people.unserved_before, 0.0)[rows]
    worst = rows[np.lexsort((-np.nan_to_num(people.farther * people.added)[rows], -newly))[:MOST_PLACES]]
    nowhere = "none" if change.radius is None else "none near enough"

    def place(point: int) -> str:
        """An id alone says little."""
        districts, key = change.districts, change.setting.demand.keys[point]
        inside = districts and districts.of_point[point] < len(districts.keys)
        return f"{key} ({districts.keys[districts.of_point[point]]})" if districts and inside else key

    table: list[list[Cell]] = [
        [
            place(point),
            *(nowhere if main[point] < 0 else sites.keys[main[point]] for main in change.main_facilities),
            *(float(values[point]) for values in (people.affected, people.unserved, people.added)),
        ]
        for point in worst.tolist()
    ]
    added = f"Added trip ({change.setting.unit})"
    return section(
        "The worst-off places",
        f"The points of “{change.setting.demand.layer}” with the most newly unserved, then the most added travel.",
        grid(["Place", "Normal facility", "After the losses", "Affected", change.shortfall, added], table),
    )
