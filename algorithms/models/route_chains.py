"""The route-chain MIP: the worst loss when each traveller takes the cheapest of its known routes that is left.

A traveller's routes in order of cost are its *chain*, and the first few of them are a *prefix*. A loss that cuts every
route of a prefix moves the traveller on to the next route. With s_e = 1 if element e is lost, and y_k = 1 if every
route of prefix k is cut, the constraints are

    Σ_e effort_e s_e ≤ losses
    y_k ≤ Σ_{e on the last route of k} s_e
    y_k ≤ y_parent(k)                          where parent(k) is prefix k without its last route

A route by {a} at a cost of 2, one by {b, c} at 5, and a penalty of 9 make a trip cost 2 + 3 y_0 + 4 y_1, with
y_0 ≤ s_a, y_1 ≤ s_b + s_c and y_1 ≤ y_0. Roads and rail each add an objective of that kind. Its maximum is an upper
bound on the cost of every loss, since the routes that are not yet known could only lower a cost.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..arrays import Floats, Ints
from .solver import Program, Solution, dot, pyo
from .status import allowance
from .system import NOTHING, Members

EMPTY_PREFIX = -1  # the parent of a prefix of one route


@dataclass(frozen=True)
class Prefixes:
    """The prefixes of all chains, each numbered after its parent."""

    parent: Ints
    last_route: Ints  # a row of `on_route`
    on_route: sparse.csr_matrix  # routes × elements: 1 where losing the element cuts the route

    def __len__(self) -> int:
        return len(self.parent)


class PrefixTree:
    """Collects the prefixes. Chains that begin alike share theirs, and those that no loss can cut are left out.

    Routes with no element in common each need a lost element of their own. So the least efforts on such routes add
    up to a lower bound on the effort that it takes to cut a prefix.
    """

    def __init__(self, effort: Floats, losses: float) -> None:
        self._effort: list[float] = effort.tolist()
        self._limit = allowance(losses)
        self._numbers: dict[tuple[int, Hashable], int] = {}  # by parent and last route
        self._elements: dict[Hashable, Members] = {}  # by route
        # By prefix: the elements on some of its routes that have none in common, and the effort to cut those routes.
        self._disjoint: dict[int, tuple[Members, float]] = {EMPTY_PREFIX: (NOTHING, 0.0)}

    def extend(self, parent: int, route: Hashable, elements: Members) -> int | None:
        """The number of the prefix that is `parent` followed by `route`, or None if no loss can cut it.

        `route` is any key that tells routes apart, and `elements` are those whose loss cuts it.
        """
        prefix = self._numbers.get((parent, route))
        if prefix is not None:
            return prefix
        taken, needed = self._disjoint[parent]
        if taken.isdisjoint(elements):
            taken |= elements
            needed += min(map(self._effort.__getitem__, elements), default=math.inf)
        if needed > self._limit:
            return None
        prefix = self._numbers[parent, route] = len(self._numbers)
        self._elements[route] = elements
        self._disjoint[prefix] = taken, needed
        return prefix

    def add_chain(self, routes: Iterable[int], on_route: Sequence[Members]) -> list[int]:
        """The numbers of a chain's prefixes, up to the first that no loss can cut. `on_route` has routes' elements."""
        prefixes = [EMPTY_PREFIX]
        for route in routes:
            prefix = self.extend(prefixes[-1], route, on_route[route])
            if prefix is None:
                break
            prefixes.append(prefix)
        return prefixes[1:]

    def prefixes(self) -> Prefixes:
        row_of = {route: row for row, route in enumerate(self._elements)}
        return Prefixes(
            parent=np.array([parent for parent, _ in self._numbers], dtype=np.int64),
            last_route=np.array([row_of[route] for _, route in self._numbers], dtype=np.int64),
            on_route=incidence_matrix(list(self._elements.values()), len(self._effort)),
        )


class ChainModel:
    """A Pyomo `model` with the variables `s` and `y`, and the constraint on effort as the first of its `rows`.

    The caller adds an objective, and has the constraints on y added by `add_chain_rows` or `add_chain_rows_in_bulk`.
    """

    def __init__(self, prefixes: Prefixes, elements: Ints, effort: Floats, losses: float, binary: bool = True) -> None:
        """`elements` are those that get a variable. They must include all that are on the prefixes' routes."""
        self._prefixes = prefixes
        self._elements = elements
        self._written = 0  # how many prefixes have their rows

        self.model = model = pyo.ConcreteModel()
        model.s = pyo.Var(elements.tolist(), bounds=(0, 1), domain=pyo.Binary if binary else pyo.Reals)
        model.y = pyo.Var(range(len(prefixes)), bounds=(0, 1))
        model.rows = pyo.ConstraintList()
        if unit := effort[elements].max(initial=0.0):
            model.rows.add(dot(effort[elements] / unit, model.s.values()) <= allowance(losses) / unit)

    def add_chain_rows(self, count: int, parent_rows: bool = True) -> None:
        """Constrain the y of the first `count` prefixes, where that is not done yet.

        A caller whose own rows imply y_k ≤ y_parent(k) can do without the `parent_rows`.
        """
        model = self.model
        prefixes = self._prefixes
        on_route = prefixes.on_route
        for prefix in range(self._written, count):
            route = prefixes.last_route[prefix]
            elements = on_route.indices[on_route.indptr[route] : on_route.indptr[route + 1]].tolist()
            model.rows.add(model.y[prefix] <= dot([1] * len(elements), (model.s[element] for element in elements)))
            parent = int(prefixes.parent[prefix])
            if parent_rows and parent != EMPTY_PREFIX:
                model.rows.add(model.y[prefix] <= model.y[parent])
        self._written = max(self._written, count)

    def add_chain_rows_in_bulk(self, program: Program) -> None:
        """Constrain every y in the compiled model. This bypasses Pyomo, for a search that builds hundreds of LPs."""
        prefixes = self._prefixes
        y = _selector(program, program.columns(self.model.y))
        lost_on_route = self._times_s(prefixes.on_route[prefixes.last_route], program)
        children = np.flatnonzero(prefixes.parent != EMPTY_PREFIX)
        rows = sparse.vstack([y - lost_on_route, y[children] - y[prefixes.parent[children]]])
        program.add_rows(rows, -np.inf, 0.0)

    def require_cut(self, routes: Sequence[Members], program: Program) -> None:
        """Add Σ_{e on route} s_e ≥ 1 to the compiled model, for each of these routes, given as their elements."""
        on_route = incidence_matrix(routes, self._prefixes.on_route.shape[1])
        program.add_rows(self._times_s(on_route, program), 1.0, np.inf)

    def lost(self, program: Program, solution: Solution) -> Members:
        """The elements with s_e = 1."""
        return frozenset(self._elements[solution.chosen(program.columns(self.model.s))].tolist())

    def _times_s(self, by_element: sparse.csr_matrix, program: Program) -> sparse.csr_matrix:
        """Rows with a coefficient for each element, as rows over the program's columns."""
        return by_element[:, self._elements] @ _selector(program, program.columns(self.model.s))


def incidence_matrix(rows: Sequence[Collection[int]], width: int) -> sparse.csr_matrix:
    """The matrix in which each row has a 1 in the columns that are listed for it."""
    columns = np.array([column for row in rows for column in row], dtype=np.int64)
    pointers = np.cumsum([0, *map(len, rows)], dtype=np.int64)
    return sparse.csr_matrix((np.ones(len(columns)), columns, pointers), shape=(len(rows), width))


def _selector(program: Program, columns: Ints) -> sparse.csr_matrix:
    """A row for each of these columns of the program, with a 1 in that column."""
    return sparse.eye(program.shape[1], format="csr")[columns]
