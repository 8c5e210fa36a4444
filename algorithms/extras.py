"""How much time goes to the tables that support an answer."""

from __future__ import annotations

import time

from .layers.run import Run
from .watch import Watch

LEAST_SECONDS = 20.0


class Extras:
    """A table that was asked for by name is worked out in full, within the time limit.

    One that is only a section of the report, or a column of a layer, is not worth a long wait: together those get
    three times as long as the answer took, or `LEAST_SECONDS`, and say so if they are cut short.
    """

    def __init__(self, run: Run, watch: Watch, answer_seconds: float) -> None:
        self._run, self._watch = run, watch
        self._seconds, self._started = max(LEAST_SECONDS, 3 * answer_seconds), time.monotonic()

    def wanted(self, *outputs: str) -> bool:
        return any(self._run.given(output) for output in outputs)

    def watch(self, start: float, end: float, output: str = "") -> Watch:
        """For the table that fills this stretch of the progress bar, and gets that share of the time.

        It also gets what the tables before it left over.
        """
        watch = self._watch.part(start, end)
        if self._run.given(output):
            return watch
        return watch.within(max(self._seconds * (end - start), self._started + self._seconds * end - time.monotonic()))
