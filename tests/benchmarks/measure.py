"""Running one program, and reading its time and peak memory."""

import json
import os
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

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
