"""The values and the sentences about people, held against the layers on seeded cases."""

import html
import random
import re
from collections import defaultdict
from pathlib import Path

import pytest

from redoubt.algorithms.words import figure
from support.layers import make, run

NUMBER = r"([\d\u202f.]+)"


def random_case(seed):
    """Any measure, with or without capacities, backups, periods and probabilities, and with unreachable points."""
    rng = random.Random(seed)
    points = rng.randint(3, 7)
    sites = rng.randint(2, 5)
    measure = seed % 3
    periods = 1 if measure == 2 else rng.choice([1, 1, 3])
    costs = {(i, j): rng.randint(1, 20) / 2 for i in range(points) for j in range(sites) if rng.random() < 0.65}
    costs[0, 0] = 1.0
    weights = [[rng.choice([0, 1, 30, 200, 1500]) if i else 10 for i in range(points)] for _ in range(periods)]
    homes = {f"people{t}": row for t, row in enumerate(weights)}
    beds = [rng.choice([100, 900, 4000]) for _ in range(sites)]
    pairs = dict(zip(("demand_id", "facility_id"), map(list, zip(*costs))))
    given = {
        "DEMAND": make("homes", [(i / 100, 0) for i in range(points)], id=list(range(points)), **homes),
        "FACILITIES": make("sites", [(j / 100, 0.01) for j in range(sites)], id=list(range(sites)), beds=beds),
        "COST_TABLE": make("costs", **pairs, cost=list(costs.values())),
        "DISTRICTS": make("wards", [box(-0.005, 0.015), box(0.015, 0.035)], ward=["West", "East"]),
        "DISTRICT_ID": "ward",
        "DEMAND_ID": "id",
        "FACILITY_ID": "id",
        "MEASURE": measure,
        "LOSSES": rng.choice([1, 2]),
        "BUDGET": rng.choice([0, 1, 1, 2]),
    }
    given |= {"DEMAND_WEIGHT": "people0"} if periods == 1 else {"DEMAND_BY_PERIOD": list(homes), "PERIODS": periods}
    given |= {"COVER_RADIUS": 5} if measure == 1 else {"PENALTY": rng.choice([None, 7])}
    if measure < 2 and rng.random() < 0.5:
        given["CAPACITY"] = "beds"
        if rng.random() < 0.4:
            given["LEVELS"] = make("levels", level=["tent"], cost=[1], capacity=[600], ramp=[2])
    if given["LOSSES"] == 2 and rng.random() < 0.4:
        given["PROBABILITIES"] = "0.7;0.3"
    return given, costs, weights


def box(west, east):
    return f"Polygon(({west} -1,{east} -1,{east} 1,{west} 1,{west} -1))"


def from_the_flows(result, costs, weights, radius):
    """For each period: unserved, affected, farther, all the added travel, and the mean trips before and after."""
    flows = defaultdict(dict)
    columns = "phase", "period", "demand_id", "facility_id", "amount"
    for phase, period, i, j, amount in result.rows("OUTPUT_FLOWS", *columns):
        flows[phase, period - 1, i][j] = amount
    lost = {int(j) for j in result["LOST_IDS"].split(";") if j}
    for t, row in enumerate(weights):
        unserved = affected = farther = added = 0.0
        for i, weight in enumerate(row):
            reach = {j: cost for (k, j), cost in costs.items() if k == i}
            if not reach or not weight:
                continue
            old, new = flows["before", t, i], flows["after", t, i]
            unserved += weight - sum(new.values())
            newly = max(0, sum(old.values()) - sum(new.values()))
            nearest = min(reach.values()), min((c for j, c in reach.items() if j not in lost), default=None)
            ended, begun = (
                [(max(0, amount - other.get(j, 0)), reach[j]) for j, amount in one.items()]
                for one, other in ((old, new), (new, old))
            )
            beyond = radius and (nearest[1] is None or nearest[1] > radius)
            if beyond:
                ended = ended if nearest[0] <= radius else [(weight, nearest[0])]
                begun = [(weight, nearest[1])] if nearest[1] else []
            moved = min(sum(amount for amount, _ in part) for part in (ended, begun))
            longer = moved * (moved > 1e-6 and mean(begun) > mean(ended) + 1e-9)
            farther += longer
            if longer:
                added += longer * (mean(begun) - mean(ended))
            if beyond:
                affected += longer if begun else sum(amount for amount, _ in ended)
            else:
                affected += longer + newly
        trips = (
            [(amount, costs[i, j]) for i in range(len(row)) for j, amount in flows[phase, t, i].items()]
            for phase in ("before", "after")
        )
        yield round(unserved, 6), round(affected, 6), added, sum(row), farther, *map(mean, trips)


def trips_of_the_same_people(result, period):
    """The mean trips, before and after, of those who are served both times. Whoever can keep their facility does."""
    flows = defaultdict(dict)
    columns = "phase", "period", "demand_id", "facility_id", "amount", "cost"
    for phase, t, i, j, amount, cost in result.rows("OUTPUT_FLOWS", *columns):
        if t == period + 1:
            flows[i].setdefault((j, cost), {"before": 0, "after": 0})[phase] = amount
    same = {"before": [], "after": []}
    for deliveries in flows.values():
        stayed = [(min(amounts.values()), cost) for (_, cost), amounts in deliveries.items()]
        served = min(sum(amounts[phase] for amounts in deliveries.values()) for phase in same)
        moved = served - sum(amount for amount, _ in stayed)
        for phase, trips in same.items():
            changed = [(amounts[phase] - kept, cost) for amounts, (kept, cost) in zip(deliveries.values(), stayed)]
            trips += [*stayed, (moved, mean(changed) or 0)]
    return mean(same["before"]), mean(same["after"])


