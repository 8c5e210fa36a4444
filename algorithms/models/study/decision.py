"""What a planner needs in order to defend a plan. All of it is asked of one study, so nothing is solved twice."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats
from ...errors import OutOfTime
from ...travel.forest import FAR
from ...travel.scenarios import Scenario
from ...watch import Watch
from ..facilities.allocation import Allocation, Measure
from ..facilities.question import Fortification, Question, Threat
from ..facilities.service import Service
from ..hazards.system import ScenarioAttack
from ..mildest import mildest
from ..protection.pool import Plan
from ..protection.search import Distribution, Outcome
from ..status import GAP, Status, below
from ..sweeps import Sweep, harms_alone, steps, sweep
from ..system import NOTHING, Loss, Members
from .study import Study

MOST_ALTERNATIVES = 20


@dataclass(frozen=True)
class Cell:
    """An entry of the trade-off table: the best plan for one budget and one number of losses."""

    budget: float
    losses: float | None  # None for the expectation over the question's probabilities
    cost: float
    gain: float | None  # the saving over the next smaller budget, if there is one
    plan: Plan
    lost: Members
    status: Status


@dataclass(frozen=True)
class Band:
    """The range of a plan's costs for one number of losses."""

    losses: float
    worst: Loss
    best: Loss
    status: Status


@dataclass(frozen=True)
class Stance:
    """A plan that is made for one number of losses, and how it fares under each number."""

    planned_for: float | None  # None for the question's probabilities
    plan: Plan
    costs: Mapping[float, float]
    regrets: Mapping[float, float]  # the cost, less the least of any stance's for that number
    status: Status

    @property
    def most_regret(self) -> float:
        return max(self.regrets.values())


@dataclass(frozen=True)
class Regret:
    stances: tuple[Stance, ...]
    safest: Stance  # the least maximum regret, then the least mean regret
    core: Members  # protected by every plan


@dataclass(frozen=True)
class Compared:
    """Somebody else's plan, and the service after its worst loss."""

    outcome: Outcome
    after: Service
    scenario_attacks: tuple[ScenarioAttack, ...]


@dataclass(frozen=True)
class Reconnection:
    """A plan that is made to keep people connected in one scenario, and the most that it leaves with no route."""

    protected: Members
    cut_off: float
    exact: bool  # if not, this plan may leave fewer cut off, or another plan may


def tradeoff(study: Study, watch: Watch) -> Sweep[Cell]:
    """The best plan for each number of losses and each budget, up to the question's own."""
    question = study.question
    assumptions = _assumptions(question.threat)
    budgets = steps(question.fortification.budget, _budget_unit(question))

    def solve(case: tuple[float | None, float], watch: Watch) -> Cell:
        losses, budget = case
        outcome = study.plan(budget, _distribution(question.threat, losses), watch)
        lost = study.lost_in(outcome, max(outcome.distribution), watch)
        return Cell(budget, losses, outcome.cost, None, outcome.plan, lost, outcome.status)

    # The question's own assumption is the last in the table, but is solved first in case time runs out.
    found = sweep(list(itertools.product(assumptions[::-1], budgets)), solve, watch)
    cells = sorted(found.rows, key=lambda cell: assumptions.index(cell.losses))
    if not study.normalised:  # that criterion does not rank plans by cost
        cells = list(itertools.accumulate(cells, _no_worse_than))
    cells[1:] = [_with_gain(previous, cell) for previous, cell in zip(cells, cells[1:])]
    return Sweep(tuple(cells), found.complete)


def compare(study: Study, facilities: Members, watch: Watch) -> Compared:
    """The plan that protects these facilities, whatever its price. Any already protected or out are ignored."""
    question = study.question
    plan = tuple(option for option, element in enumerate(question.menu.element.tolist()) if element in facilities)
    outcome = study.assess(plan, question.threat.distribution, watch.quiet())
    worst = study.recomputed(outcome, max(outcome.distribution), watch)
    return Compared(outcome, worst.service, worst.scenario_attacks)


