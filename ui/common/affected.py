"""Who is affected, in words: for the finding and the report of every facility algorithm."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np

from ...algorithms.models.status import below
from ...algorithms.words import agreeing, counted, figure, listing, measured, percent, sentence, weighed
from ..change import Change
from ..people import Tally, shortfall_columns
from ..report import charts
from ..report.markup import Content
from ..report.page import Cell, Figure, grid, section
from ..scene import Scene
from ..sheet import round_step

MOST_PLACES = 8


def amount(change: Change, weight: float) -> str:
    """Such as "1 200 people", in the words that the name of the weight field allows."""
    if change.setting.weight:
        return weighed(weight, change.setting.weight)
    return counted(weight, "demand point") if change.unweighted else f"{counted(weight, 'unit')} of demand"


def fate(change: Change) -> str:
    """A clause such as "40 people are cut off, and 300 people travel farther, by 2 km on average"."""
    total = change.people.total
    parts = _unserved(change) if change.radius is None else _uncovered(change, change.radius)
    if total.farther:
        parts.append(
            f"{_who(change, total.farther, 'travels', 'travel')} farther, "
            f"by {measured(total.added, change.setting.unit, 2)} on average"
        )
    elif total.affected and not (total.cut_off or below(total.unserved_before, total.unserved)):
        parts.append(f"{_who(change, total.affected, 'is', 'are')} worse off")
    if len(parts) > 1:
        return f"{', '.join(parts[:-1])}, and {parts[-1]}"
    return parts[0] if parts else "nobody is cut off or travels farther"


def mean_trip(change: Change, unprotected: Change | None = None) -> str:
    """A sentence, or nothing if nobody is served. Every figure in it is for the same people."""
    people, unit = change.people, change.setting.unit
    total = people.total
    if math.isnan(total.mean_after):
        return ""
    if math.isnan(total.same_after):
        return f"The mean trip of those who are served is {measured(total.mean_after, unit, 3)}."
    if not people.serves_the_same(people.unserved_before):
        subject = "For those who are still served, the mean trip"
    elif total.unserved:
        subject = "The mean trip of those who are served"
    else:
        subject = "The mean trip"
    before, after = figure(total.same_before, 3), measured(total.same_after, unit, 3)
    steady = before == figure(total.same_after, 3)
    text = f"{subject} is {after}" if steady else f"{subject} goes from {before} to {after}"
    if (without := _mean_without(change, unprotected)) is not None:
        return f"{text}, against {measured(without, unit, 3)} without protection."
    return f"{text}."


def saved(change: Change, unprotected: Change) -> str:
    """A clause such as "saves 40 people from being cut off", or nothing if the plan does not. Both are one scenario."""
    ours, bare = change.people.total, unprotected.people.total
    served, connected = _fall(bare.unserved, ours.unserved), _fall(bare.cut_off, ours.cut_off)
    if not (served or connected):
        return ""
    if not below(connected, served):
        return f"saves {amount(change, connected)} from being cut off"
    spared = amount(change, served)
    if change.radius is not None:
        return f"keeps {spared} within {measured(change.radius, change.setting.unit)} of a working facility"
    if connected:
        return f"saves {spared} from going unserved, {figure(connected)} of them from being cut off"
    if not _fall(bare.no_room, ours.no_room):
        return f"saves {spared} from too long a trip"
    return f"saves {spared} from going unserved"


def marooned(change: Change, scenes: Sequence[tuple[Scene, Iterable[int]]], named: bool) -> str:
    """A sentence on the protected facilities that closed roads leave to themselves, or nothing.

    Each scene comes with those to look at. If `named`, the first scene in which each is marooned is named.
    """
    found: dict[int, float] = {}  # the people who are with each
    groups, most = [], 0.0
    for scene, facilities in scenes:
        here = scene.marooned(set(facilities) - found.keys(), change.people.weight)
        if here:
            names = listing(change.setting.names(here))
            groups.append(f"{names} (in “{scene.scenario.name}”)" if named else names)
        found, most = found | here, max(most, sum(here.values()))
    if not found:
        return ""
    subject = f"Though protected, {listing(groups)} {agreeing(len(found), 'is', 'are')} marooned by closed roads"
    them, only = agreeing(len(found), "it", "them"), "at most" if groups[1:] else "only"
    if most:
        return f"{subject}: {only} {amount(change, most)} at the very same place can reach {them}."
    return f"{subject}: nobody can reach {them}."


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
    cases = [total, other] if other else [total]

    def tile(label: str, what: str, *notes: str) -> Figure:
        without = [f"{figure(getattr(other, what))} without the plan"] if other else []
        return label, getattr(total, what), "; ".join([*notes, *without])

    figures = []
    if any(case.cut_off for case in cases):
        figures.append(tile("Cut off", "cut_off", "with no route"))
    if total.unserved_before or any(below(case.cut_off, case.unserved) for case in cases):
        notes = [f"{figure(total.unserved_before)} on a normal day"]
        if total.cut_off:
            notes.insert(0, "counting those cut off")
        if total.left_out:
            notes[-1] += f", besides {figure(total.left_out)} who never reach a facility"
        figures.append(tile(change.shortfall, "unserved", *notes))
    share = f"{percent(total.affected, total.weight or 1)} of {amount(change, total.weight)}"
    figures += [tile("Affected", "affected", share), _mean_figure(change, unprotected)]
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


def _who(change: Change, weight: float, one: str, many: str) -> str:
    """Such as "40 people are"."""
    return f"{amount(change, weight)} {agreeing(weight, one, many)}"


def _unserved(change: Change) -> list[str]:
    """A clause for each reason to pay the penalty."""
    total, parts = change.people.total, []
    if total.cut_off:
        parts.append(f"{_who(change, total.cut_off, 'is', 'are')} cut off")
    if total.never_reached:
        parts.append(f"{_who(change, total.never_reached, 'reaches', 'reach')} no facility (as on a normal day)")
    if total.too_far:
        penalties = np.where(change.people.shortfalls[1].too_far > 0, change.penalty, np.inf)
        limit = f"{measured(penalties.min(), change.setting.unit)} or more"
        trip = f"{_who(change, total.too_far, 'has', 'have')} too long a trip to count as served"
        parts.append(trip + _in_brackets(limit, _normally(total.too_far, total.too_far_before)))
    if total.no_room:
        normally = _normally(total.no_room, total.no_room_before)
        parts.append(f"{_who(change, total.no_room, 'finds', 'find')} no room{_in_brackets(normally)}")
    return parts


def _uncovered(change: Change, radius: float) -> list[str]:
    total = change.people.total
    if not total.unserved:
        return []
    if not (total.unserved_before or below(total.cut_off, total.unserved)):
        return [f"{_who(change, total.cut_off, 'is', 'are')} cut off"]
    normally = _in_brackets(_normally(total.unserved, total.unserved_before))
    within = measured(radius, change.setting.unit)
    parts = [f"{_who(change, total.unserved, 'is', 'are')} not served within {within}{normally}"]
    are = agreeing(total.cut_off, "is", "are")
    if not below(total.cut_off, total.unserved):
        return [f"{parts[0]} and {are} now cut off"]
    return parts + [f"{figure(total.cut_off)} of them {are} cut off"] * bool(total.cut_off)


def _normally(now: float, before: float) -> str:
    if not before:
        return ""
    return "as on a normal day" if math.isclose(now, before, rel_tol=1e-9) else f"{figure(before)} on a normal day"


def _in_brackets(*notes: str) -> str:
    return f" ({'; '.join(filter(None, notes))})" if any(notes) else ""


def _fall(high: float, low: float) -> float:
    return high - low if below(low, high) else 0.0


def _mean_without(change: Change, unprotected: Change | None) -> float | None:
    """The mean trip without the plan, if that is of the same people."""
    if unprotected and change.people.serves_the_same(unprotected.people.unserved):
        return unprotected.people.total.same_after
    return None


def _mean_figure(change: Change, unprotected: Change | None) -> Figure:
    people, label = change.people, f"Mean trip ({change.setting.unit})"
    total = people.total
    if math.isnan(total.same_after):
        note = "nobody is served" if math.isnan(total.mean_after) else "no trips on a normal day"
        return label, float(f"{total.mean_after:.3g}"), note
    note = f"{figure(total.same_before, 3)} on a normal day"
    if not people.serves_the_same(people.unserved_before):
        note = f"of those still served, who go {note}"
    if (without := _mean_without(change, unprotected)) is not None:
        note += f"; {figure(without, 3)} without the plan"
    return label, float(f"{total.same_after:.3g}"), note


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
    shortfalls = shortfall_columns([total for _, total in named], change.shortfall)

    def row(name: str, total: Tally) -> list[Cell]:
        share = percent(total.affected, total.weight)
        short = [getattr(total, what) for what in shortfalls.values()]
        return [name, total.weight, total.affected, share, *short, total.same_before, total.same_after]

    return section(
        "By district",
        f"The worst off {agreeing(len(worst), 'is', 'are')} {listing(worst)}. " * bool(worst)
        + f"Mean trips are in {change.setting.unit}, and of those who are served both before and after.",
        grid(
            ["District", "Demand", "Affected", "Share", *shortfalls, "Mean trip before", "Mean trip after"],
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
