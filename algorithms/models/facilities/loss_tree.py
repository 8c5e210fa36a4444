"""Branch and bound for the worst loss of facilities with capacities."""

from __future__ import annotations

import numpy as np

from ...arrays import Flags, Floats, Ints
from ...watch import Watch
from ..status import allowance, below
from ..system import Loss, Members, members_of
from .deliveries import LossEvaluator
from .families import Families

PRUNING_TOLERANCE = 1e-10  # a bound within this of the cutoff, relatively, is pruned: a tenth of `status.GAP`
LEAST_GROUP = 3  # with fewer losses that share a facility, solving for that facility first does not pay


class LossTree:
    """A node is a solved loss, with the facilities that may still join it. Three ever dearer bounds are tried:

    1. a sum over members and pairs, which prunes whole families of the node's extensions without listing them;
    2. rerouting, for each extension that is listed;
    3. rerouting again, after solving for a member that many of the remaining extensions share.

    Extensions are listed as rows of facilities, padded with the number of facilities.
    """

    def __init__(
        self, evaluator: LossEvaluator, effort: Floats, exposed: Flags, losses: float, incumbent: Loss
    ) -> None:
        self.incumbents = [incumbent]  # each costlier than the last
        self._evaluator = evaluator
        self._padding = len(effort)
        self._effort = np.append(effort, 0.0)
        self._largest_effort = effort.max(where=exposed, initial=0.0)
        self._budget = allowance(losses)
        self._root = members_of(exposed & (effort == 0))  # they take no effort, so some worst loss holds them all
        self._candidates = np.flatnonzero(exposed & (effort > 0))
        self._target = 0.0

    @property
    def incumbent(self) -> Loss:
        return self.incumbents[-1]

    def root_bound(self, watch: Watch) -> float:
        """An upper bound on every loss, which takes no branching."""
        bounds = self._evaluator.bounds_after(self._root, watch)
        families = Families(bounds, self._candidates, self._effort, self._budget)
        return float(families.upper_bounds.max(initial=bounds.cost))

    def losses_of_neighbours(self, watch: Watch) -> list[Members]:
        """For each facility, a loss of it and those that interact with it most; the highest upper bound first."""
        bounds = self._evaluator.bounds_after(self._root, watch)
        rows = Families(bounds, self._candidates, self._effort, self._budget).greedy_losses()
        rows = rows[np.argsort(-bounds.upper_bounds(rows), kind="stable")]
        return list(dict.fromkeys(self._extended(self._root, row) for row in rows))

    def rule_out(self, target: float, watch: Watch) -> None:
        """Make the worst loss the incumbent, or else prove that it costs no more than `target`."""
        self._target = target
        self._explore(self._root, self._candidates, self._budget, watch)

    @property
    def _cutoff(self) -> float:
        """A loss whose upper bound is no higher is pruned."""
        return max(self._target, self.incumbent.cost) * (1 + PRUNING_TOLERANCE)

    def _explore(self, lost: Members, candidates: Ints, left: float, watch: Watch) -> None:
        """Prune or solve every loss that adds some of the candidates to `lost`, within the effort that is `left`."""
        candidates = candidates[self._effort[candidates] <= left]
        if self._effort[candidates].sum() <= left:
            self._solve(lost | frozenset(candidates.tolist()), watch)
            return

        bounds = self._evaluator.bounds_after(lost, watch)
        families = Families(bounds, candidates, self._effort, left)
        listed = []
        too_large = []  # the families that cannot be listed, each of which becomes a child node
        for family in np.flatnonzero(families.upper_bounds > self._cutoff).tolist():
            watch.check(300)
            rows = families.losses_above(family, self._cutoff)
            if rows is None:
                too_large.append(family)
            elif len(rows):
                # A loss that leaves enough effort for any other facility is dominated by the larger loss.
                rows = rows[left - self._effort[rows].sum(axis=1) < self._largest_effort]
                upper_bounds = bounds.upper_bounds(rows)
                unpruned = upper_bounds > self._cutoff
                listed.append((rows[unpruned], upper_bounds[unpruned]))

        steps = len(too_large) + 1  # of the progress bar; the last is for the listed losses
        for done, family in enumerate(too_large):
            first = int(families.order[family])
            part = watch.part(done / steps, (done + 1) / steps)
            self._explore(lost | {first}, families.order[family + 1 :], left - self._effort[first], part)
            part.progress(1.0)
        if listed:
            rows, upper_bounds = map(np.concatenate, zip(*listed))
            self._settle(lost, rows, upper_bounds, families.alone, watch.part(len(too_large) / steps, 1.0))

    def _settle(self, lost: Members, rows: Ints, upper_bounds: Floats, alone: Floats, watch: Watch) -> None:
        """Prune or solve every loss that adds a row to `lost`. `alone` bounds what each facility adds by itself."""
        groups, ungrouped = self._grouped(rows, np.flatnonzero(upper_bounds > self._cutoff), alone)
        for done, (shared, group) in enumerate(groups.items()):
            if upper_bounds[group].max() <= self._cutoff:  # a new incumbent may have raised the cutoff
                continue
            watch.check(400)
            watch.progress(done / len(groups))
            child = lost | {shared}
            bounds = self._evaluator.bounds_after(child, watch)
            rest = rows[group][rows[group] != shared].reshape(len(group), -1)
            tightened = np.minimum(upper_bounds[group], bounds.upper_bounds(rest))
            if tightened.max() > self._cutoff:
                self._settle(child, rest, tightened, bounds.alone(), watch.part(0.0, 0.0))

        for row in ungrouped[np.argsort(-upper_bounds[ungrouped], kind="stable")]:
            if upper_bounds[row] > self._cutoff:
                self._solve(self._extended(lost, rows[row]), watch)

    def _grouped(self, rows: Ints, waiting: Ints, alone: Floats) -> tuple[dict[int, Ints], Ints]:
        """Group the rows numbered in `waiting` by a facility that they share. Also returns those left over.

        The facility that is in the most rows, weighted by its harm alone, gets the first group.
        """
        groups: dict[int, Ints] = {}
        while True:
            row_count = np.bincount(rows[waiting].ravel(), minlength=self._padding + 1)[: self._padding]
            if row_count.max() < LEAST_GROUP:
                return groups, waiting
            score = np.where(row_count >= LEAST_GROUP, row_count * np.maximum(alone, 0.0), -1.0)
            shared = int(np.argmax(score))
            holds = (rows[waiting] == shared).any(axis=1)
            groups[shared] = waiting[holds]
            waiting = waiting[~holds]

    def _solve(self, lost: Members, watch: Watch) -> None:
        """Make this loss the incumbent if it costs more. The coarse problem is tried first."""
        if below(self.incumbent.cost, self._evaluator.estimate(lost, watch)):
            loss = self._evaluator.solved(lost, watch)
            if below(self.incumbent.cost, loss.cost):
                self.incumbents.append(loss)

    def _extended(self, lost: Members, row: Ints) -> Members:
        return lost | (frozenset(row.tolist()) - {self._padding})