def reconnection(question: Question, scenario: Scenario | None, people: Floats, watch: Watch) -> Reconnection:
    """The plan within the budget that leaves the fewest of these people with no route, whatever their trips cost.

    That is the covering problem, without capacities, for a radius that every route is within.
    """
    trips = question.allocation.trips
    demand = (people * trips.reachable)[None]
    scenarios = (replace(scenario, chance=None),) if scenario else ()
    most_losses = max(question.threat.distribution)
    covering = Question(
        Allocation(trips, demand, question.allocation.penalty, Measure.UNCOVERED, FAR),
        replace(question.threat, losses=most_losses, chances=(), scenarios=scenarios),
        _without_backups(question.fortification, trips.facilities),
    )
    answer = Study(covering).protect(watch.quiet())
    exact = answer.status == Status.OPTIMAL and not most_losses
    return Reconnection(covering.menu.protected(answer.plan), answer.upper_bound, exact)


def envelope(study: Study, plan: Plan, watch: Watch) -> Sweep[Band]:
    """The worst and the best case under the plan, from no losses up."""
    question = study.question
    if study.keeps_flows:  # a what-if, which has no further losses
        kept = Loss(NOTHING, study.kept_cost(NOTHING, watch.untimed()))
        return Sweep((Band(0.0, kept, kept, Status.OPTIMAL),))
    system = study.search.under(plan)
    protected = question.menu.protected(plan)

    def solve(losses: float, watch: Watch) -> Band:
        worst = study.search.evaluate(plan, {losses: 1.0}, watch)
        if study.hazards:
            best, proven = study.hazards.mildest(losses, protected, watch)
        else:
            best, proven = mildest(system, losses, protected, watch, question.allocation.additive)
        status = Status.OPTIMAL if proven and worst.worst_is_proven else Status.TIME_LIMIT
        return Band(losses, Loss(study.lost_in(worst, losses, watch), worst.cost), best, status)

    return sweep(steps(question.threat.losses), solve, watch)


def regret(study: Study, watch: Watch) -> Regret | None:
    """How each plan fares if the number of losses was misjudged; None if time ran out first."""
    question = study.question
    numbers = _numbers_of_losses(question.threat)
    assumptions = _assumptions(question.threat)

    def solve(assumed: float | None, watch: Watch) -> tuple[Outcome, list[Outcome]]:
        made = study.plan(question.fortification.budget, _distribution(question.threat, assumed), watch)
        return made, [study.assess(made.plan, {losses: 1.0}, watch) for losses in numbers]

    found = sweep(assumptions, solve, watch)
    if not found.complete:
        return None
    plans = [made.plan for made, _ in found.rows]
    costs = np.array([[outcome.cost for outcome in assessed] for _, assessed in found.rows])  # plans × numbers
    regrets = costs - costs.min(axis=0)
    regrets[regrets <= GAP * costs] = 0.0
    status = _joint_status(found.rows)
    stances = tuple(
        Stance(assumed, plan, dict(zip(numbers, its_costs)), dict(zip(numbers, its_regrets)), status)
        for assumed, plan, its_costs, its_regrets in zip(assumptions, plans, costs.tolist(), regrets.tolist())
    )
    # Of equally safe plans, take the one that is made for the most losses, or for the probabilities.
    safest = min(reversed(stances), key=lambda stance: (stance.most_regret, sum(stance.regrets.values())))
    core = frozenset.intersection(*(question.menu.protected(plan) for plan in plans))
    return Regret(stances, safest, core)


def alternatives(study: Study, plan: Plan, watch: Watch) -> Sweep[Plan]:
    """Other plans that cost no more than this one, up to `MOST_ALTERNATIVES`."""
    question = study.question
    plans: list[Plan] = []
    best = study.search.evaluate(plan, question.threat.distribution, watch.quiet())
    try:
        for other in study.search.equals(best, question.fortification.budget, watch.quiet()):
            if len(plans) == MOST_ALTERNATIVES:
                return Sweep(tuple(plans), complete=False)
            plans.append(other)
    except OutOfTime:
        return Sweep(tuple(plans), complete=False)
    return Sweep(tuple(plans))


