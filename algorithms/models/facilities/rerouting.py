"""Upper bounds on the cost of further losses, from optimal deliveries that are already known."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ...arrays import Floats, Ints, offsets
from .transport import Flow, Transport

MOST_EVICTIONS = 16  # so many deliveries, those that save least, may be given up to make room
ENTRIES_AT_ONCE = 100_000  # losses × lots in one batch, which limits the memory
LEAST_SPARE = 1e-9  # of the largest load: less spare capacity is rounding
ROUNDING = 1e-14  # of the cost of serving nobody: added to every bound, so that rounding cannot put it too low


class Rerouting:
    """Any feasible way to serve a lost facility's demand gives an upper bound on the cost of the best way.

    The way tried here sends an equal share of each of the facility's deliveries to one *lot* after another, cheapest
    first, and leaves the rest unserved. A lot is another facility's spare capacity, or a delivery that saves little
    and can be given up to make room. A facility lists only the lots that it could need when `most_lost` facilities
    are lost at once.

    Arrays by facility have a last entry for "no facility", which pads the rows of losses that have fewer members.
    """

    def __init__(self, transport: Transport, flow: Flow, capacity: Floats, most_lost: int) -> None:
        facilities = len(capacity)
        self.cost = flow.cost + ROUNDING * float(transport.penalty @ transport.demand)
        saving_at = _saving_at_each_facility(transport, flow)
        self._unserved_harm = np.append(saving_at.diagonal(), 0.0)  # of leaving each facility's deliveries unserved
        self._load = np.bincount(flow.facility, flow.amount, facilities + 1).astype(float)
        self._lot_site, self._lot_room, forgone = _lots(transport, flow, capacity, self._load)
        sites = self._lot_site[:-1]

        # Facilities × lots: what is saved by each unit that moves there. No facility can use a lot at its own site.
        unit_saving = saving_at[:, self._lot_site] / np.maximum(self._load, 1e-300)[:, None] - forgone
        unit_saving[sites, np.arange(len(sites))] = -np.inf
        order = np.argsort(-unit_saving, axis=1, kind="stable")

        # Losing a facility takes away the room at its own site, and as much room elsewhere as it delivered.
        self._room_taken = self._load + np.bincount(sites, self._lot_room[:-1], facilities + 1)
        last_needed = self._last_lot_needed(order, np.arange(facilities), most_lost)
        depth = last_needed[self._load > 0].max(initial=0) + 1
        self._order = order[:, :depth].astype(np.int32)  # each facility's lots, best first
        self._unit_saving = np.maximum(np.take_along_axis(unit_saving, self._order, axis=1), 0.0)  # in that order

    @property
    def size(self) -> int:
        """About how many array entries this holds."""
        return self._order.size + 4 * len(self._load)

    def upper_bounds(self, further: Ints) -> Floats:
        """An upper bound on the cost after each further loss: a row of facilities, padded with their number."""
        bounds = self.cost + self._unserved_harm[further].sum(axis=1)
        step = ENTRIES_AT_ONCE // len(self._lot_site) + 1
        for start in range(0, len(further), step):
            bounds[start : start + step] -= self._saved_by_rerouting(further[start : start + step])
        return bounds

    def alone(self) -> Floats:
        """An upper bound on what the loss of each facility, and no other, adds to the cost."""
        moved = _poured(self._load, self._lot_room[self._order])
        saved = (moved * self._unit_saving).sum(axis=1)
        return (self._unserved_harm - saved)[:-1]

    def interactions(self, among: Ints, most_lost: int) -> Floats:
        """What each two of these facilities add by being lost together. For any set S of up to `most_lost` of them:

            cost after losing S ≤ cost + Σ_{j in S} alone_j + Σ_{j < k in S} interaction_jk

        Each facility moves its deliveries as if it alone were lost. It is turned away from a lot whose site is lost,
        and from the share of a lot that facilities earlier in `among` have taken. Whatever is turned away pays for
        the dearest lot that it could then need.
        """
        rows = np.arange(len(among))[:, None]
        order = self._order[among]
        room = self._lot_room[order]
        unit_saving = self._unit_saving[among]
        last_needed = self._last_lot_needed(self._order, among, most_lost)[among]
        least_saving = np.column_stack([unit_saving, np.zeros(len(among))])[rows, last_needed[:, None]]
        moved = _poured(self._load[among], room) * (unit_saving > 0)

        # Facilities × lots: the cost of being turned away from the whole lot, and the share of the lot that is used.
        at_stake, share = np.zeros((2, len(among), len(self._lot_site)))
        at_stake[rows, order] = moved * np.maximum(unit_saving - least_saving, 0.0)
        share[rows, order] = moved / room
        stakes = sparse.csr_matrix(at_stake)
        closed = stakes @ (self._lot_site[:, None] == among).astype(float)
        crowded = np.tril(stakes @ share.T, -1)
        return closed + closed.T + crowded + crowded.T

    def _last_lot_needed(self, order: Ints, among: Ints, most_lost: int) -> Ints:
        """The place in each facility's order of lots by which it has found room, whichever others `among` are lost."""
        taken_by_others = np.sort(self._room_taken[among])[::-1][: max(most_lost - 1, 0)].sum()
        needed = self._load + taken_by_others
        return (np.cumsum(self._lot_room[order], axis=1) < needed[:, None]).sum(axis=1)

    def _saved_by_rerouting(self, further: Ints) -> Floats:
        """For each further loss, what is saved when its members pour their loads into the lots, one after another."""
        lots = len(self._lot_site)
        survives = np.ones((len(self._load), lots), dtype=bool)  # does the lot survive the facility's loss?
        survives[self._lot_site[:-1], np.arange(lots - 1)] = False
        room = (survives[further].all(axis=1) * self._lot_room).ravel()  # losses × lots
        row_starts = np.arange(len(further), dtype=np.int64)[:, None] * lots
        saved = np.zeros(len(further))
        for lost in further.T:
            entries = row_starts + self._order[lost]
            available = room.take(entries)
            moved = _poured(self._load[lost], available)
            saved += np.einsum("ij,ij->i", moved, self._unit_saving[lost])
            room[entries] = available - moved
        return saved


