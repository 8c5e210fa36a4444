"""The worst loss where trains never hinder each other, by a branch and bound on whether a whole route is cut."""

from __future__ import annotations

import heapq
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats
from ...errors import OutOfTime
from ...watch import Watch
from ..status import below
from ..system import NOTHING, Attack, Loss, Members, most_lost
from .path_master import solve_path_master
from .railway import Railway
from .routes import RouteSet, TrainRoute
from .separation import RouteSeparation

LEAST_GAP_CLOSED = 0.1  # the share of a node's gap that new routes must close, or else the node is branched on
MOST_INTACT = 3  # routes at one node. What is left of its gap then lies in small detours, which a MIP closes sooner
MOST_CUT_PER_LOSS = 2  # routes that a node requires to be cut, for each element that a loss can hold; then a MIP too

Evaluate = Callable[[Members, Watch], tuple[float, list[TrainRoute]]]  # a loss's cost, and the routes that trains take


@dataclass(frozen=True)
class _RouteNode:
    """A node of the tree: the losses that leave all of some routes intact, and cut each of some others."""

    upper_bound: float
    routes: list[TrainRoute]  # to begin its LP with
    intact: tuple[TrainRoute, ...] = ()
    must_cut: tuple[TrainRoute, ...] = ()

    def __lt__(self, other: _RouteNode) -> bool:
        """A heap then gives the highest upper bound first."""
        return self.upper_bound > other.upper_bound


class RouteBranching:
    """The LP's bound is far too high at first: 10 losses buy it 10/13 of a cutset of 13 lines that stops every train.

    Branching on one line hardly helps, for there are thousands of such cutsets. But a long route that stays intact
    crosses them all, and routes that must be cut use up a loss each if they lie apart. So the tree is small.
    """

    def __init__(self, railway: Railway, evaluate: Evaluate) -> None:
        self._railway = railway
        self._evaluate = evaluate
        self._separation = RouteSeparation(railway)
        self._incumbent = Loss(NOTHING, 0.0)
        self._root_routes: list[TrainRoute] = []  # those that the last search's root needed, to start the next with

    def worst(self, incumbent: Loss, effort: Floats, losses: float, watch: Watch) -> Attack:
        """A best-first search, so that the upper bound keeps falling until the proof or the time limit."""
        routes = self._root_routes or self._evaluate(NOTHING, watch.untimed())[1]
        self._incumbent = incumbent
        queue = [_RouteNode(self._railway.max_cost, routes)]
        while queue and below(self._incumbent.cost, queue[0].upper_bound):
            watch.closing_in(self._incumbent.cost, queue[0].upper_bound)
            for node in self._process(heapq.heappop(queue), effort, losses, watch):
                heapq.heappush(queue, node)
            if watch.expired:
                break
        return Attack(self._incumbent, max([self._incumbent.cost, *(node.upper_bound for node in queue)]))

    def _process(self, node: _RouteNode, effort: Floats, losses: float, watch: Watch) -> list[_RouteNode]:
        """What remains to be searched of a node: nothing, its two children or, if time runs out, itself."""
        routes = RouteSet(self._railway)
        routes.add([*node.must_cut, *node.routes])
        if not (node.intact or node.must_cut):
            self._root_routes = routes.known  # the same list, so it grows with `routes`
        effort = effort.copy()
        for route in node.intact:
            effort[route.elements] = np.inf
        may_branch = len(node.intact) < MOST_INTACT and len(node.must_cut) < MOST_CUT_PER_LOSS * most_lost(
            effort, losses
        )

        integral = False
        branch_on = None
        try:
            while branch_on is None:
                cutoff = self._incumbent.cost
                master = solve_path_master(routes, effort, losses, len(node.must_cut), cutoff, integral, watch)
                node = replace(node, upper_bound=min(node.upper_bound, master.upper_bound))
                detours = [] if master.lost is None else self._try_loss(master.lost, watch.untimed())
                watch.check(len(self._railway.track.length) / 5)
                if not below(self._incumbent.cost, node.upper_bound):
                    return []
                gap = node.upper_bound - self._incumbent.cost
                separated = self._separation.separate(master.shares, routes, LEAST_GAP_CLOSED * gap)
                if routes.add([*detours, *separated]):
                    continue
                if master.lost is not None:  # the master knew all this loss's detours, so its bound is the loss's cost
                    return []
                if may_branch:
                    branch_on = self._separation.route_to_branch_on(master.shares, effort, node.must_cut)
                integral = True  # with no route to branch on, the MIP finishes the node
        except OutOfTime:
            return [node]
        node = replace(node, routes=routes.known)
        return [replace(node, intact=(*node.intact, branch_on)), replace(node, must_cut=(*node.must_cut, branch_on))]

    def _try_loss(self, lost: Members, watch: Watch) -> list[TrainRoute]:
        """Make the loss the incumbent if it is costlier, and return the routes that trains take after it."""
        cost, routes = self._evaluate(lost, watch)
        if below(self._incumbent.cost, cost):
            self._incumbent = Loss(lost, cost)
        return routes