def plan_for_the_average(study: Study, watch: Watch) -> tuple[int, Outcome] | None:
    """The mean number of losses, rounded, and the expected cost of planning for it alone; None if time ran out."""
    question = study.question
    distribution = question.threat.distribution
    mean = sum(losses * chance for losses, chance in distribution.items())
    rounded_mean = math.floor(mean + 0.5 + 1e-9)  # a half goes up, even if the sum came out a hair below it
    made = study.plan(question.fortification.budget, {rounded_mean: 1.0}, watch.quiet())
    assessed = study.assess(made.plan, distribution, watch.quiet())
    if made.status == Status.TIME_LIMIT or not assessed.worst_is_proven:
        return None
    return rounded_mean, assessed


def harm_alone(study: Study, watch: Watch) -> Floats:
    """What losing each facility, and no other, would add to the cost; NaN if it is out already or time ran out."""
    question = study.question
    count = question.allocation.trips.facilities
    watch.check()
    if not study.deliveries:  # nearest service has no terms for the facilities that the attacker cannot take
        any_single_loss = replace(question.threat, losses=1, effort=np.ones(count))
        study = Study(replace(question, threat=any_single_loss))
    cost = study.kept_cost if study.keeps_flows else study.search.system.cost
    harm = harms_alone(range(count), cost, watch)
    harm[list(question.threat.out)] = np.nan
    return harm


def _numbers_of_losses(threat: Threat) -> list[float]:
    """The numbers that a table shows, up to the attacker's own. 0 is among them only if there is no other."""
    return steps(threat.losses)[1:] or [0.0]


def _assumptions(threat: Threat) -> list[float | None]:
    """What a plan can be made for: each number of losses, and then None for the probabilities if there are any."""
    numbers = _numbers_of_losses(threat)
    return [*numbers, None] if len(threat.distribution) > 1 else [*numbers]


def _distribution(threat: Threat, assumed: float | None) -> Distribution:
    return threat.distribution if assumed is None else {assumed: 1.0}


def _budget_unit(question: Question) -> float:
    """The step between budgets: the greatest common divisor of whole prices of protection, or else the least price."""
    price = question.menu.price
    if (price == price.round()).all() and not question.fortification.levels:
        return math.gcd(*map(int, price))
    return price.min(initial=math.inf, where=price > 0)


def _no_worse_than(previous: Cell, cell: Cell) -> Cell:
    """A search that was cut short can miss the plan that a smaller budget found, which it could also afford."""
    if cell.losses == previous.losses and cell.status != Status.OPTIMAL and below(previous.cost, cell.cost):
        return replace(previous, budget=cell.budget, status=cell.status)
    return cell


def _with_gain(previous: Cell, cell: Cell) -> Cell:
    return replace(cell, gain=previous.cost - cell.cost) if cell.losses == previous.losses else cell


def _without_backups(fortification: Fortification, facilities: int) -> Fortification:
    """The same budget, with each facility's protection at the price of its cheapest level if there are levels."""
    levels = fortification.levels
    if not levels:
        return fortification
    prices = np.full(facilities, np.inf)
    np.minimum.at(prices, levels.facility, levels.price)
    return Fortification(fortification.budget, prices)


def _joint_status(rows: Sequence[tuple[Outcome, list[Outcome]]]) -> Status:
    """Optimal only if each plan is, and each of its assessments is proven."""
    for made, _ in rows:
        if made.status != Status.OPTIMAL:
            return made.status
    proven = all(outcome.worst_is_proven for _, assessed in rows for outcome in assessed)
    return Status.OPTIMAL if proven else Status.TIME_LIMIT
