"""The question that bisection asks: what does it cost to keep every trip within given radii?"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Flags, Floats, Ints
from ..solver import PLAIN_BRANCHING, Program, dot, pyo
from ..status import allowance
from .problem import Layout, SitingProblem


@dataclass(frozen=True)
class Cover:
    """SCP-LH, model (3.4) of Pohl et al. (2012), with X_j a new plain facility and Z_j a newly hardened one:

        minimise    Σ_j f_j X_j + (f_j + g_j) Z_j
        subject to  Σ_{j within reach of i} X_j + need_i Z_j ≥ need_i     for each row i
                    X_j + Z_j ≤ 1,   X, Z binary

    A point has a row for each day that needs r + 1 within the radius after the losses, and one that needs 1 within the
    normal radius. Existing facilities are taken off the needs. Where a hazard hits a site, only Z_j counts. `row_id`
    numbers the day and the point, so it means the same at every radius.
    """

    problem: SitingProblem
    reach: Flags  # sites × rows; if any site is hit, those for X and then those for Z
    need: Ints
    row_id: Ints
    prices: Floats  # of X and of Z at each site; infinite where there is no such choice

    @classmethod
    def of(cls, problem: SitingProblem, worst: float, normal: float) -> Cover:
        given, points = problem.given, problem.trips.shape[1]
        limits = [(day, worst) for day in problem.days] + [(problem.normal, normal)] * bool(normal < worst)
        hazardous = any(day.hit.any() for day in problem.days)
        reaches, needs, ids = [], [], []
        for kind, (day, radius) in enumerate(limits):
            reach = day.costs <= radius
            safe = reach[given.hardened].any(axis=0) | (day.unserved <= radius)
            need = (day.losses + 1 - reach[day.working(given)].sum(axis=0)) * ~safe
            rows = np.flatnonzero(need > 0)
            reach = reach if len(rows) == points else reach[:, rows]
            reaches.append(np.vstack([reach & ~day.hit[:, None], reach]) if hazardous else reach)
            needs.append(need[rows])
            ids.append(rows.astype(np.int64) + kind * points)
        prices = np.array([problem.plain_price, problem.hard_price])
        return cls(problem, np.hstack(reaches), np.concatenate(needs), np.concatenate(ids), prices)

    @property
    def sites(self) -> int:
        return self.prices.shape[1]

    @property
    def reaches(self) -> tuple[Flags, Flags]:
        """Of X and of Z."""
        return self.reach[: self.sites], self.reach[-self.sites :]

    def restricted(self, rows: Ints | Flags) -> Cover:
        return replace(self, reach=self.reach[:, rows], need=self.need[rows], row_id=self.row_id[rows])

    def within(self, budget: float) -> Cover | None:
        """Without the choices that alone exceed the budget, which would spoil the scaling; None if a row needs one."""
        prices = np.where(self.prices <= allowance(budget), self.prices, np.inf)
        plain, hard = (reach[np.isfinite(price)] for reach, price in zip(self.reaches, prices))
        return replace(self, prices=prices) if ((plain.sum(axis=0) >= self.need) | hard.any(axis=0)).all() else None

    def shortfall(self, plain: Floats | Flags, hard: Floats | Flags) -> Floats:
        """The share of each row's need that these X and Z leave unmet. They may be fractions."""
        parts = zip((plain, hard), self.reaches)
        met = [np.einsum("j,ji->i", part[part > 0].astype(float), reach[part > 0]) for part, reach in parts]
        return np.maximum(1 - met[0] / self.need - met[1], 0.0)

    def layout(self, plain: Flags, hard: Flags) -> Layout:
        given = self.problem.given
        return Layout(given.built | plain | hard, given.hardened | hard)

    def choices(self, layout: Layout) -> tuple[Flags, Flags]:
        """X and Z."""
        hard = layout.hardened & ~self.problem.given.hardened
        return layout.built & ~self.problem.given.built & ~hard, hard

    def program(self, sites: Ints) -> CoverProgram:
        """The model over these sites. There must be a row, and a way to meet every row."""
        plain, hard = (sites[np.isfinite(price[sites])] for price in self.prices)
        model = pyo.ConcreteModel()
        model.X, model.Z = pyo.Var(plain.tolist(), domain=pyo.Binary), pyo.Var(hard.tolist(), domain=pyo.Binary)
        variables = [*model.X.values(), *model.Z.values()]
        model.cost = pyo.Objective(expr=dot([*self.prices[0, plain], *self.prices[1, hard]], variables))
        reach = np.vstack([self.reaches[0][plain], self.reaches[1][hard]]).T
        is_hard = np.arange(len(variables)) >= len(plain)

        def covered(_: object, row: int) -> object:
            near, need = np.flatnonzero(reach[row]), int(self.need[row])
            return dot(np.where(is_hard[near], need, 1).tolist(), [variables[k] for k in near.tolist()]) >= need

        model.covered = pyo.Constraint(range(len(self.need)), rule=covered)
        model.one = pyo.Constraint(np.intersect1d(plain, hard).tolist(), rule=lambda m, j: m.X[j] + m.Z[j] <= 1)
        program = Program(model, **PLAIN_BRANCHING)
        return CoverProgram(program, (plain, program.columns(model.X)), (hard, program.columns(model.Z)), self.sites)


@dataclass(frozen=True)
class CoverProgram:
    program: Program
    plain: tuple[Ints, Ints]  # sites, and their columns
    hard: tuple[Ints, Ints]
    sites: int

    def read(self, values: Floats) -> tuple[Floats, Floats]:
        """X and Z for every site."""
        plain, hard = np.zeros((2, self.sites))
        plain[self.plain[0]], hard[self.hard[0]] = values[self.plain[1]], values[self.hard[1]]
        return plain, hard


def spendable(problem: SitingProblem, budget: float) -> float:
    """The most that a layout within the budget can cost. Rounding down to the prices' step tightens every bound."""
    step = problem.price_step
    return math.floor(budget / step + 1e-9) * step if step and math.isfinite(budget) else budget
