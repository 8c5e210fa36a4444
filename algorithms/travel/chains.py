"""A graph contracted to its junctions, so that a search need not visit every bend of a line."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats, Ints, offsets, spread
from .graph import Graph


@dataclass(frozen=True)
class Chains:
    """The graph with the segments from each junction to the next merged into one chain.

    A *step* is a segment in one direction: step 2s runs along segment s as drawn, and step 2s + 1 against that. So
    `step >> 1` is a step's segment, and `step ^ 1` is its reverse. Chain k runs from node `tail[k]` to node `head[k]`
    of the graph by `steps[start[k]:start[k + 1]]`.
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
        origin = np.column_stack([graph.tail, graph.head]).ravel()  # the node that each step leaves
        last, to_go = _last_steps(_next_steps(origin, len(graph.positions), keep))

        # Each chain has been followed in both directions. Keep the one whose last step has the lower number.
        last_of_reverse = last.reshape(-1, 2)[:, ::-1].ravel()
        steps = np.flatnonzero((to_go[last] == 0) & (last < last_of_reverse))
        steps = steps[np.lexsort((-to_go[steps], last[steps]))]
        start = np.concatenate(([0], np.flatnonzero(to_go[steps] == 0) + 1))
        tail = origin[steps[start[:-1]]]
        head = origin[steps[start[1:] - 1] ^ 1]
        return cls(graph, tail, head, steps, start)

    def __len__(self) -> int:
        return len(self.tail)

    @property
    def sizes(self) -> Ints:
        """How many steps each chain has."""
        return np.diff(self.start)

    def total(self, forward: Floats, backward: Floats | None = None) -> Floats:
        """Each chain's sum of a value by segment: `forward` where it runs as drawn, and `backward` where against."""
        if not len(self):
            return np.empty(0)
        by_step = np.column_stack([forward, forward if backward is None else backward]).ravel()
        return np.add.reduceat(by_step[self.steps], self.start[:-1])

    def walk(self, chains: Ints, reverse: Flags) -> Ints:
        """The steps along these chains, one after the other. Those marked `reverse` are walked from head to tail."""
        sizes = self.start[chains + 1] - self.start[chains]
        which, rank = spread(sizes)
        backwards = reverse[which]
        rank = np.where(backwards, sizes[which] - 1 - rank, rank)
        return self.steps[self.start[chains[which]] + rank] ^ backwards

    def ends(self, steps: Ints) -> Ints:
        """The node that each step arrives at."""
        return np.where(steps & 1, self.graph.tail[steps >> 1], self.graph.head[steps >> 1])

    def lines(self) -> list[Floats]:
        """Each chain's vertices."""
        if not len(self):
            return []
        nodes = np.insert(self.ends(self.steps), self.start[:-1], self.tail)
        return np.split(self.graph.positions[nodes], self.start[1:-1] + np.arange(1, len(self)))


def _next_steps(origin: Ints, nodes: int, keep: Ints) -> Ints:
    """The step that follows each in its chain. The last step of a chain is followed by itself."""
    degree = np.bincount(origin, minlength=nodes)
    is_bend = degree == 2
    is_bend[keep] = False
    by_node = np.argsort(origin, kind="stable")
    first = offsets(degree)[:-1][is_bend]
    one, other = by_node[first], by_node[first + 1]  # the two steps that leave each bend
    following = np.arange(len(origin), dtype=np.int64)
    following[one ^ 1] = other
    following[other ^ 1] = one
    return following


def _last_steps(following: Ints) -> tuple[Ints, Ints]:
    """The last step of each step's chain, and how many steps ahead it is, by pointer jumping.

    A ring has no last step, so there the step returned has steps to go itself.
    """
    last = following.copy()
    to_go = (last != np.arange(len(last))).astype(np.int64)
    is_last = to_go == 0
    moving = np.flatnonzero(to_go)
    for _ in range(len(last).bit_length()):
        moving = moving[~is_last[last[moving]]]
        to_go[moving] += to_go[last[moving]]
        last[moving] = last[last[moving]]
    return last, to_go
