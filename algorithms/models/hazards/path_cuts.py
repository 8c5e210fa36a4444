"""A path formulation of one scenario's cost, for flooded roads, written as cuts for the search's master problem.

A flooded route may need several roads to be protected. The Benders cuts of cuts.py credit its whole saving to one of
them, and so are weak at a plan that is spread thinly. Here each place chooses among the paths w that protection could
open. With u_i the cost of a unit of point i's demand under no plan, t_w its cost by path w, x_w ≥ 0 the share that
takes that path, and z_e the protection of element e:

    cost_i(z) ≥ u_i − Σ_w (u_i − t_w) x_w,    Σ_w x_w ≤ 1,    Σ_{w that needs e} x_w ≤ z_e
"""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np

from ...arrays import Floats, Ints, groups
from ...watch import Watch
from ..facilities.allocation import Measure
from ..system import NOTHING, Cut
from .label_setting import LabelSetting, PathListing, ReopenedPath
from .roads import RoadSubproblem


def path_cuts(
    subproblem: RoadSubproblem, part: Hashable, points: Ints, least_costs: Floats, watch: Watch
) -> tuple[list[Cut], bool]:
    """The cuts for these points, and whether they are exact, so that they alone give every plan's cost.

    They bound the variables (part, group): what each group of points costs beyond its `least_costs`, which are those of
    a unit with everything protected.
    """
    allocation = subproblem.allocation
    router = subproblem.roads.router
    unprotected_costs = subproblem.unit_costs(NOTHING, subproblem.struck)
    listing = _list_paths(subproblem, points, watch)
    cuts: list[Cut] = []
    for group, places in enumerate(groups(subproblem.group_of(points))):
        members = points[places]
        paths = listing.paths[router.homes[members[0]]]
        watch.check(50 + sum(3 + len(path.needs) for path in paths))
        weight = allocation.weight[members]
        excess = float(weight @ (unprotected_costs[members] - least_costs[members]))
        trips = np.array([path.length for path in paths]) + router.access[members, None]  # members × paths
        unit_savings = unprotected_costs[members, None] - allocation.unit_costs_at(members[:, None], trips)
        cuts += _group_cuts((part, group), excess, paths, weight @ np.maximum(unit_savings, 0.0))
    return cuts, listing.exact


def _list_paths(subproblem: RoadSubproblem, points: Ints, watch: Watch) -> PathListing:
    """The paths to these points' nodes that a plan within the budget could open, and that would lower a cost."""
    question = subproblem.question
    allocation = subproblem.allocation
    router = subproblem.roads.router
    watch.check(4 * subproblem.work)
    price = np.zeros(subproblem.element_count)
    price[question.menu.element] = question.menu.price
    opened = subproblem.forest(NOTHING, NOTHING)
    closed = subproblem.forest(NOTHING, subproblem.struck)
    longest_served = allocation.radius if allocation.measure == Measure.UNCOVERED else allocation.penalty[points]
    useful = np.minimum(closed.trips[points], longest_served) - router.access[points]
    needs = subproblem.causes_of[:, subproblem.element_count :]  # pieces × the elements whose being down shuts them
    search = LabelSetting(opened, closed, needs, price, router.homes[points], useful)
    return search.list_paths(question.fortification.budget, watch)


def _group_cuts(part: Hashable, excess: float, paths: list[ReopenedPath], savings: Floats) -> list[Cut]:
    """The formulation for one group, whose cost with no plan is `excess`, and which saves `savings` by each path.

    A `Cut` is in units of cost, so the variable for a path is X_w = excess × x_w. And it can only bound a variable from
    below, so each limit on the x has a variable v for its violation, which is added to the group's cost θ:

        θ ≥ excess − Σ_w (savings_w / excess) X_w + v + Σ_e v_e
        v ≥ Σ_w X_w − excess
        v_e ≥ Σ_{w that needs e} X_w − excess × z_e

    No path saves more than `excess`, so a violation never pays.
    """
    terms: dict[Hashable, float] = {}
    limits: dict[int | None, dict[Hashable, float]] = {}  # the X in each element's limit; None has that on them all
    for place in np.flatnonzero(savings > 0).tolist():
        variable = part, "path", place
        terms[variable] = -savings[place] / excess
        for element in (None, *paths[place].needs):
            limits.setdefault(element, {})[variable] = 1.0

    limit_cuts = []
    for element, variables in limits.items():
        violation = part, "violation", element
        terms[violation] = 1.0
        if element is None:
            limit_cuts.append(Cut(violation, -excess, {}, variables))
        else:
            limit_cuts.append(Cut(violation, 0.0, {element: excess}, variables))
    return [Cut(part, excess, {}, terms), *limit_cuts]
