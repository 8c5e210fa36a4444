"""One tour of the real desktop, under Xvfb."""

from pathlib import Path

import pytest

from support.desktop import in_desktop


@pytest.fixture(scope="module")
def tour(tmp_path_factory):
    return in_desktop(Path(__file__).with_name("inside.py"), "tour", tmp_path_factory.mktemp("profile"))


@pytest.mark.parametrize(
    ("algorithm", "layer", "entry", "rows"),
    [
        ("whatif", "Demand before and after", "No worse off", 856),
        ("interdict", "Facility status", "Lost in the worst case", 856),
        ("protect", "Facility status", "Protect", 856),
        ("protect", "Demand before and after", "No worse off", 856),
        ("locateharden", "Facility status", "Hardened", 856),
        ("railcritical", "Critical lines", "Lost in the worst case", 5),
        ("railcritical", "Trains", "Trains waiting to leave", 5),
    ],
)
def test_each_dialog_runs_twice_in_the_background_and_in_a_batch(tour, algorithm, layer, entry, rows):
    found = tour[f"redoubt:{algorithm}"]
    assert (found["status"], found["same"], found["batch"]) == ("optimal", True, [rows, rows, 2])
    assert entry in found["legends"][layer]


def test_the_flood_sample_shows_the_hazard_and_what_to_protect(tour):
    assert (tour["flood"]["status"], tour["flood"]["same"]) == ("optimal", True)
    assert "Protect" in tour["flood"]["legends"]["Facility status"]
    assert any("hazard" in name.lower() for name in tour["flood"]["legends"])


def test_the_supporting_dialogs_run(tour):
    assert (tour["redoubt:travelcosts"]["layers"], tour["redoubt:travelcosts"]["batch"]) == (1, [856 * 24, 856 * 24, 0])
    assert tour["redoubt:installsolver"]["layers"] == 0


def test_the_schedule_plays_without_set_up(tour):
    assert tour["frames"] == [[0], [1], [2]]


def test_unloading_leaves_nothing_and_reloading_works(tour):
    assert tour["unloaded"] == [0, False, False]
    assert tour["reloaded"] == [1, True, True, "optimal"]
