"""The dialog on this QGIS, on imitations of later ones, and where it cannot be built."""

from pathlib import Path

import pytest

from support.desktop import in_desktop
from support.layers import CITY


@pytest.fixture(scope="module")
def dialogs(tmp_path_factory):
    inputs = {"DEMAND": f"{CITY}|layername=sites", "FACILITIES": f"{CITY}|layername=clinics"}
    steps = Path(__file__).with_name("inside_dialogs.py")
    return in_desktop(
        steps, "each_kind", tmp_path_factory.mktemp("profile"), inputs, f"{CITY}|layername=made_up_districts"
    )


@pytest.mark.parametrize("kind", ["AlgorithmWidget", "WithCompiledPanel"])
def test_later_dialogs_get_the_same_headings(kind, dialogs):
    assert dialogs[kind] == {**dialogs["today's"], "class": kind}


def test_giving_districts_ticks_their_layer(dialogs):
    ours = dialogs["today's"]
    assert "Result by district" in ours["layers"]
    assert (ours["can be skipped"], ours["goes with them"]) == (True, True)


def test_a_dialog_that_cannot_be_arranged_gives_way_to_the_plain_one(dialogs):
    ours, plain = dialogs["today's"], dialogs["Unknown"]
    assert (plain["class"], plain["headings"]) == ("AlgorithmDialog", ["Advanced Parameters"])
    main = [label.removesuffix(" [optional]") for label in ours["main"]]
    assert [label.removesuffix(" [optional]") for label in plain["main"][: len(main)]] == main
    assert len(plain["all"]) == len(ours["all"]) > len(plain["main"])
    assert (sorted(plain["layers"]), plain["goes with them"]) == (sorted(ours["layers"]), True)
    assert dialogs["log"] == ["The dialog has no headings in this QGIS: 'OUTPUT_REPORT'"]
