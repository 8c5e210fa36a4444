"""How much work goes to the tables that support an answer."""

from __future__ import annotations

from ..watch import WORK_A_SECOND, Watch
from .run import Run

LEAST_ALLOWANCE = 12 * WORK_A_SECOND
TIMES_THE_ANSWER = 3


class Extras:
    """Shares out work among the supporting tables.

    A table that was asked for by name is worked out in full, within the time limit. One that is only a section of
    the report, or a column of a layer, is not worth a long wait. Together those get `TIMES_THE_ANSWER` times the
    work that the run has done so far, or at least `LEAST_ALLOWANCE`, and say so if they are cut short.
    """

    def __init__(self, run: Run, watch: Watch) -> None:
        self._run = run
        self._watch = watch
        self._started = watch.worked
        self._allowance = max(LEAST_ALLOWANCE, TIMES_THE_ANSWER * watch.worked)

    def wanted(self, *outputs: str) -> bool:
        return any(self._run.given(output) for output in outputs)

    def watch(self, start: float, end: float, output: str = "") -> Watch:
        """The watch for one table, which fills the progress bar from `start` to `end`.

        Unless its `output` was asked for, it gets that share of the allowance, and what earlier tables left over.
        """
        watch = self._watch.part(start, end)
        if self._run.given(output):
            return watch
        used = watch.worked - self._started
        own_share = self._allowance * (end - start)
        with_leftovers = self._allowance * end - used
        return watch.allowing(max(own_share, with_leftovers))
