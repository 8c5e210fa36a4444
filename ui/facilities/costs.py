"""The cost in the finding of Interdict and Protect: what it is called, and the sentences that give it."""

from __future__ import annotations

import math

import numpy as np

from ...algorithms.models.facilities.allocation import Measure
from ...algorithms.models.facilities.service import Service
from ...algorithms.words import against, agreeing, counted, figure, listing, measured
from ..common.measure import name_of, quantity
from .findings import Findings


def measure_name(found: Findings) -> str:
    """The measure's name, which mentions penalties if any cost in the finding may include them."""
    answer = found.answer
    measure = found.allocation.measure
    services = [answer.before, answer.after, answer.unprotected_after]
    if found.compared:
        services.append(found.compared.after)
    if measure == Measure.LONGEST_TRIP:
        some_unserved = any(_stranded(found, service) for service in services)
    else:
        some_unserved = any(service.unserved.any() for service in services)
    # An expectation covers the scenarios that are not shown, and those may strand people too.
    return name_of(measure, with_penalties=some_unserved or found.threat.by_chance)


def losses_in_words(found: Findings, losses: float, at_most: bool = False) -> str:
    """A noun phrase such as "2 losses", "up to 2 further losses" or "losses within an effort of up to 2"."""
    after_hazard = any(scenario.area is not None for scenario in found.threat.scenarios)
    one = "further loss" if after_hazard else "loss"
    many = "further losses" if after_hazard else "losses"
    effort = found.threat.element_effort
    if ((effort == 1) | (effort == math.inf)).all():
        number = counted(losses, one, many)
        return f"up to {number}" if at_most else number
    if at_most:
        return f"{many} within an effort of up to {figure(losses)}"
    return f"{many} within an effort of {figure(losses)}"


def cost(found: Findings) -> str:
    """A sentence on the cost of the worst case, beside that of a normal day and that without the plan."""
    answer = found.answer
    periods = found.allocation.periods
    name = f"{measure_name(found)} over {periods} periods" if periods > 1 else measure_name(found)
    value = quantity(found.change, answer.worst_cost, found.unit)
    if answer.lost or answer.plan or found.uncertain or found.threat.scenarios:
        value = f"{value}, {against(answer.worst_cost, answer.base_cost)}"

    if found.uncertain:
        losses = losses_in_words(found, max(found.threat.distribution), at_most=True)
        clause = f"The expected {name}, after {losses}, is {value}"
    elif found.threat.by_chance:
        clause = f"The expected {name}, over all the scenarios, is {value}"
    else:
        clause = f"The {name} is {value}"

    if not found.unprotected:
        return f"{clause}."
    if answer.unprotected_proven:
        return f"{clause}; without protection it is {figure(answer.unprotected_cost)}."
    return f"{clause}; without protection it is at least {figure(answer.unprotected_cost)}."


def longest_trip_made(found: Findings) -> str:
    """A sentence for where the "longest trip" is really the penalty for an unserved point."""
    if found.allocation.measure != Measure.LONGEST_TRIP:
        return ""
    after = found.answer.after
    stranded = _stranded(found, after)
    if not stranded:
        return ""
    clause = agreeing(stranded, "1 demand point is unserved", f"{figure(stranded)} demand points are unserved")
    if not len(after.trip):
        return f"{clause}."
    return f"{clause}, and the longest trip that is made is {measured(after.trip.max(), found.unit)}."


def cost_of_plan_on_the_table(found: Findings) -> str:
    if not found.compared:
        return ""
    outcome = found.compared.outcome
    if not outcome.worst_is_proven:
        value = f"at least {figure(outcome.cost)}"
    elif found.answer.worst_is_proven:
        value = f"{figure(outcome.cost)}, {against(outcome.cost, found.answer.worst_cost, 'this plan')}"
    else:  # this plan may cost far more than was found, so the two cannot be compared
        value = figure(outcome.cost)
    names = listing(found.plan_names(outcome.plan))
    if found.threat.by_chance:
        return f"Under the plan on the table ({names}) the expected cost is {value}."
    return f"Under the plan on the table ({names}) the worst case costs {value}."


def _stranded(found: Findings, service: Service) -> int:
    """The number of points, of any weight, that no facility serves though one could be reached on a normal day."""
    return int((found.allocation.trips.reachable & np.isnan(service.mean_trips())).sum())
