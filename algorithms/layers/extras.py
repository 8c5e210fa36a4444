"""How much work goes to the tables that support an answer."""

from __future__ import annotations

from ..watch import WORK_A_SECOND, Watch
from .run import Run

LEAST_ALLOWANCE = 12 * WORK_A_SECOND
TIMES_THE_ANSWER = 3


class Extras:
    """A table that was asked for by name is worked out in full, within the time limit.

    One that is only a section of the report, or a column of a layer, is not worth a long wait: together those get
    a few times the work that the run has done so far, or `LEAST_ALLOWANCE`, and say so if they are cut short.
    """

    def __init__(self, run: Run, watch: Watch) -> None:
        self._run, self._watch = run, watch
        self._started = watch.worked
        self._allowance = max(LEAST_ALLOWANCE, TIMES_THE_ANSWER * watch.worked)

    def wanted(self, *outputs: str) -> bool:
        return any(self._run.given(output) for output in outputs)

    def watch(self, start: float, end: float, output: str = "") -> Watch:
        """For the table that fills this stretch of the progress bar, and gets that share of the work.

        It also gets what the tables before it left over.
        """
        watch = self._watch.part(start, end)
        if self._run.given(output):
            return watch
        used = watch.worked - self._started
        return watch.allowing(max(self._allowance * (end - start), self._allowance * end - used))
