"""The set covering problem that bisection poses: what does it cost to keep every trip within given radii?"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Flags, Floats, Ints
from ..solver import PLAIN_BRANCHING, Program, dot, pyo
from ..status import allowance
from .problem import HARD, PLAIN, Layout, SitingProblem

MET = 1e-9  # a row that lacks less than this share of its need is met


@dataclass(frozen=True)
class RadiusCover:
    """SCP-LH, model (3.4) of Pohl et al. (2012):

        minimise    Σ_j f_j X_j + h_j Z_j
        subject to  Σ_{j within reach of i} X_j + need_i Z_j ≥ need_i     for each row i
                    X_j + Z_j ≤ 1,   X, Z binary

    X_j is a new plain facility at site j, at price f_j. Z_j is a newly hardened one, at price h_j, building included.

    With r losses, each point has a row for each day that needs r + 1 facilities within the worst radius, and a row that
    needs 1 within the normal radius. Existing facilities are taken off the needs, and rows that they meet are left out.
    Where a hazard hits a site, only Z_j counts.
    """

    problem: SitingProblem
    reach: Flags  # sites × rows; if any site is hit, the sites for X stacked on the sites for Z
    need: Ints
    row_id: Ints  # day × number of points + point, so it means the same at every radius. The normal day comes last
    prices: Floats  # kinds × sites: f and h, infinite where there is no such choice

    @classmethod
    def of(cls, problem: SitingProblem, worst_radius: float, normal_radius: float) -> RadiusCover:
        given = problem.given
        points = problem.trips.shape[1]
        limits = [(day, worst_radius) for day in problem.days]
        if normal_radius < worst_radius:
            limits.append((problem.normal, normal_radius))
        any_hit = any(day.hit.any() for day in problem.days)
        reaches, needs, ids = [], [], []
        for index, (day, radius) in enumerate(limits):
            reach = day.costs <= radius
            safe = reach[given.hardened].any(axis=0) | (day.unserved <= radius)
            need = day.losses + 1 - reach[day.working(given)].sum(axis=0)
            rows = np.flatnonzero((need > 0) & ~safe)
            if len(rows) < points:
                reach = reach[:, rows]
            reaches.append(np.vstack([reach & ~day.hit[:, None], reach]) if any_hit else reach)
            needs.append(need[rows])
            ids.append(rows.astype(np.int64) + index * points)
        prices = np.array([problem.plain_price, problem.hard_price])
        return cls(problem, np.hstack(reaches), np.concatenate(needs), np.concatenate(ids), prices)

    @property
    def sites(self) -> int:
        return self.prices.shape[1]

    @property
    def row_points(self) -> Ints:
        """The demand point of each row."""
        return self.row_id % self.problem.trips.shape[1]

    @property
    def reach_by_kind(self) -> tuple[Flags, Flags]:
        """Sites × rows, for X and for Z."""
        return self.reach[: self.sites], self.reach[-self.sites :]

    def restricted(self, rows: Ints | Flags) -> RadiusCover:
        """The relaxation that has only these rows."""
        return replace(self, reach=self.reach[:, rows], need=self.need[rows], row_id=self.row_id[rows])

    def within(self, budget: float) -> RadiusCover | None:
        """Without the choices that alone exceed the budget, which would spoil the scaling; None if a row needs one."""
        prices = np.where(self.prices <= allowance(budget), self.prices, np.inf)
        plain, hard = (reach[np.isfinite(price)] for reach, price in zip(self.reach_by_kind, prices))
        can_be_met = (plain.sum(axis=0) >= self.need) | hard.any(axis=0)
        return replace(self, prices=prices) if can_be_met.all() else None

    def without_hardening(self) -> RadiusCover:
        prices = self.prices.copy()
        prices[HARD] = np.inf
        return replace(self, prices=prices)

    def shortfall(self, plain: Floats | Flags, hard: Floats | Flags) -> Floats:
        """The share of each row's need that these X and Z leave unmet. They may be fractions."""
        plain_in_reach, hard_in_reach = (
            np.einsum("j,ji->i", share[share > 0].astype(float), reach[share > 0])
            for share, reach in zip((plain, hard), self.reach_by_kind)
        )
        return np.maximum(1 - plain_in_reach / self.need - hard_in_reach, 0.0)

    def is_met(self, plain: Flags, hard: Flags) -> bool:
        return bool(self.shortfall(plain, hard).max() < MET)

    def layout(self, plain: Flags, hard: Flags) -> Layout:
        """The existing facilities, with these X and Z."""
        given = self.problem.given
        return Layout(given.built | plain | hard, given.hardened | hard)

    def choices(self, layout: Layout) -> tuple[Flags, Flags]:
        """The X and Z that give this layout."""
        given = self.problem.given
        hard = layout.hardened & ~given.hardened
        return layout.built & ~given.built & ~hard, hard


class CoverMip:
    """A cover as a model in HiGHS, over some of its sites. It must have a row, and a way to meet every row."""

    def __init__(self, cover: RadiusCover, sites: Ints) -> None:
        self.cover = cover
        plain, hard = (sites[np.isfinite(price[sites])] for price in cover.prices)
        model = pyo.ConcreteModel()
        model.X = pyo.Var(plain.tolist(), domain=pyo.Binary)
        model.Z = pyo.Var(hard.tolist(), domain=pyo.Binary)
        variables = [*model.X.values(), *model.Z.values()]
        model.cost = pyo.Objective(expr=dot([*cover.prices[PLAIN, plain], *cover.prices[HARD, hard]], variables))
        plain_reach, hard_reach = cover.reach_by_kind
        reach = np.vstack([plain_reach[plain], hard_reach[hard]]).T  # rows × variables
        is_hard = np.arange(len(variables)) >= len(plain)

        def covered(_: object, row: int) -> object:
            near = np.flatnonzero(reach[row])
            need = int(cover.need[row])
            return dot(np.where(is_hard[near], need, 1).tolist(), [variables[k] for k in near.tolist()]) >= need

        model.covered = pyo.Constraint(range(len(cover.need)), rule=covered)
        model.one = pyo.Constraint(np.intersect1d(plain, hard).tolist(), rule=lambda m, j: m.X[j] + m.Z[j] <= 1)
        self.program = Program(model, **PLAIN_BRANCHING)
        self._sites = plain, hard
        self._columns = self.program.columns(model.X), self.program.columns(model.Z)

    def shares(self, values: Floats) -> Floats:
        """Kinds × all the cover's sites: X and Z, from the values of the program's columns."""
        shares = np.zeros((2, self.cover.sites))
        for kind in PLAIN, HARD:
            shares[kind, self._sites[kind]] = values[self._columns[kind]]
        return shares
