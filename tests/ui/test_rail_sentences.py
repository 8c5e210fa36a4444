"""What Rail critical elements says, against the layers of the same run."""

import html
import itertools
import random
import re
from pathlib import Path

import pytest

from redoubt.algorithms.words import THOUSANDS, figure
from support.layers import make, run

OUTPUTS = "ELEMENTS", "DEMAND", "FLOWS", "TRADEOFF", "REPORT"
PLACES = [(0, 0), (1, 0), (1, 1), (0, 1)]


def seeded(seed):
    rng = random.Random(seed)
    pairs = [(0, 1), (1, 2), (2, 3), *rng.sample(list(itertools.combinations(range(4), 2)), 3)]
    shapes = [[PLACES[a], (rng.random(), rng.random()), PLACES[b]] for a, b in pairs]
    columns = {
        "id": [f"L{k}" for k in range(6)],
        "km": [rng.choice([100, 250, 600]) for _ in pairs],
        "daily": [rng.choice([1, 2, 99]) for _ in pairs],
    }
    return {
        "NETWORK": make("track", shapes, **columns),
        "ORIGINS": make("mines", PLACES[:1]),
        "DESTINATIONS": make("plants", PLACES[2:], trains=rng.choice([[1, 0], [1, 1], [2, 3], [4, 4], [5, 1]])),
        "CLOSED": rng.choice([None, None, "id = 'L0'", "id = 'L4'"]),
        "LOSSES": rng.choice([0, 1, 1, 2]),
        "BUDGET": rng.choice([0, 0, 1, 2]),
        "DAYS": rng.choice([1, 3]),
        "LINK_ID": "id",
        "LINK_LENGTH": "km",
        "LINK_CAPACITY": "daily",
        "TRAINS": "trains",
        "PENALTY": 3000,
    }


def said(pattern, text):
    """The count in a clause, where "it" is the only train. It is 0 if the clause is not there."""
    count = re.search(pattern, text)
    return int(count[1].replace("it", "1")) if count else 0


def tables(report):
    """Each of the report's tables, as its columns by heading."""
    for table in re.findall("<table.*?</table>", report, re.S):
        rows = [
            re.findall("<t[hd][^>]*>(.*?)</t[hd]>", row.replace("<thead>", "")) for row in table.split("</tr>")[:-1]
        ]
        yield {heading: cells for heading, *cells in zip(*rows)}


@pytest.mark.parametrize("seed", range(30))
def test_the_finding_and_the_report_agree_with_the_layers(seed):
    result = run("railcritical", *OUTPUTS, **seeded(seed))
    finding = result["FINDING"]
    report = html.unescape(Path(result["OUTPUT_REPORT"]).read_text(encoding="utf-8"))
    now = finding.split("Without protection")[0].lower()
    ordered, unserved, usually, delayed = (
        sum(result.column("OUTPUT_DEMAND", name)) for name in ("ordered", "unserved", "unserved_before", "delayed")
    )
    if ordered == 1:
        assert ("the only train does not run" if unserved else "the only train runs") in now
    elif unserved in (0, ordered):
        assert (f"none of the {ordered} trains runs" if unserved else f"all {ordered} trains run") in now
    else:
        assert f"{unserved} of {ordered} trains {'does' if unserved == 1 else 'do'} not run" in now
    assert said(r"\(on a normal day (\d+) do", now) in (usually, 0 if unserved == usually else usually)
    assert said(r"(\d+|it) leaves? later", now) == delayed
    flows = result.rows("OUTPUT_FLOWS", "change", "trains")
    assert said(r"(\d+|it) changes? route", now) == sum(trains for change, trains in flows if change == "new")
    assert now.index("train") < now.index(f"the cost is {figure(sum(result.column('OUTPUT_DEMAND', 'cost_after')))}")

    lines = result.rows("OUTPUT_ELEMENTS", "element_id", "status", "ties")
    for status, clause in (
        ("lost", r"worst loss[^(.]*\((.*?)\)"),
        ("protected", r"^Protect (.*?)\."),
        ("closed", "With (.*?) closed"),
    ):
        named = re.findall(r"L\d", "".join(re.findall(clause, finding)))
        assert named == [name for name, state, _ in lines if state == status]
    ties = [name for name, _, tied in lines if tied == "yes"]
    clause = finding.partition("There is a tie")[2]
    assert re.findall(r"L\d", clause) == ties if len(ties) <= 2 else f"any of {len(ties)} other lines" in clause
    assert not result["PROTECTED_IDS"] or f"the cost is {figure(result['UNPROTECTED_COST'])}." in finding

    assert finding in report
    prose = re.sub("<[^>]*>", "|", report.partition("<main>")[2]).replace(THOUSANDS, "")
    assert not re.search(r"\b(1 (\w+ )?(trains|lines|origins|days|do|leave|change)|0 losses|from 0|nan|None)\b", prose)
    rows = result.rows("OUTPUT_TRADEOFF", "budget", "trains_unserved", "unserved_cost")
    for table in tables(report):
        if "Losses" in table:
            assert list(zip(table["Trains that do not run"], table["Penalties"])) == [
                (figure(trains), figure(cost)) for budget, trains, cost in rows if not budget
            ]
        if "Destination" in table:
            assert [sum(map(int, table[name])) for name in ("Do not run after", "Leave later")] == [unserved, delayed]


def test_a_train_is_late_only_if_it_leaves_later_than_normally():
    track = make("track", [[(0, 0), (1, 0)], [(0, 0), (0.5, 0.1), (1, 0)]], daily=[2, 1])
    ends = {"ORIGINS": make("mines", [(0, 0)]), "DESTINATIONS": make("plants", [(1, 0)], trains=[4])}
    result = run("railcritical", "DEMAND", NETWORK=track, LINK_CAPACITY="daily", TRAINS="trains", **ends)
    assert result.rows("OUTPUT_DEMAND", "delayed", "hours_waited") == [(3, 144)]  # days 0, 0, 0, 1 become 0, 1, 2, 3
    assert "all 4 trains run, but 3 leave later. The cost" in result["FINDING"]
