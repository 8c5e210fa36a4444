"""Starting the real QGIS desktop under Xvfb, with a script to drive it."""

import json
import os
import subprocess
from pathlib import Path

SETTINGS = """
[PythonPlugins]
redoubt=true
processing=true
[core]
NewsFeed\\httpsfeedqgisorg\\disabled=true
[app]
news-feed\\items\\httpsfeedqgisorg\\disabled=true
[qgis]
checkVersion=false
askToSaveProjectChanges=false
[UI]
hidebrowser=true
"""
STARTER = """
import faulthandler, json, os, runpy, sys, traceback
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QApplication

def finish(outcome):
    with open({outcome!r}, "w") as file:
        json.dump(outcome, file)
    os._exit(0)

def look_for_questions():
    box = QApplication.activeModalWidget()
    if box and box.inherits("QgsProcessingAlgorithmProgressDialog"):  # 3.22 shows it while a model runs
        return
    if box and box.property("seen"):
        finish({{"error": "QGIS is waiting for an answer to: " + getattr(box, "text", box.windowTitle)()}})
    if box:
        box.setProperty("seen", True)

def go():
    faulthandler.enable(sys.__stderr__)
    faulthandler.dump_traceback_later(580, file=sys.__stderr__)  # says where it hangs, before it is stopped
    sys.excepthook = lambda *error: finish({{"error": "".join(traceback.format_exception(*error))}})
    try:
        sys.path.insert(0, {tests!r})
        outcome = {{"result": runpy.run_path({script!r})[{function!r}](*{arguments!r})}}
    except BaseException:
        outcome = {{"error": traceback.format_exc()}}
    finish(outcome)

lookout = QTimer(interval=2000, timeout=look_for_questions)
lookout.start()
QTimer.singleShot(500, go)
"""


def in_desktop(script, function, folder, *arguments, environment=None):
    """Call a function of a script inside QGIS, in a new profile in the folder, and return what it returns."""
    settings = folder / "profiles" / "default" / "QGIS"
    settings.mkdir(parents=True, exist_ok=True)
    (settings / "QGIS3.ini").write_text(SETTINGS)
    starter, outcome = folder / "starter.py", folder / "outcome.json"
    places = {"tests": str(Path(__file__).parent.parent), "script": str(script), "outcome": str(outcome)}
    starter.write_text(STARTER.format(function=function, arguments=arguments, **places))

    environment = {**(environment or os.environ), "QT_QPA_PLATFORM": "xcb"}
    environment.pop("QGIS_CUSTOM_CONFIG_PATH", None)
    offline = (
        ["unshare", "-n"] if subprocess.run(["unshare", "-n", "true"], capture_output=True).returncode == 0 else []
    )
    qgis = ["qgis", "--nologo", "--noversioncheck", "--profiles-path", folder, "--code", starter]
    command = [*offline, "xvfb-run", "-a", "-s", "-screen 0 1600x1200x24", "timeout", "600", *qgis]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert outcome.exists(), f"QGIS ended with code {done.returncode}:\n{done.stderr[-3000:]}"
    found = json.loads(outcome.read_text())
    assert "error" not in found, found["error"]
    return found["result"]
