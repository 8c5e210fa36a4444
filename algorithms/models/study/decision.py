"""What a planner needs in order to defend a plan. All of it is asked of one study, so nothing is solved twice."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats
from ...errors import OutOfTime
from ...travel.forest import FAR
from ...travel.scenarios import Scenario
from ...watch import Watch
from ..facilities.allocation import Allocation, Measure
from ..facilities.question import Fortification, Question
from ..facilities.service import Service
from ..hazards.system import ScenarioAttack
from ..mildest import mildest
from ..protection.pool import Plan
from ..protection.search import Outcome
from ..status import Status, below
from ..sweeps import Sweep, steps, sweep
from ..system import NOTHING, Loss, Members
from .study import Study

MOST_ALTERNATIVES = 20


@dataclass(frozen=True)
class Cell:
    """The best plan for one budget and number of losses. No number stands for the expectation over all of them."""

    budget: float
    losses: float | None
    cost: float
    gain: float | None  # over the budget before
    plan: Plan
    lost: Members
    status: Status


@dataclass(frozen=True)
class Band:
    """The range of costs for one number of losses."""

    losses: float
    worst: Loss
    best: Loss
    status: Status


@dataclass(frozen=True)
class Stance:
    """A plan made for one number of losses (or none: for the probabilities), and how it fares under each."""

    planned_for: float | None
    plan: Plan
    costs: Mapping[float, float]
    regrets: Mapping[float, float]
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
    exact: bool  # or else that plan may leave fewer, or another may


def loss_steps(study: Study) -> list[float]:
    return steps(study.question.threat.losses)[1:] or [0.0]


def tradeoff(study: Study, watch: Watch) -> Sweep[Cell]:
    question, price = study.question, study.question.menu.price
    whole = bool((price == price.round()).all())
    unit = (
        math.gcd(*map(int, price))
        if whole and not question.fortification.levels
        else price.min(initial=math.inf, where=price > 0)
    )
    series: list[float | None] = [*loss_steps(study), *([None] if len(question.threat.distribution) > 1 else [])]

    def solve(case: tuple[float | None, float], watch: Watch) -> Cell:
        losses, budget = case
        outcome = study.plan(budget, question.threat.distribution if losses is None else {losses: 1.0}, watch)
        lost = study.lost_in(outcome, max(outcome.distribution), watch)
        return Cell(budget, losses, outcome.cost, None, outcome.plan, lost, outcome.status)

    # The series that was asked about comes first, in case time runs out.
    found = sweep(list(itertools.product(series[::-1], steps(question.fortification.budget, unit))), solve, watch)
    cells = sorted(found.rows, key=lambda cell: series.index(cell.losses))
    if not study.normalised:  # which does not rank by cost
        cells = list(itertools.accumulate(cells, _no_worse_than))
    gains = [None, *(a.cost - b.cost if a.losses == b.losses else None for a, b in zip(cells, cells[1:]))]
    return Sweep(tuple(replace(cell, gain=gain) for cell, gain in zip(cells, gains)), found.complete)


def _no_worse_than(poorer: Cell, cell: Cell) -> Cell:
    """A search that was cut short can miss the plan that a smaller budget found, which it could also afford."""
    if cell.losses == poorer.losses and cell.status != Status.OPTIMAL and below(poorer.cost, cell.cost):
        return replace(poorer, budget=cell.budget, status=cell.status)
    return cell


def compare(study: Study, facilities: Members, watch: Watch) -> Compared:
    """The plan that protects these, whatever it costs. Those that are protected already, or out, add nothing."""
    question = study.question
    plan = tuple(option for option, element in enumerate(question.menu.element.tolist()) if element in facilities)
    outcome = study.assess(plan, question.threat.distribution, watch.quiet())
    return Compared(outcome, *study.recomputed(outcome, max(outcome.distribution), watch)[1:])


def reconnection(question: Question, scenario: Scenario | None, people: Floats, watch: Watch) -> Reconnection:
    """The plan within the budget that leaves the fewest of these people with no route, whatever their trips cost.

    That is the same question, for the weight beyond a cover radius that every route is within.
    """
    prices = question.fortification.prices
    if question.fortification.levels:
        prices = np.full(question.allocation.trips.facilities, np.inf)
        np.minimum.at(prices, question.fortification.levels.facility, question.fortification.levels.price)
    trips = question.allocation.trips
    scenarios = (replace(scenario, chance=None),) if scenario else ()
    covering = Question(
        Allocation(trips, (people * trips.reachable)[None], question.allocation.penalty, Measure.UNCOVERED, FAR),
        replace(question.threat, losses=max(question.threat.distribution), chances=(), scenarios=scenarios),
        Fortification(question.fortification.budget, prices),
    )
    answer = Study(covering).protect(watch.quiet())
    exact = answer.status == Status.OPTIMAL and not covering.threat.losses
    return Reconnection(covering.menu.protected(answer.plan), answer.upper_bound, exact)


def envelope(study: Study, plan: Plan, watch: Watch) -> Sweep[Band]:
    """The worst and the best case under the plan, from no losses up."""
    question = study.question
    if study.keeps_flows:  # a what-if, which has no further losses
        kept = Loss(NOTHING, study.kept_cost(NOTHING, watch.untimed()))
        return Sweep((Band(0.0, kept, kept, Status.OPTIMAL),))
    system, protected = study.search.under(plan), question.menu.protected(plan)

    def solve(losses: float, watch: Watch) -> Band:
        worst = study.search.evaluate(plan, {losses: 1.0}, watch)
        if study.hazards:
            best, proven = study.hazards.mildest(losses, protected, watch)
        else:
            best, proven = mildest(system, losses, protected, watch, question.allocation.additive)
        status = Status.OPTIMAL if proven and worst.evaluated else Status.TIME_LIMIT
        return Band(losses, Loss(study.lost_in(worst, losses, watch), worst.cost), best, status)

    return sweep(steps(question.threat.losses), solve, watch)


def regret(study: Study, watch: Watch) -> Regret | None:
    """How each plan fares if the number of losses was misjudged; None if time ran out first."""
    question, numbers = study.question, loss_steps(study)
    targets: list[float | None] = [*numbers, *([None] if len(question.threat.distribution) > 1 else [])]

    def solve(target: float | None, watch: Watch) -> tuple[Outcome, list[Outcome]]:
        made = study.plan(
            question.fortification.budget, question.threat.distribution if target is None else {target: 1.0}, watch
        )
        return made, [study.assess(made.plan, {losses: 1.0}, watch) for losses in numbers]

    found = sweep(targets, solve, watch)
    if not found.complete:
        return None
    costs = np.array([[outcome.cost for outcome in fared] for _, fared in found.rows])
    regrets = costs - costs.min(axis=0)
    regrets[regrets <= 1e-9 * costs] = 0.0
    status = next((made.status for made, _ in found.rows if made.status != Status.OPTIMAL), Status.OPTIMAL)
    if status == Status.OPTIMAL and not all(outcome.evaluated for _, fared in found.rows for outcome in fared):
        status = Status.TIME_LIMIT
    stances = tuple(
        Stance(target, made.plan, dict(zip(numbers, cost.tolist())), dict(zip(numbers, missed.tolist())), status)
        for target, (made, _), cost, missed in zip(targets, found.rows, costs, regrets)
    )
    safest = min(stances[::-1], key=lambda stance: (stance.most_regret, sum(stance.regrets.values())))
    return Regret(stances, safest, frozenset.intersection(*(question.menu.protected(s.plan) for s in stances)))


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
    """The mean number of losses, rounded, and the expected cost of planning for just that number."""
    distribution = study.question.threat.distribution
    mean = math.floor(sum(losses * chance for losses, chance in distribution.items()) + 0.5 + 1e-9)
    made = study.plan(study.question.fortification.budget, {mean: 1.0}, watch.quiet())
    fared = study.assess(made.plan, distribution, watch.quiet())
    return (mean, fared) if made.status != Status.TIME_LIMIT and fared.evaluated else None


def harm_alone(study: Study, watch: Watch) -> Floats:
    """What losing each facility, and no other, would add to the cost; NaN if it is out already or time ran out."""
    question = study.question
    count = question.allocation.trips.facilities
    watch.check()
    if not study.deliveries:  # its terms leave out what it cannot lose
        study = Study(replace(question, threat=replace(question.threat, losses=1, effort=np.ones(count))))
    cost, harm = study.kept_cost if study.keeps_flows else study.search.system.cost, np.full(count, np.nan)
    base = cost(NOTHING, watch)
    found = sweep(range(count), lambda one, watch: cost(frozenset([one]), watch) - base, watch)
    harm[: len(found.rows)] = np.maximum(found.rows, 0.0)
    harm[list(question.threat.out)] = np.nan
    return harm
