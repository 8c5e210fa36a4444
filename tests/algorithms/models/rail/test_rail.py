import itertools
from dataclasses import replace

import numpy as np
import pytest

from redoubt.algorithms.errors import Fault
from redoubt.algorithms.models.rail import depth_first, methods
from redoubt.algorithms.models.rail.audit import audit
from redoubt.algorithms.models.rail.study import RailStudy
from redoubt.algorithms.models.status import Status
from redoubt.algorithms.travel.shortest_routes import ShortestRoutes
from redoubt.algorithms.watch import Watch
from support.approx import close
from support.railways import SmallRailway

OPTIONS = [
    "",
    "supply yards effort",
    "fleet supply",
    "routes yards",
    "capacity",
    "capacity yards speeds supply",
    "capacity routes effort",
    "fleet turnaround speeds",
    "capacity fleet turnaround yards",
    "closed supply yards",
    "closed routes",
    "closed capacity speeds",
]


def railways(options, count=6):
    return (SmallRailway(seed, *options.split()) for seed in range(count))


def solve(small, losses, budget=0, watch=None):
    return RailStudy(small.railway, losses, budget, Watch()).answer(watch or Watch())


@pytest.mark.parametrize("options", OPTIONS)
def test_worst_losses_in_whole_trains(options):
    for losses, small in zip(itertools.cycle([2, 1]), railways(options)):
        answer = solve(small, losses)
        assert (answer.worst.status, answer.in_whole_trains) == (Status.OPTIMAL, True)
        assert answer.normal.cost == close(small.cost(frozenset(), normal_day=True))
        assert solve(small, 0).worst.schedule.cost == close(small.cost(frozenset()))
        assert answer.worst.schedule.cost == close(small.cost(answer.worst.lost)) == small.worst(losses)


@pytest.mark.parametrize("options", OPTIONS[4:9])
def test_as_on_a_large_network(options, monkeypatch):
    """Row generation alone, for fractional trains, after a greedy start."""
    monkeypatch.setattr(methods, "MOST_LOSSES_IN_WHOLE_TRAINS", 0)
    for small in railways(options):
        answer = solve(small, 3, watch=Watch().within(3600))
        worst = answer.worst
        assert worst.status == Status.OPTIMAL
        assert worst.judged_cost == close(small.worst(3, whole=answer.in_whole_trains)) == worst.bound
        assert worst.schedule.cost == close(small.cost(worst.lost))


@pytest.mark.parametrize("options", ["", "effort yards", "capacity yards", "closed yards"])
def test_protection(options):
    for (losses, budget), small in zip(itertools.cycle([(1, 2), (2, 1), (2, 2)]), railways(options)):
        answer = solve(small, losses, budget)
        assert (answer.worst.status, answer.worst.schedule.cost) == (Status.OPTIMAL, close(small.best(losses, budget)))
        assert answer.worst.schedule.cost == close(small.worst(losses, answer.worst.protected))
        assert answer.unprotected.schedule.cost == close(small.worst(losses))


@pytest.mark.parametrize("options", ["effort closed", "capacity yards"])
def test_tradeoff_and_harm_alone(options):
    for small in railways(options, 4):
        study = RailStudy(small.railway, 2, 0, Watch())
        assert [case.schedule.cost for case in study.tradeoff(Watch()).rows] == [
            close(small.worst(k)) for k in range(3)
        ]
        for element, harm in enumerate(study.harm_alone(Watch())):
            if np.isfinite(small.railway.effort[element]):
                assert harm == close(small.cost(frozenset([element])) - small.cost(frozenset()))
            else:
                assert np.isnan(harm)


def test_shortest_routes_come_in_order_and_none_is_missed():
    for small in railways("", 25):
        track = small.railway.track
        for (o, start), (d, goal) in itertools.product(enumerate(small.origins), enumerate(small.destinations)):
            lengths = [track.length[list(route)].sum() for route in ShortestRoutes(track, d).from_origin(o, Watch())]
            assert lengths == close(sorted(sum(step.length for step in steps) for steps in small.routes(start, goal)))


def test_it_does_not_claim_a_proof_when_pricing_gives_up(monkeypatch):
    monkeypatch.setattr(depth_first, "MOST_STEPS", 0)
    statuses = set()
    for small in railways("capacity"):
        worst = solve(small, 1).worst
        statuses.add(worst.status)
        assert worst.status == Status.HEURISTIC or worst.schedule.cost == close(small.worst(1))
    assert Status.HEURISTIC in statuses


@pytest.mark.parametrize("budget", [0, 1])
@pytest.mark.parametrize("options", ["", "capacity"])
def test_out_of_time_gives_a_schedule_and_a_true_bound(options, budget):
    for small in railways(options, 3):
        worst = solve(small, 2, budget, Watch().within(0)).worst
        assert (worst.status, worst.schedule.cost) == (Status.TIME_LIMIT, close(small.cost(worst.lost)))
        assert worst.bound <= small.best(2, 1) + 1e-6 if budget else worst.bound >= small.worst(2) - 1e-6


@pytest.mark.parametrize("budget", [0, 1])
def test_a_search_that_time_drives_to_fractional_trains_is_not_optimal(budget):
    for small in railways("capacity turnaround", 4):
        study = RailStudy(small.railway, 1, budget, Watch().within(0))
        worst = study.answer(Watch()).worst
        assert (worst.status, study.in_whole_trains) == (Status.TIME_LIMIT, False)
        assert worst.upper_bound >= small.worst(1, worst.protected) - 1e-6
        assert worst.bound <= small.best(1, 1) + 1e-6 if budget else worst.bound == worst.upper_bound
        assert {case.status for case in study.tradeoff(Watch()).rows} == {Status.TIME_LIMIT}


@pytest.mark.parametrize("options", ["", "effort yards", "closed supply", "capacity"])
def test_every_tie_does_the_same_harm(options):
    count = 0
    for losses, small in zip(itertools.cycle([1, 2]), railways(options + " stretches", 8)):
        study = RailStudy(small.railway, losses, 0, Watch())
        effort = small.railway.effort
        worst = study.answer(Watch()).worst
        for tie in study.ties(worst, Watch()):
            swaps = [worst.lost - {element} | {tie} for element in worst.lost]
            costs = [small.cost(lost) for lost in swaps if effort[list(lost)].sum() <= losses]
            assert tie not in worst.lost
            assert max(costs) == close(worst.schedule.cost)
            count += 1
    assert count


def test_the_audit_catches_each_kind_of_bad_schedule():
    small = SmallRailway(1)
    railway = small.railway
    schedule = solve(small, 0).normal
    runs = schedule.runs
    used = int(schedule.traffic.argmax())
    for changes, lost, problem in [
        ({}, frozenset([used]), "lost"),
        ({"capacity": np.minimum(railway.capacity, schedule.traffic.max() - 1)}, frozenset(), "daily capacity"),
        ({"fleet": 1.0}, frozenset(), "train sets"),
        ({"supply": np.zeros(2)}, frozenset(), "too many trains"),
    ]:
        with pytest.raises(Fault, match=problem):
            audit(replace(railway, **changes), runs, lost)
    with pytest.raises(Fault, match="last day"):
        audit(railway, [replace(runs[0], departure=48.0)], frozenset())
