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

MOST_CLUSTERS = 400_000
MOST_OVERLAPS = 100_000_000
OVERLAPS_AT_ONCE = 1_000_000
MOST_STEPS = 50_000

Words = NDArray[np.uint64]  # a row of bits for each set of facilities


class Clusters:
    """If there are too many to list, `complete` is false and a packing is only a good guess."""

    def __init__(self, terms: Terms, effort: Floats, losses: float, watch: Watch) -> None:
        effort = np.where(np.isfinite(effort), effort, 0.0)  # no term holds a facility that cannot be lost
        self._members, harm, self.complete = _list(terms, effort, allowance(losses), watch)
        needs = self._members @ effort
        rate = harm / np.maximum(needs, 1e-300 + 1e-100 * harm)
        order = np.argsort(rate, kind="stable")  # the best rate gets the highest bit, which Python finds at once
        self._members, self._needs = self._members[order], needs[order]
        self._table: list[tuple[float, float, float]] = list(
            zip(harm[order].tolist(), needs[order].tolist(), rate[order].tolist())
        )
        self._by_facility = self._members.tocsc()
        self._without: dict[int, int] = {}
        self._fitting: dict[float, int] = {}
        self.complete &= bool((needs > 0).all())  # harm for no effort defeats the bound

    def pack(self, losses: float, spared: Members) -> tuple[Members, bool]:
        """The most harmful disjoint clusters within the effort, and whether that is proven."""
        candidates = self._fit(allowance(losses))
        for facility in spared:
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
        return frozenset(best), self.complete and not stack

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


def _list(terms: Terms, effort: Floats, limit: float, watch: Watch) -> tuple[sparse.csr_matrix, Floats, bool]:
    """Grow clusters from the terms, an overlapping term at a time. Returns members, harms, and if that is all."""
    incidence = terms.incidence()
    by_facility, size, needs = incidence.T.tocsr(), np.diff(incidence.indptr), incidence @ effort
    term_words = _words(incidence)
    chunk = max(1, min(OVERLAPS_AT_ONCE // (len(size) + 1) * 4, 20_000_000 // terms.facilities))
    members = [incidence[:0]]
    harms: list[Floats] = [np.empty(0)]
    known = frontier = term_words
    overlaps, complete = 0, True
    while len(frontier) and complete:
        grown, count = [known], len(known)
        for start in range(0, len(frontier), chunk):
            watch.untimed().check()
            words = frontier[start : start + chunk]
            sets = _incidence(words, terms.facilities)
            # One product counts the shared facilities (real part) and sums their effort (imaginary part).
            shared = (sets @ sparse.diags(1 + 1j * effort) @ by_facility).tocoo()
            inside = shared.data.real == size[shared.col]
            members.append(sets)
            harms.append(np.bincount(shared.row[inside], terms.value[shared.col[inside]], len(words)))
            overlaps += shared.nnz
            if complete:
                fits = ~inside & ((sets @ effort)[shared.row] + needs[shared.col] - shared.data.imag <= limit)
                unions = words[shared.row[fits]] | term_words[shared.col[fits]]
                grown.append(unions[distinct_rows(unions)[0]])
                count += len(grown[-1])
                complete = count <= 20 * MOST_CLUSTERS // words.shape[1] and overlaps <= MOST_OVERLAPS
                complete &= watch.seconds_left > 0
            elif frontier is not term_words:
                break
        everything = np.vstack(grown)
        first = distinct_rows(everything)[0]
        frontier, known = everything[first[first >= len(known)]], everything[first]
        complete &= len(known) <= MOST_CLUSTERS
    return sparse.vstack(members, format="csr"), np.concatenate(harms), complete


def _words(incidence: sparse.csr_matrix) -> Words:
    entries = incidence.tocoo()
    words = np.zeros((incidence.shape[0], -(-incidence.shape[1] // 64)), dtype="<u8")
    np.bitwise_or.at(words, (entries.row, entries.col // 64), np.uint64(1) << (entries.col % 64).astype(np.uint64))
    return words


def _incidence(words: Words, facilities: int) -> sparse.csr_matrix:
    bits = np.unpackbits(words.view(np.uint8), axis=1, count=facilities, bitorder="little")
    return sparse.csr_matrix(bits.view(bool), dtype=float)
