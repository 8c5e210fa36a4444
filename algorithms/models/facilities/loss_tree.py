"""The proof that no loss of facilities with capacities costs more than a target."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...arrays import Floats, Ints
from ...watch import Watch
from ..status import allowance, below
from ..system import Loss, Members, members_of, most_lost
from .rerouting import Outlook

if TYPE_CHECKING:
    from .capacity import CapacitySystem

MOST_LISTED = 3_000  # rerouting this many losses takes about as long as solving one


class LossTree:
    """A node is a solved loss, with the facilities that may still join it. Ever dearer ceilings sift its extensions:

    1. a sum over their members and pairs, which rules out whole families without listing them;
    2. rerouting, for each one that is listed;
    3. rerouting again, after solving for the member that most of the doubtful ones share.
    """

    def __init__(self, system: CapacitySystem, losses: float, protected: Members, known: Loss) -> None:
        self.found = [known]  # each costlier than the last
        self._system, self._effort, self._target = system, np.append(system.effort, 0.0), 0.0
        exposed = system.exposed(losses, protected)
        self._free = members_of(exposed & (system.effort == 0))  # these are in some worst loss
        self._candidates, self._losses = np.flatnonzero(exposed & (system.effort > 0)), allowance(losses)
        self._dearest = system.effort.max(where=exposed, initial=0.0)

    def upper_bound(self, watch: Watch) -> float:
        """A limit on every loss that takes no search."""
        outlook = self._system.outlook(self._free, watch)
        return float(Families(outlook, self._candidates, self._effort, self._losses).ceilings.max(initial=outlook.cost))

    def suspects(self, watch: Watch) -> list[Members]:
        """A loss round each facility, of those that clash with it most. The highest ceilings come first."""
        outlook = self._system.outlook(self._free, watch)
        rows = Families(outlook, self._candidates, self._effort, self._losses).huddles()
        rows = rows[np.argsort(-outlook.ceilings(rows), kind="stable")]
        return list(dict.fromkeys(self._free | frozenset(row) - {len(self._system.effort)} for row in rows.tolist()))

    def rule_out(self, target: float, watch: Watch) -> None:
        """Find the worst loss, unless it costs no more than `target`."""
        self._target = target
        self._explore(self._free, self._candidates, self._losses, watch)

    @property
    def _bar(self) -> float:
        return max(self._target, self.found[-1].cost) * (1 + 1e-10)

    def _explore(self, lost: Members, candidates: Ints, left: float, watch: Watch) -> None:
        """Settle the losses that add some of the candidates to `lost`, within the effort that is left."""
        candidates = candidates[self._effort[candidates] <= left]
        if self._effort[candidates].sum() <= left:
            self._try(lost | frozenset(candidates.tolist()), watch)
            return
        outlook = self._system.outlook(lost, watch)
        families = Families(outlook, candidates, self._effort, left)
        listed, crowded = [], {}
        for first in np.flatnonzero(families.ceilings > self._bar).tolist():
            watch.check(300)
            rows = families.above(first, self._bar)
            if rows is None:
                crowded[lost | {int(families.order[first])}] = first
            elif len(rows):
                # A loss that leaves room for any other facility is no worse than the larger one.
                rows = rows[left - self._effort[rows].sum(axis=1) < self._dearest]
                ceilings = outlook.ceilings(rows)
                listed.append((rows[ceilings > self._bar], ceilings[ceilings > self._bar]))
        for done, more in enumerate(self._system.in_pairs(crowded, watch)):
            first, part = crowded[more], watch.part(done / (len(crowded) + 1), (done + 1) / (len(crowded) + 1))
            self._explore(more, families.order[first + 1 :], left - self._effort[families.order[first]], part)
            part.progress(1.0)
        if listed:
            rows, ceilings = map(np.concatenate, zip(*listed))
            self._settle(lost, rows, ceilings, families.alone, watch.part(len(crowded) / (len(crowded) + 1), 1.0))

    def _settle(self, lost: Members, rows: Ints, ceilings: Floats, harm: Floats, watch: Watch) -> None:
        """Settle the losses that add a row to `lost`. `harm` is a ceiling on what each facility adds alone."""
        none, groups = len(harm), {}
        waiting = np.flatnonzero(ceilings > self._bar)
        while (shared := np.bincount(rows[waiting].ravel(), minlength=none + 1)[:none]).max() > 2:
            head = int(np.argmax(np.where(shared > 2, shared * np.maximum(harm, 0.0), -1.0)))
            holds = (rows[waiting] == head).any(axis=1)
            groups[lost | {head}], waiting = (head, waiting[holds]), waiting[~holds]
        # Both lists are read as they are needed, since a worse loss may meanwhile have raised the bar.
        doubtful = (more for more, (_, group) in groups.items() if ceilings[group].max() > self._bar)
        for done, more in enumerate(self._system.in_pairs(doubtful, watch)):
            watch.check(400)
            watch.progress(done / len(groups))
            (head, group), outlook = groups[more], self._system.outlook(more, watch)
            rest = rows[group][rows[group] != head].reshape(len(group), -1)
            lowered = np.minimum(ceilings[group], outlook.ceilings(rest))
            if lowered.max() > self._bar:
                self._settle(more, rest, lowered, outlook.alone(), watch.part(0.0, 0.0))
        waiting = waiting[np.argsort(-ceilings[waiting], kind="stable")]
        singly = (lost | frozenset(rows[row].tolist()) - {none} for row in waiting if ceilings[row] > self._bar)
        for more in self._system.in_pairs(singly, watch):
            self._try(more, watch)

    def _try(self, lost: Members, watch: Watch) -> None:
        if below(self.found[-1].cost, self._system.estimate(lost, watch)):
            loss = self._system.solved(lost, watch)
            if below(self.found[-1].cost, loss.cost):
                self.found.append(loss)


class Families:
    """The further losses at a node, by their first member, with the most harmful facilities first.

    A loss costs at most the node's cost, plus what its members add alone, plus what each two add by clashing. A member
    that is yet to be chosen is charged half of its largest clashes.
    """

    def __init__(self, outlook: Outlook, candidates: Ints, effort: Floats, left: float) -> None:
        self.alone = outlook.alone()
        self.order = candidates[np.argsort(-self.alone[candidates], kind="stable")]
        self._cost, self._left, self._effort = outlook.cost, left, effort[self.order]
        self._most = most_lost(self._effort, left)
        self._alone = np.maximum(self.alone[self.order], 0.0)
        self._clash = outlook.clashes(self.order, self._most)
        self._places = np.arange(len(candidates))
        self._later = self._places > self._places[:, None]
        gains = (self._alone + self._clash + _largest(self._clash, self._most - 2) / 2) * self._later
        self.ceilings = self._cost + self._alone + _largest(gains, self._most - 1)  # of each family

    def huddles(self) -> Ints:
        """A row for each facility: it, and then again and again the one that adds most to the sum."""
        rows = np.full((len(self.order), self._most), len(self.alone))
        gains, left = np.tile(self._alone, (len(rows), 1)), np.full(len(rows), self._left)
        place, fits = self._places, np.ones(len(rows), dtype=bool)
        for column in rows.T:
            column[fits] = self.order[place[fits]]
            gains, left = gains + self._clash[place], left - self._effort[place]
            gains[self._places, place] = -np.inf
            gains[self._effort > left[:, None]] = -np.inf
            place, fits = gains.argmax(axis=1), gains.max(axis=1) > -np.inf
        return rows

    def above(self, first: int, bar: float) -> Ints | None:
        """A family's losses that may cost more than `bar`, as rows of facilities. None if they are too many."""
        places = self._places[first:]
        clash, effort, later = self._clash[first:, first:], self._effort[first:], self._later[first:, first:]
        rows, cost = np.zeros((1, 1), dtype=np.int64), np.array([self._cost + self._alone[first]])
        left, gains = self._left - effort[:1], self._alone[first:] + clash[:1]
        listed = np.full((0, self._most), len(self.alone))
        for more in range(self._most - 1, -1, -1):
            fits = later[rows[:, -1]] & (effort <= left[:, None]) if more else np.zeros((len(rows), 1), dtype=bool)
            full = rows[~fits.any(axis=1) & (cost > bar)]
            if len(full):
                filled = np.full((len(full), self._most), len(self.alone))
                filled[:, : full.shape[1]] = self.order[places[full]]
                listed = np.vstack([listed, filled])
            if not fits.any():
                break
            hopes = (gains + _largest(clash[:, 1:], more - 1) / 2) * fits
            # The next member brings its own hope, and each of the others at most the best hope that comes after it.
            if more > 1:
                best_after = np.maximum.accumulate(hopes[:, :0:-1], axis=1)[:, ::-1]
                hopes[:, :-1] += np.minimum((more - 1) * best_after, _largest(hopes, more - 1)[:, None])
            row, place = np.nonzero(fits & (hopes > (bar - cost)[:, None]))
            if len(row) + len(listed) > MOST_LISTED:
                return None
            rows, cost = np.column_stack([rows[row], place]), cost[row] + gains[row, place]
            if more > 1:
                left, gains = left[row] - effort[place], gains[row] + clash[place]
        return listed


def _largest(values: Floats, count: int) -> Floats:
    """The sum of the `count` largest in each row."""
    if count <= 0:
        return np.zeros(len(values))
    if count == 1:
        return values.max(axis=1, initial=0.0)
    if count >= values.shape[1]:
        return values.sum(axis=1)
    return np.partition(values, -count, axis=1)[:, -count:].sum(axis=1)
