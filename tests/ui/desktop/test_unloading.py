"""Unloading or reloading the plugin under a run or an open dialog, in the real desktop."""

from pathlib import Path

from support.desktop import in_desktop
from support.layers import CITY, ROOT


def test_runs_stop_and_leave_nothing_and_dialogs_close(tmp_path):
    inputs = {"DEMAND": f"{CITY}|layername=sites", "FACILITIES": f"{CITY}|layername=clinics"}
    model = ROOT / "resources" / "models" / "travel-costs-into-protect.model3"
    (tmp_path / "out").mkdir()
    steps = Path(__file__).with_name("inside_unloading.py")
    found = in_desktop(steps, "interrupt", tmp_path, inputs, str(model), str(tmp_path / "out"))
    assert len(found["runs"]) == 6
    for way, (log, files) in found["runs"].items():
        assert "Cancelled, because Redoubt was unloaded or updated. Nothing was written." in log, way
        assert files == [], way
    assert found["still open"] == [False, True, True]
    assert found["afterwards"] == "optimal"