def by_reason(result, costs, given):
    """The weight with no route to a working facility, and that whose nearest is too far."""
    lost = {int(j) for j in result["LOST_IDS"].split(";") if j}
    limit = given.get("COVER_RADIUS", 0) + 1e-6 if given["MEASURE"] == 1 else given["PENALTY"] or float("inf")
    weight = "peak_weight" if "PERIODS" in given else "weight"
    cut_off = too_far = 0
    for i, people, why in result.rows("OUTPUT_DEMAND", "demand_id", weight, "why_unserved"):
        trips = [cost for (k, j), cost in costs.items() if k == i and j not in lost]
        if people and any(k == i for k, _ in costs):
            assert why in (["no route"] if not trips else ["too far"] if min(trips) >= limit else ["no room", None])
            cut_off += people * (why == "no route")
            too_far += people * (why == "too far")
    return cut_off, too_far


def mean(trips):
    total = sum(amount for amount, _ in trips)
    return sum(amount * cost for amount, cost in trips) / total if total else None


def said(pattern, text):
    found = re.search(pattern.replace("#", NUMBER), text)
    return found[1].rstrip(".") if found else "0"


@pytest.mark.parametrize("seed", range(45))
def test_values_sentences_and_layers_agree(seed):
    given, costs, weights = random_case(seed)
    result = run("protect", "DEMAND", "FLOWS", "DISTRICTS", "TRAFFIC", "REPORT", **given)
    periods = list(from_the_flows(result, costs, weights, given.get("COVER_RADIUS")))
    worst = max(periods, key=lambda period: period[:4])
    unserved, affected, added, _, farther, before, after = worst
    left_out = max(sum(w for i, w in enumerate(row) if not any(k == i for k, _ in costs)) for row in weights)
    values = [result[name] for name in ("UNSERVED", "AFFECTED", "LEFT_OUT", "MEAN_BEFORE", "MEAN_AFTER")]
    assert values == pytest.approx([unserved, affected, left_out, before, after], abs=1e-5)

    short = "unserved" if len(weights) == 1 else "peak_unserved"
    for layer, columns in (("DEMAND", (short, "affected")), ("DISTRICTS", ("unserved", "affected"))):
        sums = [sum(filter(None, result.column(f"OUTPUT_{layer}", column))) for column in columns]
        assert sums == pytest.approx([unserved, affected], abs=1e-5)
    for weight, impact in result.rows("OUTPUT_DEMAND", "weight", "impact"):
        assert weight or impact == "no demand"

    finding = result["FINDING"]
    who = r"(?:people|person|units? of demand)"
    with_plan = re.sub(r"Without protection, .*?\. ", "", finding)
    cut_off, too_far = by_reason(result, costs, given)
    assert result["CUT_OFF"] == pytest.approx(cut_off) == sum(result.column("OUTPUT_DISTRICTS", "cut_off"))
    if given["MEASURE"] == 1 and "not served" in with_plan:
        assert said(rf"# {who} (?:is|are) not served", with_plan) == figure(unserved)
        some = said(r"# of them (?:is|are) cut off", with_plan)
        assert (figure(unserved) if "now cut off" in with_plan else some) == figure(cut_off)
    else:
        reasons = "(?:is|are) cut off", "ha(?:s|ve) too long", "finds? no room"
        counts = cut_off, too_far, unserved - cut_off - too_far
        assert [said(f"# {who} {reason}", with_plan) for reason in reasons] == list(map(figure, counts))
    assert said(rf"# {who} travels? farther", with_plan) == figure(farther)
    assert float(said("farther, by #", with_plan)) == pytest.approx(farther and added / farther, rel=0.05)
    assert said(rf"# {who} reach(?:es)? no facility", finding) == figure(left_out)
    said_after = float(said(r"mean trip[a-z ]* (?:is|from \S+ to) #", finding))
    said_before = float(said("goes from # to", finding))
    if "CAPACITY" not in given:  # so that all who are served after were served before
        assert said_after == pytest.approx(after or 0, rel=0.005)
        assert said_before <= (after or 0) * 1.005
    same_before, same_after = trips_of_the_same_people(result, periods.index(worst))
    if same_after:
        assert (said_before or said_after, said_after) == pytest.approx((same_before, same_after), rel=0.005)
    assert ("nobody is cut off or travels farther" in with_plan) == (not unserved and not affected)
    assert figure(result["WORST_COST"]) in finding
    assert "penalt" in finding or not unserved or given["MEASURE"] == 1

    page = html.unescape(Path(result["OUTPUT_REPORT"]).read_text(encoding="utf-8"))
    assert finding in page
    assert not re.search(r"\b(nan|inf|None)\b|\d,\d{3}\b", re.sub(r"(?s)<(svg|style|pre).*?</\1>", "", page))
