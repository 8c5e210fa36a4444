"""The worst loss for nearest-facility service, as a packing of clusters.

A cluster is a union of terms that overlap. Any loss falls apart into clusters that share no term, and its harm is
the sum of theirs. So the clusters are listed once, and each worst case is then a small packing problem.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ...arrays import Floats, bit_set, distinct_rows
from ...watch import Watch
from ..status import allowance
from ..system import Members
from .terms import Terms

OVERLAPS_AT_ONCE = 100_000
REPEATS = 1.5  # about how often a cluster is grown before the duplicates are dropped
MOST_STEPS = 2_000

Words = NDArray[np.uint64]  # a row of bits for each set of facilities


class Clusters:
    """Every cluster that fits into the effort, with its harm."""

    @classmethod
    def listed(cls, terms: Terms, effort: Floats, losses: float, most_overlaps: int, watch: Watch) -> Clusters | None:
        """None if they overlap the terms more often than that, or if harm for no effort would defeat the bound."""
        effort = np.where(np.isfinite(effort), effort, 0.0)  # no term holds a facility that cannot be lost
        if not (terms.efforts(effort) > 0).all():
            return None
        found = _list(terms, effort, allowance(losses), most_overlaps, watch)
        return cls(*found, effort) if found else None

    def __init__(self, members: sparse.csr_matrix, harm: Floats, effort: Floats) -> None:
        self._members = members
        needs = self._members @ effort
        rate = harm / needs
        order = np.argsort(rate, kind="stable")  # the best rate gets the highest bit, which Python finds at once
        self._members, self._needs = self._members[order], needs[order]
        self._table: list[tuple[float, float, float]] = list(
            zip(harm[order].tolist(), needs[order].tolist(), rate[order].tolist())
        )
        self._by_facility = self._members.tocsc()
        self._without: dict[int, int] = {}
        self._fitting: dict[float, int] = {}

    def pack(self, losses: float, protected: Members) -> tuple[Members, bool]:
        """The most harmful disjoint clusters within the effort, and whether that is proven."""
        candidates = self._fit(allowance(losses))
        for facility in protected:
            candidates &= self._lacking(facility)
        most, best = 0.0, []
        stack: list[tuple[int, float, float, list[int]]] = [(candidates, allowance(losses), 0.0, [])]
        for _ in range(MOST_STEPS):
            if not stack:
                break
            candidates, left, so_far, lost = stack.pop()
            if not candidates:
                continue
            cluster = candidates.bit_length() - 1
            harm, needs, rate = self._table[cluster]
            if so_far + rate * left <= most * (1 + 1e-11):
                continue
            stack.append((candidates ^ 1 << cluster, left, so_far, lost))
            members = self._members.indices[self._members.indptr[cluster] : self._members.indptr[cluster + 1]].tolist()
            if so_far + harm > most:
                most, best = so_far + harm, lost + members
            candidates &= self._fit(left - needs)
            for facility in members:
                candidates &= self._lacking(facility)
            stack.append((candidates, left - needs, so_far + harm, lost + members))
        return frozenset(best), not stack

    def _fit(self, left: float) -> int:
        if left not in self._fitting:
            if len(self._fitting) > 1000:
                self._fitting.clear()
            self._fitting[left] = bit_set(self._needs <= left)
        return self._fitting[left]

    def _lacking(self, facility: int) -> int:
        if facility not in self._without:
            self._without[facility] = bit_set(self._by_facility[:, facility].toarray().ravel() == 0)
        return self._without[facility]


def _list(
    terms: Terms, effort: Floats, limit: float, most_overlaps: int, watch: Watch
) -> tuple[sparse.csr_matrix, Floats] | None:
    """Grow clusters from the terms, an overlapping term at a time. Returns their members and harms.

    With room for three losses, the terms {a} = 1, {a, b} = 2, {b, c} = 4 and {d} = 8 give the clusters
    {a} = 1, {a, b} = 3, {b, c} = 4, {d} = 8 and {a, b, c} = 7. {a, d} is none, since no term joins its two parts.
    """
    incidence = terms.incidence
    by_facility, size, needs = incidence.T.tocsr(), np.diff(incidence.indptr), incidence @ effort
    fewest_overlaps = np.append(np.diff(by_facility.indptr), 0)[terms.members].max(axis=1)
    if fewest_overlaps.sum(dtype=np.int64) > most_overlaps:
        return None
    term_words = _words(incidence)
    chunk = max(1, min(OVERLAPS_AT_ONCE // (len(size) + 1) * 4, 20_000_000 // terms.facilities))
    members = [incidence[:0]]
    harms: list[Floats] = [np.empty(0)]
    known = frontier = term_words
    overlaps = 0
    while len(frontier):
        if overlaps / max(len(known) - len(frontier), 1) * len(known) > most_overlaps:
            return None
        grown = [known]
        for start in range(0, len(frontier), chunk):
            watch.heed_cancel()
            words = frontier[start : start + chunk]
            sets = _incidence(words, terms.facilities)
            # One product counts the shared facilities (real part) and sums their effort (imaginary part).
            shared = (sets @ sparse.diags(1 + 1j * effort) @ by_facility).tocoo()
            watch.spend(500 + shared.nnz / 10)
            if (overlaps := overlaps + shared.nnz) > most_overlaps:
                return None
            inside = shared.data.real == size[shared.col]
            members.append(sets)
            harms.append(np.bincount(shared.row[inside], terms.value[shared.col[inside]], len(words)))
            fits = ~inside & ((sets @ effort)[shared.row] + needs[shared.col] - shared.data.imag <= limit)
            unions = words[shared.row[fits]] | term_words[shared.col[fits]]
            grown.append(unions[distinct_rows(unions)[0]])
            if fewest_overlaps.mean() * sum(map(len, grown)) > REPEATS * most_overlaps:
                return None
        everything = np.vstack(grown)
        first = distinct_rows(everything)[0]
        frontier, known = everything[first[first >= len(known)]], everything[first]
    return sparse.vstack(members, format="csr"), np.concatenate(harms)


def _words(incidence: sparse.csr_matrix) -> Words:
    entries = incidence.tocoo()
    words = np.zeros((incidence.shape[0], -(-incidence.shape[1] // 64)), dtype="<u8")
    np.bitwise_or.at(words, (entries.row, entries.col // 64), np.uint64(1) << (entries.col % 64).astype(np.uint64))
    return words


def _incidence(words: Words, facilities: int) -> sparse.csr_matrix:
    bits = np.unpackbits(words.view(np.uint8), axis=1, count=facilities, bitorder="little")
    return sparse.csr_matrix(bits.view(bool), dtype=float)
