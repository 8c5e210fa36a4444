"""How a computation is stopped and followed: Cancel, the time limit, the progress bar and the log.

Only the user's time limit goes by the clock. Every other limit is a quota of work, which is counted from the size of
each step. So without a time limit, a run gives the same answer on a slow computer as on a fast one.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from .errors import Cancelled, OutOfTime, spaced

SECONDS_BETWEEN_LOG_LINES = 1.0
LEAST_PROGRESS = 0.002  # the smallest move of the bar that is shown

WORK_A_SECOND = 1e6  # a unit of work is about a microsecond on a fast computer
LEAST_WORK = 20.0  # what a step counts for if its size is not given
MOMENT = 0.02 * WORK_A_SECOND  # the work that `Watch.briefly` allows after time is up


def _never() -> bool:
    return False


def _ignore(_: object) -> None:
    pass


@dataclass
class _Shown:
    """What the user has seen so far; all the watches of a run share it."""

    progress: float = 0.0
    logged_at: float = -math.inf


@dataclass
class _Meter:
    """The work done so far; all the watches of a run share it."""

    work: float = 0.0


@dataclass(frozen=True)
class Watch:
    """What every long computation is handed, so that it can be stopped and can report its progress.

    Long loops call `check` at least a few times a second. `Watch()` never stops and shows nothing.

    A watch is immutable. `within`, `allowing`, `share`, `part` and the like return a copy for one stage of the run,
    which adds to the same count of work.
    """

    cancelled: Callable[[], bool] = _never
    show_progress: Callable[[float], None] = _ignore  # takes the fraction of the whole run that is done
    say: Callable[[str], None] = _ignore  # writes a line in the log
    warn: Callable[[str], None] = _ignore  # writes a warning, which the report repeats
    deadline: float = math.inf  # the `time.monotonic()` at which time is up
    span: tuple[float, float] = (0.0, 1.0)  # the stretch of the progress bar that this watch fills
    quota: float = math.inf  # the count of work at which time is up
    assured: float = 0.0  # the count of work before which time is never up
    _shown: _Shown = field(default_factory=_Shown)
    _meter: _Meter = field(default_factory=_Meter)

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    @property
    def worked(self) -> float:
        """The work that the whole run has done so far."""
        return self._meter.work

    @property
    def work_left(self) -> float:
        return self.quota - self._meter.work

    @property
    def limited(self) -> bool:
        """Is there a deadline or a quota?"""
        return min(self.deadline, self.quota) < math.inf

    @property
    def expired(self) -> bool:
        """Is time up, by the deadline or by the quota?"""
        return self.worked >= self.assured and (self.seconds_left <= 0 or self.work_left <= 0)

    def spend(self, work: float) -> None:
        """Count this work, without checking whether to stop."""
        self._meter.work += work

    def check(self, work: float = LEAST_WORK) -> None:
        """Call before a step of about this much work. Raises `Cancelled` or `OutOfTime`, or else counts the work."""
        self.heed_cancel()
        if self.expired:
            raise OutOfTime
        self.spend(work)

    def heed_cancel(self) -> None:
        """Raise `Cancelled` if the user has cancelled. Time and work are not looked at."""
        if self.cancelled():
            raise Cancelled

    def within(self, seconds: float) -> Watch:
        """A copy with at most this many seconds to go. Use it only for the user's time limit."""
        return replace(self, deadline=min(self.deadline, time.monotonic() + seconds))

    def allowing(self, work: float) -> Watch:
        """A copy with at most this much work to go."""
        return replace(self, quota=min(self.quota, self.worked + work))

    def share(self, fraction: float, least: float = 0.0) -> Watch:
        """A copy with this fraction of the time and work that are left, but not less than `least` seconds' worth.

        It never has more than this watch has.
        """
        seconds = max(fraction * self.seconds_left, least)
        work = max(fraction * self.work_left, least * WORK_A_SECOND)
        return self.within(seconds).allowing(work)

    def briefly(self) -> Watch:
        """A copy that allows a `MOMENT` of work even if time is up, which is enough to tidy a small answer."""
        return replace(self, assured=self.worked + MOMENT)

    def untimed(self) -> Watch:
        """A copy that only Cancel stops. It is for the one evaluation that an answer needs, and for its check."""
        return replace(self, deadline=math.inf, quota=math.inf)

    def part(self, start: float, end: float) -> Watch:
        """A copy whose progress from 0 to 1 moves this watch's from `start` to `end`. Its limits are the same."""
        low, high = self.span
        return replace(self, span=(low + start * (high - low), low + end * (high - low)))

    def quiet(self) -> Watch:
        """A copy that shows only warnings. It is for inner searches, whose bounds and progress would confuse."""
        return replace(self, say=_ignore, show_progress=_ignore, _shown=_Shown())

    def progress(self, fraction: float) -> None:
        """Report that this fraction of the watch's stage is done. The bar never moves backwards."""
        low, high = self.span
        overall = low + min(fraction, 1.0) * (high - low)
        if overall >= self._shown.progress + LEAST_PROGRESS:
            self._shown.progress = overall
            self.show_progress(overall)

    def bounds(self, best: float, bound: float, *, final: bool = False) -> None:
        """Log the incumbent's cost and the proven bound: at most once a second, unless they are `final`."""
        now = time.monotonic()
        if final or now - self._shown.logged_at >= SECONDS_BETWEEN_LOG_LINES:
            self._shown.logged_at = now
            self.say(f"Best cost {_figure(best)}, bound {_figure(bound)}")

    def closing_in(self, worst_found: float, upper_bound: float) -> None:
        """Log the bounds of a search for the worst loss, and show their ratio as its progress."""
        self.bounds(worst_found, upper_bound)
        self.progress(worst_found / (max(worst_found, upper_bound) or 1.0))


def _figure(value: float) -> str:
    return spaced(value) if math.isfinite(value) else "not known yet"
