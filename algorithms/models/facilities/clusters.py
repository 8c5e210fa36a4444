"""The worst loss for nearest-facility service, as a set packing of clusters.

A cluster is a union of terms that overlap. Any loss falls apart into clusters that share no term, and its harm is
the sum of theirs. So the clusters are listed once, and each worst case is then a small packing problem.

An *overlap* is a pair of a cluster and a term that share a facility. Their number measures the work of listing.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ...arrays import Floats, bit_set, distinct_rows
from ...watch import Watch
from ..status import allowance
from ..system import Members
from .terms import Terms

# Clusters are grown in batches, which these keep small in memory.
OVERLAPS_AT_ONCE = 100_000
TERMS_PER_OVERLAP = 4  # a batch is sized as if each cluster overlapped one term in so many
FLAGS_AT_ONCE = 20_000_000  # clusters × facilities

REPEATS = 1.5  # about how often a cluster is grown before the duplicates are dropped
PRUNING_TOLERANCE = 1e-11  # a packing whose bound is within this of the incumbent, relatively, is pruned
EFFORTS_KEPT = 1000  # for so many amounts of effort, the clusters that fit are remembered

Words = NDArray[np.uint64]  # a row of bits for each set of facilities


class Clusters:
    """Every cluster that fits into the effort, with its harm. Sets of clusters are bit sets in Python integers."""

    @classmethod
    def listed(cls, terms: Terms, effort: Floats, losses: float, most_overlaps: int, watch: Watch) -> Clusters | None:
        """None if that takes more than `most_overlaps`, or if some term takes no effort and so has no finite ratio."""
        effort = np.where(np.isfinite(effort), effort, 0.0)  # no term holds a facility that cannot be lost
        if not (terms.efforts(effort) > 0).all():
            return None
        found = _ClusterListing(terms, effort, allowance(losses)).run(most_overlaps, watch)
        return cls(*found, effort) if found else None

    def __init__(self, members: sparse.csr_matrix, harm: Floats, effort: Floats) -> None:
        """`members` is clusters × facilities, `harm` is by cluster, and `effort` is by facility."""
        cluster_effort = members @ effort
        ratio = harm / cluster_effort
        order = np.argsort(ratio, kind="stable")  # the best ratio gets the highest bit, which Python finds at once
        self._members = members[order]
        self._by_facility = self._members.tocsc()
        self._effort = cluster_effort[order]
        # Each cluster's harm, effort and ratio, in a list because that is quicker to index.
        self._table = list(zip(harm[order].tolist(), self._effort.tolist(), ratio[order].tolist()))
        self._without_facility: dict[int, int] = {}
        self._within_effort: dict[float, int] = {}

    def pack(self, losses: float, protected: Members, most_nodes: int) -> tuple[Members, bool]:
        """The most harmful disjoint clusters within the effort, as one loss, and whether that is proven.

        It is a depth-first branch and bound on the cluster with the best ratio of harm to effort. The upper bound
        spends all the effort that is left at that ratio.
        """
        candidates = self._within(allowance(losses))
        for facility in protected:
            candidates &= self._without(facility)
        best_harm = 0.0
        best: list[int] = []
        # A node has its candidate clusters, the effort that is left, its harm so far and its facilities.
        stack: list[tuple[int, float, float, list[int]]] = [(candidates, allowance(losses), 0.0, [])]
        for _ in range(most_nodes):
            if not stack:
                break
            candidates, left, harm_so_far, lost = stack.pop()
            if not candidates:
                continue
            cluster = candidates.bit_length() - 1
            harm, effort, ratio = self._table[cluster]
            if harm_so_far + ratio * left <= best_harm * (1 + PRUNING_TOLERANCE):
                continue
            stack.append((candidates ^ (1 << cluster), left, harm_so_far, lost))  # the child without the cluster

            members = self._members.indices[self._members.indptr[cluster] : self._members.indptr[cluster + 1]].tolist()
            if harm_so_far + harm > best_harm:
                best_harm = harm_so_far + harm
                best = lost + members
            candidates &= self._within(left - effort)
            for facility in members:
                candidates &= self._without(facility)
            stack.append((candidates, left - effort, harm_so_far + harm, lost + members))
        return frozenset(best), not stack

    def _within(self, effort: float) -> int:
        """The clusters that take no more than this effort."""
        if effort not in self._within_effort:
            if len(self._within_effort) > EFFORTS_KEPT:
                self._within_effort.clear()
            self._within_effort[effort] = bit_set(self._effort <= effort)
        return self._within_effort[effort]

    def _without(self, facility: int) -> int:
        """The clusters that do not hold this facility."""
        if facility not in self._without_facility:
            self._without_facility[facility] = bit_set(self._by_facility[:, facility].toarray().ravel() == 0)
        return self._without_facility[facility]


class _ClusterListing:
    """Grows clusters from the terms, breadth first, by one overlapping term at a time.

    With room for three losses, the terms {a} = 1, {a, b} = 2, {b, c} = 4 and {d} = 8 give the clusters
    {a} = 1, {a, b} = 3, {b, c} = 4, {d} = 8 and {a, b, c} = 7. {a, d} is none, since no term joins its two parts.
    """

    def __init__(self, terms: Terms, effort: Floats, limit: float) -> None:
        self._terms = terms
        self._effort = effort
        self._limit = limit
        self._by_facility = terms.incidence.T.tocsr()
        self._term_size = np.diff(terms.incidence.indptr)
        self._term_effort = terms.incidence @ effort

    def run(self, most_overlaps: int, watch: Watch) -> tuple[sparse.csr_matrix, Floats] | None:
        """The clusters' members and harms. None as soon as the overlaps exceed the limit, or look set to."""
        terms = self._terms
        terms_at_facility = np.append(np.diff(self._by_facility.indptr), 0)
        fewest_overlaps = terms_at_facility[terms.members].max(axis=1)  # of each term, as a cluster
        if fewest_overlaps.sum(dtype=np.int64) > most_overlaps:
            return None
        by_overlaps = OVERLAPS_AT_ONCE // (len(terms.value) + 1) * TERMS_PER_OVERLAP
        batch_size = max(1, min(by_overlaps, FLAGS_AT_ONCE // terms.facilities))

        members = [terms.incidence[:0]]
        harms: list[Floats] = [np.empty(0)]
        known = frontier = self._term_words
        overlaps = 0
        while len(frontier):
            overlaps_per_cluster = overlaps / max(len(known) - len(frontier), 1)
            if overlaps_per_cluster * len(known) > most_overlaps:
                return None
            grown = [known]
            for start in range(0, len(frontier), batch_size):
                watch.heed_cancel()
                words = frontier[start : start + batch_size]
                sets = _as_incidence(words, terms.facilities)
                shared = self._overlaps(sets)
                watch.spend(500 + shared.nnz / 10)
                overlaps += shared.nnz
                if overlaps > most_overlaps:
                    return None
                harm, unions = self._harms_and_unions(words, sets, shared)
                members.append(sets)
                harms.append(harm)
                grown.append(unions)
                if fewest_overlaps.mean() * sum(map(len, grown)) > REPEATS * most_overlaps:
                    return None
            everything = np.vstack(grown)
            distinct, _ = distinct_rows(everything)
            frontier = everything[distinct[distinct >= len(known)]]
            known = everything[distinct]
        return sparse.vstack(members, format="csr"), np.concatenate(harms)

    @cached_property
    def _term_words(self) -> Words:
        return _as_words(self._terms.incidence)

    def _overlaps(self, sets: sparse.csr_matrix) -> sparse.coo_matrix:
        """Clusters × terms. One product counts the shared facilities (real part) and sums their effort (imaginary)."""
        return (sets @ sparse.diags(1 + 1j * self._effort) @ self._by_facility).tocoo()

    def _harms_and_unions(
        self, words: Words, sets: sparse.csr_matrix, shared: sparse.coo_matrix
    ) -> tuple[Floats, Words]:
        """The harm of each cluster of a batch, and the distinct larger clusters that one more term makes of them."""
        cluster, term = shared.row, shared.col
        inside = shared.data.real == self._term_size[term]
        harm = np.bincount(cluster[inside], self._terms.value[term[inside]], len(words))
        union_effort = (sets @ self._effort)[cluster] + self._term_effort[term] - shared.data.imag
        grows = ~inside & (union_effort <= self._limit)
        unions = words[cluster[grows]] | self._term_words[term[grows]]
        distinct, _ = distinct_rows(unions)
        return harm, unions[distinct]


def _as_words(incidence: sparse.csr_matrix) -> Words:
    sets, facilities = incidence.shape
    entries = incidence.tocoo()
    word, bit = np.divmod(entries.col, 64)
    words = np.zeros((sets, math.ceil(facilities / 64)), dtype="<u8")
    np.bitwise_or.at(words, (entries.row, word), np.uint64(1) << bit.astype(np.uint64))
    return words


def _as_incidence(words: Words, facilities: int) -> sparse.csr_matrix:
    bits = np.unpackbits(words.view(np.uint8), axis=1, count=facilities, bitorder="little")
    return sparse.csr_matrix(bits.view(bool), dtype=float)
