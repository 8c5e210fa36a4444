"""A line layer as a graph: what roads and railways share.

The steps are `Graph.of(lines)`, then `bridge_gaps` for a tolerance, `snap` and `Graph.split` to bring points on,
and `Chains.of` to merge the stretches between junctions.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..arrays import Flags, Floats, Ints, distinct_rows, offsets, pair_keys, spread
from . import earth

SAME_PLACE = 0.001  # metres; reprojection moves a point by less
SAME_LENGTH = 0.01  # as a share; the two directions of a street may be rounded apart


@dataclass(frozen=True)
class Lines:
    """The vertices of all the parts of all the features, end to end."""

    positions: Floats
    part_sizes: Ints
    part_feature: Ints

    def only(self, features: Flags) -> Lines:
        """The lines of these features, which keep their numbers."""
        kept = features[self.part_feature]
        return Lines(self.positions[np.repeat(kept, self.part_sizes)], self.part_sizes[kept], self.part_feature[kept])


def nodes_of(positions: Floats) -> tuple[Ints, Ints]:
    """The first vertex at each distinct place, and which of those places each vertex is at."""
    # A tenth of a millimetre absorbs rounding, and the two names of the date line become one.
    grid = np.round(positions * 1e9).astype(np.int64)
    grid[:, 0] %= 360 * 10**9
    first, place = distinct_rows(grid)
    # Numbering nodes as they were drawn keeps neighbours close in memory, and does not depend on the CRS.
    return np.sort(first), np.argsort(np.argsort(first))[place]


@dataclass(frozen=True)
class Graph:
    """Nodes are the distinct vertices. A segment runs from `tail` to `head` the way that its line was drawn."""

    positions: Floats
    tail: Ints
    head: Ints
    feature: Ints  # -1 for a segment that closes a gap
    metres: Floats

    @classmethod
    def of(cls, lines: Lines) -> Graph:
        """Lines join wherever they share a vertex. Segments of no length are dropped."""
        first, node = nodes_of(lines.positions)
        positions = lines.positions[first]

        part, _ = spread(lines.part_sizes)
        start = np.flatnonzero((part[:-1] == part[1:]) & (node[:-1] != node[1:]))
        tail, head = node[start], node[start + 1]
        metres = earth.metres_between(positions[tail], positions[head])
        return cls(positions, tail, head, lines.part_feature[part[start]], metres)

    def with_joins(self, tail: Ints, head: Ints) -> Graph:
        """With a segment that closes the gap between each of these pairs of nodes."""
        return Graph(
            self.positions,
            np.append(self.tail, tail),
            np.append(self.head, head),
            np.append(self.feature, np.full(len(tail), -1)),
            np.append(self.metres, earth.metres_between(self.positions[tail], self.positions[head])),
        )

    def lengths(self, stated: Floats | None, unit: float) -> Floats:
        """Each segment's length in the unit of so many metres, or its share of its feature's `stated` length."""
        if stated is None:
            return self.metres / unit
        drawn = np.bincount(self.feature + 1, self.metres, minlength=len(stated) + 1)[self.feature + 1]
        return self.per_segment(stated, 0.0) * (self.metres / np.where(drawn > 0, drawn, 1.0))

    def copies(self, segments: Ints, lengths: Floats) -> Flags:
        """Those of the segments that repeat another of them, as where each direction of a street is a line.

        A copy has the same ends and about the same length. In a diagram, roads of other lengths may be drawn alike.
        """
        tail, head, length = self.tail[segments], self.head[segments], lengths[segments]
        pair = pair_keys(np.minimum(tail, head), np.maximum(tail, head), len(self.positions))
        order = np.lexsort((length, pair))
        alike = (np.diff(pair[order]) == 0) & (np.diff(length[order]) <= SAME_LENGTH * length[order][1:])
        first = np.flatnonzero(np.append(True, ~alike)[: len(order)])
        copies = np.ones(len(segments), dtype=bool)
        copies[np.minimum.reduceat(order, first)] = False
        return copies

    def per_segment(self, by_feature: Floats, in_gaps: float) -> Floats:
        return np.append(by_feature, in_gaps)[self.feature]

    def of_features(self, features: Flags) -> Flags:
        """The segments of these features."""
        return np.append(features, False)[self.feature]

    def pieces(self) -> Ints:
        """For each node, the number of its connected piece. Directions play no part."""
        return csgraph.connected_components(self.adjacency(), directed=False)[1]

    def adjacency(self, forward: Flags | None = None, backward: Flags | None = None) -> sparse.csr_matrix:
        """Which nodes lead to which, over the segments that are open in each direction; by default all are."""
        along, against = (slice(None) if flags is None else flags for flags in (forward, backward))
        start = np.concatenate([self.tail[along], self.head[against]])
        end = np.concatenate([self.head[along], self.tail[against]])
        return sparse.csr_matrix((np.ones(len(start)), (start, end)), shape=(len(self.positions),) * 2)

    def split(self, segment: Ints, fraction: Floats) -> tuple[Graph, Ints]:
        """Put a node at each of these places. Returns the new graph, and the places' nodes.

        Lines drawn on top of each other are split alike, so a point on one of them is on all.

        With segments 0→1 and 1→0, a place a quarter along the first becomes node 2, and the segments become
        0→2, 2→1, 1→2 and 2→0, with ¼, ¾, ¾ and ¼ of the length. A place at a segment's end adds no node.
        """
        count = len(self.positions)
        low, high = np.minimum(self.tail, self.head), np.maximum(self.tail, self.head)
        pair = pair_keys(low, high, count)
        upward = self.tail < self.head
        fraction = np.where(upward[segment], fraction, 1 - fraction)  # from the lower node, from here on
        along = fraction * self.metres[segment]
        nodes = np.where(fraction < 0.5, low[segment], high[segment])
        inner = np.flatnonzero((along > SAME_PLACE) & (self.metres[segment] - along > SAME_PLACE))
        if not len(inner):
            return self, nodes

        inner = inner[np.lexsort((along[inner], pair[segment[inner]]))]
        fresh = np.concatenate(([True], (np.diff(pair[segment[inner]]) != 0) | (np.diff(along[inner]) > SAME_PLACE)))
        nodes[inner] = count + np.cumsum(fresh) - 1
        cut_segment, cut_at = segment[inner[fresh]], fraction[inner[fresh]]
        added = earth.between(self.positions[low[cut_segment]], self.positions[high[cut_segment]], cut_at)

        first_cut = np.searchsorted(pair[cut_segment], pair, side="left")
        cuts = np.searchsorted(pair[cut_segment], pair, side="right") - first_cut
        old, place = spread(cuts + 1)
        place = np.where(upward[old], place, cuts[old] - place)
        after, starts, ends = first_cut[old] + place, place == 0, place == cuts[old]
        lower, upper = np.where(starts, low[old], count + after - 1), np.where(ends, high[old], count + after)
        padded = np.append(cut_at, 0.0)
        share = np.where(ends, 1.0, padded[after]) - np.where(starts, 0.0, padded[after - 1])
        tail, head = np.where(upward[old], lower, upper), np.where(upward[old], upper, lower)
        return Graph(np.vstack([self.positions, added]), tail, head, self.feature[old], self.metres[old] * share), nodes


@dataclass(frozen=True)
class Chains:
    """The graph with each stretch between junctions merged into one chain.

    A step is a segment in one direction: 2 × segment as drawn, and one more against that. Chain k runs from node
    `tail[k]` to node `head[k]` of the graph by `steps[start[k]:start[k + 1]]`.
    """

    graph: Graph
    tail: Ints
    head: Ints
    steps: Ints
    start: Ints

    @classmethod
    def of(cls, graph: Graph, keep: Ints) -> Chains:
        """Chains end at junctions, dead ends and the nodes in `keep`. A ring with none of these is left out.

        Segments 0→1, 2→1 and 2→3 make one chain, from node 3 to node 0 by steps 5, 2 and 1. Keeping node 2 makes
        two: from 2 to 0 by steps 2 and 1, and from 2 to 3 by step 4.
        """
        leaves = np.column_stack([graph.tail, graph.head]).ravel()
        degree = np.bincount(leaves, minlength=len(graph.positions))
        plain = degree == 2
        plain[keep] = False
        by_node, at = np.argsort(leaves, kind="stable"), offsets(degree)[:-1][plain]
        one, other = by_node[at], by_node[at + 1]

        # Follow every step to the last of its chain, doubling the stride each time.
        last = np.arange(len(leaves), dtype=np.int64)
        last[one ^ 1], last[other ^ 1] = other, one
        to_go = (last != np.arange(len(leaves))).astype(np.int64)
        moving = np.flatnonzero(to_go)
        is_end = to_go == 0
        for _ in range(len(leaves).bit_length()):
            moving = moving[~is_end[last[moving]]]
            to_go[moving], last[moving] = to_go[moving] + to_go[last[moving]], last[last[moving]]

        opposite = last.reshape(-1, 2)[:, ::-1].ravel()
        steps = np.flatnonzero(is_end[last] & (last < opposite))
        steps = steps[np.lexsort((-to_go[steps], last[steps]))]
        start = np.concatenate(([0], np.flatnonzero(to_go[steps] == 0) + 1))
        return cls(graph, leaves[steps[start[:-1]]], leaves[steps[start[1:] - 1] ^ 1], steps, start)

    def __len__(self) -> int:
        return len(self.tail)

    def total(self, forward: Floats, backward: Floats | None = None) -> Floats:
        """The sum along each chain of a value that each segment has, as drawn and against that."""
        by_step = np.column_stack([forward, forward if backward is None else backward]).ravel()
        return np.add.reduceat(by_step[self.steps], self.start[:-1]) if len(self) else np.empty(0)

    def walk(self, chains: Ints, reverse: Flags) -> Ints:
        """The steps along these chains, one after the other."""
        sizes = self.start[chains + 1] - self.start[chains]
        which, place = spread(sizes)
        back = reverse[which]
        return self.steps[self.start[chains[which]] + np.where(back, sizes[which] - 1 - place, place)] ^ back

    def ends(self, steps: Ints) -> Ints:
        """The node that each step arrives at."""
        return np.where(steps & 1, self.graph.tail[steps >> 1], self.graph.head[steps >> 1])

    def lines(self) -> list[Floats]:
        """Each chain's vertices."""
        if not len(self):
            return []
        nodes = np.insert(self.ends(self.steps), self.start[:-1], self.tail)
        return np.split(self.graph.positions[nodes], self.start[1:-1] + np.arange(1, len(self)))


def cheapest_arcs(start: Ints, end: Ints, cost: Floats, nodes: int) -> tuple[sparse.csr_matrix, Ints]:
    """A matrix for scipy's graph routines, and for each of its entries the arc that it stands for.

    Of parallel arcs the cheapest is kept, where scipy would add them up. Arcs of no cost stay arcs.
    """
    arcs = np.flatnonzero(np.isfinite(cost) & (start != end))
    pair = pair_keys(start[arcs], end[arcs], nodes)
    order = np.argsort(pair, kind="stable")
    arcs, fresh = arcs[order], np.diff(pair[order], prepend=-1) != 0
    if len(arcs):
        group = np.cumsum(fresh) - 1
        least = cost[arcs] == np.minimum.reduceat(cost[arcs], np.flatnonzero(fresh))[group]
        arcs = arcs[least][np.diff(group[least], prepend=-1) != 0]
    pointers = offsets(np.bincount(start[arcs], minlength=nodes)).astype(np.int32)
    return sparse.csr_matrix((cost[arcs], end[arcs].astype(np.int32), pointers), shape=(nodes, nodes)), arcs
