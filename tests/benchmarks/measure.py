"""Running one program, reading its time and peak memory, and printing them beside a goal."""

import json
import math
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parent.parent.parent


@dataclass(frozen=True)
class Measured:
    results: dict
    seconds: float  # of the whole process
    megabytes: float

    @property
    def solving(self):
        return self.results["SOLVE_SECONDS"]


def measure(*command, environment=None):
    """The program must print JSON as qgis_process does. GNU time reports the peak of that program alone."""
    with tempfile.NamedTemporaryFile("r") as peak:
        started = time.perf_counter()
        timed = ["/usr/bin/time", "--format=%M", f"--output={peak.name}", *map(str, command)]
        done = subprocess.run(timed, capture_output=True, text=True, env=environment or os.environ)
        seconds = time.perf_counter() - started
        if done.returncode:
            raise SystemExit(f"{' '.join(map(str, command))} failed:\n{done.stderr}")
        return Measured(json.loads(done.stdout)["results"], seconds, int(peak.read()) / 1000)


def redoubt(algorithm, **parameters):
    arguments = (f"{name}={value}" for name, value in parameters.items())
    return measure(ROOT / "scripts" / "process", "run", f"redoubt:{algorithm}", "--json", "--", *arguments)


def median_of_three(run):
    """For runs so short that one would be mostly noise."""
    return sorted((run() for _ in range(3)), key=lambda measured: measured.solving)[1]


def require(condition, otherwise):
    if not condition:
        raise SystemExit(f"FAILED: {otherwise}")


def beside(work, ours, rival, theirs, goal):
    ratio = theirs.solving / ours.solving
    print(
        f"{work}: {ours.solving:.3f} s, {ours.megabytes:.0f} MB; "
        f"{rival}: {theirs.solving:.2f} s, {theirs.megabytes:.0f} MB; "
        f"{ratio:.1f} times faster (goal {goal}: {'met' if ratio >= goal else 'MISSED'})"
    )


def alone(work, measured, seconds=math.inf, megabytes=math.inf):
    results = measured.results
    require(results["STATUS"] == "optimal", f"{work} ended as {results['STATUS']}")
    met = "met" if measured.seconds <= seconds and measured.megabytes <= megabytes else "MISSED"
    limits = [f"{limit} {unit}" for limit, unit in ((seconds, "s"), (megabytes, "MB")) if limit < math.inf]
    goal = f" (goal {', '.join(limits)}: {met})" if limits else ""
    times = f"{measured.seconds:.1f} s in all, {measured.solving:.2f} s solving"
    print(f"{work}: {times}, {measured.megabytes:.0f} MB{goal}")


def agree(ours, theirs):
    costs = ours.results["WORST_COST"], theirs.results["WORST_COST"]
    require(math.isclose(*costs, rel_tol=1e-6), f"the answers differ: {costs}")


def growing(folder, run, *goal):
    """`run` gets a folder and a divisor, and returns a description and a measurement."""
    found = []
    for divisor in (10, 1):
        (folder / str(divisor)).mkdir()
        work, measured = run(folder / str(divisor), divisor)
        alone(work, measured, *(goal if divisor == 1 else ()))
        found.append(measured)
    small, large = found
    print(
        f"Ten times the size: {large.seconds / small.seconds:.1f} × the time, "
        f"{large.megabytes / small.megabytes:.1f} × the memory"
    )


def cost_matrix(folder, shape, **layers):
    redoubt("travelcosts", OUTPUT=folder / "costs.csv", **layers)
    return np.genfromtxt(folder / "costs.csv", delimiter=",", skip_header=1, usecols=2).reshape(shape)


def rival_venv(name, *packages):
    """Another tool's Python, in a venv of its own, and the environment to run it in."""
    venv = Path(sys.prefix) / name
    clean = {key: value for key, value in os.environ.items() if key not in ("PYTHONPATH", "PROJ_DATA")}
    if not (venv / "ready").exists():
        print(f"Installing {name} in a venv of its own", file=sys.stderr)
        subprocess.run([sys.executable, "-m", "venv", venv], check=True, env=clean)
        subprocess.run([venv / "bin" / "pip", "install", "-q", *packages], check=True, env=clean)
        (venv / "ready").touch()
    return venv / "bin" / "python", clean
