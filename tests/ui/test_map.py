"""How the demand and the traffic are drawn, also in a crowd."""

from pathlib import Path

import pytest
from qgis.core import QgsRenderContext

from redoubt.algorithms.writers import styling
from redoubt.ui import shading, traffic
from redoubt.ui.report import svgmap
from redoubt.ui.sheet import BLUE, PALE, SHADES
from support.layers import make, run, town

HOMES = {"id": list("abcdef"), "people": [100, 20, 0, 10, 30, 5]}


def drawn(layer):
    """Each feature's colour, or None if it is not drawn."""
    renderer = layer.renderer().clone()
    context = QgsRenderContext()
    renderer.startRender(context, layer.fields())
    colours = []
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        symbols = renderer.originalSymbolsForFeature(feature, context)
        colours.append(symbols[0].color().name() if renderer.willRenderFeature(feature, context) else None)
    renderer.stopRender(context)
    return colours


@pytest.mark.parametrize("crowded", [False, True])
def test_demand_is_shaded_by_the_added_trip_and_no_weight_is_not_drawn(crowded, monkeypatch, tmp_path):
    if crowded:
        for module, name in ((shading, "CROWD"), (styling, "MANY_ROWS"), (svgmap, "MOST_SHAPES")):
            monkeypatch.setattr(module, name, 2)
    homes = make("homes", [(0, 0), (1.2, 0), (0, 0), (3, 0), (7, 0), (6, 0)], **HOMES)
    result = run("interdict", "REPORT", **town(DEMAND=homes), OUTPUT_DEMAND=str(tmp_path / "demand.gpkg"))
    layer = result.layer("OUTPUT_DEMAND")
    assert layer.renderer().type() == ("categorizedSymbol" if crowded else "RuleRenderer")
    assert drawn(layer) == [SHADES[3], SHADES[0], None, PALE, PALE, PALE]
    page = Path(result["OUTPUT_REPORT"]).read_text(encoding="utf-8")
    assert ("Over 300 km farther" in page, "No demand" in page, "h0M" in page) == (True, False, crowded)


def test_nothing_buries_a_closed_road_or_a_plan():
    roads = make("roads", [[(0, 0), (1, 0)], [(1, 0), (2, 0)], [(0, 0), (1, 1), (2, 0)]], id=list("abc"))
    given = {"DEMAND": make("homes", [(2, 0)]), "FACILITIES": make("clinics", [(0, 0)]), "NETWORK": roads}
    closed = run("whatif", "TRAFFIC", **given, CLOSED="id = 'a'")
    looks = zip(closed.column("OUTPUT_TRAFFIC", "change"), drawn(closed.layer("OUTPUT_TRAFFIC")))
    assert set(looks) == {("less", None), ("more", BLUE)}

    given |= {"VULNERABLE": "true", "AT_RISK": 1, "LOSSES": 0}
    assert drawn(run("interdict", "ELEMENTS", **given).layer("OUTPUT_ELEMENTS")) == [SHADES[3], SHADES[3], PALE]
    assert drawn(run("protect", "ELEMENTS", **given).layer("OUTPUT_ELEMENTS")) == [None] * 3


def test_a_crowd_of_stretches_keeps_every_change_and_the_busiest_of_the_rest(monkeypatch):
    monkeypatch.setattr(traffic, "MOST_UNCHANGED", 1)
    homes = make("homes", [(0, 0), (1, 0), (0, 0), (4, 0), (6, 0), (7, 0)], **HOMES)
    result = run("interdict", "TRAFFIC", **town(DEMAND=homes, NETWORK=make("roads", [[(0, 0), (7, 0)]])))
    assert sorted(result.rows("OUTPUT_TRAFFIC", "change", "after")) == [("more", 100), ("more", 120), ("same", 30)]
    assert "busiest" in result.layer("OUTPUT_TRAFFIC").renderer().rootRule().children()[-1].label()