class ReroutingBounds:
    """The bounds of `Rerouting` after one loss, added up over the periods."""

    def __init__(self, periods: list[tuple[int, Rerouting]]) -> None:
        """Each rerouting comes with the number of equal periods that it stands for."""
        self._periods = periods
        self.cost = sum(count * rerouting.cost for count, rerouting in periods)

    def upper_bounds(self, further: Ints) -> Floats:
        return np.sum([count * rerouting.upper_bounds(further) for count, rerouting in self._periods], axis=0)

    def alone(self) -> Floats:
        return np.sum([count * rerouting.alone() for count, rerouting in self._periods], axis=0)

    def interactions(self, among: Ints, most_lost: int) -> Floats:
        return np.sum([count * rerouting.interactions(among, most_lost) for count, rerouting in self._periods], axis=0)


def _saving_at_each_facility(transport: Transport, flow: Flow) -> Floats:
    """Entry (j, k) is what facility j's deliveries would save if facility k made them. A last row is all 0."""
    points, facilities = transport.unit_cost.shape
    by_facility = np.argsort(flow.facility, kind="stable")
    starts = offsets(np.bincount(flow.facility, minlength=facilities + 1))
    amounts = sparse.csr_matrix((flow.amount[by_facility], flow.point[by_facility], starts), (facilities + 1, points))
    return amounts @ transport.saving


def _lots(transport: Transport, flow: Flow, capacity: Floats, load: Floats) -> tuple[Ints, Floats, Floats]:
    """Each lot's facility, its room, and the saving that is given up for each unit of that room.

    Spare capacities come first, then evictions. The last lot, at facility -1, is for leaving demand unserved: it saves
    nothing and always has room.
    """
    spare = capacity - load[:-1]
    roomy = np.flatnonzero(spare > LEAST_SPARE * load.max())
    saving = transport.saving[flow.point, flow.facility]
    evicted = np.argsort(saving, kind="stable")[:MOST_EVICTIONS]
    site = np.concatenate([roomy, flow.facility[evicted], [-1]])
    room = np.concatenate([spare[roomy], flow.amount[evicted], [np.inf]]).clip(0.0, load.sum() or 1.0)
    forgone = np.concatenate([np.zeros(len(roomy)), saving[evicted], [np.inf]])
    return site, room, forgone


def _poured(load: Floats, room: Floats) -> Floats:
    """Each row's load, poured into that row's lots in turn: 5 into [2, 4, 3] is [2, 3, 0]."""
    left = load[:, None] - np.cumsum(room, axis=1)
    left += room
    return np.minimum(np.maximum(left, 0.0, out=left), room, out=left)
